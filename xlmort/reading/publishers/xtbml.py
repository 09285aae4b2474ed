"""XTbML, the Society of Actuaries' XML format for tables (mort.soa.org), to cells and back.

A file is a `Publication`, and each table in it is a `Part`, whose `form` names its axes. `label` is the file's name for
messages. In the XML, a <Y> element is one value, and the attribute t of a <Y> or an <Axis> is its age, year or
duration.
"""

from xml.etree.ElementTree import Element, ParseError, SubElement, indent, tostring

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.messages import InputError, listed, quoted
from xlmort.reading.cells import Range, tidy_rows
from xlmort.reading.publishers.society_of_actuaries import (
    Part,
    Publication,
    number_or_cell,
    refuse_other_content,
    table_lines,
)

_SCALE, _GENERATIONAL, _POPULATION = "22", "3", "84"  # codes of ContentType


def read_xtbml(content: bytes, name: str, label: str, choice: str | None) -> Range:
    """Return a file's titles and table as cells. `choice` is the number of a table, in a file that has several."""
    publication = _publication(content, label)
    parts = publication.parts
    numbers = [str(n + 1) for n in range(len(parts))]
    if choice in numbers:
        parts = [parts[int(choice) - 1]]
    elif choice or (len(parts) > 1 and not publication.is_select):
        # If the file holds no mortality at all, say that first, rather than ask which table is meant.
        refuse_other_content(publication, label)
        descriptions = [f"{n} by {' and '.join(part.form)}: {quoted(part.title)}" for n, part in enumerate(parts, 1)]
        raise InputError(f"{label}: has the tables {listed(descriptions)}. Choose one, as in {label}!{len(parts)}.")
    return Range(tidy_rows(table_lines(publication, parts, label)), name, label, decimal="point", is_declared=True)


def table_numbers(content: bytes, label: str) -> list[int]:
    """Return the numbers of the tables that stand on their own. A select table's parts do not, so its file has none."""
    publication = _publication(content, label)
    usable = (("age",), ("age", "year"), ("year", "age"))
    return [n for n, part in enumerate(publication.parts, 1) if part.form in usable and not publication.is_select]


def _publication(content: bytes, label: str) -> Publication:
    root = _parse(content, label)
    if root.tag != "XTbML" or root.find("Table") is None:
        raise InputError(f"{label}: is not an XTbML file with a table.")
    about = [
        element.text or ""
        for path in ("ContentClassification/*", "Table/MetaData/Nation")
        for element in root.iterfind(path)
    ]
    return Publication(
        root.findtext("ContentClassification/TableName") or "",
        root.findtext("ContentClassification/ContentType") or "",
        " ".join(about),
        [_part(table, label) for table in root.iterfind("Table")],
    )


def _part(table: Element, label: str) -> Part:
    """Return one <Table> element's title, axes and values."""
    axes = table.findall("MetaData/AxisDef")
    pairs: list[tuple[tuple[object, ...], object]] = []
    for line in table.iterfind("Values/Axis"):
        for cell in line.iter("Y"):
            # A file leaves a second axis with one value out of its values, so that label comes from the axis's
            # definition.
            labels = (
                [line.get("t"), cell.get("t")]
                if line.get("t")
                else [cell.get("t"), axes[-1].findtext("MinScaleValue") if axes else None]
            )
            pairs.append((tuple(map(number_or_cell, labels))[: len(axes)], number_or_cell(cell.text)))
    if len(dict(pairs)) < len(pairs):
        raise InputError(f"{label}: gives two rates for one age{' and year' * (len(axes) > 1)}.")
    names = tuple((axis.findtext("AxisName") or "").strip().lower() for axis in axes)
    return Part(
        table.findtext("MetaData/TableDescription") or "", names, dict(pairs), table.findtext("MetaData/ScalingFactor")
    )


def _parse(content: bytes, label: str) -> Element:
    from defusedxml.ElementTree import fromstring

    try:
        root: Element = fromstring(content)
    except (ParseError, ValueError, LookupError) as error:  # ValueError: entities, which are never expanded
        raise InputError(f"{label}: cannot be read as XML ({error}).") from None
    return root


def write_xtbml(title: str, ages: Ints, years: Ints | None, values: Floats, is_scale: bool) -> bytes:
    """Return an XTbML file of rates or improvements. `values` is by (age, year), and a NaN becomes an empty element."""
    title = "".join(character for character in title if character.isprintable())
    root = Element("XTbML")
    about = SubElement(root, "ContentClassification")
    _add(about, TableIdentity="0", ProviderDomain="", ProviderName="", TableReference="Written by xlmort")
    code, kind = (_SCALE, "Projection Scale") if is_scale else (_GENERATIONAL, "Generational Mortality")
    if years is None and not is_scale:
        code, kind = _POPULATION, "Population Mortality"
    SubElement(about, "ContentType", tc=code).text = kind
    _add(about, TableName=title, TableDescription=title, Comments="")
    table = SubElement(root, "Table")
    facts = SubElement(table, "MetaData")
    _add(facts, ScalingFactor="0")
    SubElement(facts, "DataType", tc="2").text = "Floating Point"
    SubElement(facts, "Nation", tc="0").text = "Unknown"
    _add(facts, TableDescription=title)
    for axis, scale_code, scale, labels in (("Age", "3", "Age", ages), ("Year", "2", "Ordinal Date", years)):
        if labels is not None:
            defined = SubElement(facts, "AxisDef", id=axis)
            SubElement(defined, "ScaleType", tc=scale_code).text = scale
            _add(defined, AxisName=axis, MinScaleValue=str(labels[0]), MaxScaleValue=str(labels[-1]), Increment="1")
    holder = SubElement(table, "Values")
    if years is None:
        _add_line(holder, ages, values[:, 0])
    else:
        for age, row in zip(ages, values, strict=True):
            _add_line(SubElement(holder, "Axis", t=str(age)), years, row)
    indent(root)
    # In ASCII, with references for other characters, so that a reader that guesses the encoding cannot go wrong.
    return b'<?xml version="1.0" encoding="utf-8"?>\n' + tostring(root, "us-ascii") + b"\n"  # type: ignore[no-any-return]


def _add(parent: Element, **children: str) -> None:
    """Add an element with a text for each keyword."""
    for tag, text in children.items():
        SubElement(parent, tag).text = text


def _add_line(parent: Element, labels: Ints, values: Floats) -> None:
    """Add an <Axis> element with a value for each label."""
    axis = SubElement(parent, "Axis")
    for label, value in zip(labels, values, strict=True):
        SubElement(axis, "Y", t=str(label)).text = (
            None if np.isnan(value) else np.format_float_positional(value, trim="-")
        )

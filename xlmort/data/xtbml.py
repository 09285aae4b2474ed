"""XTbML, the Society of Actuaries' XML format for tables (mort.soa.org), to cells and back."""

from xml.etree.ElementTree import Element, ParseError, SubElement, indent, tostring

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.data.cells import Range, tidy_rows
from xlmort.data.numerals import parse_number
from xlmort.messages import InputError, listed, quoted

# The codes of ContentType.
_SCALE, _GENERATIONAL, _POPULATION = "22", "3", "84"
_MORTALITY = {"1", "2", _GENERATIONAL, "4", "57", "78", "83", _POPULATION, "85"}
_USABLE_AXES = (["age"], ["age", "year"])


def read_xtbml(content: bytes, name: str, label: str, choice: str | None) -> Range:
    """A title, and then a grid or a column. `choice` is the number of a table, in a file that has several."""
    root = _parse(content, label)
    tables, kind = root.findall("Table"), root.find("ContentClassification/ContentType")
    if root.tag != "XTbML" or not tables:
        raise InputError(f"{label}: is not an XTbML file with a table.")
    code = _GENERATIONAL if kind is None else kind.get("tc")
    if kind is not None and code not in {*_MORTALITY, _SCALE}:
        raise InputError(f"{label}: holds {quoted(kind.text)}, which is neither mortality nor an improvement scale.")
    numbers = [str(n + 1) for n in range(len(tables))]
    if choice not in numbers and (choice or len(tables) > 1):
        each = [f"{n} by {' and '.join(_axes(table))}: {quoted(_title(table))}" for n, table in enumerate(tables, 1)]
        raise InputError(f"{label}: has the tables {listed(each)}. Choose one, as in {label}!{len(tables)}.")
    table = tables[int(choice or 1) - 1]
    titles = dict.fromkeys(filter(None, [root.findtext("ContentClassification/TableName"), _title(table)]))
    corner = "improvement" if code == _SCALE else "q"
    return Range(
        tidy_rows([*([title] for title in titles), *_cells(table, corner, label)]), name, label, decimal="point"
    )


def table_numbers(content: bytes, label: str) -> list[int]:
    """Of the tables that can be read. Select rates are thus passed over for their ultimate table."""
    return [n for n, table in enumerate(_parse(content, label).findall("Table"), 1) if _axes(table) in _USABLE_AXES]


def _parse(content: bytes, label: str) -> Element:
    from defusedxml.ElementTree import fromstring

    try:
        root: Element = fromstring(content)
    except (ParseError, ValueError, LookupError) as error:  # ValueError: entities, which are never expanded
        raise InputError(f"{label}: cannot be read as XML ({error}).") from None
    return root


def _title(table: Element) -> str:
    return table.findtext("MetaData/TableDescription") or ""


def _axes(table: Element) -> list[str]:
    return [(axis.findtext("AxisName") or "").strip().lower() for axis in table.findall("MetaData/AxisDef")]


def _cells(table: Element, corner: str, label: str) -> list[list[object]]:
    axes = _axes(table)
    if axes not in _USABLE_AXES:
        hint = " Select rates cannot be used: choose the ultimate table." * ("duration" in axes)
        raise InputError(f"{label}: the table is by {' and '.join(axes)}, not by age, or by age and year.{hint}")
    if parse_number((table.findtext("MetaData/ScalingFactor") or "0").strip(), "point") != 0:
        raise InputError(f"{label}: has a ScalingFactor other than 0. Give rates per life.")

    def number(text: str | None) -> object:
        """What is no number stays text, for the table's checks to point at."""
        value = parse_number((text or "").strip(), "point")
        return text if value is None else value

    if axes == ["age"]:
        return [["age", corner], *([number(y.get("t")), number(y.text)] for y in table.iterfind("Values/Axis/Y"))]
    lines = [(axis.get("t"), [(y.get("t"), y.text) for y in axis.iter("Y")]) for axis in table.iterfind("Values/Axis")]
    if any(len(dict(line)) < len(line) for _, line in lines):
        raise InputError(f"{label}: gives a year twice for one age.")
    years = list(dict.fromkeys(year for _, line in lines for year, _ in line))
    body = ([number(age), *map(number, map(dict(line).get, years))] for age, line in lines)
    return [[corner, *map(number, years)], *body]


def write_xtbml(title: str, ages: Ints, years: Ints | None, values: Floats, is_scale: bool) -> bytes:
    """`values` is (age, year). A missing one is an empty element."""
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
    for tag, text in children.items():
        SubElement(parent, tag).text = text


def _add_line(parent: Element, labels: Ints, values: Floats) -> None:
    axis = SubElement(parent, "Axis")
    for label, value in zip(labels, values, strict=True):
        SubElement(axis, "Y", t=str(label)).text = (
            None if np.isnan(value) else np.format_float_positional(value, trim="-")
        )

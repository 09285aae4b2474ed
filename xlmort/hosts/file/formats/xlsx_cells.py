"""The filled cells of one tab, straight from its XML, in either of Open XML's namespaces."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date
from io import BytesIO
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import fromstring, iterparse
from openpyxl.formula.translate import Translator
from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries
from openpyxl.utils.datetime import from_ISO8601
from openpyxl.utils.escape import unescape

from xlmort.hosts.file.formats import day_or_number
from xlmort.reading.cells import Uncalculated
from xlmort.reading.cells.look import Look
from xlmort.workbooks.layout.page import Area


def text_of(element: Element) -> str:
    """Return the characters of plain or rich text, without any phonetic reading of it."""
    runs = (*element.iterfind("{*}t"), *element.iterfind("{*}r/{*}t"))
    return str(unescape("".join(run.text or "" for run in runs)))


def shared_strings(part: bytes) -> list[str]:
    return list(map(text_of, fromstring(part).iterfind("{*}si")))


def filled_rows(
    sheet: bytes, strings: Sequence[str], date_styles: Collection[int], is_1904: bool
) -> dict[int, dict[int, object]]:
    """Return the filled cells by row and column, from 0."""
    rows, number = dict[int, dict[int, object]](), 0
    for _, row in iterparse(BytesIO(sheet)):
        if not row.tag.endswith("}row"):
            continue
        number, column, namespace = int(float(row.get("r", number + 1))), 0, row.tag[:-3]
        for cell in row:
            column = coordinate_to_tuple(place)[1] if (place := cell.get("r")) else column + 1
            value = _value(cell, namespace, strings) if len(cell) else None
            if isinstance(value, float) and int(cell.get("s") or 0) in date_styles:
                value = day_or_number(value, is_1904)
            if value not in (None, ""):
                rows.setdefault(number - 1, {})[column - 1] = value
        row.clear()
    return rows


def _value(cell: Element, namespace: str, strings: Sequence[str]) -> object:
    """Return a cell's stored value. An error value is its text."""
    kind, stored = cell.get("t", "n"), cell.findtext(f"{namespace}v")
    if kind == "inlineStr":
        return "".join(map(text_of, cell.iterfind(f"{namespace}is")))
    if not stored:  # a formula that gives empty text is stored with a text type, and one never calculated has none
        formula = cell.find(f"{namespace}f")
        return Uncalculated(f"={formula.text or ''}") if formula is not None and kind == "n" else None
    if kind == "d":
        moment = from_ISO8601(stored)
        return moment if isinstance(moment, date) else stored
    # n is a number, s a position among the shared strings, and b a truth value.
    if kind in ("n", "s", "b"):
        return float(stored) if kind == "n" else strings[int(stored)] if kind == "s" else stored in ("1", "true")
    return unescape(stored)


def formulas(sheet: bytes, tab: str) -> Iterator[tuple[Area, str]]:
    """Yield each formula with the cells that it fills.

    A formula that was filled down is stored once, and is translated here for the other cells.
    """
    shared: dict[str | None, Translator] = {}
    for _, cell in iterparse(BytesIO(sheet)):
        if cell.tag.endswith("}c") and (formula := cell.find("{*}f")) is not None and (place := cell.get("r")):
            text = f"={formula.text or ''}"
            if formula.get("t") == "shared":
                first = shared[formula.get("si")] = shared.get(formula.get("si")) or Translator(text, place)
                text = first.translate_formula(place)
            corners = range_boundaries(formula.get("ref", place) if formula.get("t") == "array" else place)
            left, top, right, bottom = (edge or 1 for edge in corners)
            yield Area(tab, top - 1, left - 1, bottom - top + 1, right - left + 1), text


def look(sheet: bytes) -> Look:
    """Return a tab's merged cells and hidden rows."""
    merged, hidden, number = [], [], 0
    for _, element in iterparse(BytesIO(sheet)):
        if element.tag.endswith("}row"):
            number = int(float(element.get("r", number + 1)))
            if element.get("hidden") in ("1", "true"):
                hidden.append(number - 1)
            element.clear()
        elif element.tag.endswith("}mergeCell"):
            left, top, _, bottom = (edge or 1 for edge in range_boundaries(element.attrib["ref"]))
            merged.append((top - 1, left - 1, bottom - top + 1))
    return Look(merged, hidden)

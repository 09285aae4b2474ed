"""An OpenDocument .ods workbook, from its XML, where calamine would give a blank or a 0 for an error value."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from defusedxml.ElementTree import fromstring

from xlmort.hosts.file.formats import dense, refuse_spread
from xlmort.reading.cells import Uncalculated
from xlmort.reading.cells.look import Look
from xlmort.workbooks.layout.page import Area

CONTENT = "content.xml"
_TABLE, _OFFICE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text")
)
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"


class Ods:
    def __init__(self, archive: ZipFile) -> None:
        self._root: Element = fromstring(archive.read(CONTENT))
        tables = self._root.iterfind(f"{_OFFICE}body/{_OFFICE}spreadsheet/{_TABLE}table")
        self._tables = {table.attrib[f"{_TABLE}name"]: table for table in tables}
        self.tabs = list(self._tables)

    def defined(self, name: str, tab: str | None) -> str | None:
        owner = self._root if tab is None else self._tables[tab]
        within = f"{_OFFICE}body/{_OFFICE}spreadsheet/" if tab is None else ""
        for kind, content in (("expression", "expression"), ("range", "cell-range-address")):
            for defined in owner.iterfind(f"{within}{_TABLE}named-expressions/{_TABLE}named-{kind}"):
                if defined.attrib[f"{_TABLE}name"].casefold() == name.casefold():
                    text = defined.attrib[f"{_TABLE}{content}"]
                    return _as_in_excel(f"[{text}]" if kind == "range" else text.removeprefix("of:"))
        return None

    def formulas(self, tab: str) -> Iterator[tuple[Area, str]]:
        top = 0
        for row in self._tables[tab].iter(f"{_TABLE}table-row"):
            left = 0
            for cell in row:
                if text := cell.get(f"{_TABLE}formula"):
                    size = (int(cell.get(f"{_TABLE}number-matrix-{axis}-spanned", 1)) for axis in ("rows", "columns"))
                    yield Area(tab, top, left, *size), _as_in_excel(text.partition(":")[2])
                left += int(cell.get(f"{_TABLE}number-columns-repeated", 1))
            top += int(row.get(f"{_TABLE}number-rows-repeated", 1))

    def look(self, tab: str) -> Look:
        merged, hidden, top = [], list[int](), 0
        for row in self._tables[tab].iter(f"{_TABLE}table-row"):
            bottom, left = top + int(row.get(f"{_TABLE}number-rows-repeated", 1)), 0
            for cell in row:
                if (height := int(cell.get(f"{_TABLE}number-rows-spanned", 1))) > 1:
                    merged.append((top, left, height))
                left += int(cell.get(f"{_TABLE}number-columns-repeated", 1))
            if row.get(f"{_TABLE}visibility") in ("collapse", "filter") and any(map(len, row)):
                hidden += range(top, bottom)
            top = bottom
        return Look(merged, hidden)

    def rows(self, tab: str) -> Iterable[Sequence[object]]:
        filled, top = dict[int, dict[int, object]](), 0
        for row in self._tables[tab].iter(f"{_TABLE}table-row"):
            bottom, left, cells = top + int(row.get(f"{_TABLE}number-rows-repeated", 1)), 0, dict[int, object]()
            for cell in row:
                right = left + int(cell.get(f"{_TABLE}number-columns-repeated", 1))
                if (value := _value(cell)) is not None:
                    refuse_spread(bottom, top, right - 1)  # raises an error if the tab would be too large
                    cells |= dict.fromkeys(range(left, right), value)
                left = right
            filled |= dict.fromkeys(range(top, bottom), cells) if cells else {}
            top = bottom
        return dense(filled)


def _as_in_excel(formula: str) -> str:
    """Return a formula translated from OpenFormula, which has [$Tab.A1:.B2] for Tab!A1:B2, and other separators."""

    def written(match: re.Match[str]) -> str:
        if match[1] is None:
            return {";": ",", "|": ";"}.get(match[0], match[0])
        # Each end of a range is a tab, which may be empty, then a point and an address, as in $Tab.A1 and .B2.
        ends = re.findall(r"\$?('(?:[^']|'')*'|[^.:']*)\.([$\w]+)", match[1])
        return (f"{ends[0][0]}!" if ends and ends[0][0] else "") + ":".join(address for _, address in ends)

    # This matches a text in quotes, which is kept, a reference in square brackets, or a separator.
    return re.sub(r'"[^"]*"|\[([^\]]*)\]|[;|]', written, formula)


def _value(cell: Element) -> object:
    """Return a cell's stored value. An error value is its text."""
    kind, lines = cell.get(f"{_OFFICE}value-type"), cell.findall(f"{_TEXT}p")
    text = "\n".join(map(_text, lines))
    if cell.get(_CALC_TYPE) == "error" or (cell.get(f"{_TABLE}formula") and text.startswith(("#", "Err:"))):
        return text or "#N/A"
    if kind in ("float", "percentage", "currency"):
        return float(cell.attrib[f"{_OFFICE}value"])
    if kind == "date":
        with suppress(ValueError):  # a year before 1 or after 9999 stays as the text that is shown
            return datetime.fromisoformat(cell.attrib[f"{_OFFICE}date-value"])
    if kind == "boolean":
        return cell.get(f"{_OFFICE}boolean-value") == "true"
    if kind is None and not lines and (formula := cell.get(f"{_TABLE}formula")):
        return Uncalculated(formula.partition(":")[2])
    return cell.get(f"{_OFFICE}string-value") or text or None


def _text(element: Element) -> str:
    """Return all the text within an element, with its spaces, tabs and line breaks."""
    spaces = {f"{_TEXT}s": " ", f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}
    return (element.text or "") + "".join(
        (spaces.get(child.tag) or _text(child)) + (child.tail or "") for child in element
    )

"""An .xlsx or .xlsm workbook.

calamine reads a tab quickly, but gives a blank for an error value or a formula with no value, misreads dates outside
its range, and fills the whole rectangle. A tab that may have any of those, or that calamine refuses, is read from its
XML.
"""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from io import BytesIO
from posixpath import dirname, join, normpath
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from defusedxml.ElementTree import fromstring
from python_calamine import CalamineError, CalamineWorkbook

from xlmort.hosts.file.formats import MOST_CELLS, dense
from xlmort.reading.cells.look import Look
from xlmort.workbooks.layout.page import Area

# Matches the end of a formula that no stored value follows, as in <f>A1+1</f></c>.
_NO_VALUE = re.compile(rb"(?:</f>|<f\b[^>]*/>)(?!\s*<v>[^<])")
_DATE_FORMATS = frozenset((*range(14, 23), *range(27, 37), 45, 46, 47, *range(50, 59)))  # built in, with times
# The parts of a number format whose letters are no codes for a date, such as "days", [Red], \d and General.
_LITERAL = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|general', re.IGNORECASE)
_DATE_CODE = re.compile("[dmyhs]", re.IGNORECASE)
_ROW = re.compile(rb'<row r="(\d+)"')


def related_parts(archive: ZipFile, part: str) -> dict[str, tuple[str, str]]:
    """Return the kind and the path of each part that this one refers to, by id. The package itself is the part `""`."""
    folder = dirname(part)
    root = fromstring(archive.read(join(folder, "_rels", f"{part.rpartition('/')[2]}.rels")))
    return {
        link.get("Id"): (link.get("Type").rpartition("/")[2], normpath(join("/", folder, link.get("Target")))[1:])
        for link in root
    }


class Xlsx:
    def __init__(self, content: bytes, archive: ZipFile) -> None:
        self._content, self._archive = content, archive
        main = next(path for kind, path in related_parts(archive, "").values() if kind == "officeDocument")
        self._root: Element = fromstring(archive.read(main))
        parts = related_parts(archive, main)
        sheets = {
            sheet.attrib["name"]: parts[next(value for key, value in sheet.attrib.items() if key.endswith("}id"))]
            for sheet in self._root.iterfind("{*}sheets/{*}sheet")
        }
        self._paths = {name: path for name, (kind, path) in sheets.items() if kind == "worksheet"}
        self._strings = [path for kind, path in parts.values() if kind == "sharedStrings"]
        self._styles = [path for kind, path in parts.values() if kind == "styles"]
        self._is_1904 = any(
            properties.get("date1904") in ("1", "true") for properties in self._root.iterfind("{*}workbookPr")
        )
        self.tabs = list(self._paths)

    def defined(self, name: str, tab: str | None) -> str | None:
        sheets = [sheet.get("name") for sheet in self._root.iterfind("{*}sheets/{*}sheet")]
        scope = None if tab is None else str(sheets.index(tab))
        for defined in self._root.iterfind("{*}definedNames/{*}definedName"):
            if defined.get("name", "").casefold() == name.casefold() and defined.get("localSheetId") == scope:
                return defined.text
        return None

    def rows(self, tab: str) -> Iterable[Sequence[object]]:
        sheet = self._archive.read(self._paths[tab])
        if self._has_plain_text and _is_plain(sheet) and not self._has_odd_dates(sheet):
            with suppress(CalamineError):
                quick = CalamineWorkbook.from_filelike(BytesIO(self._content))  # its own, as two may be read at once
                return quick.get_sheet_by_name(tab, load_merged_cells=False).to_python(skip_empty_area=False)
        from xlmort.hosts.file.formats import xlsx_cells  # which imports openpyxl

        strings = [text for path in self._strings for text in xlsx_cells.shared_strings(self._archive.read(path))]
        return dense(xlsx_cells.filled_rows(sheet, strings, self._date_styles, self._is_1904))

    def look(self, tab: str) -> Look:
        sheet = self._archive.read(self._paths[tab])
        if b"mergeCell" not in sheet and b"hidden" not in sheet:
            return Look()
        from xlmort.hosts.file.formats.xlsx_cells import look

        return look(sheet)

    def formulas(self, tab: str) -> Iterable[tuple[Area, str]]:
        from xlmort.hosts.file.formats.xlsx_cells import formulas

        sheet = self._archive.read(self._paths[tab])
        return formulas(sheet, tab) if b"MORT_" in sheet.upper() or b't="array"' in sheet else ()

    @cached_property
    def _has_plain_text(self) -> bool:
        return not any(b"<!DOCTYPE" in self._archive.read(path) for path in self._strings)

    @cached_property
    def _date_styles(self) -> frozenset[int]:
        """The numbers of the cell styles that show a date or a time."""
        date_styles = set()
        for root in (fromstring(self._archive.read(path)) for path in self._styles):
            custom_formats = root.iterfind("{*}numFmts/{*}numFmt")
            codes = {custom.get("numFmtId"): custom.get("formatCode", "") for custom in custom_formats}
            for n, style in enumerate(root.iterfind("{*}cellXfs/{*}xf")):
                number = style.get("numFmtId", "0")
                if number in codes:
                    is_date = bool(_DATE_CODE.search(_LITERAL.sub("", codes[number])))
                else:
                    is_date = int(number) in _DATE_FORMATS
                if is_date:
                    date_styles.add(n)
        return frozenset(date_styles)

    def _has_odd_dates(self, sheet: bytes) -> bool:
        """Return whether a cell in a date's format may lie before March 1900, or after 9999."""
        styles = b"|".join(b"%d" % n for n in self._date_styles)
        # `usual` matches a day's number from 100 to 2,949,999, or 2958465, which is 31 December 9999. The search is for
        # a cell in a date's style whose value is anything else.
        usual = rb"(?:[1-9]\d{2,5}|[12]\d{6}(?<!29[5-9]\d{4})|2958465)[.<](?![\d.]*[eE])"
        return bool(
            styles and re.search(rb' s="(?:%s)"(?: t="n")?>(?:<f.*?(?:/>|</f>))?<v>(?!%s)' % (styles, usual), sheet)
        )


def _is_plain(sheet: bytes) -> bool:
    """Return whether calamine can be trusted with a tab.

    Its XML must be as spreadsheet programs write it, with a value in every formula, no error value, and no cell so far
    to the right that the tab would be too large.
    """
    last_row = _ROW.match(sheet, max(sheet.rfind(b"<row "), 0))
    # Every cell must start with its address, as in <c r="A1". Tags such as <col and <cfRule are not cells.
    if not last_row or sheet.count(b"<c") - sheet.count(b"<co") - sheet.count(b"<cf") != sheet.count(b'<c r="'):
        return False
    if b't="e"' in sheet or b"t='" in sheet or b"<!DOCTYPE" in sheet or (b"<f" in sheet and _NO_VALUE.search(sheet)):
        return False
    # Three letters name up to 18,278 columns, two 702 and one 26. Allow as many as keep the tab within MOST_CELLS.
    most_letters = next(
        (n for n, columns in ((3, 18278), (2, 702), (1, 26)) if int(last_row[1]) * columns <= MOST_CELLS), 0
    )
    return not re.search(rb'<c r="[A-Z]{%d}' % (most_letters + 1), sheet)

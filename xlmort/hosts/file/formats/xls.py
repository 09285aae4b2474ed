"""An old .xls workbook, through xlrd, which keeps error values."""

from collections.abc import Iterable, Sequence
from io import StringIO
from typing import Any

import xlrd

from xlmort.hosts.file.formats import day_or_number
from xlmort.reading.cells import Uncalculated
from xlmort.reading.cells.look import Look


class Xls:
    def __init__(self, content: bytes) -> None:
        self._book = xlrd.open_workbook(file_contents=content, on_demand=True, ragged_rows=True, logfile=StringIO())
        self._content = content
        self.tabs: list[str] = self._book.sheet_names()

    def defined(self, name: str, tab: str | None) -> str | None:
        scope = -1 if tab is None else self._book.sheet_names().index(tab)
        defined = self._book.name_and_scope_map.get((name.lower(), scope))
        return str(defined.result.text) if defined and defined.result else None

    def formulas(self, tab: str) -> None:
        return None

    def look(self, tab: str) -> Look:
        with_formats = xlrd.open_workbook(
            file_contents=self._content, on_demand=True, ragged_rows=True, formatting_info=True, logfile=StringIO()
        )
        sheet = with_formats.sheet_by_name(tab)
        merged = [(top, left, end - top) for top, end, left, _ in sheet.merged_cells]
        return Look(merged, sorted(row for row, facts in sheet.rowinfo_map.items() if facts.hidden))

    def rows(self, tab: str) -> Iterable[Sequence[object]]:
        return (list(map(self._value, row)) for row in self._book.sheet_by_name(tab).get_rows())

    def _value(self, cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_TEXT:  # a formula that was never calculated is stored as one with empty text
            return cell.value or Uncalculated("=")
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#N/A")
        if cell.ctype == xlrd.XL_CELL_DATE:
            return day_or_number(cell.value, bool(self._book.datemode))
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

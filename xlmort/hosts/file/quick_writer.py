"""XlsxWriter, made several times as fast for large tabs.

Its worksheet is given cells a column at a time. Numbers, blanks and plain formulas are turned into XML here.
XlsxWriter still turns every other kind of cell, and writes the rest of the file.

This replaces some of the library's private methods. So its version is capped, and `close` checks that they were called.
"""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from html import escape
from io import BytesIO, StringIO
from itertools import zip_longest
from typing import Any, TypeVar
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

import xlsxwriter
from xlsxwriter import Workbook
from xlsxwriter.worksheet import Worksheet

from xlmort.messages import InputError
from xlmort.reading.cells import DAY_ZERO, Cell, column_letters
from xlmort.workbooks.layout.page import Area

T = TypeVar("T")
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f]")  # which XML cannot hold
# Matches a short text that needs no escaping in XML, such as "female" or "A-1023", but not "R&D" or " padded".
_is_plain = re.compile(r"[A-Za-z0-9](?:[A-Za-z0-9 .,:;=%+/()-]{0,250}[A-Za-z0-9.%)])?").fullmatch
_LONG = 200  # cells. In a column this long, plain texts and dates are turned into XML here too.
_DAY_ZERO = DAY_ZERO.toordinal()


class QuickWorkbook(Workbook):  # type: ignore[misc]
    """A workbook that writes the numbers in charts directly, and packs its parts at the quickest compression."""

    def __init__(self, output: BytesIO) -> None:
        super().__init__(BytesIO(), {"in_memory": True})
        self._output, self.worksheet_class = output, QuickSheet

    def close(self) -> None:
        super().close()
        # Either sign means that XlsxWriter did not call one of the methods that are replaced here.
        if not self._output.getbuffer().nbytes or any(sheet.has_unwritten_cells for sheet in self.worksheets()):
            raise InputError(
                f"XlsxWriter {xlsxwriter.__version__} does not work as xlmort expects, so nothing was written. "
                "Install xlmort again, which fetches a version that does."
            )

    def add_chart(self, options: dict[str, str]) -> Any:
        chart = super().add_chart(options)
        write_any_point = chart._write_pt

        def write_point(n: int, value: object) -> None:
            if type(value) is float:
                chart.fh.write(f'<c:pt idx="{n}"><c:v>{value}</c:v></c:pt>')
            else:
                write_any_point(n, value)

        chart._write_pt = write_point
        return chart

    def _get_packager(self) -> Any:
        packager = super()._get_packager()
        create = packager._create_package

        def pack() -> list[object]:
            with ZipFile(self._output, "w") as archive:
                for part, name, _ in create():
                    archive.writestr(ZipInfo(name), part.getvalue(), ZIP_DEFLATED, compresslevel=1)
            return []  # the parts are packed, so XlsxWriter has none left to pack

        packager._create_package = pack
        return packager


class QuickSheet(Worksheet):  # type: ignore[misc]
    """A worksheet that keeps each cell as its finished XML, by column."""

    def __init__(self) -> None:
        super().__init__()
        self._markup: dict[int, list[str]] = defaultdict(list)  # by column, from the first row
        self._cells: dict[int, list[Cell]] = defaultdict(list)
        self._row_numbers: list[str] = []
        self._shared_formulas = 0

    @property
    def has_unwritten_cells(self) -> bool:
        return bool(self._markup)

    def put_column(
        self, top: int, column: int, cells: Sequence[Cell], style: Any, date_style: Callable[[], Any]
    ) -> None:
        """Write cells down a column from the row `top`. `date_style` gives the format for a date."""
        end = top + len(cells)
        # XlsxWriter's `_check_dimensions` also widens its record of the tab's used area, which is why it is called.
        self._check_dimensions(top, column)
        self._check_dimensions(end - 1, column)
        self._row_numbers += map(str, range(len(self._row_numbers) + 1, end + 1))
        opening, styled = f'<c r="{column_letters(column)}', f'" s="{style._get_xf_index()}"'
        rows, is_long = self._row_numbers[top:end], len(cells) >= _LONG
        date_styled = f'" s="{date_style()._get_xf_index()}"' if is_long and date in map(type, cells) else ""
        # One expression, since a call for each cell would be slow. In order: a finite number, a blank, a plain text,
        # a date, and anything else. `cell - cell` is not 0 for NaN or infinity.
        markup = [
            f"{opening}{row}{styled}><v>{cell!r}</v></c>"
            if (type(cell) is float and cell - cell == 0) or type(cell) is int
            else f"{opening}{row}{styled}/>"
            if cell is None
            else f'{opening}{row}{styled} t="inlineStr"><is><t>{cell}</t></is></c>'
            if is_long and type(cell) is str and _is_plain(cell)
            else f"{opening}{row}{date_styled}><v>{cell.toordinal() - _DAY_ZERO}</v></c>"
            if date_styled and type(cell) is date and cell.year > 1900
            else self._xml_by_library(int(row) - 1, column, cell, date_style() if isinstance(cell, date) else style)
            for row, cell in zip(rows, cells, strict=True)
        ]
        _overlay(self._markup[column], top, markup, "")
        _overlay(self._cells[column], top, cells, None)

    def put_formula(self, area: Area, formula: str, style: Any, stored: Sequence[Cell] = ()) -> None:
        """Write a formula.

        Its stored values are the cells that are already in the area, or else the one that is given.
        """
        if stored:
            self._check_dimensions(area.top, area.left)
            _overlay(self._markup[area.left], area.top, ("",), "")
            _overlay(self._cells[area.left], area.top, stored, None)
        value = self._cells[area.left][area.top]
        # Excel would put @ before a plain call of the add-in, and a range of ages would then give one number.
        if area.height * area.width > 1 or "MORT_" in formula:
            self.write_dynamic_array_formula(area.top, area.left, area.bottom, area.right, formula, style, value)
            markup = self._take_xml(area.top, area.left)
        else:
            kind, shown = _stored_value(value)
            markup = (
                f'<c r="{column_letters(area.left)}{area.top + 1}" s="{style._get_xf_index()}" t="{kind}">'
                f"<f>{_stored_value(formula[1:])[1]}</f><v>{shown}</v></c>"
            )
        self._markup[area.left][area.top] = markup

    def fill_down(self, cell: Area, rows: int) -> None:
        """Copy a cell's formula and stored value to the rows beneath it. The file holds the formula's text once."""
        self._check_dimensions(cell.top + rows, cell.left)
        self._shared_formulas += 1
        letters, column = column_letters(cell.left), self._markup[cell.left]
        first_row, last_row = cell.top + 1, cell.top + rows + 1
        shared = f'<f t="shared" si="{self._shared_formulas - 1}"'
        start, formula, stored = re.split("<f>|</f>", column[cell.top])
        attributes = start.removeprefix(f'<c r="{letters}{first_row}"')
        first = f'{start}{shared} ref="{letters}{first_row}:{letters}{last_row}">{formula}</f>{stored}'
        copies = [f'<c r="{letters}{row}"{attributes}{shared}/>{stored}' for row in range(first_row + 1, last_row + 1)]
        _overlay(column, cell.top, [first, *copies], "")

    def _xml_by_library(self, row: int, column: int, cell: Cell, style: Any) -> str:
        """Return a cell's XML as XlsxWriter makes it.

        Its `write` is avoided, as that turns some text into formulas and links.
        """
        if isinstance(cell, bool):
            self._write_boolean(row, column, cell, style)
        elif isinstance(cell, int | float) and math.isfinite(cell):
            self._write_number(row, column, cell, style)
        elif isinstance(cell, date):
            self._write_datetime(row, column, cell, style)
        elif len(text := str(cell)) > self.xls_strmax:
            raise InputError(
                f"The tab {self.name}, cell {column_letters(column)}{row + 1}: has {len(text):,} characters, and a "
                f"workbook's cell holds {self.xls_strmax:,}. Shorten that text."
            )
        elif text.startswith("<r>"):
            # XlsxWriter would copy this into the file as markup. Split into runs, it is escaped.
            self.write_rich_string(row, column, text[:1], text[1:2], text[2:], style)
        else:
            self._write_string(row, column, text, style)
        return self._take_xml(row, column)

    def _take_xml(self, row: int, column: int) -> str:
        """Return the XML of a cell that was given to XlsxWriter, and remove the cell from the library's own table."""
        with self._captured() as markup:
            self._write_cell(row, column, self.table.pop(row)[column])
        return markup.getvalue()

    @contextmanager
    def _captured(self) -> Iterator[StringIO]:
        """Send what XlsxWriter writes to a buffer meanwhile, and not to the file."""
        before: Any = self.fh  # type: ignore[has-type]
        self.fh = StringIO()
        yield self.fh
        self.fh = before

    def _write_rows(self) -> None:
        """Write the rows' XML to the file. This replaces XlsxWriter's method."""
        columns = (self._markup[n] for n in sorted(self._markup))
        rows = list(map("".join, zip_longest(*columns, fillvalue="")))
        rows += [""] * (self.dim_rowmax + 1 - len(rows))
        starts = [f'<row r="{n}">' if cells else "" for n, cells in enumerate(rows, 1)]
        for n, settings in self.row_info.items():
            with self._captured() as markup:
                self._write_row(n, None, settings)
            starts[n] = markup.getvalue()
        self.fh.write("".join([f"{start}{cells}</row>" for start, cells in zip(starts, rows, strict=True) if start]))
        self._markup.clear()

    def _get_range_data(self, top: int, left: int, bottom: int, right: int) -> list[float | str | None]:
        """Return the values that a chart stores beside its references. This replaces XlsxWriter's method."""
        columns = [self._cells[n] for n in range(left, right + 1)]
        cells = (column[row] if row < len(column) else None for row in range(top, bottom + 1) for column in columns)
        return [cell if cell is None or type(cell) is float else str(cell) for cell in cells]


def _stored_value(value: Cell) -> tuple[str, str]:
    """Return the type code and the escaped text with which a formula's value is stored."""
    if isinstance(value, bool):
        return "b", str(int(value))
    if isinstance(value, int | float):
        return ("n", str(value)) if math.isfinite(value) else ("e", "#N/A")
    return "str", _CONTROL.sub(lambda control: f"_x{ord(control[0]):04X}_", escape(str(value or ""), quote=False))


def _overlay(column: list[T], top: int, values: Sequence[T], blank: T) -> None:
    """Put the values into a column from the row `top`, padding any gap above them with `blank`."""
    column += [blank] * (top - len(column))
    column[top : top + len(values)] = values

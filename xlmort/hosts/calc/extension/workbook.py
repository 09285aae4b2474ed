"""Calc's side of `xlmort.hosts.live.host.Host`, which describes each method.

This file runs in LibreOffice's own Python, and works through UNO, which is LibreOffice's programming interface. To
"hold" a workbook is to stop its redrawing and its automatic calculation, until `release`.
"""

from __future__ import annotations

from datetime import datetime, timedelta
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any, Sequence

import uno

from . import charts, dialogs, formats, repair
from .built import FACTS
from .office import (
    PIXEL,
    POINT,
    calculating,
    cells,
    constant,
    count_filled,
    create,
    dispatch,
    each_cell,
    formula_cells,
    is_spreadsheet,
    struct,
)

if TYPE_CHECKING:
    from xlmort.hosts.live.host import Run
    from xlmort.workbooks.layout.page import Area, CellBlock, Fold, HeatMap, PlacedChart, Tab


class Workbook:
    def __init__(self, frame: Any) -> None:
        self._frame, self._document = frame, frame.Controller.Model
        self._home = frame
        self._indicator: Any = None
        self._escape = dialogs.Escape(frame)
        self._was_automatic: bool | None = None  # None unless held
        self._has_cleared = False  # any tab, since the workbook was held
        self._half_written: set[str] = set()  # the tabs that are cleared, and not yet whole again
        self._entered: list[Any] = []  # the cells of each formula, since the workbook was held

    def _sheet(self, tab: str) -> Any:
        return self._document.Sheets.getByName(tab)

    def tell(self, text: str, is_error: bool) -> None:
        dialogs.show(self._frame, "ERRORBOX" if is_error else "INFOBOX", "OK", text)

    def ask(self, question: str) -> bool:
        return dialogs.show(self._frame, "QUERYBOX", "YES_NO", question)

    def pick_file(self, title: str) -> str:
        return dialogs.pick_file(title)

    def pick_destination(self, title: str, suggested: str) -> str:
        return dialogs.pick_file(title, suggested)

    def is_open(self, path: str) -> bool:
        urls = (getattr(document, "URL", "") for document in create("frame.Desktop").Components)
        return any(Path(uno.fileUrlToSystemPath(url)) == Path(path) for url in urls if url.startswith("file:"))

    def progress(self, text: str) -> None:
        if not text:
            self._escape.stop()
            if self._indicator is not None:
                self._indicator.end()
            self._indicator = None
        elif self._indicator is None:
            self._indicator = self._frame.createStatusIndicator()
            self._indicator.start(f"xlmort: {text}", 0)
        else:
            self._indicator.setText(f"xlmort: {text}")

    def is_stopped(self) -> bool:
        return self._escape.was_pressed()

    def new_workbook(self, tab: str) -> None:
        self._document = create("frame.Desktop").loadComponentFromURL("private:factory/scalc", "_blank", 0, ())
        self._frame, sheets = self._document.CurrentController.Frame, self._document.Sheets
        for name in sheets.ElementNames[1:]:
            sheets.removeByName(name)
        sheets.getByIndex(0).Name = tab

    def tabs(self) -> list[tuple[str, bool, str]]:
        """Return each tab's name, whether it is protected, and the formula of the name that marks a result tab."""
        sheets = self._document.Sheets if is_spreadsheet(self._document) else ()
        return [(sheet.Name, sheet.isProtected(), _content(sheet.NamedRanges, FACTS["mark"])) for sheet in sheets]

    def is_locked(self) -> bool:
        return bool(self._document.isProtected())

    def read(self, tab: str) -> list[list[object]]:
        sheet = self._sheet(tab)
        cursor = sheet.createCursor()
        cursor.gotoEndOfUsedArea(True)
        with calculating(self._document):
            rows = [list(row) for row in sheet.getCellRangeByPosition(0, 0, *_end(cursor)).DataArray]
        zero = self._document.NullDate
        for cell in each_cell(sheet.queryContentCells(constant("sheet.CellFlags.DATETIME"))):
            # The value counts days from the workbook's NullDate. A time of day alone, or a huge value, stays a number.
            if 1 <= cell.Value < 2e6:
                when = datetime(zero.Year, zero.Month, zero.Day) + timedelta(cell.Value)
                rows[cell.CellAddress.Row][cell.CellAddress.Column] = when
        for cell in each_cell(sheet.queryFormulaCells(constant("sheet.FormulaResult.ERROR"))):
            # The keys are Calc's codes for the errors that have a name.
            text = {519: "#VALUE!", 524: "#REF!", 525: "#NAME?", 532: "#DIV/0!", 32767: "#N/A"}.get(cell.getError())
            rows[cell.CellAddress.Row][cell.CellAddress.Column] = text or f"Err:{cell.getError()}"
        return rows

    def look(self, tab: str) -> tuple[list[tuple[int, int, int]], list[int]]:
        """Return each merged cell as (first row, first column, height), and the hidden rows."""
        sheet = self._sheet(tab)
        used = sheet.createCursor()
        used.gotoEndOfUsedArea(True)
        last_column, last_row = _end(used)
        merged = []
        # Merged cells differ in their format from their neighbours, so each starts one of these blocks.
        for block in sheet.getCellRangeByPosition(0, 0, last_column, last_row).CellFormatRanges:
            if block.getCellByPosition(0, 0).IsMerged:
                merged += _merged_cells_in(block)
        shown = sheet.getCellRangeByPosition(0, 0, last_column + 1, last_row).queryVisibleCells().RangeAddresses
        visible = {row for at in shown for row in range(at.StartRow, at.EndRow + 1)}
        return merged, [row for row in range(last_row + 1) if row not in visible]

    def defined(self, name: str) -> str:
        return _content(self._document.NamedRanges, name)

    def define(self, name: str, target: Area | int | None) -> None:
        if target is None or isinstance(target, int):
            _define(self._document.NamedRanges, name, "NA()" if target is None else str(target))
        else:
            _define(self._document.NamedRanges, name, cells(self._document, target).AbsoluteName)

    def hold(self) -> None:
        document = self._document
        self._was_automatic = document.isAutomaticCalculationEnabled()
        document.enableAutomaticCalculation(False)
        document.lockControllers()

    def release(self) -> None:
        document, was_automatic, self._was_automatic = self._document, self._was_automatic, None
        if was_automatic is not None:
            # Undoing some of our steps would mix two results. Locking the manager instead crashes Calc at a chart.
            if self._has_cleared:
                # Formatting a tab can make Calc fill a cell of an array that is not yet calculated, and then keep it.
                for formula_range in self._entered:
                    if formula_range.getCellByPosition(0, 0).ArrayFormula:
                        repair.renew(formula_range)
                document.UndoManager.clear()
                repair.settle_sizes_of_arrays(document)
            document.enableAutomaticCalculation(was_automatic)
            document.unlockControllers()
            if was_automatic and self._has_cleared:
                document.calculate()
            self._has_cleared = False
            self._half_written.clear()
            self._entered.clear()

    def abandon(self) -> None:
        """Clear up after xlmort was lost. No half-written tab is left to be taken for a result."""
        for tab in list(self._half_written):
            self.clear(tab)
        self.release()
        self.progress("")

    def add_tab(self, name: str, position: int) -> None:
        self._refuse_read_only()
        self._document.Sheets.insertNewByName(name, position)

    def remove_tab(self, name: str) -> None:
        self._refuse_read_only()
        self._document.Sheets.removeByName(name)

    def mark(self, tab: str) -> None:
        self._refuse_read_only()
        _define(self._sheet(tab).NamedRanges, FACTS["mark"], f'"{tab}"')

    def clear(self, tab: str) -> None:
        self._refuse_read_only()
        self._has_cleared = True
        self._half_written.add(tab)
        formats.clear(self._sheet(tab))

    def _refuse_read_only(self) -> None:
        if self._document.isReadonly():  # Calc would pass over each change in silence
            raise PermissionError("The workbook is read-only. Choose Edit Mode, or save a copy of it.")

    def write(self, tab: str, rows: Sequence[Sequence[float | str]]) -> None:
        block = self._sheet(tab).getCellRangeByPosition(0, 0, len(rows[0]) - 1, len(rows) - 1)
        block.setDataArray(tuple(map(tuple, rows)))

    def keep_written(self) -> None:
        self._half_written.clear()

    def undecorate(self, tab: str) -> None:
        self._refuse_read_only()
        formats.undecorate(self._sheet(tab))

    def size_columns(self, tab: str, widths: Sequence[Run]) -> None:
        sheet = self._sheet(tab)
        for first, last, characters in widths:
            # A column has 7 pixels for each character, and 5 of padding.
            sheet.getCellRangeByPosition(first, 0, last, 0).Columns.Width = round((7 * characters + 5) * PIXEL)

    def size_rows(self, tab: str, heights: Sequence[Run]) -> None:
        sheet = self._sheet(tab)
        for first, last, points in heights:
            sheet.getCellRangeByPosition(0, first, 0, last).Rows.Height = round(points * POINT)

    def set_view(self, tab: Tab) -> None:
        formats.set_view(self._document.CurrentController, self._sheet(tab.name), tab)

    def set_style(self, block: CellBlock) -> None:
        formats.set_style(self._document, block)

    def add_drop_down(self, area: Area, choices: Sequence[str]) -> None:
        formats.add_drop_down(self._document, area, choices)

    def add_heat_map(self, heat_map: HeatMap) -> None:
        formats.add_heat_map(self._document, heat_map)

    def add_chart(self, tab: str, placed: PlacedChart) -> None:
        charts.add(self._document, self._sheet(tab), placed)

    def fold_rows(self, tab: str, fold: Fold) -> None:
        formats.fold_rows(self._sheet(tab), fold)

    def set_printing(self, tab: Tab) -> None:
        formats.set_printing(self._document, self._sheet(tab.name), tab)

    def show(self, tab: str) -> None:
        if self._sheet(tab).IsVisible:
            self._document.CurrentController.ActiveSheet = self._sheet(tab)

    def selection(self) -> tuple[tuple[str, int, int, int, int], str]:
        selected = self._document.CurrentSelection
        if not selected.supportsService("com.sun.star.sheet.SheetCellRange"):
            raise LookupError("Select one cell, and try again.")
        return _area_and_formula(selected.getCellByPosition(0, 0))

    def selected_text(self) -> str:
        return str(self._document.CurrentSelection.getCellByPosition(0, 0).String)

    def formulas(self, tab: str) -> list[tuple[tuple[str, int, int, int, int], str]]:
        formulas: dict[tuple[tuple[str, int, int, int, int], str], None] = {}
        for block in self._sheet(tab).queryContentCells(constant("sheet.CellFlags.FORMULA")):
            skipped: set[tuple[int, int]] = set()  # the other cells of an array formula
            corner = block.RangeAddress
            for r, row in enumerate(block.FormulaArray):
                for c, text in enumerate(row):
                    if "MORT_" in text.upper() and (corner.StartRow + r, corner.StartColumn + c) not in skipped:
                        (_, top, left, height, width), _ = formula = _area_and_formula(block.getCellByPosition(c, r))
                        formulas[formula] = None
                        skipped.update(product(range(top, top + height), range(left, left + width)))
        return list(formulas)

    def recalculate(self, area: Area) -> None:
        if self._sheet(area.tab).isProtected():
            dispatch(self._frame, "Calculate")
        else:
            with repair.unnoticed(self._document), calculating(self._document):
                repair.renew(cells(self._document, area))
                cells(self._document, area).getCellByPosition(0, 0).getValue()  # asking makes Calc calculate the cell

    def count_filled(self, area: Area) -> int:
        return count_filled(cells(self._document, area))

    def enter(self, area: Area, formula: str) -> None:
        self._refuse_read_only()
        repair.enter(cells(self._document, area), formula, as_array=area.height * area.width > 1)
        if not self.count_filled(area):
            raise PermissionError("Calc did not take the formula.")
        if self._was_automatic is not None:
            self._entered.append(cells(self._document, area))

    def erase(self, area: Area) -> None:
        cells(self._document, area).clearContents(constant("sheet.CellFlags.FORMULA"))

    def blocking_cell(self, area: Area) -> str:
        for block in repair.inputs_of(cells(self._document, area).getCellByPosition(0, 0), self._document):
            for cell in each_cell(block.queryFormulaCells(constant("sheet.FormulaResult.ERROR"))):
                return str(cell.AbsoluteName).replace("$", "")
        return ""

    def open_wizard(self, function: str) -> None:
        self._refuse_read_only()
        self._document.CurrentSelection.getCellByPosition(0, 0).Formula = f"={function}()"
        dispatch(self._frame, "FunctionDialog")

    def select(self, area: Area) -> None:
        self._document.CurrentController.select(cells(self._document, area))

    def close_workbook(self) -> None:
        self.progress("")
        self._document.close(True)
        self._frame, self._document = self._home, self._home.Controller.Model

    def appearance(self, cell: Area) -> tuple[int, bool, bool]:
        target = cells(self._document, cell)
        is_general = self._document.NumberFormats.getByKey(target.NumberFormat).StandardFormat
        # A CharWeight of 100 is plain text, and more is bold.
        return self._sheet(cell.tab).Charts.Count, target.CharWeight > 100, not is_general

    def repair(self) -> int:
        with repair.unnoticed(self._document):
            mended, refused = repair.enter_again(self._document)
        if refused:
            raise PermissionError(f"The formula in {refused[0]} cannot be changed. Unprotect its tab, and try again.")
        return mended


def _area_and_formula(cell: Any) -> tuple[tuple[str, int, int, int, int], str]:
    """Return the area that a cell's formula fills, as (tab, top, left, height, width), and the formula."""
    filled = formula_cells(cell)
    address = filled.RangeAddress
    area = (filled.Spreadsheet.Name, address.StartRow, address.StartColumn, filled.Rows.Count, filled.Columns.Count)
    return area, repair.text_of(filled.getCellByPosition(0, 0))


def _merged_cells_in(block: Any) -> list[tuple[int, int, int]]:
    """Return the first row, the first column and the height of each merged cell that starts in a block."""
    at, sheet, merged = block.RangeAddress, block.Spreadsheet, []
    for row, column in product(range(at.StartRow, at.EndRow + 1), range(at.StartColumn, at.EndColumn + 1)):
        cursor = sheet.createCursorByRange(sheet.getCellByPosition(column, row))
        cursor.collapseToMergedArea()
        merged.append((cursor.RangeAddress.StartRow, cursor.RangeAddress.StartColumn, cursor.Rows.Count))
    return merged


def _end(cursor: Any) -> tuple[int, int]:
    """Return the last column and the last row of a cursor's range, in that order."""
    return cursor.RangeAddress.EndColumn, cursor.RangeAddress.EndRow


def _content(names: Any, name: str) -> str:
    return str(names.getByName(name).Content) if names.hasByName(name) else ""


def _define(names: Any, name: str, content: str) -> None:
    if not names.hasByName(name):
        names.addNewByName(name, content, struct("table.CellAddress"), 0)
    elif names.getByName(name).Content != content:
        names.getByName(name).Content = content

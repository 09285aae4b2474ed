"""Short helpers for what takes many words in UNO, LibreOffice's programming interface."""

from __future__ import annotations

from contextlib import ExitStack
from typing import TYPE_CHECKING, Any, Iterator

import uno
import unohelper
from com.sun.star.frame import XStatusListener

if TYPE_CHECKING:
    from xlmort.workbooks.layout.page import Area

PIXEL, POINT = 2540 / 96, 2540 / 72  # in hundredths of a millimetre


def create(service: str) -> Any:
    context = uno.getComponentContext()
    return context.ServiceManager.createInstanceWithContext(f"com.sun.star.{service}", context)


def struct(name: str, /, **fields: object) -> Any:
    structure = uno.createUnoStruct(f"com.sun.star.{name}")
    for field, value in fields.items():
        setattr(structure, field, value)
    return structure


def enum(name: str) -> Any:
    kind, _, value = name.rpartition(".")
    return uno.Enum(f"com.sun.star.{kind}", value)


def constant(name: str) -> int:
    return int(uno.getConstantByName(f"com.sun.star.{name}"))


def assign(target: Any, **properties: object) -> None:
    for name, value in properties.items():
        setattr(target, name, value)


def colour(text: str) -> int:
    """Return a colour such as "#FF8800" as the number that UNO takes."""
    return int(text[1:], 16)


def dispatch(frame: Any, command: str) -> None:
    create("frame.DispatchHelper").executeDispatch(frame, f".uno:{command}", "", 0, ())


class _State(unohelper.Base, XStatusListener):
    value = None

    def statusChanged(self, event: Any) -> None:
        self.value = event.State

    def disposing(self, event: Any) -> None:
        pass


def switch(frame: Any, command: str, wanted: bool) -> None:
    """Set a setting that Calc offers only as a toggle, such as the grid, by toggling it if it is not as wanted."""
    _, url = create("util.URLTransformer").parseStrict(struct("util.URL", Complete=f".uno:{command}"))
    source, state = frame.queryDispatch(url, "", 0), _State()
    if source is not None:
        # Calc tells a new listener the current state at once, so the listener can be removed again straight away.
        source.addStatusListener(state, url)
        source.removeStatusListener(state, url)
        if state.value == (not wanted):
            dispatch(frame, command)


def show_bar(document: Any, name: str, text: str) -> None:
    """Show a text in the named bar above a workbook's cells, or take the bar away if the text is empty."""
    view = document.CurrentController
    is_shown = view.hasInfobar(name)
    kind = constant("frame.InfobarType.WARNING")
    if text and is_shown:
        view.updateInfobar(name, "xlmort", text, kind)
    elif text:
        view.appendInfobar(name, "xlmort", text, kind, (), True)
    elif is_shown:
        view.removeInfobar(name)


def is_spreadsheet(document: Any) -> bool:
    return hasattr(document, "supportsService") and bool(
        document.supportsService("com.sun.star.sheet.SpreadsheetDocument")
    )


def cells(document: Any, area: Area) -> Any:
    sheet = document.Sheets.getByName(area.tab)
    return sheet.getCellRangeByPosition(area.left, area.top, area.left + area.width - 1, area.top + area.height - 1)


def each_cell(ranges: Any) -> Iterator[Any]:
    """Yield the cells that are not empty."""
    enumeration = ranges.Cells.createEnumeration()
    while enumeration.hasMoreElements():
        yield enumeration.nextElement()


def formula_cells(cell: Any) -> Any:
    """Return all the cells that a cell's formula fills."""
    sheet = cell.Spreadsheet
    cursor = sheet.createCursorByRange(cell)
    if cell.ArrayFormula:
        cursor.collapseToCurrentArray()
    address = cursor.RangeAddress
    return sheet.getCellRangeByPosition(address.StartColumn, address.StartRow, address.EndColumn, address.EndRow)


def number_format(document: Any, code: str) -> int:
    """Return the key of a number format. The code is in English notation, and the cells show it in the user's."""
    english = struct("lang.Locale", Language="en", Country="US")
    return int(document.NumberFormats.addNewConverted(code, english, struct("lang.Locale"))) if code != "General" else 0


def calculating(document: Any) -> ExitStack:
    """Return a context in which Calc calculates a cell that is out of date as it is read."""
    undoing = ExitStack()
    undoing.callback(document.enableAutomaticCalculation, document.isAutomaticCalculationEnabled())
    document.enableAutomaticCalculation(True)
    return undoing


def set_numbers(target: Any, name: str, numbers: list[int]) -> None:
    """Set a property that is a sequence of whole numbers, which UNO does not take from a plain tuple."""
    uno.invoke(target, "setPropertyValue", (name, uno.Any("[]long", tuple(numbers))))


def formulas_with(function: str, document: Any) -> Iterator[tuple[Any, int, int, str]]:
    """Yield the sheet, column, row and text of each formula that calls the function."""
    for sheet in document.Sheets:
        for block in sheet.queryContentCells(constant("sheet.CellFlags.FORMULA")):
            corner = block.RangeAddress
            for r, row in enumerate(block.FormulaArray, corner.StartRow):
                for c, text in enumerate(row, corner.StartColumn):
                    if function in text.upper():
                        yield sheet, c, r, text


def count_filled(block: Any) -> int:
    flags = sum(constant(f"sheet.CellFlags.{kind}") for kind in ("VALUE", "DATETIME", "STRING", "FORMULA"))
    return sum(filled.Rows.Count * filled.Columns.Count for filled in block.queryContentCells(flags))

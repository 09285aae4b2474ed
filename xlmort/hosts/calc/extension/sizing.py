"""Giving a table that was typed into one cell the cells that it needs, as Excel does by spilling.

A function is not told which cell called it. So each plain formula that is one call of a function that has just given a
table is calculated again, to learn the size of its own result.
"""

from __future__ import annotations

import re
from typing import Any

from . import repair
from .built import FACTS
from .office import calculating, count_filled, formulas_with, show_bar

NO_ROOM_BAR = "xlmort-no-room"
_last_sizes: dict[str, tuple[int, int]] = {}  # of each function's latest result
_give_one_value: set[str] = set()  # formulas that need not be tried again, such as an annuity that was filled down


def record(function: str, height: int, width: int) -> None:
    """Record the size of a function's latest result."""
    _last_sizes[function] = height, width


def size_calls_of(functions: set[str], document: Any) -> None:
    """Size each plain formula that is one call of any of these functions."""
    if not functions:
        return
    for sheet, column, row, formula in list(formulas_with("MORT_", document)):
        function = _outer_function(formula)
        if function not in functions or formula in _give_one_value:
            continue
        cell = sheet.getCellByPosition(column, row)
        if cell.ArrayFormula or sheet.isProtected():
            continue
        _last_sizes.clear()
        with repair.unnoticed(document), calculating(document):
            repair.renew(cell)
            cell.getValue()
        if cell.getError() or function not in _last_sizes:
            continue
        if _last_sizes[function] != (1, 1):
            _size(document, cell, formula, *_last_sizes[function])
        elif not FACTS["functions"][function]["gives_table"]:
            _give_one_value.add(formula)


def _size(document: Any, cell: Any, formula: str, height: int, width: int) -> None:
    """Make a formula an array of that size, or say which cells are in its way."""
    sheet, at = cell.Spreadsheet, cell.CellAddress
    if at.Row + height > sheet.Rows.Count or at.Column + width > sheet.Columns.Count:
        return
    block = sheet.getCellRangeByPosition(at.Column, at.Row, at.Column + width - 1, at.Row + height - 1)
    advice = ""
    if count_filled(block) == 1:
        repair.enter(block, formula, as_array=True)
    else:
        place = block.AbsoluteName.replace("$", "")
        advice = f"The table needs {place}, where some cells are in use. Clear them, and press Size formula."
    show_bar(document, NO_ROOM_BAR, advice)


def _outer_function(formula: str) -> str:
    """Return the function's name if the formula is one call of a MORT_ function, and otherwise empty text."""
    text = re.sub(r""""[^"]*"|'[^']*'""", "", formula)
    while (flatter := re.sub(r"\([^()]*\)", "[]", text)) != text:
        text = flatter
    call = re.fullmatch(r"=\s*[\w.]*?(MORT_\w+)\[\]\s*", text, re.IGNORECASE)
    return call[1].upper() if call else ""

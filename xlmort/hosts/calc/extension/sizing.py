"""Giving a table that was typed into one cell the cells that it needs, as Excel does by spilling.

A function is not told which cell called it. So each plain formula whose size is set by a function that has just given a
table is calculated again, to learn the size of its own result.
"""

from __future__ import annotations

from typing import Any

from . import repair
from .built import FACTS
from .formula_text import outer_function
from .office import calculating, count_filled, formula_cells, formulas_with

_last_sizes: dict[str, tuple[int, int]] = {}  # of each function's latest result
_give_one_value: set[str] = set()  # formulas that need not be tried again, such as an annuity that was filled down


def record(function: str, height: int, width: int) -> None:
    """Record the size of a function's latest result."""
    _last_sizes[function] = height, width


def size_formulas(document: Any, table_sizes: dict[str, set[tuple[int, int]]]) -> str:
    """Size the plain formulas of the functions that have just given tables of those sizes. Return any advice."""
    if not table_sizes:
        return ""
    advice = []
    array_sizes: dict[str, dict[str, tuple[int, int]]] = {function: {} for function in table_sizes}  # by formula
    is_nested = set()
    for sheet, column, row, formula in list(formulas_with("MORT_", document)):
        function = outer_function(formula.strip("{}"))
        is_nested |= {name for name in table_sizes if formula.upper().count(f"{name}(") > (name == function)}
        if function not in table_sizes or formula in _give_one_value or formula in array_sizes[function]:
            continue
        cell = sheet.getCellByPosition(column, row)
        if not cell.ArrayFormula and not sheet.isProtected():
            advice.append(_size_if_a_table(document, cell, formula, function))
        filled = formula_cells(cell)
        array_sizes[function][formula] = filled.Rows.Count, filled.Columns.Count
    for function in table_sizes.keys() - is_nested:
        for height, width in table_sizes[function] - set(array_sizes[function].values()):
            if array_sizes[function]:
                advice.append(
                    f"A table from {function} is now {height} by {width}, and does not fit the cells of its formula. "
                    "Select that formula, and press Size formula."
                )
    return next(filter(None, advice), "")


def _size_if_a_table(document: Any, cell: Any, formula: str, function: str) -> str:
    """Make a plain formula an array if it gives a table. Return advice if cells are in the way."""
    _last_sizes.clear()
    with repair.unnoticed(document), calculating(document):
        repair.renew(cell)
        cell.getValue()
    if cell.getError() or function not in _last_sizes:
        return ""
    height, width = _last_sizes[function]
    if (height, width) == (1, 1):
        if not FACTS["functions"][function]["gives_table"]:
            _give_one_value.add(formula)
        return ""
    sheet, at = cell.Spreadsheet, cell.CellAddress
    if at.Row + height > sheet.Rows.Count or at.Column + width > sheet.Columns.Count:
        return ""
    block = sheet.getCellRangeByPosition(at.Column, at.Row, at.Column + width - 1, at.Row + height - 1)
    if count_filled(block) > 1:
        place = block.AbsoluteName.replace("$", "")
        return f"The table needs {place}, where some cells are in use. Clear them, and press Size formula."
    repair.enter(block, formula, as_array=True)
    return ""

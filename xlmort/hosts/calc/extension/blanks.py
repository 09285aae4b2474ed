"""Telling a blank cell from 0, where an age or a rate can be 0.

Calc hands over a reference to one blank cell as 0, however the argument is declared, and does not say which formula
is calling. So a 0 is refused while any formula gives that function a blank cell there. As soon as Calc is idle, such
a reference is rewritten as a range of one cell, which does cross as a blank, and the function's cells calculate again.
"""

from __future__ import annotations

import re
from functools import lru_cache
from typing import Any, ClassVar

import unohelper
from com.sun.star.awt import XCallback

from . import repair
from .office import create, formula_cells, formulas_with, is_spreadsheet

# Matches a text in quotes, a name with its opening bracket such as MORT_EX(, or one of { } ( ) ;
_TOKEN = re.compile(r""""[^"]*"|'[^']*'|[\w.]*\(|[{}();]""")
_ONE_CELL = re.compile(r"(?:\$?(?:'(?:[^']|'')+'|\w+)\.)?\$?[A-Z]+\$?\d+|[^\W\d][\w.]*")  # B2, $Tab.$B$2 or a name


@lru_cache(maxsize=20_000)
def _arguments(formula: str, function: str, position: int) -> list[tuple[int, int]]:
    """Return where an argument starts and ends, in each call of the function that gives it as one cell or one name."""
    spans: list[tuple[int, int]] = []
    # For each bracket that is still open: whether it is the function's, the argument's position, and its start.
    open_calls: list[list[Any]] = []
    for token in _TOKEN.finditer(formula):
        if token[0][-1] in "({" and token[0][0] not in "\"'":
            open_calls.append([token[0][:-1].rpartition(".")[2].upper() == function, 0, token.end()])
        elif token[0] in ");}" and open_calls:
            is_ours, count, start = open_calls[-1]
            if is_ours and count == position and _ONE_CELL.fullmatch(formula[start : token.start()].strip()):
                spans.append((start, token.start()))
            # A semicolon moves on to the next argument, and a closing bracket ends the call.
            open_calls[-1:] = [[is_ours, count + 1, token.end()]] if token[0] == ";" else []
    return spans


def _is_blank(word: str, document: Any, sheet: Any) -> bool:
    cells = repair.resolve(word.strip(), document, sheet)
    is_one = cells is not None and cells.Rows.Count * cells.Columns.Count == 1
    return is_one and bool(cells.getCellByPosition(0, 0).Type.value == "EMPTY")


def may_be_blank(document: Any, function: str, position: int) -> bool:
    """Return whether a 0 that a workbook's formula gave as that argument may be a blank cell."""
    if not is_spreadsheet(document):  # a macro has called the function
        return False
    words = {
        (id(sheet), text[slice(*span)]): (document, sheet)
        for sheet, _, _, text in formulas_with(function, document)
        for span in _arguments(text, function, position)
    }
    if not any(_is_blank(word, *place) for (_, word), place in words.items()):
        return False
    if (function, position) not in _Mending.due:
        _Mending.due.add((function, position))
        create("awt.AsyncCallback").addCallback(_Mending(), None)
    return True


class _Mending(unohelper.Base, XCallback):
    """A callback that rewrites the references to blank cells, once Calc is idle."""

    due: ClassVar[set[tuple[str, int]]] = set()

    def notify(self, data: Any) -> None:
        for function, position in list(self.due):
            try:
                _mend(function, position)
            finally:
                self.due.discard((function, position))


def _is_first_of_formula(cell: Any) -> bool:
    """Return whether a cell is the top left one of those that its formula fills."""
    return bool(formula_cells(cell).getCellByPosition(0, 0).CellAddress == cell.CellAddress)


def _mend(function: str, position: int) -> None:
    """Rewrite each blank cell that is given as that argument as a range, and calculate the function's cells again."""
    calls = [
        (document, sheet, sheet.getCellByPosition(column, row))
        for document in filter(is_spreadsheet, create("frame.Desktop").Components)
        for sheet, column, row, _ in formulas_with(function, document)
    ]
    first_cells = [(document, sheet, cell) for document, sheet, cell in calls if _is_first_of_formula(cell)]
    for document, sheet, cell in first_cells:
        old = new = repair.text_of(cell)
        for start, end in sorted(_arguments(old, function, position), reverse=True):
            if _is_blank(word := old[start:end].strip(), document, sheet):
                new = f"{new[:end].rstrip()}:{word}{new[end:]}"  # B2 becomes B2:B2
        if new != old:
            with repair.unnoticed(document):
                repair.enter(formula_cells(cell), new, bool(cell.ArrayFormula))
    for document, _, cell in first_cells:
        with repair.unnoticed(document):
            repair.renew(formula_cells(cell))

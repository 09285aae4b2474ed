"""Giving a table that was typed into one cell the cells that it needs, as Excel does by spilling.

A function cannot change cells while it calculates, and is not told which cell called. So once Calc is idle, each plain
formula that is one call of that function is calculated again, to learn its size.
"""

from __future__ import annotations

import re
from contextlib import suppress
from typing import Any, ClassVar

import unohelper
from com.sun.star.awt import XCallback

from . import repair
from .office import calculating, count_filled, create, formulas_with, is_spreadsheet

_NO_ROOM = "xlmort-no-room"  # the id of the bar that says so


class Sizing(unohelper.Base, XCallback):
    due: ClassVar[set[str]] = set()  # the functions that have given a table
    last_size: ClassVar[tuple[int, int]] = (1, 1)
    is_paused: ClassVar[bool] = False  # while a button works, which sizes its own formulas

    @classmethod
    def after_call(cls, function: str, height: int, width: int) -> None:
        cls.last_size = height, width
        if height * width > 1 and not cls.is_paused:
            if not cls.due:
                create("awt.AsyncCallback").addCallback(cls(), None)
            cls.due.add(function)

    def notify(self, data: Any) -> None:
        try:
            if not self.is_paused:
                for document in filter(_was_just_edited, create("frame.Desktop").Components):
                    for function in list(self.due):
                        _size_calls_of(function, document)
        finally:
            self.due.clear()


def _was_just_edited(document: Any) -> bool:
    """Not one that has only been opened, nor one in which the user is undoing."""
    return is_spreadsheet(document) and document.isModified() and not document.UndoManager.isRedoPossible()


def _size_calls_of(function: str, document: Any) -> None:
    for sheet, column, row, text in list(formulas_with(function, document)):
        cell = sheet.getCellByPosition(column, row)
        if _is_one_call(text) and not cell.ArrayFormula and not sheet.isProtected():
            Sizing.last_size = (1, 1)
            with repair.unnoticed(document), calculating(document):
                repair.renew(cell)
                cell.getValue()
            if not cell.getError() and Sizing.last_size != (1, 1):
                _size(document, cell, text, *Sizing.last_size)


def _size(document: Any, cell: Any, formula: str, height: int, width: int) -> None:
    sheet, at = cell.Spreadsheet, cell.CellAddress
    if at.Row + height > sheet.Rows.Count or at.Column + width > sheet.Columns.Count:
        return
    block = sheet.getCellRangeByPosition(at.Column, at.Row, at.Column + width - 1, at.Row + height - 1)
    view = document.CurrentController
    with suppress(Exception):  # there may be none
        view.removeInfobar(_NO_ROOM)
    if count_filled(block) == 1:
        repair.enter(block, formula, as_array=True)
    else:
        place = block.AbsoluteName.replace("$", "")
        advice = f"The table needs {place}, where some cells are in use. Clear them, and press Size formula."
        view.appendInfobar(_NO_ROOM, "xlmort", advice, 0, (), True)


def _is_one_call(formula: str) -> bool:
    text = re.sub(r""""[^"]*"|'[^']*'""", "", formula)
    while (flatter := re.sub(r"\([^()]*\)", "[]", text)) != text:
        text = flatter
    return bool(re.fullmatch(r"=\s*[\w.]*MORT_\w+\[\]\s*", text, re.IGNORECASE))

"""What is done once Calc has finished calculating: sizing tables, and showing the formulas' warnings.

A function can change neither cells nor the window while it calculates, so these steps wait until Calc is idle.
"""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import unohelper
from com.sun.star.awt import XCallback

from . import sizing
from .link import Link, Lost
from .office import create, is_spreadsheet, show_bar

WARNING_BAR = "xlmort-warning"
_LONGEST_MESSAGE = 400  # characters


class Idle(unohelper.Base, XCallback):
    def __init__(self, link: Link) -> None:
        self.is_paused = False  # while a button works, which sizes its own formulas and has its own messages
        self._link = link
        self._is_due = False
        self._last_caller: Any = None  # the workbook
        self._gave_tables: set[str] = set()  # the functions whose result was more than one cell

    def after_call(self, workbook: Any, function: str, height: int, width: int) -> None:
        """Record the size of a function's result, and ask to be called when Calc is idle."""
        sizing.record(function, height, width)
        if self.is_paused:
            return
        self._last_caller = workbook
        if height * width > 1:
            self._gave_tables.add(function)
        if not self._is_due:
            self._is_due = True
            create("awt.AsyncCallback").addCallback(self, None)

    def notify(self, data: Any) -> None:
        try:
            if not self.is_paused:
                self._size_and_warn()
        finally:
            self._is_due, self._last_caller = False, None
            self._gave_tables.clear()

    def _size_and_warn(self) -> None:
        # Not a workbook that has only been opened.
        edited = [book for book in create("frame.Desktop").Components if is_spreadsheet(book) and book.isModified()]
        for workbook in edited:
            if not workbook.UndoManager.isRedoPossible():  # or sizing would do again what the user has just undone
                sizing.size_calls_of(set(self._gave_tables), workbook)
        with suppress(Lost):
            _, message = self._link.exchange("warnings", _LONGEST_MESSAGE)
            if self._last_caller in edited:
                show_bar(self._last_caller, WARNING_BAR, message)

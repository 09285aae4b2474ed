"""What is done once Calc has finished calculating: sizing tables, and showing the formulas' errors and warnings.

A function can change neither cells nor the window while it calculates, so these steps wait until Calc is idle.
"""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import unohelper
from com.sun.star.awt import XCallback

from . import sizing
from .link import Lost, ServerLink
from .office import create, is_spreadsheet, show_bar

BAR = "xlmort-warning"  # the name of the bar above the cells
_LONGEST_MESSAGE = 400  # characters


class Idle(unohelper.Base, XCallback):
    """Gathers what the functions have returned, until Calc is idle and calls `notify`."""

    def __init__(self, link: ServerLink) -> None:
        """`link` leads to the xlmort process that calculates the functions, and that knows their warnings."""
        self.is_paused = False  # while a button is running. A button sizes its own formulas, and has its own messages.
        self._link = link
        self._is_due = False
        self._last_workbook: Any = None  # whose formula was the last to be calculated
        self._table_sizes: dict[str, set[tuple[int, int]]] = {}  # by function, its results of more than one cell

    def after_call(self, workbook: Any, function: str, height: int, width: int) -> None:
        """Record the size of a function's result, and ask to be notified when Calc is idle."""
        sizing.record(function, height, width)
        if self.is_paused:
            return
        self._last_workbook = workbook
        if height * width > 1:
            self._table_sizes.setdefault(function, set()).add((height, width))
        if not self._is_due:
            create("awt.AsyncCallback").addCallback(self, None)
            self._is_due = True

    def notify(self, data: Any) -> None:
        """Size the new tables and show one message. Calc calls this when it is idle."""
        try:
            if not self.is_paused:
                self._size_and_warn()
        finally:
            self._is_due, self._last_workbook, self._table_sizes = False, None, {}

    def _size_and_warn(self) -> None:
        workbook, advice = self._last_workbook, ""
        # Formulas are also calculated as a workbook opens, but that is no time to change it or to warn.
        is_open = workbook in list(create("frame.Desktop").Components)
        is_edited = is_open and is_spreadsheet(workbook) and workbook.isModified()
        if is_edited and not workbook.UndoManager.isRedoPossible():  # or sizing would redo what the user has undone
            advice = sizing.size_formulas(workbook, {name: set(sizes) for name, sizes in self._table_sizes.items()})
        with suppress(Lost):  # the process has ended, which the next formula will report
            _, message = self._link.exchange("warnings", _LONGEST_MESSAGE)
            if is_edited:
                show_bar(workbook, BAR, f"{advice} {message}".strip())

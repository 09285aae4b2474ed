"""The services that LibreOffice calls: the functions, the buttons, and a document's opening and saving.

This file runs in LibreOffice's own Python, and calculates nothing. It sends each request over a pipe to a separate
xlmort process (`_LINK`). FACTS and STAMP were written when the extension was built.
"""

from __future__ import annotations

import os
import struct
from threading import Lock
from typing import Any, Callable

import unohelper
from com.sun.star.frame import XDispatch, XDispatchProvider
from com.sun.star.lang import XInitialization
from com.sun.star.task import XJob
from org.xlmort import XFunctions

from . import blanks, names, repair
from .built import FACTS, STAMP
from .idle import Idle
from .link import Lost, ServerLink
from .office import create, dispatch, is_spreadsheet
from .workbook import Workbook

# Within a table, Calc keeps an error value as a NaN that carries its number. 519 is #VALUE!.
_VALUE_ERROR = struct.unpack("<d", struct.pack("<Q", 0x7FF8_0000_0000_0000 + 519))[0]
_LINK = ServerLink(STAMP["python"], STAMP["flags"])
_IDLE = Idle(_LINK)
_BUSY = Lock()  # held while a button works, so that a second press is ignored


class Functions(unohelper.Base, XFunctions):
    def __init__(self, context: Any) -> None:
        pass


def _trimmed(value: Any) -> Any:
    """Return a range without its last blank rows, which in a whole column are most of it and slow to send."""
    if not isinstance(value, tuple):
        return value
    blank = ("",) * len(value[0])
    return value[: next((n for n in range(len(value), 1, -1) if value[n - 1] != blank), 1)]


def _function(name: str, facts: dict[str, Any]) -> Callable[..., Any]:
    """Return the method by which Calc calls one worksheet function."""

    def calculate(self: Functions, workbook: Any, *values: Any) -> Any:
        # Calc hands over a reference to one blank cell as 0. Only an age or a rate can mean that.
        given = [
            None
            if value == 0 and (n in facts["never_zero"] or blanks.may_be_blank(workbook, name, n))
            else _trimmed(value)
            for n, value in enumerate(values)
        ]
        zero = workbook.NullDate
        # The table is None if the function failed, and `cause` then says why.
        table, cause = _LINK.calculate(name, given, (zero.Year, zero.Month, zero.Day), not _IDLE.is_paused)
        if table is None:
            # Calc repeats a single column across an array, and the cause should show once.
            table = [[_VALUE_ERROR] * 2, [cause, ""]] if facts["gives_table"] else [[_VALUE_ERROR]]
            _IDLE.after_call(workbook, name, 1, 1)
        else:
            _IDLE.after_call(workbook, name, len(table), len(table[0]))
        # Calc gives a truth value in a table the number that came before it, so it goes as 1 or 0.
        return tuple(tuple(float(cell) if type(cell) is bool else cell for cell in row) for row in table)

    return calculate


for _name, _facts in FACTS["functions"].items():
    setattr(Functions, _name, _function(_name, _facts))


class Buttons(unohelper.Base, XInitialization, XDispatchProvider, XDispatch):
    """The handler of the menu.

    Calc makes one for each window, so a button works on the workbook whose menu it is in.
    """

    def __init__(self, context: Any) -> None:
        self._frame = None

    def initialize(self, arguments: Any) -> None:
        self._frame = arguments[0]

    def queryDispatch(self, url: Any, target: str, flags: int) -> Buttons | None:
        return self if url.Complete.startswith(names.SCHEME) else None

    def queryDispatches(self, requests: Any) -> tuple[Buttons | None, ...]:
        return tuple(
            self.queryDispatch(request.FeatureURL, request.FrameName, request.SearchFlags) for request in requests
        )

    def addStatusListener(self, listener: Any, url: Any) -> None:
        """The buttons are always enabled, so there is nothing to report."""

    removeStatusListener = addStatusListener

    def dispatch(self, url: Any, arguments: Any) -> None:
        if _BUSY.acquire(blocking=False):
            try:
                dispatch(self._frame, "AcceptFormula")  # or a cell that is still being typed would count as it was
                _serve(Workbook(self._frame), "press", url.Complete[len(names.SCHEME) :], STAMP["digest"])
            finally:
                _BUSY.release()


def _serve(workbook: Workbook, *request: str) -> None:
    """Send a request to the xlmort process, and do each step that it asks for on the workbook until it has finished."""
    _IDLE.is_paused = True
    try:
        kind, *details = _LINK.exchange(*request)
        # A "host" message asks for one method of the workbook. Any other kind of message ends the request.
        while kind == "host":
            method, arguments = details
            try:
                answer = ("return", getattr(workbook, method)(*arguments))
            except Exception as error:
                answer = ("raise", getattr(error, "Message", None) or str(error) or type(error).__name__)
            kind, *details = _LINK.exchange(*answer)
        if kind == "lost":
            raise Lost("xlmort stopped before it had finished. Press the button again.")
    except Lost as lost:
        workbook.abandon()
        workbook.tell(str(lost), True)
    finally:
        _IDLE.is_paused = False


class Events(unohelper.Base, XJob):
    """The job that mends the MORT_ formulas as a workbook is opened or saved, and starts the doctor's steps."""

    def __init__(self, context: Any) -> None:
        pass

    def execute(self, arguments: Any) -> None:
        (environment,) = (pair.Value for pair in arguments if pair.Name == "Environment")
        event = {pair.Name: pair.Value for pair in environment}
        document = event.get("Model")
        if is_spreadsheet(document) and repair.may_have_formulas(document):
            with repair.unnoticed(document):
                if event["EventName"] == "OnLoadFinished":
                    repair.calculate_on_opening(document)
                else:
                    repair.shorten_names(document)
        # `xlmort doctor` starts a Calc of its own with this variable set. It is popped, so the steps run only once.
        if is_spreadsheet(document) and (errand := os.environ.pop(names.ERRAND, None)):
            desktop = create("frame.Desktop")
            blank = desktop.loadComponentFromURL("private:factory/scalc", "_blank", 0, ())
            _serve(Workbook(blank.CurrentController.Frame), "doctor", errand)
            # This Calc is the doctor's own, and would never end while a failed step had left a workbook open.
            for other in [component for component in desktop.Components if component != document]:
                other.close(True)


g_ImplementationHelper = unohelper.ImplementationHelper()
for _class, _service in (
    (Functions, names.FUNCTIONS_SERVICE),
    (Buttons, names.BUTTONS_SERVICE),
    (Events, names.EVENTS_SERVICE),
):
    g_ImplementationHelper.addImplementation(_class, _service, (_service,))

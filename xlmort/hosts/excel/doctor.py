"""The checks of `xlmort doctor` in Excel."""

import os
import signal
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Timer
from typing import Any

from xlmort.hosts import acceptance
from xlmort.hosts.acceptance import CheckResult
from xlmort.hosts.buttons.catalogue import BUTTONS
from xlmort.hosts.excel import build, install, sources, windows
from xlmort.hosts.excel.host import Excel, run_macro, take_step
from xlmort.hosts.live.host import Host, HostError
from xlmort.hosts.live.paint import paint
from xlmort.messages import InputError, quoted
from xlmort.workbooks import model_workbook
from xlmort.workbooks.layout.page import Area

_PATIENCE, _LONGEST = 300, 1800  # seconds: for one button in the background, and for all the steps


def checks() -> Iterator[CheckResult]:
    """Yield the result of each check of the installation, and then of each step inside Excel."""
    if not install.is_present():
        yield CheckResult("is not on this computer.")
        return
    windows.refuse_unsuitable_python()
    yield from (CheckResult("Company policy", policy.remedy) for policy in windows.policies() if policy.remedy)
    stamp = build.stamp()
    # This raises an error unless the installed add-in matches this installation of xlmort.
    stamp.check(sources.NAME, build.stamp_in(install.addin_path()))
    if install.is_mac():
        if not install.script_path().is_file() or install.script_path().read_text("utf-8") != sources.script(stamp):
            raise InputError(f"{install.script_path()} is missing or out of date. Run xlmort addin install.")
    elif not any(any(folder.glob(f"xlwings64-{stamp.xlwings}.dll")) for folder in Path(stamp.python).parents[:2]):
        raise InputError(
            f"xlwings' DLL is not beside {stamp.python} or one folder up. Install xlmort in a virtual environment, "
            "and run xlmort addin install from there."
        )
    yield CheckResult(f"{sources.NAME} is installed, and is up to date.")
    try:
        with own_excel() as app:
            yield from inside(app)
    except InputError:
        raise
    except Exception as error:  # COM and AppleScript each have their own
        raise InputError(
            f"Excel could not be driven: {error} Check that its Trust Center allows add-ins with macros."
        ) from error


@contextmanager
def own_excel() -> Iterator[Any]:
    """Start a hidden Excel, and afterwards end that one alone.

    xlwings' own `quit` and `kill` also end every other Excel that has no visible workbook, so they are not used.
    """
    import xlwings

    windows.spare_other_excels()
    if install.is_mac() and xlwings.apps.count:  # the buttons would go to the workbook that is open there
        raise InputError("Quit Excel, and run xlmort doctor again.")
    app = xlwings.App(visible=False, add_book=False)
    kill = partial(os.kill, app.pid, signal.SIGTERM)
    watchdog = Timer(_LONGEST, kill)  # while a hidden dialog is open, xlwings repeats its call without end
    watchdog.start()
    try:
        yield app
    finally:
        with suppress(Exception):
            _quit(app)
        watchdog.cancel()
        with suppress(OSError):
            kill()


def _quit(app: Any) -> None:
    if install.is_mac():  # on a Mac, xlwings' quit ends no other Excel
        app.quit()
    else:
        app.display_alerts = False
        app.api.Quit()


class _ExcelDesk:
    """An Excel whose buttons are pressed by code, and whose messages are collected in the place of dialogs."""

    def __init__(self, app: Any) -> None:
        self._app = app
        self.host: Host = Excel(app)
        self.has_formulas = not install.is_mac()
        take_step(app, "KeepQuiet")

    def press(self, tag: str) -> str:
        before, deadline = take_step(self._app, "CountPresses", 0), time.monotonic() + _PATIENCE
        run_macro(self._app, "XlmortPress", tag)
        # On a Mac a button works in the background, so wait until the add-in's count of presses changes.
        while install.is_mac() and take_step(self._app, "CountPresses", 0) == before:
            if time.monotonic() > deadline:
                raise InputError("It did not finish. Allow Excel and Python to control each other, and try again.")
            time.sleep(0.5)
        self.host = Excel(self._app)
        # The step KeepQuiet answers with the messages that were collected since it was last taken.
        return take_step(self._app, "KeepQuiet")


def inside(app: Any, only: Sequence[str] = ()) -> Iterator[CheckResult]:
    """Yield the result of each step that is tried in a running Excel. `only` has the starts of the names to run."""
    if not install.is_mac():  # on Windows, an Excel that a program starts loads no add-ins
        app.books.open(str(install.addin_path()))
    excel, missing = Excel(app), []
    yield CheckResult(f"It runs the add-in's macros: {excel.do('DescribeExcel')}.")
    for button in () if install.is_mac() else BUTTONS.values():
        try:
            excel.do("FindImage", button.icon)
        except HostError:
            missing.append(button.icon)
    if missing:  # a button without one still works
        yield CheckResult(f"It gave no image for {', '.join(missing)}.")
    yield from acceptance.run(_ExcelDesk(app), only)
    if not install.is_mac():
        yield acceptance.tried("A formula in a saved workbook calculates", partial(_calculates_on_opening, app))


def _calculates_on_opening(app: Any) -> None:
    """Check that a formula gives the same value after its workbook is saved and opened again.

    A slow function is used, since only those wait while the function wizard is open.
    """
    excel, tab = Excel(app), "Trial"
    excel.new_workbook(tab)
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        try:
            paint(excel, model_workbook.new_book(acceptance.small_inputs()))
            excel.enter(Area(tab, 0, 0), '=MORT_COMPARE(Deaths, Exposures, "ap")')
            before = excel.read(tab)
            excel.save_and_reopen(Path(folder, "xlmort-trial.xlsx"))
            if (after := excel.read(tab)) != before:
                raise InputError(f"Once it was opened again, it showed {quoted(after[0][0])}.")
        finally:
            excel.close_workbook()

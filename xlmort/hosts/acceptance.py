"""The steps by which `xlmort doctor` tries the add-in inside a spreadsheet program, the same in Excel and in Calc.

They work only on workbooks of their own, made from the built-in sample, and compare what they find with Python's.

A button is pressed by its tag: its name, and perhaps a choice, as in "new_model.tour".
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from time import monotonic
from typing import Protocol

from xlmort.functions import FUNCTIONS
from xlmort.hosts.buttons.catalogue import BUTTONS
from xlmort.hosts.live.host import Host
from xlmort.hosts.live.paint import paint, stored_rows
from xlmort.jobs import tabulate
from xlmort.jobs.inputs import Inputs
from xlmort.jobs.projection import pipeline
from xlmort.jobs.study.study import study_of
from xlmort.messages import InputError, quoted
from xlmort.options.analysis_tabs import ANALYSES, ONLY_FOR
from xlmort.options.reading import read_options
from xlmort.reading.cells import Cell, as_range, tidy_rows
from xlmort.reading.sample import sample
from xlmort.workbooks import model_workbook, sample_lives
from xlmort.workbooks.layout.page import Area, Style, Tab, WorkbookLayout
from xlmort.workbooks.results import results
from xlmort.workbooks.tabs import analyses, experience, review, settings
from xlmort.workbooks.templates import TEMPLATES

_TRIAL_TAB = "Trial"
_SMALL = (
    "sex=female; ages=60-89; years=1993-2012; omega=100; simulations=400; refits=4; origins=2; horizon=2; "
    "compare=lc, apc"
)
_LIVES = 600  # whose deaths are enough for a graduation of each sex
# The analyses that have a button of their own, with its tag. The others are choices of the button more_analyses.
_BY_BUTTON = {"intervals": "intervals", "comparison": "compare_models", "back_test": "back_test"}


@dataclass(frozen=True)
class CheckResult:
    """The result of one of the doctor's checks. `fault` is empty if it passed."""

    name: str
    fault: str = ""
    seconds: float = 0.0


class Desk(Protocol):
    """A spreadsheet program that nobody is using."""

    has_formulas: bool

    @property
    def host(self) -> Host:
        """Return the host on the workbook in front."""

    def press(self, tag: str) -> str:
        """Press a button, and return its message."""


def run(desk: Desk, only: Sequence[str] = ()) -> Iterator[CheckResult]:
    """Yield each step's result. One that fails does not stop the others. `only` has the starts of the names to run."""
    for name, work in _steps(desk):
        if not only or name.startswith(tuple(only)):
            yield tried(name, work)


def tried(name: str, work: Callable[[], object]) -> CheckResult:
    """Do the work, and return its result: how long it took, and any error as the fault."""
    start, fault = monotonic(), ""
    try:
        work()
    except Exception as error:  # COM and AppleScript each have their own
        fault = str(error) or type(error).__name__
    return CheckResult(name, fault, monotonic() - start)


def _steps(desk: Desk) -> Iterator[tuple[str, Callable[[], object]]]:
    """Yield each step's name, and a function that raises an error if the step fails."""
    tour = cache(TEMPLATES["tour"].book)
    yield "Button new_model.tour", lambda: _check_opens(desk, "new_model.tour", tour(), close=False)
    for name in FUNCTIONS if desk.has_formulas else ():
        yield f"Function {name}", partial(_check_calculates, desk, name, tour)
    yield "Closing the tour", lambda: desk.host.close_workbook()
    for template in TEMPLATES.values():
        if template.name != "tour":
            tag = f"new_model.{template.name}"
            yield f"Button {tag}", partial(lambda tag, book: _check_opens(desk, tag, book()), tag, template.book)
    yield "Button help", lambda: _check_opens(desk, "help", WorkbookLayout((Tab("Buttons", ""),), {}))
    yield "A small model", partial(_open_small_model, desk)
    yield "Button refresh", lambda: _check_writes(desk, "refresh", results(small_inputs()).tabs)
    yield (
        "Button experience_study",
        lambda: _check_writes(desk, "experience_study", [experience.tab(study_of(small_inputs()))]),
    )
    yield "Button check_data", lambda: _check_writes(desk, "check_data", [Tab("Data check", "")])
    if desk.has_formulas:
        for n, name in enumerate(FUNCTIONS):
            yield f"Button insert_function.{name}", partial(_check_inserts, desk, name, f"{_TRIAL_TAB} {n}")
        for tag, expected in (("size_formula", ""), ("explain_error", "MORT_APC works"), ("repair_links", "Nothing")):
            yield f"Button {tag}", partial(_press_on_a_formula, desk, tag, expected)
        yield "Button review_formulas", lambda: _check_writes(desk, "review_formulas", [Tab(review.NAME, "")])
    for analysis in ANALYSES:
        tag = _BY_BUTTON.get(analysis) or BUTTONS["more_analyses"].tag(analysis)
        yield f"Button {tag}", partial(_check_analysis, desk, tag, analysis)
    yield "Closing the small model", lambda: desk.host.close_workbook()


@cache
def small_inputs(model: str = "apc") -> Inputs:
    """Return a part of the sample, with settings that make every analysis quick."""
    options = read_options(as_range(f"{_SMALL}; model={model}", "options"))
    data = pipeline.read(sample("deaths"), sample("exposures"), options)
    deaths, exposures = (
        as_range(tabulate.grid(name, data.ages, data.years, values), name)
        for name, values in (("deaths", data.deaths), ("exposures", data.exposures))
    )
    return Inputs(options, deaths, exposures, lives=sample_lives.lives(_LIVES))


def _open_small_model(desk: Desk) -> None:
    trial_tab = Tab(_TRIAL_TAB, "#000000")
    trial_tab.put(0, 0, [["xlmort doctor"]], Style())
    desk.host.new_workbook(_TRIAL_TAB)
    paint(desk.host, model_workbook.new_book(small_inputs(), trial_tab))


def _press(desk: Desk, tag: str, expected: str = "") -> None:
    """Press a button, and check that its message starts with `expected`.

    If `expected` is empty, the button must show a warning or nothing.
    """
    message = desk.press(tag)
    if not message.startswith(expected) or (message and not expected and not message.startswith("Warning")):
        raise InputError(f"It said: {message}" if message else "It said nothing.")


def _check_opens(desk: Desk, tag: str, book: WorkbookLayout, close: bool = True) -> None:
    """Check that a button opens a workbook with the book's tabs. Values are compared on tabs without formulas."""
    _press(desk, tag)
    try:
        for tab in book.tabs:
            _check_tab(desk.host, tab, with_values=not tab.formulas)
    finally:
        if close and desk.host.tabs():
            desk.host.close_workbook()


def _check_calculates(desk: Desk, name: str, tour: Callable[[], WorkbookLayout]) -> None:
    """Check a function by its tab in the tour, which must be the workbook in front."""
    _check_tab(desk.host, next(tab for tab in tour().tabs if tab.name == name))


def _check_writes(desk: Desk, tag: str, tabs: Sequence[Tab]) -> None:
    _press(desk, tag)
    for tab in tabs:
        _check_tab(desk.host, tab)


def _check_analysis(desk: Desk, tag: str, analysis: str) -> None:
    """Check an analysis's button. If the analysis is only for one model, the settings name that model meanwhile."""
    inputs = small_inputs(ONLY_FOR.get(analysis, "apc"))
    if analysis in ONLY_FOR:
        paint(desk.host, WorkbookLayout((settings.tab(inputs),), {}))
    try:
        _check_writes(desk, tag, [analyses.tab_of_each_sex(analysis, inputs)])
    finally:
        if analysis in ONLY_FOR:
            paint(desk.host, WorkbookLayout((settings.tab(small_inputs()),), {}))


def _check_inserts(desk: Desk, name: str, tab: str) -> None:
    """Check that Insert function gives a value. An example that would open a dialog is passed over."""
    example = FUNCTIONS[name].example_call
    if not FUNCTIONS[name].needs_choice and all(desk.host.defined(defined.name) for defined in example.names):
        desk.host.add_tab(tab, len(desk.host.tabs()))
        desk.host.select(Area(tab, 0, 0))
        _press(desk, f"insert_function.{name}")
        cells = [cell for row in tidy_rows(desk.host.read(tab)) for cell in row]
        if not cells or str(cells[0]).startswith(("#", "Err:")):
            raise InputError(f"It left {quoted(cells[0]) if cells else 'nothing'} in the cell.")


def _press_on_a_formula(desk: Desk, tag: str, expected: str) -> None:
    cell = Area(_TRIAL_TAB, 2, 0)
    desk.host.select(cell)
    if not desk.host.selection().formula:
        desk.host.enter(cell, "=MORT_APC(Deaths, Exposures)")
    _press(desk, tag, expected)


def _check_tab(host: Host, tab: Tab, with_values: bool = True) -> None:
    """Check that the tab is there, with its values, its names, its charts and its formats."""
    if tab.name not in [present.name for present in host.tabs()]:
        raise InputError(f"There is no tab {tab.name}.")
    # A step passes an empty Tab where it only checks that the tab exists.
    if not tab.blocks:
        return
    if with_values:
        _compare(tab.name, host.read(tab.name), stored_rows(tab))
    for name, area in tab.names.items():
        if area and not host.defined(name).endswith(area.address):
            raise InputError(f"The name {name} is {quoted(host.defined(name))}, and not {area.reference}.")
    _check_formats(host, tab)


def _check_formats(host: Host, tab: Tab) -> None:
    """Check a tab's number of charts, and the format of a cell in its first block and in its last block of numbers."""
    filled = [block for block in tab.blocks if block.area.height and block.area.width]
    numbers = [block for block in filled if block.style.number_format not in ("General", "0", "@")]
    for sampled in (*filled[:1], *numbers[-1:]):
        cell = Area(tab.name, sampled.area.bottom, sampled.area.right)
        block = next(styled for styled in reversed(filled) if _covers(styled.area, cell))  # the last style wins
        charts, is_bold, has_format = host.appearance(cell)
        if charts != len(tab.charts):
            raise InputError(f"The tab {tab.name} has {charts} charts, and should have {len(tab.charts)}.")
        if is_bold != block.style.bold or (block in numbers and not has_format):
            raise InputError(f"{cell.reference} has not got its format.")


def _covers(area: Area, cell: Area) -> bool:
    return area.top <= cell.top <= area.bottom and area.left <= cell.left <= area.right


def _compare(tab: str, shown_rows: Sequence[Sequence[object]], expected: Sequence[Sequence[Cell]]) -> None:
    """Raise an InputError if a tab's cells differ from those that Python gives, by more than rounding."""
    shown_cells, due_cells = ([cell for row in tidy_rows(rows) for cell in row] for rows in (shown_rows, expected))
    for shown, due in zip(shown_cells, due_cells, strict=False):
        # `stored_rows` gives a truth value as text, whereas a formula's cell holds it as a truth value or a number.
        due = {"True": 1.0, "False": 0.0}.get(due, due) if isinstance(due, str) and not isinstance(shown, str) else due
        is_near = (
            isinstance(shown, float) and isinstance(due, float) and math.isclose(shown, due, rel_tol=1e-9, abs_tol=1e-8)
        )
        if not (is_near or shown == due):
            # Beside #VALUE!, the longest text on the tab is quoted as the likely cause.
            cause = (
                max((cell for cell in shown_cells if isinstance(cell, str)), key=len, default="")
                if shown == "#VALUE!"
                else ""
            )
            raise InputError(f"The tab {tab} has {quoted(shown)} where Python gives {quoted(due)}. {cause}".strip())
    if len(shown_cells) != len(due_cells):
        raise InputError(f"The tab {tab} has {len(shown_cells)} cells where Python gives {len(due_cells)}.")

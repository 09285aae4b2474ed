"""Excel's side of `Host`, which describes each method.

Values cross in blocks, through xlwings. The rest is done by the add-in's VBA, which is the same on Windows
and macOS, while Python's two ways into Excel are not.
"""

import sys
import textwrap
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import Any

from xlmort.hosts.excel.sources import NAME
from xlmort.hosts.excel.values import error_text
from xlmort.hosts.excel.windows import local_path
from xlmort.hosts.live.host import HostError, Run, Selection, TabState
from xlmort.messages import counted
from xlmort.reading.cells.look import Look
from xlmort.workbooks.layout.page import Area, CellBlock, Chart, Fold, HeatMap, PlacedChart, Tab

_LONGEST_MESSAGE = 1000  # characters that VBA's message box shows
_POINTS = 0.75  # to a pixel


def run_macro(app: Any, name: str, *arguments: object) -> object:
    """Run one of the add-in's macros, and return its result."""
    macro = f"'{NAME}'!{name}"
    if sys.platform == "darwin":  # xlwings would give up after a minute, as while a dialog is open
        return app.api.run_VB_macro(
            macro, timeout=-1, **{f"arg{n}": argument for n, argument in enumerate(arguments, 1)}
        )
    return app.macro(macro)(*arguments)


def take_step(app: Any, step: str, *arguments: str | float | bool, book: str = "") -> str:
    """Have the add-in's VBA do a named step, and return its answer. A refusal raises a HostError.

    Without a workbook, the request is one that the add-ins of all releases understand.
    """
    try:
        answer = str(run_macro(app, "XlmortDo", f"{step}/{book}" if book else step, *arguments))
    except Exception as error:  # the macro was not reached. COM and AppleScript each have their own errors.
        answer = f"-{error}"
    # The VBA starts its answer with + if the step was done, and with - if the rest is an error message.
    if not answer.startswith("+"):
        place = f" of {book}" if book else ""
        raise HostError(f"At the step {step}{place}, Excel said: {answer[1:]}")
    return answer[1:]


class Excel:
    def __init__(self, app: Any) -> None:
        self._app = app
        self._book = take_step(app, "UseActiveWorkbook")

    def do(self, step: str, *arguments: str | float | bool) -> str:
        return take_step(self._app, step, *arguments, book=self._book)

    def _lines(self, method: str, *arguments: str) -> list[str]:
        """Do a step that answers with a list, and return its lines. Each ends in a newline, and / parts its fields."""
        return self.do(method, *arguments).split("\n")[:-1]

    def tell(self, text: str, is_error: bool) -> None:
        for part in textwrap.wrap(text, _LONGEST_MESSAGE, replace_whitespace=False):
            take_step(self._app, "Tell", part, is_error)

    def ask(self, question: str) -> bool:
        return take_step(self._app, "Ask", question) == "1"

    def pick_file(self, title: str) -> str:
        return local_path(take_step(self._app, "PickFile", title))

    def pick_destination(self, title: str, suggested: str) -> str:
        return local_path(take_step(self._app, "PickDestination", title, suggested))

    def is_open(self, path: str) -> bool:
        # By name, as a synchronised workbook's path is a URL.
        return take_step(self._app, "IsOpen", Path(path).name) == "1"

    def progress(self, text: str) -> None:
        with suppress(Exception):  # COM and AppleScript each have their own. No result depends on the status bar.
            self._app.status_bar = f"xlmort: {text}" if text else False

    def is_stopped(self) -> bool:
        return take_step(self._app, "IsStopped") == "1"

    def new_workbook(self, tab: str) -> None:
        self._book = take_step(self._app, "NewWorkbook", tab)

    def tabs(self) -> list[TabState]:
        facts = (line.split("/", 2) for line in self._lines("ListTabs"))
        return [TabState(name, is_protected == "1", mark) for name, is_protected, mark in facts]

    def is_locked(self) -> bool:
        return self.do("IsLocked") == "1"

    def read(self, tab: str) -> list[list[object]]:
        self.do("CatchUp", tab)
        used = self._app.books[self._book].sheets[tab].range(self.do("UsedAddress", tab))
        rows: list[list[object]] = used.options(ndim=2).value
        if any(isinstance(cell, Decimal) for row in rows for cell in row):
            # COM has rounded the cells in a currency format to four places. Value2 has not, but it has no dates.
            exact = used.api.Value2 if used.size > 1 else [[used.api.Value2]]
            rows = [
                [
                    unrounded if isinstance(rounded, Decimal) else rounded
                    for rounded, unrounded in zip(*pair, strict=True)
                ]
                for pair in zip(rows, exact, strict=True)
            ]
        for line in self._lines("ListErrors", tab):  # xlwings gives them as blanks, or on a Mac fails
            row, column, number = map(int, line.split("/"))
            rows[row - 1][column - 1] = error_text(number)
        return rows

    def look(self, tab: str) -> Look:
        merged = (map(int, line.split("/")) for line in self._lines("ListMerged", tab))
        runs = (map(int, line.split("/")) for line in self._lines("ListHiddenRows", tab))
        hidden = [row - 1 for first, last in runs for row in range(first, last + 1)]
        return Look([(row - 1, column - 1, height) for row, column, height in merged], hidden)

    def defined(self, name: str) -> str:
        return self.do("Defined", name)

    def define(self, name: str, target: Area | int | None) -> None:
        formula = "NA()" if target is None else target.reference if isinstance(target, Area) else target
        self.do("Define", name, f"={formula}", isinstance(target, int))

    def hold(self) -> None:
        self.do("Hold")

    def release(self) -> None:
        take_step(self._app, "Restore")

    def add_tab(self, name: str, position: int) -> None:
        self.do("AddTab", name, position)

    def remove_tab(self, name: str) -> None:
        self.do("RemoveTab", name)

    def mark(self, tab: str) -> None:
        self.do("MarkTab", tab)

    def clear(self, tab: str) -> None:
        self.do("Look.ClearTab", tab)

    def write(self, tab: str, rows: Sequence[Sequence[float | str]]) -> None:
        # Excel reads a text as if it were typed, unless an apostrophe comes first.
        guarded = [[f"'{cell}" if cell and isinstance(cell, str) else cell for cell in row] for row in rows]
        try:
            self._app.books[self._book].sheets[tab].range("A1").value = guarded
        except Exception as error:  # COM and AppleScript each have their own
            raise HostError(f"As the tab {tab} was written, Excel said: {error}") from error

    def keep_written(self) -> None:
        """Do nothing, as the VBA clears no tab when Python stops."""

    def undecorate(self, tab: str) -> None:
        self.do("Look.Undecorate", tab)

    def size_columns(self, tab: str, widths: Sequence[Run]) -> None:
        for first, last, characters in widths:
            self.do("Look.SizeColumns", tab, Area(tab, 0, first, 1, last - first + 1).address, characters)

    def size_rows(self, tab: str, heights: Sequence[Run]) -> None:
        for first, last, points in heights:
            self.do("Look.SizeRows", tab, Area(tab, first, 0, last - first + 1).address, points)

    def set_view(self, tab: Tab) -> None:
        self.do("Look.SetView", tab.name, tab.colour, tab.gridlines, *tab.frozen)

    def set_style(self, block: CellBlock) -> None:
        style = block.style
        font = (style.size, style.bold, style.colour)
        frame = (style.fill or "", style.align or "", style.wrap, style.border or "", block.merged)
        self.do("Look.SetStyle", *_at(block.area), style.number_format, *font, *frame)

    def add_drop_down(self, area: Area, choices: Sequence[str]) -> None:
        self.do("Look.AddDropDown", *_at(area), ",".join(choices))

    def add_heat_map(self, heat_map: HeatMap) -> None:
        low, middle, high = heat_map.stops
        self.do("Look.AddHeatMap", *_at(heat_map.area), *low, *middle, *high)

    def add_chart(self, tab: str, placed: PlacedChart) -> None:
        corner = Area(tab, placed.row, placed.column)
        box = [_POINTS * pixels for pixels in (placed.shift, placed.width, placed.height)]
        try:
            self.do("Look.AddChart", *_at(corner), *box, placed.chart.bars or "")
            self._fill_chart(placed.chart)
        except HostError:
            with suppress(HostError):  # the first refusal is the one to report
                self.do("Look.DropChart")
            raise

    def _fill_chart(self, chart: Chart) -> None:
        for series in chart.series:
            self.do("Look.AddSeries", series.name, series.x.reference, series.y.reference, series.colour, series.line)
        # A bar chart has only one scale to set, as its other axis holds the names of the bars.
        for is_upright, scale in [(True, chart.y)] if chart.bars else [(False, chart.x), (True, chart.y)]:
            limits = ["" if limit is None else float(limit) for limit in (scale.low, scale.high, scale.step)]
            self.do("Look.SetAxis", is_upright, scale.title, scale.number_format, scale.logarithmic, *limits)
        if chart.bars:
            self.do("Look.SetBarNames")
        shown = "".join(str(int(series.in_legend)) for series in chart.series)  # such as "101": a digit for each series
        self.do("Look.FinishChart", chart.title, shown if len(shown) > 1 else "")

    def fold_rows(self, tab: str, fold: Fold) -> None:
        rows = Area(tab, fold.first, 0, fold.last - fold.first + 1)
        self.do("Look.FoldRows", *_at(rows), fold.is_closed)

    def set_printing(self, tab: Tab) -> None:
        printed = tab.printed.address if tab.printed else ""
        self.do("Look.SetPrinting", tab.name, tab.landscape, tab.pages_wide, tab.is_one_page, *tab.frozen, printed)
        for row in tab.page_breaks:
            self.do("Look.BreakPage", tab.name, row + 1)

    def show(self, tab: str) -> None:
        self.do("ShowTab", tab)

    def selection(self) -> Selection:
        return _selection_from(self.do("Selected"))

    def selected_text(self) -> str:
        return self.do("SelectedText")

    def formulas(self, tab: str) -> list[Selection]:
        return list(dict.fromkeys(map(_selection_from, self._lines("ListFormulas", tab))))

    def recalculate(self, area: Area) -> None:
        self.do("Recalculate", *_at(area))

    def count_filled(self, area: Area) -> int:
        return int(self.do("CountFilled", *_at(area)))

    def enter(self, area: Area, formula: str) -> None:
        self.do("EnterFormula", *_at(area), formula)

    def erase(self, area: Area) -> None:
        self.do("EraseFormula", *_at(area))

    def blocking_cell(self, area: Area) -> str:
        return ""  # Excel passes error values on to the function

    def open_wizard(self, function: str) -> None:
        self.do("OpenWizard", function)

    def select(self, area: Area) -> None:
        self.do("SelectCell", *_at(area))

    def close_workbook(self) -> None:
        self.do("CloseWorkbook")
        self._book = take_step(self._app, "UseActiveWorkbook")

    def save_and_reopen(self, path: Path) -> None:
        self.do("SaveAndReopen", str(path))
        self._book = take_step(self._app, "UseActiveWorkbook")

    def appearance(self, cell: Area) -> tuple[int, bool, bool]:
        charts, is_bold, has_format = map(int, self.do("Appearance", *_at(cell)).split("/"))
        return charts, bool(is_bold), bool(has_format)

    def repair(self) -> int:
        mended, *refused = self._lines("Repair")
        if refused:
            raise HostError(
                "\n".join([f"Made {counted(int(mended), 'repair')}, but these are as they were.", *refused])
            )
        return int(mended)


def _at(area: Area) -> tuple[str, str]:
    return area.tab, area.address


def _selection_from(text: str) -> Selection:
    """Return the selection that the VBA describes as tab/top/left/height/width/formula, counting from 1."""
    tab, *numbers, formula = text.split("/", 5)
    top, left, height, width = map(int, numbers)
    return Selection(Area(tab, top - 1, left - 1, height, width), formula)

"""What a button needs of the spreadsheet program, or "host".

The workbook is the one in front, or the last that was made.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from xlmort.messages import InputError
from xlmort.reading.cells.look import Look
from xlmort.workbooks.layout.page import Area, CellBlock, Fold, HeatMap, PlacedChart, Tab

Run = tuple[int, int, float]  # the first and last of some rows or columns, and their size


class HostError(RuntimeError):
    """The spreadsheet program refused a step. The message is its own."""


@dataclass(frozen=True)
class TabState:
    """A tab of the open workbook."""

    name: str
    is_protected: bool
    mark: str  # the formula of the hidden name that marks a result tab, such as ="Summary"; or empty

    @property
    def is_own(self) -> bool:
        """Whether xlmort wrote it as a result tab, and it still has the name that it was given."""
        return self.mark.lstrip("=") == f'"{self.name}"'


@dataclass(frozen=True)
class Selection:
    """A cell's formula, with the cells that it fills."""

    area: Area  # all the cells that the formula fills
    formula: str  # empty where the cell has none


class Host(Protocol):
    """The steps that Excel and Calc both carry out for a button."""

    def tell(self, text: str, is_error: bool) -> None: ...

    def ask(self, question: str) -> bool: ...

    def pick_file(self, title: str) -> str:
        """Return the file that the user picks to read, or empty text if the user cancels."""

    def pick_destination(self, title: str, suggested: str) -> str:
        """Return the file that the user picks to write, which may exist; or empty text if the user cancels."""

    def is_open(self, path: str) -> bool:
        """Return whether the file is that of an open workbook."""

    def progress(self, text: str) -> None:
        """Show a text in the status bar. Empty text gives the bar back."""

    def is_stopped(self) -> bool:
        """Return whether the user has pressed Esc."""

    def new_workbook(self, tab: str) -> None:
        """Open a workbook with that one tab."""

    def tabs(self) -> list[TabState]:
        """Return the workbook's tabs, or none where no workbook is open."""

    def is_locked(self) -> bool:
        """Return whether the workbook is protected, so that no tab can be added."""

    def read(self, tab: str) -> Sequence[Sequence[object]]:
        """Return a tab's values from A1 to the last used cell.

        Formulas are calculated first. An error value is its text.
        """

    def look(self, tab: str) -> Look:
        """Return the merged cells and the hidden rows in the used part of a tab."""

    def defined(self, name: str) -> str:
        """Return the formula of a name of the whole workbook, or empty text."""

    def define(self, name: str, target: Area | int | None) -> None:
        """Define a name as an area, a number or #N/A, which is None. A number's name is hidden."""

    def hold(self) -> None:
        """Stop redrawing and calculating, until `release` puts the settings back."""

    def release(self) -> None: ...

    def add_tab(self, name: str, position: int) -> None: ...

    def remove_tab(self, name: str) -> None: ...

    def mark(self, tab: str) -> None: ...

    def clear(self, tab: str) -> None:
        """Clear a tab's cells of their values and formats. References to the tab stay as they are."""

    def write(self, tab: str, rows: Sequence[Sequence[float | str]]) -> None:
        """Write the rows from A1, in one block. Text stays text, and empty text is a blank."""

    def keep_written(self) -> None:
        """Note that the cleared tabs are whole again, so that they are kept even if xlmort stops now."""

    def undecorate(self, tab: str) -> None:
        """Remove a tab's charts and folds, and give its rows their usual height."""

    def size_columns(self, tab: str, widths: Sequence[Run]) -> None:
        """Set the widths of columns, in characters."""

    def size_rows(self, tab: str, heights: Sequence[Run]) -> None:
        """Set the heights of rows, in points."""

    def set_view(self, tab: Tab) -> None:
        """Set a tab's colour, its gridlines and its frozen headings."""

    def set_style(self, block: CellBlock) -> None: ...

    def add_drop_down(self, area: Area, choices: Sequence[str]) -> None: ...

    def add_heat_map(self, heat_map: HeatMap) -> None: ...

    def add_chart(self, tab: str, placed: PlacedChart) -> None:
        """Draw a chart. If any part of it is refused, none of it is left."""

    def fold_rows(self, tab: str, fold: Fold) -> None: ...

    def set_printing(self, tab: Tab) -> None: ...

    def show(self, tab: str) -> None: ...

    def selection(self) -> Selection: ...

    def selected_text(self) -> str:
        """Return what the selected cell shows."""

    def formulas(self, tab: str) -> list[Selection]:
        """Return a tab's formulas that mention MORT_."""

    def recalculate(self, area: Area) -> None:
        """Calculate one formula again."""

    def count_filled(self, area: Area) -> int: ...

    def enter(self, area: Area, formula: str) -> None:
        """Enter a formula, written as `selection` gives it, or with commas between its arguments."""

    def erase(self, area: Area) -> None: ...

    def blocking_cell(self, area: Area) -> str:
        """Return a cell whose error value kept the host from calling the function, or empty text."""

    def open_wizard(self, function: str) -> None: ...

    def repair(self) -> int:
        """Mend the workbook's links to the add-in and its formulas, and return how many were mended."""

    # The rest are for `xlmort doctor` alone.

    def select(self, area: Area) -> None: ...

    def close_workbook(self) -> None:
        """Close the workbook without saving."""

    def appearance(self, cell: Area) -> tuple[int, bool, bool]:
        """Return the number of charts on a cell's tab, whether the cell is bold, and whether it has a number format."""


def open_tabs(host: Host) -> list[TabState]:
    """Return the workbook's tabs, or raise an error if no workbook is open."""
    if tabs := host.tabs():
        return tabs
    raise InputError("No workbook is open for editing. Open one and enable editing, or press New model.")

"""Writes the labelled steps of a calculation: along one row for a quote, or down a tab for the Calculator."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from xlmort.workbooks.basis.formula import IF, Formula, Operand, Reference, put
from xlmort.workbooks.layout import house_style
from xlmort.workbooks.layout.page import Tab

SIX_PLACES, WHOLE, ANY, MONEY, DAY_FORMAT = "0.000000", "0", "General", "#,##0.00", "yyyy-mm-dd"
INDENTED = 'General;-General;General;"  "@'  # keeps a text clear of the number at its left


@dataclass
class Steps:
    """The place of the next step. A step has a label, and one cell or a series of cells that runs across."""

    page: Tab
    row: int
    column: int
    header_row: int | None = None  # with one, the steps run along the row. Without, each has a row of its own.
    has_labels: bool = True  # of many rows under one header, only the first writes it
    only_if: Formula | None = None  # while this is false, the steps of one cell stay blank

    def one(self, label: str, content: "Operand | None", number_format: str = SIX_PLACES) -> Reference:
        """Write a step of one cell, and return a reference to it."""
        if self.only_if and isinstance(content, Formula):
            content = IF(self.only_if, content, "")
        return self.series(label, [content], number_format)[0]

    def series(
        self, label: str, contents: "Sequence[Operand | None]", number_format: str = SIX_PLACES
    ) -> list[Reference]:
        """Write a step of several cells. The label may have {} for a cell's number, which counts from 0."""
        return self.recursion(label, len(contents), lambda number, _earlier: contents[number], number_format)

    def recursion(
        self,
        label: str,
        count: int,
        content: Callable[[int, list[Reference]], "Operand | None"],
        number_format: str = SIX_PLACES,
    ) -> list[Reference]:
        """Write a series in which `content` makes each cell from its number and the cells before it."""
        cells: list[Reference] = []
        style = house_style.number(number_format)
        for number in range(count):
            cells.append(put(self.page, self.row, self.column + number, content(number, cells), style))
        if self.header_row is None:
            self.page.put(self.row, self.column - 1, [[label.replace("{}", "0, 1, 2...")]], house_style.TEXT)
            self.row += 1
            return cells
        if self.has_labels:
            labels = [label.replace("{}", str(number)) for number in range(count)]
            self.page.put(self.header_row, self.column, [[*labels]], house_style.TALL_HEADER)
        self.column += count
        return cells

    def section(self, title: str) -> None:
        """Start a new part of a tab whose steps run down it."""
        self.page.put(self.row + 1, self.column - 1, [[title]], house_style.SECTION)
        self.row, self.only_if = self.row + 2, None

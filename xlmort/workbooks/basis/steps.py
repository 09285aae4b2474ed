"""Where the steps of a price are written: along one row for a quote, or down a tab for the Calculator."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlmort.workbooks.basis.formula import IF, Operand, Placed, Term, put
from xlmort.workbooks.layout import house_style
from xlmort.workbooks.layout.page import Tab

SHARE = "0.000000"


@dataclass
class Steps:
    """Each step has a label, and one cell or a run of them. After `only_if`, they stay blank while that is false."""

    page: Tab
    row: int
    column: int
    header_row: int | None = None  # with one, the steps run along the row. Without, each has a row of its own.
    has_labels: bool = True
    only_if: Term | None = None

    def one(self, label: str, content: "Operand | None", number_format: str = SHARE) -> Placed:
        return self.run(label, 1, lambda _n, _before: content, number_format)[0]

    def run(
        self,
        label: str,
        count: int,
        content: Callable[[int, list[Placed]], "Operand | None"],
        number_format: str = SHARE,
    ) -> list[Placed]:
        """`content` takes a cell's number, from 0, and the cells before it. A label may have {} for that number."""
        cells: list[Placed] = []
        for n in range(count):
            formula = content(n, cells)
            if self.only_if and isinstance(formula, Term):
                formula = IF(self.only_if, formula, "")
            cells.append(put(self.page, self.row, self.column + n, formula, house_style.number(number_format)))
        if self.header_row is None:
            self.page.put(self.row, self.column - 1, [[label.format("0, 1, 2...")]], house_style.TEXT)
            self.row += 1
        else:
            if self.has_labels:
                labels = [label.format(n) for n in range(count)]
                self.page.put(self.header_row, self.column, [[*labels]], house_style.TALL_HEADER)
            self.column += count
        return cells

    def each(self, label: str, formulas: Sequence[Operand], number_format: str = SHARE) -> list[Placed]:
        return self.run(label, len(formulas), lambda n, _before: formulas[n], number_format)


def across(cells: Sequence[Placed], is_fixed: bool = False) -> Term:
    """The range of neighbouring cells in a row. Unless it is fixed, it moves when a formula is filled down."""
    reference = replace(cells[0].area, width=len(cells)).reference
    return Term(reference if is_fixed else reference.replace("$", ""), np.array([cell.value for cell in cells]))

"""The tab Survivors, which the quotes read: each table's cohorts on the basis's date, with its adjustments."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xlmort.jobs.named_tables import NamedTable
from xlmort.messages import InputError
from xlmort.reading.cells import Rows
from xlmort.valuation.survival import BasisOptions, diagonal
from xlmort.workbooks.basis.formula import Term
from xlmort.workbooks.layout import house_style
from xlmort.workbooks.layout.page import Tab

NAME = "Survivors"


@dataclass(frozen=True)
class Survivors:
    cells: Term  # two rows for each age of each table, and a column for each year. A row that the table lacks is 0.
    first_rows: list[int]  # of each table


def tab(tables: Sequence[NamedTable], year: float, basis: BasisOptions, years: int) -> tuple[Tab, Survivors]:
    rows: Rows = [["table", "age", "cohort", *range(years + 2)]]
    first_rows = []
    for named in tables:
        first_rows.append(len(rows))
        for age in named.table.ages.tolist():
            for lag, which in enumerate(("own", "older")):
                try:
                    survivors = diagonal(named.table, age, year, basis, math.inf, lag).survivors
                    values = survivors[survivors > 0].tolist()
                except InputError:  # the table does not follow that cohort to its end
                    values = []
                rows.append([named.name, age, which, *values, *[None] * (years + 2 - len(values))])
    page = Tab(NAME, house_style.GREY, widths=[20, 6, 8, *[9] * (years + 2)], frozen=(house_style.HEADER_ROW + 1, 3))
    house_style.heading(
        page,
        "Survivors for the quotes",
        "Out of 1 at each whole age, after so many years, from the tables on the effective date. These are values.",
        "A life between two birthdays is a mix of its own cohort and the next older one, as the tab Guide says.",
    )
    styles = [*[house_style.LABEL] * 3, house_style.number("0.000000")]
    body = house_style.table(page, house_style.HEADER_ROW, 0, rows, styles).part(slice(1, None), slice(3, None))
    page.names[NAME] = body
    page.landscape = True
    page.print_first_page()
    return page, Survivors(Term(NAME, np.nan_to_num(np.array([row[3:] for row in rows[1:]], dtype=float))), first_rows)

"""The tab Tables, which has the basis's rate tables one beneath the other, and the facts that formulas need of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xlmort.jobs import tabulate
from xlmort.jobs.named_tables import NamedTable
from xlmort.messages import InputError
from xlmort.reading.cells import Rows
from xlmort.tables.limits import FIRST_YEAR, LAST_YEAR
from xlmort.tables.rates import RateTable
from xlmort.workbooks.basis.formula import IFERROR, SUM, SUMPRODUCT, Formula, fixed_range
from xlmort.workbooks.basis.steps import WHOLE, Steps
from xlmort.workbooks.layout import house_style
from xlmort.workbooks.layout.page import Area, Tab

NAME = "Tables"
_YEARS_A_PAGE = 20


@dataclass(frozen=True)
class Tables:
    """The rates, and ranges with a cell for each table."""

    rates: Formula  # one range that holds all the tables
    checksums: dict[str, Formula]  # by the table's name
    names: Formula
    numbers: Formula  # from 1
    first_rows: Formula  # within `rates`
    first_ages: Formula
    last_ages: Formula
    closing_ages: Formula  # the first at which q is 1 in every year
    first_years: Formula
    last_years: Formula
    widths: Formula
    are_select: Formula  # 1 for a table whose columns are the years since selection
    years_of_life: int  # the most in any table
    closes_unevenly: bool  # some table has a q of 1 before its closing age

    def number_of(self, name: Formula) -> Formula:
        """Return the number of the named table, or 0 for a name that no table has."""
        return IFERROR(SUMPRODUCT(self.names.equals(name) * self.numbers), 0)


def tab(named_tables: Sequence[NamedTable], steps: Steps) -> tuple[Tab, Tables]:
    """Return the tab, with its tables as formulas see them. The facts about each table are written to `steps`."""
    grids = [_labelled_rates(named) for named in named_tables]
    width = max(len(grid[0]) - 1 for grid in grids)
    page = Tab(NAME, house_style.GREY, widths=[6, *[10] * width], frozen=(0, 1), landscape=True)
    page.pages_wide = math.ceil(width / _YEARS_A_PAGE)
    house_style.heading(page, "Rate tables", "Each has q, the probability of dying within the year, by age.")
    areas, row = [], 3
    for number, (named, grid) in enumerate(zip(named_tables, grids, strict=True), 1):
        page.put(row, 0, [[f"Table {number}: {named.name}"]], house_style.SECTION)
        labelled = house_style.table(page, row + 1, 0, grid, [house_style.LABEL, house_style.number("0.000000")])
        areas.append(labelled.part(slice(1, None), slice(1, None)))
        page.names[f"Rates_{number}"] = areas[-1]
        row = labelled.bottom + 2
        page.page_breaks.append(row)
    every_table = Area(NAME, areas[0].top, 1, areas[-1].bottom - areas[0].top + 1, width)

    def fact(label: str, values: Sequence[str | int]) -> Formula:
        return fixed_range(steps.series(label, values, WHOLE))

    rates = [np.array(grid, dtype=object)[1:, 1:] for grid in grids]  # each (age, column), without its labels
    closing_rows = [int((table_rates == 1).all(axis=1).argmax()) for table_rates in rates]
    ages = [named.table.ages.tolist() for named in named_tables]
    years = [_first_and_last_year(named.table) for named in named_tables]
    steps.section("The tables")
    return page, Tables(
        rates=Formula(every_table.reference, np.array(page.cells(every_table), dtype=object)),
        checksums={named.name: _checksum(page, areas[n]) for n, named in enumerate(named_tables)},
        names=fact("Name", [named.name for named in named_tables]),
        numbers=fact("Number", range(1, len(areas) + 1)),
        first_rows=fact("First row among the rates", [area.top - every_table.top + 1 for area in areas]),
        first_ages=fact("First age", [of_table[0] for of_table in ages]),
        last_ages=fact("Last age", [of_table[-1] for of_table in ages]),
        closing_ages=fact("Age at which q is 1", [ages[n][row] for n, row in enumerate(closing_rows)]),
        first_years=fact("First year", [first for first, _ in years]),
        last_years=fact("Last year", [last for _, last in years]),
        widths=fact("Columns", [area.width for area in areas]),
        are_select=fact("Is a select table", [int(named.table.select is not None) for named in named_tables]),
        years_of_life=max(map(len, ages)),
        closes_unevenly=any((rates[n][:row] == 1).any() for n, row in enumerate(closing_rows)),
    )


def _checksum(page: Tab, table: Area) -> Formula:
    """Return the sum of a table's rates, plus the sum of each rate times the rate at the next age.

    The second sum is there to show a swap of rates, which leaves the first sum as it was.
    """

    def numbers(area: Area) -> Formula:
        cells = [[0.0 if isinstance(cell, str) else cell for cell in row] for row in page.cells(area)]
        return Formula(area.reference, np.array(cells))

    return SUM(numbers(table)) + SUMPRODUCT(numbers(table.part(slice(-1))), numbers(table.part(slice(1, None))))


def _first_and_last_year(table: RateTable) -> tuple[int, int]:
    return (FIRST_YEAR, LAST_YEAR) if table.years is None else (int(table.years[0]), int(table.years[-1]))


def _labelled_rates(named: NamedTable) -> Rows:
    """Return a table with its labels, or refuse one that formulas could not follow to the end of life."""
    table = named.table.whole()
    if table.select_warning:
        raise InputError(table.select_warning)
    is_blank = np.isnan(table.q)
    # A select table's ultimate rates may start at a later age than its select rates, so leading blanks are allowed.
    if table.select is not None:
        is_blank &= np.logical_or.accumulate(~is_blank)
    if is_blank.any():
        age = table.ages[np.argwhere(is_blank)[0, 0]]
        raise InputError(f"The table {named.name} has a blank at age {age}, which formulas would take for 0.")
    if np.any(table.q[-1] != 1):
        raise InputError(f"The table {named.name} stops at age {table.ages[-1]} with q below 1. Set closure and omega.")
    if table.select is None:
        return tabulate.rate_grid(table)
    rows = tabulate.select_rows(table)
    rows[-1][1:] = [1.0] * (len(rows[-1]) - 1)  # at the last age, q is 1 in every column
    # A formula would take a blank for 0, but it does not take a text for 0.
    return [["none" if cell is None else cell for cell in row] for row in rows]

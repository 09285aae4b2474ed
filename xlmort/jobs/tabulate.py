"""Results as rows of cells."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import zip_longest

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.models.interface import Effect
from xlmort.models.weights import NOUNS
from xlmort.numerics.terms import Axis
from xlmort.reading.cells import Cell, Rows
from xlmort.tables.rates import RateTable
from xlmort.valuation.cash_flows import CashFlows
from xlmort.valuation.survival import Life, life_table


def cells(values: Floats | Ints) -> list[Cell]:
    """Return an array as cells, in which NaN becomes a blank."""
    return [None if math.isnan(value) else value for value in values.tolist()]


def headed(header: Sequence[Cell], body: Iterable[Sequence[Cell]]) -> Rows:
    return [list(row) for row in (header, *body)]


def grid(corner: str, ages: Ints, years: Ints, values: Floats | Ints) -> Rows:
    """Return values by (age, year) as rows, with the years along the top and the ages down the side."""
    return [[corner, *years.tolist()], *([age, *cells(row)] for age, row in zip(ages.tolist(), values, strict=True))]


def rate_grid(table: RateTable) -> Rows:
    return by_age("q", table.ages, table.years, table.q)


def columns(named: Sequence[tuple[str, Sequence[Cell]]]) -> Rows:
    """Return headed columns side by side, the shorter ones padded with blanks."""
    return [list(row) for row in zip_longest(*([name, *values] for name, values in named))]


def effect_columns(effects: Sequence[Effect], axis: Axis) -> list[tuple[str, list[Cell]]]:
    """Return a column of the axis' labels and one for each of its effects, or nothing if it has none."""
    on_axis = [effect for effect in effects if effect.axis == axis]
    if not on_axis:
        return []
    return [(NOUNS[axis], cells(on_axis[0].labels)), *((effect.name, cells(effect.values)) for effect in on_axis)]


def by_age(corner: str, ages: Ints, years: Ints | None, values: Floats) -> Rows:
    """Return a grid by age and year, or a single column if the values hold for every year."""
    if years is None:
        return columns([("age", cells(ages)), (corner, cells(values[:, 0]))])
    return grid(corner, ages, years, values)


def select_rows(table: RateTable) -> Rows:
    """Return a select table by attained age, with a column for each duration and one for the ultimate rates."""
    assert table.select is not None
    select = [(f"duration {duration}", cells(column)) for duration, column in enumerate(table.select.T)]
    return columns([("attained age", cells(table.ages)), *select, ("ultimate", cells(table.q[:, 0]))])


def life_table_rows(life: Life, more: Mapping[str, Floats] | None = None) -> Rows:
    years = [] if life.years is None else cells(life.years)
    computed = [(name, cells(values)) for name, values in {**life_table(life), **(more or {})}.items()]
    return columns([("age", cells(life.ages)), ("year", years), *computed])


def flow_rows(flows: CashFlows, year: float | None, *more: tuple[str, list[Cell]]) -> Rows:
    """Return the cash flows of each twelve months, by the year in which they begin, or from 0 if there is no year."""
    years = cells(int(year or 0) + np.arange(len(flows.expected)))
    amounts = (("payments", cells(flows.expected)), ("present value", cells(flows.present)))
    return columns([("year", years), *more, *amounts])

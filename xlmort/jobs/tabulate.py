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
    """An array as cells, in which NaN becomes a blank."""
    return [None if math.isnan(value) else value for value in values.tolist()]


def headed(header: Sequence[Cell], body: Iterable[Sequence[Cell]]) -> Rows:
    return [list(row) for row in (header, *body)]


def grid(corner: str, ages: Ints, years: Ints, values: Floats | Ints) -> Rows:
    return [[corner, *years.tolist()], *([age, *cells(row)] for age, row in zip(ages.tolist(), values, strict=True))]


def rate_grid(table: RateTable) -> Rows:
    return by_age("q", table.ages, table.years, table.q)


def columns(named: Sequence[tuple[str, Sequence[Cell]]]) -> Rows:
    """Headed columns side by side, the shorter ones padded with blanks."""
    return [list(row) for row in zip_longest(*([name, *values] for name, values in named))]


def effect_columns(effects: Sequence[Effect], axis: Axis) -> list[tuple[str, list[Cell]]]:
    """The axis' labels and then its effects; nothing if it has none."""
    own = [effect for effect in effects if effect.axis == axis]
    return [(NOUNS[axis], cells(own[0].labels)), *((e.name, cells(e.values)) for e in own)] if own else []


def by_age(corner: str, ages: Ints, years: Ints | None, values: Floats) -> Rows:
    """A grid, or one column where that holds for every year."""
    if years is None:
        return columns([("age", cells(ages)), (corner, cells(values[:, 0]))])
    return grid(corner, ages, years, values)


def select_rows(table: RateTable) -> Rows:
    """A select table by attained age."""
    assert table.select is not None
    select = [(f"duration {n}", cells(column)) for n, column in enumerate(table.select.T)]
    return columns([("attained age", cells(table.ages)), *select, ("ultimate", cells(table.q[:, 0]))])


def life_table_rows(life: Life, more: Mapping[str, Floats] | None = None) -> Rows:
    years = [] if life.years is None else cells(life.years)
    computed = [(name, cells(values)) for name, values in {**life_table(life), **(more or {})}.items()]
    return columns([("age", cells(life.ages)), ("year", years), *computed])


def flow_rows(flows: CashFlows, year: float | None, *more: tuple[str, list[Cell]]) -> Rows:
    """Cash flows for each twelve months, by the year in which they begin. Without a year, the years count from 0."""
    years = cells(int(year or 0) + np.arange(len(flows.expected)))
    amounts = (("payments", cells(flows.expected)), ("present value", cells(flows.present)))
    return columns([("year", years), *more, *amounts])

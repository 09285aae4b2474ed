"""The rate table: what every model ends in and every valuation starts from."""

from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.data.cells import Range
from xlmort.data.experience import refuse_errors
from xlmort.data.labels import Measure
from xlmort.data.selection import TableOptions, choose_sex, take
from xlmort.data.table import Table, read_table
from xlmort.messages import InputError, Note

_LARGE_IMPROVEMENT = 0.2


@dataclass(frozen=True, eq=False)
class RateTable:
    ages: Ints  # consecutive
    years: Ints | None  # consecutive; None when the one column holds for every year
    q: Floats  # (age, year), NaN where there is no rate
    notes: tuple[Note, ...] = ()


@dataclass(frozen=True, eq=False)
class Scale:
    """Yearly improvements: 1 - q(x, t) / q(x, t - 1)."""

    ages: Ints  # consecutive
    years: Ints | None  # consecutive; None when the one column holds for every year
    rates: Floats  # (age, year), NaN where there is none
    notes: tuple[Note, ...] = ()


def q_from_m(m: Floats) -> Floats:
    return -np.expm1(-m)


def m_from_q(q: Floats) -> Floats:
    """Finite even for a q of 1."""
    return -np.log1p(-np.minimum(q, 1 - 1e-15))


def log_of(m: Floats) -> Floats:
    """Finite even for a rate that has underflowed to zero."""
    return np.log(np.maximum(m, 1e-300))


def read_rates(source: Range, options: TableOptions) -> RateTable:
    table, years, values = _read(source, ("q", "m"), options, "a table of q, such as MORT_PROJECT's")
    return RateTable(table.ages, years, q_from_m(values) if table.layout.measure == "m" else values, table.notes)


def read_scale(source: Range, options: TableOptions) -> Scale:
    table, years, values = _read(source, ("improvement",), options, "a scale, such as MORT_IMPROVEMENT's")
    # Improvements near 1% that were typed as 0.8 or 1 pass the test of each cell.
    if np.mean(values[np.isfinite(values)] > _LARGE_IMPROVEMENT if np.isfinite(values).any() else 0) > 0.5:
        raise InputError(
            f"{source.title}: most rates are above {_LARGE_IMPROVEMENT:.0%} a year. Write 1% as 1% or 0.01."
        )
    return Scale(table.ages, years, values, table.notes)


def _read(
    source: Range, wanted: tuple[Measure, ...], options: TableOptions, expected: str
) -> tuple[Table, Ints | None, Floats]:
    table = read_table(source, wanted, options.decimal)
    if table.layout.measure not in (None, *wanted):
        raise InputError(f"{source.title}: is headed as {table.layout.measure}. Give {expected}.")
    refuse_errors(table.notes)
    sex = choose_sex([table], options.sex)
    if sex == "total" and table.sexes == ["female", "male"]:
        raise InputError(f"{source.title}: has female and male rates, which cannot be added. Choose one sex.")
    values, notes = take(table, sex, table.ages, table.years)
    refuse_errors(notes)
    return table, table.years if len(table.years) > 1 else None, values

"""The rate table: what every model ends in and every valuation starts from."""

from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.data.cells import Range
from xlmort.data.experience import refuse_errors
from xlmort.data.selection import TableOptions, choose_sex, take
from xlmort.data.table import read_table
from xlmort.messages import InputError, Note


@dataclass(frozen=True, eq=False)
class RateTable:
    ages: Ints  # consecutive
    years: Ints | None  # consecutive; None when the one column holds for every year
    q: Floats  # (age, year), NaN where there is no rate
    notes: tuple[Note, ...] = ()


def q_from_m(m: Floats) -> Floats:
    return -np.expm1(-m)


def log_of(m: Floats) -> Floats:
    """Finite even for a rate that has underflowed to zero."""
    return np.log(np.maximum(m, 1e-300))


def read_rates(source: Range, options: TableOptions) -> RateTable:
    table = read_table(source, ("q", "m"), options.decimal)
    measure = table.layout.measure
    if measure in ("deaths", "exposures"):
        raise InputError(f"{source.title}: is headed as {measure}. Give a table of q, such as MORT_PROJECT's.")
    refuse_errors(table.notes)
    sex = choose_sex([table], options.sex)
    if sex == "total" and table.sexes == ["female", "male"]:
        raise InputError(f"{source.title}: has female and male rates, which cannot be added. Choose one sex.")
    values, notes = take(table, sex, table.ages, table.years)
    refuse_errors(notes)
    years = table.years if len(table.years) > 1 else None
    return RateTable(table.ages, years, q_from_m(values) if measure == "m" else values, table.notes)

"""The rates that one life meets, and the life table that follows from them."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.data.rates import RateTable
from xlmort.messages import InputError, spans

RADIX = 100_000
_NOBODY = 1e-12  # a table may end without q = 1 once survival is less likely than this


@dataclass(frozen=True)
class BasisOptions:
    basis: Literal["cohort", "period"] = "cohort"


@dataclass(frozen=True, eq=False)
class Life:
    """One life's future, a year to each element, until nobody survives."""

    ages: Ints
    years: Ints | None  # the year whose rate is used
    q: Floats

    @property
    def survival(self) -> Floats:
        """The probability of being alive at the start of each year."""
        return np.concatenate([[1.0], np.cumprod(1 - self.q[:-1])])

    @property
    def years_lived(self) -> Floats:
        """The expected time alive in each year, with deaths uniform within it."""
        return self.survival * (1 - self.q / 2)

    @property
    def expectancy(self) -> float:
        return float(self.years_lived.sum())


def follow(table: RateTable, age: int, year: int | None, options: BasisOptions) -> Life:
    """q(x + j, t + j) on the cohort basis, and q(x + j, t) on the period basis."""
    if not table.ages[0] <= age <= table.ages[-1]:
        raise InputError(f"age: {age} is outside the rate table's ages, {spans(table.ages)}.")
    ages = np.arange(age, table.ages[-1] + 1)
    years = None if year is None else year + (ages - age) * (options.basis == "cohort")
    if table.years is None:
        q = table.q[ages - table.ages[0], 0]
    elif years is None or not table.years[0] <= years[0] <= table.years[-1]:
        found = "is missing" if year is None else f"{year} is outside the table"
        raise InputError(f"year: {found}. The rate table has the years {spans(table.years)}.")
    else:
        inside = years <= table.years[-1]
        q = table.q[ages[inside] - table.ages[0], years[inside] - table.years[0]]
    ends = np.flatnonzero(np.isnan(q) | (q == 1))
    length = len(q) if not len(ends) else int(ends[0]) + int(q[ends[0]] == 1)
    if np.prod(1 - q[:length]) > _NOBODY:
        raise InputError(_what_is_missing(table, ages, years, length))
    return Life(ages[:length], None if years is None else years[:length], q[:length])


def _what_is_missing(table: RateTable, ages: Ints, years: Ints | None, reached: int) -> str:
    life = f"a life aged {ages[0]}" + (f" in {years[0]}" if years is not None else "")
    if reached == len(ages):
        return (
            f"rates: the table stops at age {ages[-1]} with q below 1, and {life} may outlive it. "
            "Close the table: end it with a row of q = 1, or give MORT_PROJECT a closure."
        )
    if table.years is None or years is None:
        return f"rates: {life} needs the rate at age {ages[reached]}, which is blank. Fill it in."
    needs = f"rates: {life} needs the rate at age {ages[reached]} in {years[reached]}"
    if years[reached] > table.years[-1]:
        return f"{needs}, and the table stops in {table.years[-1]}. Use to_year={years[-1]}, or basis=period."
    return f"{needs}, which is blank. Fill it in."


def life_table(life: Life) -> dict[str, Floats]:
    """The columns by their usual names."""
    alive, lived = RADIX * life.survival, RADIX * life.years_lived
    expectancy = np.empty_like(alive)
    later = 0.0
    for n in reversed(range(len(alive))):  # not Tx / lx, since lx may underflow
        later = expectancy[n] = 1 - life.q[n] / 2 + (1 - life.q[n]) * later
    return {
        "qx": life.q,
        "px": 1 - life.q,
        "lx": alive,
        "dx": alive * life.q,
        "Lx": lived,
        "Tx": np.cumsum(lived[::-1])[::-1],
        "ex": expectancy,
    }

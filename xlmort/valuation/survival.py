"""The rates that one life meets, and the life table that follows from them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.messages import InputError, counted, spans
from xlmort.tables.rates import RateTable
from xlmort.valuation.yearly_rates import Rate, log_growth

Basis = Literal["cohort", "period"]

RADIX = 100_000
NOBODY = 1e-12  # a table may end without q = 1 once survival is less likely than this


@dataclass(frozen=True)
class BasisOptions:
    """How a life's rates are taken from a table, and how they are adjusted."""

    basis: Basis = "cohort"
    percentage: float = 1.0
    age_rating: int = 0  # years that are added to the age before the table is read
    extra_improvement: float = 0.0  # a further fall in q for each year after the valuation
    since_selection: int | Literal["ultimate"] | None = None


@dataclass(frozen=True, eq=False)
class Life:
    """One life's future, a year of age to each element, until nobody survives or no more is needed."""

    ages: Ints
    years: Ints | None  # the year whose rate is used
    q: Floats
    fraction: float = 0.0  # of the first year of age, which has already been lived

    @cached_property
    def survivors(self) -> Floats:
        """Return the survivors at each whole age and at the end, out of 1 at the first."""
        return np.concatenate([[1.0], np.cumprod(1 - self.q)])

    @property
    def survival(self) -> Floats:
        """Return the survivors at the start of each year of age, out of 1 at the first."""
        return self.survivors[:-1]

    @property
    def years_lived(self) -> Floats:
        """Return the expected time alive in each year of age, with deaths uniform within it."""
        return self.survival * (1 - self.q / 2)

    @property
    def lifetime(self) -> float:
        """Return the most years that are left to live."""
        return len(self.q) - self.fraction

    @property
    def expectancy(self) -> float:
        """Return the complete expectation of life, from the exact age."""
        already_dead = self.fraction * self.q[0]
        return float((self.years_lived.sum() - self.fraction * (1 - already_dead / 2)) / (1 - already_dead))

    def alive(self, times: Floats) -> Floats:
        """Return the chance of being alive after so many years."""
        survivors = np.interp(self.fraction + times, np.arange(len(self.q) + 1), self.survivors)
        return survivors / float(1 - self.fraction * self.q[0])


def follow(table: RateTable, age: float, year: float | None, options: BasisOptions, horizon: float = math.inf) -> Life:
    """Return a life's path through the table, for at least `horizon` years.

    A life aged n + f lies between two of the table's cohorts, those aged n and n + 1 in the year. Its survivors are
    theirs, mixed in the shares 1 - f and f, so that a value has no jump at a birthday.
    """
    whole_age = int(age)
    fraction = age - whole_age
    life = diagonal(table, whole_age, year, options, horizon + fraction)
    if not fraction:
        return life
    older = diagonal(table, whole_age, year, options, horizon + fraction, lag=1)
    longer = max(life, older, key=lambda path: len(path.q))
    times = np.arange(len(longer.q) + 1.0)
    mixed = (1 - fraction) * life.alive(times) + fraction * older.alive(times)
    q = 1 - np.divide(mixed[1:], mixed[:-1], out=np.zeros(len(longer.q)), where=mixed[:-1] > 0)
    return replace(longer, q=q, fraction=fraction)


def diagonal(
    table: RateTable, age: int, year: float | None, options: BasisOptions, horizon: float, lag: int = 0
) -> Life:
    """Return the adjusted rates of a life of a whole age: q(x + j, t + j) by cohort, or q(x + j, t) by period.

    With a lag of 1, the second age too is met in the first year. A `year` with a fraction starts within a calendar
    year, and has the rates of that one and of the next, each for its share of the time.

    The lag thus gives the rates of the cohort that reached `age` a year earlier. An error is raised if the rates run
    out within `horizon` years while the life may still be alive. The ages returned are the true ones, not the rated.
    """
    rated = age + options.age_rating
    if not table.ages[0] <= rated <= table.ages[-1]:
        rating = f", rated as {rated}," if options.age_rating else ""
        raise InputError(f"age: {age}{rating} is outside the rate table's ages, {spans(table.ages)}.")
    ages = np.arange(rated, table.ages[-1] + 1)
    elapsed = np.maximum(ages - rated - lag, 0) * (options.basis == "cohort")
    years, year_fraction = (None, 0.0) if year is None else (int(year) + elapsed, year % 1)
    if table.years is None:
        q = _with_select(table, rated, options.since_selection)
    elif years is None or not table.years[0] <= years[0] <= table.years[-1]:
        problem = "is missing" if year is None else f"{int(year)} is outside the table"
        raise InputError(f"year: {problem}. The rate table has the years {spans(table.years)}.")
    else:
        inside = years + year_fraction <= table.years[-1]
        rows, columns = ages[inside] - table.ages[0], years[inside] - table.years[0]
        q = table.q[rows, columns]
        if year_fraction:
            q = q + year_fraction * (table.q[rows, columns + 1] - q)
    q = adjusted(q, elapsed[: len(q)], options)
    # The path ends just before the first blank rate, or with the first q of 1.
    ends = np.flatnonzero(np.isnan(q) | (q == 1))
    length = len(q) if not len(ends) else int(ends[0]) + int(q[ends[0]] == 1)
    if not length or (length < horizon - 1e-9 and np.prod(1 - q[:length]) > NOBODY):
        raise InputError(_what_is_missing(table, ages, years, year_fraction, length))
    return Life(ages[:length] - options.age_rating, None if years is None else years[:length], q[:length])


def _with_select(table: RateTable, age: int, since: int | Literal["ultimate"] | None) -> Floats:
    """Return the rates from that age on, with any select ones first, in a table that holds for every year."""
    row = age - int(table.ages[0])
    q = table.q[row:, 0]
    if table.select is None:
        return q
    period = table.select.shape[1]
    if since is None:
        raise InputError(
            f"rates: is a select table, with a select period of {counted(period, 'year')}. Give since_selection: 0 for "
            "a life just selected, the whole years since then, or ultimate."
        )
    if since == "ultimate" or since >= period:
        return q
    if table.select_warning:
        raise InputError(table.select_warning)
    # `table.select` is by (attained age, years since selection), so a life moves down its diagonal.
    select = table.select[row:, since:].diagonal()
    q = np.concatenate([select, q[len(select) :]])
    q[-1] = 1 if table.q[-1, 0] == 1 else q[-1]  # a select rate must not reopen a closed table
    if np.isnan(q[0]):
        raise InputError(f"rates: the table has no select rates for a life selected at age {age - since}.")
    return q


def adjusted(q: Floats, elapsed: Ints, options: BasisOptions) -> Floats:
    """Return q with the percentage and the extra improvement, so many years after the valuation."""
    return adjusted_rates(q, options.percentage * (1 - options.extra_improvement) ** elapsed)


def adjusted_rates(q: Floats, factors: Floats) -> Floats:
    """Return q times the factors, and at most 1. A q of 1 closes the table, so it stays 1."""
    return np.where(q == 1, 1, np.minimum(q * factors, 1))


def _what_is_missing(table: RateTable, ages: Ints, years: Ints | None, year_fraction: float, reached: int) -> str:
    """Return the error message for a life that lacks a rate after `reached` years, with the remedy."""
    life = f"a life aged {ages[0]}" + (f" in {years[0]}" if years is not None else "")
    if reached == len(ages):
        advice = "Close the table: give the options closure and omega, as in closure=kannisto; omega=120."
        if (table.q[-1] == 1).any():  # such a table is never extended
            advice = "In other years q is 1 at that age. Make it 1 in every year, or remove that age."
        return f"rates: the table stops at age {ages[-1]} with q below 1, and {life} may outlive it. {advice}"
    has_first_year = table.years is not None and years is not None and years[0] + year_fraction <= table.years[-1]
    if (
        year_fraction and table.years is not None and years is not None
    ):  # the later of its two years may be the one that lacks
        # The rate is a mix of two calendar years. If the earlier year has its rate, name the later year as missing.
        column = min(years[reached], table.years[-1]) - table.years[0]
        years = years + np.isfinite(table.q[ages[reached] - table.ages[0], column])
    if fault := table.faults.get((ages[reached], None if table.years is None or years is None else years[reached])):
        return fault
    if table.years is None or years is None:
        return f"rates: {life} needs the rate at age {ages[reached]}, which is blank. Fill it in."
    needs = f"rates: {life} needs the rate at age {ages[reached]} in {years[reached]}"
    if years[reached] > table.years[-1]:
        return f"{needs}, and the table stops in {table.years[-1]}. {_how_to_reach(table, years[-1], has_first_year)}"
    return f"{needs}, which is blank. Fill it in."


def _how_to_reach(table: RateTable, last_year: int, has_first_year: bool) -> str:
    """Return the advice for a table that stops before `last_year`. The period basis needs only the first year."""
    if table.follows_to_year:
        return f"Use to_year={last_year}{', or basis=period' if has_first_year else ''}."
    period = "Use basis=period, or give" if has_first_year else "Give"
    return (
        f"{period} a table that goes on to {last_year}. MORT_PROJECT and MORT_APPLY make one, with "
        f"to_year={last_year} among their options."
    )


def life_table(life: Life) -> dict[str, Floats]:
    """Return the columns of a life table, keyed by their usual names."""
    alive, lived = RADIX * life.survival, RADIX * life.years_lived
    expectancy = np.empty_like(alive)
    expectancy_a_year_on = 0.0
    for row in reversed(range(len(alive))):  # not Tx / lx, since lx may underflow
        expectancy_a_year_on = expectancy[row] = 1 - life.q[row] / 2 + (1 - life.q[row]) * expectancy_a_year_on
    return {
        "qx": life.q,
        "px": 1 - life.q,
        "lx": alive,
        "dx": alive * life.q,
        "Lx": lived,
        "Tx": _sums_onward(lived),
        "ex": expectancy,
    }


def adjusted_table(table: RateTable, options: BasisOptions) -> RateTable:
    """Return the table with the percentage and the age rating worked into it."""
    ages, at_once = table.ages - options.age_rating, np.zeros(1, dtype=np.int64)
    if not (kept := ages >= 0).any():
        raise InputError(f"An age rating of {options.age_rating} leaves none of the table's ages, {spans(table.ages)}.")
    select = None if table.select is None else adjusted(table.select[kept], at_once, options)
    faults = {(age - options.age_rating, year): text for (age, year), text in table.faults.items()}
    q = adjusted(table.q[kept], at_once, options)
    in_deferment = table.in_deferment and adjusted_table(table.in_deferment, options)
    return replace(table, ages=ages[kept], q=q, select=select, faults=faults, in_deferment=in_deferment)


def commutation_columns(life: Life, rate: Rate) -> dict[str, Floats]:
    """Return Dx, Nx, Sx, Cx, Mx and Rx. They are discounted to age 0, or with a curve to the life's first age."""
    first_term = 0 if isinstance(rate, tuple) else life.ages[0]  # a tuple is a curve of spot rates
    factors = np.exp(-log_growth(rate, first_term + np.arange(len(life.q) + 1.0)))
    d = RADIX * life.survival * factors[:-1]
    c = RADIX * life.survival * life.q * factors[1:]
    n, m = _sums_onward(d), _sums_onward(c)
    return {"Dx": d, "Nx": n, "Sx": _sums_onward(n), "Cx": c, "Mx": m, "Rx": _sums_onward(m)}


def _sums_onward(values: Floats) -> Floats:
    """Return the sum of each value and all the later ones."""
    return np.cumsum(values[::-1])[::-1]

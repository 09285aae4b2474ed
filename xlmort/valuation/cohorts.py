"""The survivors of the cohorts that a portfolio's lives belong to, each worked out once."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import cache

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.data.rates import RateTable
from xlmort.messages import InputError
from xlmort.valuation.annuity import SLACK, AnnuityOptions
from xlmort.valuation.survival import NOBODY, BasisOptions, diagonal

Key = tuple[int, int, int]  # a place among the tables, a place among the terms, and a whole age


@dataclass(frozen=True, eq=False)
class Cohort:
    """The two diagonals between which the lives of a whole age lie."""

    table: RateTable
    age: int
    year: float
    basis: BasisOptions
    survivors: Floats  # by (lag, years from the whole age)
    reach: tuple[float, ...]  # by lag: the years for which the table has rates, which is infinite if nobody is left

    def fault(self, lag: int, horizon: float) -> str:
        """Why the table does not reach that far."""
        try:
            diagonal(self.table, self.age, self.year, self.basis, horizon, lag)
        except InputError as error:
            return str(error)
        raise AssertionError


class Cohorts:
    def __init__(self, tables: Sequence[RateTable], year: float) -> None:
        self._tables, self._year = tables, year
        self._cohort = cache(self._followed)

    def on(self, bases: Sequence[BasisOptions]) -> "Known":
        """The cohorts by their keys, with those adjustments for each place among the terms."""
        return cache(lambda key: self._cohort(key[0], bases[key[1]], key[2]))

    def _followed(self, table: int, basis: BasisOptions, age: int) -> Cohort:
        try:
            lines = [diagonal(self._tables[table], age, self._year, basis, 0, lag).survivors for lag in (0, 1)]
        except InputError:
            return Cohort(self._tables[table], age, self._year, basis, np.ones((2, 2)), (-1, -1))
        reach = tuple(math.inf if each[-1] <= NOBODY else len(each) - 1 for each in lines)
        return Cohort(self._tables[table], age, self._year, basis, _stacked(lines), reach)


Known = Callable[[Key], Cohort]


def bases_of(terms: Sequence[AnnuityOptions]) -> tuple[BasisOptions, ...]:
    return tuple(BasisOptions(**{f.name: getattr(each, f.name) for f in fields(BasisOptions)}) for each in terms)


def survivors_of(cohorts: Sequence[Sequence[Cohort]]) -> Floats:
    """The survivors by (basis, cohort, lag, year), of the same cohorts on several bases."""
    found = _stacked([each.survivors for own in cohorts for each in own])
    return found.reshape(len(cohorts), -1, *found.shape[1:])


def _stacked(lines: Sequence[Floats]) -> Floats:
    """The lines in one array. Each keeps its last value until the longest ends."""
    if len(lengths := {each.shape[-1] for each in lines}) == 1:
        return np.array(lines)
    years = np.arange(max(lengths))
    return np.array([each.take(years, axis=-1, mode="clip") for each in lines])


def beyond_reach(cohorts: Sequence[Cohort], places: Ints, fractions: Floats, horizons: Floats) -> dict[int, str]:
    """Why, for each life that needs a rate which its table lacks. `places` are among the cohorts."""
    reach = np.array([each.reach for each in cohorts])
    needed, fault = fractions + horizons - SLACK, cache(lambda n, lag, years: cohorts[n].fault(lag, years))
    lacks = [needed > reach[places, 0], (needed > reach[places, 1]) & (fractions > 0)]
    rows = np.flatnonzero(lacks[0] | lacks[1])
    return {n: fault(places[n], int(not lacks[0][n]), np.ceil(needed[n])) for n in rows.tolist()}

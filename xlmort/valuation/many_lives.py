"""Many annuitants at once, with the values that `annuity` and `joint_annuity` give each of them.

Lives who share a table, terms, a whole age and a retirement age are one group. Its payments are valued at a few knots
alone, and each life then costs an interpolation.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cache, lru_cache

import numpy as np
from threadpoolctl import threadpool_limits

from xlmort.arrays import Floats, Ints, Mask
from xlmort.data.rates import RateTable
from xlmort.valuation.annuity import SLACK, AnnuityOptions, CashFlows, Payments, payments
from xlmort.valuation.cohorts import Cohort, Cohorts, Key, Known, beyond_reach, survivors_of
from xlmort.valuation.discount import discount
from xlmort.valuation.knots import Survival, Weights, among_deferments

_AGES = 256  # more than any life has
_MOST_CHANCES = 2_000_000  # of spouses, at once


@dataclass(frozen=True, eq=False)
class Spouses:
    ages: Floats
    tables: Ints
    reversions: Floats  # 0 where there is none
    married: Floats  # the chance that there is a spouse
    terms: Ints  # of which only the adjustments of mortality count


@dataclass(frozen=True, eq=False)
class Lives:
    """The lives to value, with an element for each."""

    ages: Floats
    amounts: Floats  # a year
    tables: Ints  # its place in a list of tables
    terms: Ints  # its place in a list of terms
    spouses: Spouses | None = None
    retirements: Floats | None = None  # the age at which an annuity starts, or NaN where its terms say when

    def only(self, chosen: Mask | Ints) -> "Lives":
        if chosen.dtype == bool and chosen.all():
            return self
        spouses = self.spouses and Spouses(*(getattr(self.spouses, each.name)[chosen] for each in fields(Spouses)))
        retirements = None if self.retirements is None else self.retirements[chosen]
        return Lives(
            self.ages[chosen], self.amounts[chosen], self.tables[chosen], self.terms[chosen], spouses, retirements
        )

    def are_on(self, table: int) -> bool:
        """Whether any member, or any spouse with a pension, has that table."""
        spouses = self.spouses
        return table in self.tables or bool(
            spouses and table in spouses.tables[spouses.reversions * spouses.married > 0]
        )

    def deferments(self, terms: Sequence[AnnuityOptions]) -> Floats:
        """The years until each annuity starts."""
        stated = np.array([each.deferred for each in terms])[self.terms]
        return (
            stated
            if self.retirements is None
            else np.where(np.isnan(self.retirements), stated, self.retirements - self.ages)
        )


@dataclass(frozen=True)
class Scenario:
    """Scenarios of one valuation differ only in interest and in the adjustments of mortality."""

    terms: Sequence[AnnuityOptions]
    interest: float
    is_widowed: bool = False  # for the spouses' values, the members are taken to be dead


@dataclass(frozen=True, eq=False)
class Valuation:
    values: Floats  # with the spouse's pension; NaN for a life that the table cannot value
    of_spouses: Floats
    reasons: dict[int, str]  # why, by the life's place
    flows: CashFlows
    totals: Floats  # of the valued lives, by (scenario, member's table); NaN where the scenario cannot value them all
    stakes: dict[Key, Floats]  # if asked for: the value that is in proportion to the survivors after 0, 1, 2... years


def value_lives(
    lives: Lives, tables: Sequence[RateTable], scenarios: Sequence[Scenario], year: float, with_stakes: bool = False
) -> Valuation:
    """All but the totals are for the first scenario."""
    values, of_spouses = np.full(len(lives.ages), np.nan), np.zeros(len(lives.ages))
    reasons, totals, cohorts = dict[int, str](), np.zeros((len(scenarios), len(tables))), Cohorts(tables, year)
    known, sums = [cohorts.on(each.terms) for each in scenarios], _Sums(with_stakes)
    with threadpool_limits(1, "blas"):  # or the last digits would depend on the number of cores
        for rows in _grouped(lives, len(tables)):
            group = _Group(lives.only(rows), scenarios, known)
            if faults := group.faults(known[0]):
                reasons |= {int(rows[n]): text for n, text in faults.items()}
                if not len(rows := np.delete(rows, list(faults))):
                    continue
                group = _Group(lives.only(rows), scenarios, known)
            members, spouses = group.values(sums)
            values[rows], of_spouses[rows] = members[0] + spouses[0], spouses[0]
            is_short = [0, *(bool(group.faults(each)) for each in known[1:])]
            totals[:, group.key[0]] += np.where(is_short, np.nan, members.sum(axis=1) + spouses.sum(axis=1))
    return Valuation(values, of_spouses, dict(sorted(reasons.items())), sums.flows(), totals, dict(sums.stakes))


def _grouped(lives: Lives, tables: int) -> list[Ints]:
    """The rows of each group."""
    keys = (lives.terms * tables + lives.tables) * _AGES + lives.ages.astype(np.int64)
    if lives.retirements is not None:
        ages = np.unique(lives.retirements[np.isfinite(lives.retirements)])
        keys = keys * (len(ages) + 1) + np.searchsorted(ages, lives.retirements)
    order = np.argsort(keys.astype(np.min_scalar_type(keys.max(initial=0))), kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(order) else []


class _Sums:
    """The cash flows and the stakes, as the groups add to them."""

    def __init__(self, with_stakes: bool) -> None:
        self._flows, self.with_stakes = np.zeros((3, 2 * _AGES)), with_stakes
        self.stakes: dict[Key, Floats] = defaultdict(lambda: np.zeros(_AGES + 1))

    def add(self, times: Floats, in_arrears: bool, expected: Floats, present: Floats) -> None:
        years = (times + (-SLACK if in_arrears else SLACK)).astype(np.int64).ravel()
        self._flows += [np.bincount(years, each.ravel(), 2 * _AGES) for each in (expected, present, present * times)]

    def stake(self, key: Key, tests: Floats, present: Floats) -> None:
        part, whole = np.modf(np.minimum(tests, _AGES - 1).ravel())
        for n, share in enumerate((1 - part, part)):
            self.stakes[key] += np.bincount(whole.astype(int) + n, present.ravel() * share, _AGES + 1)

    def flows(self) -> CashFlows:
        return CashFlows(*self._flows[:, : np.flatnonzero(self._flows[0]).max(initial=0) + 1])


@dataclass(frozen=True, eq=False)
class _People:
    """A group's members, or some of their spouses."""

    rows: Ints  # in the group
    keys: list[Key]  # of their cohorts
    places: Ints  # among those
    fractions: Floats  # of their ages

    def reached(self, cohorts: Sequence[Cohort]) -> Floats:
        """The chance of having lived from the whole age to the exact one."""
        q: Floats = np.array([1 - each.survivors[0, 1] for each in cohorts])[self.places]
        return 1 - self.fractions * q


@lru_cache(maxsize=256)
def _from_the_start(terms: AnnuityOptions, years: int) -> Payments:
    return payments(replace(terms, deferred=0.0), years)


class _Group:
    def __init__(self, lives: Lives, scenarios: Sequence[Scenario], known: Sequence[Known]) -> None:
        self.key = int(lives.tables[0]), int(lives.terms[0]), int(lives.ages[0])
        self._lives, self._known, everyone = lives, known, np.arange(len(lives.ages))
        self._rates = [(each.interest, each.terms[self.key[1]].curve) for each in scenarios]
        self._scenarios = scenarios
        self._terms = terms = scenarios[0].terms[self.key[1]]
        years = (
            None if lives.retirements is None or math.isnan(lives.retirements[0]) else lives.retirements - lives.ages
        )
        self._deferments = np.full(len(everyone), terms.deferred) if years is None else years
        self._amounts = (
            lives.amounts * (1 + terms.revaluation) ** self._deferments if terms.revaluation else lives.amounts
        )
        self._members = _People(everyone, [self.key], 0 * everyone, lives.ages - self.key[2])
        self._spouses = list(self._their_spouses())

    def _their_spouses(self) -> Iterator[_People]:
        spouses = self._lives.spouses
        if spouses and len(rows := np.flatnonzero(spouses.reversions * spouses.married > 0)):
            whole = spouses.ages[rows].astype(np.int64)
            codes = (spouses.terms[rows] * (spouses.tables.max() + 1) + spouses.tables[rows]) * _AGES + whole
            _, firsts, places = np.unique(codes, return_index=True, return_inverse=True)
            keys = [(int(spouses.tables[n]), int(spouses.terms[n]), int(spouses.ages[n])) for n in rows[firsts]]
            at_once = max(_MOST_CHANCES // (_AGES * self._terms.frequency**2), 1)
            for first in range(0, len(keys), at_once):
                own = (places >= first) & (places < first + at_once)
                yield _People(
                    rows[own], keys[first : first + at_once], places[own] - first, spouses.ages[rows[own]] % 1
                )

    def faults(self, known: Known) -> dict[int, str]:
        """Why, for each life that the tables cannot value."""
        horizons, found = (
            self._deferments + (math.inf if self._terms.term is None else self._terms.term),
            dict[int, str](),
        )
        for people in (self._members, *self._spouses):
            faults = beyond_reach(list(map(known, people.keys)), people.places, people.fractions, horizons[people.rows])
            whose = "" if people is self._members else "For the spouse, "
            found |= {int(people.rows[n]): whose + text for n, text in faults.items()}
        return found

    def values(self, sums: _Sums) -> tuple[Floats, Floats]:
        """The members' and their spouses', by (scenario, life). Adds the first scenario's cash flows to the sums."""
        everyone = (self._members, *self._spouses)
        # Scenarios that differ only in interest have the same cohorts, and so share their chances.
        cohorts = [[tuple(map(known, each.keys)) for known in self._known] for each in everyone]
        years = max(each.survivors.shape[1] - 1 for people in cohorts for some in people for each in some)
        paid = _from_the_start(self._terms, max(years - int(self._deferments.min()), 0))
        survivals = [
            Survival(each.places, each.fractions, each.fractions + self._deferments[each.rows], self._terms.frequency)
            for each in everyone
        ]

        @lru_cache(maxsize=2 * len(self._known))
        def followed(n: int, own: tuple[Cohort, ...]) -> tuple[Floats, Floats]:
            return survivals[n].chances(survivors_of(own), paid), everyone[n].reached(own)

        starts, spread = self._spread()
        # At flat interest, any one deferment serves for all, with a factor for each life.
        needs_spread = self._terms.curve is not None and len(starts) > 1
        times = (starts if needs_spread else starts[:1])[:, None] + paid.times
        worths = [paid.amounts * discount(times, *rates) for rates in self._rates]
        amounts = [
            self._amounts * (1 + rate) ** (starts[0] - self._deferments)
            if len(starts) > 1 and not curve
            else self._amounts
            for rate, curve in self._rates
        ]
        timed = cache(lambda: spread.by(survivals[0].weights) if len(starts) > 1 else survivals[0].weights)
        members, spouses = np.zeros((2, len(worths), len(self._amounts)))
        for s, worth in enumerate(worths):
            x, reached = followed(0, cohorts[0][s])
            members[s] = (timed() if needs_spread else survivals[0].weights).each(worth @ x.T) * amounts[s] / reached

        x, reached = followed(0, cohorts[0][0])
        factors = discount(starts[:, None] + paid.times, *self._rates[0])
        expected = own = timed().total(self._amounts / reached).reshape(len(starts), -1) @ x * paid.amounts
        for n, people in enumerate(self._spouses, 1):
            # A spouse is paid while alive, less while both are.
            rows, alone, assumed = people.rows, survivals[n].weights, self._lives.spouses
            shares = assumed.reversions[rows] * assumed.married[rows]  # type: ignore[union-attr]
            pairs = alone, survivals[0].weights.only(rows).by(alone)
            timed_pairs = [spread.only(rows).by(each) for each in pairs] if len(starts) > 1 else pairs
            for s, worth in enumerate(worths):
                (x, reached), (y, survived) = followed(0, cohorts[0][s]), followed(n, cohorts[n][s])
                joint = (worth[:, None] * x).reshape(len(worth) * len(x), x.shape[1]) @ y.T
                one, both = timed_pairs if needs_spread else pairs
                widowed = one.each(worth @ y.T) - (
                    0 if self._scenarios[s].is_widowed else both.each(joint) / reached[rows]
                )
                spouses[s, rows] = widowed * amounts[s][rows] * shares / survived

            (x, reached), (y, survived) = followed(0, cohorts[0][0]), followed(n, cohorts[n][0])
            pensions = self._amounts[rows] * shares / survived
            single = timed_pairs[0].total(pensions).reshape(len(starts), -1)
            double = timed_pairs[1].total(pensions / reached[rows]).reshape(len(starts) * len(x), -1)
            together = ((double @ y).reshape(len(starts), *x.shape) * x).sum(axis=1) * paid.amounts
            expected, own = expected + single @ y * paid.amounts - together, own - together
            if sums.with_stakes:
                worth = factors * paid.amounts
                present = (single.T @ worth - double.T @ (worth[:, None] * x).reshape(len(double), x.shape[1])) * y
                for key, each in zip(people.keys, np.split(present, len(people.keys)), strict=True):
                    sums.stake(key, starts.mean() + paid.tests, each.sum(axis=0))
        sums.add(starts[:, None] + paid.times, self._terms.timing == "arrears", expected, expected * factors)
        if sums.with_stakes:
            sums.stake(self.key, starts[:, None] + paid.tests, own * factors)
        return members, spouses

    def _spread(self) -> tuple[Floats, Weights]:
        """The deferments at which payments are discounted, and the lives' weights on them."""
        if self._deferments.min() == self._deferments.max():
            return self._deferments[:1], Weights(self._members.places[None], np.ones((1, len(self._amounts))), 1)
        years = np.arange(len(self._terms.curve or ()) + 2.0)
        force = max(np.abs(np.diff(np.log(discount(years, *rates)))).max() for rates in self._rates)
        return among_deferments(self._deferments, self._terms, float(force))

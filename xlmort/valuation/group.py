"""Lives who share a table, terms, a whole age and a retirement age.

Their payments are valued at a few knots alone, and each life then costs an interpolation. Below, x holds the members'
chances of each payment by knot, and y their spouses'.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.valuation.annuity import SLACK, AnnuityOptions, CashFlows, Payments, payments
from xlmort.valuation.cohorts import Cohort, Key, Known, beyond_reach, survivors_of
from xlmort.valuation.discount import discount
from xlmort.valuation.knots import Survival, Weights, among_deferments
from xlmort.valuation.lives import Lives, Scenario

AGES = 256  # more than any life has
_MOST_CHANCES = 2_000_000  # of spouses, at once


class Sums:
    """The cash flows and the stakes, as the groups add to them."""

    def __init__(self, with_stakes: bool) -> None:
        self._flows, self.with_stakes = np.zeros((3, 2 * AGES)), with_stakes
        self.stakes: dict[Key, Floats] = defaultdict(lambda: np.zeros(AGES + 1))

    def add(self, times: Floats, in_arrears: bool, expected: Floats, present: Floats) -> None:
        years = (times + (-SLACK if in_arrears else SLACK)).astype(np.int64).ravel()
        self._flows += [np.bincount(years, each.ravel(), 2 * AGES) for each in (expected, present, present * times)]

    def stake(self, key: Key, tests: Floats, present: Floats) -> None:
        part, whole = np.modf(np.minimum(tests, AGES - 1).ravel())
        for n, share in enumerate((1 - part, part)):
            self.stakes[key] += np.bincount(whole.astype(int) + n, present.ravel() * share, AGES + 1)

    def flows(self) -> CashFlows:
        return CashFlows(*self._flows[:, : np.flatnonzero(self._flows[0]).max(initial=0) + 1])


@dataclass(frozen=True, eq=False)
class _People:
    """A group's members, or some of their spouses."""

    rows: Ints | slice  # in the group
    keys: list[Key]  # of their cohorts
    places: Ints  # among those
    fractions: Floats  # of their ages
    cohorts: list[list[Cohort]]  # by basis


@lru_cache(maxsize=1024)
def _from_the_start(terms: AnnuityOptions, years: int) -> Payments:
    return payments(replace(terms, deferred=0.0), years)


class Group:
    def __init__(self, lives: Lives, scenarios: Sequence[Scenario], known: Sequence[Known], bases: Ints) -> None:
        """`known` gives the cohorts on each basis of mortality, and `bases` has each scenario's place among those."""
        self.key = int(lives.tables[0]), int(lives.terms[0]), int(lives.ages[0])
        self._lives, self._scenarios, self._known, self._bases = lives, scenarios, known, bases
        self._rates = [(each.interest, each.terms[self.key[1]].curve) for each in scenarios]
        self._terms = terms = scenarios[0].terms[self.key[1]]
        years = (
            None if lives.retirements is None or math.isnan(lives.retirements[0]) else lives.retirements - lives.ages
        )
        self._deferments = np.full(len(lives.ages), terms.deferred) if years is None else years
        self._retires = years is not None and years.min() < years.max()
        self._amounts = (
            lives.amounts * (1 + terms.revaluation) ** self._deferments if terms.revaluation else lives.amounts
        )
        self._members = self._people(
            slice(None), [self.key], np.zeros(len(lives.ages), dtype=np.int64), lives.ages - self.key[2]
        )
        self._spouses = list(self._their_spouses())

    def _people(self, rows: Ints | slice, keys: list[Key], places: Ints, fractions: Floats) -> _People:
        return _People(rows, keys, places, fractions, [list(map(known, keys)) for known in self._known])

    def _their_spouses(self) -> Iterator[_People]:
        spouses = self._lives.spouses
        if spouses and len(rows := np.flatnonzero(spouses.reversions * spouses.married > 0)):
            whole = spouses.ages[rows].astype(np.int64)
            codes = (spouses.terms[rows] * (spouses.tables.max() + 1) + spouses.tables[rows]) * AGES + whole
            _, firsts, places = np.unique(codes, return_index=True, return_inverse=True)
            keys = [(int(spouses.tables[n]), int(spouses.terms[n]), int(spouses.ages[n])) for n in rows[firsts]]
            at_once = max(_MOST_CHANCES // (AGES * self._terms.frequency**2), 1)
            for first in range(0, len(keys), at_once):
                own = (places >= first) & (places < first + at_once)
                yield self._people(
                    rows[own], keys[first : first + at_once], places[own] - first, spouses.ages[rows[own]] % 1
                )

    def faults(self, basis: int) -> dict[int, str]:
        """Why, for each life that the tables cannot value on that basis."""
        found = dict[int, str]()
        for people in (self._members, *self._spouses):
            if any(min(each.reach) < math.inf for each in people.cohorts[basis]):
                horizons = self._deferments[people.rows] + (math.inf if self._terms.term is None else self._terms.term)
                faults = beyond_reach(people.cohorts[basis], people.places, people.fractions, horizons)
                whose, rows = (
                    "" if people is self._members else "For the spouse, ",
                    np.arange(len(self._amounts))[people.rows],
                )
                found |= {int(rows[n]): whose + text for n, text in faults.items()}
        return found

    def values(self, sums: Sums) -> tuple[Floats, Floats]:
        """The members' and their spouses', by (scenario, life). Adds the first scenario's cash flows to the sums."""
        paid, (starts, spread), bases = self._paid, self._spread, self._bases
        members, x, reached = self._followed(self._members)
        times = starts[:, None] + paid.times
        factors = discount(times, *self._rates[0])
        worths, amounts = self._worths(times)  # by (scenario, deferment, payment), and by (scenario, life)

        def timed(weights: Weights, rows: Ints | slice) -> tuple[Weights, Weights]:
            """The weights with those of the deferments: for the values, and for the cash flows."""
            both = spread.only(rows).by(weights) if spread else weights
            return both if worths.shape[1] > 1 else weights, both

        for_values, for_flows = timed(members, slice(None))
        by_knot = np.einsum("sdp,skp->sdk", worths, x[bases]).reshape(len(bases), -1)
        values, of_spouses = (
            for_values.each(by_knot) * amounts / reached[bases],
            np.zeros((len(bases), len(self._amounts))),
        )
        expected = own = for_flows.total(self._amounts / reached[0]).reshape(len(starts), -1) @ x[0] * paid.amounts
        for people in self._spouses:  # each is paid while alive, less while both are
            rows, (alone, y, survived) = people.rows, self._followed(people)
            single, double = timed(alone, rows), timed(members.only(rows).by(alone), rows)
            weighted = (worths[:, :, None] * x[bases, None]).reshape(
                len(bases), worths.shape[1] * x.shape[1], x.shape[2]
            )
            products = np.array([np.vstack(each) @ y[n].T for n, *each in zip(bases, worths, weighted, strict=True)])
            one, both = (each.reshape(len(bases), -1) for each in np.split(products, [worths.shape[1]], axis=1))
            both[[each.is_widowed for each in self._scenarios]] = 0
            widowed = single[0].each(one) - double[0].each(both) / reached[:, rows][bases]
            of_spouses[:, rows] = widowed * amounts[:, rows] * self._shares[rows] / survived[bases]

            pensions = self._amounts[rows] * self._shares[rows] / survived[0]
            alive = single[1].total(pensions).reshape(len(starts), -1)
            together = double[1].total(pensions / reached[0, rows]).reshape(len(starts) * x.shape[1], -1)
            joint = ((together @ y[0]).reshape(len(starts), *x[0].shape) * x[0]).sum(axis=1) * paid.amounts
            expected, own = expected + alive @ y[0] * paid.amounts - joint, own - joint
            if sums.with_stakes:
                worth = factors * paid.amounts
                present = (
                    alive.T @ worth - together.T @ (worth[:, None] * x[0]).reshape(len(together), x.shape[2])
                ) * y[0]
                for key, each in zip(people.keys, np.split(present, len(people.keys)), strict=True):
                    sums.stake(key, starts.mean() + paid.tests, each.sum(axis=0))
        sums.add(times, self._terms.timing == "arrears", expected, expected * factors)
        if sums.with_stakes:
            sums.stake(self.key, starts[:, None] + paid.tests, own * factors)
        return values, of_spouses

    @cached_property
    def _shares(self) -> Floats:
        assert self._lives.spouses
        return self._lives.spouses.reversions * self._lives.spouses.married

    @cached_property
    def _paid(self) -> Payments:
        """The payments of an annuity that starts at once, for as long as any of these lives can last."""
        years = max(
            each.survivors.shape[1]
            for people in (self._members, *self._spouses)
            for own in people.cohorts
            for each in own
        )
        return _from_the_start(self._terms, max(years - 1 - int(self._deferments.min()), 0))

    def _followed(self, people: _People) -> tuple[Weights, Floats, Floats]:
        """The lives' weights, the survival at the knots, and by (basis, life) that from whole age to exact age."""
        starts, survivors = people.fractions + self._deferments[people.rows], survivors_of(people.cohorts)
        survival = Survival(people.places, people.fractions, starts, self._terms.frequency)
        q = 1 - survivors[:, :, 0, 1]
        reached = 1 - people.fractions * (q if len(people.keys) == 1 else q[:, people.places])
        return survival.weights, survival.chances(survivors, self._paid), reached

    @cached_property
    def _spread(self) -> tuple[Floats, Weights | None]:
        """The deferments at which payments are discounted, and the lives' weights on them if there are several."""
        if not self._retires:
            return self._deferments[:1], None
        years = np.arange(len(self._terms.curve or ()) + 2.0)
        force = max(np.abs(np.diff(np.log(discount(years, *rates)))).max() for rates in self._rates)
        return among_deferments(self._deferments, self._terms, float(force))

    def _worths(self, times: Floats) -> tuple[Floats, Floats]:
        """Discounted payments, and the lives' amounts. At flat interest one deferment serves, with a factor each."""
        amounts = self._amounts[None]
        if self._retires and not self._terms.curve:
            forces = np.log1p([rate for rate, _ in self._rates])[:, None]
            times, amounts = times[:1], amounts * np.exp(forces * (self._spread[0][0] - self._deferments))
        known = {rates: self._paid.amounts * discount(times, *rates) for rates in dict.fromkeys(self._rates)}
        return np.array([known[rates] for rates in self._rates]), amounts

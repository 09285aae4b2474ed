"""A few hundred pensions at once: value = the sum of amount x discount x chance, over the payments still to come.

They share a frequency and a discount curve, and either all have a spouse or none has. The arrays are by
(pension, payment of the year, year), as in `schedule`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.valuation import schedule
from xlmort.valuation.cohorts import UNSTRESSED, Cohorts, Followed, MortalityStress
from xlmort.valuation.contracts import NO_CURVE, Contracts, Growth
from xlmort.valuation.discount import discount


@dataclass(frozen=True)
class Scenario:
    """How a valuation differs from the central one. Interest and inflation move by so many points."""

    mortality: MortalityStress = UNSTRESSED
    interest: float = 0.0
    inflation: float = 0.0
    members_have_died: bool = False


CENTRAL = Scenario()


class ForBoth(NamedTuple):
    member: Floats
    spouse: Floats | None


class Batch:
    def __init__(self, contracts: Contracts, cohorts: Cohorts, interest: float, scenarios: Sequence[Scenario]) -> None:
        self.contracts, self._interest = contracts, interest
        self.days = schedule.first_year(contracts.schedules)
        self.members = Followed(contracts.members, cohorts, self.days.times)
        self.spouses = Followed(contracts.spouses, cohorts, self.days.times) if contracts.spouse_shares[0] > 0 else None
        self._lives = [self.members, self.spouses] if self.spouses else [self.members]
        self._horizons = schedule.last_time_alive(contracts.schedules)
        stresses = {scenario.mortality for scenario in scenarios}
        lifetime = 1 + max(lives.most_years(stress) for lives in self._lives for stress in stresses)
        certain = contracts.schedules.guaranteed
        guaranteed = self.days.years_before(np.where(certain > 0, certain, -np.inf))
        every = self.days.years_before(contracts.schedules.count)
        self.years = int(max(min(max(lifetime, guaranteed), every), 1))
        self._is_guaranteed = self._guaranteed(int(min(guaranteed, self.years)))
        # Only the central arrays are kept. A stress's are soon let go, so that its memory stays in the cache.
        self.amounts = self._amounts(0)
        self.factors = self._factors(0)
        self.worth = _discounted(self.amounts, self.factors)
        self.chances = self._chances(CENTRAL)

    def values(self, scenario: Scenario) -> tuple[Floats, Floats]:
        """Each member's pension, and each spouse's."""
        worth, chances = self.worth, self.chances
        inflation = scenario.inflation if scenario.inflation and self.contracts.inflation_curves else 0
        if inflation or scenario.interest:
            amounts = self._amounts(inflation) if inflation else self.amounts
            worth = _discounted(amounts, self._factors(scenario.interest) if scenario.interest else self.factors)
        if scenario.mortality != UNSTRESSED or scenario.members_have_died:
            chances = self._chances(scenario)
        if worth is self.worth and chances is self.chances:
            return self._central_values
        return self._sums(worth, chances)

    @cached_property
    def _central_values(self) -> tuple[Floats, Floats]:
        return self._sums(self.worth, self.chances)

    def _sums(self, worth: ForBoth, chances: ForBoth) -> tuple[Floats, Floats]:
        of_members = _sum_of_products(worth.member, chances.member)
        if worth.spouse is None or chances.spouse is None:
            return of_members, np.zeros(len(of_members))
        return of_members, self.contracts.spouse_shares * _sum_of_products(worth.spouse, chances.spouse)

    def expected(self) -> Floats:
        """The expected amount of each payment, to either life."""
        if self.amounts.spouse is None or self.chances.spouse is None:
            return self.amounts.member * self.chances.member
        expected = self.chances.spouse * self.contracts.spouse_shares[:, None, None]
        expected *= self.amounts.spouse
        expected += self.amounts.member * self.chances.member
        return expected

    def _amounts(self, inflation: float) -> ForBoth:
        """The spouse's are before her or his share is taken."""
        escalation, revaluation = self.contracts.escalation, self.contracts.revaluation
        contracts = replace(
            self.contracts, escalation=_inflated(escalation, inflation), revaluation=_inflated(revaluation, inflation)
        )
        paid = schedule.amounts(contracts, self.days, self.years)
        return ForBoth(paid, schedule.with_deferment(contracts, self.days, paid) if self.spouses else None)

    def _factors(self, shift: float) -> Floats:
        """The discount factors. Many pensions are paid on the same days, which are worked out once."""
        contracts, interest, curve = self.contracts, self._interest + shift, None
        if (place := contracts.discount_curves[0]) != NO_CURVE:
            curve = tuple(spot + shift for spot in contracts.all_discount_curves[place])
        days, places = self._distinct_days
        factors = discount(days[:, None] + np.arange(self.years) + contracts.curve_age, interest, curve)
        if contracts.curve_age:
            factors /= discount(np.array(contracts.curve_age), interest, curve)
        return factors.take(places.reshape(self.days.times.shape), axis=0)

    @cached_property
    def _distinct_days(self) -> tuple[Floats, Ints]:
        return np.unique(self.days.times.round(12), return_inverse=True)

    def _chances(self, scenario: Scenario) -> ForBoth:
        """That the member is paid, and that the spouse is."""
        member = self.alive(self.members, scenario.mortality)
        if scenario.members_have_died:
            member = self._with_guarantees(np.zeros_like(member), (self.contracts.schedules.start <= 0).astype(float))
        if not self.spouses:
            return ForBoth(member, None)
        widowed = self.alive(self.spouses, scenario.mortality)
        widowed *= 1 - member
        return ForBoth(member, widowed)

    def alive(self, lives: Followed, stress: MortalityStress) -> Floats:
        """The chance of being alive for each payment. For a guaranteed one, it is enough to be alive at the start."""
        survivors = lives.survivors(stress, self.years)
        at_the_start = lives.alive_at(survivors, self.contracts.schedules.start.clip(0))
        return self._with_guarantees(lives.alive_each_year(survivors), at_the_start)

    def _with_guarantees(self, chances: Floats, at_the_start: Floats) -> Floats:
        years = self._is_guaranteed.shape[2]
        np.copyto(chances[:, :, :years], at_the_start[:, None, None], where=self._is_guaranteed)
        return chances

    def _guaranteed(self, years: int) -> Mask:
        has_started = ~self.days.is_before(np.zeros(len(self.contracts)), years)
        return has_started & self.days.is_before(self.contracts.schedules.guaranteed, years)

    def times_alive(self) -> Floats:
        """When a life must be alive, for each payment."""
        return self._with_guarantees(self.days.times_in(self.years), self.contracts.schedules.start.clip(0))

    def faults(self) -> dict[int, str]:
        """Why, for each pension that the tables cannot value."""
        of_spouses = self.spouses.faults(self._horizons) if self.spouses else {}
        return {n: f"For the spouse, {text}" for n, text in of_spouses.items()} | self.members.faults(self._horizons)

    def are_beyond_reach(self, scenario: Scenario) -> Mask:
        lacking = self.members.beyond_reach(scenario.mortality, self._horizons) >= 0
        if self.spouses:
            lacking |= self.spouses.beyond_reach(scenario.mortality, self._horizons) >= 0
        return lacking


def _discounted(amounts: ForBoth, factors: Floats) -> ForBoth:
    of_member = amounts.member * factors
    if amounts.spouse is amounts.member:
        return ForBoth(of_member, of_member)
    return ForBoth(of_member, None if amounts.spouse is None else amounts.spouse * factors)


def _sum_of_products(first: Floats, second: Floats) -> Floats:
    count = len(first)
    return np.asarray(first.reshape(count, 1, -1) @ second.reshape(count, -1, 1)).ravel()


def _inflated(growth: Growth, points: float) -> Growth:
    if not points:
        return growth
    return replace(growth, all_curves=[tuple(spot + points for spot in curve) for curve in growth.all_curves])

"""A few hundred pensions at once: value = the sum of amount x discount x chance, over the payments still to come.

They share a frequency and a discount curve, and either all have a spouse or none has. The arrays are by
(pension, payment of the year, year), as in `schedule`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from xlmort.arrays import Floats, Mask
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


class ForBoth(NamedTuple):
    member: Floats
    spouse: Floats | None


class Batch:
    def __init__(self, contracts: Contracts, cohorts: Cohorts, interest: float, scenarios: Sequence[Scenario]) -> None:
        self.contracts, self._interest = contracts, interest
        self.days = schedule.first_year(contracts.schedules)
        self.members = Followed(contracts.members, cohorts)
        self.spouses = Followed(contracts.spouses, cohorts) if contracts.spouse_shares[0] > 0 else None
        self._lives = [self.members, self.spouses] if self.spouses else [self.members]
        self._horizons = schedule.last_time_alive(contracts.schedules)
        stresses = {scenario.mortality for scenario in scenarios}
        lifetime = 1 + max(lives.most_years(stress) for lives in self._lives for stress in stresses)
        guaranteed, every = (
            self.days.years_before(n) for n in (contracts.schedules.guaranteed, contracts.schedules.count)
        )
        self.years = int(max(min(max(lifetime, guaranteed), every), 1))
        self._is_guaranteed = self._guaranteed(int(min(guaranteed, self.years)))
        self._known_amounts: dict[float, ForBoth] = {}
        self._known_factors: dict[float, Floats] = {}
        self._known_worth: dict[tuple[float, float], ForBoth] = {}
        self._known_chances: dict[tuple[MortalityStress, bool], ForBoth] = {}

    def values(self, scenario: Scenario) -> tuple[Floats, Floats]:
        """Each member's pension, and each spouse's."""
        worth, chances = self.worth(scenario), self.chances(scenario)
        of_members = _sum_of_products(worth.member, chances.member)
        if worth.spouse is None or chances.spouse is None:
            return of_members, np.zeros(len(of_members))
        return of_members, self.contracts.spouse_shares * _sum_of_products(worth.spouse, chances.spouse)

    def expected(self, scenario: Scenario) -> Floats:
        """The expected amount of each payment, to either life."""
        amounts, chances = self.amounts(scenario), self.chances(scenario)
        expected = amounts.member * chances.member
        if amounts.spouse is not None and chances.spouse is not None:
            expected += amounts.spouse * chances.spouse * self.contracts.spouse_shares[:, None, None]
        return expected

    def amounts(self, scenario: Scenario) -> ForBoth:
        """The spouse's are before her or his share is taken."""
        if scenario.inflation not in self._known_amounts:
            contracts = replace(
                self.contracts,
                escalation=_inflated(self.contracts.escalation, scenario.inflation),
                revaluation=_inflated(self.contracts.revaluation, scenario.inflation),
            )
            paid = schedule.amounts(contracts, self.days, self.years)
            to_spouse = schedule.with_deferment(contracts, self.days, paid) if self.spouses else None
            self._known_amounts[scenario.inflation] = ForBoth(paid, to_spouse)
        return self._known_amounts[scenario.inflation]

    def factors(self, scenario: Scenario) -> Floats:
        """The discount factors. Many pensions are paid on the same days, which are worked out once."""
        if scenario.interest not in self._known_factors:
            contracts, curve = self.contracts, None
            if (place := contracts.discount_curves[0]) != NO_CURVE:
                curve = tuple(spot + scenario.interest for spot in contracts.all_discount_curves[place])
            days, places = np.unique(self.days.times.round(12), return_inverse=True)
            times = days[:, None] + np.arange(self.years) + contracts.curve_age
            interest = self._interest + scenario.interest
            factors = discount(times, interest, curve) / discount(np.array(contracts.curve_age), interest, curve)
            self._known_factors[scenario.interest] = factors[places.reshape(self.days.times.shape)]
        return self._known_factors[scenario.interest]

    def worth(self, scenario: Scenario) -> ForBoth:
        """The discounted amounts."""
        key = scenario.inflation, scenario.interest
        if key not in self._known_worth:
            (to_member, to_spouse), factors = self.amounts(scenario), self.factors(scenario)
            worth = to_member * factors
            of_spouse = None if to_spouse is None else worth if to_spouse is to_member else to_spouse * factors
            self._known_worth[key] = ForBoth(worth, of_spouse)
        return self._known_worth[key]

    def chances(self, scenario: Scenario) -> ForBoth:
        """That the member is paid, and that the spouse is."""
        key = scenario.mortality, scenario.members_have_died
        if key not in self._known_chances:
            member = self.alive(self.members, scenario.mortality)
            if scenario.members_have_died:
                member = self._with_guarantees(
                    np.zeros_like(member), (self.contracts.schedules.start <= 0).astype(float)
                )
            widowed = None
            if self.spouses:
                widowed = self.alive(self.spouses, scenario.mortality)
                widowed *= 1 - member
            self._known_chances[key] = ForBoth(member, widowed)
        return self._known_chances[key]

    def alive(self, lives: Followed, stress: MortalityStress) -> Floats:
        """The chance of being alive for each payment. For a guaranteed one, it is enough to be alive at the start."""
        survivors = lives.survivors(stress, self.years)
        at_the_start = lives.alive_at(survivors, self.contracts.schedules.start.clip(0))
        return self._with_guarantees(lives.alive_each_year(survivors, self.days.times), at_the_start)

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
        lacking = [lives.beyond_reach(scenario.mortality, self._horizons) >= 0 for lives in self._lives]
        return np.asarray(np.any(lacking, axis=0))


def _sum_of_products(first: Floats, second: Floats) -> Floats:
    count = len(first)
    return np.asarray(first.reshape(count, 1, -1) @ second.reshape(count, -1, 1)).ravel()


def _inflated(growth: Growth, points: float) -> Growth:
    if not points:
        return growth
    return replace(growth, all_curves=[tuple(spot + points for spot in curve) for curve in growth.all_curves])

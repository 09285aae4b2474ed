"""The one sum that gives every value:

    value = the sum, over the payments still to come, of amount x discount x chance.

The benefits say what the amounts are, and on what conditions they are paid. The lives are independent, so a payment's
chance is the product of the chances of its conditions. A single contract is a batch of one.

Arrays of payments are by (contract, time of the year, year). A `Part` is one stream of one benefit's payments, and
`part.total(a, b)` is each contract's sum of a x b, times its size of the benefit. Lists of lives and of survivals have
the member first, and then any spouse.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from xlmort.arrays import Floats, Mask
from xlmort.valuation.benefits import MEMBER, Benefit, Payments
from xlmort.valuation.chances import (
    UNSTRESSED,
    AliveLater,
    AlreadyDead,
    DeferredSurvival,
    FollowedLives,
    MortalityStress,
    Survival,
)
from xlmort.valuation.columns import has_any
from xlmort.valuation.contracts import Book, Contracts
from xlmort.valuation.parts import Part, chances_of
from xlmort.valuation.timeline import Timeline
from xlmort.valuation.times import SLACK, Times
from xlmort.valuation.yearly_rates import YearlyRates


class Batch:
    """Up to a few thousand contracts, which share a member's table, a frequency, a timing and any curve of interest.

    A benefit that depends on the spouse must be in all of them or in none. `books.batches` sees to all that.
    """

    def __init__(self, book: Book) -> None:
        self.book, self.contracts = book, book.contracts
        self._benefits = {benefit: sizes for benefit, sizes in self.contracts.benefits.items() if has_any(sizes)}
        self.lives = [FollowedLives(self.contracts.members, book)]
        if any(benefit.needs_spouse for benefit in self._benefits):
            self.lives.append(FollowedLives(self.contracts.spouses, book))
        self._in_deferment = _members_in_deferment(book)
        self.survivals = self._survivals(UNSTRESSED)
        self.timeline = Timeline(self.contracts, lifetime=1 + max(lives.most_years for lives in self.lives))
        self._discount = _Discount(self.contracts.interest)
        self.parts = [  # each is one stream of one benefit's payments
            Part(benefit, self._benefits[benefit], payments, self._discount.of(payments), self.survivals)
            for benefit, payments in self._payments_on(self.timeline)
        ]

    def _survivals(self, stress: MortalityStress) -> list[Survival]:
        """Return the member's chances of being alive under that stress, and then any spouse's."""
        member, *spouse = (lives.survival(stress) for lives in self.lives)
        if self._in_deferment:
            member = DeferredSurvival(self._in_deferment.survival(stress), member, self.contracts.schedules.start)
        return [member, *spouse]

    def _payments_on(self, timeline: Timeline) -> list[tuple[Benefit, Payments]]:
        return [(benefit, payments) for benefit in self._benefits for payments in benefit.payments(timeline)]

    def values(self) -> Floats:
        """Return the central value of each contract."""
        return self._sum(part.values for part in self.parts)

    def values_by_payee(self, members_have_died: bool = False) -> Floats:
        """Return the values by (member or spouse, contract). They are NaN where a table lacks a rate.

        With `members_have_died`, each member is taken to have died just before the valuation. What is left is the
        guarantee, and the spouse's pension.
        """
        values = np.zeros((2, len(self.contracts)))
        for part in self.parts:
            if members_have_died:
                survivals = [AlreadyDead(self.survivals[MEMBER]), *self.survivals[1:]]
                part_values = part.total(part.discounted, chances_of(part.payments, survivals))
            else:
                part_values = part.values
            values[int(part.benefit.is_paid_to_spouse)] += part_values
        return np.where(self._lack_rates(self.survivals), np.nan, values)

    def values_with_mortality(self, stress: MortalityStress) -> Floats:
        """Return each contract's value on stressed rates, or NaN if a life could then outlive its table."""
        survivals = self._survivals(stress)
        values = self._sum(part.values_with(survivals) for part in self.parts)
        return np.where(self._lack_rates(survivals), np.nan, values)

    def values_with_inflation(self, points: float) -> Floats:
        """Return each contract's value with `points`, such as 0.01, added to the curves of inflation."""
        if not self.contracts.inflation_curves:
            return self.values()
        timeline = self.timeline.with_contracts(_inflated(self.contracts, points))
        inflated = [self._discount.of(payments) for _, payments in self._payments_on(timeline)]
        return self._sum(part.total(amounts, part.chances) for part, amounts in zip(self.parts, inflated, strict=True))

    def values_at(self, later: Floats) -> Floats:
        """Return each contract's value at a later time, if its lives are alive then: the same sum from that day."""
        survivals = [AliveLater(survival, later) for survival in self.survivals]
        value_now = self._sum(
            part.total(part.discounted * is_still_to_come(part.payments, later), chances_of(part.payments, survivals))
            for part in self.parts
        )
        return value_now * self.contracts.interest.growth(later)

    def timed_values(self) -> Floats:
        """Return each contract's sum of present value x time, which divided by its value is its duration."""
        return self._sum(part.total(part.discounted * part.payments.times.every, part.chances) for part in self.parts)

    def _sum(self, values: Iterable[Floats]) -> Floats:
        return sum(values, np.zeros(len(self.contracts)))

    @cached_property
    def _horizons(self) -> Floats:
        """Return the last time at which it matters to each contract whether its lives are alive."""
        horizons = np.zeros(len(self.contracts))
        for benefit, sizes in self._benefits.items():
            horizons = np.maximum(horizons, np.where(sizes != 0, benefit.horizon(self.contracts.schedules), 0))
        return horizons

    def _lack_rates(self, survivals: Sequence[Survival]) -> Mask:
        """Return, for each contract, whether a table lacks a rate that one of the contract's lives needs."""
        lack_rates = np.zeros(len(self.contracts), dtype=bool)
        for lives, survival in zip(self.lives, survivals, strict=True):
            if has_any(survival.may_outlive_table.ravel()):
                lack_rates |= lives.lacking_rates(survival, self._horizons).any(axis=1)
        return lack_rates

    def faults(self) -> dict[int, str]:
        """Return an error message for each contract whose tables lack a rate that it needs, keyed by its position."""
        faults: dict[int, str] = {}
        for name_of_life, lives, survival in zip(
            ("", self.book.name_of_second_life), self.lives, self.survivals, strict=False
        ):
            if has_any(survival.may_outlive_table.ravel()):
                for contract, fault in lives.faults(survival, self._horizons).items():
                    faults.setdefault(contract, f"For the {name_of_life}, {fault}" if name_of_life else fault)
        return faults


def _members_in_deferment(book: Book) -> FollowedLives | None:
    """Return a batch's members on their table in deferment, if they have one and any pension has yet to start."""
    members = book.contracts.members
    # All the members of a batch are on one table, so the first member's table is the batch's.
    if book.tables[members.tables[0]].in_deferment is None or not has_any(book.contracts.schedules.start > 0):
        return None
    return FollowedLives(members, replace(book, tables=[table.in_deferment or table for table in book.tables]))


def is_still_to_come(payments: Payments, later: Floats) -> Mask:
    """Return whether each payment is still to come at a later time, which is given for each contract.

    On the day itself, a payment in arrears has been made, and one in advance has not.
    """
    slack = SLACK if payments.is_in_arrears else -SLACK
    return np.asarray(payments.times.every > later[:, None, None] + slack)


class _Discount:
    """Discounts payments, and remembers the results, as several benefits often share their days or their amounts."""

    def __init__(self, interest: YearlyRates) -> None:
        self._interest = interest
        self._factors: dict[Times, Floats] = {}
        self._discounted: list[tuple[Payments, Floats]] = []

    def _factors_at(self, times: Times) -> Floats:
        """Return the discount factors at those times."""
        for known, factors in self._factors.items():
            # `first` holds the times in the first year, which recur yearly. Streams that share that very array are paid
            # on the same days, so the factors serve again if they cover enough years.
            if known.first is times.first and known.years >= times.years:
                return factors[:, :, : times.years]
        self._factors[times] = self._interest.discount_factors(times)
        return self._factors[times]

    def of(self, payments: Payments) -> Floats:
        """Return amount x discount for each of the payments."""
        for earlier, discounted in self._discounted:
            if earlier.amounts is payments.amounts and earlier.times is payments.times:
                return discounted
        discounted = payments.amounts * self._factors_at(payments.times)
        self._discounted.append((payments, discounted))
        return discounted


def _inflated(contracts: Contracts, points: float) -> Contracts:
    """Return the contracts with their curves of inflation higher by so many points. A fixed rate does not move."""
    return replace(
        contracts,
        escalation=contracts.escalation.shifted(points, fixed_too=False),
        revaluation=contracts.revaluation.shifted(points, fixed_too=False),
    )

"""A part of a contract's value: some of one benefit's payments, and their sum of amount x discount x chance."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlmort.arrays import Floats
from xlmort.valuation.benefits import Benefit, Payments
from xlmort.valuation.chances import Survival


@dataclass(eq=False)
class Part:
    """One stream of a benefit's payments. Its arrays are by (contract, time of the year, year)."""

    benefit: Benefit
    sizes: Floats  # of the benefit, for each contract
    payments: Payments
    discounted: Floats  # amount x discount
    survivals: Sequence[Survival]  # of the member, and of any spouse

    @cached_property
    def chances(self) -> Floats:
        """Return the chance of each payment."""
        return chances_of(self.payments, self.survivals)

    @cached_property
    def values(self) -> Floats:
        """Return each contract's value of these payments."""
        return self.total(self.discounted, self.chances)

    def total(self, amounts: Floats, factors: Floats) -> Floats:
        """Return each contract's sum of amounts x factors, for its size of the benefit."""
        if factors.shape != amounts.shape:  # one factor serves them all
            return np.asarray(self.sizes * amounts.sum(axis=(1, 2)) * factors.ravel())
        return self.sizes * _sum_of_products(amounts, factors)

    def values_with(self, survivals: Sequence[Survival]) -> Floats:
        """Return each contract's value of these payments if the same lives have other rates of mortality."""
        if not survivals[0].is_on_one_table or self._by_birthdays is None:
            return self.total(self.discounted, chances_of(self.payments, survivals))
        sums = self._by_birthdays
        *others, last = (
            survivals[condition.life].chance_at_birthdays(condition) for condition in self.payments.conditions
        )
        for chances in others:
            sums = np.einsum("cjky,cjy->cky", sums.reshape(len(sums), 3, 3, -1), chances)
        return self.sizes * _sum_of_products(sums, last)

    @cached_property
    def _by_birthdays(self) -> Floats | None:
        """Return amount x discount, added up within each year by the birthdays on which its chance depends.

        A payment's chance is a weighted mean of the chances at three birthdays, and the weights do not depend on the
        rates. So the sum within each year can be made once, and serves every stress. The result is by (contract,
        birthday or pair of two lives' birthdays, year). It is None unless each condition is on the day of payment.
        """
        times, conditions = self.payments.times, self.payments.conditions
        is_on_the_day = all({alive_at, dead_by} == {times, None} for _, alive_at, dead_by in conditions)
        if not (times.start_in_first_year and is_on_the_day):
            return None
        weights, *of_second = (self.survivals[life].lives.weights_of_birthdays(times) for life, *_ in conditions)
        for other in of_second:
            weights = np.einsum("ctj,ctk->ctjk", weights, other).reshape(*times.first.shape, 9)
        return np.asarray(weights.transpose(0, 2, 1) @ self.discounted)


def chances_of(payments: Payments, survivals: Sequence[Survival]) -> Floats:
    """Return the chance of each payment. The lives are independent, so it is the product over the conditions."""
    chances, *others = (survivals[condition.life].chance_of(condition) for condition in payments.conditions)
    for other in others:
        chances = chances * other
    return chances


def _sum_of_products(first: Floats, second: Floats) -> Floats:
    contracts = len(first)
    return np.asarray(first.reshape(contracts, 1, -1) @ second.reshape(contracts, -1, 1)).ravel()

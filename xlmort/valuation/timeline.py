"""The days of payment that are still to come, and the amount on each, for contracts of one frequency and timing."""

from copy import copy
from functools import cached_property

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.valuation.columns import has_any
from xlmort.valuation.contracts import Contracts
from xlmort.valuation.times import SLACK, Times


class Timeline:
    """What a benefit needs to lay out its payments.

    Its arrays are by (contract, payment of the year, year). The first year is the twelve months from the valuation.

    Take a pension that is paid quarterly in advance, and began 1.1 years ago. Its payments have the numbers 0, 1, 2 and
    so on, and the next is number 5. So `periods` is 5, 6, 7, 8, and `days.first` is 0.15, 0.4, 0.65, 0.9 years. Each
    later year adds 1 to those times. With an increase on each anniversary, the one at 0.9 is the first to have risen.
    """

    def __init__(self, contracts: Contracts, lifetime: int) -> None:
        """`lifetime` is a number of years that none of the lives can outlast."""
        schedules = contracts.schedules
        self.contracts, self.lifetime = contracts, lifetime
        self.frequency = int(schedules.frequency[0])
        # For each day of payment in the first year, the number of periods since the start.
        self.periods: Ints = schedules.periods_to_next_payment()[:, None] + np.arange(self.frequency)
        # A contract's first payment has the number 0. Days before it starts have lower numbers.
        self._payment_numbers = self.periods - schedules.in_arrears[:, None]
        self.guaranteed_years = self._years_of_guarantee()
        years = max(lifetime, self.guaranteed_years)
        if schedules.has_term:
            years = int(min(years, self._years_before(schedules.payment_count)))
            self.guaranteed_years = min(self.guaranteed_years, years)
        first_days = np.maximum(schedules.time_after(self.periods), 0)
        self.days = Times(first_days, max(years, 1), start_in_first_year=True)
        self.guaranteed_days = self.days.for_years(self.guaranteed_years)

    def with_contracts(self, contracts: Contracts) -> "Timeline":
        """Return the same days, for contracts that differ from these only in how their amounts grow."""
        timeline = copy(self)
        timeline.contracts = contracts
        vars(timeline).pop("instalments", None)  # forget the cached amounts, which are the old contracts'
        return timeline

    def _years_of_guarantee(self) -> int:
        if not has_any(self.contracts.schedules.guarantee):
            return 0
        counts = self.contracts.schedules.guaranteed_count
        # Minus infinity keeps a contract with no guarantee from adding its years of deferment.
        return int(self._years_before(np.where(counts > 0, counts, -np.inf)))

    def _years_before(self, numbers: Floats | int) -> float:
        """Return the years, rounded up, until every contract has reached its payment with that number."""
        most_payments = (numbers - self._payment_numbers[:, 0]).max()
        return max(float(np.ceil(most_payments / self.frequency)), 0)

    @cached_property
    def deferred_years(self) -> int:
        """Return the number of years in which some contract has not yet started."""
        if not has_any(self.contracts.schedules.start > 0):
            return 0
        return int(min(self._years_before(0), self.days.years))

    def is_before(self, numbers: Floats, years: int) -> Mask:
        """Return whether each day of the first `years` years comes before the payment with that number."""
        years_to_go = (numbers[:, None] - self._payment_numbers) / self.frequency
        return np.asarray(np.arange(years) < years_to_go[:, :, None])

    def is_before_start(self) -> Mask:
        """Return whether each day of the first `deferred_years` comes before its contract's first payment."""
        return self.is_before(np.zeros(len(self.contracts)), self.deferred_years)

    def only_within_term(self, amounts: Floats) -> Floats:
        """Set the amounts to 0 on the days before each contract starts and after it ends, and return them."""
        if self.deferred_years:
            amounts[:, :, : self.deferred_years][self.is_before_start()] = 0
        if self.contracts.schedules.has_term:
            amounts *= self.is_before(self.contracts.schedules.payment_count, self.days.years)
        return amounts

    @cached_property
    def instalments(self) -> tuple[Floats, Floats]:
        """Return the instalments of a pension of 1 a year, in two parts: those that are guaranteed, and the others.

        The first part covers only the first `guaranteed_years`.
        """
        schedules = self.contracts.schedules
        # A payment in arrears on an anniversary is for the year that it ends, and so has the old amount.
        # An increase_time of NaN means that the increases fall on the anniversaries.
        misses_increase_of_the_day = schedules.in_arrears & np.isnan(schedules.increase_time)
        amounts = self.amounts_at(self.days, 1 / self.frequency, misses_increase_of_the_day)
        amounts = self.only_within_term(amounts)
        early_amounts = amounts[:, :, : self.guaranteed_years]
        if not self.guaranteed_years:
            return early_amounts, amounts
        guaranteed = early_amounts * self.is_before(schedules.guaranteed_count, self.guaranteed_years)
        # `early_amounts` is a view of `amounts`, so this takes the guaranteed instalments out of `amounts` too.
        early_amounts -= guaranteed
        return guaranteed, amounts

    def amounts_at(self, times: Times, share: float = 1.0, misses_increase_of_the_day: Mask | bool = False) -> Floats:
        """Return a share of what each contract's amount has grown to at those times, which are after its start.

        Where `misses_increase_of_the_day` is true, a time on the very day of an increase still has the old amount.
        """
        contracts = self.contracts
        if not has_any(contracts.has_increases):
            amounts = np.empty((*times.first.shape, times.years))
            amounts[:] = share * _amount_at_start(contracts)[:, None, None]
            return amounts
        increase_time = _increase_time_in_first_year(contracts)
        slack = np.where(misses_increase_of_the_day, -SLACK, SLACK)
        # 0 for a time of the first year that is before the day of increase, and 1 for one that is on it or after it.
        increases_so_far = np.floor(times.first - (increase_time - slack)[:, None]).astype(np.int64) + 1
        # Today's amount is levels[:, 1]. levels[:, 0] serves a period of cover that began before the valuation.
        offsets = np.maximum(increases_so_far + 1, 0)
        last_offset = int(offsets.max())
        levels = share * _levels(contracts, increase_time, last_offset + times.years)
        # What follows is a quick way to result[contract, day, year] = levels[contract, offsets[contract, day] + year].
        row_step, year_step = levels.strides
        shape, strides = (len(levels), last_offset + 1, times.years), (row_step, year_step, year_step)
        from_each_offset: Floats = np.ndarray(shape, float, levels, strides=strides)
        return from_each_offset[np.arange(len(levels))[:, None], offsets]


def amounts_after(contracts: Contracts, years: Floats) -> Floats:
    """Return what each contract's amount of 1 is expected to be after so many years, with any increase of that day."""
    increase_time = _increase_time_in_first_year(contracts)
    increases_so_far = np.floor(years - increase_time + SLACK).astype(np.int64) + 1
    levels = _levels(contracts, increase_time, int(increases_so_far.max(initial=0)) + 2)
    in_payment = levels[np.arange(len(years)), increases_so_far + 1]
    return np.where(contracts.schedules.start > years, contracts.revaluation.growth(years), in_payment)


def _amount_at_start(contracts: Contracts) -> Floats:
    revaluation = contracts.revaluation
    if not (revaluation.curves or has_any(revaluation.fixed)):
        return np.ones(len(contracts))
    return revaluation.growth(np.maximum(contracts.schedules.start, 0))


def _increase_time_in_first_year(contracts: Contracts) -> Floats:
    """Return the time of the year at which increases fall, which is above 0 and at most 1."""
    next_increase = contracts.schedules.next_increase
    return np.asarray(next_increase - np.ceil(next_increase - SLACK) + 1)


def _levels(contracts: Contracts, increase_time: Floats, count: int) -> Floats:
    """Return `count` yearly amounts for each contract: a year ago, now, and after each day of increase to come.

    Only those from a contract's start are used, so the earlier ones all have the amount at the start.
    """
    years = max(count - 2, 0)
    increases = contracts.escalation.increases(increase_time, years)
    np.maximum(increases, contracts.escalation_floor[:, None], out=increases)
    np.minimum(increases, contracts.escalation_cap[:, None], out=increases)
    years_without_increase = np.rint(contracts.schedules.next_increase - increase_time)  # in deferment
    if has_any(years_without_increase > 0):
        increases[np.arange(years) < years_without_increase[:, None]] = 0
    factors = np.ones((len(contracts), years + 2))
    factors[:, 0] = _amount_at_start(contracts)
    factors[:, 2:] += increases
    return factors.cumprod(axis=1)

"""Expected payments by year: the terms of the engine's sum, added up by year in place of by contract."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array

from xlmort.arrays import Floats
from xlmort.valuation.engine import Batch
from xlmort.valuation.parts import Part
from xlmort.valuation.times import SLACK


@dataclass(frozen=True, eq=False)
class CashFlows:
    """Expected payments in each twelve months from the valuation. One in arrears counts in the year that it ends."""

    expected: Floats
    present: Floats
    timed: float  # the sum of each present value times its time

    @property
    def duration(self) -> float | None:
        """Return Macaulay's duration in years, or None if nothing is paid."""
        value = float(self.present.sum())
        return self.timed / value if value else None

    def for_years(self, years: int) -> "CashFlows":
        """Return the cash flows of the first so many years, with 0 in any year that has none."""
        padding = (0, max(years - len(self.expected), 0))
        return CashFlows(np.pad(self.expected, padding)[:years], np.pad(self.present, padding)[:years], self.timed)


class ExpectedPayments:
    """A batch's expected payments, added up by day. Its contracts must share their rate of interest."""

    def __init__(self, batch: Batch) -> None:
        self._interest = batch.contracts.interest
        by_part = [_by_day(part, batch.book.amounts) for part in batch.parts]
        self._times, self._amounts, self._years = np.hstack([np.zeros((3, 0)), *by_part])

    def value(self, interest_shift: float) -> float:
        """Return their present value, with the interest or the whole curve moved by so many points."""
        interest = self._interest.shifted(interest_shift, fixed_too=True)
        return float(self._amounts @ interest.shared_discount_factors(self._times))

    def by_year(self) -> CashFlows:
        """Return them and their present values, added up by year."""
        present = self._amounts * self._interest.shared_discount_factors(self._times)
        years = self._years.astype(np.int64)
        return CashFlows(
            expected=np.bincount(years, self._amounts, 1).astype(float),
            present=np.bincount(years, present, 1).astype(float),
            timed=float(present @ self._times),
        )


def total_of(flows: Sequence[CashFlows]) -> CashFlows:
    """Return the sum of some cash flows, up to the last year in which anything is paid."""
    expected, present = np.zeros((2, max((len(flow.expected) for flow in flows), default=1)))
    for flow in flows:
        expected[: len(flow.expected)] += flow.expected
        present[: len(flow.present)] += flow.present
    years = np.flatnonzero(expected).max(initial=0) + 1
    return CashFlows(expected[:years], present[:years], sum(flow.timed for flow in flows))


def _by_day(part: Part, amounts: Floats) -> Floats:
    """Return a column for each day, with its time, its expected payments and the year that it counts in."""
    times = part.payments.times
    first_days, day_of_payment = times.distinct_first
    # A matrix with a column for each contract and time of the year, which has its amount in the row of its day.
    weights = (amounts * part.sizes).repeat(times.first.shape[1])
    column_starts = np.arange(len(weights) + 1)
    on_days = csc_array((weights, day_of_payment.ravel(), column_starts), (len(first_days), len(weights)))
    expected = on_days @ (part.payments.amounts * part.chances).reshape(-1, times.years)
    days = first_days[:, None] + np.arange(times.years)
    years = np.maximum(np.floor(days + (-SLACK if part.payments.is_in_arrears else SLACK)), 0)
    return np.array([days.ravel(), expected.ravel(), years.ravel()])

"""Annuities: the instalments of 1 a year, each paid if the lives are in a given state on its day.

A guaranteed instalment is paid if the lives were in that state when the annuity started.
"""

from collections.abc import Iterator

import numpy as np

from xlmort.arrays import Floats
from xlmort.valuation.benefits import MEMBER, SPOUSE, Benefit, Condition, Payments
from xlmort.valuation.columns import has_any
from xlmort.valuation.schedule import Schedules
from xlmort.valuation.timeline import Timeline
from xlmort.valuation.times import ALREADY, Times


class Annuity(Benefit):
    """An annuity while the member is alive."""

    def conditions(self, times: Times) -> tuple[Condition, ...]:
        """Return what must hold at those times for an instalment to be paid."""
        return (Condition(MEMBER, alive_at=times),)

    def payments(self, timeline: Timeline) -> Iterator[Payments]:
        schedules, days = timeline.contracts.schedules, timeline.days
        in_arrears = bool(schedules.in_arrears[0])
        guaranteed, not_guaranteed = timeline.instalments
        yield Payments(days, not_guaranteed, self.conditions(days), in_arrears)
        if timeline.guaranteed_years:
            start = Times.once(np.where(schedules.start > 0, schedules.start, ALREADY))
            yield Payments(timeline.guaranteed_days, guaranteed, self.conditions(start), in_arrears)

    def horizon(self, schedules: Schedules) -> Floats:
        """Return the time of the last payment, or the start if every payment is guaranteed."""
        if not schedules.has_term:
            return schedules.term
        has_end = np.isfinite(schedules.term)
        periods = np.where(has_end, schedules.payment_count, 0).astype(np.int64) - 1 + schedules.in_arrears
        last_payment = schedules.time_after(periods[:, None])[:, 0]
        is_certain = schedules.guaranteed_count >= schedules.payment_count
        last_time = np.maximum(np.where(is_certain, schedules.start, last_payment), 0)
        return np.where(has_end, last_time, np.inf)


class JointAnnuity(Annuity):
    """An annuity while both lives are alive."""

    needs_spouse = True

    def conditions(self, times: Times) -> tuple[Condition, ...]:
        return Condition(MEMBER, alive_at=times), Condition(SPOUSE, alive_at=times)


class SpousePension(Annuity):
    """An annuity to the spouse once the member has died.

    With `spouse_from=death` it is also paid before the member's own would have started, on the amount as revalued.
    """

    needs_spouse = is_paid_to_spouse = True

    def conditions(self, times: Times) -> tuple[Condition, ...]:
        return Condition(MEMBER, dead_by=times), Condition(SPOUSE, alive_at=times)

    def payments(self, timeline: Timeline) -> Iterator[Payments]:
        contracts = timeline.contracts
        for_life, *guaranteed = super().payments(timeline)
        yield for_life
        if not has_any(contracts.schedules.start > 0):  # a member whose pension has started was alive then
            return
        yield from guaranteed
        if timeline.deferred_years and has_any(contracts.spouse_from_death):
            days = timeline.days.for_years(timeline.deferred_years)
            is_paid = timeline.is_before_start() & contracts.spouse_from_death[:, None, None]
            amounts = is_paid * contracts.revaluation.growth(days.every) / timeline.frequency
            yield Payments(days, amounts, self.conditions(days), for_life.is_in_arrears)


ANNUITY, JOINT_ANNUITY, SPOUSE_PENSION = Annuity(), JointAnnuity(), SpousePension()

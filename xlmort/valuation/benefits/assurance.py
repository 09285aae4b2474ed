"""Assurances: 1 at the end of the period in which a death falls, and 1 on survival to the end of the term.

The periods of cover are those of an annuity in arrears, and the last is cut short if the term ends within it. A claim
is for the amount as it stood when its period began.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from xlmort.arrays import Floats
from xlmort.valuation.benefits import MEMBER, SPOUSE, Benefit, Condition, Payments
from xlmort.valuation.timeline import Timeline
from xlmort.valuation.times import SLACK, Times

Insured = Literal["member", "joint", "last_survivor"]  # whose death is insured: one life's, the first or the second


@dataclass(frozen=True)
class _Cover(Benefit):
    insured: Insured = "member"

    @property
    def needs_spouse(self) -> bool:  # type: ignore[override]
        return self.insured != "member"


class Assurance(_Cover):
    """A sum on death."""

    def payments(self, timeline: Timeline) -> Iterator[Payments]:
        schedules = timeline.contracts.schedules
        ends = timeline.days
        starts = Times(schedules.time_after(timeline.periods - 1), ends.years)
        yield from self._claims(starts, ends, timeline.only_within_term(timeline.amounts_at(starts)))
        if schedules.has_term:
            last_start, end_of_term, has_periods = _last_period(timeline)
            is_cut_short = end_of_term.first - last_start.first < 1 / timeline.frequency - SLACK / timeline.frequency
            amounts = timeline.amounts_at(last_start) * has_periods * is_cut_short[:, :, None]
            yield from self._claims(last_start, end_of_term, amounts)

    def _claims(self, starts: Times, ends: Times, amounts: Floats) -> Iterator[Payments]:
        """Yield the payments for each of the separate ways in which the insured death can fall within a period."""
        member_dies, spouse_dies = Condition(MEMBER, starts, ends), Condition(SPOUSE, starts, ends)
        ways: list[tuple[Condition, ...]] = [(member_dies,)]
        if self.insured == "joint":
            ways = [(member_dies, Condition(SPOUSE, alive_at=starts)), (Condition(MEMBER, alive_at=ends), spouse_dies)]
        elif self.insured == "last_survivor":
            ways = [(member_dies, Condition(SPOUSE, dead_by=ends)), (Condition(MEMBER, dead_by=starts), spouse_dies)]
        for conditions in ways:
            yield Payments(ends, amounts, conditions, is_in_arrears=True)


class Endowment(_Cover):
    """A sum at the end of the term, if the insured death has not happened."""

    def payments(self, timeline: Timeline) -> Iterator[Payments]:
        last_start, end, has_periods = _last_period(timeline)
        amounts = timeline.amounts_at(last_start) * has_periods
        member_lives, spouse_lives = Condition(MEMBER, alive_at=end), Condition(SPOUSE, alive_at=end)
        yield Payments(end, amounts, (member_lives, spouse_lives) if self.insured == "joint" else (member_lives,))
        if self.insured == "last_survivor":
            yield Payments(end, amounts, (Condition(MEMBER, dead_by=end), spouse_lives))


def _last_period(timeline: Timeline) -> tuple[Times, Times, Floats]:
    """Return the start and the end of each contract's last period of cover, and 1 where there is such a period."""
    schedules = timeline.contracts.schedules
    term = np.where(np.isfinite(schedules.term), schedules.term, 0)
    periods = np.ceil(term * timeline.frequency - SLACK)
    start = schedules.start + np.maximum(periods - 1, 0) / timeline.frequency
    return Times.once(start), Times.once(schedules.start + term), (periods > 0).astype(float)[:, None, None]

"""Premiums, which are valued like any benefit although the member pays them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats
from xlmort.valuation.benefits import MEMBER, Benefit, Condition, Payments
from xlmort.valuation.schedule import Schedules
from xlmort.valuation.timeline import Timeline
from xlmort.valuation.times import SLACK, Times


@dataclass(frozen=True)
class Premiums(Benefit):
    """1 a year in advance, from the valuation, while the member is alive. There is always a first one."""

    years: float  # infinite for life

    def payments(self, timeline: Timeline) -> Iterator[Payments]:
        contracts = len(timeline.contracts)
        count = max(math.ceil(min(self.years, timeline.lifetime) - SLACK), 1)
        days = Times(np.zeros((contracts, 1)), count, start_in_first_year=True)
        yield Payments(days, np.ones((contracts, 1, count)), (Condition(MEMBER, alive_at=days),))

    def horizon(self, schedules: Schedules) -> Floats:
        return np.full(len(schedules.start), max(np.ceil(self.years - SLACK) - 1, 0))

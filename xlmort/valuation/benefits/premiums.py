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
    """1 a year in advance, from the valuation, while the member is alive. There is always a first instalment."""

    years: float  # infinite for life, and 0 for a single premium of 1
    frequency: int = 1  # instalments a year

    def payments(self, timeline: Timeline) -> Iterator[Payments]:
        contract_count = len(timeline.contracts)
        frequency = self.frequency if self.years else 1
        instalment_count = max(math.ceil(min(self.years, timeline.lifetime) * frequency - SLACK), 1)
        year_count = math.ceil(instalment_count / frequency)
        times_of_year = np.tile(np.arange(frequency) / frequency, (contract_count, 1))
        days = Times(times_of_year, year_count, start_in_first_year=True)
        instalment_numbers = np.arange(frequency)[:, None] + frequency * np.arange(year_count)
        amounts = np.tile((instalment_numbers < instalment_count) / frequency, (contract_count, 1, 1))
        yield Payments(days, amounts, (Condition(MEMBER, alive_at=days),))

    def horizon(self, schedules: Schedules) -> Floats:
        """Return the time of the last instalment."""
        last_instalment = max(np.ceil(self.years * self.frequency - SLACK) - 1, 0)
        return np.full(len(schedules.start), last_instalment / self.frequency)

"""What a benefit is. It says what is paid, when, and on which lives' survival or death. The engine does the rest."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xlmort.arrays import Floats
from xlmort.valuation.schedule import Schedules
from xlmort.valuation.timeline import Timeline
from xlmort.valuation.times import Times

MEMBER, SPOUSE = 0, 1  # a contract's first life and its second


class Condition(NamedTuple):
    """What a payment needs of one life: to be alive at one time, or dead by another, or to die between the two."""

    life: int
    alive_at: Times | None = None
    dead_by: Times | None = None


@dataclass(frozen=True, eq=False)
class Payments:
    """Amounts that are paid at those times, if all the conditions hold. There is at most one condition on each life.

    A condition has a time for each payment, or one time for them all.
    """

    times: Times
    amounts: Floats  # by (contract, time of the year, year), for a benefit of size 1
    conditions: tuple[Condition, ...]
    is_in_arrears: bool = False  # so that one which falls on the day of a later valuation is past by then


class Benefit(ABC):
    """One part of a contract."""

    needs_spouse = False  # some of its conditions are on the second life
    is_paid_to_spouse = False  # so it is shown as the spouse's part of the value

    @abstractmethod
    def payments(self, timeline: Timeline) -> Iterator[Payments]:
        """Yield the payments that are still to come, for a batch of contracts."""

    def horizon(self, schedules: Schedules) -> Floats:
        """Return the last time at which it matters whether a life is alive. The tables must reach that far."""
        return np.maximum(schedules.start + schedules.term, 0)

"""Contracts: the lives, the terms and the benefits of each. A book is contracts with their amounts and tables.

Each class here is a `Columns`: its arrays have one element for each contract, and `only` selects some of the contracts.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.tables.curves import SpotCurve
from xlmort.tables.rates import RateTable
from xlmort.valuation.columns import Columns, same_for_all
from xlmort.valuation.schedule import Schedules
from xlmort.valuation.yearly_rates import YearlyRates

if TYPE_CHECKING:
    from xlmort.valuation.benefits import Benefit

# Codes that `Lives.since_selection` holds in the place of a number of years.
SELECTION_NOT_GIVEN, ULTIMATE = -1, -2


@dataclass(frozen=True, eq=False)
class Lives(Columns):
    """One life for each contract, with the table that it is valued on and the adjustments of `BasisOptions`."""

    ages: Floats  # exact, on the day of the valuation
    tables: Ints  # positions among the book's tables
    is_period: Mask  # the basis, which is otherwise cohort
    percentage: Floats
    age_rating: Ints
    extra_improvement: Floats
    since_selection: Ints  # whole years, or SELECTION_NOT_GIVEN or ULTIMATE

    def without_selection(self) -> "Lives":
        """Return these lives for tables with no select rates, where the years since selection make no difference."""
        return replace(self, since_selection=same_for_all(SELECTION_NOT_GIVEN, len(self.ages)))


@dataclass(frozen=True, eq=False)
class Contracts(Columns):
    """Contracts for an amount of 1. Each is a list of benefits, which share its lives and its terms."""

    benefits: "dict[Benefit, Floats]"  # the size of each benefit, which is 0 for a contract that lacks it
    members: Lives
    spouses: Lives  # or any second life. It may hold anything where no benefit depends on it.
    schedules: Schedules
    escalation: YearlyRates  # the increases in payment
    escalation_floor: Floats
    escalation_cap: Floats
    revaluation: YearlyRates  # the increases in deferment
    spouse_from_death: Mask  # the spouse is paid during the deferment too
    interest: YearlyRates

    def __len__(self) -> int:
        return len(self.members.ages)

    @property
    def has_increases(self) -> Mask:
        """Return whether each amount changes in payment, by its escalation, a floor above 0 or a cap below 0."""
        return np.asarray(self.escalation.is_given | (self.escalation_floor > 0) | (self.escalation_cap < 0))

    @property
    def spouse_shares(self) -> Floats:
        """Return the size of each spouse's benefits: the reversion, times the chance that there is a spouse."""
        sizes = [sizes for benefit, sizes in self.benefits.items() if benefit.is_paid_to_spouse]
        return sum(sizes[1:], sizes[0]) if sizes else np.zeros(len(self))

    def with_spouse_shares_times(self, factors: Floats) -> "Contracts":
        """Return a copy in which each spouse's benefits are multiplied by a factor."""
        benefits = {
            benefit: sizes * factors if benefit.is_paid_to_spouse else sizes for benefit, sizes in self.benefits.items()
        }
        return replace(self, benefits=benefits)

    def use_table(self, table: int) -> bool:
        """Return whether any member, or any spouse with a benefit, is valued on that table."""
        return table in self.members.tables or table in self.spouses.tables[self.spouse_shares > 0]

    @property
    def inflation_curves(self) -> list[SpotCurve]:
        """Return the curves of inflation that some amount follows."""
        in_deferment = self.revaluation.only(self.schedules.start > 0)
        return [curve for rates in (self.escalation, in_deferment) for curve, _ in rates.curves_in_use()]


@dataclass(frozen=True, eq=False)
class Book(Columns):
    """Contracts, with all that is needed to value them."""

    contracts: Contracts
    amounts: Floats  # a year, or the sum assured
    tables: Sequence[RateTable]
    year: float | None  # of the valuation, with a fraction. Tables that hold for every year need none.
    name_of_second_life: str = "spouse"  # in messages

"""A portfolio's lives as arrays, and the scenarios on which they are valued."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.valuation.annuity import AnnuityOptions


@dataclass(frozen=True, eq=False)
class Spouses:
    ages: Floats
    tables: Ints
    reversions: Floats  # 0 where there is none
    married: Floats  # the chance that there is a spouse
    terms: Ints  # of which only the adjustments of mortality count


@dataclass(frozen=True, eq=False)
class Lives:
    """The lives to value, with an element for each."""

    ages: Floats
    amounts: Floats  # a year
    tables: Ints  # its place in a list of tables
    terms: Ints  # its place in a list of terms
    spouses: Spouses | None = None
    retirements: Floats | None = None  # the age at which an annuity starts, or NaN where its terms say when

    def only(self, chosen: Mask | Ints) -> "Lives":
        if chosen.dtype == bool and chosen.all():
            return self
        spouses = self.spouses and Spouses(*(getattr(self.spouses, each.name)[chosen] for each in fields(Spouses)))
        retirements = None if self.retirements is None else self.retirements[chosen]
        return Lives(
            self.ages[chosen], self.amounts[chosen], self.tables[chosen], self.terms[chosen], spouses, retirements
        )

    def are_on(self, table: int) -> bool:
        """Whether any member, or any spouse with a pension, has that table."""
        spouses = self.spouses
        return table in self.tables or bool(
            spouses and table in spouses.tables[spouses.reversions * spouses.married > 0]
        )

    def deferments(self, terms: Sequence[AnnuityOptions]) -> Floats:
        """The years until each annuity starts."""
        stated = np.array([each.deferred for each in terms])[self.terms]
        return (
            stated
            if self.retirements is None
            else np.where(np.isnan(self.retirements), stated, self.retirements - self.ages)
        )


@dataclass(frozen=True)
class Scenario:
    """Scenarios of one valuation differ only in interest and in the adjustments of mortality."""

    terms: Sequence[AnnuityOptions]
    interest: float
    is_widowed: bool = False  # for the spouses' values, the members are taken to be dead

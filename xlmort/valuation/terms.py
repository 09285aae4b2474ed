"""The terms of a contract, as options give them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

from xlmort.messages import InputError
from xlmort.tables.curves import SpotCurve
from xlmort.valuation.benefits import Benefit
from xlmort.valuation.survival import BasisOptions
from xlmort.valuation.times import SLACK
from xlmort.valuation.yearly_rates import Rate

Status = Literal["joint", "last_survivor", "contingent", "reversionary"]
ADDED_BENEFIT = "added benefit"  # the key under which a field of AnnuityOptions keeps its benefit


def size_of(benefit: Callable[[], Benefit]) -> Any:
    """Return a field of `AnnuityOptions` whose value is the size of a further benefit. By default there is none."""
    return field(default=0.0, metadata={ADDED_BENEFIT: benefit()})


@dataclass(frozen=True)
class AnnuityOptions(BasisOptions):
    timing: Literal["advance", "arrears"] = "advance"
    frequency: int = 1
    deferred: float = 0.0
    term: float | None = None  # counted from the end of the deferment, as the guarantee is
    guarantee: float = 0.0
    escalation: Rate = 0.0  # the yearly increase in payment
    curve: SpotCurve | None = None  # spot rates of interest, in the place of a flat rate
    revaluation: Rate = 0.0  # the yearly increase in deferment
    increase_month: int | None = None  # None for increases on the anniversaries of the start
    escalation_floor: float | None = None
    escalation_cap: float | None = None
    spouse_from: Literal["retirement", "death"] = "retirement"
    interest_shift: float = 0.0  # added to the rate of interest, or to every spot rate
    inflation_shift: float = 0.0  # added to any curve of escalation or revaluation, and not to a fixed rate

    @property
    def end(self) -> float:
        """Return the years from the valuation to the end of the term."""
        return math.inf if self.term is None else self.deferred + self.term


@dataclass(frozen=True)
class JointOptions(AnnuityOptions):
    status: Status | None = None
    reversion: float | None = None  # the second life's pension, as a share of the first's

    @property
    def kind(self) -> Status:
        """Return the status, which by default follows from whether there is a reversion."""
        return self.status or ("joint" if self.reversion is None else "contingent")

    @property
    def has_spouse(self) -> bool:
        """Return whether the second life has a pension that follows the first's."""
        return self.kind in ("contingent", "reversionary")


@dataclass(frozen=True)
class AssuranceOptions(AnnuityOptions):
    endowment: bool = False


@dataclass(frozen=True)
class PremiumOptions(AssuranceOptions):
    benefit: Literal["assurance", "annuity"] | None = None
    premium_term: float | None = None
    initial_expense: float = 0.0
    premium_expense: float = 0.0  # a share of each premium
    premium_frequency: int = 1

    @property
    def is_annuity(self) -> bool:
        return self.benefit == "annuity"

    @property
    def has_single_premium(self) -> bool:
        """Return whether there is one premium only. An immediate annuity has no deferment in which to pay more."""
        return self.premium_term == 0 or (self.is_annuity and not self.deferred)

    @property
    def years_of_premiums(self) -> float:
        """Return the years for which premiums are paid, which is 0 for a single premium."""
        longest = self.deferred if self.is_annuity else self.end
        if self.premium_term is None:
            return longest
        if longest < math.inf and self.premium_term > math.ceil(longest - SLACK):
            what = "deferment of the annuity" if self.is_annuity else "cover"
            raise InputError(f"premium_term={self.premium_term:g} is longer than the {what}, of {longest:g} years.")
        return self.premium_term

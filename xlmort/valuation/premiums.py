"""Level yearly premiums and prospective reserves, for a benefit of 1."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from xlmort.arrays import Floats
from xlmort.messages import InputError
from xlmort.valuation.annuity import annuity, payments
from xlmort.valuation.assurance import AssuranceOptions, assurance, cover_of
from xlmort.valuation.discount import discount
from xlmort.valuation.increases import SLACK
from xlmort.valuation.survival import NOBODY, Life


@dataclass(frozen=True)
class PremiumOptions(AssuranceOptions):
    benefit: Literal["assurance", "annuity"] | None = None
    premium_term: float | None = None
    initial_expense: float = 0.0
    premium_expense: float = 0.0

    @property
    def is_annuity(self) -> bool:
        return self.benefit == "annuity"

    @property
    def years_of_premiums(self) -> float:
        """0 for a single premium."""
        longest = self.deferred if self.is_annuity else self.end
        if self.premium_term is None:
            return longest
        if self.premium_term > np.ceil(longest - SLACK):
            what = "deferment of the annuity" if self.is_annuity else "cover"
            raise InputError(f"premium_term={self.premium_term:g} is longer than the {what}, of {longest:g} years.")
        return self.premium_term


def premium(life: Life, interest: float | None, terms: PremiumOptions) -> float:
    benefit = annuity(life, interest, terms) if terms.is_annuity else assurance(life, interest, terms)
    return premium_for(benefit, life, interest, terms)


def premium_for(benefit: float, life: Life, interest: float | None, terms: PremiumOptions) -> float:
    """By the principle of equivalence: the premiums, less their expenses, are worth the benefit and its expense."""
    times = _premium_times(life, terms)
    of_premiums = float(life.alive(times) @ discount(times, interest, terms.curve))
    return (benefit + terms.initial_expense) / (of_premiums * (1 - terms.premium_expense))


def reserves(life: Life, interest: float | None, terms: PremiumOptions) -> Floats:
    """At each whole duration, for a life who is alive then, before that day's premium."""
    net_premium = premium(life, interest, terms) * (1 - terms.premium_expense)
    premium_times = _premium_times(life, terms)
    of_premiums = net_premium * life.alive(premium_times) * discount(premium_times, interest, terms.curve)
    durations = np.arange(math.floor(min(terms.end, life.lifetime) + SLACK) + 1.0)
    durations = durations[life.alive(durations) > NOBODY]
    benefits_from = _annuity_from if terms.is_annuity else _assurance_from
    found = []
    for duration in durations.tolist():
        to_come = benefits_from(life, interest, terms, duration) - of_premiums[premium_times >= duration].sum()
        at = np.array(duration)
        found.append(to_come / (life.alive(at) * discount(at, interest, terms.curve)))
    found[0] = 0.0  # the premium is chosen to make it so, with the initial expense
    return np.array(found)


def _premium_times(life: Life, terms: PremiumOptions) -> Floats:
    return np.arange(max(math.ceil(min(terms.years_of_premiums, life.lifetime) - SLACK), 1), dtype=float)


def _annuity_from(life: Life, interest: float | None, terms: PremiumOptions, duration: float) -> float:
    """Today's value of the later payments to a life who reaches that duration."""
    paid = payments(terms, life.lifetime, life.today)
    is_later = paid.times > duration + (SLACK if terms.timing == "arrears" else -SLACK)
    present = paid.amounts * life.alive(np.maximum(paid.tests, duration)) * discount(paid.times, interest, terms.curve)
    return float(present[is_later].sum())


def _assurance_from(life: Life, interest: float | None, terms: PremiumOptions, duration: float) -> float:
    cover = cover_of(terms, life.lifetime, life.today, interest)
    return cover.value(life.alive(np.maximum(cover.edges, duration)))

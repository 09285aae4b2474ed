"""Annuities on one life or two: the payments, the chance of each, and their value."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.messages import InputError
from xlmort.valuation.discount import discount
from xlmort.valuation.survival import BasisOptions, Life

SLACK = 1e-9  # so that a term of 7/12 of a year holds 7 monthly payments

Status = Literal["joint", "last_survivor", "contingent", "reversionary"]


@dataclass(frozen=True)
class AnnuityOptions(BasisOptions):
    timing: Literal["advance", "arrears"] = "advance"
    frequency: int = 1
    deferred: float = 0.0
    term: float | None = None  # counted from the end of the deferment, as the guarantee is
    guarantee: float = 0.0
    escalation: float = 0.0
    curve: tuple[float, ...] | None = None
    revaluation: float = 0.0

    @property
    def horizon(self) -> float:
        """The years over which survival matters."""
        return math.inf if self.term is None else self.deferred + self.term

    def escalated(self, periods: Ints) -> Floats:
        """What 1 at the start has grown to, so many periods of payment later."""
        return np.asarray((1 + self.escalation) ** (periods // self.frequency), dtype=float)

    def count(self, years: float) -> int:
        """The payments that fall within so many years of the start."""
        periods = years * self.frequency
        return math.ceil(periods - SLACK) if self.timing == "advance" else math.floor(periods + SLACK)


@dataclass(frozen=True)
class JointOptions(AnnuityOptions):
    status: Status | None = None
    reversion: float | None = None

    @property
    def kind(self) -> Status:
        return self.status or ("joint" if self.reversion is None else "contingent")


@dataclass(frozen=True, eq=False)
class Payments:
    """An element for each payment of an annuity of 1 a year. Times are in years from the valuation."""

    times: Floats
    amounts: Floats
    tests: Floats  # when a life must be alive for it: at its own time or, if guaranteed, as the annuity starts
    years: Ints  # counted from 0; a payment in arrears belongs to the year that it ends


@dataclass(frozen=True, eq=False)
class CashFlows:
    """Expected payments by year, from the year of the valuation."""

    expected: Floats
    present: Floats
    timed: Floats  # each present value times its time

    @property
    def value(self) -> float:
        return float(self.present.sum())

    @property
    def duration(self) -> float | None:
        """Macaulay's, in years. None where nothing is paid."""
        return float(self.timed.sum()) / self.value if self.value else None


def payments(terms: AnnuityOptions, lifetime: float) -> Payments:
    """The payments for lives who cannot outlast `lifetime` years."""
    years = max(lifetime - terms.deferred, terms.guarantee)
    n = np.arange(terms.count(min(years, math.inf if terms.term is None else terms.term)))
    in_arrears = terms.timing == "arrears"
    times = terms.deferred + (n + in_arrears) / terms.frequency
    return Payments(
        times,
        (1 + terms.revaluation) ** terms.deferred * terms.escalated(n) / terms.frequency,
        np.where(n < terms.count(terms.guarantee), terms.deferred, times),
        np.floor(times + (-SLACK if in_arrears else SLACK)).astype(np.int64),
    )


def by_year(paid: Payments, expected: Floats, factors: Floats) -> CashFlows:
    present = expected * factors
    return CashFlows(
        *(np.bincount(paid.years, each, 1).astype(float) for each in (expected, present, present * paid.times))
    )


def cash_flows(life: Life, interest: float | None, terms: AnnuityOptions) -> CashFlows:
    return _flows(life.alive, life.lifetime, interest, terms)


def annuity(life: Life, interest: float | None, terms: AnnuityOptions) -> float:
    return cash_flows(life, interest, terms).value


def survivor_weights(years: int, interest: float | None, terms: AnnuityOptions) -> Floats:
    """The weights that give the annuity of a life of a whole age from the survivors after 0 to `years` years."""
    paid = payments(terms, years)
    present = paid.amounts * discount(paid.times, interest, terms.curve)
    part, whole = np.modf(np.minimum(paid.tests, years))
    before, after = (np.bincount(whole.astype(int) + n, present * abs(1 - n - part), years + 2) for n in (0, 1))
    return np.asarray(before + after, dtype=float)[:-1]


def joint_annuity(first: Life, second: Life, interest: float | None, terms: JointOptions) -> float:
    """The lives are independent."""
    if terms.kind == "reversionary" and terms.guarantee:
        raise InputError("guarantee: a reversionary annuity has no fixed start to count it from. Leave it out.")
    share = 1.0 if terms.reversion is None else terms.reversion
    # What is paid while only the first lives, while only the second does, and while both do.
    to_first, to_second, to_both = {
        "joint": (0, 0, 1),
        "last_survivor": (1, 1, 1),
        "contingent": (1, share, 1),
        "reversionary": (0, share, 0),
    }[terms.kind]

    def payable(times: Floats) -> Floats:
        x, y = first.alive(times), second.alive(times)
        return to_first * x * (1 - y) + to_second * y * (1 - x) + to_both * x * y

    return _flows(payable, max(first.lifetime, second.lifetime), interest, terms).value


def _flows(
    payable: Callable[[Floats], Floats], lifetime: float, interest: float | None, terms: AnnuityOptions
) -> CashFlows:
    paid = payments(terms, lifetime)
    return by_year(paid, paid.amounts * payable(paid.tests), discount(paid.times, interest, terms.curve))

"""Annuities on one life or two: the payments, the chance of each, and their value."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.messages import InputError
from xlmort.valuation.calendar import years_to_month
from xlmort.valuation.discount import discount
from xlmort.valuation.increases import SLACK, Curve, Rate, increases_at, index, limits
from xlmort.valuation.survival import BasisOptions, Life

Status = Literal["joint", "last_survivor", "contingent", "reversionary"]


@dataclass(frozen=True)
class AnnuityOptions(BasisOptions):
    timing: Literal["advance", "arrears"] = "advance"
    frequency: int = 1
    deferred: float = 0.0
    term: float | None = None  # counted from the end of the deferment, as the guarantee is
    guarantee: float = 0.0
    escalation: Rate = 0.0
    curve: Curve | None = None
    revaluation: Rate = 0.0
    increase_month: int | None = None
    escalation_floor: float | None = None
    escalation_cap: float | None = None
    spouse_from: Literal["retirement", "death"] = "retirement"

    @property
    def end(self) -> float:
        return math.inf if self.term is None else self.deferred + self.term

    @property
    def horizon(self) -> float:
        """The years over which survival matters: until the last payment that is not guaranteed."""
        if self.term is None:
            return math.inf
        if self.count(self.guarantee) >= self.count(self.term):
            return self.deferred
        return self.deferred + (self.count(self.term) - (self.timing == "advance")) / self.frequency

    def escalated(self, periods: Ints, today: date | None, lag: int = 0) -> Floats:
        """What 1 at the start has grown to, so many periods later. A payment is `lag` periods after its own begins."""
        floor, cap = limits(self.escalation_floor, self.escalation_cap)
        if floor > cap:
            raise InputError("escalation_floor is above escalation_cap.")
        first, counts = self.deferred + 1, periods // self.frequency
        if self.increase_month:
            if today is None:
                raise InputError("year: is needed with increase_month, to say how soon that month comes.")
            any_one = years_to_month(today, self.increase_month)
            first = any_one + math.floor(self.deferred - any_one + SLACK) + 1
            times = self.deferred + (periods + lag) / self.frequency
            counts = np.floor(times - first + SLACK).astype(np.int64).clip(-1) + 1
        increases = increases_at(self.escalation, first + np.arange(counts.max(initial=0))).clip(floor, cap)
        return np.asarray(np.cumprod(np.r_[1, 1 + increases])[counts])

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

    @property
    def has_spouse(self) -> bool:
        """Whether the second life has a pension that follows the first's."""
        return self.kind in ("contingent", "reversionary")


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


def payments(terms: AnnuityOptions, lifetime: float, today: date | None) -> Payments:
    """The payments for lives who cannot outlast `lifetime` years, or whose table need reach no further."""
    years = max(lifetime - terms.deferred, terms.guarantee)
    if terms.term is not None and (terms.term < years or terms.horizon < lifetime + SLACK):
        years = terms.term
    n = np.arange(terms.count(years))
    in_arrears = terms.timing == "arrears"
    times = terms.deferred + (n + in_arrears) / terms.frequency
    at_the_start = index(terms.revaluation, np.array(terms.deferred))
    amounts = at_the_start * terms.escalated(n, today, in_arrears) / terms.frequency
    tests = np.where(n < terms.count(terms.guarantee), terms.deferred, times)
    return Payments(times, amounts, tests, _years_of(times, in_arrears))


def payments_in_deferment(terms: AnnuityOptions) -> Payments:
    """Those that would fall before the first one, each of the amount as revalued to its day."""
    in_arrears = terms.timing == "arrears"
    times = terms.deferred + (in_arrears - np.arange(1, terms.deferred * terms.frequency + 2)) / terms.frequency
    times = times[times > (SLACK if in_arrears else -SLACK)].clip(0)
    return Payments(times, index(terms.revaluation, times) / terms.frequency, times, _years_of(times, in_arrears))


def _years_of(times: Floats, in_arrears: bool) -> Ints:
    return np.floor(times + (-SLACK if in_arrears else SLACK)).astype(np.int64)


def by_year(paid: Payments, expected: Floats, factors: Floats) -> CashFlows:
    present = expected * factors
    return CashFlows(
        *(np.bincount(paid.years, each, 1).astype(float) for each in (expected, present, present * paid.times))
    )


def cash_flows(life: Life, interest: float | None, terms: AnnuityOptions) -> CashFlows:
    return _flows(payments(terms, life.lifetime, life.today), life.alive, interest, terms)


def annuity(life: Life, interest: float | None, terms: AnnuityOptions) -> float:
    return cash_flows(life, interest, terms).value


def survivor_weights(years: int, interest: float | None, terms: AnnuityOptions, today: date) -> Floats:
    """The weights that give the annuity of a life of a whole age from the survivors after 0 to `years` years."""
    paid = payments(terms, years, today)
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

    def to_second_alone(times: Floats) -> Floats:
        return to_second * second.alive(times) * (1 - first.alive(times))

    paid = payments(terms, max(first.lifetime, second.lifetime), first.today)
    value = _flows(paid, payable, interest, terms).value
    if terms.spouse_from == "death" and terms.has_spouse:
        value += _flows(payments_in_deferment(terms), to_second_alone, interest, terms).value
    return value


def _flows(
    paid: Payments, payable: Callable[[Floats], Floats], interest: float | None, terms: AnnuityOptions
) -> CashFlows:
    return by_year(paid, paid.amounts * payable(paid.tests), discount(paid.times, interest, terms.curve))

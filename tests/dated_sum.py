"""A dated pension as a plain sum over its payments, on real dates. It shares no code with xlmort."""

import math
from calendar import monthrange
from dataclasses import dataclass
from datetime import date
from functools import cache
from itertools import count

from tests.direct_sum import discounted

LAWS = {"female": 2.7e-6, "male": 4.05e-6}
LAST_AGE = 120


def q(sex, age):
    hazard = 0.00022 + LAWS[sex] * 1.124**age * 0.124 / math.log(1.124)
    return 1.0 if age >= LAST_AGE else 1 - math.exp(-hazard)


def table(sex):
    return [["age", "q"], *([age, q(sex, age)] for age in range(LAST_AGE + 1))]


@cache
def survivors(sex, age):
    return 1.0 if age == 0 else survivors(sex, age - 1) * (1 - q(sex, age - 1))


def years(first, second):
    return (second - first).days / 365.25


def months_after(day, months):
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


def alive(sex, born, today, day):
    def living(when):
        whole, part = divmod(years(born, when), 1)
        return survivors(sex, int(whole)) * (1 - part * q(sex, int(whole)))

    return living(max(day, today)) / living(today)


@dataclass(frozen=True)
class Pension:
    sex: str
    born: date
    start: date
    frequency: int = 12
    arrears: bool = False
    guarantee: int = 0
    term: int | None = None
    escalation: float | tuple = 0.0
    month: int | None = None
    floor: float | None = None
    cap: float | None = None
    revaluation: float | tuple = 0.0
    reversion: float = 0.0
    spouse_born: date | None = None
    from_death: bool = False

    @property
    def spouse_sex(self):
        return "male" if self.sex == "female" else "female"

    def revalued(self, today, day):
        spots = self.revaluation if isinstance(self.revaluation, tuple) else (self.revaluation,)
        return 1 / discounted(max(years(today, day), 0), spots)

    def increases(self, today):
        """The day of each that is still to come, and its rate."""
        spots = self.escalation if isinstance(self.escalation, tuple) else (self.escalation,)
        first = date(self.start.year, self.month, 1) if self.month else self.start
        for n in range(200):
            day = months_after(first, 12 * n)
            if day > max(today, self.start):
                year = next(k for k in count(1) if months_after(today, 12 * k) >= day)
                rate = discounted(year - 1, spots) / discounted(year, spots) - 1
                yield day, min(max(rate, -1 if self.floor is None else self.floor), 1 if self.cap is None else self.cap)

    def level(self, today, day):
        """The yearly amount on a later day, of 1 today."""
        grown = math.prod(1 + rate for when, rate in self.increases(today) if when <= day)
        return self.revalued(today, min(day, self.start)) * grown

    def payments(self, today):
        """The day and the expected amount of each."""
        step, increases = 12 // self.frequency, list(self.increases(today))
        for n in range(-100 * self.frequency, (self.term or 125) * self.frequency):
            begins, day = (months_after(self.start, step * k) for k in (n, n + self.arrears))
            if day < today or (day == today and self.arrears) or (n < 0 and not self.from_death):
                continue
            test = self.start if 0 <= n < self.guarantee * self.frequency else day
            member = alive(self.sex, self.born, today, test)
            spouse = self.reversion and alive(self.spouse_sex, self.spouse_born, today, test)
            if n >= 0 and member + spouse == 0:
                return
            grown = math.prod(1 + rate for when, rate in increases if when <= (day if self.month else begins))
            amount = self.revalued(today, day) if n < 0 else self.revalued(today, self.start) * grown
            yield day, amount / self.frequency * (member * (n >= 0) + self.reversion * spouse * (1 - member))

    def value(self, today, spots):
        return sum(amount * discounted(years(today, day), spots) for day, amount in self.payments(today))

    def cells(self):
        """As a row of a list of annuitants, in which the curve is called CPI."""
        rates = {name: getattr(self, name) for name in ("escalation", "revaluation")}
        return {
            "sex": self.sex,
            "date of birth": self.born,
            "start date": self.start,
            "frequency": self.frequency,
            "timing": "arrears" if self.arrears else "advance",
            "guarantee": self.guarantee,
            "term": self.term,
            **{name: "CPI" if isinstance(rate, tuple) else rate for name, rate in rates.items()},
            "increase_month": self.month,
            "escalation_floor": self.floor,
            "escalation_cap": self.cap,
            "reversion": self.reversion,
            "spouse date of birth": self.spouse_born,
            "spouse_from": "death" if self.from_death else "retirement",
        }

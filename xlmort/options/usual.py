"""The values that a term usually has. A value outside them is possible, but is more often a slip."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

PER_CENT, YEARS = "%", " years"  # the units, as they follow a number
_TOO_LARGE = "is it a hundred times too large?"
_TOO_SMALL = "is it a hundred times too small?"


@dataclass(frozen=True)
class Usual:
    """The usual values of a term, and the question to ask about one that lies above or below them."""

    unit: str
    low: float
    high: float
    if_high: str = _TOO_LARGE
    if_low: str = "is its sign right?"
    least_size: float = 0.0  # a smaller value, other than 0, was probably divided by 100 twice
    only: Collection[float] = ()  # where few of the values between the limits are usual
    if_tiny: str = _TOO_SMALL
    if_zero: str = ""  # the question, where a list may have 0 for a term that does not apply

    def holds_for(self, values: Any) -> Any:
        """Return whether a value is usual, or that for each of an array of them."""
        is_usual = (values >= self.low) & (values <= self.high) & ((values == 0) | (abs(values) >= self.least_size))
        if self.if_zero:
            is_usual = is_usual & (values != 0)
        return is_usual & np.isin(values, list(self.only)) if self.only else is_usual

    def question(self, value: float) -> str:
        """Return an unusual value with the likely slip, such as `60 years: was this in months?`."""
        if value == 0 and self.if_zero:
            return f"{self.shown(value)}: {self.if_zero}"
        if value < self.low:
            return f"{self.shown(value)}: {self.if_low}"
        is_too_small = abs(value) < self.least_size
        return f"{self.shown(value)}: {self.if_tiny if is_too_small else self.if_high}"

    def shown(self, value: float) -> str:
        """Return a value with its unit."""
        return f"{value * (100 if self.unit == PER_CENT else 1):.6g}{self.unit}"

    def __str__(self) -> str:
        if self.only:
            return ", ".join(f"{value:g}" for value in self.only) + self.unit
        if self.if_zero:
            return f"above {self.shown(self.least_size)}, and up to {self.shown(self.high)}"
        if self.least_size and self.low == 0:
            return f"0, or {self.shown(self.least_size)} to {self.shown(self.high)}"
        not_tiny = f", but not between 0 and {self.shown(self.least_size)}" if self.least_size else ""
        return f"{self.shown(self.low)} to {self.shown(self.high)}{not_tiny}"


def yearly_rate(low: float, high: float) -> Usual:
    """Return the usual values of a rate such as interest or escalation."""
    return Usual(PER_CENT, low, high, least_size=0.001)


def years_up_to(high: float, if_high: str = "was this in months?") -> Usual:
    """Return the usual values of a length of time."""
    return Usual(YEARS, 0, high, if_high)

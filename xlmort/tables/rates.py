"""The rate table: what every model ends in and every valuation starts from."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.messages import InputError, Note

END_OF_LIFE = 110  # a table that reaches this age ends where it stops


@dataclass(frozen=True, eq=False)
class RateTable:
    """Yearly probabilities of death, q, by age and calendar year."""

    ages: Ints  # consecutive
    years: Ints | None  # consecutive; None when the one column holds for every year
    q: Floats  # (age, year), NaN where there is no rate
    notes: tuple[Note, ...] = ()
    faults: Mapping[tuple[int, int | None], str] = field(default_factory=dict)  # why a rate is NaN, by age and year
    select: Floats | None = None  # by (attained age, whole years since selection); `q` is then the ultimate rate
    select_warning: str | None = None  # why those cannot be used
    follows_to_year: bool = False  # xlmort has projected it in this calculation, so the option to_year lengthens it
    in_deferment: "RateTable | None" = None  # for a member until the pension starts. It has the same ages and years.

    def whole(self) -> "RateTable":
        """Return the table for a use that needs every cell, or raise an error if any cell has a fault."""
        if self.faults:
            raise InputError(list(self.faults.values())[-1])
        return self


@dataclass(frozen=True, eq=False)
class Scale:
    """Yearly improvements: 1 - q(x, t) / q(x, t - 1)."""

    ages: Ints  # consecutive
    years: Ints | None  # consecutive; None when the one column holds for every year
    rates: Floats  # (age, year), NaN where there is none
    notes: tuple[Note, ...] = ()


def q_from_m(m: Floats) -> Floats:
    """Return q = 1 - exp(-m), for a force of mortality that is constant within the year."""
    return -np.expm1(-m)


def m_from_q(q: Floats) -> Floats:
    """Return m = -log(1 - q), which is kept finite even for a q of 1."""
    return -np.log1p(-np.minimum(q, 1 - 1e-15))


def log_of(m: Floats) -> Floats:
    """Return log m, which is kept finite even for a rate that has underflowed to zero."""
    return np.log(np.maximum(m, 1e-300))

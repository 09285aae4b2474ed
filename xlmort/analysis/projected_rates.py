"""A projection as a value, which each step of `projection.project` hands to the next, and its options."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from xlmort.analysis.targets import TargetOptions
from xlmort.arrays import Floats, Ints
from xlmort.messages import Note
from xlmort.models.interface import Draws, Fit, Forecast
from xlmort.models.options import TrendOptions
from xlmort.tables.rates import RateTable, m_from_q, q_from_m
from xlmort.valuation.closure import ClosureOptions, Tail


@dataclass(frozen=True)
class ProjectionOptions(TrendOptions, ClosureOptions, TargetOptions):
    jump_off: Literal["fitted", "observed"] = "fitted"
    to_year: int | None = None


@dataclass(frozen=True, eq=False)
class Steering:
    """The years after the jump-off were steered to these life expectancies, by these period effects."""

    age: int
    targets: Floats
    effects: Floats


@dataclass(frozen=True, eq=False)
class Projection:
    fit: Fit
    options: ProjectionOptions
    forecast: Forecast
    model_ages: Ints  # the closure gives the rates above them
    rates: Floats  # m at those ages, by year
    tail: Tail | None
    table: RateTable
    base: Floats  # q in the jump-off year, as the later years start from it
    notes: tuple[Note, ...]
    steering: Steering | None = None

    @property
    def years(self) -> Ints:
        return self.forecast.years

    @property
    def last_model_age(self) -> int:
        return int(self.model_ages[-1])

    @property
    def model_rows(self) -> Ints:
        """The positions of the model's ages in the experience."""
        return self.model_ages - int(self.fit.experience.ages[0])

    def draw(self, draws: Draws) -> Callable[[Ints, Ints], Floats]:
        """Gives simulated q by (cell, simulation), for lists of the cells' ages and years."""
        ratios, table = self.forecast.draw(draws), self.table
        # An age that was bridged moves with the next one that has an estimate.
        known = np.flatnonzero(np.isfinite(self.forecast.rates).all(axis=1))
        source = known[np.searchsorted(known, self.model_rows)]

        def modelled(age: Ints, year: Ints) -> Floats:
            return ratios(source[age], year) * self.rates[age, year, None]

        def q(ages: Ints, years: Ints) -> Floats:
            x, t, older = ages - table.ages[0], years - self.years[0], ages - self.last_model_age
            is_open = (ages < table.ages[-1]) | (self.options.closure == "none")
            found, inner, outer = np.ones((len(x), draws.count)), is_open & (older <= 0), is_open & (older > 0)
            found[inner] = q_from_m(modelled(x[inner], t[inner]))
            if self.tail and outer.any():
                # A steered table no longer follows its closure, but its errors do.
                central = self.tail(lambda a, y: self.rates[a, y, None], older[outer], t[outer])
                scale = m_from_q(table.q[x[outer], t[outer], None]) / np.maximum(central, 1e-300)
                found[outer] = q_from_m(self.tail(modelled, older[outer], t[outer]) * scale)
            return found

        return q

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
    """The life expectancies at `age` that the years after the jump-off meet, and the period effects that do it."""

    age: int
    targets: Floats
    effects: Floats


@dataclass(frozen=True, eq=False)
class Projection:
    """A fit's closed table of q by (age, year), with the forecast and the closure that it came from."""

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
        """Return the positions of the model's ages in the experience."""
        return self.model_ages - int(self.fit.experience.ages[0])

    def draw(self, draws: Draws) -> Callable[[Ints, Ints], Floats]:
        """Return a function that takes the ages and years of some cells, and gives their q by (cell, simulation)."""
        ratios, table = self.forecast.draw(draws), self.table
        # An age that was bridged moves with the next one that has an estimate.
        known = np.flatnonzero(np.isfinite(self.forecast.rates).all(axis=1))
        source = known[np.searchsorted(known, self.model_rows)]

        def modelled(age: Ints, year: Ints) -> Floats:
            return ratios(source[age], year) * self.rates[age, year, None]

        def q(ages: Ints, years: Ints) -> Floats:
            rows, columns, above_model = ages - table.ages[0], years - self.years[0], ages - self.last_model_age
            is_open = (ages < table.ages[-1]) | (self.options.closure == "none")
            in_model = is_open & (above_model <= 0)
            in_closure = is_open & (above_model > 0)
            simulated = np.ones((len(rows), draws.count))
            simulated[in_model] = q_from_m(modelled(rows[in_model], columns[in_model]))
            if self.tail and in_closure.any():
                # A steered table no longer follows its closure, but its errors do.
                central = self.tail(
                    lambda age, year: self.rates[age, year, None], above_model[in_closure], columns[in_closure]
                )
                scale = m_from_q(table.q[rows[in_closure], columns[in_closure], None]) / np.maximum(central, 1e-300)
                simulated[in_closure] = q_from_m(
                    self.tail(modelled, above_model[in_closure], columns[in_closure]) * scale
                )
            return simulated

        return q

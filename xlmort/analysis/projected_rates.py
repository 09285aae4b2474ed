"""A projection as a value, which each step of `projection.project` hands to the next, and its options.

The jump-off is the last year with weight in the fit, from which the projection starts. The closure is the rule that
extends the rates from the model's last age to the end of the table. Steering changes the projected improvements, to
meet life expectancy targets or a long-term rate.
"""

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
    tail: Tail | None  # the closure as a function, so that simulated rates can be closed in the same way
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
        # `ratios` gives simulated m over central m, at positions by age and by year in the forecast.
        ratios, table = self.forecast.draw(draws), self.table
        # An age with no estimate has interpolated rates. It takes its ratios from the next older age that has one.
        known = np.flatnonzero(np.isfinite(self.forecast.rates).all(axis=1))
        source = known[np.searchsorted(known, self.model_rows)]

        def modelled(age: Ints, year: Ints) -> Floats:
            """Return simulated m at positions among the model's ages and the years. The last axis is the simulation."""
            return ratios(source[age], year) * self.rates[age, year, None]

        def q(ages: Ints, years: Ints) -> Floats:
            rows, columns, above_model = ages - table.ages[0], years - self.years[0], ages - self.last_model_age
            # At the last age of a closed table, q stays 1 in every simulation.
            is_open = (ages < table.ages[-1]) | (self.options.closure == "none")
            in_model = is_open & (above_model <= 0)
            in_closure = is_open & (above_model > 0)
            simulated = np.ones((len(rows), draws.count))
            simulated[in_model] = q_from_m(modelled(rows[in_model], columns[in_model]))
            if self.tail and in_closure.any():
                # Steering moves the table away from its closure. So the closure of the simulated rates is multiplied by
                # the table's m over the closure of the central rates, which centres it on the table.
                central = self.tail(
                    lambda age, year: self.rates[age, year, None], above_model[in_closure], columns[in_closure]
                )
                scale = m_from_q(table.q[rows[in_closure], columns[in_closure], None]) / np.maximum(central, 1e-300)
                simulated[in_closure] = q_from_m(
                    self.tail(modelled, above_model[in_closure], columns[in_closure]) * scale
                )
            return simulated

        return q

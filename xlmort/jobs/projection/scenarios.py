"""Simulated futures as whole tables of q, for an asset-liability model. The intervals use the same random draws."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from xlmort.analysis.projected_rates import Projection
from xlmort.analysis.simulation import Future, SimulationOptions, futures, notes_on_method, of_failures
from xlmort.arrays import Floats, Ints
from xlmort.jobs.answers import Answer
from xlmort.jobs.projection import pipeline
from xlmort.messages import InputError, Note
from xlmort.options import Options
from xlmort.progress import counting
from xlmort.tables.rates import RateTable

COLUMNS = ("scenario", "sex", "age", "year", "q")  # of a long table of scenarios
_YEARS_AT_ONCE = 10  # of a batch, since working out its rates takes several times their own memory


@dataclass(frozen=True, eq=False)
class Scenarios:
    """One projection's scenarios, which are numbered from 1."""

    projection: Projection
    options: SimulationOptions
    failures: list[str] = field(default_factory=list)  # of the refits that have been made so far

    @classmethod
    def of(cls, projection: Projection, options: Options) -> "Scenarios":
        return cls(projection, pipeline.simulation_options(options, projection.fit.model, unused=["percentiles"]))

    @property
    def sex(self) -> str:
        return self.projection.fit.experience.sex or "total"

    @property
    def ages(self) -> Ints:
        return self.projection.table.ages

    @property
    def future_years(self) -> Ints:
        """Return the years after the last one that was fitted."""
        return self.projection.years[self.projection.fit.jump_off + 1 :]

    @property
    def notes(self) -> list[Note]:
        """Return how the scenarios are drawn, with a warning of any refits that have failed."""
        return [*notes_on_method(self.projection, self.options), *of_failures(self.failures, "simulation")]

    def table(self, number: int) -> Answer[RateTable]:
        """Return one scenario, with the same ages and years as the central projection."""
        self._refuse_beyond_last(number)
        # Each batch has its own seed, so the batches before the wanted one are skipped without being drawn.
        years, position = self.projection.years, number - 1
        for count, draw_batch in futures(self.projection, self.options, int(years[-1]), self.failures):
            if position < count:
                q = self._rates(draw_batch(), years, slice(position, position + 1))[0]
                break
            position -= count
        return Answer(RateTable(self.ages, years, q), tuple(self.notes))

    def first(self, wanted: int) -> Iterator[Floats]:
        """Yield so many scenarios' q by (age, future year). Only one batch of them is in memory at a time."""
        self._refuse_beyond_last(wanted)
        years = self.future_years
        if not len(years):
            raise InputError("There is no projected year to simulate. Raise to_year.")
        for count, draw_batch in futures(self.projection, self.options, int(years[-1]), self.failures):
            batch = self._rates(draw_batch(), years, slice(wanted))
            for position in counting("scenario", range(len(batch))):
                yield batch[position]
            if (wanted := wanted - count) <= 0:
                return

    def _refuse_beyond_last(self, number: int) -> None:
        if number > self.options.simulations:
            raise InputError(
                f"There is no scenario {number:,}, as simulations={self.options.simulations}. Raise simulations."
            )

    def _rates(self, future: Future, years: Ints, chosen: slice) -> Floats:
        """Return the chosen simulations of a batch, by (simulation, age, year)."""
        parts = []
        for start in range(0, len(years), _YEARS_AT_ONCE):
            ages, some_years = np.meshgrid(self.ages, years[start : start + _YEARS_AT_ONCE], indexing="ij")
            q = future.q(ages.ravel(), some_years.ravel())[:, chosen]
            parts.append(q.T.reshape(-1, *ages.shape).copy())
        return np.concatenate(parts, axis=2)

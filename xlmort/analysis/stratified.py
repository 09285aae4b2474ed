"""Simulations that give a value's extreme percentiles with little noise.

A simulated future is made from standard normal numbers, and a portfolio's value depends mostly on one combination of
them. That combination is drawn in strata, from a wider distribution, and each simulation is weighted to undo the
widening. Everything else is drawn as usual. See Glasserman, Heidelberger and Shahabuddin (1999), "Asymptotically
optimal importance sampling and stratification for pricing path-dependent options".
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from xlmort.analysis.distributions import Sample
from xlmort.analysis.projected_rates import Projection
from xlmort.analysis.simulation import BATCH, Future, Measure, SimulationOptions, described, needs_refits, simulate
from xlmort.arrays import Floats
from xlmort.messages import Note
from xlmort.models.interface import Draws
from xlmort.numerics.threads import one_thread
from xlmort.progress import counting

_WIDENING = 2.0  # the standard deviation with which the combination is drawn
_WORTH = 4  # how many plain simulations one of these replaces
_FEWEST = 1000  # of the plain simulations that are worth replacing
_MOST_NORMALS = 5000  # in one future


@dataclass(eq=False)
class _Normals:
    """Hands out a batch's standard normal numbers, in the order in which a model asks for them."""

    rows: Callable[[int, int], Floats]  # from a first row to before a last, by (row, simulation)
    simulations: int
    used: int = 0


@dataclass(frozen=True)
class _GeneratorWithNormals:
    """Stands in for numpy's generator. Every draw but those of normal numbers by simulation is passed on to it."""

    generator: np.random.Generator
    normals: _Normals

    def standard_normal(self, shape: tuple[int, ...]) -> Floats:
        if shape[-1] != self.normals.simulations:
            return self.generator.standard_normal(shape)
        first = self.normals.used
        self.normals.used += int(np.prod(shape[:-1]))
        return self.normals.rows(first, self.normals.used).reshape(shape)

    def spawn(self, children: int) -> list["_GeneratorWithNormals"]:
        return [replace(self, generator=child) for child in self.generator.spawn(children)]

    def __getattr__(self, name: str) -> Any:
        return getattr(self.generator, name)


@dataclass(frozen=True)
class _Futures:
    projection: Projection
    options: SimulationOptions
    to_year: int

    def measured(self, measure: Measure, normals: _Normals, random: np.random.Generator) -> Floats:
        """Return the measure of each future that is made from the normal numbers."""
        stand_in = cast(np.random.Generator, _GeneratorWithNormals(random, normals))
        rates = self.projection.draw(Draws(stand_in, normals.simulations, self.to_year, self.options))
        return np.asarray(measure(Future(rates, random, self.projection.table))[0])


def stratified_sample(
    projection: Projection, options: SimulationOptions, to_year: int, measure: Measure, rough_measure: Measure
) -> tuple[Sample, list[Note]]:
    """Return a sample of a measure that has one result. Futures that come from refits are drawn plainly.

    `rough_measure` is a quick approximation, which only has to rise and fall with the measure.
    """
    futures = _Futures(projection, options, to_year)
    with one_thread():
        is_worthwhile = options.simulations >= _FEWEST and not needs_refits(projection.fit.model, options)
        direction = _steepest_direction(futures, rough_measure) if is_worthwhile else None
        if direction is None:
            values, notes = simulate(projection, options, to_year, measure)
            return Sample(values[0]), notes
        sample = _along(direction, futures, measure)
    text = described(projection, replace(options, simulations=len(sample.values)))
    saving = f"They are stratified and weighted, and take the place of simulations={options.simulations}."
    return sample, [Note("note", "simulation", f"{text} {saving}")]


def _steepest_direction(futures: _Futures, measure: Measure) -> Floats | None:
    """Return the combination of normal numbers that moves the measure most, with length 1. None if there is none."""

    def with_one_number_raised(first_raised: int) -> tuple[Floats, int]:
        """Return the measure where simulation n has 1 for the number `first_raised + n`, and 0 for all the others."""
        normals = _Normals(lambda first, last: np.eye(last - first, BATCH, first - first_raised), BATCH)
        return futures.measured(measure, normals, np.random.default_rng(0)), normals.used

    with_none_raised, size = with_one_number_raised(-BATCH)
    if not 0 < size <= _MOST_NORMALS:
        return None
    slopes = np.concatenate([with_one_number_raised(first)[0] - with_none_raised for first in range(0, size, BATCH)])
    length = np.linalg.norm(slopes[:size])
    return np.asarray(slopes[:size] / length) if length > 0 else None


def _along(direction: Floats, futures: _Futures, measure: Measure) -> Sample:
    """Return a sample with two futures from each stratum of that combination."""
    from scipy.special import ndtri  # slow to import

    random = np.random.default_rng([futures.options.seed, 5])
    strata = futures.options.simulations // (2 * _WORTH)
    levels = (np.arange(strata)[:, None] + random.random((strata, 2))) / strata
    combinations = _WIDENING * ndtri(levels.ravel())
    weights = _WIDENING * np.exp(-(combinations**2) * (1 - _WIDENING**-2) / 2)  # the true density over the wider one

    values = []
    for wanted in counting("batch", np.array_split(combinations, -(-len(combinations) // BATCH))):
        numbers = random.standard_normal((len(direction), len(wanted)))
        numbers += np.outer(direction, wanted - direction @ numbers)
        values.append(futures.measured(measure, _given(numbers), random))
    return Sample(np.concatenate(values), weights)


def _given(numbers: Floats) -> _Normals:
    return _Normals(lambda first, last: numbers[first:last], numbers.shape[1])

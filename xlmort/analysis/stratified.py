"""Simulations that give a value's extreme percentiles with little noise.

A simulated future is made from standard normal numbers, and a portfolio's value depends mostly on one combination of
them. That combination is drawn in strata, from a wider distribution, and each simulation is weighted to undo the
widening. Everything else is drawn as usual. See Glasserman, Heidelberger and Shahabuddin (1999), "Asymptotically
optimal importance sampling and stratification for pricing path-dependent options".

A measure is a function from a batch of futures to their values. The models know nothing of the strata: they are given a
stand-in for numpy's random generator, which hands them normal numbers that were chosen here.
"""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np

from xlmort.analysis.distributions import Sample
from xlmort.analysis.projected_rates import Projection
from xlmort.analysis.simulation import (
    BATCH,
    Future,
    Measure,
    SimulationOptions,
    needs_refits,
    notes_on_method,
    simulate,
)
from xlmort.arrays import Floats
from xlmort.messages import Note
from xlmort.models.interface import Draws
from xlmort.numerics.threads import one_thread
from xlmort.progress import counting

_WIDENING = 2.0  # the standard deviation with which the combination is drawn
_PLAIN_PER_STRATIFIED = 4  # one stratified simulation takes the place of this many plain ones
_STREAM = 5  # keeps these random numbers apart from those of other simulations with the same seed
_FEWEST = 1000  # of the plain simulations that are worth replacing
_MOST_NORMALS = 5000  # in one future


# A model's request for normal numbers: their shape in one simulation, and how often it has asked for that shape before.
_Request = tuple[tuple[int, ...], int]


@dataclass(frozen=True, eq=False)
class _Normals:
    """A batch's standard normal numbers, which are chosen beforehand."""

    numbers_for: Callable[[_Request], Floats | None]  # by (number, simulation); None where none were chosen
    simulations: int
    shapes_asked_for: Counter[tuple[int, ...]] = field(default_factory=Counter)


@dataclass(frozen=True)
class _GeneratorWithNormals:
    """Stands in for numpy's generator, and passes on to it every draw that was not chosen beforehand."""

    generator: np.random.Generator
    normals: _Normals

    def standard_normal(self, shape: tuple[int, ...]) -> Floats:
        numbers = None
        # Only a request whose last axis is the simulation can be met from the chosen numbers.
        if shape[-1] == self.normals.simulations:
            numbers = self.normals.numbers_for((shape[:-1], self.normals.shapes_asked_for[shape[:-1]]))
            self.normals.shapes_asked_for[shape[:-1]] += 1
        return self.generator.standard_normal(shape) if numbers is None else numbers.reshape(shape)

    def spawn(self, children: int) -> list["_GeneratorWithNormals"]:
        return [replace(self, generator=child) for child in self.generator.spawn(children)]

    def __getattr__(self, name: str) -> Any:
        return getattr(self.generator, name)


@dataclass(frozen=True, eq=False)
class _Direction:
    """A combination of all the normal numbers in one future."""

    weights: Floats  # whose squares add up to 1
    rows: dict[_Request, slice]  # where each request's numbers are among them


@dataclass(frozen=True)
class _Futures:
    projection: Projection
    options: SimulationOptions
    to_year: int

    def measure_with(self, measure: Measure, normals: _Normals, random: np.random.Generator) -> Floats:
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
    saving = f"They are stratified and weighted, and take the place of simulations={options.simulations}."
    return sample, notes_on_method(projection, replace(options, simulations=len(sample.values)), saving)


def _steepest_direction(futures: _Futures, measure: Measure) -> _Direction | None:
    """Return the combination of normal numbers that moves the measure most, or None if it cannot be found.

    A first run with every normal number at 0 counts the numbers that the model asks for. Each is then set to 1 in turn,
    and the changes in the measure are the weights of the combination.
    """
    rows: dict[_Request, slice] = {}

    def zeros(request: _Request) -> Floats:
        """Return zeros, and give the request its rows."""
        first = max((taken.stop for taken in rows.values()), default=0)
        rows[request] = slice(first, first + math.prod(request[0]))
        return np.zeros((math.prod(request[0]), BATCH))

    with_zeros = futures.measure_with(measure, _Normals(zeros, BATCH), np.random.default_rng(0))
    size = max((taken.stop for taken in rows.values()), default=0)
    if not 0 < size <= _MOST_NORMALS:
        return None

    def slopes_from(first: int) -> Floats:
        """Return the change in the measure when one normal number is 1 and not 0, for a batch of them from `first`."""
        # By (normal number, simulation): in simulation j, only the number `first` + j is 1.
        normals = _given(np.eye(size, BATCH, -first), rows)
        return futures.measure_with(measure, normals, np.random.default_rng(0)) - with_zeros

    slopes = np.concatenate([slopes_from(first) for first in range(0, size, BATCH)])[:size]
    length = np.linalg.norm(slopes)
    return _Direction(slopes / length, rows) if length > 0 else None


def _along(direction: _Direction, futures: _Futures, measure: Measure) -> Sample:
    """Return a sample with two futures from each stratum of that combination."""
    from scipy.special import ndtri  # slow to import

    random = np.random.default_rng([futures.options.seed, _STREAM])
    strata = futures.options.simulations // (2 * _PLAIN_PER_STRATIFIED)
    levels = (np.arange(strata)[:, None] + random.random((strata, 2))) / strata
    combinations = _WIDENING * ndtri(levels.ravel())
    weights = _WIDENING * np.exp(-(combinations**2) * (1 - _WIDENING**-2) / 2)  # the true density over the wider one

    values = []
    batch_count = math.ceil(len(combinations) / BATCH)
    for wanted in counting("batch", np.array_split(combinations, batch_count)):
        numbers = random.standard_normal((len(direction.weights), len(wanted)))
        # Move each simulation along the direction until its combination is the wanted one. The rest stays random.
        numbers += np.outer(direction.weights, wanted - direction.weights @ numbers)
        values.append(futures.measure_with(measure, _given(numbers, direction.rows), random))
    return Sample(np.concatenate(values), weights)


def _given(numbers: Floats, rows: dict[_Request, slice]) -> _Normals:
    """Return normals that answer each request with its rows of `numbers`, which are by (number, simulation)."""
    return _Normals(lambda request: numbers[rows[request]] if request in rows else None, numbers.shape[1])

"""Simulated errors of the forecasts of one yearly index or several (Haberman and Renshaw 2009, 2.9 and 4.7-4.11).

    excess(t) = index(t) - index(t-1) - drift
    excess(t) = persistence * excess(t-1) + noise(t)

The noise is normal, and correlated between the indexes. The algorithm "path" draws noise for each year. "shock" draws
it once, and scales it to each year's standard deviation.

As with the forecasts themselves, adding a straight line to an index changes nothing here.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.numerics.timeseries import Steps, consecutive_pairs, expected_path

Algorithm = Literal["path", "shock"]


@dataclass(frozen=True, eq=False)
class Process:
    """The indexes' time series. Each array has a row for each index. An excess is a yearly step less the drift."""

    persistence: Floats
    last_excess: Floats
    # The mean excess of the steps that were regressors. At that point, the level's and the persistence's errors are
    # independent.
    mean_excess: Floats
    level_error: float  # standard errors, for noise of size 1
    persistence_error: Floats
    # By (index, index). Times its transpose, it gives the covariance of the noise.
    root: Floats
    # The degrees of freedom of that covariance.
    freedom: int


def estimate(times: Ints, indexes: Floats, steps: Sequence[Steps]) -> Process:
    """Return the joint time series of indexes by (index, time), estimated from their residuals about `steps`."""
    # Each is a column, with a row for each index.
    drift, persistence = np.array([(series.drift, series.persistence) for series in steps]).T[:, :, None]
    lengths = np.diff(times)
    excess = np.diff(indexes) - drift * lengths
    # A persistence of exactly 0 or 1 was fixed by the choice of time series. Any other was estimated.
    is_regressed = (persistence != 0) & (persistence != 1)
    # With persistence, the noise is known only where two yearly steps follow each other. In a random walk, a step over
    # a gap is used too, scaled to one year.
    if persistence.any():
        pairs = consecutive_pairs(times)
        before, noise, length = excess[:, pairs], excess[:, pairs + 1] - persistence * excess[:, pairs], len(pairs)
    else:
        before, noise, length = excess, excess / np.sqrt(lengths), lengths.sum()
    noise = noise - np.array([[series.acceleration or 0.0] for series in steps])
    has_drift = any(series.persistence != 1 or series.acceleration is not None for series in steps)
    freedom = noise.shape[1] - has_drift - bool(is_regressed.any())
    mean = before.sum(axis=1, keepdims=True) / max(length, 1)
    spread = np.sqrt(((before - mean) ** 2).sum(axis=1, keepdims=True))
    last = [_last_excess(times, values, series) for values, series in zip(indexes, steps, strict=True)]
    return Process(
        persistence=persistence,
        last_excess=np.array(last)[:, None],
        mean_excess=mean,
        level_error=has_drift / np.sqrt(max(length, 1)),
        persistence_error=np.divide(1, spread, out=np.zeros_like(spread), where=is_regressed & (spread > 0)),
        root=np.linalg.qr(noise.T).R.T / np.sqrt(max(freedom, 1)),
        freedom=freedom,
    )


def _last_excess(times: Ints, values: Floats, steps: Steps) -> float:
    """Return the last yearly step less the drift, or its expected value if the last year but one is a gap."""
    if steps.persistence in (0, 1):
        return 0.0
    before, last = expected_path(times, values, steps, int(times[0]), int(times[-1]))[-2:]
    return float(last - before - steps.drift)


def errors(
    process: Process, years: int, count: int, random: np.random.Generator, algorithm: Algorithm, parameter_error: bool
) -> Floats:
    """Return simulated errors by (year, index, simulation), starting from 0 in the last observed year.

    With the same seed, a longer run extends a shorter one.

    `parameter_error` adds the uncertainty in the estimates of the drift, the persistence and the noise's covariance.
    """
    indexes = len(process.root)
    roots = _drawn_roots(process, count, random) if parameter_error else process.root[:, :, None]

    def noise(*shape: int) -> Floats:
        normals = random.standard_normal((*shape, 1, indexes, count))
        return np.asarray((roots * normals).sum(axis=-2))

    level, persistence = np.zeros((indexes, count)), np.repeat(process.persistence, count, axis=1)
    if parameter_error:
        to_draw = np.broadcast_to(process.persistence_error > 0, persistence.shape)
        while to_draw.any():  # an explosive series is drawn again
            persistence = np.where(to_draw, process.persistence + process.persistence_error * noise(), persistence)
            to_draw = to_draw & (np.abs(persistence) >= 1)
        level = process.level_error * noise() - (persistence - process.persistence) * process.mean_excess
    shocks = noise(years) if algorithm == "path" else np.zeros((years, 1, 1))
    excess, central, steps = process.last_excess, process.last_excess, np.zeros((years + 1, indexes, count))
    # `excess` follows each simulation and `central` the forecast. Their difference is the error in that year's step.
    for year, shock in enumerate(shocks, 1):
        excess, central = persistence * excess + level + shock, process.persistence * central
        steps[year] = excess - central
    index_errors = np.cumsum(steps, axis=0)
    if algorithm == "shock":
        # The effect of one unit of noise on the index, 0, 1, 2 and more years later.
        responses = np.cumsum(persistence ** np.arange(years)[:, None, None], axis=0)
        index_errors[1:] += np.sqrt(np.cumsum(responses**2, axis=0)) * noise()
    return index_errors


def _drawn_roots(process: Process, count: int, random: np.random.Generator) -> Floats:
    """Return square roots of drawn covariances of the noise, by (index, index, simulation).

    They come from the inverse Wishart posterior, by Bartlett's decomposition.
    """
    size = len(process.root)
    lower = np.tril(random.standard_normal((count, size, size)), -1)
    lower[:, range(size), range(size)] = np.sqrt(random.chisquare(process.freedom - np.arange(size), (count, size)))
    inverse = np.linalg.inv(lower) if size > 1 else 1 / lower
    return np.asarray(np.sqrt(process.freedom) * np.einsum("ij,skj->iks", process.root, inverse))

"""A yearly index that reverts to a level: AR(1) with a constant, by least squares.

    k(t) = constant + persistence k(t-1) + noise

If the persistence is between -1 and 1, k tends to constant / (1 - persistence).
"""

from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats
from xlmort.numerics.paths import Algorithm

LEAST_PAIRS = 4  # of consecutive years


@dataclass(frozen=True, eq=False)
class Reversion:
    """k(t) = constant + persistence k(t-1) + noise."""

    constant: float
    persistence: float
    noise: float  # its standard deviation
    root: Floats  # times its transpose, the covariance of the estimates of the constant and the persistence

    def path(self, start: float, years: int) -> Floats:
        """Return the expected values after 0, 1, 2... years."""
        powers = self.persistence ** np.arange(years + 1)
        return np.asarray(start * powers + self.constant * (np.cumsum(powers) - powers))

    def errors(
        self,
        start: float,
        years: int,
        count: int,
        random: np.random.Generator,
        algorithm: Algorithm,
        parameter_error: bool,
    ) -> Floats:
        """Return simulated departures from the central path, by (year, simulation).

        The algorithm "path" draws noise for each year. "shock" draws it once, and scales it to each year's variance.
        """
        estimates = np.array([[self.constant], [self.persistence]])
        constant, persistence = estimates + parameter_error * self.root @ random.standard_normal((2, count))
        # A series that would not settle is a random walk with no drift, as `without_drift` makes a central one.
        constant = np.where(np.abs(persistence) < 1, constant, 0)
        persistence = np.where(np.abs(persistence) < 1, persistence, 1)
        shocks = self.noise * random.standard_normal((years if algorithm == "path" else 1, count))
        values, variances = np.full((years + 1, count), start), np.zeros((years + 1, count))
        for year in range(years):
            values[year + 1] = constant + persistence * values[year] + (shocks[year] if algorithm == "path" else 0)
            variances[year + 1] = 1 + persistence**2 * variances[year]
        if algorithm == "shock":
            values += np.sqrt(variances) * shocks
        return np.asarray(values - self.path(start, years)[:, None])


def pairs_of(values: Floats) -> tuple[Floats, Floats]:
    """Return the earlier and the later value of every pair of consecutive years that are both known."""
    are_known = np.isfinite(values[:-1] + values[1:])
    return values[:-1][are_known], values[1:][are_known]


def least_squares(before: Floats, after: Floats) -> Reversion:
    """Return the AR(1) series got by regressing each year's value on that of the year before."""
    design = np.column_stack([np.ones(len(before)), before])
    inverse = np.linalg.pinv(design)
    constant, persistence = inverse @ after
    residuals = after - constant - persistence * before
    noise = float(np.sqrt(residuals @ residuals / (len(before) - 2)))
    root = np.linalg.qr(inverse.T).R.T  # a square root of the inverse of X'X, where X is the design
    return Reversion(float(constant), float(persistence), noise, noise * root)


def without_drift(before: Floats, after: Floats) -> Reversion:
    """Return a random walk that is expected to stay where it is."""
    return Reversion(0.0, 1.0, float(np.sqrt(np.mean((after - before) ** 2))), np.zeros((2, 2)))

"""Two-dimensional P-splines for Poisson counts (Currie, Durban and Eilers 2004).

    log m = age splines @ coefficients @ year splines'

The fit minimises the deviance plus penalties on the coefficients' second differences along the ages and the years.

The design is a Kronecker product that is never formed: the array method works on its two factors. The information is
banded, as a cubic spline overlaps only three others on each side.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from xlmort.arrays import Floats
from xlmort.numerics.poisson import unit_deviances

# The knots are 5 ages or years apart, and the splines are cubic.
SPACING, DEGREE = 5, 3
_MOST_STEPS, _TOLERANCE = 60, 1e-7
_LOG_SMOOTHINGS = (-7.0, 18.0)


def basis(points: int, anchor: int) -> Floats:
    """Return cubic B-splines by (point, spline), with a knot at the point `anchor`."""
    knots = anchor + SPACING * np.arange(-anchor // SPACING - 1, -((anchor - points + 1) // SPACING) + 2)
    distance = np.abs(np.arange(points)[:, None] - knots) / SPACING
    return np.asarray((np.maximum(2 - distance, 0) ** 3 - 4 * np.maximum(1 - distance, 0) ** 3) / 6)


@dataclass(frozen=True, eq=False)
class SplineSurface:
    """A fitted surface of log death rates."""

    coefficients: Floats  # by (age spline, year spline)
    logs: Floats  # by (age, year)
    smoothing: tuple[float, float]  # along the ages, and along the years
    deviance: float
    root: Floats  # the lower Cholesky factor of the penalised information, in band storage
    converged: bool


class SplineProblem:
    """Deaths and exposures by (age, year), with the splines and penalties for fitting a surface to them.

    Cells with no exposure have no weight. Flattened coefficients run through the age splines within each year spline.

    `last_year` is a position among the years, and not a calendar year. It has a knot. The attributes `ages` and `years`
    are the splines, by (age, age spline) and by (year, year spline).
    """

    def __init__(self, deaths: Floats, exposures: Floats, last_year: int) -> None:
        self.deaths, self.exposures = deaths, exposures
        self.ages, self.years = basis(len(deaths), 0), basis(deaths.shape[1], last_year)
        self.shape = (self.ages.shape[1], self.years.shape[1])
        self._products = [_neighbour_products(splines) for splines in (self.ages, self.years)]
        squares = [_neighbour_products(np.diff(np.eye(n), 2, axis=0)).sum(axis=0) for n in self.shape]
        identities = [_neighbour_products(np.eye(n)).sum(axis=0) for n in self.shape]
        along_ages = self._banded(np.outer(squares[0], identities[1]))
        along_years = self._banded(np.outer(identities[0], squares[1]))
        self._penalties = (along_ages, along_years)

    def _banded(self, products: Floats) -> Floats:
        """Return products by (age offset and spline, year offset and spline) in LAPACK's lower band storage."""
        (ages, years), offsets = self.shape, range(-DEGREE, DEGREE + 1)
        products = products.reshape(len(offsets), ages, len(offsets), years)
        bands = np.zeros((DEGREE * ages + DEGREE + 1, ages * years))
        for later in range(DEGREE + 1):
            for older in offsets:
                if later * ages + older >= 0:
                    bands[later * ages + older] += products[older + DEGREE, :, later + DEGREE].T.ravel()
        return bands

    def _penalty(self, smoothing: tuple[float, float]) -> Floats:
        return smoothing[0] * self._penalties[0] + smoothing[1] * self._penalties[1]

    def fit(self, smoothing: tuple[float, float], logs: Floats | None = None) -> SplineSurface:
        """Fit the surface by penalised scoring, from the log rates `logs`."""
        used = self.exposures > 0
        if logs is None:
            # Start from the crude rates, with a half added so that a cell with no deaths has a log.
            logs = np.log((self.deaths + 0.5) / np.where(used, self.exposures + 0.5, 1))
        penalty, largest_change = self._penalty(smoothing), np.inf
        for _ in range(_MOST_STEPS):
            expected = self.exposures * np.exp(logs)
            bands = self._banded(self._products[0].T @ expected @ self._products[1]) + penalty
            root, failed = lapack.dpbtrf(bands, lower=True)
            right_side = self.ages.T @ (expected * logs + self.deaths - expected) @ self.years
            coefficients = lapack.dpbtrs(root, right_side.T.ravel(), lower=True)[0].reshape(self.shape[::-1]).T
            if failed:
                break
            before, logs = logs, np.clip(self.ages @ coefficients @ self.years.T, -60, 5)
            if (largest_change := np.abs(logs - before)[used].max()) ** 2 < _TOLERANCE:
                break
        deviance = float(unit_deviances(self.deaths, self.exposures * np.exp(logs)).sum())
        return SplineSurface(
            coefficients, logs, smoothing, deviance, root, bool(not failed and largest_change**2 < _TOLERANCE)
        )

    def parameters(self, surface: SplineSurface) -> float:
        """Return the effective number of parameters: their count, less trace(inverse information @ penalty)."""
        size = surface.root.shape[1]
        # Unpack the band storage, in which [band, column] is the element [band + column, column] of the matrix.
        band, column = np.nonzero(np.add.outer(np.arange(len(surface.root)), np.arange(size)) < size)
        dense = np.zeros((size, size), order="F")
        dense[band + column, column] = surface.root[band, column]
        inverse = lapack.dpotri(dense, lower=True, overwrite_c=True)[0][band + column, column]
        # An element off the diagonal (band > 0) stands for its mirror image too, and so counts twice.
        return float(size - (inverse * self._penalty(surface.smoothing)[band, column] * (1 + (band > 0))).sum())

    def by_bic(self) -> SplineSurface:
        """Return the surface whose smoothing along the ages and the years gives the lowest BIC."""
        from scipy.optimize import minimize  # slow to import

        latest, cost_per_parameter = self.fit((10.0, 100.0)), np.log((self.exposures > 0).sum())

        def bic(log_smoothing: Floats) -> float:
            # Each trial starts from the last surface that converged.
            nonlocal latest
            trial = self.fit((np.exp(log_smoothing[0]), np.exp(log_smoothing[1])), latest.logs)
            if not trial.converged:
                return 1e300
            latest = trial
            return float(trial.deviance + cost_per_parameter * self.parameters(trial))

        settings = {"initial_simplex": [[2, 4], [5, 4], [2, 7]], "xatol": 0.05, "fatol": 0.5}
        best = minimize(bic, [2, 4], method="Nelder-Mead", bounds=[_LOG_SMOOTHINGS] * 2, options=settings).x
        return self.fit((float(np.exp(best[0])), float(np.exp(best[1]))), latest.logs)

    def errors(self, surface: SplineSurface, random: np.random.Generator, count: int) -> Floats:
        """Return posterior draws of the coefficients' errors, by (year spline, age spline, simulation)."""
        normals = random.standard_normal((surface.root.shape[1], count))
        return np.asarray(
            lapack.dtbtrs(surface.root, normals, uplo="L", trans="T")[0].reshape(*self.shape[::-1], count)
        )


def _neighbour_products(design: Floats) -> Floats:
    """Return each column times those up to DEGREE away, by (row, offset and column)."""
    padded, width = np.pad(design, ((0, 0), (DEGREE, DEGREE))), design.shape[1]
    return np.hstack([design * padded[:, n : n + width] for n in range(2 * DEGREE + 1)])

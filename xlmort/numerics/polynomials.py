"""Many Poisson GLMs at once, each on the same orthonormal polynomials in age.

    log m(row, x) = the sum over terms j of coefficient(row, j) polynomial(j, x)

A row is a year or a cohort. This is the graduation step of Hatzopoulos and Haberman (2011).
"""

from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats, Mask
from xlmort.numerics import poisson

_MOST_STEPS = 50
_TOLERANCE = 1e-9  # on the fall in each row's deviance that one more step promises
_LONGEST_STEP = 2.0  # in any log rate


def basis(points: int, terms: int) -> Floats:
    """Return orthonormal polynomials by (point, term), each rising at its end.

    Raw powers lose all their digits at the degrees that we need.
    """
    q, r = np.linalg.qr(np.polynomial.legendre.legvander(np.linspace(-1, 1, points), terms - 1))
    return np.asarray(q * np.sign(r.diagonal()))


@dataclass(frozen=True, eq=False)
class Graduation:
    """A polynomial fitted to the log rates of each row."""

    basis: Floats  # (age, term)
    coefficients: Floats  # (row, term)
    expected: Floats  # fitted deaths by (row, age)
    deviances: Floats  # (row, age)
    converged: bool

    @property
    def terms(self) -> int:
        return int(self.basis.shape[1])

    def covariances(self, is_random: Mask) -> Floats:
        """Return the coefficients' covariances by (row, term, term), if only the cells `is_random` vary by chance."""
        inverse = np.linalg.inv(_information(self.expected, self.basis))
        return np.asarray(inverse @ _information(self.expected * is_random, self.basis) @ inverse)


def graduate(deaths: Floats, exposures: Floats, terms: int, near: Graduation | None = None) -> Graduation:
    """Fit the polynomials to deaths and exposures by (row, age), by Newton's method.

    Every exposure must be above 0. `near` is an earlier fit to start from.
    """
    polynomials = basis(deaths.shape[1], terms)
    coefficients: Floats
    if near:
        coefficients = np.log(near.expected / exposures) @ polynomials
    else:
        # Start from weighted least squares on the crude log rates. The 0.1 gives a cell with no deaths a log.
        weights = deaths + 0.1
        right_side = (weights * np.log(weights / exposures)) @ polynomials
        coefficients = np.asarray(np.linalg.solve(_information(weights, polynomials), right_side[..., None])[..., 0])
    # The positions of the rows that have not yet converged.
    moving = np.arange(len(deaths))
    for _ in range(_MOST_STEPS):
        expected = _expected(coefficients[moving], polynomials, exposures[moving])
        score = (deaths[moving] - expected) @ polynomials
        try:
            step = np.linalg.solve(_information(expected, polynomials), score[..., None])[..., 0]
        except np.linalg.LinAlgError:
            break
        largest_change = np.abs(step @ polynomials.T).max(axis=1, keepdims=True)
        coefficients[moving] += step / np.maximum(largest_change / _LONGEST_STEP, 1)
        # `score * step` is the fall in deviance that the step promises. Where the best rate is 0, that promise fades
        # while the steps stay long, so the length of the step is tested too.
        moving = moving[((score * step).sum(axis=1) > _TOLERANCE) | (largest_change[:, 0] > 1e-3)]
        if not len(moving):
            break
    expected = _expected(coefficients, polynomials, exposures)
    return Graduation(polynomials, coefficients, expected, poisson.unit_deviances(deaths, expected), not len(moving))


def by_bic(deaths: Floats, exposures: Floats, counted: Mask, most_terms: int, patience: int = 5) -> Graduation:
    """Return the graduation whose number of terms has the lowest BIC over the `counted` cells.

    The search ends after `patience` further terms that are no better.
    """
    # Each further term adds a parameter for every row.
    penalty = len(deaths) * np.log(counted.sum())
    best, lowest, latest = None, np.inf, None
    for terms in range(1, most_terms + 1):
        latest = graduate(deaths, exposures, terms, latest)
        bic = latest.deviances[counted].sum() + terms * penalty
        if best is None or (latest.converged and bic < lowest):
            best, lowest = latest, bic
        if not latest.converged or terms - best.terms >= patience:
            break
    assert best is not None
    return best


def _expected(coefficients: Floats, polynomials: Floats, exposures: Floats) -> Floats:
    return np.asarray(exposures * np.exp(np.clip(coefficients @ polynomials.T, -60, 30)))


def _information(weights: Floats, polynomials: Floats) -> Floats:
    """Return the Fisher information by (row, term, term), from weights by (row, age)."""
    points, terms = polynomials.shape
    products = (polynomials[:, :, None] * polynomials[:, None, :]).reshape(points, -1)
    return (weights @ products).reshape(-1, terms, terms)

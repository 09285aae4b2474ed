"""Step 1 of Börger and Aleksic (2014): improvements as the sum of three effects.

    improvement(x, t) = a(x) + p(t) + c(t-x) + error

The fit is by least squares, with each cell weighted by the inverse of the errors' variance near it. The effects and the
variances are estimated in turn until they settle.
"""

from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats, Mask
from xlmort.models.options import ErrorLaw
from xlmort.numerics.engine import maximise
from xlmort.numerics.links import NORMAL
from xlmort.numerics.terms import Cells, Factor, ModelTerm, Values, predictor
from xlmort.tables.experience import Experience
from xlmort.tables.rates import q_from_m

A, P, C = (
    Factor("a(x)", "age", "Age effect"),
    Factor("p(t)", "period", "Period effect"),
    Factor("c(t-x)", "cohort", "Cohort effect"),
)
TERMS: tuple[ModelTerm, ...] = ((A,), (P,), (C,))

WINDOW = (5, 15)  # ages and years, over which a variance is taken to be constant
_MOST_PASSES, _TOLERANCE = 300, 1e-6


@dataclass(frozen=True, eq=False)
class Estimate:
    """The fitted effects, before they are identified or smoothed."""

    cells: Cells  # whose field `deaths` holds the improvements
    values: Values
    variances: Floats  # of each cell
    passes: int
    converged: bool

    def residuals(self, terms: tuple[ModelTerm, ...] = TERMS, values: Values | None = None) -> Floats:
        """Return each cell's residual over its standard deviation, for these effects or for the ones given."""
        return (self.cells.deaths - predictor(terms, values or self.values, self.cells.index)) / np.sqrt(self.variances)


def defined(experience: Experience, weights: Mask) -> Mask:
    """Return the cells by (age, year) that have an improvement. That needs deaths in the year and the one before."""
    has_rate = weights & (experience.deaths > 0)
    return has_rate & np.pad(has_rate[:, :-1], ((0, 0), (1, 0)))


def improvements(experience: Experience, used: Mask, law: ErrorLaw) -> Floats:
    """Return each used cell's improvement: 1 - r, or -log r for the lognormal law, where r = q(x, t) / q(x, t - 1)."""
    q = q_from_m(experience.rates)
    ratios = q[used] / np.roll(q, 1, axis=1)[used]
    return np.asarray(-np.log(ratios) if law == "lognormal" else 1 - ratios)


def estimate(
    cells: Cells,
    used: Mask,
    freedom: float | None,
    terms: tuple[ModelTerm, ...] = TERMS,
    variances: Floats | None = None,
) -> Estimate:
    """Return the estimated effects. With `freedom`, the errors are Student's t. Given `variances` are kept fixed."""
    values: Values = {factor: np.zeros(len(cells.levels[factor.axis])) for (factor,) in terms}
    observed, fitted, counts = cells.deaths, np.zeros_like(cells.deaths), _window_sums(used.astype(float))[used]
    local_variances = np.ones_like(observed) if variances is None else variances
    weights, squares = 1 / local_variances, np.zeros(used.shape)
    for passes in range(1, _MOST_PASSES + 1):  # noqa: B007
        # Weighted least squares: with the normal link, "deaths" are weight x improvement and "exposure" is the weight.
        weighted = Cells(weights * observed, weights, NORMAL, cells.levels, cells.index)
        values, before = maximise(terms, weighted, values).values, fitted
        fitted = predictor(terms, values, cells.index)
        squares[used] = (observed - fitted) ** 2
        if variances is None:
            local_variances = np.maximum(_window_sums(squares)[used] / counts, 1e-10)
        # With Student's t, a cell with a large residual gets less weight in the next pass.
        weights = (
            1 / local_variances
            if freedom is None
            else (freedom + 1) / ((freedom - 2) * local_variances + squares[used])
        )
        if converged := bool(np.abs(fitted - before).max() < _TOLERANCE):
            break
    return Estimate(cells, values, local_variances, passes, converged)


def log_likelihood(standardised: Floats, freedom: float | None) -> float:
    """Return the log likelihood of standardised residuals, less the part that only the variances decide."""
    if freedom is None:
        return -float(standardised @ standardised) / 2
    return -(freedom + 1) / 2 * float(np.log1p(standardised**2 / (freedom - 2)).sum())


def _window_sums(values: Floats) -> Floats:
    """Return the sum of the values over the WINDOW of ages and years about each cell."""
    for axis, size in enumerate(WINDOW):
        near = np.abs(np.subtract.outer(*[np.arange(values.shape[axis])] * 2)) <= size // 2
        values = near @ values if axis == 0 else values @ near
    return values

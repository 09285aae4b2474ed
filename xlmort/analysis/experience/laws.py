"""Laws of mortality, fitted by Poisson likelihood with the force taken at the middle of each year of age.

Each is a case of (c + z) / (1 + d z), where z = exp(a + b x).
"""

from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.numerics import poisson

PARAMETERS = ("a", "b", "c", "d")
_AT_ZERO = 1e-9  # a c or a d beneath this has reached its limit


@dataclass(frozen=True)
class Law:
    """A law of mortality, and which of the parameters a, b, c and d it estimates."""

    name: str
    formula: str
    estimated: tuple[str, ...]
    d: float = 0.0  # where it is not estimated; c is then 0


LAWS = {
    law.name: law
    for law in (
        Law("gompertz", "exp(a + b x)", ("a", "b")),
        Law("makeham", "c + exp(a + b x)", ("a", "b", "c")),
        Law("kannisto", "exp(a + b x) / (1 + exp(a + b x))", ("a", "b"), d=1.0),
        Law("makeham_beard", "(c + exp(a + b x)) / (1 + d exp(a + b x))", PARAMETERS),
    )
}


@dataclass(frozen=True, eq=False)
class FittedLaw:
    law: Law
    values: dict[str, float]  # of all four parameters
    errors: dict[str, float]  # standard errors, of those that are estimated and not at their limit of 0
    deviance: float
    aic: float
    converged: bool

    def rates(self, ages: Ints) -> Floats:
        """Return the central rates at those ages last birthday."""
        return _force(_middles(ages), **self.values)


def _middles(ages: Ints) -> Floats:
    return np.asarray(ages + 0.5, dtype=np.float64)


def _force(x: Floats, a: float, b: float, c: float, d: float) -> Floats:
    z = np.exp(np.clip(a + b * x, -200, 200))
    return np.asarray((c + z) / (1 + d * z))


def _slopes(x: Floats, a: float, b: float, c: float, d: float) -> dict[str, Floats]:
    """Return the derivative of the force with respect to each parameter."""
    z = np.exp(np.clip(a + b * x, -200, 200))
    by_a = z * (1 - c * d) / (1 + d * z) ** 2
    return {"a": by_a, "b": x * by_a, "c": 1 / (1 + d * z), "d": -z * (c + z) / (1 + d * z) ** 2}


def fit_law(law: Law, ages: Ints, deaths: Floats, exposures: Floats) -> FittedLaw:
    """Fit the law by maximum likelihood.

    The squares of the deviance residuals sum to the deviance, so a least squares solver finds that maximum.
    """
    from scipy.optimize import least_squares  # slow to import

    x = _middles(ages)
    # The search starts from a straight line through the log crude rates. The 0.5 allows for ages with no deaths.
    slope, level = np.polyfit(x, np.log((deaths + 0.5) / exposures), 1, w=np.sqrt(deaths + 0.01))
    lowest_rate = float(np.exp(level + slope * x[0]))
    start = {"a": level, "b": slope, "c": lowest_rate / 10, "d": 0.1}

    def completed(estimates: Floats) -> dict[str, float]:
        """Return all four parameters: the estimates, and the law's fixed values for the others."""
        return {"c": 0.0, "d": law.d} | dict(zip(law.estimated, estimates.tolist(), strict=True))

    def residuals(estimates: Floats) -> Floats:
        return poisson.deviance_residuals(deaths, exposures * _force(x, **completed(estimates)))

    def jacobian(estimates: Floats) -> Floats:
        """Return the derivatives of the residuals, by (age, estimated parameter)."""
        values = completed(estimates)
        expected, current_residuals = exposures * _force(x, **values), residuals(estimates)
        # The derivative of a residual r by the expected deaths e is (1 - deaths / e) / r. That is 0 / 0 where the fit
        # is exact, so near there its limit is used, which is -1 / sqrt(e).
        by_expected = np.divide(
            1 - deaths / expected, current_residuals, out=-(expected**-0.5), where=np.abs(current_residuals) > 1e-4
        )
        slopes = _slopes(x, **values)
        return np.column_stack([by_expected * exposures * slopes[name] for name in law.estimated])

    floors = [0 if name in ("c", "d") else -np.inf for name in law.estimated]
    start_values = [start[name] for name in law.estimated]
    best = least_squares(
        residuals,
        start_values,
        jacobian,
        (floors, np.inf),
        x_scale="jac",
        ftol=1e-14,
        xtol=1e-14,
        gtol=1e-12,
        max_nfev=2000,
    )
    values = completed(best.x)
    values |= {name: 0.0 for name in ("c", "d") if values[name] < _AT_ZERO}
    free = [name for name in law.estimated if values[name]]
    expected, slopes = exposures * _force(x, **values), _slopes(x, **values)
    scores = np.column_stack([exposures * slopes[name] / np.sqrt(expected) for name in free])
    errors = np.linalg.norm(np.linalg.pinv(scores), axis=1)  # from the expected information
    return FittedLaw(
        law,
        values,
        dict(zip(free, errors.tolist(), strict=True)),
        float(poisson.unit_deviances(deaths, expected).sum()),
        2 * len(law.estimated) - 2 * poisson.log_likelihood(deaths, expected),
        bool(best.success),
    )

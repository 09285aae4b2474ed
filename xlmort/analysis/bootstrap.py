"""Other fits that the same cells might have given."""

import numpy as np

from xlmort.arrays import Floats
from xlmort.models.interface import Fit
from xlmort.numerics.links import Link

_HALVINGS = 40


def refitted(fit: Fit, method: str, random: np.random.Generator) -> Fit:
    """Return the model refitted to one bootstrap sample: "normal", "semiparametric" or "residual".

    "residual" draws deviance residuals with replacement (Renshaw and Haberman 2008), so it keeps any overdispersion.
    """
    if method != "residual":
        return fit.perturbed(random) if method == "normal" else fit.redrawn(random)
    residuals, expected, at_risk = (by_cell[fit.weights] for by_cell in (fit.residuals, fit.expected, fit.at_risk))
    residuals = residuals * fit.experience.group_width**0.5  # ages that were split from a group share its residual
    return fit.with_deaths(deaths_with(random.choice(residuals, len(residuals)), expected, at_risk, fit.link))


def deaths_with(residuals: Floats, expected: Floats, at_risk: Floats, link: Link) -> Floats:
    """Return the deaths that have these deviance residuals, or the nearest possible, found by bisection."""
    low = np.zeros_like(expected)
    high = np.minimum((np.sqrt(expected) + np.abs(residuals)) ** 2, link.most_deaths(at_risk))
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        is_low = link.residuals(middle, expected, at_risk) < residuals
        low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
    return low

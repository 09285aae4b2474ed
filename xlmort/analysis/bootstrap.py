"""Other deaths that might have been seen in a fit's cells."""

from dataclasses import replace

import numpy as np

from xlmort.arrays import Floats
from xlmort.data.experience import Experience
from xlmort.models.interface import Fit
from xlmort.numerics.links import Link

_HALVINGS = 40


def resampled(fit: Fit, method: str, random: np.random.Generator) -> Experience:
    """`semiparametric` draws about the actual deaths (Brouhns, Denuit and Van Keilegom 2005).

    `residual` draws the deviance residuals with replacement (Renshaw and Haberman 2008), which keeps overdispersion.
    """
    link, cells = fit.link, fit.weights
    at_risk = fit.at_risk[cells]
    if method == "semiparametric":
        drawn = link.draw(random, fit.actual[cells], at_risk)
    else:
        drawn = deaths_with(random.choice(fit.residuals[cells], len(at_risk)), fit.expected[cells], at_risk, link)
    deaths, exposures = fit.experience.deaths.copy(), fit.experience.exposures.copy()
    deaths[cells], exposures[cells] = drawn, link.central(at_risk, drawn)
    return replace(fit.experience, deaths=deaths, exposures=exposures)


def deaths_with(residuals: Floats, expected: Floats, at_risk: Floats, link: Link) -> Floats:
    """The deaths that have these deviance residuals, or the nearest that are possible."""
    low = np.zeros_like(expected)
    high = np.minimum((np.sqrt(expected) + np.abs(residuals)) ** 2, link.most_deaths(at_risk))
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        is_low = link.residuals(middle, expected, at_risk) < residuals
        low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
    return low

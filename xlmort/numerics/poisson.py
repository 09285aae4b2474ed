"""Measures of fit for Poisson counts. Counts may be fractional."""

import math

import numpy as np

from xlmort.arrays import Floats


def unit_deviances(deaths: Floats, expected: Floats) -> Floats:
    """Return each cell's deviance, 2 (d log(d / e) - (d - e)), for deaths d and expected deaths e."""
    ratio = np.divide(deaths, expected, out=np.ones_like(expected), where=deaths > 0)
    return np.maximum(2 * (deaths * np.log(ratio) - (deaths - expected)), 0)


def deviance_residuals(deaths: Floats, expected: Floats) -> Floats:
    return np.sign(deaths - expected) * np.sqrt(unit_deviances(deaths, expected))


def log_likelihood(deaths: Floats, expected: Floats) -> float:
    logs = np.log(expected, out=np.zeros_like(expected), where=deaths > 0)
    return float(np.sum(deaths * logs - expected)) - math.fsum(math.lgamma(d + 1) for d in deaths.tolist())

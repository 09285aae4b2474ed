"""Rates for the years before those that the blend fits, so that its table covers all the data. They project nothing."""

from functools import lru_cache

import numpy as np
from scipy.linalg import solveh_banded

from xlmort.arrays import Floats
from xlmort.models.auto.frame import shape_prior
from xlmort.tables.experience import Experience

_MOST_STEPS, _SETTLED = 8, 1e-7
_LEVEL = 1e-4  # the precision that holds a year without data to the table


def graduated(experience: Experience, years: int, table: Floats) -> Floats:
    """Return log m by (age, year) for the first `years` years, each graduated separately.

    A year's rates are a smooth departure from `table`, which is log m by age.
    """
    usable = experience.usable[:, :years].T
    deaths, exposures = (
        np.where(usable, counts[:, :years].T, 0) for counts in (experience.deaths, experience.exposures)
    )
    expected = exposures * np.exp(table)
    bands = np.tile(_precision_bands(int(experience.ages[0]), int(experience.ages[-1])), years)
    # Newton's method, for all the years in one banded system. From the crude rates it cannot overshoot far.
    departures = np.log((deaths + 0.5) / (expected + 0.5))
    for _ in range(_MOST_STEPS):
        before, fitted = departures, expected * np.exp(departures)
        system = np.vstack([bands[0] + fitted.ravel(), bands[1:]])
        departures = solveh_banded(system, (fitted * departures + deaths - fitted).ravel(), lower=True)
        departures = departures.reshape(deaths.shape)
        if np.abs(departures - before).max() < _SETTLED:
            break
    return np.asarray((table + departures).T)


@lru_cache(maxsize=4)
def _precision_bands(first_age: int, last_age: int) -> Floats:
    """Return one year's prior precision as bands: its diagonal, and the two beneath it."""
    ages = np.arange(first_age, last_age + 1)
    prior = np.vstack(shape_prior(ages))
    precision = prior.T @ prior + _LEVEL * np.eye(len(ages))
    return np.array([np.pad(precision.diagonal(-n), (0, n)) for n in range(3)])

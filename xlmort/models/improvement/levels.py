"""From age and cohort improvements to rates: log q = level(x) + index(t) - the improvements so far."""

from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats, Mask
from xlmort.tables.experience import Experience
from xlmort.tables.rates import m_from_q

RECENT_YEARS, RECENT_DEATHS = 5, 100  # an age's level rests on at least these
_MOST_STEPS, _HIGHEST = 200, np.log(0.999)


@dataclass(frozen=True, eq=False)
class Levels:
    """Rates that follow a pattern of improvements, at levels that reproduce the actual deaths."""

    rates: Floats  # m by (age, year), NaN at an age or in a year without deaths
    index: Floats  # by year
    deaths: Floats  # by year


def levels(experience: Experience, weights: Mask, log_factors: Floats, is_anchored: bool) -> Levels:
    """Return rates that follow `log_factors` by (age, year), scaled to match each year's deaths and each age's.

    If `is_anchored`, each age is finally scaled to match only its latest deaths, as in a base table.
    """
    deaths, exposures = (np.where(weights, counts, 0) for counts in (experience.deaths, experience.exposures))
    logs = np.cumsum(log_factors, axis=1)
    logs, index = logs - logs.max(axis=1, keepdims=True) - 5, np.zeros(weights.shape[1])

    def match_deaths(cells: Mask, axis: int) -> Floats:
        """Scale each age (axis 1) or year (axis 0) to its actual deaths in `cells`, and return the log scales."""
        nonlocal logs
        actual, expected = ((counts * cells).sum(axis=axis) for counts in (deaths, exposures * _rates(logs)))
        change = np.log(np.divide(actual, expected, out=np.ones_like(actual), where=actual > 0))
        logs = logs + np.expand_dims(change, axis)
        return np.asarray(change)

    for _ in range(_MOST_STEPS):
        match_deaths(weights, 1)
        index += (change := match_deaths(weights, 0))
        if np.abs(change).max() < 1e-10:
            break
    if is_anchored:
        years_after, deaths_after = (
            np.cumsum(counts[:, ::-1], axis=1)[:, ::-1] - counts for counts in (1.0 * weights, deaths)
        )
        for _ in range(10):
            match_deaths(weights & ((years_after < RECENT_YEARS) | (deaths_after < RECENT_DEATHS)), 1)
    by_year = deaths.sum(axis=0)
    known = (deaths.sum(axis=1) > 0)[:, None] & (by_year > 0)
    return Levels(np.where(known, _rates(logs), np.nan), np.where(by_year > 0, index, np.nan), by_year)


def _rates(log_q: Floats) -> Floats:
    return m_from_q(np.exp(np.minimum(log_q, _HIGHEST)))

"""Rates that no population could have. A cell has no place for a warning, so such a table is refused."""

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.models.interface import Fit
from xlmort.tables.rates import q_from_m

_LOWEST, _FALL = 1e-3, 0.9  # times an age's lowest level in the data, and times this for each projected year
_HIGHEST, _RISE = 10, 1.02  # times its highest rate, and at least m = 1; and likewise
_YEARS, _OLD = 60, 80  # further ahead, older ages only anticipate the end of the table
_STRETCH = 10  # years, over which deaths are pooled to give a level


def runaway_rates(fit: Fit, rows: Ints, rates: Floats) -> str | None:
    """Return a message on the first rate that is far from any in the data, or None if there is none.

    `rates` is m by (age, year). It has the ages at the positions `rows`, and starts in the data's first year.
    """
    experience, weights = fit.experience, fit.weights[rows]
    starts = np.arange(0, weights.shape[1], _STRETCH)
    deaths, exposures = (
        np.add.reduceat(np.where(weights, counts[rows], 0), starts, axis=1)
        for counts in (experience.deaths, experience.exposures)
    )
    lowest = np.min((deaths + 0.5) / np.where(exposures > 0, exposures, 1e-300), axis=1).clip(max=1)
    highest = np.max((fit.actual + 0.5)[rows] / np.where(weights, experience.exposures[rows], np.inf), axis=1)
    ahead = np.maximum(np.arange(rates.shape[1]) - fit.jump_off, 0)
    floor = np.outer(_LOWEST * lowest, _FALL**ahead)
    ceiling = np.outer(np.maximum(_HIGHEST * highest, 1), _RISE**ahead)
    is_wrong = (rates < floor) | (rates > ceiling)
    is_wrong &= (ahead <= _YEARS) | (experience.ages[rows, None] <= _OLD)
    is_wrong &= weights.any(axis=1, keepdims=True)
    if not is_wrong.any():
        return None
    year, row = np.argwhere(is_wrong.T)[0]
    return (
        f"{fit.model.name} gives q = {q_from_m(rates[row, year]):.2g} at age {experience.ages[rows[row]]} in "
        f"{experience.years[0] + year}, which is far from any rate in the data: its "
        f"{'trend' if ahead[year] else 'fit'} has run away there. "
        + ("Leave out that age." if fit.model.is_automatic else "Use model=auto2, or try other ages and years.")
    )

"""Simulated errors of a smoothed projection's log rates, which has no time series of its own to simulate.

They add up a trend that wanders, a random walk, and each year's own noise. The sizes of the first two are set so that
back tests of `auto` hold their coverage.
"""

import numpy as np

from xlmort.arrays import Floats, Ints, Lookup
from xlmort.models.interface import Draws

_TREND, _PERSISTENCE = 0.003, 0.95  # the yearly shock to the improvement, and the share that is left a year later
_WALK = 0.01
_BY_AGE = ([20, 50, 70, 110], [2, 1.3, 1, 0.4])  # the size of both, by age
_KNOTS, _REACH = np.arange(0, 126, 25), 25  # ages that have shocks of their own, and how far each is felt


def ratios(
    ages: Ints, jump_off: int, years: int, noise: float, draws: Draws, model_errors: Lookup, size: float = 1.0
) -> Lookup:
    """Return a lookup of simulated ratios to the central rates, for that many years after the position `jump_off`.

    `model_errors` gives the model's further errors of log m, by age and years ahead. `noise` is the standard deviation
    of a single year's level, and `size` scales the trend's shocks and the random walk.
    """
    # Each row of `responses` turns the standard normal shocks of all the years into one year's error.
    years_since_shock = np.arange(years + 1)[:, None] - np.arange(years)
    wandering = _TREND * (1 - _PERSISTENCE ** np.maximum(years_since_shock, 0)) / (1 - _PERSISTENCE)
    responses = size * (_WALK + wandering) * (years_since_shock > 0)
    if draws.options.algorithm == "shock":
        responses = np.linalg.norm(responses, axis=1, keepdims=True)
    shocks = draws.random.standard_normal((responses.shape[1], len(_KNOTS) + 1, draws.count))
    paths = np.tensordot(responses, shocks[:, 1:], 1)
    yearly = noise * np.vstack([np.zeros(draws.count), np.broadcast_to(shocks[:, 0], (years, draws.count))])
    loadings = np.exp(-(((ages[:, None] - _KNOTS) / _REACH) ** 2) / 2)
    loadings *= (np.interp(ages, *_BY_AGE) / np.linalg.norm(loadings, axis=1))[:, None]

    def lookup(age: Ints, year: Ints) -> Floats:
        age, ahead = np.broadcast_arrays(age, np.maximum(year - jump_off, 0))
        errors = model_errors(age, ahead) + yearly[ahead]
        flat, ages_at = errors.reshape(-1, draws.count), age.ravel()

        # The cells are taken a year at a time, so that each year needs one matrix product.
        order = np.argsort(ahead, axis=None, kind="stable")
        new_year_at = np.flatnonzero(np.diff(ahead.flat[order])) + 1
        for cells in np.split(order, new_year_at) if len(order) else ():
            year = ahead.flat[cells[0]]
            flat[cells] = flat[cells] + loadings[ages_at[cells]] @ paths[year] if year else 0
        return np.asarray(np.exp(flat, out=flat).reshape(errors.shape))

    return lookup

"""Simulated errors of the blend's log rates.

They add a member drawn at random, and the error of today's level and improvements, to a trend that wanders.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xlmort.arrays import Floats, Ints, Lookup
from xlmort.models import wandering
from xlmort.models.auto.fading import LongTerm
from xlmort.models.auto.frame import E, K
from xlmort.models.auto.member import Member
from xlmort.models.interface import Draws


def covariance(members: Sequence[Member]) -> Floats:
    """The members' mean covariance of the levels at each age, followed by the improvements."""
    return np.asarray(np.mean([each.covariance for each in members], axis=0))


def draw(members: Sequence[Member], long_term: LongTerm, jump_off: int, years: int, draws: Draws) -> Lookup:
    """Simulated errors for that many years after the position `jump_off`."""
    ages, count, options = members[0].ages, draws.count, draws.options
    for_choice, for_estimates, for_shocks = draws.random.spawn(3)
    futures = np.stack([each.future(years, long_term) for each in members], axis=-1)
    futures -= futures.mean(axis=-1, keepdims=True)
    chosen = for_choice.integers(len(members), size=count)
    normals = for_estimates.standard_normal((2 * len(ages), count))
    level, improvement = np.split(np.linalg.cholesky(covariance(members)) @ normals * options.parameter_error, 2)

    worth = long_term.years_of_trend(years)

    def own(age: Ints, ahead: Ints) -> Floats:
        return np.asarray(futures[age, ahead][..., chosen] + level[age] - improvement[age] * worth[ahead, None])

    return wandering.ratios(
        ages, jump_off, years, _noise(members), replace(draws, random=for_shocks), own, members[0].recipe.wandering
    )


def _noise(members: Sequence[Member]) -> float:
    """The standard deviation of one year's own level, from the yearly changes in the longest window."""
    longest = max(members, key=lambda each: len(each.years)).surfaces[-1]
    return float(np.std(np.diff(longest.values[K] + longest.values[E]))) / 2**0.5

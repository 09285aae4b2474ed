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
    """Return the members' mean covariance of the levels at each age, followed by the improvements."""
    return np.asarray(np.mean([member.covariance for member in members], axis=0))


def draw(members: Sequence[Member], long_term: LongTerm, jump_off: int, years: int, draws: Draws) -> Lookup:
    """Return simulated ratios to the central rates, for that many years after the position `jump_off`."""
    ages, count, options = members[0].ages, draws.count, draws.options
    for_choice, for_estimates, for_shocks = draws.random.spawn(3)
    futures = np.stack([member.future(years, long_term) for member in members], axis=-1)
    futures -= futures.mean(axis=-1, keepdims=True)
    chosen = for_choice.integers(len(members), size=count)
    normals = for_estimates.standard_normal((2 * len(ages), count))
    level, improvement = np.split(np.linalg.cholesky(covariance(members)) @ normals * options.parameter_error, 2)

    years_of_trend = long_term.years_of_trend(years)

    def blend_errors(age: Ints, ahead: Ints) -> Floats:
        return np.asarray(
            futures[age, ahead][..., chosen] + level[age] - improvement[age] * years_of_trend[ahead, None]
        )

    return wandering.ratios(
        ages,
        jump_off,
        years,
        _noise(members),
        replace(draws, random=for_shocks),
        blend_errors,
        members[0].recipe.wandering,
    )


def _noise(members: Sequence[Member]) -> float:
    """Return the standard deviation of a single year's level, from the yearly changes in the longest window."""
    longest = max(members, key=lambda member: len(member.years)).surfaces[-1]
    return float(np.std(np.diff(longest.values[K] + longest.values[E]))) / 2**0.5

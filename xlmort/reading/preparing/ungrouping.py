"""Splitting counts in groups of ages into single ages, by a penalised composite link model.

Each group's count is Poisson, about the sum of its single ages' expected counts, whose logs are smooth in age
(Rizzi, Gampe and Eilers 2015). Exposures are split first. The deaths then take them as an offset, so that it is their
rates that are smooth. Each group's parts are scaled to its own total.
"""

import numpy as np

from xlmort.arrays import Floats, Ints

_BEND = 0.01  # the standard deviation of a second difference of the logs, which sets the penalty
_LOOSENESS = ([0, 1, 5, 25], [300, 10, 5, 1])  # by age: children's rates bend far more
_MOST_STEPS = 60
_LONGEST_STEP = 1.0  # in a log count
_TOLERANCE = 1e-10


def grouped(values: Floats, groups: Ints, into: Ints) -> Floats:
    """Return counts by (age, year), added up from their `groups` of ages into the coarser groups `into`.

    Both give each age's group by its first age, under which the group's count stands.
    """
    counts = np.where((np.diff(groups, prepend=-1) > 0)[:, None], values, 0)
    starts, totals = np.flatnonzero(np.diff(into, prepend=-1)), np.full(values.shape, np.nan)
    totals[starts] = np.add.reduceat(counts, starts)
    return totals


def ungrouped(ages: Ints, groups: Ints, values: Floats, exposures: Floats | None = None) -> Floats:
    """Return counts at single ages, by (age, year).

    `groups` has the first age of each age's group, under which the group's count stands in `values`.
    """
    starts, group_of_age = np.unique(groups, return_inverse=True)
    if len(starts) == len(ages):
        return values
    membership = (group_of_age == np.arange(len(starts))[:, None]).astype(float)  # (group, age)
    totals = values[starts - ages[0]].T  # (year, group), as all that follows has the year first
    offset = np.ones(values.T.shape) if exposures is None else np.maximum(np.nan_to_num(exposures.T), 1e-9)
    known, counts = np.isfinite(totals), np.nan_to_num(totals)
    if exposures is not None:
        known &= offset @ membership.T > 1e-6
    second_differences = np.diff(np.eye(len(ages)), 2, axis=0) / (_BEND * np.interp(ages, *_LOOSENESS))[:-2, None]
    penalty = second_differences.T @ second_differences
    logs = np.log((counts + 0.5) / (offset @ membership.T + 0.5))[:, group_of_age]
    unconverged = np.arange(len(logs))
    for _ in range(_MOST_STEPS):  # Newton steps on the penalised Poisson likelihood, for each year until it converges
        expected = offset[unconverged] * np.exp(logs[unconverged])
        shares = expected / (expected @ membership.T)[:, group_of_age] * known[unconverged][:, group_of_age]
        information = shares[:, :, None] * expected[:, None, :] * (group_of_age == group_of_age[:, None])
        score = (
            shares * counts[unconverged][:, group_of_age]
            - expected * known[unconverged][:, group_of_age]
            - logs[unconverged] @ penalty
        )
        step = np.linalg.solve(information + penalty + 1e-3 * np.eye(len(ages)), score[..., None])[..., 0]
        size = np.abs(step).max(axis=1, keepdims=True)
        logs[unconverged] = np.clip(logs[unconverged] + step / np.maximum(size / _LONGEST_STEP, 1), -60, 60)
        unconverged = unconverged[size[:, 0] > _TOLERANCE]
        if not len(unconverged):
            break
    expected = offset * np.exp(logs)
    return np.asarray((expected * (totals / (expected @ membership.T))[:, group_of_age]).T)

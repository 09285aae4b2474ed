"""Splitting counts in groups of ages into single ages, by a penalised composite link model.

Each group's count is Poisson, about the sum of its single ages' expected counts, whose logs are smooth in age
(Rizzi, Gampe and Eilers 2015). Exposures are split first. The deaths then take them as an offset, so that it is their
rates that are smooth. Each group's parts are scaled to its own total.
"""

import numpy as np

from xlmort.arrays import Floats, Ints

_BEND = 0.01  # the standard deviation of a second difference of the logs, which sets the penalty
_LOOSENESS = ([0, 1, 5, 25], [300, 10, 5, 1])  # by age: children's rates bend far more
_MOST_STEPS, _LONGEST_STEP, _TOLERANCE = 60, 1.0, 1e-10


def grouped(values: Floats, groups: Ints, into: Ints) -> Floats:
    """Counts by (age, year), each under its group's first age, as those of the coarser groups `into`."""
    counts = np.where((np.diff(groups, prepend=-1) > 0)[:, None], values, 0)
    starts, found = np.flatnonzero(np.diff(into, prepend=-1)), np.full(values.shape, np.nan)
    found[starts] = np.add.reduceat(counts, starts)
    return found


def ungrouped(ages: Ints, groups: Ints, values: Floats, exposures: Floats | None = None) -> Floats:
    """Counts at single ages, by (age, year).

    `groups` has each age's group's first age, under which its count stands in `values`.
    """
    starts, member = np.unique(groups, return_inverse=True)
    if len(starts) == len(ages):
        return values
    within = (member == np.arange(len(starts))[:, None]).astype(float)  # (group, age)
    totals = values[starts - ages[0]].T  # (year, group), as all that follows has the year first
    offset = np.ones(values.T.shape) if exposures is None else np.maximum(np.nan_to_num(exposures.T), 1e-9)
    known, counts = np.isfinite(totals), np.nan_to_num(totals)
    if exposures is not None:
        known &= offset @ within.T > 1e-6
    bends = np.diff(np.eye(len(ages)), 2, axis=0) / (_BEND * np.interp(ages, *_LOOSENESS))[:-2, None]
    stiffness = bends.T @ bends
    logs = np.log((counts + 0.5) / (offset @ within.T + 0.5))[:, member]
    moving = np.arange(len(logs))
    for _ in range(_MOST_STEPS):
        singles = offset[moving] * np.exp(logs[moving])
        shares = singles / (singles @ within.T)[:, member] * known[moving][:, member]
        information = shares[:, :, None] * singles[:, None, :] * (member == member[:, None])
        score = shares * counts[moving][:, member] - singles * known[moving][:, member] - logs[moving] @ stiffness
        step = np.linalg.solve(information + stiffness + 1e-3 * np.eye(len(ages)), score[..., None])[..., 0]
        size = np.abs(step).max(axis=1, keepdims=True)
        logs[moving] = np.clip(logs[moving] + step / np.maximum(size / _LONGEST_STEP, 1), -60, 60)
        moving = moving[size[:, 0] > _TOLERANCE]
        if not len(moving):
            break
    singles = offset * np.exp(logs)
    return np.asarray((singles * (totals / (singles @ within.T))[:, member]).T)

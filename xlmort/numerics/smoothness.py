"""Pieces for smooth curves: the differences that a penalty weighs, a smooth fade, and a curve that never falls."""

import numpy as np

from xlmort.arrays import Floats, Ints


def differences(size: int, order: int, sd: Floats | float = 1.0) -> Floats:
    """Return the matrix that takes differences of that order, each divided by its `sd`. Order 0 is the values."""
    matrix = np.diff(np.eye(size), order, axis=0)
    return np.asarray(matrix / np.broadcast_to(sd, size)[: len(matrix), None])


def remaining(years: Floats | Ints, period: Floats | float) -> Floats:
    """Return the share left after some years of a period: 1 - 3u² + 2u³ for u = years / period, from 1 down to 0."""
    done = np.clip(years / np.maximum(period, 1e-9), 0, 1)
    return np.asarray(1 - done**2 * (3 - 2 * done))


def rising(values: Floats) -> Floats:
    """Return values that never fall along the first axis: the mean of the nearest such curves above and below."""
    return np.asarray((np.maximum.accumulate(values) + np.minimum.accumulate(values[::-1])[::-1]) / 2)

"""Whittaker-Henderson graduation: minimise sum w (y - z)^2 + smoothing * sum (differences of z)^2."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from xlmort.arrays import Floats

_LOG_SMOOTHINGS = np.linspace(-6, 22, 57)  # for weights whose mean is 1


@dataclass(frozen=True, eq=False)
class Graduated:
    values: Floats
    smoothing: float
    parameters: float  # the effective number: the trace of the hat matrix
    gcv: float


def graduate(
    values: Floats, weights: Floats | None = None, order: int = 2, smoothing: float | None = None
) -> Graduated:
    """NaN has no weight, and is filled in. Without `smoothing`, generalised cross-validation chooses it."""
    weights = np.where(np.isfinite(values), 1.0 if weights is None else weights, 0)
    values, count = np.where(weights > 0, values, 0), int((weights > 0).sum())
    order, unit = min(order, count), weights.sum() / count
    differences = np.diff(np.eye(len(values)), order, axis=0)
    # In this basis both the weights and the penalty are diagonal, so each trial costs one product.
    shares, basis = eigh(np.diag(weights / unit), np.diag(weights / unit) + differences.T @ differences)
    roughness = np.maximum(1 - shares, 0)
    shares, roughness[-order:] = np.maximum(shares, 0), 0  # polynomials are left alone, however much we smooth
    projected = basis.T @ (weights / unit * values)

    def with_smoothing(amount: float) -> Graduated:
        divisors = shares + amount / unit * roughness
        found, parameters = basis @ (projected / divisors), float((shares / divisors).sum())
        gcv = count * float(weights @ (values - found) ** 2) / max(count - parameters, 1e-6) ** 2
        return Graduated(found, amount, parameters, gcv)

    if smoothing is not None:
        return with_smoothing(smoothing)
    scores = np.array([with_smoothing(unit * np.exp(each)).gcv for each in _LOG_SMOOTHINGS])
    # The score can fall again as the curve nears the values themselves. That end counts only if there is no other dip.
    first = int(np.argmax(np.diff(scores) < 0))
    best = _LOG_SMOOTHINGS[first + np.argmin(scores[first:])]
    for width in (0.5, 0.05):
        best = min(best + np.linspace(-width, width, 21), key=lambda each: with_smoothing(unit * np.exp(each)).gcv)
    return with_smoothing(float(unit * np.exp(best)))

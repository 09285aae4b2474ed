"""Whittaker-Henderson graduation: minimise sum w (y - z)^2 + smoothing * sum (differences of z)^2."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from xlmort.arrays import Floats

_LOG_SMOOTHINGS = np.linspace(-6, 22, 57)  # for weights whose mean is 1


@dataclass(frozen=True, eq=False)
class Graduated:
    """Graduated values, with the smoothing that gave them and their generalised cross-validation score."""

    values: Floats
    smoothing: float
    parameters: float  # the effective number: the trace of the hat matrix
    gcv: float


def graduate(
    values: Floats, weights: Floats | None = None, order: int = 2, smoothing: float | None = None
) -> Graduated:
    """Return the graduated values. A NaN has no weight, and is filled in.

    Without `smoothing`, generalised cross-validation chooses it. `order` is that of the differences.
    """
    weights = np.where(np.isfinite(values), 1.0 if weights is None else weights, 0)
    values, count = np.where(weights > 0, values, 0), int((weights > 0).sum())
    order, mean_weight = min(order, count), weights.sum() / count
    differences = np.diff(np.eye(len(values)), order, axis=0)
    # In this basis both the weights and the penalty are diagonal, so each trial costs one product.
    shares, basis = eigh(np.diag(weights / mean_weight), np.diag(weights / mean_weight) + differences.T @ differences)
    roughness = np.maximum(1 - shares, 0)
    shares, roughness[-order:] = np.maximum(shares, 0), 0  # polynomials are left alone, however much we smooth
    projected = basis.T @ (weights / mean_weight * values)

    def with_smoothing(amount: float) -> Graduated:
        divisors = shares + amount / mean_weight * roughness
        fitted, parameters = basis @ (projected / divisors), float((shares / divisors).sum())
        gcv = count * float(weights @ (values - fitted) ** 2) / max(count - parameters, 1e-6) ** 2
        return Graduated(fitted, amount, parameters, gcv)

    if smoothing is not None:
        return with_smoothing(smoothing)
    scores = np.array([with_smoothing(mean_weight * np.exp(log_smoothing)).gcv for log_smoothing in _LOG_SMOOTHINGS])
    # The score can fall again as the curve nears the values themselves. That end counts only if there is no other dip.
    first = int(np.argmax(np.diff(scores) < 0))
    best = _LOG_SMOOTHINGS[first + np.argmin(scores[first:])]
    for width in (0.5, 0.05):
        best = min(
            best + np.linspace(-width, width, 21),
            key=lambda log_smoothing: with_smoothing(mean_weight * np.exp(log_smoothing)).gcv,
        )
    return with_smoothing(float(mean_weight * np.exp(best)))

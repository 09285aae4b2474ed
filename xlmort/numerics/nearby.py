"""The best values for data close to those of a solved problem, for a predictor that is linear in its free factors.

Each step uses the curvature of the solved problem, so it needs no new factorisation. The steps end where Fisher
scoring would, since only the score decides where that is.
"""

from collections.abc import Sequence

import numpy as np

from xlmort.arrays import Floats
from xlmort.numerics.engine import TOLERANCE, Limits, Posterior, Solution
from xlmort.numerics.terms import Cells, ModelTerm, Values, predictor, product

_MOST_STEPS = 15


class Nearby:
    """A solved Poisson fit with a log link, ready to refit to similar data. Each term has one free factor."""

    def __init__(
        self, terms: Sequence[ModelTerm], cells: Cells, values: Values, limits: Limits, posterior: Posterior
    ) -> None:
        self._values, self._posterior = values, posterior
        self._predicted = predictor(terms, values, cells.index)
        slices = posterior.slices
        self._solved = np.concatenate([values[factor] for factor in slices])
        self._penalty_information = np.zeros_like(posterior.covariance)
        for factor, matrix in limits.penalties.items():
            self._penalty_information[slices[factor], slices[factor]] = matrix.T @ matrix
        # By (term, cell): which parameter the cell has, and what multiplies it.
        self._places = np.empty((len(terms), len(self._predicted)), dtype=int)
        self._slopes = np.empty(self._places.shape)
        for row, term in enumerate(terms):
            (free,) = (factor for factor in term if factor in slices)
            self._places[row] = slices[free].start + cells.index[free.axis]
            self._slopes[row] = product([factor for factor in term if factor != free], values, cells.index)

    def maximise(self, cells: Cells) -> Solution | None:
        """Return the fit to the same cells with other deaths and exposures, or None if they differ too much."""
        change = np.zeros_like(self._solved)
        with np.errstate(all="ignore"):
            for _ in range(_MOST_STEPS):
                step, promised_fall = self._step(change, cells)
                change += step
                if abs(promised_fall) < TOLERANCE * len(cells.deaths):
                    estimates = self._solved + change
                    free = {factor: estimates[part] for factor, part in self._posterior.slices.items()}
                    return Solution(self._values | free, converged=True)
        return None

    def _step(self, change: Floats, cells: Cells) -> tuple[Floats, float]:
        """Return the next step, and the fall in deviance that it promises. `change` is the sum of the steps so far."""
        predicted = self._predicted + (self._slopes * change[self._places]).sum(axis=0)
        residuals = cells.deaths - cells.at_risk * np.exp(predicted)
        score_of_data = np.bincount(self._places.ravel(), (self._slopes * residuals).ravel(), len(change))
        score = score_of_data - self._penalty_information @ (self._solved + change)
        step = self._posterior.covariance @ score
        return step, float(score @ step)

"""The best values for data close to those of a solved problem, for a predictor that is linear in its free factors.

Each step uses the curvature of the solved problem, so it needs no new factorisation. The steps end where Fisher
scoring would, since only the score decides where that is.
"""

from collections.abc import Sequence

import numpy as np

from xlmort.arrays import Floats
from xlmort.numerics.engine import TOLERANCE, Limits, Posterior, Solution
from xlmort.numerics.terms import Cells, Term, Values, predictor, product

_MOST_STEPS = 15


class Nearby:
    """For Poisson deaths with a log link. Each term has one free factor."""

    def __init__(
        self, terms: Sequence[Term], cells: Cells, values: Values, limits: Limits, posterior: Posterior
    ) -> None:
        self._values, self._posterior = values, posterior
        self._predicted = predictor(terms, values, cells.index)
        slices = posterior.slices
        self._solved = np.concatenate([values[factor] for factor in slices])
        self._stiffness = np.zeros_like(posterior.covariance)
        for factor, matrix in limits.penalties.items():
            self._stiffness[slices[factor], slices[factor]] = matrix.T @ matrix
        # By (term, cell): which parameter the cell has, and what multiplies it.
        self._places = np.empty((len(terms), len(self._predicted)), dtype=int)
        self._slopes = np.empty(self._places.shape)
        for row, term in enumerate(terms):
            (free,) = (factor for factor in term if factor in slices)
            self._places[row] = slices[free].start + cells.index[free.axis]
            self._slopes[row] = product([factor for factor in term if factor != free], values, cells.index)

    def maximise(self, cells: Cells) -> Solution | None:
        """For the same cells with other deaths and exposures. None if they are too far from the solved problem's."""
        moved = np.zeros_like(self._solved)
        with np.errstate(all="ignore"):
            for _ in range(_MOST_STEPS):
                step, promised = self._step(moved, cells)
                moved += step
                if abs(promised) < TOLERANCE * len(cells.deaths):
                    found = self._solved + moved
                    free = {factor: found[part] for factor, part in self._posterior.slices.items()}
                    return Solution(self._values | free, converged=True)
        return None

    def _step(self, moved: Floats, cells: Cells) -> tuple[Floats, float]:
        """The next step, and the fall in deviance that it promises."""
        predicted = self._predicted + (self._slopes * moved[self._places]).sum(axis=0)
        residuals = cells.deaths - cells.at_risk * np.exp(predicted)
        pull_of_data = np.bincount(self._places.ravel(), (self._slopes * residuals).ravel(), len(moved))
        score = pull_of_data - self._stiffness @ (self._solved + moved)
        step = self._posterior.covariance @ score
        return step, float(score @ step)

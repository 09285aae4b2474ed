"""Many lives' chances and discount factors, each as a weighted sum of a few that the lives share."""

import math
from dataclasses import dataclass
from itertools import count

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from xlmort.arrays import Floats, Ints
from xlmort.valuation.annuity import SLACK, AnnuityOptions, Payments

_ON_A_KNOT, _PRECISION = 1e-11, 1e-13


@dataclass(frozen=True, eq=False)
class Weights:
    """Each life's weights on a few of `size` knots. The arrays are by (one of the few, life)."""

    places: Ints
    weights: Floats
    size: int

    def each(self, by_knot: Floats) -> Floats:
        """The weighted sums by (scenario, life), of values by (scenario, knot)."""
        return np.asarray(np.einsum("skn,kn->sn", by_knot.take(self.places, axis=1), self.weights))

    def total(self, amounts: Floats) -> Floats:
        """The sum on each knot of the lives' weights times their amounts."""
        return np.asarray(np.bincount(self.places.ravel(), (self.weights * amounts).ravel(), self.size), dtype=float)

    def only(self, lives: Ints | slice) -> "Weights":
        return Weights(self.places[:, lives], self.weights[:, lives], self.size)

    def by(self, other: "Weights") -> "Weights":
        """The weights on the pairs of a knot of these and one of the other's."""
        places, weights = self.places[:, None] * other.size + other.places, self.weights[:, None] * other.weights
        return Weights(
            places.reshape(-1, places.shape[2]), weights.reshape(-1, places.shape[2]), self.size * other.size
        )


class Survival:
    """Lives on the two diagonals that `follow` mixes.

    Survivors are linear between whole ages. So a life's chance of each payment is linear in its age at the start of
    the annuity, between knots that are one period of payment apart.
    """

    def __init__(self, cohorts: Ints, fractions: Floats, starts: Floats, frequency: int) -> None:
        """`cohorts` numbers the lives' whole ages from 0. `starts` are the years from those to the annuities' start."""
        below = (starts * frequency + _ON_A_KNOT).astype(np.int64)
        share = starts * frequency - below
        knots = (1 - share, share) if share.max() > _ON_A_KNOT else (np.ones(len(share)),)
        lags = (1 - fractions, fractions)[: 1 + bool(fractions.any())]
        self._first, self._lags, self._frequency = int(below.min()), len(lags), frequency
        self._span = int(below.max()) - self._first + len(knots)
        at = cohorts * (self._lags * self._span) + (below - self._first)
        self.weights = Weights(
            at + (self._span * np.arange(len(lags))[:, None] + np.arange(len(knots))).reshape(-1, 1),
            np.array([lag * knot for lag in lags for knot in knots]),
            (int(cohorts.max()) + 1) * self._lags * self._span,
        )

    def chances(self, survivors: Floats, paid: Payments) -> Floats:
        """The chances by (basis, knot, payment), from survivors by (basis, cohort, lag, year). `paid` starts at 0."""
        steps, step = np.rint(paid.tests * self._frequency).astype(np.int64), 1 / self._frequency
        if not len(steps):
            return np.zeros((len(survivors), self.weights.size, 0))
        lead = max(int(steps[-1]) + 1 - len(steps), 0)  # 1 in arrears
        first, offset = divmod(self._first, self._frequency)
        years = first + np.arange(math.ceil((offset + self._span + lead + len(steps)) * step) + 1)
        yearly = survivors[:, :, : self._lags].take(years, axis=3, mode="clip").reshape(-1, len(years), 1)
        fine = yearly[:, :-1] + np.diff(yearly, axis=1) * (np.arange(self._frequency) * step)
        fine = fine.reshape(len(yearly), -1)[:, offset:]
        found = sliding_window_view(fine[:, lead:], len(steps), axis=1)[:, : self._span].copy()
        found[:, :, : np.count_nonzero(steps == 0)] = fine[:, : self._span, None]  # which are guaranteed
        return found.reshape(len(survivors), -1, len(steps))


def among_deferments(deferments: Floats, terms: AnnuityOptions, force: float) -> tuple[Floats, Weights]:
    """A few deferments, and each life's weights on them. `force` is the largest force of interest in any year.

    Within one period of payment, every payment stays in its year, and its discount factor is an exponential function
    of the deferment. A polynomial through Chebyshev's nodes gives that to the last digits.
    """
    degree = next(n for n in count(3) if 2 * (force / 4 / terms.frequency) ** n < _PRECISION * math.factorial(n))
    nodes = (1 - np.cos((np.arange(degree) + 0.5) * np.pi / degree)) / 2
    periods = np.floor((deferments + (-SLACK if terms.timing == "arrears" else SLACK)) * terms.frequency)
    gaps, spread = deferments * terms.frequency - periods - nodes[:, None], nodes[:, None] - nodes + np.eye(degree)
    weights = np.array([np.delete(gaps, n, axis=0).prod(axis=0) for n in range(degree)]) / spread.prod(axis=1)[:, None]
    known = (np.arange(periods.min(), periods.max() + 1)[:, None] + nodes).ravel() / terms.frequency
    places = (periods - periods.min()).astype(np.int64) * degree + np.arange(degree)[:, None]
    return known, Weights(places, weights, len(known))

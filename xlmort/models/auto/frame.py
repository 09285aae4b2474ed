"""What is known of a surface before its deaths are seen: its form, its cells and its priors.

    log m = prior(x) + a(x) - (prior improvement(x) + b(x)) t + k(t) + e(t) + h(x) g(t-x)

Time t is 0 in the last year, which is the jump-off. k is a random walk that ends at 0, e is each year's own noise, and
the fixed h brings in the cohort effects g over early adult life.

Every vector has a normal prior, so there is always one best fit, and thin data are smoothed more than plentiful ones.
"""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.models.auto import prior
from xlmort.models.weights import axis_positions
from xlmort.numerics import engine
from xlmort.numerics.links import Link
from xlmort.numerics.smoothness import differences
from xlmort.numerics.terms import Axis, Cells, Factor, ModelTerm

# Standard deviations of the priors. Each pair is for first and second differences, and a triple starts with the level.
_SHAPE = (0.04, 0.01)
_IMPROVEMENT = (0.007, 0.001, 0.0002)
_COHORT = (0.15, 0.03, 0.01)
_WALK, _NOISE = 0.02, 0.015
_LATEST = (0.05, 0.01)  # the level and the first differences of the correction to the last years
_LATEST_YEARS = 2  # in which that correction's weight falls by a factor of e
_LOOSENESS = ([0, 2, 20, 35], [50, 8, 5, 1])  # by age: the young depart more sharply from the usual shape
COHORT_AGES = (20, 40)  # between which h rises from 0 to 1
_ONE_TREND = ([30, 50], [1, 0.2])  # by age: how far improvements may differ, where adults are to share one trend

# The factors of the formula above.
A, B, H = Factor("a", "age"), Factor("b", "age"), Factor("h", "age")
K, E, TIME = Factor("k", "period"), Factor("e", "period"), Factor("-t", "period")
G = Factor("g", "cohort")


@dataclass(frozen=True)
class Form:
    """Which terms a surface has."""

    name: str
    by_age: bool  # whether each adult age has its own improvement
    has_cohorts: bool

    @property
    def terms(self) -> tuple[ModelTerm, ...]:
        return ((A,), (B, TIME), (K,), (E,), *([(H, G)] if self.has_cohorts else []))


FORMS = (Form("age trends", True, False), Form("cohorts", False, True), Form("age trends and cohorts", True, True))


@dataclass(frozen=True, eq=False)
class Frame:
    """One form on one block of ages and years, with the priors that follow from them."""

    form: Form
    ages: Ints
    years: Ints  # consecutive, to the jump-off
    weights: Mask  # by (age, year)
    shares: Floats  # a year's share multiplies its deaths, and divides its own noise

    @cached_property
    def key(self) -> Hashable:
        """Return a key that is equal for frames with the same form, cells and weights."""
        return self.form, self.ages.tobytes(), self.years.tobytes(), self.weights.tobytes(), self.shares.tobytes()

    def from_position(self, first: int) -> "Frame":
        """Return the frame without the ages before the position `first`."""
        return replace(self, ages=self.ages[first:], weights=self.weights[first:])

    @property
    def time(self) -> Floats:
        """Return each year less the jump-off year."""
        return np.asarray(self.years - self.years[-1], dtype=float)

    @cached_property
    def labels(self) -> dict[Axis, Ints]:
        cohorts = np.arange(self.years[0] - self.ages[-1], self.years[-1] - self.ages[0] + 1)
        return {"age": self.ages, "period": self.years, "cohort": cohorts}

    @cached_property
    def positions(self) -> dict[Axis, Ints]:
        return axis_positions(*self.weights.shape)

    @cached_property
    def usual_improvements(self) -> Floats:
        return prior.improvements(self.ages)

    @cached_property
    def usual_logs(self) -> Floats:
        """Return log m by (age, year), as the prior expects it."""
        return np.asarray(prior.log_rates(self.ages)[:, None] - np.outer(self.usual_improvements, self.time))

    @cached_property
    def limits(self) -> engine.Limits:
        """Return the conditions on the fit: time and h are held fixed, k ends at 0, and the priors are penalties."""
        ends_at_0 = engine.Restriction(K, (self.time == 0).astype(float))
        return engine.Limits([TIME, H], [ends_at_0], penalties=_priors(self))

    @cached_property
    def recency(self) -> Floats:
        """Return each year's weight in the correction to the last years: 1 at the jump-off, and less before it."""
        return np.asarray(np.exp((np.cumsum(self.shares) - self.shares.sum()) / _LATEST_YEARS))

    @cached_property
    def precision_of_correction(self) -> Floats:
        """Return the prior precision, by (age, age), of the correction to the last years."""
        rows = np.vstack([differences(len(self.ages), order, sd) for order, sd in enumerate(_LATEST)])
        return np.asarray(rows.T @ rows)

    def cells(self, deaths: Floats, exposures: Floats) -> Cells:
        """Return the cells that have weight. Each one's exposure is replaced by the deaths that the prior expects."""
        usual_deaths = exposures * np.exp(self.usual_logs)
        index = {axis: positions[self.weights] for axis, positions in self.positions.items()}
        return Cells(deaths[self.weights], usual_deaths[self.weights], Link(), self.labels, index)


def shape_prior(ages: Ints) -> list[Floats]:
    """Return the penalty matrices for a departure from a table of the usual shape."""
    looseness = np.interp(ages, *_LOOSENESS)
    return [differences(len(ages), order, sd * looseness) for order, sd in enumerate(_SHAPE, 1)]


def _priors(frame: Frame) -> dict[Factor, Floats]:
    """Return each factor's penalty matrix P. Its prior makes P @ factor standard normal."""
    ages, years, form, shares = len(frame.ages), len(frame.years), frame.form, frame.shares
    freedom = 1.0 if form.by_age else np.interp(frame.ages, *_ONE_TREND)
    level, *changes = _IMPROVEMENT
    rows = {
        A: shape_prior(frame.ages),
        B: [
            differences(ages, 0, level * ages**0.5),  # so that it is the prior of their mean
            *(differences(ages, order, sd * freedom) for order, sd in enumerate(changes, 1)),
        ],
        K: [differences(years, 1, _WALK)],
        E: [differences(years, 0, _NOISE / np.where(shares > 0, shares, 1))],
    }
    if form.has_cohorts:
        cohorts = len(frame.labels["cohort"])
        rows[G] = [differences(cohorts, order, sd) for order, sd in enumerate(_COHORT)]
    return {factor: np.vstack(matrices) for factor, matrices in rows.items()}

"""A smoothed surface: log m = prior(x) + a(x) - (prior improvement(x) + b(x)) t + k(t) + e(t) + h(x) g(t-x).

Time t is 0 in the last year. k is a random walk that ends at 0, and e is each year's own noise, such as a hard winter,
which the rates leave out. h brings the cohort effects in over early adult life.

A frame holds all that is known before the deaths are seen: the terms, the ages and years, and the priors. The jump-off
is its last year.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.models.auto import fading
from xlmort.models.auto.fading import LongTerm
from xlmort.models.auto.frame import COHORT_AGES, TIME, A, B, E, Frame, G, H, K
from xlmort.numerics import engine
from xlmort.numerics.nearby import Nearby
from xlmort.numerics.terms import Cells, Values, predictor
from xlmort.numerics.threads import one_thread

_CELL_NOISE = 0.03  # a cell's own departure from any smooth surface, however many die in it


@dataclass(frozen=True, eq=False)
class SmoothedSurface:
    """The fitted parameters and log rates of one frame."""

    frame: Frame
    cells: Cells
    values: Values
    past: Floats  # log m by (age, year)
    converged: bool

    @property
    def ages(self) -> Ints:
        return self.frame.ages

    @property
    def years(self) -> Ints:
        return self.frame.years

    @property
    def improvements(self) -> Floats:
        """Return the recent improvement at each age, without the cohorts' part."""
        return self.frame.usual_improvements + self.values[B]

    def falls(self, years: int, long_term: LongTerm) -> Floats:
        """Return the fall in log m by (age, year) for that many years from the jump-off, without the cohorts' part."""
        fade = fading.of_trend(_as_range(self.ages), years, long_term)
        return np.asarray(fade.of_long_term + np.outer(self.improvements, fade.years_of_trend))

    def cohort_changes(self, ages: Ints, years: int, unseen_cohorts: int) -> Floats:
        """Return the change in the cohort effects since the jump-off, by (age, year).

        The ages may be younger than those of this surface.
        """
        fade = fading.of_cohorts(_as_range(ages), years, int(self.ages[0]), unseen_cohorts)
        youngest_first = self.values[G][::-1]
        cohorts = fade.shares * youngest_first[fade.before_youngest]
        return np.asarray(cohorts - cohorts[:, :1])

    @cached_property
    def posterior(self) -> engine.Posterior:
        with one_thread():
            return engine.posterior(self.frame.form.terms, self.cells, self.values, self.frame.limits)

    @cached_property
    def nearby(self) -> Nearby:
        """Return a solver that refits this surface quickly to similar deaths."""
        return Nearby(self.frame.form.terms, self.cells, self.values, self.frame.limits, self.posterior)


SolvedSurfaces = Mapping[Hashable, SmoothedSurface]  # by their frames' keys


def fit_surface(frame: Frame, deaths: Floats, exposures: Floats, solved: SolvedSurfaces) -> SmoothedSurface:
    """Fit a surface to deaths and exposures by (age, year), which are 0 in the cells without weight.

    If `solved` has a surface with an equal frame, the fit starts from it, which saves time.
    """
    near = solved.get(frame.key)
    if near:
        frame = near.frame  # which has its priors ready
    weight = frame.shares * cell_weights(deaths)
    deaths, exposures = weight * deaths, weight * exposures
    cells = frame.cells(deaths, exposures)
    # If there is no earlier surface, or the quick refit from it gives nothing, solve from the start.
    solution = (near and near.nearby.maximise(cells)) or _solved_afresh(frame, cells)
    past = _past(frame, deaths, exposures, solution.values)
    return SmoothedSurface(frame, cells, solution.values, past, solution.converged)


def _as_range(ages: Ints) -> range:
    return range(ages[0], ages[-1] + 1)


def _solved_afresh(frame: Frame, cells: Cells) -> engine.Solution:
    """Return the fit reached from the prior's table, scaled to the total deaths."""
    start = {factor: np.zeros(len(cells.levels[factor.axis])) for factor in (A, B, K, E, G)}
    start[A] += np.log(cells.deaths.sum() / cells.at_risk.sum())
    start |= {TIME: -frame.time, H: np.interp(frame.ages, COHORT_AGES, [0, 1])}
    return engine.maximise(frame.form.terms, cells, start, frame.limits)


def _past(frame: Frame, deaths: Floats, exposures: Floats, values: Values) -> Floats:
    """Return log m by (age, year), without each year's noise, and with a smooth correction by age to the last years."""
    logs = frame.usual_logs + predictor(frame.form.terms, values, frame.positions)
    fitted = exposures * np.exp(logs)
    # One Newton step for a Poisson fit of the correction by age, with the years weighted by `recency`.
    information = np.diag(fitted @ frame.recency) + frame.precision_of_correction
    correction = np.linalg.solve(information, (deaths - fitted) @ frame.recency)
    return np.asarray(logs - values[E] + np.outer(correction, frame.recency))


def cell_weights(deaths: Floats) -> Floats:
    """Return the weight of each cell's deaths, below 1 because a cell has some noise however many die in it."""
    return 1 / (1 + _CELL_NOISE**2 * deaths)

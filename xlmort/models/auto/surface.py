"""A smoothed surface: log m = prior(x) + a(x) - (prior improvement(x) + b(x)) t + k(t) + e(t) + h(x) g(t-x).

Time t is 0 in the last year. k is a random walk that ends at 0, and e is each year's own noise, such as a hard winter,
which the rates leave out. h brings the cohort effects in over early adult life. Every vector has a normal prior, so
there is always one best fit, and thin data are smoothed more than plentiful ones.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.data.experience import Experience
from xlmort.models.auto import prior
from xlmort.models.weights import axis_positions
from xlmort.numerics import engine
from xlmort.numerics.links import Link
from xlmort.numerics.smoothness import differences, remaining
from xlmort.numerics.terms import Axis, Cells, Factor, Term, Values, predictor

COHORT_FADE = 60  # years, over which the cohort effects run out

# Standard deviations of the priors. Each pair is for first and second differences, and a triple starts with the level.
_SHAPE = (0.04, 0.01)
_IMPROVEMENT = (0.007, 0.001, 0.0002)
_COHORT = (0.15, 0.03, 0.01)
_WALK, _NOISE = 0.02, 0.015
_LATEST = (0.05, 0.01)  # the level and the first differences of the correction to the last years
_LATEST_YEARS = 2  # in which that correction's weight falls by a factor of e
_CELL_NOISE = 0.03  # a cell's own departure from any smooth surface, however many die in it
_LOOSENESS = ([0, 2, 20, 35], [50, 8, 5, 1])  # by age: the young depart more sharply from the usual shape
_COHORT_AGES = (20, 40)  # between which h rises from 0 to 1
_ONE_TREND = ([30, 50], [1, 0.2])  # by age: how far improvements may differ, where adults are to share one trend

A, B, H = Factor("a", "age"), Factor("b", "age"), Factor("h", "age")
K, E, TIME = Factor("k", "period"), Factor("e", "period"), Factor("-t", "period")
G = Factor("g", "cohort")


@dataclass(frozen=True)
class Form:
    name: str
    by_age: bool  # whether each adult age has its own improvement
    has_cohorts: bool

    @property
    def terms(self) -> tuple[Term, ...]:
        return ((A,), (B, TIME), (K,), (E,), *([(H, G)] if self.has_cohorts else []))


FORMS = (Form("age trends", True, False), Form("cohorts", False, True), Form("age trends and cohorts", True, True))


@dataclass(frozen=True)
class LongTerm:
    """The improvement that each age moves to, and the years that it takes."""

    rate: float
    convergence: int

    def years_of_trend(self, years: int) -> Floats:
        """How many years' worth of the recent improvements have taken effect, for 0, 1, 2... years ahead."""
        return np.cumsum(remaining(np.arange(years + 1), self.convergence)) - 1


@dataclass(frozen=True, eq=False)
class Surface:
    form: Form
    ages: Ints
    years: Ints  # consecutive, to the jump-off
    past: Floats  # log m by (age, year)
    values: Values
    cells: Cells
    limits: engine.Limits
    converged: bool

    @property
    def improvements(self) -> Floats:
        """The recent improvement at each age, without the cohorts' part."""
        return prior.improvements(self.ages) + self.values[B]

    def trend(self, years: int, long_term: LongTerm) -> Floats:
        """log m by (age, year), from the jump-off to that many years on, without the change in the cohort effects."""
        final = prior.improvements(self.ages, long_term.rate)
        falls = np.outer(final, np.arange(years + 1))
        falls += np.outer(self.improvements - final, long_term.years_of_trend(years))
        return np.asarray(self.past[:, -1:] - falls)

    def cohort_changes(self, ages: Ints, years: int, unseen_cohorts: int) -> Floats:
        """The change in the cohort effects since the jump-off, by (age, year). The ages may be younger than its own."""
        ahead, effects = np.arange(years + 1), self.values[G]
        effects = np.append(effects, effects[-1] * remaining(np.arange(1, unseen_cohorts + 1), unseen_cohorts))
        at = np.minimum(len(self.years) - 1 + ahead + self.ages[-1] - ages[:, None], len(effects) - 1)
        cohorts = np.interp(ages, _COHORT_AGES, [0, 1])[:, None] * effects[at] * remaining(ahead, COHORT_FADE)
        return np.asarray(cohorts - cohorts[:, :1])

    @cached_property
    def posterior(self) -> engine.Posterior:
        return engine.posterior(self.form.terms, self.cells, self.values, self.limits)


def fit_surface(window: Experience, weights: Mask, shares: Floats, form: Form) -> Surface:
    """The window ends in the jump-off year. A year's share multiplies its deaths, and divides its own noise."""
    ages, time = window.ages, (window.years - window.years[-1]).astype(float)
    weights = weights & (shares > 0)
    deaths, exposures = (np.where(weights, each, 0) for each in (window.deaths, window.exposures))
    credence = shares * credence_of(deaths)
    deaths, exposures = credence * deaths, credence * exposures
    expected = prior.log_rates(ages)[:, None] - np.outer(prior.improvements(ages), time)
    positions = axis_positions(*weights.shape)
    levels: dict[Axis, Ints] = {"age": ages, "period": window.years, "cohort": window.cohorts}
    index = {axis: each[weights] for axis, each in positions.items()}
    cells = Cells(deaths[weights], (exposures * np.exp(expected))[weights], Link(), levels, index)

    start = {factor: np.zeros(len(levels[factor.axis])) for factor in (A, B, K, E, G)}
    start[A] += np.log(cells.deaths.sum() / cells.at_risk.sum())
    start |= {TIME: -time, H: np.interp(ages, _COHORT_AGES, [0, 1])}
    ends_at_0 = engine.Restriction(K, (time == 0).astype(float))
    limits = engine.Limits([TIME, H], [ends_at_0], penalties=_priors(window, shares, form))
    solution = engine.maximise(form.terms, cells, start, limits)
    values = solution.values

    logs = expected + predictor(form.terms, values, positions)
    recency = np.exp((np.cumsum(shares) - shares.sum()) / _LATEST_YEARS)
    fitted, rows = exposures * np.exp(logs), np.vstack([differences(len(ages), *each) for each in enumerate(_LATEST)])
    correction = np.linalg.solve(np.diag(fitted @ recency) + rows.T @ rows, (deaths - fitted) @ recency)
    past = logs - values[E] + np.outer(correction, recency)
    return Surface(form, ages, window.years, past, values, cells, limits, solution.converged)


def credence_of(deaths: Floats) -> Floats:
    """The share of each cell's deaths that counts, given that a cell has noise of its own however many die in it."""
    return 1 / (1 + _CELL_NOISE**2 * deaths)


def shape_prior(ages: Ints) -> list[Floats]:
    """The penalties for a departure from a table of the usual shape."""
    looseness = np.interp(ages, *_LOOSENESS)
    return [differences(len(ages), order, sd * looseness) for order, sd in enumerate(_SHAPE, 1)]


def _priors(window: Experience, shares: Floats, form: Form) -> dict[Factor, Floats]:
    ages, years = len(window.ages), len(window.years)
    freedom = 1.0 if form.by_age else np.interp(window.ages, *_ONE_TREND)
    level, *changes = _IMPROVEMENT
    rows = {
        A: shape_prior(window.ages),
        B: [
            differences(ages, 0, level * ages**0.5),  # so that it is the prior of their mean
            *(differences(ages, order, sd * freedom) for order, sd in enumerate(changes, 1)),
        ],
        K: [differences(years, 1, _WALK)],
        E: [differences(years, 0, _NOISE / np.where(shares > 0, shares, 1))],
    }
    if form.has_cohorts:
        rows[G] = [differences(len(window.cohorts), *each) for each in enumerate(_COHORT)]
    return {factor: np.vstack(each) for factor, each in rows.items()}

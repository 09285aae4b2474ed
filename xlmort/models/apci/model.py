"""`apci`: log m = a(x) + b(x) (t - mean t) + k(t) + g(t-x), with a penalty on the differences of each effect.

The penalties do not vanish along the changes that leave the rates alone, so the constraints hold throughout the fit.
Years with no weight are bridged by the penalties, and the projection starts from the last year of the data.
"""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from xlmort.arrays import Floats, Ints, Lookup, Mask
from xlmort.messages import InputError, Note, labelled
from xlmort.models import wandering
from xlmort.models.apci.convergence import TAPER, Convergence
from xlmort.models.interface import LONG_TERM, Draws, Effect, Fit, Forecast, Model
from xlmort.models.options import FitOptions, Resampling, TrendOptions
from xlmort.models.parts import A, G, K
from xlmort.models.weights import axis_labels, axis_positions, chosen_weights, refuse_too_small, spread
from xlmort.numerics import engine
from xlmort.numerics.links import Link
from xlmort.numerics.smoothness import differences, remaining
from xlmort.numerics.terms import Axis, Cells, Factor, Values, predictor
from xlmort.numerics.threads import one_thread
from xlmort.tables.experience import Experience

B, _TIME = Factor("b(x)", "age", "Yearly change in the log rate"), Factor("time", "period")
TERMS = ((A,), (B, _TIME), (K,), (G,))
SMOOTHNESS = (7.0, 9.0, 7.0, 7.0)  # log10 of the penalty's weight for a, b, k and g
_ORDERS = {A: 3, B: 3, K: 2, G: 3}  # of the differences. k and g have no polynomial of a lower degree.
_LEAST = 5  # ages, and years
_USUAL_DEATHS, _SMALL = 250_000, 0.2  # a year, of one sex in England and Wales; and a share of that
_ADULT, _LONG_HISTORY = 20, 60


@dataclass(frozen=True, eq=False, kw_only=True)
class ApciModel(Model):
    def fit(self, experience: Experience, options: FitOptions) -> Fit:
        self.refuse_logit(options)
        if len(smoothness := options.smoothness or SMOOTHNESS) != len(SMOOTHNESS):
            raise InputError("smoothness needs four values, for a, b, k and g. Use a list such as 7, 9, 7, 7.")
        weights, notes = chosen_weights(experience, options, has_cohorts=False)
        has_deaths = weights & (experience.deaths > 0)
        refuse_too_small(self.name, has_deaths.any(axis=1).sum(), has_deaths.any(axis=0).sum(), _LEAST, _LEAST)
        first, last = np.flatnonzero(has_deaths.any(axis=1))[[0, -1]]
        rows = slice(first, last + 1)
        if len(empty_ages := np.delete(experience.ages, rows)):
            notes.append(Note("note", "weights", f"No estimate for {labelled('age', empty_ages)}, with no deaths."))
            weights[:first] = weights[last + 1 :] = False
        cells = _cells(experience, weights, rows, options.shares(experience.years))
        limits = _limits(cells, smoothness)
        with one_thread():
            solution = engine.maximise(TERMS, cells, _start(cells), limits)
            posterior = engine.posterior(TERMS, cells, solution.values, limits) if solution.converged else None
        values, labels = spread(solution.values, cells, experience), axis_labels(experience)
        obstacle = None if posterior else "The apci fit did not converge. Leave out ages with few deaths."
        notes += [Note("warning", "fit", obstacle)] if obstacle else _suitability_warnings(cells, options)
        return ApciFit(
            model=self,
            options=options,
            experience=experience,
            weights=weights,
            rates=Link().rates(predictor(TERMS, values, axis_positions(*weights.shape))),
            effects=tuple(
                Effect(factor.name, factor.meaning, factor.axis, labels[factor.axis], values[factor])
                for factor in _ORDERS
            ),
            constraints=self.constraints,
            counted_parameters=posterior.parameters if posterior else 0,
            converged=solution.converged,
            obstacle=obstacle,
            notes=tuple(notes),
            cells=cells,
            values=solution.values,
            penalty=sum(
                float(np.sum((matrix @ solution.values[factor]) ** 2)) for factor, matrix in limits.penalties.items()
            ),
            posterior=posterior,
        )


def _cells(experience: Experience, weights: Mask, rows: slice, shares: Floats) -> Cells:
    """Return the cells to fit, with a level for every year and cohort, whether or not it has weight."""
    ages, years, used = experience.ages[rows], experience.years, weights[rows]
    cohorts = np.arange(years[0] - ages[-1], years[-1] - ages[0] + 1)
    levels: dict[Axis, Ints] = {"age": ages, "period": years, "cohort": cohorts}
    deaths, exposures = ((shares * counts[rows])[used] for counts in (experience.deaths, experience.exposures))
    return Cells(
        deaths,
        exposures,
        Link(),
        levels,
        {axis: positions[used] for axis, positions in axis_positions(*used.shape).items()},
    )


def _limits(cells: Cells, smoothness: tuple[float, ...]) -> engine.Limits:
    """Return the penalty on each effect, and the restrictions that keep polynomial trends out of k and g."""
    sizes = {factor: len(cells.levels[factor.axis]) for factor in _ORDERS}
    no_trends = [
        engine.Restriction(factor, np.linspace(-1, 1, sizes[factor]) ** degree)
        for factor in (K, G)
        for degree in range(_ORDERS[factor])
    ]
    penalties = {
        # `differences` divides by its last argument, so the squared differences get the weight 10 ** log_weight.
        factor: differences(sizes[factor], _ORDERS[factor], 10 ** (-log_weight / 2))
        for factor, log_weight in zip(_ORDERS, smoothness, strict=True)
    }
    return engine.Limits([_TIME], no_trends, penalties=penalties)


def _start(cells: Cells) -> Values:
    """Return starting values: b from a weighted regression of the log rates, a from the deaths, and k = g = 0."""
    ages, years = cells.levels["age"], cells.levels["period"]
    time, basis = years - years.mean(), np.polynomial.legendre.legvander(np.linspace(-1, 1, len(ages)), 2)
    has_deaths = cells.deaths > 0
    rows, root_weights = basis[cells.index["age"][has_deaths]], np.sqrt(cells.deaths[has_deaths])
    design = root_weights[:, None] * np.hstack([rows, rows * time[cells.index["period"][has_deaths], None]])
    logs = root_weights * np.log(cells.deaths[has_deaths] / cells.at_risk[has_deaths])
    _, b = np.split(np.linalg.lstsq(design.T @ design, design.T @ logs, rcond=None)[0], 2)
    values = {_TIME: time, B: (basis @ b).clip(-0.05, 0.05), K: 0 * time, G: np.zeros(len(cells.levels["cohort"]))}
    deaths = cells.total("age", cells.deaths)
    expected = cells.total("age", cells.expected(predictor([(B, _TIME)], values, cells.index)))
    return values | {A: np.interp(ages, ages[deaths > 0], np.log(deaths[deaths > 0] / expected[deaths > 0]))}


def _suitability_warnings(cells: Cells, options: FitOptions) -> list[Note]:
    """Return warnings if the population is too small, too young or too long for the usual settings."""
    ages, years, texts = cells.levels["age"], cells.levels["period"], []
    deaths_a_year = cells.deaths.sum() / len(years)
    if options.smoothness is None and deaths_a_year < _SMALL * _USUAL_DEATHS:
        shift = np.log10(deaths_a_year / _USUAL_DEATHS)
        scaled = ", ".join(f"{max(usual + shift, 0):.1f}" for usual in SMOOTHNESS)
        texts.append(
            f"apci's smoothing is set for England and Wales, with about {_USUAL_DEATHS:,} deaths of each sex a year. "
            f"With your {deaths_a_year:,.0f}, it smooths more and follows recent change more slowly. "
            f"smoothness={scaled} would respond as fast, but to chance as well."
        )
    if ages[0] < _ADULT or len(years) > _LONG_HISTORY:
        texts.append(
            "apci is made for adults, over about 40 years. Children or a long history distort its improvements. "
            f"Set ages={max(ages[0], _ADULT)}-{min(ages[-1], 100)} and years={years[-41:][0]}-{years[-1]}."
        )
    return [Note("warning", "fit", text) for text in texts]


@dataclass(frozen=True, eq=False, kw_only=True)
class ApciFit(Fit):
    cells: Cells
    values: Values  # on the levels of `cells`
    penalty: float
    posterior: engine.Posterior | None  # None where it did not converge

    @property
    def jump_off(self) -> int:
        return len(self.experience.years) - 1

    @property
    def ages(self) -> Ints:
        return self.cells.levels["age"]

    @cached_property
    def parts(self) -> tuple[Floats, Floats]:
        """Return the age-period and the cohort improvements, by (fitted age, each year but the first)."""
        cohorts = self.values[G][axis_positions(len(self.ages), len(self.experience.years))["cohort"]]
        return -self.values[B][:, None] - np.diff(self.values[K]), -np.diff(cohorts)

    def convergence(self, options: TrendOptions) -> Convergence:
        """Return the future improvements, which start from the last year's age-period and cohort parts."""
        return Convergence(self.ages, self.parts[0][:, -1], self.parts[1][:, -1], options)

    def statistics(self) -> dict[str, float]:
        return {"penalty": self.penalty}

    def standard_errors(self, resampling: Resampling) -> tuple[Floats, ...]:
        """Return each effect's standard errors, with the penalties read as normal priors."""
        errors = {
            factor: np.sqrt(self.error_variance * self._posterior.between(factor, factor).diagonal().clip(0))
            for factor in _ORDERS
        }
        return tuple(spread(errors, self.cells, self.experience).values())

    @property
    def _posterior(self) -> engine.Posterior:
        if self.posterior is None:
            raise InputError(str(self.obstacle))
        return self.posterior

    def forecast(self, options: TrendOptions, to_year: int) -> Forecast:
        years, path = np.arange(self.experience.years[0], to_year + 1), self.convergence(options)
        falls = partial(path.falls, years=len(years) - 1 - self.jump_off)
        rates = np.hstack([self.rates, self.rates[:, -1:] * np.exp(-falls(self.experience.ages))])
        text = (
            f"Improvements converge to a long-term rate of {path.rate:.2%}, "
            f"which tapers from age {TAPER[0]} to 0 at {TAPER[1]}."
        )
        if options.long_term_rate is None:
            text += " That rate is assumed: set long_term_rate to your own."
        notes = [Note("note", LONG_TERM, text)]
        if options.initial_addition:
            text = (
                f"{options.initial_addition:.2%} is added to the initial age-period improvements, with the same taper."
            )
            notes.append(Note("note", "trend", text))
        defaults = (TrendOptions.trend, None, TrendOptions.convergence)
        if (options.trend, options.trend_from, options.convergence) != defaults:
            text = "apci has its own convergence, so trend, trend_from and convergence have no effect."
            notes.append(Note("warning", "trend", text, unused=("trend", "trend_from", "convergence")))
        return Forecast(years, rates, (), tuple(notes), partial(self._draw, path), falls=falls)

    def _draw(self, path: Convergence, draws: Draws) -> Lookup:
        """Return simulated ratios to the central rates: errors of the estimates, and a trend that wanders."""
        years, ages = max(draws.to_year - int(self.experience.years[-1]), 1), self.ages
        normals = draws.random.spawn(1)[0].standard_normal((2 * len(ages), draws.count))
        level, improvement = np.split(self._error_root @ normals * draws.options.parameter_error, 2)
        # By (age, years ahead): how many years' worth of today's improvement have built up, as it fades over the
        # age-period part's time to converge. An error in that improvement is multiplied by this.
        years_of_trend = np.cumsum(remaining(np.arange(years + 1), path.periods(ages)[0][:, None]), axis=1) - 1
        used = self.expected.any(axis=0)
        # The standard deviation of each year's total of actual over fitted deaths.
        noise = float(np.std(self.actual.sum(axis=0)[used] / self.expected.sum(axis=0)[used]))

        def estimation_errors(age: Ints, ahead: Ints) -> Floats:
            age = age - (ages[0] - self.experience.ages[0])
            return np.asarray(level[age] - improvement[age] * years_of_trend[age, ahead][..., None])

        return wandering.ratios(self.experience.ages, self.jump_off, years, noise, draws, estimation_errors)

    @cached_property
    def _error_root(self) -> Floats:
        """Return the symmetric root of the covariance of the last year's log rates, followed by its improvements."""
        posterior, at = self._posterior, axis_positions(len(self.ages), len(self.experience.years))
        units = np.eye(len(posterior.covariance))
        # With rows of the identity in the place of the estimates, `predictor` gives each log rate's coefficients on the
        # parameters. They are wanted for the last year but one and the last.
        rows = {factor: units[part] for factor, part in posterior.slices.items()} | {_TIME: self.values[_TIME][:, None]}
        before, last = (
            predictor(TERMS, rows, {axis: positions[:, n] for axis, positions in at.items()}) for n in (-2, -1)
        )
        design = np.vstack([last, before - last])
        eigenvalues, vectors = np.linalg.eigh(design @ posterior.covariance @ design.T * max(self.error_variance, 1))
        return np.asarray(vectors * np.sqrt(eigenvalues.clip(0)) @ vectors.T)


APCI = ApciModel(
    name="apci",
    title="APCI",
    formula="log m = a(x) + b(x) (t - mean t) + k(t) + g(t-x)",
    constraints="k has no level or linear trend; g has no level, linear or quadratic trend",
    own_options=("smoothness",),
    trend_options=("initial_addition", "convergence_scale"),
    draws_estimates=True,
    takes_part_weights=True,
    converges=True,
    own_uncertainty="The trend wanders about the projection, as in the model auto.",
)

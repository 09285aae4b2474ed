"""The forecast and the simulations of a predictor that is a sum of terms.

The predictor is log m, or logit q. Each term is a product of factors, and each factor is a vector by age, year or
cohort. The period and cohort factors are the indexes, which are projected as time series.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from xlmort.arrays import Floats, Ints, Lookup
from xlmort.messages import InputError, Note, counted, spans
from xlmort.models import indexes
from xlmort.models.indexes import Series
from xlmort.models.interface import Draws, Effect, Fit, Forecast
from xlmort.models.options import TrendOptions
from xlmort.models.weights import (
    axis_labels,
    axis_positions,
    estimable_weights,
    positions_of,
    spread,
    weighted_cells,
)
from xlmort.numerics.engine import Limits, maximise
from xlmort.numerics.terms import Factor, ModelTerm, Values, factors_of, predictor

_LEVEL, _SLOPE, _TIME = Factor("level", "age"), Factor("slope", "age"), Factor("time", "period")
_LEAST_YEARS = 3  # for a straight line


@dataclass(frozen=True, eq=False)
class FittedTerms:
    """A predictor's terms, and the fitted values of their factors."""

    terms: tuple[ModelTerm, ...]
    values: Values  # on every label of the experience
    errors: Callable[[], Values]  # each factor's rows of a matrix D, where D D' is the values' covariance


def forecast(fit: Fit, model: FittedTerms, options: TrendOptions, to_year: int) -> Forecast:
    """Return the forecast got by projecting each period and cohort factor as a time series."""
    experience = fit.experience
    years, fitted = np.arange(experience.years[0], to_year + 1), fit.rates
    if fit.leading_index() is None:
        text = f"{fit.model.name} has no period index, so trend and trend_from have no effect."
        notes = []
        if (options.trend, options.trend_from) != (TrendOptions.trend, None):
            notes.append(Note("warning", "trend", text, unused=("trend", "trend_from")))
        options, first = TrendOptions(), 0
    else:
        first, notes = indexes.first_year(fit, options)
    if options.trend == "linear":
        model, line_years = _straightened(fit, model, first)
        fitted = np.where(experience.years < first, fitted, np.nan)
        text = f"From {first}, each age follows a straight line in time, refitted to the deaths of {spans(line_years)}."
        notes.append(Note("note", "trend", text))
    series: dict[Factor, Series] = {}
    for factor in factors_of(model.terms):
        if factor.axis != "age":
            index = Effect(
                factor.name, factor.meaning, factor.axis, axis_labels(experience)[factor.axis], model.values[factor]
            )
            series[factor], index_notes = indexes.extend(fit, index, options.trend, first, to_year)
            notes += index_notes if factor != _TIME else []
    values = model.values | {factor: projected.index.values for factor, projected in series.items()}
    if options.trend == "linear":
        values[_TIME] = years - line_years.mean()
    rates = fit.link.rates(predictor(model.terms, values, axis_positions(len(experience.ages), len(years))))
    # Years with full weight keep their fitted rates. The others take their rates from the bridged indexes.
    np.copyto(rates[:, : fitted.shape[1]], fitted, where=np.isfinite(fitted) & (fit.shares == 1))
    shown = tuple(projected.index for factor, projected in series.items() if factor != _TIME)
    return Forecast(years, rates, shown, tuple(notes), partial(_draw, fit, replace(model, values=values), series))


def _straightened(fit: Fit, model: FittedTerms, first: int) -> tuple[FittedTerms, Ints]:
    """Return the terms for trend=linear, and the years to which they were fitted.

    a(x) + b(x) (t - mean t) replaces all but the cohort terms (Haberman and Renshaw 2009, section 3.10). Time is then
    estimated again as an index, given a and b. Its steps give the simulations their noise.
    """
    experience = fit.experience
    recent = fit.weights & (experience.years >= first)
    if (count := int(recent.any(axis=0).sum())) < _LEAST_YEARS:
        raise InputError(f"trend=linear needs {_LEAST_YEARS} years with weight, and has {counted(count, 'year')}.")
    weights, _ = estimable_weights(experience, recent, {"age": _LEAST_YEARS, "period": 1})
    cells, labels = weighted_cells(experience, weights, fit.link, fit.shares), axis_labels(experience)
    cohort_terms = tuple(term for term in model.terms if any(factor.axis == "cohort" for factor in term))
    held = {
        factor: model.values[factor][cells.levels[factor.axis] - labels[factor.axis][0]]
        for factor in factors_of(cohort_terms)
    }
    terms, years = ((_LEVEL,), (_SLOPE, _TIME), *cohort_terms), cells.levels["period"]
    offset = np.exp(predictor(cohort_terms, held, cells.index))
    level = np.log(cells.total("age", cells.deaths) / cells.total("age", cells.at_risk * offset))
    start = held | {_LEVEL: level, _SLOPE: np.zeros_like(level), _TIME: years - years.mean()}
    # `Limits` lists the factors that are held fixed. First fit a and b with time fixed, and then time with a and b
    # fixed.
    line = maximise(terms, cells, start, Limits([*held, _TIME]))
    timed = maximise(terms, cells, line.values, Limits([*held, _LEVEL, _SLOPE]))
    if not (line.converged and timed.converged):
        raise InputError("The refit for trend=linear did not converge. Leave out ages with few deaths.")
    values = spread(timed.values, cells, experience) | {factor: model.values[factor] for factor in held}
    return FittedTerms(terms, values, _no_errors), years


def _no_errors() -> Values:
    raise InputError("trend=linear has no standard errors to simulate from. Use bootstrap=semiparametric.")


def _draw(fit: Fit, model: FittedTerms, series: dict[Factor, Series], draws: Draws) -> Lookup:
    """Return a lookup of simulated ratios to the central rates.

    A lookup takes positions by age and by year, and returns values whose last axis is the simulation.
    """
    central = {factor: values[:, None] for factor, values in model.values.items()}
    drawn = dict(central)
    *randoms, for_estimates = draws.random.spawn(3)
    for axis, random in zip(("period", "cohort"), randoms, strict=True):
        if axis_series := {factor: projected for factor, projected in series.items() if factor.axis == axis}:
            errors = indexes.draw(list(axis_series.values()), replace(draws, random=random))
            drawn |= {
                factor: central[factor][: len(error)] + error for factor, error in zip(axis_series, errors, strict=True)
            }
    if draws.options.bootstrap == "normal":
        directions = model.errors()
        normals = for_estimates.standard_normal((next(iter(directions.values())).shape[1], draws.count))
        for factor, rows in directions.items():
            rows = series[factor].carried(rows) if factor in series else rows
            drawn[factor] = drawn[factor] + rows[: len(drawn[factor])] @ normals

    def ratios(age: Ints, year: Ints) -> Floats:
        at = positions_of(age, year, len(fit.experience.ages))
        simulated, expected = (
            fit.link.rates(predictor(model.terms, factor_values, at)) for factor_values in (drawn, central)
        )
        return simulated / expected

    return ratios

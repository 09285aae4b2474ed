"""The forecast and the simulations of a predictor that is a sum of terms."""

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
from xlmort.numerics.terms import Factor, Term, Values, factors_of, predictor

_LEVEL, _SLOPE, _TIME = Factor("level", "age"), Factor("slope", "age"), Factor("time", "period")
_LEAST_YEARS = 3  # for a straight line


@dataclass(frozen=True, eq=False)
class Surface:
    terms: tuple[Term, ...]
    values: Values  # on every label of the experience
    errors: Callable[[], Values]  # rows whose products are the covariances of the values


def forecast(fit: Fit, surface: Surface, options: TrendOptions, to_year: int) -> Forecast:
    experience = fit.experience
    years, fitted = np.arange(experience.years[0], to_year + 1), fit.rates
    if fit.leading_index() is None:
        text = f"{fit.model.name} has no period index, so trend and trend_from have no effect."
        notes = (
            [Note("warning", "trend", text, unused=("trend", "trend_from"))]
            if (options.trend, options.trend_from) != (TrendOptions.trend, None)
            else []
        )
        options, first = TrendOptions(), 0
    else:
        first, notes = indexes.first_year(fit, options)
    if options.trend == "linear":
        surface, line = _straightened(fit, surface, first)
        fitted = np.where(experience.years < first, fitted, np.nan)
        text = f"From {first}, each age follows a straight line in time, refitted to the deaths of {spans(line)}."
        notes.append(Note("note", "trend", text))
    series: dict[Factor, Series] = {}
    for factor in factors_of(surface.terms):
        if factor.axis != "age":
            index = Effect(
                factor.name, factor.meaning, factor.axis, axis_labels(experience)[factor.axis], surface.values[factor]
            )
            series[factor], said = indexes.extend(fit, index, options.trend, first, to_year)
            notes += said if factor != _TIME else []
    values = surface.values | {factor: each.index.values for factor, each in series.items()}
    if options.trend == "linear":
        values[_TIME] = years - line.mean()
    rates = fit.link.rates(predictor(surface.terms, values, axis_positions(len(experience.ages), len(years))))
    np.copyto(rates[:, : fitted.shape[1]], fitted, where=np.isfinite(fitted) & (fit.shares == 1))
    shown = tuple(each.index for factor, each in series.items() if factor != _TIME)
    return Forecast(years, rates, shown, tuple(notes), partial(_draw, fit, replace(surface, values=values), series))


def _straightened(fit: Fit, surface: Surface, first: int) -> tuple[Surface, Ints]:
    """a(x) + b(x) (t - mean t) in place of all but the cohort terms (Haberman and Renshaw 2009, section 3.10).

    The time in the surface is estimated again, given a and b. Its steps give the simulations their noise.
    """
    experience = fit.experience
    recent = fit.weights & (experience.years >= first)
    if (count := int(recent.any(axis=0).sum())) < _LEAST_YEARS:
        raise InputError(f"trend=linear needs {_LEAST_YEARS} years with weight, and has {counted(count, 'year')}.")
    weights, _ = estimable_weights(experience, recent, {"age": _LEAST_YEARS, "period": 1})
    cells, labels = weighted_cells(experience, weights, fit.link, fit.shares), axis_labels(experience)
    kept = tuple(term for term in surface.terms if any(factor.axis == "cohort" for factor in term))
    held = {f: surface.values[f][cells.levels[f.axis] - labels[f.axis][0]] for f in factors_of(kept)}
    terms, years = ((_LEVEL,), (_SLOPE, _TIME), *kept), cells.levels["period"]
    offset = np.exp(predictor(kept, held, cells.index))
    level = np.log(cells.total("age", cells.deaths) / cells.total("age", cells.at_risk * offset))
    start = held | {_LEVEL: level, _SLOPE: np.zeros_like(level), _TIME: years - years.mean()}
    line = maximise(terms, cells, start, Limits([*held, _TIME]))
    timed = maximise(terms, cells, line.values, Limits([*held, _LEVEL, _SLOPE]))
    if not (line.converged and timed.converged):
        raise InputError("The refit for trend=linear did not converge. Leave out ages with few deaths.")
    return Surface(
        terms, spread(timed.values, cells, experience) | {f: surface.values[f] for f in held}, _no_errors
    ), years


def _no_errors() -> Values:
    raise InputError("trend=linear has no standard errors to simulate from. Use bootstrap=semiparametric.")


def _draw(fit: Fit, surface: Surface, series: dict[Factor, Series], draws: Draws) -> Lookup:
    central = {factor: values[:, None] for factor, values in surface.values.items()}
    drawn = dict(central)
    *randoms, for_estimates = draws.random.spawn(3)
    for axis, random in zip(("period", "cohort"), randoms, strict=True):
        if own := {factor: each for factor, each in series.items() if factor.axis == axis}:
            errors = indexes.draw(list(own.values()), replace(draws, random=random))
            drawn |= {factor: central[factor][: len(each)] + each for factor, each in zip(own, errors, strict=True)}
    if draws.options.bootstrap == "normal":
        directions = surface.errors()
        normals = for_estimates.standard_normal((next(iter(directions.values())).shape[1], draws.count))
        for factor, rows in directions.items():
            rows = series[factor].carried(rows) if factor in series else rows
            drawn[factor] = drawn[factor] + rows[: len(drawn[factor])] @ normals

    def ratios(age: Ints, year: Ints) -> Floats:
        at = positions_of(age, year, len(fit.experience.ages))
        simulated, expected = (fit.link.rates(predictor(surface.terms, each, at)) for each in (drawn, central))
        return simulated / expected

    return ratios

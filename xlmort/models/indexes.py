"""Carrying a period or cohort index across its gaps and into the future.

A period index follows the time series that `trend` names, and a cohort index follows ARIMA(1,1,0). In that series, the
index's yearly steps follow

    step(t) - drift = persistence (step(t-1) - drift) + noise

A persistence of 0 gives a random walk with drift, and 1 gives ARIMA(0,2,0).

An index is a period or cohort effect, such as k(t) or g(t-x). Its labels are its years or years of birth, and its value
is NaN where there is no estimate. `times` are always labels, and not positions. A year's share is its weight in the
fit, from 0 to 1.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.messages import InputError, Note, counted, labelled, spans
from xlmort.models.interface import Draws, Effect, Fit
from xlmort.models.options import TrendOptions
from xlmort.models.weights import NOUNS, axis_positions
from xlmort.numerics import paths, timeseries
from xlmort.numerics.timeseries import Steps

SHORTEST_LINE = 20  # years, for trend_from=auto; a few years are always nearly straight
_LEAST_PAIRS = 4  # for an autoregression of the steps
_SPARE_FREEDOM = 3  # beyond the number of indexes, for their simulated errors to have a variance
_CREDIBLE_COHORT = 25  # deaths, at which a cohort effect has a standard error of 0.2


@dataclass(frozen=True, eq=False)
class Series:
    """A projected index, with the time series that projected it."""

    index: Effect  # with its gaps bridged and its future added
    future: int  # the last calendar year that it serves
    times: Ints  # to which the time series was fitted
    steps: Steps

    def carried(self, errors: Floats) -> Floats:
        """Return errors of the estimates by (label, column), interpolated in gaps and extended at their mean slope."""
        labels, times = self.index.labels, self.times
        known = np.flatnonzero(np.isfinite(errors[: times[-1] - labels[0] + 1, 0]))
        known = known if self.index.axis == "period" else times - labels[0]
        slope = (errors[known[-1]] - errors[times[0] - labels[0]]) / (times[-1] - times[0])
        positions = np.arange(len(labels))
        interpolated = np.column_stack([np.interp(positions, known, column) for column in errors[known].T])
        return np.asarray(interpolated + np.outer(positions - np.clip(positions, known[0], known[-1]), slope))


def linearity(fit: Fit) -> tuple[Ints, Floats]:
    """Return each year with an estimate, and the R-squared of a line through the period index from then on."""
    index = fit.leading_index()
    if index is None:
        raise InputError(f"{fit.model.name} has no period index. It is {fit.formula}.")
    known = np.isfinite(index.values)
    return index.labels[known], timeseries.backward_r_squared(index.labels[known], index.values[known])


def straightest(years: Ints, r_squared: Floats) -> int:
    """Return the first year of the straightest stretch to the end. If several tie, the longest wins."""
    return int(years[np.argmax(np.round(r_squared[: max(len(years) - SHORTEST_LINE + 1, 1)], 12))])


def first_year(fit: Fit, options: TrendOptions) -> tuple[int, list[Note]]:
    """Return the first year to which the period indexes' time series is fitted, and any note on the choice."""
    years = fit.experience.years[fit.weights.any(axis=0)]
    if options.trend_from is None:
        return int(years[0]), []
    if options.trend_from == "auto":
        first = straightest(*linearity(fit))
        text = f"trend_from=auto chose {first}: the straightest stretch of at least {SHORTEST_LINE} years to the end."
        if len(years) <= SHORTEST_LINE:
            text = f"trend_from=auto uses every year, as there are no more than {SHORTEST_LINE}."
        return first, [Note("note", "trend", text)]
    if not years[0] <= options.trend_from < years[-1]:
        raise InputError(
            f"trend_from={options.trend_from} must be a fitted year before the last: {years[0]}-{years[-1] - 1}."
        )
    if (years >= options.trend_from).sum() < 2:
        raise InputError(f"trend_from={options.trend_from} leaves one year with weight. Choose an earlier year.")
    return options.trend_from, []


def extend(fit: Fit, index: Effect, trend: str, first: int, to_year: int) -> tuple[Series, list[Note]]:
    """Return the index with its gaps filled and its future added up to `to_year`, and notes on how.

    `trend` and the first year `first` apply only to a period index.
    """
    known = np.isfinite(index.values)
    notes = []
    if index.axis == "cohort":
        thin = known & _thin_ends(fit)
        if thin.any() and (known & ~thin).sum() > 1:
            known &= ~thin
            text = f"With few deaths, the trend of {index.name} leaves out {labelled('cohort', index.labels[thin])}."
            notes.append(Note("note", "trend", text))
    times, values = index.labels[known], index.values[known]
    if len(times) < 2:
        raise InputError(f"Projecting {index.name} needs estimates for 2 {NOUNS[index.axis]}s. Widen the data.")
    used = times >= (times[0] if index.axis == "cohort" else first)
    if index.axis == "period" and (shares := fit.shares[known]).min() < shares.max():
        values = _part_weighted(times, values, shares / shares.max(), used, trend)
        text = (
            f"In {spans(times[shares < shares.max()])}, {index.name} moves from what the other years predict towards "
            "its own estimate only as far as the year's weight."
        )
        notes.append(Note("note", "trend", text))
    steps, method = (
        _cohort_steps(times, values) if index.axis == "cohort" else _period_steps(times[used], values[used], trend)
    )
    labels = np.arange(index.labels[0], index.labels[-1] + to_year - fit.experience.years[-1] + 1)
    path = timeseries.expected_path(times, values, steps, int(labels[0]), int(labels[-1]))
    notes.insert(0, Note("note", "trend", f"{index.name} after {times[-1]} follows {method}."))
    if gaps := set(range(labels[0], times[-1])) - set(times.tolist()):
        text = f"{index.name} for {labelled(NOUNS[index.axis], gaps)} is filled in from the same time series."
        notes.append(Note("note", "trend", text))
    return Series(replace(index, labels=labels, values=path), to_year, times[used], steps), notes


def innovations(fit: Fit, options: TrendOptions) -> tuple[Ints, Floats]:
    """Return the years, and the residuals of the time series that is fitted to the leading period index."""
    index = fit.leading_index()
    assert index is not None
    series, _ = extend(fit, index, options.trend, first_year(fit, options)[0], int(fit.experience.years[-1]))
    steps, pairs = series.steps, timeseries.consecutive_pairs(series.times)
    excess = np.diff(series.index.values[series.times - series.index.labels[0]]) - steps.drift
    # `excess` is each yearly step less the drift. A residual needs two steps in a row, which span three years, and is
    # dated by the last of those.
    return series.times[pairs + 2], excess[pairs + 1] - steps.persistence * excess[pairs] - (steps.acceleration or 0.0)


def draw(series: Sequence[Series], draws: Draws) -> Floats:
    """Return simulated errors by (index, label, simulation) for the indexes of one axis; 0 up to the last estimate."""
    index, times = series[0].index, series[0].times
    observed = np.array([projected.index.values[times - index.labels[0]] for projected in series])
    process = paths.estimate(times, observed, [projected.steps for projected in series])
    if (lacking := len(series) + _SPARE_FREEDOM - process.freedom) > 0:
        raise InputError(
            f"Simulating {index.name} needs {counted(lacking, f'more {NOUNS[index.axis]}')} than its time series has "
            f"({spans(times)}). Widen the data{', or set an earlier trend_from' * (index.axis == 'period')}."
        )
    # `last_known` is the position of the last estimate. `length` counts the labels that reach `draws.to_year`.
    last_known, length = int(times[-1] - index.labels[0]), len(index.labels) - series[0].future + draws.to_year
    options, simulated = draws.options, np.zeros((len(series), max(length, last_known + 1), draws.count))
    years = simulated.shape[1] - last_known - 1
    errors = paths.errors(process, years, draws.count, draws.random, options.algorithm, options.parameter_error)
    simulated[:, last_known:] = errors.swapaxes(0, 1)
    return simulated


def _part_weighted(times: Ints, values: Floats, shares: Floats, used: Mask, trend: str) -> Floats:
    """Return the index with each part-weighted year moved towards what the other years predict.

    A year has its own parameter, which fits it whatever its weight. So the weight must act on the index too. The result
    is the mean, over all thresholds from 0 to 1, of the path through the years whose weight is above it.
    """
    mean_path, path, levels = np.zeros(len(times)), values, np.unique(shares)
    for level, width in zip(levels, np.diff(levels, prepend=0), strict=True):
        kept = shares >= level
        if (fitted := kept & used).sum() > 1:
            try:
                steps = _period_steps(times[fitted], values[fitted], trend)[0]
            except InputError:
                steps = timeseries.random_walk(times[fitted], values[fitted])
            whole = timeseries.expected_path(times[kept], values[kept], steps, int(times[0]), int(times[-1]))
            path = whole[times - times[0]]
        mean_path += width * path
    return mean_path


def _thin_ends(fit: Fit) -> Mask:
    """Return which of the earliest and latest cohorts have few deaths. One of them could set the whole drift."""
    deaths = np.bincount(axis_positions(*fit.weights.shape)["cohort"].ravel(), fit.actual.ravel())
    credible = deaths >= min(_CREDIBLE_COHORT, deaths.max() / 10)
    return ~(np.logical_or.accumulate(credible) & np.logical_or.accumulate(credible[::-1])[::-1])


def _cohort_steps(times: Ints, values: Floats) -> tuple[Steps, str]:
    """Return the time series of a cohort index, and its description for a note."""
    if len(times) < _LEAST_PAIRS + 2:
        steps = timeseries.random_walk(times, values)
        return steps, f"a random walk with drift {steps.drift:.4g}, as there are too few cohorts for ARIMA"
    steps = timeseries.arima110_likelihood(times, values)
    return steps, f"{_arima(steps)}, fitted by maximum likelihood to {times[0]}-{times[-1]}"


def _period_steps(times: Ints, values: Floats, trend: str) -> tuple[Steps, str]:
    """Return the time series that `trend` names, fitted to a period index, and its description for a note."""
    period, has_pairs = f"{times[0]}-{times[-1]}", len(timeseries.consecutive_pairs(times)) >= _LEAST_PAIRS
    if trend == "auto":
        persists = has_pairs and timeseries.has_persistence(times, values)
        persists = persists and abs(timeseries.arima110_least_squares(times, values).persistence) < 1
        steps, method = _period_steps(times, values, "arima110" if persists else "rw")
        return steps, f"{method}, which trend=auto chose"
    if trend == "arima020":
        steps = timeseries.last_step(times, values)
        return (steps, f"ARIMA(0,2,0), which repeats the yearly step of {steps.drift:.4g} seen since {times[-2]}")
    if trend not in ("arima110", "arima020c"):
        steps = timeseries.random_walk(times, values)
        return steps, f"a random walk with drift {steps.drift:.4g}, fitted to {period}"
    if not has_pairs:
        raise InputError(
            f"trend={trend} needs {counted(_LEAST_PAIRS + 2, 'consecutive year')} with weight, and has "
            f"{spans(times)}. Use more years, or trend=rw."
        )
    if trend == "arima020c":
        steps = timeseries.accelerating(times, values)
        change = f"changes by {steps.acceleration:.4g} a year, as it did on average in {period}"
        return steps, f"ARIMA(0,2,0) with a constant: the last yearly step of {steps.drift:.4g} {change}"
    steps = timeseries.arima110_least_squares(times, values)
    if abs(steps.persistence) >= 1:
        raise InputError(
            f"trend=arima110 is explosive on {period} (autoregression {steps.persistence:.3g}). "
            "Use more years, exclude a shock year, or use trend=rw."
        )
    return steps, f"{_arima(steps)}, fitted by least squares to {period}"


def _arima(steps: Steps) -> str:
    return f"ARIMA(1,1,0) with drift {steps.drift:.4g} and autoregression {steps.persistence:.3f}"

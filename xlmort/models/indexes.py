"""Carrying a period or cohort index across its gaps and into the future."""

from dataclasses import replace

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.messages import InputError, Note, counted, labelled, spans
from xlmort.models.interface import Effect, Fit, TrendOptions
from xlmort.models.weights import NOUNS, axis_positions
from xlmort.numerics import timeseries
from xlmort.numerics.timeseries import Steps

_LEAST_PAIRS = 4  # for an autoregression of the steps
_CREDIBLE_COHORT = 25  # deaths, at which a cohort effect has a standard error of 0.2


def extend_index(fit: Fit, index: Effect, options: TrendOptions, to_year: int) -> tuple[Effect, list[Note]]:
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
    steps, method = _cohort_steps(times, values) if index.axis == "cohort" else _period_steps(times, values, options)
    labels = np.arange(index.labels[0], index.labels[-1] + to_year - fit.experience.years[-1] + 1)
    path = timeseries.expected_path(times, values, steps, int(labels[0]), int(labels[-1]))
    notes.insert(0, Note("note", "trend", f"{index.name} after {times[-1]} follows {method}."))
    if gaps := set(range(labels[0], times[-1])) - set(times.tolist()):
        text = f"{index.name} for {labelled(NOUNS[index.axis], gaps)} is filled in from the same time series."
        notes.append(Note("note", "trend", text))
    return replace(index, labels=labels, values=path), notes


def _thin_ends(fit: Fit) -> Mask:
    """The earliest and latest cohorts, while they have few deaths. One such could set the whole drift."""
    deaths = np.bincount(axis_positions(*fit.weights.shape)["cohort"].ravel(), fit.actual.ravel())
    credible = deaths >= min(_CREDIBLE_COHORT, deaths.max() / 10)
    return ~(np.logical_or.accumulate(credible) & np.logical_or.accumulate(credible[::-1])[::-1])


def _cohort_steps(times: Ints, values: Floats) -> tuple[Steps, str]:
    if len(times) < _LEAST_PAIRS + 2:
        steps = timeseries.random_walk(times, values)
        return steps, f"a random walk with drift {steps.drift:.4g}, as there are too few cohorts for ARIMA"
    steps = timeseries.arima110_likelihood(times, values)
    return steps, f"{_arima(steps)}, fitted by maximum likelihood to {times[0]}-{times[-1]}"


def _period_steps(times: Ints, values: Floats, options: TrendOptions) -> tuple[Steps, str]:
    if options.trend_from is not None:
        if not times[0] <= options.trend_from < times[-1]:
            raise InputError(
                f"trend_from={options.trend_from} must be a fitted year before the last: {times[0]}-{times[-1] - 1}."
            )
        times, values = times[times >= options.trend_from], values[times >= options.trend_from]
    if len(times) < 2:
        raise InputError(f"trend_from={options.trend_from} leaves one year with weight. Choose an earlier year.")
    period = f"{times[0]}-{times[-1]}"
    if options.trend == "rw":
        steps = timeseries.random_walk(times, values)
        return steps, f"a random walk with drift {steps.drift:.4g}, fitted to {period}"
    if options.trend == "arima020":
        steps = timeseries.last_step(times, values)
        return (steps, f"ARIMA(0,2,0), which repeats the yearly step of {steps.drift:.4g} seen since {times[-2]}")
    if len(timeseries.consecutive_pairs(times)) < _LEAST_PAIRS:
        raise InputError(
            f"trend=arima110 needs {counted(_LEAST_PAIRS + 2, 'consecutive year')} with weight, and has "
            f"{spans(times)}. Use more years, or trend=rw."
        )
    steps = timeseries.arima110_least_squares(times, values)
    if abs(steps.persistence) >= 1:
        raise InputError(
            f"trend=arima110 is explosive on {period} (autoregression {steps.persistence:.3g}). "
            "Use more years, exclude a shock year, or use trend=rw."
        )
    return steps, f"{_arima(steps)}, fitted by least squares to {period}"


def _arima(steps: Steps) -> str:
    return f"ARIMA(1,1,0) with drift {steps.drift:.4g} and autoregression {steps.persistence:.3f}"

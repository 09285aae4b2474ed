"""From a fit of any model to a closed table of q, as the model alone would have it.

The jump-off is the last year with weight in the fit. In the code, `jump_off` is that year's position among the years,
and `options.jump_off` says whether to start from its fitted or its observed rates. The closure extends the rates from
the model's last usable age to the age omega, where q is 1.
"""

from collections.abc import Callable
from dataclasses import fields, replace

import numpy as np

from xlmort.analysis import plausibility
from xlmort.analysis.projected_rates import Projection, ProjectionOptions
from xlmort.arrays import Floats, Ints
from xlmort.messages import InputError, Note, labelled
from xlmort.models.interface import Fit
from xlmort.models.options import TrendOptions
from xlmort.numerics.threads import one_thread
from xlmort.tables.limits import LAST_YEAR
from xlmort.tables.rates import RateTable, log_of, m_from_q, q_from_m
from xlmort.valuation.closure import ClosureOptions, close

HORIZON = 30  # years after the data end, at which any age can still be valued
MOST_PROJECTED_YEARS = 500
_CREDIBLE_TOTAL, _CREDIBLE_YEARLY = 100, 10  # deaths at one age: over all the years, and in the median year
_SMOOTHED_TO = 100  # the age to which an automatic model keeps the usual shape where deaths are few


def extrapolate(fit: Fit, options: ProjectionOptions) -> Projection:
    """Return the fit's forecast as a closed table of q, starting from the fitted or the observed rates."""
    if fit.obstacle:
        raise InputError(f"Cannot project. {fit.obstacle}")
    trends = TrendOptions(**{field.name: getattr(options, field.name) for field in fields(TrendOptions)})
    with one_thread():
        forecast = fit.forecast(trends, _last_year(fit, options))
    rates, jump_off = forecast.rates, fit.jump_off
    if options.jump_off == "observed":
        rates, jump_off_notes = _from_observed(fit, rates, jump_off)
    else:
        jump_off_notes = [
            Note("note", "jump-off", f"The projection starts from the fitted rates of {forecast.years[jump_off]}.")
        ]
        jump_off_notes += plausibility.jump_off_gap(fit, rates, jump_off)
    ages, jumped_off, age_notes = _usable_ages(fit, rates, options)
    usable = jumped_off.copy()
    if options.jump_off == "observed":  # the table shows that year as it was fitted
        usable[:, jump_off] = _usable_ages(fit, forecast.rates, options)[1][:, jump_off]
    table, tail = close(ages, forecast.years, usable, options, jump_off + 1)
    # `start` is the closed table whose jump-off column the later years start from.
    start = table if options.jump_off == "fitted" else close(ages, forecast.years, jumped_off, options, jump_off + 1)[0]
    # Some models give their own improvements above the fitted ages. `tail` is None if the closure added no rates.
    if forecast.falls and tail:
        table = _with_older_ages(table, start, int(ages[-1]), jump_off, forecast.falls)
    notes = (*forecast.notes, *jump_off_notes, *age_notes, *table.notes)
    return Projection(fit, options, forecast, ages, usable, tail, table, start.q[:, jump_off], notes)


def _with_older_ages(
    table: RateTable, start: RateTable, last_age: int, jump_off: int, falls: Callable[[Ints], Floats]
) -> RateTable:
    """Return the table with the model's improvements applied above its ages, from the closure's jump-off rates.

    `falls` takes ages, and returns the fall in log m since the jump-off, by (age, later year).
    """
    q, older = table.q.copy(), (table.ages > last_age) & (start.q[:, jump_off] < 1)
    if older.any():
        start_rates = m_from_q(start.q[older, jump_off, None])
        q[older, jump_off + 1 :] = q_from_m(start_rates * np.exp(-falls(table.ages[older])))
    return replace(table, q=q)


def _last_year(fit: Fit, options: ProjectionOptions) -> int:
    """Return the last year to project: `to_year`, or else one late enough to value any age HORIZON years on."""
    ages, end = fit.experience.ages, int(fit.experience.years[-1])
    latest = min(end + MOST_PROJECTED_YEARS, LAST_YEAR)
    if options.to_year is None:
        return min(end + HORIZON + max(options.omega, int(ages[-1])) - int(ages[0]), latest)
    if not end <= options.to_year <= latest:
        raise InputError(f"to_year={options.to_year} must lie between {end}, where the data end, and {latest}.")
    return options.to_year


def _from_observed(fit: Fit, rates: Floats, jump_off: int) -> tuple[Floats, list[Note]]:
    """Apply the model's changes since the jump-off year to that year's crude rates, age by age."""
    experience, year = fit.experience, fit.experience.years[jump_off]
    observed, fitted = experience.rates[:, jump_off], rates[:, jump_off]
    has_rate = (observed > 0) & (fitted > 0)
    moved = rates.copy()
    share = fit.shares[jump_off]  # the year's weight in the fit, from 0 to 1
    moved[has_rate, jump_off:] *= (observed[has_rate] / fitted[has_rate])[:, None] ** share
    notes = [Note("note", "jump-off", f"The projection starts from the observed rates of {year}.")]
    if share < 1:
        text = f"{year} has a weight of {share:.0%}, so the start moves only that far towards its observed rates."
        notes = [Note("warning", "jump-off", text)]
    if (without := ~has_rate & np.isfinite(fitted)).any():
        text = f"With no deaths in {year}, the fitted rate is the start at {labelled('age', experience.ages[without])}."
        notes.append(Note("warning", "jump-off", text))
    return moved, notes


def _last_credible_age(fit: Fit) -> int:
    """Return the position of the last age with enough deaths.

    In a small portfolio, a quarter of the most at any age is enough.
    """
    total = fit.actual.sum(axis=1)
    credible = total >= min(_CREDIBLE_TOTAL, total.max() / 4)
    # Cells without weight sort to the end as infinity, so each age's median is the middle of its first `count` cells.
    ordered, count = np.sort(np.where(fit.weights, fit.actual, np.inf)), fit.weights.sum(axis=1, keepdims=True)
    middle = np.take_along_axis(ordered, np.hstack([count - 1, count]) // 2, axis=1)
    yearly = np.where(count > 0, middle, 0).mean(axis=1)  # each age's median
    credible &= yearly >= min(_CREDIBLE_YEARLY, yearly[credible].max() / 4)
    credible |= fit.model.is_automatic & (fit.experience.ages <= _SMOOTHED_TO)
    return int(np.flatnonzero(credible)[-1])


def _usable_ages(fit: Fit, rates: Floats, options: ClosureOptions) -> tuple[Ints, Floats, list[Note]]:
    """Return the ages to project, their m by (age, year), and notes.

    An age with no estimate is interpolated from its neighbours. The oldest ages are left to the closure if their deaths
    are few.
    """
    ages = fit.experience.ages
    known = np.flatnonzero(np.isfinite(rates).all(axis=1))
    notes = []
    if options.closure != "none":
        last = _last_credible_age(fit)
        known = known[known <= last]
        if last < len(ages) - 1:
            text = (
                f"Deaths are too few to project at {labelled('age', ages[last + 1 :])}: the closure gives those rates."
            )
            notes.append(Note("note", "closure", text))
    kept = np.arange(known[0], known[-1] + 1)
    if known[0] > 0:
        text = f"The table starts at age {ages[known[0]]}, as younger ages have no estimate."
        notes.append(Note("warning", "ages", text))
    usable, gaps = rates[kept], np.setdiff1d(kept, known)
    if len(gaps):
        logs = log_of(rates[known])
        usable[gaps - known[0]] = np.exp(np.column_stack([np.interp(gaps, known, year) for year in logs.T]))
        text = f"With no estimate at {labelled('age', ages[gaps])}, log rates are interpolated from the ages around."
        notes.append(Note("warning", "ages", text))
    return ages[kept], usable, notes

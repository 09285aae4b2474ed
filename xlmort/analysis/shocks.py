"""Years such as 1918 or 2020, which a projection must not take for the new normal.

A year is a shock if its level of mortality lies far from a straight line through the levels of its neighbours. The
jump-off is the last year with weight in the fit, from which a projection starts.
"""

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.messages import Note, spans
from xlmort.models.auto.recipe import PANDEMIC
from xlmort.models.interface import Fit

_NEIGHBOURS, _LAST = 10, 3  # years: that give the yardstick, and that are looked at before the jump-off
# A shock must exceed both of these: a gap in the log of the deaths, and a number of standard errors.
_LEAST_SHOCK, _LEAST_SCORE = 0.07, 4.0
_LEAST_BIAS = 0.002  # in the yearly trend


def shock_years(fit: Fit, first: int) -> list[Note]:
    """Return warnings of shocks in the last years of the data, or in the trend's `first` year. No model is assumed."""
    used = fit.actual.any(axis=0)
    years, deaths = fit.experience.years[used], fit.actual.sum(axis=0)[used]
    exposures = np.where(fit.weights, fit.experience.exposures, 0)

    def levels(chosen_years: Ints) -> Floats | None:
        """Return each year's log of actual over expected deaths, or None if one of the years has no deaths.

        The expected deaths use the pooled rates by age of all the chosen years but the last. Only the ages that every
        chosen year has are counted.
        """
        columns = np.searchsorted(fit.experience.years, chosen_years)
        shared = exposures[:, columns].all(axis=1)
        died, exposed = fit.actual[shared][:, columns], exposures[shared][:, columns]
        expected = died[:, :-1].sum(axis=1) / exposed[:, :-1].sum(axis=1) @ exposed
        return np.log(died.sum(axis=0) / expected) if died.any(axis=0).all() else None

    def departure(year: int, others: Ints) -> float | None:
        """Return the gap of a year's deaths from the line through the other years', or None if it is no shock."""
        log_levels = levels(np.array([*others, year])) if len(others) >= _NEIGHBOURS // 2 else None
        return (
            None
            if log_levels is None
            else _departure_from_line(others - year, log_levels, float(deaths[years == year][0]))
        )

    def step(year: int, earlier: int) -> float:
        """Return the log of a year's deaths over those expected on an earlier year's rates, or 0 if there is none."""
        log_levels = levels(np.array([earlier, year]))
        return 0.0 if log_levels is None else float(log_levels[1])

    notes, in_full = [], fit.experience.years[fit.shares == 1]
    before = years[:-_LAST][-_NEIGHBOURS:]
    last_ordinary = before[-1] if len(before) else years[0]
    for year in years[-_LAST:]:
        size = departure(year, before)
        # Where improvement has stalled, the years leave the old line together, and none of them is a shock.
        is_shock = size is not None and abs(step(year, last_ordinary)) > _LEAST_SHOCK
        last_ordinary = last_ordinary if is_shock or year in PANDEMIC else year
        if is_shock and year not in PANDEMIC and year in in_full:
            text = (
                f"Deaths in {year} were {size:+.0%} from the line through {spans(before)}, and so late a year moves "
                f"the jump-off or the trend. If it was a passing shock, use exclude_years={year}."
            )
            notes.append(Note("warning", "shock", text))
    notes += _pandemic_warning(fit, years[-_LAST:], in_full)
    # A model that converges to a long-term rate takes no trend from its first year.
    if fit.model.converges:
        return notes
    start, *after = years[years >= first][: _NEIGHBOURS + 1]
    size = departure(start, np.array(after))
    # A shock in the first year tilts the trend by about its size over the number of years.
    if size is not None and abs(np.log1p(size)) > _LEAST_BIAS * (years[-1] - start):
        text = f"Deaths in {start} were {size:+.0%} from the line through {spans(after)}, and that year sets the trend."
        notes.append(Note("warning", "shock", f"{text} Consider trend_from={after[0]}."))
    return notes


def _pandemic_warning(fit: Fit, last_years: Ints, in_full: Ints) -> list[Note]:
    """Return a warning if any of the last years is of the pandemic and is among those with full weight, `in_full`."""
    pandemic = [year for year in last_years if year in PANDEMIC and year in in_full]
    if not pandemic:
        return []
    text = (
        f"The jump-off and the trend rest on {spans(pandemic)}, when COVID-19 and the measures against it moved "
        f"mortality. Consider exclude_years={spans(pandemic)}{', or year_weights' * fit.model.takes_part_weights}."
    )
    return [Note("warning", "shock", text)]


def _departure_from_line(times: Ints, levels: Floats, deaths: float) -> float | None:
    """Return how far the last level lies from the line through the others, or None if that is too little for a shock.

    The last level is that of the year in question, at time 0. `times` are those of the others.
    """
    line = np.polyfit(times, levels[:-1], 1)
    scatter = np.sqrt(np.sum((levels[:-1] - np.polyval(line, times)) ** 2) / (len(times) - 2))
    variance_factor = 1 + 1 / len(times) + times.mean() ** 2 / (len(times) * times.var())  # of a prediction at time 0
    error = max(scatter, deaths**-0.5) * np.sqrt(variance_factor)  # the scatter is at least that of Poisson deaths
    size = levels[-1] - line[1]  # line[1] is the intercept: the line's value at time 0
    return float(np.expm1(size)) if abs(size) > max(_LEAST_SHOCK, _LEAST_SCORE * error) else None

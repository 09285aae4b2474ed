"""Cells and cohorts that stand apart from their neighbours. No model is assumed."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from xlmort.arrays import Floats, Mask
from xlmort.messages import Note, listed
from xlmort.models.weights import axis_positions
from xlmort.numerics.poisson import deviance_residuals
from xlmort.tables.experience import Experience

_REACH = 3  # neighbours on each side
# An outlier must exceed both limits: a ratio between actual and expected deaths, and a size of deviance residual.
_CELL_RATIO, _CELL_SCORE = 1.5, 6.0
_COHORT_RATIO, _COHORT_SCORE = 1.05, 5.0
_CELLS_NAMED = 5


@dataclass(frozen=True, eq=False)
class Outliers:
    """The cells and cohorts that differ from their neighbours both by a large ratio and by far more than chance."""

    scores: Floats  # by (age, year): how far out each cell is, and 0 for an ordinary one
    expected: Floats  # by (age, year): the deaths that the neighbours imply
    cohorts: dict[int, float]  # by year of birth: the excess of each outlying cohort's deaths


def find(experience: Experience) -> Outliers:
    """Return the outlying cells and cohorts of the experience."""
    usable = experience.usable
    actual = np.where(usable, experience.deaths, 0)
    if min(actual.shape) <= _REACH:
        return Outliers(0 * actual, actual, {})
    # By (estimate, age, year). Of the two estimates, the last allows for each year's shock, and is the one reported.
    expected = np.where(usable, _expected_from_neighbours(experience), 0)
    scores = _scores(actual, expected, _CELL_RATIO)
    outlying = scores > _CELL_SCORE
    # One wrong cell must not condemn its whole cohort.
    cohort = axis_positions(*actual.shape)["cohort"].ravel()
    lone = outlying & (np.bincount(cohort, outlying.ravel()) < 3)[cohort].reshape(actual.shape)
    # By (row, cohort). Row 0 has the actual deaths, and the other rows have the two estimates of the expected.
    totals = np.array([np.bincount(cohort, np.where(lone, 0, deaths).ravel()) for deaths in (actual, *expected)], float)
    outlying_cohorts = np.flatnonzero(_scores(totals[0], totals[1:], _COHORT_RATIO) > _COHORT_SCORE)
    excess = {
        int(experience.cohorts[position]): float(totals[0][position] / totals[-1][position] - 1)
        for position in outlying_cohorts
    }
    return Outliers(scores * outlying, expected[-1], excess)


def outliers(experience: Experience, weights: Mask | None = None) -> list[Note]:
    """Return a warning of outlying cells and one of outlying cohorts. With `weights`, only fitted ones count."""
    outlying, notes = find(experience), []
    if weights is not None:
        fitted = set(experience.birth_years[weights].tolist())
        cohorts_fitted = {born: excess for born, excess in outlying.cohorts.items() if born in fitted}
        outlying = Outliers(outlying.scores * weights, outlying.expected, cohorts_fitted)
    if outlying.scores.any():
        worst = np.argsort(-outlying.scores, axis=None, kind="stable")[: np.count_nonzero(outlying.scores)]
        cells = [
            f"age {experience.ages[age]} in {experience.years[year]} "
            f"({experience.deaths[age, year]:,.0f} against {outlying.expected[age, year]:,.0f})"
            for age, year in zip(*np.unravel_index(worst, outlying.scores.shape), strict=True)
        ]
        text = f"Deaths differ sharply from what nearby ages and years imply at {listed(cells, _CELLS_NAMED)}."
        notes.append(Note("warning", "outlying cells", f"{text} Check them; a cleared cell gets no weight."))
    if outlying.cohorts:
        cohorts = [f"{born} ({excess:+.0%})" for born, excess in outlying.cohorts.items()]
        text = (
            f"Mortality differs sharply from that of nearby cohorts for those born in {listed(cohorts)}. "
            "Uneven births distort exposures in this way; exclude_cohorts gives them no weight."
        )
        notes.append(Note("warning", "outlying cohorts", text))
    return notes


def _scores(actual: Floats, expected: Floats, ratio: float) -> Floats:
    """Return the size of the deviance residual from the nearer of two expected values, or 0 within `ratio` of it.

    The first axis of `expected` holds the two values. An actual number that lies between them scores 0.
    """
    nearest = np.clip(actual, expected.min(axis=0), expected.max(axis=0))
    far = (actual > ratio * nearest) | (actual * ratio < nearest)
    return np.where(far, np.abs(deviance_residuals(actual, nearest)), 0)


def _expected_from_neighbours(experience: Experience) -> Floats:
    """Return two sets of expected deaths by (age, year): each age's running median, then with its year's shock."""
    exposures = np.where(experience.usable, experience.exposures, np.nan)
    logs = np.log((experience.deaths + 0.5) / exposures)
    level = _running_median(logs)
    return exposures * np.exp([level, level + _running_median((logs - level).T).T])


def _running_median(values: Floats) -> Floats:
    """Return the running median along each row, passing over NaN.

    `np.nanmedian` is far slower, and warns of empty windows.
    """
    margin = np.full((len(values), _REACH), np.nan)
    padded = np.hstack([margin, values, margin])
    windows = np.sort(sliding_window_view(padded, 2 * _REACH + 1, axis=1), axis=2)
    count = np.isfinite(windows).sum(axis=2, keepdims=True)
    middle = np.take_along_axis(windows, np.concatenate([(count - 1) // 2, count // 2], axis=2), axis=2)
    return np.asarray(middle.mean(axis=2))

"""Yearly improvements by age, with the fitted past running into the projection."""

import numpy as np

from xlmort.analysis.intervals import YEARS_AHEAD
from xlmort.analysis.projected_rates import Projection
from xlmort.analysis.steering import log_improvements
from xlmort.jobs import tabulate
from xlmort.reading.cells import Rows
from xlmort.tables.experience import Experience
from xlmort.tables.rates import q_from_m

_SMOOTHED_YEARS = 5
_PAST_YEARS = 60


def improvement_grid(projection: Projection) -> Rows:
    """Return a grid of the yearly falls in q, in per cent, by age and year. Those of the past are moving averages."""
    ages, known = projection.model_ages, projection.fit.jump_off + 1
    q = projection.table.q[: len(ages)]
    positions = np.arange(known - 1)
    is_near = np.abs(positions[:, None] - positions) <= _SMOOTHED_YEARS // 2
    past = log_improvements(q[:, :known]) @ (is_near / is_near.sum(axis=0))
    future = log_improvements(np.column_stack([projection.base[: len(ages)], q[:, known : known + YEARS_AHEAD]]))
    falls = -100 * np.expm1(-np.hstack([past, future]))
    first = max(known - 1 - _PAST_YEARS, 0)
    return tabulate.grid("age", ages, projection.years[1 + first : known + YEARS_AHEAD], falls[:, first:])


def heat_map_key(projection: Projection) -> str:
    """Return a caption on how to read a heat map of the improvements."""
    return (
        f"Fitted to {projection.years[projection.fit.jump_off]}, as centred means of up to {_SMOOTHED_YEARS} years; "
        "then projected. Red: slow improvement, or rates that rise. Blue: fast improvement. "
        "Diagonal bands are cohort effects."
    )


def observed_improvements(experience: Experience) -> Rows:
    """Return a grid of the yearly falls in the crude q, in per cent and unsmoothed, by age and year."""
    q = q_from_m(np.where(experience.rates > 0, experience.rates, np.nan))[:, -_PAST_YEARS - 1 :]
    return tabulate.grid("age", experience.ages, experience.years[1 - q.shape[1] :], 100 * (1 - q[:, 1:] / q[:, :-1]))

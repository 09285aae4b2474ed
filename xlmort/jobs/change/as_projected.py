"""The old national data, with the new years added just as the old model projected them.

A model's projection moves even when a new year brings no surprise, because the window of data moves. The analysis of
change shows that as a step of its own, so that "new national data" holds only what is news.
"""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from xlmort.analysis.projected_rates import Projection
from xlmort.arrays import Floats, Ints
from xlmort.jobs.inputs import Inputs
from xlmort.jobs.projection import pipeline
from xlmort.messages import InputError
from xlmort.options import Options
from xlmort.tables.experience import Experience
from xlmort.tables.rates import m_from_q


def with_years_as_projected(old: Inputs, with_new_data: Inputs) -> Inputs:
    """Return the old inputs, whose data gain each later year of the new data, with the projected deaths.

    Nothing is added yet. `make_report` calls `extend_data` on each sex's data, between reading and fitting them.
    """
    return replace(old, extend_data=partial(_extended, old, with_new_data))


def _extended(old: Inputs, new: Inputs, experience: Experience, options: Options) -> Experience:
    """Return one sex's old experience with the later years added, to the other sex's data too if it has them."""
    options = options.unrecorded()  # so that these side fits do not count as a use of the user's options
    extended = _one_sex(new, experience, options)
    if experience.other and extended is not experience:
        with suppress(InputError):  # the other sex is needed only to keep females' rates beneath males'
            of_other = options.overridden(sex=experience.other.sex)
            other = _one_sex(new, pipeline.read(old.deaths, old.exposures, of_other, old.reference), of_other)
            return replace(extended, other=other)
    return extended


def _one_sex(new: Inputs, experience: Experience, options: Options) -> Experience:
    """Return one sex's experience with the new data's later years as projected, or unchanged if there are none."""
    new_options = new.options.unrecorded().overridden(sex=options.peek("sex"))
    later = pipeline.read(new.deaths, new.exposures, new_options, new.reference)
    if later.years[-1] <= experience.years[-1]:
        return experience
    projection = pipeline.fit_and_project(experience, options)
    extended = _with_later_years(experience, later, _central_rates(projection), projection.years)
    # The model li_lee follows a reference population, whose later years must come as projected too.
    if experience.reference and later.reference and (of_reference := projection.forecast.reference):
        reference = _with_later_years(experience.reference, later.reference, of_reference.rates, of_reference.years)
        return replace(extended, reference=reference)
    return extended


def _central_rates(projection: Projection) -> Floats:
    """Return the projected m by (age of the data, year), with NaN where the table has no q beneath 1."""
    table, ages = projection.table, projection.fit.experience.ages
    q = np.full((len(ages), len(projection.years)), np.nan)
    q[np.isin(ages, table.ages)] = table.q[np.isin(table.ages, ages)]
    return m_from_q(np.where(q < 1, q, np.nan))


def _with_later_years(old: Experience, new: Experience, rates: Floats, rate_years: Ints) -> Experience:
    """Return the old experience with the new one's later years. `rates` are by (old age, one of `rate_years`).

    An age that has no projected rate keeps its new deaths. If the new data start later, so does the result.
    """
    later_years = np.arange(old.years[-1] + 1, new.years[-1] + 1)
    if not np.isin(later_years, np.intersect1d(rate_years, new.years)).all():
        raise InputError("The old projection or the new data lack some of the years between.")
    deaths, exposures = np.full((2, len(old.ages), len(later_years)), np.nan)
    is_shared, new_cells = np.isin(old.ages, new.ages), np.ix_(np.isin(new.ages, old.ages), new.years > old.years[-1])
    deaths[is_shared], exposures[is_shared] = new.deaths[new_cells], new.exposures[new_cells]
    projected = exposures * rates[:, later_years - rate_years[0]]
    extended = replace(
        old,
        years=np.concatenate([old.years, later_years]),
        deaths=np.hstack([old.deaths, np.where(np.isfinite(projected), projected, deaths)]),
        exposures=np.hstack([old.exposures, exposures]),
        other=None,
    )
    return replace(extended.part(first_year=int(new.years[0])), reference=old.reference)

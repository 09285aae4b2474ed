"""What a committee asks of a projection: where the death rate is going, and how the last five years turned out."""

from dataclasses import dataclass, replace

import numpy as np

from xlmort import models
from xlmort.analysis.projection import project
from xlmort.analysis.simulation import SimulationOptions
from xlmort.analysis.standardised import ProjectedRate, ages_to_standardise, observed_rate, projected_rate
from xlmort.arrays import Floats, Ints
from xlmort.jobs.projection.report import Report
from xlmort.messages import InputError

YEARS_BACK, YEARS_AHEAD, YEARS_TESTED = 30, 25, 5
_FEWEST_YEARS = 5  # to which the earlier projection is fitted


@dataclass(frozen=True, eq=False)
class Outlook:
    """One population's standardised death rates. A text in the place of a projection says why there is none."""

    ages: Ints
    years: Ints  # of the observed rates
    observed: Floats
    projected: ProjectedRate | str
    earlier: ProjectedRate | str  # by the same model and settings, without the last five years of data


def outlook_of(report: Report) -> Outlook:
    experience, ages = report.fit.experience, ages_to_standardise(report.projection)
    years, options = experience.years[-YEARS_BACK:], report.options.peek_at(SimulationOptions)
    projected: ProjectedRate | str
    earlier: ProjectedRate | str
    try:
        future_years = report.projection.years[report.fit.jump_off : len(experience.years) + YEARS_AHEAD]
        projected = projected_rate(report.projection, ages, future_years, options)
    except InputError as error:
        projected = str(error)
    try:
        earlier = _earlier_projection(report, ages, options)
    except InputError as error:
        earlier = str(error)
    return Outlook(ages, years, observed_rate(experience, ages, years), projected, earlier)


def _earlier_projection(report: Report, ages: Ints, options: SimulationOptions) -> ProjectedRate:
    experience, years = report.fit.experience, report.fit.experience.years[-YEARS_TESTED:]
    if len(experience.years) < YEARS_TESTED + _FEWEST_YEARS:
        raise InputError(f"The data have fewer than {YEARS_TESTED + _FEWEST_YEARS} years.")
    # The other sex matters only at the oldest ages, unless the two are steered together.
    known = experience if report.projection.options.coherent else replace(experience, other=None)
    fit = models.fit(known.part(last_year=int(years[0]) - 1), report.fit.model.name, report.fit.options)
    last_year = report.projection.years[-1] if report.projection.steering else years[-1]
    projection = project(fit, replace(report.projection.options, to_year=int(last_year)))
    if not np.isin(ages, projection.model_ages).all():
        raise InputError("The earlier fit lacks some of the ages.")
    exposures = np.where(experience.usable, experience.exposures, 1)[ages - experience.ages[0], -YEARS_TESTED:]
    return projected_rate(projection, ages, years, options, exposures)

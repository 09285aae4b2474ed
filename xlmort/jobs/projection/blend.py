"""The tables in which the blend explains itself: its members, and how it would have done on the data's own past.

The blend is the model auto2 or auto: the mean log rate of several smoothed models, which are its members. An origin is
the last year of data that a back test is allowed to see.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from xlmort.analysis.expectancy_backtest import ExpectancyBacktest, expectancy_backtest, years_lived
from xlmort.analysis.projected_rates import Projection, ProjectionOptions
from xlmort.arrays import Floats, Ints
from xlmort.jobs.projection import pipeline
from xlmort.jobs.result_table import ResultTable, failure
from xlmort.jobs.valuing import valuation_age
from xlmort.messages import InputError, Note, spans
from xlmort.models.auto.excess import EXCESS
from xlmort.models.auto.model import AutoFit
from xlmort.models.auto.prior import LONG_TERM_RATE
from xlmort.models.interface import Fit
from xlmort.options import Options
from xlmort.reading.cells import Cell, Rows
from xlmort.tables.experience import Experience
from xlmort.workers import started

_YEARS_BACK, _HORIZON, _AGES = (10, 20), 10, 25  # the committee's report goes back five years
_LEAST_YEARS = 5  # to fit to
_HALF_A_POINT = 0.005


def members(fit: Fit, options: Options) -> ResultTable:
    """Return a table of the headline values of the blend, and of each of its members on its own."""
    if not isinstance(fit, AutoFit):
        raise InputError(f"{fit.model.name} is no blend. That is for the models auto2 and auto.")
    projection = pipeline.project(fit, options)
    age, year = valuation_age(projection.model_ages, options), pipeline.valuation_year(projection, options)
    rows: Rows = [["member", "years", "weight", "expectation", "annuity", "remark"]]
    used = spans(year for member in fit.members for year in member.years)
    rows.append(["the blend", used, 1.0, *pipeline.headline(projection, age, year, options), None])
    notes: list[Note] = []
    for member in fit.members:
        row: list[Cell] = [member.form.name, spans(member.years), 1 / len(fit.members)]
        try:
            rows.append(
                [*row, *pipeline.headline(pipeline.project(fit.alone(member), options), age, year, options), None]
            )
        except InputError as error:
            remark, failure_notes = failure(f"The member {row[0]}, {row[1]}, on its own", error)
            rows.append([*row, None, None, remark])
            notes += failure_notes
    rows += [
        [member.form.name, spans(member.years), 0.0, None, None, f"Left out. Why: {reason}."]
        for member, reason in fit.left_out.items()
    ]
    return ResultTable(rows, notes)


def varied(projection: Projection, options: Options, name: str, values: Sequence[float]) -> Rows:
    """Return a row for each value of the option `name`: that value, the headline life expectancy, and the annuity."""
    point = valuation_age(projection.model_ages, options), pipeline.valuation_year(projection, options)
    projections = (pipeline.project(projection.fit, options.overridden(**{name: value})) for value in values)
    return [
        [value, *pipeline.headline(changed, *point, options)]
        for value, changed in zip(values, projections, strict=True)
    ]


def by_long_term_rate(projection: Projection, options: Options) -> Rows:
    """Return the headline values with the long-term rate half a point either side, if the blend takes that rate."""
    if not (isinstance(projection.fit, AutoFit) and projection.fit.model.converges) or projection.steering:
        return []
    rate = options.value("long_term_rate")
    rate = LONG_TERM_RATE if rate is None else rate
    return varied(projection, options, "long_term_rate", [rate - _HALF_A_POINT, rate, rate + _HALF_A_POINT])


def by_lasting_excess(projection: Projection, options: Options) -> Rows:
    """Return the headline values if none, half or all of the excess mortality lasts, where there is any."""
    if all(note.topic != EXCESS for note in projection.notes):
        return []
    return varied(projection, options, "lasting_excess", sorted({0.0, 0.5, 1.0, options.value("lasting_excess")}))


def compared_ages(fit: Fit, options: Options) -> Ints:
    """Return the ages for a back test: from the valuation age, for as long as the last years all have exposure."""
    experience = fit.experience
    first = valuation_age(experience.ages, options.overridden(age_rating=0))
    years = np.flatnonzero(fit.weights.any(axis=0))[-_HORIZON:]
    later = experience.ages >= first
    has_exposure = experience.usable[later][:, years].all(axis=1)
    return experience.ages[later][np.logical_and.accumulate(has_exposure)][:_AGES]


def own_past(fit: Fit, options: Options) -> Callable[[], tuple[dict[int, ExpectancyBacktest], list[Note]]]:
    """Start back tests on the years that have weight, and return a function that waits for them, keyed by origin."""
    experience, ages = fit.experience, compared_ages(fit, options)
    has_weight = fit.weights.any(axis=0)
    # The years with full weight, and the earlier ones that lack weight because they precede the blend's windows.
    used = experience.years[(has_weight & (fit.shares == 1)) | (np.cumsum(has_weight) == 0)]
    projecting = ProjectionOptions(
        long_term_rate=options.value("long_term_rate"), convergence=options.value("convergence")
    )
    work, settings = {}, (fit.options, projecting, pipeline.simulation_options(options, fit.model))
    # `used[-1:]` is the last of those years, or nothing if there are none.
    for origin in (int(last) - back for last in used[-1:] for back in _YEARS_BACK):
        years = used[(origin < used) & (used <= origin + _HORIZON)]
        if origin - experience.years[0] + 1 >= _LEAST_YEARS and len(years) and len(ages):
            work[origin] = partial(expectancy_backtest, experience, fit.model.name, origin, ages, years, *settings)
    return partial(_finished, dict(zip(work, started(list(work.values())), strict=True)))


def _finished(waits: dict[int, Callable[[], ExpectancyBacktest]]) -> tuple[dict[int, ExpectancyBacktest], list[Note]]:
    """Wait for the back tests, and return them by origin, with notes on any that failed."""
    tests, notes = {}, []
    for origin, wait in waits.items():
        try:
            tests[origin] = wait()
        except InputError as error:
            notes += failure(f"The projection from {origin}", error)[1]
    return tests, notes


def own_past_by_year(
    experience: Experience, ages: Ints, past: dict[int, ExpectancyBacktest]
) -> tuple[Ints, dict[str, Floats]]:
    """Return the years, and the time lived at those ages in each: as observed, and as projected from each origin."""
    years = np.arange(min(past) - 4, experience.years[-1] + 1)
    rates = experience.rates[np.ix_(ages - experience.ages[0], years - experience.years[0])]
    curves = {"observed": years_lived(rates)}
    for origin, test in past.items():
        curves[f"data to {origin}"] = np.interp(years, test.years, test.projected, np.nan, np.nan)
    return years, curves

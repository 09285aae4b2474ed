"""Tables with a row for each model.

Options record which options a job has read (`value`, `of`, `record`), so that xlmort can warn of one that had no
effect. `peek` and `peek_at` read without recording.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from xlmort.analysis import backtest
from xlmort.analysis.backtest import OriginOptions, Outcomes
from xlmort.analysis.comparison import on_same_cells
from xlmort.analysis.projected_rates import ProjectionOptions
from xlmort.analysis.simulation import SimulationOptions
from xlmort.arrays import Floats
from xlmort.jobs.projection import pipeline
from xlmort.jobs.result_table import ResultTable, failure, once_each, remark_on
from xlmort.jobs.valuing import valuation_age
from xlmort.messages import InputError, Note, counted, spans
from xlmort.models import model_named
from xlmort.options import Options
from xlmort.progress import counting
from xlmort.reading.cells import Cell, Rows
from xlmort.tables.experience import Experience
from xlmort.workers import started

_FIT = ("observations", "parameters", "deviance", "dispersion", "aic", "bic")
_ERRORS = ("bias", "rmse")


@dataclass(frozen=True, kw_only=True)
class Comparison(ResultTable):
    curves: dict[str, Rows]  # for each model, the period life expectancy by year


def comparison(experience: Experience, names: Sequence[str], options: Options) -> Comparison:
    """Return a row for each model, with its measures of fit on the same cells and its headline values."""
    rows: Rows = [["model", *_FIT, "age", "year", "expectation", "annuity", "remark"]]
    age, notes, curves = valuation_age(experience.ages, options), [], {}
    warnings = {}
    for name, fit in on_same_cells(experience, names, pipeline.fit_options(options, names)).items():
        row: list[Cell] = [name]
        try:
            if isinstance(fit, InputError):
                raise fit
            row += [None if fit.model.is_automatic else getattr(fit, statistic) for statistic in _FIT]
            projection = pipeline.project(fit, options)
            year = pipeline.valuation_year(projection, options)
            row += [age, int(year), *pipeline.headline(projection, age, year, options)]
            curves[name] = pipeline.period_expectancies(projection, age, options)
            warnings[name] = [*fit.notes, *projection.notes]
            remark = remark_on(warnings[name])
        except InputError as error:
            remark, failure_notes = failure(name, error)
            notes += failure_notes
        # A model that failed part of the way has blanks up to the remark.
        rows.append([*row, *[None] * (len(rows[0]) - len(row) - 1), remark])
    notes += once_each(warnings)
    text = "Each model is fitted to the cells that all can use, so its values may differ a little from its own fit's."
    if len({model_named(name).stated_link or options.peek("link") for name in names}) > 1:
        warning = "Some of the models have log m and others logit q, so their measures of fit cannot be compared."
        notes.append(Note("warning", "comparison", warning))
    if {"auto", "auto2"} & {*names}:
        text += " auto2 and auto choose their own cells, so they have no measures of fit."
    return Comparison(rows, [*notes, Note("note", "comparison", text), *pipeline.data_notes(experience)], curves=curves)


@dataclass(frozen=True, kw_only=True)
class BackTest(ResultTable):
    outcomes: dict[str, Outcomes]


def back_test(experience: Experience, names: Sequence[str], options: Options) -> BackTest:
    """Return a row for each model, with the errors and the coverage of its projections from earlier years."""
    rolling, fitting = options.of(OriginOptions), pipeline.fit_options(options, names)
    origins = backtest.origins_of(experience, rolling, fitting.years_left_out)
    age = valuation_age(experience.ages, options.overridden(age_rating=0))
    errors = [f"{subject} {error}".strip() for subject in ("", "improvement", "expectation") for error in _ERRORS]
    rows: Rows = [["model", "origins", "cells", *errors, "coverage", "expectation coverage", "remark"]]
    notes, outcomes = [], {}
    later_options = (options.peek_at(ProjectionOptions), options.peek_at(SimulationOptions))
    # The back tests may run in other processes, and get plain copies of the options. So these calls only record which
    # options each model uses. A back test sets its own to_year.
    for name in names:
        options.record(*pipeline.projection_options_for(model_named(name), later_options[0]) - {"to_year"})
        pipeline.simulation_options(options, model_named(name), unused=["percentiles"])
    tests = started(
        [partial(backtest.back_test, experience, name, age, rolling, fitting, *later_options) for name in names]
    )
    for name, test in zip(counting("model", names), tests, strict=True):
        try:
            outcome = outcomes[name] = test()
        except InputError as error:
            remark, failure_notes = failure(name, error)
            rows.append([name, *[None] * (len(rows[0]) - 2), remark])
            notes += failure_notes
            continue
        sizes = [
            size
            for kind in (outcome.log_rates, outcome.improvements, outcome.expectancies)
            for size in bias_and_rmse(kind)
        ]
        shares = [mean(outcome.held), mean(outcome.expectancies_held)]
        rows.append([name, len(origins), int(np.isfinite(outcome.log_rates).sum()), *sizes, *shares, None])
    texts = (
        f"The fits end in {spans(origins, None)}, and each is projected {counted(rolling.horizon, 'year')}.",
        "Errors are projected less observed: of log m, of its fall since the origin, and of period life expectancy at "
        f"{age}, counted to the oldest age that is compared. A cell without deaths has no log rate, and no error.",
        f"Coverage is how often the {backtest.LEVEL:.0%} interval held the outcome. It includes the chance in the "
        f"deaths, and rests on at most {backtest.MOST_SIMULATIONS:,} simulations for each origin.",
    )
    notes += [*(Note("note", "back test", text) for text in texts), *pipeline.data_notes(experience)]
    return BackTest(rows, notes, outcomes=outcomes)


def mean(values: Floats) -> float | None:
    """Return the mean of the finite values, or None if there are none."""
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else None


def bias_and_rmse(errors: Floats) -> tuple[float | None, float | None]:
    """Return the mean and the root mean square of the finite errors. Both are None if there are none."""
    square = mean(errors**2)
    return mean(errors), square and square**0.5

"""The same model fitted to less of the data.

A back fit refits the model on smaller windows of the data, each with a first age and a last year. `failure` returns a
short remark for a row that has no numbers, and the warnings that give the cause in full.
"""

from collections.abc import Iterator

import numpy as np

from xlmort.analysis.backtest import MOST_SIMULATIONS, OriginOptions
from xlmort.analysis.projected_rates import Projection
from xlmort.arrays import Floats
from xlmort.jobs import tabulate
from xlmort.jobs.projection import pipeline, simulated
from xlmort.jobs.result_table import ResultTable, failure, once_each, remark_on
from xlmort.jobs.valuing import valuation_age
from xlmort.messages import InputError, Note, spans
from xlmort.models.interface import Fit
from xlmort.models.weights import NOUNS
from xlmort.options import OPTIONS, Options
from xlmort.progress import counting
from xlmort.reading.cells import Cell, Rows

Window = tuple[int, int]  # the first age and the last year


def _refits(fit: Fit, options: Options) -> Iterator[tuple[Window, Fit | InputError]]:
    """Yield each smaller window with its fit, or the error that stopped it (Haberman and Renshaw 2009, 3.2)."""
    experience = fit.experience
    ages, years = experience.ages, options.of(OriginOptions).years(int(experience.years[-1]))
    # By default, the one other first age is halfway from the youngest age to the valuation age.
    lower = options.value("lower_ages") or [(ages[0] + valuation_age(ages, options)) // 2]
    if outside := [age for age in lower if age not in ages]:
        raise InputError(f"lower_ages: {outside[0]} is outside the chosen ages, {spans(ages)}. Widen ages.")
    if years[-1] <= experience.years[0]:
        raise InputError(f"A back fit would end in {years[-1]}, as the data begin. Lower origins or origin_step.")
    windows = [(int(age), year) for age in sorted({ages[0], *lower}) for year in years]
    for window in counting("fit", windows):
        try:
            yield window, pipeline.fit(experience.part(*window), options.overridden(model=fit.model.name)).checked()
        except InputError as error:
            yield window, error


def label(window: Window) -> str:
    return f"from age {window[0]}, to {window[1]}"


def _headline_ages_within(window: Window, projection: Projection, options: Options) -> list[int]:
    """Return the headline ages that the window covers, once they are rated."""
    ages = pipeline.headline_ages(projection, options)
    return [age for age in ages if age + options.value("age_rating") >= window[0]]


def back_fit(fit: Fit, options: Options) -> ResultTable:
    """Return each smaller fit's values: as many years earlier as were removed, and also in the full fit's year."""
    rows: Rows = [["first age", "last year", "age", "year", "expectation", "annuity"]]
    rows[0] += ["expectation, same year", "annuity, same year", "remark"]
    full_projection = pipeline.project(fit, options)
    year, notes, warnings = pipeline.valuation_year(full_projection, options), [], {}
    for window, refit in _refits(fit, options):
        earlier_year = year - int(fit.experience.years[-1]) + window[1]
        subject = f"The fit {label(window)}"
        try:
            if isinstance(refit, InputError):
                raise refit
            projection = pipeline.project(refit, options.overridden(to_year=int(full_projection.years[-1])))
            remark, window_rows = remark_on(projection.notes), list[list[Cell]]()
            for age in _headline_ages_within(window, full_projection, options):
                earlier_values = pipeline.headline(projection, age, earlier_year, options)
                same_year_values = pipeline.headline(projection, age, year, options)
                window_rows.append([*window, age, int(earlier_year), *earlier_values, *same_year_values, remark])
            rows += window_rows
            warnings[subject] = projection.notes
        except InputError as error:
            remark, failure_notes = failure(subject, error)
            rows.append([*window, *[None] * 6, remark])  # blanks for the age, the year and the four values
            notes += failure_notes
    return ResultTable(rows, [*notes, *once_each(warnings)])


def back_fit_intervals(fit: Fit, options: Options) -> ResultTable:
    """Return intervals of each smaller fit's values in its last year.

    See Haberman and Renshaw (2009), figures 10, 13 and 14.
    """
    full_projection, rows, notes = pipeline.project(fit, options), list[list[Cell]](), list[Note]()
    # The default number of simulations is meant for a single fit, so these many fits take a smaller number.
    if options.value("simulations") == OPTIONS["simulations"].default:
        options = options.overridden(simulations=MOST_SIMULATIONS)
    for window, refit in _refits(fit, options):
        ages = _headline_ages_within(window, full_projection, options)
        try:
            if isinstance(refit, InputError):
                raise refit
            if ages:
                window_options = options.valuing_at(window[1]).overridden(to_year=int(full_projection.years[-1]))
                table = simulated.values(pipeline.project(refit, window_options), ages, window_options)
                rows[:1] = [["first age", "last year", *table.rows[0]]]  # sets the header, or writes it again
                rows += ([*window, *row] for row in table.rows[1:])
                notes += table.notes
        except InputError as error:
            notes += failure(f"The fit {label(window)}", error)[1]
    if not rows:
        raise InputError(notes[0].text if notes else "No fit of the back fit has valuation_age. Change lower_ages.")
    return ResultTable(rows, list(dict.fromkeys(notes)))


def back_fit_parameters(fit: Fit, options: Options) -> ResultTable:
    """Return a row for each parameter, with a column of estimates for each smaller fit."""
    named: list[tuple[str, list[Cell]]] = [
        ("effect", [effect.name for effect in fit.effects for _ in effect.labels]),
        ("of", [NOUNS[effect.axis] for effect in fit.effects for _ in effect.labels]),
        ("label", [at for effect in fit.effects for at in effect.labels.tolist()]),
    ]
    notes: list[Note] = []
    for window, refit in _refits(fit, options):
        estimates: dict[tuple[str, int], Cell] = {}
        if isinstance(refit, InputError):
            notes += failure(f"The fit {label(window)}", refit)[1]
        else:
            for effect in refit.effects:
                estimates |= {
                    (effect.name, at): value
                    for at, value in zip(effect.labels, tabulate.cells(effect.values), strict=True)
                }
        heading = label(window) + ("" if estimates else ": failed")
        named.append((heading, [estimates.get((effect.name, at)) for effect in fit.effects for at in effect.labels]))
    return ResultTable(tabulate.columns(named), notes)


def retention(fit: Fit, options: Options) -> ResultTable:
    """Return a row for each refit without the earliest cohorts (Alai and Sherris 2012, section 5).

    The most that are dropped are all those born before the first year's youngest cohort.
    """
    if all(effect.axis != "cohort" for effect in fit.effects):
        raise InputError(f"{fit.model.name} has no cohort term. It is {fit.formula}.")
    if not fit.model.draws_estimates:
        raise InputError(f"{fit.model.name} has no exact standard errors to compare.")
    rows: Rows = [["drop_cohorts", "observations", "deviance", "dispersion", "median cohort se", "oldest age se"]]
    rows[0] += ["expectation", "remark"]
    most, notes = len(fit.experience.ages) - 1, []
    for dropped in counting("fit", sorted({0, most // 10, most // 2, most, fit.options.drop_cohorts})):
        row: list[Cell] = [dropped]
        remark = None
        try:
            refit = pipeline.fit(
                fit.experience, options.overridden(model=fit.model.name, drop_cohorts=dropped)
            ).checked()
            errors = refit.standard_errors(refit.options)
            cohort, age = _errors(refit, errors, "cohort"), _errors(refit, errors, "age")
            row += [refit.observations, refit.deviance, refit.dispersion, float(np.median(cohort))]
            row += [float(age[-1]) if len(age) else None]
            projection = pipeline.project(refit, options)
            point = valuation_age(fit.experience.ages, options), pipeline.valuation_year(projection, options)
            expectancy, _annuity = pipeline.headline(projection, *point, options)
            row.append(expectancy)
        except InputError as error:
            remark, failure_notes = failure(f"drop_cohorts={dropped}", error)
            notes += failure_notes
        rows.append([*row, *[None] * (len(rows[0]) - len(row) - 1), remark])
    return ResultTable(rows, notes)


def _errors(fit: Fit, errors_by_effect: tuple[Floats, ...], axis: str) -> Floats:
    """Return the standard errors of the first effect on that axis that has any."""
    pairs = zip(fit.effects, errors_by_effect, strict=True)
    known = (
        errors[np.isfinite(errors)] for effect, errors in pairs if effect.axis == axis and effect.name != "intercept"
    )
    return next(filter(len, known), np.empty(0))

"""The tabs that look more closely at the chosen model's fit.

An `AnalysisSheet` is a tab that is being written from the top down, with its data, options and fit. `sheet.table`
writes a table and returns the area of its body. `runs` splits that body by the values of the first column.
"""

from collections.abc import Callable, Iterator

import numpy as np

from xlmort.jobs.projection import one_fit, pipeline, refits
from xlmort.jobs.result_table import ResultTable
from xlmort.messages import InputError, Note
from xlmort.models.indexes import SHORTEST_LINE
from xlmort.models.interface import Effect
from xlmort.models.weights import NOUNS, axis_labels
from xlmort.numerics.terms import Axis
from xlmort.reading.cells import Rows
from xlmort.tables.days import when
from xlmort.workbooks.layout import charts
from xlmort.workbooks.layout.fans import banded, fan
from xlmort.workbooks.layout.page import Chart, ChartAxis, ChartSeries
from xlmort.workbooks.tabs.analyses.sheet import AnalysisSheet, runs


def back_fit(sheet: AnalysisSheet) -> None:
    """Fill the tab Back fit: how the values and the parameters move as years or ages are left out."""
    fit, options = sheet.fit, sheet.options
    values, parameters = refits.back_fit(fit, options), refits.back_fit_parameters(fit, options)
    intervals = _attempt("table of intervals", lambda: refits.back_fit_intervals(fit, options))
    sheet.begin("Back fit", [*values.notes, *intervals.notes, *pipeline.fit_notes(fit)])
    shown = _varying(sheet)
    row = sheet.room_for_charts((4 if intervals.rows else 2) + len(shown))
    explanation = (
        "Each fit values a life as many years earlier as it has fewer years, and then the same life as the full fit "
        "does. In a robust model, the second pair hardly moves."
    )
    # Columns 0 to 2 are the fit's first age, its last year, and the age that is valued, which is None if the fit
    # failed. Columns 6 and 7 are the life expectancy and the annuity in the full fit's year.
    by_age = [values.rows[0], *sorted(values.rows[1:], key=lambda line: (line[2] is None, line[2], line[0]))]
    body = sheet.table(
        "Values", by_age, ["0", "0", "0", "0.00", "0.000", "0.00", "0.000", "@"], explanation, "Back_fit"
    )
    age = by_age[1][2]  # the charts show the youngest age that is valued
    lines = runs([by_age[0], *(line for line in by_age[1:] if line[2] == age)], body)
    ends = charts.whole_scale("Last year of the data", np.unique(np.array([line[1] for line in by_age[1:]], dtype=int)))
    year = pipeline.valuation_year(sheet.projection, options)
    drawn = [
        Chart(
            f"{title} at {age} {when(year)}",
            ends,
            ChartAxis(unit, "0.0"),
            tuple(
                ChartSeries(
                    f"From age {first}",
                    part.part(columns=1),
                    part.part(columns=column),
                    *charts.line_of(n, part.height),
                )
                for n, (first, part) in enumerate(lines.items())
            ),
        )
        for title, unit, column in (("Life expectancy", "Years", 6), ("Annuity", "Value of 1 a year", 7))
    ]
    drawn += _back_fit_fans(sheet, intervals.rows, ends) if intervals.rows else []
    parts = runs(parameters.rows, sheet.table("Parameters", parameters.rows, ["@", "0", "0.00000"]))
    # Columns 0 to 2 are the effect, its axis and its label. Then each smaller fit has a column of estimates.
    names = [str(name) for name in parameters.rows[0][3 : 3 + options.value("origins")]]
    for effect in shown:
        part = parts[effect.name]
        series = (
            ChartSeries(name.partition(", ")[2], part.part(columns=2), part.part(columns=3 + n), *charts.line_of(n, 2))
            for n, name in enumerate(names)
        )
        drawn.append(charts.of_effect(effect, tuple(series)))
    sheet.charts(row, drawn)


def _back_fit_fans(sheet: AnalysisSheet, intervals: Rows, ends: ChartAxis) -> Iterator[Chart]:
    """Write the table of intervals, and yield a chart of each measure, for the fits from the first age."""
    header, *rows = intervals
    # Columns 0 to 3 are the fit's first age, its last year, the age that is valued, and the measure.
    rows.sort(key=lambda row: (row[3] == "annuity", row[0], row[2], row[1]))
    explanation = "Each fit values lives at the start of the last year of its own data, whatever valuation_year says."
    body = sheet.table("Intervals", [header, *rows], ["0", "0", "@", "0.000"], explanation)
    keys: Rows = [[f"{row[3]} {row[0]} {row[2]}"] for row in rows]
    parts = runs([header, *keys], body)
    ages = dict.fromkeys(row[2] for row in rows if row[0] == rows[0][0])
    for measure, title, unit in (
        ("expectation", "Life expectancy", "Years"),
        ("annuity", "Annuity", "Value of 1 a year"),
    ):
        fans = (
            fan(header, parts[f"{measure} {rows[0][0]} {age}"], 1, colour, f"Age {age}")
            for age, colour in zip(ages, charts.COLOURS, strict=False)
        )
        series = tuple(line for age_fan in fans for line in age_fan)
        yield Chart(f"{title} in each fit's last year, with intervals", ends, ChartAxis(unit, "0"), series)


def effects(sheet: AnalysisSheet) -> None:
    """Fill the tab Effects: the standard errors, the analysis of deviance, and the effect of dropping cohorts."""
    fit = sheet.fit
    errors = one_fit.standard_errors(fit, sheet.options)
    anova = _attempt("analysis of deviance", lambda: ResultTable(one_fit.anova(fit)))
    dropped = _attempt("table of drop_cohorts", lambda: refits.retention(fit, sheet.options))
    sheet.begin("Effects and their errors", [*anova.notes, *dropped.notes, *pipeline.fit_notes(fit)])
    shown = _varying(sheet)
    row = sheet.room_for_charts(len(shown))
    if anova.rows:
        formats = ["#,##0.0", "#,##0", "#,##0", "0.00", "@", "#,##0.00", "0.0000"]
        sheet.table("Analysis of deviance", anova.rows, formats, "The main effects, added in turn, on these cells.")
    if dropped.rows:
        explanation = "The earliest cohorts are seen only at the oldest ages. Without them, those are less sure."
        formats = ["#,##0", "#,##0.0", "0.00", "0.0000", "0.0000", "0.00", "@"]
        sheet.table("Leaving out the earliest cohorts", dropped.rows, formats, explanation)
    method = f"Errors are scaled by the root of the dispersion, {fit.dispersion:.2f}."
    if not fit.model.draws_estimates:
        method = f"Errors come from {sheet.options.value('refits')} bootstrap samples."
    explanation = (
        f"{fit.formula}, where {fit.constraints}. {method} A blank error belongs to a value that was fixed beforehand."
    )
    parts = runs(errors, sheet.table("Standard errors", errors, ["@", "0", "0.00000"], explanation, "Standard_errors"))
    sheet.charts(row, [charts.of_effect(effect, banded(parts[effect.name])) for effect in shown])


def _attempt(name: str, make_table: Callable[[], ResultTable]) -> ResultTable:
    """Return a table, or an empty one with a note that says why there is none."""
    try:
        return make_table()
    except InputError as error:
        return ResultTable([], [Note("note", "effects", f"There is no {name}. {error}")])


def _varying(sheet: AnalysisSheet) -> list[Effect]:
    """Return the fit's effects that are not constant."""
    return [effect for effect in sheet.fit.effects if np.nanmax(effect.values) > np.nanmin(effect.values)]


def residuals(sheet: AnalysisSheet) -> None:
    """Fill the tab Residuals: each cell's residuals, with charts by age, year and cohort."""
    fit = sheet.fit
    rows, labels = one_fit.residual_list(fit), axis_labels(fit.experience)
    sheet.begin("Residuals", [note for note in pipeline.fit_notes(fit) if note.level == "warning"])
    omitted = [axis for axis in NOUNS if axis != "age" and all(effect.axis != axis for effect in fit.effects)]
    plots = [("scaled", axis) for axis in NOUNS] + [("working", axis) for axis in omitted]
    row = sheet.room_for_charts(len(plots))
    explanation = (
        f"Scaled is the deviance residual over the root of the dispersion, {fit.dispersion:.2f}. Working residuals, "
        "against an axis that the model omits, show the effect that it would have there."
    )
    body = sheet.table("Each cell with weight", rows, ["0", "0", "#,##0.0", "#,##0.0", "0.000"], explanation)

    def chart(kind: str, key: Axis) -> Chart:
        x, y = (body.part(columns=rows[0].index(name)) for name in (NOUNS[key], kind))
        name, scale = f"{kind.title()} residual", charts.whole_scale(charts.TITLES[key], labels[key])
        return Chart(
            f"{name}s by {scale.title.lower()}",
            scale,
            ChartAxis(name),
            (ChartSeries(name, x, y, charts.COLOURS[0], "points"),),
        )

    sheet.charts(row, [chart(*plot) for plot in plots])


def trend(sheet: AnalysisSheet) -> None:
    """Fill the tab Trend: how straight the period index is from each year on."""
    rows: Rows = one_fit.linearity(sheet.fit)
    sheet.begin(
        "How straight the period index is", [note for note in pipeline.fit_notes(sheet.fit) if note.level == "warning"]
    )
    residual_rows = one_fit.trend_residuals(sheet.fit, sheet.options)
    row, index = sheet.room_for_charts(2 + bool(residual_rows[1:])), sheet.fit.leading_index()
    assert index is not None
    known = np.isfinite(index.values)
    rows = [[*cells, value] for cells, value in zip(rows, [index.name, *index.values[known].tolist()], strict=True)]
    # The columns are the first year, the R-squared, "chosen" beside the year that trend_from=auto takes, and the index.
    rows[0][2] = "straightest"
    explanation = (
        "The R-squared of a straight line through the index, from each year to the last. trend_from=auto takes the "
        f"highest that spans {SHORTEST_LINE} years or more."
    )
    body = sheet.table("Working backwards", rows, ["0.0000", "@", "0.00000"], explanation)
    first = [cells[2] for cells in rows[1:]].index("chosen")
    stretches = (body.part(slice(first, None)), body.part(slice(first + 1)))

    def lines(column: int) -> tuple[ChartSeries, ...]:
        parts = zip(
            ("Straightest stretch", "Earlier years"), stretches[: 1 + bool(first)], charts.COLOURS, strict=False
        )
        return tuple(
            ChartSeries(name, part.part(columns=0), part.part(columns=column), colour) for name, part, colour in parts
        )

    scale = charts.whole_scale("First year", index.labels)
    r_squared_chart = Chart("R-squared, working backwards", scale, ChartAxis("R-squared", "0.00", high=1), lines(1))
    drawn = [charts.of_effect(index, lines(3)), r_squared_chart]
    if residual_rows[1:]:
        title = f"Residuals of the time series of {index.name}"
        by_year = sheet.table(title, residual_rows, ["0.00000"], "If the time series fits, they look like noise.")
        points = ChartSeries("Residual", by_year.part(columns=0), by_year.part(columns=1), charts.COLOURS[0], "points")
        drawn.append(Chart(title, charts.whole_scale("Year", index.labels), ChartAxis("Residual"), (points,)))
    sheet.charts(row, drawn)

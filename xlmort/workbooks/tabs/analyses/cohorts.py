"""The tabs Cohorts and Triangle.

An `AnalysisSheet` is a tab that is being written from the top down. `sheet.table` writes a table and returns the area
of its body.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from xlmort.jobs import tabulate
from xlmort.jobs.projection import one_fit, pipeline, simulated
from xlmort.messages import InputError
from xlmort.models.dynamic.model import DynamicFit
from xlmort.workbooks.layout import charts, house_style
from xlmort.workbooks.layout.fans import fan
from xlmort.workbooks.layout.page import Area, CellBlock, Chart, ChartAxis, ChartSeries
from xlmort.workbooks.tabs.analyses.sheet import AnalysisSheet


def cohorts(sheet: AnalysisSheet) -> None:
    """Fill the tab Cohorts: life expectancy by year of birth, and the cohort effect that the rates imply."""
    (expectancies, fit_errors), implied = (
        simulated.by_cohort(sheet.projection, sheet.options),
        one_fit.implied_cohort(sheet.fit),
    )
    # Column 3 of `fit_errors` is the standard deviation, so this asks whether the fit has any error to show.
    has_refits = isinstance(sheet.fit, DynamicFit) and any(row[3] for row in fit_errors.rows[1:])
    # As a yardstick, add the cohort effect of the age-cohort model, if that can be fitted. It is the last effect.
    with suppress(InputError):
        cohort_effect = pipeline.fit(sheet.experience, sheet.options.overridden(model="ac", constraints="sum")).effects[
            -1
        ]
        implied = [
            [*row, g] for row, g in zip(implied, ["g(t-x) of ac", *tabulate.cells(cohort_effect.values)], strict=True)
        ]
    sheet.begin("Mortality by year of birth", [*expectancies.notes, *pipeline.projection_notes(sheet.projection)])
    # The columns of `numbers` are the cohort, the age, the ages observed, the central value, its sd, and percentiles.
    row, numbers = sheet.room_for_charts(3 + has_refits), np.array(expectancies.rows[1:], float)
    title = f"Life expectancy at {expectancies.rows[1][1]}"
    explanation = "From observed rates where there are any, and then from the model. No adjustment is applied."
    lives = sheet.table(title, expectancies.rows, ["0", "0", "0.00", "0.000", "0.00"], explanation, "Cohort_expectancy")
    explanation = (
        "The mean, over a cohort's cells, of the fitted log rate less its age's mean. For lc, that is b(x) k(t)."
    )
    effects = sheet.table("Implied cohort effect", implied, ["0.00000"], explanation)
    lines = (
        ChartSeries(str(name), effects.part(columns=0), effects.part(columns=1 + n), charts.COLOURS[n])
        for n, name in enumerate(implied[0][1:])
    )
    drawn = [
        Chart(
            title,
            charts.whole_scale("Year of birth", numbers[:, 0].astype(int)),
            ChartAxis("Years", low=2 * math.floor(numbers[:, 5:].min() / 2)),
            tuple(fan(expectancies.rows[0], lives, 0)),
        ),
        Chart(
            "Cohort effect",
            charts.whole_scale("Year of birth", sheet.experience.cohorts),
            ChartAxis("log m"),
            tuple(lines),
        ),
    ]
    gains = [("cohort", tabulate.cells(numbers[:-1, 0].astype(int))), ("gain", tabulate.cells(np.diff(numbers[:, 3])))]
    body = sheet.table("The next cohort's gain in life expectancy", tabulate.columns(gains), ["0.000"])
    points = ChartSeries("Gain", body.part(columns=0), body.part(columns=1), charts.COLOURS[0], "points")
    drawn.append(Chart(f"{title}: the next cohort's gain", drawn[0].x, ChartAxis("Years", "0.0"), (points,)))
    if has_refits:
        explanation = "On the model's rates throughout. No future is drawn, so this is not a prediction interval."
        body = sheet.table("The error of the fit alone", fit_errors.rows, ["0", "0.00", "0.000", "0.00"], explanation)
        series = tuple(fan(fit_errors.rows[0], body, 0))
        drawn.append(Chart(f"{title}, with the error of the fit alone", drawn[0].x, drawn[0].y, series))
    sheet.charts(row, drawn)


def triangle(sheet: AnalysisSheet) -> None:
    """Fill the tab Triangle: central rates by year of birth and age."""
    rows, experience = one_fit.triangle(sheet.fit, sheet.options), sheet.experience
    sheet.begin("Mortality triangle", pipeline.projection_notes(sheet.projection), most_warnings=0)
    explanation = (
        "Central rates m: observed, or else from the model. Shaded cells lie after the data. Blank: before them."
    )
    body = sheet.table("Year of birth down, age across", rows, ["0.000000"], explanation, "Triangle")
    sheet.page.frozen, shaded = (body.top, 1), replace(house_style.number("0.000000"), fill=house_style.PROJECTED)
    # For each cohort, this is the position among the table's ages of its first age after the last year of the data.
    first_ages = experience.years[-1] + 1 - experience.cohorts - sheet.projection.model_ages[0]
    for n, first in enumerate(first_ages.tolist()):
        if first < body.width - 1:
            future: Area = body.part(n, slice(1 + first, None))
            sheet.page.blocks.append(CellBlock(future, [rows[n + 1][1 + first :]], shaded))

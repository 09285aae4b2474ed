"""The Components tab, of the model `dynamic`.

An `AnalysisSheet` is a tab that is being written from the top down. `sheet.table` writes a table and returns the area
of its body, and `runs` splits that body by the values of the first column. `stored` puts numbers that only a chart
reads in cells far to the right.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from xlmort.jobs.projection import dynamic, one_fit, pipeline
from xlmort.models.dynamic.model import DynamicFit
from xlmort.models.interface import Effect
from xlmort.models.weights import NOUNS
from xlmort.reading.cells import Rows
from xlmort.workbooks.layout import charts
from xlmort.workbooks.layout.bands import stored
from xlmort.workbooks.layout.fans import band, banded
from xlmort.workbooks.layout.page import Chart, ChartAxis, ChartSeries
from xlmort.workbooks.tabs.analyses.sheet import AnalysisSheet, runs

_AGES_A_CHART = 3


def components(sheet: AnalysisSheet) -> None:
    """Fill the tab Components."""
    fit, options = dynamic.dynamic(sheet.fit), sheet.options
    table, association = dynamic.components(fit, options), dynamic.association(fit, options)
    errors, (header, *rates) = one_fit.standard_errors(fit, options), dynamic.rate_intervals(fit, options)
    sheet.begin("Components", pipeline.projection_notes(sheet.projection))
    explanation = (
        f"Confidence is the share of {options.value('refits')} bootstrap samples whose mean loading has the commoner "
        "sign. A component's key ages are those at which it has the largest loading."
    )
    formats = ["0", "0.00000", "0.00%", "0.00000", "0.0%", "@"]
    sheet.table("Principal components", table, formats, explanation, "Components")
    fitted_ages = fit.experience.ages[fit.block.ages]
    ages = sorted({*charts.round_labels(fitted_ages[1:], 9), int(fitted_ages[-1])})[-9:]
    groups = [ages[n : n + _AGES_A_CHART] for n in range(0, len(ages), _AGES_A_CHART)]
    conditional = dynamic.conditional_effects(fit)
    conditional_charts = len(conditional) + 2 * bool(conditional)
    row = sheet.room_for_charts(3 * len(fit.stages) + len(groups) + len(fit.effects) + conditional_charts)
    explanation = "log m = mean + a(x) + b(t) + c(t-x) + sum of f(x) Y(t) + sum of d(x) H(t-x)."
    is_label = [name in NOUNS.values() for name in association[0][1:]]
    body = sheet.table(
        "Association form", association, ["0" if is_whole else "0.00000" for is_whole in is_label], explanation
    )
    drawn = []
    for axis in fit.stages:
        main = fit.main_effect(axis)
        x, y = (body.part(slice(len(main.labels)), association[0].index(name)) for name in (NOUNS[axis], main.name))
        drawn.append(charts.of_effect(main, (ChartSeries(main.name, x, y, charts.COLOURS[0]),)))
    drawn += _age_slopes(sheet)
    drawn += _rates_with_intervals(sheet, [header, *(line for line in rates if line[0] in ages)], groups)
    parts = runs(errors, sheet.table("Loadings and scores, with bootstrap bands", errors, ["@", "0", "0.00000"]))
    drawn += [charts.of_effect(effect, banded(parts[effect.name])) for effect in fit.effects]
    sheet.charts(row, [*drawn, *(_conditional_stage(sheet, fit, conditional) if conditional else ())])


def _rates_with_intervals(sheet: AnalysisSheet, rates: Rows, age_groups: Sequence[Sequence[int]]) -> list[Chart]:
    """Write the table of central rates with their intervals, and return a chart for each group of ages."""
    # The columns are the age, the year, the observed rate, m, the sd of log m, and the interval's two ends.
    for row in rates[1:]:
        row[2] = row[2] or None  # an observed rate of 0 has no place on a logarithmic scale
    explanation = "From the total variance, which includes the chance in the deaths."
    parts = runs(rates, sheet.table("Central rates with 95% intervals", rates, ["0", "0.000000"], explanation))
    drawn = []
    for ages in age_groups:
        series = []
        for age, colour in zip(ages, charts.COLOURS, strict=False):
            x, observed, m, _, low, high = (parts[age].part(columns=n) for n in range(1, 7))
            series += [
                ChartSeries(f"Age {age}", x, m, colour),
                ChartSeries(f"Age {age}, observed", x, observed, colour, "points", in_legend=False),
                band(f"Age {age}, 95%", x, low, high, colour, in_legend=False),
            ]
        numbers = np.array([row for row in rates[1:] if row[0] in ages], dtype=float)
        scales = charts.whole_scale("Year", numbers[:, 1].astype(int)), charts.log_scale("m", numbers[:, 5:])
        drawn.append(Chart("Observed (points) and modelled rates, with 95% intervals", *scales, tuple(series)))
    return drawn


def _conditional_stage(sheet: AnalysisSheet, fit: DynamicFit, effects: Sequence[Effect]) -> Iterator[Chart]:
    """Yield charts of the conditional cohort stage's effects, and of its residuals by age and by cohort."""
    colour = charts.COLOURS[0]
    for effect in effects:
        area = stored(sheet.page, np.column_stack([effect.labels, effect.values]).tolist())
        yield charts.of_effect(effect, (ChartSeries(effect.name, area.part(columns=0), area.part(columns=1), colour),))
    # `cells` has a row for each cell of the data: its age, its year of birth and its residual.
    cells = dynamic.conditional_residuals(fit)
    area = stored(sheet.page, cells.tolist())
    for column, title in enumerate(("Age", "Year of birth")):
        points = ChartSeries("Residual", area.part(columns=column), area.part(columns=2), colour, "points")
        across = charts.whole_scale(title, np.unique(cells[:, column]).astype(int))
        yield Chart(f"Conditional stage: residuals by {title.lower()}", across, ChartAxis("Scaled residual"), (points,))


def _age_slopes(sheet: AnalysisSheet) -> Iterator[Chart]:
    """Write the slopes of the age profile, and yield two charts for each stage."""
    # The columns are the stage, the age, A(x), then A smoothed with its band's two ends, then b(x) with its band's.
    rows = dynamic.age_slopes(sheet.fit, sheet.options)
    explanation = "The age profile as a + b(x) x, before the cohort stages (period) and after them (expanded)."
    body = sheet.table("Slopes of the age profile", rows, ["0", "0.00000"], explanation)
    ages = charts.whole_scale("Age", np.array([rows[1][1], rows[-1][1]], dtype=int))
    # The bands soon grow without bound beyond the data, so the estimates set the scales.
    levels, slopes = (np.array([row[n] for row in rows[1:]], float) for n in (3, 6))
    level_scale = charts.scale_around("A(x)", "0", levels.min(), levels.max() + 1)
    slope_scale = charts.scale_around("b(x)", "0.00", slopes.min() - 0.01, slopes.max() + 0.03)
    for stage, part in runs(rows, body).items():
        x, profile, smoothed, *bands = (part.part(columns=n) for n in range(1, 9))
        colour = charts.COLOURS[0]
        slope = (ChartSeries("b(x)", x, bands[2], colour), band("95% band", x, bands[3], bands[4], colour))
        yield Chart(f"Slope of the age profile, {stage} stage", ages, slope_scale, slope)
        curve = (ChartSeries("Smoothed", x, smoothed, colour), band("95% band", x, bands[0], bands[1], colour))
        points = ChartSeries("Estimate", x, profile, charts.COLOURS[1], "points")
        yield Chart(f"Age profile, {stage} stage", ages, level_scale, (*curve, points))

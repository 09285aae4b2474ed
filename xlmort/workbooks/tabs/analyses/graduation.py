"""The Graduation tab: a law of mortality, fitted to the lives, or else to the last years of the national data."""

import numpy as np

from xlmort.analysis.experience.graduation import why_chosen
from xlmort.jobs import tabulate
from xlmort.jobs.study import graduation as tables
from xlmort.jobs.study.exposure import rows_of_tests
from xlmort.workbooks.layout import charts, house_style
from xlmort.workbooks.layout.page import Chart, ChartAxis, ChartSeries
from xlmort.workbooks.tabs.analyses.sheet import AnalysisSheet


def graduation(sheet: AnalysisSheet) -> None:
    """Fill the tab Graduation."""
    sheet.experience, source = tables.part_for_the_tab(sheet.experience, sheet.options)
    graduated = tables.graduation_of(sheet.experience, None, sheet.options)
    finding = f"{why_chosen(graduated.chosen, graduated.tried)} {source} For another law, use MORT_GRADUATE."
    sheet.page.widths[0] = 17
    sheet.begin(
        "Graduation by a law of mortality",
        [*graduated.notes, *sheet.experience.notes],
        has_model=False,
        finding=finding,
    )
    row = sheet.room_for_charts(2)
    sheet.table("The laws", tables.law_rows(graduated), ["0", "#,##0.0"], "Lower is better for deviance and AIC.")
    sheet.table("Parameters", tables.parameter_rows(graduated), ["0.000000"], graduated.chosen.law.formula)
    sheet.table("Tests of fit", rows_of_tests(graduated.tests), ["#,##0.00", "0", "0.000", "@"])

    fitted = graduated.chosen.rates(graduated.ages)
    crude = np.where(graduated.deaths > 0, graduated.deaths / graduated.exposures, np.nan)
    expected = fitted * graduated.exposures
    columns = {"actual deaths": graduated.deaths, "expected deaths": expected}
    columns |= {"crude m": crude, "graduated m": fitted, "deviation": (graduated.deaths - expected) / np.sqrt(expected)}
    rows = tabulate.columns(
        [("age", graduated.ages.tolist()), *((name, tabulate.cells(values)) for name, values in columns.items())]
    )
    body = sheet.table("By age", rows, ["#,##0.0", "#,##0.0", "0.000000", "0.000000", "0.00"])
    how_to_use = "To value on it, copy it to a tab of your own, and name that tab in Bases."
    sheet.table("The graduated table", tables.rate_rows(graduated), ["0.000000"], how_to_use, "Graduated_q")

    ages, across = body.part(columns=0), charts.whole_scale("Age", graduated.ages)
    rates = (
        ChartSeries("Crude", ages, body.part(columns=3), house_style.GREY, "points"),
        ChartSeries("Graduated", ages, body.part(columns=4), charts.COLOURS[0]),
    )
    deviations = ChartSeries("Deviation", ages, body.part(columns=5), charts.COLOURS[0], "points")
    drawn = [
        Chart("Crude and graduated rates", across, charts.log_scale("Central rate", np.append(crude, fitted)), rates),
        Chart("Actual less expected deaths", across, ChartAxis("Standard deviations", "0"), (deviations,)),
    ]
    sheet.charts(row, drawn)

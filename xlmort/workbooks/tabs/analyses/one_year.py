"""The One year tab: how far one more year of data can move the values, beside the run-off and the stress."""

import numpy as np

from xlmort.jobs import solvency, tabulate
from xlmort.jobs.projection import one_year_view, pipeline
from xlmort.reading.cells import Rows
from xlmort.tables.days import when
from xlmort.workbooks.layout import charts
from xlmort.workbooks.layout.page import Chart, ChartAxis, ChartSeries
from xlmort.workbooks.layout.valuation_words import valuation_words
from xlmort.workbooks.tabs.analyses.sheet import AnalysisSheet


def one_year(sheet: AnalysisSheet) -> None:
    """Fill the tab One year."""
    projection, options = sheet.projection, sheet.options
    ages, year = pipeline.headline_ages(projection, options), pipeline.valuation_year(projection, options)
    levels = sorted({*one_year_view.one_year_options(options).percentiles, solvency.LEVEL})
    view = one_year_view.after_one_year(projection, ages, options.completed(percentiles=tuple(levels)))
    sheet.begin("The one-year view", [*view.notes, *pipeline.projection_notes(projection)])
    row = sheet.room_for_charts(1)
    explanation = f"The percentiles are of the best estimate after one more year. Values are {valuation_words(options)}"
    sheet.table(f"Lives {when(year)}", view.rows, ["@", "0.000"], explanation, "One_year")

    header, point = view.rows[0], f"{solvency.LEVEL:.1%}"
    columns = {f"One year, {point}": header.index(point), f"Run-off, {point}": -2, str(header[-1]): -1}
    annuities = np.array(
        [[line[n] for n in (2, *columns.values())] for line in view.rows if line[1] == "annuity"], float
    )
    central = annuities[:, :1]
    shares = annuities[:, 1:] / np.where(central > 0, central, np.nan) - 1
    capital: Rows = [
        ["age", *columns],
        *([age, *tabulate.cells(age_shares)] for age, age_shares in zip(ages, shares, strict=True)),
    ]
    explanation = "With annuitants in the workbook, Refresh also puts their one-year view on the tab Portfolio."
    body = sheet.table("Capital, as a share of the annuity", capital, ["0.00%"], explanation)
    series = tuple(
        ChartSeries(name, body.part(columns=0), body.part(columns=n), *charts.line_of(n - 1, len(ages)))
        for n, name in enumerate(columns, 1)
    )
    across = charts.whole_scale("Age", np.array(ages))
    sheet.charts(row, [Chart("Capital, as a share of the annuity", across, ChartAxis("Share", "0%", low=0), series)])

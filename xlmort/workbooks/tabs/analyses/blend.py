"""The Blend tab: the members of the blend, and how it would have done on the user's own past."""

import math

import numpy as np

from xlmort.analysis.expectancy_backtest import ExpectancyBacktest
from xlmort.arrays import Ints
from xlmort.jobs import tabulate
from xlmort.jobs.projection import blend as results
from xlmort.jobs.projection import pipeline
from xlmort.jobs.valuing import valuation_age
from xlmort.messages import Note
from xlmort.models.auto.excess import EXCESS
from xlmort.reading.cells import Rows
from xlmort.tables.days import when
from xlmort.workbooks.layout import charts
from xlmort.workbooks.layout.page import Chart, ChartAxis, ChartSeries
from xlmort.workbooks.layout.valuation_words import valuation_words
from xlmort.workbooks.tabs.analyses.sheet import AnalysisSheet


def blend(sheet: AnalysisSheet) -> None:
    """Fill the tab Blend."""
    fit, options = sheet.fit, sheet.options
    tested = results.own_past(fit, options)
    members, (past, failures) = results.members(fit, options), tested()
    too_short = (
        [Note("note", "choice", "The data are too short to try the blend on their own past.")] if not past else []
    )
    sheet.begin(
        "How the blend was made",
        [*members.notes, *failures, *too_short, *(note for note in fit.notes if note.topic == "choice")],
    )
    row = sheet.room_for_charts(bool(past))
    age = valuation_age(sheet.projection.model_ages, options)
    explanation = (
        "The blend is the weighted mean of its members' log rates. With age trends, each age has its own recent "
        "improvement. With cohorts, each year of birth has an effect. Values are "
        f"{valuation_words(options)}"
    )
    title = f"A life aged {age} {when(pipeline.valuation_year(sheet.projection, options))}, on each member"
    sheet.table(title, members.rows, ["@", "0.0%", "0.00", "0.000", "@"], explanation, "Blend")
    if lasting := results.by_lasting_excess(sheet.projection, options):
        excess_note = next(note.text for note in sheet.projection.notes if note.topic == EXCESS)
        rows: Rows = [["share that lasts", "expectation", "annuity"], *([f"{row[0]:.0%}", *row[1:]] for row in lasting)]
        sheet.table("The same life, if the last year's excess lasts", rows, ["0.00", "0.000"], excess_note)
    if past:
        _own_past(sheet, row, past, results.compared_ages(fit, options))


def _own_past(sheet: AnalysisSheet, row: int, past: dict[int, ExpectancyBacktest], ages: Ints) -> None:
    """Write how the blend would have projected the data's own last years, and chart it at `row`."""
    title = f"Whole years lived from {ages[0]} to {ages[-1] + 1}, on one year's rates"
    rows: Rows = [["data to", "year", "projected", "2.5%", "97.5%", "observed", "inside"]]
    for origin, back_test in past.items():
        numbers = np.array([back_test.projected, back_test.low, back_test.high, back_test.observed])[:, -1]
        inside = "yes" if numbers[1] <= numbers[3] <= numbers[2] else "no" if np.isfinite(numbers[3]) else None
        rows.append([origin, int(back_test.years[-1]), *tabulate.cells(numbers), inside])
    explanation = f"{title}. Each projection saw no data after the year on the left."
    sheet.table("How the same recipe would have done on these data", rows, ["0", *["0.00"] * 4, "@"], explanation)
    years, curves = results.own_past_by_year(sheet.experience, ages, past)
    named = [("year", tabulate.cells(years)), *((name, tabulate.cells(curve)) for name, curve in curves.items())]
    body = sheet.table("The same, year by year", tabulate.columns(named), ["0.00"])
    series = tuple(
        ChartSeries(
            name.capitalize(), body.part(columns=0), body.part(columns=n), colour, "solid" if n > 1 else "points"
        )
        for n, ((name, _), colour) in enumerate(zip(named[1:], charts.COLOURS, strict=False), 1)
    )
    lowest = min(cell for _, cells in named[1:] for cell in cells if isinstance(cell, float))
    scale = ChartAxis("Years", "0.0", low=math.floor(lowest))
    sheet.charts(row, [Chart(title, charts.whole_scale("Year", years), scale, series)])

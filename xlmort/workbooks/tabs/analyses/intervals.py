"""The Intervals tab: prediction intervals of the values, the survivors and the rates."""

import numpy as np

from xlmort.jobs.projection import pipeline, simulated
from xlmort.tables.days import when
from xlmort.valuation.terms import AnnuityOptions
from xlmort.workbooks.layout import charts
from xlmort.workbooks.layout.bands import stored
from xlmort.workbooks.layout.fans import fan
from xlmort.workbooks.layout.page import Chart, ChartAxis, ChartSeries
from xlmort.workbooks.layout.valuation_words import valuation_words
from xlmort.workbooks.tabs.analyses.sheet import AnalysisSheet, runs

_PALE = "#8FA9D0"


def intervals(sheet: AnalysisSheet) -> None:
    """Fill the tab Intervals."""
    projection, options = sheet.projection, sheet.options
    ages, year = pipeline.headline_ages(projection, options), pipeline.valuation_year(projection, options)
    terms = options.peek_at(AnnuityOptions)
    values = simulated.values(projection, ages, options)
    survival = simulated.survival(projection, ages[:1], options)
    rates = simulated.rates(projection, [age + terms.age_rating for age in ages], options)
    sheet.begin("Prediction intervals", [*values.notes, *pipeline.projection_notes(projection)])
    row = sheet.room_for_charts(3)
    explanation = f"Central is the projection itself. Values are {valuation_words(options)}"
    sheet.table(f"Lives {when(year)}", values.rows, ["@", "0.000"], explanation, "Intervals")
    alive = sheet.table("Survivor index", survival.rows, ["0", "0.00000"], name="Survivor_index")
    body = sheet.table("Rates q, unadjusted", rates.rows, ["0", "0.000000"], name="Rate_fan")
    coloured_ages = zip(runs(rates.rows, body).items(), charts.COLOURS, strict=False)
    numbers = np.array(rates.rows[1:], float)
    drawn = [
        Chart(
            f"Survivors of those aged {ages[0]} in {int(year)}",
            charts.whole_scale("Age", ages[0] + np.arange(alive.height)),
            ChartAxis("Share alive", "0%", 0, 1),
            tuple(fan(survival.rows[0], alive, 0)),
        ),
        Chart(
            "Rates, with their percentiles shaded",
            charts.whole_scale("Year", numbers[:, 1].astype(int)),
            charts.log_scale("q", np.delete(numbers, [0, 1, 3], axis=1)),
            tuple(
                line
                for (age, part), colour in coloured_ages
                for line in fan(rates.rows[0], part, 1, colour, f"Age {age}")
            ),
        ),
    ]
    sheet.charts(row, [*drawn, _paths(sheet, ages[0] + terms.age_rating)])


def _paths(sheet: AnalysisSheet, age: int) -> Chart:
    """Return a chart of the first few scenarios' rates at one age."""
    years, q = simulated.paths(sheet.projection, age, sheet.options)
    area = stored(sheet.page, np.column_stack([years, q]).tolist())
    series = tuple(
        ChartSeries(f"Scenario {number}", area.part(columns=0), area.part(columns=number), _PALE, in_legend=False)
        for number in range(1, area.width)
    )
    scale = charts.scale_around("q", "0.0000", q.min(), q.max())
    return Chart(
        f"The first {len(series)} scenarios' rates at age {age}", charts.whole_scale("Year", years), scale, series
    )

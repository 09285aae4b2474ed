"""The Convergence tab, of the model `apci`: values under several long-term rates, and its two kinds of improvement."""

import numpy as np

from xlmort.jobs import tabulate
from xlmort.jobs.projection import convergence as results
from xlmort.jobs.projection import pipeline
from xlmort.jobs.valuing import valuation_age
from xlmort.models.options import TrendOptions
from xlmort.tables.days import when
from xlmort.workbooks.layout import charts
from xlmort.workbooks.layout.page import Area, Chart, ChartAxis, ChartSeries, HeatMap
from xlmort.workbooks.layout.valuation_words import valuation_words
from xlmort.workbooks.tabs.analyses.sheet import AnalysisSheet

_STOPS = ((-3.0, "#E06655"), (0.0, "#FFFFFF"), (4.0, "#2F6DB5"))
_YEARS, _STEP = 40, 2  # that the maps show on each side of the last year, and between their columns


def convergence(sheet: AnalysisSheet) -> None:
    """Fill the tab Convergence."""
    fit, options = results.apci(sheet.fit), sheet.options
    values, curves = results.by_rate(fit, options)
    sheet.narrow(2 * _YEARS // _STEP)
    sheet.begin("Convergence to the long-term rate", pipeline.projection_notes(sheet.projection))
    age, year = (
        valuation_age(sheet.projection.model_ages, options),
        pipeline.valuation_year(sheet.projection, options),
    )
    explanation = f"Values are {valuation_words(options)}"
    formats = ["0.00%", "0.00", "0.000", "+0.0%;-0.0%;0.0%"]
    sheet.spaced_table(f"A life aged {age} {when(year)}, under several long-term rates", values, formats, explanation)
    row = sheet.room_for_charts(2)

    last, path = int(fit.experience.years[-1]), fit.convergence(options.peek_at(TrendOptions))
    years = np.arange(fit.experience.years[1], last + _YEARS + 1)
    shown = (years > last - _YEARS) & ((years - last) % _STEP == 0)
    explanation = (
        f"Yearly falls in log m, in per cent: fitted to {last}, and then projected. Red is a rise, and blue a fall."
    )
    maps = []
    for title, past, future in zip(("Age-period", "Cohort"), fit.parts, path.parts(fit.ages, _YEARS), strict=True):
        rows = tabulate.grid("age", fit.ages, years[shown], 100 * np.hstack([past, future])[:, shown])
        maps.append(body := sheet.table(f"{title} improvements", rows, ["0.0"], explanation))
        sheet.page.page_breaks.append(body.top - 3)
        sheet.page.heat_maps.append(HeatMap(body.part(columns=slice(1, None)), _STOPS))

    title, numbers = f"Period life expectancy at {age}", np.array(list(curves.values()), dtype=float)
    named = [(f"{rate:.2%}", tabulate.cells(curve[:, 1])) for rate, curve in zip(curves, numbers, strict=True)]
    every_year = numbers[0, :, 0].astype(int)
    sheet.page.page_breaks.append(maps[-1].bottom + 2)
    body = sheet.table(
        f"{title}, by long-term rate", tabulate.columns([("year", tabulate.cells(every_year)), *named]), ["0.00"]
    )
    lines = tuple(
        ChartSeries(name, body.part(columns=0), body.part(columns=n), colour)
        for n, ((name, _), colour) in enumerate(zip(named, charts.COLOURS, strict=False), 1)
    )
    scale = charts.scale_around("Years", "0", numbers[..., 1].min(), numbers[..., 1].max())
    column = 1 + years[shown].tolist().index(last)
    sheet.charts(
        row,
        [
            Chart(f"{title}, by long-term rate", charts.whole_scale("Year", every_year), scale, lines),
            Chart(
                f"Improvements in {last}",
                charts.whole_scale("Age", fit.ages),
                ChartAxis("Per cent a year"),
                _initial(maps, column),
            ),
        ],
    )


def _initial(maps: list[Area], column: int) -> tuple[ChartSeries, ...]:
    """Return the last fitted year's age-period and cohort improvements, as series that read the two maps."""
    parts = zip(("Age-period", "Cohort"), maps, charts.COLOURS, strict=False)
    return tuple(
        ChartSeries(name, body.part(columns=0), body.part(columns=column), colour) for name, body, colour in parts
    )

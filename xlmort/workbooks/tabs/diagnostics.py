"""The Diagnostics tab, with its heat map of residuals, and the charts of observed against fitted rates.

The fit's arrays of deaths, rates, weights and residuals have the axes (age, year).
"""

import math
from dataclasses import replace

import numpy as np

from xlmort.jobs import tabulate
from xlmort.jobs.projection import one_fit
from xlmort.jobs.projection.report import Report
from xlmort.reading.cells import Rows
from xlmort.workbooks.layout import charts, house_style
from xlmort.workbooks.layout.page import Area, Chart, ChartAxis, ChartSeries, Fold, HeatMap, Tab

_STOPS = ((-3.0, "#4A86C5"), (0.0, "#FFFFFF"), (3.0, "#E06655"))
_HEADER, _LABEL = replace(house_style.HEADER, size=8), replace(house_style.LABEL, size=8)
_YEARS_A_PAGE = 60


def tab(report: Report) -> tuple[Tab, list[Chart]]:
    """Return the tab, and the charts that read it, which the tab Charts shows."""
    fit = report.fit
    ages, years = fit.experience.ages, fit.experience.years
    explanation = (
        f"Deviance residuals divided by the root of the dispersion, {fit.dispersion:.2f}. "
        "Red: more deaths than fitted. Blue: fewer. Blank: no weight."
    )
    reading = "A good fit looks like noise; diagonal streaks are cohort effects."
    page = house_style.result_tab("Diagnostics", "Residuals", report, [15, *[4.3] * len(years)], explanation, reading)
    page.pages_wide = math.ceil(len(years) / _YEARS_A_PAGE)
    scaled = fit.scaled_residuals
    # `first` is the position of the first year that has any weight. The map starts there.
    first = int(fit.weights.any(axis=0).argmax())
    styles = [_LABEL, replace(house_style.number("0.0"), size=8)]
    rows = tabulate.grid("age \\ year", ages, years[first:], scaled[:, first:])
    area = page.names["Residuals"] = house_style.table(page, house_style.HEADER_ROW, 0, rows, styles, _HEADER)
    # If the map leaves out years, its header is not frozen, as it would not match the table of all years beneath.
    page.frozen = (0 if first else house_style.HEADER_ROW + 1, 1)
    page.heat_maps.append(HeatMap(area.part(slice(1, None), slice(1, None)), _STOPS))

    top = area.bottom + 2
    page.put(top, 0, [["By year: the spread of the residuals, and central rates per 1,000"]], house_style.SECTION)
    spread = one_fit.residual_spread(fit)
    # The chart keeps to ages that have at least 1% as many deaths as the age with the most.
    ages_with_deaths = ages[fit.actual.sum(axis=1) >= fit.actual.sum(axis=1).max() / 100]
    chart_ages = charts.round_labels(ages_with_deaths, 5)
    rates = 1000 * np.array([grid[age - ages[0]] for age in chart_ages for grid in (fit.experience.rates, fit.rates)])
    rates[rates == 0] = np.nan  # a logarithmic scale has no place for 0
    labels = [f"age {age} {kind}" for age in chart_ages for kind in ("observed", "fitted")]
    by_year: Rows = [["year", *tabulate.cells(years)], ["root mean square", *tabulate.cells(spread)]]
    by_year += [[label, *tabulate.cells(row)] for label, row in zip(labels, rates, strict=True)]
    style = replace(house_style.number("[<10]0.00;[<100]0.0;0"), size=8)
    below = house_style.table(page, top + 1, 0, by_year, [_LABEL, style], _HEADER).part(columns=slice(1, None))
    if first:
        page.printed = page.extent()
        page.put(below.bottom + 2, 0, [["The same residuals under all the years, for formulas"]], house_style.QUIET)
        rows = tabulate.grid("age \\ year", ages, years, scaled)
        whole = page.names["Residuals"] = house_style.table(page, below.bottom + 3, 0, rows, styles, _HEADER)
        page.folds.append(Fold(whole.top, whole.bottom, is_closed=True))
    fitted = np.flatnonzero(np.isfinite(spread))
    with_spread = slice(fitted[0], fitted[-1] + 1)
    across = charts.whole_scale("Year", years)
    drawn = [
        Chart(
            "Observed (points) and fitted (lines)",
            across,
            charts.log_scale("Deaths per 1,000", rates),
            _rate_series(below, chart_ages),
        ),
        Chart(
            "Spread of the residuals",
            charts.whole_scale("Year", years[with_spread]),
            ChartAxis("Root mean square", "0.0", low=0),
            (ChartSeries("Spread", below.part(0, with_spread), below.part(1, with_spread), charts.COLOURS[0]),),
        ),
    ]
    page.page_breaks = [top] if len(ages) > 60 else []
    return page, drawn


def _rate_series(area: Area, ages: list[int]) -> tuple[ChartSeries, ...]:
    """Return two series for each age. The area's rows are the years, the spread, then observed and fitted by turns."""
    series = []
    for n, (age, colour) in enumerate(zip(ages, charts.COLOURS, strict=False)):
        series.append(
            ChartSeries(f"Age {age}, observed", area.part(0), area.part(2 + 2 * n), colour, "points", in_legend=False)
        )
        series.append(ChartSeries(f"Age {age}", area.part(0), area.part(3 + 2 * n), colour))
    return tuple(series)

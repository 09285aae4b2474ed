"""The tab Committee report: a few pages that can be printed alone, with no grid of rates.

An `Outlook` has one sex's standardised death rate: as observed, as `projected`, and as it was projected from an
`earlier` year. Where either projection could not be made, it is a text that says why.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from xlmort.analysis.backtest import LEVEL
from xlmort.analysis.standardised import ProjectedRate
from xlmort.jobs import tabulate
from xlmort.jobs.projection.committee import YEARS_TESTED, Outlook, outlook_of
from xlmort.jobs.projection.improvements import heat_map_key, improvement_grid
from xlmort.jobs.projection.report import Report
from xlmort.jobs.projection.reports import Reports, subject_of
from xlmort.messages import spans
from xlmort.reading.cells import Cell, Rows
from xlmort.tables.days import when
from xlmort.tables.limits import Sex
from xlmort.workbooks.layout import charts, house_style
from xlmort.workbooks.layout.bands import stored
from xlmort.workbooks.layout.fans import band
from xlmort.workbooks.layout.page import Area, CellBlock, Chart, ChartSeries, HeatMap, Tab

NAME = "Committee report"
_MAP_AGES = range(20, 101)
_MAP_BACK, _MAP_AHEAD = 20, 40  # years, from the jump-off
_MAP_STEP = 2  # between the map's ages and between its years, which keeps each cohort on a diagonal
_WIDTHS = [6, *[4.3] * ((_MAP_BACK + _MAP_AHEAD) // _MAP_STEP + 1)]
_CHART_WIDTH = 555
_SPAN = 4  # the number of those narrow columns in one cell of a table
_HEADER, _LABEL, _NUMBER = (
    replace(style, size=8) for style in (house_style.HEADER, house_style.LABEL, house_style.number("0.0"))
)


def tab(reports: Reports, warnings: Sequence[str], assumptions: Mapping[str, str]) -> Tab:
    page = Tab(NAME, house_style.NAVY, widths=list(_WIDTHS), frozen=(2, 0), is_result=True)
    house_style.heading(page, "Mortality: the trend and the projection", subject_of(reports))
    outlooks = {sex: outlook_of(report) for sex, report in reports.items()}
    row = _death_rates(page, 3, outlooks)
    row = _last_years(page, row, outlooks)
    expectancies = [_expectancy_in_words(report) for report in reports.values()]
    row = house_style.paragraphs(page, row, "Life expectancy", expectancies, house_style.TEXT) + 1
    row = house_style.paragraphs(page, row, "Warnings", warnings, house_style.WARNING) + 1
    texts = [f"{label}: {text}" for label, text in assumptions.items()]
    row = house_style.paragraphs(page, row, "Main assumptions", texts, house_style.TEXT) + 1
    page.page_breaks.append(row)
    for report in reports.values():
        row = _heat_map(page, row, report)
    return page


def _people(sex: Sex | None) -> str:
    return f"{sex.capitalize()}s" if sex else "All lives"


def _expectancy_in_words(report: Report) -> str:
    years = report.life(report.age).expectancy
    lives = f"{_people(report.sex)} aged {report.age} {when(report.year)}"
    return f"{lives} can expect to live {years:.2f} more years, on the {report.terms.basis} basis."


def _explain(page: Tab, row: int, text: str) -> int:
    house_style.paragraph(page, row, 0, len(_WIDTHS), text, house_style.QUIET)
    return row + 1


def _death_rates(page: Tab, row: int, outlooks: Mapping[Sex | None, Outlook]) -> int:
    """Draw each sex's standardised death rate, and return the first free row beneath."""
    row = house_style.section(page, row, "The standardised death rate, as observed and as projected")
    texts = [
        "This is the number of deaths in a year among 100,000 people with the ages of the European Standard "
        "Population of 2013. The band leaves out the chance in each year's deaths."
    ]
    texts += [
        f"{_people(sex)} have no projected rate here. {outlook.projected}"
        for sex, outlook in outlooks.items()
        if isinstance(outlook.projected, str)
    ]
    drawn = [_chart(page, sex, outlook) for sex, outlook in outlooks.items()]
    row = _explain(page, row, " ".join(texts))
    width = _CHART_WIDTH * 2 // len(drawn)
    return charts.place(page, [chart for chart in drawn if chart.series], row, 0, across=2, width=width) + 1


def _chart(page: Tab, sex: Sex | None, outlook: Outlook) -> Chart:
    """Return the chart of one sex's standardised death rate: observed, projected, and as it was projected earlier."""

    # `stored` puts the numbers in cells far to the right, which are not printed, for the chart to read.
    def columns(*arrays: np.ndarray) -> list[Area]:
        area = stored(page, [list(row) for row in zip(*map(tabulate.cells, arrays), strict=True)])
        return [area.part(columns=column) for column in range(area.width)]

    across, observed = columns(outlook.years, outlook.observed)
    series = [ChartSeries("Observed", across, observed, charts.COLOURS[0], "points")]
    years, rates = [*outlook.years], [*outlook.observed]
    if isinstance(projected := outlook.projected, ProjectedRate):
        across, central, low, high = columns(projected.years, projected.central, projected.low, projected.high)
        series.append(ChartSeries("Projected", across, central, charts.COLOURS[0]))
        series.append(band(f"{LEVEL:.0%} interval", across, low, high, charts.COLOURS[0]))
        years, rates = [*years, *projected.years], [*rates, *projected.low, *projected.high]
    if isinstance(earlier := outlook.earlier, ProjectedRate):
        across, central = columns(earlier.years, earlier.central)
        series.append(ChartSeries(f"Projected from {earlier.years[0] - 1}", across, central, charts.COLOURS[1]))
    rates = [rate for rate in rates if np.isfinite(rate)]
    scale = charts.scale_around("Deaths per 100,000", "#,##0", min(rates, default=0), max(rates, default=1))
    title = f"{_people(sex)} aged {spans(outlook.ages)}"
    return Chart(title, charts.whole_scale("Year", np.unique(years)), scale, tuple(series) if rates else ())


def _last_years(page: Tab, row: int, outlooks: Mapping[Sex | None, Outlook]) -> int:
    """Set the last years' rates beside those that were projected before them, and return the next row but one."""
    row = house_style.section(
        page, row, f"The last {YEARS_TESTED} years, against what this model projected before them"
    )
    text = "The model and its settings are today's, but saw none of these years. The interval includes chance."
    row = _explain(page, row, text)
    formats = ("General", "0", *["#,##0"] * 4, "+0.0%;-0.0%", "General")
    for sex, outlook in outlooks.items():
        if isinstance(earlier := outlook.earlier, str):
            row = _explain(page, row, f"{_people(sex)} have no earlier projection. {earlier}")
            continue
        header: list[Cell] = [None, "year", "observed", "projected", "2.5%", "97.5%", "difference", "inside"]
        observed = outlook.observed[-YEARS_TESTED:]
        numbers = (observed, earlier.central, earlier.low, earlier.high, observed / earlier.central - 1)
        inside = np.where((earlier.low <= observed) & (observed <= earlier.high), "yes", "no")
        verdicts = np.where(np.isnan(observed), "", inside).tolist()
        body = zip(earlier.years.tolist(), *map(tabulate.cells, numbers), verdicts, strict=True)
        for position, cells in enumerate([header, *([_people(sex), *line] for line in body)]):
            for column, (cell, number_format) in enumerate(zip(cells, formats, strict=True)):
                style = house_style.number(number_format) if position else house_style.HEADER
                page.blocks.append(CellBlock(Area(NAME, row, column * _SPAN, 1, _SPAN), [[cell]], style, merged=True))
            row += 1
        row += 1
    return row


def _heat_map(page: Tab, row: int, report: Report) -> int:
    """Draw the yearly improvements, and return the first free row beneath."""
    rows = _sampled_improvements(report)
    if len(rows[0]) < 2:
        return row
    suffix = f": {report.sex}s" if report.sex else ""
    page.put(row, 0, [[f"Yearly improvements in q, in per cent{suffix}"]], house_style.SECTION)
    page.put(row + 1, 0, [[heat_map_key(report.projection)]], house_style.QUIET)
    area = house_style.table(page, row + 2, 0, rows, [_LABEL, _NUMBER], _HEADER)
    page.heat_maps.append(HeatMap(area.part(slice(1, None), slice(1, None)), charts.IMPROVEMENT_COLOURS))
    page.heights |= dict.fromkeys(range(area.top, area.bottom + 1), 12)
    return area.bottom + 2


def _sampled_improvements(report: Report) -> Rows:
    """Return the improvements at every other adult age and every other year, around the last fitted year."""
    header, *body = improvement_grid(report.projection)
    last_fitted = int(report.projection.years[report.fit.jump_off])
    years = range(last_fitted - _MAP_BACK, last_fitted + _MAP_AHEAD + 1, _MAP_STEP)
    columns = [column for column, year in enumerate(header) if column == 0 or year in years]
    adults = [row for row in body if row[0] in _MAP_AGES] or body
    return [[row[column] for column in columns] for row in (header, *adults[::_MAP_STEP])]

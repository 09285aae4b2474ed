"""The Life table tab: one life's table, and life expectancy year by year."""

import math
from collections.abc import Sequence
from dataclasses import replace

from xlmort.jobs import tabulate
from xlmort.jobs.projection.report import Report
from xlmort.jobs.sexes import BOTH
from xlmort.reading.cells import Rows
from xlmort.tables.days import when
from xlmort.valuation.survival import RADIX, Basis
from xlmort.workbooks.layout import charts, house_style
from xlmort.workbooks.layout.page import Chart, ChartAxis, ChartSeries, Tab
from xlmort.workbooks.layout.valuation_words import adjustment_words

_FORMATS = ("0", "0.000000", "0.000000", "#,##0.0", "#,##0.0", "#,##0.0", "#,##0", "0.00")
_WIDTHS = (6, 7, 9, 9, 10, 9, 10, 11, 7, 2, 7, 9, 9, 2)
_BASES: tuple[Basis, ...] = ("period", "cohort")


def tab(report: Report) -> Tab:
    life, age = report.life(report.age), report.age
    explanation = (
        f"{RADIX:,} lives aged {age} {when(report.year)}, on the {report.terms.basis} basis, with deaths "
        f"uniform within each year. To the right: life expectancy at {age}, year by year."
    )
    page = house_style.result_tab(
        "Life table", "Life table", report, _WIDTHS, explanation, adjustment_words(report.terms)
    )
    area = house_style.table(
        page,
        house_style.HEADER_ROW,
        0,
        tabulate.life_table_rows(life),
        [house_style.LABEL, *map(house_style.number, _FORMATS)],
    )
    page.names["Life_table"] = area

    by_year = report.expectancies_by_year()
    years = report.projection.years[: len(by_year)]
    rows: Rows = [["year", *(f"{basis} ex" for basis in _BASES)], *by_year]
    trend = house_style.table(
        page, house_style.HEADER_ROW, area.right + 2, rows, [house_style.LABEL, house_style.number("0.00")]
    ).part(slice(1, None))
    first = max(len(report.fit.experience.years) - charts.YEARS_BACK, 0)
    trend, years, by_year = trend.part(slice(first, None)), years[first:], by_year[first:]
    lowest = min(cell for row in by_year for cell in row[1:] if isinstance(cell, float))
    body = area.part(slice(1, None))
    drawn = [
        Chart(
            f"Life expectancy at {age}",
            charts.whole_scale("Year", years),
            ChartAxis("Years", low=2 * math.floor(lowest / 2)),
            tuple(
                ChartSeries(
                    f"{basis.title()} basis", trend.part(columns=0), trend.part(columns=1 + n), charts.COLOURS[n]
                )
                for n, basis in enumerate(_BASES)
                if by_year[0][1 + n] is not None
            ),
        ),
        *(
            Chart(
                title,
                charts.whole_scale("Age", life.ages),
                ChartAxis(name, "#,##0", low=0, high=high),
                (ChartSeries(name, body.part(columns=0), body.part(columns=column), charts.COLOURS[0]),),
            )
            for title, name, column, high in (("Survivors", "lx", 4, RADIX), ("Deaths by age", "dx", 5, None))
        ),
    ]
    charts.place(page, drawn, house_style.HEADER_ROW + 1, len(_WIDTHS))
    return page


def chart_for_summary(drawn: Sequence[Chart]) -> Chart:
    """Return one chart of life expectancy, from one for each sex.

    The series "Period basis" of the females' chart becomes "Female, period", and the title loses its "Females: ".
    """
    if len(drawn) == 1:
        return drawn[0]
    all_series = tuple(
        replace(
            series,
            name=f"{sex.capitalize()}, {series.name.split()[0].lower()}",
            colour=colour,
            line="dashed" if series.name.startswith("Period") else "solid",
            named_in=None,
        )
        for sex, chart, colour in zip(BOTH, drawn, charts.COLOURS, strict=False)
        for series in chart.series
    )
    lowest = min(drawn, key=lambda chart: chart.y.low or 0)
    return replace(lowest, title=lowest.title.partition(": ")[2].capitalize(), series=all_series)

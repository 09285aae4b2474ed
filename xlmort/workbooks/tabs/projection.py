"""The Projection tab, with the closed table of q, and the charts of it along the years and along the ages.

A `Report` is one sex's fit and projection. Its table of q has the axes (age, year), and the fitted years come first.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from xlmort.jobs import tabulate
from xlmort.jobs.projection.report import Report
from xlmort.jobs.projection.reports import Reports, subject_of
from xlmort.reading.cells import Rows
from xlmort.tables.limits import Sex
from xlmort.workbooks.layout import charts, house_style
from xlmort.workbooks.layout.both_sexes import names_by_sex
from xlmort.workbooks.layout.page import Area, Chart, ChartSeries, Tab

NAME = "Projection"
_YEARS_AHEAD = 50  # in the charts
_YEARS_A_PAGE = 20
_OLDER_BY = 20  # years, the second age on a chart of both sexes
_OVER_TIME = "Rates by age over time (dashed: projected)"
_RATE = house_style.number("0.000000")
_PROJECTED = replace(_RATE, fill=house_style.PROJECTED)


def tab(reports: Reports) -> tuple[Tab, dict[Sex | None, Area]]:
    """Return the tab, and the area of each sex's table.

    Both sexes make one table, in which the header stands again above the males.
    """
    first, has_both = next(iter(reports.values())), len(reports) > 1
    years = np.unique(np.concatenate([report.projection.years for report in reports.values()]))
    explanation = (
        f"q, the probability of dying within the year: fitted to {first.fit.experience.years[-1]}, then projected "
        f"(shaded). Ages above {first.projection.last_model_age} (grey) are extrapolated."
    )
    labels = [8, 6] if has_both else [6]
    page = house_style.result_tab(
        NAME, "Projected mortality rates", first, [*labels, *[9] * len(years)], explanation, about=subject_of(reports)
    )
    page.frozen, page.pages_wide = (house_style.HEADER_ROW + 1, len(labels)), math.ceil(len(years) / _YEARS_A_PAGE)
    areas, top = {}, house_style.HEADER_ROW
    for sex, report in reports.items():
        area = areas[sex] = _table(page, top, len(labels) - 1, report, years.tolist())
        if has_both:
            page.put(top, 0, [["sex"]], house_style.HEADER)
            page.put(top + 1, 0, [[sex]] * (area.height - 1), house_style.LABEL)
        top = area.bottom + 1
    whole = Area(NAME, house_style.HEADER_ROW, 0, top - house_style.HEADER_ROW, len(page.widths))
    named = {sex: {"Projected_q": area, "Projected_ages": area.part(slice(1, None), 0)} for sex, area in areas.items()}
    page.names = {**named[first.sex], "Projected_q": whole, **names_by_sex(named)}
    return page, areas


def _table(page: Tab, top: int, left: int, report: Report, years: list[int]) -> Area:
    """Write one sex's rates under a header of `years`, which are those of either sex, and return their area."""
    projection = report.projection
    header, *body = tabulate.rate_grid(projection.table)
    # `years_before` counts the header's years before this sex's first. `modelled` counts the ages that the model
    # covers.
    years_before, fitted_count = years.index(projection.years[0]), len(report.fit.experience.years)
    page.put(top, left, [[header[0], *years]], house_style.HEADER)
    page.put(top + 1, left, [row[:1] for row in body], house_style.LABEL)
    modelled = projection.last_model_age - int(projection.table.ages[0]) + 1
    for first, rows, colour in ((0, body[:modelled], _RATE.colour), (modelled, body[modelled:], "#7F7F7F")):
        fitted: Rows = [row[1 : 1 + fitted_count] for row in rows]
        projected: Rows = [row[1 + fitted_count :] for row in rows]
        page.put(top + 1 + first, left + 1 + years_before, fitted, replace(_RATE, colour=colour))
        page.put(top + 1 + first, left + 1 + years_before + fitted_count, projected, replace(_PROJECTED, colour=colour))
    return Area(NAME, top, left, len(body) + 1, 1 + years_before + len(projection.years))


def charts_of(reports: Reports, areas: Mapping[Sex | None, Area]) -> list[Chart]:
    """Return each sex's chart of the rates over time, and then each sex's along the ages."""
    drawn = []
    for draw in (_over_time, _by_age):
        for sex, report in reports.items():
            chart = draw(report, areas[sex])
            drawn.append(
                replace(chart, title=f"{str(sex).capitalize()}s: {chart.title.lower()}") if len(reports) > 1 else chart
            )
    return drawn


def chart_for_summary(reports: Reports, areas: Mapping[Sex | None, Area]) -> Chart:
    """Return the Summary's chart of the rates over time. For both sexes, it has two ages of each."""
    if len(reports) == 1:
        ((sex, report),) = reports.items()
        return _over_time(report, areas[sex])
    series: list[ChartSeries] = []
    scales, colours = [], iter(charts.COLOURS)
    for sex, report in reports.items():
        youngest, oldest = int(report.projection.table.ages[0]), report.projection.last_model_age
        ages = sorted({min(max(age, youngest), oldest) for age in (report.age, report.age + _OLDER_BY)})
        sex_chart = _over_time(report, areas[sex], ages, [next(colours) for _ in ages], f"{str(sex).capitalize()},")
        series += sex_chart.series
        scales += [sex_chart.y.low, sex_chart.y.high]
    return replace(sex_chart, y=charts.log_scale("q", np.array(scales)), series=tuple(series))


def _over_time(
    report: Report, area: Area, ages: Sequence[int] = (), colours: Sequence[str] = charts.COLOURS, prefix: str = "Age"
) -> Chart:
    """Return a chart of q by year at several ages. `prefix` comes before each age in the legend."""
    projection, fitted_count = report.projection, len(report.fit.experience.years)
    table_ages, years = projection.table.ages, projection.years[: fitted_count + _YEARS_AHEAD]
    ages = ages or charts.round_labels(table_ages[table_ages <= projection.last_model_age], 6)
    rates = _of_years(report, area)
    first = max(fitted_count - charts.YEARS_BACK, 0)
    # Row 0 of `rates` has the years. The projected line starts at the last fitted year, so that the two lines join.
    fitted, future = (
        rates.part(columns=slice(first, fitted_count)),
        rates.part(columns=slice(fitted_count - 1, len(years))),
    )
    series = []
    for age, colour in zip(ages, colours, strict=False):
        row, name = 1 + age - int(table_ages[0]), f"{prefix} {age}"
        series.append(ChartSeries(name, fitted.part(0), fitted.part(row), colour))
        series.append(
            ChartSeries(f"{name}, projected", future.part(0), future.part(row), colour, "dashed", in_legend=False)
        )
    scale = charts.log_scale("q", projection.table.q[np.array(ages) - table_ages[0], first : len(years)])
    return Chart(_OVER_TIME, charts.whole_scale("Year", years[first:]), scale, tuple(series))


def _by_age(report: Report, area: Area) -> Chart:
    """Return a chart of q by age in a few fitted and projected years."""
    table, fitted_count = report.projection.table, len(report.fit.experience.years)
    years = report.projection.years[: fitted_count + _YEARS_AHEAD]
    ages, rates = area.part(slice(1, None), 0), _of_years(report, area).part(slice(1, None))
    first = max(fitted_count - charts.YEARS_BACK, 0)
    # These are positions among the years: the first, middle and last fitted years shown, then two projected years.
    columns = sorted(
        {first, (first + fitted_count) // 2, fitted_count - 1, (fitted_count + len(years)) // 2 - 1, len(years) - 1}
    )
    series = tuple(
        ChartSeries(str(years[n]), ages, rates.part(columns=n), colour, "solid" if n < fitted_count else "dashed")
        for n, colour in zip(columns, charts.COLOURS, strict=False)
    )
    scale = charts.log_scale("q", table.q[:, columns])
    return Chart("Rates along the ages (dashed: projected)", charts.whole_scale("Age", table.ages), scale, series)


def _of_years(report: Report, area: Area) -> Area:
    """Return the columns of a sex's table that hold its years."""
    return area.part(columns=slice(-len(report.projection.years), None))

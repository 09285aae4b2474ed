"""The Projection tab: the closed table of q. It gives charts along the years and along the ages."""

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
from xlmort.workbooks.layout.page import Area, Chart, Series, Tab

NAME = "Projection"
_YEARS_AHEAD = 50  # in the charts
_YEARS_A_PAGE = 20
_OLDER_BY = 20  # years, the second age on a chart of both sexes
_OVER_TIME = "Rates by age over time (dashed: projected)"
_RATE = house_style.number("0.000000")
_PROJECTED = replace(_RATE, fill=house_style.PROJECTED)


def tab(reports: Reports) -> tuple[Tab, dict[Sex | None, Area]]:
    """The tab, and each sex's table. Both sexes make one table, in which the header stands again above the males."""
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
    """`years` are those of either sex."""
    projection = report.projection
    header, *body = tabulate.rate_grid(projection.table)
    before, known = years.index(projection.years[0]), len(report.fit.experience.years)
    page.put(top, left, [[header[0], *years]], house_style.HEADER)
    page.put(top + 1, left, [row[:1] for row in body], house_style.LABEL)
    modelled = projection.last_model_age - int(projection.table.ages[0]) + 1
    for first, rows, colour in ((0, body[:modelled], _RATE.colour), (modelled, body[modelled:], "#7F7F7F")):
        fitted: Rows = [row[1 : 1 + known] for row in rows]
        projected: Rows = [row[1 + known :] for row in rows]
        page.put(top + 1 + first, left + 1 + before, fitted, replace(_RATE, colour=colour))
        page.put(top + 1 + first, left + 1 + before + known, projected, replace(_PROJECTED, colour=colour))
    return Area(NAME, top, left, len(body) + 1, 1 + before + len(projection.years))


def charts_of(reports: Reports, areas: Mapping[Sex | None, Area]) -> list[Chart]:
    """The rates over time, and then along the ages, for each sex."""
    drawn = []
    for draw in (_over_time, _by_age):
        for sex, report in reports.items():
            chart = draw(report, areas[sex])
            drawn.append(
                replace(chart, title=f"{str(sex).capitalize()}s: {chart.title.lower()}") if len(reports) > 1 else chart
            )
    return drawn


def chart_for_summary(reports: Reports, areas: Mapping[Sex | None, Area]) -> Chart:
    if len(reports) == 1:
        ((sex, report),) = reports.items()
        return _over_time(report, areas[sex])
    series: list[Series] = []
    scales, colours = [], iter(charts.COLOURS)
    for sex, report in reports.items():
        youngest, oldest = int(report.projection.table.ages[0]), report.projection.last_model_age
        ages = sorted({min(max(age, youngest), oldest) for age in (report.age, report.age + _OLDER_BY)})
        own = _over_time(report, areas[sex], ages, [next(colours) for _ in ages], f"{str(sex).capitalize()},")
        series += own.series
        scales += [own.y.low, own.y.high]
    return replace(own, y=charts.log_scale("q", np.array(scales)), series=tuple(series))


def _over_time(
    report: Report, area: Area, ages: Sequence[int] = (), colours: Sequence[str] = charts.COLOURS, whose: str = "Age"
) -> Chart:
    projection, known = report.projection, len(report.fit.experience.years)
    every, years = projection.table.ages, projection.years[: known + _YEARS_AHEAD]
    ages = ages or charts.spread(every[every <= projection.last_model_age], 6)
    rates = _of_years(report, area)
    first = max(known - charts.YEARS_BACK, 0)
    fitted, future = rates.part(columns=slice(first, known)), rates.part(columns=slice(known - 1, len(years)))
    series = []
    for age, colour in zip(ages, colours, strict=False):
        row, name = 1 + age - int(every[0]), f"{whose} {age}"
        series.append(Series(name, fitted.part(0), fitted.part(row), colour))
        series.append(Series(f"{name}, projected", future.part(0), future.part(row), colour, "dashed", in_legend=False))
    scale = charts.log_scale("q", projection.table.q[np.array(ages) - every[0], first : len(years)])
    return Chart(_OVER_TIME, charts.whole_scale("Year", years[first:]), scale, tuple(series))


def _by_age(report: Report, area: Area) -> Chart:
    table, known = report.projection.table, len(report.fit.experience.years)
    years = report.projection.years[: known + _YEARS_AHEAD]
    ages, rates = area.part(slice(1, None), 0), _of_years(report, area).part(slice(1, None))
    first = max(known - charts.YEARS_BACK, 0)
    columns = sorted({first, (first + known) // 2, known - 1, (known + len(years)) // 2 - 1, len(years) - 1})
    series = tuple(
        Series(str(years[n]), ages, rates.part(columns=n), colour, "solid" if n < known else "dashed")
        for n, colour in zip(columns, charts.COLOURS, strict=False)
    )
    scale = charts.log_scale("q", table.q[:, columns])
    return Chart("Rates along the ages (dashed: projected)", charts.whole_scale("Age", table.ages), scale, series)


def _of_years(report: Report, area: Area) -> Area:
    return area.part(columns=slice(-len(report.projection.years), None))

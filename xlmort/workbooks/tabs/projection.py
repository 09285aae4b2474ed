"""The Projection tab: the closed table of q. It gives charts along the years and along the ages."""

import math
from dataclasses import replace

import numpy as np

from xlmort.jobs import tabulate
from xlmort.jobs.projection.report import Report
from xlmort.workbooks.layout import charts, house_style
from xlmort.workbooks.layout.page import Area, Chart, Series, Tab

NAME = "Projection"
_YEARS_AHEAD = 50  # in the charts
_YEARS_A_PAGE = 20
_RATE = house_style.number("0.000000")
_PROJECTED = replace(_RATE, fill=house_style.PROJECTED)


def tab(report: Report) -> tuple[Tab, list[Chart]]:
    projection, known = report.projection, len(report.fit.experience.years)
    table, years = projection.table, projection.years
    explanation = (
        f"q, the probability of dying within the year: fitted to {years[known - 1]}, then projected (shaded). "
        f"Ages above {projection.last_model_age} (grey) are extrapolated."
    )
    page = house_style.result_tab(NAME, "Projected mortality rates", report, [6, *[9] * len(years)], explanation)
    page.frozen, page.pages_wide = (house_style.HEADER_ROW + 1, 1), math.ceil(len(years) / _YEARS_A_PAGE)
    header, *body = tabulate.grid("q", table.ages, years, table.q)
    top, modelled = house_style.HEADER_ROW + 1, projection.last_model_age - int(table.ages[0]) + 1
    page.put(top - 1, 0, [header], house_style.HEADER)
    page.put(top, 0, [row[:1] for row in body], house_style.LABEL)
    for first, rows, colour in ((0, body[:modelled], _RATE.colour), (modelled, body[modelled:], "#7F7F7F")):
        page.put(top + first, 1, [row[1 : 1 + known] for row in rows], replace(_RATE, colour=colour))
        page.put(top + first, 1 + known, [row[1 + known :] for row in rows], replace(_PROJECTED, colour=colour))
    area = page.names["Projected_q"] = Area(NAME, top - 1, 0, len(body) + 1, len(header))
    page.names["Projected_ages"] = area.part(slice(1, None), 0)
    return page, [_over_time(report, area), _by_age(report, area)]


def _over_time(report: Report, area: Area) -> Chart:
    projection, known = report.projection, len(report.fit.experience.years)
    ages, years = projection.table.ages, projection.years[: known + _YEARS_AHEAD]
    shown = charts.spread(ages[ages <= projection.last_model_age], 6)
    fitted, future = area.part(columns=slice(1, known + 1)), area.part(columns=slice(known, len(years) + 1))
    series = []
    for age, colour in zip(shown, charts.COLOURS, strict=False):
        row = 1 + age - int(ages[0])
        series.append(Series(f"Age {age}", fitted.part(0), fitted.part(row), colour))
        series.append(
            Series(f"Age {age}, projected", future.part(0), future.part(row), colour, "dashed", in_legend=False)
        )
    scale = charts.log_scale("q", projection.table.q[np.array(shown) - ages[0], : len(years)])
    return Chart("Rates by age over time (dashed: projected)", charts.whole_scale("Year", years), scale, tuple(series))


def _by_age(report: Report, area: Area) -> Chart:
    table, known = report.projection.table, len(report.fit.experience.years)
    years, body = report.projection.years[: known + _YEARS_AHEAD], area.part(slice(1, None))
    columns = sorted({0, known // 2, known - 1, (known + len(years)) // 2 - 1, len(years) - 1})
    series = tuple(
        Series(
            str(years[n]), body.part(columns=0), body.part(columns=1 + n), colour, "solid" if n < known else "dashed"
        )
        for n, colour in zip(columns, charts.COLOURS, strict=False)
    )
    scale = charts.log_scale("q", table.q[:, columns])
    return Chart("Rates along the ages (dashed: projected)", charts.whole_scale("Age", table.ages), scale, series)

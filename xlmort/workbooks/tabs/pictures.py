"""The Charts tab: charts of the tabs Projection and Diagnostics, and a heat map of the yearly improvements."""

from collections.abc import Sequence
from dataclasses import replace

from xlmort.jobs.projection.improvements import heat_map_key, improvement_grid
from xlmort.jobs.projection.report import Report
from xlmort.jobs.projection.reports import Reports, subject_of
from xlmort.reading.cells import Rows
from xlmort.workbooks.layout import charts, house_style
from xlmort.workbooks.layout.page import Chart, HeatMap, Tab

NAME = "Charts"
_AGES = range(20, 101)
_YEARS_BACK, _YEARS_AHEAD = 20, 40  # from the jump-off
_STEP = 2  # between the map's ages and between its years, which keeps each cohort on a diagonal
_HEADER, _LABEL, _NUMBER = (
    replace(each, size=8) for each in (house_style.HEADER, house_style.LABEL, house_style.number("0.0"))
)


def tab(reports: Reports, drawn: Sequence[Chart]) -> Tab:
    explanation = "The rates on the tab Projection, the fit on the tab Diagnostics, and the yearly improvements."
    first, title = next(iter(reports.values())), "The projection and the fit"
    widths = [6, *[4.3] * ((_YEARS_BACK + _YEARS_AHEAD) // _STEP + 1)]
    page = house_style.result_tab(NAME, title, first, widths, explanation, about=subject_of(reports))
    page.frozen = (0, 0)
    row = charts.place(page, drawn, house_style.HEADER_ROW, 0, across=2) + 1
    if len(reports) > 1:
        page.page_breaks.append(row)
    for report in reports.values():
        row = _heat_map(page, row, report)
    return page


def _heat_map(page: Tab, row: int, report: Report) -> int:
    """Gives the first free row beneath it."""
    rows = _sampled_improvements(report)
    if len(rows[0]) < 2:
        return row
    whose = f": {report.sex}s" if report.sex else ""
    page.put(row, 0, [[f"Yearly improvements in q, in per cent{whose}"]], house_style.SECTION)
    page.put(row + 1, 0, [[heat_map_key(report.projection)]], house_style.QUIET)
    area = house_style.table(page, row + 2, 0, rows, [_LABEL, _NUMBER], _HEADER)
    page.heat_maps.append(HeatMap(area.part(slice(1, None), slice(1, None)), charts.IMPROVEMENT_COLOURS))
    page.heights |= dict.fromkeys(range(area.top, area.bottom + 1), 12)
    return area.bottom + 2


def _sampled_improvements(report: Report) -> Rows:
    header, *body = improvement_grid(report.projection)
    last_fitted = int(report.projection.years[report.fit.jump_off])
    years = range(last_fitted - _YEARS_BACK, last_fitted + _YEARS_AHEAD + 1, _STEP)
    columns = [n for n, year in enumerate(header) if n == 0 or year in years]
    adults = [each for each in body if each[0] in _AGES] or body
    return [[each[n] for n in columns] for each in (header, *adults[::_STEP])]

"""The Charts tab, which draws the tables on the tabs Projection and Diagnostics."""

from collections.abc import Sequence

from xlmort.jobs.projection.reports import Reports, subject_of
from xlmort.workbooks.layout import charts, house_style
from xlmort.workbooks.layout.page import Chart, Tab

NAME = "Charts"


def tab(reports: Reports, drawn: Sequence[Chart]) -> Tab:
    explanation = "The rates on the tab Projection, and the fit on the tab Diagnostics."
    first, title = next(iter(reports.values())), "The projection and the fit"
    page = house_style.result_tab(NAME, title, first, [12] * 13, explanation, about=subject_of(reports))
    page.frozen = (0, 0)
    charts.place(page, drawn, house_style.HEADER_ROW, 0, across=2)
    return page

"""The Charts tab, which shows the tabs Projection and Diagnostics. Their own tables fill the screen."""

from collections.abc import Sequence

from xlmort.jobs.projection.report import Report
from xlmort.workbooks.layout import charts, house_style
from xlmort.workbooks.layout.page import Chart, Tab

NAME = "Charts"


def tab(report: Report, drawn: Sequence[Chart]) -> Tab:
    explanation = "Above: the rates on the tab Projection. Below: how well the model fits, from the tab Diagnostics."
    page = house_style.result_tab(NAME, "The projection and the fit", report, [12] * 13, explanation)
    page.frozen, page.landscape, page.is_one_page = (0, 0), True, True
    charts.place(page, drawn, house_style.HEADER_ROW, 0, across=2)
    return page

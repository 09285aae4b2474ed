"""The Charts tab, which shows the tabs Projection and Diagnostics. Their own tables fill the screen."""

from collections.abc import Sequence

from xlmort.jobs.projection.reports import Reports, subject_of
from xlmort.workbooks.layout import charts, house_style
from xlmort.workbooks.layout.page import Chart, Tab

NAME = "Charts"


def tab(reports: Reports, drawn: Sequence[Chart]) -> Tab:
    explanation = "Above: the rates on the tab Projection. Below: how well the model fits, from the tab Diagnostics."
    first, title = next(iter(reports.values())), "The projection and the fit"
    page = house_style.result_tab(NAME, title, first, [12] * 13, explanation, about=subject_of(reports))
    page.frozen, page.landscape, page.is_one_page = (0, 0), len(reports) == 1, True
    charts.place(page, drawn, house_style.HEADER_ROW, 0, across=2)
    return page

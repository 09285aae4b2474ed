"""The tab List checks, with a row for each thing that looks wrong in the list of annuitants."""

from dataclasses import replace

from xlmort.jobs.portfolio.valuation import ValuedPortfolio
from xlmort.reading.cells import Rows
from xlmort.workbooks.layout import house_style
from xlmort.workbooks.layout.page import Tab

NAME, DEFINED = "List checks", "List_checks"
_WIDTHS = (20, 60, 9, 16, 48)
_MOST_IDS = 100


def tab(portfolio: ValuedPortfolio) -> Tab:
    """Return the tab. The findings with the greatest value at stake come first."""
    top, people = house_style.HEADER_ROW, portfolio.annuitants
    page = Tab(NAME, house_style.NAVY, widths=list(_WIDTHS), frozen=(top + 1, 0), is_result=True, landscape=True)
    explanation = (
        "These rows are valued as they stand. The value at stake is their value, and not the size of any error."
    )
    house_style.heading(page, NAME, explanation if portfolio.findings else "The checks found nothing that looks wrong.")
    rows: Rows = [["check", "finding", "lives", "value at stake", "ids"]]
    for finding in portfolio.findings:
        ids = finding.ids(people, _MOST_IDS)
        house_style.make_room(page, top + len(rows), finding.text, _WIDTHS[1])
        house_style.make_room(page, top + len(rows), ids, _WIDTHS[4] * 0.85)
        rows.append([finding.check, finding.text, finding.lives(people), finding.value, ids])
    text = replace(house_style.TEXT, wrap=True)
    number = replace(house_style.TEXT, number_format="#,##0", align="right")
    page.names[DEFINED] = house_style.table(
        page, top, 0, rows, [text, text, number, number, replace(text, align="center")]
    )
    return page

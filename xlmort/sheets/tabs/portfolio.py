"""The tabs Portfolio, with totals, stresses and cash flows, and Life values, with a row for each annuitant."""

from dataclasses import replace

import numpy as np

from xlmort.messages import counted, warnings_in
from xlmort.sheets.page import Chart, Scale, Series, Tab
from xlmort.sheets.portfolio import Portfolio
from xlmort.sheets.tabs import charts, look
from xlmort.sheets.terms import adjustment_words, interest_words, payment_words
from xlmort.sheets.valuations import flow_rows
from xlmort.valuation.annuity import AnnuityOptions

NAME, VALUES = "Portfolio", "Life values"
NAMES = ("Portfolio_value", "Portfolio_stresses", "Portfolio_cash_flows")
_WIDTHS = (30, 19, 19, 19, 19)
_MOST_LISTED = 50  # of the rows without a value; Life values has them all
_MONEY, _FIRST = look.number("#,##0"), replace(look.LABEL, align="left")
_ALERT = replace(look.WARNING, bold=True)


def tabs(portfolio: Portfolio) -> tuple[Tab, Tab]:
    return _overview(portfolio), _values(portfolio)


def vacated(name: str) -> Tab:
    """In place of a tab of an earlier Refresh, whose annuitants have gone."""
    page = Tab(name, look.NAVY, is_result=True, names=dict.fromkeys(NAMES if name == NAME else ("Life_values",)))
    look.heading(page, name, "This workbook has no annuitants to value. You can delete this tab.")
    return page


def subject(portfolio: Portfolio) -> str:
    terms = portfolio.options.of(AnnuityOptions)
    interest = interest_words(portfolio.options.value("interest"), terms)
    return f"Values on 1 January {portfolio.year}, at {interest}, on the {terms.basis} basis."


def _overview(portfolio: Portfolio) -> Tab:
    page = Tab(NAME, look.NAVY, widths=list(_WIDTHS), frozen=(2, 0), is_result=True)
    look.heading(page, "Portfolio valuation", subject(portfolio))
    page.put(3, 0, [["Total value"]], replace(look.SECTION, border="under"))
    total = page.put(3, 1, [[portfolio.total]], replace(look.SECTION, number_format="#,##0", border="under"))
    # A formula must not pick up a total that leaves lives out.
    page.names[NAMES[0]] = None if portfolio.caveat else total
    page.heights[3] = 20
    if portfolio.caveat:
        look.paragraph(page, 3, 2, len(_WIDTHS) - 2, portfolio.caveat, _ALERT)
    row = look.table(page, 5, 0, portfolio.totals(), [_FIRST, _MONEY]).bottom + 2
    stresses = look.table(page, row, 0, portfolio.stress_rows(), [_FIRST, _MONEY, _MONEY, look.number("+0.00%;-0.00%")])
    page.names[NAMES[1]] = stresses
    row = _unvalued(page, stresses.bottom + 2, portfolio)
    row = look.paragraphs(page, row, "Warnings", warnings_in(portfolio.notes), look.WARNING) + 1
    row = look.paragraphs(page, row, "What was assumed", _assumptions(portfolio), look.TEXT) + 1

    flows = look.table(page, row + charts.ROWS + 1, 0, flow_rows(portfolio.flows, portfolio.year), [look.LABEL, _MONEY])
    page.names[NAMES[2]] = flows
    body, years = flows.part(slice(1, None)), portfolio.year + np.arange(flows.height - 1)
    series = tuple(
        Series(name, body.part(columns=0), body.part(columns=1 + n), charts.COLOURS[n])
        for n, name in enumerate(("Expected payments", "Present value"))
    )
    chart = Chart("Cash flows by year", charts.whole_scale("Year", years), Scale("Amount", "#,##0", low=0), series)
    charts.place(page, [chart], row, 0, width=760)
    page.page_breaks = [flows.top]
    return page


def _unvalued(page: Tab, row: int, portfolio: Portfolio) -> int:
    if not portfolio.reasons:
        return row
    row = look.section(page, row, f"{counted(len(portfolio.reasons), 'row')} not valued")
    for life, reason in list(portfolio.reasons.items())[:_MOST_LISTED]:
        page.put(row, 0, [[portfolio.annuitants.ids[life]]], replace(look.WARNING, number_format="General"))
        look.paragraph(page, row, 1, len(_WIDTHS) - 1, f"{portfolio.place(life).capitalize()}: {reason}", look.WARNING)
        row += 1
    if len(portfolio.reasons) > _MOST_LISTED:
        page.put(row, 0, [[f"The tab {VALUES} has the rest."]], look.QUIET)
    return row + 1 + (len(portfolio.reasons) > _MOST_LISTED)


def _assumptions(portfolio: Portfolio) -> list[str]:
    terms, duration = portfolio.options.of(AnnuityOptions), portfolio.flows.duration
    texts = [f"Table {each.name}. {each.origin}. Fingerprint {each.fingerprint}." for each in portfolio.tables]
    texts += [f"Unless its row says otherwise, each amount is {payment_words(terms)}.", adjustment_words(terms)]
    texts += [f"The duration of the cash flows is {duration:.2f} years." if duration else ""]
    return [text for text in texts if text]


def _values(portfolio: Portfolio) -> Tab:
    rows = list(portfolio.life_rows())
    longest = max(len(str(each)) for each in portfolio.annuitants.ids)
    widths = [min(max(longest + 2, 10), 40), 9, 8, 16, 18, 80]
    page = Tab(VALUES, look.NAVY, widths=[*widths], frozen=(look.HEADER_ROW + 1, 0), is_result=True, landscape=True)
    look.heading(page, VALUES, subject(portfolio))
    if portfolio.caveat:
        page.put(2, 0, [[f"The total is {portfolio.caveat}"]], replace(look.QUIET, colour=_ALERT.colour, bold=True))
    money, left = look.number("#,##0.00"), replace(look.QUIET, align="left", colour="#000000")
    styles = [_FIRST, left, look.number("0.00"), money, money, replace(left, colour=_ALERT.colour, wrap=True)]
    area = look.table(page, look.HEADER_ROW, 0, rows, styles)
    page.names["Life_values"] = area
    for life, reason in portfolio.reasons.items():
        look.make_room(page, area.top + 1 + life, reason, widths[-1])
    return page

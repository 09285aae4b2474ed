"""The tabs Portfolio, with totals, stresses and cash flows, and Life values, with a row for each annuitant."""

from dataclasses import replace

import numpy as np

from xlmort.data.cells.dates import day_in_words
from xlmort.jobs.portfolio.capital import LEVEL, Capital, capital_of
from xlmort.jobs.portfolio.valuation import Portfolio
from xlmort.jobs.tabulate import flow_rows
from xlmort.messages import counted, warnings_in
from xlmort.valuation.annuity import AnnuityOptions
from xlmort.workbooks.layout import charts, house_style
from xlmort.workbooks.layout.page import Chart, Scale, Series, Tab
from xlmort.workbooks.layout.valuation_words import adjustment_words, interest_words, payment_words

NAME, VALUES = "Portfolio", "Life values"
NAMES = (
    "Portfolio_value",
    "Portfolio_stresses",
    "Portfolio_cash_flows",
    "Portfolio_distribution",
    "Portfolio_groups",
    "Portfolio_group_stresses",
)
_WIDTHS = (32, 15, 15, 15, 6)
_MOST_LISTED = 50  # of the rows without a value; Life values has them all
_MONEY, _FIRST = house_style.number("#,##0"), replace(house_style.LABEL, align="left")
_CHANGES = [_FIRST, _MONEY, _MONEY, house_style.number("+0.00%;-0.00%")]
_ALERT = replace(house_style.WARNING, bold=True)


def tabs(portfolio: Portfolio) -> tuple[Tab, Tab]:
    return _overview(portfolio), _values(portfolio)


def vacated(name: str) -> Tab:
    """An empty tab in place of one of an earlier Refresh, whose annuitants have gone."""
    page = Tab(name, house_style.NAVY, is_result=True, names=dict.fromkeys(NAMES if name == NAME else ("Life_values",)))
    house_style.heading(page, name, "This workbook has no annuitants to value. You can delete this tab.")
    return page


def subject(portfolio: Portfolio) -> str:
    terms = portfolio.options.peek_at(AnnuityOptions)
    interest = interest_words(portfolio.options)
    return f"Values on {day_in_words(portfolio.year)}, at {interest}, on the {terms.basis} basis."


def _overview(portfolio: Portfolio) -> Tab:
    widths = [*_WIDTHS[:-1], *[_WIDTHS[1]] * 2] if portfolio.groups else list(_WIDTHS)
    page = Tab(NAME, house_style.NAVY, widths=list(widths), frozen=(2, 0), is_result=True, names=dict.fromkeys(NAMES))
    house_style.heading(page, "Portfolio valuation", subject(portfolio))
    page.put(3, 0, [["Total value"]], replace(house_style.SECTION, border="under"))
    total = page.put(3, 1, [[portfolio.total]], replace(house_style.SECTION, number_format="#,##0", border="under"))
    # A formula must not pick up a total that leaves lives out.
    page.names[NAMES[0]] = None if portfolio.caveat else total
    page.heights[3] = 20
    if portfolio.caveat:
        house_style.paragraph(page, 3, 2, len(page.widths) - 2, portfolio.caveat, _ALERT)
    row = house_style.table(page, 5, 0, portfolio.totals(), [_FIRST, _MONEY]).bottom + 2
    stresses = house_style.table(page, row, 0, portfolio.change_rows("stress", portfolio.stresses), _CHANGES)
    page.names[NAMES[1]] = stresses
    capital = capital_of(portfolio)
    row = _unvalued(page, _capital(page, _groups(page, stresses.bottom + 2, portfolio), portfolio, capital), portfolio)
    notes = [*portfolio.notes, *capital.notes]
    row = house_style.paragraphs(page, row, "Warnings", warnings_in(notes), house_style.WARNING) + 1
    assumed = [*_assumptions(portfolio), *(note.text for note in notes if note.level == "note")]
    row = house_style.paragraphs(page, row, "What was assumed", assumed, house_style.TEXT) + 1

    spread = page.names[NAMES[3]] = house_style.table(
        page, row, 0, capital.rows(), [replace(_FIRST, number_format="0.0%"), _MONEY], house_style.TALL_HEADER
    )
    page.heights[row] = 28
    flows = house_style.table(
        page, spread.bottom + 2, 0, flow_rows(portfolio.flows, portfolio.year), [house_style.LABEL, _MONEY]
    )
    page.names[NAMES[2]] = flows
    body, years = flows.part(slice(1, None)), int(portfolio.year) + np.arange(flows.height - 1)
    series = tuple(
        Series(name, body.part(columns=0), body.part(columns=1 + n), charts.COLOURS[n])
        for n, name in enumerate(("Expected payments", "Present value"))
    )
    chart = Chart("Cash flows by year", charts.whole_scale("Year", years), Scale("Amount", "#,##0", low=0), series)
    levels = spread.part(slice(1, None))
    lines = tuple(
        Series(name.capitalize(), levels.part(columns=0), levels.part(columns=n), charts.COLOURS[n - 1])
        for n, name in enumerate(capital.totals, 1)
    )
    low, high = (
        float(each(np.array([row[1:] for row in capital.rows()[1:]], dtype=float))) for each in (np.min, np.max)
    )
    distribution = Chart(
        "Distribution of the total value",
        Scale("Percentile", "0%", 0, 1, 0.25),
        charts.around("Value", "#,##0", low, high),
        lines,
    )
    charts.place(page, [distribution, chart], 3, len(page.widths) + 1, width=480)
    page.page_breaks, page.landscape = [flows.top], True
    return page


def _groups(page: Tab, row: int, portfolio: Portfolio) -> int:
    if not portfolio.groups:
        return row
    totals = page.names[NAMES[4]] = house_style.table(page, row, 0, portfolio.group_totals(), [_FIRST, _MONEY])
    rows = portfolio.group_stresses()
    area = page.names[NAMES[5]] = house_style.table(
        page, totals.bottom + 2, 0, rows, [_FIRST, _MONEY], house_style.TALL_HEADER
    )
    page.heights[area.top] = 42
    return area.bottom + 2


def _capital(page: Tab, row: int, portfolio: Portfolio, capital: Capital) -> int:
    points = {f"{LEVEL:.1%}: {name}": capital.point(name) for name in capital.totals}
    rows = portfolio.change_rows("longevity capital", points | dict(list(portfolio.stresses.items())[:1]))
    return house_style.table(page, row, 0, rows, _CHANGES).bottom + 2


def _unvalued(page: Tab, row: int, portfolio: Portfolio) -> int:
    if not portfolio.reasons:
        return row
    row = house_style.section(page, row, f"{counted(len(portfolio.reasons), 'row')} not valued")
    for life, reason in list(portfolio.reasons.items())[:_MOST_LISTED]:
        page.put(
            row,
            0,
            [portfolio.annuitants.ids_at(np.array([life]))],
            replace(house_style.WARNING, number_format="General"),
        )
        house_style.paragraph(
            page, row, 1, len(page.widths) - 1, f"{portfolio.place(life).capitalize()}: {reason}", house_style.WARNING
        )
        row += 1
    if len(portfolio.reasons) > _MOST_LISTED:
        page.put(row, 0, [[f"The tab {VALUES} has the rest."]], house_style.QUIET)
    return row + 1 + (len(portfolio.reasons) > _MOST_LISTED)


def _assumptions(portfolio: Portfolio) -> list[str]:
    terms, duration = portfolio.options.peek_at(AnnuityOptions), portfolio.flows.duration
    texts = [f"Table {each.name}. {each.origin}. Fingerprint {each.fingerprint}." for each in portfolio.tables]
    texts += [f"Unless its row says otherwise, each amount is {payment_words(terms)}.", adjustment_words(terms)]
    texts += [each.calibration.words for each in portfolio.tables if each.calibration]
    if portfolio.valued.spouses:
        texts.append(f"Spouses' pensions are {np.nansum(portfolio.of_spouses):,.0f} of the total.")
    if (ages := portfolio.valued.retirements) is not None and (count := int(np.isfinite(ages).sum())):
        texts.append(
            f"{counted(count, 'deferred pension')} will start at the retirement age. A deferred member's spouse "
            "is paid "
            "nothing before the day on which the member reaches that age, or would have."
        )
    if portfolio.year % 1:
        texts.append("Each year of the cash flows is the twelve months from the day of the valuation in it.")
    texts += [f"The duration of the cash flows is {duration:.2f} years." if duration else ""]
    return [text for text in texts if text]


def _values(portfolio: Portfolio) -> Tab:
    rows = portfolio.life_rows()
    longest = max(len(str(each)) for each, *_ in rows)
    widths = [min(max(longest + 2, 10), 40), 9, 8, 16, 18, 80 if portfolio.reasons else 20, *[26] * (len(rows[0]) - 6)]
    page = Tab(
        VALUES,
        house_style.NAVY,
        widths=[*widths],
        frozen=(house_style.HEADER_ROW + 1, 0),
        is_result=True,
        landscape=True,
    )
    house_style.heading(page, VALUES, subject(portfolio))
    if portfolio.caveat:
        page.put(
            2, 0, [[f"The total is {portfolio.caveat}"]], replace(house_style.QUIET, colour=_ALERT.colour, bold=True)
        )
    money, left = house_style.number("#,##0.00"), replace(house_style.QUIET, align="left", colour="#000000")
    styles = [
        _FIRST,
        left,
        house_style.number("0.00"),
        money,
        money,
        replace(left, colour=_ALERT.colour, wrap=True),
        *(replace(left, align="center") if name == "group" else money for name in rows[0][6:]),
    ]
    area = house_style.table(page, house_style.HEADER_ROW, 0, rows, styles)
    page.names["Life_values"] = area
    for life, reason in portfolio.reasons.items():
        house_style.make_room(page, area.top + 1 + life, reason, widths[5])
    page.print_first_page()
    return page

"""The tabs Portfolio, with totals, stresses and cash flows, and Life values, with a row for each annuitant.

A defined name whose area is None gives #N/A in the workbook. Options are read with `peek` and `peek_at`, which do not
record them as used, since these tabs only show them.
"""

from dataclasses import replace

import numpy as np

from xlmort.jobs.portfolio import totals
from xlmort.jobs.portfolio.by_row import values_by_row
from xlmort.jobs.portfolio.capital import Capital
from xlmort.jobs.portfolio.valuation import NOT_AVAILABLE, ValuedPortfolio
from xlmort.jobs.solvency import LEVEL
from xlmort.messages import counted, warnings_in
from xlmort.options import value_kinds
from xlmort.reading.cells import Rows
from xlmort.tables.days import day_in_words
from xlmort.valuation.terms import AnnuityOptions
from xlmort.workbooks.layout import charts, house_style
from xlmort.workbooks.layout.page import Area, Chart, ChartAxis, ChartSeries, Style, Tab
from xlmort.workbooks.layout.valuation_words import (
    adjustment_words,
    inflation_words,
    interest_in_full,
    interest_words,
    payment_words,
)
from xlmort.workbooks.tabs import list_checks

NAME, VALUES = "Portfolio", "Life values"
NAMES = (
    "Portfolio_value",
    "Portfolio_stresses",
    "Portfolio_cash_flows",
    "Portfolio_distribution",
    "Portfolio_groups",
    "Portfolio_group_stresses",
    "Portfolio_by_status",
    "Portfolio_report",
)
NAMES_BY_TAB = {NAME: NAMES, list_checks.NAME: (list_checks.DEFINED,), VALUES: ("Life_values",)}
_MOST_LISTED = 50  # of the rows without a value; Life values has them all
_MONEY, _FIRST = house_style.number("#,##0"), replace(house_style.LABEL, align="left")
_CHANGES = [_FIRST, _MONEY, _MONEY, house_style.number("+0.00%;-0.00%")]
_ALERT = replace(house_style.WARNING, bold=True)


def tabs(portfolio: ValuedPortfolio, capital: Capital) -> tuple[Tab, ...]:
    return _overview_tab(portfolio, capital), list_checks.tab(portfolio), _values_tab(portfolio)


def vacated(name: str) -> Tab:
    """Return an empty tab in place of one of an earlier Refresh, whose annuitants have gone."""
    page = Tab(name, house_style.NAVY, is_result=True, names=dict.fromkeys(NAMES_BY_TAB[name]))
    house_style.heading(page, name, "This workbook has no annuitants to value. You can delete this tab.")
    return page


def subject(portfolio: ValuedPortfolio) -> str:
    """Return the line that says on which day, at what interest and on which basis the values are."""
    terms = portfolio.options.peek_at(AnnuityOptions)
    interest = interest_words(portfolio.options)
    return f"Values on {day_in_words(portfolio.year)}, at {interest}, on the {terms.basis} basis."


def _overview_tab(portfolio: ValuedPortfolio, capital: Capital) -> Tab:
    report_columns = len(portfolio.annuitants.report_labels)
    widths = [32, *[15] * max(4, report_columns + 2, len(portfolio.stressed) if portfolio.groups else 0)]
    page = Tab(NAME, house_style.NAVY, widths=[*widths], frozen=(2, 0), is_result=True, names=dict.fromkeys(NAMES))
    house_style.heading(page, "Portfolio valuation", subject(portfolio))
    page.put(3, 0, [["Total value"]], replace(house_style.SECTION, border="under"))
    # The total is None if it is not available. Its notes are dropped here, since they are further down this tab.
    total = portfolio.total.without_notes()
    total_style = replace(house_style.SECTION, number_format="#,##0", border="under")
    total_cell = page.put(3, 1, [[NOT_AVAILABLE if total is None else total]], total_style)
    page.widths[1] = max(page.widths[1], 1.3 * len(f"{total or 0:,.0f}"))
    page.names["Portfolio_value"] = None if total is None else total_cell
    page.heights[3] = 20
    if portfolio.caveat:
        house_style.paragraph(page, 3, 2, len(page.widths) - 2, portfolio.caveat, _ALERT)
    row = house_style.table(page, 5, 0, totals.by_sex(portfolio), [_FIRST, _MONEY]).bottom + 2
    row = _named_table(page, row, "Portfolio_by_status", totals.by_status(portfolio), [_FIRST, _MONEY])
    if report := totals.by_report_columns(portfolio):
        row = _named_table(page, row, "Portfolio_report", report, [*[_FIRST] * report_columns, _MONEY])
    row = _named_table(page, row, "Portfolio_stresses", portfolio.change_rows("stress", portfolio.stresses), _CHANGES)
    if portfolio.groups:
        row = _named_table(page, row, "Portfolio_groups", totals.by_group(portfolio), [_FIRST, _MONEY])
        stresses = totals.stresses_by_group(portfolio)
        row = _named_table(page, row, "Portfolio_group_stresses", stresses, [_FIRST, _MONEY], 42)
    row = _write_unvalued_rows(page, _write_capital(page, row, portfolio, capital), portfolio)
    notes = [*portfolio.notes_on_inputs, *capital.notes]  # the rows that were not valued are listed above
    if warnings_in(notes) or not portfolio.reasons:  # "None" would be untrue beneath rows that were not valued
        row = house_style.paragraphs(page, row, "Warnings", warnings_in(notes), house_style.WARNING) + 1
    assumed = [*_assumptions(portfolio), *(note.text for note in notes if note.level == "note")]
    row = house_style.paragraphs(page, row, "What was assumed", assumed, house_style.TEXT) + 1
    page.landscape = True
    if total is None:
        return page
    styles = [replace(_FIRST, number_format="0.0%"), _MONEY]
    row = _named_table(page, row, "Portfolio_distribution", capital.rows(), styles, 28)
    page.page_breaks = [row]
    house_style.table(page, row, 3, portfolio.flow_dates(), [house_style.number("d mmm yyyy")])
    _named_table(page, row, "Portfolio_cash_flows", portfolio.flow_rows(), [house_style.LABEL, _MONEY])
    charts.place(page, [_distribution_chart(page, capital), _flows_chart(page)], 3, len(page.widths) + 1, width=480)
    return page


def _named_table(page: Tab, row: int, name: str, rows: Rows, styles: list[Style], header_height: int = 0) -> int:
    """Write a table under a defined name, and return the row for what follows."""
    header = house_style.TALL_HEADER if header_height else house_style.HEADER
    area = page.names[name] = house_style.table(page, row, 0, rows, styles, header)
    if header_height:
        page.heights[row] = header_height
    return area.bottom + 2


def _body_of(page: Tab, name: str) -> Area:
    """Return the area of a named table, without its header."""
    area = page.names[name]
    assert area
    return area.part(slice(1, None))


def _flows_chart(page: Tab) -> Chart:
    body = _body_of(page, "Portfolio_cash_flows")
    years = np.array(page.cells(body.part(columns=0))).ravel()
    series = tuple(
        ChartSeries(name, body.part(columns=0), body.part(columns=1 + n), charts.COLOURS[n])
        for n, name in enumerate(("Expected payments", "Present value"))
    )
    return Chart("Cash flows by year", charts.whole_scale("Year", years), ChartAxis("Amount", "#,##0", low=0), series)


def _distribution_chart(page: Tab, capital: Capital) -> Chart:
    body = _body_of(page, "Portfolio_distribution")
    series = tuple(
        ChartSeries(name.capitalize(), body.part(columns=0), body.part(columns=n), charts.COLOURS[n - 1])
        for n, name in enumerate(capital.spreads, 1)
    )
    values = np.array(page.cells(body.part(columns=slice(1, None))), dtype=float)
    scale = charts.scale_around("Value", "#,##0", values.min(), values.max())
    return Chart("Distribution of the total value", ChartAxis("Percentile", "0%", 0, 1, 0.25), scale, series)


def _write_capital(page: Tab, row: int, portfolio: ValuedPortfolio, capital: Capital) -> int:
    """Write the longevity capital beside the standard stress, and return the row for what follows."""
    if not capital.spreads:
        return row
    points = {f"{LEVEL:.1%}: {name}": spread.point for name, spread in capital.spreads.items()}
    stress = dict(list(portfolio.stresses.items())[:1])  # the first stress is the standard one
    rows = portfolio.change_rows("longevity capital", points | stress)
    errors = ["standard error", *(spread.standard_error for spread in capital.spreads.values()), None]
    rows = [[*cells, error] for cells, error in zip(rows, errors, strict=False)]
    return house_style.table(page, row, 0, rows, [*_CHANGES, _MONEY]).bottom + 2


def _write_unvalued_rows(page: Tab, row: int, portfolio: ValuedPortfolio) -> int:
    """List the first rows that have no value, with their reasons, and return the row for what follows."""
    if not portfolio.reasons:
        return row
    unvalued = portfolio.unvalued_rows
    row = house_style.section(page, row, f"{counted(len(unvalued), 'row')} not valued")
    for pension, reason in list(unvalued.items())[:_MOST_LISTED]:
        page.put(
            row,
            0,
            [portfolio.annuitants.ids_at(np.array([pension]))],
            replace(house_style.WARNING, number_format="General"),
        )
        house_style.paragraph(
            page,
            row,
            1,
            len(page.widths) - 1,
            f"{portfolio.place(pension).capitalize()}: {reason}",
            house_style.WARNING,
        )
        row += 1
    if len(unvalued) > _MOST_LISTED:
        page.put(row, 0, [[f"The tab {VALUES} has the rest."]], house_style.QUIET)
    return row + 1 + (len(unvalued) > _MOST_LISTED)


def _assumptions(portfolio: ValuedPortfolio) -> list[str]:
    """Return sentences on the interest, the terms, the spouses and the tables of the valuation."""
    options, contracts = portfolio.options, portfolio.book.contracts
    terms, duration = options.peek_at(AnnuityOptions), portfolio.flows.duration
    texts = [f"Interest: {interest_in_full(options)}", inflation_words(contracts.inflation_curves, options)]
    texts += [f"Unless its row says otherwise, each amount is {payment_words(terms)}."]
    if adjustments := adjustment_words(terms):
        texts.append(f"{adjustments} A row's own adjustment takes the place of that.")
    if dated := int(contracts.schedules.is_dated.sum()):
        texts.append(f"The payments, guarantees and terms of {counted(dated, 'pension')} count from their start dates.")
    if portfolio.has_spouses:
        share, member = value_kinds.SHARE.text(options.peek("married")), "a member with a reversion"
        texts.append(f"Unless its row says otherwise, the chance that {member} has a spouse is {share} (married).")
    is_deferred = (contracts.schedules.start > 0) & (contracts.spouse_shares > 0)
    for rows, start in (
        (is_deferred & contracts.spouse_from_death, "from the member's death"),
        (is_deferred & ~contracts.spouse_from_death, "nothing before the day on which the member would have retired"),
    ):
        if rows.any():
            texts.append(
                f"For {counted(int(rows.sum()), 'deferred pension')}, the spouse is paid {start} (spouse_from)."
            )
    texts += [f"Table {table.name}. {table.origin}. Fingerprint {table.fingerprint}." for table in portfolio.tables]
    texts += [table.calibration.words for table in portfolio.tables if table.calibration]
    if duration and not portfolio.reasons:
        texts.append(f"The duration of the cash flows is {duration:.2f} years.")
    return [text for text in texts if text]


def _values_tab(portfolio: ValuedPortfolio) -> Tab:
    by_row = values_by_row(portfolio)
    rows = by_row.rows()
    longest = max(len(str(row[0])) for row in rows)
    # Six columns are always there, and the sixth has the reason why a row has no value. Any others follow them.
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
    for position, reason in by_row.reasons.items():
        house_style.make_room(page, area.top + 1 + position, reason, widths[5])
    page.print_first_page()
    return page

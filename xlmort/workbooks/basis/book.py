"""The whole basis workbook.

A basis is a workbook for a pricing team, whose prices are plain spreadsheet formulas. The "signed" basis is its tables,
curves and terms as they were exported. The workbook's own check says whether any has changed since.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from xlmort.jobs.bases.pricing import SignedBasis, signed_basis
from xlmort.jobs.inputs import Inputs
from xlmort.jobs.named_tables import NamedTable
from xlmort.messages import InputError, warnings_in
from xlmort.reading.cells.statements import TableOptions
from xlmort.tables.days import day_in_words
from xlmort.workbooks.basis import (
    checks,
    comparison,
    cover,
    curves,
    explain,
    january,
    people,
    products,
    quotes,
    rate_card,
    tables,
)
from xlmort.workbooks.basis.calculator import LONGEST_GUARANTEE, Market, calculator
from xlmort.workbooks.basis.comparison import PricingBasis
from xlmort.workbooks.basis.formula import IF, Formula, put
from xlmort.workbooks.basis.price import Economy
from xlmort.workbooks.basis.quote import Shared
from xlmort.workbooks.basis.steps import Steps
from xlmort.workbooks.input_tabs import DEATHS, EXPOSURES
from xlmort.workbooks.layout import house_style
from xlmort.workbooks.layout.page import Tab, WorkbookLayout
from xlmort.workbooks.tabs import data

_ALERT_ROW = house_style.HEADER_ROW - 1


def basis_book(
    inputs: Inputs, with_data: bool, earlier: PricingBasis | None = None
) -> tuple[WorkbookLayout, Sequence[NamedTable]]:
    """Return the workbook and its tables. With an `earlier` basis, it also has the tab Comparison."""
    signed, options = signed_basis(inputs), inputs.options
    named_tables = signed.tables.named
    # With strict=yes, any warning on a table raises an error here.
    options.admit(f"Table {table.name}: {text}" for table in named_tables for text in warnings_in(table.notes))
    if with_data and not inputs.has_national_data:
        raise InputError("The workbook has no deaths and exposures to include.")

    workings = _hidden_tab(
        "Workings", "Each step has a row. The years run across it.", widths=[56, *[11] * 170], frozen=(0, 1)
    )
    steps = Steps(workings, 2, 1)
    tables_tab, rate_tables = tables.tab(named_tables, steps)
    groups = people.groups(steps, signed)
    # Without a discount curve, the tab Curve gets the flat rate as its one term. The last rate holds for all terms.
    flat_curve = (signed.options.value("interest"),)
    curve_tab, curve_ranges = curves.tab({**signed.curves, "curve": signed.curves["curve"] or flat_curve})
    products_tab, product_terms = products.tab(signed)
    market = Market(
        rate_tables, curve_ranges, curves.calendar(steps, rate_tables.years_of_life + LONGEST_GUARANTEE + 2)
    )
    shared = Shared(
        product_terms, rate_tables, groups, _economy(steps, market, product_terms), curve_ranges["curve"].is_usable
    )
    live = calculator(signed, market, steps)

    quotes_tab, examples = quotes.tab(_examples(signed), shared, f"A blank date is {day_in_words(signed.year)}.")
    other_quotes = quotes.QuoteRows(
        _hidden_tab("Other quotes", "The quotes behind the tabs Explain and Rate card, and those of the check.")
    )
    explain_tab = explain.tab(examples, shared, other_quotes)
    card_tab, card_difference = rate_card.tab(signed, shared, other_quotes)
    january_tab = january.tab(signed, live, market, steps)
    status = checks.status(steps, signed, shared, market, live, examples, other_quotes, card_difference)
    cover_tab, check = cover.tab(signed, status, with_data)
    for page in (quotes_tab, products_tab, card_tab, explain_tab, live.page):
        _write_alert(page, check)
    for page in (workings, other_quotes.page):
        page.print_first_page()

    tabs = [cover_tab, quotes_tab, products_tab, card_tab, explain_tab, live.page, curve_tab]
    if earlier:
        tabs.append(comparison.tab(earlier, signed))
    tabs += [tables_tab, workings, other_quotes.page, january_tab]
    if with_data:
        reading = options.peek_at(TableOptions)
        tabs.append(data.tab(DEATHS, "deaths", inputs.deaths, reading))
        tabs.append(data.tab(EXPOSURES, "exposures", inputs.exposures, reading))
    return WorkbookLayout(tuple(tabs), {}), named_tables


def _hidden_tab(name: str, explanation: str, **layout: Any) -> Tab:
    page = Tab(name, house_style.GREY, landscape=True, is_hidden=True, **layout)
    house_style.heading(page, name, explanation)
    return page


def _economy(steps: Steps, market: Market, product_terms: products.Products) -> Economy:
    """Write the yearly factors that every quote uses."""
    steps.section("The factors of the quotes")
    year_count = market.tables.years_of_life + 1
    years = market.calendar.years[: year_count + 2]
    discounting = curves.discounting(steps, years, market.curves["curve"].spot_rate)
    return Economy(
        year_count, market.calendar, discounting, curves.inflation(steps, years, market.curves, product_terms.limits)
    )


def _write_alert(page: Tab, check: Formula) -> None:
    """Repeat a failed check beneath a tab's heading, since the tab may be read or printed alone."""
    style = replace(house_style.QUIET, colour=house_style.AMBER_TEXT, bold=True)
    put(page, _ALERT_ROW, 0, IF(check.equals(checks.PASSED), "", check), style)


def _examples(signed: SignedBasis) -> list[dict[str, Any]]:
    """Return a quote for each product, and one that has a fund."""
    has_both_sexes = len({sex for _, sex in signed.places}) > 1
    contracts: list[dict[str, Any]] = [
        {"product": products.ANNUITY, "amount": 10_000, "reversion": 0.5 if has_both_sexes else None},
        {"product": products.TERM_ASSURANCE, "amount": 10_000, "term": 10},
        {"product": products.WHOLE_LIFE, "amount": 10_000},
        {"product": products.ENDOWMENT, "amount": 10_000, "term": 20},
        {"product": products.ANNUITY, "fund": 100_000},
    ]
    lives = signed.specimen_lives(len(contracts))
    return [{"id": f"Example {n + 1}", **lives[n], **contract} for n, contract in enumerate(contracts)]

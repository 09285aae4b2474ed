"""The whole basis workbook."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from xlmort.jobs.bases.pricing import Signed, signed_basis
from xlmort.jobs.inputs import Inputs
from xlmort.jobs.named_tables import NamedTable
from xlmort.jobs.projection.report import annuity_ages_among
from xlmort.messages import InputError, warnings_in
from xlmort.options import OPTIONS, Options
from xlmort.reading.cells.statements import TableOptions
from xlmort.tables.days import day_in_words
from xlmort.workbooks.basis import checks, comparison, cover, dated, grid, quotes, survivors, two_lives
from xlmort.workbooks.basis.calculator import CHECK_ROW, calculator
from xlmort.workbooks.basis.case import INPUTS, Tables
from xlmort.workbooks.basis.comparison import Earlier
from xlmort.workbooks.basis.factors import INFLATION, factors_of
from xlmort.workbooks.basis.formula import Term, put, span
from xlmort.workbooks.basis.price_checks import PriceChecks
from xlmort.workbooks.basis.quote import PRODUCTS, Surroundings
from xlmort.workbooks.basis.steps import Steps, across
from xlmort.workbooks.input_tabs import DEATHS, EXPOSURES
from xlmort.workbooks.layout import house_style
from xlmort.workbooks.layout.page import Area, Book, Tab
from xlmort.workbooks.layout.valuation_words import interest_words
from xlmort.workbooks.tabs import data

_MOST_TABLES = 29  # which every version of CHOOSE can take
_YEARS_A_PAGE = 20
_SHARED_BY_QUOTES = ("escalation_floor", "escalation_cap", "initial_expense", "premium_expense", "spouse_gap")


def basis_book(inputs: Inputs, with_data: bool, earlier: Earlier | None = None) -> tuple[Book, Sequence[NamedTable]]:
    signed, options = signed_basis(inputs), inputs.options
    named = signed.tables.named
    options.admit(f"Table {table.name}: {text}" for table in named for text in warnings_in(table.notes))
    if len(named) > _MOST_TABLES:
        raise InputError(f"There are {len(named)} tables, and a basis holds at most {_MOST_TABLES}.")
    if with_data and not inputs.has_national_data:
        raise InputError("The workbook has no deaths and exposures to include.")
    table_tabs, areas = zip(*(_table_tab(n, table) for n, table in enumerate(named, 1)), strict=True)
    checks_tab = checks.start()
    tables, table_verdicts = checks.list_tables(checks_tab, named, areas)
    first = _first_case(signed)
    curve_tab, curves = two_lives.curve_tab({**signed.curves, "curve": signed.curves["curve"] or (first["interest"],)})
    live = calculator(first, [table.name for table in named], tables, curves)

    subject = f"Quotes are on {day_in_words(signed.year)}, at {interest_words(options)}."
    quotes_tab, own = quotes.start(
        {**first, **{key: options.value(key) for key in ("married", "premium_term")}}, subject
    )
    quote_tabs, around = _surroundings(signed, first, own, tables, curves)
    rows = quotes.finish(quotes_tab, _examples(signed), around)

    check_workings, case_verdicts = checks.compare(checks_tab, named, tables, first, live, curves["curve"])
    price_checks = PriceChecks(checks_tab, signed)
    price_checks.calculator(live, first, tables, curves)
    price_checks.quotes(around, rows, curves)
    live.page.put(CHECK_ROW, 0, [["Check"]], house_style.QUIET)
    overall = checks.overall(table_verdicts, *case_verdicts, price_checks.verdicts)
    check = put(live.page, CHECK_ROW, 1, overall, house_style.QUIET, "Check")

    rates = sorted({*options.value("annuity_interest"), first["interest"]})
    ages = _grid_ages(options, named[0])
    rate_grid, grid_workings = grid.tabs(live.case, live.chosen, live.worked, live.is_valid, ages, rates)
    for long in (grid_workings, check_workings):
        long.print_first_page()
    tabs = [cover.tab(signed, check, with_data), cover.guide_tab(), live.page, quotes_tab, curve_tab, rate_grid]
    if earlier:
        tabs.append(comparison.tab(earlier, signed))
    tabs += [cover.sources_tab(named), *live.workings, *table_tabs, *quote_tabs]
    tabs += [checks_tab, grid_workings, check_workings, price_checks.of_prices, price_checks.of_quotes]
    if with_data:
        reading = options.peek_at(TableOptions)
        tabs.append(data.tab(DEATHS, "deaths", inputs.deaths, reading))
        tabs.append(data.tab(EXPOSURES, "exposures", inputs.exposures, reading))
    return Book(tuple(tabs), {}), named


def _first_case(signed: Signed) -> dict[str, Any]:
    """The Calculator's inputs, as the basis has them."""
    options, day = signed.options, signed.day
    case = {each.key: options.value(each.key) for each in (*INPUTS, *dated.INPUTS) if each.key in OPTIONS}
    case |= {key: INFLATION for key in ("escalation", "revaluation") if isinstance(getattr(signed.terms, key), tuple)}
    case |= {
        "table": signed.tables.named[0].name,
        "age": signed.age,
        "year": day.year,
        "month": day.month,
        "day": day.day,
    }
    return case | two_lives.first_case(case, signed.tables.named, options)


def _surroundings(
    signed: Signed,
    first: Mapping[str, Any],
    own: dict[str, Term],
    tables: Tables,
    curves: Mapping[str, two_lives.Curve],
) -> tuple[list[Tab], Surroundings]:
    """The tabs that every quote reads."""
    years = tables.years_of_life + 2
    basis = replace(signed.basis, age_rating=0)  # which each quote has for itself
    survivors_tab, found = survivors.tab(signed.tables.named, signed.year, basis, years)
    page = Tab("Quote factors", house_style.GREY, widths=[40, *[14] * (years + 2)], landscape=True, frozen=(0, 1))
    house_style.heading(
        page, "What the quotes share", "The basis's date and terms, its tables, and its yearly factors."
    )
    steps = Steps(page, house_style.HEADER_ROW, 1)
    own = dict(own)
    for key in ("year", "month", "day"):
        own[key] = steps.one(f"Effective date: {key}", first[key], "0").fixed
    own["part"] = steps.one("Share of the year that has passed", dated.part_of_year(own)).fixed
    own |= {key: steps.one(key, signed.options.value(key), "General").fixed for key in _SHARED_BY_QUOTES}
    own["curve"] = steps.one("The discount curve", curves["curve"].verdict, "General").fixed
    first_rows = across(steps.each("Each table's first row on Survivors", found.first_rows, "0"), is_fixed=True)
    factors = factors_of(steps, years, curves, own["escalation_floor"], own["escalation_cap"])
    page.put(steps.row + 1, 0, [["group and sex", "table"]], house_style.LEFT_HEADER)
    keys, numbers = [], []
    for row, ((group, sex), place) in enumerate(signed.places.items(), steps.row + 2):
        keys.append(put(page, row, 0, f"{group}|{sex}", house_style.TEXT))
        numbers.append(put(page, row, 1, place + 1, house_style.TEXT))
    page.print_first_page()
    around = Surroundings(own, tables, span(keys), span(numbers), first_rows, found.cells, factors, years)
    return [survivors_tab, page], around


def _examples(signed: Signed) -> list[dict[str, Any]]:
    terms: list[dict[str, Any]] = [{"reversion": 0.5} if len({sex for _, sex in signed.places}) > 1 else {}]
    terms += [{"term": 10, "deferred": 0}, {"deferred": 0}, {"term": 20, "deferred": 0}]
    examples = zip(signed.specimen_lives(len(PRODUCTS)), PRODUCTS, terms, strict=True)
    return [
        {**life, "id": f"Example {n}", "product": product, "amount": 10_000, **own}
        for n, (life, product, own) in enumerate(examples, 1)
    ]


def _grid_ages(options: Options, first: NamedTable) -> list[int]:
    if first.report and not first.made_of:
        return [int(age) for age in first.report.annuity_ages]
    return [int(age) for age in annuity_ages_among(first.table.ages, options, "the first table has")]


def _table_tab(number: int, named: NamedTable) -> tuple[Tab, Area]:
    """A rate table's tab, and the area of its rates."""
    table = named.table.whole()
    if table.select_warning:
        raise InputError(table.select_warning)
    # A select table's ultimate rates may start after its select ones.
    is_blank = np.isnan(table.q) & (True if table.select is None else np.logical_or.accumulate(np.isfinite(table.q)))
    if is_blank.any():
        row, _ = np.argwhere(is_blank)[0]
        raise InputError(
            f"The table {named.name} has a blank at age {table.ages[row]}, which formulas would take for 0."
        )
    if np.any(table.q[-1] != 1):
        raise InputError(f"The table {named.name} stops at age {table.ages[-1]} with q below 1. Set closure and omega.")
    rows = checks.cells_of(table)
    width = len(rows[0]) - 1
    page = Tab(
        f"Table {number}",
        house_style.NAVY,
        widths=[6, *[9] * width] if table.select is None else [12] * (width + 1),
        frozen=(house_style.HEADER_ROW + 1, 1),
    )
    page.pages_wide = math.ceil(width / _YEARS_A_PAGE)
    house_style.heading(
        page, f"Table {number}: {named.name}", "q, the probability of dying within the year.", f"{named.origin}."
    )
    area = house_style.table(page, house_style.HEADER_ROW, 0, rows, [house_style.LABEL, house_style.number("0.000000")])
    body = page.names[f"Rates_{number}"] = area.part(slice(1, None), slice(1, None))
    return page, body

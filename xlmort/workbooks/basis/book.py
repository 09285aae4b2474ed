"""The whole basis workbook, and its Calculator and table tabs."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from xlmort.data.cells.statements import TableOptions
from xlmort.jobs.bases.tables import tables_to_value
from xlmort.jobs.inputs import Inputs
from xlmort.jobs.named_tables import NamedTable, valuation_year
from xlmort.jobs.projection.report import annuity_ages_among
from xlmort.jobs.valuing import valuation_age
from xlmort.messages import InputError, Note, warnings_in
from xlmort.options import OPTIONS, Options
from xlmort.workbooks.basis import checks, cover, grid, two_lives
from xlmort.workbooks.basis.case import INPUTS, OK, Case, Tables, verdicts
from xlmort.workbooks.basis.formula import AND, COUNTIF, IF, Term, put, span
from xlmort.workbooks.basis.workings import WIDTHS, Worked, Writer, describe_table, work_out
from xlmort.workbooks.input_tabs import DEATHS, EXPOSURES
from xlmort.workbooks.layout import charts, house_style
from xlmort.workbooks.layout.page import Area, Book, Chart, Scale, Series, Tab
from xlmort.workbooks.tabs import data

_MOST_TABLES = 29  # which every version of CHOOSE can take
_YEARS_A_PAGE = 20
_RESULT = replace(house_style.SECTION, size=14, number_format="0.000000", align="left")


def basis_book(inputs: Inputs, with_data: bool) -> tuple[Book, Sequence[NamedTable]]:
    named = _tables(inputs)
    inputs.options.admit(f"Table {each.name}: {text}" for each in named for text in warnings_in(each.notes))
    if len(named) > _MOST_TABLES:
        raise InputError(f"There are {len(named)} tables, and a basis holds at most {_MOST_TABLES}.")
    if with_data and not inputs.deaths.rows:
        raise InputError("The workbook has no deaths and exposures to include.")
    pages, areas = zip(*(_table_tab(n, each) for n, each in enumerate(named, 1)), strict=True)
    checks_tab = checks.start()
    tables, table_verdicts = checks.list_tables(checks_tab, named, areas)
    first = _first_case(inputs, named)

    page = Tab("Calculator", house_style.AMBER, widths=[30, 16, 46])
    house_style.heading(
        page,
        "Annuity calculator",
        "Change the shaded cells. Values are for 1 a year. The first is on one life, at flat interest.",
    )
    top = house_style.section(page, house_style.HEADER_ROW + 3, "Inputs")
    more = house_style.section(page, top + len(INPUTS) + 1, "A second life, and a yield curve")
    first |= two_lives.first_case(first, named, inputs.options)
    case = {}
    for row, each in (*enumerate(INPUTS, top), *enumerate(two_lives.INPUTS, more)):
        page.put(row, 0, [[each.label]], house_style.TEXT)
        style = replace(house_style.INPUT, number_format=each.number_format)
        cell = case[each.key] = put(page, row, 1, first[each.key], style, each.name)
        page.offer(cell.area, tuple(table.name for table in named) if each.key.startswith("table") else each.choices)

    workings = Tab("Workings", house_style.GREY, widths=list(WIDTHS), landscape=True)
    house_style.heading(
        workings, "Workings", "The Calculator's annuity, year by year. The tab Guide has the conventions."
    )
    chosen = describe_table(workings, house_style.HEADER_ROW, case, tables)
    found = verdicts(case, chosen)
    shown = [
        put(page, row, 2, found[each.key], replace(house_style.TEXT, colour=house_style.AMBER_TEXT))
        for row, each in enumerate(INPUTS, top)
    ]
    if faults := [f"{each.key}: {cell.value}" for each, cell in zip(INPUTS, shown, strict=True) if cell.value != OK]:
        raise InputError(f"The basis' calculator cannot start from these settings. {' '.join(faults)}")
    workings.put(house_style.HEADER_ROW, 0, [["All inputs in range"]], house_style.TEXT)
    in_range = IF(COUNTIF(span(shown), OK).equals(len(shown)), 1, 0)
    is_valid = put(workings, house_style.HEADER_ROW, 1, in_range, house_style.number("0"), "Inputs_ok")
    worked = work_out(Writer(workings, is_valid), house_style.HEADER_ROW, case, chosen)

    given_curve = inputs.options.value("curve") or ()
    curve_tab, curve = two_lives.curve_tab(given_curve or [first["interest"]])
    pair_workings, pair = _second_value(page, more, case, tables, worked, curve, is_valid)
    live = checks.Live(case, worked.value, is_valid, *pair, curve)
    check_workings, case_verdicts = checks.compare(checks_tab, named, tables, first, live)
    page.put(house_style.HEADER_ROW - 1, 0, [["Value of the annuity"]], house_style.SECTION)
    page.heights[house_style.HEADER_ROW - 1] = 22
    put(
        page,
        house_style.HEADER_ROW - 1,
        1,
        IF(is_valid, worked.value, "No value: mend the inputs below."),
        _RESULT,
        "Annuity_value",
    )
    page.put(house_style.HEADER_ROW + 1, 0, [["Check"]], house_style.QUIET)
    check = put(
        page, house_style.HEADER_ROW + 1, 1, checks.overall(table_verdicts, *case_verdicts), house_style.QUIET, "Check"
    )
    charts.place(page, [_chart(worked)], top - 1, 4, width=480)
    page.landscape = True

    rates = sorted({*inputs.options.value("annuity_interest"), first["interest"]})
    rate_grid, grid_workings = grid.tabs(case, chosen, worked, is_valid, _grid_ages(inputs.options, named[0]), rates)
    for long in (pair_workings, grid_workings, check_workings):
        long.print_first_page()
    reading = inputs.options.peek_at(TableOptions)
    sources = ((DEATHS, "deaths", inputs.deaths), (EXPOSURES, "exposures", inputs.exposures)) if with_data else ()
    tabs = (
        *(cover.tab(named, inputs.options, check, with_data), cover.guide_tab(), page, curve_tab, rate_grid),
        *(workings, pair_workings, *pages, checks_tab, grid_workings, check_workings),
        *(data.tab(*source, reading) for source in sources),  # type: ignore[arg-type]
    )
    return Book(tabs, {}), named


def _tables(inputs: Inputs) -> list[NamedTable]:
    """The first one carries the warnings that are about them all."""
    found, options = tables_to_value(inputs), inputs.options
    if faults := [text for text in (found.of_groups or {}).values() if isinstance(text, str)]:
        raise InputError(faults[0])
    texts = (
        ["The Calculator values on 1 January, so valuation_date gives it only the year."]
        if (options.valued_at or 0) % 1
        else []
    )
    if options.peek("revaluation") and options.peek("deferred"):
        texts.append("The Calculator has no revaluation, so that setting has no effect on it.")
    first, *rest = found.named
    return [
        replace(first, notes=(*found.notes, *(Note("warning", "basis", text) for text in texts), *first.notes)),
        *rest,
    ]


def _second_value(
    page: Tab, top: int, case: Case, tables: Tables, worked: Worked, curve: two_lives.Curve, is_valid: Term
) -> tuple[Tab, tuple[Term, Term]]:
    """The second life's workings, which start in the row `top`; and its value, and whether its inputs are in range."""
    sheet = Tab("Two lives", house_style.GREY, widths=list(two_lives.COLUMNS), landscape=True)
    house_style.heading(sheet, "Workings for two lives", "The second life's survivors, and both lives' payments.")
    chosen = describe_table(sheet, house_style.HEADER_ROW, two_lives.second(case), tables)
    found, style = (
        two_lives.input_verdicts(case, chosen, curve),
        replace(house_style.TEXT, colour=house_style.AMBER_TEXT),
    )
    shown = [put(page, row, 2, found[each.key], style) for row, each in enumerate(two_lives.INPUTS, top)]
    sheet.put(house_style.HEADER_ROW, 0, [["All inputs in range"]], house_style.TEXT)
    in_range = IF(AND(is_valid, COUNTIF(span(shown), OK).equals(len(shown))), 1, 0)
    are_valid = put(sheet, house_style.HEADER_ROW, 1, in_range, house_style.number("0")).fixed
    value, _ = two_lives.work_out(Writer(sheet, are_valid), house_style.HEADER_ROW, case, chosen, worked, curve)
    row = top + len(shown) + 1
    page.put(row, 0, [["Value with the reversion"]], house_style.SECTION)
    page.heights[row] = 22
    shown_value = put(page, row, 1, IF(are_valid, value, "No value: mend the inputs above."), _RESULT, "Joint_value")
    return sheet, (shown_value, are_valid)


def _first_case(inputs: Inputs, named: Sequence[NamedTable]) -> dict[str, Any]:
    options, report = inputs.options, None if named[0].made_of else named[0].report
    return {each.key: options.value(each.key) for each in INPUTS if each.key in OPTIONS} | {
        "table": named[0].name,
        "age": report.age if report else valuation_age(named[0].table.ages, options),
        "year": int(valuation_year(options, named)),
    }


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


def _chart(worked: Worked) -> Chart:
    years, payments = (replace(cells[0].area, height=len(cells)) for cells in (worked.years, worked.payments))
    series = (Series("Expected payments", years, payments, charts.COLOURS[0]),)
    return Chart(
        "Expected payments by year",
        Scale("Years from now", "0", 0, 10 * (years.height // 10 - 2)),
        Scale("For 1 a year", "0.0", low=0),
        series,
    )

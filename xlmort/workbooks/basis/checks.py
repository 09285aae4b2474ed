"""The Checks tab: the calculator's formulas against xlmort's own values, and the tables against their sums."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from xlmort.jobs import tabulate
from xlmort.jobs.named_tables import NamedTable
from xlmort.messages import InputError
from xlmort.options import names_in
from xlmort.reading.cells import Rows
from xlmort.tables.limits import FIRST_YEAR, LAST_YEAR
from xlmort.tables.rates import RateTable
from xlmort.valuation.books import measure_each
from xlmort.valuation.products import Cases, annuity_value, joint_annuities
from xlmort.valuation.survival import follow
from xlmort.valuation.terms import AnnuityOptions, JointOptions
from xlmort.workbooks.basis import two_lives
from xlmort.workbooks.basis.calculator import Calculator
from xlmort.workbooks.basis.case import INPUTS, OK, Input, Tables
from xlmort.workbooks.basis.formula import ABS, COUNTIF, IF, IFERROR, SUM, Operand, Placed, Term, put, span, term
from xlmort.workbooks.basis.workings import Writer, describe_table, work_out
from xlmort.workbooks.layout import house_style
from xlmort.workbooks.layout.page import Area, Tab

TOLERANCE = 1e-9
_FAILED = "DIFFERS"
VALUE = house_style.number("0.000000000")
_CURVE = (0.01, 0.018, 0.024, 0.027, 0.029, 0.031, 0.03)
_PLAIN = {"timing": "advance", "frequency": 1, "deferred": 0, "term": None, "guarantee": 0, "escalation": 0.0}
_UNADJUSTED = {"percentage": 1.0, "age_rating": 0, "extra_improvement": 0.0}
# Each stored case: years older than the calculator's first age, and what differs from a plain annuity.
_CASES: tuple[tuple[float, dict[str, Any]], ...] = (
    (0, {}),
    (10.75, {"frequency": 12, "term": 15, "age_rating": 1, "basis": "period", "interest": 0.06}),
    (0.4, {"timing": "arrears", "frequency": 12, "guarantee": 10, "escalation": 0.03}),
    (1, {"frequency": 4, "deferred": 5, "percentage": 0.8, "extra_improvement": 0.005, "interest": 0.02}),
)


def cells_of(table: RateTable) -> Rows:
    """A table with its labels. Where a select table has no rate it has a text, which no formula takes for 0."""
    if table.select is None:
        return tabulate.rate_grid(table)
    rows = tabulate.select_rows(table)
    rows[-1][1:] = [1.0] * (len(rows[-1]) - 1)
    return [["none" if cell is None else cell for cell in row] for row in rows]


def start() -> Tab:
    page = Tab("Checks", house_style.GREY, widths=[36, *[15] * 10], landscape=True)
    house_style.heading(
        page, "Checks", f"Two values agree if they are within {TOLERANCE:g}. The tab Check workings has the sums."
    )
    return page


def list_tables(page: Tab, tables: Sequence[NamedTable], areas: Sequence[Area]) -> tuple[Tables, list[Placed]]:
    """The tables' limits, which the calculator reads, and a verdict on each table's rates."""
    top, rates, columns, verdicts = house_style.HEADER_ROW, [], [], []
    titles = ["table", "number", "first age", "last age", "first year", "last year", "columns", "select"]
    page.put(top, 0, [[*titles, "sum now", "sum as written", "verdict"]], house_style.HEADER)
    for n, (each, area) in enumerate(zip(tables, areas, strict=True), 1):
        ages, years = each.table.ages, (FIRST_YEAR, LAST_YEAR) if each.table.years is None else each.table.years
        facts: list[str | int] = [
            each.name,
            n,
            *map(int, (ages[0], ages[-1], years[0], years[-1], area.width, each.table.select is not None)),
        ]
        columns.append([put(page, top + n, c, fact, house_style.number("0")) for c, fact in enumerate(facts)])
        rates.append(Term(f"Rates_{n}", np.array(cells_of(each.table), dtype=object)[1:, 1:]))
        now = put(page, top + n, len(titles), SUM(rates[-1]), VALUE)
        verdicts.append(
            verdict(page, top + n, len(titles) + 2, now, put(page, top + n, len(titles) + 1, now.value, VALUE))
        )
    longest = max(len(each.table.ages) for each in tables)
    names, numbers, first_ages, last_ages, first_years, last_years, widths, select = map(
        span, zip(*columns, strict=True)
    )
    return Tables(
        names, numbers, first_ages, last_ages, first_years, last_years, widths, select, rates, longest
    ), verdicts


def compare(
    page: Tab,
    named: Sequence[NamedTable],
    tables: Tables,
    first: Mapping[str, Any],
    live: Calculator,
    live_curve: two_lives.Curve,
) -> tuple[Tab, list[list[Placed]]]:
    """Copies of the workings, for each stored case and for the calculator's own inputs; and the verdicts on one life
    and on two."""
    sheet = Tab("Check workings", house_style.GREY, widths=list(two_lives.COLUMNS), landscape=True)
    house_style.heading(sheet, "Workings of the checks", "The calculator's formulas again, once for each check.")
    top, row = house_style.HEADER_ROW + len(named) + 2, house_style.HEADER_ROW
    results = ["By these formulas", "By xlmort, or the Calculator", "Verdict"]
    labels = [*(each.label for each in INPUTS), *results, *(each.label for each in two_lives.INPUTS), *results]
    page.put(top + 1, 0, [[label] for label in labels], house_style.TEXT)
    middle, stored = top + 1 + len(INPUTS) + len(results), list(_stored_cases(named, first))
    page.put(top, 0, [["case", *range(1, len(stored) + 1), "Calculator"]], house_style.HEADER)
    page.put(top + len(labels) + 2, 0, [["Spot rates of the stored cases"]], house_style.TEXT)
    rates = [put(page, top + len(labels) + 2, n, rate, house_style.number("0.00%")) for n, rate in enumerate(_CURVE, 1)]
    stored_curve = two_lives.Curve(span(rates), term(len(rates)), term(OK))

    def inputs_at(at: int, column: int, which: Sequence[Input], values: Mapping[str, Any]) -> dict[str, Term]:
        styles = (house_style.number(each.number_format.replace("@", "General")) for each in which)
        pairs = enumerate(zip(which, styles, strict=True), at)
        return {each.key: put(page, r, column, values[each.key], style).fixed for r, (each, style) in pairs}

    def judged(at: int, column: int, found: Term, wanted: Operand, only_if: Term | None) -> Placed:
        found = IF(only_if, found, "") if only_if else found
        return verdict(
            page,
            at + 2,
            column,
            put(page, at, column, found, VALUE),
            put(page, at + 1, column, wanted, VALUE),
            only_if,
        )

    single, joint = [], []
    for column, (inputs, expected) in enumerate([*stored, (first, 0.0)], 1):
        is_live = column > len(stored)
        case = live.case if is_live else inputs_at(top + 1, column, INPUTS, inputs)
        house_style.section(sheet, row, "The Calculator's inputs" if is_live else f"Case {column}")
        valid = live.is_valid if is_live else None
        worked = work_out(Writer(sheet, valid), row + 1, case, describe_table(sheet, row + 1, case, tables))
        single.append(
            judged(
                middle - len(results),
                column,
                worked.value,
                Term("Annuity_value", live.worked.value.value) if is_live else expected,
                valid,
            )
        )
        row = worked.bottom + 2
        if column >= len(stored):  # the last stored case, and the live one, also have two lives
            pair, wanted = (inputs, 0.0) if is_live else _with_second_life(inputs, named)
            case = live.case if is_live else {**case, **inputs_at(middle, column, two_lives.INPUTS, pair)}
            valid, curve = (live.is_joint_valid, live_curve) if is_live else (None, stored_curve)
            house_style.section(sheet, row, "Its second life")
            chosen = describe_table(sheet, row + 1, two_lives.second(case), tables)
            value, row = two_lives.work_out(Writer(sheet, valid), row + 1, case, chosen, worked, curve)
            joint.append(
                judged(middle + len(two_lives.INPUTS), column, value, live.joint_value if is_live else wanted, valid)
            )
            row += 2
        sheet.page_breaks.append(row)
    return sheet, [single, joint]


def overall(*groups: Sequence[Placed]) -> Term:
    passed, *others = (COUNTIF(span(group), OK) for group in groups)
    for other in others:
        passed += other
    return IF(passed.equals(sum(map(len, groups))), "OK: the formulas agree with xlmort", "FAILED: see the tab Checks")


def verdict(page: Tab, row: int, column: int, a: Term, b: Term, only_if: Term | None = None) -> Placed:
    found = IFERROR(IF(ABS(a - b) <= TOLERANCE, OK, _FAILED), _FAILED)
    return put(
        page,
        row,
        column,
        IF(only_if, found, OK) if only_if else found,
        replace(house_style.number("General"), bold=True),
    )


def _stored_cases(named: Sequence[NamedTable], first: Mapping[str, Any]) -> Iterator[tuple[Mapping[str, Any], float]]:
    for n in range(max(len(_CASES), len(named))):
        (older, changes), table = _CASES[n % len(_CASES)], named[n % len(named)].table
        case = {**first, **_PLAIN, **_UNADJUSTED, "table": named[n % len(named)].name, **changes}
        age = int(first["age"]) + first["age_rating"] + older
        case["age"] = float(np.clip(age, table.ages[0], table.ages[-1] - case["age_rating"]))
        try:
            yield case, _value(table, case)
        except InputError:  # an age at which a select table selects no lives
            yield case | {"since_selection": "ultimate"}, _value(table, case | {"since_selection": "ultimate"})


def _terms(case: Mapping[str, Any]) -> JointOptions:
    return JointOptions(**{each.key: case[each.key] for each in INPUTS if each.key in names_in(AnnuityOptions)})


def _value(table: RateTable, case: Mapping[str, Any]) -> float:
    return annuity_value(table, case["age"], case["year"], case["interest"], _terms(case))


def _with_second_life(case: Mapping[str, Any], named: Sequence[NamedTable]) -> tuple[dict[str, Any], float]:
    """A case with a second life, on the first table if that has its rates, and otherwise on the first life's own table
    and at its age.
    """
    tables, terms = {each.name: each.table for each in named}, replace(_terms(case), reversion=0.6, curve=_CURVE)
    first = Cases.of(tables[case["table"]], case["age"], case["year"], None)
    pair = {"reversion": terms.reversion, "table2": named[0].name, "age2": case["age"] - 2.3, "discounting": "curve"}
    try:
        follow(named[0].table, pair["age2"], case["year"], terms)
    except InputError:
        pair |= {"table2": case["table"], "age2": case["age"]}
    couple = first.with_second_life(tables[pair["table2"]], pair["age2"])
    return pair, float(measure_each(joint_annuities(couple, terms))[0])

"""A portfolio's totals, split in several ways. Each counts lives, so a member with three pensions counts once."""

from collections.abc import Iterator

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.jobs import tabulate
from xlmort.jobs.portfolio.valuation import NOT_AVAILABLE, Portfolio
from xlmort.reading.cells import Cell, Rows
from xlmort.tables.limits import SEXES
from xlmort.valuation.columns import distinct_rows

_NUMBERS = ["lives", "amount a year", "value"]
_BLANK = "blank"  # as a label of the report


def _numbers(
    portfolio: Portfolio, pensions: Mask | Ints, amounts: Floats | None = None, values: Floats | None = None
) -> list[Cell]:
    """Return some pensions' lives, amount and value. There is no sum while any row lacks a value, as it may belong."""
    people = portfolio.annuitants
    if portfolio.reasons:
        return [people.count_lives(pensions), NOT_AVAILABLE, NOT_AVAILABLE]
    amounts, values = people.amounts if amounts is None else amounts, portfolio.values if values is None else values
    return [people.count_lives(pensions), float(amounts[pensions].sum()), float(values[pensions].sum())]


def by_sex(portfolio: Portfolio) -> Rows:
    sexes = portfolio.annuitants.sexes
    parts: dict[str, Mask] = {sex: sexes == position for position, sex in enumerate(SEXES[:2]) if position in sexes}
    parts["total, incomplete" if portfolio.reasons else "total"] = np.ones(len(sexes), dtype=bool)
    return tabulate.headed(["", *_NUMBERS], ([name, *_numbers(portfolio, part)] for name, part in parts.items()))


def by_status(portfolio: Portfolio) -> Rows:
    """Return the totals of pensioners, deferred members and their spouses. A widow who is paid is a pensioner."""
    contracts, amounts = portfolio.policies.contracts, portfolio.annuitants.amounts
    of_members, is_deferred = portfolio.values - portfolio.of_spouses, contracts.schedules.start > 0
    shares = contracts.spouse_shares
    rows: Rows = [
        ["pensioners", *_numbers(portfolio, ~is_deferred, amounts, of_members)],
        ["deferred members", *_numbers(portfolio, is_deferred, amounts, of_members)],
        ["their spouses", *_numbers(portfolio, shares > 0, amounts * shares, portfolio.of_spouses)],
    ]
    return tabulate.headed(["status", *_NUMBERS], rows)


def by_group(portfolio: Portfolio) -> Rows:
    """Return the totals of each group of Bases. A spouse's pension counts in the member's group."""
    valued, tables = np.flatnonzero(np.isfinite(portfolio.values)), portfolio.book.contracts.members.tables
    rows: Rows = [
        [name, *_numbers(portfolio, valued[np.isin(tables, places)])] for name, places in portfolio.groups.items()
    ]
    return tabulate.headed(["group", *_NUMBERS], rows)


def stresses_by_group(portfolio: Portfolio) -> Rows:
    rows: Rows = []
    for name, places in portfolio.groups.items():
        totals = [float(by_table[places].sum()) for by_table in portfolio.stressed.values()]
        rows.append([name, *(NOT_AVAILABLE if np.isnan(total) else total for total in totals)])
    return tabulate.headed(["group", *portfolio.stressed], rows)


def by_report_columns(portfolio: Portfolio) -> Rows:
    """Return the totals for each set of labels in the columns of report_by, and then for all. It may have no rows."""
    headings = list(portfolio.annuitants.report_labels)
    if not headings:
        return []
    rows: Rows = [[*labels, *_numbers(portfolio, pensions)] for labels, pensions in _parts_of_report(portfolio)]
    rows.sort(key=lambda row: [str(label).casefold() for label in row[: len(headings)]])
    total = ["total", *[None] * (len(headings) - 1), *_numbers(portfolio, np.arange(len(portfolio.values)))]
    return [[*headings, *_NUMBERS], *rows, total]


def _parts_of_report(portfolio: Portfolio) -> Iterator[tuple[list[str], Ints]]:
    columns = portfolio.annuitants.report_labels.values()
    examples, kinds = distinct_rows([labels.places for labels in columns])
    pensions_by_kind = np.split(np.argsort(kinds, kind="stable"), np.bincount(kinds).cumsum()[:-1])
    for example, pensions in zip(examples.tolist(), pensions_by_kind, strict=True):
        yield [labels.names[labels.places[example]] or _BLANK for labels in columns], pensions

"""A portfolio's totals, split in several ways. Each counts lives, so a member with three pensions counts once.

A pension is a row of the list, or one tranche of a row. `portfolio.reasons` says why any pension has no value.
"""

from collections.abc import Iterator

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.jobs import tabulate
from xlmort.jobs.portfolio.valuation import NOT_AVAILABLE, ValuedPortfolio
from xlmort.reading.cells import Cell, Rows
from xlmort.tables.limits import SEXES
from xlmort.valuation.columns import distinct_rows

_TOTAL_HEADINGS = ["lives", "amount a year", "value"]
_BLANK = "blank"  # as a label of the report


def _total_cells(
    portfolio: ValuedPortfolio, pensions: Mask | Ints, amounts: Floats | None = None, values: Floats | None = None
) -> list[Cell]:
    """Return some pensions' lives, amount and value. There is no sum while any row lacks a value, as it may belong."""
    people = portfolio.annuitants
    if portfolio.reasons:
        return [people.count_lives(pensions), NOT_AVAILABLE, NOT_AVAILABLE]
    amounts, values = people.amounts if amounts is None else amounts, portfolio.values if values is None else values
    return [people.count_lives(pensions), float(amounts[pensions].sum()), float(values[pensions].sum())]


def by_sex(portfolio: ValuedPortfolio) -> Rows:
    """Return the totals of each sex, and then of all lives."""
    sexes = portfolio.annuitants.sexes
    parts: dict[str, Mask] = {sex: sexes == position for position, sex in enumerate(SEXES[:2]) if position in sexes}
    parts["total, incomplete" if portfolio.reasons else "total"] = np.ones(len(sexes), dtype=bool)
    return tabulate.headed(
        ["", *_TOTAL_HEADINGS], ([name, *_total_cells(portfolio, part)] for name, part in parts.items())
    )


def by_status(portfolio: ValuedPortfolio) -> Rows:
    """Return the totals of pensioners, deferred members and their spouses. A widow who is paid is a pensioner."""
    contracts, amounts = portfolio.policies.contracts, portfolio.annuitants.amounts
    member_values, is_deferred = portfolio.values - portfolio.of_spouses, contracts.schedules.start > 0
    shares = contracts.spouse_shares
    rows: Rows = [
        ["pensioners", *_total_cells(portfolio, ~is_deferred, amounts, member_values)],
        ["deferred members", *_total_cells(portfolio, is_deferred, amounts, member_values)],
        ["their spouses", *_total_cells(portfolio, shares > 0, amounts * shares, portfolio.of_spouses)],
    ]
    return tabulate.headed(["status", *_TOTAL_HEADINGS], rows)


def by_group(portfolio: ValuedPortfolio) -> Rows:
    """Return the totals of each group of Bases. A spouse's pension counts in the member's group."""
    # The book has only the pensions with a value, so `valued` turns its positions into those of the whole list.
    valued, tables = np.flatnonzero(np.isfinite(portfolio.values)), portfolio.book.contracts.members.tables
    rows: Rows = [
        [name, *_total_cells(portfolio, valued[np.isin(tables, places)])] for name, places in portfolio.groups.items()
    ]
    return tabulate.headed(["group", *_TOTAL_HEADINGS], rows)


def stresses_by_group(portfolio: ValuedPortfolio) -> Rows:
    """Return each group's total value under each stress."""
    rows: Rows = []
    for name, places in portfolio.groups.items():
        totals = [float(by_table[places].sum()) for by_table in portfolio.stressed.values()]
        rows.append([name, *(NOT_AVAILABLE if np.isnan(total) else total for total in totals)])
    return tabulate.headed(["group", *portfolio.stressed], rows)


def by_report_columns(portfolio: ValuedPortfolio) -> Rows:
    """Return the totals for each set of labels in the columns of report_by, and then for all. It may have no rows."""
    headings = list(portfolio.annuitants.report_labels)
    if not headings:
        return []
    rows: Rows = [[*labels, *_total_cells(portfolio, pensions)] for labels, pensions in _parts_of_report(portfolio)]
    rows.sort(key=lambda row: [str(label).casefold() for label in row[: len(headings)]])
    total = ["total", *[None] * (len(headings) - 1), *_total_cells(portfolio, np.arange(len(portfolio.values)))]
    return [[*headings, *_TOTAL_HEADINGS], *rows, total]


def _parts_of_report(portfolio: ValuedPortfolio) -> Iterator[tuple[list[str], Ints]]:
    """Yield each combination of labels in the columns of report_by, with the positions of its pensions."""
    columns = portfolio.annuitants.report_labels.values()
    examples, kinds = distinct_rows([labels.places for labels in columns])
    pensions_by_kind = np.split(np.argsort(kinds, kind="stable"), np.bincount(kinds).cumsum()[:-1])
    for example, pensions in zip(examples.tolist(), pensions_by_kind, strict=True):
        yield [labels.names[labels.places[example]] or _BLANK for labels in columns], pensions

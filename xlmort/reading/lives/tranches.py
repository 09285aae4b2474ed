"""The parts of a member's pension. The tab Tranches has each part's terms, and the list has its amounts.

The list has either a column of amounts for each tranche, or a row for each with a column `tranche`.

A tranche is one such part, and its terms are options of the valuation, such as escalation. `Records` reads a list a
column at a time, by role. The role of a tranche's own column is TRANCHE followed by the tranche's name.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.messages import InputError, Note, listed, quoted
from xlmort.reading.cells import Range, column_letters
from xlmort.reading.cells.labels import squeezed
from xlmort.reading.cells.statements import HEEDED, TableOptions
from xlmort.reading.lives.columns import Labels, label_of
from xlmort.reading.lives.header import TRANCHE, Headings
from xlmort.reading.lives.records import Records, is_list
from xlmort.reading.lives.term_columns import OPTION_COLUMNS, TERM_WORDS, TermColumn, stated_ages, term_columns

HEADINGS = Headings(TERM_WORDS, (["tranche"],), "tranches", with_units=OPTION_COLUMNS)
_FEWEST_ROWS = 3  # from which a column is judged to be a total
_ROUNDING = 1.0  # by which a row's tranches may miss its total


@dataclass(frozen=True, eq=False)
class Tranches:
    """The tab Tranches, with an element for each of its rows."""

    names: tuple[str, ...]
    terms: dict[str, TermColumn] = field(default_factory=dict)
    retirement_ages: Floats | None = None
    notes: tuple[Note, ...] = ()


def read_tranches(source: Range, reading: TableOptions) -> Tranches:
    """Return the tranches on a tab. A tab with no column tranche has some other use, and gives only a warning."""
    # Options that name no table are meant for the list of annuitants, and not for this tab.
    reading = replace(reading.aimed_only(), where=None)
    if not is_list(source, HEADINGS, reading):
        text = f"{source.title}: is not used, as it has no column headed tranche."
        return Tranches((), notes=(Note("warning", "annuitants", text),))
    records = Records(source, HEADINGS, reading)
    names = tuple(map(label_of, records["tranche"].cells()))
    retirement_ages = (
        stated_ages(records, "retirement age", "an age") if "retirement age" in records.column_by_role else None
    )
    for position, name in enumerate(names):
        fault = records.reasons.get(position)
        if not squeezed(name) or squeezed(name) in map(squeezed, names[:position]):
            fault = "Each row needs a tranche with a name of its own."
        if fault:
            raise InputError(f"{source.title}, row {records.rows[position] + 1}: {fault}")
    # Of the notes on how the tab was read, keep only those that show that a user's statement took effect.
    notes = tuple(note for note in records.reading_notes() if note.level != "reading" or note.topic == HEEDED)
    return Tranches(names, term_columns(records), retirement_ages, notes)


@dataclass(frozen=True, eq=False)
class Pensions:
    """The pensions in a list, with an element for each. Those of one row follow each other."""

    listed: Ints  # the positions of their rows
    amounts: Floats  # a year
    amounts_as_written: Floats
    misses_its_total: Mask
    tranches: Labels | None = None
    terms: dict[str, TermColumn] = field(default_factory=dict)  # of their tranches
    retirement_ages: Floats | None = None  # of their tranches

    def labels(self, of_rows: Labels | None) -> Labels | None:
        """Return a label for each pension, given one for each row of the list."""
        return of_rows and Labels(of_rows.names, of_rows.places[self.listed])

    def reasons_by_pension(self, reasons: dict[int, str]) -> dict[int, str]:
        """Return why each pension cannot be valued, given why each row of the list cannot."""
        pensions = np.flatnonzero(np.isin(self.listed, list(reasons)))
        return {pension: reasons[self.listed[pension]] for pension in pensions.tolist()}


def pensions_in(records: Records, tranches: Tranches | None) -> Pensions:
    """Return a list's pensions, with the terms of their tranches."""
    names = tranches.names if tranches else ()
    if tranches and any(TRANCHE + name in records.column_by_role for name in names):
        return _from_columns(records, tranches)
    amounts, labels = records.amounts(), records.labels("tranche")
    as_written = amounts / _factor(records, "amount")
    pensions = Pensions(np.arange(len(amounts)), amounts, as_written, np.zeros(len(amounts), dtype=bool), labels)
    if tranches and names and labels:
        return _with_terms(pensions, tranches, _tranches_named(labels, records, names))
    if names:
        text = f"has no column tranche, and none for {listed(list(map(quoted, names)))}. So the tranches are not used."
        records.notes.append(records.warning(text))
    elif labels:
        records.notes.append(records.warning("the column tranche sets no terms, as no tranches are given."))
    return pensions


def _factor(records: Records, role: str) -> float:
    """Return what the heading of a column of amounts multiplies them by, to give the whole amount for a year."""
    return records.header.columns[records.column_by_role[role]].amount_unit.factor


def _tranches_named(labels: Labels, records: Records, names: tuple[str, ...]) -> Ints:
    """Return the position of each row's tranche, or -1. A row whose tranche is unknown gets a reason."""
    positions = {squeezed(name): position for position, name in enumerate(names)}
    of_rows = np.array([positions.get(squeezed(label), -1) for label in labels.names])[labels.places]

    def reason(row: int) -> str:
        label = labels.names[labels.places[row]]
        return f"The tranche {f'{quoted(label)} is unknown' if label else 'is blank'}. Give one of {listed(names)}."

    records.refuse(of_rows < 0, reason)
    return np.asarray(of_rows)


def _from_columns(records: Records, tranches: Tranches) -> Pensions:
    """Return a pension for each filled cell in the tranches' columns. A row with none gets one pension of 0."""
    roles = [TRANCHE + name for name in tranches.names]
    if missing := [
        name for name, role in zip(tranches.names, roles, strict=True) if role not in records.column_by_role
    ]:
        unread = listed(list(map(quoted, records.unread_headings())), 20)
        raise InputError(
            f"{records.head.title}: has no column for the tranche {quoted(missing[0])}. Spell it as the list does, or "
            "remove that tranche." + (f" These columns were not read: {unread}." if unread else "")
        )
    by_tranche = np.column_stack([records.amounts(role, may_be_blank=True) for role in roles])
    is_all_blank = np.asarray(np.isnan(by_tranche).all(axis=1))
    records.refuse(is_all_blank, lambda _: "Every tranche is blank. Give an amount, or 0.")
    records.notes += _warnings_of_totals(records, roles, np.nan_to_num(by_tranche))
    has_pension = by_tranche > 0
    # By (row, tranche). A row with no amount above 0 is kept under the first tranche, so that no life is lost.
    has_pension[:, 0] |= ~has_pension.any(axis=1)
    rows, positions = np.nonzero(has_pension)
    amounts = np.nan_to_num(by_tranche[rows, positions])
    factors = np.array([_factor(records, role) for role in roles])
    misses_its_total = _misses_its_total(records, np.nansum(by_tranche, axis=1))
    labels = Labels(list(tranches.names), positions)
    pensions = Pensions(rows, amounts, amounts / factors[positions], misses_its_total[rows], labels)
    return _with_terms(pensions, tranches, positions)


def _warnings_of_totals(records: Records, roles: list[str], by_tranche: Floats) -> Iterator[Note]:
    """Yield a warning for a tranche whose amounts are the sums of the others'. `by_tranche` is (row, tranche)."""
    by_tranche = by_tranche[(by_tranche > 0).sum(axis=1) > 2]  # rows with at least two parts and a total
    if len(by_tranche) < _FEWEST_ROWS:
        return
    for role, amounts in zip(roles, by_tranche.T, strict=True):
        sum_of_others = by_tranche.sum(axis=1) - amounts
        if (abs(amounts - sum_of_others) <= _ROUNDING * _factor(records, role)).mean() > 0.5:
            yield Note(
                "warning",
                "annuitants",
                f"{records.heading(role)} holds the sums of the other tranches, so each pension is valued twice. "
                "If it is a total, remove it from the tranches.",
            )


def _misses_its_total(records: Records, sums: Floats) -> Mask:
    """Return whether each row's tranches differ from its column of whole amounts, which is then only a check."""
    if "amount" not in records.column_by_role:
        return np.zeros(len(sums), dtype=bool)
    differs = abs(records.amounts(may_be_blank=True) - sums) > _ROUNDING * _factor(records, "amount")
    if 2 * differs.sum() > len(sums):
        letter = column_letters(records.column_by_role["amount"])
        raise InputError(
            f"{records.heading('amount')} is of amounts, but they are not the sums of the tranches. If a tranche is "
            f'missing, add it. To leave the column out, add the option "headings={records.head.name}!${letter}:ignore".'
        )
    return np.asarray(differs)


def _with_terms(pensions: Pensions, tranches: Tranches, positions: Ints) -> Pensions:
    """Return the pensions with the terms of their tranches. `positions` has each one's place among the tranches."""
    terms = {role: column.at(positions) for role, column in tranches.terms.items()}
    ages = None if tranches.retirement_ages is None else tranches.retirement_ages[positions]
    return replace(pensions, terms=terms, retirement_ages=ages)

"""The columns that give a pension's terms, in a list of annuitants or on the tab Tranches."""

from typing import NamedTuple

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.messages import InputError, Note
from xlmort.reading.cells import Cell
from xlmort.reading.cells.labels import parse_exact_age, squeezed
from xlmort.reading.cells.numerals import parse_lone_number
from xlmort.reading.lives.columns import distinct
from xlmort.reading.lives.records import Records, refusal
from xlmort.reading.lives.units import Unit
from xlmort.tables.limits import OLDEST_AGE
from xlmort.valuation.building import ADDED_BENEFITS

SPOUSE_OPTIONS = "spouse options"
# The options that a column may be named after. The last two cannot differ by row, and must not be passed over either.
OPTION_COLUMNS = (
    *("basis", "percentage", "age_rating", "extra_improvement", "since_selection", "timing", "frequency", "deferred"),
    *("term", "guarantee", "escalation", "curve", "revaluation", "reversion", "married"),
    *ADDED_BENEFITS,
    *("increase_month", "escalation_floor", "escalation_cap", "spouse_from", "interest", "inflation"),
)
TERM_WORDS = {
    "tranche": "tranche",
    "retirement age": "retirementage normalretirementage",
    "options": "options option",
    **{name: squeezed(name) for name in OPTION_COLUMNS},
}


class TermColumn(NamedTuple):
    """A column that is named after an option, as its cells are."""

    cells: list[Cell]  # the different ones
    places: Ints  # each row's, among them
    unit: Unit | None  # which its heading gives
    heading: str  # with its place, for messages

    def at(self, rows: Ints) -> "TermColumn":
        """Return the column for those rows, which may repeat."""
        return self._replace(places=self.places[rows])


def term_columns(records: Records) -> dict[str, TermColumn]:
    """Return the columns that are named after options, and those that hold options as text."""
    roles = [role for role in records.column_by_role if role in ("options", SPOUSE_OPTIONS, *OPTION_COLUMNS)]
    return {role: TermColumn(*distinct(records[role]), records.unit(role), records.heading(role)) for role in roles}


def stated_ages(records: Records, role: str, expected: str) -> Floats:
    """Return a column of ages in years, with NaN for a blank."""
    if role not in records.column_by_role:
        return np.full(len(records.rows), np.nan)
    unit = records.unit(role)
    if unit not in (None, "years", "months"):
        raise InputError(f"{records.heading(role)} says {unit}. Give the ages in years.")
    divisor = 12 if unit == "months" else 1
    if unit == "months":
        records.notes.append(Note("note", "units", f"{records.heading(role)} says months, so it is divided by 12."))

    def stated_age(cell: Cell) -> float:
        number = parse_lone_number(cell)
        age = np.nan if cell is None else parse_exact_age(number and number / divisor)
        if age is None:
            raise refusal(role, cell, expected)
        return age

    plain = records[role].plain("point") / divisor
    return records.read(role, stated_age, np.where((plain >= 0) & (plain <= OLDEST_AGE), plain, np.nan))

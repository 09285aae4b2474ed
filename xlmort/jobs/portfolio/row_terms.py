"""The terms that a row of a list of annuitants sets for itself, in place of the settings.

They are read a column at a time, and each different cell once, so a million rows may all have their own.

A setting is an option's value for the whole workbook. A tranche is a named part of a pension, which may have terms of
its own. Settings are read with `peek`, which does not record them as used: that is decided later, from
`settings_in_use`.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from xlmort.arrays import Ints, Mask
from xlmort.messages import InputError, Note, listed
from xlmort.options import OPTIONS, Options, names_in
from xlmort.options.reading import Entry, checked, read_options
from xlmort.options.sense import in_own_unit
from xlmort.reading.cells import Cell, Range
from xlmort.reading.curves.spot_rates import NotedCurve
from xlmort.reading.lives.annuitants import Annuitants
from xlmort.reading.lives.term_columns import SPOUSE_OPTIONS, TermColumn
from xlmort.valuation.columns import is_same_for_all, same_for_all
from xlmort.valuation.terms import AnnuityOptions

RATE_ADJUSTMENTS = ("percentage", "age_rating", "extra_improvement")
ADJUSTMENTS = (*RATE_ADJUSTMENTS, "since_selection")
_SHIFTS = ("interest_shift", "inflation_shift")  # these hold for every row, so no row may set them
_MAY_BE_CURVES = ("curve", "escalation", "revaluation")
_ROW_OPTIONS = [name for name in OPTIONS if name in {*names_in(AnnuityOptions), "reversion", "married"}]


@dataclass(frozen=True, eq=False)
class RowTerm:
    """One option's value for every row, held as a list of values and each row's position in that list."""

    values: list[Any]  # the first is the setting, and the others are rows' own
    places: Ints  # each row's position in `values`

    @property
    def is_own(self) -> Mask:
        """Return whether each row has a value of its own, in the place of the setting."""
        return np.asarray(self.places > 0)

    def column(self, convert: Callable[[Any], Any] | None = None) -> Any:
        """Return an array of each row's value, or of what `convert` makes of it."""
        if is_same_for_all(self.places):
            value = self.values[self.places[0]]
            return same_for_all(convert(value) if convert else value, len(self.places))
        return np.array(list(map(convert, self.values)) if convert else self.values)[self.places]


class RowTerms:
    """Every option's value for every row. A row's own value outranks its tranche's, which outranks the setting."""

    def __init__(self, people: Annuitants, options: Options) -> None:
        self.reasons: dict[int, str] = {}  # why a row's terms cannot be used
        self.notes: list[Note] = []  # on the units of the columns
        self._options, self._count = options, len(people.ages)
        self.of_members = self._settings(_ROW_OPTIONS)
        self._columns: dict[str, TermColumn] = {}  # those that are being read: the tranches', then the list's
        self.of_spouses = self._settings(list(ADJUSTMENTS))
        tranche_terms = self._read(people.tranche_columns, are_of_tranches=True) if people.tranche_columns else {}
        if people.tranches:
            names, places = people.tranches
            self.reasons = {
                row: f"For the tranche {names[places[row]]}: {reason}" for row, reason in self.reasons.items()
            }
        row_terms = self._read(people.option_columns, other_reversions=tranche_terms.get("reversion"))
        self.of_members = {name: _with_fallback(term, tranche_terms.get(name)) for name, term in row_terms.items()}
        for name in _MAY_BE_CURVES:
            self._find_curves(name)

    def _read(
        self, columns: Mapping[str, TermColumn], are_of_tranches: bool = False, other_reversions: RowTerm | None = None
    ) -> dict[str, RowTerm]:
        """Return the terms that the list's columns give, or the tranches'."""
        self._columns = dict(columns)
        self.of_members = self._settings(_ROW_OPTIONS)
        self.of_members["reversion"] = RowTerm([None], same_for_all(0, self._count))  # that setting is MORT_JOINT's
        self._read_options_text("options", self.of_members, "one annuitant")
        self._read_options_text(SPOUSE_OPTIONS, self.of_spouses, "a spouse")
        for name in sorted(columns.keys() - {"options", SPOUSE_OPTIONS, "married"}):
            self._read_column(name)
        # This column is read last. A bad cell in it is a fault only in a tranche, or in a row that has a reversion.
        if "married" in columns:
            self._read_column("married", are_of_tranches or _with_fallback(self["reversion"], other_reversions).is_own)
        return self.of_members

    def __getitem__(self, name: str) -> RowTerm:
        return self.of_members[name]

    @property
    def says_married(self) -> Mask:
        """Return whether each row's own cell says that there is certainly a spouse."""
        return np.asarray(self["married"].is_own & (self["married"].column() == 1))

    def notes_on_curves(self) -> Iterator[Note]:
        """Yield the notes on how the curves were read that rows name."""
        for name in _MAY_BE_CURVES:
            for value in self[name].values[1:]:
                if isinstance(value, NotedCurve):
                    yield from value.notes

    def _settings(self, names: list[str]) -> dict[str, RowTerm]:
        """Return a term for each option, in which every row takes the setting."""
        return {name: RowTerm([self._options.peek(name)], same_for_all(0, self._count)) for name in names}

    def _read_distinct_cells(
        self, column: str, read: Callable[[Cell], Any], rows: Mask | bool = True
    ) -> tuple[list[Any], Ints]:
        """Return the value of each different cell of a column, and each row's position among those values.

        The value of a blank or a bad cell is None. A bad cell gives a reason to each of the `rows` that has it.
        """
        cells, places, unit, heading = self._columns[column]
        if unit:
            cells, notes = in_own_unit(column, cells, unit, heading)
            self.notes += notes
        values, faults = [], {}
        for n, cell in enumerate(cells):
            try:
                values.append(None if cell is None else read(cell))
            except InputError as error:
                values.append(None)
                faults[n] = str(error)
        self._record_faults(places, faults, rows)
        return values, places

    def _record_faults(self, places: Ints, faults: Mapping[int, str], rows: Mask | bool = True) -> None:
        """Give each of the `rows` whose cell is bad that cell's message, unless the row already has a reason."""
        if faults:
            for row in np.flatnonzero(np.isin(places, list(faults)) & rows).tolist():
                self.reasons.setdefault(row, faults[places[row]])

    def _read_options_text(self, column: str, terms: dict[str, RowTerm], whom: str) -> None:
        """Read a column of text such as "percentage=90%; term=10" into `terms`. `whom` is for error messages."""

        def read(cell: Cell) -> Mapping[str, Any]:
            return _check_allowed(read_options(Range([[cell]], column)).given, terms, whom)

        if column in self._columns:
            given, places = self._read_distinct_cells(column, read)
            for name in dict.fromkeys(name for cell_options in given for name in cell_options or ()):
                terms[name] = self._with_row_values(
                    name, terms[name], [(cell_options or {}).get(name) for cell_options in given], places
                )

    def _read_column(self, name: str, rows: Mask | bool = True) -> None:
        """Read a column that is headed by an option's name. A bad cell counts only in the `rows`."""
        place = f"The column {name}"

        def read(cell: Cell) -> Any:
            if name not in self.of_members or OPTIONS[name].kind.is_list:
                return _check_allowed(checked([Entry(name, [cell], place)]).given, self.of_members, "one annuitant")[
                    name
                ]
            return OPTIONS[name].kind.read(cell, name, place)

        values, places = self._read_distinct_cells(name, read, rows)
        if name in self.of_members:
            self.of_members[name] = self._with_row_values(name, self[name], values, places)

    def _with_row_values(self, name: str, term: RowTerm, values: list[Any], places: Ints) -> RowTerm:
        """Return the term with a column's values added. A row that already has another value is given a reason."""
        is_given = np.array([value is not None for value in values])
        # The given values are added after the term's own. A row with a blank cell gets 0 here, and keeps its old place.
        new_places = np.where(is_given, len(term.values) + np.cumsum(is_given) - 1, 0)[places]
        merged = [*term.values, *(value for value in values if value is not None)]
        for row in np.flatnonzero(term.is_own & (new_places > 0)).tolist():
            if merged[term.places[row]] != merged[new_places[row]]:
                self.reasons.setdefault(row, f"{name} is given twice, with different values. Keep one.")
        return RowTerm(merged, np.where(new_places > 0, new_places, term.places))

    def _find_curves(self, name: str) -> None:
        """Put the curves in the place of their names. A setting that names none stops the whole job."""
        setting, *row_values = self[name].values
        values, faults = [self._options.with_curve(name, setting)], {}
        for n, value in enumerate(row_values, 1):
            try:
                values.append(self._options.with_curve(name, value))
            except InputError as error:
                values.append(values[0])
                faults[n] = str(error)
        self._record_faults(self[name].places, faults)
        self.of_members[name] = RowTerm(values, self[name].places)

    def settings_in_use(self) -> Iterator[str]:
        """Return the options whose setting holds for at least one row."""
        return (name for name, term in self.of_members.items() if not term.is_own.all())


def _with_fallback(term: RowTerm, fallback: RowTerm | None) -> RowTerm:
    """Return a term in which a row that has no value of its own takes that of `fallback`."""
    if fallback is None or not fallback.values[1:]:
        return term
    # The fallback's own values are added after the term's. The - 1 is because its setting is not copied.
    moved_places = np.where(fallback.is_own, fallback.places + len(term.values) - 1, 0)
    return RowTerm([*term.values, *fallback.values[1:]], np.where(term.is_own, term.places, moved_places))


def _check_allowed(given: Mapping[str, Any], terms: Mapping[str, RowTerm], whom: str) -> Mapping[str, Any]:
    """Return the given options, or raise an InputError if one of them cannot be set in a row."""
    allowed = [name for name in terms if name not in _SHIFTS]
    if forbidden := [name for name in given if name not in allowed]:
        raise InputError(f"{forbidden[0]} cannot be set for {whom}. These can: {listed(allowed, None)}.")
    return given

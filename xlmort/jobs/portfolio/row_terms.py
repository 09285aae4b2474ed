"""The terms that a row of a list of annuitants sets for itself, in place of the settings.

They are read a column at a time, and each different cell once, so a million rows may all have their own.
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

ADJUSTMENTS = ("percentage", "age_rating", "extra_improvement", "since_selection")
_SHIFTS = ("interest_shift", "inflation_shift")  # which hold for every row
_MAY_BE_CURVES = ("curve", "escalation", "revaluation")
_OF_A_ROW = [name for name in OPTIONS if name in {*names_in(AnnuityOptions), "reversion", "married"}]


@dataclass(frozen=True, eq=False)
class RowTerm:
    """One option, for every row."""

    values: list[Any]  # the first is the setting, and the others are rows' own
    places: Ints  # each row's, among them

    @property
    def is_own(self) -> Mask:
        return np.asarray(self.places > 0)

    def column(self, convert: Callable[[Any], Any] | None = None) -> Any:
        """Return an array of each row's value, or of what `convert` makes of it."""
        if is_same_for_all(self.places):
            value = self.values[self.places[0]]
            return same_for_all(convert(value) if convert else value, len(self.places))
        return np.array(list(map(convert, self.values)) if convert else self.values)[self.places]


class RowTerms:
    def __init__(self, people: Annuitants, options: Options) -> None:
        self.reasons: dict[int, str] = {}  # why a row's terms cannot be used
        self.notes: list[Note] = []  # on the units of the columns
        self._options, self._count = options, len(people.ages)
        self.of_members = self._settings(_OF_A_ROW)
        self._columns: dict[str, TermColumn] = {}  # that are being read
        self.of_spouses = self._settings(list(ADJUSTMENTS))
        of_tranches = self._read(people.tranche_columns, are_of_tranches=True) if people.tranche_columns else {}
        if people.tranches:
            names, places = people.tranches
            self.reasons = {row: f"For the tranche {names[places[row]]}: {why}" for row, why in self.reasons.items()}
        of_rows = self._read(people.option_columns, other_reversions=of_tranches.get("reversion"))
        self.of_members = {name: _over(term, of_tranches.get(name)) for name, term in of_rows.items()}
        for name in _MAY_BE_CURVES:
            self._find_curves(name)

    def _read(
        self, columns: Mapping[str, TermColumn], are_of_tranches: bool = False, other_reversions: RowTerm | None = None
    ) -> dict[str, RowTerm]:
        """Return the terms that the list's columns give, or the tranches'."""
        self._columns = dict(columns)
        self.of_members = self._settings(_OF_A_ROW)
        self.of_members["reversion"] = RowTerm([None], same_for_all(0, self._count))  # that setting is MORT_JOINT's
        self._read_text("options", self.of_members, "one annuitant")
        self._read_text(SPOUSE_OPTIONS, self.of_spouses, "a spouse")
        for name in sorted(columns.keys() - {"options", SPOUSE_OPTIONS, "married"}):
            self._read_column(name)
        if "married" in columns:  # which may hold anything in a row that has no reversion
            self._read_column("married", are_of_tranches or _over(self["reversion"], other_reversions).is_own)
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
        return {name: RowTerm([self._options.peek(name)], same_for_all(0, self._count)) for name in names}

    def _each_cell(self, column: str, read: Callable[[Cell], Any], rows: Mask | bool = True) -> tuple[list[Any], Ints]:
        """What each different cell holds, or None; and each row's place among those."""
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
        self._refuse(places, faults, rows)
        return values, places

    def _refuse(self, places: Ints, faults: Mapping[int, str], rows: Mask | bool = True) -> None:
        if faults:
            for row in np.flatnonzero(np.isin(places, list(faults)) & rows).tolist():
                self.reasons.setdefault(row, faults[places[row]])

    def _read_text(self, column: str, terms: dict[str, RowTerm], whom: str) -> None:
        def read(cell: Cell) -> Mapping[str, Any]:
            return _allowed(read_options(Range([[cell]], column)).given, terms, whom)

        if column in self._columns:
            given, places = self._each_cell(column, read)
            for name in dict.fromkeys(name for own in given for name in own or ()):
                terms[name] = self._with_own(name, terms[name], [(own or {}).get(name) for own in given], places)

    def _read_column(self, name: str, rows: Mask | bool = True) -> None:
        place = f"The column {name}"

        def read(cell: Cell) -> Any:
            if name not in self.of_members or OPTIONS[name].kind.is_list:
                return _allowed(checked([Entry(name, [cell], place)]).given, self.of_members, "one annuitant")[name]
            return OPTIONS[name].kind.read(cell, name, place)

        values, places = self._each_cell(name, read, rows)
        if name in self.of_members:
            self.of_members[name] = self._with_own(name, self[name], values, places)

    def _with_own(self, name: str, term: RowTerm, values: list[Any], places: Ints) -> RowTerm:
        """The term, with those values for the rows that have one."""
        is_given = np.array([value is not None for value in values])
        in_merged = np.where(is_given, len(term.values) + np.cumsum(is_given) - 1, 0)[places]
        merged = [*term.values, *(value for value in values if value is not None)]
        for row in np.flatnonzero(term.is_own & (in_merged > 0)).tolist():
            if merged[term.places[row]] != merged[in_merged[row]]:
                self.reasons.setdefault(row, f"{name} is given twice, with different values. Keep one.")
        return RowTerm(merged, np.where(in_merged > 0, in_merged, term.places))

    def _find_curves(self, name: str) -> None:
        """Put the curves in the place of their names. A setting that names none stops the whole job."""
        setting, *own = self[name].values
        values, faults = [self._options.with_curve(name, setting)], {}
        for n, value in enumerate(own, 1):
            try:
                values.append(self._options.with_curve(name, value))
            except InputError as error:
                values.append(values[0])
                faults[n] = str(error)
        self._refuse(self[name].places, faults)
        self.of_members[name] = RowTerm(values, self[name].places)

    def settings_in_use(self) -> Iterator[str]:
        """The options whose setting holds for at least one row."""
        return (name for name, term in self.of_members.items() if not term.is_own.all())


def _over(term: RowTerm, beneath: RowTerm | None) -> RowTerm:
    """Return a term in which a row that has no value of its own takes that of `beneath`."""
    if beneath is None or not beneath.values[1:]:
        return term
    moved_places = np.where(beneath.is_own, beneath.places + len(term.values) - 1, 0)
    return RowTerm([*term.values, *beneath.values[1:]], np.where(term.is_own, term.places, moved_places))


def _allowed(given: Mapping[str, Any], terms: Mapping[str, RowTerm], whom: str) -> Mapping[str, Any]:
    allowed = [name for name in terms if name not in _SHIFTS]
    if foreign := [name for name in given if name not in allowed]:
        raise InputError(f"{foreign[0]} cannot be set for {whom}. These can: {listed(allowed, None)}.")
    return given

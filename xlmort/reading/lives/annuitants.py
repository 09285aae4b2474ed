"""Reading a list of annuitants, with their spouses, into arrays with an element for each pension.

A tranche is one part of a member's pension, with terms of its own. `Records` reads the list a column at a time, by role
("born", "amount" and so on), and keeps a reason for each row that cannot be used. A moment is a year with a fraction,
such as 2026.25.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.messages import InputError, Note, quoted
from xlmort.reading.cells import Cell
from xlmort.reading.cells.labels import squeezed
from xlmort.reading.cells.statements import TableOptions
from xlmort.reading.lives.columns import Column, Labels, Source, labels_in
from xlmort.reading.lives.grouping import Grouping, bands_of, groups_in
from xlmort.reading.lives.header import WORDS, Headings
from xlmort.reading.lives.records import Dates, Records, refusal
from xlmort.reading.lives.term_columns import (
    OPTION_COLUMNS,
    SPOUSE_OPTIONS,
    TERM_WORDS,
    TermColumn,
    stated_ages,
    term_columns,
)
from xlmort.reading.lives.tranches import Pensions, Tranches, pensions_in
from xlmort.tables.days import day_in_words, exact_age
from xlmort.tables.limits import OLDEST_AGE

# The whole of a status that says that the member has left, such as "Deceased" or "Transferred out".
_EXIT = re.compile(
    r"(deceased|dead|died|transferred out|transfer out|commuted|refunded|exited|no liability)$", re.IGNORECASE
)
_PERSON = {"sex": WORDS["sex"], "age": "age exactage", "born": WORDS["born"]}
_SPOUSE = {  # such as spousedob, spousesdob and dobofspouse
    f"spouse {role}": " ".join(
        heading
        for word in words.split()
        for who in ("spouse", "partner", "dependant")
        for heading in (who + word, f"{who}s{word}", f"{word}of{who}")
    )
    for role, words in _PERSON.items()
}


HEADINGS = Headings(
    {
        **WORDS,
        **_PERSON,
        **_SPOUSE,
        **TERM_WORDS,
        "start date": "startdate pensionstartdate commencementdate dateofcommencement",
        "group": "group",
        "spouse group": "spousegroup spousesgroup",
        SPOUSE_OPTIONS: "spouseoptions spousesoptions",
    },
    (["amount"], ["age", "born"]),
    "annuitants",
    with_units=OPTION_COLUMNS,
)


@dataclass(frozen=True, eq=False)
class ListOptions:
    """How to read a list of annuitants."""

    reading: TableOptions
    tranches: Tranches | None = None
    report_by: tuple[str, ...] = ()  # headings
    # The option that gives the groups of a list that has no column of groups.
    grouping: Grouping | None = None

    @property
    def headings(self) -> Headings:
        return replace(HEADINGS, tranches=self.tranches.names) if self.tranches else HEADINGS


@dataclass(frozen=True, eq=False)
class Annuitants:
    """A list of annuitants, with an element for each pension.

    A pension is a row of the list, or one tranche of a row that has a column for each. One that cannot be valued has a
    message in `reasons`, and may have NaN or -1 elsewhere.
    """

    rows: Ints  # in the source
    listed: Ints  # the positions of those rows among the list's own
    ids: Column | None
    sexes: Ints  # places in SEXES; total where the list has no such column
    ages: Floats
    amounts: Floats
    spouse_sexes: Ints  # -1 where none is given
    spouse_ages: Floats  # NaN where none is given
    option_columns: dict[str, TermColumn]
    tranche_columns: dict[str, TermColumn]  # the terms of each pension's tranche
    starts: tuple[Ints, Ints] | None  # the month, as 12 * year + month - 1, and its day, which is 0 for no date
    retirement_ages: Floats | None  # NaN where none is given; None where the list has no such column
    reasons: dict[int, str]  # by pension, why it cannot be valued
    # By pension, what is wrong with the spouse's details. That matters only where there is a spouse's pension.
    spouse_reasons: dict[int, str]
    notes: tuple[Note, ...]
    life_numbers: Ints  # the position of the first pension with the same id, or with no id on the same row
    tranches: Labels | None
    groups: Labels | None
    spouse_groups: Labels | None
    report_labels: dict[str, Labels]  # by the headings that report_by names
    has_birth_dates: bool
    amounts_as_written: Floats  # before a heading's unit multiplied them
    is_hidden: Mask  # on its tab
    is_labelled_as_total: Mask
    has_left: Mask  # by a column of statuses, such as Deceased or Transferred out
    misses_its_total: Mask  # the row's tranches do not add up to its column of whole amounts
    unread: list[Cell]  # the headings of the other columns

    @property
    def has_spouse_options(self) -> bool:
        return SPOUSE_OPTIONS in self.option_columns

    @cached_property
    def is_first_of_life(self) -> Mask:
        return np.asarray(self.life_numbers == np.arange(len(self.rows)))

    @cached_property
    def first_of_each_row(self) -> Ints:
        """Return the position of the first pension on each row of the list."""
        return np.flatnonzero(np.diff(self.listed, prepend=-1))

    def by_row(self, values: Floats) -> Floats:
        """Return the sum of some values for each row of the list."""
        return np.add.reduceat(values, self.first_of_each_row)

    def count_lives(self, pensions: Ints | Mask | slice = slice(None)) -> int:
        """Return the number of lives that have any of those pensions."""
        return int(np.count_nonzero(np.bincount(self.life_numbers[pensions])))

    def ids_at(self, pensions: Ints) -> list[Cell]:
        """Return the ids of those pensions. Without a column of ids, the rows are numbered."""
        return list((self.listed[pensions] + 1.0).tolist()) if self.ids is None else self.ids.at(pensions).cells()


def read_annuitants(source: Source, year: float | None, options: ListOptions, since: float = 0) -> Annuitants:
    """Return the list, with ages at the moment `year`. Without a year, a date of birth is only checked, and gives 0.

    The cells of columns named after options are kept as they are. Stated ages are those of `since` years earlier.
    """
    records = Records(source, options.headings, options.reading)
    dates = records.dates("born", "spouse born", "start date")
    sexes, ages = records.sexes(), _ages(records, "", year, dates, since)
    records.refuse(np.isnan(ages), lambda _: str(refusal("age", None, "an age or a date of birth")))
    pensions = pensions_in(records, options.tranches)
    retirement_ages = _retirement_ages(records, pensions)
    starts = _start_dates(records, dates) if "start date" in dates else None
    # Set the members' reasons aside, so that those of the spouses are collected separately.
    reasons, records.reasons = records.reasons, {}
    spouse_sexes = records.sexes("spouse sex", may_be_blank=True)
    spouse_ages = _ages(records, "spouse ", year, dates, since)
    spouse_reasons = dict(records.reasons)

    # `rows` has each pension's position in the list. Indexing by it turns an array by row into one by pension.
    rows, life_numbers = pensions.listed, _life_numbers(records, pensions.listed)
    groups = pensions.labels(records.labels("group"))
    if groups is None and options.grouping:
        groups = _groups_by(options.grouping, records, pensions, life_numbers)
    report_labels = _report_labels(options.report_by, records, pensions)
    ids = records["id"] if "id" in records.column_by_role else None
    return Annuitants(
        rows=records.rows[rows],
        listed=rows,
        # The ids need repeating only if there are more pensions than rows.
        ids=ids.at(rows) if ids is not None and len(rows) > len(ids) else ids,
        sexes=sexes[rows],
        ages=ages[rows],
        amounts=pensions.amounts,
        spouse_sexes=spouse_sexes[rows],
        spouse_ages=spouse_ages[rows],
        option_columns={role: column.at(rows) for role, column in term_columns(records).items()},
        tranche_columns=pensions.terms,
        starts=starts and (starts[0][rows], starts[1][rows]),
        retirement_ages=retirement_ages,
        reasons=pensions.reasons_by_pension(reasons),
        spouse_reasons=pensions.reasons_by_pension(spouse_reasons),
        notes=(*records.reading_notes(), *(options.tranches.notes if options.tranches else ())),
        life_numbers=life_numbers,
        tranches=pensions.tranches,
        groups=groups,
        spouse_groups=pensions.labels(records.labels("spouse group")),
        report_labels=report_labels,
        has_birth_dates="born" in records.column_by_role,
        amounts_as_written=pensions.amounts_as_written,
        is_hidden=records.is_hidden[rows],
        is_labelled_as_total=np.isin(records.rows, records.labelled_as_totals)[rows],
        has_left=_has_left(records)[rows],
        misses_its_total=pensions.misses_its_total,
        unread=records.unread_headings(),
    )


def _has_left(records: Records) -> Mask:
    """Return whether a column of statuses says, on each row, that the member has died or left the scheme."""
    has_left = np.zeros(len(records.rows), dtype=bool)
    for column in records.columns_headed_with("status"):
        statuses = labels_in(column)
        has_left |= np.array([bool(_EXIT.match(status)) for status in statuses.names])[statuses.places]
    return has_left


def _retirement_ages(records: Records, pensions: Pensions) -> Floats | None:
    """Return each pension's retirement age: its row's, or else its tranche's."""
    if "retirement age" not in records.column_by_role and pensions.retirement_ages is None:
        return None
    of_rows = stated_ages(records, "retirement age", "an age")[pensions.listed]
    return (
        of_rows if pensions.retirement_ages is None else np.where(np.isnan(of_rows), pensions.retirement_ages, of_rows)
    )


def _groups_by(grouping: Grouping, records: Records, pensions: Pensions, life_numbers: Ints) -> Labels | None:
    """Return the groups as a study makes them, or None if the list lacks that column. A band is of a life's total."""
    meaning = HEADINGS.meaning(grouping.column)
    if meaning and meaning.role == "amount":
        text = "Each life's group is the band of Bases that holds the total of its amounts a year."
        records.notes.append(Note("note", "units", text))
        return bands_of(np.bincount(life_numbers, pensions.amounts).astype(float)[life_numbers], grouping.limits)
    with suppress(InputError):
        groups = groups_in(records, grouping)
        records.notes.append(Note("note", "units", f"Each life's group comes from the column {grouping.column}."))
        return pensions.labels(groups)
    return None


def _report_labels(headings: Sequence[str], records: Records, pensions: Pensions) -> dict[str, Labels]:
    """Return each pension's label in each column that `report_by` names. A missing column gets a warning."""
    labels: dict[str, Labels] = {}
    for heading in headings:
        try:
            is_tranche = squeezed(heading) == "tranche" and pensions.tranches
            of_pensions = (
                pensions.tranches if is_tranche else pensions.labels(labels_in(records.column_headed(heading)))
            )
            labels |= {heading: of_pensions} if of_pensions else {}
        except InputError as error:
            records.notes.append(Note("warning", "annuitants", f"report_by: {error}"))
    return labels


def _start_dates(records: Records, dates: Dates) -> tuple[Ints, Ints]:
    """Return each row's month of starting, as 12 * year + month - 1, and its day, which is 0 for no date."""
    read_date, distinct_cells = dates["start date"]

    def month_and_day(cell: Cell) -> float:
        if cell is None:
            return 0
        day = read_date(cell)
        # `records.read` takes one number for each cell, so the month and the day are packed, and parted again below.
        return 100 * (12 * day.year + day.month - 1) + day.day

    return np.divmod(
        np.nan_to_num(records.read("start date", month_and_day, distinct_cells=distinct_cells)).astype(np.int64), 100
    )


def _ages(records: Records, prefix: str, year: float | None, dates: Dates, since: float) -> Floats:
    """Return each row's exact age at the moment `year`, from its date of birth or else from its stated age.

    `prefix` is "" for the member, or "spouse ". A row whose age and date of birth differ by a year or more is refused.
    """
    day, role = day_in_words(year) if year else "", f"{prefix}born"

    def from_birth(cell: Cell) -> float:
        if cell is None:
            return np.nan
        born = dates[role].read(cell)
        age = exact_age(year, born) if year else 0
        if age < 0 or age >= OLDEST_AGE + 1:
            raise InputError(f"The {prefix}date of birth {quoted(cell)} gives the age {age:.1f} on {day}.")
        return age

    stated = stated_ages(records, f"{prefix}age", "an age or a date of birth") + since
    by_birth_date = records.read(role, from_birth, distinct_cells=dates[role].distinct_cells if role in dates else None)
    differ = (abs(stated - by_birth_date) >= 1) & (year is not None)
    records.refuse(
        differ,
        lambda n: f"The {prefix}age is {stated[n]:g}, but the date of birth gives {by_birth_date[n]:.1f} on {day}.",
    )
    return np.where(differ, np.nan, np.where(np.isnan(by_birth_date), stated, by_birth_date))


def _life_numbers(records: Records, listed: Ints) -> Ints:
    """Return, for each pension, the position of the first that has its id. A row with no id is a life of its own."""
    keys = np.arange(len(records.rows))
    if "id" in records.column_by_role:
        # Equal ids have equal codes. A blank id gets a key of its own, beyond all the codes.
        keys = np.where(records.blanks("id"), len(keys) + keys, records["id"].codes())
    keys, positions = keys[listed], np.arange(len(listed))
    first_with_key = np.zeros(keys.max() + 1, dtype=np.int64)
    # The last assignment to a key wins, so going backwards leaves the first position.
    first_with_key[keys[::-1]] = positions[::-1]
    return np.asarray(first_with_key[keys])

"""A list of annuitants, with their spouses."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.messages import InputError, Note, quoted
from xlmort.reading.cells import Cell
from xlmort.reading.cells.labels import parse_exact_age, squeezed
from xlmort.reading.cells.numerals import parse_lone_number
from xlmort.reading.cells.statements import TableOptions
from xlmort.reading.lives.columns import Column, Labels, Source, distinct
from xlmort.reading.lives.header import WORDS, Headings
from xlmort.reading.lives.records import Dates, Records, refusal
from xlmort.reading.lives.units import Unit
from xlmort.tables.days import day_in_words, exact_age
from xlmort.tables.limits import OLDEST_AGE
from xlmort.valuation.building import ADDED_BENEFITS
from xlmort.valuation.columns import distinct_rows

SPOUSE_OPTIONS = "spouse options"
_PERSON = {"sex": WORDS["sex"], "age": "age exactage", "born": WORDS["born"]}
_SPOUSE = {
    f"spouse {role}": " ".join(
        each
        for word in words.split()
        for who in ("spouse", "partner", "dependant")
        for each in (who + word, f"{who}s{word}", f"{word}of{who}")
    )
    for role, words in _PERSON.items()
}


# The options that a column may be named after. The last two cannot differ by row, and must not be passed over either.
OPTION_COLUMNS = (
    *("basis", "percentage", "age_rating", "extra_improvement", "since_selection", "timing", "frequency", "deferred"),
    *("term", "guarantee", "escalation", "curve", "revaluation", "reversion", "married"),
    *ADDED_BENEFITS,
    *("increase_month", "escalation_floor", "escalation_cap", "spouse_from", "interest", "inflation"),
)
HEADINGS = Headings(
    {
        **WORDS,
        **_PERSON,
        **_SPOUSE,
        "retirement age": "retirementage normalretirementage",
        "start date": "startdate pensionstartdate commencementdate dateofcommencement",
        "group": "group",
        "spouse group": "spousegroup spousesgroup",
        "options": "options option",
        SPOUSE_OPTIONS: "spouseoptions spousesoptions",
        **{name: squeezed(name) for name in OPTION_COLUMNS},
    },
    (["amount"], ["age", "born"]),
    "annuitants",
    with_units=OPTION_COLUMNS,
)


class TermColumn(NamedTuple):
    """A column that is named after an option, as its cells are."""

    cells: list[Cell]  # the different ones
    places: Ints  # each row's, among them
    unit: Unit | None  # which its heading gives
    heading: str  # with its place, for messages


@dataclass(frozen=True, eq=False)
class Annuitants:
    """A list of annuitants, with an element for each row. Where there is a reason, the others may be NaN or -1."""

    rows: Ints  # in the source
    ids: Column | None
    sexes: Ints  # places in SEXES; total where the list has no such column
    ages: Floats
    amounts: Floats
    spouse_sexes: Ints  # -1 where none is given
    spouse_ages: Floats  # NaN where none is given
    option_columns: dict[str, TermColumn]
    starts: tuple[Ints, Ints] | None  # the month, as 12 * year + month - 1, and its day, which is 0 for no date
    reasons: dict[int, str]
    spouse_reasons: dict[int, str]  # which matter only where there is a spouse's pension
    notes: tuple[Note, ...]
    id_codes: Ints | None  # the same number for the rows with one id; None where no id is repeated
    people: Ints | None  # for each row, the first that has its id, sex and age; None where no id is repeated
    retirement_ages: Floats | None  # NaN where none is given; None where the list has no such column
    groups: Labels | None
    spouse_groups: Labels | None
    has_birth_dates: bool
    amount_factor: float  # by which the heading's unit has multiplied the amounts
    is_hidden: Mask  # on its tab
    is_labelled_as_total: Mask
    unread: list[Cell]  # the headings of the other columns

    @property
    def has_spouse_options(self) -> bool:
        return SPOUSE_OPTIONS in self.option_columns

    @cached_property
    def life_numbers(self) -> Ints:
        """Return a number for each row, which is the same for the rows of one life. It is its first row's position."""
        return np.arange(len(self.rows)) if self.people is None else self.people

    def count_lives(self, rows: Ints | Mask | slice = slice(None)) -> int:
        """Return the number of lives that have any of those rows."""
        return int(np.count_nonzero(np.bincount(self.life_numbers[rows])))

    def ids_at(self, rows: Ints) -> list[Cell]:
        """The ids of those rows. Without a column of ids, the rows are numbered."""
        return list((rows + 1.0).tolist()) if self.ids is None else self.ids.at(rows).cells()


def read_annuitants(source: Source, year: float | None, reading: TableOptions, since: float = 0) -> Annuitants:
    """The list, with ages at the moment `year`. Without a year, a date of birth is only checked, and gives the age 0.

    The cells of columns named after options are kept as they are. Stated ages are those of `since` years earlier.
    """
    records = Records(source, HEADINGS, reading)
    dates = records.dates("born", "spouse born", "start date")
    sexes, ages = records.sexes(), _ages(records, "", year, dates, since)
    records.refuse(np.isnan(ages), lambda _: str(refusal("age", None, "an age or a date of birth")))
    amounts = records.amounts()
    retirement_ages = _stated_ages(records, "retirement age", "an age") if "retirement age" in records.at else None
    starts = _starts(records, dates) if "start date" in dates else None
    reasons, records.reasons = records.reasons, {}
    spouse_sexes = records.sexes("spouse sex", may_be_blank=True)
    spouse_ages = _ages(records, "spouse ", year, dates, since)
    id_codes, people = _people(records, sexes, ages)
    with_options = [role for role in records.at if role in ("options", SPOUSE_OPTIONS, *OPTION_COLUMNS)]
    return Annuitants(
        rows=records.rows,
        ids=records["id"] if "id" in records.at else None,
        sexes=sexes,
        ages=ages,
        amounts=amounts,
        spouse_sexes=spouse_sexes,
        spouse_ages=spouse_ages,
        option_columns={
            role: TermColumn(*distinct(records[role]), records.unit(role), records.heading(role))
            for role in with_options
        },
        starts=starts,
        reasons=reasons,
        spouse_reasons=records.reasons,
        notes=tuple(records.account()),
        id_codes=id_codes,
        people=people,
        retirement_ages=retirement_ages,
        groups=records.labels("group"),
        spouse_groups=records.labels("spouse group"),
        has_birth_dates="born" in records.at,
        amount_factor=records.header.columns[records.at["amount"]].amount_unit.factor,
        is_hidden=records.is_hidden,
        is_labelled_as_total=np.isin(records.rows, records.labelled_as_totals),
        unread=records.unread_headings(),
    )


def _starts(records: Records, dates: Dates) -> tuple[Ints, Ints]:
    read, known = dates["start date"]

    def month_and_day(cell: Cell) -> float:
        if cell is None:
            return 0
        day = read(cell)
        return 100 * (12 * day.year + day.month - 1) + day.day

    return np.divmod(np.nan_to_num(records.read("start date", month_and_day, known=known)).astype(np.int64), 100)


def _stated_ages(records: Records, role: str, expected: str) -> Floats:
    """Return a column of ages in years, with NaN for a blank."""
    if role not in records.at:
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


def _ages(records: Records, whose: str, year: float | None, dates: Dates, since: float) -> Floats:
    day = day_in_words(year) if year else ""

    def from_birth(cell: Cell) -> float:
        born = None if cell is None else dates[f"{whose}born"][0](cell)
        age = np.nan if born is None else exact_age(year, born) if year else 0
        if age < 0 or age >= OLDEST_AGE + 1:
            raise InputError(f"The {whose}date of birth {quoted(cell)} gives the age {age:.1f} on {day}.")
        return age

    stated = _stated_ages(records, f"{whose}age", "an age or a date of birth") + since
    dated = records.read(f"{whose}born", from_birth, known=dates.get(f"{whose}born", (None, None))[1])
    differ = (abs(stated - dated) >= 1) & (year is not None)
    records.refuse(
        differ,
        lambda n: f"The {whose}age is {stated[n]:g}, but the date of birth gives {dated[n]:.1f} on {day}.",
    )
    return np.where(differ, np.nan, np.where(np.isnan(dated), stated, dated))


def _people(records: Records, sexes: Ints, ages: Floats) -> tuple[Ints | None, Ints | None]:
    """Return `Annuitants.id_codes` and `people`. Rows with one id are one life, unless they differ in sex or age."""
    if "id" not in records.at:
        return None, None
    codes = records["id"].codes()
    is_repeated = (np.bincount(codes)[codes] > 1) & ~records.blanks("id")
    if not is_repeated.any():
        return None, None
    rows, people = np.flatnonzero(is_repeated), np.arange(len(codes))
    _, lives = distinct_rows([codes[rows], sexes[rows], np.nan_to_num(ages[rows])])
    first_rows = np.unique(lives, return_index=True)[1]
    people[rows] = rows[first_rows][lives]
    return np.where(is_repeated, codes, codes.max() + 1 + np.arange(len(codes))), people

"""A list of lives for an experience study: when each was born, came under observation, and left it or died."""

from calendar import isleap
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.data.cells import Cell, DecimalMark
from xlmort.data.cells.dates import Order, order_of, parse_date
from xlmort.data.cells.numerals import parse_lone_number
from xlmort.data.lives.records import WORDS, Headings, Records, Source, distinct, refusal
from xlmort.messages import InputError, Note, quoted

HEADINGS = Headings(
    {
        **WORDS,
        "entry": "dateofentry entrydate entry entered start startdate commencement commencementdate issuedate doe",
        "exit": "dateofexit exitdate exit exited end enddate terminationdate dateofleaving withdrawaldate dox",
        "death": "dateofdeath deathdate death died dod",
    },
    (["born"], ["entry"], ["death"]),
    "sex, date of birth, date of entry, date of exit and date of death",
    "lives",
)
_DATES = {"born": "date of birth", "entry": "date of entry", "exit": "date of exit", "death": "date of death"}
_YEARS = range(1800, 2200)  # in which a date can lie
_NEVER = 2999  # from this year, a date of exit is how a system says that there is none


@dataclass(frozen=True, eq=False)
class ListedLives:
    """An element for each row. Dates are ordinal days; infinite for an exit or a death that has not happened."""

    records: Records
    people: Ints | None  # the same number for rows with the same id; None where no id is repeated
    sexes: Ints
    born: Floats
    entry: Floats
    exit: Floats
    death: Floats
    amounts: Floats | None
    notes: tuple[Note, ...]


def read_lives(source: Source, decimal: DecimalMark | None, with_amounts: bool) -> ListedLives:
    records = Records(source, HEADINGS)
    if with_amounts and "amount" not in records.at:
        raise InputError(f"{records.head.title}: has no column headed amount, which study_by=amounts needs.")
    sexes = records.sexes()
    cells = {role: distinct(records[role])[0] for role in _DATES if role in records.at}
    order = order_of(cell for each in cells.values() for cell in each)
    readers = {role: _reader(role, cells.get(role, []), order, records.head.day_zero) for role in _DATES}
    born, entry, exit, death = (records.read(role, reader) for role, reader in readers.items())
    exit = exit if "exit" in cells else np.full(len(born), np.inf)
    records.refuse(entry < born, lambda _: "The date of entry is before the date of birth.")
    records.refuse(exit < entry, lambda _: "The date of exit is before the date of entry.")
    records.refuse(death < entry, lambda _: "The date of death is before the date of entry.")
    amounts = records.amounts(decimal) if with_amounts else None
    people = _people(records, sexes, born, entry, death)
    return ListedLives(records, people, sexes, born, entry, exit, death, amounts, tuple(records.unread()))


def _reader(role: str, cells: list[Cell], order: Order | None, day_zero: date) -> Callable[[Cell], float]:
    """A formula is handed dates as numbers of days, and registers give them as years with a fraction."""
    numbers = [n for cell in cells if not _is_written_out(cell) and (n := parse_lone_number(cell)) is not None]
    are_years = all(_YEARS.start <= number < _YEARS.stop for number in numbers)
    has_fractions = not all(number.is_integer() for number in numbers)

    def day(cell: Cell) -> date:
        number = None if _is_written_out(cell) else parse_lone_number(cell)
        if number is not None and are_years:
            if not has_fractions:
                raise InputError(f"{quoted(cell)} is a year. Write dates as 1950-01-31.")
            days = 365 + isleap(int(number))
            return date.fromordinal(date(int(number), 1, 1).toordinal() + min(round(number % 1 * days), days - 1))
        if number is not None and abs(number) >= 1 and 1 <= day_zero.toordinal() + number <= date.max.toordinal():
            return day_zero + timedelta(number // 1)
        return parse_date(cell, order)

    def read(cell: Cell) -> float:
        may_be_open = role in ("exit", "death")
        if cell is None or (may_be_open and cell in ("NA", "NULL")):
            if not may_be_open:
                raise refusal(_DATES[role], cell, "a date such as 1950-01-31")
            return np.inf
        try:
            found = day(cell)
        except InputError as error:
            raise InputError(f"The {_DATES[role]} {error}") from None
        if may_be_open and found.year >= _NEVER:
            return np.inf
        if found.year not in _YEARS:
            raise refusal(_DATES[role], cell, f"a date from {_YEARS[0]} to {_YEARS[-1]}")
        return found.toordinal()

    return read


def _is_written_out(cell: Cell) -> bool:
    return isinstance(cell, str) and ("-" in cell or "/" in cell)


def _people(records: Records, sexes: Ints, born: Floats, entry: Floats, death: Floats) -> Ints | None:
    """Rows with one id are one life, so they must agree. A death on one of them is written into the others."""
    if "id" not in records.at:
        return None
    people, blank = records["id"].codes(), records.blanks("id")
    blank[list(records.reasons)] = True
    people = np.where(blank, people.max() + 1 + np.arange(len(people)), people)
    if np.bincount(people).max() < 2:
        return None

    def least(values: Floats) -> Floats:
        found = np.full(people.max() + 1, np.inf)
        np.fmin.at(found, people, values)
        return found[people]

    for name, values in (("sex", sexes.astype(float)), (_DATES["born"], born), (_DATES["death"], death)):
        differ = least(values) < -least(np.where(np.isfinite(values), -values, np.inf))
        records.refuse(differ, lambda _, name=name: f"Another row has this id, with a different {name}.")  # type: ignore[misc]
    death[:] = least(death)
    records.refuse(death < entry, lambda _: "Another row has this id, with a death before this date of entry.")
    return people

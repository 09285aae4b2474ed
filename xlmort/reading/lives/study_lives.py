"""A list of lives for an experience study: when each was born, came under observation, and left it or died.

`Records` reads the list a column at a time, by role ("born", "entry" and so on). `records.refuse` raises nothing: it
gives the bad rows a reason, and the other rows are still used.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.messages import InputError, Note, counted, listed, quoted, warnings_in
from xlmort.reading.cells import Cell
from xlmort.reading.cells.dates import YEARS
from xlmort.reading.cells.labels import parse_exact_age, squeezed
from xlmort.reading.cells.statements import DOUBT, TableOptions
from xlmort.reading.cells.vocabulary import words
from xlmort.reading.lives.columns import Labels, Source, distinct
from xlmort.reading.lives.grouping import Grouping, groups_in
from xlmort.reading.lives.header import WORDS, Headings
from xlmort.reading.lives.records import Records, refusal

_DATES = {"born": "date of birth", "entry": "date of entry", "exit": "date of exit", "death": "date of death"}
HEADINGS = Headings(
    {
        **WORDS,
        "entry": "dateofentry entrydate entry entered start startdate commencement commencementdate issuedate doe",
        "exit": "dateofexit exitdate exit exited end enddate terminationdate dateofleaving withdrawaldate dox",
        "death": "dateofdeath deathdate death died dod",
        "age at entry": "ageatentry entryage issueage ageatissue ageatcommencement",
        "status": "status exitreason reasonforexit exitcause causeofexit exittype terminationreason decrement",
    },
    # A header needs one role from each of these lists.
    (["born", "age at entry"], ["entry"], ["death", "status"]),
    "lives",
    _DATES,
)
_NEVER = 2999  # from this year, a date of exit is how a system says that there is none
_YEAR = 365.25  # days
_DEAD = {"death", "deaths", "dead", "died", "deceased"}
_IN_FORCE = set("active alive inforce live living open current inpayment paying retired retirement".split())  # noqa: SIM905
_LEFT = set(
    "lapse lapsed surrender surrendered transfer transferred transferout withdrawal withdrawn withdrew left leaver "  # noqa: SIM905
    "matured maturity expired expiry cancelled canceled commuted commutation".split()
)
_NOT_DEAD = {*_IN_FORCE, *_LEFT, "censored"}


@dataclass(frozen=True, eq=False)
class ListedLives:
    """A study's lives, with an element for each row.

    Dates are ordinal days, and are infinite for an exit or a death that has not happened.
    """

    records: Records
    people: Ints | None  # the same number for rows with the same id; None where no id is repeated
    sexes: Ints
    born: Floats
    entry: Floats
    exit: Floats
    death: Floats
    amounts: Floats | None
    notes: tuple[Note, ...]
    groups: Labels | None


def read_lives(
    source: Source,
    reading: TableOptions,
    with_amounts: bool,
    death_status: Sequence[str] | None = None,
    group_by: Grouping | None = None,
) -> ListedLives:
    """Return the lives in a list. A row that cannot be used gets a reason in the result's `records`."""
    records = Records(source, HEADINGS, reading)
    if with_amounts and "amount" not in records.column_by_role:
        raise InputError(f"{records.head.title}: has no column headed amount, which study_by=amounts needs.")
    sexes, dates = records.sexes(), records.dates(*_DATES)
    days = {
        role: records.read(role, _day_reader(role, read), distinct_cells=cells) for role, (read, cells) in dates.items()
    }
    entry, exit, death = (days.get(role, np.full(len(sexes), np.inf)) for role in ("entry", "exit", "death"))
    born = days["born"] if "born" in days else _born_from_entry_age(records, entry)
    is_dead, death_statuses = _dead_by_status(records, death_status)
    records.refuse(is_dead & np.isinf(death) & np.isinf(exit), lambda _: "The status is a death, but there is no date.")
    _refuse_leavers(records, ~is_dead & np.isinf(death) & records.blanks("exit"))
    # Where the status is a death and there is no date of death, the date of exit is taken for it.
    death = np.where(is_dead & np.isinf(death), exit, death)
    records.refuse(entry < born, lambda _: "The date of entry is before the date of birth.")
    records.refuse(exit < entry, lambda _: "The date of exit is before the date of entry.")
    records.refuse(death < entry, lambda _: "The date of death is before the date of entry.")
    amounts = records.amounts() if with_amounts else None
    people = _number_the_lives(records, sexes, born, entry, death)
    dead = np.flatnonzero(is_dead | ~np.isinf(death)).tolist()
    if dead and all(row in records.reasons for row in dead):
        first_reason = f"Row {records.rows[dead[0]] + 1}: {records.reasons[dead[0]]}"
        doubts = " ".join(warnings_in(records.reading_notes()))
        raise InputError(f"{records.head.title}: none of its deaths can be used. {first_reason} {doubts}".strip())
    groups = groups_in(records, group_by) if group_by else None
    if hidden := int(records.is_hidden.sum()):
        records.notes.append(records.warning(f"The study includes {counted(hidden, 'row')} that the tab hides."))
    notes = records.reading_notes(("death_status", death_statuses))
    return ListedLives(records, people, sexes, born, entry, exit, death, amounts, tuple(notes), groups)


def _refuse_leavers(records: Records, has_no_end: Mask) -> None:
    """Refuse each row whose status says that it left, but which has no date of exit or of death.

    Such a life would otherwise stay in force for the whole study.
    """
    if "status" in records.column_by_role:
        cells, codes = distinct(records["status"])
        has_left = np.array([squeezed(cell) in _LEFT for cell in cells], dtype=bool)[codes]
        records.refuse(
            has_left & has_no_end, lambda n: f"The status is {quoted(cells[codes[n]])}, but there is no date of exit."
        )


def _day_reader(role: str, read_date: Callable[[Cell], date]) -> Callable[[Cell], float]:
    """Return a function that reads a cell as an ordinal day.

    The day is infinite for an exit or a death that has not happened.
    """

    def read(cell: Cell) -> float:
        may_be_open = role in ("exit", "death")
        if cell is None or (may_be_open and cell in ("NA", "NULL")):
            if not may_be_open:
                raise refusal(_DATES[role], cell, "a date such as 1950-01-31")
            return np.inf
        try:
            day = read_date(cell)
        except InputError as error:
            raise InputError(f"The {_DATES[role]} {error}") from None
        if may_be_open and day.year >= _NEVER:
            return np.inf
        if day.year not in YEARS:
            raise refusal(_DATES[role], cell, f"a date from {YEARS[0]} to {YEARS[-1]}")
        return day.toordinal()

    return read


def _born_from_entry_age(records: Records, entry: Floats) -> Floats:
    """Return the dates of birth, from the ages at entry.

    Whole ages are ages last birthday, which are half a year short on average.
    """

    def parse(cell: Cell) -> float:
        if (age := parse_exact_age(cell)) is None:
            raise refusal("age at entry", cell, "an age")
        return age

    ages = records.read("age at entry", parse)
    are_whole = not (ages % 1 > 0).any()
    if are_whole:
        text = "With no dates of birth, each life is taken to enter half a year after the birthday of its age at entry."
        records.notes.append(Note("note", "study", text))
    return np.asarray(entry - np.round((ages + are_whole / 2) * _YEAR))


def _dead_by_status(records: Records, stated: Sequence[str] | None) -> tuple[Mask, list[str]]:
    """Return whether each row's status is a death, and the statuses that mean death.

    `stated` is the option `death_status`.
    """
    title = records.head.title
    if "status" not in records.column_by_role:
        return np.zeros(len(records.rows), dtype=bool), []
    cells, codes = distinct(records["status"])
    texts = [" ".join(words(f"{cell:g}" if isinstance(cell, float) else str(cell or ""))) for cell in cells]
    dead = {" ".join(words(status)) for status in stated} if stated else {text for text in texts if text in _DEAD}
    as_written = {text: quoted(cell) for text, cell in zip(texts, cells, strict=True) if text}
    if not stated:
        _question_unknown_statuses(records, as_written, dead)
    elif absent := dead - {*texts}:
        text = f"{title}: no row has the status {quoted(min(absent))}. The values are {listed([*as_written.values()])}."
        records.notes.append(Note("warning", DOUBT, text))
    return np.array([text in dead for text in texts], dtype=bool)[codes], sorted(dead)


def _question_unknown_statuses(records: Records, as_written: Mapping[str, str], dead: set[str]) -> None:
    """Warn of statuses that are not known. Raise an error if they may be deaths, and no date of death can tell.

    `as_written` has each status as the list writes it, keyed by its words. `dead` has those that mean death.
    """
    others = [text for text in as_written if text not in dead]
    unknown = [as_written[text] for text in others if text.replace(" ", "") not in _NOT_DEAD]
    if not unknown:
        return
    title, advice = records.head.title, "Say which values mean death with the option death_status."
    may_be_dead = any(_DEAD & {*text.split()} for text in others)  # such as Death of spouse
    if (not dead or may_be_dead) and "death" not in records.column_by_role:
        raise InputError(f"{title}: cannot tell which of the statuses {listed(unknown)} are deaths. {advice}")
    text = f"{title}: did not understand the status {listed(unknown)}, which is not taken for a death. {advice}"
    records.notes.append(Note("warning", DOUBT, text))


def _number_the_lives(records: Records, sexes: Ints, born: Floats, entry: Floats, death: Floats) -> Ints | None:
    """Return a number for each row that is equal for rows with the same id, or None if no id is repeated.

    Rows with one id are one life, so those that disagree are refused. A death on one of them is written into the others
    in `death`, and dates of birth from ages at entry are made to agree in `born`.
    """
    if "id" not in records.column_by_role:
        return None
    people, blank = records["id"].codes(), records.blanks("id")
    # A row with no id, or one that is already refused, gets a number of its own, and so is joined to no other.
    blank[list(records.reasons)] = True
    people = np.where(blank, people.max() + 1 + np.arange(len(people)), people)
    if np.bincount(people).max() < 2:
        return None

    def smallest_by_id(values: Floats) -> Floats:
        smallest = np.full(people.max() + 1, np.inf)
        np.fmin.at(smallest, people, values)
        return smallest[people]

    def largest_by_id(values: Floats) -> Floats:
        """Return the largest finite value among the rows with each row's id."""
        return -smallest_by_id(np.where(np.isfinite(values), -values, np.inf))

    if "born" not in records.column_by_role:  # ages at two entries give dates of birth up to a year apart
        born[:] = np.where(born - smallest_by_id(born) <= _YEAR + 1, smallest_by_id(born), born)
    for name, values in (("sex", sexes.astype(float)), (_DATES["born"], born), (_DATES["death"], death)):
        differ = smallest_by_id(values) < largest_by_id(values)
        records.refuse(differ, lambda _, name=name: f"Another row has this id, with a different {name}.")  # type: ignore[misc]
    death[:] = smallest_by_id(death)
    records.refuse(death < entry, lambda _: "Another row has this id, with a death before this date of entry.")
    return people

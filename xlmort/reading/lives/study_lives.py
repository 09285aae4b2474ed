"""A list of lives for an experience study: when each was born, came under observation, and left it or died."""

from collections.abc import Callable, Sequence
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
    groups: Labels | None


def read_lives(
    source: Source,
    reading: TableOptions,
    with_amounts: bool,
    death_status: Sequence[str] | None = None,
    group_by: Grouping | None = None,
) -> ListedLives:
    records = Records(source, HEADINGS, reading)
    if with_amounts and "amount" not in records.at:
        raise InputError(f"{records.head.title}: has no column headed amount, which study_by=amounts needs.")
    sexes, dates = records.sexes(), records.dates(*_DATES)
    days = {role: records.read(role, _reader(role, read), known=cells) for role, (read, cells) in dates.items()}
    entry, exit, death = (days.get(role, np.full(len(sexes), np.inf)) for role in ("entry", "exit", "death"))
    born = days["born"] if "born" in days else _born(records, entry)
    is_dead, meant = _dead(records, death_status)
    records.refuse(is_dead & np.isinf(death) & np.isinf(exit), lambda _: "The status is a death, but there is no date.")
    _refuse_leavers(records, ~is_dead & np.isinf(death) & records.blanks("exit"))
    death = np.where(is_dead & np.isinf(death), exit, death)
    records.refuse(entry < born, lambda _: "The date of entry is before the date of birth.")
    records.refuse(exit < entry, lambda _: "The date of exit is before the date of entry.")
    records.refuse(death < entry, lambda _: "The date of death is before the date of entry.")
    amounts = records.amounts() if with_amounts else None
    people = _people(records, sexes, born, entry, death)
    dead = np.flatnonzero(is_dead | ~np.isinf(death)).tolist()
    if dead and all(row in records.reasons for row in dead):
        first = f"Row {records.rows[dead[0]] + 1}: {records.reasons[dead[0]]}"
        doubts = " ".join(warnings_in(records.account()))
        raise InputError(f"{records.head.title}: none of its deaths can be used. {first} {doubts}".strip())
    groups = groups_in(records, group_by) if group_by else None
    if hidden := int(records.is_hidden.sum()):
        records.notes.append(records.warning(f"The study includes {counted(hidden, 'row')} that the tab hides."))
    notes = records.account(("death_status", meant))
    return ListedLives(records, people, sexes, born, entry, exit, death, amounts, tuple(notes), groups)


def _refuse_leavers(records: Records, has_no_end: Mask) -> None:
    """Such a life would otherwise stay in force for the whole study."""
    if "status" in records.at:
        cells, codes = distinct(records["status"])
        has_left = np.array([squeezed(cell) in _LEFT for cell in cells], dtype=bool)[codes]
        records.refuse(
            has_left & has_no_end, lambda n: f"The status is {quoted(cells[codes[n]])}, but there is no date of exit."
        )


def _reader(role: str, day: Callable[[Cell], date]) -> Callable[[Cell], float]:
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
        if found.year not in YEARS:
            raise refusal(_DATES[role], cell, f"a date from {YEARS[0]} to {YEARS[-1]}")
        return found.toordinal()

    return read


def _born(records: Records, entry: Floats) -> Floats:
    """The dates of birth, from the age at entry.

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


def _dead(records: Records, stated: Sequence[str] | None) -> tuple[Mask, list[str]]:
    """The rows whose status is a death, and those values of the status."""
    title = records.head.title
    if "status" not in records.at:
        return np.zeros(len(records.rows), dtype=bool), []
    cells, codes = distinct(records["status"])
    texts = [" ".join(words(f"{cell:g}" if isinstance(cell, float) else str(cell or ""))) for cell in cells]
    dead = {" ".join(words(each)) for each in stated} if stated else {text for text in texts if text in _DEAD}
    shown = {text: quoted(cell) for text, cell in zip(texts, cells, strict=True) if text}
    unknown = [name for text, name in shown.items() if text not in dead and text.replace(" ", "") not in _NOT_DEAD]
    may_be_dead = any(_DEAD & {*text.split()} for text in texts if text not in dead)  # such as Death of spouse
    advice = "Say which values mean death with the option death_status."
    if stated and (absent := dead - {*texts}):
        text = f"{title}: no row has the status {quoted(min(absent))}. The values are {listed([*shown.values()])}."
        records.notes.append(Note("warning", DOUBT, text))
    elif unknown and not stated and (not dead or may_be_dead) and "death" not in records.at:
        raise InputError(f"{title}: cannot tell which of the statuses {listed(unknown)} are deaths. {advice}")
    elif unknown and not stated:
        text = f"{title}: did not understand the status {listed(unknown)}, which is not taken for a death. {advice}"
        records.notes.append(Note("warning", DOUBT, text))
    return np.array([text in dead for text in texts], dtype=bool)[codes], sorted(dead)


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

    if "born" not in records.at:  # ages at two entries give dates of birth up to a year apart
        born[:] = np.where(born - least(born) <= _YEAR + 1, least(born), born)
    for name, values in (("sex", sexes.astype(float)), (_DATES["born"], born), (_DATES["death"], death)):
        differ = least(values) < -least(np.where(np.isfinite(values), -values, np.inf))
        records.refuse(differ, lambda _, name=name: f"Another row has this id, with a different {name}.")  # type: ignore[misc]
    death[:] = least(death)
    records.refuse(death < entry, lambda _: "Another row has this id, with a death before this date of entry.")
    return people

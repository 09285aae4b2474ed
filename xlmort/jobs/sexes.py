"""Both sexes at once, where the data hold both and neither is chosen."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import TypeVar

from xlmort.messages import BothSexes, InputError, Note
from xlmort.options import Options
from xlmort.reading.cells import Cell, Rows
from xlmort.tables.experience import Experience
from xlmort.tables.limits import Sex

T = TypeVar("T")
BOTH: tuple[Sex, Sex] = ("female", "male")


def for_each_sex(job: Callable[[Options], T], options: Options) -> dict[Sex | None, T]:
    """The job's one result, under None; or else the females' and the males'."""
    try:
        return {None: job(options)}
    except BothSexes:
        if options.peek("sex"):  # so the table that lacks a choice is another
            raise
    if options.peek("target"):
        raise InputError("target is for one sex, and the data hold both. Set sex, or female_target and male_target.")
    results: dict[Sex | None, T] = {}
    for sex in BOTH:
        try:
            results[sex] = job(options.completed(sex=sex))
        except InputError as error:
            raise InputError(f"For the {sex}s: {error}") from None
    return results


def stacked(tables: Mapping[Sex | None, Rows], has_header: bool = True) -> Rows:
    """One table with a first column `sex`. Columns are matched by their headings, as one sex may have more."""
    if not has_header:
        width = max(len(row) for rows in tables.values() for row in rows)
        header: list[Cell] = ["item", "value", *[None] * (width - 2)]
        tables = {sex: [header, *rows] for sex, rows in tables.items()}
    headings = {sex: _numbered(rows[0]) for sex, rows in tables.items()}
    every = list(dict.fromkeys(heading for own in headings.values() for heading in own))
    whole: Rows = [["sex", *(name for name, _ in every)]]
    for sex, rows in tables.items():
        for row in rows[1:]:
            cells = dict(zip(headings[sex], row, strict=False))
            whole.append([sex, *map(cells.get, every)])
    return whole


def _numbered(header: list[Cell]) -> list[tuple[Cell, int]]:
    """Each heading, with how often it has come so far."""
    seen: Counter[Cell] = Counter()
    numbered = []
    for heading in header:
        seen[heading] += 1
        numbered.append((heading, seen[heading]))
    return numbered


def merged_notes(notes: Mapping[Sex | None, Iterable[Note]]) -> list[Note]:
    """Each note once. One that holds for only one of two sexes names it."""
    own = {sex: dict.fromkeys(each) for sex, each in notes.items()}
    merged = []
    for sex, its_notes in own.items():
        for note in its_notes:
            if note.level == "reading" or all(note in others for others in own.values()):
                merged.append(note)
            else:
                merged.append(replace(note, text=f"{str(sex).capitalize()}s: {note.text}"))
    return list(dict.fromkeys(merged))


def sex_of(experience: Experience) -> Sex | None:
    """None unless the data are of females alone, or of males alone."""
    return next((sex for sex in BOTH if sex == experience.sex), None)

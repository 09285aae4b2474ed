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
    """Run the job. Return its one result under None, or if it needs a sex, the females' and the males'."""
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
    """Return the sexes' tables as one, with a first column `sex`.

    Columns are matched by their headings, as one sex may have more.
    """
    if not has_header:
        width = max(len(row) for rows in tables.values() for row in rows)
        header: list[Cell] = ["item", "value", *[None] * (width - 2)]
        tables = {sex: [header, *rows] for sex, rows in tables.items()}
    headings = {sex: _numbered(rows[0]) for sex, rows in tables.items()}
    all_headings = list(dict.fromkeys(heading for numbered in headings.values() for heading in numbered))
    combined: Rows = [["sex", *(name for name, _ in all_headings)]]
    for sex, rows in tables.items():
        for row in rows[1:]:
            cells = dict(zip(headings[sex], row, strict=False))
            combined.append([sex, *map(cells.get, all_headings)])
    return combined


def _numbered(header: list[Cell]) -> list[tuple[Cell, int]]:
    """Return each heading with how often it has come so far, so that repeated ones stay apart."""
    seen: Counter[Cell] = Counter()
    numbered = []
    for heading in header:
        seen[heading] += 1
        numbered.append((heading, seen[heading]))
    return numbered


def merged_notes(notes: Mapping[Sex | None, Iterable[Note]]) -> list[Note]:
    """Return each note once. One that holds for only one of two sexes names it."""
    notes_by_sex = {sex: dict.fromkeys(sex_notes) for sex, sex_notes in notes.items()}
    merged = []
    for sex, its_notes in notes_by_sex.items():
        for note in its_notes:
            if note.level == "reading" or all(note in others for others in notes_by_sex.values()):
                merged.append(note)
            else:
                merged.append(replace(note, text=f"{str(sex).capitalize()}s: {note.text}"))
    return list(dict.fromkeys(merged))


def sex_of(experience: Experience) -> Sex | None:
    """Return "female" or "male" if the data are of that sex alone, and otherwise None."""
    return next((sex for sex in BOTH if sex == experience.sex), None)

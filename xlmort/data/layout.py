"""What the two layouts, grid and long, have in common: each says which cell holds which age and year."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Ints, Mask
from xlmort.data.cells import Cell, Range, broken
from xlmort.data.labels import (
    FIRST_YEAR,
    OLDEST_AGE,
    Label,
    LabelKind,
    Measure,
    Sex,
    is_group,
    is_total,
    parse_label,
    parse_sex,
)
from xlmort.data.numerals import is_numeral
from xlmort.messages import InputError, Note, quoted

EVERY_YEAR = 0  # the year of a table that names none

Position = tuple[int, int]  # row, column


@dataclass(frozen=True)
class Entries:
    """One element of each array for every cell that holds a value of one sex."""

    rows: Ints
    columns: Ints
    ages: Ints
    years: Ints
    is_upper: Mask | None = None  # for Lexis triangles: those of the older cohort


@dataclass(frozen=True)
class Layout:
    description: str
    is_grid: bool
    header_row: int
    measure: Measure | None  # what the table says that it holds
    entries: dict[Sex | None, Entries]
    open_ages: frozenset[int]
    notes: tuple[Note, ...]


@dataclass(frozen=True)
class Lines:
    """The rows or columns that belong to the table, with their labels."""

    indexes: Ints
    labels: dict[LabelKind, Ints]
    open_ages: frozenset[int]
    notes: tuple[Note, ...]


def labelled_lines(
    source: Range,
    indexes: Sequence[int],
    label_at: dict[LabelKind, Callable[[int], Position]],
    values: Callable[[int], list[Cell]],
) -> Lines:
    """Keep the lines that have all their labels. Totals and notes are passed over; stray numbers never are."""
    kept: list[int] = []
    labels: list[list[Label]] = []
    stray: list[tuple[int, LabelKind, Position]] = []
    for index in indexes:
        positions = [(kind, at(index)) for kind, at in label_at.items()]
        parsed = [parse_label(source.rows[row][column], kind) for kind, (row, column) in positions]
        if all(parsed):
            kept.append(index)
            labels.append(parsed)  # type: ignore[arg-type]
        elif not any(is_total(source.rows[row][column]) for _, (row, column) in positions) and any(
            map(is_numeral, values(index))
        ):
            stray.append((index, *positions[parsed.index(None)]))
    notes = [_stray_note(source, kind, at, inside=not kept or index < kept[-1]) for index, kind, at in stray]
    if notes and not kept:
        raise InputError(notes[0].text)
    return Lines(
        np.array(kept, dtype=np.int64),
        {kind: np.array([line[n].value for line in labels], dtype=np.int64) for n, kind in enumerate(label_at)},
        frozenset(label.value for line in labels for label in line if label.is_open),
        tuple(notes),
    )


def _stray_note(source: Range, kind: LabelKind, at: Position, inside: bool) -> Note:
    cell = source.rows[at[0]][at[1]]
    if is_group(cell, kind):
        problem = f"{quoted(cell)} is a group of {kind}s, and grouped {kind}s cannot be used. Give single {kind}s"
    elif kind == "age" and isinstance(cell, float) and OLDEST_AGE < cell < FIRST_YEAR:
        problem, inside = f"{quoted(cell)} is no age that xlmort can use. Remove the ages above {OLDEST_AGE}", True
    elif cell is None:
        problem = f"the {kind} label is missing beside some numbers. Fill it in, or write Total"
    elif reason := broken(cell):
        problem = f"the {kind} label is {reason}"
    else:
        problem = f"{quoted(cell)} is not a whole {kind}, yet has numbers beside it. Correct it, or write Total"
    if inside:
        return Note("error", "labels", f"{source.at(*at)}: {problem}.")
    return Note("warning", "labels", f"{source.at(*at)}: {problem}. Those numbers were not read.")


def sexes_of(source: Range, rows: Ints, column: int) -> tuple[list[Sex], list[Note]]:
    """The sex of each row. The codes 1 and 2 mean male and female (ISO 5218), which is said."""
    codes: dict[Cell, Sex] = {1.0: "male", "1": "male", 2.0: "female", "2": "female"}
    sexes: list[Sex] = []
    notes: list[Note] = []
    for row in rows.tolist():
        cell = source.rows[row][column]
        sex = parse_sex(cell) or (None if isinstance(cell, bool) else codes.get(cell))
        if sex is None:
            found = "the sex is missing" if cell is None else f"{quoted(cell)} is not a sex"
            raise InputError(f"{source.at(row, column)}: {found}. Write female, male or total.")
        if cell in codes and not notes:
            notes.append(Note("warning", "sex", f"{source.title}: sex 1 was read as male and 2 as female."))
        sexes.append(sex)
    return sexes, notes


def split_by_sex(entries: Entries, sexes: Sequence[Sex]) -> dict[Sex | None, Entries]:
    each = np.array(sexes)
    chosen = {sex: each == sex for sex in dict.fromkeys(sexes)}
    return {
        sex: Entries(entries.rows[mask], entries.columns[mask], entries.ages[mask], entries.years[mask])
        for sex, mask in chosen.items()
    }

"""Proposing the reading of a range, which may hold several tables, one beneath the other."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from xlmort.messages import InputError, Note, SeveralTables, counted, listed, quoted
from xlmort.reading.cells import Range, broken, column_letters
from xlmort.reading.cells.labels import Measure, are_counts, likely_role, parse_label
from xlmort.reading.cells.numerals import is_numeral
from xlmort.reading.cells.statements import DOUBT, Statements, aim, offer
from xlmort.reading.cells.vocabulary import words
from xlmort.reading.layouts.by_contents import Labels, first_row, frame_with, likely_labels
from xlmort.reading.layouts.frame import Entries, Frame
from xlmort.reading.layouts.grid import grid_at
from xlmort.reading.layouts.headings import heading_of
from xlmort.reading.layouts.leftovers import leftovers
from xlmort.reading.layouts.long_table import bare_column_at, long_table_at
from xlmort.reading.layouts.meaning import for_this, preferred, with_meaning
from xlmort.reading.layouts.reading import Reading
from xlmort.reading.layouts.rows import read_rows
from xlmort.reading.layouts.stated_headings import other_labels, overruled, stated_in
from xlmort.tables.limits import Sex

TABLE = "table"  # in the option where, it takes the number of a table
_ROWS_SEARCHED, _FEWEST_ROWS = 1000, 5  # for a header; and of numbers, that may be a table
_COUNTS = {"deaths", "exposures", "population"}


def propose(source: Range, wanted: tuple[Measure, ...], statements: Statements) -> Reading:
    """What the user has stated is taken as it is, and the rest is inferred. Whatever is left over gets a warning."""
    if not source.rows:
        raise InputError(f"{source.title}: is empty. Give a table with its age and year labels.")
    statements = for_this(statements, wanted)
    wanted, every = preferred(wanted, statements), _frames(source, wanted, statements)
    number = next((item for item in statements.where if item.name.casefold() == TABLE and every[1:]), None)
    if number and number.text not in [str(n + 1) for n in range(len(every))]:
        raise _several(source, every)
    frames = [every[int(number.text) - 1]] if number else every
    own = replace(statements, where=tuple(item for item in statements.where if item != number))
    parts = [read_rows(frame, wanted, own) for frame in frames]
    if len(parts) > 1 and are_counts(wanted):  # the deaths above the exposures, say
        named = [each for each in parts if _measures(each) == {wanted[0]}]
        parts = named if all(len(_measures(each)) == 1 for each in parts) and named else parts
    reading = with_meaning(parts[0] if len(parts) == 1 else _joined(source, parts, wanted), wanted, statements)
    doubts = leftovers(reading, wanted, statements, every[0].titles.telling if number else ())
    if (rows := _numbers_above(every[0])) and not every[0].stated:
        text = (
            f"rows {rows[0] + 1} to {rows[-1] + 1} hold numbers, but were not recognised as a table, and were not read."
        )
        doubts.append(Note("warning", DOUBT, f"{source.title}: {text}"))
    return replace(
        reading,
        notes=(*doubts, *reading.notes),
        heeded=(*reading.heeded, *filter(None, [number])),
        is_one_of_several=len(every) > 1,
        needs_titles=bool(doubts) or reading.per != 1 or reading.ages == "reached",
    )


def _frames(source: Range, wanted: tuple[Measure, ...], statements: Statements) -> list[Frame]:
    """The places that may hold a table, by their headings; or else by the labels that the user has named, or that the
    numbers show.
    """
    stated, failure = stated_in(source, statements.headings, wanted), None
    spoken_for = {column for each in stated if each.is_lettered for column in each.columns}
    roles = {each.role for each in stated if each.is_lettered}
    frames = []
    if not {"age", "year"} <= roles:  # or the layout has been stated, and is not looked for
        try:
            frames = list(_each(source, lambda source, start, floor: _by_headings(source, start, floor, wanted)))
        except InputError as error:
            failure = error
    if frames and _numbers_above(frames[0]) and likely_labels(replace(source, rows=source.rows[: frames[0].top])):
        frames = []  # some of the numbers of an earlier table only happen to look like labels
    labels = other_labels(frames[0] if frames else None, stated) if stated else None
    if not frames and not (labels and labels.keys() & {"age", "year", "cohort"}):
        likely = likely_labels(source)
        labels = likely | (labels or {}) if failure is None or _is_unheaded(source, likely) else None
    if labels:
        frames = list(_each(source, lambda source, _, floor: frame_with(source, floor, labels, wanted, spoken_for)))
    if frames:
        return [overruled(each, stated, statements.headings) for each in frames] if statements.headings else frames
    if failure or (reason := broken(source.rows[0][0])):
        raise failure or InputError(f"{source.at(0, 0)}: holds {reason}.")
    if are_counts(wanted) and labels and labels.keys() & {"age", "year", "cohort"} == {"age"}:
        has_numbers = first_row(source, labels["age"][0], "age") is not None
        if has_numbers:
            raise InputError(
                f"{source.title}: has ages in column {column_letters(labels['age'][0])}, but found no year labels. "
                "Give a column headed Year, or columns headed Deaths or Exposure under a title that names the one "
                "year, or the years that are pooled."
            )
    forms = (
        "columns headed Year and Age (or a title that names the one year, or the years that are pooled)"
        if are_counts(wanted)
        else "columns headed Age and q"
    )
    raise InputError(
        f"{source.title}: found no age and year labels. Include them in the range: either a grid with whole "
        f"ages along one edge and calendar years along the other, or {forms}. The option headings can name them."
    )


def _is_unheaded(source: Range, labels: Labels) -> bool:
    """Whether no heading shows the ages, so that a fault in the search by headings says nothing of this table."""
    first = first_row(source, labels["age"][0], "age") if labels else None
    head = (cell for row in source.rows[:first] for cell in row)
    return first is not None and not any(likely_role(cell) or parse_label(cell, "year") for cell in head)


def _numbers_above(frame: Frame) -> list[int]:
    """Rows of numbers above the first table that was found may be another, which was not recognised."""
    rows = [r for r in range(max(frame.top, 0)) if sum(map(is_numeral, frame.source.rows[r])) > 1]
    return rows if len(rows) >= _FEWEST_ROWS else []


def _each(source: Range, find: Callable[[Range, int, int], Frame | None]) -> Iterator[Frame]:
    """`find` takes the row to look from, and the first row that may be a title."""
    start = floor = 0
    while start < len(source.rows) and (frame := find(source, start, floor)):
        yield frame
        source, start = frame.source, frame.body.stop
        floor = 1 + next((r for r in reversed(frame.body) if _has_label(frame, r)), start - 1)


def _by_headings(source: Range, start: int, floor: int, wanted: tuple[Measure, ...]) -> Frame | None:
    for row in range(start, min(len(source.rows), floor + _ROWS_SEARCHED)):
        frame = long_table_at(source, row, floor, wanted) or grid_at(source, row, floor, wanted)
        if frame or (not are_counts(wanted) and (frame := bare_column_at(source, row, floor))):
            return frame
    return None


def _has_label(frame: Frame, row: int) -> bool:
    cells = frame.source.rows[row]
    return any(parse_label(cells[at], kind) for at in frame.columns[0].roles.values() for kind in ("age", "year"))


def _measures(reading: Reading) -> set[str]:
    """A table's measures by its own words, since a statement about a column holds for each of the tables."""
    own = heading_of(reading.heading.texts).measure
    return {own} if own else {"exposures" if m == "population" else m for m in reading.frame.titles.meanings & _COUNTS}


def _joined(source: Range, parts: Sequence[Reading], wanted: tuple[Measure, ...]) -> Reading:
    """One table, if they are the same but for their sexes, or are pages of one table under the same header."""
    first, entries = parts[0], dict[Sex | None, Entries]()

    def form(part: Reading) -> object:
        units = {each.heading.per or part.frame.titles.per or first.frame.titles.per for each in part.columns}
        return part.heading.measure, part.axis, units, part.has_triangles, "cohort" in part.columns[0].roles

    def header(part: Reading) -> object:
        return [each.heading.texts for each in part.columns[:1]], part.frame.is_grid

    is_by_sex, titled = len({each.frame.titles.sex for each in parts} - {None}) > 1, None
    for n, part in enumerate(parts):
        goes_on = n > 0 and _goes_on(part, parts[:n])
        titled = part.frame.titles.sex or (titled if goes_on else None)
        for own, cells in part.entries.items():
            sex = own or (titled if is_by_sex else None)
            if sex in entries:
                is_page = header(part) == header(first) and (are_counts(wanted) or goes_on)
                if not is_page or np.isin(cells.keys, entries[sex].keys).any():
                    raise _several(source, [each.frame for each in parts])
            entries[sex] = entries[sex] + cells if sex in entries else cells
    if any(form(each) != form(first) for each in parts) or (None in entries and len(entries) > 1):
        raise _several(source, [each.frame for each in parts])
    return replace(
        first,
        frame=replace(first.frame, source=parts[-1].frame.source),
        entries=entries,
        unreadable_sexes={sex: text for each in parts for sex, text in each.unreadable_sexes.items()},
        notes=tuple(note for each in parts for note in each.notes),
        pages=tuple(parts[1:]),
    )


def _goes_on(part: Reading, before: Sequence[Reading]) -> bool:
    """Whether its titles add nothing to those before, or say that it is continued."""
    own = {word for line in part.frame.titles.lines for word in words(line) if not word.isdecimal()}
    return "continued" in part.frame.titles.meanings or own <= {
        w for each in before for line in each.frame.titles.lines for w in words(line)
    }


def _several(source: Range, frames: Sequence[Frame]) -> InputError:
    each = [
        f"{n} in row {frame.header + 1}" + "".join(f" ({quoted(line)})" for line in frame.titles.lines[-1:])
        for n, frame in enumerate(frames, 1)
    ]
    options = offer(f"where={aim(source)}{TABLE}:{n + 1}" for n in range(min(len(frames), 8)))
    choices = [(TABLE, str(n + 1)) for n in range(len(frames))]
    return SeveralTables(f"{source.title}: holds {counted(len(frames), 'table')}: {listed(each)}. {options}", choices)

"""Proposing how to read a range: where its table is, and what the numbers mean.

A range may hold several tables, one beneath the other. They are joined if they are pages or sexes of one table.
Otherwise the user is asked to choose.

A `Frame` says where one table lies, and a `Reading` adds each cell's sex, age and year, and what the numbers mean.
Statements are the items in the user's options headings, read_as, column and where. Those that take effect are recorded
as `heeded`. "Counts" are deaths or exposures.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from xlmort.messages import InputError, Note, SeveralTables, counted, listed, quoted
from xlmort.reading.cells import Range, broken, column_letters
from xlmort.reading.cells.labels import Measure, are_counts, likely_role, parse_label
from xlmort.reading.cells.numerals import is_numeral
from xlmort.reading.cells.statements import DOUBT, Statement, Statements, offer, table_prefix
from xlmort.reading.cells.vocabulary import words
from xlmort.reading.layouts.by_contents import LabelColumns, first_data_row, frame_with_labels, likely_labels
from xlmort.reading.layouts.frame import Entries, Frame
from xlmort.reading.layouts.grid import grid_at
from xlmort.reading.layouts.headings import heading_of
from xlmort.reading.layouts.leftovers import warn_of_leftovers
from xlmort.reading.layouts.long_table import bare_column_at, long_table_at
from xlmort.reading.layouts.meaning import in_order_of_preference, statements_that_apply, with_meaning
from xlmort.reading.layouts.reading import Reading
from xlmort.reading.layouts.rows import read_rows
from xlmort.reading.layouts.stated_headings import other_labels, overruled, stated_in
from xlmort.tables.limits import Sex

TABLE = "table"  # in the option where, it takes the number of a table
_ROWS_SEARCHED = 1000  # for a header
_FEWEST_ROWS = 5  # of numbers, that may be a table
_COUNTS = {"deaths", "exposures", "population"}


def propose(source: Range, wanted: tuple[Measure, ...], statements: Statements) -> Reading:
    """Return how to read a range. `wanted` has the measures that would do, in order of preference.

    What the user has stated is taken as it is, and the rest is inferred. Whatever is left over gets a warning.
    """
    if not source.rows:
        raise InputError(f"{source.title}: is empty. Give a table with its age and year labels.")
    statements = statements_that_apply(statements, wanted)
    wanted, all_frames = in_order_of_preference(wanted, statements), _frames(source, wanted, statements)
    table_choice = _table_choice(source, all_frames, statements)
    frames = [all_frames[int(table_choice.text) - 1]] if table_choice else all_frames
    # The choice of a table is settled. The rest of `where` chooses rows within the table.
    for_rows = replace(statements, where=tuple(choice for choice in statements.where if choice != table_choice))
    parts = [read_rows(frame, wanted, for_rows) for frame in frames]
    if len(parts) > 1 and are_counts(wanted):
        parts = _tables_of(wanted[0], parts)
    reading = with_meaning(parts[0] if len(parts) == 1 else _joined_tables(source, parts, wanted), wanted, statements)
    earlier_titles = all_frames[0].titles.informative_lines if table_choice else []
    doubts = warn_of_leftovers(reading, wanted, statements, earlier_titles)
    # No warning is given once the user has said what a column of labels holds.
    if (rows := _numbers_above(all_frames[0])) and not all_frames[0].stated:
        text = (
            f"rows {rows[0] + 1} to {rows[-1] + 1} hold numbers, but were not recognised as a table, and were not read."
        )
        doubts.append(Note("warning", DOUBT, f"{source.title}: {text}"))
    return replace(
        reading,
        notes=(*doubts, *reading.notes),
        heeded=(*reading.heeded, *filter(None, [table_choice])),
        is_one_of_several=len(all_frames) > 1,
        needs_titles=bool(doubts) or reading.per != 1 or reading.ages == "reached",
    )


def _table_choice(source: Range, frames: Sequence[Frame], statements: Statements) -> Statement | None:
    """Return the statement such as `where=table:2`, if the range has several tables and the user has chosen one."""
    choice = next((choice for choice in statements.where if choice.name.casefold() == TABLE and frames[1:]), None)
    if choice and choice.text not in [str(n + 1) for n in range(len(frames))]:
        raise _several_tables(source, frames)
    return choice


def _tables_of(measure: Measure, parts: list[Reading]) -> list[Reading]:
    """Return the tables of one measure, where each names its own, as with deaths above exposures.

    Otherwise return all the tables.
    """
    named = [part for part in parts if _measures(part) == {measure}]
    return named if named and all(len(_measures(part)) == 1 for part in parts) else parts


def _frames(source: Range, wanted: tuple[Measure, ...], statements: Statements) -> list[Frame]:
    """Return the frame of each table in the range, or raise an error if there is none.

    Tables are found by their headings, or else by the columns of labels that the user names or the numbers show.
    """
    stated = stated_in(source, statements.headings, wanted)
    by_letter = [heading for heading in stated if heading.is_lettered]
    # If the user has named the columns of both ages and years by letter, the headings need not be searched.
    is_layout_stated = {"age", "year"} <= {heading.role for heading in by_letter}
    frames, failure = ([], None) if is_layout_stated else _frames_by_headings(source, wanted)
    labels = other_labels(frames[0] if frames else None, stated) if stated else None
    if not frames:
        labels = _with_likely_labels(source, labels or {}, has_failed=failure is not None)
    if labels:
        taken = {column for heading in by_letter for column in heading.columns}
        frames = list(_find_all(source, lambda cells, _, floor: frame_with_labels(cells, floor, labels, wanted, taken)))
    if not frames:
        raise failure or _no_table(source, labels, wanted)
    return [overruled(frame, stated, statements.headings) for frame in frames] if statements.headings else frames


def _frames_by_headings(source: Range, wanted: tuple[Measure, ...]) -> tuple[list[Frame], InputError | None]:
    """Return the tables that their headings show, and the error that stopped the search, if one did."""
    try:
        frames = list(_find_all(source, lambda cells, start, floor: _find_by_headings(cells, start, floor, wanted)))
    except InputError as error:
        return [], error
    if frames and _numbers_above(frames[0]) and likely_labels(replace(source, rows=source.rows[: frames[0].top])):
        return [], None  # some of the numbers of an earlier table only happen to look like labels
    return frames, None


def _with_likely_labels(source: Range, stated: LabelColumns, has_failed: bool) -> LabelColumns | None:
    """Return the stated columns of labels, with those that the numbers show unless ages or years are stated.

    If the search by headings has failed on a table that has headings, return None, so that its error stands.
    """
    if stated.keys() & {"age", "year", "cohort"}:
        return stated
    likely = likely_labels(source)
    return likely | stated if not has_failed or _is_unheaded(source, likely) else None


def _no_table(source: Range, labels: LabelColumns | None, wanted: tuple[Measure, ...]) -> InputError:
    """Return the error for a range in which no table was found, saying what it lacks."""
    if reason := broken(source.rows[0][0]):
        return InputError(f"{source.at(0, 0)}: holds {reason}.")
    if are_counts(wanted) and labels and labels.keys() & {"age", "year", "cohort"} == {"age"}:
        has_numbers = first_data_row(source, labels["age"][0], "age") is not None
        if has_numbers:
            return InputError(
                f"{source.title}: has ages in column {column_letters(labels['age'][0])}, but found no year labels. "
                "Give a column headed Year, or columns headed Deaths or Exposure under a title that names the one "
                "year, or the years that are pooled."
            )
    forms = (
        "columns headed Year and Age (or a title that names the one year, or the years that are pooled)"
        if are_counts(wanted)
        else "columns headed Age and q"
    )
    return InputError(
        f"{source.title}: found no age and year labels. Include them in the range: either a grid with whole "
        f"ages along one edge and calendar years along the other, or {forms}. The option headings can name them."
    )


def _is_unheaded(source: Range, labels: LabelColumns) -> bool:
    """Return whether no heading shows the ages. An error in the search by headings then says nothing of this table."""
    first = first_data_row(source, labels["age"][0], "age") if labels else None
    head = (cell for row in source.rows[:first] for cell in row)
    return first is not None and not any(likely_role(cell) or parse_label(cell, "year") for cell in head)


def _numbers_above(frame: Frame) -> list[int]:
    """Return the rows of numbers above a table, if they are enough to be another table that was not recognised."""
    rows = [r for r in range(max(frame.top, 0)) if sum(map(is_numeral, frame.source.rows[r])) > 1]
    return rows if len(rows) >= _FEWEST_ROWS else []


def _find_all(source: Range, find: Callable[[Range, int, int], Frame | None]) -> Iterator[Frame]:
    """Yield the tables from the top down.

    `find` returns the next one. It takes the cells, the row to look from, and the first row that may be a title.
    """
    start = floor = 0
    while start < len(source.rows) and (frame := find(source, start, floor)):
        yield frame
        source, start = frame.source, frame.body.stop
        # The next table's titles may start just after this table's last labelled row.
        floor = 1 + next((r for r in reversed(frame.body) if _has_label(frame, r)), start - 1)


def _find_by_headings(source: Range, start: int, floor: int, wanted: tuple[Measure, ...]) -> Frame | None:
    """Return the first table whose headings are in the row `start` or below it."""
    for row in range(start, min(len(source.rows), floor + _ROWS_SEARCHED)):
        frame = long_table_at(source, row, floor, wanted) or grid_at(source, row, floor, wanted)
        if frame or (not are_counts(wanted) and (frame := bare_column_at(source, row, floor))):
            return frame
    return None


def _has_label(frame: Frame, row: int) -> bool:
    cells = frame.source.rows[row]
    return any(
        parse_label(cells[column], kind) for column in frame.columns[0].roles.values() for kind in ("age", "year")
    )


def _measures(reading: Reading) -> set[str]:
    """Return a table's measures by its own words, since a statement about a column holds for each of the tables."""
    in_heading = heading_of(reading.heading.texts).measure
    return (
        {in_heading}
        if in_heading
        else {"exposures" if named == "population" else named for named in reading.frame.titles.meanings & _COUNTS}
    )


def _joined_tables(source: Range, parts: Sequence[Reading], wanted: tuple[Measure, ...]) -> Reading:
    """Return several tables as one, if they are alike but for their sexes, or are pages under the same header."""
    first, entries = parts[0], _joined_entries(parts, wanted)
    is_alike = all(_form(part, first) == _form(first, first) for part in parts)
    # A table that names no sex, whose key is None, cannot be joined to one that names a sex.
    if entries is None or not is_alike or (None in entries and len(entries) > 1):
        raise _several_tables(source, [part.frame for part in parts])
    return replace(
        first,
        frame=replace(first.frame, source=parts[-1].frame.source),
        entries=entries,
        unreadable_sexes={sex: text for part in parts for sex, text in part.unreadable_sexes.items()},
        notes=tuple(note for part in parts for note in part.notes),
        pages=tuple(parts[1:]),
    )


def _joined_entries(parts: Sequence[Reading], wanted: tuple[Measure, ...]) -> dict[Sex | None, Entries] | None:
    """Return all the tables' entries by sex, or None if a sex has a second table that is no page of its first."""
    joined: dict[Sex | None, Entries] = {}
    is_by_sex = len({part.frame.titles.sex for part in parts} - {None}) > 1
    sex_in_title = None
    for n, part in enumerate(parts):
        continues = n > 0 and _continues(part, parts[:n])
        sex_in_title = part.frame.titles.sex or (sex_in_title if continues else None)
        is_page = _header(part) == _header(parts[0]) and (are_counts(wanted) or continues)
        for sex_in_table, entries in part.entries.items():
            sex = sex_in_table or (sex_in_title if is_by_sex else None)
            if sex not in joined:
                joined[sex] = entries
            elif is_page and not np.isin(entries.keys, joined[sex].keys).any():
                joined[sex] = joined[sex] + entries
            else:
                return None
    return joined


def _form(part: Reading, first: Reading) -> object:
    """Return what tables must share to be joined, such as their measure and unit.

    The first table's title may give the unit for all.
    """
    units = {column.heading.per or part.frame.titles.per or first.frame.titles.per for column in part.columns}
    return part.heading.measure, part.axis, units, part.has_triangles, "cohort" in part.columns[0].roles


def _header(part: Reading) -> object:
    """Return what the pages of one table share: the heading of the first column of numbers, and the layout."""
    return [column.heading.texts for column in part.columns[:1]], part.frame.is_grid


def _continues(part: Reading, before: Sequence[Reading]) -> bool:
    """Return whether a table's titles add nothing to those of the tables before it, or say that it is continued."""
    title_words = {word for line in part.frame.titles.lines for word in words(line) if not word.isdecimal()}
    earlier_words = {word for earlier in before for line in earlier.frame.titles.lines for word in words(line)}
    return "continued" in part.frame.titles.meanings or title_words <= earlier_words


def _several_tables(source: Range, frames: Sequence[Frame]) -> InputError:
    """Return the error that lists a range's tables, and offers the option that chooses each."""
    descriptions = [
        f"{n} in row {frame.header + 1}" + "".join(f" ({quoted(line)})" for line in frame.titles.lines[-1:])
        for n, frame in enumerate(frames, 1)
    ]
    options = offer(f"where={table_prefix(source)}{TABLE}:{n + 1}" for n in range(min(len(frames), 8)))
    choices = [(TABLE, str(n + 1)) for n in range(len(frames))]
    return SeveralTables(
        f"{source.title}: holds {counted(len(frames), 'table')}: {listed(descriptions)}. {options}", choices
    )

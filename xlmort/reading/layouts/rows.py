"""The rows of a table: which of them are read, and each one's sex, age and year.

A `Frame` says where the table lies, and each of its columns of numbers has `roles`: the columns that hold its ages,
years and sexes. Further labels are any other columns of labels, such as Country. A panel is one of several tables that
stand side by side. The result is `Entries`, arrays with an element for each cell of numbers. `wanted` has the measures
that the caller is looking for, and "counts" are deaths or exposures.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

import numpy as np

from xlmort.arrays import Ints
from xlmort.messages import InputError, Note, counted
from xlmort.reading.cells import Cell, Range
from xlmort.reading.cells.labels import (
    AFTER_THE_LAST,
    Label,
    LabelKind,
    Measure,
    Role,
    are_counts,
    is_group_of_years,
    is_total,
    is_unknown,
    labels_of,
)
from xlmort.reading.cells.numerals import is_numeral, parse_lone_number
from xlmort.reading.cells.statements import Statements
from xlmort.reading.layouts.columns import choose_columns
from xlmort.reading.layouts.frame import Entries, Frame, NumberColumn
from xlmort.reading.layouts.further_labels import FurtherLabels
from xlmort.reading.layouts.reading import Reading
from xlmort.reading.layouts.sexes import sex_in, sexes_of
from xlmort.reading.layouts.unlabelled import stray_note
from xlmort.tables.limits import Sex

# The most repeated entries that are examined to find what tells them apart.
_MOST_REPEATS = 2000


@dataclass
class _Collected:
    """What has been gathered so far from a table's rows. Tables that stand side by side add to it in turn."""

    entries: dict[Sex | None, Entries] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    days: set[tuple[int, int] | None] = field(default_factory=set)
    guessed_labels: dict[tuple[int, Cell], None] = field(default_factory=dict)  # an ordered set
    sexes: dict[Cell, Sex] = field(default_factory=dict)
    has_triangles: bool = False


def read_rows(frame: Frame, wanted: tuple[Measure, ...], statements: Statements) -> Reading:
    """Return a reading with the sex, age and year of each cell. It does not yet say what the numbers mean."""
    chosen = choose_columns(frame, wanted, statements)
    collected = _Collected(notes=[*frame.notes, *chosen.notes])
    columns, heading = list[NumberColumn](), chosen.columns[0].heading
    heeded = [*frame.heeded, *([statements.column] if statements.column and chosen.is_named else [])]
    for _, with_same_labels in groupby(chosen.columns, lambda column: column.roles):  # tables side by side
        panel, further = list(with_same_labels), _further_labels(frame, chosen.columns)
        rows, used = further.rows_where(list(frame.body), statements.where)
        if not are_counts(wanted):
            panel, further = _with_periods_as_tables(rows, panel, further)
        rows, labels = _labelled_rows(frame, rows, panel, further, collected, are_counts(wanted))
        # Where the heading names no measure, a further column may name one for each row.
        if not panel[0].heading.measure:
            rows, measure_label = further.rows_of_best_measure(rows, wanted)
            heading = measure_label or heading
        # Deaths by month or by week are added up over the year, so any rows of yearly totals must go.
        part_of_year = further.part_of_year(rows) if wanted == ("deaths",) else None
        if part_of_year is not None:
            rows = [row for row in rows if not is_total(frame.source.rows[row][part_of_year])]
            further = replace(further, columns=tuple(c for c in further.columns if c != part_of_year))
        _add_entries(frame, rows, panel, labels, collected)
        # Rows with the same sex, age and year may belong to different tables, such as those of two countries.
        if repeats := _repeated_rows(collected.entries, frame.source, part_of_year):
            further.refuse_several_tables(rows, repeats)
        columns, heeded = columns + panel, heeded + used
    _drop_subtotals(frame, collected)
    asked = [*filter(None, [statements.column]), *statements.where]
    is_select = frame.across == "duration" or "duration" in _required_labels(frame, columns[0].roles)
    return Reading(
        frame=frame,
        columns=tuple(columns),
        entries=collected.entries,
        unreadable_sexes=chosen.unreadable_sexes,
        notes=tuple(collected.notes),
        has_triangles=collected.has_triangles,
        part_of_year=part_of_year,
        days=frozenset(collected.days),
        further_headings=tuple(map(further.heading, further.text_columns)),
        shared_labels=further.shared_labels(rows),
        guessed_labels=tuple(collected.guessed_labels),
        sex_labels=tuple(collected.sexes.items()),
        heading=heading,
        heeded=tuple(dict.fromkeys(heeded)),
        unused=tuple(statement for statement in asked if statement not in heeded),
        axis="duration" if is_select else "year",
    )


def _drop_subtotals(frame: Frame, collected: _Collected) -> None:
    """Remove the entries for groups of ages that are also given singly, and add a note of how many rows they were."""
    kept = {sex: _without_subtotals(entries) for sex, entries in collected.entries.items()}
    if subtotals := len(_rows_in(collected.entries) - _rows_in(kept)):
        text = f"{counted(subtotals, 'row')} of groups of ages that are also given singly, not read."
        collected.notes.append(Note("note", "rows", f"{frame.source.title}: {text}"))
    collected.entries = kept


def _with_periods_as_tables(
    rows: Sequence[int], columns: list[NumberColumn], further: FurtherLabels
) -> tuple[list[NumberColumn], FurtherLabels]:
    """Return the columns and the further labels, with a column of periods such as 2017-2019 moved to the latter."""
    periods = _column_of_periods(further.frame, rows, columns[0].roles)
    if periods is None:
        return columns, further
    without_years = [
        replace(column, roles={role: c for role, c in column.roles.items() if role != "year"}) for column in columns
    ]
    return without_years, replace(further, columns=(*further.columns, periods))


def _rows_in(by_sex: Mapping[Sex | None, Entries]) -> set[int]:
    return {row for entries in by_sex.values() for row in np.unique(entries.rows).tolist()}


def _further_labels(frame: Frame, chosen: Sequence[NumberColumn]) -> FurtherLabels:
    """Return the columns that are neither read nor hold a sex, age or year. In a grid, they stand in front of it."""
    used = {c for column in frame.columns for c in column.roles.values()} | {column.index for column in chosen}
    spare = range(min(column.index for column in frame.columns) if frame.is_grid else frame.source.width)
    return FurtherLabels(frame, tuple(c for c in spare if c not in used))


def _column_of_periods(frame: Frame, rows: Sequence[int], roles: Mapping[Role, int]) -> int | None:
    """Return the column of years, if it has only periods such as 2017-2019. Each of those is a table of its own."""
    if frame.across or "year" not in roles:
        return None
    cells = {frame.source.rows[row][roles["year"]] for row in rows}
    return roles["year"] if any(map(is_group_of_years, cells)) and not labels_of(cells, "year") else None


def _required_labels(frame: Frame, roles: Mapping[Role, int]) -> dict[LabelKind, int]:
    """Return the column of each kind of label that a row must have."""
    kinds: dict[LabelKind, int] = {"age": roles["age"]} if "age" in roles else {}
    if frame.across in (None, "age"):
        if "year" in roles or "cohort" in roles:
            kinds["year"] = roles.get("year", roles.get("cohort", 0))
        elif "duration" in roles:
            kinds["duration"] = roles["duration"]
    return kinds


LabelsByKind = dict[LabelKind, tuple[int, dict[Cell, Label]]]  # each kind's column, and what its cells mean


def _labelled_rows(
    frame: Frame,
    rows: list[int],
    columns: Sequence[NumberColumn],
    further: FurtherLabels,
    collected: _Collected,
    are_counts: bool,
) -> tuple[list[int], LabelsByKind]:
    """Return the rows that have all their labels, and what the labels mean.

    Any other row that has numbers gets a note, which says that it is a total or the like, or that its label is wrong.
    """
    source, table = frame.source, frame.source.rows
    labels, lacking = _read_labels(frame, rows, columns, collected)
    kept = [row for row in rows if row not in lacking] if lacking else rows
    strays, passed_over = [], Counter[str]()
    for row, kind in sorted(lacking.items()):
        if not _has_numbers(table[row], columns):
            continue
        if reason := _reason_to_pass_over(table[row], labels, kind, further, are_counts):
            passed_over[reason] += 1
        else:
            strays.append(stray_note(source, kind, row, labels[kind][0], inside=not kept or row < kept[-1]))
    if not kept:
        raise InputError(
            strays[0].text if strays else f"{source.at(max(frame.header, 0), 0)}: no rows follow this header."
        )
    collected.notes += strays
    collected.notes += [
        Note("note", "rows", f"{source.title}: {counted(n, 'row')} {reason}, not read.")
        for reason, n in passed_over.items()
    ]
    return kept, labels


def _read_labels(
    frame: Frame, rows: list[int], columns: Sequence[NumberColumn], collected: _Collected
) -> tuple[LabelsByKind, dict[int, LabelKind]]:
    """Return what the rows' labels mean, and for each row that lacks a label, the kind that it lacks."""
    table, labels = frame.source.rows, LabelsByKind()
    lacking: dict[int, LabelKind] = {}
    for kind, column in reversed(_required_labels(frame, columns[0].roles).items()):
        known = labels_of([table[row][column] for row in rows], kind)
        labels = {kind: (column, known)} | labels
        # TRUE is tested apart because it equals 1 in Python, and would be found under the label 1.
        lacking |= {row: kind for row in rows if table[row][column] not in known or table[row][column] is True}
        # A guessed label is a number among unknown words. A footnote may look like that, so the row needs numbers too.
        if guessed := {cell for cell, label in known.items() if label.is_guessed}:
            guessed_rows = [row for row in rows if table[row][column] in guessed]
            lacking |= {row: kind for row in guessed_rows if not _has_numbers(table[row], columns)}
            with_numbers = [row for row in guessed_rows if row not in lacking]
            collected.guessed_labels |= dict.fromkeys((column, table[row][column]) for row in with_numbers)
    return labels, lacking


def _has_numbers(cells: list[Cell], columns: Sequence[NumberColumn]) -> bool:
    return any(is_numeral(cells[column.index]) for column in columns)


def _reason_to_pass_over(
    cells: list[Cell], labels: LabelsByKind, lacks: LabelKind, further: FurtherLabels, are_counts: bool
) -> str:
    """Return why a row that lacks a label can be passed over, such as "of totals"; or "" if there is no good reason."""
    column, known = labels[lacks]
    own_labels = [cells[c] for c, _ in labels.values()]
    outer_labels = [cells[c] for c in further.columns] if cells[column] is None else []
    if any(map(is_total, [*own_labels, *outer_labels])):
        return "of totals"
    if any(map(is_unknown, own_labels)):
        return "of unknown age"
    if lacks == "year" and is_group_of_years(cells[column]) and len(known) > (2 if are_counts else 0):
        return "for periods of several years"
    return ""


def _add_entries(
    frame: Frame, rows: list[int], columns: Sequence[NumberColumn], labels: LabelsByKind, collected: _Collected
) -> None:
    """Add an entry for each cell in the rows and columns to those of its sex."""
    source, roles = frame.source, columns[0].roles
    entries = _entries(frame, rows, columns, labels, collected)
    column_sexes = [column.heading.sex for column in columns]
    row_sexes = _row_sexes(frame, rows, roles, collected)
    if row_sexes and len(set(column_sexes)) > 1:
        raise InputError(
            f"{source.at(frame.header, roles.get('sex', 0))}: sex is both a column and a heading. Keep one."
        )
    sexes = row_sexes or column_sexes
    for sex in dict.fromkeys(sexes):
        if row_sexes and not sex:
            continue  # rows of a further kind, of which `sexes_of` has warned
        is_this_sex = np.array([other == sex for other in sexes])
        # The entries run row by row. So a row's sex is repeated for each column, and the columns' sexes for each row.
        part = entries.only(np.repeat(is_this_sex, len(columns)) if row_sexes else np.tile(is_this_sex, len(rows)))
        # An age and year that appear twice, beside a column of years of birth, are split into Lexis triangles.
        if "cohort" in roles and "year" in roles and len(np.unique(part.keys)) < len(part.keys):
            part, collected.has_triangles = _with_lexis_triangles(source, part, roles["cohort"]), True
        collected.entries[sex] = collected.entries[sex] + part if sex in collected.entries else part


def _entries(
    frame: Frame, rows: list[int], columns: Sequence[NumberColumn], labels: LabelsByKind, collected: _Collected
) -> Entries:
    """Return an entry for each cell in the rows and columns, row by row, whatever its sex."""
    table = frame.source.rows
    down = {
        kind: _label_numbers([known[table[row][label_column]] for row in rows], collected, kind)
        for kind, (label_column, known) in labels.items()
    }
    across = _label_numbers([column.label or Label(frame.year) for column in columns], collected, frame.across)
    by_row, by_column = np.repeat(np.arange(len(rows)), len(columns)), np.tile(np.arange(len(columns)), len(rows))
    ages = down["age"][by_row] if "age" in down else across[by_column]
    years = next((down[kind][by_row] for kind in down if kind != "age"), across[by_column])
    # `ages` and `years` are by (entry, field), where the fields are the value, the width, and whether it closes a year.
    return Entries(
        rows=np.array(rows)[by_row],
        columns=np.array([column.index for column in columns])[by_column],
        ages=ages[:, 0],
        years=years[:, 0],
        widths=ages[:, 1],
        halves=years[:, 2],
    )


def _label_numbers(labels: Sequence[Label], collected: _Collected, kind: LabelKind | None) -> Ints:
    """Return a row for each label: its value, its width, and whether it closes the year before.

    An open age has the width 0. One that does not say where it starts is put just after the last of the other labels.
    """
    # Many rows share one Label object, so each distinct object is converted only once.
    _, firsts, positions = np.unique(np.fromiter(map(id, labels), np.uint64), return_index=True, return_inverse=True)
    distinct = [labels[n] for n in firsts.tolist()]
    collected.days |= {label.day for label in distinct if kind == "year"}
    after = max(label.value + label.width for label in distinct)
    numbers = [
        (after if label.value == AFTER_THE_LAST else label.value, 0 if label.is_open else label.width, label.is_closing)
        for label in distinct
    ]
    return np.array(numbers, dtype=np.int64)[positions]


def _row_sexes(
    frame: Frame, rows: list[int], roles: Mapping[Role, int], collected: _Collected
) -> list[Sex | None] | None:
    """Return each row's sex, or None if the rows do not give one.

    It comes from a column of sexes, or else from rows that hold nothing but a sex, each of which heads a section.
    """
    if "sex" in roles:
        sexes, notes = sexes_of(frame, rows, roles["sex"])
        collected.notes += notes
        sex_of_label = dict(zip((frame.source.rows[row][roles["sex"]] for row in rows), sexes, strict=True))
        collected.sexes |= {cell: sex for cell, sex in sex_of_label.items() if sex and sex != sex_in(cell)}
        return sexes
    sections: dict[int, Sex | None] = {}
    for row in sorted(set(range(frame.body.start, rows[-1])).difference(rows)):
        filled = [cell for cell in frame.source.rows[row] if cell is not None]
        if len(filled) == 1 and (sex := sex_in(filled[0])):
            sections[row] = sex
    if not sections or not (min(sections) < rows[0] or frame.titles.sex):
        return None
    # Each row takes the sex of the last section that starts above it. Before the first section, that is the title's.
    labels = [frame.titles.sex, *sections.values()]
    return [labels[n] for n in np.searchsorted(list(sections), rows)]


def _with_lexis_triangles(source: Range, entries: Entries, column: int) -> Entries:
    """Return the entries, each marked with its Lexis triangle by the year of birth in `column`.

    An open age has one row, which counts as the lower triangle.
    """
    born = np.array([parse_lone_number(source.rows[row][column]) for row in entries.rows.tolist()], dtype=float)
    # A life aged x in year t was born in t - x (the lower triangle, 0) or in t - x - 1 (the upper one, 1).
    older = np.where(entries.widths == 0, 0, entries.years - entries.ages - born)
    if len(wrong := np.flatnonzero(~np.isin(older, (0, 1)))):
        n = wrong[0]
        year = entries.years[n] - entries.ages[n]
        raise InputError(
            f"{source.at(entries.rows[n], column)}: in a table of Lexis triangles, this must be {year - 1} or {year}."
        )
    return replace(entries, halves=older.astype(np.int64))


def _repeated_rows(
    by_sex: Mapping[Sex | None, Entries], source: Range, part_of_year: int | None
) -> set[tuple[int, int]]:
    """Return pairs of rows that have the same sex, age and year, and the same part of the year if there is one."""
    pairs: set[tuple[int, int]] = set()
    for entries in by_sex.values():
        keys = entries.keys_with(source, part_of_year)
        order = np.argsort(keys, kind="stable")
        rows, is_same = entries.rows[order], np.diff(keys[order]) == 0
        neighbours = np.unique(np.column_stack([rows[:-1], rows[1:]])[is_same & (np.diff(rows) != 0)], axis=0)
        pairs |= {(first, second) for first, second in neighbours[:_MOST_REPEATS].tolist()}
    return pairs


def _without_subtotals(entries: Entries) -> Entries:
    """Return the entries without subtotals: groups of ages, or an open age, within which a narrower label starts."""
    if (entries.widths == 1).all():
        return entries
    # Each age and width is packed into one number. `spans` has a row of (first age, width) for each distinct label. An
    # open age has the width 0, and is given the size 1000, so that it is wider than any group.
    keys = entries.ages * 200 + entries.widths
    spans = np.column_stack(np.divmod(np.unique(keys), 200))
    first, size = spans[:, 0], np.where(spans[:, 1] > 0, spans[:, 1], 1000)
    # An open age with no finer label of its own first age is a fault, which is reported later.
    reach = np.where(spans[:, 1] > 0, size, 1)
    is_sum = ((first >= first[:, None]) & (first < (first + reach)[:, None]) & (size < size[:, None])).any(axis=1)
    return entries.only(~np.isin(keys, spans[is_sum] @ [200, 1])) if is_sum.any() else entries

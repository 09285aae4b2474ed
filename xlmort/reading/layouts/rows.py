"""The rows of a table: which of them are read, and each one's sex, age and year."""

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
from xlmort.reading.layouts.frame import Column, Entries, Frame
from xlmort.reading.layouts.further_labels import Further
from xlmort.reading.layouts.reading import Reading
from xlmort.reading.layouts.sexes import sex_in, sexes_of
from xlmort.reading.layouts.unlabelled import stray_note
from xlmort.tables.limits import Sex

_MOST_REPEATS = 2000  # that are looked at for what tells them apart


@dataclass
class _Found:
    entries: dict[Sex | None, Entries] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    days: set[tuple[int, int] | None] = field(default_factory=set)
    guessed: dict[tuple[int, Cell], None] = field(default_factory=dict)
    sexes: dict[Cell, Sex] = field(default_factory=dict)
    has_triangles: bool = False


def read_rows(frame: Frame, wanted: tuple[Measure, ...], statements: Statements) -> Reading:
    """A reading that does not yet say what its numbers mean."""
    chosen = choose_columns(frame, wanted, statements)
    found, columns, heading = _Found(notes=[*frame.notes, *chosen.notes]), list[Column](), chosen.columns[0].heading
    heeded = [*frame.heeded, *([statements.column] if statements.column and chosen.is_named else [])]
    for _, same in groupby(chosen.columns, lambda each: each.roles):
        own, further = list(same), _further(frame, chosen.columns)
        rows, used = further.chosen(list(frame.body), statements.where)
        if not are_counts(wanted) and (periods := _periods(frame, rows, own[0].roles)) is not None:
            own = [replace(each, roles={r: c for r, c in each.roles.items() if r != "year"}) for each in own]
            further = replace(further, columns=(*further.columns, periods))
        rows, labels = _labelled(frame, rows, own, further, found, are_counts(wanted))
        if not own[0].heading.measure:
            rows, said = further.of_measure(rows, wanted)
            heading = said or heading
        part_of_year = further.part_of_year(rows) if wanted == ("deaths",) else None
        if part_of_year is not None:
            rows = [row for row in rows if not is_total(frame.source.rows[row][part_of_year])]
            further = replace(further, columns=tuple(c for c in further.columns if c != part_of_year))
        _add_entries(frame, rows, own, labels, found)
        if repeats := _repeated_rows(found.entries, frame.source, part_of_year):
            further.refuse_several(rows, repeats)
        columns, heeded = columns + own, heeded + used
    entries = {sex: _without_subtotals(each) for sex, each in found.entries.items()}
    if subtotals := len(_rows_in(found.entries) - _rows_in(entries)):
        text = f"{counted(subtotals, 'row')} of groups of ages that are also given singly, not read."
        found.notes.append(Note("note", "rows", f"{frame.source.title}: {text}"))
    asked = [*filter(None, [statements.column]), *statements.where]
    return Reading(
        frame=frame,
        columns=tuple(columns),
        entries=entries,
        unreadable_sexes=chosen.unreadable_sexes,
        notes=tuple(found.notes),
        has_triangles=found.has_triangles,
        part_of_year=part_of_year,
        days=frozenset(found.days),
        kinds=tuple(map(further.heading, further.of_text)),
        shared_labels=further.shared(rows),
        guessed_labels=tuple(found.guessed),
        sex_labels=tuple(found.sexes.items()),
        heading=heading,
        heeded=tuple(dict.fromkeys(heeded)),
        unused=tuple(each for each in asked if each not in heeded),
        axis="duration" if frame.across == "duration" or "duration" in _kinds(frame, columns[0].roles) else "year",
    )


def _rows_in(entries: Mapping[Sex | None, Entries]) -> set[int]:
    return {row for each in entries.values() for row in np.unique(each.rows).tolist()}


def _further(frame: Frame, chosen: Sequence[Column]) -> Further:
    used = {c for each in frame.columns for c in each.roles.values()} | {each.index for each in chosen}
    spare = range(min(each.index for each in frame.columns) if frame.is_grid else frame.source.width)
    return Further(frame, tuple(c for c in spare if c not in used))


def _periods(frame: Frame, rows: Sequence[int], roles: Mapping[Role, int]) -> int | None:
    """The column of years, if it has only periods such as 2017-2019. Each of those is a table of its own."""
    if frame.across or "year" not in roles:
        return None
    cells = {frame.source.rows[row][roles["year"]] for row in rows}
    return roles["year"] if any(map(is_group_of_years, cells)) and not labels_of(cells, "year") else None


def _kinds(frame: Frame, roles: Mapping[Role, int]) -> dict[LabelKind, int]:
    """The columns whose labels each row must have."""
    kinds: dict[LabelKind, int] = {"age": roles["age"]} if "age" in roles else {}
    if frame.across in (None, "age"):
        if "year" in roles or "cohort" in roles:
            kinds["year"] = roles.get("year", roles.get("cohort", 0))
        elif "duration" in roles:
            kinds["duration"] = roles["duration"]
    return kinds


Labels = dict[LabelKind, tuple[int, dict[Cell, Label]]]  # each kind's column, and what its cells mean


def _labelled(
    frame: Frame, rows: list[int], columns: Sequence[Column], further: Further, found: _Found, are_counts: bool
) -> tuple[list[int], Labels]:
    """The rows that have all their labels. Any other that has numbers is a total, or is reported."""
    source, table, labels = frame.source, frame.source.rows, Labels()
    lacking: dict[int, LabelKind] = {}
    for kind, at in reversed(_kinds(frame, columns[0].roles).items()):
        known = labels_of([table[row][at] for row in rows], kind)
        labels = {kind: (at, known)} | labels
        lacking |= {row: kind for row in rows if table[row][at] not in known or table[row][at] is True}
        if guessed := {cell for cell, label in known.items() if label.is_guessed}:  # a note may start with a number
            own = [row for row in rows if table[row][at] in guessed]
            lacking |= {row: kind for row in own if not any(is_numeral(table[row][each.index]) for each in columns)}
            found.guessed |= dict.fromkeys((at, table[row][at]) for row in own if row not in lacking)
    kept = [row for row in rows if row not in lacking] if lacking else rows
    strays, passed = [], Counter[str]()
    for row, kind in sorted(lacking.items()):
        if not any(is_numeral(table[row][each.index]) for each in columns):
            continue
        if what := _known_kind_of_row(table[row], labels, kind, further, are_counts):
            passed[what] += 1
        else:
            strays.append(stray_note(source, kind, row, labels[kind][0], inside=not kept or row < kept[-1]))
    if not kept:
        raise InputError(
            strays[0].text if strays else f"{source.at(max(frame.header, 0), 0)}: no rows follow this header."
        )
    found.notes += strays
    found.notes += [
        Note("note", "rows", f"{source.title}: {counted(n, 'row')} {what}, not read.") for what, n in passed.items()
    ]
    return kept, labels


def _known_kind_of_row(cells: list[Cell], labels: Labels, lacks: LabelKind, further: Further, are_counts: bool) -> str:
    """What a row without one of its labels is, if that is a good reason to pass over it."""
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


def _add_entries(frame: Frame, rows: list[int], columns: Sequence[Column], labels: Labels, found: _Found) -> None:
    source, roles = frame.source, columns[0].roles
    down = {
        kind: _numbers([known[source.rows[row][at]] for row in rows], found, kind)
        for kind, (at, known) in labels.items()
    }
    across = _numbers([each.label or Label(frame.year) for each in columns], found, frame.across)
    by_row, by_column = np.repeat(np.arange(len(rows)), len(columns)), np.tile(np.arange(len(columns)), len(rows))
    ages = down["age"][by_row] if "age" in down else across[by_column]
    years = next((down[kind][by_row] for kind in down if kind != "age"), across[by_column])
    places = np.array(rows)[by_row], np.array([each.index for each in columns])[by_column]
    entries = Entries(*places, ages[:, 0], years[:, 0], ages[:, 1], years[:, 2])

    own = [each.heading.sex for each in columns]
    sexes = _row_sexes(frame, rows, roles, found)
    if sexes and len(set(own)) > 1:
        raise InputError(
            f"{source.at(frame.header, roles.get('sex', 0))}: sex is both a column and a heading. Keep one."
        )
    each_sex, at = (sexes, by_row) if sexes else (own, by_column)
    for sex in dict.fromkeys(each_sex):
        if sex or not sexes:
            part = entries.only(np.array([each == sex for each in each_sex])[at])
            if "cohort" in roles and "year" in roles and len(np.unique(part.keys)) < len(part.keys):
                part, found.has_triangles = _triangles(source, part, roles["cohort"]), True
            found.entries[sex] = found.entries[sex] + part if sex in found.entries else part


def _numbers(labels: Sequence[Label], found: _Found, kind: LabelKind | None) -> Ints:
    """Each label's value, its width, and whether it closes the year before."""
    _, firsts, at = np.unique(np.fromiter(map(id, labels), np.uint64), return_index=True, return_inverse=True)
    distinct = [labels[n] for n in firsts.tolist()]
    found.days |= {label.day for label in distinct if kind == "year"}
    after = max(label.value + label.width for label in distinct)
    numbers = [
        (after if each.value == AFTER_THE_LAST else each.value, 0 if each.is_open else each.width, each.is_closing)
        for each in distinct
    ]
    return np.array(numbers, dtype=np.int64)[at]


def _row_sexes(frame: Frame, rows: list[int], roles: Mapping[Role, int], found: _Found) -> list[Sex | None] | None:
    """The rows' sexes, from a column of sexes, or else from rows that hold nothing but a sex, each of which heads a
    section.
    """
    if "sex" in roles:
        sexes, notes = sexes_of(frame, rows, roles["sex"])
        found.notes += notes
        meant = dict(zip((frame.source.rows[row][roles["sex"]] for row in rows), sexes, strict=True))
        found.sexes |= {cell: sex for cell, sex in meant.items() if sex and sex != sex_in(cell)}
        return sexes
    sections: dict[int, Sex | None] = {}
    for row in sorted(set(range(frame.body.start, rows[-1])).difference(rows)):
        filled = [cell for cell in frame.source.rows[row] if cell is not None]
        if len(filled) == 1 and (sex := sex_in(filled[0])):
            sections[row] = sex
    if not sections or not (min(sections) < rows[0] or frame.titles.sex):
        return None
    labels = [frame.titles.sex, *sections.values()]
    return [labels[n] for n in np.searchsorted(list(sections), rows)]


def _triangles(source: Range, entries: Entries, column: int) -> Entries:
    """An open age has one row, which counts as the lower triangle."""
    born = np.array([parse_lone_number(source.rows[row][column]) for row in entries.rows.tolist()], dtype=float)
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
    """Pairs of rows with the same labels."""
    pairs: set[tuple[int, int]] = set()
    for entries in by_sex.values():
        keys = entries.keys_with(source, part_of_year)
        order = np.argsort(keys, kind="stable")
        rows, is_same = entries.rows[order], np.diff(keys[order]) == 0
        found = np.unique(np.column_stack([rows[:-1], rows[1:]])[is_same & (np.diff(rows) != 0)], axis=0)
        pairs |= {(one, other) for one, other in found[:_MOST_REPEATS].tolist()}
    return pairs


def _without_subtotals(entries: Entries) -> Entries:
    """A group of ages, or an open age, is a subtotal if a narrower label starts within it."""
    if (entries.widths == 1).all():
        return entries
    keys = entries.ages * 200 + entries.widths
    spans = np.column_stack(np.divmod(np.unique(keys), 200))
    first, size = spans[:, 0], np.where(spans[:, 1] > 0, spans[:, 1], 1000)
    # An open age with no finer label of its own first age is a fault, which is reported later.
    reach = np.where(spans[:, 1] > 0, size, 1)
    is_sum = ((first >= first[:, None]) & (first < (first + reach)[:, None]) & (size < size[:, None])).any(axis=1)
    return entries.only(~np.isin(keys, spans[is_sum] @ [200, 1])) if is_sum.any() else entries

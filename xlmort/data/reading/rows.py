"""The rows of a table: which of them are read, and each one's sex, age and year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

import numpy as np

from xlmort.arrays import Ints
from xlmort.data.cells import Range
from xlmort.data.cells.labels import (
    AFTER_THE_LAST,
    Label,
    LabelKind,
    Measure,
    Role,
    Sex,
    are_counts,
    is_total,
    is_unknown,
    parse_label,
)
from xlmort.data.cells.numerals import is_numeral, parse_lone_number
from xlmort.data.cells.vocabulary import meanings, mentions
from xlmort.data.reading.columns import choose_columns
from xlmort.data.reading.frame import EVERY_YEAR, Column, Entries, Frame, Layout
from xlmort.data.reading.further_labels import Further, Where
from xlmort.data.reading.sexes import sex_in, sexes_of
from xlmort.data.reading.unlabelled import stray_note
from xlmort.messages import InputError, Note, counted

_MOST_REPEATS = 2000  # that are looked at for what tells them apart


@dataclass
class _Found:
    entries: dict[Sex | None, Entries] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    days: set[tuple[int, int] | None] = field(default_factory=set)
    has_triangles: bool = False


def read_body(frame: Frame, wanted: tuple[Measure, ...], column: str | None, where: Where) -> Layout:
    chosen = choose_columns(frame, wanted, column)
    used = {c for each in frame.columns for c in each.roles.values()} | {each.index for each in chosen.columns}
    spare = range(min(each.index for each in frame.columns) if frame.is_grid else frame.source.width)
    further = Further(frame, tuple(c for c in spare if c not in used))
    first = chosen.columns[0]
    axis = _axis(frame, first.roles, wanted)
    measure, found = first.heading.measure, _Found(notes=list(frame.notes))
    unused = {f"column={column}"} if column and not chosen.is_named else set()
    for _, same in groupby(chosen.columns, lambda each: each.roles):
        columns = list(same)
        rows, idle = further.chosen(list(frame.body), where)
        rows = _labelled(frame, rows, columns, further, found)
        if not first.heading.measure:
            rows, measure = further.of_measure(rows, wanted)
        unused |= idle
        _add_entries(frame, rows, columns, found)
        if repeats := _repeated_rows(found.entries):
            further.refuse_several(rows, repeats)
    return Layout(
        frame,
        chosen.columns,
        measure,
        axis,
        {sex: _without_subtotals(each) for sex, each in found.entries.items()},
        chosen.doubts,
        tuple(found.notes),
        found.has_triangles,
        frozenset(found.days),
        frozenset(unused),
        tuple(map(further.heading, further.of_text)),
    )


def _axis(frame: Frame, roles: Mapping[Role, int], wanted: tuple[Measure, ...]) -> Role:
    if frame.across == "duration" or ("duration" in _kinds(frame, roles)):
        return "duration"
    heads = [cell for row in frame.source.rows[max(frame.top, 0) : frame.body.start] for cell in row]
    parts = [part for cell in heads if isinstance(cell, str) for part in cell.replace("/", "\\").split("\\")]
    is_headed = any(meanings(part) & {"cohort"} or "year of birth" in mentions(part) for part in parts)
    has_years = frame.is_grid or "year" in roles
    is_titled = has_years and "cohort" not in roles and "year of birth" in frame.titles.meanings
    if not (is_titled or (is_headed and "year" not in roles and (has_years or "cohort" in roles))):
        return "year"
    if are_counts(wanted):
        raise InputError(
            f"{frame.source.title}: is by years of birth. Give a table by age and calendar year, or by Lexis triangle."
        )
    return "cohort"


def _kinds(frame: Frame, roles: Mapping[Role, int]) -> dict[LabelKind, int]:
    """The columns whose labels each row must have."""
    kinds: dict[LabelKind, int] = {"age": roles["age"]} if "age" in roles else {}
    if frame.across in (None, "age"):
        if "year" in roles or "cohort" in roles:
            kinds["year"] = roles.get("year", roles.get("cohort", 0))
        elif "duration" in roles:
            kinds["duration"] = roles["duration"]
    return kinds


def _labelled(frame: Frame, rows: list[int], columns: Sequence[Column], further: Further, found: _Found) -> list[int]:
    """The rows that have all their labels. Totals and notes are passed over; stray numbers never are."""
    source, kinds = frame.source, _kinds(frame, columns[0].roles)
    lacking: dict[int, LabelKind] = {}
    for kind, at in reversed(kinds.items()):
        lacking |= {row: kind for row in rows if parse_label(source.rows[row][at], kind) is None}
    kept = [row for row in rows if row not in lacking] if lacking else rows
    strays, unknown = [], 0
    for row, kind in sorted(lacking.items()):
        cells = source.rows[row]
        labels = [cells[at] for at in kinds.values()]
        outer = [cells[c] for c in further.columns] if cells[kinds[kind]] is None else []
        if any(map(is_total, (*labels, *outer))) or not any(is_numeral(cells[each.index]) for each in columns):
            continue
        if any(map(is_unknown, labels)):
            unknown += 1
        else:
            strays.append(stray_note(source, kind, row, kinds[kind], inside=not kept or row < kept[-1]))
    if not kept:
        raise InputError(
            strays[0].text if strays else f"{source.at(max(frame.header, 0), 0)}: no rows follow this header."
        )
    found.notes += strays
    if unknown:
        found.notes.append(Note("note", "ages", f"{source.title}: {counted(unknown, 'row')} of unknown age, not read."))
    return kept


def _add_entries(frame: Frame, rows: list[int], columns: Sequence[Column], found: _Found) -> None:
    source, roles = frame.source, columns[0].roles
    down = {
        kind: _numbers([parse_label(source.rows[row][at], kind) for row in rows], found, kind)
        for kind, at in _kinds(frame, roles).items()
    }
    across = _numbers([each.label or Label(EVERY_YEAR) for each in columns], found, frame.across)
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
    labels, at = (sexes, by_row) if sexes else (own, by_column)
    for sex in dict.fromkeys(labels):
        if sex or not sexes:
            part = entries.only(np.array([each == sex for each in labels])[at])
            if "cohort" in roles and "year" in roles and len(np.unique(part.keys)) < len(part.keys):
                part, found.has_triangles = _triangles(source, part, roles["cohort"]), True
            found.entries[sex] = found.entries[sex] + part if sex in found.entries else part


def _numbers(labels: Sequence[Label | None], found: _Found, kind: LabelKind | None) -> Ints:
    """For each label: its value, its width, and whether it closes the year before."""
    _, firsts, at = np.unique(np.fromiter(map(id, labels), np.uint64), return_index=True, return_inverse=True)
    distinct = [label for n in firsts.tolist() if (label := labels[n])]
    found.days |= {label.day for label in distinct if kind == "year"}
    after = max(label.value + label.width for label in distinct)
    numbers = [
        (after if each.value == AFTER_THE_LAST else each.value, 0 if each.is_open else each.width, each.is_closing)
        for each in distinct
    ]
    return np.array(numbers, dtype=np.int64)[at]


def _row_sexes(frame: Frame, rows: list[int], roles: Mapping[Role, int], found: _Found) -> list[Sex | None] | None:
    """From a column of sexes, or else from rows that hold nothing but a sex, each of which heads a section."""
    if "sex" in roles:
        sexes, notes = sexes_of(frame.source, rows, roles["sex"])
        found.notes += notes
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


def _repeated_rows(by_sex: Mapping[Sex | None, Entries]) -> set[tuple[int, int]]:
    """Pairs of rows with the same labels."""
    pairs: set[tuple[int, int]] = set()
    for entries in by_sex.values():
        order = np.argsort(entries.keys, kind="stable")
        rows, is_same = entries.rows[order], np.diff(entries.keys[order]) == 0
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
    return entries.only(~np.isin(keys, spans[is_sum] @ [200, 1]))

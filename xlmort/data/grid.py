"""The grid layout: ages down and years across, or the other way round."""

from collections import Counter
from itertools import pairwise

import numpy as np

from xlmort.data.cells import Cell, Range
from xlmort.data.headings import filled_across, more_headings
from xlmort.data.labels import LabelKind, Measure, Sex, column_role, is_group, parse_label, parse_measure
from xlmort.data.layout import Entries, Layout, labelled_lines, sexes_of, split_by_sex
from xlmort.messages import InputError

_ORIENTATIONS: tuple[tuple[LabelKind, LabelKind], ...] = (("year", "age"), ("age", "year"))
_LOOK_AHEAD = 12  # rows under a header in which the labels must begin


def grid_at(source: Range, header: int, wanted: tuple[Measure, ...]) -> Layout | None:
    """The grid that this row heads, if it heads one."""
    source = filled_across(source, header)
    for across, down in _ORIENTATIONS:
        label_column = _label_column(source, header, across, down)
        if label_column is not None:
            return _layout(source, header, label_column, across, down, wanted)
    return None


def _is_label(cell: Cell, kind: LabelKind) -> bool:
    return parse_label(cell, kind) is not None or is_group(cell, kind)


def _label_column(source: Range, header: int, across: LabelKind, down: LabelKind) -> int | None:
    cells = source.rows[header]
    named = [column for column, cell in enumerate(cells) if column_role(cell) == down]
    heads = [column for column, cell in enumerate(cells) if (column or named) and _is_label(cell, across)]
    if not heads or not _evenly_spaced([cells[column] for column in heads], across):
        return None
    below = source.rows[header + 1 : header + 1 + _LOOK_AHEAD]
    if len(heads) <= max((sum(cell is not None for cell in row[heads[0] :]) for row in below), default=0) / 2:
        return None  # a title that mentions a year or two

    def holds_labels(column: int) -> bool:
        return column_role(cells[column]) != "sex" and any(_is_label(row[column], down) for row in below)

    candidates = [*filter(holds_labels, named)] or [*filter(holds_labels, range(heads[0]))]
    if len(candidates) > 1:
        raise InputError(
            f"{source.at(header, candidates[0])}: more than one column could hold the {down}s. "
            f"Head the right one '{down.title()}'."
        )
    if candidates and down == "year" and column_role(cells[candidates[0]]) == "cohort":
        raise InputError(
            f"{source.at(header, candidates[0])}: the rows are years of birth. Give a table by age and calendar year."
        )
    corner, first = parse_label(cells[0], across), parse_label(cells[heads[0]], across)
    if candidates == [0] and corner and first and abs(corner.value - first.value) == 1:
        raise InputError(
            f"{source.at(header, 0)}: the {across} {corner.value} stands over the {down}s, so each {across} may "
            "be one column too far left. Leave the corner blank."
        )
    return candidates[0] if candidates else None


def _evenly_spaced(cells: list[Cell], kind: LabelKind) -> bool:
    """Tells a row of labels from a row of counts that happen to look like ages or years."""
    values = sorted({label.value for cell in cells if (label := parse_label(cell, kind))})
    steps = Counter(later - earlier for earlier, later in pairwise(values))
    return not steps or any(2 * steps[step] >= steps.total() for step in (1, 2, 5, 10))


def _layout(
    source: Range, header: int, label_column: int, across: LabelKind, down: LabelKind, wanted: tuple[Measure, ...]
) -> Layout:
    cells = source.rows
    others = [c for c in range(source.width) if c != label_column]
    first = next(c for c in others if _is_label(cells[header][c], across))
    sex_column = next((c for c in others if column_role(cells[header][c]) == "sex"), None)
    body = range(header + 1, len(cells))
    more = more_headings(source, header, others[others.index(first) :])
    measure = next((each for each in wanted if each in [said for said, _ in more.values()]), None)
    others = [c for c in others if not measure or more.get(c, (measure,))[0] == measure]
    columns = labelled_lines(
        source,
        # Before the first label, a column is part of the grid only if it follows the labels and has no title.
        [
            c
            for c in others
            if c != sex_column and (c >= first or (c > label_column and not _is_title(cells[header][c])))
        ],
        {across: lambda column: (header, column)},
        lambda column: [cells[row][column] for row in body if _is_label(cells[row][label_column], down)],
    )
    used = columns.indexes.tolist()
    rows = labelled_lines(
        source, body, {down: lambda row: (row, label_column)}, lambda row: [cells[row][c] for c in used]
    )
    count = len(rows.indexes)
    labels = {down: np.repeat(rows.labels[down], len(used)), across: np.tile(columns.labels[across], count)}
    entries = Entries(
        np.repeat(rows.indexes, len(used)), np.tile(columns.indexes, count), labels["age"], labels["year"]
    )
    by_sex: dict[Sex | None, Entries] = {None: entries}
    notes = [*columns.notes, *rows.notes]
    if sex_column is not None:
        sexes, sex_notes = sexes_of(source, rows.indexes, sex_column)
        by_sex = split_by_sex(entries, [sex for sex in sexes for _ in used])
        notes += sex_notes
    elif len(column_sexes := [sex for c in used if (sex := more.get(c, (None, None))[1])]) == len(used):
        by_sex = split_by_sex(entries, column_sexes * count)
    return Layout(
        f"a grid with {down}s down and {across}s across",
        True,
        header,
        measure or parse_measure(cells[header][label_column]),
        by_sex,
        rows.open_ages | columns.open_ages,
        tuple(notes),
    )


def _is_title(cell: Cell) -> bool:
    return isinstance(cell, str) and not any(character.isdigit() for character in cell)

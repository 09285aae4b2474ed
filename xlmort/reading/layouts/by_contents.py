"""The frame of a table whose headings do not show its labels: the user has named them, or their numbers do."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

from xlmort.messages import InputError
from xlmort.reading.cells import Cell, Range, column_letters
from xlmort.reading.cells.labels import LabelKind, Measure, Role, are_counts, labels_of
from xlmort.reading.cells.numerals import is_numeral
from xlmort.reading.cells.statements import aim, offer
from xlmort.reading.layouts.frame import Frame
from xlmort.reading.layouts.grid import GridHeader, grid_frame, head_cells
from xlmort.reading.layouts.long_table import holds_years, label_columns, long_frame, numbers_columns
from xlmort.reading.layouts.named_years import with_named_years
from xlmort.reading.layouts.sexes import holds_sexes

Labels = dict[Role, list[int]]
_SAMPLE, _RUN, _HEAD = 1200, 10, 4  # rows that are looked at; ages in a run; and rows of headings


def first_row(source: Range, column: int, kind: LabelKind, floor: int = 0) -> int | None:
    """Where a column's labels begin, with numbers beside them."""
    rows = source.rows[floor : floor + _SAMPLE]
    known = labels_of((row[column] for row in rows), kind)
    is_data = [
        row[column] in known and any(map(is_numeral, row[:column] + row[column + 1 :])) and not numbers_columns(row)
        for row in rows
    ]
    return next((floor + r for r, each in enumerate(is_data) if each and any(is_data[r + 1 : r + 3])), None)


def frame_with(
    source: Range, floor: int, labels: Labels, wanted: tuple[Measure, ...], spoken_for: Collection[int]
) -> Frame | None:
    """The first table from the row `floor` on that has those columns of labels.

    Its headings may show others, among the columns of which the user has said nothing.
    """
    down: LabelKind = "age" if "age" in labels else "year"
    at = next((labels[role][0] for role in ("age", "year", "cohort") if role in labels), None)
    if at is None or (first := first_row(source, at, down, floor)) is None:
        return None
    above = range(first - 1, max(floor, first - _HEAD) - 1, -1)
    if not (down == "age" and labels.keys() & {"year", "cohort"}):
        for row in above:
            if grid := _grid(source, row, floor, labels, at, down, wanted):
                return grid
    if down != "age":
        return None
    taken = {column for columns in labels.values() for column in columns}
    rows = [r for r in above if any(cell is not None for c, cell in enumerate(source.rows[r]) if c not in taken)]
    head = range(next((r for r in reversed(rows) if source.rows[r][at] is not None), min(rows, default=first)), first)
    shown = label_columns(source, head, passed_over={*taken, *spoken_for})
    labels = {role: columns for role, columns in (shown | labels).items() if columns}
    has_years = bool(labels.keys() & {"year", "cohort"})
    frame = long_frame(source, head, floor, labels, wanted)
    return frame if has_years or not are_counts(wanted) else with_named_years(frame, floor)


def _grid(
    source: Range, header: int, floor: int, labels: Labels, at: int, down: LabelKind, wanted: tuple[Measure, ...]
) -> Frame | None:
    across: LabelKind = "year" if down == "age" else "age"
    cells, rests = head_cells(source, header)
    known = labels_of(cells[at + 1 :], across)
    if len(known) < 2:
        return None
    for column, cell in enumerate(list(cells)):
        if column > at and cell in known and known[cell].is_guessed:
            rests[column] = str(cell).replace(str(known[cell].value), "")
            cells[column] = f"{known[cell].value}{'+' * known[cell].is_open}"
    frame = grid_frame(source, GridHeader(header, cells, rests, at, across, down), floor, wanted)
    roles = {role: c for role, c in frame.columns[0].roles.items() if c != at} | {r: c[0] for r, c in labels.items()}
    return replace(frame, columns=tuple(replace(each, roles=roles) for each in frame.columns))


def likely_labels(source: Range) -> Labels:
    """The columns that count up through the ages, and any beside them that hold years or sexes."""
    rows = source.rows[:_SAMPLE]
    columns = [[row[c] for row in rows] for c in range(source.width)]
    ages = [c for c, cells in enumerate(columns) if _counts_up(cells)]
    if any(later - earlier == 1 for earlier, later in pairwise(ages)):
        each = offer(f"headings={aim(source)}{column_letters(c)}:age" for c in ages)
        raise InputError(f"{source.title}: more than one column could hold the ages. {each}")
    if not ages or (first := first_row(source, ages[0], "age")) is None:
        return {}
    body = {c: [cell for cell in cells[first:] if cell is not None] for c, cells in enumerate(columns) if c not in ages}
    years = [c for c, cells in body.items() if c <= ages[0] + 1 and holds_years(cells)]
    found: Mapping[Role, list[int]] = {
        "age": ages,
        "year": years[:1],
        "sex": [c for c in body if holds_sexes(body[c])][:1],
    }
    return {role: columns for role, columns in found.items() if columns}


def _counts_up(cells: Sequence[Cell]) -> bool:
    known = labels_of(cells, "age")
    filled = (cell for cell in cells if cell in known or is_numeral(cell))
    values = [age for age, _ in groupby(known[cell].value if cell in known else None for cell in filled)]
    steps = sum(earlier is not None and later == earlier + 1 for earlier, later in pairwise(values))
    return steps >= max(_RUN, 0.7 * len(values))

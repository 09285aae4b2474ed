"""Finding a table whose headings do not say where its ages and years are.

Either the user has named those columns, or their contents show it, as when a column counts up 60, 61, 62.

The result is a `Frame`, which says where the titles, headings and numbers lie. A label is an age, a year or a sex.
`floor` is the first row to look at. `wanted` has the measures that the caller is looking for, and "counts" are deaths
or exposures.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

from xlmort.messages import InputError
from xlmort.reading.cells import Cell, Range, column_letters
from xlmort.reading.cells.labels import LabelKind, Measure, Role, are_counts, labels_of
from xlmort.reading.cells.numerals import is_numeral
from xlmort.reading.cells.statements import offer, table_prefix
from xlmort.reading.layouts.frame import Frame
from xlmort.reading.layouts.grid import GridHeader, grid_frame, head_cells
from xlmort.reading.layouts.long_table import holds_years, label_columns, long_frame, only_numbers_the_columns
from xlmort.reading.layouts.named_years import with_named_years
from xlmort.reading.layouts.sexes import holds_sexes

LabelColumns = dict[Role, list[int]]  # the columns that hold the ages, the years and so on
_ROWS_SAMPLED = 1200
_SHORTEST_RUN_OF_AGES = 10
_MOST_HEADING_ROWS = 4


def first_data_row(source: Range, column: int, kind: LabelKind, floor: int = 0) -> int | None:
    """Return the first row, from the row `floor` on, where a column's labels begin and have numbers beside them."""
    rows = source.rows[floor : floor + _ROWS_SAMPLED]
    labels = labels_of((row[column] for row in rows), kind)
    is_data = [
        row[column] in labels
        and any(map(is_numeral, row[:column] + row[column + 1 :]))
        and not only_numbers_the_columns(row)
        for row in rows
    ]
    # One row of data is not enough: one of the next two must have data too.
    return next((floor + r for r, has_data in enumerate(is_data) if has_data and any(is_data[r + 1 : r + 3])), None)


def frame_with_labels(
    source: Range, floor: int, labels: LabelColumns, wanted: tuple[Measure, ...], stated_columns: Collection[int]
) -> Frame | None:
    """Return the first table, from the row `floor` on, that has the given columns of labels.

    Its headings may show further columns of labels, but not among `stated_columns`, which the user has explained.
    """
    down: LabelKind = "age" if "age" in labels else "year"
    label_column = next((labels[role][0] for role in ("age", "year", "cohort") if role in labels), None)
    if label_column is None or (first := first_data_row(source, label_column, down, floor)) is None:
        return None
    rows_above = range(first - 1, max(floor, first - _MOST_HEADING_ROWS) - 1, -1)  # the nearest first
    # Unless both the ages and the years run down, the table may be a grid, with its other labels in a row above.
    if not (down == "age" and labels.keys() & {"year", "cohort"}):
        for row in rows_above:
            if grid := _grid(source, row, floor, labels, label_column, down, wanted):
                return grid
    if down != "age":
        return None
    taken = {column for columns in labels.values() for column in columns}
    head = range(_first_heading_row(source, rows_above, label_column, taken, default=first), first)
    by_headings = label_columns(source, head, passed_over={*taken, *stated_columns})
    labels = {role: columns for role, columns in (by_headings | labels).items() if columns}
    has_years = bool(labels.keys() & {"year", "cohort"})
    frame = long_frame(source, head, floor, labels, wanted)
    return frame if has_years or not are_counts(wanted) else with_named_years(frame, floor)


def _first_heading_row(source: Range, rows_above: range, age_column: int, taken: Collection[int], default: int) -> int:
    """Return the highest row that has a cell over a column of numbers, preferring one with a cell over the ages too."""
    rows = [r for r in rows_above if any(cell is not None for c, cell in enumerate(source.rows[r]) if c not in taken)]
    over_ages = [r for r in rows if source.rows[r][age_column] is not None]
    return min(over_ages or rows, default=default)


def _grid(
    source: Range,
    header: int,
    floor: int,
    labels: LabelColumns,
    label_column: int,
    down: LabelKind,
    wanted: tuple[Measure, ...],
) -> Frame | None:
    """Return the grid whose labels run across the row `header`, or None if that row has fewer than two labels."""
    across: LabelKind = "year" if down == "age" else "age"
    cells, words_beside = head_cells(source, header)
    labels_across = labels_of(cells[label_column + 1 :], across)
    if len(labels_across) < 2:
        return None
    # A guessed label, such as "60 lat", is rewritten as a plain one, and its other words become part of the heading.
    for column, cell in enumerate(list(cells)):
        if column > label_column and cell in labels_across and labels_across[cell].is_guessed:
            words_beside[column] = str(cell).replace(str(labels_across[cell].value), "")
            cells[column] = f"{labels_across[cell].value}{'+' * labels_across[cell].is_open}"
    frame = grid_frame(source, GridHeader(header, cells, words_beside, label_column, across, down), floor, wanted)
    roles = {role: c for role, c in frame.columns[0].roles.items() if c != label_column} | {
        r: c[0] for r, c in labels.items()
    }
    return replace(frame, columns=tuple(replace(column, roles=roles) for column in frame.columns))


def likely_labels(source: Range) -> LabelColumns:
    """Return the columns that count up through the ages, and any beside them that hold years or sexes."""
    rows = source.rows[:_ROWS_SAMPLED]
    columns = [[row[c] for row in rows] for c in range(source.width)]
    ages = [c for c, cells in enumerate(columns) if _counts_up(cells)]
    if any(later - earlier == 1 for earlier, later in pairwise(ages)):
        advice = offer(f"headings={table_prefix(source)}{column_letters(c)}:age" for c in ages)
        raise InputError(f"{source.title}: more than one column could hold the ages. {advice}")
    if not ages or (first := first_data_row(source, ages[0], "age")) is None:
        return {}
    body = {c: [cell for cell in cells[first:] if cell is not None] for c, cells in enumerate(columns) if c not in ages}
    years = [c for c, cells in body.items() if c <= ages[0] + 1 and holds_years(cells)]
    by_role: Mapping[Role, list[int]] = {
        "age": ages,
        "year": years[:1],
        "sex": [c for c in body if holds_sexes(body[c])][:1],
    }
    return {role: columns for role, columns in by_role.items() if columns}


def _counts_up(cells: Sequence[Cell]) -> bool:
    """Return whether the cells are mostly ages that go up by one at a time, as 60, 60, 61, 61, 62, 62 do."""
    ages = labels_of(cells, "age")
    filled = (cell for cell in cells if cell in ages or is_numeral(cell))
    values = [age for age, _ in groupby(ages[cell].value if cell in ages else None for cell in filled)]
    steps = sum(earlier is not None and later == earlier + 1 for earlier, later in pairwise(values))
    return steps >= max(_SHORTEST_RUN_OF_AGES, 0.7 * len(values))

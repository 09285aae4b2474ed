"""Headings that take two rows, and labels that stand once for a run of cells, as merged cells leave them."""

from collections.abc import Sequence
from dataclasses import replace

from xlmort.data.cells import Cell, Range
from xlmort.data.labels import LabelKind, Measure, Sex, column_role, parse_heading, parse_label, squeezed

Heading = tuple[Measure | None, Sex | None]


def more_headings(source: Range, header: int, columns: Sequence[int]) -> dict[int, Heading]:
    """What the rows above and beneath the header add for those columns of values."""
    found: dict[int, Heading] = dict.fromkeys(columns, (None, None))
    for row in (header - 1, header + 1):
        cells = source.rows[row] if 0 <= row < len(source.rows) else []
        said = {c: _heading(cell) for c, cell in enumerate(cells) if cell is not None and not column_role(cell)}
        # One word alone is a title.
        if len(set(said.values())) > 1 and all(any(each) and c >= min(columns) for c, each in said.items()):
            for column in columns:
                measure, sex = said[max((c for c in said if c <= column), default=min(said))]
                found[column] = (found[column][0] or measure, found[column][1] or sex)
    return found


def _heading(cell: Cell) -> Heading:
    return (None, "male") if squeezed(cell) == "m" else parse_heading(cell)


def filled_across(source: Range, header: int) -> Range:
    """A year or an age that spans its columns for males and females, or for deaths and exposures."""
    cells, beneath = source.rows[header], source.rows[header + 1 : header + 2]
    filled = list(cells)
    for column in range(2, source.width if beneath else 0):
        if filled[column] is None and all(any(_heading(cell)) for cell in beneath[0][column - 1 : column + 1]):
            filled[column] = filled[column - 1]
    return (
        source if filled == cells else replace(source, rows=[*source.rows[:header], filled, *source.rows[header + 1 :]])
    )


def filled_down(source: Range, header: int, roles: dict[str, int]) -> Range:
    """A label that stands only in the first row of each run, where another label goes up by one in every row."""
    body = source.rows[header + 1 :]
    sparse = [
        column for column in roles.values() if 2 * sum(row[column] is None for row in body[:100]) > len(body[:100])
    ]
    running = next((kind for kind in ("age", "year") if kind in roles and roles[kind] not in sparse), None)
    if not sparse or running is None:
        return source
    kind: LabelKind = "age" if running == "age" else "year"
    rows = [list(row) for row in source.rows]
    for above, row in zip(rows[header + 1 :], rows[header + 2 :], strict=False):
        before, now = (parse_label(each[roles[kind]], kind) for each in (above, row))
        # A new run has a label of its own, and may still share an outer one, as a year shares its sex.
        if before and now and (now.value == before.value + 1 or any(row[c] is not None for c in sparse)):
            for column in sparse:
                row[column] = above[column] if row[column] is None else row[column]
    return replace(source, rows=rows)

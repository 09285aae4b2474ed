"""The frame of a long table: a row for each age, or each year and age, under named columns."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from xlmort.data.cells import Cell, Range
from xlmort.data.cells.labels import (
    ULTIMATE,
    Label,
    LabelKind,
    Measure,
    Role,
    are_counts,
    column_role,
    is_group_of_years,
    is_total,
    likely_role,
    parse_label,
    squeezed,
)
from xlmort.data.cells.numerals import is_numeral, parse_lone_number
from xlmort.data.cells.vocabulary import words
from xlmort.data.reading.frame import Column, Frame
from xlmort.data.reading.grid import LOOK_AHEAD, head_cells
from xlmort.data.reading.headings import Heading, heading_of, settled, stacks, top_row
from xlmort.data.reading.sexes import holds_sexes
from xlmort.data.reading.titles import titles_in
from xlmort.messages import InputError

_SAMPLE = 300  # rows, that show what a column holds


def long_table_at(source: Range, header: int, floor: int, wanted: tuple[Measure, ...]) -> Frame | None:
    """The long table that this row heads, if it heads one. Only rates may do without a column of years."""
    rows = source.rows
    ages = [c for c, cell in enumerate(rows[header]) if isinstance(cell, str) and likely_role(cell) == "age"]
    is_alone = sum(cell is not None for cell in rows[header]) == 1
    if not ages or (is_alone and not column_role(rows[header][ages[0]])):
        return None  # a title that speaks of ages
    first = header + 1
    while first < min(len(rows), header + LOOK_AHEAD) and _is_subheading(rows[first], ages[0]):
        first += 1
    if not column_role(rows[header][ages[0]]) and any(column_role(row[ages[0]]) for row in rows[header:first]):
        return None  # likewise, above the true header
    found = _roles(source, range(header, first), first, wanted)
    if "age" not in found or not any(rows[header][c] is not None for c in found["age"]):
        return None
    if "year" not in found and "cohort" not in found and are_counts(wanted):
        return None
    if "year" not in found and any(_has_years(source, row) for row in range(header, min(header + 2, len(rows)))):
        return None  # a grid, with its years in this row or the next
    end = next((r for r in range(first + 1, len(rows)) if _starts_anew(rows[r], found["age"][0])), len(rows))
    taken = {column for columns in found.values() for column in columns}
    free = [c for c in range(source.width) if c not in taken and (c > min(taken) or rows[header][c] is not None)]
    if not free or all(rows[r][c] is None for r in range(header, first) for c in free):
        return None
    left = (
        min(free[0], found["age"][0]) if len(found["age"]) > 1 else next((c for c in free if c > min(taken)), free[0])
    )
    top = top_row(source, header, floor, min(left, free[0]) if free[0] > min(taken) else left, lone_cells=True)
    stacked = stacks(source, range(top, first), 0, found["age"])
    for column, stack in stacked.items():  # a title that starts over the labels heads nothing
        for n in range(header - top):
            stack[n] = stack[n] if any(cell is not None for cell in rows[top + n][left : column + 1]) else None
    sample = rows[first : min(end, first + _SAMPLE)]
    headings = dict(zip(free, settled([heading_of(stacked[c]) for c in free], are_counts(wanted)), strict=True))
    values = [c for c in free if _holds_values([row[c] for row in sample], headings[c])]
    values = values or [c for c in free if headings[c].texts]
    durations = {} if are_counts(wanted) else _durations({c: stacked[c] for c in values})
    columns = tuple(
        Column(
            c,
            _as_rates(headings[c]) if durations else headings[c],
            _own_roles(c, found, values, durations),
            durations.get(c),
        )
        for c in durations or values
    )
    source = _filled_down(source, first, columns[0].roles)
    titles = titles_in(source, range(floor, top))
    return Frame(source, titles, top, header, range(first, end), columns, "duration" if durations else None)


def bare_column_at(source: Range, first: int, floor: int) -> Frame | None:
    """Ages and one column of rates, with no header that names the ages."""
    filled = [index for index, cell in enumerate(source.rows[first]) if cell is not None]
    if len(filled) != 2:
        return None
    age, rate = (source.rows[first][index] for index in filled)
    if not parse_label(age, "age") or parse_lone_number(rate) is None or parse_label(rate, "year"):
        return None
    above = source.rows[first - 1] if first > floor else [None] * source.width
    is_header = above[filled[1]] is not None or len(words(above[filled[0]])) == 1
    (heading,) = settled([heading_of([above[c] for c in filled if is_header])], are_counts=False)
    rows = source.rows
    end = next((r for r in range(first + 1, len(rows)) if _starts_anew(rows[r], filled[0])), len(rows))
    column, top = Column(filled[1], heading, {"age": filled[0]}), first - is_header
    return Frame(source, titles_in(source, range(floor, top)), top, first - 1, range(first, end), (column,))


def _is_subheading(row: list[Cell], age: int) -> bool:
    if parse_label(row[age], "age") or is_total(row[age]):
        return False
    rest = [cell for c, cell in enumerate(row) if cell is not None and c != age]
    numbers = [parse_lone_number(cell) for cell in rest if is_numeral(cell)]
    is_run = len(numbers) > 1 and numbers[0] in (0, 1) and numbers[1] == (numbers[0] or 0) + 1 and row[age] is None
    return (is_run or not numbers) and (any(cell is not None for cell in row[age + 1 :]) or row[age] is None)


def _has_years(source: Range, row: int) -> bool:
    cells = head_cells(source, row)[0]
    return any(parse_label(cell, "year") for cell in cells) and not any(parse_label(cell, "age") for cell in cells[:1])


def _starts_anew(row: list[Cell], age: int) -> bool:
    """Whether a row within a table is the header of another."""
    if not isinstance(row[age], str) or parse_label(row[age], "age"):
        return False
    return column_role(row[age]) is not None and sum(cell is not None for cell in row) > 1


def _roles(source: Range, head: range, first: int, wanted: tuple[Measure, ...]) -> dict[Role, list[int]]:
    """The columns of labels. Of neighbours with one role, such as a label and its code, the plainest is used."""
    sample, found = source.rows[first : first + _SAMPLE], dict[Role, list[int]]()
    is_plain: dict[int, bool] = {}
    for column in range(source.width):
        cells = [row[column] for row in sample if row[column] is not None]
        for heading in (source.rows[row][column] for row in head):
            role = likely_role(heading)
            is_plain[column] = column_role(heading) is not None
            is_sure = is_plain[column] and (len(squeezed(heading)) > 1 or not cells) and role != "duration"
            if role == "year" and not are_counts(wanted) and cells and is_group_of_years(cells[0]):
                break  # periods of a life table, among which `where` chooses
            if role and (is_sure or _bears_out(role, cells)):
                found.setdefault(role, []).append(column)
                break
    taken = {column for columns in found.values() for column in columns}
    for role, columns in found.items():
        for before, column in pairwise(list(columns)):
            if taken.issuperset(range(before, column)):
                if squeezed(source.rows[head[0]][before]) == squeezed(source.rows[head[0]][column]):
                    raise InputError(f"{source.at(head[0], column)}: a second {role} column. Give one table alone.")
                spare = before if is_plain[column] and not is_plain[before] and before in columns else column
                columns.remove(spare)
    return found


def _bears_out(role: Role, cells: list[Cell]) -> bool:
    if role == "sex":
        return holds_sexes(cells)
    kind: LabelKind = "year" if role == "cohort" else role
    labels = [parse_label(cell, kind) for cell in cells if not is_total(cell)]
    return bool(cells) and 10 * sum(each is None for each in labels) <= 3 * len(labels)


def _holds_values(cells: list[Cell], heading: Heading) -> bool:
    filled = [cell for cell in cells if cell is not None]
    is_named = heading.is_plain and (heading.measure not in (None, "other") or (heading.sex and not heading.group))
    return bool(is_named) or 3 * sum(map(is_numeral, filled[:60])) > len(filled[:60])


def _durations(stacked: dict[int, list[Cell]]) -> dict[int, Label]:
    """By column, the durations of a select table. Its other columns are passed over."""
    found = {
        column: label
        for column, stack in stacked.items()
        for cell in stack
        if cell is not None and (label := parse_label(cell, "duration"))
    }
    select = sorted({label.value for label in found.values()} - {ULTIMATE})
    if not select or select[0] > 1 or select != list(range(select[0], select[-1] + 1)):
        return {}
    if len(found) == len([each for each in found.values() if each.value != ULTIMATE]):
        after = next((c for c in stacked if c > max(found) and heading_of(stacked[c]).measure == "q"), None)
        found |= {} if after is None else {after: Label(ULTIMATE)}
    return found if len(found) > 1 else {}


def _as_rates(heading: Heading) -> Heading:
    return replace(heading, measure=heading.measure or "q")


def _own_roles(
    column: int, found: dict[Role, list[int]], values: Sequence[int], durations: dict[int, Label]
) -> dict[Role, int]:
    """Where tables stand side by side, a column's labels are those of its own table."""
    roles = {}
    for role, columns in found.items():
        before, after = [c for c in columns if c < column], [c for c in columns if c > column]
        is_last = bool(after) and after[0] > max(values) and durations.get(column) == Label(ULTIMATE)
        roles[role] = after[0] if after and (columns[0] > values[0] or is_last) else before[-1]
    return roles


def _filled_down(source: Range, first: int, roles: Mapping[Role, int]) -> Range:
    """A label that stands only in the first row of each run, where another label goes up in every row."""
    body = source.rows[first : first + 100]
    sparse = [column for column in roles.values() if 2 * sum(row[column] is None for row in body) > len(body)]
    kinds: tuple[LabelKind, ...] = ("age", "year")
    kind = next((kind for kind in kinds if kind in roles and roles[kind] not in sparse), None)
    if not sparse or kind is None:
        return source
    rows = [list(row) for row in source.rows]
    for above, row in pairwise(rows[first:]):
        before, now = (parse_label(each[roles[kind]], kind) for each in (above, row))
        # A new run has a label of its own, and may still share an outer one, as a year shares its sex.
        if now and (not before or now.value == before.value + before.width or any(row[c] is not None for c in sparse)):
            for column in sparse:
                row[column] = above[column] if row[column] is None else row[column]
    return replace(source, rows=rows)

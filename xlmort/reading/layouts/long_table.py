"""The frame of a long table: a row for each age, or each year and age, under named columns."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from xlmort.messages import InputError
from xlmort.reading.cells import Cell, Range
from xlmort.reading.cells.labels import (
    ULTIMATE,
    Label,
    LabelKind,
    Measure,
    Role,
    are_counts,
    column_role,
    is_group_of_years,
    is_total,
    labels_of,
    likely_role,
    numbered_rate,
    parse_label,
    squeezed,
)
from xlmort.reading.cells.numerals import is_numeral, parse_lone_number
from xlmort.reading.cells.vocabulary import mentions, words
from xlmort.reading.layouts.frame import Column, Frame
from xlmort.reading.layouts.grid import LOOK_AHEAD, head_cells
from xlmort.reading.layouts.headings import Heading, heading_of, settled, stacks, top_row
from xlmort.reading.layouts.named_years import with_named_years
from xlmort.reading.layouts.sexes import holds_sexes
from xlmort.reading.layouts.titles import titles_in

_SELECT = {"duration", "select", "age at selection", "attained age", "age"}
_SAMPLE = 300  # rows, that show what a column holds


def long_table_at(source: Range, header: int, floor: int, wanted: tuple[Measure, ...]) -> Frame | None:
    """The long table that this row heads, if it heads one. Counts need a column of years, or a title with one."""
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
    found = label_columns(source, range(header, first))
    if "age" not in found or not any(rows[header][c] is not None for c in found["age"]):
        return None
    if "year" not in found and any(_has_years(source, row) for row in range(header, min(header + 2, len(rows)))):
        return None  # a grid, with its years in this row or the next
    has_years = bool(found.keys() & {"year", "cohort"})
    if are_counts(wanted) and not has_years and (years := _columns_of_years(source, first, found)):
        found, has_years = found | {"year": years[:1]}, True
    taken = {column for columns in found.values() for column in columns}
    if all(cell is None or c in taken for row in rows[header:first] for c, cell in enumerate(row)):
        return None
    frame = long_frame(source, range(header, first), floor, found, wanted)
    return frame if has_years or not are_counts(wanted) else with_named_years(frame, floor)


def _columns_of_years(source: Range, first: int, found: Mapping[Role, Sequence[int]]) -> list[int]:
    """Under a heading that is not known, in front of the ages or just after them."""
    taken, sample = {c for columns in found.values() for c in columns}, source.rows[first : first + _SAMPLE]
    free = [c for c in range(min(found["age"][0] + 2, source.width)) if c not in taken]
    unnamed = [c for c in free if not heading_of([source.rows[first - 1][c]]).measure]
    return [c for c in unnamed if holds_years([row[c] for row in sample if row[c] is not None])]


def holds_years(cells: Sequence[Cell]) -> bool:
    """A year stands on many rows, unlike a count of the same size."""
    years = {cell for cell in cells if parse_label(cell, "year")}
    return bears_out("year", cells) and 3 * len(years) <= len(cells)


def long_frame(
    source: Range, head: range, floor: int, found: Mapping[Role, Sequence[int]], wanted: tuple[Measure, ...]
) -> Frame | None:
    """`head` has the header and any rows of headings beneath it, and `found` the columns of labels."""
    rows, header, first, age = source.rows, head.start, head.stop, found["age"][0]
    names = rows[header] if head else [None] * source.width
    end = next((r for r in range(first + 1, len(rows)) if _starts_anew(rows[r], age, names[age])), len(rows))
    taken = {column for columns in found.values() for column in columns}
    free = [c for c in range(source.width) if c not in taken and (c > min(taken) or names[c] is not None or not head)]
    if not free:
        return None
    left = (
        min(free[0], found["age"][0]) if len(found["age"]) > 1 else next((c for c in free if c > min(taken)), free[0])
    )
    top = top_row(source, header, floor, min(left, free[0]) if free[0] > min(taken) else left, lone_cells=True)
    stacked = stacks(source, [r for r in range(top, first) if not numbers_columns(rows[r])], 0, found["age"])
    for column, stack in stacked.items():  # a title that starts over the labels heads nothing
        for n in range(header - top):
            stack[n] = stack[n] if any(cell is not None for cell in rows[top + n][left : column + 1]) else None
    sample = rows[first : min(end, first + _SAMPLE)]
    headings = dict(zip(free, settled([heading_of(stacked[c]) for c in free], are_counts(wanted)), strict=True))
    values = [c for c in free if _holds_values([row[c] for row in sample], headings[c])]
    if not (values := values or [c for c in free if headings[c].texts]):
        return None
    durations = (
        {} if are_counts(wanted) or "year" in found else _durations({c: stacked[c] for c in values}, stacked[age])
    )
    columns = tuple(
        Column(c, headings[c], _own_roles(c, found, values, durations), durations.get(c)) for c in durations or values
    )
    source = _filled_down(source, first, columns[0].roles)
    titles = titles_in(source, range(floor, top))
    across: LabelKind | None = "duration" if durations else None
    return Frame(source, titles, top, min(header, first - 1), range(first, end), columns, across)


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


def numbers_columns(row: Sequence[Cell]) -> bool:
    """Whether a row only counts the columns, as 1, 2, 3, 4 do beneath many offices' headings."""
    numbers = [
        parse_lone_number(cell.strip("()") if isinstance(cell, str) else cell) for cell in row if cell is not None
    ]
    return row[0] is not None and len(numbers) > 3 and numbers in ([*range(n, n + len(numbers))] for n in (0, 1))


def _is_subheading(row: list[Cell], age: int) -> bool:
    if numbers_columns(row):
        return True
    if parse_label(row[age], "age") or is_total(row[age]):
        return False
    rest = [cell for c, cell in enumerate(row) if cell is not None and c != age]
    numbers = [parse_lone_number(cell) for cell in rest if is_numeral(cell)]
    is_run = len(numbers) > 1 and numbers[0] in (0, 1) and numbers[1] == (numbers[0] or 0) + 1 and row[age] is None
    return (is_run or not numbers) and (any(cell is not None for cell in row[age + 1 :]) or row[age] is None)


def _has_years(source: Range, row: int) -> bool:
    cells = head_cells(source, row)[0]
    return any(parse_label(cell, "year") for cell in cells) and not any(parse_label(cell, "age") for cell in cells[:1])


def _starts_anew(row: list[Cell], age: int, heading: Cell = None) -> bool:
    """Whether a row within a table is the header of another."""
    if not isinstance(row[age], str) or parse_label(row[age], "age"):
        return False
    return (column_role(row[age]) is not None or row[age] == heading) and sum(cell is not None for cell in row) > 1


def label_columns(source: Range, head: range, passed_over: Collection[int] = ()) -> dict[Role, list[int]]:
    """The columns of labels. Of neighbours with one role, such as a label and its code, the plainest is used."""
    sample, found = source.rows[head.stop : head.stop + _SAMPLE], dict[Role, list[int]]()
    is_plain: dict[int, bool] = {}
    for column in (c for c in range(source.width) if c not in passed_over):
        cells = [row[column] for row in sample if row[column] is not None]
        stack = [source.rows[row][column] for row in head if source.rows[row][column] is not None]
        for n, heading in enumerate(stack):
            role = likely_role(heading)
            is_plain[column] = column_role(heading) is not None
            # Beneath another heading, a word such as years may be only the unit.
            is_sure = is_plain[column] and (len(squeezed(heading)) > 1 or not cells) and role != "duration" and not n
            is_sure = is_sure and not (
                head.start and heading_of([source.rows[head.start - 1][column]]).measure and column
            )
            if role and (is_sure or bears_out(role, cells)):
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


def bears_out(role: Role, cells: Sequence[Cell]) -> bool:
    if role == "sex":
        return holds_sexes(cells)
    kind: LabelKind = "year" if role == "cohort" else role
    known, named = labels_of(cells, kind), [cell for cell in cells if not is_total(cell)]
    others = [cell for cell in named if cell not in known and not (kind == "year" and is_group_of_years(cell))]
    return bool(cells) and 10 * len(others) <= 3 * len(named)


def _holds_values(cells: list[Cell], heading: Heading) -> bool:
    filled = [cell for cell in cells if cell is not None]
    is_named = heading.is_plain and (heading.measure not in (None, "other") or (heading.sex and not heading.group))
    return bool(is_named) or 3 * sum(map(is_numeral, filled[:60])) > len(filled[:60])


def _durations(stacked: dict[int, list[Cell]], over_ages: list[Cell]) -> dict[int, Label]:
    """The durations of a select table, by column. Its other columns are passed over.

    Bare numbers are no durations in a row that is itself named as something else, such as the tables' numbers.
    """
    is_named_otherwise = [
        n + 1 < len(over_ages) and isinstance(name, str) and not (likely_role(name) or mentions(name) & _SELECT)
        for n, name in enumerate(over_ages)
    ]
    found = {
        column: label
        for column, stack in stacked.items()
        for cell, is_other in zip(stack, is_named_otherwise, strict=True)
        if cell is not None and not (is_other and is_numeral(cell)) and (label := parse_label(cell, "duration"))
    }
    if Label(ULTIMATE) in found.values():
        numbers = {column: numbered_rate(stack[-1]) for column, stack in stacked.items() if stack}
        found = {column: Label(number) for column, number in numbers.items() if number is not None} | found
        found = dict(sorted(found.items()))
    select = sorted({label.value for label in found.values()} - {ULTIMATE})
    if not select or select[0] > 1 or select != list(range(select[0], select[-1] + 1)):
        return {}
    if len(found) == len([each for each in found.values() if each.value != ULTIMATE]):
        after = next((c for c in stacked if c > max(found) and heading_of(stacked[c]).measure in ("q", "l")), None)
        found |= {} if after is None else {after: Label(ULTIMATE)}
    return found if len(found) > 1 else {}


def _own_roles(
    column: int, found: Mapping[Role, Sequence[int]], values: Sequence[int], durations: dict[int, Label]
) -> dict[Role, int]:
    """Where tables stand side by side, a column's labels are those of its own table."""
    roles = {}
    for role, columns in found.items():
        before, after = [c for c in columns if c < column], [c for c in columns if c > column]
        is_last = bool(after) and after[0] > max(values) and durations.get(column) == Label(ULTIMATE)
        roles[role] = after[0] if after and (columns[0] > values[0] or is_last or not before) else before[-1]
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

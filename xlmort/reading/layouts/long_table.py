"""Finding a long table: one with a row for each age, or for each year and age, under named columns.

The result is a `Frame`, which says where the titles, headings and numbers lie. A role is what a column of labels holds:
ages, years, sexes, cohorts or durations. `column_role` needs a heading that says just that, as Age does, while
`likely_role` allows other words too. `wanted` has the measures that the caller is looking for, and "counts" are deaths
or exposures. `header`, `first` and `floor` are positions of rows, and `age` is the position of a column.
"""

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
from xlmort.reading.layouts.frame import Frame, NumberColumn
from xlmort.reading.layouts.grid import LOOK_AHEAD, head_cells
from xlmort.reading.layouts.headings import Heading, heading_of, heading_stacks, top_row, with_letters_read
from xlmort.reading.layouts.named_years import with_named_years
from xlmort.reading.layouts.sexes import holds_sexes
from xlmort.reading.layouts.titles import titles_in

# The meanings that may name a row of durations in a select table.
_SELECT = {"duration", "select", "age at selection", "attained age", "age"}
_ROWS_SAMPLED = 300  # to see what a column holds


def long_table_at(source: Range, header: int, floor: int, wanted: tuple[Measure, ...]) -> Frame | None:
    """Return the long table that the row `header` heads, if it heads one. Its titles start in the row `floor`.

    Counts need a column of years, or a title that names the year.
    """
    rows, head = source.rows, _heading_rows(source, header)
    if head is None:
        return None
    labels = label_columns(source, head)
    if not any(rows[header][c] is not None for c in labels.get("age", ())):
        return None
    if "year" not in labels and any(_has_years(source, row) for row in range(header, min(header + 2, len(rows)))):
        return None  # a grid, with its years in this row or the next
    lacks_years = are_counts(wanted) and not labels.keys() & {"year", "cohort"}
    if lacks_years and (years := _columns_of_years(source, head.stop, labels)):
        labels["year"], lacks_years = years[:1], False
    if _heads_only_labels(source, head, labels):
        return None
    frame = long_frame(source, head, floor, labels, wanted)
    return with_named_years(frame, floor) if lacks_years else frame


def _heading_rows(source: Range, header: int) -> range | None:
    """Return the row `header` with the subheadings beneath it, or None if it heads no column of ages."""
    rows = source.rows
    ages = [c for c, cell in enumerate(rows[header]) if isinstance(cell, str) and likely_role(cell) == "age"]
    if not ages:
        return None
    first = header + 1
    while first < min(len(rows), header + LOOK_AHEAD) and _is_subheading(rows[first], ages[0]):
        first += 1
    if not column_role(rows[header][ages[0]]):  # it has other words too, so it may be a title that speaks of ages
        is_alone = sum(cell is not None for cell in rows[header]) == 1
        is_above_true_header = any(column_role(row[ages[0]]) for row in rows[header:first])
        if is_alone or is_above_true_header:
            return None
    return range(header, first)


def _heads_only_labels(source: Range, head: range, labels: Mapping[Role, Sequence[int]]) -> bool:
    taken = _all_columns(labels)
    return all(cell is None or c in taken for row in head for c, cell in enumerate(source.rows[row]))


def _all_columns(labels: Mapping[Role, Sequence[int]]) -> set[int]:
    return {column for columns in labels.values() for column in columns}


def _columns_of_years(source: Range, first: int, labels: Mapping[Role, Sequence[int]]) -> list[int]:
    """Return the columns that hold years under an unknown heading, in front of the ages or just after them."""
    taken, sample = _all_columns(labels), source.rows[first : first + _ROWS_SAMPLED]
    free = [c for c in range(min(labels["age"][0] + 2, source.width)) if c not in taken]
    unnamed = [c for c in free if not heading_of([source.rows[first - 1][c]]).measure]
    return [c for c in unnamed if holds_years([row[c] for row in sample if row[c] is not None])]


def holds_years(cells: Sequence[Cell]) -> bool:
    """Return whether the cells are years. A year stands on many rows, unlike a count of the same size."""
    years = {cell for cell in cells if parse_label(cell, "year")}
    return bears_out("year", cells) and 3 * len(years) <= len(cells)


def long_frame(
    source: Range, head: range, floor: int, labels: Mapping[Role, Sequence[int]], wanted: tuple[Measure, ...]
) -> Frame | None:
    """Return the frame of a long table, or None if it has no column of numbers.

    `head` has the header and any rows of headings beneath it, and `labels` has the columns of ages, years and sexes.
    """
    rows, header, first, age = source.rows, head.start, head.stop, labels["age"][0]
    names = rows[header] if head else [None] * source.width
    end = _end_of_table(source, first, age, names[age])
    taken = _all_columns(labels)
    # The columns that may hold numbers. One that stands left of all the labels must have a heading, if any column has.
    free = [c for c in range(source.width) if c not in taken and (c > min(taken) or names[c] is not None or not head)]
    if not free:
        return None
    top, stacked = _stacked_headings(source, head, floor, labels, free)
    as_written = [heading_of(stacked[c]) for c in free]
    headings = dict(zip(free, with_letters_read(as_written, are_counts(wanted)), strict=True))
    values = _value_columns(rows[first : min(end, first + _ROWS_SAMPLED)], headings)
    if not values:
        return None
    may_be_select = not are_counts(wanted) and "year" not in labels
    durations = _durations({c: stacked[c] for c in values}, stacked[age]) if may_be_select else {}
    columns = tuple(
        NumberColumn(c, headings[c], _label_columns_for(c, labels, values, durations), durations.get(c))
        for c in durations or values
    )
    source = _filled_down(source, first, columns[0].roles)
    titles = titles_in(source, range(floor, top))
    across: LabelKind | None = "duration" if durations else None
    return Frame(source, titles, top, min(header, first - 1), range(first, end), columns, across)


def _end_of_table(source: Range, first: int, age: int, age_heading: Cell = None) -> int:
    """Return the row after the last of the table whose numbers start in the row `first`."""
    rows = source.rows
    return next((r for r in range(first + 1, len(rows)) if _starts_anew(rows[r], age, age_heading)), len(rows))


def _stacked_headings(
    source: Range, head: range, floor: int, labels: Mapping[Role, Sequence[int]], free: Sequence[int]
) -> tuple[int, dict[int, list[Cell]]]:
    """Return the first row of the headings, which may be above `head`, and each column's cells from there down.

    `free` has the columns that may hold numbers.
    """
    rows, first_label = source.rows, min(_all_columns(labels))
    # `left` is the first column whose cells above the header can be headings, rather than titles.
    if len(labels["age"]) > 1:  # tables side by side
        left = min(free[0], labels["age"][0])
    else:
        left = next((c for c in free if c > first_label), free[0])
    top = top_row(source, head.start, floor, min(left, free[0]) if free[0] > first_label else left, lone_cells=True)
    heading_rows = [r for r in range(top, head.stop) if not only_numbers_the_columns(rows[r])]
    stacked = heading_stacks(source, heading_rows, 0, labels["age"])
    for column, stack in stacked.items():  # a title that starts over the labels heads nothing
        for n in range(head.start - top):
            stack[n] = stack[n] if any(cell is not None for cell in rows[top + n][left : column + 1]) else None
    return top, stacked


def _value_columns(sample: Sequence[Sequence[Cell]], headings: Mapping[int, Heading]) -> list[int]:
    """Return the columns that hold numbers in a sample of rows, or failing those, all that have a heading."""
    with_values = [c for c, heading in headings.items() if _holds_values([row[c] for row in sample], heading)]
    return with_values or [c for c, heading in headings.items() if heading.texts]


def bare_column_at(source: Range, first: int, floor: int) -> Frame | None:
    """Return the table of ages and one column of rates that starts in the row `first`, with no heading for the ages."""
    filled = [index for index, cell in enumerate(source.rows[first]) if cell is not None]
    if len(filled) != 2:
        return None
    age, rate = (source.rows[first][index] for index in filled)
    # An age with a year beside it is a pair of labels, and no rate.
    if not parse_label(age, "age") or parse_lone_number(rate) is None or parse_label(rate, "year"):
        return None
    above = source.rows[first - 1] if first > floor else [None] * source.width
    # `filled` is the column of ages and then that of rates. The row above heads them if it has a cell over the rates,
    # or a single word over the ages.
    is_header = above[filled[1]] is not None or len(words(above[filled[0]])) == 1
    (heading,) = with_letters_read([heading_of([above[c] for c in filled if is_header])], are_counts=False)
    end = _end_of_table(source, first, filled[0])
    column, top = NumberColumn(filled[1], heading, {"age": filled[0]}), first - is_header
    return Frame(source, titles_in(source, range(floor, top)), top, first - 1, range(first, end), (column,))


def only_numbers_the_columns(row: Sequence[Cell]) -> bool:
    """Return whether a row only counts the columns, as 1, 2, 3, 4 do beneath many offices' headings."""
    numbers = [
        parse_lone_number(cell.strip("()") if isinstance(cell, str) else cell) for cell in row if cell is not None
    ]
    return row[0] is not None and len(numbers) > 3 and numbers in ([*range(n, n + len(numbers))] for n in (0, 1))


def _is_subheading(row: list[Cell], age: int) -> bool:
    """Return whether a row beneath the header is more of the headings: words, or durations that run 0, 1, 2."""
    if only_numbers_the_columns(row):
        return True
    if parse_label(row[age], "age") or is_total(row[age]):
        return False
    rest = [cell for c, cell in enumerate(row) if cell is not None and c != age]
    numbers = [parse_lone_number(cell) for cell in rest if is_numeral(cell)]
    is_run = len(numbers) > 1 and numbers[0] in (0, 1) and numbers[1] == (numbers[0] or 0) + 1 and row[age] is None
    return (is_run or not numbers) and (any(cell is not None for cell in row[age + 1 :]) or row[age] is None)


def _has_years(source: Range, row: int) -> bool:
    """Return whether a row has years across it, and does not start with an age."""
    cells = head_cells(source, row)[0]
    return any(parse_label(cell, "year") for cell in cells) and not any(parse_label(cell, "age") for cell in cells[:1])


def _starts_anew(row: list[Cell], age: int, heading: Cell = None) -> bool:
    """Return whether a row within a table is the header of another."""
    if not isinstance(row[age], str) or parse_label(row[age], "age"):
        return False
    return (column_role(row[age]) is not None or row[age] == heading) and sum(cell is not None for cell in row) > 1


def label_columns(source: Range, head: range, passed_over: Collection[int] = ()) -> dict[Role, list[int]]:
    """Return the columns of ages, years, sexes and the like, as the rows of headings in `head` show them.

    Of neighbours with one role, such as a label and its code, the one with the plainest heading is used.
    """
    labels: dict[Role, list[int]] = {}
    is_plain: dict[int, bool] = {}
    for column in range(source.width):
        if column not in passed_over and (role_and_heading := _role_of(source, head, column)):
            role, heading = role_and_heading
            labels.setdefault(role, []).append(column)
            is_plain[column] = column_role(heading) is not None
    taken = _all_columns(labels)
    for role, columns in labels.items():
        for before, column in pairwise(list(columns)):
            # The two are neighbours if only columns of labels lie between them. Otherwise they are in tables side by
            # side.
            if taken.issuperset(range(before, column)):
                if squeezed(source.rows[head[0]][before]) == squeezed(source.rows[head[0]][column]):
                    raise InputError(f"{source.at(head[0], column)}: a second {role} column. Give one table alone.")
                spare = before if is_plain[column] and not is_plain[before] and before in columns else column
                columns.remove(spare)
    return labels


def _role_of(source: Range, head: range, column: int) -> tuple[Role, Cell] | None:
    """Return the kind of label that a column holds, and the heading that says so; or None if it holds no labels."""
    cells = [row[column] for row in source.rows[head.stop : head.stop + _ROWS_SAMPLED] if row[column] is not None]
    stack = [source.rows[row][column] for row in head if source.rows[row][column] is not None]
    for n, heading in enumerate(stack):
        role = likely_role(heading)
        if not role:
            continue
        is_plain = column_role(heading) is not None and (len(squeezed(heading)) > 1 or not cells)
        # Beneath another heading, a word such as years may be only the unit.
        may_be_unit = n > 0 or (head.start and column and heading_of([source.rows[head.start - 1][column]]).measure)
        if (is_plain and role != "duration" and not may_be_unit) or bears_out(role, cells):
            return role, heading
    return None


def bears_out(role: Role, cells: Sequence[Cell]) -> bool:
    """Return whether most of a column's cells are labels of the kind that its heading suggests."""
    if role == "sex":
        return holds_sexes(cells)
    kind: LabelKind = "year" if role == "cohort" else role
    labels, without_totals = labels_of(cells, kind), [cell for cell in cells if not is_total(cell)]
    others = [
        cell for cell in without_totals if cell not in labels and not (kind == "year" and is_group_of_years(cell))
    ]
    # At most 30% of the cells, apart from totals, may be something else.
    return bool(cells) and 10 * len(others) <= 3 * len(without_totals)


def _holds_values(cells: list[Cell], heading: Heading) -> bool:
    """Return whether a column's heading names a measure or a sex, or over a third of its first cells are numbers."""
    filled = [cell for cell in cells if cell is not None]
    is_named = heading.is_plain and (heading.measure not in (None, "other") or (heading.sex and not heading.group))
    return bool(is_named) or 3 * sum(map(is_numeral, filled[:60])) > len(filled[:60])


def _durations(stacked: dict[int, list[Cell]], over_ages: list[Cell]) -> dict[int, Label]:
    """Return the duration of each column of a select table, or nothing if it is none. Other columns are passed over.

    `stacked` has the headings of each column of numbers, and `over_ages` those of the column of ages.
    """
    durations = _durations_named(stacked, over_ages)
    has_ultimate = any(label.value == ULTIMATE for label in durations.values())
    if Label(ULTIMATE) in durations.values():  # beside ultimate rates, qx0 and qx1 are durations too
        numbers = {column: numbered_rate(stack[-1]) for column, stack in stacked.items() if stack}
        durations = {column: Label(number) for column, number in numbers.items() if number is not None} | durations
        durations = dict(sorted(durations.items()))
    select = sorted({label.value for label in durations.values()} - {ULTIMATE})
    # The select durations must start at 0 or 1, and have no gap.
    if not select or select[0] > 1 or select != list(range(select[0], select[-1] + 1)):
        return {}
    if not has_ultimate and (ultimate := _next_column_of_rates(stacked, max(durations))) is not None:
        durations[ultimate] = Label(ULTIMATE)
    return durations if len(durations) > 1 else {}


def _durations_named(stacked: dict[int, list[Cell]], over_ages: list[Cell]) -> dict[int, Label]:
    """Return the durations that the headings name, by column.

    Bare numbers are no durations in a row that is itself named as something else, such as the tables' numbers.
    """
    is_named_otherwise = [
        n + 1 < len(over_ages) and isinstance(name, str) and not (likely_role(name) or mentions(name) & _SELECT)
        for n, name in enumerate(over_ages)
    ]
    return {
        column: label
        for column, stack in stacked.items()
        for cell, is_other in zip(stack, is_named_otherwise, strict=True)
        if cell is not None and not (is_other and is_numeral(cell)) and (label := parse_label(cell, "duration"))
    }


def _next_column_of_rates(stacked: dict[int, list[Cell]], after: int) -> int | None:
    return next((c for c in stacked if c > after and heading_of(stacked[c]).measure in ("q", "l")), None)


def _label_columns_for(
    column: int, labels: Mapping[Role, Sequence[int]], values: Sequence[int], durations: dict[int, Label]
) -> dict[Role, int]:
    """Return the columns that hold one column's labels.

    Where tables stand side by side, they are those of its table.
    """
    roles = {}
    for role, columns in labels.items():
        before, after = [c for c in columns if c < column], [c for c in columns if c > column]
        # Labels usually stand to the left of their numbers. Those to the right are taken if there are none to the left,
        # if the table puts its numbers first, or for ultimate rates whose own ages close the row.
        is_last = bool(after) and after[0] > max(values) and durations.get(column) == Label(ULTIMATE)
        roles[role] = after[0] if after and (columns[0] > values[0] or is_last or not before) else before[-1]
    return roles


def _filled_down(source: Range, first: int, roles: Mapping[Role, int]) -> Range:
    """Return the range with a label copied down, where it stands only in the first row of each run.

    For example, the year may stand only beside age 0, while the age goes up in every row.
    """
    body = source.rows[first : first + 100]
    sparse = [column for column in roles.values() if 2 * sum(row[column] is None for row in body) > len(body)]
    kinds: tuple[LabelKind, ...] = ("age", "year")
    kind = next((kind for kind in kinds if kind in roles and roles[kind] not in sparse), None)
    if not sparse or kind is None:
        return source
    rows = [list(row) for row in source.rows]
    for above, row in pairwise(rows[first:]):
        previous, current = (parse_label(cells[roles[kind]], kind) for cells in (above, row))
        # A new run has a label of its own, and may still share an outer one, as a year shares its sex.
        if current and (
            not previous or current.value == previous.value + previous.width or any(row[c] is not None for c in sparse)
        ):
            for column in sparse:
                row[column] = above[column] if row[column] is None else row[column]
    return replace(source, rows=rows)

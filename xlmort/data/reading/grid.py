"""The frame of a grid: ages down and years across, or the other way round."""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise

from xlmort.data.cells import Cell, Range
from xlmort.data.cells.labels import (
    LabelKind,
    Measure,
    Role,
    are_counts,
    column_role,
    is_group_of_years,
    is_total,
    is_unknown,
    likely_role,
    parse_label,
)
from xlmort.data.cells.numerals import is_numeral
from xlmort.data.cells.vocabulary import words
from xlmort.data.reading.frame import Column, Frame
from xlmort.data.reading.headings import heading_of, settled, stacks, top_row
from xlmort.data.reading.sexes import holds_sexes
from xlmort.data.reading.titles import titles_in
from xlmort.data.reading.unlabelled import stray_note
from xlmort.messages import InputError, quoted

LOOK_AHEAD = 12  # rows under a header in which the labels must begin
_LONGEST_HEADING = 8  # words
_ORIENTATIONS: tuple[tuple[LabelKind, LabelKind], ...] = (("year", "age"), ("age", "year"))
_YEAR_WITHIN = re.compile(r"(.*?)(?<![\d-])((?:1[6-9]|2[01])\d\d)(?![\d-])(.*)")


def grid_at(source: Range, header: int, floor: int, wanted: tuple[Measure, ...]) -> Frame | None:
    """The grid that this row heads, if it heads one. Its titles start in the row `floor`."""
    cells, rests = head_cells(source, header)
    for across, down in _ORIENTATIONS:
        label_column = _label_column(source, header, cells, across, down)
        if label_column is not None:
            return grid_frame(source, header, floor, cells, rests, label_column, across, down, wanted)
    return None


def head_cells(source: Range, header: int) -> tuple[list[Cell], dict[int, str]]:
    """The row's labels, and by column the rest of a heading such as `Deaths 2019`.

    A year or an age that spans its columns for the sexes, or for deaths and exposures, is repeated over them.
    """
    cells, beneath = list(source.rows[header]), source.rows[header + 1 : header + 2]
    within = {
        c: match
        for c, cell in enumerate(cells)
        if isinstance(cell, str) and not parse_label(cell, "year") and (match := _YEAR_WITHIN.fullmatch(cell))
    }
    within = {c: match for c, match in within.items() if not is_group_of_years(cells[c]) and not is_total(cells[c])}
    years = {int(match[2]) for match in within.values()}
    years |= {label.value for cell in cells if within and (label := parse_label(cell, "year"))}
    within = within if any({year + 1, year + 2} <= years for year in years) else {}
    is_marked = all(not match[1] for match in within.values())  # such as 2023 (provisional), among plain years
    within = within if is_marked or len(within) > 2 else {}
    for column, match in within.items():
        cells[column] = float(match[2])
    for column in range(2, source.width if beneath else 0):
        if cells[column] is None and all(map(_names_a_part, beneath[0][column - 1 : column + 1])):
            cells[column] = cells[column - 1]
    return cells, {column: f"{match[1]} {match[3]}".strip() for column, match in within.items()}


def _names_a_part(cell: Cell) -> bool:
    heading = heading_of([cell] if isinstance(cell, str) else [])
    return bool(heading.measure or heading.sex or heading.letter)


def _is_label(cell: Cell, kind: LabelKind) -> bool:
    return parse_label(cell, kind) is not None or (kind == "year" and is_group_of_years(cell))


def _label_column(source: Range, header: int, cells: list[Cell], across: LabelKind, down: LabelKind) -> int | None:
    named = [c for c, cell in enumerate(cells) if column_role(cell) in (down, "cohort" if down == "year" else down)]
    heads = [column for column, cell in enumerate(cells) if (column or named) and _is_label(cell, across)]
    if not heads or not _evenly_spaced([cells[column] for column in heads], across):
        return None
    below = source.rows[header + 1 : header + 1 + LOOK_AHEAD]
    if len(heads) <= max((sum(map(is_numeral, row[heads[0] :])) for row in below), default=0) / 2:
        return None  # a title that mentions a year or two
    if len(heads) < 3 and below and _heads_more(below[0], across, len(heads)):
        return None

    def holds_labels(column: int) -> bool:
        return column_role(cells[column]) != "sex" and any(_is_label(row[column], down) for row in below)

    unnamed = [*filter(holds_labels, range(heads[0]))]
    likely = [column for column in unnamed if likely_role(cells[column]) == down]
    if not (named or unnamed):  # its first rows may be those of all ages together, for one country after another
        named = [
            c for c in range(heads[0]) if below and all(is_total(row[c]) for row in below[1:] or [[None] * (c + 1)])
        ]
    elif any(map(holds_labels, named)) or not all(is_total(row[c]) for c in named for row in below):
        named = [*filter(holds_labels, named)]
    candidates = named or likely or unnamed
    if len(candidates) > 1:
        raise InputError(
            f"{source.at(header, candidates[0])}: more than one column could hold the {down}s. "
            f"Head the right one '{down.title()}'."
        )
    corner, first = parse_label(cells[0], across), parse_label(cells[heads[0]], across)
    if candidates == [0] and corner and first and abs(corner.value - first.value) == 1:
        raise InputError(
            f"{source.at(header, 0)}: the {across} {corner.value} stands over the {down}s, so each {across} may "
            "be one column too far left. Leave the corner blank."
        )
    return candidates[0] if candidates else None


def _heads_more(row: list[Cell], across: LabelKind, count: int) -> bool:
    """Whether the next row is the true header, so that this one is a title with a year in it."""
    years = sum(parse_label(cell, "year") is not None for cell in row[1:])
    return across == "year" and parse_label(row[0], "age") is None and years > count


def _evenly_spaced(cells: list[Cell], kind: LabelKind) -> bool:
    """Tells a row of labels from a row of counts that happen to look like ages or years."""
    values = sorted({label.value for cell in cells if (label := parse_label(cell, kind))})
    steps = Counter(later - earlier for earlier, later in pairwise(values))
    return not steps or any(2 * steps[step] >= steps.total() for step in (1, 2, 5, 10))


def grid_frame(
    source: Range,
    header: int,
    floor: int,
    cells: list[Cell],
    rests: dict[int, str],
    label_column: int,
    across: LabelKind,
    down: LabelKind,
    wanted: tuple[Measure, ...],
) -> Frame:
    """`cells` are the header's, and `rests` the words that stand beside their labels."""
    rows = source.rows
    heads = [c for c, cell in enumerate(cells) if c != label_column and _is_label(cell, across)]
    first, top = header + 1, top_row(source, header, floor, heads[0], lone_cells=False)
    over = rows[top - 1][heads[0]] if top > floor else None
    top -= likely_role(over) == across and len(words(over)) < _LONGEST_HEADING  # it spans the labels, and is no title
    while first < len(rows) and _is_subheading(rows[first], heads, label_column, down):
        first += 1
    end = next(
        (r for r in range(first + 1, len(rows)) if _starts_anew(source, r, label_column, across, down)), len(rows)
    )
    others = [c for c in range(heads[0]) if c != label_column]
    source = _filled_down(source, range(first, end), others)

    roles: dict[Role, int] = {"cohort" if column_role(cells[label_column]) == "cohort" else down: label_column}
    named_sex = (c for c in range(source.width) if any(column_role(rows[r][c]) == "sex" for r in range(top, first)))
    for column in (*named_sex, *(c for c in others if holds_sexes([row[c] for row in source.rows[first:end]]))):
        if column != label_column and column not in heads:
            roles.setdefault("sex", column)
    stacked = stacks(source, range(top, first), heads[0], ())
    for column, stack in stacked.items():
        stack[header - top] = rests.get(column)
    corner = heading_of([None if column_role(cells[label_column]) else cells[label_column]])
    headings = settled([heading_of(stacked[c]) for c in heads], are_counts(wanted))
    # In a corner, a lone M is the central rate. Counts show for themselves whether it stood for males.
    measure = corner.measure or ("m" if corner.letter == "m" else None)
    sex = None if "sex" in roles else corner.sex
    named = [
        c
        for c in others
        if c > label_column
        and _is_title(cells[c])
        and not is_total(cells[c])
        and column_role(cells[c]) is None
        and any(is_numeral(row[c]) for row in rows[first:end])
    ]
    if (
        named and (len(heads) < 3 or any(_names_a_part(cells[c]) for c in named)) and not are_counts(wanted)
    ):  # a column of its own beside a year's, which may be the one that is meant
        raise InputError(
            f"{source.at(header, named[0])}: cannot tell whether the column {quoted(cells[named[0]])} or that of "
            f"{quoted(cells[heads[0]])} holds the {source.name}. Give the range without one of them."
        )
    columns = [
        Column(
            c,
            replace(each, measure=each.measure or measure, per=each.per or corner.per, sex=each.sex or sex),
            roles,
            label,
        )
        for c, each in zip(heads, headings, strict=True)
        if (label := parse_label(cells[c], across))
    ]
    has_years = len(columns) > 2 and across == "year" and not are_counts(wanted)  # beside which periods are means
    notes = [
        stray_note(source, across, header, c, inside=not columns or c < columns[-1].index)
        for c, cell in enumerate(cells)
        # Before the first label, a column is part of the grid only if it follows the labels and has no title.
        if c not in roles.values() and (c >= heads[0] or (c > label_column and not _is_title(cell)))
        if not (parse_label(cell, across) or is_total(cell) or is_unknown(cell))
        if not (has_years and is_group_of_years(cell))
        and any(is_numeral(row[c]) and _is_label(row[label_column], down) for row in rows[first:end])
    ]
    if not columns:
        raise InputError((notes or [stray_note(source, across, header, heads[0], inside=True)])[0].text)
    titles = titles_in(source, range(floor, top))
    return Frame(source, titles, top, header, range(first, end), tuple(columns), across, tuple(notes))


def _is_subheading(row: list[Cell], heads: list[int], label_column: int, down: LabelKind) -> bool:
    over = [row[c] for c in heads if row[c] is not None]
    is_data = _is_label(row[label_column], down) or is_total(row[label_column]) or any(map(is_numeral, over))
    return bool(over) and not is_data and all(isinstance(cell, str) for cell in over)


def _starts_anew(source: Range, row: int, label_column: int, across: LabelKind, down: LabelKind) -> bool:
    """Whether a row within a grid is the header of another table."""
    cell = source.rows[row][label_column]
    if _is_label(cell, down) or is_total(cell) or is_unknown(cell):
        return False
    rest = [each for each in source.rows[row][label_column + 1 :] if each is not None]
    values = [label.value for each in rest if (label := parse_label(each, across))]
    is_run = len(values) > 1 and all(abs(later - earlier) == 1 for earlier, later in pairwise(values[:4]))
    return bool(rest) and (is_run or column_role(cell) == down)


def _filled_down(source: Range, body: range, columns: list[int]) -> Range:
    """A sex or another outer label may stand only in the first of its rows, or in a row of its own above them."""
    part = source.rows[body.start : body.stop]
    sparse = [c for c in columns if 0 < 2 * sum(row[c] is not None for row in part) <= len(part) and part[0][c]]
    if not sparse:
        return source
    rows = [list(row) for row in part]
    for above, row in pairwise(rows):
        for column in sparse:
            row[column] = above[column] if row[column] is None else row[column]
    return replace(source, rows=[*source.rows[: body.start], *rows, *source.rows[body.stop :]])


def _is_title(cell: Cell) -> bool:
    return isinstance(cell, str) and not any(character.isdigit() for character in cell)

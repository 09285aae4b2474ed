"""Finding a grid: a table with ages down and years across, or the other way round.

A label is an age or a year. `across` and `down` say which kind of label runs each way. The result is a `Frame`, which
says where the table's titles, headings and numbers lie. `wanted` has the measures that the caller is looking for, such
as deaths or q. `header`, `floor` and the like are positions of rows, counted from 0.
"""

import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

from xlmort.messages import InputError, Note, quoted
from xlmort.reading.cells import Cell, Range, Rows
from xlmort.reading.cells.labels import (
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
from xlmort.reading.cells.numerals import is_numeral
from xlmort.reading.cells.vocabulary import words
from xlmort.reading.layouts.frame import Frame, NumberColumn
from xlmort.reading.layouts.headings import heading_of, heading_stacks, top_row, with_letters_read
from xlmort.reading.layouts.sexes import holds_sexes
from xlmort.reading.layouts.titles import titles_in
from xlmort.reading.layouts.unlabelled import stray_note

LOOK_AHEAD = 12  # rows under a header in which the labels must begin
_ROWS_BACK = 1000  # in which a heading is looked for
_LONGEST_HEADING = 8  # words
_ORIENTATIONS: tuple[tuple[LabelKind, LabelKind], ...] = (("year", "age"), ("age", "year"))
# A year from 1600 to 2199 among other words, as in "Deaths 2019" or "2023 (provisional)", but not in "2017-2019".
_YEAR_WITHIN = re.compile(r"(?P<before>.*?)(?<![\d-])(?P<year>(?:1[6-9]|2[01])\d\d)(?![\d-])(?P<after>.*)")


def grid_at(source: Range, header: int, floor: int, wanted: tuple[Measure, ...]) -> Frame | None:
    """Return the grid that the row `header` heads, if it heads one. Its titles start in the row `floor`."""
    cells, words_beside = head_cells(source, header)
    for across, down in _ORIENTATIONS:
        label_column = _label_column(source, header, cells, across, down)
        if label_column is not None:
            return grid_frame(
                source, GridHeader(header, cells, words_beside, label_column, across, down), floor, wanted
            )
    return None


def head_cells(source: Range, header: int) -> tuple[list[Cell], dict[int, str]]:
    """Return a row's cells with `Deaths 2019` reduced to 2019, and by column the words that were taken away.

    A year or an age that spans its columns for the sexes, or for deaths and exposures, is repeated over them.
    """
    cells, beneath = list(source.rows[header]), source.rows[header + 1 : header + 2]
    with_years = _years_among_words(cells)
    for column, match in with_years.items():
        cells[column] = float(match["year"])
    for column in range(2, source.width if beneath else 0):
        # `beneath[0]` is the next row. It must name a sex or a measure both in this column and in the one before.
        if cells[column] is None and all(map(_names_measure_or_sex, beneath[0][column - 1 : column + 1])):
            cells[column] = cells[column - 1]
    return cells, {column: f"{match['before']} {match['after']}".strip() for column, match in with_years.items()}


def _years_among_words(cells: list[Cell]) -> dict[int, re.Match[str]]:
    """Return the headings such as `Deaths 2019` by column, if the row has a run of three or more years."""
    matches = {c: match for c, cell in enumerate(cells) if (match := _year_within(cell))}
    if not matches:
        return {}
    plain_years = {label.value for cell in cells if (label := parse_label(cell, "year"))}
    without_totals = {c: match for c, match in matches.items() if not is_total(cells[c])}
    if plain_years or without_totals:  # then `Total 2019` is a sum of the columns beside it
        matches = without_totals
    years = plain_years | {int(match["year"]) for match in matches.values()}
    has_run = any({year + 1, year + 2} <= years for year in years)
    is_marked = all(not match["before"] for match in matches.values())  # such as 2023 (provisional), among plain years
    return matches if has_run and (is_marked or len(matches) > 2) else {}


def _year_within(cell: Cell) -> re.Match[str] | None:
    if not isinstance(cell, str) or parse_label(cell, "year") or is_group_of_years(cell):
        return None
    return _YEAR_WITHIN.fullmatch(cell)


def _names_measure_or_sex(cell: Cell) -> bool:
    heading = heading_of([cell] if isinstance(cell, str) else [])
    return bool(heading.measure or heading.sex or heading.letter)


def _is_label(cell: Cell, kind: LabelKind) -> bool:
    return parse_label(cell, kind) is not None or (kind == "year" and is_group_of_years(cell))


def _label_column(source: Range, header: int, cells: list[Cell], across: LabelKind, down: LabelKind) -> int | None:
    """Return the column with the labels that run down, if the row `header` has the labels that run across."""
    roles = ("year", "cohort") if down == "year" else (down,)
    named = [c for c, cell in enumerate(cells) if column_role(cell) in roles]
    # The first column is left for the labels that run down, unless a heading says where those labels are.
    number_columns = [c for c, cell in enumerate(cells) if (c or named) and _is_label(cell, across)]
    below = source.rows[header + 1 : header + 1 + LOOK_AHEAD]
    if (
        not number_columns
        or not _evenly_spaced([cells[c] for c in number_columns], across)
        or _only_mentions_labels(number_columns, below, across)
    ):
        return None
    if (
        across == "year"
        and len({cells[c] for c in number_columns}) == 1
        and _has_a_header_of_its_own(below, number_columns[0])
    ):
        return None
    candidates = _likeliest_label_columns(cells, below, named, number_columns[0], down)
    if len(candidates) > 1:
        raise InputError(
            f"{source.at(header, candidates[0])}: more than one column could hold the {down}s. "
            f"Head the right one '{down.title()}'."
        )
    if candidates and _is_label(cells[candidates[0]], down) and _is_headed(source, header, candidates[0], down):
        return None  # a row of that table, whose counts only look like labels
    if candidates == [0]:
        _refuse_a_label_in_the_corner(source, header, cells[0], cells[number_columns[0]], across, down)
    return candidates[0] if candidates else None


def _refuse_a_label_in_the_corner(
    source: Range, header: int, corner_cell: Cell, first_cell: Cell, across: LabelKind, down: LabelKind
) -> None:
    """Raise an error if the labels across start in the corner, as when 2000 stands over the ages and 2001 beside it."""
    corner, first = parse_label(corner_cell, across), parse_label(first_cell, across)
    if corner and first and abs(corner.value - first.value) == 1:
        raise InputError(
            f"{source.at(header, 0)}: the {across} {corner.value} stands over the {down}s, so each {across} may "
            "be one column too far left. Leave the corner blank."
        )


def _is_headed(source: Range, row: int, column: int, kind: LabelKind) -> bool:
    """Return whether a heading somewhere above this row says that the column holds this kind of label."""
    return any(column_role(above[column]) == kind for above in source.rows[max(row - _ROWS_BACK, 0) : row])


def _only_mentions_labels(label_columns: list[int], below: Rows, across: LabelKind) -> bool:
    """Return whether a row is a title that only mentions a year or two, above a wider table."""
    widest = max((sum(map(is_numeral, row[label_columns[0] :])) for row in below), default=0)
    if len(label_columns) <= widest / 2:
        return True
    # A year or two are also a title if the next row is a longer row of years, with no age in its first cell.
    if len(label_columns) > 2 or not below or across != "year" or parse_label(below[0][0], "age"):
        return False
    return sum(parse_label(cell, "year") is not None for cell in below[0][1:]) > len(label_columns)


def _has_a_header_of_its_own(below: Rows, year_column: int) -> bool:
    """Return whether a row's one year is only the date of a table below, which has its own header with Age in it.

    That is so if a blank row parts the year from that header, or if a column of counts or rates lies between the ages
    and the year's column.
    """
    ages = ((r, c) for r, row in enumerate(below) for c in range(year_column) if column_role(row[c]) == "age")
    header, age_column = next(ages, (None, 0))
    if header is None:
        return False
    is_apart = header > 0 and all(cell is None for cell in below[0])
    return is_apart or any(heading_of([cell]).measure for cell in below[header][age_column + 1 : year_column])


def _likeliest_label_columns(cells: list[Cell], below: Rows, named: list[int], end: int, down: LabelKind) -> list[int]:
    """Return the columns that may hold the labels that run down.

    Those in `named`, which are headed Age or the like, come first. Otherwise take the columns before `end` that have
    labels, preferring any whose heading hints at it.
    """

    def has_labels(column: int) -> bool:
        return column_role(cells[column]) != "sex" and any(_is_label(row[column], down) for row in below)

    with_labels = [c for c in range(end) if has_labels(c)]
    # The first rows may be those of all ages together, for one country after another.
    if not (named or with_labels):
        return [c for c in range(end) if below[1:] and all(is_total(row[c]) for row in below[1:])]
    if any(map(has_labels, named)) or not all(is_total(row[c]) for c in named for row in below):
        named = [c for c in named if has_labels(c)]
    return named or [c for c in with_labels if likely_role(cells[c]) == down] or with_labels


def _evenly_spaced(cells: list[Cell], kind: LabelKind) -> bool:
    """Return whether the labels mostly go up by 1, 2, 5 or 10, unlike counts that happen to look like ages or years."""
    values = sorted({label.value for cell in cells if (label := parse_label(cell, kind))})
    steps = Counter(later - earlier for earlier, later in pairwise(values))
    return not steps or any(2 * steps[step] >= steps.total() for step in (1, 2, 5, 10))


@dataclass(frozen=True)
class GridHeader:
    """The row of a grid's labels."""

    row: int
    cells: list[Cell]
    words_beside: dict[int, str]  # by column, the rest of a heading such as `Deaths 2019`
    label_column: int  # which has the labels that run down
    across: LabelKind
    down: LabelKind

    @cached_property
    def number_columns(self) -> list[int]:
        return [c for c, cell in enumerate(self.cells) if c != self.label_column and _is_label(cell, self.across)]

    @property
    def other_columns(self) -> list[int]:
        """The columns in front of the numbers, apart from the one with the labels that run down."""
        return [c for c in range(self.number_columns[0]) if c != self.label_column]


def grid_frame(source: Range, header: GridHeader, floor: int, wanted: tuple[Measure, ...]) -> Frame:
    """Return the frame of the grid under a row of labels. Its titles start in the row `floor`."""
    top, body = _find_top(source, header, floor), _find_body(source, header)
    source = _filled_down(source, body, header.other_columns)
    head = range(top, body.start)
    roles = _find_label_columns(source, header, head, body)
    columns = _find_number_columns(source, header, head, roles, wanted)
    if not are_counts(wanted):
        _refuse_a_rival_column(source, header, body)
    notes = _stray_columns(source, header, body, roles, columns, wanted)
    if not columns:
        notes.append(stray_note(source, header.across, header.row, header.number_columns[0], inside=True))
        raise InputError(notes[0].text)
    titles = titles_in(source, range(floor, top))
    return Frame(source, titles, top, header.row, body, tuple(columns), header.across, tuple(notes))


def _find_top(source: Range, header: GridHeader, floor: int) -> int:
    """Return the first row of the headings. A word such as Year that spans the labels is a heading, and no title."""
    first = header.number_columns[0]
    top = top_row(source, header.row, floor, first, lone_cells=False)
    over = source.rows[top - 1][first] if top > floor else None
    if likely_role(over) == header.across and len(words(over)) < _LONGEST_HEADING:
        return top - 1
    return top


def _find_body(source: Range, header: GridHeader) -> range:
    """Return the rows of numbers, from beneath any subheadings to the start of the next table."""
    rows, first = source.rows, header.row + 1
    while first < len(rows) and _is_subheading(rows[first], header.number_columns, header.label_column, header.down):
        first += 1
    for end in range(first + 1, len(rows)):
        if _starts_anew(source, end, header.label_column, header.across, header.down):
            return range(first, end)
    return range(first, len(rows))


def _find_label_columns(source: Range, header: GridHeader, head: range, body: range) -> dict[Role, int]:
    """Return the column with the labels that run down, and any column of sexes."""
    is_by_cohort = column_role(header.cells[header.label_column]) == "cohort"
    roles: dict[Role, int] = {"cohort" if is_by_cohort else header.down: header.label_column}
    # In a row that has the sexes across it, the word sex names that row and no column.
    rows = [source.rows[r] for r in head if not holds_sexes([source.rows[r][c] for c in header.number_columns])]
    by_name = [c for c in range(source.width) if any(column_role(row[c]) == "sex" for row in rows)]
    by_content = [c for c in header.other_columns if holds_sexes([source.rows[r][c] for r in body])]
    for column in (*by_name, *by_content):
        if column != header.label_column and column not in header.number_columns:
            roles.setdefault("sex", column)
    return roles


def _find_number_columns(
    source: Range, header: GridHeader, head: range, roles: dict[Role, int], wanted: tuple[Measure, ...]
) -> list[NumberColumn]:
    """Return each column of numbers with its label. The corner cell supplies a measure, unit or sex that it lacks."""
    stacked = heading_stacks(source, head, header.number_columns[0], ())
    for column, stack in stacked.items():
        # The year or the age is the column's label, and no part of its heading. Keep only the words beside it.
        stack[header.row - head.start] = header.words_beside.get(column)
    headings = with_letters_read([heading_of(stacked[c]) for c in header.number_columns], are_counts(wanted))
    corner_cell = header.cells[header.label_column]
    corner = heading_of([None if column_role(corner_cell) else corner_cell])
    # In a corner, a lone M is the central rate. Counts show for themselves whether it stood for males.
    measure = corner.measure or ("m" if corner.letter == "m" else None)
    sex = None if "sex" in roles else corner.sex
    columns = []
    for c, heading_above in zip(header.number_columns, headings, strict=True):
        if label := parse_label(header.cells[c], header.across):
            heading = replace(
                heading_above,
                measure=heading_above.measure or measure,
                per=heading_above.per or corner.per,
                sex=heading_above.sex or sex,
            )
            columns.append(NumberColumn(c, heading, roles, label))
    return columns


def _refuse_a_rival_column(source: Range, header: GridHeader, body: range) -> None:
    """Raise an error if a named column of numbers stands in front of the years, and may be the one that is meant."""
    cells = header.cells
    named = [c for c in header.other_columns if c > header.label_column and _is_text_without_digits(cells[c])]
    named = [c for c in named if not is_total(cells[c]) and column_role(cells[c]) is None]
    rivals = [c for c in named if any(is_numeral(source.rows[r][c]) for r in body)]
    if rivals and (len(header.number_columns) < 3 or any(_names_measure_or_sex(cells[c]) for c in rivals)):
        raise InputError(
            f"{source.at(header.row, rivals[0])}: cannot tell whether the column {quoted(cells[rivals[0]])} or that of "
            f"{quoted(cells[header.number_columns[0]])} holds the {source.name}. Give the range without one of them."
        )


def _stray_columns(
    source: Range,
    header: GridHeader,
    body: range,
    roles: dict[Role, int],
    columns: list[NumberColumn],
    wanted: tuple[Measure, ...],
) -> list[Note]:
    """Return a note for each column that has numbers and no label."""
    # In a grid of rates by year, a column such as 2017-2019 is taken for a mean of years, and needs no note.
    periods_are_means = len(columns) > 2 and header.across == "year" and not are_counts(wanted)
    notes = []
    for c, cell in enumerate(header.cells):
        # Before the first label, a column is part of the grid only if it follows the labels and has no title.
        is_in_grid = c >= header.number_columns[0] or (c > header.label_column and not _is_text_without_digits(cell))
        is_explained = parse_label(cell, header.across) or is_total(cell) or is_unknown(cell)
        if c in roles.values() or not is_in_grid or is_explained or (periods_are_means and is_group_of_years(cell)):
            continue
        rows = source.rows[body.start : body.stop]
        if any(is_numeral(row[c]) and _is_label(row[header.label_column], header.down) for row in rows):
            notes.append(stray_note(source, header.across, header.row, c, inside=not columns or c < columns[-1].index))
    return notes


def _is_subheading(row: list[Cell], number_columns: list[int], label_column: int, down: LabelKind) -> bool:
    """Return whether a row has only text over the numbers, such as Male and Female beneath each year."""
    over = [row[c] for c in number_columns if row[c] is not None]
    is_data = _is_label(row[label_column], down) or is_total(row[label_column]) or any(map(is_numeral, over))
    return bool(over) and not is_data and all(isinstance(cell, str) for cell in over)


def _starts_anew(source: Range, row: int, label_column: int, across: LabelKind, down: LabelKind) -> bool:
    """Return whether a row within a grid is the header of another table."""
    cell = source.rows[row][label_column]
    if _is_label(cell, down) or is_total(cell) or is_unknown(cell):
        return False
    rest = [other for other in source.rows[row][label_column + 1 :] if other is not None]
    values = [label.value for other in rest if (label := parse_label(other, across))]
    is_run = len(values) > 1 and all(abs(later - earlier) == 1 for earlier, later in pairwise(values[:4]))
    return bool(rest) and (is_run or column_role(cell) == down)


def _filled_down(source: Range, body: range, columns: list[int]) -> Range:
    """Return the range with each outer label, such as a sex, copied down into the blank cells beneath it.

    Such a label may stand only in the first of its rows, or in a row of its own above them.
    """
    body_rows = source.rows[body.start : body.stop]
    # A column of outer labels is filled in its first row, and blank in at least half of its rows.
    sparse = [
        c for c in columns if 0 < 2 * sum(row[c] is not None for row in body_rows) <= len(body_rows) and body_rows[0][c]
    ]
    if not sparse:
        return source
    rows = [list(row) for row in body_rows]
    for above, row in pairwise(rows):
        for column in sparse:
            row[column] = above[column] if row[column] is None else row[column]
    return replace(source, rows=[*source.rows[: body.start], *rows, *source.rows[body.stop :]])


def _is_text_without_digits(cell: Cell) -> bool:
    return isinstance(cell, str) and not any(character.isdigit() for character in cell)

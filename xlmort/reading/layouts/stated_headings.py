"""Applying the option `headings`, as in `headings=A:age, C:male q`, over what a table's own headings seem to say.

Each item of the option is a statement. It names a column by its heading or its letter, and is "aimed" if it names its
table too, as `deaths!A:age` does. It gives the column either a role (ages, years, sexes and the like) or, for a column
of numbers, a measure such as q, a sex or a duration. A `Frame` says where a table's headings and numbers lie. The
statements that take effect are recorded as `heeded`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from xlmort.messages import InputError, quoted
from xlmort.reading.cells import Range, Rows, column_letters
from xlmort.reading.cells.labels import Label, Measure, Role, are_counts, column_role, parse_label, parse_sex
from xlmort.reading.cells.numerals import is_numeral
from xlmort.reading.cells.statements import IGNORE, Statement, as_text, columns_named, offer
from xlmort.reading.cells.vocabulary import Phrase, phrases, words
from xlmort.reading.layouts.by_contents import LabelColumns, first_data_row
from xlmort.reading.layouts.frame import Frame, NumberColumn
from xlmort.reading.layouts.headings import Heading
from xlmort.tables.limits import SEXES

_MEASURES: dict[str, Measure] = {name: name for name in ("deaths", "exposures", "q", "m", "p", "l", "improvement")}
_MEASURES["population"] = "exposures"
_ROWS_SAMPLED = 500


@dataclass(frozen=True)
class StatedHeading:
    """One statement in the option `headings`, with the columns that it names."""

    statement: Statement
    columns: list[int]
    is_lettered: bool  # it names a column by its letter, and not by its heading

    @property
    def role(self) -> Role | None:
        return column_role(self.statement.text)


def numbers_stated(text: str) -> tuple[Heading, Label | None] | None:
    """Return the heading and any duration that a text such as `male q` or `duration 1` gives a column of numbers.

    Return None if the text says anything else.
    """
    parts = phrases(text)
    duration_words = {phrase for phrase, senses in parts if senses & {"duration", "ultimate"}}
    duration = None
    if duration_words:
        duration_words |= {phrase for phrase, _ in parts if phrase.isdecimal()}
        duration = parse_label(" ".join(phrase for phrase, _ in parts if phrase in duration_words), "duration")
    if not parts or (duration_words and not duration):
        return None
    heading = _measure_and_sex([(phrase, senses) for phrase, senses in parts if phrase not in duration_words])
    return (replace(heading, stated=text), duration) if heading else None


def _measure_and_sex(parts: Sequence[Phrase]) -> Heading | None:
    """Return the heading that the phrases make, if they name at most one measure and one sex, and nothing else."""
    measures = [_MEASURES[meaning] for _, senses in parts for meaning in senses if meaning in _MEASURES]
    # In a statement, m is always the central rate, and never males.
    sexes = [sex for phrase, senses in parts for sex in SEXES if sex in senses and phrase != "m"]
    if len(measures) + len(sexes) != len(parts) or len(measures) > 1 or len(sexes) > 1:
        return None
    return Heading((), next(iter(measures), None), next(iter(sexes), None))


def is_for_tables(text: str) -> bool:
    """Return whether a text in `headings` is something that a table's column can be, as against a list's."""
    return text == IGNORE or column_role(text) is not None or numbers_stated(text) is not None


def head_of(source: Range) -> Rows:
    """Return the rows above the numbers."""
    has_numbers = [any(map(is_numeral, row)) for row in source.rows[:_ROWS_SAMPLED]]
    # The numbers start at the first of two rows in a row that have any. One alone may be a header of years.
    return source.rows[: next((r for r, pair in enumerate(pairwise(has_numbers)) if all(pair)), 1)]


def stated_in(source: Range, statements: Sequence[Statement], wanted: tuple[Measure, ...]) -> list[StatedHeading]:
    """Return the statements in `headings` that are for this table, each with its columns.

    Letters that name no table are for this one only if all of them suit it.
    """
    head = head_of(source) if statements else []
    stated = [
        StatedHeading(statement, *columns_named(statement, source, head))
        for statement in statements
        if not _explains_a_sex_label(statement, source, statements)
    ]

    def suits(heading: StatedHeading) -> bool:
        if heading.role in ("age", "year", "cohort"):
            return first_data_row(source, heading.columns[0], "age" if heading.role == "age" else "year") is not None
        measure = (
            numbers[0].measure if (numbers := numbers_stated(heading.statement.text)) and not heading.role else None
        )
        return is_for_tables(heading.statement.text) and (not measure or are_counts((measure,)) == are_counts(wanted))

    unaimed_letters = [heading for heading in stated if heading.is_lettered and not heading.statement.is_aimed]
    letters_suit = all(map(suits, unaimed_letters))
    return [
        heading
        for heading in stated
        if heading.columns
        and is_for_tables(heading.statement.text)
        and (letters_suit or heading not in unaimed_letters)
    ]


def _explains_a_sex_label(statement: Statement, source: Range, statements: Sequence[Statement]) -> bool:
    """Return whether a statement says what a label in the column of sexes means, as `K:female` may."""
    if not parse_sex(statement.text):
        return False
    head = head_of(source)
    columns = {c for row in head for c, cell in enumerate(row) if column_role(cell) == "sex"}
    columns |= {
        c for other in statements if column_role(other.text) == "sex" for c in columns_named(other, source, head)[0]
    }
    cells = {row[c] for c in columns for row in source.rows[len(head) :]}
    return any(words(as_text(cell)) == words(statement.name) for cell in cells)


def other_labels(frame: Frame | None, stated: Sequence[StatedHeading]) -> LabelColumns | None:
    """Return the columns of labels as the user states them, or None if the frame has those already."""
    guessed = _labels_in(frame) if frame else {}
    named = {
        column: heading
        for heading in stated
        for column in heading.columns
        if heading.role or heading.is_lettered or not frame
    }
    if all(_agrees(guessed, column, heading.role) for column, heading in named.items()):
        return None
    if frame:
        for column, heading in named.items():
            _refuse_a_clash(frame, column, heading)
    return _with_stated_roles(guessed, {column: heading.role for column, heading in named.items()})


def _labels_in(frame: Frame) -> LabelColumns:
    labels: LabelColumns = {}
    for role, label_column in sorted({pair for column in frame.columns for pair in column.roles.items()}):
        labels.setdefault(role, []).append(label_column)
    return labels


def _with_stated_roles(guessed: LabelColumns, stated: Mapping[int, Role | None]) -> LabelColumns:
    """Return the columns of labels, with the guesses dropped for each column and each role that is stated."""
    roles = set(stated.values())
    kept = {role: [c for c in columns if c not in stated] for role, columns in guessed.items() if role not in roles}
    replaced = {role: sorted(c for c in stated if stated[c] == role) for role in roles if role}
    return {role: columns for role, columns in (kept | replaced).items() if columns}


def _agrees(labels: LabelColumns, column: int, role: Role | None) -> bool:
    """Return whether a column has the role among the labels. With no role, it must not be among them."""
    if role:
        return column in labels.get(role, ())
    return all(column not in columns for columns in labels.values())


def _refuse_a_clash(frame: Frame, column: int, heading: StatedHeading) -> None:
    """Raise an error if a letter that names no table goes against the column's own heading, as `A:age` against Year."""
    source, statement, cells = frame.source, heading.statement, frame.cells_over(column)
    headed_as = column_role(cells[0]) if cells else None
    is_clash = headed_as and headed_as != heading.role and {headed_as, heading.role} != {"year", "cohort"}
    if is_clash and statement.text != IGNORE and heading.is_lettered and not statement.is_aimed:
        advice = offer([f"headings={source.alias or source.name}!{column_letters(column)}:{statement.text}"])
        raise InputError(
            f"{source.title}: {statement} is against the column's own heading, "
            f"{quoted(cells[0])}. If it is for another table, put that table's name and ! before the "
            f"letter. If it is for this one: {advice}"
        )


def overruled(frame: Frame, stated: Sequence[StatedHeading], statements: Sequence[Statement]) -> Frame:
    """Return the frame with each column of numbers as it is stated. A letter stands for all the columns of its grid."""
    columns, heeded = _restated_columns(frame, stated)
    kept = [column for column in columns if column.heading.stated != IGNORE]
    if not kept:
        raise InputError(f"{frame.source.title}: headings leaves it no column of numbers.")
    # Outside a grid, a column's own label is a duration. If the user states one, columns with none are dropped.
    is_select = not frame.is_grid and any(column.label and column.heading.stated for column in kept)
    of_sexes = [statement for statement in statements if _explains_a_sex_label(statement, frame.source, statements)]
    not_numbers = [heading for heading in stated if heading.role or heading.statement.text == IGNORE]
    return replace(
        frame,
        columns=tuple(column for column in kept if column.label or not is_select),
        across="duration" if is_select else frame.across,
        stated={column: heading.statement.text for heading in not_numbers for column in heading.columns},
        sexes={words(statement.name): sex for statement in of_sexes if (sex := parse_sex(statement.text))},
        heeded=(*heeded, *of_sexes),
    )


def _restated_columns(frame: Frame, stated: Sequence[StatedHeading]) -> tuple[list[NumberColumn], list[Statement]]:
    """Return the columns of numbers with their stated headings, and the statements that took effect."""
    columns = {column.index: column for column in frame.columns}
    heeded = [heading.statement for heading in stated]
    for heading in stated:
        if heading.role:
            continue
        is_ignored = heading.statement.text == IGNORE
        for index in heading.columns:
            if index not in columns and not frame.is_grid and not is_ignored:
                columns[index] = _added_column(frame, index)
        meant = _columns_meant(frame, heading, list(columns.values()))
        if not meant and not is_ignored:
            heeded.remove(heading.statement)
        for column, texts in meant:
            columns[column.index] = _restated(frame, columns[column.index], heading.statement, texts)
    return [columns[index] for index in sorted(columns)], heeded


def _added_column(frame: Frame, index: int) -> NumberColumn:
    """Return a column that had not been taken for numbers, with the labels of the nearest one that had."""
    nearest = min(frame.columns, key=lambda other: abs(other.index - index))
    return NumberColumn(index, Heading(tuple(map(str, frame.cells_over(index)))), nearest.roles)


def _columns_meant(
    frame: Frame, stated: StatedHeading, columns: Sequence[NumberColumn]
) -> list[tuple[NumberColumn, tuple[str, ...]]]:
    """Return each column that a statement is about, with the texts of its heading that the statement replaces.

    A heading that spans several columns is meant in all of them.
    """
    if not stated.is_lettered:
        asked = words(stated.statement.name)
        matches = [(column, tuple(text for text in column.heading.texts if words(text) == asked)) for column in columns]
        return [(column, texts) for column, texts in matches if texts]
    by_letter = [column for column in columns if column.index in stated.columns]
    alike = [
        column
        for column in columns
        if by_letter and frame.is_grid and column.heading.texts == by_letter[0].heading.texts
    ]
    return [(column, column.heading.texts) for column in alike or by_letter]


def _restated(frame: Frame, column: NumberColumn, statement: Statement, texts: tuple[str, ...]) -> NumberColumn:
    """Return a column with the measure, the sex and the duration that a statement gives it."""
    old = column.heading
    new, duration = numbers_stated(statement.text) or (Heading(), None)
    # What any earlier statement said of the same column.
    before = (numbers_stated(old.stated) or (Heading(), None))[0]
    if len({before.sex, new.sex} - {None}) > 1 or len({before.measure, new.measure} - {None}) > 1:
        raise InputError(
            f"{frame.source.title}: headings makes the column {column.name} both {old.stated} and {statement.text}. If "
            "that is for another table, put that table's name and ! before each letter."
        )
    # A heading that the user has had to explain may have been misunderstood. So if the statement covers the whole
    # heading, a guess that the column holds some "other" measure is dropped.
    measure = new.measure or (None if old.measure == "other" and texts == old.texts else old.measure)
    heading = replace(
        old,
        measure=measure,
        sex=new.sex or old.sex,
        group=() if texts == old.texts else old.group,
        is_plain=True,
        stated=statement.text if statement.text in (IGNORE, old.stated) else f"{old.stated} {statement.text}".strip(),
        explained=(*old.explained, *texts),
    )
    return replace(column, heading=heading, label=duration or column.label)

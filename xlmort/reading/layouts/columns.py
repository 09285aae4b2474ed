"""Choosing the columns that hold what is wanted. Where more than one reading is left, the user is asked.

A measure is what a column's numbers are, such as deaths, q or l (survivors), and "counts" are deaths or exposures. A
column's `heading.stated` is what the user says of it with the option headings, and `heading.group` has the heading's
words that name no measure and no sex. `frame.across` is set where each column has a label of its own, such as the years
across a grid or the durations of a select table.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

from xlmort.messages import InputError, Note, listed, quoted
from xlmort.reading.cells import column_letters
from xlmort.reading.cells.labels import Measure, are_counts, labels_of
from xlmort.reading.cells.statements import (
    DOUBT,
    Statements,
    column_at_letter,
    letter_of,
    offer,
    options_text,
    table_prefix,
)
from xlmort.reading.cells.vocabulary import words
from xlmort.reading.layouts.evidence import likely_rates
from xlmort.reading.layouts.frame import Frame, NumberColumn
from xlmort.tables.limits import Sex


@dataclass(frozen=True)
class ColumnChoice:
    """The columns of a table that are to be read."""

    columns: tuple[NumberColumn, ...]
    unreadable_sexes: dict[Sex | None, str]  # the error message for each sex that has several possible columns
    is_named: bool  # whether the option `column` chose them
    notes: tuple[Note, ...]


def choose_columns(frame: Frame, wanted: tuple[Measure, ...], statements: Statements) -> ColumnChoice:
    """Return the columns to read for each sex. `wanted` has the measures that would do, in order of preference."""
    stated = _stated_columns(frame, wanted)
    if are_counts(wanted):
        stated = _without_life_table(frame, stated, wanted)
    named = _columns_called(frame, statements.column.name) if statements.column else []
    if are_counts(wanted):  # one name may be meant for the other table alone
        named = [column for column in named if column.heading.measure in (None, *wanted)]
    candidates = _candidates(named or stated, wanted)
    by_sex = _columns_by_sex(frame, candidates, wanted, statements)
    ambiguous = {
        sex: _ask_which_column(frame, columns, wanted, statements)
        for sex, columns in by_sex.items()
        if _overlap(frame, columns)
    }
    if len(ambiguous) == len(by_sex):
        raise InputError(_ask_which_column(frame, candidates, wanted, statements))
    chosen = tuple(column for sex, columns in by_sex.items() if sex not in ambiguous for column in columns)
    is_certain = named or are_counts(wanted) or frame.across or any(column.heading.stated for column in chosen)
    return ColumnChoice(
        chosen, ambiguous, bool(named), () if is_certain else _warn_of_rivals(frame, chosen, statements)
    )


def _without_life_table(frame: Frame, columns: list[NumberColumn], wanted: tuple[Measure, ...]) -> list[NumberColumn]:
    """Return the columns that may hold counts.

    A life table's deaths are not counts. So beside q and l, only the columns that the user vouches for are kept.
    """
    is_life_table = {"q", "l"} <= {column.heading.measure for column in columns}
    if not is_life_table:
        return columns
    vouched_for = [column for column in columns if column.heading.stated and column.heading.measure in wanted]
    if not vouched_for:
        raise InputError(
            f"{frame.source.title}: this is a life table. Give counts of deaths and exposures. If it has those "
            "too, name their columns with the option headings."
        )
    return vouched_for


def _columns_by_sex(
    frame: Frame, candidates: Sequence[NumberColumn], wanted: tuple[Measure, ...], statements: Statements
) -> dict[Sex | None, list[NumberColumn]]:
    """Return the candidates for each sex. Those that name no sex are dropped beside columns for both sexes."""
    by_sex: dict[Sex | None, list[NumberColumn]] = {}
    for column in candidates:
        by_sex.setdefault(column.heading.sex, []).append(column)
    if not (are_counts(wanted) or frame.across):
        by_sex = {sex: _narrowed_to_rates(frame, columns, statements) for sex, columns in by_sex.items()}
    if None in by_sex and len(by_sex) > 1:
        names_measure_with_sex = any(column.heading.measure for column in candidates if column.heading.sex)
        names_measure_without_sex = any(column.heading.measure for column in by_sex[None])
        is_outranked = names_measure_with_sex or not names_measure_without_sex
        if not ({"female", "male"} <= by_sex.keys() and is_outranked):
            raise InputError(_ask_which_column(frame, candidates, wanted, statements))
        del by_sex[None]
    return by_sex


def _narrowed_to_rates(frame: Frame, columns: list[NumberColumn], statements: Statements) -> list[NumberColumn]:
    """Return the column of q, if no heading names a measure but the survivors prove which it is.

    Otherwise return all the columns.
    """
    if len(columns) <= 1 or any(column.heading.measure for column in columns):
        return columns
    likely, is_proved = likely_rates(frame, columns, statements.decimal)
    return likely if is_proved and not _overlap(frame, likely) else columns


def _warn_of_rivals(frame: Frame, chosen: Sequence[NumberColumn], statements: Statements) -> tuple[Note, ...]:
    """Return a warning if other columns, which name a sex and no measure, hold what look like rates too."""
    others = [
        column for column in frame.columns if column not in chosen and column.heading.sex and not column.heading.measure
    ]
    others = [column for column in others if not column.heading.group]
    if not others or not (rivals := likely_rates(frame, others, statements.decimal)[0]):
        return ()
    text = (
        f"{frame.source.title}: {listed([column.name for column in chosen])} are read, but "
        f"{listed([column.name for column in rivals])} look like rates too. Say which to read with the option column."
    )
    return (Note("warning", DOUBT, text),)


def _stated_columns(frame: Frame, wanted: tuple[Measure, ...]) -> list[NumberColumn]:
    """Return the columns that the user has said to hold what is wanted, and those of any sex that they leave out.

    If the user has said nothing, return all the columns.
    """
    stated = [column for column in frame.columns if column.heading.stated and column.heading.measure in (None, *wanted)]
    # A statement that names more than a sex takes precedence over one that names only a sex.
    stated = [column for column in stated if set(words(column.heading.stated)) - {"male", "female", "total"}] or stated
    sexes = {column.heading.sex for column in stated}
    rest = [
        column
        for column in frame.columns
        if not stated or (None not in sexes and column.heading.sex not in {None, *sexes})
    ]
    return sorted([*stated, *rest], key=lambda column: column.index)


def _columns_called(frame: Frame, name: str) -> list[NumberColumn]:
    """Return the columns that have the name as their heading, or as their letter, or else have all its words."""
    asked = words(name)
    by_heading = [column for column in frame.columns if words(column.heading.text) == asked]
    by_letter = [column for column in frame.columns if column.index == column_at_letter(name, frame.source.width)]
    by_heading = [] if name.startswith("$") else by_heading
    if by_heading and by_letter and by_heading != by_letter:
        advice = offer(
            f"column={table_prefix(frame.source)}${column_letters(columns[0].index)}"
            for columns in (by_heading, by_letter)
        )
        raise InputError(f"{frame.source.title}: column={name} could be a heading or a column's letter. {advice}")
    # Where the columns are years or durations, one letter stands for all the columns that are headed alike.
    if by_letter and frame.is_grid:
        return [column for column in frame.columns if column.heading.grid_key == by_letter[0].heading.grid_key]
    if by_letter and frame.across:
        return [column for column in frame.columns if column.heading.group == by_letter[0].heading.group]
    return (
        by_heading
        or by_letter
        or [column for column in frame.columns if asked and {*asked} <= {*words(column.heading.text)}]
    )


def _candidates(columns: Sequence[NumberColumn], wanted: tuple[Measure, ...]) -> list[NumberColumn]:
    """Return the columns that could be the ones to read: in each table, those with the most preferred measure."""
    suitable = [column for column in columns if column.heading.measure in wanted]
    if not suitable:
        return _fallback_columns(columns, wanted)
    kept = _best_of_each_table(suitable, columns, wanted)
    unnamed = [column for column in columns if not column.heading.measure]
    # A column with no measure and no sex may belong to a table alongside, which has its own column of ages.
    age_columns = {column.roles.get("age") for column in columns if column.heading.measure}
    kept += [column for column in unnamed if column.roles.get("age") not in age_columns and not column.heading.sex]
    if all(column.heading.sex for column in kept):
        return kept
    return kept + [column for column in unnamed if column.heading.sex]


def _fallback_columns(columns: Sequence[NumberColumn], wanted: tuple[Measure, ...]) -> list[NumberColumn]:
    """Return the columns to try where no heading names a wanted measure.

    One that names something else is taken if there are no others. The caller then says what it is.
    """
    unnamed = [column for column in columns if not column.heading.measure]
    codes = [column for column in columns if words(column.heading.text)[-1:] in (("id",), ("code",))]
    names_other_measures = len(unnamed) + len(codes) != len(columns)
    # Beside columns that name other measures, a column with no measure is tried for counts only if it names a sex.
    if names_other_measures and are_counts(wanted):
        unnamed = [column for column in unnamed if column.heading.sex]
    return unnamed or [columns[0]]


def _best_of_each_table(
    suitable: Sequence[NumberColumn], columns: Sequence[NumberColumn], wanted: tuple[Measure, ...]
) -> list[NumberColumn]:
    """Return the suitable columns that rank first within their own table. `columns` has the unsuitable ones too."""

    def rank(column: NumberColumn) -> tuple[int, bool]:
        """Return a key that sorts q before a life table's other columns, and `Deaths` before `Deaths in hospital`."""
        assert column.heading.measure
        return wanted.index(column.heading.measure), are_counts(wanted) and not column.heading.is_plain

    def block_of(column: NumberColumn) -> tuple[Sex | None, int | None]:
        """Return a column's sex and its column of ages.

        In one sex's life table, only some headings may name the sex.
        """
        sexes = {other.heading.sex for other in columns} - {None}
        is_one_life_table = len(sexes) == 1 and any(
            other.heading.measure == "l" and other.heading.sex for other in columns
        )
        return sexes.pop() if is_one_life_table else column.heading.sex, column.roles.get("age")

    def table_of(column: NumberColumn) -> object:
        """Return a key that the columns of one table share.

        In a life table, each column may have words of its own above its symbol.
        """
        block = block_of(column)
        measures = [other.heading.measure for other in suitable if block_of(other) == block]
        is_life_table = not column.label and "l" in measures and len(set(measures)) == len(measures)
        return block, () if is_life_table else column.heading.group

    best: dict[object, tuple[int, bool]] = {}
    for column in suitable:
        table = table_of(column)
        best[table] = min(best.get(table, rank(column)), rank(column))
    return [column for column in suitable if rank(column) == best[table_of(column)]]


def _overlap(frame: Frame, columns: Sequence[NumberColumn]) -> bool:
    """Return whether two of the columns are for the same ages and years.

    A year that is merely typed twice does not count. That is a fault of those cells alone.
    """
    if len({column.heading.measure for column in columns}) > 1:
        return True
    if not frame.across:
        return not all(_are_panels(frame, *pair) for pair in combinations(columns, 2))
    seen: dict[object, NumberColumn] = {}
    return any(seen.setdefault(column.label, column).heading.texts != column.heading.texts for column in columns)


def _are_panels(frame: Frame, left: NumberColumn, right: NumberColumn) -> bool:
    """Return whether two columns are one table printed in two panels, such as ages 0-49 with ages 50-99 beside them."""
    if left.roles["age"] == right.roles["age"] or left.heading.texts[-1:] != right.heading.texts[-1:]:
        return False
    cells = ([frame.source.rows[row][column.roles["age"]] for row in frame.body] for column in (left, right))
    left_ages, right_ages = ({label.value for label in labels_of(age_cells, "age").values()} for age_cells in cells)
    return left.heading.group == right.heading.group and left_ages.isdisjoint(right_ages)


def _ask_which_column(
    frame: Frame, columns: Sequence[NumberColumn], wanted: tuple[Measure, ...], statements: Statements
) -> str:
    """Return the message that asks which column is meant. Only a column that could be right is offered."""
    distinct = {column.heading.texts if column.label else column.index: column for column in reversed(columns)}
    candidates = offered = sorted(distinct.values(), key=lambda column: column.index)
    # Rates are wanted (q, m, p or l), so offer only the columns whose numbers look like rates.
    if wanted[0] in "qmpl" and not frame.across:
        offered = likely_rates(frame, candidates, statements.decimal)[0]
    text = (
        f"{frame.source.at(max(frame.header, 0), candidates[0].index)}: cannot tell which of the columns "
        f"{listed([column.name for column in candidates], 12)} holds the {frame.source.name}."
    )
    if not offered:
        return f"{text} None of them looks like it. Name one by its letter with the option column, or with headings."
    head, prefix = frame.source.rows[max(frame.top, 0) : frame.body.start], table_prefix(frame.source)

    def options(column: NumberColumn) -> str:
        # `likely_rates` may have inferred a unit, or survivors. Whatever the heading did not say goes into read_as.
        before = next(listed_column.heading for listed_column in candidates if listed_column.index == column.index)
        read_as = [f"per {column.heading.per}"] if column.heading.per != before.per else []
        if column.heading.measure == "l" != before.measure:
            read_as.append("survivors")
        return options_text(
            ("column", [prefix + letter_of(column.index, head)]), ("read_as", [prefix + reading for reading in read_as])
        )

    offered = offered[:12]
    headings = (quoted(column.heading.text) if column.heading.texts else "" for column in offered)
    return f"{text} {offer(map(options, offered), headings)}"

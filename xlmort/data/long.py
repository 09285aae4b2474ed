"""The long layout: a row for each year and age, under named columns."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from xlmort.data.cells import Range
from xlmort.data.headings import Heading, filled_down, more_headings
from xlmort.data.labels import LabelKind, Measure, Sex, are_counts, column_role, parse_heading, parse_label, squeezed
from xlmort.data.layout import EVERY_YEAR, Entries, Layout, Position, labelled_lines, sexes_of, split_by_sex
from xlmort.data.numerals import parse_lone_number
from xlmort.messages import InputError, listed, quoted


@dataclass(frozen=True)
class _Column:
    index: int
    measure: Measure | None
    sex: Sex | None


def long_table_at(source: Range, header: int, wanted: tuple[Measure, ...]) -> Layout | None:
    """The long table that this row heads, if it heads one. Only rates may do without a year column."""
    cells = source.rows[header]
    roles: dict[str, int] = {}
    others: list[int] = []
    for index, cell in enumerate(cells):
        role = column_role(cell)
        if role and role not in roles:
            roles[role] = index
        elif role and squeezed(cell) == squeezed(cells[roles[role]]):
            raise InputError(f"{source.at(header, index)}: a second {role} column. Give one table alone.")
        elif cell is not None:
            others.append(index)
    if "age" not in roles or not others or ("year" not in roles and are_counts(wanted)):
        return None
    if "year" not in roles and any(parse_label(cell, "year") for row in source.rows[header:][:2] for cell in row):
        return None  # a grid, with its years in this row or the next
    more = more_headings(
        source, header, [index for index in range(others[0], source.width) if index not in roles.values()]
    )
    others = [
        index for index in more if index in others or (any(more[index]) and _has_subheading(source, header, index))
    ]
    columns = _value_columns(source, header, {index: more[index] for index in others}, wanted)
    return _layout(filled_down(source, header, roles), header, roles, columns)


def _has_subheading(source: Range, header: int, column: int) -> bool:
    return any(isinstance(row[column], str) for row in source.rows[header + 1 : header + 2])


def bare_column_at(source: Range, first: int) -> Layout | None:
    """Ages and one column of rates, with no header that names the ages."""
    filled = [index for index, cell in enumerate(source.rows[first]) if cell is not None]
    if len(filled) != 2:
        return None
    age, rate = (source.rows[first][index] for index in filled)
    if not parse_label(age, "age") or parse_lone_number(rate) is None or parse_label(rate, "year"):
        return None
    above = [parse_heading(source.rows[first - 1][index])[0] for index in filled] if first else []
    column = _Column(filled[1], next((measure for measure in above if measure), None), None)
    return _layout(source, first - 1, {"age": filled[0]}, [column])


def _value_columns(
    source: Range, header: int, others: dict[int, Heading], wanted: tuple[Measure, ...]
) -> list[_Column]:
    cells = source.rows[header]
    columns = []
    for index, (measure, sex) in others.items():
        # A blank under a merged heading continues the one to its left.
        own = parse_heading(next(cell for cell in cells[index::-1] if cell is not None))
        columns.append(_Column(index, own[0] or measure, own[1] or sex))
    # A heading of M means male beside a column for females, and otherwise the central rate.
    m_is_male = are_counts(wanted) or any(column.sex == "female" and not column.measure for column in columns)
    for n, column in enumerate(columns):
        if squeezed(cells[column.index]) == "m":
            columns[n] = (
                replace(column, measure=others[column.index][0], sex="male")
                if m_is_male
                else replace(column, measure="m", sex=others[column.index][1])
            )
    if are_counts(wanted) and {"qx", "lx"} <= {squeezed(cell) for cell in cells}:
        raise InputError(f"{source.title}: this is a life table. Give counts of deaths and exposures.")
    choices = [[column for column in columns if column.measure == measure] for measure in wanted]
    choices.append([column for column in columns if column.sex and not column.measure])
    # A lone column is taken even when it names another measure: the caller then says which one.
    choices.append(columns if len(columns) == 1 else [column for column in columns if column.measure][:1])
    chosen = next(filter(None, choices), [])
    if not chosen or len({column.sex for column in chosen}) < len(chosen):
        names = listed([quoted(cells[column.index]) for column in chosen or columns])
        raise InputError(
            f"{source.at(header, columns[0].index)}: cannot tell which of the columns {names} holds the "
            f"{source.name}. Head that one alone '{wanted[0]}'."
        )
    return chosen


def _layout(source: Range, header: int, roles: dict[str, int], columns: list[_Column]) -> Layout:
    cells = source.rows

    def down(column: int) -> Callable[[int], Position]:
        return lambda row: (row, column)

    kinds: list[LabelKind] = ["age", "year"] if "year" in roles else ["age"]
    lines = labelled_lines(
        source,
        range(header + 1, len(cells)),
        {kind: down(roles[kind]) for kind in kinds},
        lambda row: [cells[row][column.index] for column in columns],
    )
    ages = lines.labels["age"]
    years = lines.labels.get("year", np.full_like(ages, EVERY_YEAR))
    by_sex = {c.sex: Entries(lines.indexes, np.full_like(ages, c.index), ages, years) for c in columns}
    notes = list(lines.notes)
    if "sex" in roles:
        if len(columns) > 1:
            raise InputError(f"{source.at(header, roles['sex'])}: sex is both a column and a heading. Keep one.")
        sexes, sex_notes = sexes_of(source, lines.indexes, roles["sex"])
        by_sex = split_by_sex(by_sex[columns[0].sex], sexes)
        notes += sex_notes
    if "cohort" in roles and any(_repeats(entries) for entries in by_sex.values()):
        by_sex = {sex: _triangles(source, entries, roles["cohort"], lines.open_ages) for sex, entries in by_sex.items()}
    headings = [quoted(cells[header][c.index]) for c in columns if header >= 0 and cells[header][c.index]]
    description = f"a long table ({listed(headings)})" if headings else "a long table"
    return Layout(description, False, header, columns[0].measure, by_sex, lines.open_ages, tuple(notes))


def _triangles(source: Range, entries: Entries, column: int, open_ages: frozenset[int]) -> Entries:
    """An open age has one row, which counts as the lower triangle."""
    born = np.array([parse_lone_number(source.rows[row][column]) for row in entries.rows.tolist()], dtype=float)
    older = np.where(np.isin(entries.ages, list(open_ages)), 0, entries.years - entries.ages - born)
    if len(wrong := np.flatnonzero(~np.isin(older, (0, 1)))):
        n = wrong[0]
        year = entries.years[n] - entries.ages[n]
        raise InputError(
            f"{source.at(entries.rows[n], column)}: in a table of Lexis triangles, this must be {year - 1} or {year}."
        )
    return replace(entries, is_upper=older == 1)


def _repeats(entries: Entries) -> bool:
    return len(set(zip(entries.ages.tolist(), entries.years.tolist(), strict=True))) < len(entries.ages)

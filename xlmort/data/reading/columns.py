"""Choosing the columns that hold what is wanted. Where more than one reading is left, the user is asked."""

from collections.abc import Sequence
from dataclasses import dataclass

from xlmort.data.cells import column_letters
from xlmort.data.cells.labels import Measure, Sex, are_counts
from xlmort.data.cells.vocabulary import words
from xlmort.data.reading.frame import Column, Frame
from xlmort.messages import InputError, listed, quoted


@dataclass(frozen=True)
class Chosen:
    columns: tuple[Column, ...]
    doubts: dict[Sex | None, str]  # for a sex that has several columns
    is_named: bool  # by the option column


def choose_columns(frame: Frame, wanted: tuple[Measure, ...], name: str | None) -> Chosen:
    """`wanted` is in order of preference, and `name` is the option column."""
    measures = {each.heading.measure for each in frame.columns}
    if are_counts(wanted) and {"q", "l"} <= measures:
        raise InputError(f"{frame.source.title}: this is a life table. Give counts of deaths and exposures.")
    named = _named(frame, name) if name else []
    if are_counts(wanted):  # one name may be meant for the other table alone
        named = [each for each in named if each.heading.measure in (None, *wanted)]
    readings = _readings(named or frame.columns, wanted)
    by_sex: dict[Sex | None, list[Column]] = {}
    for column in readings:
        by_sex.setdefault(column.heading.sex, []).append(column)
    if None in by_sex and len(by_sex) > 1:
        is_outranked = {bool(each.heading.measure) for each in readings if each.heading.sex} >= {
            bool(each.heading.measure) for each in by_sex[None] if each.heading.measure
        }
        if not ({"female", "male"} <= by_sex.keys() and is_outranked):
            raise InputError(_which(frame, readings))
        del by_sex[None]
    doubts = {sex: _which(frame, own) for sex, own in by_sex.items() if _collide(own)}
    if len(doubts) == len(by_sex):
        raise InputError(_which(frame, readings))
    return Chosen(tuple(each for sex, own in by_sex.items() if sex not in doubts for each in own), doubts, bool(named))


def _named(frame: Frame, name: str) -> list[Column]:
    """The columns that have the name as their heading, or as their letter, or else have all its words."""
    asked = words(name)
    headed = [each for each in frame.columns if words(each.heading.text) == asked]
    lettered = [each for each in frame.columns if column_letters(each.index) == name.upper()]
    if headed and lettered and headed != lettered:
        raise InputError(f"column={name} could be a heading or a column's letter. Give the other of the two.")
    if lettered and frame.across:
        return [each for each in frame.columns if each.heading.group == lettered[0].heading.group]
    return headed or lettered or [each for each in frame.columns if {*asked} <= {*words(each.heading.text)}]


def _readings(columns: Sequence[Column], wanted: tuple[Measure, ...]) -> list[Column]:
    suitable = [each for each in columns if each.heading.measure in wanted]
    unnamed = [each for each in columns if not each.heading.measure]
    sexed = [each for each in unnamed if each.heading.sex]
    if not suitable:
        # Columns that name something else are taken if there are no others: the caller then says what they are.
        is_open = len(unnamed) == len(columns) or not are_counts(wanted)
        return (
            (unnamed if is_open else sexed)
            or [c for c in columns if c.heading.measure == columns[0].heading.measure][:1]
            or [columns[0]]
        )

    def rank(column: Column) -> tuple[int, bool]:
        """A life table's columns are one table, of which q is read. `Deaths` is preferred to `Deaths in hospital`."""
        assert column.heading.measure
        return wanted.index(column.heading.measure), are_counts(wanted) and not column.heading.is_plain

    def table_of(column: Column) -> object:
        return column.heading.sex, column.heading.group, column.roles.get("age")

    best: dict[object, tuple[int, bool]] = {}
    for each in suitable:
        key = table_of(each)
        best[key] = min(best.get(key, rank(each)), rank(each))
    kept = [each for each in suitable if rank(each) == best[table_of(each)]]
    blocks = {each.roles.get("age") for each in columns if each.heading.measure}
    kept += [each for each in unnamed if each.roles.get("age") not in blocks and not each.heading.sex]  # tables beside
    return kept if all(each.heading.sex for each in kept) else kept + sexed


def _collide(columns: Sequence[Column]) -> bool:
    """Whether two are for the same cells. A year that is merely typed twice is a fault of those cells alone."""
    seen: dict[object, Column] = {}
    for column in columns:
        other = seen.setdefault(column.label, column)
        if other is not column and (column.label is None or other.heading.texts != column.heading.texts):
            return True
    return len({each.heading.measure for each in columns}) > 1


def _which(frame: Frame, columns: Sequence[Column]) -> str:
    firsts = {each.heading.texts if each.label else each.index: each for each in reversed(columns)}
    shown = sorted(firsts.values(), key=lambda each: each.index)
    example = " ".join(words(shown[-1].heading.text)[:4]) or column_letters(shown[-1].index)
    return (
        f"{frame.source.at(max(frame.header, 0), shown[0].index)}: cannot tell which of the columns "
        f"{listed([each.name for each in shown], 12)} holds the {frame.source.name}. Choose with the option column, by "
        f"words of its heading or by its letter, as in {quoted(f'column={example}')}."
    )

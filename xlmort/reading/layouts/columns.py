"""Choosing the columns that hold what is wanted. Where more than one reading is left, the user is asked."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

from xlmort.messages import InputError, Note, listed, quoted
from xlmort.reading.cells import column_letters
from xlmort.reading.cells.labels import Measure, are_counts, labels_of
from xlmort.reading.cells.statements import DOUBT, Statements, aim, joined, letter_of, lettered, offer
from xlmort.reading.cells.vocabulary import words
from xlmort.reading.layouts.evidence import likely_rates
from xlmort.reading.layouts.frame import Column, Frame
from xlmort.tables.limits import Sex


@dataclass(frozen=True)
class Chosen:
    columns: tuple[Column, ...]
    unreadable_sexes: dict[Sex | None, str]  # for a sex that has several columns
    is_named: bool  # by the option column
    notes: tuple[Note, ...]


def choose_columns(frame: Frame, wanted: tuple[Measure, ...], statements: Statements) -> Chosen:
    """`wanted` is in order of preference."""
    stated = _stated(frame, wanted)
    if are_counts(wanted) and {"q", "l"} <= {each.heading.measure for each in stated}:
        # A life table's deaths are not counts, so only the columns that the user vouches for are read.
        stated = [column for column in stated if column.heading.stated and column.heading.measure in wanted]
        if not stated:
            raise InputError(
                f"{frame.source.title}: this is a life table. Give counts of deaths and exposures. If it has those "
                "too, name their columns with the option headings."
            )
    named = _named(frame, statements.column.name) if statements.column else []
    if are_counts(wanted):  # one name may be meant for the other table alone
        named = [each for each in named if each.heading.measure in (None, *wanted)]
    readings = _readings(named or stated, wanted)
    by_sex: dict[Sex | None, list[Column]] = {}
    for column in readings:
        by_sex.setdefault(column.heading.sex, []).append(column)

    def which(columns: Sequence[Column]) -> str:
        return _which(frame, columns, wanted, statements)

    for sex, own in by_sex.items() if not (are_counts(wanted) or frame.across) else ():
        if len(own) > 1 and not any(each.heading.measure for each in own):
            likely, is_proved = likely_rates(frame, own, statements.decimal)
            by_sex[sex] = likely if is_proved and not _collide(frame, likely) else own
    if None in by_sex and len(by_sex) > 1:
        is_outranked = {bool(each.heading.measure) for each in readings if each.heading.sex} >= {
            bool(each.heading.measure) for each in by_sex[None] if each.heading.measure
        }
        if not ({"female", "male"} <= by_sex.keys() and is_outranked):
            raise InputError(which(readings))
        del by_sex[None]
    ambiguous = {sex: which(own) for sex, own in by_sex.items() if _collide(frame, own)}
    if len(ambiguous) == len(by_sex):
        raise InputError(which(readings))
    chosen = tuple(each for sex, own in by_sex.items() if sex not in ambiguous for each in own)
    is_told = named or are_counts(wanted) or frame.across or any(each.heading.stated for each in chosen)
    return Chosen(chosen, ambiguous, bool(named), () if is_told else _rivals(frame, chosen, statements))


def _rivals(frame: Frame, chosen: Sequence[Column], statements: Statements) -> tuple[Note, ...]:
    """A warning of other columns that name a sex and no measure, and hold what look like rates too."""
    others = [each for each in frame.columns if each not in chosen and each.heading.sex and not each.heading.measure]
    others = [each for each in others if not each.heading.group]
    if not others or not (rivals := likely_rates(frame, others, statements.decimal)[0]):
        return ()
    text = (
        f"{frame.source.title}: {listed([each.name for each in chosen])} are read, but "
        f"{listed([each.name for each in rivals])} look like rates too. Say which to read with the option column."
    )
    return (Note("warning", DOUBT, text),)


def _stated(frame: Frame, wanted: tuple[Measure, ...]) -> list[Column]:
    """The columns that the user has said to be what is wanted, and the others of any sex that those leave out."""
    said = [each for each in frame.columns if each.heading.stated and each.heading.measure in (None, *wanted)]
    said = [each for each in said if set(words(each.heading.stated)) - {"male", "female", "total"}] or said
    sexes = {each.heading.sex for each in said}
    rest = [
        each for each in frame.columns if not said or (None not in sexes and each.heading.sex not in {None, *sexes})
    ]
    return sorted([*said, *rest], key=lambda each: each.index)


def _named(frame: Frame, name: str) -> list[Column]:
    """The columns that have the name as their heading, or as their letter, or else have all its words."""
    asked = words(name)
    headed = [each for each in frame.columns if words(each.heading.text) == asked]
    at = [each for each in frame.columns if each.index == lettered(name, frame.source.width)]
    headed = [] if name.startswith("$") else headed
    if headed and at and headed != at:
        each = offer(f"column={aim(frame.source)}${column_letters(own[0].index)}" for own in (headed, at))
        raise InputError(f"{frame.source.title}: column={name} could be a heading or a column's letter. {each}")
    if at and frame.is_grid:
        return [each for each in frame.columns if each.heading.kin == at[0].heading.kin]
    if at and frame.across:
        return [each for each in frame.columns if each.heading.group == at[0].heading.group]
    return headed or at or [each for each in frame.columns if asked and {*asked} <= {*words(each.heading.text)}]


def _readings(columns: Sequence[Column], wanted: tuple[Measure, ...]) -> list[Column]:
    suitable = [each for each in columns if each.heading.measure in wanted]
    unnamed = [each for each in columns if not each.heading.measure]
    sexed = [each for each in unnamed if each.heading.sex]
    if not suitable:
        # Columns that name something else are taken if there are no others: the caller then says what they are.
        codes = [each for each in columns if words(each.heading.text)[-1:] in (("id",), ("code",))]
        is_open = len(unnamed) + len(codes) == len(columns) or not are_counts(wanted)
        return (
            (unnamed if is_open else sexed)
            or [c for c in columns if c.heading.measure == columns[0].heading.measure][:1]
            or [columns[0]]
        )

    def rank(column: Column) -> tuple[int, bool]:
        """A life table's columns are one table, of which q is read. `Deaths` is preferred to `Deaths in hospital`."""
        assert column.heading.measure
        return wanted.index(column.heading.measure), are_counts(wanted) and not column.heading.is_plain

    def block_of(column: Column) -> tuple[Sex | None, int | None]:
        """In one sex's life table, only some of the headings may name the sex."""
        sexes = {each.heading.sex for each in columns} - {None}
        is_of_one = len(sexes) == 1 and any(each.heading.measure == "l" and each.heading.sex for each in columns)
        return sexes.pop() if is_of_one else column.heading.sex, column.roles.get("age")

    def table_of(column: Column) -> object:
        """The table that a column belongs to.

        In a life table, each column may have words of its own above its symbol.
        """
        block = block_of(column)
        own = [each.heading.measure for each in suitable if block_of(each) == block]
        is_one = not column.label and "l" in own and len(set(own)) == len(own)
        return block, () if is_one else column.heading.group

    best: dict[object, tuple[int, bool]] = {}
    for each in suitable:
        key = table_of(each)
        best[key] = min(best.get(key, rank(each)), rank(each))
    kept = [each for each in suitable if rank(each) == best[table_of(each)]]
    blocks = {each.roles.get("age") for each in columns if each.heading.measure}
    kept += [each for each in unnamed if each.roles.get("age") not in blocks and not each.heading.sex]  # tables beside
    return kept if all(each.heading.sex for each in kept) else kept + sexed


def _collide(frame: Frame, columns: Sequence[Column]) -> bool:
    """Whether two are for the same cells. A year that is merely typed twice is a fault of those cells alone."""
    if len({each.heading.measure for each in columns}) > 1:
        return True
    if not frame.across:
        return not all(_are_panels(frame, *pair) for pair in combinations(columns, 2))
    seen: dict[object, Column] = {}
    return any(seen.setdefault(each.label, each).heading.texts != each.heading.texts for each in columns)


def _are_panels(frame: Frame, one: Column, other: Column) -> bool:
    """Whether the second goes on, under the same heading, with other ages than the first."""
    if one.roles["age"] == other.roles["age"] or one.heading.texts[-1:] != other.heading.texts[-1:]:
        return False
    cells = ([frame.source.rows[row][each.roles["age"]] for row in frame.body] for each in (one, other))
    first, second = ({label.value for label in labels_of(each, "age").values()} for each in cells)
    return one.heading.group == other.heading.group and first.isdisjoint(second)


def _which(frame: Frame, columns: Sequence[Column], wanted: tuple[Measure, ...], statements: Statements) -> str:
    """The message that asks which column is meant. Only a column that could be right is offered."""
    firsts = {each.heading.texts if each.label else each.index: each for each in reversed(columns)}
    shown = offered = sorted(firsts.values(), key=lambda each: each.index)
    if wanted[0] in "qmpl" and not frame.across:
        offered = likely_rates(frame, shown, statements.decimal)[0]
    text = (
        f"{frame.source.at(max(frame.header, 0), shown[0].index)}: cannot tell which of the columns "
        f"{listed([each.name for each in shown], 12)} holds the {frame.source.name}."
    )
    if not offered:
        return f"{text} None of them looks like it. Name one by its letter with the option column, or with headings."
    head, own = frame.source.rows[max(frame.top, 0) : frame.body.start], aim(frame.source)

    def options(column: Column) -> str:
        before = next(each.heading for each in shown if each.index == column.index)
        more = [f"per {column.heading.per}"] if column.heading.per != before.per else []
        if column.heading.measure == "l" != before.measure:
            more.append("survivors")
        return joined(("column", [own + letter_of(column.index, head)]), ("read_as", [own + each for each in more]))

    offered = offered[:12]
    return (
        f"{text} "
        f"{offer(map(options, offered), (quoted(each.heading.text) if each.heading.texts else '' for each in offered))}"
    )

"""The option headings, set in the place of what a table's own headings seem to say."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from xlmort.messages import InputError, quoted
from xlmort.reading.cells import Range, Rows, column_letters
from xlmort.reading.cells.labels import Label, Measure, Role, are_counts, column_role, parse_label, parse_sex
from xlmort.reading.cells.numerals import is_numeral
from xlmort.reading.cells.statements import IGNORE, Item, as_text, columns_named, offer
from xlmort.reading.cells.vocabulary import phrases, words
from xlmort.reading.layouts.by_contents import Labels, first_row
from xlmort.reading.layouts.frame import Column, Frame
from xlmort.reading.layouts.headings import Heading
from xlmort.tables.limits import SEXES

_MEASURES: dict[str, Measure] = {each: each for each in ("deaths", "exposures", "q", "m", "p", "l", "improvement")}
_MEASURES["population"] = "exposures"
_SAMPLE = 500  # rows


@dataclass(frozen=True)
class Stated:
    item: Item
    columns: list[int]
    is_lettered: bool

    @property
    def role(self) -> Role | None:
        return column_role(self.item.text)


def numbers_stated(text: str) -> tuple[Heading, Label | None] | None:
    """What a text such as `male q` or `duration 1` says of a column of numbers; None if it says anything else."""
    found = phrases(text)
    is_select = any(each & {"duration", "ultimate"} for _, each in found)
    rest = [(p, each) for p, each in found if not (is_select and (each & {"duration", "ultimate"} or p.isdecimal()))]
    measures = [_MEASURES[meaning] for _, each in rest for meaning in each if meaning in _MEASURES]
    sexes = [sex for phrase, each in rest for sex in SEXES if sex in each and phrase != "m"]
    duration = parse_label(" ".join(p for p, each in found if (p, each) not in rest), "duration") if is_select else None
    if not found or len(measures) + len(sexes) != len(rest) or measures[1:] or sexes[1:] or is_select > bool(duration):
        return None
    return Heading((), next(iter(measures), None), next(iter(sexes), None), stated=text), duration


def is_for_tables(text: str) -> bool:
    return text == IGNORE or column_role(text) is not None or numbers_stated(text) is not None


def head_of(source: Range) -> Rows:
    """The rows above the numbers."""
    has_numbers = [any(map(is_numeral, row)) for row in source.rows[:_SAMPLE]]
    return source.rows[: next((r for r, pair in enumerate(pairwise(has_numbers)) if all(pair)), 1)]


def stated_in(source: Range, items: Sequence[Item], wanted: tuple[Measure, ...]) -> list[Stated]:
    """The items that are for this table. Letters that name no table are for it only if all of them suit it."""
    head = head_of(source) if items else []
    found = [Stated(item, *columns_named(item, source, head)) for item in items if not _is_label(item, source, items)]

    def suits(each: Stated) -> bool:
        if each.role in ("age", "year", "cohort"):
            return first_row(source, each.columns[0], "age" if each.role == "age" else "year") is not None
        measure = said[0].measure if (said := numbers_stated(each.item.text)) and not each.role else None
        return is_for_tables(each.item.text) and (not measure or are_counts((measure,)) == are_counts(wanted))

    loose = [each for each in found if each.is_lettered and not each.item.is_aimed]
    is_ours = all(map(suits, loose))
    return [each for each in found if each.columns and is_for_tables(each.item.text) and (is_ours or each not in loose)]


def _is_label(item: Item, source: Range, items: Sequence[Item]) -> bool:
    """Whether it says what a label in the column of sexes means, as `K:female` may."""
    if not parse_sex(item.text):
        return False
    head = head_of(source)
    columns = {c for row in head for c, cell in enumerate(row) if column_role(cell) == "sex"}
    columns |= {c for each in items if column_role(each.text) == "sex" for c in columns_named(each, source, head)[0]}
    cells = {row[c] for c in columns for row in source.rows[len(head) :]}
    return any(words(as_text(cell)) == words(item.name) for cell in cells)


def other_labels(frame: Frame | None, stated: Sequence[Stated]) -> Labels | None:
    """The columns of labels as they are stated, unless the frame has those already."""
    found: Labels = {}
    for role, column in sorted({pair for each in frame.columns for pair in each.roles.items()} if frame else ()):
        found.setdefault(role, []).append(column)
    named = {c: each for each in stated for c in each.columns if each.role or each.is_lettered or not frame}
    if all(c in found.get(each.role, ()) if each.role else _is_free(c, found) for c, each in named.items()):
        return None
    for column, each in named.items() if frame else ():
        own = next(filter(None, map(column_role, frame.over(column)[:1])), None) if frame else None
        is_clash = own and own != each.role and {own, each.role} != {"year", "cohort"} and each.item.text != IGNORE
        if frame and is_clash and each.is_lettered and not each.item.is_aimed:
            raise InputError(
                f"{frame.source.title}: {each.item} is against the column's own heading, "
                f"{quoted(frame.over(column)[0])}. If it is for another table, put that table's name and ! before the "
                f"letter. If it is for this one: {_aimed(frame.source, each.item, column)}"
            )
    roles = {each.role for each in named.values()}
    kept = {role: [c for c in columns if c not in named] for role, columns in found.items() if role not in roles}
    said = {role: sorted(c for c, each in named.items() if each.role == role) for role in roles if role}
    return {role: columns for role, columns in (kept | said).items() if columns}


def _is_free(column: int, labels: Labels) -> bool:
    return all(column not in columns for columns in labels.values())


def _aimed(source: Range, item: Item, column: int) -> str:
    return offer([f"headings={source.alias or source.name}!{column_letters(column)}:{item.text}"])


def overruled(frame: Frame, stated: Sequence[Stated], items: Sequence[Item]) -> Frame:
    """The frame, with each column of numbers as it is stated. A letter stands for all the columns of its grid."""
    columns, heeded = {each.index: each for each in frame.columns}, [each.item for each in stated]
    for each in stated:
        if each.role:
            continue
        for index in (c for c in each.columns if c not in columns and not frame.is_grid and each.item.text != IGNORE):
            nearest = min(frame.columns, key=lambda other: abs(other.index - index))
            columns[index] = Column(index, Heading(tuple(map(str, frame.over(index)))), nearest.roles)
        meant = _meant(frame, each, list(columns.values()))
        heeded.remove(each.item) if not meant and each.item.text != IGNORE else None
        for column, texts in meant:
            columns[column.index] = _restated(frame, columns[column.index], each.item, texts)
    kept = [each for _, each in sorted(columns.items()) if each.heading.stated != IGNORE]
    if not kept:
        raise InputError(f"{frame.source.title}: headings leaves it no column of numbers.")
    is_select = not frame.is_grid and any(each.label and each.heading.stated for each in kept)
    labels = [item for item in items if _is_label(item, frame.source, items)]
    return replace(
        frame,
        columns=tuple(each for each in kept if each.label or not is_select),
        across="duration" if is_select else frame.across,
        stated={c: each.item.text for each in stated for c in each.columns if each.role or each.item.text == IGNORE},
        sexes={words(item.name): sex for item in labels if (sex := parse_sex(item.text))},
        heeded=(*heeded, *labels),
    )


def _meant(frame: Frame, stated: Stated, columns: Sequence[Column]) -> list[tuple[Column, tuple[str, ...]]]:
    """Each column with the texts that are meant. A heading that spans several columns is meant in all of them."""
    if not stated.is_lettered:
        asked = words(stated.item.name)
        found = [(each, tuple(text for text in each.heading.texts if words(text) == asked)) for each in columns]
        return [(each, texts) for each, texts in found if texts]
    own = [each for each in columns if each.index in stated.columns]
    alike = [each for each in columns if own and frame.is_grid and each.heading.texts == own[0].heading.texts]
    return [(each, each.heading.texts) for each in alike or own]


def _restated(frame: Frame, column: Column, item: Item, texts: tuple[str, ...]) -> Column:
    old = column.heading
    said, duration = numbers_stated(item.text) or (Heading(), None)
    before = (numbers_stated(old.stated) or (Heading(), None))[0]
    if len({before.sex, said.sex} - {None}) > 1 or len({before.measure, said.measure} - {None}) > 1:
        raise InputError(
            f"{frame.source.title}: headings makes the column {column.name} both {old.stated} and {item.text}. If "
            "that is for another table, put that table's name and ! before each letter."
        )
    # A word of a heading that the user has had to explain may have been misunderstood.
    measure = said.measure or (None if old.measure == "other" and texts == old.texts else old.measure)
    heading = replace(
        old,
        measure=measure,
        sex=said.sex or old.sex,
        group=() if texts == old.texts else old.group,
        is_plain=True,
        stated=item.text if item.text in (IGNORE, old.stated) else f"{old.stated} {item.text}".strip(),
        explained=(*old.explained, *texts),
    )
    return replace(column, heading=heading, label=duration or column.label)

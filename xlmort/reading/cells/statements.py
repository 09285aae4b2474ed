"""What the user says about a table or a list, with the options headings, read_as, column and where.

An item that starts with a table's name and `!`, as in `deaths!A:age`, is for that table alone.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from xlmort.messages import InputError, Note, quoted
from xlmort.reading.cells import Cell, DecimalMark, Range, column_letters
from xlmort.reading.cells.labels import squeezed
from xlmort.reading.cells.vocabulary import words
from xlmort.tables.limits import Sex

Pairs = tuple[tuple[str, str], ...]  # each a column's heading or letter, and a text
Facet = Literal["measure", "unit", "axis", "ages", "dates", "curve", "compounding", "terms"]
CURVE_FACETS = ("curve", "compounding", "terms")
IGNORE = "ignore"  # what any column may be
UNITS = {"per 1": 1, **{f"per {10**n}": 10**n for n in range(2, 7)}, "thousands": 0.001, "millions": 1e-6}
READ_AS: dict[str, Facet] = {
    **dict.fromkeys(("q", "m", "p", "survivors"), "measure"),
    **dict.fromkeys(UNITS, "unit"),
    **dict.fromkeys(("calendar year", "year of birth"), "axis"),
    **dict.fromkeys(("age last birthday", "age reached"), "ages"),
    **dict.fromkeys(("day first", "month first"), "dates"),
    **dict.fromkeys(("spot", "forward", "discount factors"), "curve"),
    "continuous": "compounding",
    "months": "terms",
}
# The topics of the notes that show a reading: in a sentence, as options, and each of the user's items that it heeded.
SENTENCE, AS_OPTIONS, HEEDED = "sentence", "options", "heeded"
DOUBT = "reading"  # the topic of the warnings that a statement ends


@dataclass(frozen=True)
class Item:
    option: str
    typed: str  # with any table's name
    name: str
    text: str = ""  # after the colon

    @property
    def is_aimed(self) -> bool:
        return "!" in self.typed

    def __str__(self) -> str:
        return f"{self.option}={self.typed}" + (f":{self.text}" if self.text else "")


@dataclass(frozen=True)
class Statements:
    """The user's statements about how to read one table."""

    headings: tuple[Item, ...] = ()
    read_as: tuple[Item, ...] = ()
    column: Item | None = None
    where: tuple[Item, ...] = ()
    decimal: DecimalMark | None = None

    def of(self, facet: Facet) -> Item | None:
        found = [each for each in self.read_as if READ_AS[each.name] == facet]
        found = [each for each in found if each.is_aimed] or found
        if len({each.name for each in found}) > 1:
            raise InputError(f"read_as cannot be both {found[0].name} and {found[-1].name}. Keep one.")
        return found[0] if found else None

    def said(self, facet: Facet) -> str | None:
        return found.name if (found := self.of(facet)) else None


@dataclass(frozen=True)
class TableOptions:
    sex: Sex | None = None
    decimal: DecimalMark | None = None
    column: tuple[str, ...] | None = None  # for the first table, and perhaps for a second
    where: Pairs | None = None
    headings: Pairs | None = None
    read_as: tuple[str, ...] | None = None

    def for_second(self) -> "TableOptions":
        """The options for the second of two tables, such as the exposures."""
        aimed, plain = ([each for each in self.column or () if ("!" in each) == side] for side in (True, False))
        return replace(self, column=(*aimed, *plain[-1:]) or None)

    def aimed_only(self) -> "TableOptions":
        """The options without the headings and the read_as that name no table."""
        headings = tuple(each for each in self.headings or () if "!" in each[0])
        return replace(self, headings=headings, read_as=tuple(each for each in self.read_as or () if "!" in each))

    def about(self, source: Range) -> Statements:
        names = {squeezed(source.name), squeezed(source.alias)} - {""}

        def items(option: str, pairs: Iterable[tuple[str, str]]) -> tuple[Item, ...]:
            parts = ((typed, text, *typed.rpartition("!")) for typed, text in pairs)
            return tuple(
                Item(option, typed, name.strip(), text)
                for typed, text, table, mark, name in parts
                if not mark or squeezed(table) in names
            )

        columns = items("column", ((each, "") for each in self.column or ()))
        return Statements(
            items("headings", self.headings or ()),
            items("read_as", ((each, "") for each in self.read_as or ())),
            max(columns, key=lambda each: each.is_aimed, default=None),
            items("where", self.where or ()),
            self.decimal,
        )


def aim(source: Range) -> str:
    """What an item starts with, to be for this table. The usual table of rates needs nothing."""
    name = source.alias or source.name
    return "" if name == "rates" else f"{re.sub('[,;:=!]', ' ', name)}!"


def headed(name: str, head: Sequence[Sequence[Cell]]) -> list[int]:
    """The columns that have the name as a heading in one of these rows."""
    asked = words(name)
    found = {c for row in head for c, cell in enumerate(row) if asked and words(as_text(cell)) == asked}
    return [] if name.startswith("$") else sorted(found)


def lettered(name: str, width: int) -> int | None:
    letters = name.removeprefix("$").upper()
    return next((c for c in range(width) if column_letters(c) == letters), None) if len(letters) <= 3 else None


def columns_named(item: Item, source: Range, head: Sequence[Sequence[Cell]]) -> tuple[list[int], bool]:
    """The columns, and whether they go by their letter. A `$` before a letter tells it from a heading."""
    by_heading, by_letter = headed(item.name, head), lettered(item.name, source.width)
    if by_heading and by_letter is not None and by_heading != [by_letter]:
        each = (f"headings={aim(source)}${column_letters(c)}:{item.text}" for c in (by_heading[0], by_letter))
        raise InputError(f"{source.title}: {quoted(item.name)} is both a heading and a letter. {offer(each)}")
    return (by_heading, False) if by_heading or by_letter is None else ([by_letter], True)


def letter_of(column: int, head: Sequence[Sequence[Cell]]) -> str:
    return ("$" if headed(column_letters(column), head) else "") + column_letters(column)


def as_text(cell: Cell) -> Cell:
    return f"{cell:.12g}" if isinstance(cell, float) else cell


def offer(options: Iterable[str], meanings: Iterable[str] = ()) -> str:
    """Options to paste, each with what it would read."""
    said = iter(meanings)
    each = [f'"{text}"' + (f" for {meaning}" if (meaning := next(said, "")) else "") for text in options]
    return f"Add the option {each[0]}." if len(each) == 1 else f"Add one of these options: {', '.join(each)}."


def joined(*parts: tuple[str, Sequence[str]]) -> str:
    """Options as text, from each one's name and items."""
    return "; ".join(f"{name}={', '.join(dict.fromkeys(items))}" for name, items in parts if items)


def reading_in(notes: Iterable[Note]) -> list[str]:
    """The sentences, each with its options after it."""
    own = (note for note in notes if note.level == "reading" and note.topic != HEEDED)
    return list(dict.fromkeys(f"As options: {note.text}" if note.topic == AS_OPTIONS else note.text for note in own))


def shown(sentences: Iterable[str], options: str, heeded: Iterable[Item]) -> list[Note]:
    return [
        *(Note("reading", SENTENCE, text) for text in sentences),
        Note("reading", AS_OPTIONS, options),
        *(Note("reading", HEEDED, str(item)) for item in heeded),
    ]

"""What the user says about a table or a list, with the options headings, read_as, column and where.

Each option is a list of statements, such as `A:age` in `headings=A:age, C:male q`. One that starts with a table's name
and `!`, as in `deaths!A:age`, is "aimed": it is for that table alone.

A reading is how xlmort understood a table. A reader leaves a note for each statement that it has heeded, so that xlmort
can warn of the statements that had no effect.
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
# The parts of a reading that read_as can settle, each with one statement.
Facet = Literal["measure", "unit", "axis", "ages", "dates", "curve", "compounding", "terms"]
CURVE_FACETS = ("curve", "compounding", "terms")
IGNORE = "ignore"  # what any column may be
UNITS = {"per 1": 1, **{f"per {10**n}": 10**n for n in range(2, 7)}, "thousands": 0.001, "millions": 1e-6}  # divisors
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
# The topics of the notes that show a reading: in a sentence, as options, and each statement that it heeded.
SENTENCE, AS_OPTIONS, HEEDED = "sentence", "options", "heeded"
# The topic of the warnings of a doubtful reading, which the user can settle with a statement.
DOUBT = "reading"


@dataclass(frozen=True)
class Statement:
    """One statement in an option, such as `deaths!A:age`."""

    option: str
    typed: str  # before the colon, with any table's name: deaths!A
    name: str  # without the table's name: A
    text: str = ""  # after the colon: age

    @property
    def is_aimed(self) -> bool:
        """Whether it names the table that it is for."""
        return "!" in self.typed

    def __str__(self) -> str:
        return f"{self.option}={self.typed}" + (f":{self.text}" if self.text else "")


@dataclass(frozen=True)
class Statements:
    """The user's statements about how to read one table."""

    headings: tuple[Statement, ...] = ()
    read_as: tuple[Statement, ...] = ()
    column: Statement | None = None
    where: tuple[Statement, ...] = ()
    decimal: DecimalMark | None = None

    def statement_on(self, facet: Facet) -> Statement | None:
        """Return the statement in `read_as` about a facet, if there is one. One that names the table comes first."""
        about_facet = [statement for statement in self.read_as if READ_AS[statement.name] == facet]
        ruling = [statement for statement in about_facet if statement.is_aimed] or about_facet
        if len({statement.name for statement in ruling}) > 1:
            raise InputError(f"read_as cannot be both {ruling[0].name} and {ruling[-1].name}. Keep one.")
        return ruling[0] if ruling else None

    def value_of(self, facet: Facet) -> str | None:
        """Return what `read_as` says about a facet, such as "per 1000" for the unit; or None."""
        return statement.name if (statement := self.statement_on(facet)) else None


@dataclass(frozen=True)
class TableOptions:
    """The options that say how to read tables, as they were typed. `about` picks out those for one table."""

    sex: Sex | None = None
    decimal: DecimalMark | None = None
    column: tuple[str, ...] | None = None  # for the first table, and perhaps for a second
    where: Pairs | None = None
    headings: Pairs | None = None
    read_as: tuple[str, ...] | None = None

    def for_second(self) -> "TableOptions":
        """Return the options for the second of two tables, such as the exposures, which takes the last `column`."""
        aimed = [name for name in self.column or () if "!" in name]
        unaimed = [name for name in self.column or () if "!" not in name]
        return replace(self, column=(*aimed, *unaimed[-1:]) or None)

    def aimed_only(self) -> "TableOptions":
        """Return the options without those statements in `headings` and `read_as` that name no table."""
        headings = tuple(pair for pair in self.headings or () if "!" in pair[0])
        return replace(self, headings=headings, read_as=tuple(text for text in self.read_as or () if "!" in text))

    def about(self, source: Range) -> Statements:
        """Return the statements that are for a table: those that name it, and those that name no table."""
        names = {squeezed(source.name), squeezed(source.alias)} - {""}

        def statements_in(option: str, pairs: Iterable[tuple[str, str]]) -> tuple[Statement, ...]:
            parts = ((typed, text, *typed.rpartition("!")) for typed, text in pairs)
            return tuple(
                Statement(option, typed, name.strip(), text)
                for typed, text, table, mark, name in parts
                if not mark or squeezed(table) in names
            )

        columns = statements_in("column", ((name, "") for name in self.column or ()))
        return Statements(
            statements_in("headings", self.headings or ()),
            statements_in("read_as", ((name, "") for name in self.read_as or ())),
            # A `column` that names this table, or else the first that names none.
            max(columns, key=lambda column: column.is_aimed, default=None),
            statements_in("where", self.where or ()),
            self.decimal,
        )


def table_prefix(source: Range) -> str:
    """Return the prefix, such as `deaths!`, that aims a statement at this table.

    The usual table of rates needs none.
    """
    name = source.alias or source.name
    return "" if name == "rates" else f"{re.sub('[,;:=!]', ' ', name)}!"


def columns_headed(name: str, head: Sequence[Sequence[Cell]]) -> list[int]:
    """Return the columns that have the name as a heading in one of the rows `head`."""
    asked = words(name)
    columns = {c for row in head for c, cell in enumerate(row) if asked and words(as_text(cell)) == asked}
    return [] if name.startswith("$") else sorted(columns)


def column_at_letter(name: str, width: int) -> int | None:
    """Return the column that a letter such as `C` or `$C` names, or None if the table has no such column."""
    letters = name.removeprefix("$").upper()
    return next((c for c in range(width) if column_letters(c) == letters), None) if len(letters) <= 3 else None


def columns_named(statement: Statement, source: Range, head: Sequence[Sequence[Cell]]) -> tuple[list[int], bool]:
    """Return the columns that a statement names, and whether it names them by their letter.

    A `$` before a letter tells it from a heading.
    """
    by_heading, by_letter = columns_headed(statement.name, head), column_at_letter(statement.name, source.width)
    if by_heading and by_letter is not None and by_heading != [by_letter]:
        options = (
            f"headings={table_prefix(source)}${column_letters(c)}:{statement.text}" for c in (by_heading[0], by_letter)
        )
        raise InputError(f"{source.title}: {quoted(statement.name)} is both a heading and a letter. {offer(options)}")
    return (by_heading, False) if by_heading or by_letter is None else ([by_letter], True)


def letter_of(column: int, head: Sequence[Sequence[Cell]]) -> str:
    """Return a column's letter for use in an option, with a `$` before it if that letter is also a heading."""
    return ("$" if columns_headed(column_letters(column), head) else "") + column_letters(column)


def as_text(cell: Cell) -> Cell:
    """Return a number as text, such as "2019" for 2019.0. Any other cell is returned as it is."""
    return f"{cell:.12g}" if isinstance(cell, float) else cell


def offer(options: Iterable[str], meanings: Iterable[str] = ()) -> str:
    """Return a sentence that offers options to paste, each with its meaning if `meanings` gives one."""
    remaining_meanings = iter(meanings)
    choices = [
        f'"{text}"' + (f" for {meaning}" if (meaning := next(remaining_meanings, "")) else "") for text in options
    ]
    return f"Add the option {choices[0]}." if len(choices) == 1 else f"Add one of these options: {', '.join(choices)}."


def options_text(*parts: tuple[str, Sequence[str]]) -> str:
    """Return options as text, such as `headings=A:age, B:q; sex=male`, from each one's name and statements."""
    return "; ".join(f"{name}={', '.join(dict.fromkeys(statements))}" for name, statements in parts if statements)


def reading_in(notes: Iterable[Note]) -> list[str]:
    """Return the sentences among the notes that say how tables were read, each with its options after it."""
    readings = (note for note in notes if note.level == "reading" and note.topic != HEEDED)
    return list(
        dict.fromkeys(f"As options: {note.text}" if note.topic == AS_OPTIONS else note.text for note in readings)
    )


def notes_of_reading(sentences: Iterable[str], options: str, heeded: Iterable[Statement]) -> list[Note]:
    """Return the notes that show a reading: its sentences, its options, and the user's statements that took effect."""
    return [
        *(Note("reading", SENTENCE, text) for text in sentences),
        Note("reading", AS_OPTIONS, options),
        *(Note("reading", HEEDED, str(statement)) for statement in heeded),
    ]

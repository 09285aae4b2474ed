"""Where a table lies in its cells: its frame of headings, and which cell holds which age and year."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields

import numpy as np

from xlmort.arrays import Ints, Mask
from xlmort.messages import Note, quoted
from xlmort.reading.cells import Cell, Range, column_letters
from xlmort.reading.cells.labels import Label, LabelKind, Role
from xlmort.reading.cells.statements import Item
from xlmort.reading.layouts.headings import Heading
from xlmort.reading.layouts.titles import Titles
from xlmort.tables.limits import Sex

EVERY_YEAR = 0  # the year of a table that names none


@dataclass(frozen=True, eq=False)
class Column:
    """A column of numbers."""

    index: int
    heading: Heading
    roles: Mapping[Role, int]  # the columns that hold its rows' labels
    label: Label | None = None  # its own year, age or duration

    @property
    def name(self) -> str:
        return f"{column_letters(self.index)} {quoted(self.heading.text) if self.heading.texts else '(no heading)'}"


@dataclass(frozen=True, eq=False)
class Frame:
    source: Range
    titles: Titles
    top: int  # the first row of the headings
    header: int  # the row that names the columns of labels
    body: range  # the rows
    columns: tuple[Column, ...]
    across: LabelKind | None = None  # what the columns' own labels are
    notes: tuple[Note, ...] = ()
    stated: Mapping[int, str] = field(default_factory=dict)  # what the user says that its columns of labels are
    sexes: Mapping[tuple[str, ...], Sex] = field(default_factory=dict)  # and what its labels of sexes mean, by words
    heeded: tuple[Item, ...] = ()
    year: int = EVERY_YEAR  # of a table that has no labels of years
    pooled_years: range | None = None  # those whose totals stand under that year

    def over(self, column: int) -> list[Cell]:
        """The cells that head a column."""
        return [cell for row in self.source.rows[max(self.top, 0) : self.body.start] if (cell := row[column])]

    @property
    def is_grid(self) -> bool:
        return self.across in ("age", "year")


@dataclass(frozen=True)
class Entries:
    """One element of each array for every cell that holds a value of one sex."""

    rows: Ints
    columns: Ints
    ages: Ints
    years: Ints  # or years of birth, or durations
    widths: Ints  # of the groups of ages, with 0 for an open one
    halves: Ints  # 1 for the older cohort's Lexis triangle, or for a head count that closes the year before

    def only(self, chosen: Mask) -> "Entries":
        return Entries(*(getattr(self, each.name)[chosen] for each in fields(self)))

    def __add__(self, other: "Entries") -> "Entries":
        return Entries(*(np.append(getattr(self, each.name), getattr(other, each.name)) for each in fields(self)))

    @property
    def keys(self) -> Ints:
        """The same for cells with the same labels."""
        return ((self.ages * 200 + self.widths) * 2 + self.halves) * 10_000 + self.years

    def keys_with(self, source: Range, column: int | None) -> Ints:
        """The same, where a further column has a label too."""
        if column is None:
            return self.keys
        known: dict[Cell, int] = {}
        places = [known.setdefault(source.rows[row][column], len(known)) for row in self.rows.tolist()]
        return np.asarray(self.keys * len(known) + np.array(places))

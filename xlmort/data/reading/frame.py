"""How a table lies in its cells: first its frame of headings, and then which cell holds which sex, age and year."""

from collections.abc import Mapping
from dataclasses import dataclass, fields

import numpy as np

from xlmort.arrays import Ints, Mask
from xlmort.data.cells import Range, column_letters
from xlmort.data.cells.labels import Label, LabelKind, Measure, Role, Sex
from xlmort.data.reading.headings import Heading
from xlmort.data.reading.titles import Titles
from xlmort.messages import Note, quoted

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


@dataclass(frozen=True, eq=False)
class Layout:
    frame: Frame
    columns: tuple[Column, ...]  # that were read
    measure: Measure | None  # what the table says that it holds
    axis: Role  # what the entries' years are
    entries: dict[Sex | None, Entries]
    doubts: dict[Sex | None, str]  # why a sex that the table has cannot be read
    notes: tuple[Note, ...]
    has_triangles: bool
    days: frozenset[tuple[int, int] | None]  # the month and day of the years that are given as dates
    unused: frozenset[str]  # the choices, of the options column and where, that name nothing here
    kinds: tuple[str, ...]  # the headings of further columns of labels
    is_one_of_several: bool = False  # tables in its range

    @property
    def description(self) -> str:
        frame = self.frame
        if frame.is_grid:
            years = "years of birth" if self.axis == "cohort" else "years"
            down, across = ("ages", years) if frame.across == "year" else (years, "ages")
            return f"a grid with {down} down and {across} across"
        names = [each.name for each in self.columns]
        shown = ", ".join(names) if len(names) <= 3 else f"{names[0]} to {names[-1]}"
        return f"{'a select' if self.axis == 'duration' else 'a long'} table (column{'s' * bool(names[1:])} {shown})"

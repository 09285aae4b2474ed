"""Where a table lies in its cells: its frame of headings, and which cell holds which age and year."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields

import numpy as np

from xlmort.arrays import Ints, Mask
from xlmort.messages import Note, quoted
from xlmort.reading.cells import Cell, Range, column_letters
from xlmort.reading.cells.labels import Label, LabelKind, Role
from xlmort.reading.cells.statements import Statement
from xlmort.reading.layouts.headings import Heading
from xlmort.reading.layouts.titles import Titles
from xlmort.tables.limits import Sex

EVERY_YEAR = 0  # the year of a table that names none


@dataclass(frozen=True, eq=False)
class NumberColumn:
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
    """Where one table lies in a range: its titles, its headings, its rows and its columns of numbers."""

    source: Range
    titles: Titles
    top: int  # the first row of the headings
    header: int  # the row that names the columns of labels
    body: range  # the rows beneath the headings
    columns: tuple[NumberColumn, ...]
    across: LabelKind | None = None  # what the columns' own labels are, such as the years across a grid
    notes: tuple[Note, ...] = ()
    stated: Mapping[int, str] = field(default_factory=dict)  # what the user says that its columns of labels are
    sexes: Mapping[tuple[str, ...], Sex] = field(default_factory=dict)  # the user's sex for a label, by its words
    heeded: tuple[Statement, ...] = ()  # the user's statements that took effect
    year: int = EVERY_YEAR  # of a table that has no labels of years
    pooled_years: range | None = None  # the years whose totals stand under that year

    def cells_over(self, column: int) -> list[Cell]:
        """Return the cells that head a column, from the top, without the blank ones."""
        return [cell for row in self.source.rows[max(self.top, 0) : self.body.start] if (cell := row[column])]

    @property
    def is_grid(self) -> bool:
        return self.across in ("age", "year")


@dataclass(frozen=True)
class Entries:
    """The place and the labels of every cell that holds a value for one sex. Each array has one element per cell."""

    rows: Ints
    columns: Ints
    ages: Ints
    years: Ints  # or years of birth, or durations
    widths: Ints  # of the groups of ages, with 0 for an open one
    halves: Ints  # 1 for the older cohort's Lexis triangle, or for a head count that closes the year before

    def only(self, chosen: Mask) -> "Entries":
        return Entries(*(getattr(self, array.name)[chosen] for array in fields(self)))

    def __add__(self, other: "Entries") -> "Entries":
        return Entries(*(np.append(getattr(self, array.name), getattr(other, array.name)) for array in fields(self)))

    @property
    def keys(self) -> Ints:
        """A number for each entry, which is equal for entries that have the same labels."""
        # The four labels are packed into one number. Each multiplier is above any value of the label that is added to
        # it.
        return ((self.ages * 200 + self.widths) * 2 + self.halves) * 10_000 + self.years

    def keys_with(self, source: Range, column: int | None) -> Ints:
        """Return a number for each entry, which is equal where the labels and the cell in `column` are the same."""
        if column is None:
            return self.keys
        codes: dict[Cell, int] = {}
        label_codes = [codes.setdefault(source.rows[row][column], len(codes)) for row in self.rows.tolist()]
        return np.asarray(self.keys * len(codes) + np.array(label_codes))

"""A reading: where a table is, what each column and axis is, and what its numbers mean.

A measure is what the numbers are, such as q or deaths. A statement is one item in the user's options headings, read_as,
column or where. `as_options` writes a reading back as such statements, for the user to confirm or change.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from xlmort.messages import Note
from xlmort.reading.cells import Cell
from xlmort.reading.cells.labels import ULTIMATE, Measure, Role, column_role
from xlmort.reading.cells.statements import UNITS, Statement, letter_of, table_prefix
from xlmort.reading.cells.vocabulary import words
from xlmort.reading.layouts.frame import Entries, Frame, NumberColumn
from xlmort.reading.layouts.headings import Heading
from xlmort.tables.limits import Sex

AgeBasis = Literal["last birthday", "nearest birthday", "reached"]
MEASURES: dict[Measure, str] = {
    "q": "q, the probability of dying within the year",
    "m": "m, the central death rate, from which q = 1 - exp(-m)",
    "p": "p, the probability of surviving the year",
    "l": "l, the survivors at each exact age",
}
RATES = tuple(MEASURES)  # in order of preference


@dataclass(frozen=True, eq=False)
class Reading:
    """How one table is read. It points at the cells, and `table.py` then takes the numbers from them."""

    frame: Frame
    columns: tuple[NumberColumn, ...]  # that are read
    entries: dict[Sex | None, Entries]
    unreadable_sexes: dict[Sex | None, str]  # why a sex that the table has cannot be read
    notes: tuple[Note, ...]
    has_triangles: bool
    days: frozenset[tuple[int, int] | None]  # the month and day of the years that are given as dates
    further_headings: tuple[str, ...]  # of the further columns of labels, such as Country
    shared_labels: Mapping[str, str]  # by those headings, the labels of all the rows that are read
    guessed_labels: tuple[tuple[int, Cell], ...]  # by column: ages and years among words that are not known
    sex_labels: tuple[tuple[Cell, Sex], ...]  # that only a code or the user explains
    heading: Heading  # of the numbers: over their columns, or in their rows
    heeded: tuple[Statement, ...]  # the user's statements that took effect
    unused: tuple[Statement, ...]  # the statements in the options `column` and `where` that name nothing here
    part_of_year: int | None = None  # a column of months or the like, over which deaths are added
    is_rate_times_exposure: bool = False  # deaths that were worked out so
    measure: Measure | None = None  # None for counts that do not say what they are
    is_assumed: bool = False  # nothing says what the measure is
    per: float = 1  # what the numbers are divided by
    axis: Role = "year"  # what the entries' years are
    ages: AgeBasis | None = None  # None where nothing says
    pages: tuple["Reading", ...] = ()  # where it was joined from several tables, those after the first
    is_one_of_several: bool = False  # tables in its range
    needs_titles: bool = False  # without them, it would be read otherwise

    @property
    def description(self) -> str:
        """The table's layout in words, such as "a grid with ages down and years across"."""
        frame = self.frame
        if frame.is_grid:
            years = "years of birth" if self.axis == "cohort" else "years"
            down, across = ("ages", years) if frame.across == "year" else (years, "ages")
            return f"a grid with {down} down and {across} across"
        names = [column.name for column in self.columns]
        columns = ", ".join(names) if len(names) <= 3 else f"{names[0]} to {names[-1]}"
        return (
            f"{'a select' if self.axis == 'duration' else 'a long'} table (column{'s' if names[1:] else ''} {columns})"
        )

    @property
    def meaning(self) -> str:
        """What the numbers are, in words."""
        measure = MEASURES.get(self.measure or "other", "yearly improvements" if self.measure == "improvement" else "")
        unit = f"per {self.per:,.0f} lives" if self.per > 1 else f"in {self.unit}" if self.per < 1 else ""
        ages = "by age reached in the year" if self.ages == "reached" else f"by age {self.ages}" if self.ages else ""
        return ", ".join(filter(None, [measure, unit, ages]))

    @property
    def unit(self) -> str:
        return next(name for name, per in UNITS.items() if per == self.per)

    def as_options(self, counts: str = "") -> dict[str, list[str]]:
        """Return the statements that would give this same reading, by option.

        For a table of counts, `counts` says what they are, such as "deaths".
        """
        prefix = table_prefix(self.frame.source)
        counts = "m" if self.is_rate_times_exposure else counts
        measure = counts or ("survivors" if self.measure == "l" else self.measure or "")
        # Where the rows say what they hold, the column must not.
        column_names_measure = self.heading is self.columns[0].heading or counts
        headings = self._as_headings(measure if column_names_measure else "")
        where = [f"{statement.name}:{statement.text}" for statement in self.heeded if statement.option == "where"]
        by_option = {"headings": headings, "read_as": self._as_read_as(measure), "where": where}
        return {option: [prefix + text for text in texts] for option, texts in by_option.items()}

    def _as_headings(self, measure: str) -> list[str]:
        """Return a text such as `B:male q` for each column that is read, and one for each unusual label of a sex."""
        head = self.frame.source.rows[: max(self.frame.body.start, 1)]
        by_column = self._label_column_texts() | self._number_column_texts(measure)
        columns = [f"{letter_of(c, head)}:{text}" for c, text in sorted(by_column.items()) if text]
        sexes = [f"{' '.join(words(str(cell).removesuffix('.0')))}:{sex}" for cell, sex in self.sex_labels]
        return columns + sexes

    def _label_column_texts(self) -> dict[int, str]:
        texts = {}
        for column, role in self._roles().items():
            text = self.frame.stated.get(column, role.replace("cohort", "year of birth"))
            texts[column] = text if column_role(text) else role
        return texts

    def _number_column_texts(self, measure: str) -> dict[int, str]:
        """Return what each column of numbers holds. A grid's first column stands for all with its heading."""
        is_grid, texts = self.frame.is_grid, {}
        # The columns are taken from the right, so that the leftmost of those with one heading is kept.
        distinct = {column.heading.texts if is_grid else column.index: column for column in reversed(self.columns)}
        for column in distinct.values():
            duration = ""
            if column.label and not is_grid:
                duration = "ultimate" if column.label.value == ULTIMATE else f"duration {column.label.value}"
            texts[column.index] = " ".join(filter(None, [column.heading.sex, measure, duration]))
        return texts

    def _as_read_as(self, measure: str) -> list[str]:
        """Return the measure, the unit, the kind of year and the definition of age, as `read_as` names them."""
        texts = [measure] if self.measure in RATES else []
        if self.measure != "l":
            texts.append(self.unit)
        if self.axis != "duration" and (self.frame.is_grid or {"year", "cohort"} & {*self._roles().values()}):
            texts.append("year of birth" if self.axis == "cohort" else "calendar year")
        return [*texts, "age reached" if self.ages == "reached" else "age last birthday"]

    def _roles(self) -> dict[int, Role]:
        return {c: role for column in self.columns for role, c in column.roles.items()}

"""A reading: where a table is, what each column and axis is, and what its numbers mean."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from xlmort.messages import Note
from xlmort.reading.cells import Cell
from xlmort.reading.cells.labels import ULTIMATE, Measure, Role, column_role
from xlmort.reading.cells.statements import UNITS, Item, aim, letter_of
from xlmort.reading.cells.vocabulary import words
from xlmort.reading.layouts.frame import Column, Entries, Frame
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
    frame: Frame
    columns: tuple[Column, ...]  # that are read
    entries: dict[Sex | None, Entries]
    unreadable_sexes: dict[Sex | None, str]  # why a sex that the table has cannot be read
    notes: tuple[Note, ...]
    has_triangles: bool
    days: frozenset[tuple[int, int] | None]  # the month and day of the years that are given as dates
    kinds: tuple[str, ...]  # the headings of further columns of labels
    shared_labels: Mapping[str, str]  # by those headings, the labels of all the rows that are read
    guessed_labels: tuple[tuple[int, Cell], ...]  # by column: ages and years among words that are not known
    sex_labels: tuple[tuple[Cell, Sex], ...]  # that only a code or the user explains
    heading: Heading  # of the numbers: over their columns, or in their rows
    heeded: tuple[Item, ...]  # of the user's items
    unused: tuple[Item, ...]  # of the options column and where, which name nothing here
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
        frame = self.frame
        if frame.is_grid:
            years = "years of birth" if self.axis == "cohort" else "years"
            down, across = ("ages", years) if frame.across == "year" else (years, "ages")
            return f"a grid with {down} down and {across} across"
        names = [each.name for each in self.columns]
        shown = ", ".join(names) if len(names) <= 3 else f"{names[0]} to {names[-1]}"
        return f"{'a select' if self.axis == 'duration' else 'a long'} table (column{'s' if names[1:] else ''} {shown})"

    @property
    def meaning(self) -> str:
        """What the numbers are, in words."""
        what = MEASURES.get(self.measure or "other", "yearly improvements" if self.measure == "improvement" else "")
        unit = f"per {self.per:,.0f} lives" if self.per > 1 else f"in {self.unit}" if self.per < 1 else ""
        ages = "by age reached in the year" if self.ages == "reached" else f"by age {self.ages}" if self.ages else ""
        return ", ".join(filter(None, [what, unit, ages]))

    @property
    def unit(self) -> str:
        return next(name for name, per in UNITS.items() if per == self.per)

    def as_items(self, counts: str = "") -> dict[str, list[str]]:
        """The items that give this reading, by option. For counts, `counts` says what they are."""
        frame, own = self.frame, aim(self.frame.source)
        head = frame.source.rows[: max(frame.body.start, 1)]
        roles = {c: role for each in self.columns for role, c in each.roles.items()}
        said = {c: frame.stated.get(c, role.replace("cohort", "year of birth")) for c, role in roles.items()}
        said = {c: text if column_role(text) else roles[c] for c, text in said.items()}
        counts = "m" if self.is_rate_times_exposure else counts
        measure = counts or ("survivors" if self.measure == "l" else self.measure or "")
        firsts = {each.heading.texts if frame.is_grid else each.index: each for each in reversed(self.columns)}
        for column in firsts.values():
            label = None if frame.is_grid else column.label
            duration = "" if not label else "ultimate" if label.value == ULTIMATE else f"duration {label.value}"
            # Where the rows say what they hold, the column must not.
            what = measure if self.heading is self.columns[0].heading or counts else ""
            said[column.index] = " ".join(filter(None, [column.heading.sex, what, duration]))
        headings = [f"{own}{letter_of(c, head)}:{text}" for c, text in sorted(said.items()) if text]
        headings += [f"{own}{' '.join(words(str(cell).removesuffix('.0')))}:{sex}" for cell, sex in self.sex_labels]
        has_years = self.axis != "duration" and (frame.is_grid or bool({"year", "cohort"} & {*roles.values()}))
        facets = [
            measure if self.measure in RATES else "",
            self.unit if self.measure != "l" else "",
            ("year of birth" if self.axis == "cohort" else "calendar year") * has_years,
            "age reached" if self.ages == "reached" else "age last birthday",
        ]
        where = [f"{own}{item.name}:{item.text}" for item in self.heeded if item.option == "where"]
        return {"headings": headings, "read_as": [own + each for each in facets if each], "where": where}

"""Choosing a sex, ages and years from the tables that were read.

A `Table` holds its values by (age, year) for each sex that it names. A table that names no sex holds them under None.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.messages import BothSexes, InputError, Note, listed, quoted, spans
from xlmort.reading.cells.statements import TableOptions
from xlmort.reading.layouts.table import Fault, Table
from xlmort.reading.layouts.titles import Titles
from xlmort.tables.limits import Sex


@dataclass(frozen=True)
class Span:
    """Ages or years, both ends included. An end that is None goes as far as the data do."""

    first: int | None = None
    last: int | None = None

    def __str__(self) -> str:
        return "-".join("" if end is None else str(end) for end in (self.first, self.last))

    def within(self, available: Ints, option: str, holder: str) -> Ints:
        """Return the span's ages or years, or raise an error if it goes outside those available.

        `holder` ends that message.
        """
        low, high = int(available[0]), int(available[-1])
        first, last = low if self.first is None else self.first, high if self.last is None else self.last
        if not low <= first <= last <= high:
            raise InputError(f"{option}={self} goes outside {spans(available)}, which is what {holder}.")
        return np.arange(first, last + 1)


@dataclass(frozen=True)
class Selection(TableOptions):
    """The options that say how to read deaths and exposures, and which of their ages and years to use."""

    ages: Span | None = None
    years: Span | None = None
    exposure: Literal["central", "initial", "population", "year_end"] = "central"


def choose_sex(tables: Sequence[Table], asked: Sex | None) -> Sex | None:
    """Return the sex that is asked for, or else the tables' only sex. Raise an error if they have several."""
    if asked:
        return asked
    for table in tables:
        if len(table.sexes) > 1:
            error_class = BothSexes if {"female", "male"} <= set(table.sexes) else InputError
            raise error_class(
                f"{table.source.title}: holds several sexes ({listed(table.sexes)}). "
                "Choose one with the option sex, as in sex=female."
            )
    return next((table.sexes[0] for table in tables if table.sexes), None)


def titled_sex(table: Table) -> Sex | None:
    """Return the sex of a table with no labels of sex, from its titles, its further labels or the name of its tab."""
    # The tab's name is what follows the word "tab" in the range's origin.
    tab = (table.source.origin.rpartition("tab ")[2],) if table.source.is_tab else ()
    sources = (table.reading.frame.titles, Titles(tuple(table.reading.shared_labels.values())), Titles(tab))
    return None if table.sexes else next(filter(None, (titles.sex for titles in sources)), None)


def parts_of(table: Table, sex: Sex | None) -> list[Sex | None]:
    """Return the table's own sexes that make up the one that is asked for. The total may be females plus males."""
    titled = titled_sex(table)
    parts: list[Sex | None] = [sex]
    if not table.sexes:
        if titled and sex in ("female", "male") and sex != titled:
            raise InputError(
                f"{table.source.title}: its title says that it is for {titled}s, and {sex}s are asked for."
            )
        parts = [None]
    elif sex == "total" and table.sexes == ["female", "male"]:
        parts = ["female", "male"]
    elif sex not in table.sexes:
        column = next((statement for statement in table.reading.heeded if statement.option == "column"), None)
        cause = f"{column} is headed {quoted(table.reading.heading.text)}, and so " if column else ""
        raise InputError(f"{table.source.title}: {cause}has no {sex} figures, only {listed(table.sexes)}.")
    if reasons := [table.reading.unreadable_sexes[part] for part in parts if part in table.reading.unreadable_sexes]:
        raise InputError(reasons[0])
    return parts


def faults_within(table: Table, sex: Sex | None, ages: Ints, years: Ints) -> list[Fault]:
    """Return the faults of the cells at that sex and those ages and years."""
    parts = parts_of(table, sex)
    return [
        fault
        for fault in table.faults
        if fault.sex in parts and ages[0] <= fault.age <= ages[-1] and years[0] <= fault.year <= years[-1]
    ]


def take(table: Table, sex: Sex | None, ages: Ints, years: Ints) -> tuple[Floats, list[Note]]:
    """Return one sex's values by (age, year), and notes of what is wrong with those cells."""
    parts, notes = parts_of(table, sex), [fault.note for fault in faults_within(table, sex, ages, years)]
    if len(parts) > 1:
        notes.insert(0, Note("note", "sex", f"{table.source.title}: females and males were added together."))
    window = np.ix_(ages - table.ages[0], years - table.years[0])
    return np.sum([table.values[part][window] for part in parts], axis=0), notes


def is_complete(table: Table, sex: Sex | None, ages: Ints, years: Ints) -> bool:
    """Return whether each of the chosen cells has its labels, so that a row without any cannot be one of them."""
    # A group of ages is recorded under its first age, which `table.groups` gives.
    window = np.ix_(table.groups[ages - table.ages[0]] - table.ages[0], years - table.years[0])
    return all(table.present[part][window].all() for part in parts_of(table, sex))

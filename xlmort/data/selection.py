"""Choosing a sex, ages and years from the tables that were read."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.data.cells import DecimalMark
from xlmort.data.labels import Sex
from xlmort.data.table import Table
from xlmort.messages import InputError, Note, listed, spans


@dataclass(frozen=True)
class Span:
    """Ages or years, both ends included. An end that is None goes as far as the data do."""

    first: int | None = None
    last: int | None = None

    def __str__(self) -> str:
        return "-".join("" if end is None else str(end) for end in (self.first, self.last))

    def within(self, available: Ints, option: str, holder: str) -> Ints:
        low, high = int(available[0]), int(available[-1])
        first, last = low if self.first is None else self.first, high if self.last is None else self.last
        if not low <= first <= last <= high:
            raise InputError(f"{option}={self} goes outside {spans(available)}, which is what {holder}.")
        return np.arange(first, last + 1)


@dataclass(frozen=True)
class TableOptions:
    sex: Sex | None = None
    decimal: DecimalMark | None = None


@dataclass(frozen=True)
class Selection(TableOptions):
    ages: Span | None = None
    years: Span | None = None
    exposure: Literal["central", "initial", "population"] = "central"


def choose_sex(tables: Sequence[Table], asked: Sex | None) -> Sex | None:
    if asked:
        return asked
    for table in tables:
        if len(table.sexes) > 1:
            raise InputError(
                f"{table.source.title}: holds several sexes ({listed(table.sexes)}). "
                "Choose one with the option sex, as in sex=female."
            )
    return next((table.sexes[0] for table in tables if table.sexes), None)


def take(table: Table, sex: Sex | None, ages: Ints, years: Ints) -> tuple[Floats, list[Note]]:
    """The (age, year) values of one sex, and what is wrong with those cells."""
    parts: list[Sex | None] = [sex]
    notes = []
    if not table.sexes:
        parts = [None]
    elif sex == "total" and table.sexes == ["female", "male"]:
        parts = ["female", "male"]
        notes.append(Note("note", "sex", f"{table.source.title}: females and males were added together."))
    elif sex not in table.sexes:
        raise InputError(f"{table.source.title}: has no {sex} figures, only {listed(table.sexes)}.")
    window = np.ix_(ages - table.ages[0], years - table.years[0])
    notes += [
        fault.note
        for fault in table.faults
        if fault.sex in parts and ages[0] <= fault.age <= ages[-1] and years[0] <= fault.year <= years[-1]
    ]
    return np.sum([table.values[part][window] for part in parts], axis=0), notes

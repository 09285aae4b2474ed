"""The tables on which a portfolio is valued and a basis stands: one for each sex, or one for each row of the bases.

The bases are the tab Bases, whose rows give a table, an improvement scale and adjustments for each group and sex. The
sex "total" means lives of either sex. Options record which options a job has read (`value`, `of`, `record`), so that
xlmort can warn of one that had no effect. `peek` and `peek_at` read without recording.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from xlmort.jobs.bases.row_tables import ModelTables, table_of_row
from xlmort.jobs.bases.rows import PROJECTION, Bases, BasesRow
from xlmort.jobs.bases.unisex import tables_with_unisex, unisex_of_groups
from xlmort.jobs.inputs import Inputs, is_unisex
from xlmort.jobs.named_tables import NamedTable, table_for
from xlmort.jobs.study.study import calibrated_tables
from xlmort.jobs.tables_by_sex import named_tables
from xlmort.messages import InputError, Note, quoted
from xlmort.options import Options
from xlmort.reading.lives.grouping import limits_of_bands
from xlmort.tables.limits import SEXES, Sex

ON_TOP = "on top"  # the topic of the warnings that a setting adjusts the bases again


@dataclass(frozen=True, eq=False)
class ValuationTables:
    """The rate tables of a valuation, and which of them serves each group and sex."""

    named: Sequence[NamedTable]
    # With bases: by a group's name in lower case and a sex, its place among the tables or why it has none.
    of_groups: Mapping[tuple[str, Sex], int | str] | None = None
    notes: tuple[Note, ...] = ()
    fault: str = ""  # why the bases could not be read

    def place(self, group: str, sex: Sex) -> int | str:
        """Return the position of the table for a life of this group and sex, or a message if there is none."""
        which_lives = "lives of either sex" if sex == "total" else f"{sex} lives"
        if self.of_groups is None:
            position = table_for(sex, self.named)
            return position if position >= 0 else f"There is no table for {which_lives}."
        for served in (sex, "total"):
            if (group.casefold(), served) in self.of_groups:
                return self.of_groups[group.casefold(), served]
        which_lives += f" in the group {quoted(group)}" if group else " with no group"
        has_bands = group and limits_of_bands(name for name, _ in self.of_groups)
        advice = " Their groups are bands, which are used only if no column of the list is read as group."
        return f"The bases have no row for {which_lives}." + (
            advice if has_bands and not limits_of_bands([group]) else ""
        )


def tables_to_value(inputs: Inputs, wanted: Sequence[Sex] = ()) -> ValuationTables:
    """Return the tables of the bases. Without bases, return those of the option `tables`, or of the `wanted` sexes."""
    bases, names = inputs.bases, inputs.options.peek("tables") or ()
    has_unisex = any(map(is_unisex, names)) and not inputs.tables
    if has_unisex:
        inputs.options.record("tables")
    if bases and bases.rows:
        tables = _tables_of_bases(inputs, bases)
        mixed = unisex_of_groups(tables.named, inputs.options) if has_unisex else []
        return replace(tables, named=[*tables.named, *mixed])
    named = tables_with_unisex(inputs, names) if has_unisex else calibrated_tables(inputs, wanted)
    # Bases without rows could not be read, and their first note says why.
    if bases:
        return ValuationTables(named, notes=bases.notes, fault=bases.notes[0].text)
    return ValuationTables(named)


def _tables_of_bases(inputs: Inputs, bases: Bases) -> ValuationTables:
    """Return the tables of every row of the bases. A row that fails gives a warning in the place of its tables."""
    projections = ModelTables(
        as_table=cache(partial(_projection, calibrated_tables, inputs)),
        as_scale=cache(partial(_projection, named_tables, inputs)),
    )
    keys = {row.key for row in bases.rows}
    named: list[NamedTable] = []
    places: dict[tuple[str, Sex], int | str] = {}
    for row in bases.rows:
        group = row.group.casefold()
        try:
            tables = _tables_of_row(row, inputs.options, projections)
        except InputError as error:
            places[group, row.sex or "total"] = row.fault or f"{row.place}: {error}"
            continue
        for table in tables:
            if row.sex or (group, table.sex) not in keys:  # a row for one sex outranks a row for both
                places[group, table.sex] = len(named)
                named.append(table)
    faults = [Note("warning", "analysis", text) for text in dict.fromkeys(places.values()) if isinstance(text, str)]
    return ValuationTables(named, places, (*bases.notes, *faults, *_warnings_of_double_adjustment(inputs.options)))


def _projection(
    make_tables: Callable[[Inputs, Sequence[Sex]], list[NamedTable]], inputs: Inputs, sex: Sex
) -> NamedTable:
    """Return the model's table for one sex, whatever the option `tables` says."""
    if not (inputs.has_national_data or inputs.tables):
        raise InputError(f"{PROJECTION} needs a model with deaths and exposures, or rates for that sex.")
    tables = make_tables(inputs.with_options(inputs.options.overridden(tables=None)), [sex])
    place = table_for(sex, tables)
    if place < 0:
        raise InputError(f"The model has no projection for {sex} lives.")
    return tables[place]


def _tables_of_row(row: BasesRow, options: Options, projections: ModelTables) -> list[NamedTable]:
    """Return a row's tables. A row with no sex has one for each sex, or a single table if the two are the same."""
    if row.fault:
        raise InputError(row.fault)
    if row.sex:
        return [table_of_row(row, row.sex, options, projections)]
    female, male = (table_of_row(row, sex, options, projections) for sex in SEXES[:2])
    pairs = [(female.table, male.table), (female.table.in_deferment, male.table.in_deferment)]
    if all(
        np.array_equal(female_rates.q, male_rates.q, equal_nan=True)
        for female_rates, male_rates in pairs
        if female_rates and male_rates
    ):
        return [replace(female, name=row.group or "all lives", sex="total")]
    return [female, male]


def _warnings_of_double_adjustment(options: Options) -> list[Note]:
    """Return a warning for each setting that adjusts the level of the rates on top of the bases."""
    texts = [
        f"{name}={options.text(name)} applies on top of every row of the bases, except for a life with its own."
        for name in ("percentage", "age_rating")
        if name in options.changed
    ]
    if options.peek("calibrate"):
        texts.append(
            f"calibrate=yes sets the level of the rows of the bases whose table is {PROJECTION}, and of no others. "
            "Their percentages apply on top of it."
        )
    return [Note("warning", ON_TOP, text) for text in texts]

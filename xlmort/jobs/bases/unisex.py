"""Unisex tables, as the option `tables` asks for them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xlmort.jobs.inputs import UNISEX, Inputs, is_unisex
from xlmort.jobs.named_tables import NamedTable, sex_named, table_for
from xlmort.jobs.study.study import calibrated_tables
from xlmort.jobs.valuing import mix
from xlmort.messages import InputError, Note
from xlmort.options import Options
from xlmort.reading.cells.labels import parse_sex
from xlmort.tables.limits import SEXES


def tables_with_unisex(inputs: Inputs, names: Sequence[str]) -> list[NamedTable]:
    """Return the named tables, of which one is unisex. It mixes the others that are named, or else the model's."""
    if inputs.options.value("male_share") is None:
        return _with_pooled_data(inputs)
    other_names = [name for name in names if not is_unisex(name)]
    named_sexes = {*map(sex_named, other_names), *map(parse_sex, other_names)}
    missing_sexes = [sex for sex in SEXES[:2] if sex not in named_sexes]
    tables = calibrated_tables(inputs.with_options(inputs.options.overridden(tables=(*other_names, *missing_sexes))))
    female, male = tables[table_for("female", tables)], tables[table_for("male", tables)]
    shown = tables[: len(tables) - len(missing_sexes)]
    unisex_position = [is_unisex(name) for name in names].index(True)
    shown.insert(unisex_position, _mixed(female, male, inputs.options))
    return shown


def _with_pooled_data(inputs: Inputs) -> list[NamedTable]:
    """Return the tables where no male_share is given. Unisex then means both sexes' data, projected together."""
    advice = "For the table of a group with a given share of men, set male_share."
    try:
        tables = calibrated_tables(inputs)
    except InputError as error:
        raise InputError(
            f"tables={UNISEX}: {advice} Without it, both sexes' data are projected together. {error}"
        ) from None
    note = Note("warning", "tables", f"tables={UNISEX} has projected both sexes' data together. {advice}")
    return [replace(table, notes=(note, *table.notes)) if table.name == "total" else table for table in tables]


def unisex_of_groups(tables: Sequence[NamedTable], options: Options) -> list[NamedTable]:
    """Return a unisex table for each group that has a female and a male table."""
    by_key = {(str(table.group).casefold(), table.sex): table for table in tables}
    return [
        _mixed(table, by_key[group, "male"], options)
        for (group, sex), table in by_key.items()
        if sex == "female" and (group, "male") in by_key
    ]


def _mixed(female: NamedTable, male: NamedTable, options: Options) -> NamedTable:
    """Return the unisex table for lives of whom the share `male_share` are men."""
    share = options.value("male_share")
    if share is None:
        raise InputError(f"tables={UNISEX}: needs male_share, such as 60%.")
    table, age = mix(female.table, male.table, share, np.intersect1d(female.table.ages, male.table.ages), options)
    return NamedTable(
        name=f"{female.group or ''} {UNISEX}".strip(),
        sex="total",
        table=table,
        origin=f"{table.notes[0].text} The females' table: {female.origin}. The males' table: {male.origin}",
        notes=tuple(dict.fromkeys((*female.notes, *male.notes))),
        report=female.report or male.report,
        made_of=(female.fingerprint, male.fingerprint, str(share), str(age)),
        mix=((female, 1 - share), (male, share)),
    )

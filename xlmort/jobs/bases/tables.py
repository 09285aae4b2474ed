"""The tables on which a portfolio is valued and a basis stands: one for each sex, or one for each row of Bases."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from xlmort.data.cells.labels import SEXES, Sex, parse_sex
from xlmort.data.cells.statements import TableOptions
from xlmort.data.preparing.rate_tables import read_scale
from xlmort.data.rates import RateTable
from xlmort.jobs.bases.rows import PROJECTION, Bases, Row
from xlmort.jobs.fingerprints import fingerprint
from xlmort.jobs.inputs import UNISEX, Inputs, is_unisex
from xlmort.jobs.named_tables import NamedTable, named_tables, sex_named, table_for
from xlmort.jobs.projection.pipeline import valuation_age
from xlmort.jobs.study.study import calibrated_tables
from xlmort.jobs.valuing import rates_to_value
from xlmort.messages import InputError, Note, quoted
from xlmort.options import OPTIONS, Options
from xlmort.valuation.scales import apply_scale, improvements
from xlmort.valuation.survival import BasisOptions, adjusted_table
from xlmort.valuation.unisex import unisex

_BOTH = SEXES[:2]


@dataclass(frozen=True, eq=False)
class Tables:
    named: Sequence[NamedTable]
    # With Bases: by a group's name in lower case and a sex, its place among the tables or why it has none.
    of_groups: Mapping[tuple[str, Sex], int | str] | None = None
    notes: tuple[Note, ...] = ()
    fault: str = ""  # why a tab Bases could not be read

    def place(self, group: str, sex: Sex) -> int | str:
        """The position of the table for such a life, or why there is none."""
        whose = "lives of either sex" if sex == "total" else f"{sex} lives"
        if self.of_groups is None:
            return found if (found := table_for(sex, self.named)) >= 0 else f"There is no table for {whose}."
        whose += f" in the group {quoted(group)}" if group else " with no group"
        keys: tuple[tuple[str, Sex], ...] = ((group.casefold(), sex), (group.casefold(), "total"))
        return next(
            (self.of_groups[key] for key in keys if key in self.of_groups), f"The bases have no row for {whose}."
        )


def tables_to_value(inputs: Inputs, wanted: Sequence[Sex] = ()) -> Tables:
    """The tables of the tab Bases. Without it, those of the option `tables`, or else the `wanted` sexes'."""
    names, bases = inputs.options.value("tables") or (), inputs.bases
    if bases and bases.rows:
        found = _of_bases(inputs, bases)
        mixed = [_mixed(pair, inputs.options) for pair in _pairs(found.named)] if any(map(is_unisex, names)) else []
        return replace(found, named=[*found.named, *mixed])
    named = _with_unisex(inputs, names) if any(map(is_unisex, names)) else calibrated_tables(inputs, wanted)
    return Tables(named, notes=bases.notes, fault=bases.notes[0].text) if bases else Tables(named)


def _with_unisex(inputs: Inputs, names: Sequence[str]) -> list[NamedTable]:
    """The named tables. A unisex one is made from the others that are named, or else from the model's."""
    if inputs.options.value("male_share") is None:  # where the word has always meant both sexes' data together
        advice = "For the table of a group with a given share of men, set male_share."
        try:
            found = calibrated_tables(inputs)
        except InputError as error:
            raise InputError(
                f"tables={UNISEX}: {advice} Without it, both sexes' data are projected together. {error}"
            ) from None
        note = Note("warning", "tables", f"tables={UNISEX} has projected both sexes' data together. {advice}")
        return [replace(each, notes=(note, *each.notes)) if each.name == "total" else each for each in found]
    others = [name for name in names if not is_unisex(name)]
    lacking = [sex for sex in _BOTH if sex not in map(sex_named, others) and sex not in map(parse_sex, others)]
    found = calibrated_tables(replace(inputs, options=inputs.options.overridden(tables=(*others, *lacking))))
    shown = found[: len(found) - len(lacking)]
    at = next(n for n, name in enumerate(names) if is_unisex(name))
    return [*shown[:at], _mixed([found[table_for(sex, found)] for sex in _BOTH], inputs.options), *shown[at:]]


def _pairs(tables: Sequence[NamedTable]) -> list[list[NamedTable]]:
    """The female and the male table of each group that has both."""
    by_key = {(str(each.group).casefold(), each.sex): each for each in tables}
    return [
        [each, by_key[group, "male"]]
        for (group, sex), each in by_key.items()
        if sex == "female" and (group, "male") in by_key
    ]


def _mixed(pair: Sequence[NamedTable], options: Options) -> NamedTable:
    (female, male), share = pair, options.value("male_share")
    if share is None:
        raise InputError(f"tables={UNISEX}: needs male_share, such as 60%.")
    age = valuation_age(np.intersect1d(female.table.ages, male.table.ages), options.overridden(age_rating=0))
    table = unisex(_ultimate(female.table, options), _ultimate(male.table, options), share, age)
    origin = f"{table.notes[0].text} The females' table: {female.origin}. The males' table: {male.origin}"
    return NamedTable(
        f"{female.group or ''} {UNISEX}".strip(),
        "total",
        table,
        origin,
        tuple(dict.fromkeys((*female.notes, *male.notes))),
        female.report or male.report,
        made_of=(female.fingerprint, male.fingerprint, str(share), str(age)),
    )


def _ultimate(table: RateTable, options: Options) -> RateTable:
    return replace(table, select=None) if options.value("since_selection") == "ultimate" else table


def _of_bases(inputs: Inputs, bases: Bases) -> Tables:
    options = inputs.options
    of_model = replace(inputs, options=options.overridden(tables=None))

    @cache
    def projected(sex: Sex, is_level: bool) -> NamedTable:
        if not inputs.deaths.rows:
            raise InputError(f"{PROJECTION} needs a model workbook with deaths and exposures.")
        found = (calibrated_tables if is_level else named_tables)(of_model, [sex])
        if (place := table_for(sex, found)) < 0:
            raise InputError(f"The model has no projection for {sex} lives.")
        return found[place]

    named, places = list[NamedTable](), dict[tuple[str, Sex], int | str]()
    for row in bases.rows:
        group, sexes = row.key[0], [row.sex] if row.sex else _BOTH
        try:
            if row.fault:
                raise InputError(row.fault)
            own = [_of_row(row, sex, options, projected) for sex in sexes]
        except InputError as error:
            places[group, row.sex or "total"] = row.fault or f"{row.place}: {error}"
            continue
        if len(own) > 1 and np.array_equal(own[0].table.q, own[1].table.q, equal_nan=True):
            own = [replace(own[0], name=row.group or "all lives", sex="total")]
        for each in own:
            if row.sex or (group, each.sex) not in {other.key for other in bases.rows}:
                places[group, each.sex] = len(named)
                named.append(each)
    faults = [Note("warning", "analysis", text) for text in dict.fromkeys(places.values()) if isinstance(text, str)]
    return Tables(named, places, (*bases.notes, *faults, *_twice(options)))


def _of_row(row: Row, sex: Sex, options: Options, projected: Callable[[Sex, bool], NamedTable]) -> NamedTable:
    reading, notes = replace(options.of(TableOptions), sex=sex), list[Note]()
    for each in filter(None, (row.table, row.scale)):
        if (other := sex_named(each.name)) not in (None, sex, "total"):
            notes.append(
                Note("warning", "sex", f"{row.place}: the {sex} lives have {each.name}, whose name says {other}.")
            )
    if row.table.source:
        model, table = (
            None,
            rates_to_value(row.table.source, options, replace(reading, sex=sex_named(row.table.name) or sex)),
        )
        marks = [fingerprint(table.ages, table.years, table.q)]
    else:
        model = projected(sex, True)
        table, marks = model.table, [model.fingerprint]
    if row.scale:
        if row.base_year is None:
            raise InputError("A scale needs the base year, for which the table holds.")
        if row.scale.source:
            scale = read_scale(row.scale.source, replace(reading, sex=sex_named(row.scale.name) or sex))
            marks.append(fingerprint(scale.ages, scale.years, scale.rates))
        else:
            own = projected(sex, False)
            model, scale = model or own, improvements(own.table)
            marks.append(own.fingerprint)
        table = apply_scale(_ultimate(table, options).whole(), row.base_year, scale, options.value("to_year"))
    elif row.base_year and table.years is not None:
        raise InputError(f"A base year needs a scale, such as {PROJECTION}. To use the table's own years, clear it.")
    elif row.base_year:
        notes.append(
            Note("warning", "scale", f"{row.place}: has a base year but no scale, so its rates never improve.")
        )
    return NamedTable(
        f"{row.group} {sex}".strip(),
        sex,
        adjusted_table(table, BasisOptions(percentage=row.percentage, age_rating=row.age_rating)),
        row.words[0].upper() + row.words[1:] + (f". {model.origin}" if model else ""),
        tuple(dict.fromkeys((*notes, *table.notes, *(model.notes if model else ())))),
        model.report if model else None,
        model.projection if model else None,
        model.calibration if model else None,
        group=row.group,
        age_rating=row.age_rating,
        made_of=(*marks, row.words),
    )


def _twice(options: Options) -> list[Note]:
    """Warnings of the settings that adjust the level of the rates too."""
    texts = [
        f"{name}={options.text(name)} applies on top of every row of the bases."
        for name in ("percentage", "age_rating")
        if options.value(name) != OPTIONS[name].default
    ]
    if options.value("calibrate"):
        texts.append(
            f"calibrate=yes sets the level of the rows of the bases whose table is {PROJECTION}, and of no others. "
            "Their percentages apply on top of it."
        )
    return [Note("warning", "calibration", text) for text in texts]

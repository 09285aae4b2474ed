"""The rate table that one row of the bases describes."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from xlmort.jobs.bases.rows import PROJECTION, Named, Row
from xlmort.jobs.fingerprints import fingerprint
from xlmort.jobs.named_tables import NamedTable, sex_named
from xlmort.jobs.valuing import rates_to_value, ultimate_if_asked
from xlmort.messages import InputError, Note
from xlmort.options import Options
from xlmort.reading.cells.statements import TableOptions
from xlmort.reading.preparing.rate_tables import read_scale
from xlmort.tables.limits import Sex
from xlmort.valuation.scales import apply_scale, improvements
from xlmort.valuation.survival import BasisOptions, adjusted_table


@dataclass(frozen=True)
class Projections:
    """What the word projection means in a row, for each sex."""

    as_table: Callable[[Sex], NamedTable]  # which may be calibrated
    as_scale: Callable[[Sex], NamedTable]


def table_of_row(row: Row, sex: Sex, options: Options, projections: Projections) -> NamedTable:
    model = None
    if row.table.source:
        table = rates_to_value(row.table.source, options, _reading(row.table, sex, options))
        marks = [fingerprint(table.ages, table.years, table.q)]
    else:
        model = projections.as_table(sex)
        table, marks = model.table, [model.fingerprint]
    if row.scale:
        if row.base_year is None:
            raise InputError("A scale needs the base year, for which the table holds.")
        if row.scale.source:
            scale = read_scale(row.scale.source, _reading(row.scale, sex, options))
            marks.append(fingerprint(scale.ages, scale.years, scale.rates))
        else:
            trend = projections.as_scale(sex)
            model = model or trend
            scale = improvements(trend.table)
            marks.append(trend.fingerprint)
        table = apply_scale(ultimate_if_asked(table, options).whole(), row.base_year, scale, options.value("to_year"))
    elif row.base_year and table.years is not None:
        raise InputError(f"A base year needs a scale, such as {PROJECTION}. To use the table's own years, clear it.")
    own = NamedTable(
        name=f"{row.group} {sex}".strip(),
        sex=sex,
        table=adjusted_table(table, BasisOptions(percentage=row.percentage, age_rating=row.age_rating)),
        origin=row.words[0].upper() + row.words[1:] + _credits(row),
        notes=(*_warnings(row, sex), *table.notes),
        group=row.group,
        age_rating=row.age_rating,
        made_of=(*marks, row.words),
    )
    if model is None:
        return own
    return replace(
        own,
        origin=f"{own.origin}. {model.origin}",
        notes=tuple(dict.fromkeys((*own.notes, *model.notes))),
        report=model.report,
        projection=model.projection,
        calibration=model.calibration,
    )


def _credits(row: Row) -> str:
    """A name may be short for a standard table's, so that is given in full."""
    sources = [named.source for named in (row.table, row.scale) if named and named.source]
    published = [source.origin for source in sources if source.is_declared]
    return f" (from {'; '.join(published)})" if published else ""


def _reading(named: Named, sex: Sex, options: Options) -> TableOptions:
    options.record("decimal", "column", "where", "headings", "read_as")
    return replace(options.peek_at(TableOptions), sex=sex_named(named.name) or sex)


def _warnings(row: Row, sex: Sex) -> list[Note]:
    notes = []
    for named in filter(None, (row.table, row.scale)):
        is_published = named.source and named.source.is_declared
        other = sex_named(named.source.origin if named.source and is_published else named.name)
        if other not in (None, sex, "total"):
            text = f"{row.place}: the {sex} lives have {named.name}, whose name says {other}."
            notes.append(Note("warning", "sex", text))
    if row.base_year and not row.scale:
        text = f"{row.place}: has a base year but no scale, so its rates never improve."
        notes.append(Note("warning", "scale", text))
    return notes

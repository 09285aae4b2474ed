"""The rate table that one row of the bases describes.

The bases are the tab Bases, with a row for each group and sex. A fingerprint is a hash of the inputs that made a table.
Options record which options a job has read (`value`, `of`, `record`), so that xlmort can warn of one that had no
effect. `peek` and `peek_at` read without recording.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

from xlmort.jobs.bases.rows import PROJECTION, BasesRow, TableOrScale
from xlmort.jobs.fingerprints import fingerprint
from xlmort.jobs.named_tables import NamedTable, sex_named
from xlmort.jobs.valuing import rates_to_value, ultimate_if_asked
from xlmort.messages import InputError, Note
from xlmort.options import Options
from xlmort.reading.cells.statements import TableOptions
from xlmort.reading.preparing.rate_tables import read_scale
from xlmort.tables.limits import Sex
from xlmort.tables.rates import RateTable, Scale
from xlmort.valuation.deferment import from_age, with_deferment
from xlmort.valuation.scales import apply_scale, improvements
from xlmort.valuation.survival import BasisOptions, adjusted_table


@dataclass(frozen=True)
class ModelTables:
    """Functions that give the model's table for a sex, for a row that names "projection" as its table or its scale."""

    as_table: Callable[[Sex], NamedTable]  # which may be calibrated
    as_scale: Callable[[Sex], NamedTable]


def table_of_row(row: BasesRow, sex: Sex, options: Options, projections: ModelTables) -> NamedTable:
    """Return the table for one sex's lives on a row of the bases, with its scale and its adjustments."""
    fingerprints: list[str] = []  # the fingerprints of what it is made from
    models: list[NamedTable] = []  # any projections among those
    remark = ""

    def base_table(named: TableOrScale, closing_options: Options) -> RateTable:
        """Return the rates that the row names, and add to `fingerprints` and `models`. No source means the model's."""
        if named.source is None:
            models.append(projections.as_table(sex))
            fingerprints.append(models[-1].fingerprint)
            return models[-1].table
        rates = rates_to_value(named.source, closing_options, _reading_options(named, sex, options))
        fingerprints.append(fingerprint(rates.ages, rates.years, rates.q))
        return rates

    table = base_table(row.table, options)
    in_deferment = row.in_deferment and base_table(row.in_deferment, options.without("closure", "omega"))
    if row.scale:
        if row.base_year is None:
            raise InputError("A scale needs the base year, for which the table holds.")
        if row.scale.source:
            scale = read_scale(row.scale.source, _reading_options(row.scale, sex, options))
            fingerprints.append(fingerprint(scale.ages, scale.years, scale.rates))
        else:
            models.append(projections.as_scale(sex))
            fingerprints.append(models[-1].fingerprint)
            scale = improvements(models[-1].table)
        if in_deferment and in_deferment.ages[0] < scale.ages[0]:
            remark = f". Beneath age {scale.ages[0]}, rates improve as they do at that age"
            scale = from_age(scale, int(in_deferment.ages[0]))
        table = _improved(table, row.base_year, scale, options)
        if in_deferment and table.years is not None:
            to_same_year = options.overridden(to_year=int(table.years[-1]))
            in_deferment = _improved(in_deferment, row.base_year, scale, to_same_year)
    elif row.base_year and table.years is not None:
        raise InputError(f"A base year needs a scale, such as {PROJECTION}. To use the table's own years, clear it.")
    if in_deferment:
        table = with_deferment(ultimate_if_asked(table, options), ultimate_if_asked(in_deferment, options).whole())
    named_table = NamedTable(
        name=f"{row.group} {sex}".strip(),
        sex=sex,
        table=adjusted_table(table, BasisOptions(percentage=row.percentage, age_rating=row.age_rating)),
        origin=row.words[0].upper() + row.words[1:] + _credits(row) + remark,
        notes=(*_warnings_on_row(row, sex), *table.notes),
        group=row.group,
        age_rating=row.age_rating,
        made_of=(*fingerprints, row.words),
    )
    return _with_model(named_table, models[0]) if models else named_table


def _improved(table: RateTable, base_year: int, scale: Scale, options: Options) -> RateTable:
    """Return the table projected from the base year by an improvement scale."""
    # `whole` raises an error if any cell of the table has a fault, since every rate is needed here.
    return apply_scale(ultimate_if_asked(table, options).whole(), base_year, scale, options.value("to_year"))


def _with_model(named: NamedTable, model: NamedTable) -> NamedTable:
    """Return the table with the notes and the results of the projection that it is made from."""
    return replace(
        named,
        origin=f"{named.origin}. {model.origin}",
        notes=tuple(dict.fromkeys((*named.notes, *model.notes))),
        report=model.report,
        projection=model.projection,
        calibration=model.calibration,
    )


def _credits(row: BasesRow) -> str:
    """Return the full names of the row's published tables and scales, in brackets, since a row may shorten them."""
    sources = [named.source for named in (row.table, row.scale, row.in_deferment) if named and named.source]
    # `is_declared` marks a table in a publisher's format, whose `origin` is its full name.
    published = [source.origin for source in sources if source.is_declared]
    return f" (from {'; '.join(published)})" if published else ""


def _reading_options(named: TableOrScale, sex: Sex, options: Options) -> TableOptions:
    """Return how to read a row's table. A sex in the table's name outranks the sex of the lives."""
    options.record("decimal", "column", "where", "headings", "read_as")
    return replace(options.peek_at(TableOptions), sex=sex_named(named.name) or sex)


def _warnings_on_row(row: BasesRow, sex: Sex) -> list[Note]:
    """Return warnings of a table that is named for the other sex, and of a base year without a scale."""
    notes = []
    for named in filter(None, (row.table, row.scale, row.in_deferment)):
        is_published = named.source and named.source.is_declared
        sex_in_name = sex_named(named.source.origin if named.source and is_published else named.name)
        if sex_in_name not in (None, sex, "total"):
            text = f"{row.place}: the {sex} lives have {named.name}, whose name says {sex_in_name}."
            notes.append(Note("warning", "sex", text))
    if row.base_year and not row.scale:
        text = f"{row.place}: has a base year but no scale, so its rates never improve."
        notes.append(Note("warning", "scale", text))
    return notes

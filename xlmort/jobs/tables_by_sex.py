"""The table for each sex: projected from the population's data, or the user's own."""

from collections.abc import Sequence

from xlmort.jobs.inputs import Inputs
from xlmort.jobs.named_tables import NamedTable, own_table
from xlmort.jobs.projection.report import make_report
from xlmort.messages import InputError
from xlmort.reading.cells.labels import parse_sex
from xlmort.reading.preparing.inspection import read_tables
from xlmort.reading.preparing.selection import Selection
from xlmort.tables.limits import Sex


def named_tables(inputs: Inputs, wanted: Sequence[Sex] = ()) -> list[NamedTable]:
    """Return the tables that were given ready, or those of the option `tables`, or else the `wanted` projections."""
    if inputs.tables:
        return list(inputs.tables)
    names = inputs.options.value("tables") or _sexes_to_project(inputs, wanted)
    tables = []
    for name in dict.fromkeys(parse_sex(name) or name for name in names):
        if name and name in inputs.own_tables:
            tables.append(own_table(name, inputs.own_tables[name], inputs.options))
        else:
            tables.append(_projected(inputs, parse_sex(name)))
    return tables


def _sexes_to_project(inputs: Inputs, wanted: Sequence[Sex]) -> Sequence[Sex | None]:
    """Return the sexes that need a projection. None stands for data that name no sex."""
    chosen = inputs.options.peek("sex")
    data = read_tables(inputs.deaths, inputs.exposures, inputs.options.peek_at(Selection))
    if data.holds_both_sexes and chosen != "total" and wanted:
        return wanted
    inputs.options.record("sex")
    if data.holds_both_sexes and not chosen:
        return ["female", "male"]
    return [chosen]


def _projected(inputs: Inputs, sex: Sex | None) -> NamedTable:
    """Return the projection for that sex as a named table."""
    options = inputs.options
    if sex:
        _refuse_another_sex(inputs, sex)
        if sex != options.peek("sex"):
            options = options.overridden(sex=sex)
    try:
        report = make_report(inputs.deaths, inputs.exposures, options, inputs.reference, inputs.extend_data)
    except InputError as error:
        raise InputError(f"For the table {sex}: {error}" if sex else str(error)) from None
    projected_sex = report.fit.experience.sex
    return NamedTable(
        name=projected_sex or "all lives",
        sex=projected_sex or "total",
        table=report.projection.table,
        origin=report.subject,
        notes=report.notes,
        report=report,
        projection=report.projection,
    )


def _refuse_another_sex(inputs: Inputs, sex: Sex) -> None:
    """Refuse a sex other than the chosen one, where the settings or the data are for one sex alone."""
    options = inputs.options
    if sex == options.peek("sex"):
        return
    if options.peek("target"):
        raise InputError(f"target is for one sex, and {sex} rates are needed too. Use female_target and male_target.")
    if options.peek("tables"):
        data = read_tables(inputs.deaths, inputs.exposures, options.overridden(sex=sex).peek_at(Selection))
        if unlabelled := [table.source.title for table in data.tables if not table.sexes]:
            raise InputError(
                f"tables: asks for {sex}, but {unlabelled[0]} names no sex. Leave the option tables blank."
            )

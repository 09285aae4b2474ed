"""The rate tables on which a basis or a portfolio stands: projected for each sex, or the user's own."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from xlmort.analysis.experience.calibration import Calibration
from xlmort.analysis.projected_rates import Projection
from xlmort.data.cells import Range
from xlmort.data.cells.labels import Sex, parse_sex
from xlmort.data.cells.statements import TableOptions
from xlmort.data.preparing.inspection import read_tables
from xlmort.data.preparing.selection import Selection
from xlmort.data.rates import RateTable
from xlmort.jobs.bases.rows import PROJECTION
from xlmort.jobs.fingerprints import fingerprint
from xlmort.jobs.inputs import Inputs
from xlmort.jobs.projection.report import Report, make_report
from xlmort.jobs.valuing import rates_to_value
from xlmort.messages import InputError, Note
from xlmort.options import Options


@dataclass(frozen=True, eq=False)
class NamedTable:
    name: str
    sex: Sex  # total for one that serves every life
    table: RateTable
    origin: str
    notes: tuple[Note, ...]
    report: Report | None = None  # for a projected one
    projection: Projection | None = None  # likewise
    calibration: Calibration | None = None  # which the table already holds
    source: str = PROJECTION  # as the tab Bases would name it
    group: str | None = None  # for a row of that tab
    age_rating: int = 0  # by which its ages differ from the projection's
    made_of: tuple[str, ...] = ()  # for one that is made from others: their fingerprints, and how

    @property
    def fingerprint(self) -> str:
        if self.made_of:
            return fingerprint(*self.made_of)
        table = self.table
        select = () if table.select is None else (table.select,)
        if self.report and self.calibration:  # of the inputs, as rates differ between computers in their last bits
            return fingerprint(self.report.fingerprint, self.calibration.compared.digest)
        return self.report.fingerprint if self.report else fingerprint(table.ages, table.years, table.q, *select)


def named_tables(inputs: Inputs, wanted: Sequence[Sex] = ()) -> list[NamedTable]:
    """The tables of the option `tables`. Without it, the `wanted` sexes' if the data have them, or the chosen one's."""
    names: Sequence[str | None] = inputs.options.value("tables")
    if not names:
        chosen = inputs.options.value("sex")
        has_both = read_tables(inputs.deaths, inputs.exposures, inputs.options.of(Selection)).holds_both_sexes
        names = (wanted or ([chosen] if chosen else ["female", "male"])) if has_both and chosen != "total" else [chosen]
    return [
        own_table(name, inputs.own_tables[name], inputs.options)
        if name and name in inputs.own_tables
        else _projected(inputs, parse_sex(name))
        for name in dict.fromkeys(parse_sex(name) or name for name in names)
    ]


def sex_named(name: str) -> Sex | None:
    """A word of a table's name, such as female, says whose rates they are."""
    sexes = {sex for word in re.findall(r"[^\W\d_]{3,}", name) if (sex := parse_sex(word))}
    return sexes.pop() if len(sexes) == 1 else None


def own_table(name: str, source: Range, options: Options) -> NamedTable:
    """A table of the user's."""
    sex = sex_named(name)
    table = rates_to_value(replace(source, alias=name), options, replace(options.of(TableOptions), sex=sex))
    return NamedTable(
        name,
        sex or "total",
        table,
        f"Given as {source.origin}, and not projected here",
        table.notes,
        source=name if source.is_tab and not parse_sex(name) else source.origin.replace(", tab ", "!"),
    )


def _projected(inputs: Inputs, sex: Sex | None) -> NamedTable:
    options = inputs.options.overridden(sex=sex) if sex else inputs.options
    if inputs.options.value("target") and sex not in (None, inputs.options.value("sex")):
        raise InputError(f"target is for one sex, and {sex} rates are needed too. Use female_target and male_target.")
    if sex and inputs.options.value("tables") and sex != inputs.options.value("sex"):
        tables = read_tables(inputs.deaths, inputs.exposures, options.of(Selection)).tables
        if unlabelled := [table.source.title for table in tables if not table.sexes]:
            raise InputError(
                f"tables: asks for {sex}, but {unlabelled[0]} names no sex. Leave the option tables blank."
            )
    try:
        report = make_report(inputs.deaths, inputs.exposures, options)
    except InputError as error:
        raise InputError(f"For the table {sex}: {error}" if sex else str(error)) from None
    found = report.fit.experience.sex
    return NamedTable(
        found or "all lives",
        found or "total",
        report.projection.table,
        report.subject,
        report.notes,
        report,
        report.projection,
    )


def table_for(sex: Sex, tables: Sequence[NamedTable]) -> int:
    """The place of the table for that sex, or else of the one for every life, or -1."""
    for wanted in (sex, "total"):
        found = [n for n, each in enumerate(tables) if each.sex == wanted]
        if len(found) > 1:
            first, second = (tables[n].name for n in found[:2])
            raise InputError(
                f"tables: {first} and {second} could serve the same lives. Put female or male in each name."
            )
        if found:
            return found[0]
    return -1


def valuation_year(options: Options, tables: Sequence[NamedTable]) -> float:
    year = options.valued_at or next((each.report.year for each in tables if each.report), None)
    if year is None:
        raise InputError(
            "valuation_year: is needed with tables of your own. Give it, as in valuation_year=2027, or give "
            "valuation_date."
        )
    return year

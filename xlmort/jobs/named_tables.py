"""A rate table with its name and its origin, as a basis, a study or a portfolio stands on it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from xlmort.analysis.experience.calibration import Calibration
from xlmort.analysis.projected_rates import Projection
from xlmort.jobs.bases.rows import PROJECTION
from xlmort.jobs.fingerprints import fingerprint
from xlmort.jobs.projection.report import Report
from xlmort.jobs.valuing import rates_to_value
from xlmort.messages import InputError, Note
from xlmort.options import Options
from xlmort.reading.cells import Range
from xlmort.reading.cells.labels import parse_sex
from xlmort.reading.cells.statements import TableOptions
from xlmort.tables.limits import Sex
from xlmort.tables.rates import RateTable


@dataclass(frozen=True, eq=False)
class NamedTable:
    """A rate table, with whose rates they are and where they came from."""

    name: str
    sex: Sex  # total for one that serves every life
    table: RateTable
    origin: str
    notes: tuple[Note, ...]
    report: Report | None = None  # for a projected table
    projection: Projection | None = None  # for a projected table
    calibration: Calibration | None = None  # already applied to `table`
    source: str = PROJECTION  # as a row of the bases would name it
    group: str | None = None  # for a table that a row of the bases has made
    age_rating: int = 0  # by which its ages differ from the projection's
    made_of: tuple[str, ...] = ()  # for one that is made from others: their fingerprints, and how
    mix: tuple[tuple["NamedTable", float], ...] = ()  # for a unisex one: each sex's table, with its share

    @property
    def fingerprint(self) -> str:
        """Return a hash of the inputs that made the table, or of its rates if it was given ready."""
        if self.made_of:
            return fingerprint(*self.made_of)
        table = self.table
        select = () if table.select is None else (table.select,)
        # The inputs are hashed and not the rates, since rates differ between computers in their last bits.
        if self.report and self.calibration:
            return fingerprint(self.report.fingerprint, self.calibration.compared.digest)
        return self.report.fingerprint if self.report else fingerprint(table.ages, table.years, table.q, *select)


def sex_named(name: str) -> Sex | None:
    """Return the sex that a word of a table's name gives, such as female, or None unless there is just one."""
    # The words are runs of three or more letters: "S3_female 2020" has the one word "female".
    sexes = {sex for word in re.findall(r"[^\W\d_]{3,}", name) if (sex := parse_sex(word))}
    return sexes.pop() if len(sexes) == 1 else None


def own_table(name: str, source: Range, options: Options) -> NamedTable:
    """Return one of the user's own tables, read and closed for valuing."""
    sex = sex_named(name)
    table = rates_to_value(replace(source, alias=name), options, replace(options.peek_at(TableOptions), sex=sex))
    return NamedTable(
        name,
        sex or "total",
        table,
        f"Given as {source.origin}, and not projected here",
        table.notes,
        source=_as_bases_name_it(name, source),
    )


def _as_bases_name_it(name: str, source: Range) -> str:
    """Return how a row of the bases would name the table: by its standard number, its tab or its file."""
    # For an origin that ends "table 1234 of the Society of Actuaries", the name is "1234".
    if standard := re.search(r"table (\d+) of the Society of Actuaries$", source.origin):
        return standard[1]
    return name if source.is_tab and not parse_sex(name) else source.origin.replace(", tab ", "!")


def table_for(sex: Sex, tables: Sequence[NamedTable]) -> int:
    """Return the position of the table for that sex, or else of the one for every life, or -1."""
    for wanted in (sex, "total"):
        positions = [position for position, table in enumerate(tables) if table.sex == wanted]
        if len(positions) > 1:
            first, second = (tables[position].name for position in positions[:2])
            raise InputError(
                f"tables: {first} and {second} could serve the same lives. Put female or male in each name."
            )
        if positions:
            return positions[0]
    return -1


def valuation_year(options: Options, tables: Sequence[NamedTable]) -> float:
    """Return the moment of the valuation: as the options give it, or else that of the first projected table."""
    year = options.valued_at or next((table.report.year for table in tables if table.report), None)
    if year is None:
        raise InputError(
            "valuation_year: is needed with tables of your own. Give it, as in valuation_year=2027, or give "
            "valuation_date."
        )
    return year

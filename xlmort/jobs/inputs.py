"""All that a user can give to a job."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from xlmort.jobs.bases.rows import Bases
from xlmort.jobs.named_tables import NamedTable
from xlmort.jobs.projection.report import ExtendData
from xlmort.options import Options
from xlmort.reading.cells import Range
from xlmort.reading.lives.columns import LongList, Source

UNISEX = "unisex"  # in the option tables


@dataclass(frozen=True)
class Inputs:
    """The options and the tabs of one workbook, or the same things from a command or from Python."""

    options: Options
    deaths: Range
    exposures: Range
    annuitants: Source | None = None
    own_tables: Mapping[str, Range] = field(default_factory=dict)  # the tables that the option `tables` names
    lives: Range | None = None
    reference: tuple[Range, ...] = ()  # another population's deaths and exposures
    bases: Bases | None = None
    tables: Sequence[NamedTable] = ()  # for each sex, given in the place of deaths and exposures
    sensitivities: Range | None = None
    curves: Range | None = None  # as they were given; the options hold them as they were read
    tranches: Range | None = None
    extend_data: ExtendData | None = None  # only between two steps of the analysis of change

    @property
    def has_national_data(self) -> bool:
        """Return whether the tab of deaths holds more than its title and advice."""
        return any(sum(cell is not None for cell in row) > 1 for row in self.deaths.rows) or len(self.deaths.rows) > 3

    @classmethod
    def without_data(cls, options: Options, tables: Sequence[NamedTable] = ()) -> "Inputs":
        return cls(options, Range([], "deaths"), Range([], "exposures"), tables=tables)

    def with_options(self, options: Options) -> "Inputs":
        return replace(self, options=options)


def is_unisex(name: str) -> bool:
    return name.casefold() == UNISEX


def has_rows(source: Source | None) -> bool:
    return isinstance(source, LongList) or bool(source and source.rows)

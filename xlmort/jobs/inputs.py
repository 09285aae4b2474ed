"""All that a user can give to a job."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from xlmort.data.cells import Range
from xlmort.jobs.bases.rows import Bases
from xlmort.options import Options

UNISEX = "unisex"  # in the option tables


@dataclass(frozen=True)
class Inputs:
    options: Options
    deaths: Range
    exposures: Range
    annuitants: Range | None = None
    own_tables: Mapping[str, Range] = field(default_factory=dict)  # the tabs that the option `tables` names
    lives: Range | None = None
    reference: tuple[Range, ...] = ()  # another population's deaths and exposures, for the tab Scenarios
    bases: Bases | None = None


def is_unisex(name: str) -> bool:
    return name.casefold() == UNISEX

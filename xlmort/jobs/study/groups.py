"""A study's results for each group, and the rows of the bases that follow from them."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from xlmort.analysis.experience import ratios
from xlmort.analysis.experience.calibration import Calibration, credible_level
from xlmort.jobs.bases.rows import COLUMNS
from xlmort.jobs.named_tables import NamedTable
from xlmort.jobs.study import exposure
from xlmort.messages import InputError
from xlmort.options import Options
from xlmort.reading.cells import Cell, Rows
from xlmort.reading.lives.columns import NO_GROUP
from xlmort.reading.lives.exposure import Exposed
from xlmort.tables.experience import Experience
from xlmort.tables.limits import Sex
from xlmort.valuation.survival import BasisOptions, adjusted_table

_ITERATIONS = 8  # each iteration gains about two digits


@dataclass(frozen=True)
class GroupResult:
    """The actual and expected deaths of one group's lives on one table, and the percentage that follows."""

    name: str
    table: NamedTable
    ratio: ratios.Ratio
    credibility: float
    basis: BasisOptions  # on which the table expects the credible number of deaths


def groups_of(
    exposed: Exposed,
    sexes: Sequence[Sex],
    standard: NamedTable,
    typed: BasisOptions,
    whole_study: Calibration,
    options: Options,
) -> Iterator[GroupResult]:
    """Yield each group's result on a standard table. Its level is weighted towards `whole_study` by credibility.

    `typed` has any percentage and age rating that the user gave for the study. `whole_study` is the calibration of all
    the lives on this table.
    """
    for name, group_lives in exposed.groups.items():
        with suppress(InputError):  # no deaths are expected among its lives of these sexes
            experience = exposure.experience_of(group_lives, sexes[0] if len(sexes) == 1 else "total")

            def compare_on(basis: BasisOptions, experience: Experience = experience) -> ratios.Compared:
                table = adjusted_table(standard.table, basis)
                return ratios.compare(experience, table, exposure.years_left_out(options), trims=True)

            as_typed, basis = compare_on(typed), typed
            credibility, level = credible_level(as_typed, whole_study)
            # The credible level multiplies m, but a percentage multiplies q. So correct the percentage again and again,
            # until the table expects the credible number of deaths.
            for _ in range(_ITERATIONS):
                correction = level * as_typed.expected.sum() / compare_on(basis).expected.sum()
                basis = replace(basis, percentage=float(basis.percentage * correction))
            yield GroupResult(name, standard, ratios.ratios(as_typed)["total"][0], credibility, basis)


def ratio_rows(groups: Sequence[GroupResult]) -> Rows:
    rows: Rows = [["group", "table", "actual", "expected", "ratio", "95% low", "95% high", "credibility", "percentage"]]
    for group in groups:
        ratio = group.ratio
        numbers = [ratio.actual, ratio.expected, ratio.value, ratio.low, ratio.high]
        rows.append([group.name or NO_GROUP, group.table.name, *numbers, group.credibility, group.basis.percentage])
    return rows


def bases_rows(groups: Sequence[GroupResult]) -> Rows:
    """Return a row for each group, in the layout of the tab Bases."""
    rows: Rows = [list(COLUMNS)]
    for group in groups:
        cells: dict[str, Cell] = {
            "group": group.name or None,
            "sex": None if group.table.sex == "total" else group.table.sex,
            "table": group.table.source,
            "percentage": round(group.basis.percentage, 3),
            "age rating": group.basis.age_rating or None,
        }
        rows.append([cells.get(column) for column in COLUMNS])
    return rows

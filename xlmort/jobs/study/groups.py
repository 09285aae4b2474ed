"""A study's results for each group, and the rows of Bases that follow from them."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from xlmort.analysis.experience import ratios
from xlmort.analysis.experience.calibration import Calibration, credible_level
from xlmort.analysis.experience.exposure import Exposed
from xlmort.data.cells import Rows
from xlmort.data.cells.labels import Sex
from xlmort.data.experience import Experience
from xlmort.data.lives.records import NO_GROUP
from xlmort.jobs import tabulate
from xlmort.jobs.bases.rows import COLUMNS
from xlmort.jobs.named_tables import NamedTable
from xlmort.jobs.study import exposure as results
from xlmort.messages import InputError
from xlmort.models.options import FitOptions
from xlmort.options import Options
from xlmort.valuation.survival import BasisOptions, adjusted_table

_STEPS = 8  # each of which gains about two digits


@dataclass(frozen=True)
class Group:
    """The lives of one group on one table."""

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
    whole: Calibration,
    options: Options,
) -> Iterator[Group]:
    for name, own in exposed.groups.items():
        with suppress(InputError):  # no deaths are expected among its lives of these sexes
            experience = results.experience_of(own, sexes[0] if len(sexes) == 1 else "total")

            def compared(basis: BasisOptions, experience: Experience = experience) -> ratios.Compared:
                table = adjusted_table(standard.table, basis)
                return ratios.compare(experience, table, options.of(FitOptions).years_left_out, trims=True)

            found, basis = compared(typed), typed
            credibility, level = credible_level(found, whole)
            for _ in range(_STEPS):  # as the level is of m, and a percentage is of q
                gap = level * found.expected.sum() / compared(basis).expected.sum()
                basis = replace(basis, percentage=float(basis.percentage * gap))
            yield Group(name, standard, ratios.ratios(found)["total"][0], credibility, basis)


def ratio_rows(groups: Sequence[Group]) -> Rows:
    return tabulate.headed(
        ["group", "table", "actual", "expected", "ratio", "95% low", "95% high", "credibility", "percentage"],
        (
            [
                each.name or NO_GROUP,
                each.table.name,
                r.actual,
                r.expected,
                r.actual / r.expected,
                r.low,
                r.high,
                each.credibility,
                each.basis.percentage,
            ]
            for each, r in ((each, each.ratio) for each in groups)
        ),
    )


def bases_rows(groups: Sequence[Group]) -> Rows:
    return tabulate.headed(
        list(COLUMNS),
        (
            [
                each.name or None,
                None if each.table.sex == "total" else each.table.sex,
                each.table.source,
                None,
                None,
                round(each.basis.percentage, 3),
                each.basis.age_rating or None,
            ]
            for each in groups
        ),
    )

"""The distribution of a portfolio's value: under a model's simulations of future mortality.

The portfolio is not valued again for each simulation. Its value is split once into the parts that are in proportion to
each group's survivors at each future year. A simulation then changes each part by the ratio of simulated to central
survivors. "Value at risk" means those parts here, and not a percentile.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xlmort.analysis.distributions import Sample
from xlmort.analysis.projected_rates import Projection
from xlmort.analysis.simulation import Future, Measure, SimulationOptions, Simulator
from xlmort.analysis.stratified import stratified_sample
from xlmort.arrays import Floats, Ints
from xlmort.messages import Note
from xlmort.tables.rates import RateTable, m_from_q, q_from_m
from xlmort.valuation.books import batches, merged
from xlmort.valuation.columns import distinct_rows
from xlmort.valuation.contracts import Book, Lives
from xlmort.valuation.sensitivity import MOST_YEARS, at_whole_years, weights_of_chances
from xlmort.valuation.survival import BasisOptions, adjusted

_ROUGH_CELLS = 100


class Group(NamedTuple):
    """Lives who meet the same simulated rates. Their adjustments are rounded, which keeps the groups few."""

    table: int
    rated_age: int
    basis: BasisOptions


# For each group: the part of the value that is in proportion to its survivors after 0, 1, 2... years.
ValueAtRisk = dict[Group, Floats]


@dataclass(frozen=True, eq=False)
class Follower:
    """A table whose central rates move in the same proportion as a projection's."""

    place: int  # among the book's tables
    table: RateTable
    age_rating: int = 0  # by which its ages differ from the projection's
    share: float = 1.0  # of its rates that follow this projection, where it mixes the sexes


@dataclass(frozen=True, eq=False)
class _Path:
    """The cells that one cohort passes through."""

    ages: Ints  # the projection's
    years: Ints
    elapsed: Ints  # calendar years since the valuation; all 0 on the period basis
    basis: BasisOptions
    central: Floats  # the table's q
    at_risk: Floats  # the part of the value that is in proportion to the survivors at the end of each cell


def value_at_risk(book: Book) -> ValueAtRisk:
    """Return the parts of a book's value that move with each group's survivors."""
    at_risk: ValueAtRisk = defaultdict(lambda: np.zeros(MOST_YEARS + 1))
    for _, batch in batches(merged(book)[0]):
        for life, survival in enumerate(batch.survivals):
            groups, group_of_life = _groups(survival.lives.lives)
            # A weight is what this life's chance of being alive at one time is multiplied by in a contract's value.
            for times, weights in weights_of_chances(batch, life):
                values = weights * survival.alive(times) * batch.book.amounts[:, None, None]
                sums = at_whole_years(times, values, group_of_life, len(groups))
                for group, by_year in zip(groups, sums, strict=True):
                    at_risk[group] += by_year
    return dict(at_risk)


def _groups(lives: Lives) -> tuple[list[Group], Ints]:
    """Return the groups that some lives fall into, and each life's position among them."""
    rated_ages = lives.ages.astype(np.int64) + lives.age_rating
    examples, positions = distinct_rows(
        [lives.tables, rated_ages, lives.is_period, lives.percentage, lives.extra_improvement]
    )
    groups = []
    for life in examples.tolist():
        basis = BasisOptions(
            basis="period" if lives.is_period[life] else "cohort",
            percentage=max(round(float(lives.percentage[life]), 2), 0.01),
            extra_improvement=round(float(lives.extra_improvement[life]), 3),
        )
        groups.append(Group(int(lives.tables[life]), int(rated_ages[life]), basis))
    return groups, positions


def trend_changes(
    projection: Projection,
    followers: Sequence[Follower],
    at_risk: ValueAtRisk,
    year: int,
    options: SimulationOptions,
    simulator: Simulator | None = None,
) -> tuple[Sample, list[Note]]:
    """Return a sample of changes in the value. All the tables that follow the projection meet the same futures.

    These are the projection's own, over the whole run-off, unless a `simulator` is given.
    """
    paths = [path for follower in followers for path in _paths(projection, follower, at_risk, year)]
    if not paths:
        return Sample(np.zeros(options.simulations)), []
    # Paths share cells, so each is simulated once. Row 0 of `cells` has the ages, and row 1 the years.
    cells, places = np.unique(np.hstack([(path.ages, path.years) for path in paths]), axis=1, return_inverse=True)
    projected = m_from_q(projection.table.q[cells[0] - projection.table.ages[0], cells[1] - projection.years[0], None])
    places_by_path = np.split(places.ravel(), np.cumsum([len(path.ages) for path in paths])[:-1])

    def change_in_value(future: Future) -> Floats:
        """Return the change in the portfolio's value in each future, as one row by simulation."""
        ratios = m_from_q(future.q(*cells)) / np.maximum(projected, 1e-300)
        change = np.zeros(ratios.shape[1])
        for path, places_of_path in zip(paths, places_by_path, strict=True):
            central, elapsed = path.central[:, None], path.elapsed[:, None]
            simulated = 1 - adjusted(q_from_m(m_from_q(central) * ratios[places_of_path]), elapsed, path.basis)
            expected = 1 - adjusted(central, elapsed, path.basis)
            change += path.at_risk @ (np.cumprod(simulated / np.where(expected > 0, expected, 1), axis=0) - 1)
        return change[None]

    to_year = int(cells[1].max())
    if simulator:
        values, notes = simulator(projection, options, to_year, change_in_value)
        return Sample(values[0]), notes
    return stratified_sample(projection, options, to_year, change_in_value, _rough_measure(paths))


def _rough_measure(paths: Sequence[_Path]) -> Measure:
    """Return a measure that rises with the value: minus the sum of the log rates in some cells that it depends on.

    The cells are spread in proportion to their effect on the value.
    """
    # A cell's effect is its q times all the value that depends on surviving that cell.
    effects = np.concatenate([path.central * path.at_risk[::-1].cumsum()[::-1] for path in paths])
    ages, years = np.hstack([(path.ages, path.years) for path in paths])
    order = np.lexsort((ages, years))
    running_effect = np.abs(effects[order]).cumsum()
    chosen = order[np.searchsorted(running_effect, (np.arange(_ROUGH_CELLS) + 0.5) / _ROUGH_CELLS * running_effect[-1])]
    return lambda future: -np.log(future.q(ages[chosen], years[chosen]).clip(1e-300)).sum(axis=0, keepdims=True)


def _paths(projection: Projection, follower: Follower, at_risk: ValueAtRisk, year: int) -> list[_Path]:
    """Return the cells that each group on the follower's table passes through, from the valuation year on."""
    table, paths = follower.table, []
    years = projection.years if table.years is None else table.years
    for (place, age, basis), values in at_risk.items():
        if place != follower.place:
            continue
        # Element 0 is dropped: the survivors at the valuation do not depend on the rates.
        later_values = np.trim_zeros(values, "b")[1:]
        steps = np.arange(min(len(later_values), table.ages[-1] - age))
        elapsed = steps if basis.basis == "cohort" else 0 * steps
        is_projected = year + elapsed <= min(projection.years[-1], years[-1])
        steps, elapsed = steps[is_projected], elapsed[is_projected]
        if len(steps):
            central = table.q[age + steps - table.ages[0], 0 if table.years is None else year + elapsed - years[0]]
            # An age beyond the projection's follows the nearest one. Its last age is avoided, as a closed table has
            # q = 1 there.
            ages = np.clip(age + steps + follower.age_rating, projection.table.ages[0], projection.table.ages[-2])
            paths.append(_Path(ages, year + elapsed, elapsed, basis, central, follower.share * later_values[steps]))
    return paths

"""A portfolio's total value under the model's simulations, with and without the chance in individual lifetimes.

Each projection gives a sample of changes in the total. A follower is a table in use whose rates move in proportion to a
projection's. Options record which options a job has read (`value`, `of`, `record`), so that xlmort can warn of one that
had no effect. `peek` reads without recording.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import numpy as np

from xlmort.analysis import one_year
from xlmort.analysis.capital import Follower, trend_changes, value_at_risk
from xlmort.analysis.distributions import Sample, independent_sum, quantiles_of
from xlmort.analysis.lifetimes import chance_changes
from xlmort.analysis.projected_rates import Projection
from xlmort.analysis.simulation import FEWEST_BEYOND, SimulationOptions, Simulator
from xlmort.arrays import Floats
from xlmort.jobs import tabulate
from xlmort.jobs.portfolio.valuation import ValuedPortfolio
from xlmort.jobs.projection.one_year_view import one_year_options
from xlmort.jobs.solvency import LEVEL
from xlmort.messages import InputError, Note
from xlmort.reading.cells import Rows

LEVELS = (0.005, 0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975, LEVEL)
_HALVES = 40  # of the simulations, from which the standard error is found


@dataclass(frozen=True, eq=False)
class TotalDistribution:
    """The distribution of a portfolio's total."""

    percentiles: Floats  # at each of LEVELS
    standard_error: float | None  # of the last percentile, from the simulations; None if nothing was simulated

    @property
    def point(self) -> float:
        """Return the highest percentile, which is the one that capital is held against."""
        return float(self.percentiles[-1])


@dataclass(frozen=True, eq=False)
class Capital:
    """The distributions of a portfolio's total, for each source of risk."""

    spreads: dict[str, TotalDistribution]  # by what varies; none where the portfolio has no total
    notes: list[Note]

    def rows(self) -> Rows:
        columns = [(name, tabulate.cells(spread.percentiles)) for name, spread in self.spreads.items()]
        return tabulate.columns([("percentile", LEVELS), *columns])


def capital_of(portfolio: ValuedPortfolio, analyses: Collection[str] = ()) -> Capital:
    """Return the distributions of the total. The one-year view is added if `analyses` or the options ask for it."""
    options = portfolio.options.of(SimulationOptions)
    total = portfolio.total.without_notes()  # the capital is only ever shown beside the portfolio and its notes
    if total is None:
        return Capital({}, [])
    totals_by_lifetimes = total + chance_changes(
        portfolio.book, portfolio.policies.married, portfolio.annuitants.life_numbers
    )
    has_one_year = "one_year" in (*analyses, *portfolio.options.peek("analyses"))
    text = "Future mortality is simulated over the whole run-off, whereas Solvency II's 20% stress is a one-year view."
    notes = [Note("note", "capital", text if has_one_year else f"{text} For that view, set analyses=one_year.")]
    try:
        samples, trend_notes = _simulated_changes(portfolio, options)
    except InputError as error:
        notes.append(Note("warning", "capital", f"Future mortality is not simulated. {error}"))
        return Capital(
            {"individual lifetimes alone": TotalDistribution(quantiles_of(totals_by_lifetimes, LEVELS), None)}, notes
        )
    notes += trend_notes
    if (1 - LEVEL) * options.simulations < FEWEST_BEYOND:
        text = f"Too few simulations lie beyond the {LEVEL:.1%} point. Raise simulations."
        notes.append(Note("warning", "capital", text))

    def percentiles_of_trend(samples: Sequence[Sample]) -> Floats:
        # The projections' futures are taken to move together, so their percentiles are simply added.
        return np.asarray(total + sum(sample.percentiles(LEVELS) for sample in samples))

    def percentiles_with_lifetimes(samples: Sequence[Sample]) -> Floats:
        # Each sample's outcomes are in order, so their sum again has the projections moving together.
        trend_outcomes = np.sum([sample.outcomes() for sample in samples], axis=0)
        return quantiles_of(independent_sum([trend_outcomes, totals_by_lifetimes]), LEVELS)

    spreads = {
        "future mortality": _distribution(percentiles_of_trend, samples),
        "with individual lifetimes": _distribution(percentiles_with_lifetimes, samples),
    }
    if has_one_year:
        portfolio.options.record("analyses")
        try:
            samples, trend_notes = _simulated_changes(portfolio, one_year_options(portfolio.options), one_year.simulate)
            spreads["one-year view"] = _distribution(percentiles_of_trend, samples)
            notes += trend_notes
        except InputError as error:
            notes.append(Note("warning", "capital", f"The portfolio has no one-year view. {error}"))
    return Capital(spreads, list(dict.fromkeys(notes)))


def _distribution(percentiles_of: Callable[[Sequence[Sample]], Floats], samples: Sequence[Sample]) -> TotalDistribution:
    """Return the percentiles. The last one's standard error is its spread over random halves of the simulations."""
    top_percentiles = []
    for seed in range(_HALVES):
        halves = [sample.random_half(np.random.default_rng(seed)) for sample in samples]
        top_percentiles.append(percentiles_of(halves)[-1])
    return TotalDistribution(percentiles_of(samples), float(np.std(top_percentiles, ddof=1)))


def _simulated_changes(
    portfolio: ValuedPortfolio, options: SimulationOptions, simulator: Simulator | None = None
) -> tuple[list[Sample], list[Note]]:
    """Return the simulated changes in value that each projection gives."""
    followers, year = _followers(portfolio), int(portfolio.year)
    at_risk, samples, notes = value_at_risk(portfolio.book), [], []
    for projection, tables in followers:
        changes, simulation_notes = trend_changes(projection, tables, at_risk, year, options, simulator)
        samples.append(changes)
        notes += simulation_notes
    if len(followers) > 1:
        notes.append(Note("note", "capital", "The sexes' futures are taken to move together."))
    if any(table.calibration for table in portfolio.tables):
        notes.append(Note("note", "capital", "The error of the calibration is left out."))
    return samples, notes


def _followers(portfolio: ValuedPortfolio) -> list[tuple[Projection, list[Follower]]]:
    """Return each projection, with the tables in use that follow it."""
    by_rates: dict[bytes, tuple[Projection, list[Follower]]] = {}
    for place, named in enumerate(portfolio.tables):
        if not portfolio.book.contracts.use_table(place):
            continue
        # A unisex table is a mix of each sex's table, and follows each one's projection for its share.
        for source, share in named.mix or [(named, 1.0)]:
            if source.projection is None:
                raise InputError(f"The table {source.name} is your own, and has no model.")
            _, tables = by_rates.setdefault(source.projection.table.q.tobytes(), (source.projection, []))
            tables.append(Follower(place, named.table, source.age_rating, share))
    return list(by_rates.values())

"""A portfolio's total value under the model's simulations, with and without the chance in individual lifetimes."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from xlmort.analysis import one_year
from xlmort.analysis.capital import Follower, trend_changes, value_at_risk
from xlmort.analysis.lifetimes import chance_changes
from xlmort.analysis.projected_rates import Projection
from xlmort.analysis.simulation import FEWEST_BEYOND, SimulationOptions, Simulator, simulate
from xlmort.arrays import Floats
from xlmort.jobs import tabulate
from xlmort.jobs.portfolio.valuation import Portfolio
from xlmort.jobs.projection.one_year_view import one_year_options
from xlmort.jobs.solvency import LEVEL
from xlmort.messages import InputError, Note
from xlmort.reading.cells import Rows

LEVELS = (0.005, 0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975, LEVEL)


@dataclass(frozen=True, eq=False)
class Capital:
    totals: dict[str, Floats]  # the simulated totals, by what varies; none where the portfolio has no total
    notes: list[Note]

    def point(self, name: str) -> float:
        return float(np.quantile(self.totals[name], LEVEL))

    def rows(self) -> Rows:
        columns = [(name, tabulate.cells(np.quantile(each, LEVELS))) for name, each in self.totals.items()]
        return tabulate.columns([("percentile", LEVELS), *columns])


def capital_of(portfolio: Portfolio, analyses: Collection[str] = ()) -> Capital:
    """The one-year view is added if it is among `analyses`, or among those that the options ask for."""
    options = portfolio.options.of(SimulationOptions)
    total = portfolio.total.without_notes()  # the capital is only ever shown beside the portfolio and its notes
    if total is None:
        return Capital({}, [])
    chance = chance_changes(portfolio.book, portfolio.policies.married, options, portfolio.annuitants.people)
    has_one_year = "one_year" in (*analyses, *portfolio.options.peek("analyses"))
    text = "Future mortality is simulated over the whole run-off, whereas Solvency II's 20% stress is a one-year view."
    notes = [Note("note", "capital", text if has_one_year else f"{text} For that view, set analyses=one_year.")]
    if (1 - LEVEL) * options.simulations < FEWEST_BEYOND:
        text = f"Too few simulations lie beyond the {LEVEL:.1%} point. Raise simulations."
        notes.append(Note("warning", "capital", text))
    try:
        trend, said = _trend(portfolio, options, simulate)
    except InputError as error:
        notes.append(Note("warning", "capital", f"Future mortality is not simulated. {error}"))
        return Capital({"individual lifetimes alone": total + chance}, notes)
    totals = {
        "future mortality": total + trend,
        "with individual lifetimes": total + trend + chance,
    }
    if has_one_year:
        changes, of_one_year = _after_one_year(portfolio)
        totals |= {} if changes is None else {"one-year view": total + changes}
        said += of_one_year
    return Capital(totals, list(dict.fromkeys([*notes, *said])))


def _after_one_year(portfolio: Portfolio) -> tuple[Floats | None, list[Note]]:
    portfolio.options.record("analyses")
    try:
        return _trend(portfolio, one_year_options(portfolio.options), one_year.simulate)
    except InputError as error:
        return None, [Note("warning", "capital", f"The portfolio has no one-year view. {error}")]


def _trend(portfolio: Portfolio, options: SimulationOptions, simulator: Simulator) -> tuple[Floats, list[Note]]:
    """The simulated changes. Each projection's are ranked and then added, so the sexes' worst futures coincide."""
    followers = _followers(portfolio)
    at_risk, total, notes = value_at_risk(portfolio.book), np.zeros(options.simulations), []
    for projection, tables in followers:
        changes, said = trend_changes(projection, tables, at_risk, int(portfolio.year), options, simulator)
        total += np.sort(changes)
        notes += said
    if len(followers) > 1:
        notes.append(Note("note", "capital", "The sexes' futures are taken to move together."))
    if any(table.calibration for table in portfolio.tables):
        notes.append(Note("note", "capital", "The error of the calibration is left out."))
    return total, list(dict.fromkeys(notes))


def _followers(portfolio: Portfolio) -> list[tuple[Projection, list[Follower]]]:
    """Each projection, with the tables in use that follow it."""
    found: dict[bytes, tuple[Projection, list[Follower]]] = {}
    for place, named in enumerate(portfolio.tables):
        if not portfolio.book.contracts.use_table(place):
            continue
        for source, share in named.mix or [(named, 1.0)]:
            if source.projection is None:
                raise InputError(f"The table {source.name} is your own, and has no model.")
            _, tables = found.setdefault(source.projection.table.q.tobytes(), (source.projection, []))
            tables.append(Follower(place, named.table, source.age_rating, share))
    return list(found.values())

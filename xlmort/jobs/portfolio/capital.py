"""A portfolio's total value under the model's simulations, with and without the chance in individual lifetimes."""

from dataclasses import dataclass

import numpy as np

from xlmort.analysis.capital import chance_changes, trend_changes
from xlmort.analysis.simulation import SimulationOptions
from xlmort.arrays import Floats
from xlmort.data.cells import Rows
from xlmort.jobs import tabulate
from xlmort.jobs.portfolio.valuation import Portfolio
from xlmort.messages import InputError, Note
from xlmort.valuation.lives import Scenario
from xlmort.valuation.many_lives import value_lives

LEVEL = 0.995
LEVELS = (0.005, 0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975, LEVEL)
_FEWEST_BEYOND = 10  # simulations


@dataclass(frozen=True, eq=False)
class Capital:
    totals: dict[str, Floats]  # the simulated totals, by what varies
    notes: list[Note]

    def point(self, name: str) -> float:
        return float(np.quantile(self.totals[name], LEVEL))

    def rows(self) -> Rows:
        columns = [(name, tabulate.cells(np.quantile(each, LEVELS))) for name, each in self.totals.items()]
        return tabulate.columns([("percentile", LEVELS), *columns])


def capital_of(portfolio: Portfolio) -> Capital:
    options, terms = portfolio.options.of(SimulationOptions), portfolio.policies.all_terms
    tables, interest = [each.table for each in portfolio.tables], portfolio.options.peek("interest")
    people = portfolio.annuitants.people
    people = None if people is None else people[np.isfinite(portfolio.values)]
    chance = chance_changes(portfolio.valued, tables, terms, portfolio.year, interest, options, people)
    text = "The simulations cover the whole run-off. They are not a one-year view, as Solvency II's 20% stress is."
    notes = [Note("note", "capital", text)]
    if (1 - LEVEL) * options.simulations < _FEWEST_BEYOND:
        notes.append(
            Note("warning", "capital", f"Too few simulations lie beyond the {LEVEL:.1%} point. Raise simulations.")
        )
    try:
        trend = _trend(portfolio, options, notes)
    except InputError as error:
        notes.append(Note("warning", "capital", f"Future mortality is not simulated. {error}"))
        return Capital({"individual lifetimes alone": portfolio.total + chance}, notes)
    totals = {
        "future mortality": portfolio.total + trend,
        "with individual lifetimes": portfolio.total + trend + chance,
    }
    return Capital(totals, notes)


def _trend(portfolio: Portfolio, options: SimulationOptions, notes: list[Note]) -> Floats:
    """The simulated changes from the trend.

    Each table's are ranked and then added, so the sexes' best and worst futures coincide.
    """
    total, terms = np.zeros(options.simulations), portfolio.policies.all_terms
    if own := next(
        (each for n, each in enumerate(portfolio.tables) if not each.projection and portfolio.valued.are_on(n)), None
    ):
        raise InputError(f"The table {own.name} {'is a mix' if own.report else 'is your own'}, and has no model.")
    tables, scenario = [each.table for each in portfolio.tables], Scenario(terms, portfolio.options.peek("interest"))
    every = value_lives(portfolio.valued, tables, [scenario], portfolio.year, with_stakes=True).stakes
    for n, each in enumerate(portfolio.tables):
        if each.projection and (stakes := {key[1:]: values for key, values in every.items() if key[0] == n}):
            year = int(portfolio.year)
            changes, said = trend_changes(each.projection, each.table, stakes, terms, year, options, each.age_rating)
            total += np.sort(changes)
            notes += [note for note in said if note not in notes]
    caveats = ["The sexes' futures are taken to move together."] if len({key[0] for key in every}) > 1 else []
    if any(each.calibration for each in portfolio.tables):
        caveats.append("The error of the calibration is left out.")
    notes += [Note("note", "capital", text) for text in caveats]
    return total

"""The one-year view of life expectancies and annuities, beside the run-off and the stress."""

from collections.abc import Sequence
from dataclasses import replace

from xlmort.analysis import intervals, one_year
from xlmort.analysis.projected_rates import Projection
from xlmort.analysis.simulation import SimulationOptions
from xlmort.jobs import solvency, tabulate
from xlmort.jobs.projection import pipeline
from xlmort.jobs.projection.simulated import by_age_and_measure
from xlmort.jobs.result_table import ResultTable
from xlmort.jobs.valuing import notes_on_terms, terms_on
from xlmort.options import Options
from xlmort.valuation.products import annuity_value
from xlmort.valuation.survival import follow
from xlmort.valuation.terms import AnnuityOptions


def after_one_year(projection: Projection, ages: Sequence[int], options: Options) -> ResultTable:
    """Return the values after one more year of data, beside the run-off's 99.5% point and the stress."""
    year, interest = pipeline.valuation_year(projection, options), options.interest
    terms = terms_on(options, AnnuityOptions, projection.table)
    run_off = intervals.values(projection, ages, year, interest, terms, _run_off_options(projection, options))

    drawing = one_year_options(options)
    bands = intervals.values(
        projection, ages, year, interest, terms, drawing, one_year.simulate, one_year.FEWEST_BEYOND
    )
    table = by_age_and_measure(bands, ages)

    beside = tabulate.columns(
        [
            (f"run-off {solvency.LEVEL:.1%}", tabulate.cells(run_off.percentiles[solvency.LEVEL])),
            (f"{solvency.STRESS:.0%} stress", _stressed(projection, ages, year, interest, terms)),
        ]
    )
    rows = [[*row, *comparisons] for row, comparisons in zip(table.rows, beside, strict=True)]
    run_off_notes = [replace(note, text=f"The run-off: {note.text}") for note in run_off.notes]
    return ResultTable(rows, [*table.notes, *run_off_notes, *notes_on_terms(terms, [options.interest])])


def one_year_options(options: Options) -> SimulationOptions:
    """Return the options of the one-year view. It has fewer simulations by default, as each is a fit."""
    chosen = options.of(SimulationOptions, unused=["bootstrap", "refits", "algorithm"])
    chosen = replace(chosen, bootstrap="none", algorithm="path")
    usual = SimulationOptions()
    if chosen.simulations == usual.simulations and "simulations" not in options.typed:
        chosen = replace(chosen, simulations=one_year.SIMULATIONS)
    if chosen.percentiles == usual.percentiles and "percentiles" not in options.typed:
        chosen = replace(chosen, percentiles=(0.005, 0.5, solvency.LEVEL))
    return chosen


def _run_off_options(projection: Projection, options: Options) -> SimulationOptions:
    """Return the options of the run-off, which needs no refits and so has at least the usual simulations."""
    chosen = pipeline.simulation_options(options, projection.fit.model)
    simulations = max(chosen.simulations, SimulationOptions.simulations)
    return replace(chosen, simulations=simulations, percentiles=(solvency.LEVEL,))


def _stressed(
    projection: Projection, ages: Sequence[int], year: float, interest: float | None, terms: AnnuityOptions
) -> list[float]:
    """Return each age's life expectancy and annuity, with every rate lowered by the stress."""
    stressed_terms = replace(terms, percentage=terms.percentage * (1 - solvency.STRESS))
    values = []
    for age in ages:
        life = follow(projection.table, age, year, stressed_terms)
        values += [life.expectancy, annuity_value(projection.table, age, year, interest, stressed_terms)]
    return values

"""Tables of simulated values.

The jump-off is the last year with weight in the fit, and `fit.jump_off` is its position among the years. Options record
which options a job has read (`value`, `of`, `record`), so that xlmort can warn of one that had no effect. `peek` and
`peek_at` read without recording.
"""

from collections.abc import Sequence

import numpy as np

from xlmort.analysis import cohorts, intervals
from xlmort.analysis.projected_rates import Projection
from xlmort.analysis.simulation import Bands, SimulationOptions, futures
from xlmort.arrays import Floats, Ints
from xlmort.jobs import tabulate
from xlmort.jobs.projection import pipeline
from xlmort.jobs.result_table import ResultTable
from xlmort.jobs.valuing import notes_on_terms, terms_on, valuation_age
from xlmort.options import Options, value_kinds
from xlmort.reading.cells import Cell
from xlmort.valuation.survival import BasisOptions
from xlmort.valuation.terms import AnnuityOptions

_PATHS = 40


def values(projection: Projection, ages: Sequence[int], options: Options) -> ResultTable:
    """Return a table of intervals for each age's life expectancy and annuity."""
    year = pipeline.valuation_year(projection, options)
    terms = terms_on(options, AnnuityOptions, projection.table)
    drawing = pipeline.simulation_options(options, projection.fit.model)
    bands = intervals.values(projection, ages, year, options.interest, terms, drawing)
    table = by_age_and_measure(bands, ages)
    return ResultTable(table.rows, [*table.notes, *notes_on_terms(terms, [options.interest])])


def by_age_and_measure(bands: Bands, ages: Sequence[int]) -> ResultTable:
    """Return the intervals as a table, with a row for each age's life expectancy and one for its annuity."""
    age_column: list[Cell] = [age for age in ages for _ in intervals.MEASURES]
    return _banded(bands, ("age", age_column), ("measure", [*intervals.MEASURES] * len(ages)))


def survival(projection: Projection, ages: Sequence[int], options: Options) -> ResultTable:
    """Return a table of intervals for the share of each age who survive each further year."""
    year = pipeline.valuation_year(projection, options)
    basis = terms_on(options, BasisOptions, projection.table)
    drawing = pipeline.simulation_options(options, projection.fit.model)
    bands_by_age = [intervals.survival(projection, age, year, basis, drawing) for age in ages]
    tables = []
    for age, bands in zip(ages, bands_by_age, strict=True):
        elapsed = np.arange(len(bands.central))
        tables.append(
            _banded(bands, ("age", tabulate.cells(age + elapsed)), ("year", tabulate.cells(int(year) + elapsed))).rows
        )
    # One header, from the first table, and then every table's rows without its own header.
    return ResultTable(
        [tables[0][0], *(row for rows in tables for row in rows[1:])], [*bands_by_age[0].notes, *notes_on_terms(basis)]
    )


def rates(projection: Projection, ages: Sequence[int], options: Options) -> ResultTable:
    """Return a table of intervals for q at each age in each year from the jump-off."""
    years, bands = intervals.rates(projection, ages, pipeline.simulation_options(options, projection.fit.model))
    labels = (("age", np.repeat(ages, len(years))), ("year", np.tile(years, len(ages))))
    return _banded(bands, *((name, tabulate.cells(column)) for name, column in labels))


def paths(projection: Projection, age: int, options: Options) -> tuple[Ints, Floats]:
    """Return the years of a fan of rates, and the first scenarios' q at one age, by (year, scenario)."""
    years = projection.years[projection.fit.jump_off : len(projection.fit.experience.years) + intervals.YEARS_AHEAD]
    columns: list[Floats] = []
    for _, draw in futures(projection, options.peek_at(SimulationOptions), int(years[-1]), failures=[]):
        columns += list(draw().q(np.full(len(years), age), years).T)
        if len(columns) >= _PATHS:
            break
    return years, np.column_stack(columns[:_PATHS])


FANS = {"survival": survival, "q": rates}


def by_cohort(projection: Projection, options: Options) -> tuple[ResultTable, ResultTable]:
    """Return two tables of life expectancy by year of birth: with every kind of error, and with the fit's alone."""
    age = valuation_age(projection.model_ages, options.overridden(age_rating=0))
    expectancies = cohorts.expectancies(projection, age, options.of(SimulationOptions))
    labels: list[tuple[str, list[Cell]]] = [
        ("cohort", tabulate.cells(expectancies.born)),
        ("age", [age] * len(expectancies.born)),
    ]
    seen = ("ages observed", tabulate.cells(expectancies.ages_observed))
    return _banded(expectancies.whole, *labels, seen), _banded(expectancies.of_fit, *labels)


def _banded(bands: Bands, *labels: tuple[str, list[Cell]]) -> ResultTable:
    """Return a table of the label columns, then the central value, the standard deviation and the percentiles."""
    numbers = {"central": bands.central, "sd": bands.sd}
    numbers |= {value_kinds.PERCENTILES.text([level]): column for level, column in bands.percentiles.items()}
    return ResultTable(
        tabulate.columns([*labels, *((name, tabulate.cells(column)) for name, column in numbers.items())]), bands.notes
    )

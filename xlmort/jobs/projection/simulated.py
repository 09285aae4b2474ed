"""Tables of simulated values."""

from collections.abc import Sequence

import numpy as np

from xlmort.analysis import cohorts, intervals
from xlmort.analysis.projected_rates import Projection
from xlmort.analysis.simulation import Bands, SimulationOptions
from xlmort.jobs import tabulate
from xlmort.jobs.projection import pipeline
from xlmort.jobs.result_table import ResultTable
from xlmort.jobs.valuing import notes_on_terms, terms_on, valuation_age
from xlmort.options import Options, value_kinds
from xlmort.reading.cells import Cell
from xlmort.valuation.survival import BasisOptions
from xlmort.valuation.terms import AnnuityOptions


def values(projection: Projection, ages: Sequence[int], options: Options) -> ResultTable:
    year = pipeline.valuation_year(projection, options)
    terms = terms_on(options, AnnuityOptions, projection.table)
    drawing = pipeline.simulation_options(options, projection.fit.model)
    bands = intervals.values(projection, ages, year, options.interest, terms, drawing)
    found = by_age_and_measure(bands, ages)
    return ResultTable(found.rows, [*found.notes, *notes_on_terms(terms, [options.interest])])


def by_age_and_measure(bands: Bands, ages: Sequence[int]) -> ResultTable:
    each_age: list[Cell] = [age for age in ages for _ in intervals.MEASURES]
    return _banded(bands, ("age", each_age), ("measure", [*intervals.MEASURES] * len(ages)))


def survival(projection: Projection, ages: Sequence[int], options: Options) -> ResultTable:
    year = pipeline.valuation_year(projection, options)
    basis = terms_on(options, BasisOptions, projection.table)
    drawing = pipeline.simulation_options(options, projection.fit.model)
    found = [intervals.survival(projection, age, year, basis, drawing) for age in ages]
    tables = []
    for age, bands in zip(ages, found, strict=True):
        elapsed = np.arange(len(bands.central))
        tables.append(
            _banded(bands, ("age", tabulate.cells(age + elapsed)), ("year", tabulate.cells(int(year) + elapsed))).rows
        )
    return ResultTable(
        [tables[0][0], *(row for rows in tables for row in rows[1:])], [*found[0].notes, *notes_on_terms(basis)]
    )


def rates(projection: Projection, ages: Sequence[int], options: Options) -> ResultTable:
    years, bands = intervals.rates(projection, ages, pipeline.simulation_options(options, projection.fit.model))
    labels = (("age", np.repeat(ages, len(years))), ("year", np.tile(years, len(ages))))
    return _banded(bands, *((name, tabulate.cells(each)) for name, each in labels))


FANS = {"survival": survival, "q": rates}


def by_cohort(projection: Projection, options: Options) -> tuple[ResultTable, ResultTable]:
    """Life expectancies by year of birth: with every kind of error, and with that of the fit alone."""
    age = valuation_age(projection.model_ages, options.overridden(age_rating=0))
    found = cohorts.expectancies(projection, age, options.of(SimulationOptions))
    labels: list[tuple[str, list[Cell]]] = [("cohort", tabulate.cells(found.born)), ("age", [age] * len(found.born))]
    seen = ("ages observed", tabulate.cells(found.ages_observed))
    return _banded(found.whole, *labels, seen), _banded(found.of_fit, *labels)


def _banded(bands: Bands, *labels: tuple[str, list[Cell]]) -> ResultTable:
    numbers = {"central": bands.central, "sd": bands.sd}
    numbers |= {value_kinds.PERCENTILES.text([level]): each for level, each in bands.percentiles.items()}
    return ResultTable(
        tabulate.columns([*labels, *((name, tabulate.cells(each)) for name, each in numbers.items())]), bands.notes
    )

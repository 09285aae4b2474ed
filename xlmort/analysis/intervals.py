"""Prediction intervals for life expectancies, annuities, survival and rates.

A simulator draws futures of the projection in batches, and passes each batch (a `Future`) to a measure. A measure is a
function that returns the results wanted, by (result, simulation). `bands` then reduces the simulations to each result's
standard deviation and percentiles.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from xlmort.analysis.projected_rates import Projection
from xlmort.analysis.simulation import (
    FEWEST_BEYOND,
    Bands,
    Future,
    Measure,
    SimulationOptions,
    Simulator,
    bands,
    simulate,
)
from xlmort.arrays import Floats, Ints
from xlmort.messages import InputError, spans
from xlmort.valuation.books import measure_each
from xlmort.valuation.products import Cases, annuities
from xlmort.valuation.sensitivity import weights_of_survivors
from xlmort.valuation.survival import BasisOptions, Life, adjusted, follow
from xlmort.valuation.terms import AnnuityOptions

MEASURES = ("expectation", "annuity")
YEARS_AHEAD = 50  # in a fan of rates
# Simulated rates above the model's ages come from the closure, which extends each simulated future to the oldest ages.
# Each request for rates repeats that work, so one request serves this many lives.
_LIVES_AT_ONCE = 16


def values(
    projection: Projection,
    ages: Sequence[int],
    year: float,
    interest: float | None,
    terms: AnnuityOptions,
    options: SimulationOptions,
    simulator: Simulator = simulate,
    fewest_beyond: int = FEWEST_BEYOND,
) -> Bands:
    """Return the intervals of each age's life expectancy and annuity. Both are weighted sums of the survivors.

    The results are in pairs: the first age's life expectancy, its annuity, the second age's life expectancy, and so on.
    There is a warning if fewer than `fewest_beyond` simulations lie beyond the outermost percentile.
    """
    expectancies = [follow(projection.table, age, year, terms).expectancy for age in ages]
    book = annuities(Cases.of(projection.table, ages, year, interest), terms)
    central = np.column_stack([expectancies, measure_each(book)]).ravel()
    of_annuities = weights_of_survivors(book)  # by (age, whole years from the valuation)

    def weights(position: int, years: int) -> Floats:
        """Return one life's weights on its survivors, by (life expectancy or annuity, years from the valuation)."""
        of_expectancy = np.convolve(np.ones(years), [0.5, 0.5])  # the trapezium rule: 0.5, 1, ..., 1, 0.5
        return np.array([of_expectancy, of_annuities[position, : years + 1]])

    last_year, measure = _measure_of_survivors(projection, ages, year, terms, weights)
    simulated, notes = simulator(projection, options, last_year, measure)
    return bands(central, simulated, notes, options, fewest_beyond)


def survival(projection: Projection, age: int, year: float, basis: BasisOptions, options: SimulationOptions) -> Bands:
    """Return intervals for the share of lives aged `age` in `year` who are alive after 0, 1, 2... years."""
    central = follow(projection.table, age, year, basis).survivors
    # The weights are an identity matrix, so each result is the survivors after one number of years.
    last, measure = _measure_of_survivors(
        projection, [age], year, basis, lambda _, years: np.eye(len(central), years + 1)
    )
    return bands(central, *simulate(projection, options, last, measure), options)


def rates(projection: Projection, ages: Sequence[int], options: SimulationOptions) -> tuple[Ints, Bands]:
    """Return the years from the jump-off, and intervals for unadjusted q at each age in each of them.

    The results run through all the years at the first age, then all the years at the second age, and so on.
    """
    table, fit = projection.table, projection.fit
    if outside := [age for age in ages if age not in table.ages]:
        raise InputError(f"age: {outside[0]} is outside the projected table's ages, {spans(table.ages)}.")
    # `jump_off` is a position among the years, not a calendar year: that of the last year with weight in the fit.
    years = projection.years[fit.jump_off : len(fit.experience.years) + YEARS_AHEAD]
    cell_ages, cell_years = np.repeat(ages, len(years)), np.tile(years, len(ages))
    simulated = simulate(projection, options, int(years[-1]), lambda future: future.q(cell_ages, cell_years))
    return years, bands(table.q[cell_ages - table.ages[0], cell_years - projection.years[0]], *simulated, options)


def survivors(q: Floats) -> Floats:
    """Return the share who survive 0, 1, 2... years, by (year, simulation), from q by (year, simulation)."""
    return np.vstack([np.ones(q.shape[1]), np.cumprod(1 - q, axis=0)])


def _measure_of_survivors(
    projection: Projection, ages: Sequence[int], year: float, basis: BasisOptions, weights: Callable[[int, int], Floats]
) -> tuple[int, Measure]:
    """Return the last calendar year that the lives reach, and a measure that gives weighted sums of their survivors.

    `weights` takes a life's position among the ages and the number of years that the life can live. It returns that
    life's weights by (result, 0 to that many years). The measure lists the results one life after another.
    """
    # Unadjusted, since an adjustment can end the central life sooner than a simulated one.
    unadjusted = replace(basis, percentage=1.0, extra_improvement=0.0)
    lives = [follow(projection.table, age, year, unadjusted) for age in ages]
    weights_by_life = [weights(position, len(life.q)) for position, life in enumerate(lives)]

    def measure(future: Future) -> Floats:
        results: list[Floats] = []
        for start in range(0, len(lives), _LIVES_AT_ONCE):
            batch = slice(start, start + _LIVES_AT_ONCE)
            # `life.ages` are the life's true ages, so the age rating is added to give the ages in the table.
            cell_ages, cell_years = np.hstack([(life.ages + basis.age_rating, _years(life)) for life in lives[batch]])
            rates = future.q(cell_ages, cell_years)
            if year % 1:  # each year of age spans two calendar years
                rates = rates + year % 1 * (future.q(cell_ages, cell_years + 1) - future.q(cell_ages, cell_years))
            q_by_life = np.split(rates, np.cumsum([len(life.q) for life in lives[batch]]))
            for life, life_weights, q in zip(lives[batch], weights_by_life[batch], q_by_life, strict=False):
                results.append(life_weights @ survivors(adjusted(q, (_years(life) - int(year))[:, None], basis)))
        return np.vstack(results)

    last = max(int(_years(life)[-1]) for life in lives) + bool(year % 1)
    return last, measure


def _years(life: Life) -> Ints:
    """Return the calendar year of each of the life's rates. A life on a projected table always has them."""
    assert life.years is not None
    return life.years

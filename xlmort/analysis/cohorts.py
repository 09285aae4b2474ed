"""Mortality by year of birth, after Alai and Sherris (2012), sections 2, 6 and 7."""

from dataclasses import dataclass, replace

import numpy as np

from xlmort.analysis import steering
from xlmort.analysis.projected_rates import Projection
from xlmort.analysis.simulation import Bands, Future, SimulationOptions, bands, simulate
from xlmort.arrays import Floats, Ints
from xlmort.messages import InputError, Note, spans
from xlmort.models.interface import Fit
from xlmort.models.weights import axis_positions
from xlmort.tables.rates import m_from_q, q_from_m

_COHORTS_AT_ONCE = 16


def triangle(projection: Projection) -> Floats:
    """Return m by (cohort, age) at the model's ages: observed, or else projected. NaN before the data begin."""
    experience, ages = projection.fit.experience, projection.model_ages
    observed = _observed(projection)[: len(ages)]
    completed = np.where(np.isfinite(observed), observed, projection.rates)
    year = experience.cohorts[:, None] + ages - projection.years[0]
    inside = (year >= 0) & (year < len(projection.years))
    return np.where(inside, completed[ages - ages[0], np.where(inside, year, 0)], np.nan)


def implied_effect(fit: Fit) -> Floats:
    """Return the cohort effect that a fit implies: each cohort's mean of the fitted log rates less their ages' means.

    For `lc`, that is the mean of b(x) k(t) along the cohort.
    """
    known = np.isfinite(fit.rates)
    logs = np.log(np.where(known, fit.rates, 1))
    centred = logs - logs.sum(axis=1, keepdims=True) / np.maximum(known.sum(axis=1, keepdims=True), 1)
    cohort, cohorts = axis_positions(*logs.shape)["cohort"][fit.weights], len(fit.experience.cohorts)
    cells = np.bincount(cohort, minlength=cohorts)
    return np.asarray(np.bincount(cohort, centred[fit.weights], cohorts) / np.where(cells, cells, np.nan))


@dataclass(frozen=True, eq=False)
class Expectancies:
    """The life expectancies of the cohorts that reached an age within the data, or will."""

    born: Ints  # each cohort's year of birth
    ages_observed: Ints  # how many of each cohort's rates are observed
    whole: Bands  # on observed rates where there are any, with every kind of error
    of_fit: Bands  # on the model's rates throughout, as they vary between the bootstrap's refits


def expectancies(projection: Projection, age: int, options: SimulationOptions) -> Expectancies:
    """Return each cohort's life expectancy at `age`, with intervals. Observed rates are used where there are any."""
    fit, table = projection.fit, projection.table
    if not table.ages[0] <= age <= projection.last_model_age:
        raise InputError(f"valuation_age={age} is outside the model's ages, {spans(projection.model_ages)}.")
    if (table.q[-1] < 1).any():
        raise InputError("Life expectancies need a closed table. Choose a closure other than none.")
    ages, experience = table.ages[table.ages >= age], fit.experience
    cohorts = np.arange(experience.years[0] - age, experience.cohorts[-1] + 1)
    if cohorts[-1] + ages[-1] > projection.years[-1]:
        raise InputError(f"The last cohort outlives the projection. Use to_year={cohorts[-1] + ages[-1]}.")
    cell_ages, cell_years = np.broadcast_arrays(ages[:, None], cohorts + ages[:, None])  # by (age, cohort)
    cells = (cell_ages - table.ages[0], cell_years - projection.years[0])
    observed = q_from_m(_observed(projection)[cells])
    central = np.where(np.isfinite(observed), observed, table.q[cells])
    # Deaths are overdispersed Poisson on the age's mean exposure, in lots the size of the dispersion.
    usable = experience.usable[projection.model_rows]
    exposed = np.where(usable, experience.exposures[projection.model_rows], 0)
    lots = np.zeros(len(table.ages))
    lots[: len(exposed)] = exposed.sum(axis=1) / np.maximum(usable.sum(axis=1), 1) / max(fit.dispersion, 1e-6)
    # `lots` is by age. Where it is 0, as at the closure's ages and the last age, no deaths are drawn.
    lots[-1] = 0

    def measure(future: Future) -> Floats:
        """Return life expectancies by (result, simulation): the cohorts' for `whole`, then theirs for `of_fit`."""
        by_batch = []
        for start in range(0, len(cohorts), _COHORTS_AT_ONCE):
            batch = np.s_[:, start : start + _COHORTS_AT_ONCE]
            unseen = np.isnan(observed[batch])
            drawn, size = future.q(cell_ages[batch][unseen], cell_years[batch][unseen]), lots[cells[0][batch][unseen]]
            noisy = size > 0
            deaths = future.random.poisson(m_from_q(drawn[noisy]) * size[noisy, None])
            drawn[noisy] = q_from_m(deaths / size[noisy, None])
            q = np.repeat(observed[batch][..., None], drawn.shape[1], axis=2)
            q[unseen] = drawn
            by_batch.append(steering.expectancies(q))
        refit = steering.expectancies(future.table.q[cell_ages - future.table.ages[0], cells[1]])
        return np.vstack([*by_batch, np.repeat(refit[:, None], by_batch[0].shape[1], axis=1)])

    # Without a bootstrap, the fit would not vary and `of_fit` would have no interval.
    if options.bootstrap == "none" and options.parameter_error:
        options = replace(options, bootstrap="normal")
    values, notes = simulate(projection, options, int(cell_years.max()), measure)
    text = f"Deaths that are yet to come are drawn on each age's mean exposure, with dispersion {fit.dispersion:.2f}."
    with_all_errors, of_fit = np.split(values, 2)
    return Expectancies(
        cohorts,
        np.isfinite(observed).sum(axis=0),
        bands(steering.expectancies(central), with_all_errors, [*notes, Note("note", "simulation", text)], options),
        bands(steering.expectancies(table.q[cells]), of_fit, [], options),
    )


def _observed(projection: Projection) -> Floats:
    """Return crude m in the shape of the table, with NaN outside the data and at the ages that the closure gives."""
    experience, crude = projection.fit.experience, np.full(projection.table.q.shape, np.nan)
    rates = experience.rates[projection.model_rows]
    crude[: len(rates), : rates.shape[1]] = rates
    crude[projection.table.q == 1] = np.nan
    return crude

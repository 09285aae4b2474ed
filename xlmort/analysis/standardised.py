"""The standardised death rate: the deaths in a year among 100,000 people with the ages of a standard population.

rate(t) = 100,000 x the sum over ages of weight(x) m(x, t), with weights that sum to 1

The weights are those of the European Standard Population of 2013 (Eurostat), spread evenly within each band of ages.
"""

from dataclasses import dataclass, replace

import numpy as np

from xlmort.analysis.backtest import LEVEL, MOST_SIMULATIONS
from xlmort.analysis.projected_rates import Projection
from xlmort.analysis.simulation import Future, SimulationOptions, simulate
from xlmort.arrays import Floats, Ints
from xlmort.tables.experience import Experience
from xlmort.tables.rates import m_from_q

# In each band of five years, from ages 0-4 to ages 95 and over
_STANDARD_POPULATION = (
    *(5000, 5500, 5500, 5500, 6000, 6000, 6500, 7000, 7000, 7000),
    *(7000, 6500, 6000, 5500, 5000, 4000, 2500, 1500, 800, 200),
)
_USUAL_AGES = np.arange(50, 90)


@dataclass(frozen=True, eq=False)
class ProjectedRate:
    """The standardised death rate in each year, with its interval."""

    years: Ints
    central: Floats
    low: Floats
    high: Floats


def ages_to_standardise(projection: Projection) -> Ints:
    """Return those of the model's ages that are from 50 to 89, or else all of them."""
    ages = np.intersect1d(projection.model_ages, _USUAL_AGES)
    return ages if len(ages) else projection.model_ages


def standardised(m: Floats, ages: Ints) -> Floats:
    """Return the standardised rates. Age is the first axis of `m`."""
    weights = np.take(_STANDARD_POPULATION, ages // 5, mode="clip")
    return np.asarray(100_000 * np.tensordot(weights / weights.sum(), m, axes=1))


def observed_rate(experience: Experience, ages: Ints, years: Ints) -> Floats:
    """Return the rate in each of those years. It is NaN where an age has no data."""
    return standardised(experience.rates[np.ix_(ages - experience.ages[0], years - experience.years[0])], ages)


def projected_rate(
    projection: Projection, ages: Ints, years: Ints, options: SimulationOptions, exposures: Floats | None = None
) -> ProjectedRate:
    """Return the projected rate. Given `exposures` by (age, year), its interval includes the chance in the deaths."""
    cell_ages, cell_years = (grid.ravel() for grid in np.meshgrid(ages, years, indexing="ij"))

    def measure(future: Future) -> Floats:
        m = m_from_q(future.q(cell_ages, cell_years)).reshape(len(ages), len(years), -1)
        if exposures is not None:
            m = future.random.poisson(m * exposures[..., None]) / exposures[..., None]
        return standardised(m, ages)

    quick = replace(options, simulations=min(options.simulations, MOST_SIMULATIONS), bootstrap="none")
    simulated, _ = simulate(projection, quick, int(years[-1]), measure)
    low, high = np.quantile(simulated, [(1 - LEVEL) / 2, (1 + LEVEL) / 2], axis=1)
    table = projection.table
    central = m_from_q(table.q[np.ix_(ages - table.ages[0], years - projection.years[0])])
    return ProjectedRate(years, standardised(central, ages), low, high)

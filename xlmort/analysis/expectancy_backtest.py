"""What a projection from an earlier year would have said of the years lived in retirement, beside what happened."""

from dataclasses import dataclass, replace

import numpy as np

from xlmort import models
from xlmort.analysis.backtest import LEVEL, MOST_SIMULATIONS
from xlmort.analysis.projected_rates import ProjectionOptions
from xlmort.analysis.projection import project
from xlmort.analysis.simulation import Future, SimulationOptions, simulate
from xlmort.arrays import Floats, Ints
from xlmort.models.options import FitOptions
from xlmort.tables.experience import Experience
from xlmort.tables.rates import m_from_q


@dataclass(frozen=True, eq=False)
class ExpectancyBacktest:
    """Projected and observed years lived, by year. The interval includes the chance in the deaths."""

    years: Ints
    projected: Floats
    low: Floats
    high: Floats
    observed: Floats


def years_lived(m: Floats) -> Floats:
    """Return the expected whole years lived from the first age, which is an annuity in arrears at no interest.

    Age is the first axis of `m`.
    """
    return np.asarray(np.exp(-np.cumsum(m, axis=0)).sum(axis=0))


def expectancy_backtest(
    experience: Experience,
    model: str,
    origin: int,
    ages: Ints,
    years: Ints,
    fitting: FitOptions,
    projecting: ProjectionOptions,
    simulating: SimulationOptions,
) -> ExpectancyBacktest:
    """Return a projection from the data up to `origin`, beside the later `years` at the consecutive `ages`."""
    fit = models.fit(experience.part(last_year=origin), model, fitting)
    projection = project(fit, replace(projecting, to_year=int(years[-1])))
    cells = np.ix_(ages - experience.ages[0], years - experience.years[0])
    exposures = np.where(experience.usable, experience.exposures, 1)[cells][..., None]
    cell_ages, cell_years = (grid.ravel() for grid in np.meshgrid(ages, years, indexing="ij"))

    def measure(future: Future) -> Floats:
        m = m_from_q(future.q(cell_ages, cell_years)).reshape(len(ages), len(years), -1)
        return years_lived(future.random.poisson(m * exposures) / exposures)

    capped = replace(
        simulating, simulations=min(simulating.simulations, MOST_SIMULATIONS), seed=simulating.seed + origin
    )
    simulated, _ = simulate(projection, capped, int(years[-1]), measure)
    low, high = np.quantile(simulated, [(1 - LEVEL) / 2, (1 + LEVEL) / 2], axis=1)
    central = m_from_q(projection.table.q[np.ix_(ages - projection.table.ages[0], cells[1].ravel())])
    return ExpectancyBacktest(years, years_lived(central), low, high, years_lived(experience.rates[cells]))

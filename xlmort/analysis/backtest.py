"""Back tests: projections from earlier years, set against what then happened.

An origin is the last year of data that a projection was allowed to see.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from xlmort import models
from xlmort.analysis.intervals import survivors
from xlmort.analysis.projected_rates import Projection, ProjectionOptions
from xlmort.analysis.projection import project
from xlmort.analysis.simulation import Future, SimulationOptions, simulate
from xlmort.arrays import Floats, Mask
from xlmort.messages import InputError, counted, spans
from xlmort.models.options import FitOptions
from xlmort.models.weights import chosen_weights
from xlmort.numerics.threads import one_thread
from xlmort.progress import counting
from xlmort.tables.experience import Experience
from xlmort.tables.rates import log_of, m_from_q, q_from_m
from xlmort.workers import is_a_worker

LEVEL = 0.95
_WORKERS = 2
LEAST_YEARS = 10  # to fit to
MOST_SIMULATIONS = 1000  # at each origin: coverage is a mean over hundreds of cells


@dataclass(frozen=True)
class OriginOptions:
    """How many origins there are, how many years apart, and how many years each is projected."""

    origins: int = 5
    origin_step: int = 2
    horizon: int = 10

    def years(self, last: int) -> list[int]:
        """Return the origins, counting back from the year `last`."""
        return [last - n * self.origin_step for n in range(self.origins)]


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Projected less observed, NaN where there is nothing to compare. The last axis is the years ahead."""

    log_rates: Floats  # by (origin, age, ahead)
    improvements: Floats  # likewise: falls in log m since the origin
    held: Floats  # likewise: 1 where the interval held the observed rate, and else 0
    expectancies: Floats  # by (origin, ahead)
    expectancies_held: Floats
    falls: Floats  # by (origin, projected or observed, age): 1 - q at the horizon / q at the origin


def origins_of(experience: Experience, rolling: OriginOptions, excluded: tuple[int, ...]) -> list[int]:
    """Return the last years of the fits, latest first. Each is followed by a whole horizon of data."""
    years = experience.years
    origins = rolling.years(int(years[-1]) - rolling.horizon)
    if (lacking := LEAST_YEARS - (origins[-1] - years[0] + 1)) > 0:
        raise InputError(
            f"A back test with horizon={rolling.horizon}, origins={rolling.origins} and origin_step="
            f"{rolling.origin_step} needs {counted(len(years) + lacking, 'year')}, and the data have {len(years)} "
            f"({spans(years)}). Lower those options."
        )
    if kept := [year for year in origins if year not in excluded]:
        return kept
    raise InputError(f"Every origin of the back test ({spans(origins)}) is in exclude_years. Change horizon.")


def back_test(
    experience: Experience,
    model: str,
    age: int,
    rolling: OriginOptions,
    fitting: FitOptions,
    projecting: ProjectionOptions,
    simulating: SimulationOptions,
) -> Outcomes:
    """Fit and project the model from each origin, and return its errors against the later data.

    Life expectancy is the period one at `age`, counted only to the end of the ages that are compared.
    """
    scored, _ = chosen_weights(experience, replace(fitting, clip=0, drop_cohorts=0), has_cohorts=False)
    simulating = replace(simulating, simulations=min(simulating.simulations, MOST_SIMULATIONS))
    pending: list[Callable[[], tuple[Floats, ...]]] = []
    with one_thread(), ThreadPoolExecutor(_WORKERS) as workers:
        for origin in counting("origin", origins_of(experience, rolling, fitting.years_left_out)):
            with _errors_name_origin(origin):
                fit = models.fit(experience.part(last_year=origin), model, fitting)
                projection = project(fit, replace(projecting, to_year=origin + rolling.horizon))
            seeded = replace(simulating, seed=simulating.seed + origin)
            # The context manager serves as a decorator here, since the scoring runs later, outside the `with` above.
            score = _errors_name_origin(origin)(partial(_outcomes, experience, scored, projection, age, seeded))
            # Drawing deaths takes longest, and goes on beside the next fit. Refits stay here, to report their progress.
            pending.append(workers.submit(score).result if seeded.bootstrap == "none" and not is_a_worker() else score)
        return Outcomes(*(np.array(by_origin) for by_origin in zip(*(wait() for wait in pending), strict=True)))


@contextmanager
def _errors_name_origin(origin: int) -> Iterator[None]:
    """Put the origin in front of any input error that is raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"With data to {origin}: {error}") from None


def _outcomes(
    experience: Experience, scored: Mask, projection: Projection, age: int, options: SimulationOptions
) -> tuple[Floats, ...]:
    """Return the fields of `Outcomes`, in order, for one origin. `scored` marks the cells that may be compared."""
    # Here `origin` is a position among the years. In `observed`, `projected` and `errors`, which are by (age, year),
    # column 0 is the origin. `crude` and `exposures` leave that column out.
    table, origin = projection.table, len(projection.fit.experience.years) - 1
    years = slice(origin, len(projection.years))  # the origin, then the horizon
    rows = np.flatnonzero(np.isin(experience.ages, table.ages[table.q[:, -1] < 1]))
    ages = experience.ages[rows]
    observed = np.where(scored, experience.rates, np.nan)[rows, years]
    projected = m_from_q(table.q[ages - table.ages[0], years])
    # `base` is the q from which the projection starts, which can be the observed rate and not the table's.
    projected[:, 0] = m_from_q(projection.base[ages - table.ages[0]])
    errors = log_of(projected) - np.log(np.where(observed > 0, observed, np.nan))
    # Life expectancy stops before the first age that a year of the test lacks, such as 109 in a small country.
    crude = np.where(experience.usable, experience.rates, np.nan)[rows, years][:, 1:]
    has_year = scored[rows, years][:, 1:].any(axis=0)
    is_counted = (ages >= age) & np.logical_and.accumulate(np.isfinite(crude[:, has_year]).all(axis=1) | (ages < age))
    exposures = np.where(np.isfinite(crude), experience.exposures[rows, years][:, 1:], 1)[..., None]
    cell_ages, cell_years = (grid.ravel() for grid in np.meshgrid(ages, projection.years[origin + 1 :], indexing="ij"))

    def expectancy(m: Floats) -> Floats:
        """Return the years lived over the counted ages. The first axis of `m` is age, and the result has the others."""
        alive = survivors(q_from_m(m[is_counted]).reshape(is_counted.sum(), m[0].size))
        return np.asarray(((alive[1:] + alive[:-1]) / 2).sum(axis=0).reshape(m.shape[1:]))

    def measure(future: Future) -> Floats:
        """Return each cell's crude rate with Poisson deaths, then each year's life expectancy, by simulation."""
        m = m_from_q(future.q(cell_ages, cell_years)).reshape(*crude.shape, -1)
        simulated_crude = future.random.poisson(m * exposures) / exposures
        return np.vstack([simulated_crude.reshape(len(cell_ages), -1), expectancy(simulated_crude)])

    simulated = simulate(projection, options, int(cell_years[-1]), measure)[0]
    simulated.sort()  # which is quicker than the search for each quantile
    low, high = (_quantile(simulated, share) for share in ((1 - LEVEL) / 2, (1 + LEVEL) / 2))
    actual = np.where(has_year & is_counted.any(), expectancy(crude), np.nan)
    outcomes = np.concatenate([observed[:, 1:].ravel(), actual])
    held = np.where(np.isnan(outcomes), np.nan, (low <= outcomes) & (outcomes <= high))
    by_age = np.full((3, len(experience.ages), crude.shape[1]), np.nan)
    by_age[0, rows] = errors[:, 1:]  # of the log rates
    by_age[1, rows] = errors[:, :1] - errors[:, 1:]  # of the improvements
    by_age[2, rows] = held[: len(cell_ages)].reshape(crude.shape)
    ends = q_from_m(np.array([projected, observed])[..., [0, -1]])  # (projected or observed, age, origin or horizon)
    falls = np.full((2, len(experience.ages)), np.nan)
    falls[:, rows] = 1 - ends[..., 1] / np.where(ends[..., 0] > 0, ends[..., 0], np.nan)
    return (*by_age, expectancy(projected[:, 1:]) - actual, held[len(cell_ages) :], falls)


def _quantile(ordered: Floats, share: float) -> Floats:
    """Return the quantile of each sorted row, interpolated as `np.quantile` does it."""
    below, fraction = divmod(share * (ordered.shape[1] - 1), 1)
    low, high = ordered[:, int(below)], ordered[:, int(below) + 1]
    return np.asarray(low + fraction * (high - low))

"""Simulated futures of any projection, in seeded batches, so that memory holds only what is measured.

The caller gives a measure: a function from one batch of futures to the results that it wants. With a bootstrap, the
model may first be refitted to resampled deaths, and the simulations are then shared among those refits.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from xlmort.analysis.bootstrap import refitted
from xlmort.analysis.projected_rates import Projection
from xlmort.analysis.projection import project_refit
from xlmort.arrays import Floats, Ints
from xlmort.messages import InputError, Note, counted, listed
from xlmort.models.interface import Draws, Model
from xlmort.models.options import DrawOptions
from xlmort.numerics.threads import one_thread
from xlmort.progress import counting
from xlmort.tables.rates import RateTable

MOST_SIMULATIONS = 1_000_000
MOST_VALUES = 60_000_000  # simulations times results, which is about half a GiB
BATCH = 500
FEWEST_BEYOND = 10  # simulations beyond the outermost percentile, under which there is a warning
MOST_FAILURES = 0.1  # of the refits
_TIME_SERIES_OPTIONS = ("algorithm", "parameter_error")


@dataclass(frozen=True)
class SimulationOptions(DrawOptions):
    simulations: int = 5000
    percentiles: tuple[float, ...] = (0.025, 0.5, 0.975)


@dataclass(frozen=True, eq=False)
class Future:
    """One batch of simulated futures."""

    q: Callable[[Ints, Ints], Floats]  # by (cell, simulation), for lists of the cells' ages and years
    random: np.random.Generator  # for the chance in the deaths themselves
    table: RateTable  # the central projection of the fit, or the refit, that the batch is drawn about


Measure = Callable[[Future], Floats]  # by (result, simulation)
Simulator = Callable[[Projection, SimulationOptions, int, Measure], tuple[Floats, list[Note]]]


@dataclass(frozen=True, eq=False)
class Bands:
    """The central value, standard deviation and percentiles of some results. Each array is by result."""

    central: Floats  # of the projection itself, which is not the mean
    sd: Floats
    percentiles: dict[float, Floats]
    notes: tuple[Note, ...]


def simulate(
    projection: Projection, options: SimulationOptions, to_year: int, measure: Measure
) -> tuple[Floats, list[Note]]:
    """Return what `measure` gives, by (result, simulation), and notes. It may look at years up to `to_year`."""
    failures: list[str] = []
    values, done = np.empty((0, 0)), 0
    with one_thread():
        for count, draw in futures(projection, options, to_year, failures):
            results = measure(draw())
            if not done:
                _refuse_too_many(len(results), options.simulations)
                values = np.empty((len(results), options.simulations))
            values[:, done : done + count] = results
            done += count
    return values, [*notes_on_method(projection, options), *of_failures(failures, "simulation")]


def futures(
    projection: Projection, options: SimulationOptions, to_year: int, failures: list[str]
) -> Iterator[tuple[int, Callable[[], Future]]]:
    """Yield each batch's number of simulations, and a function that draws it. Failed refits are added to `failures`."""

    def drawn(source: Projection, count: int, random: np.random.Generator) -> Future:
        for_rates, for_deaths = random.spawn(2)
        return Future(source.draw(Draws(for_rates, count, to_year, options)), for_deaths, source.table)

    for source, count, random in _batches(projection, options, failures):
        yield count, partial(drawn, source, count, random)


def of_failures(failures: list[str], topic: str) -> list[Note]:
    """Return a warning that counts the refits that failed, if any did."""
    if not failures:
        return []
    text = f"{counted(len(failures), 'refit')} failed. Others took their place, so the extremes may be too mild."
    return [Note("warning", topic, f"{text} The first: {failures[0]}")]


def bands(
    central: Floats, values: Floats, notes: list[Note], options: SimulationOptions, fewest_beyond: int = FEWEST_BEYOND
) -> Bands:
    """Return the standard deviations and percentiles of `values`, which are by (result, simulation).

    A warning is added to `notes` if fewer than `fewest_beyond` simulations lie beyond the outermost percentile.
    """
    beyond = min(min(level, 1 - level) for level in options.percentiles) * options.simulations
    if beyond < fewest_beyond - 1e-9:
        text = f"Too few simulations lie beyond the outermost percentile: only {beyond:.2g}. Raise simulations."
        notes = [*notes, Note("warning", "simulation", text)]
    # Row by row, so that the values are never copied whole. Subtracting the first value gives a constant row a standard
    # deviation of exactly 0.
    sd = np.array([np.std(row - row[0], ddof=1) for row in values])
    quantiles = np.array([np.quantile(row, options.percentiles) for row in values]).T
    return Bands(central, sd, dict(zip(options.percentiles, quantiles, strict=True)), tuple(notes))


def _refuse_too_many(results: int, simulations: int) -> None:
    if results * simulations > MOST_VALUES:
        raise InputError(
            f"simulations={simulations} of {results:,} results would not fit in memory. "
            f"Ask for at most {MOST_VALUES // results:,}."
        )


def needs_refits(model: Model, options: SimulationOptions) -> bool:
    """Return whether the chosen bootstrap has to fit the model again.

    It does not if the model's own simulations include the error of its estimates (`own_uncertainty`), or if the
    bootstrap is `normal` and the model's forecast draws the estimates itself (`draws_estimates`).
    """
    if options.bootstrap == "none" or model.own_uncertainty:
        return False
    return not (options.bootstrap == "normal" and model.draws_estimates)


def _refits(projection: Projection, options: SimulationOptions) -> int:
    """Return how many times the model is refitted: 0 if the bootstrap needs no refits."""
    return min(options.refits, options.simulations) if needs_refits(projection.fit.model, options) else 0


def _batches(
    projection: Projection, options: SimulationOptions, failures: list[str]
) -> Iterator[tuple[Projection, int, np.random.Generator]]:
    """Yield each batch's projection to draw about, its number of simulations, and its seeded generator."""
    refits = _refits(projection, options)
    for refit in counting("refit", range(refits or 1)):
        source = _refitted(projection, options, refit, failures) if refits else projection
        simulations = len(range(refit, options.simulations, refits or 1))  # dealt out to the refits in turn
        for start in counting("batch", range(0, simulations, BATCH)):
            yield source, min(BATCH, simulations - start), np.random.default_rng([options.seed, 0, refit, start])


def _refitted(projection: Projection, options: SimulationOptions, refit: int, failures: list[str]) -> Projection:
    """Return the projection of one bootstrap refit. One that fails is added to `failures`, and drawn again."""
    random = np.random.default_rng([options.seed, 1, refit])
    while len(failures) <= MOST_FAILURES * options.refits:
        try:
            refit_projection = project_refit(refitted(projection.fit, options.bootstrap, random), projection.options)
            if np.isin(projection.table.ages, refit_projection.table.ages).all():
                return refit_projection
            failures.append("An age at the end of the table had no estimate.")
        except InputError as error:
            failures.append(str(error))
    raise InputError(f"bootstrap={options.bootstrap}: over {MOST_FAILURES:.0%} of the refits fail. {failures[0]}")


def notes_on_method(projection: Projection, options: SimulationOptions, remark: str = "") -> list[Note]:
    """Return a note on how the simulations are drawn, ending in any `remark`, and a warning of any idle option."""
    model = projection.fit.model
    notes = [Note("note", "simulation", f"{_described(projection, options)} {remark}".strip())]
    if model.has_time_series:
        return notes
    defaults = DrawOptions()
    idle = tuple(name for name in _TIME_SERIES_OPTIONS if getattr(options, name) != getattr(defaults, name))
    if idle:
        text = f"{model.name} has no time series, so setting {listed(idle)} does not change how its future is drawn."
        notes.append(Note("warning", "simulation", text, unused=idle))
    return notes


def _described(projection: Projection, options: SimulationOptions) -> str:
    """Return sentences on how many simulations there are, and which errors they include."""
    model, refits = projection.fit.model, _refits(projection, options)
    how_many = f"{counted(options.simulations, 'simulation')} with seed {options.seed}"
    shocks = "a shock in every year" if options.algorithm == "path" else "one shock for all years"
    with_or_without = "with" if options.parameter_error else "without"
    if model.own_uncertainty:
        return (
            f"{how_many}: {shocks}, {with_or_without} the error of today's level and trend. "
            f"{model.own_uncertainty} No bootstrap is needed, and none is made."
        )
    if model.has_time_series:
        future = f"{shocks}, {with_or_without} the error of the time series' parameters"
    else:
        future = "the change from the last fitted year is drawn from the posterior of the model's coefficients"
    fit = f"comes from {counted(refits, 'refit')} (bootstrap={options.bootstrap})"
    if not refits:
        fit = "is left out" if options.bootstrap == "none" else "is drawn from its normal approximation"
    return f"{how_many}: {future}. The error of the fit itself {fit}. The model is taken to be right."

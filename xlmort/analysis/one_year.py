"""The one-year view of Richards, Currie and Ritchie (2014): how far one more year of data can move a projection.

Each simulation draws the next year's rates, and its deaths on the last year's exposures. The model is then fitted and
projected again.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from xlmort.analysis.projected_rates import Projection
from xlmort.analysis.projection import project, project_refit
from xlmort.analysis.simulation import MOST_FAILURES, Future, Measure, SimulationOptions, of_failures
from xlmort.arrays import Floats, Ints
from xlmort.messages import InputError, Note, counted
from xlmort.models.interface import Draws, Fit
from xlmort.numerics.threads import one_thread
from xlmort.progress import counting
from xlmort.tables.experience import Experience
from xlmort.tables.rates import m_from_q, q_from_m

SIMULATIONS = 1000  # by default, since each is a fit
FEWEST_BEYOND = 5  # simulations beyond the outermost percentile, as the paper has it
_BATCH = 50
_YEARS_BEFORE = 15  # of data that are kept before an automatic model's window, as it looks there for shocks


def simulate(
    projection: Projection, options: SimulationOptions, to_year: int, measure: Measure
) -> tuple[Floats, list[Note]]:
    """Return what `measure` gives for each refit's central rates, by (result, simulation), and notes."""
    if projection.options.coherent:
        raise InputError("The one-year view fits one sex at a time, so it cannot be used with coherent=yes.")
    year = int(projection.fit.experience.years[-1]) + 1
    failures: list[str] = []
    results: list[Floats] = []
    waiting: list[Floats] = []  # each refit's q by (age, year), until there is a batch to measure
    most_weight = 0.0
    with one_thread():
        before = _trimmed(projection, max(to_year, year))
        refits = _refits(before, options, failures)
        for n in counting("refit", range(options.simulations)):
            after = next(refits)
            most_weight = max(most_weight, _weight_of_last_year(after.fit))
            first_row = before.table.ages[0] - after.table.ages[0]  # a refit may reach younger ages
            waiting.append(after.table.q[first_row:])
            if len(waiting) == _BATCH or n + 1 == options.simulations:
                _refuse_without_weight(projection, year, most_weight)
                results.append(measure(_future(projection, before, np.stack(waiting), options.seed)))
                waiting = []
    return np.hstack(results), _notes(year, options, failures, most_weight)


def _weight_of_last_year(fit: Fit) -> float:
    """Return the last year's weight in the fit's likelihood, or 0 if none of its cells was fitted."""
    return float(fit.shares[-1]) if fit.weights[:, -1].any() else 0.0


def _refuse_without_weight(projection: Projection, year: int, weight: float) -> None:
    """Raise an error if the added year has no weight. The values would hardly move, and a cell cannot warn."""
    if not weight:
        raise InputError(
            f"{projection.fit.model.name} gives {year} no weight, so one more year would not move its trend. For the "
            f"view in a usual year, do not exclude {year}. For a year of the pandemic, use auto2 with "
            f"weight_years={year}; year_weights=1."
        )


def _trimmed(projection: Projection, to_year: int) -> Projection:
    """Return the projection without what only costs time: the other sex, and years that change no projected rate."""
    fit, experience = projection.fit, replace(projection.fit.experience, other=None)
    if fit.model.is_automatic:
        first_fitted = int(experience.years[fit.weights.any(axis=0)][0])
        fit = fit.refit(experience.part(first_year=first_fitted - _YEARS_BEFORE))
    # A projection that is steered to targets keeps all its years, since the targets may lie beyond `to_year`.
    if not projection.steering:
        return project(fit, replace(projection.options, to_year=to_year))
    return project(fit, replace(projection.options, to_year=max(to_year, int(projection.years[-1]))))


def _future(projection: Projection, before: Projection, refitted: Floats, seed: int) -> Future:
    """Return the projection's rates, with each m multiplied by the ratio of a refit's m to the m of `before`.

    `before` is the trimmed projection without the extra year. `refitted` is q by (simulation, age, year).
    """

    def q(ages: Ints, years: Ints) -> Floats:
        rows, columns = ages - before.table.ages[0], np.maximum(years - before.years[0], 0)
        central = projection.table.q[ages - projection.table.ages[0], years - projection.years[0], None]
        old, new = before.table.q[rows, columns, None], refitted[:, rows, columns].T
        # A q of 0 or 1 gives no ratio, so such a cell keeps its central rate. The 0.5 is only a placeholder there.
        are_open = (old > 0) & (old < 1) & (central < 1)
        ratios = m_from_q(np.where(are_open, new, 0.5)) / m_from_q(np.where(are_open, old, 0.5))
        return np.where(are_open, q_from_m(m_from_q(central) * ratios), central)

    return Future(q, np.random.default_rng(seed), projection.table)


def _refits(projection: Projection, options: SimulationOptions, failures: list[str]) -> Iterator[Projection]:
    """Yield projections refitted with one more year of data, without end. Failures are added to `failures`.

    Each fit starts from the last, since their data have the same shape.
    """
    latest = projection.fit
    for experience in _next_years(projection, options):
        try:
            after = project_refit(latest.refit(experience), projection.options)
            if after.table.ages[0] > projection.table.ages[0] or after.table.ages[-1] != projection.table.ages[-1]:
                raise InputError("An age at the end of the table had no estimate.")
        except InputError as error:
            failures.append(str(error))
            if len(failures) > MOST_FAILURES * options.simulations:
                raise InputError(f"The one-year view: over {MOST_FAILURES:.0%} of the refits fail. {error}") from None
        else:
            latest = after.fit
            yield after


def _next_years(projection: Projection, options: SimulationOptions) -> Iterator[Experience]:
    """Yield the experience again and again, each time with a different simulated year added."""
    experience, table = projection.fit.experience, projection.table
    year, reference = int(experience.years[-1]) + 1, projection.forecast.reference
    has_rate = np.isin(experience.ages, table.ages[table.q[:, year - projection.years[0]] < 1])
    ages = experience.ages[has_rate]
    for_deaths, batch = np.random.default_rng([options.seed, 3]), 0

    def draws() -> Draws:
        return Draws(np.random.default_rng([options.seed, 4, batch]), _BATCH, year, options)

    while True:
        batch += 1
        rates = np.full((len(experience.ages), _BATCH), np.nan)
        rates[has_rate] = m_from_q(projection.draw(draws())(ages, np.full(len(ages), year)))
        if reference and experience.reference:
            # A model with a reference population needs that population's next year too. `draws()` repeats the same
            # random numbers within a batch, so both populations meet the same future.
            rows, column = np.arange(len(experience.ages)), len(experience.reference.years)  # of its own next year
            reference_rates = reference.rates[:, column, None] * reference.draw(draws())(
                rows, np.full(len(rows), column)
            )
        for n in range(_BATCH):
            extended = _with_year(experience, rates[:, n], for_deaths)
            if reference and experience.reference:
                extended = replace(
                    extended, reference=_with_year(experience.reference, reference_rates[:, n], for_deaths)
                )
            yield extended


def _with_year(experience: Experience, rates: Floats, random: np.random.Generator) -> Experience:
    """Return the experience with one more year: Poisson deaths at those rates, on the last year's exposures."""
    exposures = np.where(experience.usable[:, -1] & np.isfinite(rates), experience.exposures[:, -1], np.nan)
    deaths = np.where(np.isfinite(exposures), random.poisson(np.nan_to_num(rates * exposures)), np.nan)
    return Experience(
        experience.ages,
        np.append(experience.years, experience.years[-1] + 1),
        np.column_stack([experience.deaths, deaths]),
        np.column_stack([experience.exposures, exposures]),
        experience.sex,
        group_width=experience.group_width,
    )


def _notes(year: int, options: SimulationOptions, failures: list[str], weight: float) -> list[Note]:
    text = (
        f"The one-year view has {counted(options.simulations, 'refit')} with seed {options.seed}. Each adds simulated "
        f"deaths for {year}, on the exposures of {year - 1}, and values the same lives on the same day."
    )
    notes = [Note("note", "one year", text), *of_failures(failures, "one year")]
    if weight < 1:
        text = (
            f"The fit gives {year} a weight of {weight:.0%} in the trend, so the one-year view is narrower than in "
            "a usual year. The options weight_years and year_weights set that weight."
        )
        notes.append(Note("warning", "one year", text))
    return notes

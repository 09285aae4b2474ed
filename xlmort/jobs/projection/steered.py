"""The tables of any projection that is steered by life expectancy targets (Börger and Aleksic 2014).

The jump-off is the last year with weight in the fit, and `fit.jump_off` is its position among the years. A period
effect is an extra improvement that one year has at every age.
"""

from dataclasses import replace

import numpy as np

from xlmort.analysis.extrapolation import extrapolate
from xlmort.analysis.projected_rates import Projection, ProjectionOptions, Steering
from xlmort.analysis.steered_projection import history
from xlmort.jobs import tabulate
from xlmort.jobs.projection import pipeline
from xlmort.messages import InputError
from xlmort.models.interface import Fit
from xlmort.options import Options
from xlmort.reading.cells import Rows
from xlmort.tables.experience import Experience

_TRANSITION = 10  # years, in which the distance from the final gap to a reference falls by a factor of e
_YEARS_AHEAD = (5, 10, 20, 30, 40, 50)
_PAYMENT_AGES, _DEFERMENTS = (65, 75, 85), (0, 20, 40)


def steered(projection: Projection) -> Steering:
    """Return the targets that the projection met, or raise an error if it has none."""
    if projection.steering is None:
        raise InputError("This projection has no targets. Give target_slope or target, and no long_term_rate.")
    return projection.steering


def targets(fit: Fit, options: Options) -> Rows:
    """Return a row for each future year, with its target and the period effect that meets it."""
    projection = pipeline.project(fit, options)
    steering, years = steered(projection), projection.years[fit.jump_off + 1 :]
    numbers = [("target", tabulate.cells(steering.targets)), ("p(t)", tabulate.cells(steering.effects))]
    return tabulate.columns([("year", tabulate.cells(years)), ("age", [steering.age] * len(years)), *numbers])


def each_sex(experience: Experience, options: Options) -> list[Experience]:
    """Return the chosen sex's experience, and for a coherent projection the other's too."""
    other = experience.other if options.value("coherent") else None
    return [experience, replace(other, other=replace(experience, other=None))] if other else [experience]


def from_reference(population: Experience, reference: Experience, options: Options) -> Rows:
    """Return targets as rows of options: the reference's, plus a gap that moves to a lasting one (section 4)."""
    if population.years[-1] != reference.years[-1]:
        raise InputError(
            f"The data end in {population.years[-1]} and the reference in {reference.years[-1]}. Set years."
        )
    years = np.array(options.value("target_years") or population.years[-1] + np.array(_YEARS_AHEAD))
    fit_options = options.without("target_years").overridden(model="improvement")
    rows: Rows = []
    pairs = list(zip(each_sex(population, options), each_sex(reference, options), strict=False))
    for experience, reference_experience in pairs:
        # The leader is the reference population, steered to its targets. The follower is the user's population.
        leader = pipeline.project(
            pipeline.fit(reference_experience, fit_options),
            fit_options.overridden(to_year=int(max(years.max(), population.years[-1]))),
        )
        steering = steered(leader)
        follower = extrapolate(pipeline.fit(experience, fit_options), fit_options.peek_at(ProjectionOptions))
        past, reference_past = history(follower, steering.age), history(leader, steering.age)
        if past.years[-1] != reference_past.years[-1] or years.min() <= past.years[-1]:
            raise InputError(f"target_years must lie after {past.years[-1]}, and both data must have weight in it.")
        _, shared, shared_in_reference = np.intersect1d(past.years, reference_past.years, return_indices=True)
        gap = options.value("reference_gap")
        if gap is None:
            past_gaps = past.values[shared] - reference_past.values[shared_in_reference]
            gap = np.mean(past_gaps[-options.value("recent_years") :])
        elapsed = years - past.years[-1]
        passing_gap = (past.start - reference_past.start - gap) * np.exp(-elapsed / _TRANSITION)
        # The reference's targets start in the year after the jump-off, so that year is at position 0.
        values = steering.targets[elapsed - 1] + gap + passing_gap
        rows.append([f"{experience.sex}_target" if len(pairs) > 1 else "target", *values.tolist()])
    return [["target_age", steering.age, *[None] * (len(years) - 1)], ["target_years", *years.tolist()], *rows]


def observed_expectancies(experience: Experience, age: int, options: Options) -> dict[int, float]:
    """Return the period life expectancy in each year with weight."""
    past = history(extrapolate(pipeline.fit(experience, options), options.peek_at(ProjectionOptions)), age)
    return dict(zip(past.years.tolist(), past.values.tolist(), strict=True))


def annuities(scenarios: dict[str, tuple[Projection, Projection]], options: Options) -> Rows:
    """Return each sex's annuities on the best estimate and with the margin, as in the paper's table 3.

    `scenarios` has two projections for each sex: the best estimate, and then the one with the margin.
    """
    rows: Rows = [["deferred", "age at start"]]
    rows[0] += [f"{sex} {heading}" for sex in scenarios for heading in ("best estimate", "with margin", "difference")]
    projections = [projection for pair in scenarios.values() for projection in pair]
    year = pipeline.valuation_year(projections[0], options)
    for deferred in _DEFERMENTS:
        for age in _PAYMENT_AGES:
            if all(age - deferred + options.value("age_rating") in projection.table.ages for projection in projections):
                terms = options.overridden(deferred=float(deferred))
                # `headline` returns (life expectancy, annuity).
                values = [pipeline.headline(projection, age - deferred, year, terms)[1] for projection in projections]
                pairs = zip(values[::2], values[1::2], strict=True)
                rows.append(
                    [
                        deferred,
                        age,
                        *(
                            cell
                            for best, with_margin in pairs
                            for cell in (best, with_margin, with_margin / best - 1 if best else None)
                        ),
                    ]
                )
    return rows

"""The tables of any projection that is steered by life expectancy targets."""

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
    if projection.steering is None:
        raise InputError("This projection has no targets. Give target_slope or target, and no long_term_rate.")
    return projection.steering


def targets(fit: Fit, options: Options) -> Rows:
    projection = pipeline.project(fit, options)
    found, years = steered(projection), projection.years[fit.jump_off + 1 :]
    numbers = [("target", tabulate.cells(found.targets)), ("p(t)", tabulate.cells(found.effects))]
    return tabulate.columns([("year", tabulate.cells(years)), ("age", [found.age] * len(years)), *numbers])


def each_sex(experience: Experience, options: Options) -> list[Experience]:
    """The chosen sex's experience, and for a coherent projection the other's too."""
    other = experience.other if options.value("coherent") else None
    return [experience, replace(other, other=replace(experience, other=None))] if other else [experience]


def from_reference(own: Experience, reference: Experience, options: Options) -> Rows:
    """Targets as rows of options: the reference's, plus a gap that moves to a lasting one (the paper's section 4)."""
    if own.years[-1] != reference.years[-1]:
        raise InputError(f"The data end in {own.years[-1]} and the reference in {reference.years[-1]}. Set years.")
    years = np.array(options.value("target_years") or own.years[-1] + np.array(_YEARS_AHEAD))
    plain = options.without("target_years").overridden(model="improvement")
    rows: Rows = []
    pairs = list(zip(each_sex(own, options), each_sex(reference, options), strict=False))
    for ours, theirs in pairs:
        leader = pipeline.project(
            pipeline.fit(theirs, plain), plain.overridden(to_year=int(max(years.max(), own.years[-1])))
        )
        found = steered(leader)
        follower = extrapolate(pipeline.fit(ours, plain), plain.peek_at(ProjectionOptions))
        first, second = history(follower, found.age), history(leader, found.age)
        if first.years[-1] != second.years[-1] or years.min() <= first.years[-1]:
            raise InputError(f"target_years must lie after {first.years[-1]}, and both data must have weight in it.")
        _, here, there = np.intersect1d(first.years, second.years, return_indices=True)
        gap = options.value("reference_gap")
        gap = (
            np.mean((first.values[here] - second.values[there])[-options.value("recent_years") :])
            if gap is None
            else gap
        )
        elapsed = years - first.years[-1]
        values = found.targets[elapsed - 1] + gap + (first.start - second.start - gap) * np.exp(-elapsed / _TRANSITION)
        rows.append([f"{ours.sex}_target" if len(pairs) > 1 else "target", *values.tolist()])
    return [["target_age", found.age, *[None] * (len(years) - 1)], ["target_years", *years.tolist()], *rows]


def observed_expectancies(experience: Experience, age: int, options: Options) -> dict[int, float]:
    """The period life expectancy in each year with weight."""
    past = history(extrapolate(pipeline.fit(experience, options), options.peek_at(ProjectionOptions)), age)
    return dict(zip(past.years.tolist(), past.values.tolist(), strict=True))


def annuities(scenarios: dict[str, tuple[Projection, Projection]], options: Options) -> Rows:
    """The paper's table 3: for each sex, the best estimate beside the margin."""
    rows: Rows = [["deferred", "age at start"]]
    rows[0] += [f"{sex} {each}" for sex in scenarios for each in ("best estimate", "with margin", "difference")]
    projections = [each for pair in scenarios.values() for each in pair]
    year = pipeline.valuation_year(projections[0], options)
    for deferred in _DEFERMENTS:
        for age in _PAYMENT_AGES:
            if all(age - deferred + options.value("age_rating") in each.table.ages for each in projections):
                terms = options.overridden(deferred=float(deferred))
                values = [pipeline.headline(each, age - deferred, year, terms)[1] for each in projections]
                pairs = zip(values[::2], values[1::2], strict=True)
                rows.append([deferred, age, *(v for a, b in pairs for v in (a, b, b / a - 1 if a else None))])
    return rows

"""The tables of the model `improvement`, and of any projection that is steered by targets."""

from dataclasses import replace
from typing import Any

import numpy as np

from xlmort.analysis.basis_risk import basis_risk as period_effects
from xlmort.analysis.extrapolation import Projection, ProjectionOptions, Steering, extrapolate
from xlmort.analysis.projection import history
from xlmort.arrays import Floats
from xlmort.data.cells import Rows
from xlmort.data.experience import Experience
from xlmort.messages import InputError
from xlmort.models.improvement import effects
from xlmort.models.improvement.model import ImprovementFit
from xlmort.models.interface import Fit
from xlmort.models.options import ERROR_LAWS
from xlmort.sheets import shapes, steps
from xlmort.sheets.options import Options

CLASSES = 20  # of equal probability, in the chi-squared test
_QUANTILES = 199
_TRANSITION = 10  # years, in which the distance from the final gap to a reference falls by a factor of e
_YEARS_AHEAD = (5, 10, 20, 30, 40, 50)
_PAYMENT_AGES, _DEFERMENTS = (65, 75, 85), (0, 20, 40)


def improvement(fit: Fit) -> ImprovementFit:
    if not isinstance(fit, ImprovementFit):
        raise InputError(f"Only the model improvement has that, and this is {fit.model.name}.")
    return fit


def steered(projection: Projection) -> Steering:
    if projection.steering is None:
        raise InputError("This projection has no targets. Give target_slope or target, and no long_term_rate.")
    return projection.steering


def targets(fit: Fit, options: Options) -> Rows:
    projection = steps.project(fit, options)
    found, years = steered(projection), projection.years[fit.jump_off + 1 :]
    numbers = [("target", shapes.cells(found.targets)), ("p(t)", shapes.cells(found.effects))]
    return shapes.columns([("year", shapes.cells(years)), ("age", [found.age] * len(years)), *numbers])


def _under_each_law(fit: Fit, options: Options) -> dict[str, tuple[Floats, Any]]:
    """The standardised residuals, and the distribution that they should have."""
    from scipy import stats  # slow to import

    found: dict[str, tuple[Floats, Any]] = {}
    degrees = improvement(fit).options.t_degrees
    for law in ERROR_LAWS:
        refit = improvement(steps.fit(fit.experience, options.overridden(model=fit.model.name, errors=law)))
        expected = stats.t(degrees, scale=(1 - 2 / degrees) ** 0.5) if law == "t" else stats.norm()
        found[law] = (refit.estimate.residuals(), expected)
    return found


def error_tests(fit: Fit, options: Options) -> Rows:
    from scipy import stats  # slow to import

    rows: Rows = [["errors", "Kolmogorov-Smirnov p", "chi-squared p", "QQ r squared"]]
    for law, (residuals, expected) in _under_each_law(fit, options).items():
        counts = np.histogram(expected.cdf(residuals), CLASSES, (0, 1))[0]
        straightness = stats.probplot(residuals, dist=expected)[1][2] ** 2
        tests = (stats.kstest(residuals, expected.cdf).pvalue, stats.chisquare(counts).pvalue, straightness)
        rows.append([law, *map(float, tests)])
    return rows


def qq(fit: Fit, options: Options) -> Rows:
    levels = np.arange(1, _QUANTILES + 1) / (_QUANTILES + 1)
    named = [("probability", levels)]
    for law, (residuals, expected) in _under_each_law(fit, options).items():
        named += [(f"{law} expected", expected.ppf(levels)), (f"{law} found", np.quantile(residuals, levels))]
    return shapes.columns([(name, shapes.cells(values)) for name, values in named])


def term_tests(given: Fit, _: Options) -> Rows:
    """The paper's table 2."""
    from scipy.special import chdtrc  # slow to import

    fit = improvement(given)
    full, *restricted = effects.variants(fit.estimate, fit.used, fit.options.freedom)
    rows: Rows = [["terms", "effective parameters", "likelihood ratio", "p"], [full.name, full.parameters, None, None]]
    for each in restricted:
        ratio, freedom = 2 * (full.log_likelihood - each.log_likelihood), full.parameters - each.parameters
        if freedom < 1:  # the other effects were smoothed less, so count what was left out
            freedom = sum(count for factor, count in full.effective.items() if factor not in each.effective)
        rows.append([each.name, each.parameters, ratio, float(chdtrc(freedom, max(ratio, 0)))])
    return rows


def basis_risk(fit: Fit, portfolio: Experience) -> Rows:
    found = period_effects(improvement(fit), portfolio)
    named = {"reference": found.reference, "portfolio": found.portfolio}
    named |= {"difference": found.portfolio - found.reference, "se": found.errors}
    years = ("year", [*shapes.cells(found.years), "trend"])
    return shapes.columns([years, *((name, shapes.cells(values)) for name, values in named.items())])


def each_sex(experience: Experience) -> list[Experience]:
    """The chosen one, and for a coherent projection the other too."""
    other = experience.other
    return [experience, replace(other, other=replace(experience, other=None))] if other else [experience]


def from_reference(own: Experience, reference: Experience, options: Options) -> Rows:
    """As options: the reference's targets, and a gap that moves to a lasting one (the paper's section 4)."""
    if own.years[-1] != reference.years[-1]:
        raise InputError(f"The data end in {own.years[-1]} and the reference in {reference.years[-1]}. Set years.")
    years = np.array(options.value("target_years") or own.years[-1] + np.array(_YEARS_AHEAD))
    plain = Options({n: v for n, v in options.given.items() if n != "target_years"}).overridden(model="improvement")
    rows: Rows = []
    for ours, theirs in zip(each_sex(own), each_sex(reference), strict=False):
        leader = steps.project(steps.fit(theirs, plain), plain.overridden(to_year=int(max(years.max(), own.years[-1]))))
        found = steered(leader)
        follower = extrapolate(steps.fit(ours, plain), plain.of(ProjectionOptions))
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
        rows.append([f"{ours.sex}_target" if own.other and reference.other else "target", *values.tolist()])
    return [["target_age", found.age, *[None] * (len(years) - 1)], ["target_years", *years.tolist()], *rows]


def annuities(scenarios: dict[str, tuple[Projection, Projection]], options: Options) -> Rows:
    """The paper's table 3: for each sex, the best estimate beside the margin."""
    rows: Rows = [["deferred", "age at start"]]
    rows[0] += [f"{sex} {each}" for sex in scenarios for each in ("best estimate", "with margin", "difference")]
    projections = [each for pair in scenarios.values() for each in pair]
    year = steps.valuation_year(projections[0], options)
    for deferred in _DEFERMENTS:
        for age in _PAYMENT_AGES:
            if all(age - deferred + options.value("age_rating") in each.table.ages for each in projections):
                terms = options.overridden(deferred=float(deferred))
                values = [steps.headline(each, age - deferred, year, terms)[1] for each in projections]
                pairs = zip(values[::2], values[1::2], strict=True)
                rows.append([deferred, age, *(v for a, b in pairs for v in (a, b, b / a - 1 if a else None))])
    return rows

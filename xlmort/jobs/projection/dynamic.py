"""The tables that only the model `dynamic` has. "The paper" is Hatzopoulos and Haberman (2011).

The model is fitted in stages, each of which finds principal components: loadings by age, times scores by year or
cohort. The period stage comes first. The conditional stage then fits what is left, on the cohorts that are seen at
every age, and the expanded stage does so on all cohorts. `fit.block` holds the data that were fitted, by (year, age).
Its `ages` and `years` are positions in the experience.
"""

import numpy as np

from xlmort.analysis.intervals import YEARS_AHEAD
from xlmort.arrays import Floats
from xlmort.jobs import tabulate
from xlmort.jobs.projection import pipeline, simulated
from xlmort.jobs.projection.one_fit import BAND
from xlmort.jobs.result_table import ResultTable
from xlmort.messages import InputError, spans
from xlmort.models.dynamic.model import DynamicFit
from xlmort.models.interface import Effect, Fit
from xlmort.models.options import Resampling, TrendOptions
from xlmort.models.weights import NOUNS
from xlmort.numerics.threads import one_thread
from xlmort.options import Options, names_in
from xlmort.reading.cells import Cell, Rows


def dynamic(fit: Fit) -> DynamicFit:
    """Return the fit, or raise an error unless it is a fit of `dynamic`."""
    if not isinstance(fit, DynamicFit):
        raise InputError(f"Only the model dynamic has that, and this is {fit.model.name}.")
    return fit


def components(given: Fit, options: Options) -> Rows:
    """Return the table of components, as in the paper's tables 1 to 4.

    A component's key ages are those at which it has the largest loading.
    """
    fit = dynamic(given)
    ages, cohorts = fit.experience.ages[fit.block.ages], fit.cohorts
    stages = {
        "period": fit.stages["period"],
        "cohort": cohorts.conditional if cohorts else None,
        "expanded": fit.stages.get("cohort"),
    }
    rows: Rows = [
        ["stage", "component", "eigenvalue", "share", "mean loading", "confidence", "key ages", "of the first two"]
    ]
    for name, stage in stages.items():
        if stage is None:
            continue
        with one_thread():
            confidence = stage.bootstrap(options.of(Resampling)).confidence
        shares = stage.eigenvalues / max(stage.total_variance, 1e-300)
        numbers = np.column_stack([stage.eigenvalues, shares, stage.loadings.mean(axis=0), confidence])
        # Each age's component with the largest loading: among all the components, and then among the first two.
        keys = [stage.loadings[:, :first].argmax(axis=1) for first in (None, 2)]
        rows += [
            [name, n + 1, *row, *(spans(ages[key == n], 4) or None for key in keys)]
            for n, row in enumerate(numbers.tolist())
        ]
    return rows


def association(given: Fit, _: Options) -> Rows:
    """Return the paper's model 4, which splits each loading into its mean, for a main effect, and an interaction."""
    fit = dynamic(given)
    profile, *loadings = (effect for effect in fit.effects if effect.axis == "age")
    mean = float(np.nanmean(profile.values))
    named: list[tuple[str, list[Cell]]] = [("mean", [mean]), ("age", tabulate.cells(profile.labels))]
    named.append(("a(x)", tabulate.cells(profile.values - mean)))
    for loading in loadings:
        # The interaction of a period loading g is called f, and that of a cohort loading D is called d.
        name = loading.name.replace("g", "f").replace("D", "d")
        named.append((name, tabulate.cells(loading.values - np.nanmean(loading.values))))
    for axis in fit.stages:
        main = fit.main_effect(axis)
        named += [(NOUNS[axis], tabulate.cells(main.labels)), (main.name, tabulate.cells(main.values))]
    # Section 2.3.1. The cohort stage is the last in the loop above, so `main` is the main cohort effect.
    if fit.cohorts:
        before = np.concatenate([[np.nan], main.values[:-1]])
        rate = np.sign(main.values) * (1 - main.values / np.where(before == 0, np.nan, before))
        named.append(("cohort improvement", tabulate.cells(rate)))
    return tabulate.columns(named)


def rate_intervals(given: Fit, options: Options) -> Rows:
    """Return intervals about the smoothed rates of the paper's model 5, from the total variance of section 2.3.2."""
    fit = dynamic(given)
    experience = fit.experience
    with one_thread():
        logs, variance = fit.total_variance(
            options.of(TrendOptions, names_in(TrendOptions) - {*fit.model.trend_options}),
            int(experience.years[-1]) + YEARS_AHEAD,
        )
    age, year = np.indices(logs.shape).reshape(2, -1)
    observed = np.pad(experience.rates[fit.block.ages], ((0, 0), (0, YEARS_AHEAD)), constant_values=np.nan)
    sd = np.sqrt(variance)
    named = {"observed": observed, "m": np.exp(logs), "sd of log m": sd}
    named |= {"2.5%": np.exp(logs - BAND * sd), "97.5%": np.exp(logs + BAND * sd)}
    labels = [
        ("age", tabulate.cells(experience.ages[fit.block.ages][age])),
        ("year", tabulate.cells(experience.years[0] + year)),
    ]
    return tabulate.columns([*labels, *((name, tabulate.cells(values.ravel())) for name, values in named.items())])


def parameter_intervals(given: Fit, options: Options) -> ResultTable:
    """Return intervals of life expectancy by cohort from the fit's error alone, as in the paper's figure 10.

    No future is drawn, so the intervals are far too narrow for a prediction.
    """
    chosen = options.overridden(parameter_error=True, simulations=options.value("refits"))
    # The second of the two tables is the one with the fit's error alone.
    return simulated.by_cohort(pipeline.project(dynamic(given), options), chosen)[1]


def age_slopes(given: Fit, options: Options) -> Rows:
    """Return each stage's smoothed age profile and its slope, with intervals, as in the paper's figures 5 and 9."""
    fit, rows = dynamic(given), list[list[Cell]]()
    with one_thread():
        stages = fit.age_slopes(options.value("omega"))
    for name, (profile, smoothed) in stages.items():
        numbers = [profile]
        # The smoothed profile A(x), and then its slope b(x), which is the smoother's state 1.
        for value, variance in (
            (smoothed.signal, smoothed.variance),
            (smoothed.states[:, 1], smoothed.covariances[:, 1, 1]),
        ):
            numbers += [value + side * BAND * np.sqrt(variance.clip(0)) for side in (0, -1, 1)]
        first = int(fit.experience.ages[fit.block.ages[0]])
        rows += ([name, age, *tabulate.cells(row)] for age, row in enumerate(np.column_stack(numbers), first))
    return [["stage", "age", "A(x)", "smoothed", "A low", "A high", "b(x)", "b low", "b high"], *rows]


def conditional_effects(fit: DynamicFit) -> list[Effect]:
    """Return the conditional cohort stage's age profile, loadings and scores, as in the paper's figure 7."""
    if not (fit.cohorts and (stage := fit.cohorts.conditional)):
        return []
    ages = fit.experience.ages[fit.block.ages]
    effects = [Effect("A(x)", "Conditional age effect", "age", ages, stage.profile)]
    for number, (loadings, scores) in enumerate(zip(stage.loadings.T, stage.scores.T, strict=True), 1):
        effects.append(Effect(f"D{number}(x)", "Conditional loadings", "age", ages, loadings))
        effects.append(Effect(f"H{number}(t-x)", "Conditional scores", "cohort", stage.labels, scores))
    return effects


def conditional_residuals(fit: DynamicFit) -> Floats:
    """Return the age, cohort and scaled residual of each cell of the conditional stage, as in the paper's figure 3."""
    assert fit.cohorts and fit.cohorts.conditional
    stage = fit.cohorts.conditional
    cohort, age = np.nonzero(stage.real)
    ages, years = fit.experience.ages[fit.block.ages], fit.experience.years[fit.block.years]
    year = np.searchsorted(years, stage.labels[cohort] + ages[age])
    deaths, exposures = fit.block.deaths[year, age], fit.block.exposures[year, age]
    expected = exposures * np.exp(fit.stages["period"].fitted[year, age] + stage.fitted[cohort, age])
    residuals = fit.link.residuals(deaths, expected, exposures)
    return np.column_stack([ages[age], stage.labels[cohort], residuals / max(residuals.std(), 1e-6)])

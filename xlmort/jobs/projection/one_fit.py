"""Tables that look more closely at one fit."""

from dataclasses import astuple
from statistics import NormalDist

import numpy as np

from xlmort.analysis import cohorts
from xlmort.analysis.comparison import analysis_of_deviance
from xlmort.arrays import Floats
from xlmort.jobs import tabulate
from xlmort.jobs.projection import pipeline
from xlmort.models import indexes
from xlmort.models.interface import Fit
from xlmort.models.options import Resampling, TrendOptions
from xlmort.models.weights import NOUNS
from xlmort.options import Options
from xlmort.reading.cells import Rows

BAND = NormalDist().inv_cdf(0.975)  # 1.96, the standard errors on each side of a 95% interval


def standard_errors(fit: Fit, options: Options) -> Rows:
    """Return a row for each parameter, with its standard error and 95% interval."""
    rows: Rows = [["effect", "of", "label", "estimate", "se", "2.5%", "97.5%"]]
    for effect, errors in zip(fit.effects, fit.standard_errors(options.of(Resampling)), strict=True):
        numbers = (effect.values, errors, effect.values - BAND * errors, effect.values + BAND * errors)
        effect_rows = zip(effect.labels.tolist(), *map(tabulate.cells, numbers), strict=True)
        rows += [[effect.name, NOUNS[effect.axis], *row] for row in effect_rows]
    return rows


def anova(fit: Fit) -> Rows:
    """Return the analysis of deviance of the age, period and cohort effects."""
    header = ["model", "deviance", "parameters", "degrees of freedom", "dispersion", "against", "F", "p"]
    return tabulate.headed(header, map(astuple, analysis_of_deviance(fit)))


def residual_list(fit: Fit) -> Rows:
    """Return a row for each fitted cell, with its deaths and three kinds of residual."""
    age, year = np.nonzero(fit.observed)
    ages, years = fit.experience.ages[age], fit.experience.years[year]
    by_cell = {
        "deaths": fit.actual,
        "fitted deaths": fit.expected,
        "deviance": fit.residuals,
        "scaled": fit.scaled_residuals,
        "working": fit.working_residuals,
    }
    named = {"age": ages, "year": years, "cohort": years - ages} | {
        name: values[age, year] for name, values in by_cell.items()
    }
    return tabulate.columns([(name, tabulate.cells(values)) for name, values in named.items()])


def linearity(fit: Fit) -> Rows:
    """Return the R-squared of the period index from each year on, marking the year that trend_from=auto chooses."""
    years, r_squared = indexes.linearity(fit)
    chosen = indexes.straightest(years, r_squared)
    return tabulate.headed(
        ["from", "r squared", "auto"],
        (
            [year, straightness, "chosen" if year == chosen else None]
            for year, straightness in zip(years.tolist(), tabulate.cells(r_squared), strict=True)
        ),
    )


def trend_residuals(fit: Fit, options: Options) -> Rows:
    """Return the residuals of the period index's time series by year, or no rows for a model with its own forecast."""
    if "trend" not in fit.model.trend_options or options.peek("trend") == "linear":
        return []
    years, residuals = indexes.innovations(fit, options.peek_at(TrendOptions))
    return tabulate.columns([("year", tabulate.cells(years)), ("residual", tabulate.cells(residuals))])


def implied_cohort(fit: Fit) -> Rows:
    """Return the cohort effect that the fitted rates imply, by year of birth."""
    return tabulate.columns(
        [
            ("cohort", tabulate.cells(fit.experience.cohorts)),
            ("implied effect", tabulate.cells(cohorts.implied_effect(fit))),
        ]
    )


def triangle(fit: Fit, options: Options) -> Rows:
    """Return a grid of m by cohort and age: observed, and then projected."""
    projection = pipeline.project(fit, options)
    return tabulate.grid("cohort", fit.experience.cohorts, projection.model_ages, cohorts.triangle(projection))


def reduction_factors(fit: Fit, options: Options) -> Rows:
    """Return a grid by age and year of each rate over that of the first year."""
    projection = pipeline.project(fit, options)
    ages = projection.model_ages
    return tabulate.grid("reduction factor", ages, projection.years, projection.rates / projection.rates[:, :1])


def residual_spread(fit: Fit) -> Floats:
    """Return the root mean square of each year's scaled residuals, and NaN for a year that was not fitted."""
    cells = fit.observed.sum(axis=0)
    return np.asarray(np.sqrt(np.nansum(fit.scaled_residuals**2, axis=0) / np.where(cells, cells, np.nan)))

"""The scores' forecasts, the rates that follow, and their errors (Hatzopoulos and Haberman 2011, section 2.3).

A stage is a set of principal components, each of which is loadings by age times scores by year or by cohort. Each
component's scores are smoothed and forecast by a dynamic regression, whose `signal` is the smoothed value.
"""

from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats, Ints, Lookup
from xlmort.models.dynamic.stage import Stage
from xlmort.models.interface import Draws
from xlmort.models.options import TrendOptions
from xlmort.numerics import regressions
from xlmort.numerics.regressions import Smoothed


@dataclass(frozen=True, eq=False)
class Outlook:
    """One stage's part of the log rates."""

    stage: Stage
    labels: Ints  # consecutive years or cohorts, on into the future
    series: list[Smoothed]  # for each component
    at: Ints  # by (age, year), the position in `labels`

    @property
    def logs(self) -> Floats:
        """Return this stage's part of the log rates, by (age, year)."""
        return np.asarray(
            self.stage.profile[:, None] + self._sum(self.stage.loadings, [scores.signal for scores in self.series])
        )

    @property
    def variance(self) -> Floats:
        """Return the variance of `logs`, by (age, year).

        The errors of loadings and scores are independent, and both come from dynamic regressions.
        """
        loadings = self.stage.loadings
        loading_variances = np.column_stack([regressions.level(by_age).variance for by_age in loadings.T])
        future = np.arange(len(self.labels)) > self.series[0].last
        score_variances = [series.variance + series.noise * future for series in self.series]
        return self._sum(loadings**2 + loading_variances, score_variances) + self._sum(
            loading_variances, [series.signal**2 for series in self.series]
        )

    def draw(self, draws: Draws, random: np.random.Generator, last_year: int) -> Lookup:
        """Return a lookup of simulated errors of `logs`, by the positions of the age and the year."""
        # `last_year` is a position. The youngest age, in row 0, has the latest cohort of that year.
        options, length = draws.options, int(self.at[0, last_year]) + 1
        errors = regressions.errors(
            self.series, length, draws.count, random, options.algorithm == "path", options.parameter_error
        )
        pairs = list(zip(self.stage.loadings.T, errors, strict=True))
        return lambda age, year: np.asarray(
            sum(loading[age, None] * error[self.at[age, year]] for loading, error in pairs)
        )

    def _sum(self, by_age: Floats, by_label: list[Floats]) -> Floats:
        """Return the sum over components of a value by age times a value by year or cohort, by (age, year)."""
        return np.asarray(np.einsum("xi,ixt->xt", by_age, np.array(by_label)[:, self.at]))


def of_periods(stage: Stage, years: Ints, first: int, options: TrendOptions) -> Outlook:
    """Return the forecast of the period scores. Years before `first` count as missing, like those without weight."""
    scores = np.where(years < first, np.nan, spread_scores(stage, years))
    series = [
        regressions.slope(component, options.nvr, from_first=options.time_origin == "first") for component in scores
    ]
    return Outlook(stage, years, series, np.tile(np.arange(len(years)), (len(stage.profile), 1)))


def of_cohorts(stage: Stage, ages: Ints, years: Ints, ratio: float | None) -> Outlook:
    """Return the forecast of the cohort scores, each a random walk plus noise."""
    born = years - ages[:, None]
    labels = np.arange(born.min(), born.max() + 1)
    series = [regressions.level(component, ratio) for component in spread_scores(stage, labels)]
    return Outlook(stage, labels, series, born - labels[0])


def spread_scores(stage: Stage, labels: Ints, scores: Floats | None = None) -> Floats:
    """Return the scores by (component, label), with NaN where the stage has no row."""
    scores = stage.scores if scores is None else scores
    spread = np.full((scores.shape[1], len(labels)), np.nan)
    spread[:, stage.labels - labels[0]] = scores.T
    return spread

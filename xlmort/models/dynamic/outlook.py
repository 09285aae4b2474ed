"""The scores' forecasts, the rates that follow, and their errors (section 2.3)."""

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
        """The log rates by (age, year)."""
        return np.asarray(self.stage.profile[:, None] + self._sum(self.stage.loadings, [s.signal for s in self.series]))

    @property
    def variance(self) -> Floats:
        """The variance of `logs`.

        The errors of loadings and scores are independent, and both come from dynamic regressions.
        """
        loadings = self.stage.loadings
        errors = np.column_stack([regressions.level(each).variance for each in loadings.T])
        future = np.arange(len(self.labels)) > self.series[0].last
        scores = [each.variance + each.noise * future for each in self.series]
        return self._sum(loadings**2 + errors, scores) + self._sum(errors, [each.signal**2 for each in self.series])

    def draw(self, draws: Draws, random: np.random.Generator, last_year: int) -> Lookup:
        """Errors of `logs`, by position."""
        options, length = draws.options, int(self.at[0, last_year]) + 1
        errors = regressions.errors(
            self.series, length, draws.count, random, options.algorithm == "path", options.parameter_error
        )
        pairs = list(zip(self.stage.loadings.T, errors, strict=True))
        return lambda x, t: np.asarray(sum(loading[x, None] * error[self.at[x, t]] for loading, error in pairs))

    def _sum(self, by_age: Floats, by_label: list[Floats]) -> Floats:
        return np.asarray(np.einsum("xi,ixt->xt", by_age, np.array(by_label)[:, self.at]))


def of_periods(stage: Stage, years: Ints, first: int, options: TrendOptions) -> Outlook:
    """Years before `first` are missing values, as those without weight are."""
    scores = np.where(years < first, np.nan, spread_scores(stage, years))
    series = [regressions.slope(each, options.nvr, from_first=options.time_origin == "first") for each in scores]
    return Outlook(stage, years, series, np.tile(np.arange(len(years)), (len(stage.profile), 1)))


def of_cohorts(stage: Stage, ages: Ints, years: Ints, ratio: float | None) -> Outlook:
    born = years - ages[:, None]
    labels = np.arange(born.min(), born.max() + 1)
    series = [regressions.level(each, ratio) for each in spread_scores(stage, labels)]
    return Outlook(stage, labels, series, born - labels[0])


def spread_scores(stage: Stage, labels: Ints, scores: Floats | None = None) -> Floats:
    """The scores by (component, label), NaN where the stage has no row."""
    scores = stage.scores if scores is None else scores
    found = np.full((scores.shape[1], len(labels)), np.nan)
    found[:, stage.labels - labels[0]] = scores.T
    return found

"""What every model offers: `Model.fit`, then `Fit.forecast`. Nothing else asks which model it holds."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from math import log
from typing import Literal

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.data.experience import Experience
from xlmort.messages import Note
from xlmort.numerics import poisson
from xlmort.numerics.engine import Axis
from xlmort.numerics.timeseries import Trend

CLIP_WITH_COHORTS = 3


@dataclass(frozen=True)
class FitOptions:
    exclude_years: tuple[int, ...] = ()
    exclude_cohorts: tuple[int, ...] = ()
    clip: int | None = None  # CLIP_WITH_COHORTS for a model with a cohort term, otherwise 0
    drop_cohorts: int = 0
    cohort_trend: Literal["none", "free"] = "none"


@dataclass(frozen=True)
class TrendOptions:
    trend: Trend = "rw"
    trend_from: int | None = None


@dataclass(frozen=True, eq=False)
class Effect:
    """One vector of parameters."""

    name: str  # as in the model's formula
    meaning: str
    axis: Axis
    labels: Ints  # consecutive ages, years or birth years
    values: Floats  # NaN where there is no estimate


@dataclass(frozen=True, eq=False)
class Forecast:
    years: Ints  # from the first year of the data
    rates: Floats  # m by (age, year), over the experience's ages; NaN at an age with no estimate
    indexes: tuple[Effect, ...]  # the period and cohort effects, with gaps bridged and the future added
    notes: tuple[Note, ...]


@dataclass(frozen=True, eq=False)
class Fit(ABC):
    model: "Model"
    experience: Experience
    weights: Mask  # (age, year): the cells that were fitted
    rates: Floats  # fitted m by (age, year), NaN where a parameter has no estimate
    effects: tuple[Effect, ...]
    parameters: int  # those that the data identify
    converged: bool
    obstacle: str | None  # why the fit must not be projected, and the remedy
    notes: tuple[Note, ...]

    @abstractmethod
    def forecast(self, options: TrendOptions, to_year: int) -> Forecast:
        """Central rates for the years of the data and on to `to_year`."""

    @cached_property
    def actual(self) -> Floats:
        """Deaths by (age, year), zero where there is no weight."""
        return np.where(self.weights, self.experience.deaths, 0)

    @cached_property
    def expected(self) -> Floats:
        """Fitted deaths by (age, year), zero where there is no weight."""
        return np.where(self.weights, self.experience.exposures * self.rates, 0)

    @property
    def observations(self) -> int:
        return int(self.weights.sum())

    @property
    def deviance(self) -> float:
        return float(poisson.unit_deviances(self.actual, self.expected).sum())

    @property
    def dispersion(self) -> float:
        """Pearson's."""
        return poisson.pearson(self.actual, self.expected) / (self.observations - self.parameters)

    @cached_property
    def log_likelihood(self) -> float:
        return poisson.log_likelihood(self.actual[self.weights], self.expected[self.weights])

    @property
    def aic(self) -> float:
        return 2 * self.parameters - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        return log(self.observations) * self.parameters - 2 * self.log_likelihood

    @property
    def residuals(self) -> Floats:
        """Deviance residuals by (age, year), NaN where there is no weight. Their squares sum to the deviance."""
        return np.where(self.weights, poisson.deviance_residuals(self.actual, self.expected), np.nan)


@dataclass(frozen=True, eq=False, kw_only=True)
class Model(ABC):
    name: str
    title: str
    formula: str
    constraints: str

    @abstractmethod
    def fit(self, experience: Experience, options: FitOptions) -> Fit: ...

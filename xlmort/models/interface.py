"""What every model offers: `Model.fit`, then `Fit.forecast`, then `Forecast.draw`. Nothing asks which model it is.

The jump-off is the last year with weight in a fit, from which the forecast starts. A `Lookup` is a function that takes
positions by age and by year, and returns values whose last axis is the simulation. The link is the choice between log m
with Poisson deaths and logit q with binomial deaths.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import fsum, log, nan

import numpy as np

from xlmort.arrays import Floats, Ints, Lookup, Mask
from xlmort.messages import InputError, Note
from xlmort.models.options import DrawOptions, FitOptions, Resampling, TrendOptions
from xlmort.numerics.links import LINKS, Link, LinkName
from xlmort.numerics.terms import Axis
from xlmort.numerics.threads import one_thread
from xlmort.progress import counting
from xlmort.tables.experience import Experience

UNIMPROVED_AGE = 101
LONG_TERM = "long-term rate"  # the topic of a forecast's note on its far future, which steering overrules


@dataclass(frozen=True, eq=False)
class Effect:
    """One vector of parameters."""

    name: str  # as in the model's formula
    meaning: str
    axis: Axis
    labels: Ints  # consecutive ages, years or birth years
    values: Floats  # NaN where there is no estimate


@dataclass(frozen=True, eq=False)
class Pattern:
    """Yearly improvements by age and cohort, to which a period effect is added."""

    age: Effect
    cohort: Effect
    is_log: bool  # the improvements are falls in log q; otherwise they are proportional falls in q

    def improvements(self, ages: Ints, years: Ints) -> Floats:
        """Return the improvements by (age, year).

        A cohort with no estimate has no effect. The age effect runs down to 0 after its last age.
        """
        known = np.isfinite(self.age.values)
        labels, values = self.age.labels[known], self.age.values[known]
        by_age = np.interp(ages, [*labels, max(labels[-1] + 1, UNIMPROVED_AGE)], [*values, 0])
        by_cohort = np.interp(years - ages[:, None], self.cohort.labels, np.nan_to_num(self.cohort.values), 0, 0)
        return np.asarray(by_age[:, None] + by_cohort)

    def log_factors(self, ages: Ints, years: Ints) -> Floats:
        """Return log(q(x, t) / q(x, t - 1)) by (age, year)."""
        improvements = self.improvements(ages, years)
        # The cap keeps the logarithm finite, as an improvement of 1 or more would leave no rate.
        return -improvements if self.is_log else np.log1p(-np.minimum(improvements, 0.9))


@dataclass(frozen=True, eq=False)
class Draws:
    """A batch of simulations that is asked of a forecast."""

    random: np.random.Generator
    count: int
    to_year: int
    options: DrawOptions


@dataclass(frozen=True, eq=False)
class Forecast:
    """A fit's central rates for the past and the future, and the means to simulate about them."""

    years: Ints  # from the first year of the data
    rates: Floats  # m by (age, year), over the experience's ages; NaN at an age with no estimate
    indexes: tuple[Effect, ...]  # the period and cohort effects, with gaps bridged and the future added
    notes: tuple[Note, ...]
    draw: Callable[[Draws], Lookup]  # gives simulated m divided by `rates`, at positions in `rates`
    pattern: Pattern | None = None  # of a model whose future period effects come from targets
    falls: Callable[[Ints], Floats] | None = None  # in log m since the jump-off, by (age, later year), at any ages
    reference: "Forecast | None" = None  # another population's. Given equal draws, the two meet the same future.


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit(ABC):
    """One model's parameters and rates, fitted to one experience, with the measures of how well they fit."""

    model: "Model"
    options: FitOptions
    experience: Experience
    weights: Mask  # (age, year): the cells that were fitted
    rates: Floats  # fitted m by (age, year), NaN where a parameter has no estimate
    effects: tuple[Effect, ...]
    constraints: str
    counted_parameters: float = nan  # unless the fit has its own `parameters`
    converged: bool = True
    obstacle: str | None = None  # why the fit must not be projected, and the remedy
    notes: tuple[Note, ...] = field(default=())

    @abstractmethod
    def forecast(self, options: TrendOptions, to_year: int) -> Forecast:
        """Return the central rates for the years of the data and on to `to_year`."""

    def checked(self) -> "Fit":
        """Return this fit, or raise its `obstacle` as an error if it has one."""
        if self.obstacle:
            raise InputError(self.obstacle)
        return self

    def refit(self, experience: Experience) -> "Fit":
        """Return the same model fitted to other deaths in the same cells."""
        return self.model.fit(experience, self.options)

    def with_deaths(self, deaths: Floats) -> "Fit":
        """Return the model refitted to these deaths, one for each cell with weight."""
        all_deaths, exposures = self.experience.deaths.copy(), self.experience.exposures.copy()
        all_deaths[self.weights] = deaths
        exposures[self.weights] = self.link.central(self.at_risk[self.weights], deaths)
        return self.refit(replace(self.experience, deaths=all_deaths, exposures=exposures))

    def redrawn(self, random: np.random.Generator) -> "Fit":
        """Return the model refitted to deaths that are drawn at random about the actual ones.

        This is the semiparametric bootstrap of Brouhns, Denuit and Van Keilegom (2005).
        """
        return self.with_deaths(self.link.draw(random, self.actual[self.weights], self.at_risk[self.weights]))

    def perturbed(self, random: np.random.Generator) -> "Fit":
        """Return a fit with randomly drawn estimates, for `bootstrap=normal` where the forecast does not draw them."""
        return self.redrawn(random)

    def standard_errors(self, resampling: Resampling) -> tuple[Floats, ...]:
        """Return each effect's standard errors, with NaN for a value that was not estimated with the rest."""
        random = np.random.default_rng(resampling.seed)
        with one_thread():
            samples = [self.perturbed(random).effects for _ in counting("refit", range(resampling.refits))]
        drawn = (
            np.ma.masked_invalid([effect.values for effect in versions]) for versions in zip(*samples, strict=True)
        )
        return tuple(np.ma.filled(values.std(axis=0, ddof=1), np.nan) for values in drawn)

    def statistics(self) -> dict[str, float]:
        """Return the rows that this model adds to the summary."""
        return {}

    def leading_index(self) -> Effect | None:
        """Return the period index that carries the level of mortality, or None if the model has none."""
        return next((effect for effect in self.effects if effect.axis == "period"), None)

    @property
    def parameters(self) -> float:
        """Return how many parameters the data identify; for a smoother, the effective number."""
        return self.counted_parameters

    @property
    def link(self) -> Link:
        return LINKS[self.options.link]

    @property
    def formula(self) -> str:
        return self.model.formula.replace(Link.target, self.link.target)

    @property
    def description(self) -> str:
        return f"Deaths are {self.link.law}, with {self.formula}"

    @cached_property
    def shares(self) -> Floats:
        """Return each year's weight in the likelihood."""
        return self.options.shares(self.experience.years)

    @cached_property
    def actual(self) -> Floats:
        """Return the deaths by (age, year), with 0 where there is no weight."""
        return np.where(self.weights, self.experience.deaths, 0)

    @cached_property
    def at_risk(self) -> Floats:
        """Return the link's exposures by (age, year), with 1 where there is no weight."""
        return np.where(self.weights, self.link.at_risk(self.experience.exposures, self.experience.deaths), 1)

    @cached_property
    def expected(self) -> Floats:
        """Return the fitted deaths by (age, year), with 0 where there is no weight."""
        return np.where(self.weights, self.link.expected(self.rates, self.at_risk), 0)

    @cached_property
    def observed(self) -> Mask:
        """Return the cells, by (age, year), that count in the fit. A year that informs only an excess does not."""
        return np.asarray(self.weights & (self.shares > 0))

    @property
    def observations(self) -> int:
        return int(self.observed.sum())

    @property
    def jump_off(self) -> int:
        """Return the position of the last year with weight, from which the projection starts."""
        return int(np.flatnonzero(self.weights.any(axis=0))[-1])

    @property
    def freedom(self) -> float:
        """Return the residual degrees of freedom."""
        return self.observations - self.parameters

    @property
    def deviance(self) -> float:
        return float((self.shares * self.link.unit_deviances(self.actual, self.expected, self.at_risk)).sum())

    @cached_property
    def dispersion(self) -> float:
        """Return Pearson's dispersion. Ages that were split from groups have only their groups' degrees of freedom."""
        statistic = float(np.nansum(self.shares * self.working_residuals * (self.actual - self.expected)))
        return statistic / self.freedom * self.experience.group_width

    @property
    def error_variance(self) -> float:
        """Return the multiplier of the estimates' Poisson variances. A split age counts as a share of a cell."""
        width = self.experience.group_width
        return max(self.dispersion, 1) * width if width > 1 else self.dispersion

    @cached_property
    def log_likelihood(self) -> float:
        groups = {share: self.weights & (self.shares == share) for share in set(self.shares.tolist()) - {0.0}}
        return fsum(
            share * self.link.log_likelihood(self.actual[cells], self.expected[cells], self.at_risk[cells])
            for share, cells in groups.items()
        )

    @property
    def aic(self) -> float:
        return 2 * self.parameters - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        return log(self.observations) * self.parameters - 2 * self.log_likelihood

    @property
    def residuals(self) -> Floats:
        """Return deviance residuals by (age, year), with NaN where there is no weight.

        Their squares sum to the deviance.
        """
        residuals = self.link.residuals(self.actual, self.expected, self.at_risk)
        return np.where(self.observed, np.sqrt(self.shares) * residuals, np.nan)

    @property
    def scaled_residuals(self) -> Floats:
        """Return the residuals over the root of the dispersion. Those of an exact fit are not scaled."""
        return self.residuals / (self.dispersion**0.5 if self.dispersion > 1e-6 else 1)

    @property
    def working_residuals(self) -> Floats:
        """Return residuals on the predictor's scale, (d - e) / e for the log link; NaN where there is no weight."""
        variance = self.link.variance(self.expected, self.at_risk)
        return (self.actual - self.expected) / np.where(variance > 0, variance, np.nan)


@dataclass(frozen=True, eq=False, kw_only=True)
class Model(ABC):
    """A mortality model: its names, what it can do, and how it is fitted."""

    name: str
    title: str
    formula: str
    constraints: str
    own_options: tuple[str, ...] = ()  # those of FitOptions that it reads, beyond the common ones
    trend_options: tuple[str, ...] = ("trend", "trend_from")  # those of a projection that are the model's own
    draws_estimates: bool = False  # whether its forecast does `bootstrap=normal` itself
    is_automatic: bool = False  # it chooses its own cells, and keeps the sexes in order
    takes_part_weights: bool = False
    converges: bool = False  # its forecast meets long_term_rate itself
    stated_link: LinkName | None = None  # by the left side of a user's formula
    has_time_series: bool = True  # whether its simulations come from random shocks to an index of time
    own_uncertainty: str = ""  # what its simulations hold, if they need no bootstrap

    @property
    def full_title(self) -> str:
        return self.title if self.is_automatic else f"{self.title} model"

    @abstractmethod
    def fit(self, experience: Experience, options: FitOptions) -> Fit: ...

    def refuse_logit(self, options: FitOptions) -> None:
        if options.link != "log":
            raise InputError(f"{self.name} has no form with link={options.link}. Use link=log.")

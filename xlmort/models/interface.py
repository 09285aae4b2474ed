"""What every model offers: `Model.fit`, then `Fit.forecast`, then `Forecast.draw`. Nothing asks which model it is."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import fsum, log, nan

import numpy as np

from xlmort.arrays import Floats, Ints, Lookup, Mask
from xlmort.messages import InputError, Note
from xlmort.models.options import DrawOptions, FitOptions, Resampling, TrendOptions
from xlmort.numerics.links import LINKS, Link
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
    is_log: bool  # they are falls in log q, and otherwise in q

    def improvements(self, ages: Ints, years: Ints) -> Floats:
        """The improvements by (age, year).

        A cohort with no estimate has no effect. The age effect runs down to 0 after its last age.
        """
        known = np.isfinite(self.age.values)
        labels, values = self.age.labels[known], self.age.values[known]
        by_age = np.interp(ages, [*labels, max(labels[-1] + 1, UNIMPROVED_AGE)], [*values, 0])
        by_cohort = np.interp(years - ages[:, None], self.cohort.labels, np.nan_to_num(self.cohort.values), 0, 0)
        return np.asarray(by_age[:, None] + by_cohort)

    def log_factors(self, ages: Ints, years: Ints) -> Floats:
        found = self.improvements(ages, years)
        return -found if self.is_log else np.log1p(-np.minimum(found, 0.9))


@dataclass(frozen=True, eq=False)
class Draws:
    """A batch of simulations that is asked of a forecast."""

    random: np.random.Generator
    count: int
    to_year: int
    options: DrawOptions


@dataclass(frozen=True, eq=False)
class Forecast:
    years: Ints  # from the first year of the data
    rates: Floats  # m by (age, year), over the experience's ages; NaN at an age with no estimate
    indexes: tuple[Effect, ...]  # the period and cohort effects, with gaps bridged and the future added
    notes: tuple[Note, ...]
    draw: Callable[[Draws], Lookup]  # simulated rates over `rates`, at positions in it
    pattern: Pattern | None = None  # of a model whose future period effects come from targets
    falls: Callable[[Ints], Floats] | None = None  # in log m since the jump-off, by (age, later year), at any ages
    reference: "Forecast | None" = None  # another population's. Given equal draws, the two meet the same future.


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit(ABC):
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
        """Central rates for the years of the data and on to `to_year`."""

    def checked(self) -> "Fit":
        """This fit, if nothing stands in the way of using it. An obstacle is raised as an error."""
        if self.obstacle:
            raise InputError(self.obstacle)
        return self

    def refit(self, experience: Experience) -> "Fit":
        """The same model, fitted to other deaths in the same cells."""
        return self.model.fit(experience, self.options)

    def with_deaths(self, deaths: Floats) -> "Fit":
        """Refitted to those deaths, one for each cell with weight."""
        all_deaths, exposures = self.experience.deaths.copy(), self.experience.exposures.copy()
        all_deaths[self.weights] = deaths
        exposures[self.weights] = self.link.central(self.at_risk[self.weights], deaths)
        return self.refit(replace(self.experience, deaths=all_deaths, exposures=exposures))

    def redrawn(self, random: np.random.Generator) -> "Fit":
        """The semiparametric bootstrap of Brouhns, Denuit and Van Keilegom (2005): deaths drawn about the actual."""
        return self.with_deaths(self.link.draw(random, self.actual[self.weights], self.at_risk[self.weights]))

    def perturbed(self, random: np.random.Generator) -> "Fit":
        """A fit with drawn estimates, for `bootstrap=normal`, where the forecast does not draw the estimates itself."""
        return self.redrawn(random)

    def standard_errors(self, resampling: Resampling) -> tuple[Floats, ...]:
        """Each effect's standard errors. NaN for a value that was not estimated with the rest."""
        random = np.random.default_rng(resampling.seed)
        with one_thread():
            samples = [self.perturbed(random).effects for _ in counting("refit", range(resampling.refits))]
        drawn = (np.ma.masked_invalid([each.values for each in same]) for same in zip(*samples, strict=True))
        return tuple(np.ma.filled(each.std(axis=0, ddof=1), np.nan) for each in drawn)

    def statistics(self) -> dict[str, float]:
        """The model's own rows of the summary."""
        return {}

    def leading_index(self) -> Effect | None:
        """The period index that carries the level of mortality."""
        return next((effect for effect in self.effects if effect.axis == "period"), None)

    @property
    def parameters(self) -> float:
        """How many the data identify; for a smoother, the effective number."""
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
        """Each year's weight in the likelihood."""
        return self.options.shares(self.experience.years)

    @cached_property
    def actual(self) -> Floats:
        """Deaths by (age, year), zero where there is no weight."""
        return np.where(self.weights, self.experience.deaths, 0)

    @cached_property
    def at_risk(self) -> Floats:
        """The link's exposures by (age, year), 1 where there is no weight."""
        return np.where(self.weights, self.link.at_risk(self.experience.exposures, self.experience.deaths), 1)

    @cached_property
    def expected(self) -> Floats:
        """Fitted deaths by (age, year), zero where there is no weight."""
        return np.where(self.weights, self.link.expected(self.rates, self.at_risk), 0)

    @property
    def observations(self) -> int:
        return int(self.weights.sum())

    @property
    def jump_off(self) -> int:
        """The position of the last year with weight."""
        return int(np.flatnonzero(self.weights.any(axis=0))[-1])

    @property
    def freedom(self) -> float:
        return self.observations - self.parameters

    @property
    def deviance(self) -> float:
        return float((self.shares * self.link.unit_deviances(self.actual, self.expected, self.at_risk)).sum())

    @cached_property
    def dispersion(self) -> float:
        """Pearson's. Ages that were split from groups have only their groups' degrees of freedom."""
        statistic = float(np.nansum(self.shares * self.working_residuals * (self.actual - self.expected)))
        return statistic / self.freedom * self.experience.group_width

    @property
    def error_variance(self) -> float:
        """What the Poisson variances of the estimates are multiplied by. A split age counts as a share of a cell."""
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
        """Deviance residuals by (age, year), NaN where there is no weight. Their squares sum to the deviance."""
        found = self.link.residuals(self.actual, self.expected, self.at_risk)
        return np.where(self.weights, np.sqrt(self.shares) * found, np.nan)

    @property
    def scaled_residuals(self) -> Floats:
        """Over the root of the dispersion, except for an exact fit, which has nothing but rounding to scale."""
        return self.residuals / (self.dispersion**0.5 if self.dispersion > 1e-6 else 1)

    @property
    def working_residuals(self) -> Floats:
        """The residuals on the predictor's scale: (d - e) / e for the log link. NaN where there is no weight."""
        variance = self.link.variance(self.expected, self.at_risk)
        return (self.actual - self.expected) / np.where(variance > 0, variance, np.nan)


@dataclass(frozen=True, eq=False, kw_only=True)
class Model(ABC):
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
    own_uncertainty: str = ""  # what its simulations hold, if they need no bootstrap

    @property
    def full_title(self) -> str:
        return self.title if self.is_automatic else f"{self.title} model"

    @abstractmethod
    def fit(self, experience: Experience, options: FitOptions) -> Fit: ...

    def refuse_logit(self, options: FitOptions) -> None:
        if options.link != "log":
            raise InputError(f"{self.name} has no form with link={options.link}. Use link=log.")

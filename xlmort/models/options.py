"""The options that a model takes, for its fit, its forecast and its simulations."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.messages import InputError, counted, spans
from xlmort.numerics.links import LinkName
from xlmort.numerics.paths import Algorithm

CLIP_WITH_COHORTS = 3

ErrorLaw = Literal["lognormal", "normal", "t"]
ERROR_LAWS: tuple[ErrorLaw, ...] = get_args(ErrorLaw)


@dataclass(frozen=True)
class Resampling:
    seed: int = 1
    refits: int = 200


@dataclass(frozen=True)
class CommonFitOptions(Resampling):
    """The options that every model's fit takes: which cells count, how much, and on what link."""

    exclude_years: tuple[int, ...] = ()
    exclude_cohorts: tuple[int, ...] = ()
    # `clip` is the number of cohorts that are left out at each end.
    clip: int | None = None  # by default CLIP_WITH_COHORTS for a likelihood model with a cohort term, otherwise 0
    drop_cohorts: int = 0  # the number of earliest cohorts that are left out
    link: LinkName = "log"
    weight_years: tuple[int, ...] | None = None
    year_weights: tuple[float, ...] | None = None

    @property
    def weight_of_year(self) -> dict[int, float]:
        """Return the weights that the user gave, keyed by year. Raise an error if the options conflict."""
        years, weights = self.weight_years or (), self.year_weights or ()
        if len(years) != len(weights):
            raise InputError(
                f"weight_years has {counted(len(years), 'year')} and year_weights {counted(len(weights), 'weight')}. "
                "Give one weight for each year, as in weight_years=2020, 2021, 2022; year_weights=0, 0, 25%."
            )
        if repeated := {year for year in years if years.count(year) > 1}:
            raise InputError(f"weight_years names {spans(repeated)} twice. Give each year one weight.")
        by_year = dict(zip(years, weights, strict=True))
        if clashes := [year for year in self.exclude_years if by_year.get(year)]:
            raise InputError(
                f"exclude_years leaves out {spans(clashes)}, to which year_weights gives weight. Keep one."
            )
        return by_year

    @property
    def years_left_out(self) -> tuple[int, ...]:
        return (*self.exclude_years, *(year for year, weight in self.weight_of_year.items() if not weight))

    def shares(self, years: Ints) -> Floats:
        """Return each year's weight: 1 unless the options lower it."""
        given = self.weight_of_year | dict.fromkeys(self.exclude_years, 0.0)
        return np.array([given.get(year, 1.0) for year in years.tolist()])


@dataclass(frozen=True)
class FitOptions(CommonFitOptions):
    """The options of a fit. Each is for the models that list it in `own_options`."""

    constraints: Literal["sum", "corner"] = "sum"
    cohort_trend: Literal["none", "free"] = "none"
    positive_b1: bool = False
    b1_until: int | None = None
    smooth_b: bool = False
    terms: int | None = None
    components: int | Literal["auto"] | None = None
    sparsity: float | Literal["auto"] = 0.01
    sparsity_bound: float | None = None
    cohort_terms: tuple[int, ...] | None = None  # for both cohort stages, or for the conditional and then the expanded
    cohort_components: tuple[int | Literal["auto"], ...] | None = None  # likewise
    cohort_sparsity: float | Literal["auto"] = 0.0
    cohort_nvr: float | None = None
    errors: ErrorLaw = "lognormal"
    t_degrees: int = 30
    smoothness: tuple[float, ...] | None = None

    @property
    def freedom(self) -> int | None:
        """Return the degrees of freedom of the improvement model's errors, or None unless they are Student's t."""
        return self.t_degrees if self.errors == "t" else None


@dataclass(frozen=True)
class TrendOptions:
    trend: Literal["rw", "arima110", "arima020", "arima020c", "auto", "linear"] = "rw"
    trend_from: int | Literal["auto"] | None = None
    nvr: float | None = None  # the noise-variance ratio of the dynamic model's period scores; None to estimate it
    time_origin: Literal["middle", "first"] = "middle"
    long_term_rate: float | None = None
    convergence: int = 20  # years to reach the long-term rate
    lasting_excess: float = 0.0
    excess_half_life: float = 1.0
    initial_addition: float = 0.0
    convergence_scale: float = 1.0


@dataclass(frozen=True)
class DrawOptions(Resampling):
    algorithm: Algorithm = "path"
    parameter_error: bool = True
    bootstrap: Literal["none", "normal", "semiparametric", "residual"] = "none"

"""The options that a model takes, for its fit, its forecast and its simulations."""

from dataclasses import dataclass
from typing import Literal, get_args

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
    exclude_years: tuple[int, ...] = ()
    exclude_cohorts: tuple[int, ...] = ()
    clip: int | None = None  # CLIP_WITH_COHORTS for a likelihood model with a cohort term, otherwise 0
    drop_cohorts: int = 0
    link: LinkName = "log"


@dataclass(frozen=True)
class FitOptions(CommonFitOptions):
    """Each of these is for the models that list it in `own_options`."""

    constraints: Literal["sum", "corner"] = "sum"
    cohort_trend: Literal["none", "free"] = "none"
    positive_b1: bool = False
    b1_until: int | None = None
    smooth_b: bool = False
    terms: int | None = None
    components: int | Literal["auto"] | None = None
    sparsity: float | Literal["auto"] = 0.01
    cohort_terms: int | None = None
    cohort_components: int | Literal["auto"] | None = None
    cohort_sparsity: float | Literal["auto"] = 0.0
    cohort_nvr: float | None = None
    errors: ErrorLaw = "lognormal"
    t_degrees: int = 30

    @property
    def freedom(self) -> int | None:
        return self.t_degrees if self.errors == "t" else None


@dataclass(frozen=True)
class TrendOptions:
    trend: Literal["rw", "arima110", "arima020", "auto", "linear"] = "rw"
    trend_from: int | Literal["auto"] | None = None
    nvr: float | None = None


@dataclass(frozen=True)
class DrawOptions(Resampling):
    algorithm: Algorithm = "path"
    parameter_error: bool = True
    bootstrap: Literal["none", "normal", "semiparametric", "residual"] = "none"

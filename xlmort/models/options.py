"""The options that a model takes, for its fit, its forecast and its simulations."""

from dataclasses import dataclass
from typing import Literal

from xlmort.numerics.links import LinkName
from xlmort.numerics.paths import Algorithm

CLIP_WITH_COHORTS = 3


@dataclass(frozen=True)
class CommonFitOptions:
    exclude_years: tuple[int, ...] = ()
    exclude_cohorts: tuple[int, ...] = ()
    clip: int | None = None  # CLIP_WITH_COHORTS for a model with a cohort term, otherwise 0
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


@dataclass(frozen=True)
class TrendOptions:
    trend: Literal["rw", "arima110", "arima020", "auto", "linear"] = "rw"
    trend_from: int | Literal["auto"] | None = None


@dataclass(frozen=True)
class DrawOptions:
    algorithm: Algorithm = "path"
    parameter_error: bool = True
    bootstrap: Literal["none", "normal", "semiparametric", "residual"] = "none"

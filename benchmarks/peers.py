"""Each likelihood model beside R's gnm, statsmodels' GLM and pystmomo, on the same cells and with no cache."""

import math
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pystmomo
import statsmodels.api as sm
from scipy.linalg import qr

from benchmarks.common import WINDOWS, Males, report, seconds
from benchmarks.gnm_peer import gnm
from xlmort.models import MODELS
from xlmort.models.interface import Fit
from xlmort.models.options import FitOptions

NAMES = ("ap", "ac", "apc", "lc", "rh", "cbd", "m6", "m7", "m8", "plat")
OPTIONS = FitOptions(clip=3, cohort_trend="free")
AGREEMENT = 0.01  # in the deviance

Timing = tuple[float, float]  # the deviance, and seconds


def _timed(work: Callable[[], float]) -> Timing:
    return work(), seconds(work)


def glm(fit: Fit) -> Timing | None:
    """With a design of full rank, built before the clock starts."""
    age, year = np.nonzero(fit.weights)
    a, p, c = (np.equal.outer(each, np.unique(each)).astype(float) for each in (age, year, year - age))
    u = (age - age.mean())[:, None]
    parts = {"ap": [a, p], "ac": [a, c], "apc": [a, p, c], "cbd": [p, p * u], "m6": [p, p * u, c]}
    parts |= {"m7": [p, p * u, p * u**2 / 10, c], "plat": [a, p, p * u, c]}
    parts |= {"m8": [p, p * u, c * (age.max() + 1 - age[:, None])]}
    if fit.model.name not in parts:
        return None
    design = np.hstack(parts[fit.model.name])
    design = design[:, qr(design, mode="r", pivoting=True)[1][: int(fit.parameters)]]
    deaths, exposures = fit.experience.deaths[age, year], fit.experience.exposures[age, year]
    return _timed(lambda: float(sm.GLM(deaths, design, sm.families.Poisson(), exposure=exposures).fit().deviance))


def port(fit: Fit) -> Timing | None:
    """pystmomo's rh has another form than StMoMo's default, so it is left out."""
    if fit.model.name not in ("apc", "lc", "cbd", "m6", "m7"):
        return None
    model, data = getattr(pystmomo, fit.model.name)(link="log"), fit.experience
    with warnings.catch_warnings(action="ignore"):
        return _timed(
            lambda: model.fit(data.deaths, data.exposures, data.ages, data.years, wxt=1.0 * fit.weights).deviance
        )


def run(males: Males) -> None:
    for window, limits in WINDOWS.items():
        for name in NAMES:
            work = partial(MODELS[name].fit, males.window(*limits), OPTIONS)
            fit, own, ratios = work(), seconds(work), {}
            print(f"{name} on window {window}: deviance {fit.deviance:.4f} in {1000 * own:.2f} ms")
            for peer, timing in (("gnm", gnm(fit)), ("statsmodels", glm(fit)), ("pystmomo", port(fit))):
                if timing and math.isclose(timing[0], fit.deviance, abs_tol=AGREEMENT):
                    ratios[peer] = timing[1] / own
                elif timing:
                    print(f"  {peer} does not agree: deviance {timing[0]:.4f} in {1000 * timing[1]:.0f} ms")
            for peer, ratio in ratios.items():
                report(
                    f"  times as fast as {peer}",
                    ratio,
                    ">= 50" if (peer, name) in (("gnm", "lc"), ("gnm", "rh")) else ">= 5",
                )

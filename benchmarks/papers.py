"""The models dynamic and improvement beside loops of statsmodels fits."""

from functools import partial

import numpy as np
import statsmodels.api as sm

from benchmarks.common import Males, report, seconds
from xlmort.analysis.projected_rates import ProjectionOptions
from xlmort.analysis.projection import project
from xlmort.models import MODELS
from xlmort.models.improvement.model import ImprovementFit
from xlmort.models.options import FitOptions
from xlmort.numerics import polynomials
from xlmort.tables.experience import Experience


def whole(model: str, experience: Experience) -> object:
    return project(MODELS[model].fit(experience, FitOptions()), ProjectionOptions())


def run(males: Males) -> None:
    data = males.window((0, 89), (1841, 2006))
    deaths, exposures, design = data.deaths.T, data.exposures.T, polynomials.basis(90, 25)

    def loop() -> float:
        years = zip(deaths, exposures, strict=True)
        return sum(sm.GLM(d, design, sm.families.Poisson(), exposure=e).fit().deviance for d, e in years)

    batched = partial(polynomials.graduate, deaths, exposures, 25)
    np.testing.assert_allclose(batched().deviances.sum(), loop())
    peer = seconds(loop)
    report("dynamic's yearly fits: times as fast as a loop of GLMs", peer / seconds(batched), ">= 10")
    report("dynamic's whole fit and projection, in such loops", seconds(partial(whole, "dynamic", data)) / peer, "<= 2")

    data = males.window((0, 100), (1956, 2008))
    fit = MODELS["improvement"].fit(data, FitOptions())
    assert isinstance(fit, ImprovementFit)
    found = fit.estimate
    a, p, c = (np.eye(index.max() + 1)[index] for index in found.cells.index.values())
    design = np.hstack([a, p[:, 1:], c[:, 1:-1]])

    def least_squares() -> np.ndarray:
        return sm.WLS(found.cells.deaths, design, 1 / found.variances).fit().wresid

    np.testing.assert_allclose(found.residuals(), least_squares(), atol=1e-3)
    ratio = seconds(partial(whole, "improvement", data)) / seconds(least_squares)
    report("improvement's whole fit and projection, in weighted least squares fits", ratio, "<= 3")

"""Several models on the same cells, which is the only way that their deviances can be compared."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlmort import models
from xlmort.messages import InputError
from xlmort.models import model_named
from xlmort.models.interface import Fit
from xlmort.models.options import FitOptions
from xlmort.progress import counting
from xlmort.tables.experience import Experience

# The models of Alai and Sherris (2012), table 1, each with the simpler model that it is tested against. The letters
# stand for age, period and cohort effects.
_NESTED = {"ap": "age", "ac": "age", "apc": "ac"}


def on_same_cells(experience: Experience, names: Sequence[str], options: FitOptions) -> dict[str, Fit | InputError]:
    """Return each model's fit to the cells that they can all use, or the error that stopped it.

    A model that cannot be fitted takes no cells from the others. Nor does an automatic model, which keeps the cells
    that it chooses.
    """
    fits: dict[str, Fit | InputError] = {}
    shared = experience
    # A model may drop cells that it cannot use. Fit again on the cells that all have kept, until they agree.
    while True:
        for name in counting("model", [name for name in names if not isinstance(fits.get(name), InputError)]):
            try:
                data = experience if model_named(name).is_automatic else shared
                fits[name] = models.fit(data, name, options).checked()
            except InputError as error:
                fits[name] = error
        weights = [fit.weights for fit in fits.values() if isinstance(fit, Fit) and not fit.model.is_automatic]
        if all(np.array_equal(fitted_cells, weights[0]) for fitted_cells in weights):
            return fits
        shared = replace(experience, allowed=np.logical_and.reduce(weights))


@dataclass(frozen=True)
class Deviance:
    """A row of the analysis of deviance: a model, and its F test against a simpler one."""

    model: str
    deviance: float
    parameters: float
    freedom: float
    dispersion: float | None = None
    against: str | None = None
    f: float | None = None  # the fall in deviance for each added parameter, over this model's dispersion
    p: float | None = None  # the p-value of that F statistic


def analysis_of_deviance(fit: Fit) -> list[Deviance]:
    """Return the tests of the age, period and cohort effects, added in turn, on the cells that they can all use."""
    from scipy.special import fdtrc

    options = FitOptions(
        clip=0, link=fit.options.link, weight_years=fit.options.weight_years, year_weights=fit.options.year_weights
    )
    fits = {}
    for name, outcome in on_same_cells(replace(fit.experience, allowed=fit.observed), list(_NESTED), options).items():
        if isinstance(outcome, InputError):
            raise InputError(f"The analysis of deviance needs {name}. {outcome}")
        fits[name] = outcome
    rows = {"intercept": _pooled("intercept", fits["ap"], None), "age": _pooled("age", fits["ap"], 1)}
    tests = []
    # The full model is tested twice: for its period effect against ac, and for its cohort effect against ap.
    for name, against in (*_NESTED.items(), ("apc", "ap")):
        larger, simpler = fits[name], rows[against]
        added = larger.parameters - simpler.parameters
        f = (
            max(simpler.deviance - larger.deviance, 0) / added / larger.dispersion
            if added and larger.dispersion
            else None
        )
        p = None if f is None else float(fdtrc(added, larger.freedom, f))
        rows[name] = Deviance(
            name, larger.deviance, larger.parameters, larger.freedom, larger.dispersion, against, f, p
        )
        tests.append(rows[name])
    return [rows["intercept"], rows["age"], *tests]


def _pooled(name: str, fit: Fit, axis: int | None) -> Deviance:
    """Return the deviance of a single rate for all cells (`axis` None), or of one rate for each age (`axis` 1)."""
    at_risk = np.where(fit.weights, fit.at_risk, 0)
    totals, deaths = ((fit.shares * by_cell).sum(axis=axis, keepdims=True) for by_cell in (at_risk, fit.actual))
    expected = at_risk * deaths / np.where(totals > 0, totals, 1)
    parameters = int((totals > 0).sum())
    deviance = float((fit.shares * fit.link.unit_deviances(fit.actual, expected, fit.at_risk)).sum())
    return Deviance(name, deviance, parameters, fit.observations - parameters)

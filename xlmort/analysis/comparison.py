"""Several models on the same cells, which is the only way that their deviances can be compared."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlmort import models
from xlmort.messages import InputError
from xlmort.models import EVERY_MODEL
from xlmort.models.interface import Fit
from xlmort.models.options import FitOptions
from xlmort.progress import counting
from xlmort.tables.experience import Experience

# Alai and Sherris (2012), table 1, and the model that each is tested against.
_NESTED = {"ap": "age", "ac": "age", "apc": "ac"}


def on_same_cells(experience: Experience, names: Sequence[str], options: FitOptions) -> dict[str, Fit | InputError]:
    """The cells that every model can use. One that cannot be fitted has its cause, and takes no cells away.

    Nor does a model that chooses its own cells, which keeps those.
    """
    found: dict[str, Fit | InputError] = {}
    shared = experience
    while True:
        for name in counting("model", [name for name in names if not isinstance(found.get(name), InputError)]):
            try:
                found[name] = models.fit(
                    experience if EVERY_MODEL[name].is_automatic else shared, name, options
                ).checked()
            except InputError as error:
                found[name] = error
        weights = [each.weights for each in found.values() if isinstance(each, Fit) and not each.model.is_automatic]
        if all(np.array_equal(each, weights[0]) for each in weights):
            return found
        shared = replace(experience, allowed=np.logical_and.reduce(weights))


@dataclass(frozen=True)
class Deviance:
    model: str
    deviance: float
    parameters: float
    freedom: float
    dispersion: float | None = None
    against: str | None = None
    f: float | None = None  # the fall in deviance for each added parameter, over this model's dispersion
    p: float | None = None


def analysis_of_deviance(fit: Fit) -> list[Deviance]:
    """The main effects, added in turn, on the cells of `fit` that they can all use."""
    from scipy.special import fdtrc

    options = FitOptions(
        clip=0, link=fit.options.link, weight_years=fit.options.weight_years, year_weights=fit.options.year_weights
    )
    fits = {}
    for name, each in on_same_cells(replace(fit.experience, allowed=fit.weights), list(_NESTED), options).items():
        if isinstance(each, InputError):
            raise InputError(f"The analysis of deviance needs {name}. {each}")
        fits[name] = each
    rows = {"intercept": _pooled("intercept", fits["ap"], None), "age": _pooled("age", fits["ap"], 1)}
    tests = []
    for name, against in (*_NESTED.items(), ("apc", "ap")):
        own, simpler = fits[name], rows[against]
        added = own.parameters - simpler.parameters
        f = max(simpler.deviance - own.deviance, 0) / added / own.dispersion if added and own.dispersion else None
        p = None if f is None else float(fdtrc(added, own.freedom, f))
        rows[name] = Deviance(name, own.deviance, own.parameters, own.freedom, own.dispersion, against, f, p)
        tests.append(rows[name])
    return [rows["intercept"], rows["age"], *tests]


def _pooled(name: str, fit: Fit, axis: int | None) -> Deviance:
    """One rate for all cells, or for each age."""
    at_risk = np.where(fit.weights, fit.at_risk, 0)
    totals, deaths = ((fit.shares * each).sum(axis=axis, keepdims=True) for each in (at_risk, fit.actual))
    expected = at_risk * deaths / np.where(totals > 0, totals, 1)
    parameters = int((totals > 0).sum())
    deviance = float((fit.shares * fit.link.unit_deviances(fit.actual, expected, fit.at_risk)).sum())
    return Deviance(name, deviance, parameters, fit.observations - parameters)

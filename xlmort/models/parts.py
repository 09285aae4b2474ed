"""The factors, starting values and constraints from which the likelihood models are declared."""

import numpy as np

from xlmort.models.interface import FitOptions
from xlmort.models.likelihood import Start
from xlmort.numerics.engine import Cells, Factor, Values

A = Factor("a(x)", "age", "Age effect")
B = Factor("b(x)", "age", "Response to the period index")
K = Factor("k(t)", "period", "Period index")
G = Factor("g(t-x)", "cohort", "Cohort index")


def crude_values(cells: Cells) -> Values:
    """Pooled log rates by age, each year's log ratio of actual to expected deaths, and no cohort effect."""
    a = np.log(cells.total("age", cells.deaths) / cells.total("age", cells.exposures))
    actual = cells.total("period", cells.deaths)
    expected = cells.total("period", cells.exposures * np.exp(a[cells.index["age"]]))
    k = np.log(actual / expected, out=np.zeros_like(actual), where=actual > 0)
    return {A: a, B: np.ones_like(a), K: k, G: np.zeros(len(cells.levels["cohort"]))}


def crude_start(cells: Cells, _: FitOptions) -> Start:
    return Start(crude_values(cells))


def centred(values: Values, index: Factor, response: Factor | None = None) -> Values:
    """The index sums to 0, and a(x) takes up the difference."""
    mean = values[index].mean()
    return values | {index: values[index] - mean, A: values[A] + mean * (values[response] if response else 1)}


def scaled(values: Values, response: Factor, index: Factor) -> Values:
    """The response sums to 1, and its index takes up the difference."""
    total = values[response].sum()
    return values | {response: values[response] / total, index: values[index] * total}

"""The factors, starting values and constraints from which the likelihood models are declared.

A factor is a vector along one axis, such as b(x), and a term is a product of factors. `Values` maps each factor to its
numbers. `Cells` are the cells with weight, as flat arrays: `levels` has each axis's ages, years or birth years, `index`
has each cell's position among them, and `total` sums over the cells of each level.
"""

from collections.abc import Sequence

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.models.likelihood import Plan
from xlmort.models.options import FitOptions
from xlmort.numerics.terms import Cells, Factor, ModelTerm, Values, product
from xlmort.tables.experience import Experience

A = Factor("a(x)", "age", "Age effect")
B = Factor("b(x)", "age", "Response to the period index")
K = Factor("k(t)", "period", "Period index")
G = Factor("g(t-x)", "cohort", "Cohort index")
INTERCEPT = Factor("intercept", "age", "The same at every age")

K1 = Factor("k1(t)", "period", "Level")
K2 = Factor("k2(t)", "period", "Slope along the ages")
K3 = Factor("k3(t)", "period", "Curvature along the ages")
LINE, CURVE = Factor("line", "age"), Factor("curve", "age")


def line(ages: Ints) -> Floats:
    """Return each age less the mean age."""
    return np.asarray(ages - ages.mean())


def curve(ages: Ints) -> Floats:
    """Return each age's squared distance from the mean age, less the mean of those squares."""
    return np.asarray(line(ages) ** 2 - ages.var())


def crude_values(cells: Cells) -> Values:
    """Return starting values: pooled rates by age, each year's log ratio of actual to expected, and g = 0."""
    a = cells.link.predictor(cells.total("age", cells.deaths) / cells.total("age", cells.at_risk))
    actual = cells.total("period", cells.deaths)
    expected = cells.total("period", cells.expected(a[cells.index["age"]]))
    k = np.log(actual / expected, out=np.zeros_like(actual), where=actual > 0)
    return {A: a, B: np.ones_like(a), K: k, K1: k, K2: np.zeros_like(k), G: np.zeros(len(cells.levels["cohort"]))}


def crude_plan(cells: Cells, *_: object) -> Plan:
    """Return the plan that starts from `crude_values`."""
    return Plan(lambda: crude_values(cells))


def gompertz_plan(cells: Cells, experience: Experience, _: FitOptions) -> Plan:
    """Return the plan that starts from the same straight line along the ages in every year."""

    def start() -> Values:
        logs = cells.link.predictor((cells.deaths + 0.5) / (cells.at_risk + 0.5))
        offsets = (cells.levels["age"] - experience.ages.mean())[cells.index["age"]]
        slope, level = np.polyfit(offsets, logs, 1, w=np.sqrt(cells.deaths))
        ones = np.ones(len(cells.levels["period"]))
        return {K1: level * ones, K2: slope * ones, K3: 0 * ones, G: np.zeros(len(cells.levels["cohort"]))}

    return Plan(start)


def centred(values: Values, index: Factor, response: Factor | None = None) -> Values:
    """Return the values with the index summing to 0. a(x) takes up the difference."""
    return shifted(values, index, values[index].mean(), response)


def shifted(values: Values, index: Factor, amount: float, response: Factor | None = None) -> Values:
    """Return the values with `amount` taken from the index. a(x) takes it up, times any `response` by age."""
    return values | {index: values[index] - amount, A: values[A] + amount * (values[response] if response else 1)}


def scaled(values: Values, response: Factor, index: Factor) -> Values:
    """Return the values with the response summing to 1. Its index takes up the difference."""
    total = values[response].sum()
    return values | {response: values[response] / total, index: values[index] * total}


def with_intercept(values: Values) -> Values:
    """Return the values with an intercept split off, so that a(x) is 0 at the first age with an estimate."""
    # The reshape lets this serve a matrix of errors by (age, column) as well as a vector of estimates.
    first = values[A][np.isfinite(values[A].reshape(len(values[A]), -1)[:, 0])][0]
    return {INTERCEPT: 0 * values[A] + first, **values, A: values[A] - first}


def cohort_trend(values: Values, cells: Cells, degree: int) -> np.polynomial.Polynomial:
    """Return the polynomial in the year of birth that fits g best, of that degree or as high as g's length allows."""
    return np.polynomial.Polynomial.fit(cells.levels["cohort"], values[G], min(degree, len(values[G]) - 1))


def detrended(values: Values, cells: Cells, degree: int, period_terms: Sequence[ModelTerm]) -> Values:
    """Return the values with g's polynomial trend removed, leaving the rates as they are.

    In each year that trend is a polynomial in age, which the `period_terms` take up. Each of them ends in its index.
    What they cannot take is the same in every year, and goes to a(x).
    """
    trend, levels = cohort_trend(values, cells, degree), cells.levels
    trend_by_cell = trend(levels["period"] - levels["age"][:, None])
    ages = np.arange(len(levels["age"]))
    basis = np.column_stack([np.ones(len(ages)) * product(term[:-1], values, {"age": ages}) for term in period_terms])
    taken = np.linalg.lstsq(basis, trend_by_cell, rcond=None)[0]
    moved = {term[-1]: values[term[-1]] + row for term, row in zip(period_terms, taken, strict=True)}
    moved |= {A: values[A] + (trend_by_cell - basis @ taken)[:, 0]} if A in values else {}
    return values | moved | {G: values[G] - trend(levels["cohort"])}

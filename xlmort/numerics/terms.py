"""A predictor that is a sum of terms, each a product of age, period and cohort factors; and the cells it is for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Literal

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.numerics.links import Link

Axis = Literal["age", "period", "cohort"]


@dataclass(frozen=True)
class Factor:
    """A vector with one value for each level of its axis."""

    name: str
    axis: Axis
    meaning: str = ""


ModelTerm = tuple[Factor, ...]  # a product of factors, such as b(x) k(t)
Values = dict[Factor, Floats]  # each factor's value at each level of its axis


@dataclass(frozen=True, eq=False)
class Cells:
    """The cells that have weight, as flat arrays."""

    deaths: Floats
    at_risk: Floats
    link: Link
    levels: Mapping[Axis, Ints]  # the ages, years and birth years that occur, in order
    index: Mapping[Axis, Ints]  # each cell's position in `levels`
    shares: Floats | float = 1.0  # each cell's weight, by which its deaths and exposure have been multiplied

    def total(self, axis: Axis, values: Floats) -> Floats:
        """Return the cells' values summed for each age, year or cohort."""
        return np.asarray(np.bincount(self.index[axis], values, len(self.levels[axis])), dtype=np.float64)

    def expected(self, predictor: Floats) -> Floats:
        """Return each cell's expected deaths, given its predictor."""
        return self.link.expected(self.link.rates(predictor), self.at_risk)


def factors_of(terms: Sequence[ModelTerm]) -> list[Factor]:
    return [factor for term in terms for factor in term]


def predictor(terms: Sequence[ModelTerm], values: Values, index: Mapping[Axis, Ints]) -> Floats:
    """Return the sum of the terms at the positions in `index`, whose arrays broadcast.

    If the values have a second axis, such as the simulation, it comes last in the result.
    """
    return reduce(np.add, (product(term, values, index) for term in terms)) if terms else np.zeros(())


def product(factors: Sequence[Factor], values: Values, index: Mapping[Axis, Ints]) -> Floats:
    """Return the product of the factors at the positions in `index`, or 1 if there are no factors."""
    parts: list[Floats] = [values[factor].take(index[factor.axis], axis=0) for factor in factors]
    return reduce(np.multiply, parts) if parts else np.ones(())

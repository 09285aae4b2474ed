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


Term = tuple[Factor, ...]
Values = dict[Factor, Floats]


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
        return np.asarray(np.bincount(self.index[axis], values, len(self.levels[axis])), dtype=np.float64)

    def expected(self, predictor: Floats) -> Floats:
        return self.link.expected(self.link.rates(predictor), self.at_risk)


def factors_of(terms: Sequence[Term]) -> list[Factor]:
    return [factor for term in terms for factor in term]


def predictor(terms: Sequence[Term], values: Values, index: Mapping[Axis, Ints]) -> Floats:
    """The predictor at the positions in `index`, whose arrays broadcast. Any second axis of the values comes last."""
    return reduce(np.add, (product(term, values, index) for term in terms)) if terms else np.zeros(())


def product(factors: Sequence[Factor], values: Values, index: Mapping[Axis, Ints]) -> Floats:
    parts: list[Floats] = [values[factor].take(index[factor.axis], axis=0) for factor in factors]
    return reduce(np.multiply, parts) if parts else np.ones(())

"""Discount factors, from flat interest or a spot curve."""

from collections.abc import Sequence

import numpy as np

from xlmort.arrays import Floats
from xlmort.messages import InputError


def discount(times: Floats, interest: float | None, curve: Sequence[float] | None) -> Floats:
    """A curve has the yearly spot rates for terms 1, 2 and so on, and takes the place of `interest`.

    The forward rate is constant within each year, and the last spot rate holds for all longer terms.
    """
    if curve is None:
        if interest is None:
            raise InputError("interest: is empty. Give a yearly rate such as 4%, or the option curve.")
        return np.asarray(np.exp(times * -np.log1p(interest)))
    forces, terms = np.log1p([0.0, *curve]), np.arange(len(curve) + 1)
    return np.exp(-np.where(times < terms[-1], np.interp(times, terms, terms * forces), times * forces[-1]))

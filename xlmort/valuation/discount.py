"""Discount factors, from flat interest or a spot curve."""

from collections.abc import Sequence

import numpy as np

from xlmort.arrays import Floats
from xlmort.messages import InputError

_FOR_EVER = 2.0**16  # years


def discount(times: Floats, interest: float | None, curve: Sequence[float] | None) -> Floats:
    """A curve has the yearly spot rates for terms 1, 2 and so on, and takes the place of `interest`.

    The forward rate is constant within each year, and the last spot rate holds for all longer terms.
    """
    if curve is None:
        if interest is None:
            raise InputError("interest: is empty. Give a yearly rate such as 4%, or the option curve.")
        return np.asarray(np.exp(times * -np.log1p(interest)))
    forces, terms = np.log1p([0.0, *curve, curve[-1]]), np.array([*range(len(curve) + 1), _FOR_EVER])
    return np.asarray(np.exp(np.interp(times, terms, -terms * forces)))

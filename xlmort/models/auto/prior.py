"""What the blend expects before it sees any data. Plentiful deaths overrule all of it but the long-term rate."""

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.numerics.smoothness import remaining

LONG_TERM_RATE = 0.018  # the yearly fall in log m
TAPER = (70, 110)  # the ages between which it falls smoothly to 0


def log_rates(ages: Ints) -> Floats:
    """Return log m of a round-number table: infancy, childhood, an accident hump, and a logistic rise."""
    ageing = 1 / (1 + np.exp(11 - 0.105 * ages))
    young = 0.004 * np.exp(-3.0 * ages) + 0.0002 * np.exp(-ages / 3) + 0.0003 / (1 + np.exp((17 - ages) / 1.5))
    return np.asarray(np.log(0.00007 + young + ageing))


def improvements(ages: Ints, rate: float = LONG_TERM_RATE) -> Floats:
    """Return the yearly fall in log m at each age: `rate`, tapering to 0 at the oldest ages."""
    return rate * remaining(ages - TAPER[0], TAPER[1] - TAPER[0])

"""Names for the array types that every layer uses."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

# Gives the values at positions by age and by year, whose arrays broadcast. The result has one more axis, the
# last, with an element for each simulation.
Lookup = Callable[[Ints, Ints], Floats]

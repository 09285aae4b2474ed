"""The present value of a life annuity."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from xlmort.valuation.survival import BasisOptions, Life


@dataclass(frozen=True)
class AnnuityOptions(BasisOptions):
    timing: Literal["advance", "arrears"] = "advance"


def annuity(life: Life, interest: float, options: AnnuityOptions) -> float:
    """The value of 1 a year for life, paid at the start or the end of each year."""
    values = life.survival * (1 + interest) ** -np.arange(len(life.q), dtype=float)
    return float(values[options.timing == "arrears" :].sum())

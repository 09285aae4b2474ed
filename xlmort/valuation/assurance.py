"""The value of 1 on death, and the commutation columns."""

import math
from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats
from xlmort.messages import InputError
from xlmort.valuation.annuity import AnnuityOptions
from xlmort.valuation.discount import discount
from xlmort.valuation.increases import SLACK
from xlmort.valuation.survival import RADIX, Life


@dataclass(frozen=True)
class AssuranceOptions(AnnuityOptions):
    endowment: bool = False

    @property
    def horizon(self) -> float:
        return self.end


def assurance(life: Life, interest: float | None, terms: AssuranceOptions) -> float:
    """Paid at the end of the period in which death falls, of which a year has `frequency`."""
    if terms.endowment and terms.term is None:
        raise InputError("endowment: needs the option term, as in term=20.")
    cover = max(life.lifetime - terms.deferred, 0)
    periods = math.ceil(min(cover, math.inf if terms.term is None else terms.term) * terms.frequency - SLACK)
    n = np.arange(periods + 1)
    edges = np.minimum(terms.deferred + n / terms.frequency, terms.horizon)
    alive = life.alive(edges)
    worth = terms.escalated(n[:-1], life.today) * discount(edges[1:], interest, terms.curve)
    return float(worth @ -np.diff(alive) + (worth[-1] * alive[-1] if terms.endowment and periods else 0))


def commutation(life: Life, interest: float | None, curve: tuple[float, ...] | None) -> dict[str, Floats]:
    """Discounted to age 0, as is usual. A curve discounts to the first age, since its terms count from there."""
    factors = discount(np.arange(len(life.q) + 1.0) + (0 if curve else life.ages[0]), interest, curve)
    d, c = RADIX * life.survival * factors[:-1], RADIX * life.survival * life.q * factors[1:]
    n, m = _onward(d), _onward(c)
    return {"Dx": d, "Nx": n, "Sx": _onward(n), "Cx": c, "Mx": m, "Rx": _onward(m)}


def _onward(values: Floats) -> Floats:
    return np.cumsum(values[::-1])[::-1]

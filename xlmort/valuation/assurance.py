"""The value of 1 on death, and the commutation columns."""

import math
from dataclasses import dataclass
from datetime import date

import numpy as np

from xlmort.arrays import Floats
from xlmort.messages import InputError
from xlmort.valuation.annuity import AnnuityOptions, Status
from xlmort.valuation.discount import discount
from xlmort.valuation.increases import SLACK
from xlmort.valuation.survival import RADIX, Life


@dataclass(frozen=True)
class AssuranceOptions(AnnuityOptions):
    endowment: bool = False

    @property
    def horizon(self) -> float:
        return self.end


@dataclass(frozen=True, eq=False)
class Cover:
    """The periods of cover, of which a year has `frequency`. A claim is paid at the end of its period."""

    edges: Floats  # the times at which they begin and end
    worth: Floats  # the discounted claim in each
    is_endowment: bool

    def value(self, alive: Floats) -> float:
        """`alive` are the chances that the cover is still in force at the edges."""
        on_survival = self.worth[-1] * alive[-1] if self.is_endowment and len(self.worth) else 0
        return float(self.worth @ -np.diff(alive) + on_survival)


def cover_of(terms: AssuranceOptions, lifetime: float, today: date | None, interest: float | None) -> Cover:
    if terms.endowment and terms.term is None:
        raise InputError("endowment: needs the option term, as in term=20.")
    years = min(max(lifetime - terms.deferred, 0), math.inf if terms.term is None else terms.term)
    n = np.arange(math.ceil(years * terms.frequency - SLACK) + 1)
    edges = np.minimum(terms.deferred + n / terms.frequency, terms.horizon)
    return Cover(edges, terms.escalated(n[:-1], today) * discount(edges[1:], interest, terms.curve), terms.endowment)


def assurance(life: Life, interest: float | None, terms: AssuranceOptions) -> float:
    cover = cover_of(terms, life.lifetime, life.today, interest)
    return cover.value(life.alive(cover.edges))


def joint_assurance(
    first: Life, second: Life, interest: float | None, terms: AssuranceOptions, status: Status
) -> float:
    """On the first death of two independent lives, or for a last survivor on the second."""
    if status not in ("joint", "last_survivor"):
        raise InputError("An assurance on two lives has no reversion. Give status=joint or status=last_survivor.")
    cover = cover_of(terms, max(first.lifetime, second.lifetime), first.today, interest)
    x, y = first.alive(cover.edges), second.alive(cover.edges)
    return cover.value(x * y if status == "joint" else x + y - x * y)


def commutation(life: Life, interest: float | None, curve: tuple[float, ...] | None) -> dict[str, Floats]:
    """Discounted to age 0, as is usual. A curve discounts to the first age, since its terms count from there."""
    factors = discount(np.arange(len(life.q) + 1.0) + (0 if curve else life.ages[0]), interest, curve)
    d, c = RADIX * life.survival * factors[:-1], RADIX * life.survival * life.q * factors[1:]
    n, m = _onward(d), _onward(c)
    return {"Dx": d, "Nx": n, "Sx": _onward(n), "Cx": c, "Mx": m, "Rx": _onward(m)}


def _onward(values: Floats) -> Floats:
    return np.cumsum(values[::-1])[::-1]

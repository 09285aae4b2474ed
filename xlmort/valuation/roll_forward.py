"""A portfolio some time on: what its lives are expected to be worth then, and what each is worth if it survives."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlmort.arrays import Floats
from xlmort.data.rates import RateTable
from xlmort.messages import InputError
from xlmort.valuation.annuity import SLACK, AnnuityOptions, payments
from xlmort.valuation.discount import discount
from xlmort.valuation.lives import Lives, Scenario
from xlmort.valuation.many_lives import value_lives

_LIKELY = 0.01  # a chance of surviving, above which a life must have a value


@dataclass(frozen=True, eq=False)
class RolledForward:
    """Each life's chance of reaching the later date, and its values then."""

    survival: Floats  # the member's chance of reaching it
    expected: Floats
    of_members: Floats  # if the member is alive
    of_spouses: Floats  # if both are


def roll_forward(
    lives: Lives, aged: Lives, tables: Sequence[RateTable], scenario: Scenario, then: float, now: float, years: float
) -> RolledForward:
    """`aged` are the same lives with their ages `years` later, at the moment `now`."""
    later, terms = _run_down(lives, aged, scenario.terms, years)
    found = value_lives(later, tables, [Scenario(terms, scenario.interest)], now)
    member = _survival(lives, tables, scenario.terms, then, years)
    if lost := [n for n in found.reasons if member[n] > _LIKELY]:
        raise InputError(found.reasons[lost[0]])
    of_members, of_spouses = np.nan_to_num([found.values - found.of_spouses, found.of_spouses])
    # The guaranteed payments of one who dies in payment go on, and the spouse's wait for their end.
    started = np.clip(1 - lives.deferments(scenario.terms) / years, 0, 1)
    certain = (
        (1 - member)
        * started
        * later.amounts
        * np.array([_certain(each, scenario.interest) for each in terms])[later.terms]
    )
    expected = member * of_members + certain
    if spouses := lives.spouses:
        has = spouses.reversions * spouses.married > 0
        alive = np.zeros(len(member))
        alive[has] = _survival(
            Lives(spouses.ages, lives.amounts, spouses.tables, spouses.terms).only(has),
            tables,
            scenario.terms,
            then,
            years,
        )
        widows = value_lives(later, tables, [Scenario(terms, scenario.interest, is_widowed=True)], now).of_spouses
        expected += alive * (
            member * of_spouses + (1 - member) * widows - spouses.reversions * spouses.married * certain
        )
    return RolledForward(member, expected, of_members, of_spouses)


def _survival(
    lives: Lives, tables: Sequence[RateTable], terms: Sequence[AnnuityOptions], year: float, years: float
) -> Floats:
    """The value of one payment of 1, with no interest."""
    once = {
        "deferred": years,
        "term": 1000 * SLACK,
        "frequency": 1,
        "timing": "advance",
        "guarantee": 0.0,
        "curve": None,
        "revaluation": 0.0,
    }
    plain = Lives(lives.ages, np.ones(len(lives.ages)), lives.tables, lives.terms)
    found = value_lives(plain, tables, [Scenario([replace(each, **once) for each in terms], 0.0)], year)  # type: ignore[arg-type]
    return np.nan_to_num(found.values)


def _certain(terms: AnnuityOptions, interest: float) -> float:
    paid = payments(terms, 0)
    return float(paid.amounts @ discount(paid.times, interest, terms.curve))


def _run_down(
    lives: Lives, aged: Lives, terms: Sequence[AnnuityOptions], years: float
) -> tuple[Lives, list[AnnuityOptions]]:
    """The amounts have grown, and the deferments, terms and guarantees are shorter."""
    deferments, retirements = lives.deferments(terms), lives.retirements
    in_payment = np.round(years - deferments, 9)  # for so many years, or less than none
    revaluation, escalation = np.array([(each.revaluation, each.escalation) for each in terms])[lives.terms].T
    growth = (1 + revaluation) ** np.minimum(deferments, years) * (1 + escalation) ** np.floor(in_payment.clip(0))
    if retirements is not None:
        in_payment = np.where(np.isnan(retirements), in_payment, in_payment.clip(0))
        retirements = np.where(retirements - aged.ages > SLACK, retirements, np.nan)
    kinds, places = np.unique(lives.terms + 1j * in_payment, return_inverse=True)
    known = {each: n for n, each in enumerate(terms)}  # which the spouses keep
    every = list(terms)
    for each in (own := [_shortened(terms[int(kind.real)], kind.imag) for kind in kinds.tolist()]):
        if known.setdefault(each, len(every)) == len(every):
            every.append(each)
    now = np.array([known[each] for each in own], dtype=np.int64)[places]
    return replace(aged, amounts=lives.amounts * growth, terms=now, retirements=retirements), every


def _shortened(terms: AnnuityOptions, in_payment: float) -> AnnuityOptions:
    passed = max(in_payment, 0)
    term = None if terms.term is None else max(terms.term - passed, 0)
    return replace(terms, deferred=max(-in_payment, 0.0), guarantee=max(terms.guarantee - passed, 0.0), term=term)

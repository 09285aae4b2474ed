"""The checks of the terms that a list's rows set for themselves.

A `RowTerm` holds one option for every row. Its `values[0]` is the workbook's setting and `values[1:]` are rows' own
values, so `if term.values[1:]` asks whether any row sets the option. `places` is each row's position in `values`, and
`is_own` marks the rows that do not take the setting. A value that is a tuple is a curve.

Each check yields `Suspects`: its name, its message, and a mask of the rows that it doubts, which may be none.
"""

from collections.abc import Iterator

import numpy as np

from xlmort.arrays import Mask
from xlmort.jobs.portfolio.checks.finding import Suspects
from xlmort.jobs.portfolio.policies import Policies
from xlmort.jobs.portfolio.row_terms import RowTerm
from xlmort.options import OPTIONS
from xlmort.options.sense import doubt_about

_NEARLY_ALL, _FEWEST_ROWS = 0.9, 10  # for a blank to stand out


def check(policies: Policies) -> Iterator[Suspects]:
    """Yield the rows whose own terms are unusual, have no effect, or are blank where others are filled."""
    terms = policies.terms
    for name, term in terms.of_members.items():
        if term.values[1:]:
            matters = _can_matter(name, policies)
            yield from _check_unusual_values(name, term, matters, "")
            yield from _check_blanks_and_effect(name, term, matters, policies)
    for name, term in terms.of_spouses.items():
        if term.values[1:]:
            yield from _check_unusual_values(name, term, policies.reversions > 0, "The spouse's ")
    yield from _check_increases(policies)
    describes_spouse = ~policies.is_assumed | terms.says_married
    for term in terms.of_spouses.values():
        describes_spouse = describes_spouse | term.is_own
    text = "No spouse's pension is valued, as the row has a spouse and no reversion. Give one, or 0."
    yield Suspects("blank among filled", text, describes_spouse & ~terms["reversion"].is_own)


def _check_increases(policies: Policies) -> Iterator[Suspects]:
    """Yield the pensions whose increases are probably not those that were meant."""
    terms = policies.terms
    has_limit = terms["escalation_cap"].is_own & (terms["escalation_cap"].column(bool))
    has_no_rate = ~terms["escalation"].is_own & ~policies.contracts.escalation.is_given
    text = "The increases have a cap but no escalation, so they do not follow inflation. Give the curve, or a rate."
    yield Suspects("blank among filled", text, has_limit & has_no_rate)
    if discount_curve := terms["curve"].values[0]:
        for name in ("escalation", "revaluation"):
            follows_it = terms[name].column(lambda rate: rate == discount_curve)
            text = f"{name} follows the discount curve: was a curve of inflation meant?"
            yield Suspects("unusual term", text, follows_it & _can_matter(name, policies))


def _can_matter(name: str, policies: Policies) -> Mask:
    """Return whether a term can change each row's value."""
    contracts = policies.contracts
    is_deferred, has_spouse = contracts.schedules.start > 0, policies.reversions > 0
    if name in ("increase_month", "escalation_cap"):
        return contracts.has_increases
    by_name = {"revaluation": is_deferred, "married": has_spouse, "spouse_from": is_deferred & has_spouse}
    return by_name.get(name, np.ones(len(contracts), dtype=bool))


def _check_unusual_values(name: str, term: RowTerm, matters: Mask, prefix: str) -> Iterator[Suspects]:
    """Yield the rows whose own value of an option is outside its usual range. `prefix` starts the message."""
    usual = OPTIONS[name].usual
    if usual is None:
        return
    values = term.values[1:]
    # A curve passes the first test, as the top of the usual range stands in for it. The next line judges curves.
    is_unusual = ~usual.holds_for(np.array([usual.high if isinstance(value, tuple) else value for value in values]))
    is_unusual |= [isinstance(value, tuple) and bool(doubt_about(name, value)) for value in values]
    rows = np.r_[False, is_unusual][term.places] & matters  # the False is for the setting, at position 0
    if rows.any():
        places = np.unique(term.places[rows])
        doubt = doubt_about(name, term.values[places[0]])
        others = " Other rows have other unusual values." if len(places) > 1 else ""
        yield Suspects("unusual term", f"{prefix}{doubt}{others}", rows)


def _check_blanks_and_effect(name: str, term: RowTerm, matters: Mask, policies: Policies) -> Iterator[Suspects]:
    """Yield the rows that give a term which affects no row, and those that lack one which nearly all others have."""
    is_given = term.is_own & matters
    if not is_given.any() and name != "married":
        differs = term.column(lambda value: bool(value) and value != term.values[0])
        yield Suspects("term with no effect", f"{name} is given, but has no effect on any row.", differs)
    is_nearly_full = matters.sum() >= _FEWEST_ROWS and is_given.sum() >= _NEARLY_ALL * matters.sum()
    if (
        is_nearly_full
        and name in policies.lives.option_columns.keys() - policies.lives.tranche_columns.keys()
        and (is_blank := matters & ~term.is_own).any()
    ):
        commonest = term.values[np.bincount(term.places[is_given]).argmax()]
        if commonest != term.values[0] and (commonest or term.values[0]):
            taken = "there is none" if name == "reversion" else "the setting is used"
            yield Suspects(
                "blank among filled", f"{name} is blank, though nearly every other row has it, so {taken}.", is_blank
            )

"""The valuation options in words.

Options are read with `peek` and `peek_at`, which do not record them as used, since here they are only described.
"""

from calendar import month_name
from collections.abc import Iterable, Sequence

from xlmort.messages import counted
from xlmort.options import Options, value_kinds
from xlmort.tables.curves import SpotCurve
from xlmort.valuation.survival import BasisOptions
from xlmort.valuation.terms import AnnuityOptions
from xlmort.valuation.yearly_rates import Rate

_OFTEN = {1: "yearly", 2: "half-yearly", 4: "quarterly", 12: "monthly"}
_TERMS_SHOWN = (1, 5, 10, 20, 30)


def payment_words(terms: AnnuityOptions) -> str:
    """Return how an annuity is paid, such as "paid monthly in advance for life, guaranteed for 5 years"."""
    often = _OFTEN.get(terms.frequency, f"{terms.frequency} times a year")
    parts = [f"paid {often} in {terms.timing} for {'life' if terms.term is None else f'at most {_years(terms.term)}'}"]
    if terms.deferred:
        parts.append(f"deferred {_years(terms.deferred)}")
    if terms.revaluation:
        parts.append(f"revalued {_growth_words(terms.revaluation)} in any deferment")
    if terms.guarantee:
        parts.append(f"guaranteed for {_years(terms.guarantee)}")
    if terms.escalation:
        month = f" each {month_name[terms.increase_month]}" if terms.increase_month else ""
        parts.append(f"rising {_growth_words(terms.escalation)}{month}")
    for words, limit in (("at least", terms.escalation_floor), ("at most", terms.escalation_cap)):
        if limit is not None:
            parts.append(f"with increases of {words} {value_kinds.INTEREST.text(limit)}")
    return ", ".join(parts)


def _growth_words(rate: Rate) -> str:
    return "with inflation" if isinstance(rate, tuple) else f"by {value_kinds.INTEREST.text(rate)} a year"


def adjustment_words(terms: BasisOptions) -> str:
    """Return a sentence on how the table is adjusted, or "" where the table is used as it is."""
    parts = [f"{value_kinds.INTEREST.text(terms.percentage)} of the table"] if terms.percentage != 1 else []
    if terms.age_rating:
        parts.append(f"ages rated by {terms.age_rating:+d}")
    if terms.extra_improvement:
        parts.append(f"{value_kinds.INTEREST.text(terms.extra_improvement)} a year of extra improvement")
    return f"Lives are valued with {', and '.join(parts)}." if parts else ""


def interest_words(options: Options) -> str:
    rate = "the spot curve" if options.peek("curve") else value_kinds.INTEREST.text(options.peek("interest"))
    return rate + _shift_words(options.peek("interest_shift"))


def _shift_words(points: float) -> str:
    return f" {'plus' if points > 0 else 'less'} {value_kinds.INTEREST.text(abs(points))}" if points else ""


def valuation_words(options: Options) -> str:
    """Return the basis and the annuity in words, to follow "Values are"."""
    terms = options.peek_at(AnnuityOptions)
    annuity = f"The annuity is 1 a year at {interest_words(options)}, {payment_words(terms)}."
    return f"on the {terms.basis} basis. {annuity} {adjustment_words(terms)}".strip()


def _years(years: float) -> str:
    return counted(int(years), "year") if years.is_integer() else f"{years:g} years"


def interest_in_full(options: Options) -> str:
    curve = options.peek_at(AnnuityOptions).curve
    return (
        f"A spot curve of {curve_words(curve)}{_shift_words(options.peek('interest_shift'))}."
        if curve
        else f"{interest_words(options)} a year."
    )


def inflation_words(curves: Iterable[SpotCurve], options: Options) -> str:
    """Return a sentence for each curve, with its name if it has one."""
    names = {curve: f"{name} is" for name, curve in options.curves.items()}
    # The `curves` may have been shifted, so each named curve is also listed as it would be after the shift.
    if points := options.peek("inflation_shift"):
        for name, curve in options.curves.items():
            if isinstance(curve, tuple):
                names[tuple(spot + points for spot in curve)] = f"{name}{_shift_words(points)} is"
    return " ".join(f"{names.get(curve, 'Inflation is')} {curve_words(curve)}." for curve in dict.fromkeys(curves))


def curve_words(curve: Sequence[float]) -> str:
    """Return a few of a curve's points, such as "4.10% at 1, 4.30% at 5, 4.40% at 10 years"."""
    terms = [term for term in _TERMS_SHOWN if term < len(curve)] + [len(curve)]
    points = [f"{curve[term - 1]:.2%} at {term}" for term in terms]
    return f"{', '.join(points)} {'years' if len(curve) > 1 else 'year'}"

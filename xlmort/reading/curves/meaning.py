"""Deciding whether a curve's numbers are spot rates, forward rates or discount factors, and in what unit.

The option read_as comes first, and then the words in the table. The size of the numbers never decides: it can only lead
to a question. Throughout, `prefix` is the text, such as "Curves!", that aims a suggested option at this table.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats
from xlmort.messages import InputError, quoted
from xlmort.reading.cells.statements import UNITS, Statements, offer
from xlmort.reading.cells.vocabulary import words
from xlmort.reading.curves.layout import CurveCells, Layout

SPOT, FORWARD, FACTORS, PAR = "spot", "forward", "discount factors", "par"
_WORDS = {  # in a text's words, with one space between them
    # Such as "spot" or "zero coupon", but not "zero coupon bond prices".
    SPOT: r"\b(?:spots?|zero(?: coupon)?(?! (?:coupon )?(?:bond )?prices?))\b",
    # Such as "forward" or "fwd", but not the "ultimate forward" rate, which a spot curve's titles may mention.
    FORWARD: r"(?<!ultimate )\b(?:forwards?|fwds?)\b",
    # Such as "discount factors", "df", "deflator" or "zcb prices".
    FACTORS: r"\b(?:disc(?:ount)? factors?|dfs?|deflators?|(?:zcb|zero (?:coupon )?(?:bond )?) ?prices?)\b",
    # Such as "par", "constant maturity" or "yield to maturity".
    PAR: r"\b(?:par|cmt|constant maturity|yields? to maturity|redemption yields?)\b",
}
# `words` has already turned the sign % into "per 100".
_PER_CENT, _BASIS_POINTS = r"\b(?:per 100|per ?cent|pct)\b", r"\b(?:bps?|basis points)\b"
# Such as "continuously", "cont comp" or "nacc" (nominal annual, compounded continuously).
_CONTINUOUS = r"\b(?:continuous(?:ly)?|cont comp\w*|cc|nacc|force of interest)\b"
# Such as "annually compounded" or "annual effective", but not "semi annually compounded".
_YEARLY = (
    r"\b(?:(?<!semi )(?<!half )(?:annual(?:ly)?|yearly) (?:compound\w*|effective)|compounded (?:annually|yearly))\b"
)
_NOT_CONTINUOUS = r"\b(?:not|non|than) continuous(?:ly)?\b"
_ULTIMATE_FORWARD_RATE = r"\b(?:ufr|ultimate forward)\b"
# Any other way of compounding, such as "semi annual", "simple" or "nacq" (nominal annual, compounded quarterly).
_PERIOD = r"(?:semi ?annual(?:ly)?|half ?yearly|quarterly|monthly|per month|simple|nac[sqm])"
_OTHER_COMPOUNDING = rf"\b(?:compound\w* {_PERIOD}|{_PERIOD} compound\w*)\b"
_PERHAPS_PAR = r"\b(?:swaps?|ytm)\b"
_NO_RATES = r"\b(?:accumulat\w+|index)\b"
# A term as the US Treasury writes it, such as "3 Mo" or "10 Yr".
_TREASURY_TERM = re.compile(r"[\d.]+ (?:Mo|Month|Yr|YR)")
_LARGEST_FRACTION = 0.2  # a curve whose usual rate is above this is probably in per cent
_WIDEST_USUAL_RANGE = 0.04  # from a curve's lowest rate to its highest


class CurveQuestion(InputError):
    """A table can be read in several ways.

    `choices` has the statements of read_as for each way, with what they mean.
    """

    def __init__(self, doubt: str, choices: dict[str, str], prefix: str) -> None:
        options = (
            "read_as=" + ", ".join(prefix + statement for statement in statements.split(", ")) for statements in choices
        )
        super().__init__(f"{doubt} {offer(options, choices.values())}")
        self.doubt, self.choices = doubt, choices


@dataclass(frozen=True)
class CurveMeaning:
    """What a curve's numbers are, with any warnings about that."""

    kind: str  # SPOT, FORWARD or FACTORS
    divisor: float  # 100 for per cent
    is_continuous: bool
    warnings: tuple[str, ...] = ()

    def __str__(self) -> str:
        if self.kind == FACTORS:
            return FACTORS
        unit = {1: "as fractions", 100: "in per cent"}.get(int(self.divisor), f"per {self.divisor:,g}")
        return f"{self.kind} rates {unit}, compounded {'continuously' if self.is_continuous else 'yearly'}"


def meaning_of(
    curve: CurveCells, numbers: Floats, has_percent_signs: bool, layout: Layout, statements: Statements, prefix: str
) -> CurveMeaning:
    """Return what a curve's numbers are. A cell such as "3%" has a per cent sign, and is 0.03 in `numbers`."""
    heading, title = _words_of(curve.texts), _words_of(layout.titles)
    footnotes = [_words_of([footnote]) for footnote in layout.footnotes]
    kinds = _kinds_in(heading) or _kinds_in(title) or ([PAR] if _is_from_the_treasury(curve, layout) else [])
    kind, warnings = statements.value_of("curve") or next(iter(kinds), None), []
    if not statements.value_of("curve"):
        _refuse_other_rates(curve, kind, f"{heading} {title}", prefix)
        if kinds[1:]:
            warnings.append(
                f"its titles speak of {' and of '.join(kinds)}. It is read as {kind}. Say which with read_as."
            )
        warnings += _doubts_of_words(heading, " ".join([heading, title, *footnotes]), kinds, prefix)
    is_continuous = bool(statements.value_of("compounding")) or _says_continuous([heading, title, *footnotes])

    stated_unit = statements.value_of("unit")
    if has_percent_signs:
        divisor: float | None = 1
    elif stated_unit:
        divisor = UNITS[stated_unit]
    else:
        divisor, doubts = _unstated_divisor(numbers, kind, _divisor_in(heading) or _divisor_in(title), prefix)
        warnings += doubts
    if not divisor and _are_too_large(numbers):
        if re.search(_NO_RATES, heading):
            raise InputError(f"{curve.place}: these look like an index, and not rates. Give spot rates or {FACTORS}.")
        raise _ask_for_the_unit(curve, numbers, kind, is_continuous, prefix)
    return CurveMeaning(kind or SPOT, divisor or 1, is_continuous, tuple(warnings))


def _unstated_divisor(
    numbers: Floats, kind: str | None, in_words: float | None, prefix: str
) -> tuple[float | None, list[str]]:
    """Return what to divide the numbers by, or None if nothing says; and any warning.

    `in_words` is the divisor that the table's words give, such as 100 for "per cent".
    """
    largest = abs(numbers).max()
    # Discount factors of this size are already per 1.
    if kind == FACTORS and np.median(abs(numbers)) < 2:
        return 1, []
    # A cell that a spreadsheet shows as 3% holds 0.03. So numbers this small are not divided, whatever the words say.
    if in_words and largest < _LARGEST_FRACTION:
        is_doubtful = largest > 0.1 or np.ptp(numbers) > _WIDEST_USUAL_RANGE
        doubt = f"{numbers[0]:g} is read as {numbers[0]:.2%}. For {numbers[0]:g}%, add read_as={prefix}per 100."
        return 1, [doubt] if is_doubtful else []
    return in_words, []


def _are_too_large(numbers: Floats) -> bool:
    """Return whether the numbers are too large to be rates as fractions."""
    return bool(np.median(abs(numbers)) > _LARGEST_FRACTION or (abs(numbers) >= 1).sum() > 1)


def _is_from_the_treasury(curve: CurveCells, layout: Layout) -> bool:
    """Return whether the table is like the US Treasury's: a curve for each day, with terms such as `3 Mo`."""
    return bool(curve.day) and all(_TREASURY_TERM.fullmatch(str(label)) for label in layout.term_labels)


def _words_of(texts: Sequence[str]) -> str:
    return " ".join(word for text in texts for word in words(text))


def _says_continuous(texts: Sequence[str]) -> bool:
    """Return whether the first of the texts that says how the curve is compounded says continuously."""
    for text in texts:
        if re.search(_YEARLY, text) or re.search(_NOT_CONTINUOUS, text):
            return False
        # A text that speaks of the ultimate forward rate may give the compounding of that rate alone.
        if re.search(_CONTINUOUS, text) and not re.search(_ULTIMATE_FORWARD_RATE, text):
            return True
    return False


def _doubts_of_words(of_heading: str, of_table: str, kinds: list[str], prefix: str) -> list[str]:
    """Return a warning for each word which suggests that the rates are not yearly spot or forward rates."""
    doubts, if_right = [], f"If that is right, add read_as={prefix}{kinds[0] if kinds else SPOT}."
    other_period = re.search(rf"\b{_PERIOD}\b", of_heading) or re.search(_OTHER_COMPOUNDING, of_table)
    if other_period and FACTORS not in kinds:
        doubts.append(f"it says {quoted(other_period[0])}, but is read as rates a year, compounded yearly. {if_right}")
    if not kinds and (word := re.search(_PERHAPS_PAR, of_heading)):
        doubts.append(f"{quoted(word[0])} often means par rates, but they are read as spot rates. {if_right}")
    if "short end" in of_table:
        doubts.append("it is called the short end of a curve, and its last rate is used for all longer terms.")
    return doubts


def _kinds_in(text: str) -> list[str]:
    return [kind for kind, pattern in _WORDS.items() if re.search(pattern, text)]


def _divisor_in(text: str) -> float | None:
    return 100 if re.search(_PER_CENT, text) else 10_000 if re.search(_BASIS_POINTS, text) else None


def _refuse_other_rates(curve: CurveCells, kind: str | None, every_word: str, prefix: str) -> None:
    """Raise an error for par yields or instantaneous forward rates, which are not converted to spot rates."""
    if kind == PAR:
        raise InputError(
            f"{curve.place}: these are par yields, which is also what the US Treasury publishes. A par yield is the "
            "coupon of a bond, and not the rate for one payment, so it would give wrong values. Use a spot curve. If "
            f'they are spot rates after all, add the option "read_as={prefix}spot".'
        )
    if kind == FORWARD and "instantaneous" in every_word:
        raise InputError(
            f"{curve.place}: these are instantaneous forward rates, which do not say what happens between the terms. "
            "Use the spot curve that is published with them."
        )


def _ask_for_the_unit(
    curve: CurveCells, numbers: Floats, kind: str | None, is_continuous: bool, prefix: str
) -> CurveQuestion:
    """Return the question of whether numbers too large for fractions are in per cent, or are discount factors."""
    # Discount factors start near 1, stay above 0, and end little or no higher than they start.
    looks_like_factors = 0.7 < numbers[0] < 1.1 and numbers.min() > 0 and numbers[-1] <= numbers[0] + 0.1
    choices = {FACTORS: "the value now of 1 at each term"} if looks_like_factors and kind in (None, FACTORS) else {}
    choices["per 100"] = "per cent" if is_continuous or kind == FACTORS else "per cent, compounded yearly"
    if not is_continuous and kind != FACTORS:
        choices["per 100, continuous"] = "per cent, compounded continuously, as the Bank of England's are"
    doubt = f"{curve.place}: numbers such as {quoted(round(numbers[0], 4))} are too large to be rates as fractions."
    return CurveQuestion(doubt, choices, prefix)


def name_for_spot_rates(name: str) -> str:
    """Return a curve's name without words such as forward or per cent, which are false once it is converted."""
    text = " ".join(words(name))
    patterns: Sequence[str] = [_WORDS[FORWARD], _WORDS[FACTORS], _WORDS[PAR], _PER_CENT, _BASIS_POINTS, _CONTINUOUS]
    plain = " ".join(re.sub("|".join(patterns), " ", text).split())
    return name if plain == text else plain or "rate"

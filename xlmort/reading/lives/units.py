"""The units in a heading, such as "pension (4-weekly)", "amount £'000" or "guarantee_months"."""

import re
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from xlmort.reading.cells import Cell
from xlmort.reading.cells.vocabulary import words

Unit = Literal["years", "months", "weeks", "days", "per cent", "basis points"]

_NUMBERS = {"one": 1, "two": 2, "three": 3, "four": 4, "six": 6, "twelve": 12, "thirteen": 13}
# The patterns are for a heading's words, in lower case and with one space between them. How many periods make a year:
_PERIODS = {
    "(?:half|semi) ?(?:year|annual)(?:ly)?": 2,
    "year(?:s|ly)?|yrs?|annual(?:ly|ised|ized)?|annum|p ?a": 1,
    "quarter(?:s|ly)?|qtr(?:s|ly)?|pq": 4,
    "semi ?monthly|twice (?:a |per )?month(?:ly)?": 24,
    "lunar(?: month(?:s|ly)?)?": 13,
    "month(?:s|ly)?|mth(?:s|ly)?|p ?m|pcm|monatlich": 12,
    "fortnight(?:s|ly)?|bi ?weekly": 26,
    "week(?:s|ly)?|wk(?:s|ly)?|p ?w": 52,
    "day|days|daily": 365,
}
# Matches "monthly", "per annum" or "every 4 weeks". The group `count` has any number, and a group such as `n52` is
# filled for a period that comes 52 times a year.
_PERIOD = re.compile(
    rf"\b(?:(?:per|a|every|each|for) )?(?:(?P<count>[1-9]\d?|{'|'.join(_NUMBERS)}) )?"
    rf"(?:{'|'.join(f'(?P<n{times}>{pattern})' for pattern, times in _PERIODS.items())})\b"
)
# Matches "bi monthly" or "twice a year". The period is unclear unless _PERIOD knows the phrase too.
_UNCLEAR = re.compile(r"\b(?:bi|semi|twice|half) ?(?:a |per )?(?:month|annual|year|week)\w*")
# What an amount is multiplied by, for words such as "millions", "000", "keur" and "pence".
_SCALES = {
    r"\b(?:millions?|mn|mio|000 ?000 ?s?)\b": Fraction(10**6),
    r"\b(?:thousands?|1?000(?: s)?|k|[kt] ?(?:eur|gbp|usd|chf)|tsd)\b": Fraction(1000),
    r"\b(?:pence|pennies|cents)\b": Fraction(1, 100),
}
# Currencies and other words that say nothing of the period or the size, as in "gross pension in gbp".
_CURRENCY = re.compile(r"\b(?:gbp|eur|usd|chf|cad|aud|nzd|sek|nok|dkk|jpy|zar|gross|in|paid)\b")
# The units of columns other than amounts. `words` has already turned % into "per 100".
_UNITS: dict[str, Unit] = {
    r"(?:per 100|per ?cent|pct|pc)(?: (?:p ?a|(?:a|per) (?:year|annum)))?": "per cent",
    r"bps?|basis points": "basis points",
    r"months?|monthly|mths?|mos?|mnths": "months",
    r"weeks?|weekly|wks": "weeks",
    r"days": "days",
    r"years?|yrs?|p ?a|annum": "years",
}
# Matches the words before a number that is part of a name, as in "LPI 3" or "post 97".
_NUMBERED_NAME = re.compile(r"\b(?:lpi|cpi|rpi|pre|post|fixed|cap|capped|max|tranche|part) $")
_LONGEST_PERIOD = 60  # months or weeks. A larger number is a year, as in "GMP 88 weekly".
# The payments a year for a frequency that is given as one letter, such as m for monthly.
_INITIALS = {"a": 1, "y": 1, "h": 2, "q": 4, "m": 12, "f": 26, "w": 52}


@dataclass(frozen=True)
class AmountUnit:
    """What a heading says of its amounts."""

    # The number of payments a year for each period that the heading names: (12,) for "monthly". 0 means unclear.
    payments: tuple[int, ...] = ()
    scale: Fraction = Fraction(1)

    @property
    def is_given(self) -> bool:
        return bool(self.payments) or self.scale != 1

    @property
    def is_clear(self) -> bool:
        return len(self.payments) <= 1 and all(self.payments)

    @property
    def factor(self) -> float:
        """Return what an amount is multiplied by, to give the whole amount for a year."""
        return float(self.scale * (self.payments[0] if self.payments else 1))

    def as_heading(self) -> str:
        """Return a heading that has this unit."""
        payments = self.payments[0] if self.payments else 1
        names = {
            1: "annual",
            2: "half-yearly",
            4: "quarterly",
            12: "monthly",
            24: "semi-monthly",
            52: "weekly",
            365: "daily",
        }
        period = names.get(payments) or (f"{52 // payments}-weekly" if payments > 12 else f"{12 // payments}-monthly")
        scale = {1e6: " (millions)", 1000: " (thousands)", 0.01: " (cents)"}.get(float(self.scale), "")
        return f"{period} amount{scale}"


def split_amount_unit(heading: str) -> tuple[str, AmountUnit]:
    """Return a heading's other words, and what it says of the period and the size of its amounts."""
    # An m after a currency, as in "$m" or "GBP'm", means millions.
    with_millions = re.sub(r"(?i)([$\u00a3\u20ac]|\b(?:gbp|eur|usd)) ?'?m\b", " million ", heading)
    text = " ".join(words(with_millions))
    unclear = [match for match in _UNCLEAR.findall(text) if not _PERIOD.fullmatch(match)]
    for phrase in unclear:
        text = text.replace(phrase, " ")
    payments = [*map(_payments_a_year, _PERIOD.finditer(text)), *[0] * len(unclear)]
    # Take each period out of the text. A number that is not its length stays, as the 97 of "post 97 monthly" does.
    text = _PERIOD.sub(lambda period: "" if _is_length(period) else period["count"], text)
    scale = Fraction(1)
    for pattern, size in _SCALES.items():
        text, count = re.subn(pattern, " ", text)
        scale = size if count else scale
    return " ".join(_CURRENCY.sub(" ", text).split()), AmountUnit(tuple(dict.fromkeys(payments)), scale)


def _payments_a_year(period: re.Match[str]) -> int:
    """Return how many of such a period make a year, or 0 if that is no whole number."""
    times, count = _times_and_count(period)
    length = count if _is_length(period) else 1
    return times // length if times % length == 0 else 0


def _times_and_count(period: re.Match[str]) -> tuple[int, int]:
    """Return how many of a period's unit make a year, and the number before it: (52, 4) for "4 weekly"."""
    count = period["count"] or "1"
    return next(times for times in _PERIODS.values() if period[f"n{times}"]), _NUMBERS.get(count) or int(count)


def _is_length(period: re.Match[str]) -> bool:
    """Return whether any number before a period is its length. In "post 97 monthly" or "LPI 3 monthly" it is not."""
    times, count = _times_and_count(period)
    if _NUMBERED_NAME.search(period.string[: period.start()]) and period["count"]:
        return False
    return count == 1 or (times > 1 and count <= _LONGEST_PERIOD)


def split_unit(heading: str) -> tuple[str, Unit | None]:
    """Return a heading without its unit, and that unit: ("guarantee", "months") for "Guarantee (in months)"."""
    text = " ".join(words(heading))
    for pattern, unit in _UNITS.items():
        rest, count = re.subn(rf"\b(?:(?:in|per|a) )?(?:{pattern})\b", " ", text, count=1)
        if count:
            return " ".join(rest.split()), unit
    return text, None


def frequency_named(cell: Cell) -> int | None:
    """Return the payments a year that a word such as monthly or 4-weekly means, or None."""
    text = " ".join(words(cell))
    if period := _PERIOD.fullmatch(text):
        payments = _payments_a_year(period)
        return payments if payments and _is_length(period) else None
    return _INITIALS.get(text)

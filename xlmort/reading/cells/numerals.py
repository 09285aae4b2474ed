"""Reading numbers that are written as text, with either decimal mark and any thousands separator."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from typing import TypeVar

from xlmort.reading.cells import Cell, DecimalMark

T = TypeVar("T")
_ENOUGH_VOTES = 200
# A space or an apostrophe that groups thousands, as in "1 234" or "1'234".
_OTHER_SEPARATOR = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'\u2019](?=\d{3}(?!\d))")
# "1,234" or "12.345": one separator before exactly three digits.
_READS_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
# "123" or "0.0123", the usual case, which can go straight to `float`.
_PLAIN = re.compile(r"\d{1,300}(\.\d+)?", re.ASCII)


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    """Return the pattern of a number with these two marks, such as "-1,234.5", ".5" or "1e-3" for a decimal point."""
    whole = rf"(\d+|[1-9]\d{{0,2}}([{thousands}]\d{{3}})+)"
    return re.compile(rf"[+-]?({whole}([{decimal}]\d*)?|[{decimal}]\d+)([eE][+-]?\d+)?", re.ASCII)


_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}


def parse_number(cell: Cell, mark: DecimalMark) -> float | None:
    """Return the finite number that a cell holds, or None. `1,234.5` and `4%` are numbers with the mark "point"."""
    if isinstance(cell, float):
        return cell if math.isfinite(cell) else None
    if not isinstance(cell, str):
        return None
    if mark == "point" and _PLAIN.fullmatch(cell):
        return float(cell)
    text = _OTHER_SEPARATOR.sub("", cell).replace("\u2212", "-")
    scale = 100 if text.endswith("%") else 1
    text = text.removesuffix("%").rstrip()
    if not _PATTERNS[mark].fullmatch(text):
        return None
    text = text.replace(",", "") if mark == "point" else text.replace(".", "").replace(",", ".")
    number = float(text) / scale
    return number if math.isfinite(number) else None


def parse_lone_number(cell: Cell) -> float | None:
    """Return a number that has no table around it to show the decimal mark, or None. Any comma is the decimal mark."""
    return parse_number(cell, "comma" if isinstance(cell, str) and "," in cell else "point")


def is_numeral(cell: Cell) -> bool:
    """Return whether a cell is a number in any notation."""
    return parse_number(cell, "point") is not None or parse_number(cell, "comma") is not None


def reads_either_way(text: str) -> bool:
    """Return whether a numeral's value depends on the decimal mark, as that of `1,234` or `1.234` does."""
    return _READS_EITHER_WAY.fullmatch(text) is not None


def infer_mark(texts: Iterable[str], of_file: DecimalMark | None = None, is_money: bool = False) -> DecimalMark | None:
    """Return the decimal mark of a table's numerals, or None where they fit both with different values.

    No single cell decides. `of_file` is the mark that the file's separator implies.
    """
    unclear: list[str] = []
    whole: list[str] = []
    votes = Counter[DecimalMark]()
    for text in texts:
        if text.isdigit():
            whole.append(text)
        elif reads_either_way(text):
            unclear.append(text)
        elif (parse_number(text, "point") is None) != (parse_number(text, "comma") is None):
            votes["comma" if parse_number(text, "point") is None else "point"] += 1
            if votes.total() > _ENOUGH_VOTES:
                break
    if mark := clear_majority(votes, len(unclear)):
        return mark
    if not unclear and (votes.total() <= 1 or not of_file):  # then no cell's value depends on the mark
        return "comma" if votes["comma"] > votes["point"] else "point"
    return of_file or _shown_by_whole_numbers(unclear, whole, is_money)


def clear_majority(votes: Counter[T], silent: int) -> T | None:
    """Return what most of the cells that can tell say, if they are more than a slip.

    `silent` is how many cannot tell.
    """
    if not votes:
        return None
    ((winner, count),) = votes.most_common(1)
    # The winner needs two votes, three times as many as the rest, and one for every 20 cells that cannot tell.
    return winner if count >= max(2, 3 * (votes.total() - count), silent / 20) else None


def _shown_by_whole_numbers(unclear: list[str], whole: list[str], is_money: bool) -> DecimalMark | None:
    """Return the decimal mark of numerals such as `1,230`, going by how the whole numbers beside them are written."""
    # Each unclear numeral ends in its separator and three digits.
    separators = {text[-4] for text in unclear}
    if len(separators) > 1:
        return None
    is_comma = separators == {","}
    bare = sum(len(text) > 3 for text in whole)
    if bare >= max(len(unclear), 2) and not is_money:  # 1234 is written bare, so the separator is no grouping
        return "comma" if is_comma else "point"
    unpadded = sum(bool(text.strip("0")) for text in whole)
    # A table that writes 987, and not 987,000, does not pad its fractions with zeros. So 1,230 is a whole number.
    if unpadded > 1 and not bare and any(text.endswith("0") for text in unclear):
        return "point" if is_comma else "comma"
    return None

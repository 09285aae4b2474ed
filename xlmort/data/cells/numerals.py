"""Numbers written as text, with either decimal mark and any thousands separator."""

import math
import re
from collections.abc import Iterable

from xlmort.data.cells import Cell, DecimalMark

_OTHER_SEPARATOR = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'\u2019](?=\d{3}(?!\d))")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_PLAIN = re.compile(r"\d{1,300}(\.\d+)?", re.ASCII)


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{thousands}]\d{{3}})+)"
    return re.compile(rf"[+-]?({whole}([{decimal}]\d*)?|[{decimal}]\d+)([eE][+-]?\d+)?", re.ASCII)


_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}


def parse_number(cell: Cell, mark: DecimalMark) -> float | None:
    """The finite number that a cell holds, or None."""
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
    """A number with no table around it to show the decimal mark. It has no thousands separator."""
    return parse_number(cell, "comma" if isinstance(cell, str) and "," in cell else "point")


def is_numeral(cell: Cell) -> bool:
    """True for a number in any notation."""
    return parse_number(cell, "point") is not None or parse_number(cell, "comma") is not None


def reads_either_way(text: str) -> bool:
    """True for `1,234` and `1.234`."""
    return _EITHER_WAY.fullmatch(text) is not None


def infer_mark(texts: Iterable[str], is_money: bool = False) -> DecimalMark | None:
    """The decimal mark that a table's numerals show, or None where they fit both with different values."""
    unclear: list[str] = []
    whole: list[str] = []
    votes: dict[DecimalMark, int] = {"point": 0, "comma": 0}
    for text in texts:
        if text.isdigit():
            whole.append(text)
        elif reads_either_way(text):
            unclear.append(text)
        else:
            as_point, as_comma = parse_number(text, "point"), parse_number(text, "comma")
            if (as_point is None) != (as_comma is None):
                votes["comma" if as_point is None else "point"] += 1
                if max(votes.values()) > 50:
                    break
    if any(votes.values()) or not unclear:
        return "comma" if votes["comma"] > votes["point"] else "point"
    separators = {text[-4] for text in unclear}
    if len(separators) > 1:
        return None
    is_comma = separators == {","}
    # 1234 is written bare, so the separator is no grouping. But a few such numbers may only have been typed by hand.
    bare = sum(len(text) > 3 for text in whole)
    if bare >= len(unclear) and not is_money:
        return "comma" if is_comma else "point"
    if (
        whole and not bare and any(text.endswith("0") for text in unclear)
    ):  # 987 has no padding, so 1,230 is no fraction
        return "point" if is_comma else "comma"
    return None

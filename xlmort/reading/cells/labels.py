"""The words around a table's numbers: ages, years, sexes and column headings."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache
from itertools import pairwise
from typing import Literal, get_args

from xlmort.reading.cells import Cell
from xlmort.reading.cells.numerals import parse_lone_number
from xlmort.reading.cells.vocabulary import meanings, mentions, phrases, words
from xlmort.tables.limits import FIRST_YEAR, LAST_YEAR, OLDEST_AGE, SEXES, Sex

Measure = Literal["deaths", "exposures", "q", "m", "p", "l", "improvement", "other"]
LabelKind = Literal["age", "year", "duration"]
Role = Literal["age", "year", "duration", "sex", "cohort"]

AFTER_THE_LAST = -1  # the age of an open group that does not say where it starts
ULTIMATE = 200  # the duration of the rates that follow the select period

_YEAR = re.compile(r"(?:year[ _]?|x|y|[<\u2264]=? ?)?(\d[ ,.]?\d{3})(?:[.,]0+|jj00)?(?P<sign>[+-])?(?: ?\*+| \(p\))?")
_DATE = re.compile(r"(\d{4})([-/.])(\d\d?)\2(\d\d?)(?:[ t][\d:]+)?|(\d\d?)([-/.])(\d\d?)\6(\d{4})")
_YEARS = re.compile(r"\d{4} ?(?:[-\u2013/] ?\d{2,4}|[^\W\d]{1,4} ?\d{4}|t/m \d{4})")
_NUMBERED = re.compile(
    r"(?:[ql]_?x?)?[ _.]?(?:(?:select|sel|durations?|dur|d)[ _.]?)?"
    r"\(?(?P<duration>\d\d?)[ _.]?(?P<and_over>\+|p|plus|(?:and|&|or)[ _]?(?:over|more|later))?\)?"
)
_SIGNS = {"+": " plus ", "\u2265": " ge ", ">=": " ge ", "\u2264": " le ", "<=": " le ", "<": " lt ", "&": " and "}
_AGE_WORDS = {"years old": "", "and": "", "and over": "+", "under": "<", "and under": "=", "to": "-", "up to": "-<"}
_NO_WHOLE_YEARS = {"quarter", "month", "week", "and over", "under"}
_ROLES: dict[str, Role] = {role: role for role in get_args(Role)} | {
    "attained age": "age",
    "age at selection": "age",
    "age reached": "age",
    "age of doubtful kind": "age",
    "year of birth": "cohort",
}


@dataclass(frozen=True)
class Label:
    value: int
    width: int = 1  # of a group of ages
    is_open: bool = False  # such as the age 110+
    is_closing: bool = False  # a year such as 1959-, whose head count closes the year before, within its old borders
    day: tuple[int, int] | None = None  # the month and day of a year that is given as a date
    is_guessed: bool = False  # its number stands among words that are not known


def squeezed(cell: Cell) -> str:
    """Text without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", cell.casefold()) if isinstance(cell, str) else ""


@lru_cache(maxsize=4096, typed=True)
def parse_label(cell: Cell, kind: LabelKind) -> Label | None:
    """The age or group of ages, the calendar year or the duration that a cell names."""
    label = None
    if isinstance(cell, float) and cell.is_integer():
        label = Label(int(cell))
    elif isinstance(cell, date) and kind == "year":
        label = Label(cell.year, day=(cell.month, cell.day))
    elif isinstance(cell, str):
        text = " ".join(cell.casefold().split())
        if kind == "age" and text.partition(":")[0] == "y_open":
            return Label(AFTER_THE_LAST, is_open=True)
        label = {"age": _parse_age, "year": _parse_year, "duration": _parse_duration}[kind](text)
    low, high = {"age": (0, OLDEST_AGE), "year": (FIRST_YEAR, LAST_YEAR), "duration": (0, ULTIMATE)}[kind]
    return label if label and low <= label.value <= high + 1 - label.width else None


def _parse_age(text: str) -> Label | None:
    """The text is reduced to its shape, such as `n-n`, with n for each number."""
    text = re.sub(r"^(y\w+):.*|^\d{3}\+? (?=\d+ \w)", lambda code: code[1] or "", text)  # a code and then its label
    text = re.sub(r"(?<=\d)[.,]0+$", "", text)
    if re.search(r"^-|[.,/:%#>](?!=)", text.replace("t/m", "tm")):
        return None
    text = re.sub(r"(?<=\d) ?[-\u2013] ?(?=\d)", " to ", re.sub(r"(?<=\d) ?-$", "+", text))
    shape, numbers = "", list[int]()
    for word in words(
        re.sub("|".join(map(re.escape, _SIGNS)), lambda sign: _SIGNS[sign[0]], text).replace("t/m", "tm")
    ):
        known = [sign for meaning, sign in _AGE_WORDS.items() if meaning in meanings(word)]
        if word.isdecimal() and len(word) <= 3:
            shape, numbers = shape + "n", [*numbers, int(word)]
        elif known:
            shape += known[0]
        else:
            return None
    if shape in ("n", "n+") or (shape == "+n" and "over" not in text):  # over 85 may start at 85 or at 86
        return Label(numbers[0], is_open=shape != "n")
    ends = {"<n": -1, "=n": 0, "n<": 0, "n=": 0, "n-n": 0, "n-<n": -1}
    if shape not in ends:
        return None
    first = numbers[0] if len(numbers) > 1 else 0
    width = numbers[-1] + ends[shape] - first + 1
    return Label(first, width) if width > 0 else None


def _parse_year(text: str) -> Label | None:
    if match := _YEAR.fullmatch(text):
        return Label(int(re.sub(r"\D", "", match[1])), is_closing=match["sign"] == "-")
    if not (match := _DATE.fullmatch(text)):
        return None
    month, day = sorted(map(int, (match[3], match[4]) if match[1] else (match[5], match[7])))
    return Label(int(match[1] or match[8]), day=(month, day))


def _parse_duration(text: str) -> Label | None:
    """Such as `Duration 2`, `q[x]+2` and `q[x-2]+2`; or `Ultimate`, `Durations 3+` and `qx+3`."""
    if match := re.fullmatch(r"[ql]_?\(?\[x(?:-\d+)?\](?:\+(\d\d?))?\)?", text.replace(" ", "")):
        return Label(int(match[1] or 0))
    if any("ultimate" in each for _, each in phrases(text)) or re.fullmatch(
        r"[ql]_?\(?x\+\d+\)?", text.replace(" ", "")
    ):
        return Label(ULTIMATE)
    if open_duration(text) is not None:
        return Label(ULTIMATE)
    rest = [phrase for phrase, each in phrases(text.replace("+", " plus ")) if not each & {"duration", "and"}]
    if not rest or not rest[0].isdecimal() or len(rest[0]) > 3 or re.search(r"[.,]\d*[1-9]", text):
        return None
    return Label(int(rest[0])) if len(rest) == 1 else Label(ULTIMATE) if "and over" in meanings(rest[1]) else None


def open_duration(cell: Cell) -> int | None:
    """Return the first duration in a heading for all the later ones: 2 for `Durations 2+`, `qx2p` or `dur_2_plus`."""
    heading = _NUMBERED.fullmatch(str(cell).casefold())
    return int(heading["duration"]) if heading and heading["and_over"] else None


def numbered_rate(cell: Cell) -> int | None:
    """Return the number in a heading such as `qx0` or `q_1`. It is a duration only beside ultimate rates."""
    heading = _NUMBERED.fullmatch(cell.casefold()) if isinstance(cell, str) else None
    return int(heading["duration"]) if heading and not heading["and_over"] else None


def labels_of(cells: Iterable[Cell], kind: LabelKind) -> dict[Cell, Label]:
    """The labels among a column's or a row's cells, which are judged together.

    A number with words that are not known is a label if it comes first, or if others have the same words. Such a last
    age with words of its own is open. Intervals that share their ends, as 0-1 and 1-2 do, are of exact ages.
    """
    cells = list(cells)
    known = {cell: parse_label(cell, kind) for cell in dict.fromkeys(cells)}
    found = {cell: label for cell, label in known.items() if label}
    texts = {cell: re.split(r"\d+", cell) for cell in known if cell not in found and isinstance(cell, str)}
    shapes = Counter(tuple(parts) for parts in texts.values())
    for cell, parts in texts.items() if kind != "duration" else ():
        is_common = shapes[tuple(parts)] > 2
        if len(parts) != 2 or not words("".join(parts)) or is_total(cell) or mentions(cell) & _NO_WHOLE_YEARS:
            continue
        if (is_common or (not parts[0] and parts[1][0] in " ([")) and (
            label := parse_label(float(re.findall(r"\d+", cell)[0]), kind)
        ):
            found[cell] = replace(label, is_guessed=True, is_open=not is_common and kind == "age")
    last, starts = max((each.value for each in found.values()), default=0), {each.value for each in found.values()}
    groups = [each for each in found.values() if each.width > 1]
    shared = sum(each.value + each.width - 1 in starts for each in groups) > max(len(starts) / 2, 2)
    return (_open_ages_in_words(cells, found, last) if kind == "age" and texts else {}) | {
        cell: replace(
            each,
            width=each.width - (shared and each.width > 1),
            is_open=each.is_open and (each.value == last or not each.is_guessed),
        )
        for cell, each in found.items()
    }


def _open_ages_in_words(cells: list[Cell], ages: Mapping[Cell, Label], last: int) -> dict[Cell, Label]:
    """A text that ends several runs of ages, always just after the last, is their open group."""
    after_last = Counter(cell for before, cell in pairwise(cells) if before in ages and ages[before].value == last)
    return {
        cell: Label(AFTER_THE_LAST, is_open=True, is_guessed=True)
        for cell, count in after_last.items()
        if isinstance(cell, str) and not (any(map(str.isdigit, cell)) or is_total(cell) or is_unknown(cell))
        if 1 < count == cells.count(cell) and not any(label.is_open for label in ages.values())
    }


def is_group_of_years(cell: Cell) -> bool:
    return isinstance(cell, str) and _YEARS.fullmatch(cell) is not None


def is_total(cell: Cell) -> bool:
    """True for a text that starts or ends with a word such as Total."""
    found = phrases(cell)
    return bool(found) and ("sum" in found[0][1] | found[-1][1])


def is_unknown(cell: Cell) -> bool:
    """True for the label of those whose age or sex is not known."""
    return any("unknown" in each for _, each in phrases(cell))


@lru_cache(maxsize=256, typed=True)
def parse_sex(cell: Cell) -> Sex | None:
    return next((sex for sex in SEXES if sex in meanings(cell)), None)


def _bare(cell: Cell) -> Cell:
    """A heading without its unit or the name of the other axis: `Age (years)` and `Age\\Year` are `Age`."""
    return re.sub(r"\s[(\[].*[)\]]$|\s*\\.*", "", cell) if isinstance(cell, str) else cell


def column_role(cell: Cell) -> Role | None:
    """What a column of labels holds, where its heading says that and no more."""
    if isinstance(cell, str) and re.fullmatch(r"(age )?(\[x\]|x ?\+ ?\d\d?)", cell.casefold()):  # in a select table
        return "age"
    return next((role for meaning, role in _ROLES.items() if meaning in meanings(_bare(cell))), None)


def likely_role(cell: Cell) -> Role | None:
    """The same, for a heading with other words too, such as `Single-Year Ages`. Its cells must bear that out."""
    found = {meaning for phrase, each in phrases(_bare(cell)) if len(phrase) > 2 for meaning in each}
    if "year of birth" in found:
        return "cohort"
    order = ("age", "attained age", "age at selection", "age reached", "age of doubtful kind", "sex", "year")
    return column_role(cell) or next((_ROLES[meaning] for meaning in order if meaning in found), None)


def are_counts(wanted: tuple[Measure, ...]) -> bool:
    """Counts need years. Rates and scales may have one column, which holds for every year."""
    return wanted[0] in ("deaths", "exposures")


def parse_exact_age(cell: Cell) -> float | None:
    """An age that may have a fraction, or None."""
    age = parse_lone_number(cell)
    return age if age is not None and 0 <= age < OLDEST_AGE + 1 else None

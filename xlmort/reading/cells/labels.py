"""Reading the words around a table's numbers: ages, years, durations, sexes and column headings.

`words` cuts a text into words and numbers, without case or accents. `meanings` looks the whole text up in a vocabulary
of several languages, so that Jahr means "year". `phrases` gives each phrase of a text with its meanings, called its
senses.
"""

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
Role = Literal["age", "year", "duration", "sex", "cohort"]  # what a column of labels holds

AFTER_THE_LAST = -1  # the age of an open group that does not say where it starts
ULTIMATE = 200  # the duration of the rates that follow the select period

# The patterns are for text in lower case. A year: "2019", "y2019", "2,019", "2019jj00", "1959-", "2023*" or "2023 (p)".
_YEAR = re.compile(r"(?:year[ _]?|x|y|[<\u2264]=? ?)?(\d[ ,.]?\d{3})(?:[.,]0+|jj00)?(?P<sign>[+-])?(?: ?\*+| \(p\))?")
# A date with the year first, as "2019-12-31" (groups 1, 3 and 4), or last, as "31.12.2019" (groups 5, 7 and 8).
_DATE = re.compile(r"(\d{4})([-/.])(\d\d?)\2(\d\d?)(?:[ t][\d:]+)?|(\d\d?)([-/.])(\d\d?)\6(\d{4})")
# Several years: "2017-2019", "2017/18", "2017 to 2019" or "2017 t/m 2019".
_YEARS = re.compile(r"\d{4} ?(?:[-\u2013/] ?\d{2,4}|[^\W\d]{1,4} ?\d{4}|t/m \d{4})")
# A heading with a duration: "qx0", "sel_1", "durations 2+", "qx2p" or "dur_2_plus".
_NUMBERED = re.compile(
    r"(?:[ql]_?x?)?[ _.]?(?:(?:select|sel|durations?|dur|d)[ _.]?)?"
    r"\(?(?P<duration>\d\d?)[ _.]?(?P<and_over>\+|p|plus|(?:and|&|or)[ _]?(?:over|more|later))?\)?"
)
_SIGNS = {"+": " plus ", "\u2265": " ge ", ">=": " ge ", "\u2264": " le ", "<=": " le ", "<": " lt ", "&": " and "}
# The sign for each meaning in the shape of an age's label, so that `60 to 64 years` has the shape n-n.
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
    """An age or a group of ages, a calendar year or a duration, as one cell names it."""

    value: int
    width: int = 1  # of a group of ages
    is_open: bool = False  # such as the age 110+
    is_closing: bool = False  # a year such as 1959-, whose head count closes the year before, within its old borders
    day: tuple[int, int] | None = None  # the month and day of a year that is given as a date
    is_guessed: bool = False  # its number stands among words that are not known


def squeezed(cell: Cell) -> str:
    """Return a text without its case, spaces and punctuation. Any other cell gives ""."""
    return re.sub(r"[\W_]+", "", cell.casefold()) if isinstance(cell, str) else ""


@lru_cache(maxsize=4096, typed=True)
def parse_label(cell: Cell, kind: LabelKind) -> Label | None:
    """Return the age or group of ages, the calendar year or the duration that a cell names; or None."""
    label = None
    if isinstance(cell, float) and cell.is_integer():
        label = Label(int(cell))
    elif isinstance(cell, date) and kind == "year":
        label = Label(cell.year, day=(cell.month, cell.day))
    elif isinstance(cell, str):
        text = " ".join(cell.casefold().split())
        # Y_OPEN is Eurostat's code for the open age group. It does not say where the group starts.
        if kind == "age" and text.partition(":")[0] == "y_open":
            return Label(AFTER_THE_LAST, is_open=True)
        label = {"age": _parse_age, "year": _parse_year, "duration": _parse_duration}[kind](text)
    low, high = {"age": (0, OLDEST_AGE), "year": (FIRST_YEAR, LAST_YEAR), "duration": (0, ULTIMATE)}[kind]
    return label if label and low <= label.value <= high + 1 - label.width else None


def _parse_age(text: str) -> Label | None:
    """Return the ages in a text such as `60`, `60-64`, `85 and over` or `under 1`; or None.

    The text is reduced to its shape, such as `n-n`, with n for each number.
    """
    # Where a code comes with its label, keep just one: "y60:60 years" gives "y60", and "060 60 years" gives "60 years".
    text = re.sub(r"^(y\w+):.*|^\d{3}\+? (?=\d+ \w)", lambda code: code[1] or "", text)
    # "60.0" is the age 60. Anything like "-1", "60.5", "1/2" or ">85" is no whole age, though ">=85" is.
    text = re.sub(r"(?<=\d)[.,]0+$", "", text)
    if re.search(r"^-|[.,/:%#>](?!=)", text.replace("t/m", "tm")):
        return None
    # "85-" becomes "85+", and "60-64" becomes "60 to 64".
    text = re.sub(r"(?<=\d) ?[-\u2013] ?(?=\d)", " to ", re.sub(r"(?<=\d) ?-$", "+", text))
    shape, numbers = "", list[int]()
    spelt_out = re.sub("|".join(map(re.escape, _SIGNS)), lambda sign: _SIGNS[sign[0]], text).replace("t/m", "tm")
    for word in words(spelt_out):
        signs = [sign for meaning, sign in _AGE_WORDS.items() if meaning in meanings(word)]
        if word.isdecimal() and len(word) <= 3:
            shape, numbers = shape + "n", [*numbers, int(word)]
        elif signs:
            shape += signs[0]
        else:
            return None
    if shape in ("n", "n+") or (shape == "+n" and "over" not in text):  # over 85 may start at 85 or at 86
        return Label(numbers[0], is_open=shape != "n")
    # What to add to the last number to get the group's last age: "under 5" ends at 4, and "5 and under" at 5.
    last_age_offsets = {"<n": -1, "=n": 0, "n<": 0, "n=": 0, "n-n": 0, "n-<n": -1}
    if shape not in last_age_offsets:
        return None
    first = numbers[0] if len(numbers) > 1 else 0
    width = numbers[-1] + last_age_offsets[shape] - first + 1
    return Label(first, width) if width > 0 else None


def _parse_year(text: str) -> Label | None:
    """Return the year in a text such as `2019`, `Y2019`, `1959-` or `2019-12-31`; or None."""
    if match := _YEAR.fullmatch(text):
        return Label(int(re.sub(r"\D", "", match[1])), is_closing=match["sign"] == "-")
    if not (match := _DATE.fullmatch(text)):
        return None
    # The smaller number is taken for the month, so that 31/12 and 12/31 give the same day.
    month, day = sorted(map(int, (match[3], match[4]) if match[1] else (match[5], match[7])))
    return Label(int(match[1] or match[8]), day=(month, day))


def _parse_duration(text: str) -> Label | None:
    """Return the duration in a text such as `Duration 2`, `q[x]+2` or `q[x-2]+2`; or None.

    `Ultimate`, `Durations 3+` and `qx+3` give ULTIMATE.
    """
    symbol = text.replace(" ", "")
    # q[x] is duration 0. q[x]+2 and l[x-2]+2 are duration 2.
    if match := re.fullmatch(r"[ql]_?\(?\[x(?:-\d+)?\](?:\+(\d\d?))?\)?", symbol):
        return Label(int(match[1] or 0))
    says_ultimate = any("ultimate" in senses for _, senses in phrases(text))
    if says_ultimate or re.fullmatch(r"[ql]_?\(?x\+\d+\)?", symbol) or open_duration(text) is not None:
        return Label(ULTIMATE)
    rest = [phrase for phrase, senses in phrases(text.replace("+", " plus ")) if not senses & {"duration", "and"}]
    if not rest or not rest[0].isdecimal() or len(rest[0]) > 3 or re.search(r"[.,]\d*[1-9]", text):
        return None
    if len(rest) == 1:
        return Label(int(rest[0]))
    return Label(ULTIMATE) if "and over" in meanings(rest[1]) else None


def open_duration(cell: Cell) -> int | None:
    """Return the first duration in a heading for all the later ones: 2 for `Durations 2+`, `qx2p` or `dur_2_plus`."""
    heading = _NUMBERED.fullmatch(str(cell).casefold())
    return int(heading["duration"]) if heading and heading["and_over"] else None


def numbered_rate(cell: Cell) -> int | None:
    """Return the number in a heading such as `qx0` or `q_1`. It is a duration only beside ultimate rates."""
    heading = _NUMBERED.fullmatch(cell.casefold()) if isinstance(cell, str) else None
    return int(heading["duration"]) if heading and not heading["and_over"] else None


def labels_of(cells: Iterable[Cell], kind: LabelKind) -> dict[Cell, Label]:
    """Return the label of each cell that has one, among a column's or a row's cells. They are judged together."""
    cells = list(cells)
    distinct = dict.fromkeys(cells)
    labels = {cell: label for cell in distinct if (label := parse_label(cell, kind))}
    unknown_texts = [cell for cell in distinct if cell not in labels and isinstance(cell, str)]
    if kind != "duration":
        labels |= _guessed_labels(unknown_texts, kind)
    last = max((label.value for label in labels.values()), default=0)
    open_ages = _open_ages_in_words(cells, labels, last) if kind == "age" and unknown_texts else {}
    return open_ages | _as_one_series(labels, last)


def _guessed_labels(texts: list[str], kind: LabelKind) -> dict[Cell, Label]:
    """Return the labels of texts that have one number among unknown words, such as `60 lat`.

    The number is a label if it comes first, or if other texts have the same words. An age with words of its own may be
    the open one.
    """
    wordings = {text: tuple(re.split(r"\d+", text)) for text in texts}  # what stands before and after each number
    counts = Counter(wordings.values())
    labels: dict[Cell, Label] = {}
    for text, wording in wordings.items():
        if len(wording) != 2 or not words("".join(wording)) or is_total(text) or mentions(text) & _NO_WHOLE_YEARS:
            continue
        before, after = wording
        is_common, starts_with_number = counts[wording] > 2, not before and after[0] in " (["
        if (is_common or starts_with_number) and (label := parse_label(float(re.findall(r"\d+", text)[0]), kind)):
            labels[text] = replace(label, is_guessed=True, is_open=not is_common and kind == "age")
    return labels


def _as_one_series(labels: Mapping[Cell, Label], last: int) -> dict[Cell, Label]:
    """Return the labels, corrected by one another.

    Intervals that share their ends, as 0-1 and 1-2 do, are of exact ages, and so are a year narrower. A guessed age is
    open only if it is the last.
    """
    starts = {label.value for label in labels.values()}
    ends = [label.value + label.width - 1 for label in labels.values() if label.width > 1]
    share_ends = sum(end in starts for end in ends) > max(len(starts) / 2, 2)
    return {
        cell: replace(
            label,
            width=label.width - 1 if share_ends and label.width > 1 else label.width,
            is_open=label.is_open and (label.value == last or not label.is_guessed),
        )
        for cell, label in labels.items()
    }


def _open_ages_in_words(cells: list[Cell], ages: Mapping[Cell, Label], last: int) -> dict[Cell, Label]:
    """Return an open age for a text with no number that ends several runs of ages, always just after the last age."""
    after_last = Counter(cell for before, cell in pairwise(cells) if before in ages and ages[before].value == last)
    return {
        cell: Label(AFTER_THE_LAST, is_open=True, is_guessed=True)
        for cell, count in after_last.items()
        if isinstance(cell, str) and not (any(map(str.isdigit, cell)) or is_total(cell) or is_unknown(cell))
        if 1 < count == cells.count(cell) and not any(label.is_open for label in ages.values())
    }


def is_group_of_years(cell: Cell) -> bool:
    """Return whether a cell names a period, such as 2017-2019."""
    return isinstance(cell, str) and _YEARS.fullmatch(cell) is not None


def is_total(cell: Cell) -> bool:
    """Return whether a text starts or ends with a word such as Total."""
    senses = [senses for _, senses in phrases(cell)]
    return bool(senses) and "sum" in senses[0] | senses[-1]


def is_unknown(cell: Cell) -> bool:
    """Return whether a cell is the label of people whose age or sex is not known, such as `Not stated`."""
    return any("unknown" in senses for _, senses in phrases(cell))


@lru_cache(maxsize=256, typed=True)
def parse_sex(cell: Cell) -> Sex | None:
    """Return the sex that the whole of a cell names, such as `F` or `Hommes`; or None."""
    return next((sex for sex in SEXES if sex in meanings(cell)), None)


def _without_unit(cell: Cell) -> Cell:
    """Return a heading without its unit or the name of the other axis: `Age (years)` and `Age\\Year` are `Age`."""
    return re.sub(r"\s[(\[].*[)\]]$|\s*\\.*", "", cell) if isinstance(cell, str) else cell


def column_role(cell: Cell) -> Role | None:
    """Return what a column of labels holds, if its heading says that and no more, as `Age` or `Jahr` does."""
    # A select table heads its ages "[x]", "Age [x]" or "x+2".
    if isinstance(cell, str) and re.fullmatch(r"(age )?(\[x\]|x ?\+ ?\d\d?)", cell.casefold()):
        return "age"
    return next((role for meaning, role in _ROLES.items() if meaning in meanings(_without_unit(cell))), None)


def likely_role(cell: Cell) -> Role | None:
    """Return what a column of labels may hold, going by a heading that may have other words too.

    `Single-Year Ages` gives "age". The column's cells must still bear that out.
    """
    mentioned = {meaning for phrase, senses in phrases(_without_unit(cell)) if len(phrase) > 2 for meaning in senses}
    if "year of birth" in mentioned:
        return "cohort"
    order = ("age", "attained age", "age at selection", "age reached", "age of doubtful kind", "sex", "year")
    return column_role(cell) or next((_ROLES[meaning] for meaning in order if meaning in mentioned), None)


def are_counts(wanted: tuple[Measure, ...]) -> bool:
    """Return whether deaths or exposures are wanted, as against rates or improvements.

    Counts need years. Rates and scales may have one column, which holds for every year.
    """
    return wanted[0] in ("deaths", "exposures")


def parse_exact_age(cell: Cell) -> float | None:
    """Return the age in a cell, which may have a fraction; or None."""
    age = parse_lone_number(cell)
    return age if age is not None and 0 <= age < OLDEST_AGE + 1 else None

"""The kinds of value that an option or argument takes: how each is read from a cell and written back."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any

from xlmort.messages import InputError, listed, quoted, spans, unknown
from xlmort.reading.cells import DAY_ZERO, Cell, Range, broken
from xlmort.reading.cells.dates import YEARS as YEARS_OF_DATES
from xlmort.reading.cells.dates import month_named, parse_date
from xlmort.reading.cells.labels import parse_exact_age, parse_sex, squeezed
from xlmort.reading.cells.numerals import parse_lone_number
from xlmort.reading.lives.columns import label_of
from xlmort.reading.lives.grouping import Grouping
from xlmort.reading.lives.units import frequency_named
from xlmort.reading.preparing.selection import Span
from xlmort.tables.days import moment
from xlmort.tables.limits import FIRST_YEAR, LAST_YEAR, OLDEST_AGE, SEXES

# A range with either end left out or not, as "55-89", "55to89", "60-" or "-89" (groups 1 and 2); or one number, as "65"
# or "60+" (group 3, with the plus sign in group 4).
_SPAN = re.compile(r"(\d{1,4})?(?:-|\u2013|\u2014|to|:|\.\.)(\d{1,4})?\+?|(\d{1,4})(\+?)", re.ASCII)
_DAY_FORMAT = "yyyy-mm-dd"
_FIRST_SERIAL = 30_000  # of a day in 1982. A smaller number is more likely a mistyped year.


@dataclass(frozen=True)
class Kind:
    """How one kind of value is read from a cell and written back. `expects` describes it in an error."""

    expects: str
    parse: Callable[[Cell], Any]  # None for a cell that is not of this kind; a tuple for a list
    write: Callable[[Any], list[Cell]] = lambda value: [value]
    choices: tuple[str, ...] = ()
    is_list: bool = False
    is_ordered: bool = False  # a list in which a blank cell would move the later values
    adds: bool = False  # a list that grows when it is given again
    number_format: str = "@"  # text, or a spreadsheet turns 5-89 into a date
    raise_mistake: Callable[[Cell], object] = lambda cell: None  # for a kind that can say just what is wrong

    def read(self, cell: Cell, name: str, place: str) -> Any:
        """Return the cell's value, or raise an error that names the place and says what to give."""
        # A gap is a separator with no value before it, as in "2%, , 3%".
        if self.is_ordered and isinstance(cell, str) and re.search(r"(^|[,;])\s*[,;]", cell.rstrip(",; ")):
            raise InputError(f"{place}: {name} has a gap among its values. Fill it in.")
        value = self.parse(cell)
        if value is not None:
            return value
        if reason := broken(cell):
            raise InputError(f"{place}: {name} is {reason}.")
        try:
            self.raise_mistake(cell)
        except InputError as mistake:
            raise InputError(f"{place}: {mistake}") from None
        if self.choices and isinstance(cell, str):
            raise InputError(f"{place}: {unknown(name, cell, self.choices)}")
        problem = "is blank" if cell is None else f"cannot be {quoted(cell)}"
        if isinstance(cell, date) and self.number_format != _DAY_FORMAT:
            problem = "has become a date (format the cell as text and type it again)"
        raise InputError(f"{place}: {name} {problem}. Give {self.expects}.")

    def text(self, value: Any) -> str:
        """Return a value as a user would write it."""
        number = "{:.10g}%" if "%" in self.number_format else "{:.10g}"
        scale = 100 if "%" in self.number_format else 1
        return ", ".join(
            number.format(cell * scale) if isinstance(cell, float) else str(cell) for cell in self.write(value)
        )


class SaidBoth(str):
    """The sex "total", where the user wrote "both". That may have meant each sex in turn, so it gets a warning."""


class CurveName(str):
    """A name that is given in the place of rates: a column of the tab Curves, or the option inflation."""


def choice(names: Iterable[str]) -> Kind:
    """Return the kind of one of those names, in any case or spacing."""
    by_key = {squeezed(name): name for name in names}
    choices = tuple(by_key.values())
    return Kind(f"one of {listed(choices, None)}", lambda cell: by_key.get(squeezed(cell)), choices=choices)


def whole(low: int, high: int, noun: str = "a whole number") -> Kind:
    """Return the kind of a whole number from `low` to `high`."""

    def parse(cell: Cell) -> int | None:
        number = parse_lone_number(cell)
        return int(number) if number is not None and number.is_integer() and low <= number <= high else None

    return Kind(f"{noun} from {low} to {high}", parse, number_format="0")


def between(low: float, high: float, expects: str = "", number_format: str = "General") -> Kind:
    """Return the kind of a number strictly between `low` and `high`."""

    def parse(cell: Cell) -> float | None:
        number = parse_lone_number(cell)
        return number if number is not None and low < number < high else None

    return Kind(expects or f"a number between {low:g} and {high:g}", parse, number_format=number_format)


def within(low: float, high: float, expects: str, number_format: str = "General") -> Kind:
    """Return the kind of a number in a range that includes both its ends."""
    return between(math.nextafter(low, -math.inf), math.nextafter(high, math.inf), expects, number_format)


def _parse_switch(cell: Cell) -> bool | None:
    words = {"yes": True, "true": True, "1": True, "no": False, "false": False, "0": False}
    return bool(cell) if cell in (0, 1) else words.get(squeezed(cell))


def _parse_names(cell: Cell) -> tuple[str, ...] | None:
    names = re.split(r"\s*,\s*", cell) if isinstance(cell, str) and not broken(cell) else ()
    return tuple(filter(None, names)) or None


def _parse_where(cell: Cell) -> tuple[tuple[str, str], ...] | None:
    """Return the pairs in text such as `geo:NO, unit:NR`, or None if one lacks a side."""
    items = [part.partition(":") for part in _parse_names(cell) or ()]
    pairs = tuple((name.strip(), label.strip()) for name, _, label in items)
    return pairs if pairs and all(name and label for name, label in pairs) else None


def _compact(cell: Cell) -> str:
    """Return a cell as lower-case text without needless spaces, for reading ranges."""
    if isinstance(cell, float):
        return f"{cell:.10g}" if cell >= 0 else ""
    # Spaces go, except between two digits, where they part the items of a list.
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(cell.casefold().split())) if isinstance(cell, str) else ""


def span(low: int, high: int, example: str) -> Kind:
    """Return the kind of a range of ages or years, such as `55-89`, `60-` or `all`."""

    def parse(cell: Cell) -> Span | None:
        if squeezed(cell) == "all":
            return Span()
        match = _SPAN.fullmatch(_compact(cell))
        if not match:
            return None
        # A single number is both ends of the range, unless a plus sign leaves the last end open.
        texts = (match[3], None if match[4] else match[3]) if match[3] else (match[1], match[2])
        ends = [int(text) for text in texts if text]
        if not ends or ends != sorted(ends) or ends[0] < low or ends[-1] > high:
            return None
        return Span(*(int(text) if text else None for text in texts))

    return Kind(f"a range such as {example}", parse, lambda value: ["all" if value == Span() else str(value)])


def span_list(low: int, high: int, example: str) -> Kind:
    """Return the kind of a list of ages or years, such as `1914-1919, 1940`."""
    single = span(low, high, example)

    def parse(cell: Cell) -> tuple[int, ...] | None:
        if squeezed(cell) == "none":
            return ()
        labels: list[int] = []
        for text in re.split(r"[,; ]+", _compact(cell).strip(",;")):
            parsed = single.parse(text)
            if parsed is None or parsed.first is None or parsed.last is None:
                return None
            labels += range(parsed.first, parsed.last + 1)
        return tuple(labels)

    return Kind(f"a list such as {example}", parse, lambda value: [spans(value, None) or "none"], is_list=True)


def several(element_kind: Kind, expects: str) -> Kind:
    """Return the kind of a list, given across cells or in one text."""

    def parse(cell: Cell) -> tuple[Any, ...] | None:
        # The number format "0" marks a kind of whole numbers, between which a comma always parts two items.
        values = tuple(element_kind.parse(part) for part in _items(cell, element_kind.number_format != "0"))
        return values if values and None not in values else None

    return Kind(expects, parse, list, is_list=True, number_format=element_kind.number_format)


def names_of(choices: Iterable[str], by_name_only: Iterable[str] = ()) -> Kind:
    """Return the kind of a list of some of the choices, or `all`, which leaves out those in `by_name_only`."""
    single = choice(choices)
    usual = tuple(name for name in single.choices if name not in by_name_only)

    def parse(cell: Cell) -> tuple[str, ...] | None:
        all_or_none = {"all": usual, "none": ()}.get(squeezed(cell))
        if all_or_none is not None or not isinstance(cell, str):
            return all_or_none
        # A name may have a space in it, so spaces part the names only where nothing else would do.
        for items in (re.split(r"[,;]", cell.strip(",; ")), _items(cell, has_decimals=False)):
            if None not in (names := tuple(map(single.parse, items))):
                return names
        return None

    def write(value: tuple[str, ...]) -> list[Cell]:
        return ["all" if value == usual else ", ".join(value) or "none"]

    return Kind(f"all, or some of {listed(single.choices, None)}", parse, write, is_list=True)


def no_percentage(kind: Kind) -> Kind:
    """Return a kind of number that refuses a text such as 50%."""
    return replace(kind, parse=lambda cell: None if "%" in str(cell) else kind.parse(cell))


def or_word(kind: Kind, word: str = "auto") -> Kind:
    """Return a kind that also takes that word."""
    return replace(
        kind,
        expects=f"{kind.expects}, or {word}",
        parse=lambda cell: word if squeezed(cell) == word else kind.parse(cell),
    )


def or_curve_name(kind: Kind) -> Kind:
    """Return a kind that also takes the name of a curve."""

    def parse(cell: Cell) -> Any:
        value = kind.parse(cell)
        if value is not None or not isinstance(cell, str) or not cell[:1].isalpha() or broken(cell):
            return value
        return (CurveName(cell),) if kind.is_list else CurveName(cell)

    return replace(kind, expects=f"{kind.expects}, or a curve's name", parse=parse)


def _items(cell: Cell, has_decimals: bool) -> list[Cell]:
    """Return the elements of a list that is written in one cell."""
    if not isinstance(cell, str):
        return [cell]
    # A comma between digits is a decimal mark, as in "2,5%; 3%", unless the text has decimal points.
    separator = r"(?:[;\s]|(?<!\d),|,(?!\d))+" if has_decimals and "." not in cell else r"[,;\s]+"
    items: list[Cell] = []
    for part in filter(None, re.split(separator, re.sub(r"\s+%", "%", cell))):
        items += part.split(",") if part.count(",") > 1 else [part]  # a number has one decimal mark at most
    return items


AGE = whole(0, OLDEST_AGE, "a whole age")
YEAR = whole(FIRST_YEAR, LAST_YEAR, "a calendar year")
MONTH = replace(whole(1, 12, "a month"), parse=lambda cell: month_named(cell) or whole(1, 12).parse(cell))
_TIMES_A_YEAR = whole(1, 365)
FREQUENCY = replace(
    _TIMES_A_YEAR,
    expects=f"{_TIMES_A_YEAR.expects}, or a word such as monthly",
    parse=lambda cell: _TIMES_A_YEAR.parse(cell) or frequency_named(cell),
)
SEX = Kind(
    f"one of {listed(SEXES)}",
    lambda cell: SaidBoth("total") if squeezed(cell).startswith("both") and parse_sex(cell) else parse_sex(cell),
    lambda sex: ["both" if isinstance(sex, SaidBoth) else sex],
    choices=SEXES,
)
INTEREST = between(-0.5, 1, "a yearly rate such as 4% or 0.04", "0.00%")
INTEREST_LIST = several(INTEREST, "yearly rates such as 2%, 3%, 4%")
PERCENTILES = several(between(0, 1, "", "0.0%"), "percentiles with their signs, such as 0.5%, 99.5%")
CURVE = replace(INTEREST_LIST, expects="spot rates for terms 1, 2 and so on, such as 2%, 2.5%, 3%", is_ordered=True)
EXACT_AGE = Kind(f"an age from 0 to {OLDEST_AGE}", parse_exact_age, number_format="General")
YEARS = within(0, OLDEST_AGE, f"a number of years from 0 to {OLDEST_AGE}")
SWITCH = Kind("yes or no", _parse_switch, lambda value: ["yes" if value else "no"], choices=("yes", "no"))
TEXT = Kind("some text", lambda cell: None if broken(cell) else label_of(cell))
NAMES = Kind("names such as female, male", _parse_names, list, is_list=True)
WHERE = Kind(
    "columns and their labels, such as geo:NO, unit:NR",
    _parse_where,
    lambda value: [", ".join(map(":".join, value))],
    is_list=True,
    adds=True,
)
LABELS = replace(
    NAMES,
    expects="values such as 7, or D, DTH",
    parse=lambda cell: _parse_names(f"{cell:g}" if isinstance(cell, float) else cell),
)
AGES = span(0, OLDEST_AGE, "55-89")
SLOPE = between(-2, 2, "years gained in a year, such as 0.15")


def _parse_period(cell: Cell) -> tuple[date, date] | None:
    """Return the first and last days of `2015-2019` or of `2015-04-01 to 2020-03-31`, or None."""
    years = span(FIRST_YEAR, LAST_YEAR, "").parse(cell)
    if years and years.first and years.last:
        return date(years.first, 1, 1), date(years.last, 12, 31)
    try:
        # Split at "to" or a dash that has spaces around it, as the dates have dashes of their own.
        first, last = (parse_date(part, None) for part in re.split(r"\s+(?:to|-|\u2013)\s+", str(cell)))
    except ValueError:
        return None
    return (first, last) if first <= last else None


def _write_period(period: tuple[date, date]) -> list[Cell]:
    first, last = period
    is_whole = (first.month, first.day, last.month, last.day) == (1, 1, 12, 31)
    return [f"{first.year}-{last.year}" if is_whole else f"{first} to {last}"]


PERIOD = Kind("years such as 2015-2019, or days such as 2015-04-01 to 2020-03-31", _parse_period, _write_period)
SHARE = within(0, 1, "a share such as 50% or 0.5", "0.0%")
_ANSWERS = {"yes": 1.0, "y": 1.0, "no": 0.0, "n": 0.0}
CHANCE = replace(
    SHARE,
    expects="a chance such as 80%, or yes or no",
    parse=lambda cell: _ANSWERS.get(squeezed(cell), SHARE.parse(cell)),
)


def _parse_day(cell: Cell, day_zero: date = DAY_ZERO) -> date | None:
    """Return the cell's date, or None. A formula is handed a date as a number of days from `day_zero`."""
    try:
        is_serial = isinstance(cell, float) and _FIRST_SERIAL <= cell < 10 * _FIRST_SERIAL
        day = day_zero + timedelta(cell // 1) if isinstance(cell, float) and is_serial else parse_date(cell, None)
    except InputError:
        return None
    return day if day.year in YEARS_OF_DATES else None


DAY = Kind("a date such as 2027-03-31", _parse_day, number_format=_DAY_FORMAT)


def year_or_day(source: Range) -> Kind:
    """Return the kind of an argument that says when lives are valued. A day is read as a year with a fraction."""

    def parse(cell: Cell) -> float | None:
        day = None if (year := YEAR.parse(cell)) else _parse_day(cell, source.day_zero)
        return moment(day) if day else year

    return Kind(f"{YEAR.expects}, or {DAY.expects}", parse, number_format=_DAY_FORMAT)


def day_in(cell: Cell, source: Range) -> Cell:
    """Return a number of days as the date that it is in the range's workbook. Any other cell stays as it is."""
    return (isinstance(cell, float) and _parse_day(cell, source.day_zero)) or cell


def _parse_grouping(cell: Cell) -> Grouping | None:
    """Return the column and any rising limits in text such as `amount: 5000, 15000`, or None."""
    if not isinstance(cell, str) or broken(cell):
        return None
    column, _, rest = (text.strip() for text in cell.partition(":"))
    items = re.split(r"\s*,\s+|\s+", rest) if rest else []
    # 5,000 could be one limit or two, so it is left whole and refused. Any other comma parts two limits.
    if items and not any(re.search(r",\d{3}\b", text) for text in items):
        items = re.split(r"[,\s]+", rest)
    # Each limit must be a plain number, such as 5000, -1 or 2.5.
    if not all(re.fullmatch(r"-?\d+(\.\d+)?", text, re.ASCII) for text in items):
        return None
    limits = tuple(map(float, items))
    return Grouping(column, limits) if column and list(limits) == sorted(set(limits)) else None


GROUPING = Kind(
    "a column's heading, and for bands their rising limits, as in amount: 5000, 15000",
    _parse_grouping,
    lambda value: [str(value)],
)

"""Reading the dates in a list of people."""

import re
from calendar import isleap
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date, timedelta
from typing import Literal

from xlmort.messages import InputError, quoted
from xlmort.reading.cells import Cell
from xlmort.reading.cells.numerals import clear_majority, parse_lone_number
from xlmort.tables.days import MONTHS

Order = Literal["day first", "month first"]

YEARS = range(1800, 2200)  # in which a date can lie
_OLDEST_AGE = 150
# "1950-01-31" or "19500131", perhaps with a time. The groups are the year, the separator, the month and the day.
_YEAR_FIRST = re.compile(r"(\d{4})([-/.]?)(\d\d?)\2(\d\d?)(?:[ T][\d:.]+)?", re.ASCII)
# "31/01/1950" or "01/31/1950". The groups are the first number, the separator, the second number and the year.
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4})(?: [\d:]+)?", re.ASCII)
# "31 Jan 1950" (groups 1 and 2) or "January 31, 1950" (groups 3 and 4). Group 5 is the year.
_MONTH_BY_NAME = re.compile(r"(?:(\d\d?)[- ]([A-Za-z]{3,9})|([A-Za-z]{3,9}) (\d\d?),?)[- ](\d{4})", re.ASCII)
_ASK_FOR_ORDER = 'Add one of these options: "read_as=day first", "read_as=month first".'
_SHORT_MONTHS = [name[:3].lower() for name in MONTHS]


def month_named(cell: Cell) -> int | None:
    """Return the month's number, from 1, for a name such as April or Apr. Return None for any other cell."""
    name = cell.casefold() if isinstance(cell, str) and len(cell) >= 3 else None
    return next((n for n, month in enumerate(MONTHS, 1) if name and month.casefold().startswith(name)), None)


def date_order_of(cells: Iterable[Cell]) -> Order | None:
    """Return whether the bulk of a column's dates, such as 31/01/1950, put the day or the month first; or None."""
    matches = [match for cell in cells if isinstance(cell, str) and (match := _YEAR_LAST.fullmatch(cell))]
    votes = Counter[Order](order for match in matches if (order := _order_in(match)))
    return clear_majority(votes, len(matches) - votes.total())


def _order_in(match: re.Match[str]) -> Order | None:
    """Return the order that one date proves, or None for one such as 03/04/1950. Full stops mean day first."""
    if int(match[3]) > 12:
        return "month first"
    return "day first" if int(match[1]) > 12 or match[2] == "." else None


def is_a_date(cell: Cell) -> bool:
    """Return whether a cell is a date, or a text that reads as one. A number is not."""
    try:
        return not isinstance(cell, float) and bool(parse_date(cell, _order_or_day_first(cell)))
    except InputError:
        return False


def _order_or_day_first(cell: Cell) -> Order:
    match = _YEAR_LAST.fullmatch(str(cell))
    return (match and _order_in(match)) or "day first"


def parse_date(cell: Cell, order: Order | None) -> date:
    """Return the date in a cell such as 1950-01-31, 19500131, 31 Jan 1950 or 31/01/1950, or raise InputError."""
    if isinstance(cell, date):
        return date(cell.year, cell.month, cell.day)
    if parts := _year_month_and_day(cell, order):
        with suppress(ValueError):  # for an impossible date, such as 30 February
            return date(*parts)
    raise InputError(f"{quoted(cell)} is not a date. Write dates as 1950-01-31.")


def _year_month_and_day(cell: Cell, order: Order | None) -> tuple[int, int, int] | None:
    """Return the three numbers of a written date, or None if the cell fits no pattern of a date."""
    text = f"{cell:.10g}" if isinstance(cell, float) else str(cell)
    if (match := _YEAR_FIRST.fullmatch(text)) and (match[2] or len(text) == 8):
        return int(match[1]), int(match[3]), int(match[4])
    if (match := _MONTH_BY_NAME.fullmatch(text)) and (name := (match[2] or match[3]).lower()[:3]) in _SHORT_MONTHS:
        return int(match[5]), _SHORT_MONTHS.index(name) + 1, int(match[1] or match[4])
    if match := _YEAR_LAST.fullmatch(text):
        first, second, year = int(match[1]), int(match[3]), int(match[4])
        order = order or _order_in(match)
        if order is None and first != second:
            raise InputError(f"{quoted(cell)} could be day first or month first. {_ASK_FOR_ORDER}")
        return (year, second, first) if order == "day first" else (year, first, second)
    return None


def date_reader(cells: Iterable[Cell], order: Order | None, day_zero: date) -> Callable[[Cell], date]:
    """Return a function that reads a cell of one column as a date.

    A formula is handed dates as numbers of days, and registers give years with a fraction, such as 1950.5. Most of the
    column's numbers decide which they are.
    """

    def number_in(cell: Cell) -> float | None:
        is_digits_of_a_date = isinstance(cell, str) and ("-" in cell or "/" in cell or re.match(r"0\d", cell))
        return None if is_digits_of_a_date else parse_lone_number(cell)

    numbers = [number for cell in cells if (number := number_in(cell)) is not None]
    years = [number for number in numbers if YEARS.start <= number < YEARS.stop]
    # The column holds years with fractions, or bare years, which are refused, or a spreadsheet's numbers of days.
    are_years = 2 * len(years) >= len(numbers) and not all(year.is_integer() for year in years)
    are_years_alone = len(years) == len(numbers) or (2 * len(years) > len(numbers) > 2)
    # A column of mostly small numbers may hold ages, and is not taken for days.
    are_days = 2 * sum(abs(number) > _OLDEST_AGE for number in numbers) >= len(numbers)

    def read(cell: Cell) -> date:
        number = number_in(cell)
        if number is not None and YEARS.start <= number < YEARS.stop and are_years:
            days = 365 + isleap(int(number))
            return date(int(number), 1, 1) + timedelta(min(round(number % 1 * days), days - 1))
        if number is not None and YEARS.start <= number < YEARS.stop and are_years_alone:
            raise InputError(f"{quoted(cell)} is a year. Write dates as 1950-01-31.")
        is_serial = number and are_days and not (are_years or are_years_alone) and abs(number) >= 1
        if number and is_serial and 1 <= day_zero.toordinal() + number <= date.max.toordinal():
            return day_zero + timedelta(number // 1)
        return parse_date(cell, order)

    return read

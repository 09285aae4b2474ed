"""Counts with no column of years. Their titles or their headings name the one year, or the years that are pooled."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from xlmort.messages import Note, spans
from xlmort.reading.cells import Cell
from xlmort.reading.cells.labels import is_total, parse_label
from xlmort.reading.cells.numerals import is_numeral
from xlmort.reading.cells.statements import as_text
from xlmort.reading.cells.vocabulary import words
from xlmort.reading.layouts.frame import Frame

_PERIOD = re.compile(  # such as 2017-2019 and 2017-19
    r"(?<!\d)(?P<first>\d{4})"
    r" ?(?:[-/\u2010-\u2015\u2212]|to) ?"  # any dash, a slash, or the word
    r"(?P<last>\d{4}|\d{2})"
    r"(?![-/.]?\d)"  # not the start of a date, such as 2003-12-31
)
_YEARS_OF_COUNTS = range(1750, 2101)  # any other number above a table is not its year
_MOST_POOLED = 25  # years; so 2019-03 is a month, and does not run to 2103


def with_named_years(frame: Frame | None, floor: int) -> Frame | None:
    """Return the frame with the year that is named above it, from the row `floor` on.

    Return None if it holds no counts, or if not exactly one year or period is named.
    """
    if frame is None or not any(
        column.heading.measure in ("deaths", "exposures") or column.heading.sex for column in frame.columns
    ):
        return None
    texts = [*frame.titles.lines, *(column.heading.text for column in frame.columns)]
    periods = {period for text in texts for period in _periods_in(text)}
    periods = periods or {period for row in frame.source.rows[floor : frame.body.start] for period in _periods_of(row)}
    if len(periods) != 1:
        return None
    (period,) = periods
    middle = period[(len(period) - 1) // 2]  # the earlier of two
    lack = f"{frame.source.title}: has no column of years"
    if len(period) == 1:
        return replace(frame, year=middle, notes=(Note("note", "years", f"{lack}, and is read as {middle}."),))
    text = f"{lack}, and is read as the totals of {spans(period)}. They stand under the year {middle}."
    return replace(frame, year=middle, pooled_years=period, notes=(Note("warning", "years", text),))


def _periods_of(row: Sequence[Cell]) -> list[range]:
    """Return the years that any cell of a row names, as a number or in words. A row of totals or counts names none."""
    cells = [cell for cell in row if isinstance(cell, str | float)]
    periods = {cell: list(_periods_in(str(as_text(cell)))) for cell in cells}
    if any(is_total(cell) or (is_numeral(cell) and not periods[cell]) for cell in cells):
        return []
    return [period for cell in cells for period in periods[cell] if period.start in _YEARS_OF_COUNTS]


def _periods_in(text: str) -> Iterator[range]:
    """Yield each period that a text names, such as 2017-19. A year that stands alone is a period of one year."""
    for match in _PERIOD.finditer(text):
        first, last = int(match["first"]), int(match["last"])
        if len(match["last"]) == 2:
            years_later = (last - first) % 100  # to the next year that ends in those digits
            last = first + years_later
        is_financial_year = "/" in match[0] and last == first + 1
        if parse_label(match["first"], "year") and first < last < first + _MOST_POOLED and not is_financial_year:
            text = text.replace(match[0], " ")
            yield range(first, last + 1)
    for word in words(text):
        if label := parse_label(word, "year"):
            yield range(label.value, label.value + 1)

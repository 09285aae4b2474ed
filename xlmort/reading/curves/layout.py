"""Finding the terms in a table of curves, and each curve's heading and cells. The terms may run down or across.

A curve has a rate of interest or inflation, or a discount factor, for each term. Statements are the items in the user's
options headings and where, and those that take effect are recorded as `heeded`.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from xlmort.messages import InputError, listed, quoted
from xlmort.reading.cells import Cell, Range, Rows, broken
from xlmort.reading.cells.dates import date_order_of, date_reader
from xlmort.reading.cells.labels import squeezed
from xlmort.reading.cells.numerals import is_numeral, parse_lone_number
from xlmort.reading.cells.statements import IGNORE, Statement, Statements, as_text, columns_headed, columns_named, offer
from xlmort.reading.cells.vocabulary import words

TERM = "term"
_WORDS_FOR_TERM = {TERM, "terms", "maturity", "maturities", "tenor", "duration", "laufzeit", "looptijd", "maturite"}
PER_YEAR = {"days": 365, "weeks": 52, "months": 12, "quarters": 4, "years": 1}
_UNIT_BY_WORD = {
    word: unit
    for unit, spellings in {
        "days": "day days",
        "weeks": "week weeks wk w",
        "months": "month months mo mos mth mths m",
        "quarters": "quarter quarters qtr",
        "years": "year years yr yrs y",
        "periods": "period periods",  # of a length that the user must give
    }.items()
    for word in spellings.split()
}
_WHAT_TERMS_ARE = "Terms are times from the valuation, such as 5 or 5Y, and not calendar years, dates or ranges."
# A number and its unit, such as "5Y", "6 Mo" or "1.5-year".
_WITH_UNIT = re.compile(r"(\d+(?:[.,]\d+)?)[ -]?([a-z]+)", re.IGNORECASE)
# A run of numbers with no heading is taken for terms only if it is at least this long.
_FEWEST_UNHEADED = 3
# A number between these, in a heading, is taken for a spreadsheet's date: from 1954 to 2119.
_SERIAL_DAYS = (20_000, 80_000)
_LINES_SEARCHED = 60


@dataclass(frozen=True)
class CurveCells:
    """One curve, as its table has it."""

    name: str
    day: date | None  # where the table has a curve for each day
    texts: list[str]  # its headings, which may say what its numbers are
    cells: list[Cell]  # one for each term
    places: list[str]  # of those cells
    place: str  # of its heading


@dataclass(frozen=True)
class Layout:
    """The terms and the curves of a table, with the texts around it."""

    terms: list[float]  # rising; in years, unless they are plain numbers in another unit
    unit_of_terms: str | None  # such as years or months, where the table says which
    term_labels: list[Cell]
    curves: list[CurveCells]
    titles: list[str]
    footnotes: list[str]
    heeded: list[Statement] = field(default_factory=list)


@dataclass(frozen=True)
class _View:
    """A table, turned if need be so that its terms run down."""

    source: Range
    rows: Rows
    is_turned: bool = False

    def at(self, row: int, column: int) -> str:
        return self.source.at(column, row) if self.is_turned else self.source.at(row, column)


class _TermsPlace(NamedTuple):
    """Where the terms start in a view of the table, and their unit if anything says it."""

    view: _View
    column: int
    first_row: int
    unit: str | None


def find_layout(source: Range, statements: Statements) -> Layout:
    """Return where a table's terms and curves are. The user's statements come first, then its words, then its look."""
    rows, heeded = _chosen_rows(source, statements.where)
    down, across = _View(source, rows), _View(source, [list(column) for column in zip(*rows, strict=True)], True)
    stated = {
        column: statement
        for statement in statements.headings
        for column in columns_named(statement, source, rows[:20])[0]
    }
    view, column, first, unit = (
        _stated_terms(down, stated)
        or next(_headed_terms(down), None)
        or next(_headed_terms(across), None)
        or _longest_run_of_terms(down, across)
    )
    # The statements name columns of the source, so they do not apply once the table is turned.
    return _layout(view, column, first, {} if view.is_turned else stated, [*heeded, *stated.values()], unit)


def _stated_terms(view: _View, stated: dict[int, Statement]) -> _TermsPlace | None:
    """Return the place of the terms, if the option `headings` names their column."""
    for column, statement in stated.items():
        if _is_heading_of_terms(statement.text):
            first = next((number for number, row in enumerate(view.rows) if _years_in(row[column]) is not None), None)
            if first is None:
                raise InputError(
                    f"{view.source.title}: {statement} names a column that has no terms. {_WHAT_TERMS_ARE}"
                )
            return _TermsPlace(view, column, first, _unit_in(statement.text) or "years")
    return None


def _longest_run_of_terms(down: _View, across: _View) -> _TermsPlace:
    """Return the place of the longest run of rising terms, in a table with no heading for them; or raise an error."""
    source = down.source
    runs = [(_length_of_run(view, *start), view, start) for view in (down, across) for start in _starts_of_runs(view)]
    length, view, (column, first) = max(runs, key=lambda run: run[0], default=(0, down, (0, 0)))
    if length >= _FEWEST_UNHEADED:
        return _TermsPlace(view, column, first, None)
    if fault := next(filter(None, (broken(cell) for row in down.rows for cell in row)), None):
        raise InputError(f"{source.title}: holds {fault}.")
    advice = offer([f"headings={source.name}!A:{TERM}"]).removesuffix(".")
    advice = f"Head one so. {advice}, with its own letter. {_WHAT_TERMS_ARE}"
    raise InputError(f"{source.title}: has no column headed {TERM}. {advice}")


def _chosen_rows(source: Range, where: Sequence[Statement]) -> tuple[Rows, list[Statement]]:
    """Return the rows, of which those that `where` leaves out are blank, and the statements that took effect."""
    rows, heeded = source.rows, []
    for statement in where:
        heading_row = next(
            (number for number, row in enumerate(rows[:20]) if columns_headed(statement.name, [row])), None
        )
        if heading_row is not None:
            column, blank = columns_headed(statement.name, [rows[heading_row]])[0], [None] * source.width
            labels = [f"{row[column]:%Y-%m-%d}" if isinstance(row[column], date) else row[column] for row in rows]
            is_wanted = [words(as_text(label)) == words(statement.text) for label in labels]
            if not any(is_wanted):
                known = listed(list(dict.fromkeys(map(quoted, labels[heading_row + 1 :]))))
                raise InputError(f"{source.at(heading_row, column)}: {statement} names none of its labels: {known}.")
            rows = [
                list(row if is_wanted[number] or number <= heading_row else blank) for number, row in enumerate(rows)
            ]
            # The column of labels has done its work. It is cleared, so that it is not taken for a curve.
            for row in rows:
                row[column] = None
            heeded.append(statement)
    return rows, heeded


def _unit_in(text: Cell) -> str | None:
    """Return the unit of time that a text names last, such as "months" for `Term (mths)`; or None."""
    return next((_UNIT_BY_WORD[word] for word in reversed(words(text)) if word in _UNIT_BY_WORD), None)


def _years_in(cell: Cell, largest: float = 1800) -> float | None:
    """Return the term that a label such as 5, 5Y or 6 Mo names, or None.

    A label with a unit gives years. A plain number is returned as it is, up to `largest`, which leaves out calendar
    years.
    """
    if isinstance(cell, str) and (label := _WITH_UNIT.fullmatch(cell)) and (unit := _unit_in(label[2])) in PER_YEAR:
        return float(label[1].replace(",", ".")) / PER_YEAR[str(unit)]
    number = None if "%" in str(cell) else parse_lone_number(cell)
    return number if number is not None and 0 <= number <= largest else None


def _is_heading_of_terms(cell: Cell) -> bool:
    """Return whether a cell is a heading such as `Term`, `Years` or `Time to maturity`."""
    parts = set(words(cell)) - {"in", "to", "time"}
    return bool(parts) and parts <= _WORDS_FOR_TERM | _UNIT_BY_WORD.keys() and parts not in ({"m"}, {"y"}, {"w"})


def _headed_terms(view: _View) -> Iterator[_TermsPlace]:
    """Yield each place where terms have a heading, the likeliest first."""
    candidates = []
    for number, row in enumerate(view.rows[:_LINES_SEARCHED]):
        for column, cell in enumerate(row[:_LINES_SEARCHED]):
            if not _is_heading_of_terms(cell):
                continue
            filled = (later for later in range(number + 1, len(view.rows)) if view.rows[later][column] is not None)
            first = next(filled, None)
            if first is not None and _years_in(view.rows[first][column]) is not None:
                unit = _unit_in(cell)
                candidates.append((squeezed(cell) == TERM, unit in (None, "years"), column, first, unit))
    # Those headed exactly "term" come first, and then those in years.
    for *_, column, first, unit in sorted(candidates, key=lambda candidate: candidate[:2], reverse=True):
        yield _TermsPlace(view, column, first, unit)


def _starts_of_runs(view: _View) -> Iterator[tuple[int, int]]:
    """Yield the column and the row of each first term that has no term above it."""
    for number, row in enumerate(view.rows[:_LINES_SEARCHED]):
        for column, cell in enumerate(row[:10]):
            if _years_in(cell) is not None and (number == 0 or _years_in(view.rows[number - 1][column]) is None):
                yield column, number


def _length_of_run(view: _View, column: int, first: int) -> int:
    """Return the number of rising terms from that cell down. A rate that is no whole number of months is no term."""
    previous = -1.0
    for length, row in enumerate(view.rows[first:]):
        years = _years_in(row[column])
        is_rate = years is not None and is_numeral(row[column]) and abs(12 * years - round(12 * years)) > 1e-4
        if years is None or years <= previous or is_rate:
            return length
        previous = years
    return len(view.rows) - first


def _layout(
    view: _View, column: int, first: int, stated: dict[int, Statement], heeded: list[Statement], unit: str | None
) -> Layout:
    """Return the layout of a table whose terms are in `column`, from the row `first` down."""
    rows, terms = _terms(view, column, first)
    curve_columns = _curve_columns(view, column, first, stated)
    heading_row = _row_of_names(view, column, curve_columns, first)
    curves = _curves(view, curve_columns, heading_row, first, rows)
    labels = [view.rows[row][column] for row in rows]
    has_units = not all(map(is_numeral, labels))
    beneath = [] if view.is_turned or not rows else view.rows[rows[-1] + 1 :]
    footnotes = [cell for row in beneath for cell in row if isinstance(cell, str)]
    titles = _titles(view, column, heading_row)
    return Layout(terms, "years" if has_units else unit, labels, curves, titles, footnotes, heeded)


def _curve_columns(view: _View, term_column: int, first: int, stated: dict[int, Statement]) -> list[int]:
    """Return the columns that may hold curves: all but those of terms, and those that the user says to ignore."""
    ignored = {column for column, statement in stated.items() if statement.text == IGNORE}
    columns = [column for column in range(len(view.rows[0])) if column != term_column and column not in ignored]
    return [column for column in columns if not any(_is_heading_of_terms(row[column]) for row in view.rows[:first])]


def _curves(view: _View, columns: list[int], heading_row: int | None, first: int, rows: list[int]) -> list[CurveCells]:
    """Return the curve in each of the columns that has one. `rows` are those with terms, from the row `first` down."""
    headings = [None if heading_row is None else view.rows[heading_row][column] for column in columns]
    days = _days_of_headings(headings, view.source)
    top = heading_row or 0
    curves: list[CurveCells] = []
    for position, (column, heading) in enumerate(zip(columns, headings, strict=True)):
        cells = [view.rows[row][column] for row in rows]
        day, has_numbers = days[position] if days else None, any(map(is_numeral, cells))
        if days:
            is_curve = day is not None and has_numbers
        else:
            is_curve = has_numbers if heading_row is None else heading is not None
        if is_curve:
            name = " ".join(str(as_text(heading or f"rate {len(curves) + 1}")).split())
            texts = [] if days else [cell for row in view.rows[top:first] if isinstance(cell := row[column], str)]
            places = [view.at(row, column) for row in rows]
            curves.append(CurveCells(name, day, texts, cells, places, view.at(top, column)))
    return curves


def _terms(view: _View, column: int, first: int) -> tuple[list[int], list[float]]:
    """Return the rows that have a term, and those terms. Any other row beneath the first may only hold remarks."""
    rows, terms = list[int](), list[float]()
    for number in range(first, len(view.rows)):
        label = view.rows[number][column]
        years = _years_in(label, largest=math.inf)
        has_rates = any(is_numeral(cell) for other, cell in enumerate(view.rows[number]) if other != column)
        is_meant_as_term = str(label)[0].isdigit() or any(_years_in(row[column]) for row in view.rows[number:])
        if years is None and has_rates and is_meant_as_term:
            raise InputError(f"{view.at(number, column)}: {quoted(label or '')} is no term. Give one, such as 5 or 5Y.")
        if years is None and has_rates and label is None and rows[-1] == number - 1 and not view.is_turned:
            raise InputError(f"{view.at(number, column)}: the term is blank. Give one, such as 5 or 5Y.")
        # After the first term, a term with nothing beside it is passed over.
        is_alone = sum(cell is not None for cell in view.rows[number]) == 1
        if years is None or (is_alone and rows):
            continue
        if terms and years <= terms[-1]:
            raise InputError(
                f"{view.at(number, column)}: the term {quoted(label)} is not longer than the one before it. If the "
                f"table has several curves beneath each other, choose one, as in where={view.source.name}!currency:EUR."
            )
        rows.append(number)
        terms.append(years)
    return rows, terms


def _row_of_names(view: _View, column: int, others: Sequence[int], first: int) -> int | None:
    """Return the row of the curves' names: that of the terms' heading, or else the highest with the most names."""
    for number in reversed(range(first)):
        has_names = any(view.rows[number][other] is not None for other in others)
        if has_names and _is_heading_of_terms(view.rows[number][column]):
            return number
    counts = [sum(row[other] is not None for other in others) for row in view.rows[:first]]
    if not any(counts):
        return None
    fullest = [number for number, count in enumerate(counts) if count == max(counts)]
    return fullest[0] if max(counts) > 1 else fullest[-1]


def _days_of_headings(headings: list[Cell], source: Range) -> list[date | None]:
    """Return the day of each heading, or no days at all where the headings are names."""
    low, high = _SERIAL_DAYS
    dated = [cell for cell in headings if not is_numeral(cell) or low < (parse_lone_number(cell) or 0) < high]
    read, days, first_fault = date_reader(dated, date_order_of(dated), source.day_zero), list[date | None](), None
    for cell in headings:
        try:
            days.append(read(cell) if cell is not None and cell in dated else None)
        except InputError as error:
            days.append(None)
            # A heading that is no date may be a name. Only an error about the order of day and month stops the reading.
            first_fault = first_fault or (error if "day first" in str(error) else None)
    if first_fault:
        raise InputError(f"{source.title}: {first_fault}")
    day_count = sum(day is not None for day in days)
    heading_count = sum(cell is not None for cell in headings)
    are_mostly_days = day_count > 0 and day_count >= heading_count / 2
    return days if are_mostly_days else []


def _titles(view: _View, column: int, heading_row: int | None) -> list[str]:
    """Return the texts that stand above the table, and the name of its tab."""
    lines = view.source.rows[: column if view.is_turned else heading_row or 0]
    tab = view.source.origin.partition("tab ")[2]
    return [cell for cell in (*(cell for row in lines for cell in row), tab) if isinstance(cell, str) and cell]

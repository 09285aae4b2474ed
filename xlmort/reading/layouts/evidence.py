"""What a table's own numbers show: which columns can be rates, and whether a life table's columns agree.

The symbols are a life table's: q, m, p, l (survivors), d (deaths) and e (life expectancy). `per` is the number of lives
that a rate is for, such as 1000. `likely_unit` infers it by comparing a column with usual death rates.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.messages import spans
from xlmort.reading.cells import Cell, DecimalMark, Range
from xlmort.reading.cells.labels import labels_of
from xlmort.reading.cells.numerals import infer_mark, parse_number
from xlmort.reading.cells.vocabulary import mentions, words
from xlmort.reading.layouts.frame import Frame, NumberColumn
from xlmort.reading.layouts.rate_checks import likely_unit
from xlmort.tables.limits import LARGEST_NUMBER, OLDEST_AGE

_ROWS_SAMPLED = 3000
_FEWEST_AGES = 3  # at which two columns must differ, or agree, before that counts
_SYMBOLS = {"dx": "d", "dy": "d", "ex": "e", "ey": "e"}
_COUNTED = {"observed", "actual", "registered", "recorded", "counted"}  # said of deaths that are not a life table's


@dataclass(frozen=True, eq=False)
class ValuesByAge:
    """A column's values at one run of consecutive ages."""

    ages: Ints
    values: Floats  # NaN where there is no number

    @property
    def rounding(self) -> Floats:
        """How far each value may be from the true one. A table is rounded to so many places, or to so many figures."""
        known = self.values[np.isfinite(self.values) & (self.values > 0)]
        places = next((n for n in range(12) if np.allclose(known, known.round(n), rtol=1e-13, atol=0)), 12)
        return np.asarray(np.maximum(0.5 * 10.0**-places, 1e-6 * np.abs(self.values)))

    @property
    def falls(self) -> bool:
        """Whether the values fall with age and never rise, as survivors do."""
        known = self.values[np.isfinite(self.values)]
        return len(known) > 2 and bool((np.diff(known) <= 0).all() and known[-1] < known[0])


def values_by_age(source: Range, places: Iterable[tuple[int, int, int]], decimal: DecimalMark | None) -> ValuesByAge:
    """Return a column's values by age, from the age, row and column of each cell. The first cell of an age counts."""
    cells: dict[int, Cell] = {}
    for age, row, column in places:
        cells.setdefault(age, source.rows[row][column])
    mark = decimal or infer_mark((cell for cell in cells.values() if isinstance(cell, str)), source.decimal) or "point"
    ages = np.arange(min(cells, default=0), max(cells, default=-1) + 1)
    values = np.array([parse_number(cells.get(age), mark) for age in ages.tolist()], dtype=float)
    return ValuesByAge(ages, np.where(abs(values) <= LARGEST_NUMBER, values, np.nan))


def first_run(frame: Frame, column: NumberColumn, decimal: DecimalMark | None) -> ValuesByAge:
    """Return a column's values for its first run through the ages, which in a long table is its first year."""
    cells = {row: frame.source.rows[row][column.roles["age"]] for row in frame.body[:_ROWS_SAMPLED]}
    ages = labels_of(cells.values(), "age")
    places = ((ages[cell].value, row, column.index) for row, cell in cells.items() if cell in ages)
    return values_by_age(frame.source, (place for place in places if place[0] >= 0), decimal)


def likely_rates(
    frame: Frame, columns: Sequence[NumberColumn], decimal: DecimalMark | None
) -> tuple[list[NumberColumn], bool]:
    """Return the columns that look like rates, each with its unit, and whether a column of survivors bears them out."""
    same_table = [column for column in frame.columns if column.roles == columns[0].roles]
    runs = {column.index: first_run(frame, column, decimal) for column in same_table}
    runs |= {column.index: first_run(frame, column, decimal) for column in columns if column.index not in runs}
    likely, proved = [], []
    for column in columns:
        run, heading = runs[column.index], column.heading
        if heading.measure in ("p", "l"):
            likely.append(column)
        elif per := likely_unit(run.ages, run.values):
            with_unit = replace(heading, per=heading.per or (per if per > 1 else None))
            likely.append(replace(column, heading=with_unit))
            if not heading.measure and _is_borne_out(run, per, runs.values()):
                proved.append(replace(column, heading=replace(with_unit, measure="q")))
    if not likely:
        survivors = [column for column in columns if _looks_like_survivors(runs[column.index])]
        likely = [replace(column, heading=replace(column.heading, measure="l")) for column in survivors]
    return proved or likely, bool(proved)


def _is_borne_out(rates: ValuesByAge, per: float, others: Iterable[ValuesByAge]) -> bool:
    """Return whether another column holds the survivors that follow from the rates, taken as q."""
    falling = (other for other in others if other.falls and np.array_equal(other.ages, rates.ages))
    return any(_agrees_with_survivors(rates, per, survivors) for survivors in falling)


def _looks_like_survivors(run: ValuesByAge) -> bool:
    """Return whether the values fall from a round number such as 100,000, which the years lived do not."""
    return run.falls and _is_power_of_ten(np.nanmax(run.values))


def _is_power_of_ten(number: float) -> bool:
    return bool(number > 0 and np.log10(number) % 1 == 0)


def _agrees_with_survivors(rates: ValuesByAge, per: float, survivors: ValuesByAge) -> bool:
    """Return whether the rates are the q of these survivors, closely enough to rule out m."""
    q, error = rates.values / per, rates.rounding / per
    with np.errstate(all="ignore"):
        mismatches = _mismatches(q, error, "l", survivors, 1)
        # m exceeds q by about q^2 / 2. An age tells them apart only if that is well beyond the rounding.
        tells_q_from_m = (q**2 / 4 > error + 2 * survivors.rounding / survivors.values) & np.isfinite(q)
    # The last two ages are not held against the rates.
    return tells_q_from_m.sum() > _FEWEST_AGES and not mismatches[:-2].any()


def _mismatches(q: Floats, error: Floats, symbol: str, other: ValuesByAge, per: float) -> Mask:
    """Return whether, at each age, another column is further from what q implies than their rounding allows.

    `error` is the rounding of q, and `symbol` says which of a life table's columns the other is.
    """
    # `later` is the value at the next age. `gap` is the distance from what q implies, and `slack` is the most allowed.
    values, rounding, later = other.values / per, other.rounding / per, np.append(other.values[1:] / per, np.nan)
    if symbol == "l":
        gap, slack = abs(1 - later / values - q), error + 2 * rounding / values + 0.004 * q
    elif symbol == "m":  # the usual formulas agree while the rates are low
        gap, slack = np.where(q < 0.3, abs(-np.expm1(-values) - q), 0), error + rounding + q * (0.01 + q**2 / 6)
    elif symbol == "d":
        # d(x + 1) / d(x) should be (1 - q(x)) q(x + 1) / q(x).
        gap = abs(later / values * q / (1 - q) / np.append(q[1:], np.nan) - 1)
        slack = 0.01 + 2 * rounding / np.fmin(values, later) + 2 * error / np.fmin(q, np.append(q[1:], np.nan))
    elif symbol == "e":
        gap, slack = _gaps_in_expectancy(q, values), 0.05 + 2 * rounding + 0.005 * values
    else:
        gap, slack = abs((1 - values if symbol == "p" else values) - q), error + rounding + 0.004 * q
    return np.asarray((gap > slack) & (q < 1) & (other.ages > 0))


def _gaps_in_expectancy(q: Floats, expectancies: Floats) -> Floats:
    """Return how far each life expectancy is from the one that q implies, complete or curtate, whichever is nearer.

    They are worked back from the oldest age at which all conventions agree.
    """
    known = np.flatnonzero(np.isfinite(expectancies + q) & (q < 0.25))
    gaps = np.zeros((2, len(q)))  # (complete or curtate, age)
    for row, offset in enumerate((0.5, 1.0)) if len(known) else ():
        # Adding `offset` to an expectancy gives an annuity-due at no interest, for which a(x) = 1 + p(x) a(x + 1).
        implied = expectancies[known[-1]] + offset
        for x in range(known[-1] - 1, known[0] - 1, -1):
            implied = 1 + (1 - q[x]) * implied
            gaps[row, x] = abs(implied - offset - expectancies[x])
    return np.asarray(gaps[np.argmin(np.nan_to_num(gaps).sum(axis=1))])


def life_table_symbol(column: NumberColumn) -> str | None:
    """Return which of a life table's columns this is: q, m, p, l, d or e. Return None for any other column."""
    heading = column.heading
    if heading.is_commutation or (heading.measure == "deaths" and _COUNTED.intersection(words(heading.text))):
        return None
    # A heading may end in its symbol, written as one word or two: "dx" or "d x".
    symbols = (_SYMBOLS.get("".join(words(text)[-n:])) for text in heading.texts for n in (1, 2))
    if "error" in words(heading.text) or heading.measure in ("q", "m", "p", "l"):
        return heading.measure if heading.measure in ("q", "m", "p", "l") else None
    return next(filter(None, symbols), "e" if "life expectancy" in mentions(heading.text) else None)


def disagreements(
    q: ValuesByAge, error: Floats, others: Iterable[tuple[NumberColumn, ValuesByAge]], has_exposures: bool
) -> list[tuple[NumberColumn, str]]:
    """Return the life table's columns that do not follow from q, each with the ages at which it does not.

    An office may print what it observed beside its life table, under the same symbols. So a column is passed over if
    another of its kind agrees, and so are deaths that stand beside exposures.
    """
    agreeing, differing = set[str | None](), list[tuple[NumberColumn, str]]()
    for column, other in others:
        symbol = life_table_symbol(column) or ""
        if symbol == "e" and np.nanmax(other.values, initial=0) > OLDEST_AGE:  # Ex is the exposure, and no expectancy
            has_exposures = True
            continue
        per = column.heading.per or (likely_unit(other.ages, other.values) if symbol in ("q", "m") else 1) or 1
        with np.errstate(all="ignore"):
            mismatches = _mismatches(q.values, error, symbol, other, per)
        if mismatches.sum() >= _FEWEST_AGES:
            differing.append((column, spans(q.ages[mismatches], 3)))
        elif np.isfinite(other.values).sum() >= _FEWEST_AGES:
            agreeing.add(symbol)
    passed_over = agreeing | {"d"} if has_exposures else agreeing
    return [(column, ages) for column, ages in differing if life_table_symbol(column) not in passed_over]

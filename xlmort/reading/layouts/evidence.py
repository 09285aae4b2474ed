"""What a table's own numbers show: which columns can be rates, and whether a life table's columns agree."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.messages import spans
from xlmort.reading.cells import Cell, DecimalMark, Range
from xlmort.reading.cells.labels import labels_of
from xlmort.reading.cells.numerals import infer_mark, parse_number
from xlmort.reading.cells.vocabulary import mentions, words
from xlmort.reading.layouts.frame import Column, Frame
from xlmort.reading.layouts.rate_checks import likely_unit
from xlmort.tables.limits import LARGEST_NUMBER, OLDEST_AGE

_SAMPLE, _FEWEST = 3000, 3  # rows that are looked at; and ages at which two columns must differ
_SYMBOLS = {"dx": "d", "dy": "d", "ex": "e", "ey": "e"}
_COUNTED = {"observed", "actual", "registered", "recorded", "counted"}  # said of deaths that are not a life table's


@dataclass(frozen=True, eq=False)
class Profile:
    """One run of a column through consecutive ages."""

    ages: Ints
    values: Floats  # NaN where there is no number

    @property
    def rounding(self) -> Floats:
        """How far each may be from its true value. A table is rounded to so many places, or to so many figures."""
        known = self.values[np.isfinite(self.values) & (self.values > 0)]
        places = next((n for n in range(12) if np.allclose(known, known.round(n), rtol=1e-13, atol=0)), 12)
        return np.asarray(np.maximum(0.5 * 10.0**-places, 1e-6 * np.abs(self.values)))

    @property
    def falls(self) -> bool:
        known = self.values[np.isfinite(self.values)]
        return len(known) > 2 and bool((np.diff(known) <= 0).all() and known[-1] < known[0])


def profile(source: Range, places: Iterable[tuple[int, int, int]], decimal: DecimalMark | None) -> Profile:
    """A column's values by age, from the age, row and column of each cell. The first cell of an age counts."""
    cells: dict[int, Cell] = {}
    for age, row, column in places:
        cells.setdefault(age, source.rows[row][column])
    mark = decimal or infer_mark((cell for cell in cells.values() if isinstance(cell, str)), source.decimal) or "point"
    ages = np.arange(min(cells, default=0), max(cells, default=-1) + 1)
    values = np.array([parse_number(cells.get(age), mark) for age in ages.tolist()], dtype=float)
    return Profile(ages, np.where(abs(values) <= LARGEST_NUMBER, values, np.nan))


def first_run(frame: Frame, column: Column, decimal: DecimalMark | None) -> Profile:
    cells = {row: frame.source.rows[row][column.roles["age"]] for row in frame.body[:_SAMPLE]}
    known = labels_of(cells.values(), "age")
    places = ((known[cell].value, row, column.index) for row, cell in cells.items() if cell in known)
    return profile(frame.source, (each for each in places if each[0] >= 0), decimal)


def likely_rates(frame: Frame, columns: Sequence[Column], decimal: DecimalMark | None) -> tuple[list[Column], bool]:
    """The columns that look like rates, each with its unit; and whether a column of survivors bears each out."""
    runs = {each.index: first_run(frame, each, decimal) for each in frame.columns if each.roles == columns[0].roles}
    runs |= {each.index: first_run(frame, each, decimal) for each in columns if each.index not in runs}
    likely, proved = [], []
    for column in columns:
        own, heading = runs[column.index], column.heading
        if heading.measure in ("p", "l"):
            likely.append(column)
        elif per := likely_unit(own.ages, own.values):
            likely.append(replace(column, heading=replace(heading, per=heading.per or (per if per > 1 else None))))
            survivors = (each for each in runs.values() if each.falls and np.array_equal(each.ages, own.ages))
            if not heading.measure and any(_agree(own, per, each) for each in survivors):
                proved.append(replace(column, heading=replace(likely[-1].heading, measure="q")))
    if not likely:  # survivors start from a round number, unlike the years that they live
        firsts = ((each, runs[each.index]) for each in columns if runs[each.index].falls)
        rounded = (each for each, run in firsts if _is_power_of_ten(np.nanmax(run.values)))
        likely = [replace(each, heading=replace(each.heading, measure="l")) for each in rounded]
    return proved or likely, bool(proved)


def _is_power_of_ten(number: float) -> bool:
    return bool(number > 0 and np.log10(number) % 1 == 0)


def _agree(rates: Profile, per: float, survivors: Profile) -> bool:
    """Closely enough to tell q from m."""
    q, error = rates.values / per, rates.rounding / per
    with np.errstate(all="ignore"):
        misses = _misses(q, error, "l", survivors, 1)
        telling = (q**2 / 4 > error + 2 * survivors.rounding / survivors.values) & np.isfinite(q)
    return telling.sum() > _FEWEST and not misses[:-2].any()


def _misses(q: Floats, error: Floats, kind: str, other: Profile, per: float) -> Mask:
    """The ages at which the other column is further from what q implies than the rounding of the two allows."""
    values, rounding, later = other.values / per, other.rounding / per, np.append(other.values[1:] / per, np.nan)
    if kind == "l":
        gap, slack = abs(1 - later / values - q), error + 2 * rounding / values + 0.004 * q
    elif kind == "m":  # the usual formulas agree while the rates are low
        gap, slack = np.where(q < 0.3, abs(-np.expm1(-values) - q), 0), error + rounding + q * (0.01 + q**2 / 6)
    elif kind == "d":
        gap = abs(later / values * q / (1 - q) / np.append(q[1:], np.nan) - 1)
        slack = 0.01 + 2 * rounding / np.fmin(values, later) + 2 * error / np.fmin(q, np.append(q[1:], np.nan))
    elif kind == "e":  # complete or curtate, worked back from the oldest ages at which all conventions agree
        known = np.flatnonzero(np.isfinite(values + q) & (q < 0.25))
        gaps = np.zeros((2, len(q)))
        for row, half in enumerate((0.5, 0.0)) if len(known) else ():
            implied = values[known[-1]] + half
            for x in range(known[-1] - 1, known[0] - 1, -1):
                implied = 1 + (1 - q[x]) * implied
                gaps[row, x] = abs(implied - half - values[x])
        gap, slack = gaps[np.argmin(np.nan_to_num(gaps).sum(axis=1))], 0.05 + 2 * rounding + 0.005 * values
    else:
        gap, slack = abs((1 - values if kind == "p" else values) - q), error + rounding + 0.004 * q
    return np.asarray((gap > slack) & (q < 1) & (other.ages > 0))


def kind_of(column: Column) -> str | None:
    """Which of a life table's columns it is, if any."""
    heading = column.heading
    if heading.is_commutation or (heading.measure == "deaths" and _COUNTED.intersection(words(heading.text))):
        return None
    symbols = (_SYMBOLS.get("".join(words(text)[-n:])) for text in heading.texts for n in (1, 2))
    if "error" in words(heading.text) or heading.measure in ("q", "m", "p", "l"):
        return heading.measure if heading.measure in ("q", "m", "p", "l") else None
    return next(filter(None, symbols), "e" if "life expectancy" in mentions(heading.text) else None)


def disagreements(
    q: Profile, error: Floats, others: Iterable[tuple[Column, Profile]], has_exposures: bool
) -> list[tuple[Column, str]]:
    """Return the life table's columns that do not follow from q, each with the ages at which it does not.

    An office may print what it observed beside its life table, under the same symbols. So a column is passed over if
    another of its kind agrees, and so are deaths that stand beside exposures.
    """
    agreeing, differing = set[str | None](), list[tuple[Column, str]]()
    for column, other in others:
        kind = kind_of(column) or ""
        if kind == "e" and np.nanmax(other.values, initial=0) > OLDEST_AGE:  # Ex is the exposure, and no expectancy
            has_exposures = True
            continue
        per = column.heading.per or (likely_unit(other.ages, other.values) if kind in ("q", "m") else 1) or 1
        with np.errstate(all="ignore"):
            misses = _misses(q.values, error, kind, other, per)
        if misses.sum() >= _FEWEST:
            differing.append((column, spans(q.ages[misses], 3)))
        elif np.isfinite(other.values).sum() >= _FEWEST:
            agreeing.add(kind)
    passed_over = agreeing | {"d"} if has_exposures else agreeing
    return [(column, ages) for column, ages in differing if kind_of(column) not in passed_over]

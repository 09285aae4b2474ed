"""From head counts at the ends of each year, which is what statistical offices publish, to person-years.

`mentions` gives the meanings that a text has in any of xlmort's languages, such as "population" or "1 january". In a
year when a country's borders changed, a table may have two counts for 1 January. `Table.closing` then holds the count
within the old borders, which closes the year before.
"""

from dataclasses import replace
from typing import Literal

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.messages import InputError, Note
from xlmort.reading.cells.statements import DOUBT
from xlmort.reading.cells.vocabulary import mentions
from xlmort.reading.layouts.table import Table
from xlmort.reading.layouts.titles import Titles
from xlmort.tables.limits import Sex

HeadCountDay = Literal["population", "year_end"]  # as the option `exposure` names it
DAYS: dict[HeadCountDay, str] = {"population": "1 January", "year_end": "31 December"}
# By (month, day), the meaning that `mentions` gives for that day.
_DATES: dict[tuple[int, int] | None, str] = {(1, 1): "1 january", (12, 31): "31 december"}
_LEAST_BREAK = 0.05  # a yearly change in the total population, beyond the usual one
_BREAK_SCORE = 10  # times the usual size of such changes


def _mentioned_around(table: Table) -> frozenset[str]:
    """Return all that a table's titles and headings mention, and an SDMX file's name for its data."""
    frame = table.reading.frame
    heads = frame.source.rows[max(frame.top, 0) : frame.body.start]
    texts = [column.heading.text for column in table.reading.columns]
    texts += [str(row[c]) for row in heads for c in table.reading.columns[0].roles.values() if frame.is_grid]
    # An SDMX file has the name of its data in its first column, which is headed DATAFLOW.
    texts += [str(frame.source.rows[frame.body.start][0])] * ("DATAFLOW" in heads[-1] if heads else 0)
    return frame.titles.meanings | Titles(tuple(dict.fromkeys(texts))).meanings


def detect_head_counts(deaths: Table, exposures: Table) -> tuple[HeadCountDay | None, list[Note]]:
    """Return the day of the head counts, if the table of exposures says that it holds them.

    Otherwise return None, with a note or a warning if it may hold them.
    """
    mentioned, stated = _mentioned_around(exposures), mentions(exposures.reading.heading.stated)
    # `stated` is what the user said of the column with the option headings. It overrules the table's word exposures.
    if "population" in stated:
        mentioned -= {"exposures"}
    mentioned |= stated
    # Mid-year populations serve as person-years as they are.
    if mentioned & {"exposures", "mid-year"}:
        return None, []
    days_in_labels = _days_in_labels(deaths, exposures)
    has_borders = any(np.isfinite(counts).any() for counts in exposures.closing.values())
    days = [day for day, name in DAYS.items() if name.casefold() in (days_in_labels or mentioned)]
    if not days and has_borders:
        days = ["population"]
    is_headed = "population" in mentioned or has_borders
    if len(days) == 1 and (is_headed or not days_in_labels):
        return days[0], []
    return None, _doubt_of_person_years(exposures, names_a_day=bool(days), is_headed=is_headed)


def _days_in_labels(deaths: Table, exposures: Table) -> set[str]:
    """Return "1 january" or "31 december" if the exposures' years are given as such dates."""
    if exposures.reading.days == deaths.reading.days:
        return set()  # dates that the deaths have too are only names for the years
    return {_DATES[day] for day in exposures.reading.days if day in _DATES}


def _doubt_of_person_years(exposures: Table, names_a_day: bool, is_headed: bool) -> list[Note]:
    """Return a warning if numbers that are read as person-years may well be head counts.

    A heading such as Population, with nothing else, gives only a note.
    """
    is_titled = "population" in exposures.reading.frame.titles.meanings | Titles((exposures.source.origin,)).meanings
    text = (
        f"{exposures.source.title}: is read as person-years, as mid-year populations can be. If it holds head counts "
        "on 1 January, set exposure=population, and for 31 December exposure=year_end."
    )
    if names_a_day or is_titled or (not is_headed and _may_be_head_counts(exposures)):
        return [Note("warning", DOUBT, text)]
    return [Note("note", "exposure", text)] if is_headed else []


def _may_be_head_counts(exposures: Table) -> bool:
    """Return whether the numbers are all whole, under a heading such as Value that does not say what they are."""
    reading = exposures.reading
    is_unnamed = reading.heading.texts and not (reading.heading.measure or reading.heading.sex or reading.frame.is_grid)
    return bool(is_unnamed) and not any((np.nan_to_num(values) % 1).any() for values in exposures.values.values())


def on_1_january(table: Table, day: HeadCountDay) -> Table:
    """Return the head counts under the year that they open. That of 31 December 2019 opens 2020."""
    if day == "population":
        return table
    return replace(
        table, years=table.years + 1, faults=tuple(replace(fault, year=fault.year + 1) for fault in table.faults)
    )


def closing_counts(table: Table) -> dict[Sex | None, Floats]:
    """Return the counts on 1 January, each within the borders of the year before."""
    return {
        sex: np.where(np.isnan(table.closing.get(sex, values)), values, table.closing.get(sex, values))
        for sex, values in table.values.items()
    }


def person_years(counts: Table) -> Table:
    """Return the mean of the counts at each year's two ends.

    `counts` are on 1 January, and the last year has no mean.
    """
    if len(counts.years) < 2:
        raise InputError(f"{counts.source.title}: has head counts for one day. A year's exposure needs both its ends.")
    at_year_end = {
        sex: np.pad(closing[:, 1:], ((0, 0), (0, 1)), constant_values=np.nan)
        for sex, closing in closing_counts(counts).items()
    }
    # A faulty count spoils both the year that it opens and the year that it closes.
    faults_a_year_earlier = (replace(fault, year=fault.year - 1) for fault in counts.faults)
    values = {sex: (opening + at_year_end[sex]) / 2 for sex, opening in counts.values.items()}
    return replace(counts, values=values, faults=(*counts.faults, *faults_a_year_earlier))


def breaks(counts: Table, years: Ints) -> list[Note]:
    """Return a warning for each leap in the whole population, in or after the first of the years.

    `counts` are on 1 January.
    """
    ends = closing_counts(counts)
    sex = next(sex for sex in ("total", None, "male", "female") if sex in ends)
    at_start, at_end = counts.values[sex][:, :-1], ends[sex][:, 1:]  # (age, year)
    is_known = np.isfinite(at_start + at_end)
    before, after = np.where(is_known, at_start, 0).sum(axis=0), np.where(is_known, at_end, 0).sum(axis=0)
    changes = np.log(np.maximum(after, 1) / np.maximum(before, 1))
    excess = np.abs(changes - np.median(changes))
    # A leap is a year whose growth is far from the median growth, both in itself and against the other years.
    leaps = (excess > max(_LEAST_BREAK, _BREAK_SCORE * np.median(excess))) & (counts.years[:-1] >= years[0])
    text = (
        "{}: the population changes by {:+.0%} during {}, which looks like a break in the series, such as a new "
        "border. The deaths until then may not be those of the same people. Consider years={}-."
    )
    return [
        Note("warning", "break", text.format(counts.source.title, np.expm1(change), year, year + 1))
        for year, change in zip(counts.years[:-1][leaps], changes[leaps], strict=True)
    ]

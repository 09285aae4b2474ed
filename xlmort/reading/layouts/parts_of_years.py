"""Deaths by month, quarter or week, which are added up by year: the years that have too few parts, or too many."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats
from xlmort.messages import Note, labelled, quoted
from xlmort.reading.cells import Cell
from xlmort.reading.cells.labels import is_unknown
from xlmort.reading.cells.statements import as_text
from xlmort.reading.cells.vocabulary import meanings
from xlmort.reading.layouts.frame import Entries
from xlmort.reading.layouts.reading import Reading

_PARTS_IN_A_YEAR = {"month": 12, "quarter": 4, "week": 52}
_UNKNOWN_PART = 99  # as in Eurostat's W99
# Weeks that are cut at 1 January give the first and the last of 53 at most 9 days in all. Whole ones have 14.
_FEWEST_DAYS_IN_TWO_WHOLE_WEEKS = 11.5


@dataclass(frozen=True)
class PartsOfYears:
    """The years whose months, quarters or weeks do not make up one calendar year, and the notes that say so."""

    short_years: tuple[int, ...] = ()  # that lack some of their parts
    years_of_53_weeks: tuple[int, ...] = ()
    notes: tuple[Note, ...] = ()


def parts_of_years(reading: Reading, entries: Entries, deaths: Floats) -> PartsOfYears:
    """Return the years whose parts do not add up to a calendar year. `deaths` has a number for each entry."""
    column, source = reading.part_of_year, reading.frame.source
    if column is None:
        return PartsOfYears()
    heading = str(source.rows[reading.frame.header][column])
    unit = next(unit for unit in _PARTS_IN_A_YEAR if unit in meanings(heading))
    by_year: dict[int, dict[Cell, float]] = defaultdict(lambda: defaultdict(float))
    for year, row, count in zip(entries.years.tolist(), entries.rows.tolist(), np.nan_to_num(deaths), strict=True):
        by_year[year][source.rows[row][column]] += count
    dated = {year: _in_order(by_part) for year, by_part in by_year.items()}
    short_years = tuple(year for year, parts in dated.items() if len(parts) < _PARTS_IN_A_YEAR[unit])
    long_years = tuple(year for year, parts in dated.items() if unit == "week" and _has_53_whole_weeks(parts))

    text = f"{source.title}: each year's deaths are added up over the column {quoted(heading)}."
    if unit == "week":
        text += " They are not scaled from whole weeks to the days of a calendar year."
    notes = [Note("note", "rows", text)]
    if short_years:
        text = f"{source.title}: has only a part of {labelled('year', short_years)}, which is not used."
        notes.append(Note("warning", "gaps", text))
    return PartsOfYears(short_years, long_years, tuple(notes))


def _in_order(deaths_by_part: Mapping[Cell, float]) -> list[float]:
    """Return a year's deaths from its first part to its last, without those whose date is not known."""
    numbers = {part: [int(digits) for digits in re.findall(r"\d{1,9}", str(as_text(part)))] for part in deaths_by_part}
    dated = [part for part in deaths_by_part if not is_unknown(part) and numbers[part][-1:] != [_UNKNOWN_PART]]
    return [deaths_by_part[part] for part in sorted(dated, key=numbers.__getitem__)]


def _has_53_whole_weeks(deaths_by_week: list[float]) -> bool:
    """Return whether there are 53 weeks, of which the first and the last have about as many deaths as those beside."""
    if len(deaths_by_week) <= _PARTS_IN_A_YEAR["week"]:
        return False
    deaths_in_a_day = np.mean([*deaths_by_week[1:4], *deaths_by_week[-4:-1]]) / 7
    return bool(deaths_by_week[0] + deaths_by_week[-1] > _FEWEST_DAYS_IN_TWO_WHOLE_WEEKS * deaths_in_a_day)

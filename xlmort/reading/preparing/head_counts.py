"""From head counts at the ends of each year, which is what statistical offices publish, to person-years."""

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

Counted = Literal["population", "year_end"]
DAYS: dict[Counted, str] = {"population": "1 January", "year_end": "31 December"}
_DATES: dict[tuple[int, int] | None, str] = {(1, 1): "1 january", (12, 31): "31 december"}
_LEAST_BREAK, _BREAK_SCORE = 0.05, 10  # a change in the total: its size, and its size over that of the usual ones


def said_of(table: Table) -> frozenset[str]:
    """All that the titles and the headings mention, and an SDMX file's name for its data."""
    frame = table.reading.frame
    heads = frame.source.rows[max(frame.top, 0) : frame.body.start]
    texts = [each.heading.text for each in table.reading.columns]
    texts += [str(row[c]) for row in heads for c in table.reading.columns[0].roles.values() if frame.is_grid]
    texts += [str(frame.source.rows[frame.body.start][0])] * ("DATAFLOW" in heads[-1] if heads else 0)
    return frame.titles.meanings | Titles(tuple(dict.fromkeys(texts))).meanings


def noticed(deaths: Table, exposures: Table) -> tuple[Counted | None, list[Note]]:
    """The day of the head counts, where the table of exposures says that it holds them; or a doubt."""
    said, title = said_of(exposures), exposures.source.title
    stated = mentions(exposures.reading.heading.stated)
    said = said - {"exposures"} | stated if "population" in stated else said | stated
    if said & {"exposures", "mid-year"}:
        return None, []
    # Dates that the deaths have too are only names for the years.
    dated = (
        set() if exposures.reading.days == deaths.reading.days else {_DATES.get(day) for day in exposures.reading.days}
    )
    has_borders = any(np.isfinite(each).any() for each in exposures.closing.values())
    days = [how for how, day in DAYS.items() if day.casefold() in (dated - {None} or said)] or (
        ["population"] if has_borders else []
    )
    is_headed = "population" in said or has_borders
    if len(days) == 1 and (is_headed or not dated - {None}):
        return days[0], []
    is_titled = "population" in exposures.reading.frame.titles.meanings | Titles((exposures.source.origin,)).meanings
    text = (
        f"{title}: is read as person-years, as mid-year populations can be. If it holds head counts on 1 January, set "
        "exposure=population, and for 31 December exposure=year_end."
    )
    if days or is_titled or (not is_headed and _may_be_head_counts(exposures)):
        return None, [Note("warning", DOUBT, text)]
    return None, [Note("note", "exposure", text)] if is_headed else []


def _may_be_head_counts(exposures: Table) -> bool:
    """Whole numbers from a portal, under a heading such as Value that does not say what they are."""
    reading = exposures.reading
    is_unnamed = reading.heading.texts and not (reading.heading.measure or reading.heading.sex or reading.frame.is_grid)
    return bool(is_unnamed) and not any((np.nan_to_num(values) % 1).any() for values in exposures.values.values())


def on_1_january(table: Table, how: Counted) -> Table:
    """The counts under the year that they open."""
    if how == "population":
        return table
    return replace(
        table, years=table.years + 1, faults=tuple(replace(each, year=each.year + 1) for each in table.faults)
    )


def closing(table: Table) -> dict[Sex | None, Floats]:
    """The counts on 1 January, each within the borders of the year before."""
    return {
        sex: np.where(np.isnan(table.closing.get(sex, values)), values, table.closing.get(sex, values))
        for sex, values in table.values.items()
    }


def person_years(counts: Table) -> Table:
    """The mean of the counts at each year's two ends. `counts` are on 1 January, and the last year has no mean."""
    if len(counts.years) < 2:
        raise InputError(f"{counts.source.title}: has head counts for one day. A year's exposure needs both its ends.")
    later = {
        sex: np.pad(each[:, 1:], ((0, 0), (0, 1)), constant_values=np.nan) for sex, each in closing(counts).items()
    }
    before = (replace(each, year=each.year - 1) for each in counts.faults)
    values = {sex: (each + later[sex]) / 2 for sex, each in counts.values.items()}
    return replace(counts, values=values, faults=(*counts.faults, *before))


def breaks(counts: Table, years: Ints) -> list[Note]:
    """A warning for each leap in the whole population, in or after the first of the years.

    `counts` are on 1 January.
    """
    ends = closing(counts)
    sex = next(each for each in ("total", None, "male", "female") if each in ends)
    both = np.isfinite(counts.values[sex][:, :-1] + ends[sex][:, 1:])
    before, after = (np.where(both, each, 0).sum(axis=0) for each in (counts.values[sex][:, :-1], ends[sex][:, 1:]))
    changes = np.log(np.maximum(after, 1) / np.maximum(before, 1))
    excess = np.abs(changes - np.median(changes))
    leaps = (excess > max(_LEAST_BREAK, _BREAK_SCORE * np.median(excess))) & (counts.years[:-1] >= years[0])
    text = (
        "{}: the population changes by {:+.0%} during {}, which looks like a break in the series, such as a new "
        "border. "
        "The deaths until then may not be those of the same people. Consider years={}-."
    )
    return [
        Note("warning", "break", text.format(counts.source.title, np.expm1(change), year, year + 1))
        for year, change in zip(counts.years[:-1][leaps], changes[leaps], strict=True)
    ]

"""Signs that deaths and exposures are not what they are said to be.

Each check returns notes, and raises nothing. A table's `reading` is how xlmort understood its cells and headings.
Deaths and exposures are arrays by (age, year), with NaN for a missing number.
"""

import re

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.messages import Note, counted, labelled, quoted
from xlmort.reading.cells.labels import Measure, squeezed
from xlmort.reading.cells.statements import DOUBT
from xlmort.reading.cells.vocabulary import words
from xlmort.reading.layouts.rate_checks import rough_rates
from xlmort.reading.layouts.table import Table
from xlmort.reading.preparing.selection import Selection

# `rough_rates` gives death rates by age from a fixed Makeham curve. Any human population, past or present, lies between
# these multiples of those rates.
_LOWEST, _HIGHEST = 0.1, 40.0
# The headings of columns that name a place, as `squeezed` writes them: without case, spaces or punctuation.
_PLACES = ("geo", "region", "country", "area", "refarea", "location", "state", "land", "code", "popname")


def wrong_heading(table: Table, expected: Measure, selection: Selection) -> list[Note]:
    """Return an error if a table's heading names something other than `expected`, as when the arguments are swapped.

    Exposures that are headed as initial and read as central, or the reverse, get a warning.
    """
    measure, title = table.reading.measure, table.source.title
    # In a grid's corner, a lone M may as well stand for males; the numbers show whether they are rates.
    if measure in ("q", "p", "l") or (measure == "m" and not table.reading.frame.is_grid):
        return [Note("error", "rates as counts", f"{title}: is headed as rates ({measure}). Give the {expected}.")]
    if measure in ("deaths", "exposures") and measure != expected:
        text = f"{title}: is headed as {measure}. The arguments look swapped: deaths come first, then exposures."
        return [Note("error", "swapped arguments", text)]
    if measure in ("improvement", "other"):
        # The message names the first of the columns of numbers that were read.
        name = table.reading.columns[0].name
        return [Note("error", "layout", f"{title}: the column {name} does not hold {expected}, by its heading.")]
    if expected == "exposures" and selection.exposure in ("central", "initial"):
        other = "initial" if selection.exposure == "central" else "central"
        layout_and_titles = " ".join([table.reading.description, *table.reading.frame.titles.lines]).casefold()
        # The pattern finds "initial exposure", "initial_etr", "(initial)" or a quoted heading 'initial', and the same
        # for central. `heading.stated` is what the user said of the column with the option headings, and that overrules
        # the table's own words.
        if re.search(rf"\b{other}[ _]?(exp|etr|'|\))", layout_and_titles) and not table.reading.heading.stated:
            text = f"{title}: is headed as {other} but read as {selection.exposure}. Set exposure={other}."
            return [Note("warning", "exposure", text)]
    return []


def unlike_tables(deaths: Table, exposures: Table) -> list[Note]:
    """Return warnings if the two tables define age differently, or are for different places."""
    of_deaths, of_exposures, notes = deaths.reading, exposures.reading, []
    if {of_deaths.ages, of_exposures.ages} == {"nearest birthday", "last birthday"}:
        text = f"The deaths are by age {of_deaths.ages}, and the exposures by age {of_exposures.ages}."
        notes.append(Note("warning", DOUBT, f"{text} The rates are then wrong."))
    # A shared label is one that all the rows of a table have, such as Norway under the heading Country.
    for heading, label in of_deaths.shared_labels.items():
        other_label = of_exposures.shared_labels.get(heading, label)
        if words(other_label) != words(label) and squeezed(heading) in _PLACES:
            text = f"The deaths are for the {heading} {quoted(label)}, and the exposures for {quoted(other_label)}."
            notes.append(Note("warning", "labels", text))
    return notes


def plausibility(ages: Ints, deaths: Floats, exposures: Floats) -> list[Note]:
    """Return an error or a warning if the deaths and exposures, by (age, year), give rates that no population has."""
    is_filled = (deaths > 0) & (exposures > 0)
    if not is_filled.any():
        return [Note("error", "no data", "No chosen cell has both deaths and exposure. Check ages and years.")]
    died, exposed = deaths[is_filled], exposures[is_filled]
    if np.array_equal(died, exposed):
        return [Note("error", "same table", "The deaths and the exposures are the same numbers. Give each its own.")]
    if died.sum() > exposed.sum() and np.mean(died > exposed) > 0.5:
        text = (
            f"The deaths ({died.sum():,.0f}) exceed the exposures ({exposed.sum():,.0f}), so the arguments "
            "look swapped. Deaths come first, then exposures in person-years."
        )
        return [Note("error", "swapped arguments", text)]
    known = np.isfinite(deaths) & (exposures > 0)
    # Actual deaths over those expected on the rough rates.
    ratio = died.sum() / (exposures * rough_rates(ages)[:, None])[known].sum()
    if ratio < _LOWEST and np.median(died) < 1:
        text = (
            "The deaths look like rates: most are below 1, far too few for the exposures. "
            "Give counts, which are the rates times the exposures."
        )
        return [Note("error", "rates as counts", text)]
    if not _LOWEST <= ratio <= _HIGHEST:
        text = (
            f"Death rates are about {ratio:.2g} times those usual at these ages. Check that the deaths are "
            "counts, not rates per 1,000, and that the exposures are person-years, not thousands or amounts."
        )
        return [Note("warning", "units", text)]
    return []


def unmarked_open_age(ages: Ints, exposures: Floats) -> list[Note]:
    """Return a warning if the last age looks open, though its label does not say so.

    Among the very old, each age has much less exposure than the one before, unless it holds all the later ages.

    An open age is one such as 100+.
    """
    if len(ages) < 3 or ages[-1] < 85:
        return []
    earlier, previous, last = np.nansum(exposures[-3:], axis=1)
    if last > 1.1 * previous and 100 < previous < earlier:
        text = f"Age {ages[-1]} has more exposure than age {ages[-2]}. If it is open, label it {ages[-1]}+."
        return [Note("warning", "ages", text)]
    return []


def initial_exposures(ages: Ints, years: Ints, deaths: Floats, exposures: Floats) -> list[Note]:
    """Return a note that initial exposures were made central, and a warning if deaths exceed them anywhere."""
    notes = [Note("note", "exposure", "Initial exposures were made central by taking off half the deaths.")]
    if (excess := deaths > exposures).any():
        text = f"Deaths exceed the initial exposure in {_cells(excess, ages, years)}."
        notes.append(Note("warning", "exposure", text))
    return notes


def empty_cells(ages: Ints, years: Ints, deaths: Floats, exposures: Floats) -> list[Note]:
    """Return notes of the cells that get no weight, because a number is missing or the exposure is zero."""
    notes = []
    # Blank deaths beside an exposure of zero are reported below, with the zero exposures.
    if (missing := (np.isnan(deaths) & (exposures != 0)) | np.isnan(exposures)).any():
        text = (
            f"Deaths or exposure are missing, and no weight is given, in {_cells(missing, ages, years)}. "
            "A blank is not read as zero: write 0 where nobody died."
        )
        notes.append(Note("warning", "missing cells", text))
    if (unexposed := exposures == 0).any():
        lost = np.nansum(deaths[unexposed])
        text = f"Exposure is zero, and no weight is given, in {_cells(unexposed, ages, years)}."
        text += f" They hold {lost:,.10g} deaths." if lost else ""
        notes.append(Note("warning" if lost else "note", "zero exposure", text))
    return notes


def _cells(mask: Mask, ages: Ints, years: Ints) -> str:
    """Return the count and the place of some cells in words, such as "3 cells (ages 98-100; year 1970)"."""
    where = f"{labelled('age', ages[mask.any(axis=1)], 4)}; {labelled('year', years[mask.any(axis=0)], 4)}"
    return f"{counted(int(mask.sum()), 'cell')} ({where})"

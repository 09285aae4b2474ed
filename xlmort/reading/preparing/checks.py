"""Signs that deaths and exposures are not what they are said to be."""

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

# Any human population, past or present, lies between these multiples of `rough_rates`.
_LOWEST, _HIGHEST = 0.1, 40.0
_PLACES = ("geo", "region", "country", "area", "refarea", "location", "state", "land", "code", "popname")


def headings(table: Table, expected: Measure, selection: Selection) -> list[Note]:
    """A table whose heading names something else."""
    found, title = table.reading.measure, table.source.title
    # In a grid's corner, a lone M may as well stand for males; the numbers show whether they are rates.
    if found in ("q", "p", "l") or (found == "m" and not table.reading.frame.is_grid):
        return [Note("error", "rates as counts", f"{title}: is headed as rates ({found}). Give the {expected}.")]
    if found in ("deaths", "exposures") and found != expected:
        text = f"{title}: is headed as {found}. The arguments look swapped: deaths come first, then exposures."
        return [Note("error", "swapped arguments", text)]
    if found in ("improvement", "other"):
        name = table.reading.columns[0].name
        return [Note("error", "layout", f"{title}: the column {name} does not hold {expected}, by its heading.")]
    if expected == "exposures" and selection.exposure in ("central", "initial"):
        other = "initial" if selection.exposure == "central" else "central"
        said = " ".join([table.reading.description, *table.reading.frame.titles.lines]).casefold()
        if re.search(rf"\b{other}[ _]?(exp|etr|'|\))", said) and not table.reading.heading.stated:
            text = f"{title}: is headed as {other} but read as {selection.exposure}. Set exposure={other}."
            return [Note("warning", "exposure", text)]
    return []


def likeness(deaths: Table, exposures: Table) -> list[Note]:
    """Signs that the two tables are not of the same people."""
    one, other, notes = deaths.reading, exposures.reading, []
    if {one.ages, other.ages} == {"nearest birthday", "last birthday"}:
        text = f"The deaths are by age {one.ages}, and the exposures by age {other.ages}. The rates are then wrong."
        notes.append(Note("warning", DOUBT, text))
    for kind, label in one.shared_labels.items():
        rival = other.shared_labels.get(kind, label)
        if words(rival) != words(label) and squeezed(kind) in _PLACES:
            text = f"The deaths are for the {kind} {quoted(label)}, and the exposures for {quoted(rival)}."
            notes.append(Note("warning", "labels", text))
    return notes


def plausibility(ages: Ints, deaths: Floats, exposures: Floats) -> list[Note]:
    both = (deaths > 0) & (exposures > 0)
    if not both.any():
        return [Note("error", "no data", "No chosen cell has both deaths and exposure. Check ages and years.")]
    died, exposed = deaths[both], exposures[both]
    if np.array_equal(died, exposed):
        return [Note("error", "same table", "The deaths and the exposures are the same numbers. Give each its own.")]
    if died.sum() > exposed.sum() and np.mean(died > exposed) > 0.5:
        text = (
            f"The deaths ({died.sum():,.0f}) exceed the exposures ({exposed.sum():,.0f}), so the arguments "
            "look swapped. Deaths come first, then exposures in person-years."
        )
        return [Note("error", "swapped arguments", text)]
    known = np.isfinite(deaths) & (exposures > 0)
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
    """Among the very old each age is much smaller than the one before, unless it holds all later ages."""
    if len(ages) < 3 or ages[-1] < 85:
        return []
    earlier, previous, last = np.nansum(exposures[-3:], axis=1)
    if last > 1.1 * previous and 100 < previous < earlier:
        text = f"Age {ages[-1]} has more exposure than age {ages[-2]}. If it is open, label it {ages[-1]}+."
        return [Note("warning", "ages", text)]
    return []


def initial_exposures(ages: Ints, years: Ints, deaths: Floats, exposures: Floats) -> list[Note]:
    notes = [Note("note", "exposure", "Initial exposures were made central by taking off half the deaths.")]
    if (excess := deaths > exposures).any():
        text = f"Deaths exceed the initial exposure in {_cells(excess, ages, years)}."
        notes.append(Note("warning", "exposure", text))
    return notes


def empty_cells(ages: Ints, years: Ints, deaths: Floats, exposures: Floats) -> list[Note]:
    notes = []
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
    where = f"{labelled('age', ages[mask.any(axis=1)], 4)}; {labelled('year', years[mask.any(axis=0)], 4)}"
    return f"{counted(int(mask.sum()), 'cell')} ({where})"

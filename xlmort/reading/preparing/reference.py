"""A reference population: one or several, added together on the ages and years that suit an experience.

An experience is deaths and exposures by (age, year). A model such as Li-Lee's takes its trend from the reference.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from xlmort.messages import InputError, Note, SeveralTables, listed, quoted, spans
from xlmort.reading.cells import Range
from xlmort.reading.cells.labels import Measure
from xlmort.reading.preparing.inspection import read_counts, read_experience
from xlmort.reading.preparing.selection import Selection, Span
from xlmort.tables.experience import Experience

REFERENCE = "reference"  # the topic of the note that describes it
Choice = tuple[tuple[str, str], ...]  # the statements in the option `where` that pick out one population


def read_populations(deaths: Range, exposures: Range, selection: Selection, ages: Span) -> dict[str, Experience]:
    """Return the experience of each population that the two ranges hold, keyed by its labels."""
    of_deaths = list(_choices(deaths, "deaths", selection))
    of_exposures = list(_choices(exposures, "exposures", selection))
    if set(of_deaths) != set(of_exposures):
        held = [
            listed([_name(choice) or "one population" for choice in choices]) for choices in (of_deaths, of_exposures)
        ]
        raise InputError(
            f"{deaths.title}: holds {held[0]}, and {exposures.title} holds {held[1]}. Give both for the same "
            "populations, with the same labels."
        )
    chosen = replace(selection, ages=ages, years=None)
    return {_name(choice): read_experience(deaths, exposures, _narrowed(chosen, choice)) for choice in of_deaths}


def _choices(source: Range, measure: Measure, selection: Selection) -> Iterator[Choice]:
    """Yield the `where` that picks out each table in a range, such as each country. A lone table needs none."""
    try:
        # The table is read only to see whether it raises SeveralTables, whose `choices` are (column, label) pairs.
        read_counts(source, measure, selection)
    except SeveralTables as several:
        # A label that is blank, or is already chosen, cannot narrow the choice any further.
        if any(label in (selection.where or ()) or not label[1] for label in several.choices):
            raise
        for label in several.choices:
            yield from ((label, *rest) for rest in _choices(source, measure, _narrowed(selection, (label,))))
    else:
        yield ()


def _narrowed(selection: Selection, choice: Choice) -> Selection:
    return replace(selection, where=(*(selection.where or ()), *choice) or None)


def _name(choice: Choice) -> str:
    return ", ".join(f"{column} {label}" for column, label in choice)


def with_reference(experience: Experience, populations: Mapping[str, Experience], first_year: int = 0) -> Experience:
    """Return the experience, with the sum of the populations as its reference.

    The reference may begin earlier, from `first_year`. It ends in the last year that they all have.
    """
    for name, population in populations.items():
        for noun, needed, held in (
            ("ages", experience.ages, population.ages),
            # Only the first year is needed, as the reference may end before the data do.
            ("years", experience.years[:1], population.years),
        ):
            if not np.isin(needed, held).all():
                raise InputError(
                    f"The reference{f' ({name})' if name else ''} has the {noun} {spans(held)}, and the data have "
                    f"{spans(getattr(experience, noun))}. Set {noun} to those that both have."
                )
    first_year = max(first_year, *(int(population.years[0]) for population in populations.values()))
    last_year = min(int(data.years[-1]) for data in (experience, *populations.values()))
    # In the order that `part` takes them: the first age, the last year, the first year, the last age.
    limits = int(experience.ages[0]), last_year, first_year, int(experience.ages[-1])
    parts = [population.part(*limits) for population in populations.values()]
    # Where a population has no exposure, its deaths count as 0. Where it has a missing number, the sum is missing too.
    deaths = np.sum([np.where(part.exposures == 0, 0, part.deaths) for part in parts], axis=0)
    exposures = np.sum([part.exposures for part in parts], axis=0)
    total = replace(parts[0], deaths=deaths, exposures=exposures, other=None, reference=None)
    notes = [Note("note", REFERENCE, _described(populations, total))]
    for name, population in populations.items():
        prefix = f"The reference ({name})" if name else "The reference"
        notes += [
            note if note.level == "reading" else replace(note, text=f"{prefix}: {note.text}")
            for note in population.notes
        ]
    return replace(experience, reference=total, notes=(*experience.notes, *notes))


def _described(populations: Mapping[str, Experience], total: Experience) -> str:
    """Return the sentence that says what the reference is."""
    years = f"the years {spans(total.years)}"
    if len(populations) > 1:
        return f"The reference is the sum of {listed(list(populations), None)}, in {years}."
    (only,) = populations.values()
    if title := only.caption.partition(",")[0].strip(" ."):
        return f"The reference is the table headed {quoted(title)}, in {years}."
    return f"The reference has {years}."

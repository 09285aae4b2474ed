"""Ages and years on which all the models can be compared, for a user who has chosen none."""

from dataclasses import replace

from xlmort.messages import Note, spans
from xlmort.models.auto.recipe import PANDEMIC
from xlmort.tables.experience import Experience

_AGES, _YEARS = (60, 89), 35
_FEWEST_AGES = 15
_OF_THE_DATA = ("reading", "units", "sex", "exposure", "labels", "groups")  # warnings that hold for any part of them


def fair_window(experience: Experience, age: int, ages: bool, years: int, keeps_pandemic: bool) -> Experience:
    """Return the part of the data to compare models on.

    If `ages` is true, the ages are narrowed to a range that includes `age`. If `years` is above 0, the years are
    narrowed to at least that many recent ones.
    """
    first_age, last_age = min(_AGES[0], age), max(_AGES[1], age)
    if not ages or ((experience.ages >= first_age) & (experience.ages <= last_age)).sum() < _FEWEST_AGES:
        first_age, last_age = int(experience.ages[0]), int(experience.ages[-1])
    first, last = int(experience.years[0]), int(experience.years[-1])
    if years:
        last = last if keeps_pandemic or PANDEMIC[0] - first < years else min(last, PANDEMIC[0] - 1)
        first = max(first, last + 1 - max(_YEARS, years))
    part = experience.part(first_age, last, first, last_age)
    if part.deaths.shape == experience.deaths.shape:
        return experience
    text = (
        f"The models are compared on ages {spans(part.ages)} and years {spans(part.years)}, which suit all of "
        "them: most are made for the old and for one recent trend, without the pandemic. For others, set ages and "
        "years."
    )
    kept = (note for note in experience.notes if note.level == "warning" and note.topic in _OF_THE_DATA)
    return replace(part, notes=(Note("note", "window", text), *kept))

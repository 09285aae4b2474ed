"""The report of MORT_CHECK: what was read, and what looks wrong."""

import numpy as np

from xlmort.analysis.outliers import outliers
from xlmort.data.cells import Range, Rows
from xlmort.data.experience import Experience, inspect
from xlmort.data.selection import Selection
from xlmort.messages import by_severity, counted, spans

_MOST_OF_A_TOPIC = 20


def check(deaths: Range, exposures: Range, selection: Selection) -> Rows:
    inspection = inspect(deaths, exposures, selection)
    experience = inspection.experience
    notes = by_severity([*inspection.notes, *(outliers(experience) if experience else [])])
    errors, warnings = (sum(note.level == level for note in notes) for level in ("error", "warning"))
    verdict = "Nothing looks wrong."
    if errors:
        verdict = f"The data cannot be fitted: {counted(errors, 'error')}."
    elif warnings:
        verdict = f"The data can be fitted, with {counted(warnings, 'warning')}."
    rows: Rows = [["level", "topic", "finding"], ["result", "data", verdict]]
    rows += [["read", table.source.name, table.describe()] for table in inspection.tables]
    if experience:
        rows.append(["read", "chosen", describe(experience)])
    for level, topic in dict.fromkeys((note.level, note.topic) for note in notes):
        texts = [note.text for note in notes if (note.level, note.topic) == (level, topic)]
        if len(texts) > _MOST_OF_A_TOPIC:
            texts[_MOST_OF_A_TOPIC:] = [f"And {len(texts) - _MOST_OF_A_TOPIC:,} more."]
        rows += [[level, topic, text] for text in texts]
    return rows


def describe(experience: Experience) -> str:
    return f"{extent(experience).capitalize()}: {volume(experience)}."


def extent(experience: Experience) -> str:
    sex = f"{experience.sex}, " if experience.sex else ""
    return f"{sex}ages {spans(experience.ages)}, years {spans(experience.years)}"


def volume(experience: Experience) -> str:
    usable = experience.usable
    return (
        f"{np.sum(experience.deaths[usable]):,.0f} deaths and {np.sum(experience.exposures[usable]):,.0f} "
        f"person-years in {counted(int(usable.sum()), 'cell')}"
    )

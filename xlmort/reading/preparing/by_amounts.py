"""An experience by amounts, which MORT_EXPOSE marks with a column of squared amounts."""

from dataclasses import replace

import numpy as np

from xlmort.arrays import Floats
from xlmort.messages import Note
from xlmort.reading.cells import Range
from xlmort.reading.preparing.inspection import read_counts
from xlmort.reading.preparing.selection import Selection, take
from xlmort.tables.experience import Experience

SQUARES = "Squared amounts"
_HEADER_ROWS = 10


def in_typical_amounts(experience: Experience, squares: Floats) -> Experience:
    """Return the experience in units of a typical amount, so that the deaths vary as a count does, as models assume.

    `squares` is the exposure weighted by the squared amounts, by (age, year).
    """
    weights = np.where(experience.usable, np.exp(0.09 * experience.ages)[:, None], 0)  # a rough slope by age
    unit = float(np.nansum(weights * squares) / np.nansum(weights * experience.exposures))
    text = f"The data are by amounts. Models take them in units of {unit:,.6g}, in which deaths vary as counts do."
    return replace(
        experience,
        deaths=experience.deaths / unit,
        exposures=experience.exposures / unit,
        notes=(*experience.notes, Note("note", "amounts", text)),
        unit=unit,
        squares=squares,
    )


def by_amounts(experience: Experience, exposures: Range, selection: Selection) -> Experience:
    """Return the experience in typical amounts if the exposures have a column of squared amounts, or else as it is."""
    header = next((r for r, row in enumerate(exposures.rows[:_HEADER_ROWS]) if SQUARES in row), None)
    if header is None:
        return experience
    rows = list(exposures.rows)
    rows[header] = [{"Exposure": "Deaths", SQUARES: "Exposure"}.get(str(cell), cell) for cell in rows[header]]
    table = read_counts(replace(exposures, rows=rows), "exposures", replace(selection, column=None))
    return in_typical_amounts(experience, take(table, experience.sex, experience.ages, experience.years)[0])

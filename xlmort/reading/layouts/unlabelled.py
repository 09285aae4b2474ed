"""Numbers that have no label. They are never passed over in silence."""

import re

from xlmort.messages import Note, quoted
from xlmort.reading.cells import Cell, Range, broken
from xlmort.reading.cells.labels import LabelKind, is_group_of_years
from xlmort.tables.limits import OLDEST_AGE

STRAY, TOO_OLD = "labels", "oldest age"  # the topics of their notes


def is_too_old(cell: Cell) -> bool:
    """Return whether a label is an age above the oldest that xlmort knows, such as 131, "140+" or "135 years"."""
    age = re.fullmatch(r"(?:[^\W\d]+[ _]?)?(\d{3})(?:[.,]0+)?(?: ?\+| [^\W\d][^\d]*)?", str(cell))
    return age is not None and int(age[1]) > OLDEST_AGE


def stray_note(source: Range, kind: LabelKind, row: int, column: int, inside: bool) -> Note:
    """Return a note on the cell where a label should be. It is an error within the table, and a warning after it."""
    cell, topic = source.rows[row][column], STRAY
    if kind == "year" and is_group_of_years(cell):
        problem = f"{quoted(cell)} is a group of years, and grouped years cannot be used. Give single years"
    elif kind == "age" and is_too_old(cell):
        problem = f"{quoted(cell)} is no age that xlmort can use. Remove the ages above {OLDEST_AGE}"
        topic = TOO_OLD
    elif cell is None:
        problem = f"the {kind} label is missing beside some numbers. Fill it in, or write Total"
    elif reason := broken(cell):
        problem = f"the {kind} label is {reason}"
    else:
        problem = f"{quoted(cell)} is not a whole {kind}, yet has numbers beside it. Correct it, or write Total"
    if inside:
        return Note("error", topic, f"{source.at(row, column)}: {problem}.")
    return Note("warning", topic, f"{source.at(row, column)}: {problem}. Those numbers were not read.")

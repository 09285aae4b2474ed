"""Numbers that have no label. They are never passed over in silence."""

from xlmort.messages import Note, quoted
from xlmort.reading.cells import Range, broken
from xlmort.reading.cells.labels import LabelKind, is_group_of_years
from xlmort.tables.limits import FIRST_YEAR, OLDEST_AGE

STRAY, TOO_OLD = "labels", "oldest age"  # the topics of their notes


def stray_note(source: Range, kind: LabelKind, row: int, column: int, inside: bool) -> Note:
    """A note on the cell where a label should be. It is an error within the table, and a warning after it."""
    cell = source.rows[row][column]
    if kind == "year" and is_group_of_years(cell):
        problem = f"{quoted(cell)} is a group of years, and grouped years cannot be used. Give single years"
    elif kind == "age" and isinstance(cell, float) and OLDEST_AGE < cell < FIRST_YEAR:
        problem = f"{quoted(cell)} is no age that xlmort can use. Remove the ages above {OLDEST_AGE}"
        return Note("error", TOO_OLD, f"{source.at(row, column)}: {problem}.")
    elif cell is None:
        problem = f"the {kind} label is missing beside some numbers. Fill it in, or write Total"
    elif reason := broken(cell):
        problem = f"the {kind} label is {reason}"
    else:
        problem = f"{quoted(cell)} is not a whole {kind}, yet has numbers beside it. Correct it, or write Total"
    if inside:
        return Note("error", STRAY, f"{source.at(row, column)}: {problem}.")
    return Note("warning", STRAY, f"{source.at(row, column)}: {problem}. Those numbers were not read.")

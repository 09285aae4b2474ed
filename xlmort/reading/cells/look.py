"""What the formatting of a list says that its values do not: a merged cell holds for all its rows, and a row may be
hidden.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from xlmort.reading.cells import Range

LISTS = ("annuitants", "lives", "bases", "tranches")  # the inputs whose look is read


class Look(NamedTuple):
    """The merged cells and the hidden rows of a tab. Rows and columns count from 0."""

    merged: Sequence[tuple[int, int, int]] = ()  # the first row, the first column and the height of each merged cell
    hidden_rows: Sequence[int] = ()


def with_look(source: Range, look: Look) -> Range:
    """Return a list with each merged cell's value on all its rows, and with its hidden rows marked.

    A merged cell in the titles or the headings stays as it is.
    """
    rows = list(source.rows)
    header = next((number for number, row in enumerate(rows) if sum(cell is not None for cell in row) > 1), len(rows))
    for top, column, height in look.merged:
        if header < top < len(rows) and column < source.width:
            for number in range(top + 1, min(top + height, len(rows))):
                if any(cell is not None for cell in source.rows[number]):
                    rows[number] = [*rows[number][:column], rows[top][column], *rows[number][column + 1 :]]
    return replace(source, rows=rows, hidden_rows=tuple(row for row in look.hidden_rows if row < len(rows)))

"""What the lines above a table say about it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from xlmort.reading.cells import Range
from xlmort.reading.cells.vocabulary import mentions
from xlmort.reading.layouts.headings import per_so_many
from xlmort.tables.limits import Sex

_DAYS = {"31 december": r"\b31\. ?12\.", "1 january": r"\b0?1\. ?0?1\.(?!\d{1,3}\b)"}


@dataclass(frozen=True)
class Titles:
    """The lines of text above a table."""

    lines: tuple[str, ...] = ()

    @property
    def informative_lines(self) -> list[str]:
        """The titles without the Human Mortality Database's dates and versions, or the name of an xlmort model."""
        return [re.sub(r"Last modified.*|^[^:]+ model: (?=(\w+, )?ages \d+-\d+)", "", line) for line in self.lines]

    @property
    def meanings(self) -> frozenset[str]:
        """The meanings in the vocabulary that the titles mention."""
        lines = self.informative_lines
        days = (day for day, pattern in _DAYS.items() if any(re.search(pattern, line) for line in lines))
        return frozenset(days).union(*map(mentions, lines))

    @property
    def sex(self) -> Sex | None:
        """The sex of the last line that names any, if it names one alone."""
        for line in reversed(self.lines):
            if named := mentions(line) & {"female", "male"}:
                return None if len(named) > 1 else "female" if "female" in named else "male"
        return None

    @property
    def per(self) -> int | None:
        """The number of lives in the last line that says `per 1,000` or the like."""
        return next(filter(None, map(per_so_many, reversed(self.lines))), None)


def titles_in(source: Range, rows: Sequence[int]) -> Titles:
    """Return the text in those rows, with each row's cells joined into one line."""
    lines = (" ".join(cell for cell in source.rows[row] if isinstance(cell, str)) for row in rows)
    return Titles(tuple(filter(None, lines)))

"""The groups by which a study is split: a column's labels, or bands of its numbers."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from xlmort.arrays import Floats
from xlmort.messages import InputError
from xlmort.reading.cells.numerals import parse_lone_number
from xlmort.reading.lives.columns import Labels, distinct, labels_in
from xlmort.reading.lives.records import Records

_MOST_GROUPS = 50
_LIMIT = r"(-?\d+(?:\.\d+)?)"
# The name of a band: "under 5000", "5000 to under 15000" or "15000 and over".
_BAND = re.compile(rf"(?:{_LIMIT} to )?under {_LIMIT}|{_LIMIT} and over")


class NoSuchColumn(InputError):
    """The list lacks the column by which it was to be grouped."""


@dataclass(frozen=True)
class Grouping:
    """The option `group_by`: a column, and for bands of its numbers, their limits."""

    column: str
    limits: tuple[float, ...] = ()  # at which each band but the first starts

    def __str__(self) -> str:
        return self.column + (f": {', '.join(f'{limit:.12g}' for limit in self.limits)}" if self.limits else "")


def groups_in(records: Records, grouping: Grouping) -> Labels:
    """Return each row's group.

    Amounts without limits are cut near their quartiles. A row with no label or number has the empty name.
    """
    try:
        column = records.column_headed(grouping.column)
    except InputError as error:
        raise NoSuchColumn(f"group_by: {error}") from None
    if "amount" in records.column_by_role and column is records["amount"]:
        reasons, notes = dict(records.reasons), list(records.notes)
        amounts = records.amounts()
        # Undo any refusals and notes from reading the amounts, as a study by lives needs no amount.
        records.reasons, records.notes = reasons, notes
        positive = amounts[amounts > 0]
        quartiles = np.quantile(positive, [0.25, 0.5, 0.75]).tolist() if len(positive) else [0.0]
        return bands_of(
            amounts, grouping.limits or tuple(dict.fromkeys(float(f"{quartile:.2g}") for quartile in quartiles))
        )
    if grouping.limits:
        cells, codes = distinct(column)
        return bands_of(np.array([parse_lone_number(cell) for cell in cells], dtype=float)[codes], grouping.limits)
    labels = labels_in(column)
    if len(labels.names) > _MOST_GROUPS:
        raise InputError(
            f"group_by: the column {grouping.column} has {len(labels.names):,} different values, and a study has at "
            f"most {_MOST_GROUPS} groups. For bands of numbers, give their limits, as in {grouping.column}: 10, 20."
        )
    # Put the names in alphabetical order, and renumber each row's position among them to match.
    order = np.argsort([name.casefold() for name in labels.names])
    return Labels([labels.names[n] for n in order], np.argsort(order)[labels.places])


def limits_of_bands(names: Iterable[str]) -> tuple[float, ...]:
    """Return the limits in those names that are of bands, as `bands_of` writes them."""
    bands = filter(None, (_BAND.fullmatch(name.casefold()) for name in names))
    return tuple(sorted({float(limit) for band in bands for limit in band.groups() if limit}))


def bands_of(numbers: Floats, limits: tuple[float, ...]) -> Labels:
    """Return the band that each number is in. NaN has the empty name."""
    texts = [f"{limit:.12g}" for limit in limits]
    names = [
        f"under {texts[0]}",
        *(f"{low} to under {high}" for low, high in pairwise(texts)),
        f"{texts[-1]} and over",
        "",
    ]
    return Labels(names, np.where(np.isnan(numbers), len(names) - 1, np.searchsorted(limits, numbers, side="right")))

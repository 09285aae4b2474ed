"""Select and ultimate rates by attained age, however the table lists them."""

import re

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.data.cells.labels import OLDEST_AGE, ULTIMATE
from xlmort.data.cells.vocabulary import mentions
from xlmort.data.reading.frame import Column
from xlmort.data.reading.table import Table
from xlmort.messages import InputError

_ADULT = 40
_ABOVE = (1.015, 1.2)  # ratios of the two that are too high: at half of those ages, and at a tenth
_REMEDY = "Head its ages 'Age at selection' or 'Attained age', or use since_selection=ultimate."


def by_attained_age(table: Table, q: Floats) -> tuple[Ints, Floats, Floats, str | None]:
    """The ages, the select rates by (age, whole years since selection), the ultimate ones, and any doubt of the
    first."""
    durations = np.flatnonzero(np.isfinite(q).any(axis=0) & (table.years != ULTIMATE))
    if table.years[-1] != ULTIMATE or not len(durations) or table.years[durations[0]] > 1:
        raise InputError(
            f"{table.source.title}: is by duration, but needs the select rates from the first year, and a column or "
            "rows labelled Ultimate."
        )
    select, ultimate, count = q[:, durations[0] : durations[-1] + 1], q[:, -1], int(np.ptp(durations)) + 1
    first, last = table.layout.columns[0], table.layout.columns[-1]
    shares_ages = first.roles["age"] == last.roles["age"]
    is_by_selection = _said(table, first)
    if is_by_selection is None:
        is_by_selection = _shown(table, select, ultimate, shares_ages)
    if is_by_selection is None and shares_ages:
        raise InputError(
            f"{table.source.title}: cannot tell whether its ages are those at selection. "
            f"{_REMEDY.partition(', or use')[0]}."
        )
    ages = np.arange(table.ages[0], min(table.ages[-1] + count, OLDEST_AGE) + 1)
    shifts = np.append(np.arange(count), count * shares_ages) * bool(is_by_selection)
    columns = [
        np.pad(column, (shift, count), constant_values=np.nan)[: len(ages)]
        for column, shift in zip((*select.T, ultimate), shifts, strict=True)
    ]
    rates = np.column_stack(columns)
    end = np.flatnonzero(np.isfinite(rates[:, -1]))[-1] + 1
    doubt = None
    if is_by_selection is None and count > 1:
        doubt = (
            f"{table.source.title}: cannot tell whether its select rates are by attained age or by age at selection. "
            f"{_REMEDY}"
        )
    return ages[:end], rates[:end, :-1], rates[:end, -1:], doubt


def _said(table: Table, column: Column) -> bool | None:
    """Whether the headings say that the ages are those at selection."""
    frame = table.layout.frame
    own = " ".join(str(row[column.roles["age"]] or "") for row in frame.source.rows[frame.top : frame.body.start])
    others = "".join(each.heading.text for each in table.layout.columns).replace(" ", "").casefold()
    if "age at selection" in mentions(own) or "[x]" in own or "[x]+" in others or re.search(r"x\+\d", others):
        return True
    return False if "attained age" in mentions(own) or "[x-" in others else None


def _shown(table: Table, select: Floats, ultimate: Floats, shares_ages: bool) -> bool | None:
    """The same, from the layout and the numbers, where they leave one reading."""
    ends = [np.flatnonzero(np.isfinite(each))[[0, -1]] for each in (select[:, 0], select[:, -1])]
    if select.shape[1] > 1 and ((ends[1] - ends[0]) == select.shape[1] - 1).any() and (ends[1] >= ends[0]).all():
        return False  # each later duration starts or ends an age later
    both = (table.ages >= _ADULT) & (select[:, -1] > 0) & (ultimate > 0)
    is_above = bool(both.any() and (np.quantile(select[both, -1] / ultimate[both], (0.5, 0.9)) > _ABOVE).any())
    if not shares_ages:
        return True if is_above else None  # by attained age, selection would raise mortality
    # The CMI counts durations from 0, up to such as `Durations 2+`, and lists them by attained age.
    is_british = table.years[0] == 0 and "+" in table.layout.columns[-1].heading.text
    return False if is_british and not is_above else None

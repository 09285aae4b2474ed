"""Select and ultimate rates by attained age, however the table lists them.

In a table by duration, `table.years` holds the durations, and ULTIMATE is the number that stands for the ultimate
column. A column of numbers knows its own column of ages as `roles["age"]`. The select and the ultimate rates may share
one column of ages, or each have their own.
"""

import re
from dataclasses import replace

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.messages import InputError, labelled
from xlmort.reading.cells.labels import ULTIMATE, open_duration
from xlmort.reading.cells.statements import letter_of, offer, table_prefix
from xlmort.reading.cells.vocabulary import mentions
from xlmort.reading.layouts.frame import NumberColumn
from xlmort.reading.layouts.meaning import label_headings
from xlmort.reading.layouts.table import Table
from xlmort.tables.limits import OLDEST_AGE
from xlmort.tables.rates import END_OF_LIFE

_ADULT = 40
_TOO_HIGH = (1.015, 1.2)  # ratios of select to ultimate rates: at half of the adult ages, and at a tenth


def by_attained_age(table: Table, values: Floats) -> tuple[Ints, Floats, Floats, str | None]:
    """Return the attained ages, the select q by (age, whole years since selection), the ultimate q, and any warning.

    `values` are q, or survivors, by (age, duration). The last duration stands for the ultimate rates. The warning is
    for a table that does not show whether its ages are those at selection.
    """
    select, ultimate = _select_and_ultimate(table, values)
    select_years = select.shape[1]
    first, last = table.reading.columns[0], table.reading.columns[-1]
    shares_ages = first.roles["age"] == last.roles["age"]
    is_by_selection = _by_selection_in_headings(table, first)
    are_survivors = table.reading.measure == "l"
    if is_by_selection is None and not are_survivors:
        is_by_selection = _by_selection_in_numbers(table, select, ultimate, shares_ages)
    age_column = table_prefix(table.source) + letter_of(
        first.roles["age"], table.source.rows[: table.reading.frame.body.start]
    )
    remedy = offer(f"headings={age_column}:{kind}" for kind in ("age at selection", "attained age"))
    if is_by_selection is None and (shares_ages or are_survivors):
        raise InputError(f"{table.source.title}: cannot tell whether its ages are those at selection. {remedy}")
    ages = np.arange(table.ages[0], min(table.ages[-1] + select_years, OLDEST_AGE) + 1)
    # If the ages are those at selection, each duration's column moves down by its years since selection. The ultimate
    # column moves by the whole select period, unless it has its own column of ages.
    shifts = np.append(np.arange(select_years), select_years * shares_ages) * bool(is_by_selection)
    columns = [
        np.pad(column, (shift, select_years), constant_values=np.nan)[: len(ages)]
        for column, shift in zip((*select.T, ultimate), shifts, strict=True)
    ]
    rates = np.column_stack(columns)
    if are_survivors:
        rates = _q_from_survivors(rates, ages, table.source.title)
    if not np.isfinite(rates[:, -1]).any():
        raise InputError(f"{table.source.title}: its ultimate rates are too few, or are for ages above {OLDEST_AGE}.")
    # `rates` is by (attained age, duration), with the ultimate rates last. The table ends where those rates end.
    end = np.flatnonzero(np.isfinite(rates[:, -1]))[-1] + 1
    doubt = None
    if is_by_selection is None and select_years > 1:
        doubt = (
            f"{table.source.title}: cannot tell whether its select rates are by attained age or by age at selection. "
            f"{remedy} Or use since_selection=ultimate."
        )
    return ages[:end], rates[:end, :-1], rates[:end, -1:], doubt


def _q_from_survivors(survivors: Floats, ages: Ints, title: str) -> Floats:
    """Return q from survivors by (attained age, duration), of which the last duration is the ultimate one."""
    ultimate = survivors.shape[1] - 1
    next_durations = [*range(1, ultimate + 1), ultimate]  # a year on, a life is an age older and a duration further
    later = np.pad(survivors[1:, next_durations], ((0, 1), (0, 0)), constant_values=np.nan)
    # Nobody survives the last age if it is the end of life. Otherwise its q is unknown.
    later[-1, -1] = 0 if ages[-1] >= END_OF_LIFE else np.nan
    q = np.where(survivors == 0, 1, 1 - later / np.where(survivors > 0, survivors, np.nan))
    if (q < 0).any():
        raise InputError(f"{title}: survivors rise after age {ages[np.argwhere(q < 0)[0, 0]]}.")
    return q


def last_duration(table: Table, values: Floats) -> int:
    """Return the last duration that has any number, or ULTIMATE. An export may pad its rows with blank durations."""
    filled = table.years[np.isfinite(values).any(axis=0)]
    if not len(filled):
        raise InputError(f"{table.source.title}: has no rates beside its labels.")
    return int(filled[-1])


def _select_and_ultimate(table: Table, values: Floats) -> tuple[Floats, Floats]:
    """Return the values of the select period by (age, duration), and those that follow it by age."""
    title, last = table.source.title, last_duration(table, values)
    # The table has a label for ultimate rates, but no number under it.
    if table.years[-1] == ULTIMATE != last:
        raise InputError(f"{title}: its ultimate rates are blank. Fill them in, or remove their label.")
    durations = table.years[np.isfinite(values).any(axis=0) & (table.years < last)]
    if not len(durations) or durations[0] > 1:
        raise InputError(
            f"{title}: is by duration, but needs the select rates from the first year, and a column or rows labelled "
            "Ultimate."
        )
    ultimate_from = _ultimate_from(table) if last == ULTIMATE else last
    if ultimate_from is not None and ultimate_from > durations[-1] + 1:
        missing = labelled("duration", range(durations[-1] + 1, ultimate_from))
        raise InputError(f"{title}: has no rates for {missing}. Give each duration of the select period.")
    is_select = (table.years >= durations[0]) & (table.years <= durations[-1])
    return values[:, is_select], values[:, last - table.years[0]]


def _ultimate_from(table: Table) -> int | None:
    """Return the duration from which the last column holds, if its heading is such as `Durations 2+`."""
    durations = map(open_duration, table.reading.columns[-1].heading.texts)
    return next((duration for duration in durations if duration is not None), None)


def _by_selection_in_headings(table: Table, column: NumberColumn) -> bool | None:
    """Return whether the headings say that the ages are those at selection, or None if they do not say."""
    frame = table.reading.frame
    if stated := mentions(frame.stated.get(column.roles["age"])) & {"age at selection", "attained age"}:
        return "age at selection" in stated
    # Headings such as [x], q[x]+1 or qx+2 count from the age at selection. One such as q[x-1]+1 is by attained age.
    over_ages = " ".join(label_headings(replace(table.reading, columns=(column,)), "age"))
    over_rates = "".join(rate_column.heading.text for rate_column in table.reading.columns).replace(" ", "").casefold()
    if (
        "age at selection" in mentions(over_ages)
        or "[x]" in over_ages
        or "[x]+" in over_rates
        or re.search(r"x\+\d", over_rates)
    ):
        return True
    return False if "attained age" in mentions(over_ages) or "[x-" in over_rates else None


def _by_selection_in_numbers(table: Table, select: Floats, ultimate: Floats, shares_ages: bool) -> bool | None:
    """Return whether the layout and the numbers show that the ages are those at selection; or None if in doubt."""
    # The first and the last row that have a rate: for the first duration, and then for the last select duration.
    ends = [np.flatnonzero(np.isfinite(rates))[[0, -1]] for rates in (select[:, 0], select[:, -1])]
    if select.shape[1] > 1 and ((ends[1] - ends[0]) == select.shape[1] - 1).any() and (ends[1] >= ends[0]).all():
        return False  # each later duration starts or ends an age later
    is_compared = (table.ages >= _ADULT) & (select[:, -1] > 0) & (ultimate > 0)
    is_above = bool(
        is_compared.any()
        and (np.quantile(select[is_compared, -1] / ultimate[is_compared], (0.5, 0.9)) > _TOO_HIGH).any()
    )
    if not shares_ages:
        return True if is_above else None  # by attained age, selection would raise mortality
    # The CMI counts durations from 0, up to such as `Durations 2+`, and lists them by attained age.
    is_open = "+" in table.reading.columns[-1].heading.text or _ultimate_from(table) is not None
    is_british = table.years[0] == 0 and is_open
    return False if is_british and not is_above else None

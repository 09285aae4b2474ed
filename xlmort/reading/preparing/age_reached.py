"""From the age reached in the year, which is the age on 31 December, to the age last birthday.

Those who reach x in a year are on average x - 1/2 as it begins. A year of age from x to x + 1 thus lies half in the
row x and half in the row x + 1. Those who reach 0 are born in the year, and lie wholly in the first year of age.
"""

from dataclasses import replace

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.messages import InputError
from xlmort.reading.layouts.table import Table
from xlmort.tables.rates import END_OF_LIFE, m_from_q, q_from_m


def _at_next_age(values: Floats) -> Floats:
    return np.pad(values[1:], ((0, 1), (0, 0)), constant_values=np.nan)


def rates_by_last_birthday(ages: Ints, q: Floats) -> Floats:
    """Return q by age last birthday from q by age reached, through the geometric mean of the two central rates.

    The last age has no rate, unless the table ends there.
    """
    m = m_from_q(q)
    m_last_birthday = np.where((ages == 0)[:, None], m + _at_next_age(m) / 2, np.sqrt(m * _at_next_age(m)))
    is_end = (q == 1) | (_at_next_age(q) == 1) | (np.isnan(_at_next_age(q)) & (ages >= END_OF_LIFE)[:, None])
    return np.where(is_end, q, q_from_m(m_last_birthday))


def counts_by_last_birthday(table: Table) -> Table:
    """Return deaths or person-years by age last birthday. The last single age is lost, and an open one with it."""
    end = len(table.ages) - 1 - (table.open_age is not None)
    if table.is_grouped or table.reading.has_triangles or end < 1:
        raise InputError(
            f"{table.source.title}: is by age reached in the year, which needs single ages and no triangles."
        )
    share_of_same_age = np.where(table.ages == 0, 1, 0.5)[:, None]
    return replace(
        table,
        ages=table.ages[:end],
        groups=table.groups[:end],
        open_age=None,
        values={
            sex: (share_of_same_age * counts + _at_next_age(counts) / 2)[:end] for sex, counts in table.values.items()
        },
        present={sex: (has_labels[:-1] & has_labels[1:])[:end] for sex, has_labels in table.present.items()},
        closing={},
        faults=(*table.faults, *(replace(fault, age=fault.age - 1) for fault in table.faults)),
    )


def a_year_younger(table: Table) -> Table:
    """Return head counts of 1 January by age last birthday. On that day, nobody has yet reached the age of the year."""
    kept = table.ages > 0
    return replace(
        table,
        ages=table.ages[kept] - 1,
        groups=np.maximum(table.groups[kept] - 1, 0),
        open_age=table.open_age and table.open_age - 1,
        values={sex: counts[kept] for sex, counts in table.values.items()},
        present={sex: has_labels[kept] for sex, has_labels in table.present.items()},
        closing={sex: counts[kept] for sex, counts in table.closing.items()},
        faults=tuple(replace(fault, age=fault.age - 1) for fault in table.faults),
    )

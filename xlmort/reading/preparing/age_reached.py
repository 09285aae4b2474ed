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


def _next(values: Floats) -> Floats:
    return np.pad(values[1:], ((0, 1), (0, 0)), constant_values=np.nan)


def rates_by_last_birthday(ages: Ints, q: Floats) -> Floats:
    """The geometric mean of the two central rates. The last age has none, unless the table ends there."""
    m = m_from_q(q)
    found = np.where((ages == 0)[:, None], m + _next(m) / 2, np.sqrt(m * _next(m)))
    is_end = (q == 1) | (_next(q) == 1) | (np.isnan(_next(q)) & (ages >= END_OF_LIFE)[:, None])
    return np.where(is_end, q, q_from_m(found))


def counts_by_last_birthday(table: Table) -> Table:
    """Deaths or person-years by age last birthday. The last single age is lost, and an open one with it."""
    end = len(table.ages) - 1 - (table.open_age is not None)
    if table.is_grouped or table.reading.has_triangles or end < 1:
        raise InputError(
            f"{table.source.title}: is by age reached in the year, which needs single ages and no triangles."
        )
    own = np.where(table.ages == 0, 1, 0.5)[:, None]
    return replace(
        table,
        ages=table.ages[:end],
        groups=table.groups[:end],
        open_age=None,
        values={sex: (own * each + _next(each) / 2)[:end] for sex, each in table.values.items()},
        present={sex: (each[:-1] & each[1:])[:end] for sex, each in table.present.items()},
        closing={},
        faults=(*table.faults, *(replace(each, age=each.age - 1) for each in table.faults)),
    )


def a_year_younger(table: Table) -> Table:
    """Head counts of 1 January by age last birthday, as nobody has yet reached the age of the year."""
    kept = table.ages > 0
    return replace(
        table,
        ages=table.ages[kept] - 1,
        groups=np.maximum(table.groups[kept] - 1, 0),
        open_age=table.open_age and table.open_age - 1,
        values={sex: each[kept] for sex, each in table.values.items()},
        present={sex: each[kept] for sex, each in table.present.items()},
        closing={sex: each[kept] for sex, each in table.closing.items()},
        faults=tuple(replace(each, age=each.age - 1) for each in table.faults),
    )

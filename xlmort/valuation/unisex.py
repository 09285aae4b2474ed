"""One table for both sexes: that of a closed group, in which the men die sooner."""

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.messages import InputError, Note, spans
from xlmort.tables.rates import RateTable


def unisex(female: RateTable, male: RateTable, male_share: float, age: int) -> RateTable:
    """The table in which each cohort has that share of men at that age.

    Beyond the tables' years, the nearest year's rates hold.
    """
    if female.select is not None or male.select is not None:
        raise InputError("A unisex table is made from ultimate rates. Give since_selection=ultimate.")
    ends = [int(each.ages[-1]) for each in (female, male)]
    open_ends = [int(each.ages[-1]) for each in (female, male) if (each.q[-1] != 1).any()]
    ages = np.arange(max(female.ages[0], male.ages[0]), min(open_ends, default=max(ends)) + 1)
    if age not in ages:
        raise InputError(f"valuation_age={age} is not among the ages that both tables have: {spans(ages) or 'none'}.")
    own = [each.years for each in (female, male) if each.years is not None]
    years = np.intersect1d(own[0], own[-1]) if own else None
    if years is not None and not len(years):
        raise InputError(f"The two tables have no year in common. They have {spans(own[0])} and {spans(own[1])}.")
    women, men = (_within(each.whole(), ages, years) for each in (female, male))
    # By (age, cohort): the log of the men's chance of living through the year of age, over the women's.
    lags = np.arange(len(ages))[:, None]
    columns = (np.arange(1 - len(ages), women.shape[1]) + lags).clip(0, women.shape[1] - 1)
    steps = np.log(np.maximum(1 - men, 1e-300) / np.maximum(1 - women, 1e-300))[lags, columns]
    at = age - int(ages[0])
    odds = np.vstack([-np.cumsum(steps[:at][::-1], axis=0)[::-1], 0 * columns[:1], np.cumsum(steps[at:-1], axis=0)])
    odds = np.exp(odds[lags, np.arange(women.shape[1]) + len(ages) - 1 - lags].clip(-700, 700))
    shares = male_share * odds / (male_share * odds + (1 - male_share))
    text = (
        f"Men are {100 * male_share:.4g}% of each cohort at age {age}. Their share then follows the two sexes' "
        "survival."
    )
    notes = (Note("note", "unisex", text), *dict.fromkeys((*female.notes, *male.notes)))
    return RateTable(
        ages,
        years,
        women + shares * (men - women),
        notes,
        follows_to_year=female.follows_to_year and male.follows_to_year,
    )


def _within(table: RateTable, ages: Ints, years: Ints | None) -> Floats:
    columns = np.zeros(1 if years is None else len(years), dtype=np.int64)
    columns = columns if years is None or table.years is None else years - table.years[0]
    return np.asarray(table.q[np.ix_(np.minimum(ages, table.ages[-1]) - table.ages[0], columns)])

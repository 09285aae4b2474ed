"""One table for both sexes: that of a closed group, in which the men die sooner.

    q = q(women) + share of men * (q(men) - q(women))

Along each cohort, the odds of being a man change each year by the men's chance of survival over the women's.
"""

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.messages import InputError, Note, spans
from xlmort.tables.rates import RateTable


def unisex(female: RateTable, male: RateTable, male_share: float, age: int) -> RateTable:
    """Return the table in which each cohort has that share of men at that age.

    Beyond the tables' years, the nearest year's rates hold.
    """
    if female.select is not None or male.select is not None:
        raise InputError("A unisex table is made from ultimate rates. Give since_selection=ultimate.")
    ends = [int(table.ages[-1]) for table in (female, male)]
    open_ends = [int(table.ages[-1]) for table in (female, male) if (table.q[-1] != 1).any()]
    ages = np.arange(max(female.ages[0], male.ages[0]), min(open_ends, default=max(ends)) + 1)
    if age not in ages:
        raise InputError(f"valuation_age={age} is not among the ages that both tables have: {spans(ages) or 'none'}.")
    years_of_tables = [table.years for table in (female, male) if table.years is not None]
    years = np.intersect1d(years_of_tables[0], years_of_tables[-1]) if years_of_tables else None
    if years is not None and not len(years):
        female_years, male_years = map(spans, years_of_tables)
        raise InputError(f"The two tables have no year in common. They have {female_years} and {male_years}.")
    women, men = (_within(table.whole(), ages, years) for table in (female, male))
    shares = _male_shares(women, men, male_share, age - int(ages[0]))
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


def _male_shares(women: Floats, men: Floats, male_share: float, given_row: int) -> Floats:
    """Return the share of men by (age, year), from each sex's q by (age, year) and their share at one age's row."""
    age_count, year_count = women.shape
    rows = np.arange(age_count)[:, None]
    # The log of the men's chance of living through the year of age, over the women's.
    log_ratios = np.log(np.maximum(1 - men, 1e-300) / np.maximum(1 - women, 1e-300))
    year_of_cohort = (np.arange(1 - age_count, year_count) + rows).clip(0, year_count - 1)
    steps = log_ratios[rows, year_of_cohort]  # by (age, cohort)

    at_younger_ages = -np.cumsum(steps[:given_row][::-1], axis=0)[::-1]
    at_older_ages = np.cumsum(steps[given_row:-1], axis=0)
    log_changes = np.vstack([at_younger_ages, np.zeros(steps.shape[1]), at_older_ages])

    cohort_of_cell = np.arange(year_count) + age_count - 1 - rows
    change_in_odds = np.exp(log_changes[rows, cohort_of_cell].clip(-700, 700))
    return np.asarray(male_share * change_in_odds / (male_share * change_in_odds + (1 - male_share)))


def _within(table: RateTable, ages: Ints, years: Ints | None) -> Floats:
    """Return the table's q at those ages and years. Its last age stands for any older ones."""
    columns = np.zeros(1 if years is None else len(years), dtype=np.int64)
    columns = columns if years is None or table.years is None else years - table.years[0]
    return np.asarray(table.q[np.ix_(np.minimum(ages, table.ages[-1]) - table.ages[0], columns)])

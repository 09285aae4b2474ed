"""The checks of a list's amounts, and of rows that perhaps should not be valued.

Each check yields `Suspects`: its name, its message, and a mask of the pensions that it doubts, which may be none. A
pension is a row of the list, or one tranche of a row. `life_numbers` is the same for all the pensions of one life,
`by_row` sums over each row's pensions, and indexing by `listed` goes back from rows to pensions.
"""

from collections.abc import Iterator

import numpy as np

from xlmort.arrays import Floats, Mask
from xlmort.jobs.portfolio.checks.finding import Suspects
from xlmort.jobs.portfolio.policies import Policies
from xlmort.reading.lives.annuitants import Annuitants
from xlmort.valuation.columns import distinct_rows

# What systems put where an amount is not known: 99999, 99999.99, 999999 and so on, and a few others.
_PLACEHOLDERS = [10.0**digits - less for digits in range(5, 13) for less in (1, 0.01)]
_PLACEHOLDERS += [9999.99, 88_888, 888_888, 8_888_888, 1_111_111, 1_234_567, 12_345_678]
_FEWEST_LIVES = 5  # among which one amount can be called out of line
_LARGE_SHARE, _TIMES_THE_USUAL = 0.05, 8  # of the book; and of the amount that 1 life in 20 exceeds
_TIMES_THE_MEDIAN = 30


def check(policies: Policies) -> Iterator[Suspects]:
    """Yield the rows whose amounts look like placeholders, totals, other units or repeats, and any hidden rows."""
    people = policies.lives
    amounts, lives = np.nan_to_num(people.amounts), people.life_numbers
    life_totals = np.bincount(lives, amounts).astype(float)[lives]  # for each pension, the sum of all its member's
    is_placeholder = np.zeros(len(amounts), dtype=bool)
    large = np.flatnonzero(people.amounts_as_written >= min(_PLACEHOLDERS) - 1)
    is_placeholder[large] = np.isin(people.amounts_as_written[large].round(2), np.round(_PLACEHOLDERS, 2))
    yield Suspects("placeholder", "The amount is one such as 99,999, which often stands for unknown.", is_placeholder)
    yield Suspects("placeholder", "The amount is 0: is it not yet known?", life_totals == 0)
    median = float(np.median(life_totals[people.is_first_of_life])) if len(amounts) else 0.0
    is_token = (life_totals > 0) & (life_totals <= 1) & (median > 100)
    yield Suspects("placeholder", "The amount is 1 or less: is it not yet known?", is_token)

    has_no_id = np.zeros(len(amounts), dtype=bool) if people.ids is None else people.ids.blanks()
    is_sum = _is_sum_of_those_above(people.by_row(amounts), has_no_id[people.first_of_each_row])[people.listed]
    yield Suspects(
        "subtotal", "The row looks like a total, but is valued as a person.", people.is_labelled_as_total | is_sum
    )
    yield _large_amounts(people, amounts, life_totals, median, is_genuine=~is_placeholder & ~is_sum)
    text = "The row repeats another's id, amount and terms, and both are valued: was it pasted twice?"
    yield Suspects("repeated row", text, is_repeated := _is_repeated(policies))
    text = "A run of rows repeats earlier rows' dates of birth and amounts, and both are valued: was it pasted twice?"
    yield Suspects("repeated row", text, _is_in_repeated_run(people) & ~is_repeated)
    yield Suspects(
        "tranches", "The tranches, which are valued, do not add up to the row's total.", people.misses_its_total
    )
    yield Suspects("hidden row", "The row is hidden or filtered out, but is valued.", people.is_hidden)


def _large_amounts(
    people: Annuitants, amounts: Floats, life_totals: Floats, median: float, is_genuine: Mask
) -> Suspects:
    """Return the lives whose amounts are far above the median. `is_genuine` is false for placeholders and totals."""
    is_far_above = (life_totals > _TIMES_THE_MEDIAN * median) & is_genuine
    has_most_of_book = amounts[is_far_above].sum() > amounts[is_genuine].sum() / 2
    if people.count_lives(is_far_above) > 1 and has_most_of_book and median:
        text = "A few lives have most of the book, with amounts far above the others': are they in another unit?"
        return Suspects("large amount", text, is_far_above)
    text = "One life's amount is a large part of the book, far above the others': is it in another unit, or a total?"
    is_out_of_line = _is_out_of_line(life_totals, life_totals[people.is_first_of_life])
    return Suspects("large amount", text, is_far_above & is_out_of_line)


def _is_out_of_line(amounts: Floats, amount_of_each_life: Floats) -> Mask:
    """Return whether each amount is both a large share of the book and many times what 1 life in 20 has."""
    is_large_share = amounts > _LARGE_SHARE * amount_of_each_life.sum()
    if len(amount_of_each_life) < _FEWEST_LIVES or not is_large_share.any():
        return np.zeros(len(amounts), dtype=bool)
    usual = np.quantile(amount_of_each_life, 0.95, method="lower")
    return np.asarray(is_large_share & (amounts > _TIMES_THE_USUAL * usual))


def _is_sum_of_those_above(amounts: Floats, has_no_id: Mask) -> Mask:
    """Return whether each row has no id, and the sum of the two or more rows with ids that come just before it."""
    is_sum, rows = np.zeros(len(amounts), dtype=bool), np.flatnonzero(has_no_id)
    if len(rows):
        # For each row with no id, the rows that it may total start just after the previous row with no id.
        sums, starts = np.r_[0, amounts.cumsum()], np.r_[0, rows[:-1] + 1]
        is_sum[rows] = (rows - starts >= 2) & np.isclose(amounts[rows], sums[rows] - sums[starts], rtol=1e-4)
    return is_sum


def _is_repeated(policies: Policies) -> Mask:
    """Return whether each pension has the id, the amount and the terms of an earlier one."""
    people = policies.lives
    is_repeated = np.zeros(len(people.amounts), dtype=bool)
    # A repeat is possible only if some life has more than one row.
    if people.count_lives() < len(people.first_of_each_row):
        tranches = [people.tranches.places] if people.tranches else []
        facts = [people.life_numbers, people.sexes, people.amounts, *tranches, *policies.contracts.columns()]
        _, kinds = distinct_rows([np.nan_to_num(column) if column.dtype == float else column for column in facts])
        is_repeated[:] = people.amounts > 0
        is_repeated[np.unique(kinds, return_index=True)[1]] = False  # the first of each kind is not a repeat
    return is_repeated


def _is_in_repeated_run(people: Annuitants) -> Mask:
    """Return whether each row is in a run of three rows whose ages and amounts repeat an earlier run's."""
    ages, amounts = people.ages[people.first_of_each_row], people.by_row(people.amounts)
    is_in_run = np.zeros(len(ages), dtype=bool)
    if not people.has_birth_dates or len(ages) < 6:
        return is_in_run[people.listed]
    row_hashes = ages * 1e4 + amounts / np.pi  # rows that differ are very unlikely to share a hash
    run_hashes = row_hashes[:-2] + np.sqrt(2) * row_hashes[1:-1] + np.sqrt(3) * row_hashes[2:]
    if (np.diff(np.sort(run_hashes)) == 0).any():
        # A run counts only if neighbouring ages in it differ, and if it is not the first run with its hash.
        is_later = (ages[:-2] != ages[1:-1]) & (ages[1:-1] != ages[2:]) & np.isfinite(run_hashes)
        is_later[np.unique(run_hashes, return_index=True)[1]] = False
        is_in_run = np.convolve(is_later, np.ones(3)) > 0  # marks all three rows of each run
    return is_in_run[people.listed]

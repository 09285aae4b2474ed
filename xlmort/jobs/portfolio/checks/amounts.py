"""The checks of a list's amounts, and of rows that perhaps should not be valued."""

from collections.abc import Iterator

import numpy as np

from xlmort.arrays import Floats, Mask
from xlmort.jobs.portfolio.checks.finding import Suspects
from xlmort.jobs.portfolio.policies import Policies
from xlmort.valuation.columns import distinct_rows

# What systems put where an amount is not known: 99999, 99999.99, 999999 and so on, and a few others.
_PLACEHOLDERS = [10.0**digits - less for digits in range(5, 13) for less in (1, 0.01)]
_PLACEHOLDERS += [9999.99, 888_888, 8_888_888, 1_111_111, 1_234_567, 12_345_678]
_FEWEST_LIVES = 5  # among which one amount can be called out of line
_LARGE_SHARE, _TIMES_THE_USUAL = 0.05, 8  # of the book; and of the amount that 1 life in 20 exceeds
_TIMES_THE_MEDIAN = 30


def check(policies: Policies) -> Iterator[Suspects]:
    people = policies.lives
    amounts, lives = np.nan_to_num(people.amounts), people.life_numbers
    of_life = np.bincount(lives, amounts).astype(float)[lives]
    is_placeholder = np.zeros(len(amounts), dtype=bool)
    large = np.flatnonzero(people.amounts_as_written >= min(_PLACEHOLDERS) - 1)
    is_placeholder[large] = np.isin(people.amounts_as_written[large].round(2), np.round(_PLACEHOLDERS, 2))
    yield Suspects("placeholder", "The amount is one such as 99,999, which often stands for unknown.", is_placeholder)
    yield Suspects("placeholder", "The amount is 0: is it not yet known?", of_life == 0)

    has_no_id = np.zeros(len(amounts), dtype=bool) if people.ids is None else people.ids.blanks()
    is_sum = _is_sum_of_those_above(people.by_row(amounts), has_no_id[people.first_of_each_row])[people.listed]
    yield Suspects(
        "subtotal", "The row looks like a total, but is valued as a person.", people.is_labelled_as_total | is_sum
    )
    text = (
        "One life's amount is a large part of the book, and far above the others': is it in another unit, or a total?"
    )
    yield Suspects(
        "large amount", text, _is_out_of_line(of_life, of_life[people.is_first_of_life]) & ~is_placeholder & ~is_sum
    )
    text = "The row repeats another's id, amount and terms, and both are valued: was it pasted twice?"
    yield Suspects("repeated row", text, _is_repeated(policies))
    yield Suspects(
        "tranches", "The tranches, which are valued, do not add up to the row's total.", people.misses_its_total
    )
    yield Suspects("hidden row", "The row is hidden or filtered out, but is valued.", people.is_hidden)


def _is_out_of_line(amounts: Floats, amount_of_each_life: Floats) -> Mask:
    is_large_share = amounts > _LARGE_SHARE * amount_of_each_life.sum()
    if len(amount_of_each_life) < _FEWEST_LIVES or not is_large_share.any():
        return np.zeros(len(amounts), dtype=bool)
    median, usual = np.quantile(amount_of_each_life, [0.5, 0.95], method="lower")
    return np.asarray(is_large_share & (amounts > max(_TIMES_THE_USUAL * usual, _TIMES_THE_MEDIAN * median)))


def _is_sum_of_those_above(amounts: Floats, has_no_id: Mask) -> Mask:
    """Return whether each row has no id, and the sum of the two or more rows with ids that come just before it."""
    is_sum, rows = np.zeros(len(amounts), dtype=bool), np.flatnonzero(has_no_id)
    if len(rows):
        sums, starts = np.r_[0, amounts.cumsum()], np.r_[0, rows[:-1] + 1]
        is_sum[rows] = (rows - starts >= 2) & np.isclose(amounts[rows], sums[rows] - sums[starts], rtol=1e-4)
    return is_sum


def _is_repeated(policies: Policies) -> Mask:
    people = policies.lives
    is_repeated = np.zeros(len(people.amounts), dtype=bool)
    if people.count_lives() < len(people.first_of_each_row):
        tranches = [people.tranches.places] if people.tranches else []
        facts = [people.life_numbers, people.sexes, people.amounts, *tranches, *policies.contracts.columns()]
        _, kinds = distinct_rows([np.nan_to_num(column) if column.dtype == float else column for column in facts])
        is_repeated[:] = people.amounts > 0
        is_repeated[np.unique(kinds, return_index=True)[1]] = False
    return is_repeated

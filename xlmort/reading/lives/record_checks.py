"""Faults of a company's records that leave every row valid, and yet bias its ratio of actual to expected deaths.

Dates are ordinal days. `inside` marks the rows that have a day within the study, and `dies` those that die within it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.messages import counted
from xlmort.reading.lives.study_lives import ListedLives
from xlmort.tables.limits import OLDEST_AGE, SEXES

_QUARTERS = 8  # that are shown
_LATE = 4  # quarters, that may be short of deaths
_SEASON = 0.88  # how light a complete quarter may be, as summer's is
_UNLIKELY = 0.005  # the chance below which a warning is given
# The matches within this many dates of birth show how many exact matches chance alone would give.
_NEARBY = 20
_SLOPE = 0.09  # of log m by age, roughly
_AGEING = np.exp(_SLOPE * np.arange(OLDEST_AGE + 1))


@dataclass(frozen=True, eq=False)
class Quarter:
    """A quarter's experience by lives. Arrays are by (place in SEXES, age in the middle of the quarter)."""

    last: date
    deaths: Floats
    exposures: Floats


def last_quarters(sexes: Ints, born: Floats, start: Floats, end: Floats, dies: Mask) -> list[Quarter]:
    """Return the experience of the last quarters, the earliest first.

    They are runs of three months, counted back from the last day of exposure. `end` is the day after each life's last.
    """
    closes, quarters = date.fromordinal(int(end.max())), list[Quarter]()
    months = [divmod(12 * closes.year + closes.month - 1 - 3 * n, 12) for n in range(1, _QUARTERS + 1)]
    # The quarters' edges, the latest first. The day of the month is at most 28, which every month has.
    edges = [closes.toordinal(), *(date(year, month + 1, min(closes.day, 28)).toordinal() for year, month in months)]
    kept = end > edges[-1]
    sexes, born, start, end, dies = sexes[kept], born[kept], start[kept], end[kept], dies[kept]
    for after, first in pairwise(edges):
        # Each life's position in the flattened array by (sex, age).
        cells = sexes * len(_AGEING) + (((first + after) / 2 - born) / 365.25).astype(np.int64).clip(0, OLDEST_AGE)
        days = (np.minimum(end, after) - np.maximum(start, first)).clip(0)
        if days.any():
            dies_in_quarter = dies & (days > 0) & (end <= after)
            deaths, exposures = (
                np.bincount(cells, weights, len(SEXES) * len(_AGEING)).reshape(len(SEXES), -1).astype(float)
                for weights in (dies_in_quarter, days / 365.25)
            )
            quarters.append(Quarter(date.fromordinal(after - 1), deaths, exposures))
    return quarters[::-1]


def _poisson_cdf(count: float, mean: float) -> float:
    """Return the chance of at most `count`, in a Poisson distribution with that mean."""
    from scipy.special import pdtr  # slow to import

    return float(pdtr(count, mean))


def late_deaths(quarters: list[Quarter], born: Floats, start: Floats, end: Floats, dies: Mask) -> Iterator[str]:
    """Yield a warning if the last quarters have too few deaths, as when deaths are reported late.

    Expected deaths are the earlier ones, scaled by "risk": the exposure, weighted by a rough slope of mortality by age.
    """
    actual = np.array([quarter.deaths.sum() for quarter in quarters])
    risk = np.array([quarter.exposures.sum(axis=0) @ _AGEING for quarter in quarters])
    # The whole study's risk is the integral of that slope over each life's exposure.
    first, last = (np.exp(_SLOPE * ((day - born) / 365.25 - 0.5)) for day in (start, end))
    deaths, total_risk = int(dies.sum()), float((last - first).sum() / _SLOPE)
    # Try the longest run of last quarters first. A run needs at least as much risk before it as within it.
    for count in range(min(_LATE, len(quarters) - 1), 0, -1):
        earlier_deaths, earlier_risk = deaths - actual[-count:].sum(), total_risk - risk[-count:].sum()
        if earlier_risk < risk[-count:].sum() or not earlier_deaths:
            continue
        expected = risk[-count:] * earlier_deaths / earlier_risk
        is_light = actual[-count:] < _SEASON * expected
        if is_light.all() and _poisson_cdf(actual[-count:].sum(), _SEASON * expected.sum()) < _UNLIKELY:
            shares = ", ".join(f"{share:.0%}" for share in actual[-count:] / expected)
            yield (
                f"In the last {counted(count, 'quarter')}, deaths are {shares} of what the earlier years imply. They "
                f"may not all be reported yet. Consider ending study_period on {quarters[-count - 1].last}."
            )
            return


def cleared_amounts(lives: ListedLives, inside: Mask, dies: Mask) -> Iterator[str]:
    """Yield a warning if far more of the dead than of the living have the amount 0, as when it is cleared on death."""
    if lives.amounts is None:
        return
    is_nil, living = lives.amounts == 0, inside & ~dies
    count, usual = int((is_nil & dies).sum()), float(is_nil[living].mean()) if living.any() else 0.0
    if count > 2 * usual * dies.sum() and 1 - _poisson_cdf(count - 1, usual * dies.sum()) < _UNLIKELY:
        yield (
            f"The amount is 0 for {count:,} of the {counted(int(dies.sum()), 'death')}, and for {usual:.0%} of "
            "the other lives. If it is cleared on death, the ratio by amounts is too low. Give each life's last amount."
        )


def repeated_lives(lives: ListedLives, inside: Mask) -> Iterator[str]:
    """Yield a warning if lives seem to be listed twice, under different ids.

    Many share their dates by chance, so exact matches are set against those with nearby dates of birth.
    """
    if "born" not in lives.records.column_by_role:
        return
    rows = np.flatnonzero(inside)
    rows = rows if lives.people is None else rows[np.unique(lives.people[rows], return_index=True)[1]]
    days = lives.born[rows].astype(np.int64) - int(lives.born[rows].min())
    seen = np.bincount(days) > 0
    # Dates of birth may be rounded, as to the 1st of the month. Nearness is then counted in dates that occur, not in
    # days.
    is_rounded = len(rows) > 30 and len({date.fromordinal(int(day)).day for day in lives.born[rows[:500]]}) < 5
    born = np.cumsum(seen)[days] if is_rounded else days
    for name, other in (("death", lives.death[rows]), ("entry", lives.entry[rows])):
        has_date = np.isfinite(other)
        # One number packs the other date, the sex and the date of birth. Near keys differ only in the birth.
        keys = np.sort(
            (other[has_date].astype(np.int64) * len(SEXES) + lives.sexes[rows][has_date]) * 2**20 + born[has_date]
        )
        later = np.arange(1, len(keys) + 1)
        same_pairs, near_pairs = (
            int((np.searchsorted(keys, keys + reach, "right") - later).sum()) for reach in (0, _NEARBY)
        )
        # The near pairs are spread over _NEARBY dates on each side, which gives the pairs to expect on one date.
        chance = (near_pairs - same_pairs + 0.1) / (2 * _NEARBY)
        if same_pairs > 1.3 * chance and 1 - _poisson_cdf(same_pairs - 1, chance) < _UNLIKELY:
            yield (
                f"{counted(same_pairs, 'pair')} of rows {'have' if same_pairs > 1 else 'has'} the same sex, "
                f"date of birth and date of {name}, where chance would give about {chance:.0f}. If one life is on "
                "several rows, give them one id."
            )
            return

"""Actual against expected deaths on a rate table, with intervals, and the usual tests of the table's fit."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.messages import InputError, Note, counted, labelled, spans
from xlmort.tables.experience import Experience
from xlmort.tables.rates import RateTable, m_from_q

TAILS = np.array([0.025, 0.975])
_BAND = 5  # years of age
_FEWEST = 5  # expected deaths, in a group of ages that is tested
_OVERDISPERSED = 10


@dataclass(frozen=True, eq=False)
class Compared:
    """Arrays are by (age, year), and 0 in a cell that is not used."""

    ages: Ints
    years: Ints
    actual: Floats
    expected: Floats
    variance: Floats  # of the actual, if the table is right. By lives, it is the expected.
    notes: tuple[Note, ...]
    digest: str  # of the experience

    def counts(self) -> tuple[Floats, Floats]:
        """The actual and the expected by age, as numbers of deaths that would be equally reliable."""
        size = self.variance.sum() / self.expected.sum()
        return self.actual.sum(axis=1) / size, self.expected.sum(axis=1) / size


@dataclass(frozen=True)
class Ratio:
    group: str
    actual: float
    expected: float
    low: float
    high: float
    place: float | None  # the mean age, or the year
    cells: Mask

    @property
    def value(self) -> float:
        return self.actual / self.expected


@dataclass(frozen=True)
class Test:
    name: str
    statistic: float
    groups: int
    p: float
    meaning: str


def compare(experience: Experience, table: RateTable, excluded: Collection[int] = (), trims: bool = False) -> Compared:
    """Cells for which the table has no rate are refused, or with `trims` left out."""
    ages, years = experience.ages, experience.years
    x, t = ages - table.ages[0], 0 * years if table.years is None else years - table.years[0]
    has_age, has_year = (x >= 0) & (x < len(table.ages)), (t >= 0) & (t < table.q.shape[1])
    q = np.where(np.outer(has_age, has_year), table.q[np.ix_(x * has_age, t * has_year)], np.nan)
    used = experience.usable & ~np.isin(years, list(excluded))
    notes = []
    if (outside := used & ~(q < 1)).any():
        where = _without_rates(experience, outside, has_age, has_year)
        if not trims or not (used & ~outside).any():
            raise InputError(f"rates: has no rate for the experience at {where}. Choose ages and years within it.")
        share = experience.exposures[outside].sum() / experience.exposures[used].sum()
        notes.append(
            Note("warning", "study", f"The table has no rate at {where}: {share:.1%} of the exposure is unused.")
        )
        used &= ~outside
    if left_out := sorted(set(excluded) & set(years.tolist())):
        notes.append(Note("note", "study", f"The study leaves out {spans(left_out)}, as the settings ask."))
    m = np.where(used, m_from_q(q), 0)
    actual, exposed = (experience.unit * np.where(used, each, 0) for each in (experience.deaths, experience.exposures))
    if not (expected := m * exposed).any():
        raise InputError("No deaths are expected in the chosen ages and years. Check them, and the rates.")
    variance = expected if experience.squares is None else m * np.where(used, experience.squares, 0)
    fitted = expected * (actual.sum(axis=1) / np.maximum(expected.sum(axis=1), 1e-300))[:, None]
    if experience.squares is None and (large := fitted >= _FEWEST).sum() > 20:
        with np.errstate(invalid="ignore"):
            is_lumpy = np.mean((actual - fitted)[large] ** 2 / fitted[large]) > _OVERDISPERSED
        text = "The deaths vary far more than counts would, so the intervals are too narrow. If they are amounts, make "
        if is_lumpy:
            notes.append(Note("warning", "study", f"{text}them with MORT_EXPOSE and study_by=amounts."))
    return Compared(ages, years, actual, expected, variance, tuple(notes), experience.digest)


def _without_rates(experience: Experience, outside: Mask, has_age: Mask, has_year: Mask) -> str:
    ages = experience.ages[(outside & has_year).any(axis=1)]
    years = experience.years[outside.any(axis=0) & ~has_year]
    return " and ".join(labelled(noun, labels) for noun, labels in (("age", ages), ("year", years)) if len(labels))


def ratios(compared: Compared) -> dict[str, list[Ratio]]:
    """The ratios of actual to expected deaths by age, by year and in total.

    Groups in which no deaths are expected are left out.
    """
    ages, years = compared.ages[compared.expected.any(axis=1)], compared.years[compared.expected.any(axis=0)]
    bands = [ages[ages // _BAND == band] for band in np.unique(ages // _BAND)]
    return {
        "age": [
            _ratio(compared, labelled("age", range(a[0], a[-1] + 1)), np.isin(compared.ages, a)[:, None], a.mean())
            for a in bands
        ],
        "year": [_ratio(compared, f"year {year}", compared.years == year, float(year)) for year in years],
        "total": [_ratio(compared, "total", np.array(True), None)],
    }


def total_of(comparisons: Sequence[Compared], name: str) -> Ratio:
    """Return one ratio for the lives of several tables."""
    return _ratio_of_sums(comparisons, name, np.array(True), None)


def _ratio(compared: Compared, name: str, cells: Mask, place: float | None) -> Ratio:
    return _ratio_of_sums([compared], name, cells, place)


def _ratio_of_sums(comparisons: Sequence[Compared], name: str, cells: Mask, place: float | None) -> Ratio:
    """Return the ratio with Garwood's exact interval. Amounts count as a Poisson number of their mean and variance."""
    from scipy.special import gammaincinv  # slow to import

    actual = sum(float((compared.actual * cells).sum()) for compared in comparisons)
    expected = sum(float((compared.expected * cells).sum()) for compared in comparisons)
    variance = sum(float((compared.variance * cells).sum()) for compared in comparisons)
    size = variance / expected
    low, high = np.nan_to_num(gammaincinv(actual / size + np.arange(2), TAILS)) * size / expected
    return Ratio(name, actual, expected, float(low), float(high), place, cells)


def tests(compared: Compared, parameters: int = 0) -> list[Test]:
    """The tests of fit on single ages, joined until each group expects five deaths.

    `parameters` counts those that were fitted to the same deaths.
    """
    from scipy.special import bdtr, chdtrc

    z = np.array(list(_deviations(compared)))
    signs = z[z != 0] > 0
    positive, negative = int(signs.sum()), int((~signs).sum())
    runs = int((signs[1:] != signs[:-1]).sum()) + bool(len(signs))
    either = min(2 * float(bdtr(min(positive, negative), len(signs), 0.5)), 1.0)
    freedom = max(len(z) - parameters, 1)
    return [
        Test("chi-squared", float(z @ z), len(z), float(chdtrc(freedom, z @ z)), "The deviations are too large."),
        Test("signs", positive, len(signs), either, "Too many deviations lie on one side."),
        Test("runs", runs, len(signs), _few_runs(runs, positive, negative), "The shape by age is wrong."),
    ]


def serial_correlation(compared: Compared) -> Test:
    """The correlation of neighbouring deviations. Times the root of their number, it is about standard normal."""
    z = np.array(list(_deviations(compared)))
    z -= z.mean()
    correlation = float(z[:-1] @ z[1:] / (z @ z)) if z.any() else 0.0
    p = math.erfc(correlation * math.sqrt(len(z) / 2)) / 2
    return Test("serial correlation", correlation, len(z), p, "Neighbouring ages deviate together.")


def _deviations(compared: Compared) -> Iterator[float]:
    by_age = np.array([each.sum(axis=1) for each in (compared.actual, compared.expected, compared.variance)]).T
    counts, total = compared.counts()[1], np.zeros(3)
    count, left = 0.0, counts.sum()
    for sums, more in zip(by_age, counts, strict=True):
        total, count, left = total + sums, count + more, left - more
        if count >= _FEWEST and left >= _FEWEST:
            yield (total[0] - total[1]) / math.sqrt(total[2])
            total, count = np.zeros(3), 0.0
    yield (total[0] - total[1]) / math.sqrt(total[2])


def _few_runs(runs: int, a: int, b: int) -> float:
    """The chance of so few, if the signs come in any order (Wald and Wolfowitz 1940)."""
    if not a or not b:
        return 1.0
    ways = sum(
        math.comb(one - 1, (r - 1) // 2) * math.comb(other - 1, r // 2 - 1)
        for r in range(2, runs + 1)
        for one, other in ((a, b), (b, a))
    )
    return ways / math.comb(a + b, a)


def verdict(compared: Compared) -> str:
    (total,) = ratios(compared)["total"]
    size = f"{counted(round(total.actual), 'death')} against {total.expected:,.1f} expected"
    size = size if compared.variance is compared.expected else "by amounts"
    interval = f"95% interval {total.low:.1%} to {total.high:.1%}"
    return f"Deaths were {total.actual / total.expected:.1%} of those expected ({size}; {interval})."

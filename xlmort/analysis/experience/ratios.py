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
_OVERDISPERSED = 10  # times the Poisson variance, above which there is a warning


@dataclass(frozen=True, eq=False)
class Compared:
    """Actual and expected deaths. The arrays are by (age, year), and 0 in a cell that is not used."""

    ages: Ints
    years: Ints
    actual: Floats
    expected: Floats
    variance: Floats  # of the actual, if the table is right. By lives, it is the expected.
    notes: tuple[Note, ...]
    digest: str  # of the experience

    def counts(self) -> tuple[Floats, Floats]:
        """Return the actual and the expected by age, as numbers of deaths that would be equally reliable.

        In a study by amounts, both are divided by variance / expected, so that they vary as Poisson counts do. In a
        study by lives that divisor is 1.
        """
        amount_per_death = self.variance.sum() / self.expected.sum()
        return self.actual.sum(axis=1) / amount_per_death, self.expected.sum(axis=1) / amount_per_death


@dataclass(frozen=True)
class Ratio:
    """Actual over expected deaths in one group of cells, with its 95% interval."""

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
    """A test of fit. `meaning` says what a low p-value shows."""

    name: str
    statistic: float
    groups: int
    p: float
    meaning: str


def compare(experience: Experience, table: RateTable, excluded: Collection[int] = (), trims: bool = False) -> Compared:
    """Return the actual deaths beside those that the table expects.

    Cells for which the table has no rate are refused, or with `trims` left out.
    """
    ages, years = experience.ages, experience.years
    # A table without years has one column, which serves every year.
    rows, columns = ages - table.ages[0], 0 * years if table.years is None else years - table.years[0]
    has_age, has_year = (rows >= 0) & (rows < len(table.ages)), (columns >= 0) & (columns < table.q.shape[1])
    q = np.full((len(ages), len(years)), np.nan)
    q[np.ix_(has_age, has_year)] = table.q[np.ix_(rows[has_age], columns[has_year])]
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
    actual, exposed = (
        experience.unit * np.where(used, counts, 0) for counts in (experience.deaths, experience.exposures)
    )
    if not (expected := m * exposed).any():
        raise InputError("No deaths are expected in the chosen ages and years. Check them, and the rates.")
    # Only a study by amounts has `squares`: its exposure weighted by the squares of the amounts.
    variance = expected if experience.squares is None else m * np.where(used, experience.squares, 0)
    if experience.squares is None and _is_overdispersed(actual, expected):
        text = (
            "The deaths vary far more than counts would, so the intervals are too narrow. If they are amounts, make "
            "them with MORT_EXPOSE and study_by=amounts."
        )
        notes.append(Note("warning", "study", text))
    return Compared(ages, years, actual, expected, variance, tuple(notes), experience.digest)


def _is_overdispersed(actual: Floats, expected: Floats) -> bool:
    """Return whether the deaths vary from year to year far more than Poisson counts would, given each age's level."""
    ratio_by_age = actual.sum(axis=1) / np.maximum(expected.sum(axis=1), 1e-300)
    fitted = expected * ratio_by_age[:, None]
    large = fitted >= _FEWEST
    if large.sum() <= 20:
        return False
    with np.errstate(invalid="ignore"):
        return bool(np.mean((actual - fitted)[large] ** 2 / fitted[large]) > _OVERDISPERSED)


def _without_rates(experience: Experience, outside: Mask, has_age: Mask, has_year: Mask) -> str:
    """Return the ages and years for which the table has no rate, in words."""
    ages = experience.ages[(outside & has_year).any(axis=1)]
    years = experience.years[outside.any(axis=0) & ~has_year]
    return " and ".join(labelled(noun, labels) for noun, labels in (("age", ages), ("year", years)) if len(labels))


def ratios(compared: Compared) -> dict[str, list[Ratio]]:
    """Return the ratios of actual to expected deaths by age, by year and in total.

    Groups in which no deaths are expected are left out.
    """
    ages, years = compared.ages[compared.expected.any(axis=1)], compared.years[compared.expected.any(axis=0)]
    bands = [ages[ages // _BAND == band] for band in np.unique(ages // _BAND)]
    return {
        "age": [
            _ratio(
                compared,
                labelled("age", range(band_ages[0], band_ages[-1] + 1)),
                np.isin(compared.ages, band_ages)[:, None],
                band_ages.mean(),
            )
            for band_ages in bands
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
    # For n deaths, the limits are gamma quantiles with the shapes n and n + 1. With no deaths, the lower one is 0.
    low, high = np.nan_to_num(gammaincinv(actual / size + np.arange(2), TAILS)) * size / expected
    return Ratio(name, actual, expected, float(low), float(high), place, cells)


def tests(compared: Compared, parameters: int = 0) -> list[Test]:
    """Return the chi-squared, signs and runs tests on single ages, joined until each group expects five deaths.

    `parameters` counts those that were fitted to the same deaths.
    """
    from scipy.special import bdtr, chdtrc

    z = np.array(list(_deviations(compared)))
    signs = z[z != 0] > 0
    positive, negative = int(signs.sum()), int((~signs).sum())
    runs = int((signs[1:] != signs[:-1]).sum()) + bool(len(signs))
    p_of_signs = min(2 * float(bdtr(min(positive, negative), len(signs), 0.5)), 1.0)
    freedom = max(len(z) - parameters, 1)
    return [
        Test("chi-squared", float(z @ z), len(z), float(chdtrc(freedom, z @ z)), "The deviations are too large."),
        Test("signs", positive, len(signs), p_of_signs, "Too many deviations lie on one side."),
        Test("runs", runs, len(signs), _few_runs(runs, positive, negative), "The shape by age is wrong."),
    ]


def serial_correlation(compared: Compared) -> Test:
    """Return the test of the correlation of neighbouring deviations.

    Times the root of their number, that correlation is about standard normal.
    """
    z = np.array(list(_deviations(compared)))
    z -= z.mean()
    correlation = float(z[:-1] @ z[1:] / (z @ z)) if z.any() else 0.0
    p = math.erfc(correlation * math.sqrt(len(z) / 2)) / 2
    return Test("serial correlation", correlation, len(z), p, "Neighbouring ages deviate together.")


def _deviations(compared: Compared) -> Iterator[float]:
    """Yield (actual - expected) / standard deviation for each group of ages that expects enough deaths."""
    # Each row of `by_age`, and the running `total`, is (actual, expected, variance).
    by_age = np.array([by_cell.sum(axis=1) for by_cell in (compared.actual, compared.expected, compared.variance)]).T
    counts, total = compared.counts()[1], np.zeros(3)
    expected_in_group, expected_later = 0.0, counts.sum()
    for sums, expected_here in zip(by_age, counts, strict=True):
        total, expected_in_group, expected_later = (
            total + sums,
            expected_in_group + expected_here,
            expected_later - expected_here,
        )
        # A group is closed only if the ages that are left can fill another.
        if expected_in_group >= _FEWEST and expected_later >= _FEWEST:
            yield (total[0] - total[1]) / math.sqrt(total[2])
            total, expected_in_group = np.zeros(3), 0.0
    yield (total[0] - total[1]) / math.sqrt(total[2])


def _few_runs(runs: int, positive: int, negative: int) -> float:
    """Return the chance of so few runs, if the signs come in any order (Wald and Wolfowitz 1940)."""
    if not positive or not negative:
        return 1.0
    ways = sum(
        math.comb(first - 1, (count - 1) // 2) * math.comb(second - 1, count // 2 - 1)
        for count in range(2, runs + 1)
        for first, second in ((positive, negative), (negative, positive))
    )
    return ways / math.comb(positive + negative, positive)


def verdict(compared: Compared) -> str:
    """Return a sentence on the overall ratio of actual to expected deaths."""
    (total,) = ratios(compared)["total"]
    size = f"{counted(round(total.actual), 'death')} against {total.expected:,.1f} expected"
    size = size if compared.variance is compared.expected else "by amounts"
    interval = f"95% interval {total.low:.1%} to {total.high:.1%}"
    return f"Deaths were {total.actual / total.expected:.1%} of those expected ({size}; {interval})."

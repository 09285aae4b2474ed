"""A standard table, adjusted to an experience as far as that is credible.

    calibrated m(x) = standard m(x) * level * exp(slope (x - mean age))

The slope is 0 unless the data support one. Level and slope are each a Bühlmann credibility estimate, between the
experience's value and the table's.
"""

from dataclasses import dataclass, replace

import numpy as np

from xlmort.analysis.experience.ratios import TAILS, Compared
from xlmort.arrays import Floats, Ints
from xlmort.messages import Note, spans
from xlmort.tables.rates import END_OF_LIFE, RateTable, m_from_q, q_from_m

REFERENCE_AGE = 70  # at which the regression's intercept is given
FADE_FROM = 90
_LEVEL_SPREAD, _SLOPE_SPREAD = 0.15, 0.01  # standard deviations between portfolios, before any deaths are seen
_SIGNIFICANT, _FEWEST_FOR_SLOPE = 2.576, 30  # standard errors, which is the 1% level; and deaths
_EDGE = 0.005  # of the expected deaths at each end, beyond which the slope is not carried on
_PANDEMIC = (2020, 2021, 2022)


@dataclass(frozen=True)
class Regression:
    """The Poisson regression of the log ratio on age, with no weight for credibility."""

    intercept: float
    intercept_error: float
    slope: float
    slope_error: float


@dataclass(frozen=True, eq=False)
class Calibration:
    """The credible level and slope of an experience against a standard table. `low` and `high` bound the level."""

    compared: Compared
    credibility: float
    level: float  # at the mean age
    low: float
    high: float
    mean_age: float  # of the expected deaths
    slope: float  # 0 where the data support none
    regression: Regression | None
    fades: bool

    def factors(self, ages: Ints) -> Floats:
        """Return what the standard m is multiplied by at each age."""
        # `counts` returns (actual, expected) by age.
        running_expected = np.cumsum(self.compared.counts()[1])
        edges = np.searchsorted(running_expected, running_expected[-1] * np.array([_EDGE, 1 - _EDGE]))
        youngest, oldest = self.compared.ages[edges]
        log_factors = np.log(self.level) + self.slope * (np.clip(ages, youngest, oldest) - self.mean_age)
        share_kept = np.interp(ages, [FADE_FROM, END_OF_LIFE], [1, 0 if self.fades else 1])
        return np.asarray(np.exp(log_factors * share_kept))

    def apply(self, table: RateTable) -> RateTable:
        """Return the standard table with its rates multiplied by the factors, and without any select rates."""
        standard = m_from_q(table.q)
        m = standard * self.factors(table.ages)[:, None]
        # The rows above FADE_FROM, except the table's first row, which has no younger age to be compared with.
        for row in np.flatnonzero(table.ages > FADE_FROM)[int(table.ages[0] > FADE_FROM) :] if self.fades else ():
            # A heavy loading must not fade so fast that rates fall with age where the table's do not.
            m[row] = np.where(standard[row] >= standard[row - 1], np.fmax(m[row], m[row - 1]), m[row])
        return replace(table, q=np.where(table.q == 1, 1, np.minimum(q_from_m(m), 1 - 1e-12)), select=None)

    @property
    def words(self) -> str:
        """Return the calibration in two sentences."""
        slope = f"changes by {self.slope:+.2%} for each year of age" if self.slope else "has no slope by age"
        fade = f"fades from age {FADE_FROM} to 100% at {END_OF_LIFE}" if self.fades else "does not fade at old ages"
        return (
            f"Calibrated rates are {self.level:.1%} of the standard ones at age {self.mean_age:.0f} (95% interval "
            f"{self.low:.1%} to {self.high:.1%}), with a credibility of {self.credibility:.0%}. That ratio "
            f"{slope}, and {fade}."
        )

    @property
    def notes(self) -> list[Note]:
        notes = [Note("note", "calibration", self.words), *self.compared.notes]
        if self.credibility < 0.5:
            text = (
                f"The deaths are too few to say much: they have a credibility of {self.credibility:.0%}, so the "
                f"calibrated table stays near the standard one, at {self.level:.1%} of it."
            )
            notes.append(Note("warning", "calibration", text))
        if years := np.intersect1d(self.compared.years[self.compared.expected.any(axis=0)], _PANDEMIC).tolist():
            text = f"The study includes {spans(years)}, when the pandemic raised deaths. "
            text += f"Consider study_exclude_years={spans(years)}, which does not change the projection."
            notes.append(Note("warning", "calibration", text))
        return notes


def calibrate(compared: Compared, fades: bool = True) -> Calibration:
    """Return the credible level and slope. With `fades`, the adjustment fades to nothing at the oldest ages."""
    from scipy.special import gammaincinv  # slow to import

    (actual, expected), ages = compared.counts(), compared.ages
    mean_age, regression, slope = float(np.average(ages, weights=expected)), _regression(ages, actual, expected), 0.0
    if (
        regression
        and actual.sum() >= _FEWEST_FOR_SLOPE
        and abs(regression.slope) > _SIGNIFICANT * regression.slope_error
    ):
        # Bühlmann credibility: the slope is shrunk towards 0, the more so the larger its standard error.
        slope = regression.slope / (1 + (regression.slope_error / _SLOPE_SPREAD) ** 2)
    # With a gamma prior, the table counts for as much as this many deaths that agree with it.
    prior, exposed = _LEVEL_SPREAD**-2, float(expected @ np.exp(slope * (ages - mean_age)))
    deaths, total = prior + float(actual.sum()), prior + exposed
    low, high = gammaincinv(deaths, TAILS) / total  # the 2.5% and 97.5% points of the level's gamma posterior
    return Calibration(
        compared, exposed / total, deaths / total, float(low), float(high), mean_age, slope, regression, fades
    )


def credible_level(group: Compared, whole: Calibration) -> tuple[float, float]:
    """Return a group's credibility and its level of m, which is between its ratio and the level of all the lives."""
    (actual, expected), prior = (float(counts.sum()) for counts in group.counts()), _LEVEL_SPREAD**-2
    deaths, exposed = (prior + float(counts.sum()) for counts in whole.compared.counts())
    return expected / (prior + expected), (actual + prior * deaths / exposed) / (prior + expected)


def _regression(ages: Ints, actual: Floats, expected: Floats) -> Regression | None:
    """Return the Poisson regression of the log ratio on age, or None if no slope between -1 and 1 fits.

    The best slope is the one that gives the expected deaths the same mean age as the actual ones.
    """
    from scipy.optimize import brentq

    x = ages - REFERENCE_AGE

    def excess(slope: float) -> float:
        return float(np.average(x, weights=expected * np.exp(slope * x)) - np.average(x, weights=actual))

    if np.count_nonzero(actual) < 2 or not excess(-1) < 0 < excess(1):
        return None
    slope = brentq(excess, -1, 1, xtol=1e-15)
    fitted = expected * np.exp(slope * x)
    level, design = actual.sum() / fitted.sum(), np.array([np.ones(len(x)), x])
    errors = np.sqrt(np.diag(np.linalg.inv(design * (level * fitted) @ design.T)))
    return Regression(float(np.log(level)), float(errors[0]), slope, float(errors[1]))

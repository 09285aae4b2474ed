"""A standard table, adjusted to an experience as far as that is credible.

The central rates are multiplied by a level and, where the data support one, a log-linear slope by age. Each is a
Bühlmann credibility estimate, between the experience's own and the table's.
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
        """What m is multiplied by."""
        expected = np.cumsum(self.compared.counts()[1])
        edges = self.compared.ages[np.searchsorted(expected, expected[-1] * np.array([_EDGE, 1 - _EDGE]))]
        logs = np.log(self.level) + self.slope * (np.clip(ages, *edges) - self.mean_age)
        return np.asarray(np.exp(logs * np.interp(ages, [FADE_FROM, END_OF_LIFE], [1, 0 if self.fades else 1])))

    def apply(self, table: RateTable) -> RateTable:
        standard = m_from_q(table.q)
        m = standard * self.factors(table.ages)[:, None]
        for x in np.flatnonzero(table.ages > FADE_FROM)[int(table.ages[0] > FADE_FROM) :] if self.fades else ():
            # A heavy loading must not fade so fast that rates fall with age where the table's do not.
            m[x] = np.where(standard[x] >= standard[x - 1], np.fmax(m[x], m[x - 1]), m[x])
        return replace(table, q=np.where(table.q == 1, 1, np.minimum(q_from_m(m), 1 - 1e-12)), select=None)

    @property
    def words(self) -> str:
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
    from scipy.special import gammaincinv  # slow to import

    (actual, expected), ages = compared.counts(), compared.ages
    mean_age, found, slope = float(np.average(ages, weights=expected)), _regression(ages, actual, expected), 0.0
    if found and actual.sum() >= _FEWEST_FOR_SLOPE and abs(found.slope) > _SIGNIFICANT * found.slope_error:
        slope = found.slope / (1 + (found.slope_error / _SLOPE_SPREAD) ** 2)
    # With a gamma prior, the table counts for as much as this many deaths that agree with it.
    prior, exposed = _LEVEL_SPREAD**-2, float(expected @ np.exp(slope * (ages - mean_age)))
    deaths, total = prior + float(actual.sum()), prior + exposed
    low, high = gammaincinv(deaths, TAILS) / total
    return Calibration(
        compared, exposed / total, deaths / total, float(low), float(high), mean_age, slope, found, fades
    )


def credible_level(group: Compared, whole: Calibration) -> tuple[float, float]:
    """A group's credibility, and its level of m: between its own ratio and the credible level of all the lives."""
    (actual, expected), prior = (float(each.sum()) for each in group.counts()), _LEVEL_SPREAD**-2
    deaths, exposed = (prior + float(each.sum()) for each in whole.compared.counts())
    return expected / (prior + expected), (actual + prior * deaths / exposed) / (prior + expected)


def _regression(ages: Ints, actual: Floats, expected: Floats) -> Regression | None:
    """The slope gives the expected deaths the mean age of the actual ones. None where no slope within 1 does."""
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

"""The excess mortality of the pandemic's years, and how it fades. The rule rests on that one event."""

from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats, Mask
from xlmort.messages import Note
from xlmort.models.auto.surface import credence_of
from xlmort.numerics.smoothness import differences
from xlmort.tables.experience import Experience

EXCESS = "excess"  # the topic of the note
_LEFT = 0.5  # of the excess, after each further year
_LEVEL, _BY_AGE = 0.1, 0.01  # standard deviations of the prior: of its mean, and of its changes from age to age
_STEPS = 4
_PENSION_AGE = 65


@dataclass(frozen=True, eq=False)
class Excess:
    logs: Floats  # by the experience's (age, year), to the jump-off

    def through(self, years: int, lasting: float) -> Floats:
        """The excess of log m in that many years from the first of the data. `lasting` is the share that stays."""
        ahead = np.arange(1, years - self.logs.shape[1] + 1)
        return np.hstack([self.logs, np.outer(self.logs[:, -1], lasting + (1 - lasting) * _LEFT**ahead)])

    def described(self, experience: Experience, weights: Mask, lasting: float) -> list[Note]:
        last = self.logs.shape[1] - 1
        deaths = np.where(weights, experience.deaths, 0)[:, last]
        is_old = experience.ages >= _PENSION_AGE
        whose = f" from age {_PENSION_AGE}" if deaths[is_old].any() else ""
        deaths = deaths * is_old if whose else deaths
        if not (self.logs[:, -1].any() and deaths.any()):
            return []
        size = np.expm1(np.average(self.logs[:, -1], weights=deaths))
        fate = f"{lasting:.0%} of that lasts, and the rest halves" if lasting else "That halves"
        text = (
            f"In {experience.years[last]}, the rates{whose} are {size:+.1%} from the trend. {fate} each year. The rule "
            "rests on one pandemic; for another view, set lasting_excess."
        )
        return [Note("note", EXCESS, text)]


def measured(experience: Experience, weights: Mask, trend: Floats, shares: Floats) -> Excess:
    """Each year's smooth departure from the `trend`, which is log m to the jump-off, times that year's share."""
    count, logs = len(experience.ages), np.zeros_like(trend)
    if not shares.any():
        return Excess(logs)
    rows = np.vstack([differences(count, 0, _LEVEL * count**0.5), differences(count, 1, _BY_AGE)])
    stiffness = rows.T @ rows
    for year in np.flatnonzero((shares * weights.any(axis=0))[: trend.shape[1]]):
        deaths, exposures = (
            np.where(weights[:, year], each[:, year], 0) for each in (experience.deaths, experience.exposures)
        )
        credence, found = credence_of(deaths), np.zeros(count)
        for _ in range(_STEPS):
            fitted = credence * exposures * np.exp(trend[:, year] + found)
            found += np.linalg.solve(np.diag(fitted) + stiffness, credence * deaths - fitted - stiffness @ found)
        logs[:, year] = shares[year] * found
    return Excess(logs)

"""The excess mortality of the pandemic's years, and how it fades. The rule rests on that one event.

excess of log m, n years after the jump-off = excess at the jump-off * (lasting + (1 - lasting) / 2^(n / half-life))
"""

from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats, Mask
from xlmort.messages import Note
from xlmort.models.auto.surface import cell_weights
from xlmort.models.options import TrendOptions
from xlmort.numerics.smoothness import differences
from xlmort.tables.experience import Experience

EXCESS = "excess"  # the topic of the note
_LEVEL_SD, _AGE_STEP_SD = 0.1, 0.01  # standard deviations of the prior: of its mean, and of its changes from age to age
_NEWTON_STEPS = 4
_PENSION_AGE = 65


@dataclass(frozen=True, eq=False)
class Excess:
    """How far log m lies above its trend."""

    logs: Floats  # by the experience's (age, year), to the jump-off

    def through(self, years: int, options: TrendOptions) -> Floats:
        """Return the excess by (age, year), for that many years from the first."""
        ahead, lasting = np.arange(1, years - self.logs.shape[1] + 1), options.lasting_excess
        shares_left = lasting + (1 - lasting) * 0.5 ** (ahead / options.excess_half_life)
        return np.hstack([self.logs, np.outer(self.logs[:, -1], shares_left)])

    def described(self, experience: Experience, weights: Mask, options: TrendOptions) -> list[Note]:
        """Return a note on the size of the excess at the jump-off and how it fades, if there is any."""
        lasting, half_life = options.lasting_excess, options.excess_half_life
        last = self.logs.shape[1] - 1
        deaths = np.where(weights, experience.deaths, 0)[:, last]
        is_old = experience.ages >= _PENSION_AGE
        age_words = f" from age {_PENSION_AGE}" if deaths[is_old].any() else ""
        deaths = deaths * is_old if age_words else deaths
        if not (self.logs[:, -1].any() and deaths.any()):
            return []
        size = np.expm1(np.average(self.logs[:, -1], weights=deaths))
        fate = f"{lasting:.0%} of that lasts, and the rest halves" if lasting else "That halves"
        pace = "each year" if half_life == 1 else f"every {half_life:g} years"
        text = (
            f"In {experience.years[last]}, the rates{age_words} are {size:+.1%} from the trend. {fate} {pace}. "
            "The rule rests on one pandemic; for another view, set excess_half_life or lasting_excess."
        )
        return [Note("note", EXCESS, text)]


def estimate_excess(experience: Experience, weights: Mask, trend: Floats, shares: Floats) -> Excess:
    """Return each year's departure from the trend, smoothed along the ages and multiplied by that year's share.

    `trend` is log m by (age, year), up to the jump-off.
    """
    count, logs = len(experience.ages), np.zeros_like(trend)
    if not shares.any():
        return Excess(logs)
    rows = np.vstack([differences(count, 0, _LEVEL_SD * count**0.5), differences(count, 1, _AGE_STEP_SD)])
    penalty = rows.T @ rows
    for year in np.flatnonzero((shares * weights.any(axis=0))[: trend.shape[1]]):
        deaths, exposures = (
            np.where(weights[:, year], counts[:, year], 0) for counts in (experience.deaths, experience.exposures)
        )
        weight, log_excess = cell_weights(deaths), np.zeros(count)
        for _ in range(_NEWTON_STEPS):  # on a penalised Poisson likelihood
            fitted = weight * exposures * np.exp(trend[:, year] + log_excess)
            score = weight * deaths - fitted - penalty @ log_excess
            log_excess += np.linalg.solve(np.diag(fitted) + penalty, score)
        logs[:, year] = shares[year] * log_excess
    return Excess(logs)

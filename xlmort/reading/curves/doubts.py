"""What is unusual in a curve of yearly spot rates, whether it was read from a table or typed as an option."""

from functools import lru_cache

import numpy as np

from xlmort.reading.cells.vocabulary import words
from xlmort.tables.curves import SpotCurve

USUAL_SPOT_RATES = (-0.06, 0.2)
_LARGEST_SPIKE = 0.015  # by which a rate may stand out from both its neighbours
_FIRST_SMOOTH_TERM = 3  # before which a curve may turn sharply
_OF_INFLATION = {"inflation", "breakeven", "cpi", "cpih", "rpi", "hicp"}


@lru_cache(maxsize=256)
def doubt_about_curve(curve: SpotCurve) -> str:
    """Return the first rate that looks like a slip, with its term. It is empty for an ordinary curve."""
    spots, (lowest, highest) = np.array(curve), USUAL_SPOT_RATES
    rises = np.diff(spots)
    spikes = np.where(rises[:-1] * rises[1:] < 0, np.minimum(abs(rises[:-1]), abs(rises[1:])), 0)
    if len(spots) > 6 and (spikes[_FIRST_SMOOTH_TERM - 2 :] > _LARGEST_SPIKE).any():
        term = _FIRST_SMOOTH_TERM + int(spikes[_FIRST_SMOOTH_TERM - 2 :].argmax())
        before, rate, after = spots[term - 2 : term + 1]
        return f"{rate:.2%} at the term {term}, between {before:.2%} and {after:.2%}: is that a slip?"
    is_step = (abs(rises[1:]) > _LARGEST_SPIKE) & (abs(rises[1:]) > 10 * abs(rises[:-1]))
    if len(spots) > 6 and is_step[_FIRST_SMOOTH_TERM:].any():
        term = _FIRST_SMOOTH_TERM + 3 + int(is_step[_FIRST_SMOOTH_TERM:].argmax())
        return f"{spots[term - 1]:.2%} at the term {term}, after {spots[term - 2]:.2%}: is that a slip?"
    if len(outside := np.flatnonzero((spots < lowest) | (spots > highest))):
        return f"{spots[outside[0]]:.2%} at the term {outside[0] + 1}: is it ten or a hundred times too large?"
    if 0 < abs(spots).max() < 0.001:
        return f"no rate above {abs(spots).max():.4%}: is it a hundred times too small?"
    return ""


def doubt_about_discounting(name: str) -> str:
    """Return what makes a curve of that name an unlikely one to discount on, or nothing."""
    if _OF_INFLATION & set(words(name)):
        return f"curve is {name}, which is named as a curve of inflation: did you mean to discount on it?"
    return ""

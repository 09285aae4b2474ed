"""Numbers that cannot be mortality at their ages, whatever their heading says. A short or flat toy table passes."""

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.messages import spans

_OLD = 80
_MANY = 15  # ages, among which a toy table's rates would have run out
_LONGEST_TOY = 50  # ages, in a table that ends with q = 1
_HIGH = 0.4  # a median q below old age


def no_mortality(ages: Ints, q: Floats) -> str | None:
    """What the numbers look like, if not like q. They are by (age, year), and may have gaps."""
    known = np.isfinite(q).any(axis=1)
    ordered, counts = np.sort(q[known], axis=1), np.isfinite(q[known]).sum(axis=1)
    ages, by_age = ages[known], ordered[np.arange(len(counts)), (counts - 1) // 2]  # the median over the years
    if 0 < len(ages) <= _LONGEST_TOY and by_age[-1] == by_age.max() == 1:
        return None
    if len(ages) and by_age[0] < 1 and (by_age == 1).any() and (by_age[np.argmax(by_age == 1) :] == 1).all():
        ages, by_age = ages[by_age != 1], by_age[by_age != 1]
    if len(ages) < 3:
        return None
    steps, young = np.diff(by_age), by_age[ages <= _OLD]
    if len(ages) > 4 and (steps <= 0).all() and steps.any() and by_age[0] > 0.5:
        return "they fall with age from the first, as survivors do. If they are survivors, head them lx"
    if np.mean(by_age > 1) > 0.1 and (by_age > 1).sum() > 2:
        if by_age[-1] > 5 * by_age.min():
            return "many are above 1. If they are rates per 1,000, say so in their heading; for central rates write m"
        return "many are above 1, as adjustment factors may be. Give q per life"
    is_toy = (not steps.any() and by_age[0] <= 0.5) or (by_age[0] < 0.15 and (steps > 0).all() and ages[-1] <= _OLD)
    if len(young) >= _MANY and np.median(young) > _HIGH and not is_toy:
        return (
            f"their median is {np.median(young):.2g} at ages {spans(ages[ages <= _OLD], 2)}, as for adjustment "
            f"factors, "
            "survivors or rates per 1,000. Give q per life"
        )
    oldest = by_age[ages >= 90]
    if len(oldest) > 4 and len(young) > 4 and steps.any() and oldest.max() < 0.03 and oldest.mean() < young.max():
        return "they do not rise in old age, and look like yearly improvements. Apply those with MORT_APPLY"
    if len(oldest) > 4 and steps.any() and oldest.max() < 0.002:
        return f"none is above {oldest.max():.2g} from age 90. Check their unit"
    return None

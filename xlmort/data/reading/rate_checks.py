"""Whether numbers can be mortality at their ages, whatever their heading says."""

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.messages import spans

_OLD = 80
_MANY = 15  # ages, among which a toy table's rates would have run out
_LONGEST_TOY = 50  # ages, in a table that ends with q = 1
_HIGH = 0.4  # a median q below old age


def rough_rates(ages: Ints) -> Floats:
    """A Makeham curve with infant mortality. It only has to be right to an order of magnitude."""
    rates: Floats = 0.0003 + 0.00002 * np.exp(0.095 * ages) + 0.01 * np.exp(-1.6 * ages)
    return np.minimum(rates, 0.7)


def likely_unit(ages: Ints, values: Floats) -> int | None:
    """The number of lives for which one column looks like a real population's rates of death, if there is one."""
    adult = (ages >= 40) & (ages <= 100) & (values > 0) & (ages < ages.max(initial=0))
    if adult.sum() < 3:
        return None
    ratios = np.log10(values[adult] / rough_rates(ages[adult]))
    low, middle, high = np.quantile(ratios, (0.05, 0.5, 1))
    rises = values[adult][-1] > values[adult][0] and values[adult][-1] > 0.6 * values[adult].max()
    power = min((0, 2, 3, 4, 5), key=lambda each: abs(middle - each))
    return 10**power if rises and high - low < 1 and abs(middle - power) < 0.8 else None


def no_mortality(ages: Ints, q: Floats, aim: str | None = None) -> str | None:
    """What the numbers look like, if not like q. They are by (age, year). A short or flat toy table passes.

    With `aim`, they are the table's own numbers, so an option that starts with it can be offered.
    """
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
        measure = "p" if by_age[0] < 1 and likely_unit(ages, 1 - by_age) == 1 else "survivors"
        like = "yearly chances of surviving" if measure == "p" else measure
        advice = f'If they are, add the option "read_as={aim}{measure}"' if aim is not None else "Check what they are"
        return f"they fall with age from the first, as {like} do. {advice}"
    if aim is not None and (per := likely_unit(ages, by_age)) and per > 1 and (by_age > 1).sum() > 2:
        return f'many are above 1. If they are rates per {per:,}, add the option "read_as={aim}per {per}"'
    if np.mean(by_age > 1) > 0.1 and (by_age > 1).sum() > 2:
        if by_age[-1] > 5 * by_age.min():
            return "many are above 1. If they are rates per 1,000, or central rates, say so with the option read_as"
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

"""Whether numbers can be mortality at their ages, whatever their heading says."""

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.messages import spans

_OLD = 80
_MANY = 15  # ages, among which a toy table's rates would have run out
_LONGEST_TOY = 50  # ages, in a table that ends with q = 1
_HIGH = 0.4  # a median q below old age


def rough_rates(ages: Ints) -> Floats:
    """Return rough death rates from a Makeham curve with infant mortality. They are right to an order of magnitude."""
    rates: Floats = 0.0003 + 0.00002 * np.exp(0.095 * ages) + 0.01 * np.exp(-1.6 * ages)
    return np.minimum(rates, 0.7)


def likely_unit(ages: Ints, values: Floats) -> int | None:
    """Return the number of lives, such as 1 or 1000, for which a column looks like real death rates; or None."""
    # The last age is left out. `ratios` are in powers of ten, so 3 means 1000 times the rough rates.
    adult = (ages >= 40) & (ages <= 100) & (values > 0) & (ages < ages.max(initial=0))
    if adult.sum() < 3:
        return None
    ratios = np.log10(values[adult] / rough_rates(ages[adult]))
    low, middle, high = np.quantile(ratios, (0.05, 0.5, 1))
    rises = values[adult][-1] > values[adult][0] and values[adult][-1] > 0.6 * values[adult].max()
    power = min((0, 2, 3, 4, 5), key=lambda candidate: abs(middle - candidate))
    # The column must rise with age, keep within a factor of 10 of the usual shape, and lie near that power of ten.
    return 10**power if rises and high - low < 1 and abs(middle - power) < 0.8 else None


def why_not_mortality(ages: Ints, q: Floats, prefix: str | None = None) -> str | None:
    """Return why numbers by (age, year) do not look like q, or None if they do. A short or flat toy table passes.

    `prefix` is given if they are a table's own numbers. It aims a suggested option at that table, as `deaths!` does.
    """
    known = np.isfinite(q).any(axis=1)
    ordered, counts = np.sort(q[known], axis=1), np.isfinite(q[known]).sum(axis=1)
    ages, by_age = ages[known], ordered[np.arange(len(counts)), (counts - 1) // 2]  # the median over the years
    # A toy table is a short made-up one, as in a textbook. One that ends with q = 1 passes.
    if 0 < len(ages) <= _LONGEST_TOY and by_age[-1] == by_age.max() == 1:
        return None
    # Any closing run of q = 1 is left out of the tests.
    if len(ages) and by_age[0] < 1 and (by_age == 1).any() and (by_age[np.argmax(by_age == 1) :] == 1).all():
        ages, by_age = ages[by_age != 1], by_age[by_age != 1]
    if len(ages) < 3:
        return None
    return _like_survival(ages, by_age, prefix) or _above_one(ages, by_age, prefix) or _out_of_shape(ages, by_age)


def _like_survival(ages: Ints, values: Floats, prefix: str | None) -> str | None:
    """Return a complaint if the values start high and fall with age, as p and survivors do."""
    steps = np.diff(values)
    if len(ages) <= 4 or (steps > 0).any() or not steps.any() or values[0] <= 0.5:
        return None
    measure = "p" if values[0] < 1 and likely_unit(ages, 1 - values) == 1 else "survivors"
    like = "yearly chances of surviving" if measure == "p" else measure
    advice = "Check what they are" if prefix is None else f'If they are, add the option "read_as={prefix}{measure}"'
    return f"they fall with age from the first, as {like} do. {advice}"


def _above_one(ages: Ints, values: Floats, prefix: str | None) -> str | None:
    """Return a complaint if many of the values are above 1, as rates per 1,000 are."""
    if (values > 1).sum() <= 2:
        return None
    per = likely_unit(ages, values)
    if prefix is not None and per and per > 1:
        return f'many are above 1. If they are rates per {per:,}, add the option "read_as={prefix}per {per}"'
    if np.mean(values > 1) <= 0.1:
        return None
    if values[-1] > 5 * values.min():
        return "many are above 1. If they are rates per 1,000, or central rates, say so with the option read_as"
    return "many are above 1, as adjustment factors may be. Give q per life"


def _out_of_shape(ages: Ints, values: Floats) -> str | None:
    """Return a complaint if the values are far too high below old age, or far too low in it."""
    steps, young, oldest = np.diff(values), values[ages <= _OLD], values[ages >= 90]
    is_flat = not steps.any()
    is_toy = (is_flat and values[0] <= 0.5) or (values[0] < 0.15 and (steps > 0).all() and ages[-1] <= _OLD)
    if len(young) >= _MANY and np.median(young) > _HIGH and not is_toy:
        return (
            f"their median is {np.median(young):.2g} at ages {spans(ages[ages <= _OLD], 2)}, as for adjustment "
            "factors, survivors or rates per 1,000. Give q per life"
        )
    if len(oldest) <= 4 or is_flat:
        return None
    if len(young) > 4 and oldest.max() < 0.03 and oldest.mean() < young.max():
        return "they do not rise in old age, and look like yearly improvements. Apply those with MORT_APPLY"
    if oldest.max() < 0.002:
        return f"none is above {oldest.max():.2g} from age 90. Check their unit"
    return None

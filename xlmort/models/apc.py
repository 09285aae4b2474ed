"""Age-period-cohort: log m = a(x) + k(t) + g(t-x). Alai and Sherris (2012), model 4.5.

k sums to 0, and g has no mean and no linear trend over the fitted cohorts, as in StMoMo.
"""

import numpy as np

from xlmort.models.likelihood import LikelihoodModel
from xlmort.models.parts import A, G, K, centred, crude_start
from xlmort.numerics.engine import Cells, Values


def _identify(values: Values, cells: Cells) -> Values:
    """A slope s on the cohort t - x is the slope s on the year and -s on the age."""
    ages, years, cohorts = (cells.levels[axis] for axis in ("age", "period", "cohort"))
    offsets = cohorts - cohorts.mean()
    slope = np.dot(offsets, values[G]) / np.dot(offsets, offsets)
    values = {
        A: values[A] - slope * ages,
        K: values[K] + slope * (years - cohorts.mean()),
        G: values[G] - slope * offsets,
    }
    return centred(centred(values, G), K)


APC = LikelihoodModel(
    name="apc",
    title="Age-period-cohort",
    formula="log m = a(x) + k(t) + g(t-x)",
    constraints="k sums to 0; g sums to 0 and has no linear trend",
    terms=((A,), (K,), (G,)),
    start=crude_start,
    identify=_identify,
    invariances=3,
)

"""Age-period-cohort: log m = a(x) + k(t) + g(t-x). Alai and Sherris (2012), model 4.5.

k sums to 0, and g has no mean and no linear trend over the fitted cohorts, as in StMoMo. The paper's corner
constraints are one short. As a GLM fitter would, we also set the last period effect to 0.
"""

import numpy as np

from xlmort.models.likelihood import Corner, LikelihoodModel
from xlmort.models.parts import A, G, K, centred, crude_plan, shifted, with_intercept
from xlmort.numerics.terms import Cells, Values


def _tilted(values: Values, cells: Cells, slope: float) -> Values:
    """Return the values with a linear trend moved out of g, leaving the rates as they are.

    A slope s on the cohort t - x is the slope s on the year and -s on the age.
    """
    ages, years, cohorts = (cells.levels[axis] for axis in ("age", "period", "cohort"))
    return {
        A: values[A] - slope * ages,
        K: values[K] + slope * (years - cohorts.mean()),
        G: values[G] - slope * (cohorts - cohorts.mean()),
    }


def _identify(values: Values, cells: Cells) -> Values:
    """Return the values with no linear trend in g, and with g and k summing to 0."""
    offsets = cells.levels["cohort"] - cells.levels["cohort"].mean()
    cohort_slope = np.dot(offsets, values[G]) / np.dot(offsets, offsets)
    values = _tilted(values, cells, cohort_slope)
    return centred(centred(values, G), K)


def _corner(values: Values, cells: Cells) -> Values:
    """Return the values with k at 0 in the first and last years, and g at 0 for the first cohort."""
    values = _tilted(values, cells, (values[K][0] - values[K][-1]) / np.ptp(cells.levels["period"]))
    return shifted(shifted(values, K, values[K][0]), G, values[G][0])


APC = LikelihoodModel(
    name="apc",
    title="Age-period-cohort",
    formula="log m = a(x) + k(t) + g(t-x)",
    constraints="k sums to 0; g sums to 0 and has no linear trend",
    own_options=("constraints",),
    terms=((A,), (K,), (G,)),
    plan=crude_plan,
    identify=_identify,
    invariances=3,
    corner=Corner(_corner, with_intercept, "an intercept is added; a, k and g start at 0, and k ends at 0"),
)

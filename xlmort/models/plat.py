"""Plat (2009), in the form for older ages: log m = a(x) + k1(t) + (mean x - x) k2(t) + g(t-x)."""

from xlmort.models.likelihood import LikelihoodModel
from xlmort.models.parts import K1, K2, LINE, A, G, centred, crude_plan, detrended, line

_PERIOD_TERMS = ((K1,), (LINE, K2))

PLAT = LikelihoodModel(
    name="plat",
    title="Plat",
    formula="log m = a(x) + k1(t) + (mean x - x) k2(t) + g(t-x)",
    constraints="k1, k2 and g sum to 0; g has no linear or quadratic trend",
    terms=((A,), *_PERIOD_TERMS, (G,)),
    shapes={LINE: lambda ages: -line(ages)},
    plan=crude_plan,
    identify=lambda values, cells: centred(centred(detrended(values, cells, 2, _PERIOD_TERMS), K1), K2, LINE),
    invariances=5,
)

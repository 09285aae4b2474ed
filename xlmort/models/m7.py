"""M7: Cairns-Blake-Dowd with a curvature along the ages and a cohort effect. Cairns and others (2009)."""

from xlmort.models.cbd import CBD
from xlmort.models.likelihood import LikelihoodModel
from xlmort.models.parts import CURVE, K3, G, curve, detrended, gompertz_plan

_PERIOD_TERMS = (*CBD.terms, (CURVE, K3))

M7 = LikelihoodModel(
    name="m7",
    title="Cairns-Blake-Dowd M7",
    formula=f"{CBD.formula} + ((x - mean x)^2 - its mean) k3(t) + g(t-x)",
    constraints="g sums to 0 and has no linear or quadratic trend",
    terms=(*_PERIOD_TERMS, (G,)),
    shapes={**CBD.shapes, CURVE: curve},
    plan=gompertz_plan,
    identify=lambda values, cells: detrended(values, cells, 2, _PERIOD_TERMS),
    invariances=3,
)

"""M6: Cairns-Blake-Dowd with a cohort effect. Cairns and others (2009)."""

from xlmort.models.cbd import CBD
from xlmort.models.likelihood import LikelihoodModel
from xlmort.models.parts import G, detrended, gompertz_plan

M6 = LikelihoodModel(
    name="m6",
    title="Cairns-Blake-Dowd M6",
    formula=f"{CBD.formula} + g(t-x)",
    constraints="g sums to 0 and has no linear trend",
    terms=(*CBD.terms, (G,)),
    shapes=CBD.shapes,
    plan=gompertz_plan,
    identify=lambda values, cells: detrended(values, cells, 1, CBD.terms),
    invariances=2,
)

"""Cairns-Blake-Dowd: log m = k1(t) + (x - mean x) k2(t). Cairns, Blake and Dowd (2006), who use the logit link."""

from xlmort.models.likelihood import LikelihoodModel
from xlmort.models.parts import K1, K2, LINE, gompertz_plan, line

CBD = LikelihoodModel(
    name="cbd",
    title="Cairns-Blake-Dowd",
    formula="log m = k1(t) + (x - mean x) k2(t)",
    constraints="no constraint is needed",
    terms=((K1,), (LINE, K2)),
    shapes={LINE: line},
    plan=gompertz_plan,
    identify=lambda values, _: values,
    invariances=0,
)

"""Age-period: log m = a(x) + k(t), with k summing to 0. Alai and Sherris (2012), model 4.1."""

from xlmort.models.likelihood import LikelihoodModel
from xlmort.models.parts import A, K, centred, crude_start

AP = LikelihoodModel(
    name="ap",
    title="Age-period",
    formula="log m = a(x) + k(t)",
    constraints="k sums to 0",
    terms=((A,), (K,)),
    start=crude_start,
    identify=lambda values, _: centred(values, K),
    invariances=1,
)

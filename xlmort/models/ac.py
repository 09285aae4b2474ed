"""Age-cohort: log m = a(x) + g(t-x), with g summing to 0. Alai and Sherris (2012), model 4.3."""

from xlmort.models.likelihood import LikelihoodModel
from xlmort.models.parts import A, G, centred, crude_start

AC = LikelihoodModel(
    name="ac",
    title="Age-cohort",
    formula="log m = a(x) + g(t-x)",
    constraints="g sums to 0",
    terms=((A,), (G,)),
    start=crude_start,
    identify=lambda values, _: centred(values, G),
    invariances=1,
)

"""Age-cohort: log m = a(x) + g(t-x), with g summing to 0. Alai and Sherris (2012), model 4.3."""

from xlmort.models.likelihood import Corner, LikelihoodModel
from xlmort.models.parts import A, G, centred, crude_plan, shifted, with_intercept

AC = LikelihoodModel(
    name="ac",
    title="Age-cohort",
    formula="log m = a(x) + g(t-x)",
    constraints="g sums to 0",
    own_options=("constraints",),
    terms=((A,), (G,)),
    plan=crude_plan,
    identify=lambda values, _: centred(values, G),
    invariances=1,
    corner=Corner(
        lambda values, _: shifted(values, G, values[G][0]), with_intercept, "an intercept is added; a and g start at 0"
    ),
)

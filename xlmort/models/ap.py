"""Age-period: log m = a(x) + k(t), with k summing to 0. Alai and Sherris (2012), model 4.1."""

from xlmort.models.likelihood import Corner, LikelihoodModel
from xlmort.models.parts import A, K, centred, crude_plan, shifted, with_intercept

AP = LikelihoodModel(
    name="ap",
    title="Age-period",
    formula="log m = a(x) + k(t)",
    constraints="k sums to 0",
    own_options=("constraints",),
    terms=((A,), (K,)),
    plan=crude_plan,
    identify=lambda values, _: centred(values, K),
    invariances=1,
    corner=Corner(
        lambda values, _: shifted(values, K, values[K][0]), with_intercept, "an intercept is added; a and k start at 0"
    ),
)

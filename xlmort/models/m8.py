"""M8: Cairns-Blake-Dowd with a cohort effect that fades with age. Cairns and others (2009).

The paper estimates the age at which the effect ends, and StMoMo asks for it. Here it is the age just above the chosen
ones, as later ages did worse in back tests.
"""

from xlmort.models.cbd import CBD
from xlmort.models.likelihood import LikelihoodModel
from xlmort.models.parts import K1, K2, LINE, G, gompertz_plan
from xlmort.numerics.terms import Cells, Factor, Values

FADE = Factor("fade", "age")


def _identify(values: Values, _: Cells) -> Values:
    """Return the values with g summing to 0. Its mean gives a straight line in age, which k1 and k2 take up."""
    mean = values[G].mean()
    level = values[K1] + mean * (values[FADE] + values[LINE])[0]
    return values | {K1: level, K2: values[K2] - mean, G: values[G] - mean}


M8 = LikelihoodModel(
    name="m8",
    title="Cairns-Blake-Dowd M8",
    formula=f"{CBD.formula} + (oldest x + 1 - x) g(t-x)",
    constraints="g sums to 0",
    terms=(*CBD.terms, (FADE, G)),
    shapes={**CBD.shapes, FADE: lambda ages: ages[-1] + 1.0 - ages},
    plan=gompertz_plan,
    identify=_identify,
    invariances=1,
)

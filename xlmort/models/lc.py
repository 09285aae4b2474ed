"""Lee-Carter with Poisson deaths: log m = a(x) + b(x) k(t), with b summing to 1 and k to 0.

Lee and Carter (1992), as set out in Haberman and Renshaw (2009), section 2.2.
"""

from xlmort.models.likelihood import LikelihoodModel
from xlmort.models.parts import A, B, K, centred, crude_plan, scaled

LC = LikelihoodModel(
    name="lc",
    title="Lee-Carter",
    formula="log m = a(x) + b(x) k(t)",
    constraints="b sums to 1; k sums to 0",
    terms=((A,), (B, K)),
    plan=crude_plan,
    identify=lambda values, _: centred(scaled(values, B, K), K, B),
    invariances=2,
)

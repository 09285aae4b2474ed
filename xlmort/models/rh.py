"""Renshaw-Haberman: log m = a(x) + b(x) k(t) + g(t-x), with b summing to 1, and k and g to 0.

A linear trend in g is nearly, but not exactly, a change in the other terms, and on many populations the
likelihood rises along it without end. So it is held at zero unless `cohort_trend=free` (after Hunt and
Villegas 2015).
"""

from xlmort.models.lc import LC
from xlmort.models.likelihood import LikelihoodModel, Plan
from xlmort.models.options import FitOptions
from xlmort.models.parts import A, B, G, K, centred, crude_values
from xlmort.numerics.engine import Restriction, maximise
from xlmort.numerics.terms import Cells
from xlmort.tables.experience import Experience


def _plan(cells: Cells, _: Experience, options: FitOptions) -> Plan:
    """Return the plan that starts from the Lee-Carter fit, and keeps a linear trend out of g unless it is free."""
    cohorts = cells.levels["cohort"]
    no_trend = [Restriction(G, cohorts - cohorts.mean())] if options.cohort_trend == "none" else []
    return Plan(lambda: maximise(LC.terms, cells, crude_values(cells)).values, no_trend)


def _remedy(options: FitOptions) -> str:
    if options.cohort_trend == "free":
        return "With cohort_trend=free the cohort index can drift without limit. Use cohort_trend=none."
    return LC.remedy(options)


RH = LikelihoodModel(
    name="rh",
    title="Renshaw-Haberman",
    formula="log m = a(x) + b(x) k(t) + g(t-x)",
    constraints="b sums to 1; k and g sum to 0; g has no linear trend unless cohort_trend=free",
    own_options=("cohort_trend",),
    terms=((A,), (B, K), (G,)),
    plan=_plan,
    identify=lambda values, cells: centred(LC.identify(values, cells), G),
    invariances=3,
    remedy=_remedy,
)

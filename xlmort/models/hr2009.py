"""Haberman and Renshaw (2009): log m = a(x) + b1(x) k(t) + b0(x) g(t-x), sections 2.2 to 2.4.

a(x) is fixed first, as the mean log crude rate. k is 0 in the first year throughout, and b1 and b0 each sum
to 1. The fit starts from the linear model in which b1 = b0 = 1.
"""

from dataclasses import replace

import numpy as np

from xlmort.messages import Note, labelled
from xlmort.models import parts
from xlmort.models.interface import FitOptions
from xlmort.models.likelihood import LikelihoodModel, Start
from xlmort.models.parts import G, K, scaled
from xlmort.numerics.engine import Cells, Factor, Restriction, maximise

A = replace(parts.A, free=False)
B1 = replace(parts.B, name="b1(x)")
B0 = Factor("b0(x)", "age", "Response to the cohort index")


def _start(cells: Cells, _: FitOptions) -> Start:
    crude = parts.crude_values(cells)
    logs = np.log(cells.deaths / cells.exposures, out=np.zeros_like(cells.deaths), where=cells.deaths > 0)
    has_zero = cells.total("age", (cells.deaths == 0).astype(float)) > 0
    a = np.where(has_zero, crude[parts.A], cells.total("age", logs) / cells.total("age", np.ones_like(logs)))
    notes = []
    if has_zero.any():
        ages = labelled("age", cells.levels["age"][has_zero])
        text = f"At {ages} some years have no deaths and so no log rate. There a(x) is the log pooled rate."
        notes.append(Note("note", "fit", text))
    first_year = [Restriction(K, np.eye(1, len(crude[K]))[0])]
    linear = maximise(((A,), (K,), (G,)), cells, {A: a, K: np.zeros_like(crude[K]), G: crude[G]}, first_year)
    return Start(linear.values | {B1: np.ones_like(a), B0: np.ones_like(a)}, first_year, notes)


HR2009 = LikelihoodModel(
    name="hr2009",
    title="Haberman-Renshaw (2009)",
    formula="log m = a(x) + b1(x) k(t) + b0(x) g(t-x)",
    constraints="a is the mean log rate; k is 0 in the first year; b1 and b0 each sum to 1",
    terms=((A,), (B1, K), (B0, G)),
    start=_start,
    identify=lambda values, _: scaled(scaled(values, B1, K), B0, G),
    invariances=2,
    fixed_first=(A,),
    remedy=lambda _: "Its two indices can drift against each other. Leave out ages with few deaths, or use rh.",
)

"""Keeping females' projected rates from rising above males'."""

from dataclasses import replace

import numpy as np

from xlmort.analysis.projected_rates import Projection
from xlmort.messages import Note, labelled
from xlmort.tables.rates import log_of, m_from_q

_NOTICEABLE = 0.005  # a change in log q


def uncrossed(own: Projection, other: Projection) -> Projection:
    """Where females' rates would be the higher, both sexes get their geometric mean, weighted by all their deaths."""
    first = min(own.fit.jump_off, other.fit.jump_off)
    ours, theirs = (log_of(each.table.q[:, first:]) for each in (own, other))
    deaths, others = (each.fit.actual.sum(axis=1) for each in (own, other))
    excess = (ours - theirs) * (1 if own.fit.experience.sex == "female" else -1)
    if (deaths + others)[: len(excess)] @ excess[: len(deaths), 0] > 0:
        text = "Females' mortality is above males' on the whole, which is rare. Check which figures are which."
        return replace(own, notes=(*own.notes, Note("warning", "sex", text)))
    change = (theirs - ours) * (excess > 0) * others.sum() / (deaths + others).sum()
    q, rates, base = own.table.q.copy(), own.rates.copy(), own.base.copy()
    q[:, first:] *= np.exp(change)
    base *= np.exp(change[:, own.fit.jump_off - first])
    moved = change[: len(rates)] != 0
    rates[:, first:][moved] = m_from_q(q[: len(rates), first:][moved])
    notes = own.notes
    if (changed := np.abs(change).max(axis=1) > _NOTICEABLE).any():
        ages = labelled("age", own.table.ages[changed], 4)
        text = f"In some years females' rates would be above males' at {ages}. Both sexes have the same rates there."
        notes = (*notes, Note("note", "sex", text))
    return replace(own, table=replace(own.table, q=q), rates=rates, base=base, notes=notes)

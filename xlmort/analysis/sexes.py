"""Keeping females' projected rates from rising above males'."""

from dataclasses import replace

import numpy as np

from xlmort.analysis.projected_rates import Projection
from xlmort.messages import Note, labelled
from xlmort.tables.rates import log_of, m_from_q

_NOTICEABLE = 0.005  # a change in log q


def uncrossed(projection: Projection, other: Projection) -> Projection:
    """Return the projection with females' rates kept from rising above males'. `other` is the other sex's.

    Where females' rates would be the higher, both sexes get their geometric mean, weighted by all their deaths.
    """
    first = min(projection.fit.jump_off, other.fit.jump_off)
    log_q, other_log_q = (log_of(source.table.q[:, first:]) for source in (projection, other))
    deaths, other_deaths = (source.fit.actual.sum(axis=1) for source in (projection, other))
    female_excess = (log_q - other_log_q) * (1 if projection.fit.experience.sex == "female" else -1)
    if (deaths + other_deaths)[: len(female_excess)] @ female_excess[: len(deaths), 0] > 0:
        text = "Females' mortality is above males' on the whole, which is rare. Check which figures are which."
        return replace(projection, notes=(*projection.notes, Note("warning", "sex", text)))
    change = (other_log_q - log_q) * (female_excess > 0) * other_deaths.sum() / (deaths + other_deaths).sum()
    q, rates, base = projection.table.q.copy(), projection.rates.copy(), projection.base.copy()
    q[:, first:] *= np.exp(change)
    base *= np.exp(change[:, projection.fit.jump_off - first])
    moved = change[: len(rates)] != 0
    rates[:, first:][moved] = m_from_q(q[: len(rates), first:][moved])
    notes = projection.notes
    if (changed := np.abs(change).max(axis=1) > _NOTICEABLE).any():
        ages = labelled("age", projection.table.ages[changed], 4)
        text = f"In some years females' rates would be above males' at {ages}. Both sexes have the same rates there."
        notes = (*notes, Note("note", "sex", text))
    return replace(projection, table=replace(projection.table, q=q), rates=rates, base=base, notes=notes)

"""The cohort stages, which fit what the period stage has left (section 2.2).

A polynomial needs every age, so the cells that a cohort lacks are made up. Each has the deaths that were fitted at
its age in the nearest year, and an exposure on which they show just the cohort effect that is expected there. The
paper gets that exposure from a forecast of the period terms, which then cancels out of the offset.
"""

from dataclasses import dataclass, replace

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.messages import Note, counted
from xlmort.models.dynamic.cells import Block
from xlmort.models.dynamic.stage import Choices, Stage, make_stage
from xlmort.numerics import regressions
from xlmort.tables.experience import Experience

LEAST_COMPLETE = 10  # cohorts, for the conditional stage
COMPONENTS = 3  # unless they are given


@dataclass(frozen=True, eq=False)
class CohortStages:
    conditional: Stage | None  # on the cohorts that are seen at every age
    expanded: Stage  # on them all
    note: Note


def cohort_stages(
    experience: Experience,
    block: Block,
    period: Stage,
    choices: Choices,
    ratio: float | None,
    like: CohortStages | None,
) -> CohortStages:
    """The cohort stages of the fit. With `like`, the numbers of terms and components are its own."""
    ages, years = experience.ages[block.ages], experience.years[block.years]
    born = np.arange(years[0] - ages[-1], years[-1] - ages[0] + 1)
    when = born[:, None] + ages  # by (cohort, age)
    span, age = np.arange(when.min(), when.max() + 1), np.arange(len(ages))
    nearest = np.abs(span[:, None] - years).argmin(axis=1)[when - span[0]]
    real = (years[nearest] == when) & block.real[nearest, age]
    fitted = (block.exposures * np.exp(period.fitted))[nearest, age]
    deaths = np.where(real, block.deaths[nearest, age], fitted)
    is_complete = (when[:, 0] >= years[0]) & (when[:, -1] <= years[-1])

    def stage(rows: Ints, expected: Floats, leading: Ints, model: Stage | None) -> Stage:
        asked = (
            choices
            if model is None
            else replace(choices, terms=model.graduation.terms, count=model.count, sparsity=model.sparsity)
        )
        if asked.count is None:
            asked = replace(asked, count=min(COMPONENTS, asked.terms or len(ages) // 2))
        return make_stage(born[rows], deaths[rows], expected[rows], real[rows], np.isin(rows, leading), asked)

    every, complete = np.arange(len(born)), np.flatnonzero(is_complete)
    if len(complete) < LEAST_COMPLETE:
        text = (
            f"With {counted(len(complete), 'complete cohort')}, under the {LEAST_COMPLETE} that the conditional stage "
            "needs, each cohort is completed as if it had no effect at the ages not seen. Little of a cohort's "
            "effect is then carried into its future."
        )
        return CohortStages(
            None, stage(every, fitted, every, like.expanded if like else None), Note("note", "fit", text)
        )
    conditional = stage(complete, fitted, complete, like.conditional if like else None)
    ahead = [regressions.level(each, ratio).signal[-1] for each in conditional.scores.T]
    prior = np.where(when > years[-1], conditional.profile + conditional.loadings @ ahead, 0)
    text = (
        f"The conditional stage has the complete cohorts {born[complete[0]]}-{born[complete[-1]]}. Its forecast "
        "completes the later ones, and the earlier ones are completed with no effect."
    )
    expanded = stage(every, fitted * np.exp(-prior), every[complete[0] :], like.expanded if like else None)
    return CohortStages(conditional, expanded, Note("note", "fit", text))

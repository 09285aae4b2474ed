"""The cohort stages, which fit what the period stage has left (Hatzopoulos and Haberman 2011, section 2.2).

A polynomial needs every age, so the cells that a cohort lacks are made up. Each has the deaths that were fitted at its
age in the nearest year, and an exposure on which they show just the cohort effect that is expected there. The paper
gets that exposure from a forecast of the period terms, which then cancels out of the offset.

The conditional stage is fitted to the cohorts that are seen at every age, and the expanded stage to all cohorts. The
block's arrays are by (year, age), and its `ages` and `years` are positions in the experience.
"""

from collections.abc import Sequence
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
    """The two fits along the cohorts. The first is used only to complete the cohorts of the second."""

    conditional: Stage | None  # on the cohorts that are seen at every age
    expanded: Stage  # on them all
    note: Note


def cohort_stages(
    experience: Experience,
    block: Block,
    period: Stage,
    choices: Sequence[Choices],
    ratio: float | None,
    like: CohortStages | None,
) -> CohortStages:
    """Fit the cohort stages, each with its `choices`.

    `like` is an earlier fit, whose numbers of terms and components are kept.
    `ratio` is the noise-variance ratio of the scores' forecast, or None to estimate it.
    """
    ages, years = experience.ages[block.ages], experience.years[block.years]
    born = np.arange(years[0] - ages[-1], years[-1] - ages[0] + 1)
    calendar_years = born[:, None] + ages  # by (cohort, age)
    span, age = np.arange(calendar_years.min(), calendar_years.max() + 1), np.arange(len(ages))
    # By (cohort, age): the position in the block of the year that is nearest to the cell's own.
    nearest = np.abs(span[:, None] - years).argmin(axis=1)[calendar_years - span[0]]
    real = (years[nearest] == calendar_years) & block.real[nearest, age]
    fitted = (block.exposures * np.exp(period.fitted))[nearest, age]
    deaths = np.where(real, block.deaths[nearest, age], fitted)
    is_complete = (calendar_years[:, 0] >= years[0]) & (calendar_years[:, -1] <= years[-1])

    def stage(rows: Ints, expected: Floats, leading: Ints, is_expanded: bool) -> Stage:
        """Fit one stage to the cohorts at `rows`, with `expected` as their exposures. `leading` set the components."""
        stage_choices = choices[is_expanded]  # the conditional stage's come first
        earlier = (like.expanded if is_expanded else like.conditional) if like else None
        if earlier is not None:
            terms = earlier.graduation.terms
            stage_choices = replace(stage_choices, terms=terms, count=earlier.count, sparsity=earlier.sparsity)
        if stage_choices.count is None:
            stage_choices = replace(stage_choices, count=min(COMPONENTS, stage_choices.terms or len(ages) // 2))
        return make_stage(born[rows], deaths[rows], expected[rows], real[rows], np.isin(rows, leading), stage_choices)

    all_cohorts, complete = np.arange(len(born)), np.flatnonzero(is_complete)
    if len(complete) < LEAST_COMPLETE:
        text = (
            f"With {counted(len(complete), 'complete cohort')}, under the {LEAST_COMPLETE} that the conditional stage "
            "needs, each cohort is completed as if it had no effect at the ages not seen. Little of a cohort's "
            "effect is then carried into its future."
        )
        note = Note("note", "fit", text)
        if choices[0] != choices[1]:
            note = Note("warning", "fit", f"{text} The first of two cohort_terms or cohort_components has no effect.")
        return CohortStages(None, stage(all_cohorts, fitted, all_cohorts, is_expanded=True), note)
    conditional = stage(complete, fitted, complete, is_expanded=False)
    last_scores = [regressions.level(scores, ratio).signal[-1] for scores in conditional.scores.T]
    expected_effects = np.where(calendar_years > years[-1], conditional.profile + conditional.loadings @ last_scores, 0)
    text = (
        f"The conditional stage has the complete cohorts {born[complete[0]]}-{born[complete[-1]]}. Its forecast "
        "completes the later ones, and the earlier ones are completed with no effect."
    )
    expanded = stage(all_cohorts, fitted * np.exp(-expected_effects), all_cohorts[complete[0] :], is_expanded=True)
    return CohortStages(conditional, expanded, Note("note", "fit", text))

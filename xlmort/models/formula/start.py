"""Starting values for a model that is given by its formula.

Products of two estimated factors can have several peaks of likelihood. So the model is built up in stages, each of
which starts from the last one's fit: first the simplest period terms, then each further free factor of age, and
then the cohort terms.

A factor of age is free if it is estimated, like b(x), and known if the formula gives it, like (x - mean x).
"""

from collections.abc import Sequence

import numpy as np

from xlmort.arrays import Floats
from xlmort.models.formula.constraints import age_shapes, regress
from xlmort.models.formula.parser import FormulaTerm, ModelFormula
from xlmort.models.parts import A, K, crude_values
from xlmort.numerics.engine import Limits, Restriction, maximise
from xlmort.numerics.terms import Cells, Values, predictor

_STEPS_OF_A_STAGE = 50


def starting_values(
    formula: ModelFormula, cells: Cells, known_shapes: Values, restrictions: Sequence[Restriction]
) -> Values:
    """Return a value for every factor. `known_shapes` are at the ages that the cells have."""
    values, included = _first_stage(formula, cells, known_shapes)

    def fitted(limits: Limits) -> Values:
        """Return the values after fitting the terms that are included so far. The limits name the factors to hold."""
        return maximise([term.factors for term in included], cells, values, limits, _STEPS_OF_A_STAGE).values

    for term, index in formula.indexed("period"):
        if term.free and term not in included:
            values = fitted(Limits(held=known_shapes))
            values[term.free], values[index] = _strongest_pattern(included, values, cells)
            included.append(term)
    cohort_terms = formula.indexed("cohort")
    if cohort_terms and any(term.free and term.index for term in included):
        values = fitted(Limits(held=known_shapes))
    # A cohort index starts at 0, unless no other term is there to carry the level of mortality.
    level = 0.0 if included else float(values[A].mean())
    responses = [term.free for term, _ in cohort_terms if term.free]
    # Equal factors of age could never come apart. So the free ones start as different powers of a line in age, and
    # skip the power 0 if a cohort term already has the factor 1.
    first_power = 1 if any(term.age_factor is None for term, _ in cohort_terms) else 0
    for power, response in enumerate(responses, first_power):
        values[response] = np.linspace(1, 2, len(cells.levels["age"])) ** power
    for term, index in cohort_terms:
        values[index] = np.full(len(cells.levels["cohort"]), 0.0 if term.known else level)
        included.append(term)
    if responses:
        values = fitted(Limits(held=[*known_shapes, *responses], restrictions=restrictions))
    return {factor: values[factor] for term in formula.terms for factor in term.factors}


def _first_stage(formula: ModelFormula, cells: Cells, known_shapes: Values) -> tuple[Values, list[FormulaTerm]]:
    """Return crude values for the age effect and the simplest period terms, and those terms."""
    crude = crude_values(cells)
    by_age, by_year = crude[A], crude[K]
    values = known_shapes | {A: by_age}
    included = [term for term in formula.terms if term.index is None]
    if formula.age_effect:
        values[formula.age_effect] = by_age
    period_terms = formula.indexed("period")
    if known := [(term, index) for term, index in period_terms if not term.free]:
        shapes = age_shapes([term for term, _ in known], values, len(by_age))
        # Without a(x), the period terms must also carry the rise of mortality with age.
        age_curve = np.zeros_like(by_age) if formula.age_effect else by_age
        target = by_year + age_curve[:, None]  # by (age, year)
        weights = np.sqrt(cells.total("age", cells.deaths))[:, None]
        values |= zip((index for _, index in known), regress(weights * shapes, weights * target), strict=True)
        included += [term for term, _ in known]
    elif period_terms:
        term, index = period_terms[0]
        assert term.free
        values[term.free] = np.ones_like(by_age) if formula.age_effect else by_age
        values[index] = by_year if formula.age_effect else np.ones_like(by_year)
        included.append(term)
    return values, included


def _strongest_pattern(terms: Sequence[FormulaTerm], values: Values, cells: Cells) -> tuple[Floats, Floats]:
    """Return the factor of age and the period index whose product best explains the residuals of those terms."""
    expected = cells.expected(predictor([term.factors for term in terms], values, cells.index))
    residuals = np.zeros((len(cells.levels["age"]), len(cells.levels["period"])))
    residuals[cells.index["age"], cells.index["period"]] = np.log((cells.deaths + 1) / (expected + 1))
    weights = np.sqrt(cells.total("age", cells.deaths))
    by_age, sizes, by_year = np.linalg.svd(weights[:, None] * residuals, full_matrices=False)
    # The first singular vectors are the strongest pattern. The division undoes the weighting by deaths.
    return by_age[:, 0] / weights, sizes[0] * by_year[0]

"""A model from its formula: the family of generalised age-period-cohort models that StMoMo fits.

log m = a(x) + the sum of (a factor of age) x (a period or cohort index)

`parser` reads the text, `constraints` finds the identifying constraints, and `start` gives the starting values. The
fit, the projection and the simulations are then those of any likelihood model.

A factor of age is free if it is estimated, like b(x), and known if the formula gives it, like (x - mean x).
"""

from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.messages import InputError, Note, labelled, spans
from xlmort.models.formula.constraints import age_shapes, constraints_of
from xlmort.models.formula.parser import ModelFormula, parse_formula
from xlmort.models.formula.start import starting_values
from xlmort.models.interface import Fit, Model
from xlmort.models.likelihood import LikelihoodModel, Plan
from xlmort.models.options import FitOptions
from xlmort.numerics.engine import MOST_STEPS, Restriction
from xlmort.numerics.terms import Cells, Values
from xlmort.tables.experience import Experience

_LARGEST_FACTOR = 1e12
_STEPS_WITHOUT_COHORTS = 3000  # since two nearly equal patterns over time take long to come apart
_SEVERAL_COHORT_INDEXES = (
    "Each cohort index is projected by its own time series. So two formulas that fit equally well, such as one with "
    "(x - 80) and one with (x - mean x), can project very differently."
)
_DRIFT = (
    "A cohort index beside a free factor of age can drift without limit, so that no fit is best. Put a known factor, "
    "such as (mean x - x), in the place of a free one, or leave out a term."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class FormulaModel(Model):
    parsed: ModelFormula

    def fit(self, experience: Experience, options: FitOptions) -> Fit:
        if self.stated_link == "log" and options.link != "log":
            raise InputError(f"The formula starts with log m, but link={options.link}. Keep one of the two.")
        options = replace(options, link=self.stated_link or options.link)
        return _at_ages(self, int(experience.ages[0]), int(experience.ages[-1])).fit(experience, options)


@lru_cache(maxsize=32)
def formula_model(text: str) -> FormulaModel:
    """Return the model that a formula declares. Its name is the formula."""
    formula = parse_formula(text)
    return FormulaModel(
        name=formula.text,
        title=formula.right_side,
        formula=f"log m = {formula.right_side}",
        constraints="they are found for the chosen ages",
        own_options=("cohort_trend",) if _cohort_trend_can_drift(formula) else (),
        draws_estimates=True,
        takes_part_weights=True,
        stated_link=formula.link,
        parsed=formula,
    )


def _cohort_trend_can_drift(formula: ModelFormula) -> bool:
    """Return whether a cohort trend is nearly, but not exactly, a change in the other terms, as it is in `rh`."""
    period_terms = [term for term, _ in formula.indexed("period")]
    has_free_factor = any(term.free for term in period_terms)
    return any(
        formula.age_effect
        and has_free_factor
        and (cohort_term.age_factor or all(term.age_factor for term in period_terms))
        for cohort_term, _ in formula.indexed("cohort")
    )


@lru_cache(maxsize=32)
def _at_ages(model: FormulaModel, youngest: int, oldest: int) -> LikelihoodModel:
    """Return the likelihood model for those ages, on which the known factors and so the constraints depend."""
    formula, ages = model.parsed, np.arange(youngest, oldest + 1)
    shapes = _known_shapes(formula, ages)
    constraints = constraints_of(formula, ages, shapes)
    cohort_indexes = [index for _, index in formula.indexed("cohort")] if model.own_options else []
    # The cohort indexes whose linear trend (degree 1) no identifying constraint removes.
    drifting = [index for index in cohort_indexes if (index, 1) not in constraints.removed_trends]

    notes = [Note("warning", "trend", _SEVERAL_COHORT_INDEXES)] if len(formula.indexed("cohort")) > 1 else []

    def plan(cells: Cells, _: Experience, options: FitOptions) -> Plan:
        offsets = cells.levels["cohort"] - cells.levels["cohort"].mean()
        restrictions = [Restriction(index, offsets) for index in drifting if options.cohort_trend == "none"]
        held = {factor: _at(shape, youngest, cells.levels["age"]) for factor, shape in shapes.items()}
        return Plan(lambda: starting_values(formula, cells, held, restrictions), restrictions, notes=notes)

    restricted = [f"{index.name.partition('(')[0]} has no linear trend unless cohort_trend=free" for index in drifting]
    return LikelihoodModel(
        name=model.name,
        title=model.title,
        formula=model.formula,
        constraints="; ".join([constraints.text, *restricted]),
        own_options=model.own_options,
        stated_link=model.stated_link,
        terms=tuple(term.factors for term in formula.terms),
        shapes={factor: partial(_at, shape, youngest) for factor, shape in shapes.items()},
        plan=plan,
        identify=constraints.apply,
        invariances=constraints.count,
        most_steps=MOST_STEPS if formula.indexed("cohort") else _STEPS_WITHOUT_COHORTS,
        remedy=lambda _: _DRIFT if formula.indexed("cohort") else "Leave out ages with few deaths, or a term.",
    )


def _at(shape: Floats, youngest: int, ages: Ints) -> Floats:
    """Return a known factor's values at some of the ages, given its values from the age `youngest` on."""
    return shape[ages - youngest]


def _known_shapes(formula: ModelFormula, ages: Ints) -> Values:
    """Return the known factors at those ages. Refuse any that is no number, or that adds nothing to the others."""
    shapes: Values = {}
    for term in formula.terms:
        if term.known and term.age_factor:
            with np.errstate(all="ignore"):
                shape = shapes[term.age_factor] = term.known(ages.astype(float))
            if not (is_usable := abs(shape) < _LARGEST_FACTOR).all():
                raise InputError(
                    f"In {term.text}, the factor is no number or too large at {labelled('age', ages[~is_usable])}."
                )
            if abs(shape).max() < 1 / _LARGEST_FACTOR:
                raise InputError(f"In {term.text}, the factor is 0 at all the chosen ages, {spans(ages)}.")
    for axis in ("period", "cohort"):
        terms = [term for term, _ in formula.indexed(axis) if not term.free]
        columns = age_shapes(terms, shapes, len(ages))
        for count, term in enumerate(terms, 1):
            if np.linalg.matrix_rank(columns[:, :count] / np.linalg.norm(columns[:, :count], axis=0), tol=1e-9) < count:
                raise InputError(f"At ages {spans(ages)}, the term {term.text} adds nothing to the others. Remove it.")
    return shapes

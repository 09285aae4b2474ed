"""Models that are declared as terms and constraints, and fitted by maximum likelihood.

    log m (or logit q) = a sum of terms, each a product of age, period and cohort factors

`lc.py` is a short example of a declaration, and `numerics/engine.py` finds the maximum.

A level is one age, year or cohort. A restriction holds during the fit, and so changes the fitted rates. An identifying
constraint is applied afterwards, and changes no rate. `spread` takes values from the levels with weight to all those of
the experience, with NaN in the gaps.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.messages import InputError, Note, counted, labelled
from xlmort.models import outlook
from xlmort.models.interface import Effect, Fit, Forecast, Model
from xlmort.models.options import FitOptions, Resampling, TrendOptions
from xlmort.models.weights import (
    axis_labels,
    axis_positions,
    chosen_weights,
    estimable_weights,
    sparse_levels,
    spread,
    weighted_cells,
)
from xlmort.numerics import engine
from xlmort.numerics.engine import Limits, Restriction
from xlmort.numerics.links import LINKS
from xlmort.numerics.terms import Axis, Cells, Factor, ModelTerm, Values, factors_of, predictor
from xlmort.numerics.threads import one_thread
from xlmort.tables.experience import Experience

_FEW_DEATHS = 10
_NUDGE = 1e-4  # in standard errors, for a numerical derivative

Identify = Callable[[Values, Cells], Values]  # applies constraints, and changes no fitted rate


@dataclass(frozen=True)
class Plan:
    """How one model is fitted to one set of cells."""

    start: Callable[[], Values]  # a refit, which starts from the last fit, does not call it
    restrictions: Sequence[Restriction] = ()
    nonnegative: Sequence[Factor] = ()
    held: Values = field(default_factory=dict)  # estimated beforehand
    held_parameters: int = 0
    finish: Callable[[Values], Values] = lambda values: values  # a last change to the estimates, such as smoothing
    notes: Sequence[Note] = ()


@dataclass(frozen=True)
class Corner:
    """How a model is identified and shown with `constraints=corner`, which sets each effect's first value to 0."""

    identify: Identify
    show: Callable[[Values], Values]  # linear; it may add a factor
    text: str


@dataclass(frozen=True, eq=False, kw_only=True)
class LikelihoodModel(Model):
    terms: tuple[ModelTerm, ...]
    shapes: Mapping[Factor, Callable[[Ints], Floats]] = field(default_factory=dict)  # set by the chosen ages
    plan: Callable[[Cells, Experience, FitOptions], Plan]
    identify: Identify
    invariances: int  # ways to change the parameters that change no rate and break no restriction
    corner: Corner | None = None
    draws_estimates: bool = True
    takes_part_weights: bool = True
    most_steps: int = engine.MOST_STEPS
    remedy: Callable[[FitOptions], str] = lambda _: "Leave out ages with few deaths, or choose a simpler model."

    def fit(self, experience: Experience, options: FitOptions, near: "LikelihoodFit | None" = None) -> Fit:
        """Fit the model. `near` is a fit to similar data, whose estimates serve as the start."""
        factors = [factor for factor in factors_of(self.terms) if factor not in self.shapes]
        estimated = Counter(factor.axis for factor in factors)
        weights, notes = chosen_weights(experience, options, has_cohorts="cohort" in estimated)
        # A level with several parameters needs a cell to spare, or its fit is exact and its slope arbitrary.
        needed: dict[Axis, int] = {axis: count + (count > 1) for axis, count in estimated.items()}
        weights, dropped = estimable_weights(experience, weights, needed)
        cells = weighted_cells(experience, weights, LINKS[options.link], options.shares(experience.years))
        nominal_parameters = sum(len(cells.levels[factor.axis]) for factor in factors) - self.invariances
        self._refuse_too_few(cells, nominal_parameters)

        shapes = {factor: shape(experience.ages) for factor, shape in self.shapes.items()}
        corner = self.corner if options.constraints == "corner" else None
        with one_thread():
            plan = self.plan(cells, experience, options)
            held = plan.held | {
                factor: shape[cells.levels["age"] - experience.ages[0]] for factor, shape in shapes.items()
            }
            limits = Limits(held, plan.restrictions, plan.nonnegative)
            start = near.estimates if near and np.array_equal(near.weights, weights) else plan.start()
            solution = engine.maximise(self.terms, cells, start | held, limits, self.most_steps)
            # A value that has stopped at its bound of 0 now counts as a restriction, and not as a free parameter.
            limits = limits.reached(solution.values)
            values = (corner or self).identify(solution.values, cells)
            parameters = engine.identified(self.terms, cells, values, limits) + plan.held_parameters
        is_determined = parameters >= nominal_parameters - len(limits.restrictions)
        obstacle = self._obstacle(solution.converged, is_determined, cells, options)
        notes += [*dropped, *plan.notes, *sparse_levels(cells, estimated)]
        finished = {factor: estimates for factor, estimates in plan.finish(values).items() if factor in factors}
        values = spread(finished, cells, experience)
        labels = axis_labels(experience)
        return LikelihoodFit(
            model=self,
            options=options,
            experience=experience,
            weights=weights,
            rates=cells.link.rates(predictor(self.terms, values | shapes, axis_positions(*weights.shape))),
            effects=tuple(
                Effect(factor.name, factor.meaning, factor.axis, labels[factor.axis], shown)
                for factor, shown in _shown({factor: values[factor] for factor in factors}, corner).items()
            ),
            constraints=corner.text if corner else self.constraints,
            counted_parameters=parameters,
            converged=solution.converged,
            obstacle=obstacle,
            notes=(*notes, *([Note("warning", "fit", obstacle)] if obstacle else [])),
            cells=cells,
            limits=limits,
            corner=corner,
            estimates=solution.values,
            values=values | shapes,
        )

    def _obstacle(self, converged: bool, is_determined: bool, cells: Cells, options: FitOptions) -> str | None:
        """Return why the fit must not be projected, with the remedy, or None if it may be."""
        if not converged:
            return f"The {self.name} fit did not converge. {self.remedy(options)}{_thin_ages(cells)}"
        if not is_determined:
            return (
                f"The cells with weight do not determine every parameter of {self.name}. Leave out ages with "
                f"few deaths, exclude less, or choose a simpler model.{_thin_ages(cells)}"
            )
        return None

    def _refuse_too_few(self, cells: Cells, parameters: int) -> None:
        ages, years = len(cells.levels["age"]), len(cells.levels["period"])
        if min(ages, years) < 2 or len(cells.deaths) <= parameters:
            raise InputError(
                f"Too few data for {self.name}: {counted(len(cells.deaths), 'cell')} with weight "
                f"({counted(ages, 'age')}, {counted(years, 'year')}) for {counted(parameters, 'parameter')}. "
                "It needs more cells than parameters, and at least 2 ages and 2 years. Widen ages and years."
            )


def _thin_ages(cells: Cells) -> str:
    """Return a sentence that names the ages with few deaths, or "" if there are none."""
    thin = cells.total("age", cells.deaths) < _FEW_DEATHS * len(cells.levels["period"])
    return f" Under {_FEW_DEATHS} die in a year at {labelled('age', cells.levels['age'][thin])}." if thin.any() else ""


def _shown(values: Values, corner: Corner | None) -> Values:
    return corner.show(values) if corner else values


@dataclass(frozen=True, eq=False, kw_only=True)
class LikelihoodFit(Fit):
    model: LikelihoodModel
    cells: Cells
    limits: Limits
    corner: Corner | None
    estimates: Values  # as the engine left them, on the levels of `cells`
    values: Values  # under the constraints, on every label of the experience

    def forecast(self, options: TrendOptions, to_year: int) -> Forecast:
        fitted_terms = outlook.FittedTerms(self.model.terms, self.values, lambda: self._errors)
        return outlook.forecast(self, fitted_terms, options, to_year)

    def refit(self, experience: Experience) -> Fit:
        return self.model.fit(experience, self.options, near=self)

    def leading_index(self) -> Effect | None:
        """Return the period index under the model's usual constraints, even if corner constraints are shown."""
        index = super().leading_index()
        if index is None or self.corner is None:
            return index
        usual = spread(self.model.identify(self.estimates, self.cells), self.cells, self.experience)
        return replace(index, values=next(values for factor, values in usual.items() if factor.name == index.name))

    def standard_errors(self, resampling: Resampling) -> tuple[Floats, ...]:
        by_name = {
            factor.name: np.linalg.norm(rows, axis=1) for factor, rows in _shown(self._errors, self.corner).items()
        }
        return tuple(by_name.get(effect.name, effect.values * np.nan) for effect in self.effects)

    @cached_property
    def _errors(self) -> Values:
        """Return each free factor's rows of a matrix D, where D D' is the covariance under the constraints.

        This is the delta method, with the derivative of the constraints taken numerically.
        """
        identify = (self.corner or self.model).identify
        with one_thread():
            directions = engine.error_directions(self.model.terms, self.cells, self.estimates, self.limits)

        def nudged(column: int, size: float) -> Values:
            moved = {factor: self.estimates[factor] + size * rows[:, column] for factor, rows in directions.items()}
            return identify(self.estimates | moved, self.cells)

        # A central difference along each column of the directions. Every factor has the same number of columns.
        pairs = [(nudged(n, _NUDGE), nudged(n, -_NUDGE)) for n in range(next(iter(directions.values())).shape[1])]
        scale = self.error_variance**0.5 / (2 * _NUDGE)
        slopes = {
            factor: scale * np.column_stack([up[factor] - down[factor] for up, down in pairs]) for factor in directions
        }
        return spread(slopes, self.cells, self.experience)

"""Models that are declared as terms and constraints, and fitted by the one engine."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.data.experience import Experience
from xlmort.messages import InputError, Note, counted, labelled
from xlmort.models.indexes import extend_index
from xlmort.models.interface import Effect, Fit, FitOptions, Forecast, Model, TrendOptions
from xlmort.models.weights import (
    axis_labels,
    axis_positions,
    chosen_weights,
    estimable_weights,
    sparse_levels,
    weighted_cells,
)
from xlmort.numerics import engine
from xlmort.numerics.engine import Axis, Cells, Factor, Restriction, Term, Values
from xlmort.numerics.threads import one_thread

_FEW_DEATHS = 10


@dataclass(frozen=True)
class Start:
    values: Values
    restrictions: Sequence[Restriction] = ()
    notes: Sequence[Note] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class LikelihoodModel(Model):
    terms: tuple[Term, ...]
    start: Callable[[Cells, FitOptions], Start]
    identify: Callable[[Values, Cells], Values]  # applies the constraints, and changes no fitted rate
    invariances: int  # ways to change the free parameters that change no rate and break no restriction
    fixed_first: tuple[Factor, ...] = ()  # estimated by `start` and then held, so they count as parameters
    remedy: Callable[[FitOptions], str] = lambda _: "Leave out ages with few deaths, or choose a simpler model."

    def fit(self, experience: Experience, options: FitOptions) -> Fit:
        factors = engine.factors_of(self.terms)
        estimated = Counter(factor.axis for factor in factors if factor.free or factor in self.fixed_first)
        weights, notes = chosen_weights(experience, options, has_cohorts="cohort" in estimated)
        # A level with several parameters needs a cell to spare, or its fit is exact and its slope arbitrary.
        needed: dict[Axis, int] = {axis: count + (count > 1) for axis, count in estimated.items()}
        weights, dropped = estimable_weights(experience, weights, needed)
        cells = weighted_cells(experience, weights)
        free = sum(len(cells.levels[factor.axis]) for factor in factors if factor.free) - self.invariances
        held = sum(len(cells.levels[factor.axis]) for factor in self.fixed_first)
        self._refuse_too_few(cells, free + held)

        with one_thread():
            start = self.start(cells, options)
            solution = engine.maximise(self.terms, cells, start.values, start.restrictions)
            values = self.identify(solution.values, cells)
            rank = engine.identified(self.terms, cells, values, start.restrictions)
        obstacle = None
        if not solution.converged:
            obstacle = f"The {self.name} fit did not converge. {self.remedy(options)}{_thin_ages(cells)}"
        elif rank < free - len(start.restrictions):
            obstacle = (
                f"The cells with weight do not determine every parameter of {self.name}. Leave out ages with "
                f"few deaths, exclude less, or choose a simpler model.{_thin_ages(cells)}"
            )

        labels = axis_labels(experience)
        effects = tuple(_effect(factor, labels[factor.axis], cells, values[factor]) for factor in factors)
        rates = self.rates(effects, *weights.shape)
        notes += [
            *dropped,
            *start.notes,
            *sparse_levels(cells, estimated),
            *([Note("warning", "fit", obstacle)] if obstacle else []),
        ]
        return LikelihoodFit(
            self, experience, weights, rates, effects, rank + held, solution.converged, obstacle, tuple(notes)
        )

    def rates(self, effects: Sequence[Effect], ages: int, years: int) -> Floats:
        """m by (age, year), from an effect for each factor."""
        values = dict(zip(engine.factors_of(self.terms), (effect.values for effect in effects), strict=True))
        log_rates = engine.predictor(self.terms, values, axis_positions(ages, years))
        return np.exp(np.clip(log_rates, -300, 50))  # so that even a runaway fit has finite statistics

    def _refuse_too_few(self, cells: Cells, parameters: int) -> None:
        ages, years = len(cells.levels["age"]), len(cells.levels["period"])
        if min(ages, years) < 2 or len(cells.deaths) <= parameters:
            raise InputError(
                f"Too few data for {self.name}: {counted(len(cells.deaths), 'cell')} with weight "
                f"({counted(ages, 'age')}, {counted(years, 'year')}) for {counted(parameters, 'parameter')}. "
                "It needs more cells than parameters, and at least 2 ages and 2 years. Widen ages and years."
            )


def _thin_ages(cells: Cells) -> str:
    thin = cells.total("age", cells.deaths) < _FEW_DEATHS * len(cells.levels["period"])
    return f" Under {_FEW_DEATHS} die in a year at {labelled('age', cells.levels['age'][thin])}." if thin.any() else ""


def _effect(factor: Factor, labels: Ints, cells: Cells, estimates: Floats) -> Effect:
    values = np.full(len(labels), np.nan)
    values[cells.levels[factor.axis] - labels[0]] = estimates
    return Effect(factor.name, factor.meaning, factor.axis, labels, values)


@dataclass(frozen=True, eq=False)
class LikelihoodFit(Fit):
    model: LikelihoodModel

    def forecast(self, options: TrendOptions, to_year: int) -> Forecast:
        effects: list[Effect] = []
        notes: list[Note] = []
        for effect in self.effects:
            extended, said = (effect, []) if effect.axis == "age" else extend_index(self, effect, options, to_year)
            effects.append(extended)
            notes += said
        if options != TrendOptions() and all(effect.axis != "period" for effect in effects):
            text = f"{self.model.name} has no period index, so trend and trend_from have no effect."
            notes.append(Note("warning", "trend", text))
        years = np.arange(self.experience.years[0], to_year + 1)
        rates = self.model.rates(effects, len(self.experience.ages), len(years))
        np.copyto(rates[:, : self.rates.shape[1]], self.rates, where=np.isfinite(self.rates))
        return Forecast(years, rates, tuple(effect for effect in effects if effect.axis != "age"), tuple(notes))

"""The improvement model of Börger and Aleksic (2014).

1 - q(x, t) / q(x, t - 1) = a(x) + p(t) + c(t-x)

a, p and c are the age, period and cohort effects on the yearly improvement. The jump-off is the last year with weight,
and `jump_off` is its position among the years.
"""

from dataclasses import dataclass, replace

import numpy as np

from xlmort.arrays import Floats, Ints, Lookup, Mask
from xlmort.messages import InputError, Note, counted, labelled, spans
from xlmort.models import indexes, outliers
from xlmort.models.improvement import effects, estimation
from xlmort.models.improvement.estimation import A, C, Estimate
from xlmort.models.improvement.levels import RECENT_DEATHS, RECENT_YEARS, levels
from xlmort.models.interface import Draws, Effect, Fit, Forecast, Model, Pattern
from xlmort.models.options import FitOptions, TrendOptions
from xlmort.models.weights import axis_labels, populated_weights, spread, weighted_cells
from xlmort.numerics.links import LINKS
from xlmort.numerics.terms import Factor
from xlmort.numerics.threads import one_thread
from xlmort.numerics.whittaker import Graduated
from xlmort.tables.experience import Experience

_LEAST_AGES, _LEAST_YEARS = 5, 8
_FEW_DEATHS = 100  # in a cell, below which the ratio of two rates is biased by over 1%


@dataclass(frozen=True, eq=False, kw_only=True)
class ImprovementModel(Model):
    def fit(self, experience: Experience, options: FitOptions) -> Fit:
        self.refuse_logit(options)
        _, weights, notes = populated_weights(experience, options, self.name, _LEAST_AGES, _LEAST_YEARS)
        used = estimation.defined(experience, weights)
        cells = weighted_cells(experience, used, LINKS["log"])
        # From here on, the field `deaths` of the cells holds their improvements.
        cells = replace(cells, deaths=estimation.improvements(experience, used, options.errors))
        if (count := len(cells.deaths)) <= (parameters := sum(map(len, cells.levels.values()))):
            raise InputError(
                f"Too few data for improvement: {counted(count, 'improvement')} between years that both have deaths, "
                f"for {counted(parameters, 'parameter')}. Widen ages and years, or use ap."
            )
        with one_thread():
            estimate = estimation.estimate(cells, used, options.freedom)
            raw = effects.standardised(effects.identified(estimate.values, cells), cells)
            faulty = tuple(sorted(outliers.find(experience).cohorts))
            smooth = effects.smoothed(raw, cells, faulty)
        labels, shown = axis_labels(experience), {}
        for factor, values in spread(raw, cells, experience).items():
            factor_labels = labels[factor.axis]
            smoothed = smooth[factor].values
            smoothed_labels = cells.levels[factor.axis][0] + np.arange(len(smoothed))
            filled = np.interp(factor_labels, smoothed_labels, smoothed, left=np.nan, right=np.nan)
            shown[factor] = (
                Effect(factor.name, f"{factor.meaning}, smoothed", factor.axis, factor_labels, filled),
                Effect(f"raw {factor.name}", factor.meaning, factor.axis, factor_labels, values),
            )
        # Each entry of `shown` is (smoothed, raw), and the pattern takes the smoothed effects.
        pattern = Pattern(shown[A][0], shown[C][0], is_log=options.errors == "lognormal")
        fitted = levels(experience, weights, pattern.log_factors(experience.ages, experience.years), is_anchored=True)
        weights = weights & np.isfinite(fitted.rates)
        obstacle = (
            None if estimate.converged else "The improvement fit did not converge. Leave out ages with few deaths."
        )
        level_parameters = int(weights.any(axis=0).sum() + weights.any(axis=1).sum()) - 1
        return ImprovementFit(
            model=self,
            options=options,
            experience=experience,
            weights=weights,
            rates=fitted.rates,
            effects=tuple(effect for pair in shown.values() for effect in pair),
            constraints=self.constraints,
            counted_parameters=level_parameters + smooth[A].parameters + smooth[C].parameters,
            converged=estimate.converged,
            obstacle=obstacle,
            notes=(
                *notes,
                *_notes(experience, options, weights, used, faulty),
                *([Note("warning", "fit", obstacle)] if obstacle else []),
            ),
            used=used,
            faulty=faulty,
            estimate=estimate,
            smooth=smooth,
            pattern=pattern,
            index=fitted.index,
        )


def _notes(
    experience: Experience, options: FitOptions, weights: Mask, used: Mask, faulty: tuple[int, ...]
) -> list[Note]:
    """Return notes on the method and on lost improvements, and a warning if few deaths bias them."""
    law = f"Student's t with {options.freedom} degrees of freedom" if options.freedom else options.errors
    texts = [
        f"The errors of the improvements are {law}. Rates follow the smoothed age and cohort effects, from each age's "
        f"level in its last {RECENT_YEARS} years or {RECENT_DEATHS} deaths. The deviance is of those rates."
    ]
    if lost := int((weights[:, 1:] & weights[:, :-1] & ~used[:, 1:]).sum()):
        texts.append(f"{counted(lost, 'improvement').capitalize()} next to a rate of zero have no weight.")
    if faulty:
        texts.append(f"The cohort effect is smoothed past those born in {spans(faulty)}, whose rates stand apart.")
    notes = [Note("note", "fit", text) for text in texts]
    sparse = np.where(weights, experience.deaths, 0).sum(axis=1) < _FEW_DEATHS * weights.sum(axis=1)
    if options.errors != "lognormal" and sparse.any():
        text = (
            f"With under {_FEW_DEATHS} deaths a year at {labelled('age', experience.ages[sparse], 4)}, errors="
            f"{options.errors} understates their improvements by over 1% a year. Use errors=lognormal."
        )
        notes.append(Note("warning", "fit", text))
    return notes


@dataclass(frozen=True, eq=False, kw_only=True)
class ImprovementFit(Fit):
    used: Mask  # the cells whose improvement is defined
    faulty: tuple[int, ...]  # the years of birth of outlying cohorts
    estimate: Estimate
    smooth: dict[Factor, Graduated]
    pattern: Pattern
    index: Floats  # the log level of each year, given the pattern

    @property
    def formula(self) -> str:
        return "-log(q(x, t) / q(x, t - 1)) = a(x) + p(t) + c(t-x)" if self.pattern.is_log else self.model.formula

    @property
    def description(self) -> str:
        return f"Improvements follow {self.formula}"

    def statistics(self) -> dict[str, float]:
        effective = sum(graduation.parameters for graduation in self.smooth.values())
        return {
            "improvements": int(self.used.sum()),
            "reweightings": self.estimate.passes,
            "smoothed parameters": effective,
        }

    def leading_index(self) -> Effect:
        """Return the period effect plus the mean age effect's trend, so that it carries the whole trend."""
        years = self.experience.years
        values = self.index - np.nanmean(self.pattern.age.values) * (years - years[0])
        return Effect("k(t)", "Level of mortality", "period", years, values)

    def forecast(self, options: TrendOptions, to_year: int) -> Forecast:
        """Return a forecast with no period effect after the jump-off. Life expectancy targets supply that later."""
        experience, last = self.experience, self.jump_off
        years, age = np.arange(experience.years[0], to_year + 1), self.pattern.age
        pattern = replace(self.pattern, age=replace(age, values=np.maximum(age.values, 0)))
        known = np.flatnonzero(np.isfinite(self.index))
        logs = np.log(self.rates[:, known])
        history = np.array([np.interp(np.arange(last + 1), known, row) for row in logs])
        future = history[:, -1:] + np.cumsum(pattern.log_factors(experience.ages, years[last + 1 :]), axis=1)
        notes = []
        if (negative := age.values < 0).any():
            text = f"The age effect is below 0 at {labelled('age', age.labels[negative], 4)}, and is projected as 0."
            notes.append(Note("note", "trend", text))
        first, trend_notes = indexes.first_year(self, options)
        series, _ = indexes.extend(self, self.leading_index(), options.trend, first, to_year)

        def draw(draws: Draws) -> Lookup:
            errors = self.link.rates(indexes.draw([series], draws)[0])

            def ratios(age: Ints, year: Ints) -> Floats:
                """Return simulated m over central m at positions by age and year.

                The ratio is the same at every age.
                """
                return np.asarray(errors[np.broadcast_arrays(age, year)[1]])

            return ratios

        return Forecast(years, np.exp(np.hstack([history, future])), (), (*notes, *trend_notes), draw, pattern)


IMPROVEMENT = ImprovementModel(
    name="improvement",
    title="Börger-Aleksic improvement",
    formula="1 - q(x, t) / q(x, t - 1) = a(x) + p(t) + c(t-x)",
    constraints="the raw p sums to 0; the raw c has no weighted trend, before its outer cohorts are shrunk",
    own_options=("errors", "t_degrees"),
    trend_options=("trend", "trend_from", "age_effects"),
)

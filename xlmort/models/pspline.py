"""Two-dimensional P-splines (Currie, Durban and Eilers 2004), the benchmark of Börger and Aleksic (2014), appendix C.

    log m = the sum over i and j of coefficient(i, j) age spline(i, x) year spline(j, t)

The projection is the same fit with the future as missing data. That fit depends on how far the future reaches, so it
always reaches REACH years, and each age goes on in a straight line from there.
"""

from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats, Ints, Lookup
from xlmort.messages import Note
from xlmort.models.interface import Draws, Effect, Fit, Forecast, Model
from xlmort.models.options import FitOptions, TrendOptions
from xlmort.models.weights import populated_weights
from xlmort.numerics.splines import SPACING, SplineProblem, SplineSurface
from xlmort.numerics.threads import one_thread
from xlmort.tables.experience import Experience

REACH = 30
_LEAST = 6  # ages, and years


@dataclass(frozen=True, eq=False, kw_only=True)
class SplineModel(Model):
    def fit(self, experience: Experience, options: FitOptions, near: SplineSurface | None = None) -> Fit:
        self.refuse_logit(options)
        ages, weights, notes = populated_weights(experience, options, self.name, _LEAST, _LEAST)
        problem = _problem(experience, weights * options.shares(experience.years), ages, len(experience.years))
        with one_thread():
            surface = problem.fit(near.smoothing) if near else problem.by_bic()
            parameters = problem.parameters(surface) if surface.converged else 0
        logs = np.full(weights.shape, np.nan)
        logs[ages] = surface.logs
        by_age, by_year = logs.mean(axis=1), surface.logs.mean(axis=0)
        obstacle = None if surface.converged else "The pspline fit did not converge. Leave out ages with few deaths."
        text = (
            f"Cubic splines have a knot every {SPACING} ages and years. BIC chose the smoothing "
            f"{surface.smoothing[0]:.3g} along the ages and {surface.smoothing[1]:.3g} along the years."
        )
        return SplineFit(
            model=self,
            options=options,
            experience=experience,
            weights=weights,
            rates=np.exp(logs),
            effects=(
                Effect("a(x)", "Mean fitted log rate", "age", experience.ages, by_age),
                Effect("k(t)", "Mean change from that", "period", experience.years, by_year - by_year.mean()),
            ),
            constraints=self.constraints,
            counted_parameters=parameters,
            converged=surface.converged,
            obstacle=obstacle,
            notes=(*notes, Note("warning", "fit", obstacle) if obstacle else Note("note", "fit", text)),
            ages=ages,
            surface=surface,
        )


def _problem(experience: Experience, weights: Floats, ages: Ints, years: int) -> SplineProblem:
    """Return the spline problem for the weighted data, padded with empty years to `years` in all."""
    deaths, exposures = (
        np.pad(np.where(weights > 0, weights * counts, 0)[ages], ((0, 0), (0, max(years - weights.shape[1], 0))))
        for counts in (experience.deaths, experience.exposures)
    )
    return SplineProblem(deaths, exposures, int(np.flatnonzero(weights.any(axis=0))[-1]))


@dataclass(frozen=True, eq=False, kw_only=True)
class SplineFit(Fit):
    model: SplineModel
    ages: Ints  # positions of those that were fitted
    surface: SplineSurface

    def refit(self, experience: Experience) -> Fit:
        return self.model.fit(experience, self.options, self.surface)

    def statistics(self) -> dict[str, float]:
        return dict(zip(("age smoothing", "year smoothing"), self.surface.smoothing, strict=True))

    def forecast(self, options: TrendOptions, to_year: int) -> Forecast:
        # `last` is the position of the jump-off, the last year with weight. `problem.ages` and `problem.years` below
        # are not labels: they are the splines' values, by (age, spline) and by (year, spline).
        years, last = np.arange(self.experience.years[0], to_year + 1), self.jump_off
        problem = _problem(self.experience, self.weights * self.shares, self.ages, last + 1 + REACH)
        start = np.pad(self.surface.logs, ((0, 0), (0, problem.deaths.shape[1] - self.rates.shape[1])), "edge")
        surface = problem.fit(self.surface.smoothing, start)
        # Each year's splines, carried on in a straight line, less those of the jump-off.
        at = np.maximum(np.arange(len(years)), last)
        end = problem.years[last + REACH - 1 :][:2]  # the last two years of the reach, which give the line's slope
        years_beyond_reach = np.maximum(at - last - REACH, 0)
        splines = problem.years[np.minimum(at, last + REACH)] + np.outer(years_beyond_reach, end[1] - end[0])
        splines -= problem.years[last]
        rates = self.rates[:, np.minimum(np.arange(len(years)), last)]
        rates[self.ages] *= self.link.rates(problem.ages @ surface.coefficients @ splines.T)
        text = "The splines go on as the penalty would have them, so the last few years set the trend."
        notes = [Note("note", "trend", text)]
        if (options.trend, options.trend_from) != (TrendOptions.trend, None):
            text = "pspline has its own forecast, so trend and trend_from have no effect."
            notes.append(Note("warning", "trend", text, unused=("trend", "trend_from")))

        def draw(draws: Draws) -> Lookup:
            errors = problem.errors(surface, draws.random, draws.count) * max(self.error_variance, 1) ** 0.5
            by_year = np.tensordot(splines[last : draws.to_year - years[0] + 1], errors, 1)

            def ratios(age: Ints, year: Ints) -> Floats:
                """Return simulated m over central m at positions by age and year. The last axis is the simulation."""
                age, year = np.broadcast_arrays(age - self.ages[0], np.maximum(year - last, 0))
                log_ratios = np.empty((*age.shape, draws.count))
                for ahead in np.unique(year):
                    log_ratios[year == ahead] = problem.ages[age[year == ahead]] @ by_year[ahead]
                return self.link.rates(log_ratios)

            return ratios

        return Forecast(years, rates, (), tuple(notes), draw)


PSPLINE = SplineModel(
    name="pspline",
    trend_options=(),
    title="P-spline",
    formula="log m = a smooth surface in x and t",
    constraints="a and k are only means of the surface",
    takes_part_weights=True,
    has_time_series=False,
)

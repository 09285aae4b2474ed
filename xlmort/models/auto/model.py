"""The blend: the mean log rate of several members, each a smoothed model fitted to a recent window of years.

`cells` chooses the data, `surface` has the formula of a member, `fading` carries it into the future, and `excess` adds
the pandemic's excess mortality.

A member is one form (a choice of terms) fitted to one window. It has a surface of log m for all ages, and may have a
second that is fitted to the old alone, so `surfaces[0]` is that of all ages and `surfaces[-1]` serves the old. A frame
is a surface's form, cells and priors. The jump-off is the last year with weight, and a year's share is its weight in
the trend.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from xlmort.arrays import Floats, Ints, Lookup, Mask
from xlmort.messages import InputError, Note, counted, listed, spans
from xlmort.models.auto import excess, history, prior, recipe, simulated_errors
from xlmort.models.auto.cells import ChosenCells, chosen_cells
from xlmort.models.auto.excess import Excess
from xlmort.models.auto.fading import COHORT_FADE, LongTerm
from xlmort.models.auto.frame import Frame, G
from xlmort.models.auto.member import Member, fit_member
from xlmort.models.auto.recipe import Recipe
from xlmort.models.auto.surface import SolvedSurfaces
from xlmort.models.interface import LONG_TERM, Draws, Effect, Fit, Forecast, Model
from xlmort.models.options import FitOptions, Resampling, TrendOptions
from xlmort.numerics.smoothness import rising
from xlmort.numerics.threads import one_thread
from xlmort.tables.experience import Experience

_WILD, _WILD_YEARS = 0.25, 10  # a mean distance of log m from the members' median, and when it is measured
_RISING_FROM, _LEAST_RISE = 30, 0.005  # the age from which rates rise with age, and by how much at least
_RISING_FROM_IN_HISTORY = 60  # since wars leave a hump
_MOST_REMEMBERED = 60  # surfaces, from which refits start


@dataclass(frozen=True, eq=False, kw_only=True)
class AutoModel(Model):
    recipe: Recipe

    def fit(self, experience: Experience, options: FitOptions, near: "AutoFit | None" = None) -> Fit:
        """Fit the blend. `near` is a fit to similar data, whose surfaces save time."""
        self.refuse_logit(options)
        chosen = chosen_cells(experience, options, self.recipe)
        solved = near.solved if near else {}
        with one_thread():
            tried = _fit_members(experience, chosen, self.recipe, solved)
            left_out = _rejected_members(tried, np.where(chosen.weights, experience.deaths, 0).sum(axis=1))
            members = [member for member in tried if member not in left_out]
            if not members:
                raise InputError(
                    f"No member of {self.name} converged. Use Check data, and look at the units of the exposures."
                )
            weights = chosen.weights & (experience.years >= min(member.years[0] for member in members))
            past = _mean_past(members)
            earlier_years = members[0].years[-1] + 1 - experience.years[0] - past.shape[1]
            # The years before the longest window have no weight, so the zeros there only fill the shape.
            trend = np.pad(past, ((0, 0), (earlier_years, 0)))
            has_excess = np.isin(experience.years, list(self.recipe.excess_years))
            excess_mortality = excess.estimate_excess(experience, weights, trend, (1 - chosen.shares) * has_excess)
            rates = _fitted_rates(members, excess_mortality, experience)
            return AutoFit(
                model=self,
                options=options,
                experience=experience,
                weights=weights,
                rates=rates,
                effects=_effects(members, experience, weights, rates),
                constraints=self.constraints,
                notes=(*_blend_notes(members, left_out), *chosen.notes),
                members=tuple(members),
                left_out=left_out,
                excess=excess_mortality,
                year_shares=chosen.shares,
                solved=_remembered(solved, tried),
            )


def _fit_members(experience: Experience, chosen: ChosenCells, recipe: Recipe, solved: SolvedSurfaces) -> list[Member]:
    """Return a fitted member for each form in each window that has deaths."""
    in_trend = chosen.weights & (chosen.shares > 0)
    deaths = np.where(in_trend, experience.deaths, 0)
    exposures = np.where(in_trend, experience.exposures, 0)
    members = []
    for start, stop in dict.fromkeys((span.start, span.stop) for span in map(chosen.window, recipe.windows)):
        window = slice(start, stop)
        if not deaths[chosen.old :, window].any():
            continue
        for form in recipe.forms:
            frame = Frame(form, experience.ages, experience.years[window], in_trend[:, window], chosen.shares[window])
            members.append(fit_member(recipe, frame, deaths[:, window], exposures[:, window], chosen.old, solved))
    return members


def _remembered(solved: SolvedSurfaces, members: Sequence[Member]) -> SolvedSurfaces:
    """Return the surfaces from which refits start: the first that was solved in each frame."""
    if len(solved) >= _MOST_REMEMBERED:
        return solved
    latest = {surface.frame.key: surface for member in members for surface in member.surfaces if surface.converged}
    return {**latest, **solved}


def _long_term(recipe: Recipe, options: TrendOptions) -> LongTerm:
    """Return the long-term rate and its convergence period, from the recipe if it fixes them, or else the options."""
    if recipe.convergence:
        return LongTerm(prior.LONG_TERM_RATE, recipe.convergence)
    rate = options.long_term_rate
    return LongTerm(prior.LONG_TERM_RATE if rate is None else rate, options.convergence)


def _rejected_members(members: Sequence[Member], deaths: Floats) -> dict[Member, str]:
    """Return the reason for leaving out each member that failed or is far from the rest. `deaths` are by age."""
    reasons = {member: "it did not converge" for member in members if not member.converged}
    converged = [member for member in members if member.converged]
    if not converged:
        return reasons
    long_term = _long_term(converged[0].recipe, TrendOptions())
    futures = np.array([member.future(_WILD_YEARS, long_term)[:, -1] for member in converged])  # log m by (member, age)
    distances = np.abs(futures - np.median(futures, axis=0)) @ deaths / deaths.sum()
    for member, distance in zip(converged, distances, strict=True):
        if distance > _WILD and distance > 2 * np.median(distances):
            reasons[member] = f"its rates {_WILD_YEARS} years on are {np.expm1(distance):.0%} from the others'"
    return reasons


def _blend_notes(members: Sequence[Member], left_out: dict[Member, str]) -> list[Note]:
    """Return notes that say what the blend is made of, and which members it leaves out."""
    blend, windows = members[0].recipe, list(dict.fromkeys(spans(member.years) for member in members))
    forms = "with" if all(form.has_cohorts for form in blend.forms) else "with and without"
    text = (
        f"{blend.name} is the mean of {counted(len(members), 'smoothed model')}, {forms} cohort effects, fitted to "
        f"{listed(windows)}. It looks no further back, as recent years are the better guide to the next ones."
    )
    if len(members[0].surfaces) > 1:
        text += f" Ages under {blend.old_from} have no say in the older ones' rates."
    texts = [
        text,
        *(
            f"{blend.name} leaves out the member {member.form.name}, {spans(member.years)}: {reason}."
            for member, reason in left_out.items()
        ),
    ]
    if blend is recipe.AUTO:
        texts.append("There is a newer recipe, model=auto2, which is recommended for new work.")
    return [Note("note", "choice", text) for text in texts]


def _mean_past(members: Sequence[Member]) -> Floats:
    """Return the members' mean log m by (age, year), over the years of the longest window."""
    longest = max(len(member.years) for member in members)
    totals, counts = np.zeros((len(members[0].ages), longest)), np.zeros(longest)
    for member in members:
        window = slice(longest - len(member.years), None)
        totals[:, window] += member.past
        counts[window] += 1
    return totals / counts


def _recent_logs(
    members: Sequence[Member], excess_mortality: Excess, experience: Experience, to_year: int, options: TrendOptions
) -> Floats:
    """Return the blend's log m by (age, year), from the first year of the longest window to `to_year`."""
    logs, ahead = _mean_past(members), to_year - int(members[0].years[-1])
    if ahead:
        long_term = _long_term(members[0].recipe, options)
        future = np.mean([member.future(ahead, long_term) for member in members], axis=0)
        # Column 0 of a member's future is the jump-off, which the past already has.
        logs = np.hstack([logs, future[:, 1:]])
    all_years = to_year + 1 - int(experience.years[0])
    logs += excess_mortality.through(all_years, options)[:, -logs.shape[1] :]
    first_old = len(experience.ages) - len(members[0].surfaces[-1].ages)
    return _rising(logs, experience.ages, _RISING_FROM, first_old)


def _fitted_rates(members: Sequence[Member], excess_mortality: Excess, experience: Experience) -> Floats:
    """Return m by (age, year), in all the years of the data."""
    logs = _recent_logs(members, excess_mortality, experience, int(experience.years[-1]), TrendOptions())
    if earlier := len(experience.years) - logs.shape[1]:
        graduated = history.graduated(experience, earlier, logs[:, 0])
        logs = np.hstack([_rising(graduated, experience.ages, _RISING_FROM_IN_HISTORY), logs])
    return np.asarray(np.exp(logs))


def _rising(logs: Floats, ages: Ints, first: int, old: int = 0) -> Floats:
    """Return log rates by (age, year), adjusted to rise with age from the age `first`.

    The ages before the position `old` give way to the rest, so they cannot move the rates of the old.
    """
    least_slope, start = _LEAST_RISE * ages[:, None], int((ages < first).sum())
    flat = rising((logs - least_slope)[max(start, old) :])
    if old > start:
        flat = np.vstack([np.minimum(rising((logs - least_slope)[start:old]), flat[0]), flat])
    return np.vstack([logs[:start], flat + least_slope[start:]])


def _yearly_levels(rates: Floats, experience: Experience, weights: Mask) -> Floats:
    """Return each year's mean log rate, with each age weighted by its deaths, less that of the jump-off."""
    deaths = np.where(weights, experience.deaths, 0).sum(axis=1)
    levels = deaths @ np.log(rates) / deaths.sum()
    return np.asarray(levels - levels[np.flatnonzero(weights.any(axis=0))[-1]])


def _effects(members: Sequence[Member], experience: Experience, weights: Mask, rates: Floats) -> tuple[Effect, ...]:
    """Return age, period and cohort effects that describe the blend in the terms of the other models."""
    ages, cohorts, has_year = experience.ages, experience.cohorts, weights.any(axis=0)
    by_cohort = np.mean([member.by_cohort(lambda surface: surface.values[G], cohorts) for member in members], axis=0)
    is_seen = np.isin(cohorts, experience.birth_years[weights])
    levels = np.where(has_year, _yearly_levels(rates, experience, weights), np.nan)
    return (
        Effect("a(x)", "Log rate at the jump-off", "age", ages, np.log(rates[:, np.flatnonzero(has_year)[-1]])),
        Effect(
            "b(x)",
            "Recent yearly improvement",
            "age",
            ages,
            np.mean([member.improvements for member in members], axis=0),
        ),
        Effect("k(t)", "Mean log rate, from the jump-off", "period", experience.years, levels),
        Effect("g(t-x)", "Cohort effect", "cohort", cohorts, np.where(is_seen, by_cohort, np.nan)),
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class AutoFit(Fit):
    model: AutoModel
    members: tuple[Member, ...]  # which have equal weights
    left_out: dict[Member, str]
    excess: Excess
    year_shares: Floats
    solved: SolvedSurfaces  # its own surfaces, and those of the fits of which it is a refit

    @cached_property
    def shares(self) -> Floats:
        """Return each year's weight in the trend."""
        return self.year_shares * (self.options.shares(self.experience.years) > 0)

    @property
    def parameters(self) -> float:
        """Return the members' mean effective number of parameters. It is slow, and a refit seldom needs it."""
        return float(np.mean([member.surfaces[0].posterior.parameters for member in self.members]))

    def refit(self, experience: Experience) -> Fit:
        return self.model.fit(experience, self.options, near=self)

    def alone(self, member: Member) -> "AutoFit":
        """Return this fit with one member in place of the blend."""
        rates = _fitted_rates([member], self.excess, self.experience)
        return replace(self, members=(member,), rates=rates)

    def standard_errors(self, resampling: Resampling) -> tuple[Floats, ...]:
        """Return each effect's posterior standard errors, averaged over the members. k(t) has none."""
        level, improvement = np.split(np.sqrt(simulated_errors.covariance(self.members).diagonal()), 2)
        errors = [
            member.by_cohort(
                lambda surface: np.sqrt(surface.posterior.between(G, G).diagonal()), self.experience.cohorts
            )
            for member in self.members
            if member.form.has_cohorts
        ]
        # Multiplying by 0 keeps each effect's shape, and its NaN where there is no estimate.
        *_, period, cohort = (0 * effect.values for effect in self.effects)
        return level, improvement, period * np.nan, cohort + sum(errors) / len(self.members)

    def forecast(self, options: TrendOptions, to_year: int) -> Forecast:
        years, long_term = np.arange(self.experience.years[0], to_year + 1), _long_term(self.model.recipe, options)
        recent = np.exp(_recent_logs(self.members, self.excess, self.experience, to_year, options))
        rates = np.hstack([self.rates[:, : len(years) - recent.shape[1]], recent])
        text = (
            f"Over {counted(long_term.convergence, 'year')}, each age's recent improvement moves to "
            f"{100 * long_term.rate:.3g}% a year, which tapers from age {prior.TAPER[0]} to 0 at {prior.TAPER[1]}."
        )
        if options.long_term_rate is None:
            text += " For another view, set long_term_rate."
        notes = [Note("note", LONG_TERM, text), Note("note", "trend", f"Cohort effects fade over {COHORT_FADE} years.")]
        notes += self.excess.described(self.experience, self.weights, options)
        if (options.trend, options.trend_from) != (TrendOptions.trend, None):
            text = f"{self.model.name} has its own forecast, so trend and trend_from have no effect. Set years instead."
            notes.append(Note("warning", "trend", text, unused=("trend", "trend_from")))
        # The effects are a, b, k and g, so effects[2] is k(t).
        index = replace(self.effects[2], labels=years, values=_yearly_levels(rates, self.experience, self.weights))

        def draw(draws: Draws) -> Lookup:
            ahead = max(draws.to_year - int(years[self.jump_off]), 1)
            return simulated_errors.draw(self.members, long_term, self.jump_off, ahead, draws)

        def falls(ages: Ints) -> Floats:
            """Return falls in log m by (age, later year) above the last age used, tapered like the long-term rate."""
            last = np.log(rates[ages[0] - 1 - self.experience.ages[0], self.jump_off :])
            taper = prior.improvements(np.append(ages[0] - 1, ages))
            return np.outer(taper[1:] / max(taper[0], 1e-300), last[0] - last[1:])

        return Forecast(years, rates, (index,), tuple(notes), draw, falls=falls if self.model.converges else None)


_blend = partial(
    AutoModel,
    title="Automatic projection 1",
    formula="log m = the mean of several smoothed models",
    constraints="a, b, k and g describe the blend",
    is_automatic=True,
    trend_options=("convergence", "lasting_excess", "excess_half_life"),
    own_uncertainty="Each follows one member of the blend, and its trend wanders.",
)
AUTO = _blend(name="auto", recipe=recipe.AUTO)
AUTO2 = _blend(name="auto2", title="Automatic projection", recipe=recipe.AUTO2, converges=True, takes_part_weights=True)

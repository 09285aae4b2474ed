"""The blend: the mean log rate of several members, each a smoothed model fitted to a recent window of years."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from xlmort.arrays import Floats, Ints, Lookup, Mask
from xlmort.messages import InputError, Note, counted, listed, spans
from xlmort.models.auto import excess, history, prior, recipe, simulated_errors
from xlmort.models.auto.cells import Chosen, chosen_cells
from xlmort.models.auto.excess import Excess
from xlmort.models.auto.fading import COHORT_FADE, LongTerm
from xlmort.models.auto.frame import Frame, G
from xlmort.models.auto.member import Member, fit_member
from xlmort.models.auto.recipe import Recipe
from xlmort.models.auto.surface import Solved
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
        self.refuse_logit(options)
        chosen = chosen_cells(experience, options, self.recipe)
        solved = near.solved if near else {}
        with one_thread():
            tried = _tried(experience, chosen, self.recipe, solved)
            left_out = _left_out(tried, np.where(chosen.weights, experience.deaths, 0).sum(axis=1))
            members = [each for each in tried if each not in left_out]
            if not members:
                raise InputError(
                    f"No member of {self.name} converged. Use Check data, and look at the units of the exposures."
                )
            weights = chosen.weights & (experience.years >= min(each.years[0] for each in members))
            past = _past(members)
            earlier = members[0].years[-1] + 1 - experience.years[0] - past.shape[1]
            trend = np.pad(past, ((0, 0), (earlier, 0)))
            has_excess = np.isin(experience.years, list(self.recipe.excess_years))
            above = excess.measured(experience, weights, trend, (1 - chosen.shares) * has_excess)
            rates = _fitted_rates(members, above, experience)
            return AutoFit(
                model=self,
                options=options,
                experience=experience,
                weights=weights,
                rates=rates,
                effects=_effects(members, experience, weights, rates),
                constraints=self.constraints,
                notes=(*_described(members, left_out), *chosen.notes),
                members=tuple(members),
                left_out=left_out,
                excess=above,
                year_shares=chosen.shares,
                solved=_remembered(solved, tried),
            )


def _tried(experience: Experience, chosen: Chosen, own: Recipe, solved: Solved) -> list[Member]:
    """A member for each form in each window that has deaths."""
    in_trend = chosen.weights & (chosen.shares > 0)
    deaths = np.where(in_trend, experience.deaths, 0)
    exposures = np.where(in_trend, experience.exposures, 0)
    found = []
    for start, stop in dict.fromkeys((each.start, each.stop) for each in map(chosen.window, own.windows)):
        window = slice(start, stop)
        if not deaths[chosen.old :, window].any():
            continue
        for form in own.forms:
            frame = Frame(form, experience.ages, experience.years[window], in_trend[:, window], chosen.shares[window])
            found.append(fit_member(own, frame, deaths[:, window], exposures[:, window], chosen.old, solved))
    return found


def _remembered(solved: Solved, members: Sequence[Member]) -> Solved:
    """The first surface that was solved in each frame."""
    if len(solved) >= _MOST_REMEMBERED:
        return solved
    own = {each.frame.key: each for member in members for each in member.surfaces if each.converged}
    return {**own, **solved}


def _long_term(own: Recipe, options: TrendOptions) -> LongTerm:
    if own.convergence:
        return LongTerm(prior.LONG_TERM_RATE, own.convergence)
    rate = options.long_term_rate
    return LongTerm(prior.LONG_TERM_RATE if rate is None else rate, options.convergence)


def _left_out(members: Sequence[Member], deaths: Floats) -> dict[Member, str]:
    """Each member that failed or went wild, with the reason. `deaths` are by age."""
    reasons = {each: "it did not converge" for each in members if not each.converged}
    converged = [each for each in members if each.converged]
    if not converged:
        return reasons
    long_term = _long_term(converged[0].recipe, TrendOptions())
    futures = np.array([each.future(_WILD_YEARS, long_term)[:, -1] for each in converged])  # log m by (member, age)
    distances = np.abs(futures - np.median(futures, axis=0)) @ deaths / deaths.sum()
    for member, distance in zip(converged, distances, strict=True):
        if distance > _WILD and distance > 2 * np.median(distances):
            reasons[member] = f"its rates {_WILD_YEARS} years on are {np.expm1(distance):.0%} from the others'"
    return reasons


def _described(members: Sequence[Member], left_out: dict[Member, str]) -> list[Note]:
    own, windows = members[0].recipe, list(dict.fromkeys(spans(each.years) for each in members))
    forms = "with" if all(each.has_cohorts for each in own.forms) else "with and without"
    text = (
        f"{own.name} is the mean of {counted(len(members), 'smoothed model')}, {forms} cohort effects, fitted to "
        f"{listed(windows)}. It looks no further back, as recent years are the better guide to the next ones."
    )
    if len(members[0].surfaces) > 1:
        text += f" Ages under {own.old_from} have no say in the older ones' rates."
    texts = [
        text,
        *(f"{own.name} leaves out the member {m.form.name}, {spans(m.years)}: {why}." for m, why in left_out.items()),
    ]
    if own is recipe.AUTO:
        texts.append("There is a newer recipe, model=auto2, which is recommended for new work.")
    return [Note("note", "choice", each) for each in texts]


def _past(members: Sequence[Member]) -> Floats:
    """log m by (age, year), over the years of the longest window."""
    most = max(len(each.years) for each in members)
    totals, counts = np.zeros((len(members[0].ages), most)), np.zeros(most)
    for member in members:
        window = slice(most - len(member.years), None)
        totals[:, window] += member.past
        counts[window] += 1
    return totals / counts


def _recent_logs(
    members: Sequence[Member], above: Excess, experience: Experience, to_year: int, options: TrendOptions
) -> Floats:
    """log m by (age, year), from the first year of the longest window."""
    logs, ahead = _past(members), to_year - int(members[0].years[-1])
    if ahead:
        long_term = _long_term(members[0].recipe, options)
        future = np.mean([each.future(ahead, long_term) for each in members], axis=0)
        logs = np.hstack([logs, future[:, 1:]])
    all_years = to_year + 1 - int(experience.years[0])
    logs += above.through(all_years, options.lasting_excess)[:, -logs.shape[1] :]
    first_old = len(experience.ages) - len(members[0].surfaces[-1].ages)
    return _rising(logs, experience.ages, _RISING_FROM, first_old)


def _fitted_rates(members: Sequence[Member], above: Excess, experience: Experience) -> Floats:
    """m by (age, year), in all the years of the data."""
    logs = _recent_logs(members, above, experience, int(experience.years[-1]), TrendOptions())
    if earlier := len(experience.years) - logs.shape[1]:
        graduated = history.graduated(experience, earlier, logs[:, 0])
        logs = np.hstack([_rising(graduated, experience.ages, _RISING_FROM_IN_HISTORY), logs])
    return np.asarray(np.exp(logs))


def _rising(logs: Floats, ages: Ints, first: int, old: int = 0) -> Floats:
    """Rates that rise from age `first`. Those before the position `old` give way to the rest."""
    least, start = _LEAST_RISE * ages[:, None], int((ages < first).sum())
    flat = rising((logs - least)[max(start, old) :])
    if old > start:
        flat = np.vstack([np.minimum(rising((logs - least)[start:old]), flat[0]), flat])
    return np.vstack([logs[:start], flat + least[start:]])


def _levels(rates: Floats, experience: Experience, weights: Mask) -> Floats:
    """Each year's mean log rate, with each age weighted by its deaths, less that of the jump-off."""
    deaths = np.where(weights, experience.deaths, 0).sum(axis=1)
    levels = deaths @ np.log(rates) / deaths.sum()
    return np.asarray(levels - levels[np.flatnonzero(weights.any(axis=0))[-1]])


def _effects(members: Sequence[Member], experience: Experience, weights: Mask, rates: Floats) -> tuple[Effect, ...]:
    """A description of the blend, in the terms of the other models."""
    ages, cohorts, has_year = experience.ages, experience.cohorts, weights.any(axis=0)
    by_cohort = np.mean([each.by_cohort(lambda own: own.values[G], cohorts) for each in members], axis=0)
    is_seen = np.isin(cohorts, experience.birth_years[weights])
    levels = np.where(has_year, _levels(rates, experience, weights), np.nan)
    return (
        Effect("a(x)", "Log rate at the jump-off", "age", ages, np.log(rates[:, np.flatnonzero(has_year)[-1]])),
        Effect("b(x)", "Recent yearly improvement", "age", ages, np.mean([m.improvements for m in members], axis=0)),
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
    solved: Solved  # its own surfaces, and those of the fits of which it is a refit

    @cached_property
    def shares(self) -> Floats:
        """Each year's weight in the trend."""
        return self.year_shares * (self.options.shares(self.experience.years) > 0)

    @property
    def parameters(self) -> float:
        """Counted only when asked for, which a refit seldom is."""
        return float(np.mean([each.surfaces[0].posterior.parameters for each in self.members]))

    def refit(self, experience: Experience) -> Fit:
        return self.model.fit(experience, self.options, near=self)

    def alone(self, member: Member) -> "AutoFit":
        """The fit with one member in place of the blend."""
        rates = _fitted_rates([member], self.excess, self.experience)
        return replace(self, members=(member,), rates=rates)

    def standard_errors(self, resampling: Resampling) -> tuple[Floats, ...]:
        """The members' mean posterior ones. k(t) is no parameter, and has none."""
        level, improvement = np.split(np.sqrt(simulated_errors.covariance(self.members).diagonal()), 2)
        errors = [
            each.by_cohort(lambda own: np.sqrt(own.posterior.between(G, G).diagonal()), self.experience.cohorts)
            for each in self.members
            if each.form.has_cohorts
        ]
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
        notes += self.excess.described(self.experience, self.weights, options.lasting_excess)
        if (options.trend, options.trend_from) != (TrendOptions.trend, None):
            text = f"{self.model.name} has its own forecast, so trend and trend_from have no effect. Set years instead."
            notes.append(Note("warning", "trend", text, unused=("trend", "trend_from")))
        index = replace(self.effects[2], labels=years, values=_levels(rates, self.experience, self.weights))

        def draw(draws: Draws) -> Lookup:
            ahead = max(draws.to_year - int(years[self.jump_off]), 1)
            return simulated_errors.draw(self.members, long_term, self.jump_off, ahead, draws)

        def falls(ages: Ints) -> Floats:
            """Above the last age that is used, its falls taper as the long-term rate does."""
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
    trend_options=("convergence", "lasting_excess"),
    own_uncertainty="Each follows one member of the blend, and its trend wanders.",
)
AUTO = _blend(name="auto", recipe=recipe.AUTO)
AUTO2 = _blend(name="auto2", title="Automatic projection", recipe=recipe.AUTO2, converges=True, takes_part_weights=True)

"""Steering an extrapolated projection to life expectancy targets or to a long-term rate of improvement."""

from dataclasses import replace

import numpy as np

from xlmort.analysis import steering, targets
from xlmort.analysis.projected_rates import Projection, Steering
from xlmort.analysis.targets import History
from xlmort.arrays import Floats
from xlmort.messages import InputError, Note, counted, spans
from xlmort.models import indexes
from xlmort.models.auto.excess import EXCESS
from xlmort.models.interface import LONG_TERM, Pattern
from xlmort.tables.rates import m_from_q, q_from_m


def steered(own: Projection, other: Projection | None) -> Projection:
    """The projection as its options steer it. `other` is the other sex's, if the two are to stay coherent."""
    options, future = own.options, slice(own.fit.jump_off + 1, None)
    q, found = np.column_stack([own.base, own.table.q[:, future]]), None
    notes: list[Note] = []
    if options.long_term_rate is not None and (options.has_targets or options.target_years):
        raise InputError("Give life expectancy targets or long_term_rate, not both: each sets the future improvements.")
    rate = _rate_to_steer_to(own, notes)
    pattern = _pattern(own, other, notes)
    if pattern or other or options.has_targets or options.target_years:
        age = options.target_age
        age = max(int(each.table.ages[0]) for each in (own, other or own)) if age is None else age
        histories = history(own, age), history(other, age) if other else None
        years, ages = own.years[future], own.table.ages
        path, note = targets.targets(*histories, years, age, int(ages[-1]), options)
        shape = (pattern.improvements(ages, years), pattern.is_log) if pattern else (steering.log_improvements(q), True)
        q[:, 1:], effects = steering.to_targets(own.base, *shape, age - int(ages[0]), years, path)
        found, notes = Steering(age, path, effects), [*notes, note]
        if any(each.topic == EXCESS for each in own.notes):
            text = f"The targets start from {years[0] - 1}, with its excess of mortality, and they decide what follows."
            notes.append(Note("warning", "targets", text))
    elif options.target_margin or options.target_age is not None:
        notes.append(
            Note(
                "warning",
                "targets",
                "Without targets, target_age and target_margin have no effect.",
                unused=("target_age", "target_margin"),
            )
        )
    if rate is not None:
        q[:, 1:], found = steering.to_long_term(q, rate, options.convergence), None
        text = f"Improvements move from the model's to {rate:.2%} a year, at every age, over "
        notes.append(Note("note", LONG_TERM, f"{text}{counted(options.convergence, 'year')}."))
    elif found is None:
        return replace(own, notes=(*own.notes, *notes))
    standing = [note for note in own.notes if note.topic not in (LONG_TERM, EXCESS)]
    return replace(_with_future(own, q[:, 1:]), notes=(*standing, *notes), steering=found)


def _rate_to_steer_to(own: Projection, notes: list[Note]) -> float | None:
    options, model = own.options, own.fit.model
    if model.converges:
        if options.coherent and options.long_term_rate is not None:
            raise InputError(
                f"With {model.name}, give coherent or long_term_rate, not both: each sets the improvements."
            )
        return None
    if options.initial_addition or options.convergence_scale != 1:
        notes.append(
            Note(
                "warning",
                "trend",
                "initial_addition and convergence_scale are for the model apci alone.",
                unused=("initial_addition", "convergence_scale"),
            )
        )
    if model.is_automatic and options.long_term_rate is not None:
        text = (
            "With auto, a stated long_term_rate holds at every age, and the default's taper at old ages is lost. "
            "A lower rate can thus give a higher annuity. auto2 keeps the taper."
        )
        notes.append(Note("warning", "trend", text))
    return options.long_term_rate


def _pattern(own: Projection, other: Projection | None, notes: list[Note]) -> Pattern | None:
    """The pattern of improvements, with the age effects that several populations are to share (Börger and Aleksic 2014,
    section 3.4).
    """
    pattern, given = own.forecast.pattern, own.options.age_effects
    if pattern is None:
        if given:
            notes.append(
                Note("warning", "targets", "age_effects is for the model improvement alone.", unused=("age_effects",))
            )
        return None
    values, ages = pattern.age.values, pattern.age.labels
    if given:
        if len(given) != len(ages):
            raise InputError(f"age_effects has {len(given)} values. Give {len(ages)}, for the ages {spans(ages)}.")
        values = np.array(given)
        notes.append(Note("note", "targets", "The projection uses the given age effects."))
    elif other and other.forecast.pattern:
        theirs = other.forecast.pattern.age.values
        values = (np.where(np.isnan(values), theirs, values) + np.where(np.isnan(theirs), values, theirs)) / 2
        notes.append(Note("note", "targets", "Females and males share the mean of their age effects."))
    return replace(pattern, age=replace(pattern.age, values=values))


def _with_future(projection: Projection, future: Floats) -> Projection:
    q, rates, first = projection.table.q.copy(), projection.rates.copy(), projection.fit.jump_off + 1
    q[:, first:] = future
    is_open = (future[: len(rates)] < 1).all(axis=1)
    rates[is_open, first:] = m_from_q(future[: len(rates)][is_open])
    return replace(projection, table=replace(projection.table, q=q), rates=rates)


def history(projection: Projection, age: int) -> History:
    table, fit = projection.table, projection.fit
    if (table.q[-1] < 1).any():
        raise InputError("Life expectancy targets need a closed table. Choose a closure other than none.")
    if not table.ages[0] <= age <= min(projection.last_model_age, table.ages[-2]):
        raise InputError(f"target_age={age} is outside the model's ages, {spans(projection.model_ages)}.")
    known = np.flatnonzero(fit.weights.any(axis=0))
    # Observed where there is a rate, since a model's own history may be far from it.
    crude = q_from_m(fit.experience.rates[projection.model_rows][:, known])
    q = table.q[:, known]
    np.copyto(q[: len(crude)], crude, where=np.isfinite(crude) & (q[: len(crude)] < 1))
    *values, start = steering.expectancies(np.column_stack([q, projection.base])[age - table.ages[0] :])
    first, _ = indexes.first_year(fit, projection.options)
    return History(
        fit.experience.sex, projection.years[known], np.array(values), float(start), first, fit.shares[known] > 0
    )

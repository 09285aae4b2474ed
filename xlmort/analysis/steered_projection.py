"""Steering an extrapolated projection to life expectancy targets or to a long-term rate of improvement.

Only the years after the jump-off change. The jump-off is the last year with weight in the fit, and `fit.jump_off` is
its position among the years. Targets are met by adding a period effect, the same at every age, to each year's
improvements. Some models supply a pattern: improvements by age and cohort, to which that effect is added.

A coherent projection steers both sexes' life expectancies towards a common yearly gain, so that they cannot drift
apart. `projection.base` is q in the jump-off year, from which the later years start.
"""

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


def steered(projection: Projection, other: Projection | None) -> Projection:
    """Return the projection as its options steer it. `other` is the other sex's, if the two are to stay coherent."""
    options = projection.options
    if options.long_term_rate is not None and (options.has_targets or options.target_years):
        raise InputError("Give life expectancy targets or long_term_rate, not both: each sets the future improvements.")
    # By (age, year), from the jump-off year on.
    q = np.column_stack([projection.base, projection.table.q[:, projection.fit.jump_off + 1 :]])
    notes: list[Note] = []
    rate = _rate_to_steer_to(projection, notes)
    pattern = _pattern(projection, other, notes)

    # A pattern and a coherent projection always need targets. If the user gives none, they continue the past trend in
    # life expectancy.
    targets_met = None
    if pattern or other or options.has_targets or options.target_years:
        q[:, 1:], targets_met = _to_targets(projection, other, pattern, q, notes)
    elif options.target_margin or options.target_age is not None:
        text = "Without targets, target_age and target_margin have no effect."
        notes.append(Note("warning", "targets", text, unused=("target_age", "target_margin")))

    # After such default targets, the improvements that met them are the ones that move to the long-term rate.
    if rate is not None:
        q[:, 1:] = steering.to_long_term(q, rate, options.convergence)
        targets_met = None
        text = f"Improvements move from the model's to {rate:.2%} a year, at every age, over "
        notes.append(Note("note", LONG_TERM, f"{text}{counted(options.convergence, 'year')}."))
    elif targets_met is None:
        return replace(projection, notes=(*projection.notes, *notes))
    # Steering replaces the model's future, so its notes on the long-term rate and on excess mortality no longer hold.
    still_true = [note for note in projection.notes if note.topic not in (LONG_TERM, EXCESS)]
    return replace(_with_future(projection, q[:, 1:]), notes=(*still_true, *notes), steering=targets_met)


def _to_targets(
    projection: Projection, other: Projection | None, pattern: Pattern | None, q: Floats, notes: list[Note]
) -> tuple[Floats, Steering]:
    """Return q by (age, year after the jump-off) that meets the life expectancy targets, and the targets met.

    The given `q` starts in the jump-off year. Notes on the targets are added to `notes`.
    """
    ages, years = projection.table.ages, projection.years[projection.fit.jump_off + 1 :]
    age = projection.options.target_age
    if age is None:
        age = max(int(ages[0]), int((other or projection).table.ages[0]))
    past = history(projection, age)
    other_past = history(other, age) if other else None
    path, targets_note = targets.targets(past, other_past, years, age, int(ages[-1]), projection.options)

    if pattern:
        improvements, is_log = pattern.improvements(ages, years), pattern.is_log
    else:
        improvements, is_log = steering.log_improvements(q), True
    future, effects = steering.to_targets(projection.base, improvements, is_log, age - int(ages[0]), years, path)

    notes.append(targets_note)
    if any(note.topic == EXCESS for note in projection.notes):
        text = f"The targets start from {years[0] - 1}, with its excess of mortality, and they decide what follows."
        notes.append(Note("warning", "targets", text))
    return future, Steering(age, path, effects)


def _rate_to_steer_to(projection: Projection, notes: list[Note]) -> float | None:
    """Return the long-term rate, or None if none is given or the model meets it itself. Add warnings to `notes`."""
    options, model = projection.options, projection.fit.model
    if model.converges:
        # This model has met the rate already, and steering for coherence afterwards would undo that.
        if options.coherent and options.long_term_rate is not None:
            raise InputError(
                f"With {model.name}, give coherent or long_term_rate, not both: each sets the improvements."
            )
        return None
    if options.initial_addition or options.convergence_scale != 1:
        text = "initial_addition and convergence_scale are for the model apci alone."
        notes.append(Note("warning", "trend", text, unused=("initial_addition", "convergence_scale")))
    if model.is_automatic and options.long_term_rate is not None:
        text = (
            "With auto, a stated long_term_rate holds at every age, and the default's taper at old ages is lost. "
            "A lower rate can thus give a higher annuity. auto2 keeps the taper."
        )
        notes.append(Note("warning", "trend", text))
    return options.long_term_rate


def _pattern(projection: Projection, other: Projection | None, notes: list[Note]) -> Pattern | None:
    """Return the model's pattern of improvements, if it has one, with any age effects that populations share.

    See Börger and Aleksic (2014), section 3.4. Notes on the choice are added to `notes`.
    """
    pattern, given = projection.forecast.pattern, projection.options.age_effects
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
        # Take the mean of the two sexes' effects. At an age where only one sex has an estimate, take that one.
        other_values = other.forecast.pattern.age.values
        values = (
            np.where(np.isnan(values), other_values, values) + np.where(np.isnan(other_values), values, other_values)
        ) / 2
        notes.append(Note("note", "targets", "Females and males share the mean of their age effects."))
    return replace(pattern, age=replace(pattern.age, values=values))


def _with_future(projection: Projection, future: Floats) -> Projection:
    """Return the projection with these q, by (age, year), in the years after the jump-off."""
    q, rates, first = projection.table.q.copy(), projection.rates.copy(), projection.fit.jump_off + 1
    q[:, first:] = future
    # `rates` is m at the model's ages, which are the table's first rows. An age where q is 1 has no finite m.
    is_open = (future[: len(rates)] < 1).all(axis=1)
    rates[is_open, first:] = m_from_q(future[: len(rates)][is_open])
    return replace(projection, table=replace(projection.table, q=q), rates=rates)


def history(projection: Projection, age: int) -> History:
    """Return the period life expectancy at `age` in each year with weight, and at the start of the projection."""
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
    first_year_of_trend, _ = indexes.first_year(fit, projection.options)
    return History(
        sex=fit.experience.sex,
        years=projection.years[known],
        values=np.array(values),
        start=float(start),
        first=first_year_of_trend,
        in_trend=fit.shares[known] > 0,  # a share is a whole year's weight in the likelihood
    )

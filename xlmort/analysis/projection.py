"""The whole projection of any model: extrapolated, kept apart from the other sex's, steered, and checked."""

from dataclasses import replace

from xlmort import models
from xlmort.analysis import plausibility
from xlmort.analysis.extrapolation import extrapolate
from xlmort.analysis.projected_rates import Projection, ProjectionOptions
from xlmort.analysis.sexes import uncrossed
from xlmort.analysis.shocks import shock_years
from xlmort.analysis.steered_projection import steered
from xlmort.messages import InputError, Note
from xlmort.models import indexes
from xlmort.models.interface import Fit
from xlmort.models.runaway_rates import runaway_rates


def project(fit: Fit, options: ProjectionOptions) -> Projection:
    own, other = _unchecked(fit, options)
    notes = _notes_and_warnings(own, other)
    notes += _check_for_breakdown(own)
    return replace(own, notes=tuple(notes))


def project_refit(fit: Fit, options: ProjectionOptions) -> Projection:
    """The same rates and the same refusals, without the search for warnings that nobody would read."""
    own, _ = _unchecked(fit, options)
    _check_for_breakdown(own)
    return own


def _unchecked(fit: Fit, options: ProjectionOptions) -> tuple[Projection, Projection | None]:
    """The projection, and the other sex's if they are coherent."""
    own, other = extrapolate(fit, options), _extrapolated_other_sex(fit, options)
    if other and fit.model.is_automatic:
        own, other = uncrossed(own, other), uncrossed(other, own)
    if other and options.coherent:
        return steered(own, other), steered(other, own)
    return steered(own, None), None


def _extrapolated_other_sex(fit: Fit, options: ProjectionOptions) -> Projection | None:
    """The other sex's projection, if coherence or an automatic model needs it."""
    other = fit.experience.other
    if other is None and options.coherent:
        raise InputError("coherent: needs sex=female or sex=male, and data that hold both.")
    if other is None or not (options.coherent or fit.model.is_automatic):
        return None
    try:
        return extrapolate(models.fit(other, fit.model.name, fit.options), options)
    except InputError as error:
        if options.coherent:
            raise InputError(f"coherent: for the {other.sex} data, {error}") from None
        return None  # a sex with too few data to project has no rates to cross


def _notes_and_warnings(own: Projection, other: Projection | None) -> list[Note]:
    """The projection's notes, and the warnings of shocks, extreme trends and rates that cross."""
    fit, jump_off = own.fit, own.fit.jump_off
    first = indexes.first_year(fit, own.options)[0] if fit.leading_index() else int(own.years[0])
    notes = [*([] if fit.model.is_automatic else shock_years(fit, first)), *own.notes]
    if other:
        notes += plausibility.crossing_sexes(fit, own.table, other.table)
    for check in (plausibility.extreme_trends, plausibility.crossing_ages):
        notes += check(own.model_ages, own.years[jump_off:], own.rates[:, jump_off:])
    return notes


def _check_for_breakdown(own: Projection) -> list[Note]:
    """Rates that have run away are refused. Gains in life expectancy that are only doubtful get a warning."""
    if wrong := runaway_rates(own.fit, own.model_rows, own.rates):
        raise InputError(wrong)
    jump_off = own.fit.jump_off
    return plausibility.future_gains(own.table, int(own.years[jump_off]), jump_off)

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
    """Return the fit's projection, with its notes and warnings. Raise an error if it breaks down."""
    projection, other = _unchecked(fit, options)
    notes = _notes_and_warnings(projection, other)
    notes += _check_for_breakdown(projection)
    return replace(projection, notes=tuple(notes))


def project_refit(fit: Fit, options: ProjectionOptions) -> Projection:
    """Return the same rates as `project`, with the same refusals, but without searching for warnings."""
    projection, _ = _unchecked(fit, options)
    _check_for_breakdown(projection)
    return projection


def _unchecked(fit: Fit, options: ProjectionOptions) -> tuple[Projection, Projection | None]:
    """Return the projection, and the other sex's if the two are coherent."""
    projection, other = extrapolate(fit, options), _extrapolated_other_sex(fit, options)
    if other and fit.model.is_automatic:
        projection, other = uncrossed(projection, other), uncrossed(other, projection)
    if other and options.coherent:
        return steered(projection, other), steered(other, projection)
    return steered(projection, None), None


def _extrapolated_other_sex(fit: Fit, options: ProjectionOptions) -> Projection | None:
    """Return the other sex's projection, if coherence or an automatic model needs it."""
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


def _notes_and_warnings(projection: Projection, other: Projection | None) -> list[Note]:
    """Return the projection's notes, and the warnings of shocks, extreme trends and rates that cross."""
    fit, jump_off = projection.fit, projection.fit.jump_off
    first = indexes.first_year(fit, projection.options)[0] if fit.leading_index() else int(projection.years[0])
    notes = [*([] if fit.model.is_automatic else shock_years(fit, first)), *projection.notes]
    if other:
        notes += plausibility.crossing_sexes(fit, projection.table, other.table)
    for check in (plausibility.extreme_trends, plausibility.crossing_ages):
        notes += check(projection.model_ages, projection.years[jump_off:], projection.rates[:, jump_off:])
    return notes


def _check_for_breakdown(projection: Projection) -> list[Note]:
    """Raise an error if rates have run away. Return warnings of gains in life expectancy that are only doubtful."""
    if problem := runaway_rates(projection.fit, projection.model_rows, projection.rates):
        raise InputError(problem)
    jump_off = projection.fit.jump_off
    return plausibility.future_gains(projection.table, int(projection.years[jump_off]), jump_off)

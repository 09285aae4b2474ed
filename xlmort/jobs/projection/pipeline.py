"""The main job's steps, joined to the options. Functions, result tabs and the Python API all go through here.

Options record which options a job has read (`value`, `of`, `record`), so that xlmort can warn of one that had no
effect. `peek` and `peek_at` read without recording. Several functions here work out which options could have changed
the result, and record only those.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from hashlib import sha256

from xlmort import models
from xlmort.analysis import projection
from xlmort.analysis.extrapolation import HORIZON
from xlmort.analysis.projected_rates import Projection, ProjectionOptions
from xlmort.analysis.simulation import SimulationOptions, needs_refits
from xlmort.analysis.targets import TargetOptions
from xlmort.cache import Cache
from xlmort.jobs.valuing import closure_options_used, reading_options, terms_on, valuation_age
from xlmort.messages import InputError, Note, spans
from xlmort.models.auto.excess import EXCESS
from xlmort.models.interface import Fit, Model
from xlmort.models.li_lee import LI_LEE, LiLeeFit
from xlmort.models.options import CommonFitOptions, FitOptions, Resampling
from xlmort.models.outliers import outliers
from xlmort.options import Options, names_in
from xlmort.options.sense import notes_on_group
from xlmort.options.value_kinds import SaidBoth
from xlmort.reading.cells import Range, Rows
from xlmort.reading.cells.labels import parse_sex
from xlmort.reading.preparing.by_amounts import by_amounts
from xlmort.reading.preparing.inspection import read_tables, select_experience
from xlmort.reading.preparing.reference import read_populations, with_reference
from xlmort.reading.preparing.selection import Selection, Span, titled_sex
from xlmort.tables.experience import Experience
from xlmort.valuation.products import annuity_value
from xlmort.valuation.survival import BasisOptions, follow
from xlmort.valuation.terms import AnnuityOptions

_PROJECTIONS: Cache[Projection] = Cache(size=4)


def read(deaths: Range, exposures: Range, options: Options, reference: Sequence[Range] = ()) -> Experience:
    """Return the chosen sex's experience, with the other's attached where the data hold both.

    `reference` is another population's deaths and exposures, which are attached too if a model needs them.
    """
    experience = _read(deaths, exposures, options)
    if not reference:
        return experience
    if LI_LEE.name not in (options.peek("model"), *options.peek("compare")):
        text = f"The projection does not follow the reference population. For one that does, set model={LI_LEE.name}."
        return replace(experience, notes=(*experience.notes, Note("note", "choice", text)))
    other = experience.other
    if other and options.peek("coherent"):
        other = _with_reference(other, reference, options)
    return replace(_with_reference(experience, reference, options), other=other)


def _with_reference(experience: Experience, reference: Sequence[Range], options: Options) -> Experience:
    """Return the experience with the reference population attached, for the same ages."""
    selection = options.peek_at(Selection)
    selection = replace(selection, sex=options.value("reference_sex") or parse_sex(experience.sex))
    ages = Span(int(experience.ages[0]), int(experience.ages[-1]))
    try:
        populations = read_populations(reference[0], reference[1], selection, ages)
    except InputError as error:
        raise InputError(f"The reference population: {error}") from None
    return with_reference(experience, populations, (selection.years or Span()).first or 0)


def _read(deaths: Range, exposures: Range, options: Options) -> Experience:
    """Return the chosen sex's checked experience, with the other's attached where the data hold both."""
    selection = reading_options(options, Selection, deaths, exposures, unused=["sex"])
    tables = read_tables(deaths, exposures, selection)
    if any(table.sexes or titled_sex(table) for table in tables.tables):
        options.record("sex")
    experience = by_amounts(select_experience(tables, selection).checked(), exposures, selection)
    # SaidBoth is the sex "total" where the user wrote "both", which may have meant each sex in turn.
    if isinstance(selection.sex, SaidBoth) and tables.holds_both_sexes:
        text = (
            "sex=both adds the females' and the males' data together, and gives one table for all lives. For a table "
            "for each sex, leave sex blank. To keep the one table without this warning, write sex=total."
        )
        return replace(experience, notes=(*experience.notes, Note("warning", "sex", text)))
    if experience.sex not in ("female", "male") or not tables.holds_both_sexes:
        return experience
    other_sex = select_experience(tables, replace(selection, sex="female" if experience.sex == "male" else "male"))
    # A fault in the other sex's data stops the job only if a coherent projection needs those data.
    other = other_sex.checked() if options.peek("coherent") else other_sex.experience
    return replace(experience, other=other and by_amounts(other, exposures, selection))


def fit(experience: Experience, options: Options) -> Fit:
    """Return the fit of the model that the options name."""
    model = options.value("model")
    return models.fit(experience, model, fit_options(options, [model]))


def fit_options(options: Options, model_names: Sequence[str]) -> FitOptions:
    """Return the options for fitting those models, and record as used only those that can matter to them."""
    model_options = {name for model in model_names for name in models.model_named(model).own_options}
    unused = names_in(FitOptions) - names_in(CommonFitOptions) - model_options
    if all(models.model_named(model).stated_link not in (None, options.peek("link")) for model in model_names):
        unused.add("link")
    # In a fit, the seed and the number of refits matter only when an option set to auto is chosen by a bootstrap.
    if not any(options.peek(name) == "auto" for name in model_options):
        unused |= names_in(Resampling)
    if options.peek("errors") != "t":
        unused.add("t_degrees")
    return options.of(FitOptions, unused)


def years_left_out(options: Options) -> tuple[int, ...]:
    """Return the years that the options give no weight."""
    options.record("exclude_years", "weight_years", "year_weights")
    return options.peek_at(FitOptions).years_left_out


def project(fitted: Fit, options: Options) -> Projection:
    """Return the fit's projection under the options, and record which of them it used. Projections are cached."""
    chosen, experience = options.peek_at(ProjectionOptions), fitted.experience
    data = experience.digest, experience.sex, experience.other and experience.other.digest
    # The rates tell a blend from each of its members, and a refit from the fit that it started at.
    key = (data, fitted.model.name, fitted.options, sha256(fitted.rates.tobytes()).digest(), fitted.obstacle, chosen)
    try:
        cached = _PROJECTIONS.get(key, lambda: _checked_projection(fitted, chosen))
    except InputError:
        options.record(*names_in(ProjectionOptions))  # any of them may be the cause
        raise
    options.record(*_projection_options_used(cached))
    return cached if cached.fit is fitted else replace(cached, fit=fitted)


def _checked_projection(fitted: Fit, chosen: ProjectionOptions) -> Projection:
    projected = projection.project(fitted, chosen)
    return replace(projected, notes=(*notes_on_group(chosen), *projected.notes))


def projection_options_for(model: Model, chosen: ProjectionOptions) -> set[str]:
    """Return the names of the options that can matter to a projection of that model."""
    used = {"jump_off", "to_year", "long_term_rate", "coherent", *closure_options_used(chosen), *model.trend_options}
    if chosen.long_term_rate is not None and not model.converges:
        used.add("convergence")
    if chosen.has_targets or chosen.target_years or chosen.coherent or "age_effects" in used:  # it is steered
        used |= {"trend_from", *names_in(TargetOptions)} - {"sex_gap", "recent_years", "age_effects"}
    if chosen.female_target or chosen.male_target:
        used.add("sex")
    if chosen.coherent:
        used |= {"sex_gap", "recent_years"}
    return used


def _projection_options_used(projected: Projection) -> set[str]:
    used = projection_options_for(projected.fit.model, projected.options)
    if projected.fit.leading_index() is None and not projected.steering:
        used -= {"trend", "trend_from"}
    # A forecast has a note on the topic EXCESS only if it found excess mortality to carry forward.
    if all(note.topic != EXCESS for note in projected.forecast.notes):
        used -= {"lasting_excess", "excess_half_life"}
    return used


def simulation_options(options: Options, model: Model, unused: Collection[str] = ()) -> SimulationOptions:
    """Return the options of a simulation, and record as used only those that can matter to that model."""
    if model.own_uncertainty:
        unused = [*unused, "bootstrap"]
    if not needs_refits(model, options.peek_at(SimulationOptions)):
        unused = [*unused, "refits"]
    return options.of(SimulationOptions, unused)


def fit_and_project(experience: Experience, options: Options) -> Projection:
    return project(fit(experience, options), options)


def valuation_year(projected: Projection, options: Options) -> float:
    """Return the moment of the valuation in years, with a fraction for any day but 1 January."""
    years = projected.years
    year = options.valued_at or int(min(projected.fit.experience.years[-1] + 1, years[-1]))
    if not years[0] <= year <= years[-1]:
        name = "valuation_date" if options.value("valuation_date") else "valuation_year"
        raise InputError(f"{name}={options.text(name)} is outside the projected table, which has {spans(years)}.")
    return year


def headline_ages(projected: Projection, options: Options) -> list[int]:
    """Return the valuation age, and those 5, 10 and 15 years above it that the model has."""
    age = valuation_age(projected.model_ages, options)
    return [age, *range(age + 5, min(age + 15, projected.last_model_age - options.value("age_rating")) + 1, 5)]


def headline(projected: Projection, age: int, year: float, options: Options) -> tuple[float, float]:
    """Return the life expectancy and the annuity at that age and moment."""
    terms = terms_on(options, AnnuityOptions, projected.table)
    expectancy = follow(projected.table, age, year, terms).expectancy
    return expectancy, annuity_value(projected.table, age, year, options.interest, terms)


def period_expectancies(projected: Projection, age: int, options: Options) -> Rows:
    """Return a row for each year, with its period life expectancy at the age."""
    basis = terms_on(options.overridden(basis="period"), BasisOptions, projected.table)
    years = projected.years[: len(projected.fit.experience.years) + HORIZON].tolist()
    return [[year, follow(projected.table, age, year, basis).expectancy] for year in years]


def data_notes(experience: Experience) -> list[Note]:
    return [*experience.notes, *outliers(experience)]


def fit_notes(fitted: Fit) -> list[Note]:
    """Return all the notes and warnings about the data and the fit."""
    # An automatic model looks for faulty cells and cohorts itself, and says which it has left out.
    fitted_outliers = [] if fitted.model.is_automatic else outliers(fitted.experience, fitted.weights)
    if isinstance(fitted, LiLeeFit):
        of_reference = outliers(fitted.common.experience, fitted.common.weights)
        fitted_outliers += [replace(note, text=f"The reference: {note.text}") for note in of_reference]
    return [*fitted.notes, *fitted.experience.notes, *fitted_outliers]


def projection_notes(projected: Projection) -> list[Note]:
    return [*projected.notes, *fit_notes(projected.fit)]

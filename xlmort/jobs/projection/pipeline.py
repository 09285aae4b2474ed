"""The main job's steps, joined to the options. Functions, result tabs and the Python API all go through here."""

from dataclasses import replace

import numpy as np

from xlmort import models
from xlmort.analysis import projection
from xlmort.analysis.extrapolation import HORIZON
from xlmort.analysis.plausibility import PENSION_AGE
from xlmort.analysis.projected_rates import Projection, ProjectionOptions
from xlmort.arrays import Ints
from xlmort.cache import Cache
from xlmort.data.cells import Range, Rows
from xlmort.data.experience import Experience
from xlmort.data.preparing.by_amounts import by_amounts
from xlmort.data.preparing.inspection import choose, read_tables
from xlmort.data.preparing.selection import Selection
from xlmort.messages import InputError, Note, spans
from xlmort.models.interface import Fit
from xlmort.models.options import FitOptions
from xlmort.models.outliers import outliers
from xlmort.options import Options
from xlmort.options.groups import ModelChoice
from xlmort.valuation.annuity import AnnuityOptions, annuity
from xlmort.valuation.survival import BasisOptions, follow

_PROJECTIONS: Cache[Projection] = Cache(size=4)


def read(deaths: Range, exposures: Range, options: Options) -> Experience:
    """The chosen sex's experience, with the other's attached where the data hold both."""
    selection = options.of(Selection)
    tables = read_tables(deaths, exposures, selection)
    experience = by_amounts(choose(tables, selection).checked(), exposures, selection)
    if experience.sex not in ("female", "male") or not tables.holds_both_sexes:
        return experience
    other = choose(tables, replace(selection, sex="female" if experience.sex == "male" else "male"))
    found = other.checked() if options.value("coherent") else other.experience
    return replace(experience, other=found and by_amounts(found, exposures, selection))


def fit(experience: Experience, options: Options) -> Fit:
    return models.fit(experience, options.of(ModelChoice).model, options.of(FitOptions))


def project(fitted: Fit, options: Options) -> Projection:
    chosen, experience = options.of(ProjectionOptions), fitted.experience
    key = (id(fitted.rates), experience.sex, experience.other and experience.other.digest, fitted.obstacle, chosen)
    known = _PROJECTIONS.get(
        key, lambda: projection.project(fitted, chosen)
    )  # which keeps those rates, and so their id
    return known if known.fit is fitted else replace(known, fit=fitted)


def fit_and_project(experience: Experience, options: Options) -> Projection:
    return project(fit(experience, options), options)


def valuation_age(ages: Ints, options: Options) -> int:
    """The age of the headline values: by default the pension age, or the nearest whose rated age is among `ages`."""
    low, high = np.maximum(ages[[0, -1]] - options.value("age_rating"), 0)
    asked = options.value("valuation_age")
    return int(np.clip(PENSION_AGE, low, high) if asked is None else asked)


def valuation_year(projected: Projection, options: Options) -> float:
    """The moment of the valuation in years, with a fraction for any day but 1 January."""
    years = projected.years
    year = options.valued_at or int(min(projected.fit.experience.years[-1] + 1, years[-1]))
    if not years[0] <= year <= years[-1]:
        name = "valuation_date" if options.value("valuation_date") else "valuation_year"
        raise InputError(f"{name}={options.text(name)} is outside the projected table, which has {spans(years)}.")
    return year


def headline_ages(projected: Projection, options: Options) -> list[int]:
    """The valuation age, and those 5, 10 and 15 years above it that the model has."""
    age = valuation_age(projected.model_ages, options)
    return [age, *range(age + 5, min(age + 15, projected.last_model_age - options.value("age_rating")) + 1, 5)]


def headline(projected: Projection, age: int, year: float, options: Options) -> tuple[float, float]:
    """The life expectancy and the annuity."""
    terms = options.of(AnnuityOptions)
    life = follow(projected.table, age, year, terms)
    return life.expectancy, annuity(life, options.value("interest"), terms)


def period_expectancies(projected: Projection, age: int, options: Options) -> Rows:
    """A row for each year, with its period life expectancy at the age."""
    basis = replace(options.of(BasisOptions), basis="period")
    years = projected.years[: len(projected.fit.experience.years) + HORIZON].tolist()
    return [[year, follow(projected.table, age, year, basis).expectancy] for year in years]


def data_notes(experience: Experience) -> list[Note]:
    return [*experience.notes, *outliers(experience)]


def fit_notes(fitted: Fit) -> list[Note]:
    """Everything said about the data and the fit."""
    return [*fitted.notes, *data_notes(fitted.experience)]


def projection_notes(projected: Projection) -> list[Note]:
    return [*projected.notes, *fit_notes(projected.fit)]

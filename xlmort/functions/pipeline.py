"""The main job's steps, joined to the options. Functions, result tabs and the Python API all go through here."""

from collections.abc import Iterator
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
from xlmort.data.cells.statements import TableOptions
from xlmort.data.experience import Experience
from xlmort.data.preparing.by_amounts import by_amounts
from xlmort.data.preparing.inspection import choose, read_tables
from xlmort.data.preparing.rate_tables import read_rates
from xlmort.data.preparing.selection import Selection
from xlmort.data.rates import RateTable
from xlmort.functions.arguments import single
from xlmort.messages import InputError, Note, spans
from xlmort.models.interface import Fit
from xlmort.models.options import FitOptions
from xlmort.models.outliers import outliers
from xlmort.options import OPTIONS, Options
from xlmort.options.groups import ModelChoice
from xlmort.options.reading import read_options
from xlmort.valuation.annuity import AnnuityOptions, JointOptions, annuity
from xlmort.valuation.closure import ClosureOptions, ended
from xlmort.valuation.survival import BasisOptions, follow

_RATES: Cache[RateTable] = Cache(size=16)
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


def reading_of(source: Range, options: Options, reading: TableOptions | None = None) -> TableOptions:
    """The Settings tab's headings and read_as are for the input tabs, and not for a grid that xlmort has made."""
    reading = reading or options.of(TableOptions)
    is_ours = not source.alias and bool(source.rows) and source.rows[0][0] in ("q", "m", "improvement")
    return reading.aimed_only() if is_ours and not options.typed & {"headings", "read_as"} else reading


def rates_to_value(
    source: Range, options: Options, reading: TableOptions | None = None, is_second: bool = False
) -> RateTable:
    """A user's rate table, ended or closed. `reading` takes the place of the options' own."""
    closing = options.of(ClosureOptions) if {"closure", "omega"} & options.given.keys() else None
    chosen = reading_of(source, options, reading)
    key = (source.digest, chosen, closing, is_second)
    return _RATES.get(key, lambda: ended(read_rates(source, chosen, is_second), closing))


def fit(experience: Experience, options: Options) -> Fit:
    return models.fit(experience, options.of(ModelChoice).model, options.of(FitOptions))


def fit_ranges(deaths: Range, exposures: Range, model: Range, options: Range) -> tuple[Fit, Options]:
    """The fit and the options, from a worksheet function's arguments."""
    chosen = read_options(options)
    chosen = chosen.overridden(model=single(model, OPTIONS["model"].kind, chosen.value("model")))
    return fit(read(deaths, exposures, chosen), chosen), chosen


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


def idle(terms: BasisOptions, has_interest: bool = False) -> Iterator[Note]:
    """A warning for each term of a valuation that was given and makes no difference."""
    if terms.extra_improvement and terms.basis == "period":
        yield Note("warning", "valuation", "extra_improvement has no effect on the period basis.")
    if isinstance(terms, AnnuityOptions) and terms.curve and has_interest:
        yield Note("warning", "valuation", "The curve is used in place of the interest rate.")
    if isinstance(terms, JointOptions) and terms.reversion is not None and terms.kind in ("joint", "last_survivor"):
        yield Note("warning", "valuation", f"reversion has no effect with status={terms.kind}.")


def overruled_year(options: Options) -> Iterator[Note]:
    year, day = options.value("valuation_year"), options.value("valuation_date")
    if year and day and year != day.year:
        yield Note("warning", "year", f"valuation_year={year} has no effect, as valuation_date is {day}. Clear one.")

"""A population's projection with the point at which it is valued: all that the main result tabs show.

Options record which options a job has read (`value`, `of`, `record`), so that xlmort can warn of one that had no
effect. `peek` and `peek_at` read without recording. `with_own_record` keeps a separate record for one part of the job,
and reads through `unrecorded` do not count.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlmort.analysis.extrapolation import HORIZON
from xlmort.analysis.projected_rates import Projection
from xlmort.arrays import Ints
from xlmort.jobs.answers import Answer
from xlmort.jobs.fingerprints import fingerprint
from xlmort.jobs.projection import pipeline
from xlmort.jobs.sexes import sex_of
from xlmort.jobs.valuing import notes_on_terms, overruled_year, terms_on, valuation_age
from xlmort.messages import InputError, Note, by_severity, spans
from xlmort.models.interface import Fit
from xlmort.options import ANY_CURVE, Options
from xlmort.options.groups import ANNUITY_AGES
from xlmort.options.unused import used_options
from xlmort.reading.cells import Range, Rows
from xlmort.reading.cells.labels import parse_sex
from xlmort.reading.preparing.selection import Span
from xlmort.tables.experience import Experience, extent
from xlmort.tables.limits import OLDEST_AGE, Sex
from xlmort.valuation.books import measure_each
from xlmort.valuation.products import Cases, annuities, annuity_value
from xlmort.valuation.survival import Basis, Life, follow
from xlmort.valuation.terms import AnnuityOptions

ExtendData = Callable[[Experience, Options], Experience]  # adds later years to data that have been read


@dataclass(frozen=True, eq=False)
class Report:
    """A projection, with the options that say at what age, on what day and on what terms it is valued."""

    options: Options  # with the defaults that depend on the data filled in
    projection: Projection
    notes: tuple[Note, ...]
    projected_with: set[str]  # the options that the rates rest on

    @property
    def fit(self) -> Fit:
        return self.projection.fit

    @property
    def sex(self) -> Sex | None:
        return sex_of(self.fit.experience)

    @property
    def age(self) -> int:
        return int(self.options.value("valuation_age"))

    @property
    def year(self) -> float:
        return pipeline.valuation_year(self.projection, self.options)

    @property
    def terms(self) -> AnnuityOptions:
        return terms_on(self.options, AnnuityOptions, self.projection.table)

    @property
    def annuity_ages(self) -> Ints:
        span = self.options.value("annuity_ages")
        return np.arange(span.first, span.last + 1)

    @property
    def subject(self) -> str:
        return f"{self.fit.model.full_title}: {extent(self.fit.experience)}"

    @property
    def fingerprint(self) -> str:
        """Return a hash that changes with any chosen death count, exposure or setting, but not with their layout."""
        experience = self.fit.experience
        settings = ";".join(f"{name}={self.options.text(name)}" for name in sorted(self.options.changed))
        parts = [f"{experience.digest};{settings}"]
        # The settings hold only the names of curves, so the rates of the curves in use are added.
        if self.options.curves.keys() - {ANY_CURVE}:
            parts.append(str((self.terms.curve, self.terms.escalation, self.terms.revaluation)))
        # An automatic model keeps the two sexes' rates in order, so the other sex's data can change these rates.
        if self.fit.model.is_automatic and experience.other:
            parts.append(experience.other.digest)
        return fingerprint(*parts)

    def life(self, age: int) -> Life:
        """Return a life of that age in the valuation year, on the chosen basis."""
        return follow(self.projection.table, age, self.year, self.terms)

    @property
    def annuity(self) -> Answer[float]:
        """Return the headline annuity, with the projection's notes."""
        value = annuity_value(self.projection.table, self.age, self.year, self.options.interest, self.terms)
        return Answer(value, self.notes)

    def expectancy(self, year: float, basis: Basis) -> float | None:
        """Return the life expectancy at the valuation age, or None where the table ends too soon."""
        try:
            return follow(self.projection.table, self.age, year, replace(self.terms, basis=basis)).expectancy
        except InputError:
            return None

    def expectancies_by_year(self) -> Rows:
        """Return a row for each year, with its life expectancy on the period basis and on the cohort basis."""
        years = self.projection.years[: len(self.fit.experience.years) + HORIZON].tolist()
        return [[year, self.expectancy(year, "period"), self.expectancy(year, "cohort")] for year in years]

    def annuity_grid(self) -> Rows:
        """Return annuities by age and flat rate of interest, under a header of those rates."""
        rates = sorted(
            {*self.options.value("annuity_interest"), self.options.value("interest") + self.terms.interest_shift}
        )
        terms = replace(self.terms, curve=None, interest_shift=0.0)
        ages = self.annuity_ages.tolist()
        columns = [
            measure_each(annuities(Cases.of(self.projection.table, ages, self.year, rate), terms)).tolist()
            for rate in rates
        ]
        return [["age", *rates], *map(list, zip(ages, *columns, strict=True))]


def make_report(
    deaths: Range,
    exposures: Range,
    options: Options,
    reference: Sequence[Range] = (),
    extend_data: ExtendData | None = None,
) -> Report:
    """Read the data, fit and project the model, and return the report with all its notes."""
    projecting = options.with_own_record()
    experience = pipeline.read(deaths, exposures, projecting, reference)
    if extend_data:
        experience = extend_data(experience, projecting)
    projection = pipeline.fit_and_project(experience, projecting)
    notes = [
        *pipeline.projection_notes(projection),
        *notes_on_terms(options.peek_at(AnnuityOptions), [options.unrecorded().interest]),
        *overruled_year(options),
    ]
    options.record("sex")  # the sex is in every title, so it always has an effect
    completed = options.completed(**_defaults_from(projection, options.unrecorded()))
    return Report(completed, projection, tuple(by_severity(notes)), used_options(projecting, notes))


def _defaults_from(projection: Projection, options: Options) -> dict[str, object]:
    """Return the values of the options whose defaults depend on the data."""
    experience = projection.fit.experience
    ages = np.intersect1d(projection.table.ages - options.value("age_rating"), np.arange(OLDEST_AGE + 1))
    age = valuation_age(projection.model_ages, options)
    year = pipeline.valuation_year(projection, options)
    if age not in ages:
        raise InputError(f"valuation_age={age} is outside the projected table, which has {spans(ages)}.")
    values: dict[str, object] = {
        "ages": _span(experience.ages),
        "years": _span(experience.years),
        "to_year": int(projection.years[-1]),
        "valuation_age": age,
        "annuity_ages": _span(annuity_ages_among(ages, options, "the projected table has")),
    }
    if not options.valued_at:
        values["valuation_year"] = int(year)
    if experience.sex:
        values["sex"] = parse_sex(experience.sex)
    return values


def annuity_ages_among(ages: Ints, options: Options, source_words: str) -> Ints:
    """Return the ages down a grid of annuities, from those that can be valued. `source_words` is for an error."""
    if asked := options.value("annuity_ages"):
        return np.asarray(asked.within(ages, "annuity_ages", source_words))
    usual = np.intersect1d(ages, ANNUITY_AGES)
    return usual if len(usual) > 1 else ages


def _span(labels: Ints) -> Span:
    return Span(int(labels[0]), int(labels[-1]))

"""Everything that the result tabs show, worked out before any tab is laid out."""

from dataclasses import dataclass, replace

import numpy as np

from xlmort.analysis.projected_rates import Projection
from xlmort.arrays import Ints
from xlmort.data.cells import Range
from xlmort.data.cells.labels import OLDEST_AGE
from xlmort.data.experience import extent
from xlmort.data.preparing.selection import Span
from xlmort.jobs.fingerprints import fingerprint
from xlmort.jobs.projection import pipeline
from xlmort.jobs.valuing import idle, overruled_year
from xlmort.messages import InputError, Note, by_severity, spans
from xlmort.models.interface import Fit
from xlmort.options import OPTIONS, Options
from xlmort.options.groups import ANNUITY_AGES, ReportOptions
from xlmort.valuation.annuity import AnnuityOptions
from xlmort.valuation.survival import Basis, Life, follow


@dataclass(frozen=True, eq=False)
class Report:
    options: Options  # with the defaults that depend on the data filled in
    projection: Projection
    annuity_ages: Ints
    notes: tuple[Note, ...]

    @property
    def fit(self) -> Fit:
        return self.projection.fit

    @property
    def age(self) -> int:
        return int(self.options.value("valuation_age"))

    @property
    def year(self) -> float:
        return pipeline.valuation_year(self.projection, self.options)

    @property
    def terms(self) -> AnnuityOptions:
        return self.options.of(AnnuityOptions)

    @property
    def subject(self) -> str:
        return f"{self.fit.model.title} model: {extent(self.fit.experience)}"

    @property
    def fingerprint(self) -> str:
        """A hash that changes with any chosen death count, exposure or setting, but not with their layout."""
        # Defaults are left out, so that a release with a new option keeps the fingerprints of old workbooks.
        changed = sorted(name for name, option in OPTIONS.items() if self.options.value(name) != option.default)
        settings = ";".join(f"{name}={self.options.text(name)}" for name in changed)
        other = self.fit.experience.other if self.fit.model.is_automatic else None  # whose rates it must not cross
        return fingerprint(f"{self.fit.experience.digest};{settings}", *([other.digest] if other else []))

    def life(self, age: int) -> Life:
        """A life of that age in the valuation year, on the chosen basis."""
        return follow(self.projection.table, age, self.year, self.terms)

    def expectancy(self, year: float, basis: Basis) -> float | None:
        """Life expectancy at the valuation age; None where the table ends too soon."""
        try:
            return follow(self.projection.table, self.age, year, replace(self.terms, basis=basis)).expectancy
        except InputError:
            return None


def make_report(deaths: Range, exposures: Range, options: Options) -> Report:
    experience = pipeline.read(deaths, exposures, options)
    projection = pipeline.project(pipeline.fit(experience, options), options)
    asked, years, rating = options.of(ReportOptions), projection.years, options.value("age_rating")
    ages = np.intersect1d(projection.table.ages - rating, np.arange(OLDEST_AGE + 1))  # that can be valued
    age, year = pipeline.valuation_age(projection.model_ages, options), pipeline.valuation_year(projection, options)
    if age not in ages:
        raise InputError(f"valuation_age={age} is outside the projected table, which has {spans(ages)}.")
    annuity_ages = np.intersect1d(ages, ANNUITY_AGES)
    if asked.annuity_ages or len(annuity_ages) < 2:
        annuity_ages = (asked.annuity_ages or Span()).within(ages, "annuity_ages", "the projected table has")
    used = (options if options.valued_at else options.valuing_at(year)).overridden(
        ages=_span(experience.ages),
        years=_span(experience.years),
        to_year=int(years[-1]),
        valuation_age=age,
        annuity_ages=_span(annuity_ages),
        **({"sex": experience.sex} if experience.sex else {}),
    )
    return Report(
        used,
        projection,
        annuity_ages,
        tuple(
            by_severity(
                [
                    *pipeline.projection_notes(projection),
                    *idle(options.of(AnnuityOptions)),
                    *overruled_year(options),
                ]
            )
        ),
    )


def _span(labels: Ints) -> Span:
    return Span(int(labels[0]), int(labels[-1]))

"""The typed steps: `fit(read(deaths, exposures), "apc").project().annuity(65, 2026, 0.04)`.

Keyword options are the worksheet's options, with the same names and values.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from typing import TYPE_CHECKING, Any

from xlmort.analysis.backtest import OriginOptions
from xlmort.analysis.experience import calibration, ratios
from xlmort.analysis.projected_rates import Projection, ProjectionOptions
from xlmort.analysis.simulation import SimulationOptions
from xlmort.api.convert import OptionValue, Source, moment_of, to_frame, to_noted_frame, to_options, to_range
from xlmort.arrays import Floats
from xlmort.functions.arguments import single
from xlmort.functions.outputs import OUTPUTS, statistics
from xlmort.jobs import tabulate
from xlmort.jobs.projection import by_model, pipeline, simulated
from xlmort.jobs.result_table import ResultTable
from xlmort.jobs.study import exposure as study
from xlmort.jobs.valuing import rates_to_value
from xlmort.messages import InputError, Note, spans, warnings_in
from xlmort.models import interface
from xlmort.models.options import FitOptions
from xlmort.options import OPTIONS, Options, value_kinds
from xlmort.options.unused import admitted
from xlmort.reading import sample as samples
from xlmort.reading.cells import as_range, tidy_cell
from xlmort.reading.cells.statements import TableOptions
from xlmort.reading.preparing.reference import with_reference
from xlmort.reading.preparing.selection import Selection
from xlmort.tables import rates as rate_tables
from xlmort.tables.experience import Experience, describe
from xlmort.valuation.annuity import AnnuityOptions, JointOptions, annuity, joint_annuity
from xlmort.valuation.assurance import AssuranceOptions, assurance
from xlmort.valuation.closure import ClosureOptions
from xlmort.valuation.premiums import PremiumOptions, premium
from xlmort.valuation.survival import BasisOptions, Life, follow

if TYPE_CHECKING:
    import pandas as pd


_MODEL_OPTIONS = (
    FitOptions,
    ProjectionOptions,
    AnnuityOptions,
    "interest",
    "valuation_age",
    "valuation_year",
    "valuation_date",
)


class Noted:
    def __init__(self, notes: Iterable[Note]) -> None:
        self._notes = tuple(notes)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What may be wrong, from this step and those before it."""
        return warnings_in(self._notes)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed or left out."""
        return tuple(note.text for note in self._notes if note.level == "note")

    def _shown(self, what: str) -> str:
        return "\n".join([f"<xlmort.{type(self).__name__}: {what}>", *(f"Warning: {text}" for text in self.warnings)])


class Data(Noted):
    """Deaths and exposures, matched and checked. Made by `read` or `sample`."""

    def __init__(self, experience: Experience, options: Options | None = None) -> None:
        options = options or Options()
        options.record("sex")  # which the data keep, for later steps
        super().__init__(admitted(options, experience.notes))
        self._experience = experience

    @property
    def deaths(self) -> "pd.DataFrame":
        """The deaths by age and year."""
        return self._frame(self._experience.deaths)

    @property
    def exposures(self) -> "pd.DataFrame":
        """Central exposures, by age and year."""
        return self._frame(self._experience.exposures)

    def with_reference(self, reference: "Data", *more: "Data") -> "Data":
        """These data, with a reference for the model li_lee: one population, or several that are added together."""
        named = {f"population {n}" if more else "": each._experience for n, each in enumerate((reference, *more), 1)}
        return Data(with_reference(self._experience, named))

    def _frame(self, values: Floats) -> "pd.DataFrame":
        return to_frame(tabulate.grid("", self._experience.ages, self._experience.years, values), "year")

    def __repr__(self) -> str:
        return self._shown(describe(self._experience))


class Rates(Noted):
    """A table of q, from which lives are valued. Made by `Fit.project` or `read_rates`."""

    def __init__(
        self, table: rate_tables.RateTable, notes: Iterable[Note], projection: Projection | None = None
    ) -> None:
        super().__init__(notes)
        self._table, self._projection = table, projection

    @property
    def q(self) -> "pd.DataFrame":
        """The probabilities of death by age and year; or one column, `q`, if it holds for every year."""
        table = self._table
        return to_frame(tabulate.rate_grid(table), None if table.years is None else "year")

    def life_table(self, age: int, year: int | date | None, **options: OptionValue) -> "pd.DataFrame":
        basis = to_options(options, BasisOptions, "life_table").of(BasisOptions)
        life = self._life(_read(age, "age", value_kinds.AGE), year, basis)
        return to_frame(tabulate.life_table_rows(life)).astype({"year": "Int64"})

    def life_expectancy(self, age: float, year: int | date | None, **options: OptionValue) -> float:
        return self._life(age, year, to_options(options, BasisOptions, "life_expectancy").of(BasisOptions)).expectancy

    def annuity(self, age: float, year: int | date | None, interest: float | None, **options: OptionValue) -> float:
        terms = to_options(options, AnnuityOptions, "annuity").of(AnnuityOptions)
        return annuity(self._life(age, year, terms, terms.horizon), _interest(interest), terms)

    def assurance(self, age: float, year: int | date | None, interest: float | None, **options: OptionValue) -> float:
        terms = to_options(options, AssuranceOptions, "assurance").of(AssuranceOptions)
        return assurance(self._life(age, year, terms, terms.horizon), _interest(interest), terms)

    def premium(self, age: float, year: int | date | None, interest: float | None, **options: OptionValue) -> float:
        terms = to_options(options, PremiumOptions, "premium").of(PremiumOptions)
        return premium(self._life(age, year, terms, terms.horizon), _interest(interest), terms)

    def joint_annuity(
        self,
        age: float,
        rates2: "Rates",
        age2: float,
        year: int | date | None,
        interest: float | None,
        **options: OptionValue,
    ) -> float:
        """The value of an annuity on a life from this table, and a second from `rates2`."""
        terms = to_options(options, JointOptions, "joint_annuity").of(JointOptions)
        lives = self._life(age, year, terms, terms.horizon), rates2._life(age2, year, terms, terms.horizon)
        return joint_annuity(*lives, _interest(interest), terms)

    def interval(self, age: int, year: int | date, interest: float | None, **options: OptionValue) -> "pd.DataFrame":
        """The simulated life expectancy and annuity, with their percentiles."""
        if self._projection is None or self._projection.table is not self._table:
            raise InputError("interval: needs rates as Fit.project made them.")
        chosen = to_options(options, (AnnuityOptions, SimulationOptions), "interval")
        chosen = chosen.valuing_at(moment_of(year)).overridden(interest=_interest(interest))
        found = simulated.values(self._projection, [_read(age, "age", value_kinds.AGE)], chosen)
        return to_noted_frame([row[1:] for row in found.rows], found.notes)

    def actual_to_expected(self, data: Data, **options: OptionValue) -> "pd.DataFrame":
        """The deaths in `data` against those on this table. With `details=True`, the tests of fit instead."""
        chosen, compared = self._compared(data, options, "actual_to_expected")
        return to_noted_frame(
            (study.test_rows if chosen.value("details") else study.ratio_rows)(compared), compared.notes
        )

    def calibrate(self, data: Data, **options: OptionValue) -> "Rates":
        """This table, adjusted to `data` as far as that is credible. Its notes give the level and the slope."""
        chosen, compared = self._compared(data, options, "calibrate")
        found = calibration.calibrate(compared, chosen.value("calibration_fade"))
        return Rates(found.apply(self._table.whole()), [*found.notes, *data._notes, *self._notes], self._projection)

    def _compared(self, data: Data, options: Mapping[str, OptionValue], step: str) -> tuple[Options, ratios.Compared]:
        chosen = to_options(
            options,
            (
                "exclude_years",
                "study_exclude_years",
                "since_selection",
                "calibration_fade" if step == "calibrate" else "details",
            ),
            step,
        )
        return chosen, ratios.compare(
            data._experience, study.ultimate(self._table, chosen), study.years_left_out(chosen)
        )

    def _life(self, age: float, year: int | date | None, basis: BasisOptions, horizon: float = math.inf) -> Life:
        when = None if year is None else moment_of(year)
        return follow(self._table, _read(age, "age", value_kinds.EXACT_AGE), when, basis, horizon)

    def __repr__(self) -> str:
        years = "every year" if self._table.years is None else f"years {spans(self._table.years)}"
        return self._shown(f"q for ages {spans(self._table.ages)}, {years}")


class Fit(Noted):
    """A fitted model. Made by `fit`."""

    def __init__(self, fitted: interface.Fit, options: Options | None = None) -> None:
        super().__init__(admitted(options or Options(), pipeline.fit_notes(fitted)))
        self._fit = fitted

    @property
    def summary(self) -> "pd.Series[Any]":
        """The fit's statistics by label: `deviance`, `parameters`, `observations`, `dispersion`, `aic`, `bic`,
        `converged` and more.
        """
        import pandas as pd

        return pd.Series({str(label): value for label, value in statistics(self._fit)}, dtype=object)

    @property
    def age(self) -> "pd.DataFrame":
        """The age parameters."""
        return self._output("age")

    @property
    def period(self) -> "pd.DataFrame":
        """The period parameters, by year."""
        return self._output("period")

    @property
    def cohort(self) -> "pd.DataFrame":
        """The cohort parameters, by year of birth."""
        return self._output("cohort")

    @property
    def fitted(self) -> "pd.DataFrame":
        """Central rates by age and year. The columns are named `m`, which is how `read_rates` knows."""
        return self._output("fitted", "m")

    @property
    def residuals(self) -> "pd.DataFrame":
        """Deviance residuals by age and year."""
        return self._output("residuals", "year")

    def project(self, **options: OptionValue) -> Rates:
        chosen = to_options(options, ProjectionOptions, "project", has_warnings=True)
        projection = pipeline.project(self._fit, chosen)
        return Rates(projection.table, admitted(chosen, [*projection.notes, *self._notes]), projection)

    def _output(self, name: str, columns: str | None = None) -> "pd.DataFrame":
        return to_frame(OUTPUTS[name].find(self._fit, Options()).rows, columns)

    def __repr__(self) -> str:
        return self._shown(f"{self._fit.model.name}, deviance {self._fit.deviance:,.2f}")


def read(deaths: Source, exposures: Source, **options: OptionValue) -> Data:
    """Deaths and exposures, each a file's name, a data frame or a list of rows."""
    chosen = to_options(options, Selection, "read", has_warnings=True)
    return Data(pipeline.read(to_range(deaths, "deaths"), to_range(exposures, "exposures"), chosen), chosen)


def sample(**options: OptionValue) -> Data:
    """Denmark, 1974-2012, from Statistics Denmark. It takes the options of `read`, and needs `sex`."""
    chosen = to_options(options, Selection, "sample", has_warnings=True)
    return Data(pipeline.read(samples.sample("deaths"), samples.sample("exposures"), chosen), chosen)


def fit(data: Data, model: str, **options: OptionValue) -> Fit:
    if not isinstance(data, Data):
        raise InputError("fit: data must come from xlmort.read(deaths, exposures).")
    chosen = to_options(options, FitOptions, "fit", has_warnings=True)
    chosen = chosen.overridden(model=_read(model, "model", OPTIONS["model"].kind))
    return Fit(pipeline.fit(data._experience, chosen), chosen)


def read_rates(rates: Source, **options: OptionValue) -> Rates:
    """A table of your own: a file's name, a data frame, a series by age or a list of rows."""
    chosen = to_options(options, (TableOptions, ClosureOptions), "read_rates", has_warnings=True)
    table = rates_to_value(to_range(rates, "rates"), chosen)
    return Rates(table, admitted(chosen, table.notes))


def compare(data: Data, models: Sequence[str], **options: OptionValue) -> "pd.DataFrame":
    """A row for each model, all on the same cells."""
    return _by_model(by_model.comparison, data, models, to_options(options, _MODEL_OPTIONS, "compare"))


def back_test(data: Data, models: Sequence[str], **options: OptionValue) -> "pd.DataFrame":
    """A row for each model, with the errors of its projections from earlier years."""
    chosen = to_options(options, (*_MODEL_OPTIONS, OriginOptions, SimulationOptions), "back_test")
    return _by_model(by_model.back_test, data, models, chosen)


def _by_model(find: Callable[..., ResultTable], data: Data, models: Sequence[str], options: Options) -> "pd.DataFrame":
    names = _read(models if isinstance(models, str) else ", ".join(models), "models", OPTIONS["compare"].kind)
    found = find(data._experience, list(dict.fromkeys(names)), options)
    return to_noted_frame(found.rows, found.notes)


def _interest(value: float | None) -> Any:
    return single(as_range(value, "interest"), value_kinds.INTEREST)


def _read(value: object, name: str, kind: value_kinds.Kind) -> Any:
    return kind.read(tidy_cell(value), name, name)

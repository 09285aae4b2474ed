"""The typed steps: `fit(read(deaths, exposures), "apc").project().annuity(65, 2026, 0.04)`.

Keyword options are the worksheet's options, with the same names and values.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from typing import TYPE_CHECKING, Any

import numpy as np

from xlmort.analysis.backtest import OriginOptions
from xlmort.analysis.experience import calibration, ratios
from xlmort.analysis.projected_rates import Projection, ProjectionOptions
from xlmort.analysis.simulation import MOST_SIMULATIONS, MOST_VALUES, SimulationOptions
from xlmort.api.convert import (
    Numbers,
    OptionValue,
    Source,
    Years,
    moment_of,
    to_cells,
    to_frame,
    to_noted_frame,
    to_numbers,
    to_options,
    to_range,
)
from xlmort.api.noted import Noted, warned
from xlmort.arrays import Floats
from xlmort.functions.arguments import question_of, question_of_one_life, single
from xlmort.functions.outputs import OUTPUTS, statistics
from xlmort.jobs import life_values, tabulate
from xlmort.jobs.answers import Answer
from xlmort.jobs.life_values import Question
from xlmort.jobs.projection import by_model, pipeline, scenarios, simulated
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
from xlmort.valuation.closure import ClosureOptions
from xlmort.valuation.survival import BasisOptions
from xlmort.valuation.terms import AnnuityOptions, AssuranceOptions, JointOptions, PremiumOptions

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
        """Return the life table of a life of that whole age, in that year or on that day."""
        chosen = to_options(options, BasisOptions, "life_table")
        question = question_of_one_life(
            self._table, as_range(age, "age"), as_range(year, "year"), None, chosen, value_kinds.AGE
        )
        answer = life_values.life_table(question)
        frame = to_frame(answer.without_notes()).astype({"year": "Int64"})
        frame.attrs["warnings"] = warnings_in(admitted(chosen, [*self._notes, *answer.notes]))
        return frame

    def life_expectancy(self, age: Numbers, year: Years, **options: OptionValue) -> Any:
        """Return the complete expectation of life: a number, or an array if an argument is a sequence."""
        chosen = to_options(options, BasisOptions, "life_expectancy")
        return _numbers(life_values.life_expectancy, [(self, age)], year, None, chosen)

    def annuity(self, age: Numbers, year: Years, interest: Numbers | None, **options: OptionValue) -> Any:
        """Return the value of an annuity of 1 a year: a number, or an array if an argument is a sequence."""
        chosen = to_options(options, AnnuityOptions, "annuity")
        return _numbers(life_values.annuity, [(self, age)], year, interest, chosen)

    def assurance(self, age: Numbers, year: Years, interest: Numbers | None, **options: OptionValue) -> Any:
        """Return the value of 1 on death: a number, or an array if an argument is a sequence."""
        chosen = to_options(options, AssuranceOptions, "assurance")
        return _numbers(life_values.assurance, [(self, age)], year, interest, chosen)

    def premium(self, age: Numbers, year: Years, interest: Numbers | None, **options: OptionValue) -> Any:
        """Return the level yearly premium: a number, or an array if an argument is a sequence."""
        chosen = to_options(options, PremiumOptions, "premium")
        return _numbers(life_values.premium, [(self, age)], year, interest, chosen)

    def joint_annuity(
        self,
        age: Numbers,
        rates2: "Rates",
        age2: Numbers,
        year: Years,
        interest: Numbers | None,
        **options: OptionValue,
    ) -> Any:
        """Return the value of an annuity on a life from this table, and a second from `rates2`."""
        chosen = to_options(options, JointOptions, "joint_annuity")
        return _numbers(life_values.on_two_lives, [(self, age), (rates2, age2)], year, interest, chosen)

    def interval(self, age: int, year: int | date, interest: float | None, **options: OptionValue) -> "pd.DataFrame":
        """The simulated life expectancy and annuity, with their percentiles."""
        chosen = to_options(options, (AnnuityOptions, SimulationOptions), "interval")
        chosen = chosen.valuing_at(moment_of(year)).overridden(interest=_interest(interest))
        found = simulated.values(self._as_projected("interval"), [_read(age, "age", value_kinds.AGE)], chosen)
        return to_noted_frame([row[1:] for row in found.rows], admitted(chosen, [*self._notes, *found.notes]))

    def scenarios(self, count: int, **options: OptionValue) -> "pd.DataFrame":
        """Return simulated futures as a long table, with the columns scenario, sex, age, year and q."""
        import pandas as pd

        wanted = _read(count, "count", value_kinds.whole(1, MOST_SIMULATIONS))
        chosen = to_options(options, SimulationOptions, "scenarios")
        if "simulations" not in chosen.given:
            chosen = chosen.overridden(simulations=wanted)
        drawn = scenarios.Scenarios.of(self._as_projected("scenarios"), chosen)
        labels = (range(1, wanted + 1), [drawn.sex], drawn.ages, drawn.future_years)
        if (row_count := wanted * len(drawn.ages) * len(drawn.future_years)) > MOST_VALUES:
            raise InputError(
                f"scenarios: {row_count:,} rows would not fit in memory. Project to an earlier to_year, or write "
                "them to a file with the command xlmort scenarios."
            )
        frame = pd.MultiIndex.from_product(labels, names=scenarios.COLUMNS[:-1]).to_frame(index=False)
        frame["q"] = np.ravel(list(drawn.first(wanted)))
        frame.attrs["warnings"] = warnings_in(admitted(chosen, [*self._notes, *drawn.notes]))
        return frame

    def _as_projected(self, method: str) -> Projection:
        if self._projection is None or self._projection.table is not self._table:
            raise InputError(f"{method}: needs rates as Fit.project made them.")
        return self._projection

    def actual_to_expected(self, data: Data, **options: OptionValue) -> "pd.DataFrame":
        """The deaths in `data` against those on this table. With `details=True`, the tests of fit instead."""
        chosen, compared = self._compared(data, options, "actual_to_expected")
        rows = study.test_rows(compared) if chosen.value("details") else study.ratio_rows(compared)
        return to_noted_frame(rows, admitted(chosen, [*compared.notes, *data._notes, *self._notes]))

    def calibrate(self, data: Data, **options: OptionValue) -> "Rates":
        """This table, adjusted to `data` as far as that is credible. Its notes give the level and the slope."""
        chosen, compared = self._compared(data, options, "calibrate")
        found = calibration.calibrate(compared, chosen.value("calibration_fade"))
        notes = admitted(chosen, [*found.notes, *data._notes, *self._notes])
        return Rates(found.apply(self._table.whole()), notes, self._projection)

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

    def __repr__(self) -> str:
        years = "every year" if self._table.years is None else f"years {spans(self._table.years)}"
        return self._shown(f"q for ages {spans(self._table.ages)}, {years}")


def _numbers(
    job: Callable[[Question], Answer[Floats]],
    lives: Sequence[tuple[Rates, Numbers]],
    year: Years,
    interest: Numbers | None,
    options: Options,
) -> Any:
    """Ask a job about some lives as a cell would, and return its numbers after raising their warnings."""
    if not all(isinstance(rates, Rates) for rates, _ in lives):
        raise InputError("rates2 must come from Fit.project or xlmort.read_rates.")
    ages = [to_cells(age, name) for (_, age), name in zip(lives, ("age", "age2"), strict=False)]
    tables = [rates._table for rates, _ in lives]
    question, shape = question_of(tables, ages, to_cells(year, "year"), to_cells(interest, "interest"), options)
    answer = job(question)
    notes = admitted(options, [*(note for rates, _ in lives for note in rates._notes), *answer.notes])
    values = answer.without_notes().reshape(shape.height, shape.width)
    return warned(to_numbers(values, [*(age for _, age in lives), year, interest]), notes, calls_deep=2)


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
        chosen = to_options(options, ProjectionOptions, "project")
        projection = pipeline.project(self._fit, chosen)
        return Rates(projection.table, admitted(chosen, [*projection.notes, *self._notes]), projection)

    def _output(self, name: str, columns: str | None = None) -> "pd.DataFrame":
        return to_frame(OUTPUTS[name].find(self._fit, Options()).rows, columns)

    def __repr__(self) -> str:
        return self._shown(f"{self._fit.model.name}, deviance {self._fit.deviance:,.2f}")


def read(deaths: Source, exposures: Source, **options: OptionValue) -> Data:
    """Deaths and exposures, each a file's name, a data frame or a list of rows."""
    chosen = to_options(options, Selection, "read")
    return Data(pipeline.read(to_range(deaths, "deaths"), to_range(exposures, "exposures"), chosen), chosen)


def sample(**options: OptionValue) -> Data:
    """Denmark, 1974-2012, from Statistics Denmark. It takes the options of `read`, and needs `sex`."""
    chosen = to_options(options, Selection, "sample")
    return Data(pipeline.read(samples.sample("deaths"), samples.sample("exposures"), chosen), chosen)


def fit(data: Data, model: str, **options: OptionValue) -> Fit:
    if not isinstance(data, Data):
        raise InputError("fit: data must come from xlmort.read(deaths, exposures).")
    chosen = to_options(options, FitOptions, "fit")
    chosen = chosen.overridden(model=_read(model, "model", OPTIONS["model"].kind))
    return Fit(pipeline.fit(data._experience, chosen), chosen)


def read_rates(rates: Source, **options: OptionValue) -> Rates:
    """A table of your own: a file's name, a data frame, a series by age or a list of rows."""
    chosen = to_options(options, (TableOptions, ClosureOptions), "read_rates")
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
    return to_noted_frame(found.rows, admitted(options, [*found.notes, *data._notes]))


def _interest(value: float | None) -> Any:
    return single(as_range(value, "interest"), value_kinds.INTEREST)


def _read(value: object, name: str, kind: value_kinds.Kind) -> Any:
    return kind.read(tidy_cell(value), name, name)

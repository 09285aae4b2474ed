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
        """Return the deaths, with ages down and years across.

        Example:
            >>> data = xlmort.sample(sex="male", ages="60-89")
            >>> float(data.deaths.loc[65, 2012])
            543.0
        """
        return self._frame(self._experience.deaths)

    @property
    def exposures(self) -> "pd.DataFrame":
        """Return the central exposures, with ages down and years across.

        Example:
            >>> data = xlmort.sample(sex="male", ages="60-89")
            >>> round(data.exposures.loc[65, 2012])
            37428
        """
        return self._frame(self._experience.exposures)

    def with_reference(self, reference: "Data", *more: "Data") -> "Data":
        """Return these data with a reference population, for the model li_lee.

        Args:
            reference: The population whose trend these data are to follow.
            *more: Any further populations, which are added to it.

        Example:
            >>> data = xlmort.sample(sex="male", ages="60-89")
            >>> both_sexes = xlmort.sample(sex="total", ages="60-89")
            >>> xlmort.fit(data.with_reference(both_sexes), "li_lee").summary["converged"]
            True
        """
        populations = enumerate((reference, *more), 1)
        named = {f"population {number}" if more else "": data._experience for number, data in populations}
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
        """Return the probabilities of death by age and year, or one column `q` if they hold for every year.

        Example:
            >>> rates = xlmort.fit(xlmort.sample(sex="male", ages="60-89"), "lc").project()
            >>> print(f"{rates.q.loc[65, 2030]:.4f}")
            0.0101
        """
        table = self._table
        return to_frame(tabulate.rate_grid(table), None if table.years is None else "year")

    def life_table(self, age: int, year: int | date | None, **options: OptionValue) -> "pd.DataFrame":
        """Return the life table of one life, with a row for each later age.

        Args:
            age: The whole age at which the table starts.
            year: A calendar year, for 1 January, or a date. It may be None if the table has no years.
            **options: The worksheet's options, such as `basis="period"`.

        Example:
            >>> rates = xlmort.fit(xlmort.sample(sex="male", ages="60-89"), "lc").project()
            >>> round(rates.life_table(65, 2027).loc[85, "lx"])
            51809
        """
        chosen = to_options(options, BasisOptions, "life_table")
        question = question_of_one_life(
            self._table, as_range(age, "age"), as_range(year, "year"), None, chosen, value_kinds.AGE
        )
        answer = life_values.life_table(question)
        frame = to_frame(answer.without_notes()).astype({"year": "Int64"})
        frame.attrs["warnings"] = warnings_in(admitted(chosen, [*self._notes, *answer.notes]))
        return frame

    def life_expectancy(self, age: Numbers, year: Years, **options: OptionValue) -> Any:
        """Return the complete expectation of life: a number, or an array if an argument is a sequence.

        Args:
            age: The exact age, or a sequence of ages.
            year: A calendar year, for 1 January, or a date. It may be None if the table has no years.
            **options: The worksheet's options, such as `basis="period"`.

        Example:
            >>> rates = xlmort.fit(xlmort.sample(sex="male", ages="60-89"), "lc").project()
            >>> round(rates.life_expectancy(65, 2027), 1)
            19.6
        """
        chosen = to_options(options, BasisOptions, "life_expectancy")
        return _numbers(life_values.life_expectancy, [(self, age)], year, None, chosen)

    def annuity(self, age: Numbers, year: Years, interest: Numbers | None, **options: OptionValue) -> Any:
        """Return the value of an annuity of 1 a year: a number, or an array if an argument is a sequence.

        Args:
            age: The exact age, or a sequence of ages.
            year: A calendar year, for 1 January, or a date. It may be None if the table has no years.
            interest: The yearly rate, such as 0.04. It may be None if the option `curve` is given.
            **options: The worksheet's options, such as `frequency=12, guarantee=5`.

        Example:
            >>> rates = xlmort.fit(xlmort.sample(sex="male", ages="60-89"), "lc").project()
            >>> round(rates.annuity(65, 2027, 0.04, frequency=12), 2)
            13.04
        """
        chosen = to_options(options, AnnuityOptions, "annuity")
        return _numbers(life_values.annuity, [(self, age)], year, interest, chosen)

    def assurance(self, age: Numbers, year: Years, interest: Numbers | None, **options: OptionValue) -> Any:
        """Return the value of 1 on death: a number, or an array if an argument is a sequence.

        Args:
            age: The exact age, or a sequence of ages.
            year: A calendar year, for 1 January, or a date. It may be None if the table has no years.
            interest: The yearly rate, such as 0.04. It may be None if the option `curve` is given.
            **options: The worksheet's options, such as `term=10`.

        Example:
            >>> rates = xlmort.fit(xlmort.sample(sex="male", ages="60-89"), "lc").project()
            >>> round(rates.assurance(65, 2027, 0.04, term=10), 3)
            0.118
        """
        chosen = to_options(options, AssuranceOptions, "assurance")
        return _numbers(life_values.assurance, [(self, age)], year, interest, chosen)

    def premium(self, age: Numbers, year: Years, interest: Numbers | None, **options: OptionValue) -> Any:
        """Return the level yearly premium for a benefit of 1: a number, or an array if an argument is a sequence.

        Args:
            age: The exact age, or a sequence of ages.
            year: A calendar year, for 1 January, or a date. It may be None if the table has no years.
            interest: The yearly rate, such as 0.04. It may be None if the option `curve` is given.
            **options: The worksheet's options, such as `term=10, endowment=True`.

        Example:
            >>> rates = xlmort.fit(xlmort.sample(sex="male", ages="60-89"), "lc").project()
            >>> round(rates.premium(65, 2027, 0.04, term=10), 4)
            0.0148
        """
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
        """Return the value of an annuity of 1 a year on two lives.

        Args:
            age: The exact age of the first life, who is on this table.
            rates2: The second life's table.
            age2: The second life's exact age.
            year: A calendar year, for 1 January, or a date. It may be None if the table has no years.
            interest: The yearly rate, such as 0.04. It may be None if the option `curve` is given.
            **options: The worksheet's options, such as `reversion=0.5`.

        Example:
            >>> rates = xlmort.fit(xlmort.sample(sex="male", ages="60-89"), "lc").project()
            >>> wives = xlmort.fit(xlmort.sample(sex="female", ages="60-89"), "lc").project()
            >>> round(rates.joint_annuity(65, wives, 62, 2027, 0.04, reversion=0.5), 2)
            15.36
        """
        chosen = to_options(options, JointOptions, "joint_annuity")
        return _numbers(life_values.on_two_lives, [(self, age), (rates2, age2)], year, interest, chosen)

    def interval(self, age: int, year: int | date, interest: float | None, **options: OptionValue) -> "pd.DataFrame":
        """Return the simulated life expectancy and annuity, with their percentiles.

        Args:
            age: The whole age.
            year: A calendar year, for 1 January, or a date.
            interest: The yearly rate, such as 0.04. It may be None if the option `curve` is given.
            **options: The worksheet's options, such as `simulations=1000, percentiles=[0.05, 0.95]`.

        Example:
            >>> rates = xlmort.fit(xlmort.sample(sex="male", ages="60-89"), "lc").project()
            >>> list(rates.interval(65, 2027, 0.04).columns)
            ['central', 'sd', '2.5%', '50%', '97.5%']
        """
        chosen = to_options(options, (AnnuityOptions, SimulationOptions), "interval")
        chosen = chosen.valuing_at(moment_of(year)).overridden(interest=_interest(interest))
        table = simulated.values(self._as_projected("interval"), [_read(age, "age", value_kinds.AGE)], chosen)
        return to_noted_frame([row[1:] for row in table.rows], admitted(chosen, [*self._notes, *table.notes]))

    def scenarios(self, count: int, **options: OptionValue) -> "pd.DataFrame":
        """Return simulated futures as a long table. They are the futures that `interval` uses.

        Args:
            count: How many. It is also the number of simulations, unless that option is given.
            **options: The worksheet's options, such as `seed=2`.

        Example:
            >>> rates = xlmort.fit(xlmort.sample(sex="male", ages="60-89"), "lc").project()
            >>> list(rates.scenarios(3).columns)
            ['scenario', 'sex', 'age', 'year', 'q']
        """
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
        """Return the deaths in some data against those that this table expects: in total, by age and by year.

        Args:
            data: The deaths and exposures.
            **options: With `details=True`, the result has the tests of fit instead.

        Example:
            >>> rates = xlmort.fit(xlmort.sample(sex="male", ages="60-89"), "lc").project()
            >>> women = xlmort.sample(sex="female", ages="60-89", years="2008-2012")
            >>> print(f"{rates.actual_to_expected(women).ratio.iloc[0]:.0%}")
            65%
        """
        chosen, compared = self._compared(data, options, "actual_to_expected")
        rows = study.test_rows(compared) if chosen.value("details") else study.ratio_rows(compared)
        return to_noted_frame(rows, admitted(chosen, [*compared.notes, *data._notes, *self._notes]))

    def calibrate(self, data: Data, **options: OptionValue) -> "Rates":
        """Return this table, adjusted to some data as far as they are credible. Its notes give the adjustment.

        Args:
            data: The deaths and exposures.
            **options: The worksheet's options, such as `exclude_years=2020`.

        Example:
            >>> rates = xlmort.fit(xlmort.sample(sex="male", ages="60-89"), "lc").project()
            >>> women = xlmort.sample(sex="female", ages="60-89", years="2008-2012")
            >>> round(rates.calibrate(women).life_expectancy(65, 2027), 1)
            22.2
        """
        chosen, compared = self._compared(data, options, "calibrate")
        calibrated = calibration.calibrate(compared, chosen.value("calibration_fade"))
        notes = admitted(chosen, [*calibrated.notes, *data._notes, *self._notes])
        return Rates(calibrated.apply(self._table.whole()), notes, self._projection)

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
        """Return the fit's statistics by label, such as `deviance`, `parameters`, `aic` and `converged`.

        Example:
            >>> fit = xlmort.fit(xlmort.sample(sex="male", ages="60-89"), "apc")
            >>> fit.summary["parameters"]
            128
        """
        import pandas as pd

        return pd.Series({str(label): value for label, value in statistics(self._fit)}, dtype=object)

    @property
    def age(self) -> "pd.DataFrame":
        """Return the age parameters, by age.

        Example:
            >>> fit = xlmort.fit(xlmort.sample(sex="male", ages="60-89"), "apc")
            >>> list(fit.age.columns)
            ['a(x)']
        """
        return self._output("age")

    @property
    def period(self) -> "pd.DataFrame":
        """Return the period parameters, by year.

        Example:
            >>> fit = xlmort.fit(xlmort.sample(sex="male", ages="60-89"), "apc")
            >>> list(fit.period.columns)
            ['k(t)']
        """
        return self._output("period")

    @property
    def cohort(self) -> "pd.DataFrame":
        """Return the cohort parameters, by year of birth.

        Example:
            >>> fit = xlmort.fit(xlmort.sample(sex="male", ages="60-89"), "apc")
            >>> list(fit.cohort.columns)
            ['g(t-x)']
        """
        return self._output("cohort")

    @property
    def fitted(self) -> "pd.DataFrame":
        """Return the fitted central rates by age and year. The columns are named `m`, for `read_rates`.

        Example:
            >>> fit = xlmort.fit(xlmort.sample(sex="male", ages="60-89"), "apc")
            >>> print(f"{fit.fitted.loc[65, 2012]:.4f}")
            0.0148
        """
        return self._output("fitted", "m")

    @property
    def residuals(self) -> "pd.DataFrame":
        """Return the deviance residuals by age and year. A cell with no weight has NaN.

        Example:
            >>> fit = xlmort.fit(xlmort.sample(sex="male", ages="60-89"), "apc")
            >>> fit.residuals.shape
            (30, 39)
        """
        return self._output("residuals", "year")

    def project(self, **options: OptionValue) -> Rates:
        """Return the projected rates, as a closed table from which lives can be valued.

        Args:
            **options: The worksheet's options, such as `long_term_rate=0.015`.

        Example:
            >>> fit = xlmort.fit(xlmort.sample(sex="male", ages="60-89"), "apc")
            >>> fit.project(to_year=2060)
            <xlmort.Rates: q for ages 60-120, years 1974-2060>
        """
        chosen = to_options(options, ProjectionOptions, "project")
        projection = pipeline.project(self._fit, chosen)
        return Rates(projection.table, admitted(chosen, [*projection.notes, *self._notes]), projection)

    def _output(self, name: str, columns: str | None = None) -> "pd.DataFrame":
        return to_frame(OUTPUTS[name].find(self._fit, Options()).rows, columns)

    def __repr__(self) -> str:
        return self._shown(f"{self._fit.model.name}, deviance {self._fit.deviance:,.2f}")


def read(deaths: Source, exposures: Source, **options: OptionValue) -> Data:
    """Return deaths and exposures, matched and checked.

    Args:
        deaths: A file's name, a data frame or a list of rows, with ages and years as labels.
        exposures: The central exposures, in any of those forms.
        **options: The worksheet's options, such as `sex="male", ages="60-89"`.

    Example:
        >>> deaths = [["age", 2023, 2024], [70, 150, 148], [71, 163, 160]]
        >>> exposures = [["age", 2023, 2024], [70, 9000, 9100], [71, 8800, 8850]]
        >>> float(xlmort.read(deaths, exposures).deaths.loc[71, 2024])
        160.0
    """
    chosen = to_options(options, Selection, "read")
    return Data(pipeline.read(to_range(deaths, "deaths"), to_range(exposures, "exposures"), chosen), chosen)


def sample(**options: OptionValue) -> Data:
    """Return the deaths and exposures of Denmark in 1974-2012, from Statistics Denmark.

    Args:
        **options: The options of `read`. `sex` is needed.

    Example:
        >>> xlmort.sample(sex="female", ages="60-89").deaths.shape
        (30, 39)
    """
    chosen = to_options(options, Selection, "sample")
    return Data(pipeline.read(samples.sample("deaths"), samples.sample("exposures"), chosen), chosen)


def fit(data: Data, model: str, **options: OptionValue) -> Fit:
    """Return a model's fit to some data.

    Args:
        data: The deaths and exposures, from `read`, `sample` or `expose`.
        model: A model's name, such as "auto2" or "lc", or its formula.
        **options: The worksheet's options, such as `exclude_years=2020`.

    Example:
        >>> data = xlmort.sample(sex="male", ages="60-89")
        >>> round(xlmort.fit(data, "a(x) + b(x) k(t)").summary["deviance"])
        1383
    """
    if not isinstance(data, Data):
        raise InputError("fit: data must come from xlmort.read(deaths, exposures).")
    chosen = to_options(options, FitOptions, "fit")
    chosen = chosen.overridden(model=_read(model, "model", OPTIONS["model"].kind))
    return Fit(pipeline.fit(data._experience, chosen), chosen)


def read_rates(rates: Source, **options: OptionValue) -> Rates:
    """Return a table of your own, from which lives can be valued.

    Args:
        rates: A file's name, a data frame, a series by age or a list of rows.
        **options: The worksheet's options, such as `sex="male"`.

    Example:
        >>> rates = xlmort.read_rates(xlmort.call("MORT_TABLE", "AM92"))
        >>> round(rates.annuity(50, None, 0.04, since_selection=0), 3)
        17.454
    """
    chosen = to_options(options, (TableOptions, ClosureOptions), "read_rates")
    table = rates_to_value(to_range(rates, "rates"), chosen)
    return Rates(table, admitted(chosen, table.notes))


def compare(data: Data, models: Sequence[str], **options: OptionValue) -> "pd.DataFrame":
    """Return a row for each model, with its measures of fit and its values, all on the same cells.

    Args:
        data: The deaths and exposures.
        models: Their names or formulas.
        **options: The worksheet's options, such as `valuation_age=70`.

    Example:
        >>> data = xlmort.sample(sex="male", ages="60-89")
        >>> xlmort.compare(data, ["lc", "apc", "m7"]).bic.idxmin()
        'lc'
    """
    return _by_model(by_model.comparison, data, models, to_options(options, _MODEL_OPTIONS, "compare"))


def back_test(data: Data, models: Sequence[str], **options: OptionValue) -> "pd.DataFrame":
    """Return a row for each model, with the errors of its projections from earlier years.

    Args:
        data: The deaths and exposures.
        models: Their names or formulas.
        **options: The worksheet's options, such as `horizon=5`.

    Example:
        >>> data = xlmort.sample(sex="male", ages="60-89")
        >>> xlmort.back_test(data, ["lc", "apc"], origins=2).rmse.idxmin()
        'apc'
    """
    chosen = to_options(options, (*_MODEL_OPTIONS, OriginOptions, SimulationOptions), "back_test")
    return _by_model(by_model.back_test, data, models, chosen)


def _by_model(find: Callable[..., ResultTable], data: Data, models: Sequence[str], options: Options) -> "pd.DataFrame":
    names = _read(models if isinstance(models, str) else ", ".join(models), "models", OPTIONS["compare"].kind)
    table = find(data._experience, list(dict.fromkeys(names)), options)
    return to_noted_frame(table.rows, admitted(options, [*table.notes, *data._notes]))


def _interest(value: float | None) -> Any:
    return single(as_range(value, "interest"), value_kinds.INTEREST)


def _read(value: object, name: str, kind: value_kinds.Kind) -> Any:
    return kind.read(tidy_cell(value), name, name)

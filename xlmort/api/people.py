"""The typed steps that start from a list of people: an experience study's exposures, and a portfolio."""

import os
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from xlmort.analysis.simulation import SimulationOptions
from xlmort.api.convert import (
    OptionValue,
    Source,
    moment_of,
    to_frame,
    to_list,
    to_noted_frame,
    to_options,
    to_people,
)
from xlmort.api.noted import Noted, warned
from xlmort.api.objects import Data, Rates
from xlmort.jobs.study import exposure as study
from xlmort.messages import InputError, Note
from xlmort.options import Options, names_in
from xlmort.options.curves import with_curves
from xlmort.options.groups import SpouseOptions
from xlmort.options.unused import admitted
from xlmort.reading.cells.statements import TableOptions
from xlmort.reading.lives import study_lives as listed_lives
from xlmort.tables.limits import Sex
from xlmort.valuation.terms import AnnuityOptions

if TYPE_CHECKING:
    import pandas as pd

    from xlmort.jobs.bases.rows import Bases
    from xlmort.jobs.inputs import Inputs
    from xlmort.jobs.portfolio import valuation

_READING = ("decimal", "headings", "read_as", "where")


class Portfolio(Noted):
    """Annuitants with their values. Made by `value_portfolio`."""

    def __init__(self, valued: "valuation.ValuedPortfolio", inputs: "Inputs") -> None:
        super().__init__(admitted(valued.options, valued.notes))
        self._valued, self._inputs = valued, inputs

    @property
    def total(self) -> float:
        """Return the total value, and raise its warnings. It is an error if any row has no value.

        Example:
            >>> rates = xlmort.fit(xlmort.sample(sex="male", ages="60-89"), "lc").project()
            >>> members = [["id", "age", "amount", "section"], ["A", 65, 1000, "staff"], ["B", 80, 2000, "works"]]
            >>> book = xlmort.value_portfolio(members, rates, rates, 2027, 0.04, report_by="section")
            >>> round(book.total)
            27925
        """
        total = self._valued.total.without_notes()
        if total is None:
            row, reason = next(iter(self._valued.reasons.items()))
            first = f"The first is {self._valued.place(row)}: {reason}"
            raise InputError(f"The total is {self._valued.caveat} {first} The table values has every reason.")
        return warned(total, self._notes)

    @property
    def values(self) -> "pd.DataFrame":
        """Return each row's value, or the reason that it has none, by id.

        Example:
            >>> rates = xlmort.fit(xlmort.sample(sex="male", ages="60-89"), "lc").project()
            >>> members = [["id", "age", "amount", "section"], ["A", 65, 1000, "staff"], ["B", 80, 2000, "works"]]
            >>> book = xlmort.value_portfolio(members, rates, rates, 2027, 0.04, report_by="section")
            >>> round(book.values.loc["A", "value"])
            13500
        """
        from xlmort.jobs.portfolio.by_row import values_by_row

        return to_noted_frame(values_by_row(self._valued).rows(), self._notes)

    @property
    def report(self) -> "pd.DataFrame":
        """Return the lives, the amount and the value for each set of labels in the columns that report_by names.

        Example:
            >>> rates = xlmort.fit(xlmort.sample(sex="male", ages="60-89"), "lc").project()
            >>> members = [["id", "age", "amount", "section"], ["A", 65, 1000, "staff"], ["B", 80, 2000, "works"]]
            >>> book = xlmort.value_portfolio(members, rates, rates, 2027, 0.04, report_by="section")
            >>> round(book.report.loc["works", "value"])
            14425
        """
        from xlmort.jobs.portfolio.totals import by_report_columns

        if not (rows := by_report_columns(self._valued)):
            raise InputError('report: needs columns of the list, as in report_by="Section, Status".')
        return to_noted_frame(rows, self._notes)

    @property
    def stresses(self) -> "pd.DataFrame":
        """Return the total under each standard stress, with its change.

        Example:
            >>> rates = xlmort.fit(xlmort.sample(sex="male", ages="60-89"), "lc").project()
            >>> members = [["id", "age", "amount", "section"], ["A", 65, 1000, "staff"], ["B", 80, 2000, "works"]]
            >>> book = xlmort.value_portfolio(members, rates, rates, 2027, 0.04, report_by="section")
            >>> round(book.stresses.loc["Interest 1 point lower", "change"])
            1947
        """
        return to_noted_frame(self._valued.change_rows("stress", self._valued.stresses), self._notes)

    @property
    def cash_flows(self) -> "pd.DataFrame":
        """Return the expected payments in each year, with their present values.

        Example:
            >>> rates = xlmort.fit(xlmort.sample(sex="male", ages="60-89"), "lc").project()
            >>> members = [["id", "age", "amount", "section"], ["A", 65, 1000, "staff"], ["B", 80, 2000, "works"]]
            >>> book = xlmort.value_portfolio(members, rates, rates, 2027, 0.04, report_by="section")
            >>> list(book.cash_flows.columns)
            ['payments', 'present value']
        """
        frame = to_frame(self._valued.flow_rows())
        frame.attrs["warnings"] = self.warnings
        return frame

    def distribution(self) -> "pd.DataFrame":
        """Return percentiles of the total under the model's simulations, without and with individual lifetimes.

        `attrs["standard_errors"]` has the error that the simulations leave in each 99.5% point.

        Example:
            >>> rates = xlmort.fit(xlmort.sample(sex="male", ages="60-89"), "lc").project()
            >>> members = [["id", "age", "amount", "section"], ["A", 65, 1000, "staff"], ["B", 80, 2000, "works"]]
            >>> book = xlmort.value_portfolio(members, rates, rates, 2027, 0.04, report_by="section")
            >>> book.distribution().shape
            (9, 2)
        """
        from xlmort.jobs.portfolio.capital import capital_of

        capital = capital_of(self._valued)
        frame = to_noted_frame(capital.rows(), [*self._notes, *capital.notes])
        frame.attrs["standard_errors"] = {name: spread.standard_error for name, spread in capital.spreads.items()}
        return frame

    def __repr__(self) -> str:
        total = self._valued.total.without_notes()
        value = "no total" if total is None else f"value {total:,.2f}"
        return self._shown(f"{self._valued.annuitants.count_lives():,} annuitants, {value}")


def expose(lives: Source, **options: OptionValue) -> Data:
    """Return one sex's deaths and exposures, from a list of lives. Its warnings list each row that was not used.

    Args:
        lives: A file's name, a data frame or a list of rows, with a row for each life.
        **options: The worksheet's options, such as `study_period="2020-2024"`.

    Example:
        >>> lives = [
        ...     ["date of birth", "entry", "exit", "death"],
        ...     ["1950-01-01", "2020-01-01", None, "2021-07-02"],
        ...     ["1951-01-01", "2020-01-01", None, None],
        ... ]
        >>> data = xlmort.expose(lives, study_period="2020-2021")
        >>> print(f"{data.exposures.sum().sum():.1f} years, {data.deaths.sum().sum():.0f} death")
        3.5 years, 1 death
    """
    chosen = to_options(
        options,
        ("sex", "ages", "years", "study_period", "study_by", "death_status", *_READING),
        "expose",
    )
    source = to_people(lives, "lives", listed_lives.HEADINGS, chosen)
    exposed = study.exposed_in(source, chosen, chosen.value("years"), chosen.value("ages"))
    sexes = [chosen.value("sex")] if chosen.value("sex") else study.sexes_of(exposed)
    if len(sexes) > 1:
        raise InputError('lives: holds several sexes. Choose one, as in sex="female", or all with sex="total".')
    experience = study.experience_of(exposed, sexes[0])
    bad = (Note("warning", "lives", text) for text in study.bad_rows(exposed))
    return Data(replace(experience, notes=(*study.left_out(exposed), *experience.notes, *bad)), chosen)


def value_portfolio(
    annuitants: Source,
    female: Rates | None,
    male: Rates | None,
    year: int | date,
    interest: float | None,
    *,
    bases: "Source | None" = None,
    curves: "Source | None" = None,
    tranches: "Source | None" = None,
    **options: OptionValue,
) -> Portfolio:
    """Return the value of a list of annuitants, with its cash flows and stresses.

    Args:
        annuitants: A file's name, a data frame or a list of rows, with a row for each member or pension.
        female: The women's rates, or None if no life needs them.
        male: The men's rates. Give the same rates twice for a list with no sexes.
        year: A calendar year, for 1 January, or a date.
        interest: The yearly rate, such as 0.04. It may be None if the option `curve` is given.
        bases: A table for each group, as on the tab Bases. There, projection means `female` or `male`.
        curves: Curves that options can name, as on the tab Curves.
        tranches: The terms of each part of a pension, as on the tab Tranches.
        **options: The worksheet's options, such as `frequency=12`.

    Example:
        >>> rates = xlmort.fit(xlmort.sample(sex="male", ages="60-89"), "lc").project()
        >>> members = [["age", "amount"], [65, 1000], [80, 2000]]
        >>> round(xlmort.value_portfolio(members, rates, rates, 2027, 0.04, frequency=12).total)
        26534
    """
    from xlmort.jobs.inputs import Inputs  # which a first cell must not wait for
    from xlmort.jobs.named_tables import NamedTable
    from xlmort.jobs.portfolio.policies import list_options
    from xlmort.jobs.portfolio.valuation import portfolio_of

    groups = (AnnuityOptions, SpouseOptions, SimulationOptions, *_READING, "interest", "report_by")
    chosen = to_options({**options, "interest": interest}, groups, "value_portfolio")
    if year is None or (interest is None and not chosen.peek("curve")):
        raise InputError("value_portfolio: needs the year, and a rate of interest or the option curve.")
    chosen.record("interest", *names_in(SimulationOptions))  # the argument, and what `distribution` reads later
    chosen = chosen.valuing_at(moment_of(year))
    if curves is not None:
        chosen = with_curves(chosen, to_list(curves, "curves"))
    given: dict[Sex, Rates | None] = {"total": male} if female is male else {"female": female, "male": male}
    tables = [
        NamedTable(sex, sex, rates._table, "Given in Python", rates._notes, projection=rates._projection)
        for sex, rates in given.items()
        if rates
    ]
    if not tables and bases is None:
        raise InputError("value_portfolio: needs rates for females or for males, or bases.")
    inputs = replace(
        Inputs.without_data(chosen, tables),
        bases=None if bases is None else _read_bases(bases, chosen),
        tranches=None if tranches is None else to_list(tranches, "tranches"),
    )
    inputs = replace(inputs, annuitants=to_people(annuitants, "annuitants", list_options(inputs).headings, chosen))
    assert inputs.annuitants
    return Portfolio(portfolio_of(inputs, inputs.annuitants), inputs)


def _read_bases(bases: Source, options: Options) -> "Bases":
    """The tables that a file names lie beside it, and those that a data frame names in the working folder."""
    from xlmort.hosts.file.read import read_bases_file, read_table_or_standard
    from xlmort.jobs.bases.rows import read_bases

    if isinstance(bases, str | os.PathLike):
        return read_bases_file(os.fspath(bases), options, None)[0]
    return read_bases(to_list(bases, "bases"), read_table_or_standard, options.peek_at(TableOptions))


def analysis_of_change(
    old: "Portfolio | str | os.PathLike[str]", new: "Portfolio | str | os.PathLike[str]"
) -> "pd.DataFrame":
    """Return the steps from one value to another: of the portfolio, or else of the first headline annuity.

    `attrs["differences"]` has the inputs that differ, and `attrs["time_step"]` the parts of time passing. For
    workbooks with national data, `attrs["expectancy"]` has the steps of life expectancy, by sex.

    Args:
        old: A result of `value_portfolio`, or the name of a model workbook.
        new: The later one.

    Example:
        >>> rates = xlmort.fit(xlmort.sample(sex="male", ages="60-89"), "lc").project()
        >>> members = [["id", "age", "amount"], ["A", 65, 1000]]
        >>> old, new = (xlmort.value_portfolio(members, rates, rates, 2027, rate) for rate in (0.04, 0.03))
        >>> round(xlmort.analysis_of_change(old, new).loc["interest", "change"])
        1267
    """
    from xlmort.hosts.file.read import read_model
    from xlmort.jobs.change import steps

    inputs = [given._inputs if isinstance(given, Portfolio) else read_model(Path(given)) for given in (old, new)]
    change = steps.analysis_of_change(*inputs)
    frame = to_noted_frame(change.accounts[0].rows(), change.notes)
    frame.attrs["differences"] = tuple(text for _, text in change.differences)
    expectancies = [account for account in change.accounts if account.measure == steps.EXPECTANCY]
    frame.attrs["expectancy"] = {
        account.sex or "total": {name: step for name, _, step in account.rows()[2:-1]} for account in expectancies
    }
    frame.attrs["time_step"] = dict(change.accounts[0].parts_of_time)
    return frame

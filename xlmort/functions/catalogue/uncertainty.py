"""The worksheet functions that say how sure a projection is, and which model to choose."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from xlmort.analysis.simulation import MOST_SIMULATIONS
from xlmort.functions.arguments import (
    DATA,
    MODEL,
    OPTIONS_ARGUMENT,
    SAMPLE_DATA,
    SAMPLE_OPTIONS,
    fit_ranges,
    listed_values,
    single,
)
from xlmort.functions.function import Argument, Function, FunctionResult
from xlmort.jobs import tabulate
from xlmort.jobs.projection import by_model, pipeline, simulated
from xlmort.jobs.projection.one_year_view import after_one_year
from xlmort.jobs.projection.scenarios import Scenarios
from xlmort.jobs.result_table import ResultTable
from xlmort.messages import InputError
from xlmort.options import OPTIONS, Options, value_kinds
from xlmort.reading.cells import Range

DEFAULT_FAN = "survival"
_WHOLE_AGES = value_kinds.several(value_kinds.AGE, "whole ages, such as 65 or 65, 70")


def _simulated(
    measure: Callable[..., ResultTable], deaths: Range, exposures: Range, model: Range, age: Range, options: Options
) -> FunctionResult:
    """Fit and project a model, and return the table that `measure` simulates for the given ages."""
    fit, options = fit_ranges(deaths, exposures, model, options)
    ages = listed_values(age, _WHOLE_AGES)
    projection = pipeline.project(fit, options)
    table = measure(projection, ages, options)
    return FunctionResult(table.rows, lambda: [*table.notes, *pipeline.projection_notes(projection)])


interval = partial(_simulated, simulated.values)


def fan(deaths: Range, exposures: Range, model: Range, age: Range, measure: Range, options: Options) -> FunctionResult:
    """Return MORT_FAN's percentiles by year, of the survivors or of q."""
    make_fan = simulated.FANS[single(measure, value_kinds.choice(simulated.FANS), DEFAULT_FAN)]
    return _simulated(make_fan, deaths, exposures, model, age, options)


def scenario(deaths: Range, exposures: Range, model: Range, number: Range, options: Options) -> FunctionResult:
    """Return MORT_SCENARIO's table of q for one simulated future."""
    fit, options = fit_ranges(deaths, exposures, model, options)
    projection = pipeline.project(fit, options)
    table = Scenarios.of(projection, options).table(single(number, value_kinds.whole(1, MOST_SIMULATIONS)))
    # `table` is a rate table wrapped with its notes. The notes are passed on separately, in the next line.
    rows = tabulate.rate_grid(table.without_notes())
    return FunctionResult(rows, lambda: [*table.notes, *pipeline.projection_notes(projection)])


def _by_model(
    study: Callable[..., ResultTable], deaths: Range, exposures: Range, names: Range, options: Options
) -> FunctionResult:
    """Return the table that `study` makes for the named models, or for those of the option compare."""
    # A model that is named twice is studied once.
    models = list(
        dict.fromkeys(listed_values(names, OPTIONS["compare"].kind) if names.rows else options.value("compare"))
    )
    if not models:
        raise InputError(f"{names.title}: names no model. Give {OPTIONS['compare'].kind.expects}.")
    table = study(pipeline.read(deaths, exposures, options), models, options)
    return FunctionResult(table.rows, lambda: table.notes)


compare = partial(_by_model, by_model.comparison)
back_test = partial(_by_model, by_model.back_test)


_ANY_MODEL = replace(MODEL, may_be_blank=True, help=f"{MODEL.help} If blank, the option model.")
_AGES = Argument("age", "A whole age at the start of valuation_year, or several.", may_be_zero=True)
_MODELS = Argument(
    "models",
    "Models or their formulas, as text such as lc, apc or as a range; or all. If blank, the option compare.",
    may_be_blank=True,
)


FUNCTIONS = (
    Function(
        "MORT_INTERVAL",
        "Simulated life expectancies and annuities: the central value, the standard deviation and percentiles.",
        (*DATA, _ANY_MODEL, _AGES, OPTIONS_ARGUMENT),
        (*SAMPLE_DATA, "lc", 65, f"{SAMPLE_OPTIONS}; percentiles=0.5%, 50%, 99.5%"),
        interval,
        is_slow=True,
    ),
    Function(
        "MORT_FAN",
        "Year by year, with percentiles: the survivors of lives of one age, or the rate q at that age.",
        (
            *DATA,
            _ANY_MODEL,
            _AGES,
            Argument("measure", f"{DEFAULT_FAN} (the default) or q.", optional=True, is_word=True),
            OPTIONS_ARGUMENT,
        ),
        (*SAMPLE_DATA, "lc", 65, "survival", SAMPLE_OPTIONS),
        fan,
        is_slow=True,
    ),
    Function(
        "MORT_SCENARIO",
        "One of the simulated futures that the intervals use, as a closed table of q.",
        (*DATA, _ANY_MODEL, Argument("number", "The scenario, from 1 to the option simulations."), OPTIONS_ARGUMENT),
        (*SAMPLE_DATA, "lc", 1, SAMPLE_OPTIONS),
        scenario,
        is_slow=True,
    ),
    Function(
        "MORT_ONE_YEAR",
        "Life expectancies and annuities refitted to one more year of data, beside the run-off and the 20% stress.",
        (*DATA, _ANY_MODEL, _AGES, OPTIONS_ARGUMENT),
        (*SAMPLE_DATA, "lc", 65, f"{SAMPLE_OPTIONS}; simulations=100; percentiles=5%, 95%"),
        partial(_simulated, after_one_year),
        is_slow=True,
    ),
    Function(
        "MORT_COMPARE",
        "A row for each model, all on the same cells: deviance, AIC, BIC, life expectancy and annuity.",
        (*DATA, _MODELS, OPTIONS_ARGUMENT),
        (*SAMPLE_DATA, "lc, apc, rh, m7", SAMPLE_OPTIONS),
        compare,
        is_slow=True,
    ),
    Function(
        "MORT_BACKTEST",
        "A row for each model: the errors of its projections from earlier years, and how often its intervals held.",
        (*DATA, _MODELS, OPTIONS_ARGUMENT),
        (*SAMPLE_DATA, "lc, apc", SAMPLE_OPTIONS),
        back_test,
        is_slow=True,
    ),
)

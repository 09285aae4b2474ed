"""The worksheet functions that fit a model and project it."""

from dataclasses import replace
from functools import partial

from xlmort.functions.arguments import (
    DATA,
    MODEL,
    OPTIONS_ARGUMENT,
    REFERENCE,
    SAMPLE_DATA,
    SAMPLE_OPTIONS,
    fit_ranges,
    single,
)
from xlmort.functions.function import Argument, Function, FunctionResult
from xlmort.functions.outputs import DEFAULT_OUTPUT, OUTPUTS, Output
from xlmort.jobs import tabulate
from xlmort.jobs.projection import pipeline
from xlmort.models import MODELS
from xlmort.models.interface import Fit
from xlmort.options import Options, value_kinds
from xlmort.reading.cells import Range, as_range


def _mort_fit(deaths: Range, exposures: Range, model: Range, output: Range, options: Options) -> FunctionResult:
    """Fit a model, and return the output that is asked for. A wrong name of an output is refused before the fit."""
    wanted = _chosen_output(output)
    return _output_of(wanted, *fit_ranges(deaths, exposures, model, options))


def _mort_li_lee(
    deaths: Range,
    exposures: Range,
    reference_deaths: Range,
    reference_exposures: Range,
    output: Range,
    options: Options,
) -> FunctionResult:
    """Fit the Li-Lee model to a population and its reference population, and return the output that is asked for."""
    wanted, options = _chosen_output(output), options.overridden(model="li_lee")
    experience = pipeline.read(deaths, exposures, options, (reference_deaths, reference_exposures))
    return _output_of(wanted, pipeline.fit(experience, options), options)


def _chosen_output(output: Range) -> Output:
    return OUTPUTS[single(output, value_kinds.choice(OUTPUTS), DEFAULT_OUTPUT)]


def _output_of(wanted: Output, fit: Fit, options: Options) -> FunctionResult:
    """Return one output of a fit. A fit that cannot be relied on gives only the outputs that show its warnings."""
    # An obstacle is a reason why a result must not stand in a cell, where its warnings are not seen.
    obstacle = f"{fit.obstacle} The output summary describes the fit." if fit.obstacle else None
    table = wanted.find(fit, options)
    return FunctionResult(
        table.rows,
        lambda: [*table.notes, *pipeline.fit_notes(fit)],
        obstacle=None if wanted.has_notes else obstacle,
        has_header=not wanted.has_notes,
    )


def _mort_project(deaths: Range, exposures: Range, model: Range, options: Options) -> FunctionResult:
    """Fit and project a model, and return MORT_PROJECT's closed table of q by age and year."""
    projection = pipeline.project(*fit_ranges(deaths, exposures, model, options))
    rows = tabulate.rate_grid(projection.table)
    return FunctionResult(rows, partial(pipeline.projection_notes, projection))


_OUTPUT = Argument(
    "output",
    f"{DEFAULT_OUTPUT} (the default), summary, fitted, residuals, or another that MORT_HELP lists.",
    optional=True,
    is_word=True,
)


def _shortcut(model: str) -> Function:
    """Return the function that is MORT_FIT for one model, such as MORT_LC."""

    def run(deaths: Range, exposures: Range, output: Range, options: Options) -> FunctionResult:
        return _mort_fit(deaths, exposures, as_range(model, "model"), output, options)

    help = f"Fits the {MODELS[model].title} model, {MODELS[model].formula}."
    return Function(
        f"MORT_{model.upper()}",
        help,
        (*DATA, _OUTPUT, OPTIONS_ARGUMENT),
        (*SAMPLE_DATA, "parameters", SAMPLE_OPTIONS),
        run,
    )


FUNCTIONS = (
    Function(
        "MORT_FIT",
        "Fits any model to deaths and exposures.",
        (*DATA, MODEL, _OUTPUT, OPTIONS_ARGUMENT),
        (*SAMPLE_DATA, "ac", "summary", SAMPLE_OPTIONS),
        _mort_fit,
    ),
    *(_shortcut(model) for model in ("apc", "lc", "rh")),
    Function(
        "MORT_PROJECT",
        "A closed table of q: fitted years, then projected. For its warnings, see MORT_FIT's output assumptions.",
        (*DATA, replace(MODEL, optional=True, help=f"{MODEL.help} The default is the option model."), OPTIONS_ARGUMENT),
        (*SAMPLE_DATA, "apc", SAMPLE_OPTIONS),
        _mort_project,
    ),
    Function(
        "MORT_LI_LEE",
        "Fits the Li-Lee model, in which a population follows the trend of a larger one, or of several added together.",
        (*DATA, *REFERENCE, _OUTPUT, OPTIONS_ARGUMENT),
        (*SAMPLE_DATA, *SAMPLE_DATA, "parameters", f"{SAMPLE_OPTIONS}; reference_sex=total"),
        _mort_li_lee,
        needs_choice=True,
    ),
)

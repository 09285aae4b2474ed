"""The worksheet functions that set one population against another."""

from dataclasses import replace

from xlmort.functions.arguments import DATA, OPTIONS_ARGUMENT, REFERENCE, SAMPLE_DATA, SAMPLE_OPTIONS
from xlmort.functions.function import Function, FunctionResult
from xlmort.jobs.projection import improvement_fit, pipeline, steered
from xlmort.options import Options
from xlmort.reading.cells import Range
from xlmort.reading.preparing.inspection import read_experience
from xlmort.reading.preparing.selection import Selection


def targets(
    deaths: Range, exposures: Range, reference_deaths: Range, reference_exposures: Range, options: Options
) -> FunctionResult:
    """Return MORT_TARGETS' rows of options, which steer a projection by a reference population."""
    population = pipeline.read(deaths, exposures, options)
    reference = pipeline.read(reference_deaths, reference_exposures, options)
    return FunctionResult(
        steered.from_reference(population, reference, options),
        lambda: [*population.notes, *reference.notes],
        has_header=False,
    )


def basis_risk(
    deaths: Range, exposures: Range, reference_deaths: Range, reference_exposures: Range, options: Options
) -> FunctionResult:
    """Return MORT_BASIS_RISK's table.

    `ages` and `years` choose the reference's data, which the portfolio need not cover.
    """
    options = options.overridden(model="improvement")
    portfolio = read_experience(deaths, exposures, replace(options.peek_at(Selection), ages=None, years=None))
    fit = pipeline.fit(pipeline.read(reference_deaths, reference_exposures, options), options)
    return FunctionResult(
        improvement_fit.basis_risk(fit, portfolio), lambda: [*portfolio.notes, *pipeline.fit_notes(fit)], fit.obstacle
    )


FUNCTIONS = (
    Function(
        "MORT_TARGETS",
        "Life expectancy targets that follow a reference population's at a lasting gap, as rows of options.",
        (*DATA, *REFERENCE, OPTIONS_ARGUMENT),
        (*SAMPLE_DATA, *SAMPLE_DATA, f"{SAMPLE_OPTIONS}; target_age=65; reference_gap=1.5"),
        targets,
    ),
    Function(
        "MORT_BASIS_RISK",
        "A portfolio's period improvements beside a reference population's, under its age and cohort effects.",
        (*DATA, *REFERENCE, OPTIONS_ARGUMENT),
        (*SAMPLE_DATA, *SAMPLE_DATA, SAMPLE_OPTIONS),
        basis_risk,
    ),
)

"""The worksheet functions of an experience study.

`Options.value` reads an option and records it as used. `peek_at` reads without recording, so that xlmort can still warn
of an option that had no effect.
"""

from collections.abc import Iterable
from dataclasses import replace

from xlmort.analysis.experience import calibration, ratios
from xlmort.analysis.experience.laws import LAWS
from xlmort.functions.arguments import DATA, OPTIONS_ARGUMENT, SAMPLE_DATA, single
from xlmort.functions.function import Argument, DefinedName, Function, FunctionResult
from xlmort.functions.outputs import note_rows
from xlmort.jobs import tabulate
from xlmort.jobs.projection import pipeline
from xlmort.jobs.study import exposure as study_tables
from xlmort.jobs.study import graduation
from xlmort.jobs.study.exposure import years_left_out as study_years_left_out
from xlmort.jobs.valuing import rates_to_value, reading_of, record_sex
from xlmort.messages import InputError, Note
from xlmort.options import Options, value_kinds
from xlmort.reading.cells import Range
from xlmort.reading.cells.statements import TableOptions
from xlmort.reading.lives.columns import Source
from xlmort.tables.rates import RateTable

_MOST_LISTED = 10  # bad rows, in a cell
_RECENT = "sex=female; ages=55-89; years=2003-2012"


def expose(lives: Source, options: Options) -> FunctionResult:
    """Return MORT_EXPOSE's table. If any row of the list is bad, the table is marked as partial."""
    exposed = study_tables.exposed_in(lives, options, options.value("years"), options.value("ages"))
    left_out, bad_rows = study_tables.left_out(exposed), study_tables.bad_rows(exposed)
    where_the_rest_are = " The tab Experience lists the others." if len(bad_rows) > _MOST_LISTED else ""
    return FunctionResult(
        study_tables.exposure_rows(exposed),
        lambda: [*exposed.notes, *left_out, *(Note("warning", "lives", text) for text in bad_rows)],
        # This is the result's `obstacle`, the reason why the table must not stand in a cell without its notes.
        f"{left_out[0].text} Mend or remove them. {' '.join(bad_rows[:_MOST_LISTED])}{where_the_rest_are}"
        if bad_rows
        else None,
        is_partial=bool(bad_rows),
    )


def _compared(
    deaths: Range, exposures: Range, rates: Range, options: Options, with_adjustments: bool
) -> tuple[ratios.Compared, RateTable, Iterable[Note]]:
    """Return the actual and expected deaths, the standard table, and the notes on reading both.

    `with_adjustments` applies any percentage and age rating that were typed in the call.
    """
    try:
        experience = pipeline.read(deaths, exposures, options)
    except InputError:
        # The options column and where may be meant for the rates alone, so try again without them.
        if not {"column", "where"} & options.given.keys():
            raise
        experience = pipeline.read(deaths, exposures, options.overridden(column=None, where=None))
    # Read the standard table for the experience's own sex. With `is_second`, the table may pass over a `column` that is
    # meant for the deaths.
    reading = replace(options.peek_at(TableOptions), sex=experience.sex)
    table = study_tables.ultimate(rates_to_value(rates, options, reading, is_second=True), options)
    # The option sex counts as used if the standard table says whose rates it holds.
    record_sex(options, "sex", rates, reading_of(rates, options, reading))
    table = study_tables.as_typed(table, options) if with_adjustments else table
    compared = ratios.compare(experience, table, study_years_left_out(options))
    return compared, table, (*experience.notes, *table.notes)


def actual_to_expected(deaths: Range, exposures: Range, rates: Range, options: Options) -> FunctionResult:
    """Return MORT_AE's ratios, or with details=yes its tests of fit."""
    compared, _, notes = _compared(deaths, exposures, rates, options, with_adjustments=True)
    rows = study_tables.test_rows(compared) if options.value("details") else study_tables.ratio_rows(compared)
    return FunctionResult(rows, lambda: [*compared.notes, *notes])


def calibrate(deaths: Range, exposures: Range, rates: Range, options: Options) -> FunctionResult:
    """Return MORT_CALIBRATE's table of q, or with details=yes its level and slope."""
    # A percentage or an age rating is not applied here. The same options may go on to the valuation of the calibrated
    # table, which would then be adjusted twice.
    compared, table, notes = _compared(deaths, exposures, rates, options, with_adjustments=False)
    fitted = calibration.calibrate(compared, options.value("calibration_fade"))
    # `whole` raises an error if any cell of the table lacks its rate.
    rows = tabulate.by_age("q", table.ages, table.years, fitted.apply(table.whole()).q)
    return FunctionResult(
        study_tables.calibration_rows(fitted) if options.value("details") else rows, lambda: [*fitted.notes, *notes]
    )


_GRADUATED = {
    "rates": graduation.rate_rows,
    "parameters": graduation.parameter_rows,
    "summary": graduation.summary_rows,
}


def graduate(deaths: Range, exposures: Range, law: Range, output: Range, options: Options) -> FunctionResult:
    """Return one output of MORT_GRADUATE: the rates, the parameters or the summary."""
    law_name, output_name = (
        single(law, value_kinds.choice(LAWS)),
        single(output, value_kinds.choice(_GRADUATED), "rates"),
    )
    experience = pipeline.read(deaths, exposures, options)
    graduated = graduation.graduation_of(experience, law_name, options)
    rows, notes = _GRADUATED[output_name](graduated), [*graduated.notes, *experience.notes]
    if output_name == "summary":
        return FunctionResult(rows + note_rows(notes), lambda: notes, has_header=False)
    return FunctionResult(rows, lambda: notes)


_STANDARD = Argument("rates", "The standard table, with its labels. It must cover the chosen ages and years.")

FUNCTIONS = (
    Function(
        "MORT_EXPOSE",
        "Deaths and central exposures by year, age last birthday and sex, from a list of lives.",
        (
            Argument("lives", "Headed columns: sex, date of birth, date of entry, date of exit, date of death."),
            OPTIONS_ARGUMENT,
        ),
        (DefinedName("Lives"), "ages=70-79; years=2010-2012"),
        expose,
    ),
    Function(
        "MORT_AE",
        "Actual against expected deaths on a table, by age, by year and in total, with 95% intervals.",
        (*DATA, _STANDARD, OPTIONS_ARGUMENT),
        (*SAMPLE_DATA, DefinedName("Projected_q"), _RECENT),
        actual_to_expected,
    ),
    Function(
        "MORT_CALIBRATE",
        "A standard table, adjusted to an experience as far as that is credible.",
        (*DATA, _STANDARD, OPTIONS_ARGUMENT),
        (*SAMPLE_DATA, DefinedName("Projected_q"), f"{_RECENT}; details=yes"),
        calibrate,
    ),
    Function(
        "MORT_GRADUATE",
        "A closed table of q from a law of mortality, fitted to one year of deaths or to several that are pooled.",
        (
            *DATA,
            Argument(
                "law",
                f"One of {', '.join(LAWS)}. The default is the one with the lowest AIC.",
                optional=True,
                is_word=True,
            ),
            Argument(
                "output",
                "rates (the default), parameters, or summary, which has the tests of fit and the warnings.",
                optional=True,
                is_word=True,
            ),
            OPTIONS_ARGUMENT,
        ),
        (*SAMPLE_DATA, "makeham", "rates", "sex=female; ages=60-95; years=2010-2012"),
        graduate,
    ),
)

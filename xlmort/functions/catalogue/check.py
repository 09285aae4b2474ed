"""MORT_CHECK: what was read, and what looks wrong.

A note of the level "reading" is no finding: it says how an input was understood, either in a sentence (the topic
SENTENCE) or as options to paste (AS_OPTIONS). `Options.of` and `record` mark options as used, and `peek_at` reads them
without doing so. xlmort warns of an option that was typed and never used.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from xlmort.functions.arguments import DATA, OPTIONS_ARGUMENT, SAMPLE_DATA, SAMPLE_OPTIONS
from xlmort.functions.function import Function, FunctionResult
from xlmort.jobs.inputs import Inputs
from xlmort.jobs.portfolio.checks import findings_in
from xlmort.jobs.portfolio.policies import list_options, read_policies
from xlmort.jobs.result_table import ResultTable
from xlmort.messages import BothSexes, InputError, Note, by_severity, counted
from xlmort.models.outliers import outliers
from xlmort.options import Options
from xlmort.reading.cells import Range, Rows
from xlmort.reading.cells.statements import AS_OPTIONS, SENTENCE, TableOptions
from xlmort.reading.lives import study_lives
from xlmort.reading.lives.exposure import StudyOptions
from xlmort.reading.lives.records import is_list, looks_like_a_list
from xlmort.reading.lives.study_lives import read_lives
from xlmort.reading.preparing.inspection import inspect
from xlmort.reading.preparing.rate_tables import rate_source, read_rates, read_scale
from xlmort.reading.preparing.selection import Selection
from xlmort.tables.experience import describe
from xlmort.tables.rates import RateTable
from xlmort.valuation.closure import ended

_MOST_OF_A_TOPIC = 20
_HEADER = ("level", "topic", "finding")


def check(deaths: Range, exposures: Range, selection: Selection) -> ResultTable:
    """Return what was read from the deaths and exposures, and what looks wrong.

    It raises BothSexes where the data hold both sexes and neither is chosen.
    """
    inspection = inspect(deaths, exposures, selection)
    # A table that could not be read is missing from `tables`. On BothSexes, the caller checks each sex in turn.
    if selection.sex is None and len(inspection.tables) == 2 and inspection.holds_both_sexes:
        raise BothSexes
    experience = inspection.experience
    notes = [*inspection.notes, *(outliers(experience) if experience else [])]
    reading_rows: Rows = [["read", table.source.name, table.describe()] for table in inspection.tables]
    reading_rows += [["read", "chosen", describe(experience)]] if experience else []
    return _findings_table("data", "The data", "fitted", reading_rows, notes)


def check_rates(source: Range, options: TableOptions) -> ResultTable:
    """Return what was read from a rate table or an improvement scale, and what looks wrong, for each of its sexes."""
    reading_rows: Rows = []
    notes: list[Note] = []
    try:
        table = rate_source(source, options)
        reading_rows.append(["read", source.name, table.describe()])
        if meaning := table.reading.meaning:
            reading_rows.append(["read", "measure", f"{source.title}: is read as {meaning}."])
        # Check the chosen sex, or else each sex that the table has. A table that names none is checked once.
        for sex in [options.sex] if options.sex or not table.sexes else table.sexes:
            sex_options = replace(options, sex=sex)
            if table.reading.measure == "improvement":
                sex_notes = read_scale(source, sex_options).notes
            else:
                # End the table as a valuation would, with no closure.
                rates = ended(read_rates(source, sex_options), None)
                sex_notes = (*rates.notes, *_notes_on_valuing(rates))
            # A note that shows the reading as options ends with this sex. Take that off if the user chose no sex.
            sex_option = "" if options.sex else f"; sex={sex}"
            notes += [replace(note, text=note.text.removesuffix(sex_option)) for note in sex_notes]
    except InputError as error:
        notes.append(Note("error", "rates", str(error)))
    return _findings_table("rates", "The table", "used", reading_rows, notes)


def check_list(source: Range, inputs: Inputs) -> ResultTable | None:
    """Return how a list of lives or annuitants was read, and what looks wrong; or None if it is no such list."""
    options = inputs.options
    # Try a list of lives, for an experience study, and then a list of annuitants, for a valuation.
    reading, name = options.peek_at(TableOptions), "lives"
    if not is_list(replace(source, name=name), study_lives.HEADINGS, reading):
        name = "annuitants"
        has_headings = is_list(replace(source, name=name), list_options(inputs).headings, reading)
        if not (has_headings or looks_like_a_list(source)):
            return None
    try:
        if name == "lives":
            # The check runs no study, so the options in `unused` can have no effect on it.
            study = options.of(
                StudyOptions, unused=["study_period", "study_exclude_years", "calibrate", "calibration_fade"]
            )
            options.record("decimal")
            lives = read_lives(
                replace(source, name=name), reading, study.study_by == "amounts", study.death_status, study.group_by
            )
            notes, reasons, rows = [*lives.notes], lives.records.reasons, lives.records.rows
        else:
            policies = read_policies(replace(source, name=name), inputs, options.valued_at)
            notes, reasons, rows = [*policies.lives.notes], policies.reasons, policies.lives.rows
            # Dates of birth and start dates can be checked only against a valuation date.
            has_ages = bool(options.valued_at) or not (policies.lives.has_birth_dates or policies.lives.starts)
            notes += [finding.as_warning(policies.lives) for finding in findings_in(policies, has_ages)]
            if not has_ages:
                notes.append(Note("note", name, "The ages and the start dates are checked only with a valuation_date."))
    except InputError as error:
        return _findings_table(name, "The list", "used", [], [Note("error", name, str(error))])
    # `reasons` is keyed by a person's position in the list, and `rows` gives that person's row in the range, from 0.
    notes += [Note("warning", "rows", f"Row {rows[n] + 1}: {reason}") for n, reason in sorted(reasons.items())]
    reading_rows: Rows = [["read", name, note.text] for note in notes if note.topic == SENTENCE]
    return _findings_table(name, "The list", "used", reading_rows, notes)


def _findings_table(topic: str, subject: str, verb: str, reading_rows: Rows, notes: Sequence[Note]) -> ResultTable:
    """Return the table of a check: a verdict, what was read, and then the findings.

    `subject` and `verb` word the verdict, as in "The data" can be "fitted".
    """
    findings = by_severity(dict.fromkeys(note for note in notes if note.level != "reading"))
    options = dict.fromkeys(note.text for note in notes if (note.level, note.topic) == ("reading", AS_OPTIONS))
    rows: Rows = [list(_HEADER), ["result", topic, _verdict(findings, subject, verb)], *reading_rows]
    rows += (["read", AS_OPTIONS, text] for text in options)
    return ResultTable(rows + _note_rows(findings), [note for note in notes if note.level == "reading"])


def _notes_on_valuing(table: RateTable) -> Iterator[Note]:
    """Yield notes on the options that a valuation on this table will need."""
    # q is by (age, year), and the select rates are by (age, years since selection).
    if (table.q[-1] < 1).any():
        text = f"The table stops at age {table.ages[-1]}. To value a whole life, give closure and omega."
        yield Note("note", "closure", text)
    if table.select is not None:
        text = f"The select period is {counted(table.select.shape[1], 'year')}. A valuation needs since_selection."
        yield Note("warning" if table.select_warning else "note", "select", table.select_warning or text)


def _verdict(notes: Sequence[Note], subject: str, verb: str) -> str:
    errors, warnings = (sum(note.level == level for note in notes) for level in ("error", "warning"))
    if errors:
        return f"{subject} cannot be {verb}: {counted(errors, 'error')}."
    return f"{subject} can be {verb}, with {counted(warnings, 'warning')}." if warnings else "Nothing looks wrong."


def _note_rows(notes: Sequence[Note]) -> Rows:
    """Return a row for each note, grouped by level and topic. A long group is cut short with a count of the rest."""
    rows: Rows = []
    for level, topic in dict.fromkeys((note.level, note.topic) for note in notes):
        texts = [note.text for note in notes if (note.level, note.topic) == (level, topic)]
        if len(texts) > _MOST_OF_A_TOPIC:
            texts[_MOST_OF_A_TOPIC:] = [f"And {len(texts) - _MOST_OF_A_TOPIC:,} more."]
        rows += [[level, topic, text] for text in texts]
    return rows


def _mort_check(deaths: Range, exposures: Range, options: Options) -> FunctionResult:
    """Return MORT_CHECK's table. Without exposures, the first argument is a list of people, or else a rate table."""
    if exposures.rows:
        findings = check(deaths, exposures, options.of(Selection))
    else:
        findings = check_list(deaths, Inputs.without_data(options)) or check_rates(
            replace(deaths, name="rates"), options.of(TableOptions)
        )
    return FunctionResult(findings.rows, lambda: findings.notes)


FUNCTIONS = (
    Function(
        "MORT_CHECK",
        "What was read from the deaths and exposures, a rate table or a list of people, and what looks wrong.",
        (
            replace(DATA[0], help=f"{DATA[0].help} Or a rate table, or a list of people."),
            replace(DATA[1], optional=True, help=f"{DATA[1].help} Leave it out for a rate table or a list."),
            OPTIONS_ARGUMENT,
        ),
        (*SAMPLE_DATA, SAMPLE_OPTIONS),
        _mort_check,
        shifts_options=True,
    ),
)

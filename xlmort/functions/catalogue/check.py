"""MORT_CHECK: what was read, and what looks wrong."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from xlmort.data.cells import Range, Rows
from xlmort.data.experience import describe
from xlmort.data.preparing.inspection import inspect
from xlmort.data.preparing.rate_tables import READ_AS, rate_source, read_rates, read_scale
from xlmort.data.preparing.selection import Selection
from xlmort.data.rates import RateTable
from xlmort.data.reading.table import TableOptions
from xlmort.functions.arguments import CHOICE, DATA, OPTIONS_ARGUMENT, SAMPLE
from xlmort.functions.function import Function, Result
from xlmort.messages import InputError, Note, by_severity, counted
from xlmort.models.outliers import outliers
from xlmort.options.reading import read_options
from xlmort.valuation.closure import ended

_MOST_OF_A_TOPIC = 20
_HEADER = ("level", "topic", "finding")


def check(deaths: Range, exposures: Range, selection: Selection) -> Rows:
    inspection = inspect(deaths, exposures, selection)
    experience = inspection.experience
    notes = by_severity([*inspection.notes, *(outliers(experience) if experience else [])])
    rows: Rows = [list(_HEADER), ["result", "data", _verdict(notes, "The data", "fitted")]]
    rows += [["read", table.source.name, table.describe()] for table in inspection.tables]
    if experience:
        rows.append(["read", "chosen", describe(experience)])
    return rows + _note_rows(notes)


def check_rates(source: Range, options: TableOptions) -> Rows:
    read: Rows = []
    notes: list[Note] = []
    try:
        table = rate_source(source, options)
        read.append(["read", source.name, table.describe()])
        sexes = [options.sex] if options.sex or not table.sexes else table.sexes
        for sex in sexes:
            own = replace(options, sex=sex)
            if table.layout.measure == "improvement":
                notes += [
                    Note("note", READ_AS, f"{source.title}: is read as yearly improvements."),
                    *read_scale(source, own).notes,
                ]
            else:
                rates = ended(read_rates(source, own), None)
                notes += [*rates.notes, *_needs(rates)]
    except InputError as error:
        notes.append(Note("error", "rates", str(error)))
    notes = by_severity(dict.fromkeys(notes))
    read += [["read", "measure", note.text] for note in notes if note.topic == READ_AS]
    verdict = _verdict(notes, "The table", "used")
    return [list(_HEADER), ["result", "rates", verdict], *read, *_note_rows([n for n in notes if n.topic != READ_AS])]


def _needs(table: RateTable) -> Iterator[Note]:
    if (table.q[-1] < 1).any():
        text = f"The table stops at age {table.ages[-1]}. To value a whole life, give closure and omega."
        yield Note("note", "closure", text)
    if table.select is not None:
        text = f"The select period is {counted(table.select.shape[1], 'year')}. A valuation needs since_selection."
        yield Note("warning" if table.select_doubt else "note", "select", table.select_doubt or text)


def _verdict(notes: Sequence[Note], subject: str, verb: str) -> str:
    errors, warnings = (sum(note.level == level for note in notes) for level in ("error", "warning"))
    if errors:
        return f"{subject} cannot be {verb}: {counted(errors, 'error')}."
    return f"{subject} can be {verb}, with {counted(warnings, 'warning')}." if warnings else "Nothing looks wrong."


def _note_rows(notes: Sequence[Note]) -> Rows:
    rows: Rows = []
    for level, topic in dict.fromkeys((note.level, note.topic) for note in notes):
        texts = [note.text for note in notes if (note.level, note.topic) == (level, topic)]
        if len(texts) > _MOST_OF_A_TOPIC:
            texts[_MOST_OF_A_TOPIC:] = [f"And {len(texts) - _MOST_OF_A_TOPIC:,} more."]
        rows += [[level, topic, text] for text in texts]
    return rows


def _mort_check(deaths: Range, exposures: Range, options: Range) -> Result:
    if len(exposures.rows) == exposures.width == 1 and "=" in str(exposures.rows[0][0]) and not options.rows:
        exposures, options = options, exposures
    selection = read_options(options).of(Selection)
    if not exposures.rows:
        return Result(check_rates(replace(deaths, name="rates"), selection))
    return Result(check(deaths, exposures, selection))


FUNCTIONS = (
    Function(
        "MORT_CHECK",
        "What was read from the deaths and exposures, or from a rate table, and what looks wrong.",
        (
            replace(DATA[0], help=f"{DATA[0].help} Or a rate table."),
            replace(DATA[1], optional=True, help=f"{DATA[1].help} Leave it out for a rate table."),
            OPTIONS_ARGUMENT,
        ),
        (*SAMPLE, CHOICE),
        _mort_check,
    ),
)

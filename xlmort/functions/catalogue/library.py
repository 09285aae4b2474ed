"""The worksheet functions that give standard tables and published curves."""

from dataclasses import replace

from xlmort.functions.arguments import OPTIONS_ARGUMENT, single
from xlmort.functions.function import Argument, DefinedName, Function, FunctionResult
from xlmort.jobs.any_table import read_any
from xlmort.jobs.curves import curve_rows, spot_curves
from xlmort.jobs.valuing import record_sex
from xlmort.messages import InputError, quoted
from xlmort.options import Options, value_kinds
from xlmort.reading.cells import Range, Rows
from xlmort.reading.cells.statements import TableOptions
from xlmort.reading.publishers import standard_tables
from xlmort.tables.curves import SpotCurve

_TEXT = replace(value_kinds.TEXT, expects="a name or a number")


def table(name: Range, options: Options) -> FunctionResult:
    """Return MORT_TABLE's rates or improvement scale."""
    source = standard_tables.read_standard(single(name, _TEXT))
    reading = options.peek_at(TableOptions).aimed_only()
    standard = read_any(source, reading)
    record_sex(options, "sex", source, reading)
    return FunctionResult(standard.rows, lambda: standard.notes)


def tables(words: Range) -> FunctionResult:
    """Return MORT_TABLES' list of the standard tables whose names have all of the words."""
    text = single(words, _TEXT, "")
    rows: Rows = [[table.number, table.name, table.kind] for table in standard_tables.search(text)]
    if not rows:
        raise InputError(f"words: no standard table has all of {quoted(text)} in its name. Try fewer.")
    return FunctionResult([["number", "name", "kind"], *rows])


def curve(curves: Range, options: Options) -> FunctionResult:
    """Return MORT_CURVE's yearly spot rates."""

    def as_rows(by_name: dict[str, SpotCurve]) -> Rows:
        return curve_rows(by_name if len(by_name) > 1 else {"rate": next(iter(by_name.values()))})

    return FunctionResult.of(spot_curves(curves, options), as_rows)


FUNCTIONS = (
    Function(
        "MORT_TABLE",
        "A standard table or improvement scale from the Society of Actuaries' collection.",
        (Argument("name", "Its name, or its number there. MORT_TABLES finds them.", is_word=True), OPTIONS_ARGUMENT),
        ("AM92",),
        table,
        needs_choice=True,
    ),
    Function(
        "MORT_TABLES",
        "The number, name and kind of each standard table whose name has some words.",
        (Argument("words", "Such as Pri-2012 retiree. Without any, all are listed.", optional=True, is_word=True),),
        ("Pri-2012 retiree",),
        tables,
    ),
    Function(
        "MORT_CURVE",
        "Yearly spot rates from a published table of spot rates, forward rates or discount factors.",
        (Argument("curves", "The table, with its terms down or across, and its titles."), OPTIONS_ARGUMENT),
        (DefinedName("Published_curve"),),
        curve,
        needs_choice=True,
    ),
)

"""The curves that options can name, from the tab Curves or a file in its place."""

from dataclasses import replace

from xlmort.messages import InputError
from xlmort.options import Options
from xlmort.reading.cells import Range
from xlmort.reading.cells.statements import CURVE_FACETS, READ_AS, TableOptions
from xlmort.reading.curves.spot_rates import read_spot_rates
from xlmort.tables.curves import SpotCurve
from xlmort.tables.days import day_of


def read_curves(source: Range, options: Options, is_only_table: bool = False) -> dict[str, SpotCurve | InputError]:
    """Return each curve by its name, or what is wrong with it.

    Beside other tables, a statement such as read_as=per 100 is for the curves only if it names them.
    """
    statements = options.peek_at(TableOptions).about(source)
    if not is_only_table:
        statements = replace(
            statements,
            headings=tuple(statement for statement in statements.headings if statement.is_aimed),
            where=tuple(statement for statement in statements.where if statement.is_aimed),
            read_as=tuple(
                statement
                for statement in statements.read_as
                if statement.is_aimed or READ_AS[statement.name] in CURVE_FACETS
            ),
            decimal=None,
        )
    year = options.unrecorded().valued_at
    return read_spot_rates(source, statements, day_of(year) if year else None, "" if is_only_table else "curves!")


def with_curves(options: Options, source: Range) -> Options:
    """Return the options with the curves of that table."""
    return replace(options, curves=read_curves(source, options))

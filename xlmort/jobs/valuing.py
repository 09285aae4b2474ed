"""A user's rate table, and the terms on which lives are valued on it."""

from collections.abc import Iterator

from xlmort.cache import Cache
from xlmort.data.cells import Range
from xlmort.data.cells.statements import TableOptions
from xlmort.data.preparing.rate_tables import read_rates
from xlmort.data.rates import RateTable
from xlmort.messages import Note
from xlmort.options import Options
from xlmort.valuation.annuity import AnnuityOptions, JointOptions
from xlmort.valuation.closure import ClosureOptions, ended
from xlmort.valuation.survival import BasisOptions

_RATES: Cache[RateTable] = Cache(size=16)


def reading_of(source: Range, options: Options, reading: TableOptions | None = None) -> TableOptions:
    """The Settings tab's headings and read_as are for the input tabs, and not for a grid that xlmort has made."""
    reading = reading or options.of(TableOptions)
    is_ours = not source.alias and bool(source.rows) and source.rows[0][0] in ("q", "m", "improvement")
    return reading.aimed_only() if is_ours and not options.typed & {"headings", "read_as"} else reading


def rates_to_value(
    source: Range, options: Options, reading: TableOptions | None = None, is_second: bool = False
) -> RateTable:
    """A user's rate table, ended or closed. `reading` takes the place of the options' own."""
    closing = options.of(ClosureOptions) if {"closure", "omega"} & options.given.keys() else None
    chosen = reading_of(source, options, reading)
    key = (source.digest, chosen, closing, is_second)
    return _RATES.get(key, lambda: ended(read_rates(source, chosen, is_second), closing))


def idle(terms: BasisOptions, has_interest: bool = False) -> Iterator[Note]:
    """A warning for each term of a valuation that was given and makes no difference."""
    if terms.extra_improvement and terms.basis == "period":
        yield Note("warning", "valuation", "extra_improvement has no effect on the period basis.")
    if isinstance(terms, AnnuityOptions) and terms.curve and has_interest:
        yield Note("warning", "valuation", "The curve is used in place of the interest rate.")
    if isinstance(terms, JointOptions) and terms.reversion is not None and terms.kind in ("joint", "last_survivor"):
        yield Note("warning", "valuation", f"reversion has no effect with status={terms.kind}.")


def overruled_year(options: Options) -> Iterator[Note]:
    year, day = options.value("valuation_year"), options.value("valuation_date")
    if year and day and year != day.year:
        yield Note("warning", "year", f"valuation_year={year} has no effect, as valuation_date is {day}. Clear one.")

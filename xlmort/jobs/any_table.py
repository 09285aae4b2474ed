"""A rate table or an improvement scale, whichever a range holds, for writing elsewhere."""

from collections.abc import Sequence
from dataclasses import dataclass

from xlmort.arrays import Floats, Ints
from xlmort.jobs import tabulate
from xlmort.messages import InputError, Note
from xlmort.reading.cells import Range, Rows
from xlmort.reading.cells.statements import TableOptions
from xlmort.reading.preparing.rate_tables import rate_source, read_rates, read_scale
from xlmort.reading.publishers.xtbml import write_xtbml


@dataclass(frozen=True, eq=False)
class AnyTable:
    """A rate table or an improvement scale, with its values by (age, year), ready to write as cells or XTbML."""

    title: str
    is_scale: bool
    ages: Ints
    years: Ints | None
    values: Floats
    notes: Sequence[Note]
    select: Rows | None = None  # the cells of a select table

    @property
    def rows(self) -> Rows:
        return self.select or tabulate.by_age(
            "improvement" if self.is_scale else "q", self.ages, self.years, self.values
        )

    @property
    def xtbml(self) -> bytes:
        if self.select:
            raise InputError("A select table cannot be written as XTbML. Write it as .xlsx or .csv.")
        return write_xtbml(self.title, self.ages, self.years, self.values, self.is_scale)


def read_any(source: Range, options: TableOptions) -> AnyTable:
    """Return the rate table or scale in a range. A scale is known by its heading, `improvement`."""
    located = rate_source(source, options)
    title = located.caption or source.origin
    if located.reading.measure == "improvement":
        scale = read_scale(source, options)
        return AnyTable(title, True, scale.ages, scale.years, scale.rates, scale.notes)
    table = read_rates(source, options).whole()
    if table.select_warning:  # its cells are kept as they are, for the user to head
        return AnyTable(
            title, False, table.ages, None, table.q, table.notes, located.source.rows[located.reading.frame.top :]
        )
    select = None if table.select is None else tabulate.select_rows(table)
    return AnyTable(title, False, table.ages, table.years, table.q, table.notes, select)

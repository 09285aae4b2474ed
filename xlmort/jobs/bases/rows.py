"""Reading the tab Bases, which gives a table, an improvement scale and adjustments for each group and sex."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from xlmort.messages import InputError, Note
from xlmort.options import OPTIONS, value_kinds
from xlmort.options.sense import in_own_unit, notes_on
from xlmort.reading.cells import Cell, Range
from xlmort.reading.cells.statements import HEEDED, TableOptions
from xlmort.reading.lives.columns import label_of
from xlmort.reading.lives.grouping import Grouping, limits_of_bands
from xlmort.reading.lives.header import WORDS, Headings
from xlmort.reading.lives.records import Records
from xlmort.tables.limits import SEXES, Sex

PROJECTION = "projection"  # as a table or a scale, the model's
COLUMNS = ("group", "sex", "table", "base year", "scale", "percentage", "age rating")
IN_DEFERMENT = "table in deferment"
_OPTIONS = {"percentage": "percentage", "age rating": "age_rating"}  # by column
HEADINGS = Headings(
    {name: name.replace(" ", "") for name in (*COLUMNS, IN_DEFERMENT)} | {"sex": WORDS["sex"]},
    (["table"], ["group", "sex"]),
    "bases",
    with_units=_OPTIONS,
)


@dataclass(frozen=True)
class TableOrScale:
    """A table or an improvement scale that a row names, with its cells."""

    name: str
    source: Range | None  # None for the model's

    @property
    def in_words(self) -> str:
        """Return a table's name as a sentence has it."""
        return "the model's projection" if self.source is None else f"the table {self.name}"


@dataclass(frozen=True)
class BasesRow:
    """One row of the tab Bases. `place` says where it is, for messages."""

    place: str
    group: str  # empty for the lives that name none
    sex: Sex | None  # None for both
    table: TableOrScale = TableOrScale(PROJECTION, None)
    base_year: int | None = None
    scale: TableOrScale | None = None
    percentage: float = 1.0
    age_rating: int = 0
    in_deferment: TableOrScale | None = None  # the table until a pension starts, and beneath the first age of `table`
    fault: str = ""  # why the row cannot be used

    @property
    def key(self) -> tuple[str, Sex | None]:
        return self.group.casefold(), self.sex

    @property
    def words(self) -> str:
        """Return the row as a phrase, such as "95% of the table S3PMA, from 2013 with the model's improvements"."""
        table = self.table.in_words + (f" (in deferment, {self.in_deferment.in_words})" if self.in_deferment else "")
        parts = [f"{value_kinds.SHARE.text(self.percentage)} of {table}"]
        if self.scale:
            scale = "the model's improvements" if self.scale.source is None else f"the scale {self.scale.name}"
            parts.append(f"from {self.base_year} with {scale}")
        return ", ".join(parts + ([f"with ages rated by {self.age_rating:+d}"] if self.age_rating else []))


@dataclass(frozen=True)
class Bases:
    """The tab Bases, as it has been read."""

    source: Range
    rows: tuple[BasesRow, ...]  # none where they could not be read
    notes: tuple[Note, ...]
    tabs: dict[str, Range] = field(default_factory=dict)  # the user's own tables and scales that the rows name

    def grouping(self, group_by: Grouping | None) -> Grouping | None:
        """Return how to group lives that name no group, if the rows' groups are those of a study."""
        groups = {row.group for row in self.rows} - {""}
        # Groups that are named as bands give the bands' limits. The banded column is the amount, unless group_by itself
        # has bands of another column.
        if limits := limits_of_bands(groups):
            return Grouping(group_by.column if group_by and group_by.limits else "amount", limits)
        return group_by if groups and group_by and not group_by.limits and group_by.column != "amount" else None


def read_bases(source: Range, find: Callable[[str], Range], reading: TableOptions) -> Bases:
    """Read the bases. A bad row is kept with its fault, and stops no other.

    `find` gives the cells of a table or a scale by its name.
    """
    records = Records(source, HEADINGS, reading)
    sexes = records.sexes(may_be_blank=True)
    tables_by_name: dict[str, TableOrScale] = {}

    def table_named(name: str) -> TableOrScale:
        if name.casefold() not in tables_by_name:
            cells = None if name.casefold() == PROJECTION else replace(find(name), alias=name)
            tables_by_name[name.casefold()] = TableOrScale(name, cells)
        return tables_by_name[name.casefold()]

    adjustments = {}
    for role in _OPTIONS.keys() & records.column_by_role:
        cells, unit = records[role].cells(), records.unit(role)
        adjustments[_OPTIONS[role]], unit_notes = in_own_unit(_OPTIONS[role], cells, unit, records.heading(role))
        records.notes += unit_notes
    rows = []
    for n, sex in enumerate(sexes):
        cells_of_row = {name: cells[n] for name, cells in adjustments.items()}
        # Positions 0 and 1 in SEXES are female and male. With any other code, the row has no sex of its own.
        rows.append(_read_row(records, n, SEXES[sex] if sex in (0, 1) else None, cells_of_row, table_named))
        records.notes += [
            note for name in adjustments for note in notes_on(name, getattr(rows[n], name), rows[n].place)
        ]
    counts = Counter(row.key for row in rows)
    for n, row in enumerate(rows):
        if counts[row.key] > 1:
            rows[n] = replace(row, fault=f"{row.place}: another row has the same group and sex. Keep one.")
    notes = tuple(note for note in records.reading_notes() if note.level != "reading" or note.topic == HEEDED)
    # `is_declared` marks a table in a publisher's format, such as one of the Society of Actuaries'.
    users_tabs = {
        table.name: table.source for table in tables_by_name.values() if table.source and not table.source.is_declared
    }
    return Bases(source, tuple(rows), notes, users_tabs)


def _read_row(
    records: Records,
    n: int,
    sex: Sex | None,
    adjustments: Mapping[str, Cell],
    table_named: Callable[[str], TableOrScale],
) -> BasesRow:
    """Return row `n` of the bases, with a fault if it cannot be used."""
    place = f"{records.head.title}, row {records.rows[n] + 1}"
    row = BasesRow(place, label_of(records.cell("group", n)), sex)
    numbers: dict[str, Any] = {}
    try:
        if (year := records.cell("base year", n)) is not None:
            numbers["base_year"] = value_kinds.YEAR.read(year, "base year", place)
        for name, cell in adjustments.items():
            if cell is not None:
                numbers[name] = OPTIONS[name].kind.read(cell, name.replace("_", " "), place)
    except InputError as error:
        return replace(row, fault=str(error))
    table, scale = label_of(records.cell("table", n)), label_of(records.cell("scale", n))
    try:
        if n in records.reasons:
            raise InputError(records.reasons[n])
        if not table:
            raise InputError(f"The table is blank. Name one, or write {PROJECTION}.")
        if in_deferment := label_of(records.cell(IN_DEFERMENT, n)):
            row = replace(row, in_deferment=table_named(in_deferment))
        return replace(row, table=table_named(table), scale=table_named(scale) if scale else None, **numbers)
    except InputError as error:
        return replace(row, fault=f"{place}: {error}")

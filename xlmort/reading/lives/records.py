"""A list with a row for each person, read a column at a time. A bad row gets a reason, and stops no other.

A statement is one item in the user's options headings, read_as or where, such as `DOB:date of birth`. It is "aimed" if
it names its table, as `lives!C:sex` does. The statements that take effect are kept as `heeded`, so that xlmort can warn
of the others. A tranche is one part of a pension, with a column of amounts of its own.

For speed, each distinct cell of a column is interpreted once. `distinct` gives those cells and the `codes`, which are
each row's position among them: M, F, M gives [M, F] and [0, 1, 0].
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple, cast

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.messages import InputError, Note, counted, listed, quoted
from xlmort.reading.cells import Cell, DecimalMark, Range, broken, column_letters
from xlmort.reading.cells.dates import Order, date_order_of, date_reader, is_a_date
from xlmort.reading.cells.delimited import split_pasted
from xlmort.reading.cells.labels import labels_of, likely_role, parse_sex, squeezed
from xlmort.reading.cells.numerals import infer_mark, parse_number
from xlmort.reading.cells.statements import (
    DOUBT,
    Statement,
    TableOptions,
    as_text,
    column_at_letter,
    columns_headed,
    notes_of_reading,
    offer,
    options_text,
)
from xlmort.reading.cells.vocabulary import not_understood, phrases, words
from xlmort.reading.layouts.sexes import holds_sexes, known_sexes
from xlmort.reading.lives.columns import CellColumn, Column, Labels, LongList, Source, distinct, each_cell, labels_in
from xlmort.reading.lives.header import (
    ROWS_SEARCHED,
    SEVERAL_COLUMNS,
    TRANCHE,
    Headings,
    as_statements,
    find_header,
    no_header,
)
from xlmort.reading.lives.totals import confirmed_subtotals, labelled_as_totals, people_and_totals
from xlmort.reading.lives.units import AmountUnit, Unit
from xlmort.tables.limits import SEXES, Sex

_OF_DEATH = {"dateofdeath", "deathdate", "dod", "died", "datedied", "deceased"}
# The signs for dollars, euros, pounds and yen, and two kinds of space, which may stand around an amount.
_CURRENCY = "$\u20ac\u00a3\u00a5 \u00a0"
_LARGEST_AMOUNT = 1e15
_MOST_TOTALS = 20  # that each get a note
# A format of dates with a year of two digits, in a heading such as "DOB (ddmmyy)".
_SIX_DIGITS = re.compile(r"\b(ddmmyy|mmddyy|yymmdd)\b", re.IGNORECASE)


class DateColumn(NamedTuple):
    """A column of dates."""

    read: Callable[[Cell], date]  # turns one of its cells into a date
    distinct_cells: tuple[list[Cell], Ints]  # as `distinct` gives them


Dates = dict[str, DateColumn]  # by role


def refusal(subject: str, cell: Cell, expected: str) -> InputError:
    """Return the error for a cell that cannot be used, such as "The age is blank. Give an age." """
    problem = "is blank" if cell is None else f"is {broken(cell)}" if broken(cell) else f"cannot be {quoted(cell)}"
    return InputError(f"The {subject} {problem}. Give {expected}.")


class Records:
    """The rows of a list that are neither blank nor a total. Arrays have an element for each.

    A column is asked for by its role, which is what it holds: "sex", "born", "amount" and so on. Reading one adds to
    `reasons`, which says why each bad row cannot be used, and to `notes`.
    """

    def __init__(self, source: Source, headings: Headings, options: TableOptions) -> None:
        if isinstance(source, Range):
            source = _in_columns(source, headings, options)
        self.head, self._headings = source.head, headings
        self.reasons: dict[int, str] = {}
        self.statements = options.about(self.head)
        header = find_header(self.head, headings, self.statements)
        if header is None:
            raise no_header(self.head, headings, self.statements)
        self.header = header
        self.column_by_role: dict[str, int] = {}
        self.notes: list[Note] = []
        self.heeded = [*header.heeded]  # the user's statements that took effect
        # The cells of the header. Its row is -1 if the list has none, and the user has named the columns by letter.
        self._names = self.head.rows[header.row] if header.row >= 0 else []
        self.used = set[int]()  # columns that are not read, but choose or group the rows
        self._stated: dict[str, list[str]] = {"headings": [], "read_as": []}  # what the header does not say
        self.labelled_as_totals: list[int] = []  # rows of the source that are read all the same
        self._place_columns()
        kept = self._people(source.columns, source.first)
        for statement in self.statements.where:
            kept = self._where(statement, source.columns, kept)
        if not len(kept):
            raise InputError(f"{self.place(0)}: no {headings.noun} follow this header.")
        self._columns = [column.at(kept) if len(kept) < len(column) else column for column in source.columns]
        self.rows = source.first + kept  # in the source
        self._refuse_cells_without_heading()
        self._merge_several_columns()

    def _place_columns(self) -> None:
        """Record the column of each role, and raise an error if a role has two."""
        for column, meaning in self.header.columns.items():
            first = self.column_by_role.setdefault(meaning.role, column)
            # SEVERAL_COLUMNS is the role "start date", the only one that may have more than one column.
            if first != column and meaning.role != SEVERAL_COLUMNS:
                advice = offer(f"headings={self.head.name}!${column_letters(c)}:ignore" for c in (column, first))
                name = self._headings.name(meaning.role)
                raise InputError(f"{self.place(column)}: a second column for {name}. {advice}")

    def _merge_several_columns(self) -> None:
        """Fill the blanks in the first column of start dates from the others, in their order."""
        columns = [column for column, meaning in self.header.columns.items() if meaning.role == SEVERAL_COLUMNS]
        for other in columns[1:]:
            first_name, other_name = (quoted(self._heading_at(column)) for column in (columns[0], other))
            cells, spares = self._columns[columns[0]].cells(), self._columns[other].cells()
            if None in cells or None not in spares:
                text = f"The {SEVERAL_COLUMNS} is {first_name}, or {other_name} in a row where that is blank."
                self.notes.append(Note("note", "units", text))
            else:
                text = f"{other_name} has no effect, as {first_name} comes first and is never blank."
                self.notes.append(self.warning(f"{text} To prefer it, name it first in the option headings."))
            merged = [spare if cell is None else cell for cell, spare in zip(cells, spares, strict=True)]
            self._columns[columns[0]] = CellColumn(merged)

    def _heading_at(self, column: int) -> Cell:
        return self._names[column] if self._names else f"column {column_letters(column)}"

    def _refuse_cells_without_heading(self) -> None:
        """Refuse each row that has a cell under no heading.

        Such a cell is often the rest of a value that a delimiter has split in two.
        """
        for column, heading in enumerate(self._names):
            if heading is None and column > min(self.column_by_role.values()) and column not in self.header.stated:
                stray = np.flatnonzero(~self._columns[column].blanks())
                for n, cell in zip(stray.tolist(), self._columns[column].at(stray).cells(), strict=True):
                    self.reasons.setdefault(n, f"{quoted(cell)} is in a column with no heading. Head it, or move it.")

    def _where(self, statement: Statement, columns: Sequence[Column], rows: Ints) -> Ints:
        """Return those of `rows` that have the label which a `where` names, such as `scheme:A`.

        A column's letter is heeded only if the statement names this list, as `lives!C:A` does.
        """
        by_letter = column_at_letter(statement.name, len(columns)) if statement.is_aimed else None
        if (column := next(iter(columns_headed(statement.name, [self._names])), by_letter)) is None:
            return rows
        cells, codes = distinct(columns[column].at(rows))
        is_wanted = np.array([words(as_text(cell)) == words(statement.text) for cell in cells], dtype=bool)
        if not is_wanted.any():
            raise InputError(
                f"{self.place(column)}: {statement} names none of its labels: {listed(list(map(quoted, cells)))}."
            )
        text = f"{self.head.title}: {statement} leaves out {counted(int((~is_wanted[codes]).sum()), 'row')}."
        self.notes.append(Note("note", "rows", text))
        self.heeded.append(statement)
        self.used.add(column)
        return np.asarray(rows[is_wanted[codes]])

    def place(self, column: int) -> str:
        """Return the place of a column's heading, with which a message about it starts."""
        return self.head.at(max(self.header.row, 0), column)

    def _people(self, columns: Sequence[Column], first: int) -> Ints:
        """Return the positions of the rows that are people's, and make a note of each total."""
        is_person, codes = np.zeros(len(columns[0]), dtype=bool), np.zeros(len(columns[0]), dtype=np.int64)
        if "sex" in self.column_by_role:
            cells, codes = distinct(columns[self.column_by_role["sex"]])
            known = known_sexes(cells, self.header.sexes)
            is_person = np.array([known[cell] in ("female", "male") for cell in cells], dtype=bool)[codes]
        # The list of valuation bases is read here too. A row that names a table is no total, even if its group is All.
        if "table" in self.column_by_role:
            is_person |= ~columns[self.column_by_role["table"]].blanks()
        # In the list of tranches, a row that names a tranche is no total, even if the name is Total.
        if self._headings.noun == "tranches":
            is_person |= ~columns[self.column_by_role["tranche"]].blanks()
        is_person, totals = people_and_totals(columns, is_person)
        subtotals: dict[int, Cell] = {}
        amounts = [
            column for role, column in self.column_by_role.items() if role == "amount" or role.startswith(TRANCHE)
        ]
        # A row whose id, or first cell, reads like a total is dropped only if the amounts confirm that it is one.
        if amounts and (labelled := labelled_as_totals(columns[self.column_by_role.get("id", 0)], is_person)):
            subtotals = confirmed_subtotals(labelled, columns[amounts[0]], codes, is_person)
            is_person[list(subtotals)] = False
            self.labelled_as_totals = [first + row for row in labelled if row not in subtotals]
        totals |= subtotals
        for row in sorted(totals)[:_MOST_TOTALS]:
            label = quoted(totals[row])
            text = f"{self.head.title}: row {first + row + 1}, {label}, is taken for a total, and is not read."
            is_doubtful = row in subtotals or not_understood(totals[row])
            self.notes.append(Note("warning" if is_doubtful else "note", "rows", text))
        if len(totals) > _MOST_TOTALS:
            self.notes.append(self.warning(f"So are {counted(len(totals) - _MOST_TOTALS, 'more row')}."))
        return np.flatnonzero(is_person)

    @property
    def is_hidden(self) -> Mask:
        """Return whether each row is hidden on its tab."""
        return np.isin(self.rows, self.head.hidden_rows)

    def heading(self, role: str) -> str:
        """Return a column's heading with its place, as a message names it."""
        column = self.column_by_role[role]
        return f"{self.place(column)}: the heading {quoted(self._heading_at(column))}"

    def unit(self, role: str) -> Unit | None:
        """Return the unit that a column's heading gives, if it gives one."""
        return self.header.columns[self.column_by_role[role]].unit

    def __getitem__(self, role: str) -> Column:
        return self._columns[self.column_by_role[role]]

    def column_headed(self, name: str) -> Column:
        """Return any column, by its own heading or by what it holds. It then counts as read."""
        meaning = self._headings.meaning(name)
        column = next(
            iter(columns_headed(name, [self._names])), self.column_by_role.get(meaning.role if meaning else "")
        )
        if column is None:
            names = [quoted(cell) for cell in self._names if cell is not None]
            raise InputError(f"{self.head.title}: has no column headed {quoted(name)}, only {listed(names, 12)}.")
        self.used.add(column)
        return self._columns[column]

    def columns_headed_with(self, word: str) -> list[Column]:
        """Return the columns about the member that have a word in their headings. They do not count as read."""
        headings = {column: set(words(cell)) for column, cell in enumerate(self._names) if isinstance(cell, str)}
        return [
            self._columns[column]
            for column, heading in headings.items()
            if word in heading and not heading & {"spouse", "spouses", "partner", "dependant", "marital"}
        ]

    def labels(self, role: str) -> Labels | None:
        return labels_in(self[role]) if role in self.column_by_role else None

    def cell(self, role: str, row: int) -> Cell:
        """Return one cell, or None if the list has no column with that role. `row` is a position among the records."""
        return self[role].at(np.array([row])).cells()[0] if role in self.column_by_role else None

    def blanks(self, role: str) -> Mask:
        return self[role].blanks() if role in self.column_by_role else np.ones(len(self.rows), dtype=bool)

    def refuse(self, rows: Mask, reason: Callable[[int], str]) -> None:
        """Record why each of the rows cannot be used. `reason` takes a row's position. A row keeps its first reason."""
        self.reasons |= {n: reason(n) for n in np.flatnonzero(rows).tolist() if n not in self.reasons}

    def read(
        self,
        role: str,
        parse: Callable[[Cell], float],
        plain: Floats | None = None,
        distinct_cells: tuple[list[Cell], Ints] | None = None,
    ) -> Floats:
        """Return a number for each row, from `parse`, which is called once for each distinct cell.

        Where it raises InputError, the number is NaN and the message becomes the row's reason. `plain` has any numbers
        that are known without it, with NaN for the rest. `distinct_cells` is what `distinct` gives for the column, if
        that is at hand.
        """
        values = np.full(len(self.rows), np.nan) if plain is None else plain
        if role not in self.column_by_role:
            return values
        rest = np.flatnonzero(np.isnan(values))
        cells, codes = distinct_cells or distinct(self[role] if plain is None else self[role].at(rest))
        parsed, faults = np.full(len(cells), np.nan), {}
        for n, cell in enumerate(cells):
            try:
                parsed[n] = parse(cell)
            except InputError as error:
                faults[n] = str(error)
        values[rest] = parsed[codes]
        failed = np.isin(codes, list(faults))
        for row, code in zip(rest[failed].tolist(), codes[failed].tolist(), strict=True):
            self.reasons.setdefault(row, faults[code])
        return values

    def sexes(self, role: str = "sex", may_be_blank: bool = False) -> Ints:
        """Return each row's place in SEXES, or -1. A list with no column of sexes is of both."""
        cells, codes = distinct(self[role]) if role in self.column_by_role else ([], None)
        known = known_sexes(cells, self.header.sexes)
        self._refuse_a_lone_h(role, known, codes)
        for cell, sex in known.items():
            name = words(as_text(cell))
            # A label that means a sex only in this list, such as 1 or 2, is shown in the reading as `1:male`.
            self._stated["headings"] += [f"{' '.join(name)}:{sex}"] if sex and sex != parse_sex(cell) else []
            self.heeded += [
                statement
                for statement in self.statements.headings
                if words(statement.name) == name and parse_sex(statement.text)
            ]

        def parse(cell: Cell) -> float:
            if sex := known[cell]:
                return SEXES.index(sex)
            if cell is None and may_be_blank:
                return np.nan
            raise refusal(role, cell, "female or male, or say what it means with the option headings")

        missing = -1 if role in self.column_by_role or may_be_blank else SEXES.index("total")
        places = self.read(role, parse, distinct_cells=None if codes is None else (cells, codes))
        return np.nan_to_num(places, nan=missing).astype(np.int64)

    def _refuse_a_lone_h(self, role: str, known: Mapping[Cell, Sex | None], codes: Ints | None) -> None:
        """Raise an error if a single H would make every M a woman.

        Beside an H, for hombres or homens, an M is for women. But one H among them may only be a slip.
        """
        labels = [words(as_text(cell)) for cell in known]
        m_is_female = any(
            label == ("m",) and sex == "female" for label, sex in zip(labels, known.values(), strict=True)
        )
        if codes is not None and m_is_female and not self.header.sexes and len(codes) > 2:
            rows = np.flatnonzero(np.array([label == ("h",) for label in labels])[codes])
            if len(rows) == 1:
                place = self.head.at(int(self.rows[rows[0]]), self.column_by_role[role])
                raise InputError(f'{place}: one H stands among M. Correct it, or add the option "headings=M:female".')

    def dates(self, *roles: str) -> Dates:
        """Return the list's columns of dates with those roles.

        The order of day and month comes from the option `read_as`, or else a heading, or else the dates themselves.
        """
        columns = {role: distinct(self[role]) for role in roles if role in self.column_by_role}
        stated = self.statements.statement_on("dates")
        in_headings = next(
            filter(None, (self.header.columns[self.column_by_role[role]].order for role in columns)), None
        )
        in_cells = date_order_of(cell for cells, _ in columns.values() for cell in cells)
        order = cast(Order, stated.name) if stated else in_headings or in_cells
        self.heeded += [stated] if stated and columns else []
        self._stated["read_as"] += [order] if order else []
        return {
            role: DateColumn(self._date_reader(role, cells, order), (cells, codes))
            for role, (cells, codes) in columns.items()
        }

    def _date_reader(self, role: str, cells: list[Cell], order: Order | None) -> Callable[[Cell], date]:
        """Return the function that turns a cell of this column into a date.

        The column's own heading overrules the list's `order` of day and month, unless the option read_as gives it.
        """
        meaning = self.header.columns[self.column_by_role[role]]
        if not self.statements.statement_on("dates"):
            order = meaning.order or order
        heading = self._names[self.column_by_role[role]] if self._names else None
        if _SIX_DIGITS.search(str(heading)) and not any(map(is_a_date, cells)):
            raise InputError(
                f"{self.place(self.column_by_role[role])}: has years of two digits. Write dates as 1950-01-31."
            )
        return date_reader(cells, order, self.head.day_zero)

    def amounts(self, role: str = "amount", may_be_blank: bool = False) -> Floats:
        """Return each row's amount a year. It is NaN for a blank, and where the row has a reason."""
        unit, mark = self._amount_unit(role), self._decimal_mark(role)
        if unit.factor != 1:
            text = f"{self.heading(role)} makes each amount a year {unit.factor:,.10g} times the number beneath it."
            self.notes.append(Note("note", "units", text))

        def parse(cell: Cell) -> float:
            if cell is None and may_be_blank:
                return np.nan
            cell = cell.strip(_CURRENCY) if type(cell) is str else cell
            amount = parse_number(cell, mark)
            if amount is None or not 0 <= amount <= _LARGEST_AMOUNT or (type(cell) is str and cell.endswith("%")):
                raise refusal(role, cell, "the amount a year, as a number")
            return amount

        # Plain numbers within the limits are taken as they are. Only the other cells go through `parse`.
        plain = self[role].plain(mark)
        as_written = self.read(role, parse, np.where((plain >= 0) & (plain <= _LARGEST_AMOUNT), plain, np.nan))
        return as_written * unit.factor

    def _amount_unit(self, role: str) -> AmountUnit:
        """Return the unit in the heading of a column of amounts, or raise an error if it is unclear or is a share."""
        column = self.column_by_role[role]
        unit = self.header.columns[column].amount_unit
        # The only `unit` that a column of amounts can have is per cent. Its period and size are in `amount_unit`.
        if self.unit(role):
            raise InputError(f"{self.heading(role)} is of a share, and not of an amount. Head the amounts as such.")
        if not unit.is_clear:
            name = f"{self.head.name}!${column_letters(column)}"
            periods = ("annual", "quarterly", "monthly", "2-weekly", "weekly")
            advice = offer(f"headings={name}:{period} amount" for period in periods)
            raise InputError(
                f"{self.place(column)}: cannot tell for how long {quoted(self._names[column])} is. {advice}"
            )
        return unit

    def _decimal_mark(self, role: str) -> DecimalMark:
        """Return the decimal mark of a column of amounts, or raise an error if they read either way."""
        texts = (cell.strip(_CURRENCY) for cell in each_cell(self[role]) if type(cell) is str)
        sample = self[role].at(np.arange(len(self.rows))[:100]).cells()
        # If most of the first 100 amounts start with a sign for dollars or pounds, that implies a decimal point.
        is_in_pounds_or_dollars = 2 * sum(str(cell)[:1] in ("$", "\u00a3") for cell in sample) > len(sample)
        implied = self.head.decimal or ("point" if is_in_pounds_or_dollars else None)
        mark = self.statements.decimal or infer_mark(texts, implied, is_money=True)
        if mark is None:
            raise InputError(
                f"{self.place(self.column_by_role[role])}: amounts such as 1,234 could be whole numbers or fractions. "
                + offer(["decimal=point", "decimal=comma"])
            )
        return mark

    def warning(self, text: str) -> Note:
        return Note("warning", self._headings.noun, f"{self.head.title}: {text}")

    def unread_headings(self) -> list[Cell]:
        """Return the headings of the columns that are neither read nor stated to be ignored."""
        known = {*self.header.stated, *self.header.columns, *self.used}
        return [cell for column, cell in enumerate(self._names) if cell is not None and column not in known]

    def _doubts_of_unread_columns(self) -> Iterator[str]:
        """Yield the doubts about the columns that are not read, with a guess at what any was meant for."""
        likely = {heading: self._headings.likely_role(heading) for heading in self.unread_headings()}
        for heading in [name for name in likely if squeezed(name) in _OF_DEATH and self._headings.noun == "annuitants"]:
            del likely[heading]
            yield f"The column {quoted(heading)} was not read. A life who has died is valued too, so remove such rows."
        for heading, role in likely.items():
            if role and role not in self.column_by_role:
                yield f"The column {quoted(heading)} was not read. Did you mean {self._headings.name(role)}?"
        like_terms = [quoted(heading) for heading, role in likely.items() if role in self.column_by_role]
        others = [quoted(heading) for heading, role in likely.items() if not role]
        if like_terms or others:
            yield f"These columns were not read: {listed([*like_terms, *others], len(like_terms) + 8)}."

    def _doubts_of_unknown_words(self) -> Iterator[str]:
        """Yield a doubt for each column that is read, and whose heading has words that were not understood."""
        for column, meaning in self.header.columns.items():
            if meaning.unknown_words and column not in self.header.stated:
                read_as = self._headings.name(meaning.role)
                if meaning.role == "amount":
                    factor = meaning.amount_unit.factor
                    read_as += " a year" if factor == 1 else f", and multiplied by {factor:,.10g}"
                unknown = listed(list(map(quoted, meaning.unknown_words)))
                heading = quoted(self._names[column])
                yield f"did not understand {unknown} in the heading {heading}. It is read as {read_as}."

    def _doubts_of_titles(self) -> Iterator[str]:
        """Yield a doubt for each title that speaks of months or thousands, where the amounts' heading does not."""
        amount = self.header.columns.get(self.column_by_role.get("amount", -1))
        if not amount or amount.amount_unit.is_given:
            return
        units = {"quarter", "month", "fortnight", "week", "thousand", "million"}
        titles = [cell for row in self.head.rows[: max(self.header.row, 0)] for cell in row if isinstance(cell, str)]
        for title in titles:
            unit_words = [phrase for phrase, senses in phrases(title) if len(phrase) > 2 and senses & units]
            # A title such as "Pensions in $'000" speaks of thousands.
            if "000" in words(title):
                unit_words.append("000")
            if unit_words:
                unit = quoted(unit_words[0])
                yield f"the title {quoted(title)} has {unit}, but the amounts are read as whole and a year."

    def reading_notes(self, *more: tuple[str, Sequence[str]]) -> list[Note]:
        """Return the notes on how the list was read, and on what was not understood.

        `more` has further options of the reading.
        """
        header, headings, title = self.header, self._headings, self.head.title
        doubts = [*self._doubts_of_unread_columns(), *self._doubts_of_unknown_words(), *self._doubts_of_titles()]
        options = options_text(
            ("headings", [*as_statements(self.head, header, headings), *self._stated["headings"]]),
            ("read_as", self._stated["read_as"]),
            (
                "where",
                [f"{statement.typed}:{statement.text}" for statement in self.heeded if statement.option == "where"],
            ),
            ("decimal", [self.statements.decimal] if self.statements.decimal else []),
            *more,
        )
        columns = ", ".join(
            f"{column_letters(c)} {headings.name(meaning.role)}" for c, meaning in sorted(header.columns.items())
        )
        sentence = f"{self.head.name}: a list of {counted(len(self.rows), 'row')}, with the columns {columns}."
        advice = " The option headings can say what a column holds, or that it is to be ignored."
        warnings = [Note("warning", DOUBT, f"{title}: {text}{advice}") for text in doubts]
        return [*warnings, *self.notes, *notes_of_reading([sentence], options, self.heeded)]


def is_list(source: Range, headings: Headings, options: TableOptions) -> bool:
    """Return whether a range has the header of this kind of list."""
    head = replace(source, rows=source.rows[:ROWS_SEARCHED])
    return any(find_header(cells, headings, options.about(head)) for cells in (head, split_pasted(head)))


def _in_columns(source: Range, headings: Headings, options: TableOptions) -> LongList:
    """Return a range's list as columns. Whole lines that were pasted into single cells are split first."""
    statements = options.about(source)
    header = find_header(source, headings, statements)
    if (lines := split_pasted(source) if header is None else source) is not source:
        source, header = lines, find_header(lines, headings, statements)
    if header is None:
        for r, row in enumerate(source.rows[:ROWS_SEARCHED]):
            if fault := next(((c, text) for c, cell in enumerate(row) if (text := broken(cell))), None):
                raise InputError(f"{source.at(r, fault[0])}: holds {fault[1]}, and there is no header.")
        raise no_header(source, headings, statements)
    columns = [CellColumn([row[c] for row in source.rows[header.row + 1 :]]) for c in range(source.width)]
    return LongList(replace(source, rows=source.rows[:ROWS_SEARCHED]), columns, header.row + 1)


def looks_like_a_list(source: Range) -> bool:
    """Return whether a range looks like a list of people, whatever its headings.

    It has a date on each row that few rows share, and sexes or else no ages.
    """
    rows = source.rows[:ROWS_SEARCHED]
    columns = [[cell for cell in column if cell is not None] for column in zip(*rows, strict=True)]
    # A column counts if its distinct dates number more than two thirds of its cells, and at least three.
    has_dates = any(3 * len(set(filter(is_a_date, cells))) > 2 * max(len(cells), 3) for cells in columns)
    has_ages = any(likely_role(cell) == "age" for row in rows[:5] for cell in row) or any(
        len(labels_of(row, "age")) > 5 for row in rows[:5]
    )
    return has_dates and (any(map(holds_sexes, columns)) or not has_ages)

"""A list with a row for each person, read a column at a time. A bad row gets a reason, and stops no other."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import cast

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.messages import InputError, Note, counted, listed, quoted
from xlmort.reading.cells import Cell, Range, broken, column_letters
from xlmort.reading.cells.dates import Order, is_a_date, order_of, reader_of
from xlmort.reading.cells.delimited import split_pasted
from xlmort.reading.cells.labels import labels_of, likely_role, parse_sex, squeezed
from xlmort.reading.cells.numerals import infer_mark, parse_number
from xlmort.reading.cells.statements import DOUBT, Item, TableOptions, as_text, headed, joined, lettered, offer, shown
from xlmort.reading.cells.vocabulary import not_understood, phrases, words
from xlmort.reading.layouts.sexes import holds_sexes, known_sexes
from xlmort.reading.lives.columns import CellColumn, Column, Labels, LongList, Source, distinct, each_cell, labels_in
from xlmort.reading.lives.header import (
    ROWS_SEARCHED,
    SEVERAL_COLUMNS,
    TRANCHE,
    Headings,
    as_items,
    find_header,
    no_header,
)
from xlmort.reading.lives.totals import labelled_as_totals, people_and_totals, that_add_up
from xlmort.reading.lives.units import Unit
from xlmort.tables.limits import SEXES, Sex

_OF_DEATH = {"dateofdeath", "deathdate", "dod", "died", "datedied", "deceased"}
_CURRENCY = "$\u20ac\u00a3\u00a5 \u00a0"
_LARGEST_AMOUNT, _MOST_TOTALS = 1e15, 20
_SIX_DIGITS = re.compile(r"\b(ddmmyy|mmddyy|yymmdd)\b", re.IGNORECASE)  # in a heading


Dates = dict[str, tuple[Callable[[Cell], date], tuple[list[Cell], Ints]]]


def refusal(what: str, cell: Cell, expected: str) -> InputError:
    found = "is blank" if cell is None else f"is {broken(cell)}" if broken(cell) else f"cannot be {quoted(cell)}"
    return InputError(f"The {what} {found}. Give {expected}.")


class Records:
    """The rows that are neither blank nor a total. Arrays have an element for each."""

    def __init__(self, source: Source, headings: Headings, options: TableOptions) -> None:
        if isinstance(source, Range):
            source = _in_columns(source, headings, options)
        self.head, self.reasons, self._headings = source.head, dict[int, str](), headings
        self.statements = options.about(self.head)
        header = find_header(self.head, headings, self.statements)
        if header is None:
            raise no_header(self.head, headings, self.statements)
        self.header, self.at, self.notes, self.heeded = header, dict[str, int](), list[Note](), [*header.heeded]
        self._names = self.head.rows[header.row] if header.row >= 0 else []
        self.used = set[int]()  # columns that are not read, but choose or group the rows
        self._stated: dict[str, list[str]] = {"headings": [], "read_as": []}  # what the header does not say
        self.labelled_as_totals: list[int] = []  # rows of the source that are read all the same
        self._place_columns()
        kept = self._people(source.columns, source.first)
        for item in self.statements.where:
            kept = self._where(item, source.columns, kept)
        if not len(kept):
            raise InputError(f"{self.place(0)}: no {headings.noun} follow this header.")
        self._columns = [each.at(kept) if len(kept) < len(each) else each for each in source.columns]
        self.rows = source.first + kept  # in the source
        self._refuse_cells_without_heading()
        self._merge_several_columns()

    def _place_columns(self) -> None:
        for column, meaning in self.header.columns.items():
            first = self.at.setdefault(meaning.role, column)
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
        """Such a cell is often the rest of one that a delimiter has split."""
        for column, heading in enumerate(self._names):
            if heading is None and column > min(self.at.values()) and column not in self.header.stated:
                stray = np.flatnonzero(~self._columns[column].blanks())
                for n, cell in zip(stray.tolist(), self._columns[column].at(stray).cells(), strict=True):
                    self.reasons.setdefault(n, f"{quoted(cell)} is in a column with no heading. Head it, or move it.")

    def _where(self, item: Item, columns: Sequence[Column], rows: Ints) -> Ints:
        """The rows that have the label. A letter is for a list only if it names that list."""
        by_letter = lettered(item.name, len(columns)) if item.is_aimed else None
        if (column := next(iter(headed(item.name, [self._names])), by_letter)) is None:
            return rows
        cells, codes = distinct(columns[column].at(rows))
        is_wanted = np.array([words(as_text(cell)) == words(item.text) for cell in cells], dtype=bool)
        if not is_wanted.any():
            raise InputError(
                f"{self.place(column)}: {item} names none of its labels: {listed(list(map(quoted, cells)))}."
            )
        text = f"{self.head.title}: {item} leaves out {counted(int((~is_wanted[codes]).sum()), 'row')}."
        self.notes.append(Note("note", "rows", text))
        self.heeded.append(item)
        self.used.add(column)
        return np.asarray(rows[is_wanted[codes]])

    def place(self, column: int) -> str:
        return self.head.at(max(self.header.row, 0), column)

    def _people(self, columns: Sequence[Column], first: int) -> Ints:
        """Return the positions of the rows that are people's, and make a note of each total."""
        is_person, codes = np.zeros(len(columns[0]), dtype=bool), np.zeros(len(columns[0]), dtype=np.int64)
        if "sex" in self.at:
            cells, codes = distinct(columns[self.at["sex"]])
            known = known_sexes(cells, self.header.sexes)
            is_person = np.array([known[cell] in ("female", "male") for cell in cells], dtype=bool)[codes]
        if "table" in self.at:  # a row of the bases, whose group may be called All
            is_person |= ~columns[self.at["table"]].blanks()
        if self._headings.noun == "tranches":  # of which one may be called Total
            is_person |= ~columns[self.at["tranche"]].blanks()
        is_person, totals = people_and_totals(columns, is_person)
        subtotals: dict[int, Cell] = {}
        amounts = [column for role, column in self.at.items() if role == "amount" or role.startswith(TRANCHE)]
        if amounts and (labelled := labelled_as_totals(columns[self.at.get("id", 0)], is_person)):
            subtotals = that_add_up(labelled, columns[amounts[0]], codes, is_person)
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
        column = self.at[role]
        return f"{self.place(column)}: the heading {quoted(self._heading_at(column))}"

    def unit(self, role: str) -> Unit | None:
        """Return the unit that a column's heading gives, if it gives one."""
        return self.header.columns[self.at[role]].unit

    def __getitem__(self, role: str) -> Column:
        return self._columns[self.at[role]]

    def column_headed(self, name: str) -> Column:
        """Any column, by its own heading or by what it holds. It then counts as read."""
        meaning = self._headings.meaning(name)
        found = next(iter(headed(name, [self._names])), self.at.get(meaning.role if meaning else ""))
        if found is None:
            names = [quoted(cell) for cell in self._names if cell is not None]
            raise InputError(f"{self.head.title}: has no column headed {quoted(name)}, only {listed(names, 12)}.")
        self.used.add(found)
        return self._columns[found]

    def columns_headed_with(self, word: str) -> list[Column]:
        """Return the columns about the member that have a word in their headings. They do not count as read."""
        headings = {column: set(words(cell)) for column, cell in enumerate(self._names) if isinstance(cell, str)}
        return [
            self._columns[column]
            for column, heading in headings.items()
            if word in heading and not heading & {"spouse", "spouses", "partner", "dependant", "marital"}
        ]

    def labels(self, role: str) -> Labels | None:
        return labels_in(self[role]) if role in self.at else None

    def cell(self, role: str, row: int) -> Cell:
        return self[role].at(np.array([row])).cells()[0] if role in self.at else None

    def blanks(self, role: str) -> Mask:
        return self[role].blanks() if role in self.at else np.ones(len(self.rows), dtype=bool)

    def refuse(self, rows: Mask, reason: Callable[[int], str]) -> None:
        """A row keeps its first reason."""
        self.reasons |= {n: reason(n) for n in np.flatnonzero(rows).tolist() if n not in self.reasons}

    def read(
        self,
        role: str,
        parse: Callable[[Cell], float],
        plain: Floats | None = None,
        known: tuple[list[Cell], Ints] | None = None,
    ) -> Floats:
        """NaN where `parse` refuses, which becomes the row's reason. It is spared the rows that `plain` has.

        `known` is what `distinct` gives for the column, where that is at hand.
        """
        values = np.full(len(self.rows), np.nan) if plain is None else plain
        if role not in self.at:
            return values
        rest = np.flatnonzero(np.isnan(values))
        cells, codes = known or distinct(self[role] if plain is None else self[role].at(rest))
        found, faults = np.full(len(cells), np.nan), {}
        for n, cell in enumerate(cells):
            try:
                found[n] = parse(cell)
            except InputError as error:
                faults[n] = str(error)
        values[rest] = found[codes]
        failed = np.isin(codes, list(faults))
        for row, code in zip(rest[failed].tolist(), codes[failed].tolist(), strict=True):
            self.reasons.setdefault(row, faults[code])
        return values

    def sexes(self, role: str = "sex", may_be_blank: bool = False) -> Ints:
        """Places in SEXES, or -1. A list with no column of sexes is of both."""
        cells, codes = distinct(self[role]) if role in self.at else ([], None)
        known = known_sexes(cells, self.header.sexes)
        self._refuse_a_lone_h(role, known, codes)
        for cell, sex in known.items():
            name = words(as_text(cell))
            self._stated["headings"] += [f"{' '.join(name)}:{sex}"] if sex and sex != parse_sex(cell) else []
            self.heeded += [
                each for each in self.statements.headings if words(each.name) == name and parse_sex(each.text)
            ]

        def parse(cell: Cell) -> float:
            if sex := known[cell]:
                return SEXES.index(sex)
            if cell is None and may_be_blank:
                return np.nan
            raise refusal(role, cell, "female or male, or say what it means with the option headings")

        missing = -1 if role in self.at or may_be_blank else SEXES.index("total")
        found = self.read(role, parse, known=None if codes is None else (cells, codes))
        return np.nan_to_num(found, nan=missing).astype(np.int64)

    def _refuse_a_lone_h(self, role: str, known: Mapping[Cell, Sex | None], codes: Ints | None) -> None:
        """Beside an H, an M is for women. But one H among them may only be a slip."""
        labels = [words(as_text(cell)) for cell in known]
        is_turned = any(label == ("m",) and sex == "female" for label, sex in zip(labels, known.values(), strict=True))
        if codes is not None and is_turned and not self.header.sexes and len(codes) > 2:
            rows = np.flatnonzero(np.array([label == ("h",) for label in labels])[codes])
            if len(rows) == 1:
                place = self.head.at(int(self.rows[rows[0]]), self.at[role])
                raise InputError(f'{place}: one H stands among M. Correct it, or add the option "headings=M:female".')

    def dates(self, *roles: str) -> Dates:
        """The list's columns of dates, each with how to read a date, and its distinct cells."""
        found = {role: distinct(self[role]) for role in roles if role in self.at}
        stated = self.statements.of("dates")
        headed = next(filter(None, (self.header.columns[self.at[role]].order for role in found)), None)
        shown = order_of(cell for cells, _ in found.values() for cell in cells)
        order = cast(Order, stated.name) if stated else headed or shown
        self.heeded += [stated] if stated and found else []
        self._stated["read_as"] += [order] if order else []
        return {role: (self._date_reader(role, each[0], order), each) for role, each in found.items()}

    def _date_reader(self, role: str, cells: list[Cell], order: Order | None) -> Callable[[Cell], date]:
        meaning = self.header.columns[self.at[role]]
        if not self.statements.of("dates"):
            order = meaning.order or order
        heading = self._names[self.at[role]] if self._names else None
        if _SIX_DIGITS.search(str(heading)) and not any(map(is_a_date, cells)):
            raise InputError(f"{self.place(self.at[role])}: has years of two digits. Write dates as 1950-01-31.")
        return reader_of(cells, order, self.head.day_zero)

    def amounts(self, role: str = "amount", may_be_blank: bool = False) -> Floats:
        """Return each row's amount a year. It is NaN for a blank, and where the row has a reason."""
        column, decimal = self.at[role], self.statements.decimal
        unit = self.header.columns[column].amount_unit
        if self.unit(role):
            raise InputError(f"{self.heading(role)} is of a share, and not of an amount. Head the amounts as such.")
        if not unit.is_clear:
            name = f"{self.head.name}!${column_letters(column)}"
            each = (
                f"headings={name}:{period} amount"
                for period in ("annual", "quarterly", "monthly", "2-weekly", "weekly")
            )
            raise InputError(
                f"{self.place(column)}: cannot tell for how long {quoted(self._names[column])} is. {offer(each)}"
            )
        texts = (cell for cell in each_cell(self[role]) if type(cell) is str)
        sample = self[role].at(np.arange(len(self.rows))[:100]).cells()
        is_in_pounds_or_dollars = 2 * sum(str(cell)[:1] in ("$", "\u00a3") for cell in sample) > len(sample)
        implied = self.head.decimal or ("point" if is_in_pounds_or_dollars else None)
        mark = decimal or infer_mark((text.strip(_CURRENCY) for text in texts), implied, is_money=True)
        if mark is None:
            raise InputError(
                f"{self.place(column)}: amounts such as 1,234 could be whole numbers or fractions. "
                + offer(["decimal=point", "decimal=comma"])
            )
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

        plain = self[role].plain(mark)
        found = self.read(role, parse, np.where((plain >= 0) & (plain <= _LARGEST_AMOUNT), plain, np.nan))
        return found * unit.factor

    def warning(self, text: str) -> Note:
        return Note("warning", self._headings.noun, f"{self.head.title}: {text}")

    def unread_headings(self) -> list[Cell]:
        """Return the headings of the columns that are neither read nor stated to be ignored."""
        known = {*self.header.stated, *self.header.columns, *self.used}
        return [cell for column, cell in enumerate(self._names) if cell is not None and column not in known]

    def _doubts_of_headings(self) -> Iterator[str]:
        likely = {heading: self._headings.likely_role(heading) for heading in self.unread_headings()}
        for heading in [name for name in likely if squeezed(name) in _OF_DEATH and self._headings.noun == "annuitants"]:
            del likely[heading]
            yield f"The column {quoted(heading)} was not read. A life who has died is valued too, so remove such rows."
        for heading, role in likely.items():
            if role and role not in self.at:
                yield f"The column {quoted(heading)} was not read. Did you mean {self._headings.name(role)}?"
        like_terms = [quoted(heading) for heading, role in likely.items() if role in self.at]
        others = [quoted(heading) for heading, role in likely.items() if not role]
        if like_terms or others:
            yield f"These columns were not read: {listed([*like_terms, *others], len(like_terms) + 8)}."
        for column, meaning in self.header.columns.items():
            if meaning.left and column not in self.header.stated:
                read_as = self._headings.name(meaning.role)
                if meaning.role == "amount":
                    factor = meaning.amount_unit.factor
                    read_as += " a year" if factor == 1 else f", and multiplied by {factor:,.10g}"
                left = listed(list(map(quoted, meaning.left)))
                heading = quoted(self._names[column])
                yield f"did not understand {left} in the heading {heading}. It is read as {read_as}."

    def _doubts_of_titles(self) -> Iterator[str]:
        """A title may speak of months or of thousands, where the amounts' own heading does not."""
        amount = self.header.columns.get(self.at.get("amount", -1))
        if not amount or amount.amount_unit.is_given:
            return
        units = {"quarter", "month", "fortnight", "week", "thousand", "million"}
        titles = [cell for row in self.head.rows[: max(self.header.row, 0)] for cell in row if isinstance(cell, str)]
        for title in titles:
            found = [phrase for phrase, meanings in phrases(title) if len(phrase) > 2 and meanings & units]
            if "000" in words(title):
                found.append("000")
            if found:
                yield f"the title {quoted(title)} has {quoted(found[0])}, but the amounts are read as whole and a year."

    def account(self, *more: tuple[str, Sequence[str]]) -> list[Note]:
        """How the list was read, and what was not understood. `more` has further options of the reading."""
        header, headings, title = self.header, self._headings, self.head.title
        doubts = [*self._doubts_of_headings(), *self._doubts_of_titles()]
        options = joined(
            ("headings", [*as_items(self.head, header, headings), *self._stated["headings"]]),
            ("read_as", self._stated["read_as"]),
            ("where", [f"{each.typed}:{each.text}" for each in self.heeded if each.option == "where"]),
            ("decimal", [self.statements.decimal] if self.statements.decimal else []),
            *more,
        )
        held = ", ".join(
            f"{column_letters(c)} {headings.name(each.role)}" for c, each in sorted(header.columns.items())
        )
        sentence = f"{self.head.name}: a list of {counted(len(self.rows), 'row')}, with the columns {held}."
        advice = " The option headings can say what a column holds, or that it is to be ignored."
        warnings = [Note("warning", DOUBT, f"{title}: {text}{advice}") for text in doubts]
        return [*warnings, *self.notes, *shown([sentence], options, self.heeded)]


def is_list(source: Range, headings: Headings, options: TableOptions) -> bool:
    head = replace(source, rows=source.rows[:ROWS_SEARCHED])
    return any(find_header(each, headings, options.about(head)) for each in (head, split_pasted(head)))


def _in_columns(source: Range, headings: Headings, options: TableOptions) -> LongList:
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
    """Whatever its headings. It has a date on each row that few rows share, and sexes or else no ages."""
    rows = source.rows[:ROWS_SEARCHED]
    columns = [[cell for cell in column if cell is not None] for column in zip(*rows, strict=True)]
    has_dates = any(3 * len(set(filter(is_a_date, cells))) > 2 * max(len(cells), 3) for cells in columns)
    has_ages = any(likely_role(cell) == "age" for row in rows[:5] for cell in row) or any(
        len(labels_of(row, "age")) > 5 for row in rows[:5]
    )
    return has_dates and (any(map(holds_sexes, columns)) or not has_ages)

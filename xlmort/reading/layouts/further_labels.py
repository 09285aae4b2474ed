"""Columns of labels beyond sex, age and year, such as a country, among which the option `where` chooses."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from xlmort.messages import InputError, SeveralTables, listed, quoted
from xlmort.reading.cells import Cell, column_letters
from xlmort.reading.cells.labels import Measure
from xlmort.reading.cells.statements import Statement, column_at_letter, letter_of, offer
from xlmort.reading.cells.vocabulary import meanings, not_understood, words
from xlmort.reading.layouts.frame import Frame
from xlmort.reading.layouts.headings import Heading, heading_of


def _text(cell: Cell) -> str:
    return "" if cell is None else f"{cell:.12g}" if isinstance(cell, float) else str(cell)


@dataclass(frozen=True)
class FurtherLabels:
    """The columns of a table that are not read as sex, age, year or values. Any of them may hold further labels."""

    frame: Frame
    columns: tuple[int, ...]

    def heading(self, column: int) -> str:
        cell = self.frame.source.rows[self.frame.header][column] if self.frame.header >= 0 else None
        # Eurostat heads a column such as `geo\TIME_PERIOD`, of which only the first part is the column's own name.
        return _text(cell).partition("\\")[0].strip() or column_letters(column)

    def cells(self, column: int, rows: Sequence[int]) -> list[Cell]:
        table = self.frame.source.rows
        return [table[row][column] for row in rows]

    @property
    def text_columns(self) -> list[int]:
        """The further columns that are filled, and are not columns of numbers."""
        numbers = {column.index for column in self.frame.columns}
        sample = self.frame.body[:50]
        return [c for c in self.columns if c not in numbers and any(self.cells(c, sample))]

    def rows_where(self, rows: list[int], where: Sequence[Statement]) -> tuple[list[int], list[Statement]]:
        """Return the rows that the option `where` chooses, and those of its statements that name a column here."""
        heeded = []
        for statement in where:
            column = self._column_called(statement.name)
            if column is not None:
                rows = self._rows_labelled(rows, column, statement)
                heeded.append(statement)
        return rows, heeded

    def _column_called(self, name: str) -> int | None:
        """Return the first column that has the name as its heading, or else as its letter."""
        width = self.frame.source.width
        grid_columns = {column.index for column in self.frame.columns if self.frame.is_grid}
        candidates = [*self.columns, *(c for c in range(width) if c not in {*self.columns, *grid_columns})]
        # A name that starts with $ is a column's letter, and never a heading.
        named = [c for c in candidates if words(self.heading(c)) == words(name) and name[0] != "$"]
        named = named or [c for c in candidates if c == column_at_letter(name, width)]
        return named[0] if named else None

    def _rows_labelled(self, rows: list[int], column: int, statement: Statement) -> list[int]:
        """Return the rows with the label that a statement names. Some of its words will do, if they fit no other."""
        cells, asked = self.cells(column, rows), words(statement.text)
        labels = {cell: words(_text(cell)) for cell in dict.fromkeys(cells)}
        matches = [cell for cell, label_words in labels.items() if label_words == asked]
        matches = matches or [cell for cell, label_words in labels.items() if {*asked} <= {*label_words}]
        if len({labels[cell] for cell in matches}) != 1:
            raise InputError(
                f"{self.frame.source.title}: {statement} names {'several' if matches else 'none'} of the "
                f"labels in that column: {listed([quoted(_text(cell)) for cell in matches or labels], 12)}."
            )
        return [row for row, cell in zip(rows, cells, strict=True) if cell in matches]

    def rows_of_best_measure(self, rows: list[int], wanted: tuple[Measure, ...]) -> tuple[list[int], Heading | None]:
        """Return the rows of the most preferred measure, and their label, if a column says what each row's numbers are.

        Such a column may hold `Deaths` in some rows and `Population` in others. Without one, return all the rows.
        """
        for column in self.text_columns:
            cells = self.cells(column, rows)
            headings = {cell: heading_of([cell]) for cell in set(cells) if isinstance(cell, str) and len(cell) > 1}
            is_alone = len(headings) == 1 and len(set(cells)) == 1
            named = {
                cell: heading
                for cell, heading in headings.items()
                if heading.measure and (heading.is_plain or (not not_understood(cell) and heading.measure != "other"))
            }
            best = next((m for m in wanted if any(heading.measure == m for heading in named.values())), None)
            if best:
                of_best = {cell: heading for cell, heading in named.items() if heading.measure == best}
                return [row for row, cell in zip(rows, cells, strict=True) if cell in of_best], of_best[min(of_best)]
            if is_alone and named:
                return rows, named.popitem()[1]
        return rows, None

    def part_of_year(self, rows: Sequence[int]) -> int | None:
        """Return the column of months, quarters or weeks, if the rows have several."""
        return next((c for c in self.columns if self._is_part_of_year(c) and len(set(self.cells(c, rows))) > 1), None)

    def _is_part_of_year(self, column: int) -> bool:
        return bool(meanings(self.heading(column)) & {"month", "quarter", "week"})

    def shared_labels(self, rows: Sequence[int]) -> dict[str, str]:
        """Return the labels that all the rows have, by heading. They say as much about the rows as a title does.

        Only a sample of the rows, spread through the table, is looked at.
        """
        sample = [*rows[:: max(len(rows) // 50, 1)], rows[-1]]
        by_heading = {self.heading(column): set(self.cells(column, sample)) for column in self.text_columns}
        return {
            name: label
            for name, labels in by_heading.items()
            if len(labels) == 1 and isinstance(label := labels.pop(), str)
        }

    def refuse_several_tables(self, rows: Sequence[int], repeats: Collection[tuple[int, int]]) -> None:
        """Raise an error that asks for `where`, if rows with the same sex, age and year differ in a further label.

        `repeats` has such rows in pairs.
        """
        labels_in = {column: list(dict.fromkeys(self.cells(column, rows))) for column in self.columns}
        columns = [column for column in self.columns if self._may_name_tables(column, labels_in[column], len(rows))]
        columns = self._telling_apart(columns, repeats)
        if parts := [self.heading(column) for column in columns if self._is_part_of_year(column)]:
            title = self.frame.source.title
            raise InputError(f"{title}: is by {parts[0]}, and only deaths can be added up. Give whole years.")
        # A few repeated rows are no sign of several tables. They are reported later, as duplicates.
        if columns and 10 * len(repeats) >= min(len(rows), 1000):
            raise self._several_tables({column: labels_in[column] for column in columns})

    def _may_name_tables(self, column: int, labels: Sequence[Cell], row_count: int) -> bool:
        """Return whether a column has few enough labels to name tables. A key that each row has to itself does not."""
        if 5 * len(labels) <= row_count and not _are_measurements(labels):
            return True
        return column in self.text_columns and 2 * len(labels) <= row_count

    def _telling_apart(self, columns: Sequence[int], repeats: Collection[tuple[int, int]]) -> list[int]:
        """Return the columns that differ in every pair of rows, or else the columns of text that differ in any."""
        table = self.frame.source.rows
        differs = {c: [table[first][c] != table[second][c] for first, second in repeats] for c in columns}
        in_every_pair = [c for c in columns if all(differs[c])]
        return in_every_pair or [c for c in columns if c in self.text_columns and any(differs[c])]

    def _several_tables(self, labels_in: Mapping[int, Sequence[Cell]]) -> SeveralTables:
        """Return the error that lists each column's labels, and offers those of the first column."""
        descriptions = [
            f"{self.heading(column)} ({listed([_text(cell) or 'blank' for cell in labels], 6)})"
            for column, labels in labels_in.items()
        ]
        column, labels = next(iter(labels_in.items()))
        name = _without_option_signs(self.heading(column)) or letter_of(column, [])
        likely = [cell for cell in labels if cell is not None and heading_of([cell]).measure != "other"]
        advice = offer(f"where={name}:{_without_option_signs(_text(cell))}" for cell in likely[:6]) if likely else ""
        more = " Any other label can be given in the same way." if len(likely) > 6 else ""
        text = f"{self.frame.source.title}: holds several tables, by {listed(descriptions, 4)}. {advice}{more}".strip()
        return SeveralTables(text, [(name, _without_option_signs(_text(cell))) for cell in labels])


def _are_measurements(cells: Sequence[Cell]) -> bool:
    """Return whether most of the cells are numbers with decimals, which are no labels however often they repeat."""
    # The pattern needs at least three decimals, as in 0.0123 or 1.234e-05.
    return 2 * sum(bool(re.fullmatch(r"-?\d+\.\d{3,}(e-\d+)?", _text(cell))) for cell in cells) > len(cells)


def _without_option_signs(text: str) -> str:
    """Return a label without the signs that an option is written with. Labels are matched by their words alone."""
    return " ".join(re.sub(r'[,;:=!"]', " ", text).split())

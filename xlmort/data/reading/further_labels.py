"""Columns of labels beyond sex, age and year, such as a country, among which the option `where` chooses."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from xlmort.data.cells import Cell, column_letters
from xlmort.data.cells.labels import Measure
from xlmort.data.cells.numerals import is_numeral
from xlmort.data.cells.vocabulary import words
from xlmort.data.reading.frame import Frame
from xlmort.data.reading.headings import heading_of
from xlmort.messages import InputError, listed, quoted

Where = tuple[tuple[str, str], ...]  # a column's heading or letter, and the label that is wanted in it


def _text(cell: Cell) -> str:
    return "" if cell is None else f"{cell:.12g}" if isinstance(cell, float) else str(cell)


@dataclass(frozen=True)
class Further:
    frame: Frame
    columns: tuple[int, ...]  # any that are not read

    def heading(self, column: int) -> str:
        cell = self.frame.source.rows[self.frame.header][column] if self.frame.header >= 0 else None
        return _text(cell).partition("\\")[0].strip() or column_letters(column)

    def cells(self, column: int, rows: Sequence[int]) -> list[Cell]:
        table = self.frame.source.rows
        return [table[row][column] for row in rows]

    @property
    def of_text(self) -> list[int]:
        numbers = {each.index for each in self.frame.columns}
        sample = self.frame.body[:50]
        return [c for c in self.columns if c not in numbers and any(self.cells(c, sample))]

    def chosen(self, rows: list[int], where: Where) -> tuple[list[int], set[str]]:
        """The rows that have the labels, and the choices that name no column here."""
        unused = set()
        for name, wanted in where:
            named = [c for c in self.columns if words(self.heading(c)) == words(name)]
            named = named or [c for c in self.columns if column_letters(c) == name.upper()]
            if not named:
                unused.add(f"where={name}:{wanted}")
                continue
            cells = self.cells(named[0], rows)
            labels, asked = {cell: words(_text(cell)) for cell in dict.fromkeys(cells)}, words(wanted)
            found = [cell for cell, each in labels.items() if each == asked]
            found = found or [cell for cell, each in labels.items() if {*asked} <= {*each}]
            if len({labels[cell] for cell in found}) != 1:
                raise InputError(
                    f"{self.frame.source.title}: where={name}:{wanted} names {'several' if found else 'none'} of the "
                    f"labels in that column: {listed([quoted(_text(cell)) for cell in found or labels], 12)}."
                )
            rows = [row for row, cell in zip(rows, cells, strict=True) if cell in found]
        return rows, unused

    def of_measure(self, rows: list[int], wanted: tuple[Measure, ...]) -> tuple[list[int], Measure | None]:
        """Where a column says what each row's numbers are, the rows of the best measure."""
        for column in self.of_text:
            cells = self.cells(column, rows)
            said = {cell: heading_of([cell]) for cell in set(cells) if isinstance(cell, str) and len(cell) > 1}
            measures = {cell: each.measure for cell, each in said.items() if each.measure and each.is_plain}
            best = next((each for each in wanted if each in measures.values()), None)
            if best:
                return [row for row, cell in zip(rows, cells, strict=True) if measures.get(str(cell)) == best], best
            if len(set(cells)) == len(measures) == 1:
                return rows, measures.popitem()[1]
        return rows, None

    def refuse_several(self, rows: Sequence[int], repeats: Collection[tuple[int, int]]) -> None:
        """Ask for `where`, if rows with the same sex, age and year differ in another label. They are given in pairs."""
        table, found = self.frame.source.rows, []
        for column in self.columns:
            labels = list(dict.fromkeys(self.cells(column, rows)))
            is_code = len(labels) * 5 <= len(rows) or not any(map(is_numeral, labels))
            if is_code and all(table[one][column] != table[other][column] for one, other in repeats):
                found.append((column, labels))
        found = found or [
            (column, list(dict.fromkeys(self.cells(column, rows))))
            for column in self.of_text
            if any(table[one][column] != table[other][column] for one, other in repeats)
        ]
        if found and 10 * len(repeats) >= min(len(rows), 1000):
            each = [
                f"{self.heading(c)} ({listed([_text(cell) or 'blank' for cell in labels], 6)})" for c, labels in found
            ]
            column, labels = found[0]
            raise InputError(
                f"{self.frame.source.title}: holds several tables, by {listed(each, 4)}. Choose one with the option "
                f"where, as in where={self.heading(column)}:{_text(next(filter(_text, labels))).replace(',', '')}."
            )

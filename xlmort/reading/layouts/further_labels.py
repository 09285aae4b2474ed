"""Columns of labels beyond sex, age and year, such as a country, among which the option `where` chooses."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from xlmort.messages import InputError, SeveralTables, listed, quoted
from xlmort.reading.cells import Cell, column_letters
from xlmort.reading.cells.labels import Measure
from xlmort.reading.cells.statements import Item, letter_of, lettered, offer
from xlmort.reading.cells.vocabulary import meanings, not_understood, words
from xlmort.reading.layouts.frame import Frame
from xlmort.reading.layouts.headings import Heading, heading_of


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

    def chosen(self, rows: list[int], where: Sequence[Item]) -> tuple[list[int], list[Item]]:
        """The rows that have the labels, and the items that name a column here."""
        heeded, source = [], self.frame.source
        numbers = {each.index for each in self.frame.columns if self.frame.is_grid}
        every = [*self.columns, *(c for c in range(source.width) if c not in {*self.columns, *numbers})]
        for item in where:
            named = [c for c in every if words(self.heading(c)) == words(item.name) and item.name[0] != "$"]
            named = named or [c for c in every if c == lettered(item.name, source.width)]
            if not named:
                continue
            cells = self.cells(named[0], rows)
            labels, asked = {cell: words(_text(cell)) for cell in dict.fromkeys(cells)}, words(item.text)
            found = [cell for cell, each in labels.items() if each == asked]
            found = found or [cell for cell, each in labels.items() if {*asked} <= {*each}]
            if len({labels[cell] for cell in found}) != 1:
                raise InputError(
                    f"{source.title}: {item} names {'several' if found else 'none'} of the "
                    f"labels in that column: {listed([quoted(_text(cell)) for cell in found or labels], 12)}."
                )
            rows = [row for row, cell in zip(rows, cells, strict=True) if cell in found]
            heeded.append(item)
        return rows, heeded

    def of_measure(self, rows: list[int], wanted: tuple[Measure, ...]) -> tuple[list[int], Heading | None]:
        """Where a column says what each row's numbers are: the rows of the best measure, and their label."""
        for column in self.of_text:
            cells = self.cells(column, rows)
            said = {cell: heading_of([cell]) for cell in set(cells) if isinstance(cell, str) and len(cell) > 1}
            is_alone = len(said) == 1 and len(set(cells)) == 1
            named = {
                cell: each
                for cell, each in said.items()
                if each.measure and (each.is_plain or (not not_understood(cell) and each.measure != "other"))
            }
            best = next((m for m in wanted if any(each.measure == m for each in named.values())), None)
            if best:
                own = {cell: each for cell, each in named.items() if each.measure == best}
                return [row for row, cell in zip(rows, cells, strict=True) if cell in own], own[min(own)]
            if is_alone and named:
                return rows, named.popitem()[1]
        return rows, None

    def part_of_year(self, rows: Sequence[int]) -> int | None:
        """The column of months, quarters or weeks, if the rows have several."""
        return next((c for c in self.columns if self._is_part_of_year(c) and len(set(self.cells(c, rows))) > 1), None)

    def _is_part_of_year(self, column: int) -> bool:
        return bool(meanings(self.heading(column)) & {"month", "quarter", "week"})

    def shared(self, rows: Sequence[int]) -> dict[str, str]:
        """The labels that all the rows have, by heading. They say as much about the rows as a title does."""
        sample = [*rows[:: max(len(rows) // 50, 1)], rows[-1]]
        each = {self.heading(column): set(self.cells(column, sample)) for column in self.of_text}
        return {name: label for name, own in each.items() if len(own) == 1 and isinstance(label := own.pop(), str)}

    def refuse_several(self, rows: Sequence[int], repeats: Collection[tuple[int, int]]) -> None:
        """Ask for `where`, if rows with the same sex, age and year differ in another label. They are given in pairs."""
        source = self.frame.source
        labels_in = {column: list(dict.fromkeys(self.cells(column, rows))) for column in self.columns}
        differ = {c: [source.rows[one][c] != source.rows[other][c] for one, other in repeats] for c in self.columns}
        # A key that each row has to itself names no table.
        are_few = [c for c in self.columns if len(labels_in[c]) * 5 <= len(rows) and not _are_measured(labels_in[c])]
        usable = [c for c in self.columns if c in are_few or (c in self.of_text and 2 * len(labels_in[c]) <= len(rows))]
        columns = [c for c in usable if all(differ[c])] or [c for c in usable if c in self.of_text and any(differ[c])]
        found = [(column, labels_in[column]) for column in columns]
        if parts := [self.heading(c) for c in columns if self._is_part_of_year(c)]:
            raise InputError(f"{source.title}: is by {parts[0]}, and only deaths can be added up. Give whole years.")
        if found and 10 * len(repeats) >= min(len(rows), 1000):
            each = [
                f"{self.heading(c)} ({listed([_text(cell) or 'blank' for cell in labels], 6)})" for c, labels in found
            ]
            column, labels = found[0]
            name = _plain(self.heading(column)) or letter_of(column, [])
            likely = [
                _plain(_text(cell)) for cell in labels if cell is not None and heading_of([cell]).measure != "other"
            ]
            advice = offer(f"where={name}:{label}" for label in likely[:6]) if likely else ""
            more = " Any other label can be given in the same way." if len(likely) > 6 else ""
            text = f"{source.title}: holds several tables, by {listed(each, 4)}. {advice}{more}".strip()
            raise SeveralTables(text, [(name, _plain(_text(cell))) for cell in labels])


def _are_measured(cells: Sequence[Cell]) -> bool:
    """Numbers with decimals are no labels, however often they repeat."""
    return 2 * sum(bool(re.fullmatch(r"-?\d+\.\d{3,}(e-\d+)?", _text(cell))) for cell in cells) > len(cells)


def _plain(text: str) -> str:
    """A label without the signs that an option is written with. Labels are matched by their words alone."""
    return " ".join(re.sub(r'[,;:=!"]', " ", text).split())

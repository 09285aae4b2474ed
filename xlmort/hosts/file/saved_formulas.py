"""The MORT_ formulas of a saved workbook, called again on the values that are stored in its cells.

No spreadsheet program is at hand, so an argument may have references, names, constants, operators, IF and other MORT_
calls. A formula that depends on anything else is reported as not checked.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache

from openpyxl.utils.cell import range_boundaries

from xlmort import functions
from xlmort.hosts.file.formula_operators import OPERATORS, TESTS, NeedsSpreadsheet, apply_operator, is_true
from xlmort.hosts.file.formula_tree import Array, Call, Constant, Node, Reference, Unreadable, parse
from xlmort.hosts.file.read_workbook import WorkbookFile
from xlmort.messages import InputError, unknown
from xlmort.progress import counting
from xlmort.reading.cells import Cell, Range, as_range, broken, tidy_rows
from xlmort.workbooks.layout.page import Area
from xlmort.workbooks.tabs.review import BRANCHING, Remark, called_in, remarks

# Matches B2, $A$1:$C$9, 3:5 and A:C.
_ADDRESS = re.compile(r"\$?[A-Z]{0,3}\$?\d+(:\$?[A-Z]{0,3}\$?\d+)?|\$?[A-Z]{1,3}:\$?[A-Z]{1,3}")
_FIXED_ADDRESS = re.compile(r".+!(\$[A-Z]+|\$\d+|:)+")  # Deaths!$A$1:$C$9, but not Deaths!A1


def review(book: WorkbookFile) -> tuple[int, list[Remark]]:
    """Return the number of formulas that call xlmort, and the errors, warnings and notes on them."""
    cells = _Cells(book)
    mort_formulas = [(area, text) for area, text in cells.formulas.items() if called_in(text)]
    all_remarks = []
    for area, text in counting("formula", mort_formulas):
        all_remarks += _Formula(cells, area).remarks(text)
    return len(mort_formulas), all_remarks


class _Cells:
    """A workbook's stored values and formulas, which are looked up by address or by defined name."""

    def __init__(self, book: WorkbookFile) -> None:
        self._book = book
        self._rows = cache(lambda tab: book.read(tab, tab).rows)
        self.formulas = {area: text for tab in book.tabs for area, text in book.formulas(tab)}
        self.at = cache(self._at)

    def stored(self, cell: Area) -> Cell:
        rows = self._rows(cell.tab)
        return rows[cell.top][cell.left] if cell.top < len(rows) and cell.left < len(rows[0]) else None

    def is_defined(self, name: str, tab: str) -> bool:
        return bool(self._book.defined(name, tab))

    def _at(self, reference: str, formula_tab: str, spills: bool = False) -> Range:
        """Return a range or a defined name, as a formula on `formula_tab` sees it.

        With `spills`, a formula's first cell stands for all the cells that it fills.
        """
        prefix, _, address = reference.rpartition("!")
        tab = self._book.find(prefix.strip("'").replace("''", "'")) if prefix else formula_tab
        if tab is None:
            raise NeedsSpreadsheet(reference)
        if not _ADDRESS.fullmatch(address):
            return self._named(address, tab)
        left, top, right, bottom = range_boundaries(address)
        # openpyxl counts from 1, and an Area from 0. An edge is None for a whole row or column.
        for area in self.formulas if spills else ():
            if (area.tab, area.top + 1, area.left + 1) == (tab, top, left):
                right, bottom = area.right + 1, area.bottom + 1
        rows = self._rows(tab)[(top or 1) - 1 : bottom]
        return Range(tidy_rows(row[(left or 1) - 1 : right] for row in rows), reference)

    def _named(self, name: str, tab: str) -> Range:
        meaning = self._book.defined(name, tab)
        if not meaning:
            raise NeedsSpreadsheet(f"{name}, a name that is not defined for the tab {tab}")
        if not _FIXED_ADDRESS.fullmatch(meaning):  # such as one that moves with the formula
            raise NeedsSpreadsheet(f"the name {name}")
        return self._at(meaning, tab)


class _Formula:
    """One cell's formula, whose calls are made in the order in which a spreadsheet would make them."""

    def __init__(self, cells: _Cells, area: Area) -> None:
        self._cells = cells
        self._cell = replace(area, height=1, width=1)
        self._remarks: list[Remark] = []

    def remarks(self, text: str) -> list[Remark]:
        try:
            self._search(parse(text))
        except Unreadable:
            self._give_up(called_in(text)[0], "The formula could not be read.")
        return self._remarks

    def _search(self, node: Node) -> None:
        """Make each of xlmort's calls that the spreadsheet would reach."""
        first_call = next(_our_calls(node), None)
        if not isinstance(node, Call) or first_call is None:
            return
        try:
            # A call that fails has already recorded its error, in `_call`.
            with suppress(InputError):
                if node is first_call:
                    self._value(node)  # for the remarks that it records
                elif node.name == "IF":
                    self._search(self._branch(node))
                # IFS, CHOOSE and SWITCH calculate only some of their arguments, and which is not worked out here.
                elif node.name in BRANCHING:
                    raise NeedsSpreadsheet(f"the function {node.name}")
                else:
                    for argument in node.arguments:
                        self._search(argument)
        except NeedsSpreadsheet as obstacle:
            self._give_up(first_call.name, f"An argument has {obstacle}, which only the spreadsheet can work out.")

    def _give_up(self, function: str, why: str) -> None:
        """Record that the formula was not checked, or that it is an error if its cell shows one."""
        shown = self._cells.stored(self._cell)
        if isinstance(shown, str) and broken(shown):
            self._remarks.append(Remark(self._cell, function, "error", f"The cell shows {shown}. {why}"))
        else:
            self._remarks.append(Remark(self._cell, function, "not checked", f"{why} Press Review formulas there."))

    def _value(self, node: Node) -> object:
        """Return the value of a part of the formula, or raise NeedsSpreadsheet."""
        if isinstance(node, Constant):
            return node.value
        if isinstance(node, Reference):
            return self._cells.at(node.text, self._cell.tab)
        if isinstance(node, Array):
            return [list(map(self._value, row)) for row in node.rows]
        if node.name.startswith("MORT_"):
            return self._call(node)
        if node.name == "IF":
            return self._value(self._branch(node))
        if node.name == "ANCHORARRAY" and isinstance(node.arguments[0], Reference):  # as A1# is parsed
            return self._cells.at(node.arguments[0].text, self._cell.tab, spills=True)
        if node.name in OPERATORS:
            return apply_operator(node.name, *map(self._value, node.arguments))
        if node.name in TESTS:
            return TESTS[node.name](*map(self._value, node.arguments))
        raise NeedsSpreadsheet(f"the function {node.name}")

    def _branch(self, call: Call) -> Node:
        """Return the argument of IF that its test chooses."""
        test, if_true, if_false, *_ = (*call.arguments, Constant(False), Constant(False))  # a missing branch is FALSE
        return if_true if is_true(self._value(test)) else if_false

    def _call(self, call: Call) -> object:
        """Return the value of one of xlmort's functions, and record its error or its notes."""
        if call.name not in functions.FUNCTIONS and self._cells.is_defined(call.name, self._cell.tab):
            raise NeedsSpreadsheet(f"your own function {call.name}")
        values = list(map(self._value, call.arguments))
        try:
            if call.name not in functions.FUNCTIONS:
                raise unknown("function", call.name, functions.FUNCTIONS)
            function = functions.FUNCTIONS[call.name]
            function.refuse_surplus(len(values))
            names = (argument.name for argument in function.arguments)
            given = [replace(as_range(value, name), name=name) for value, name in zip(values, names, strict=False)]
            result = function(given)
            if result.obstacle:
                raise InputError(result.obstacle)
        except InputError as error:
            self._remarks.append(Remark(self._cell, call.name, "error", str(error)))
            raise
        self._remarks += remarks(self._cell, call.name, list(result.notes()))
        return result.value


def _our_calls(node: Node) -> Iterator[Call]:
    """Yield the calls of xlmort's functions, the outermost first."""
    if isinstance(node, Call):
        if node.name.startswith("MORT_"):
            yield node
        for argument in node.arguments:
            yield from _our_calls(argument)

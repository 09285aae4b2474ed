"""The MORT_ formulas of a saved workbook, called again on the values that are stored in its cells.

No spreadsheet program is at hand, so an argument may have references, names, constants, arithmetic, & and other MORT_
calls. A formula with anything else in an argument is reported as not checked.
"""

import operator
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from typing import Any

from openpyxl.formula.tokenizer import Token, Tokenizer, TokenizerError
from openpyxl.utils.cell import range_boundaries

from xlmort.data.cells import Range, Rows, as_range, as_rows, tidy_rows
from xlmort.functions import FUNCTIONS
from xlmort.hosts.file.read_workbook import WorkbookFile
from xlmort.messages import InputError
from xlmort.progress import counting
from xlmort.workbooks.layout.page import Area
from xlmort.workbooks.tabs.review import Remark, remarks

_OURS = re.compile(rf"(?:'[^']*'!|[\w.\[\]]+[!.])?({'|'.join(FUNCTIONS)})\(", re.IGNORECASE)
_OPERATORS: dict[str, tuple[int, Callable[[Any, Any], object]]] = {
    "&": (1, lambda one, other: _text(one) + _text(other)),
    "+": (2, operator.add),
    "-": (2, operator.sub),
    "*": (3, operator.mul),
    "/": (3, operator.truediv),
    "^": (4, operator.pow),
}


class _Unknown(Exception):
    """What an argument has that cannot be worked out here."""


def _text(value: object) -> str:
    return "" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)


def review(book: WorkbookFile) -> tuple[int, list[Remark]]:
    """The number of formulas, and all that there is to say of them."""
    cells = _Cells(book)
    own = [(area, text) for area, text in cells.formulas.items() if _OURS.search(re.sub(r'"[^"]*"', "", text))]
    return len(own), [
        remark for area, text in counting("formula", own) for remark in _Formula(cells, area, text).remarks()
    ]


class _Cells:
    def __init__(self, book: WorkbookFile) -> None:
        self._book, self._read = book, cache(lambda tab: book.read(tab, tab).rows)
        self.formulas = {area: text for tab in book.tabs for area, text in book.formulas(tab)}
        self.at = cache(self._at)

    def _at(self, reference: str, tab: str, spills: bool = False) -> Range:
        """A range, or a defined name."""
        name, _, address = reference.rpartition("!")
        tab = self._book.find(name.strip("'").replace("''", "'")) or "" if name else tab
        if not re.fullmatch(r"[$A-Z]*\$?\d+(:[$A-Z]*\$?\d+)?|\$?[A-Z]{1,3}:\$?[A-Z]{1,3}", address) or not tab:
            if name or not (defined := self._book.defined(address)) or defined == address:
                raise _Unknown(reference)
            return self._at(defined, tab)
        left, top, right, bottom = range_boundaries(address)
        if spills:
            area = next(
                (each for each in self.formulas if (each.tab, each.top + 1, each.left + 1) == (tab, top, left)), None
            )
            right, bottom = (area.right + 1, area.bottom + 1) if area else (right, bottom)
        rows = self._read(tab)[(top or 1) - 1 : bottom]
        return Range(tidy_rows(row[(left or 1) - 1 : right] for row in rows), reference)


class _Formula:
    """A formula that is searched for calls, whose arguments are then worked out by recursive descent."""

    def __init__(self, cells: _Cells, area: Area, text: str) -> None:
        self._cells, self._cell, self._found = cells, replace(area, height=1, width=1), list[Remark]()
        self._text = "".join(
            part
            if n % 2
            else re.sub(r"([\w$!']+)#", r"ANCHORARRAY(\1)", _OURS.sub(lambda call: f"{call[1].upper()}(", part))
            for n, part in enumerate(re.split(r'("[^"]*")', text))
        )
        self._tokens: list[Token] = []

    def remarks(self) -> list[Remark]:
        try:
            self._tokens = [each for each in reversed(Tokenizer(self._text).items) if each.type != Token.WSPACE]
        except TokenizerError:
            return [Remark(self._cell, "", "not checked", "The formula could not be read.")]
        while self._tokens:
            if (name := self._tokens[-1].value[:-1]) not in FUNCTIONS or self._tokens[-1].type != Token.FUNC:
                self._tokens.pop()
                continue
            try:
                self._operand()
            except InputError:
                pass  # the call that failed has said so
            except (_Unknown, ArithmeticError, TypeError, ValueError, IndexError) as error:
                what = error if isinstance(error, _Unknown) else "a calculation"
                text = f"An argument has {what}, which only the spreadsheet can work out. Press Review formulas there."
                self._found.append(Remark(self._cell, name, "not checked", text))
        return self._found

    def _expression(self, lowest: int = 1) -> object:
        value = self._operand()
        while self._tokens and self._tokens[-1].type in (Token.OP_IN, Token.OP_POST):
            if (sign := self._tokens[-1].value) == "%":
                value = _each(operator.truediv, value, 100.0)
                self._tokens.pop()
                continue
            if sign not in _OPERATORS:
                raise _Unknown(sign)
            rank, apply = _OPERATORS[sign]
            if rank < lowest:
                break
            self._tokens.pop()
            value = _each(apply, value, self._expression(rank + 1))
        return value

    def _operand(self) -> object:
        token = self._tokens.pop()
        if token.type == Token.OP_PRE:
            return _each(operator.mul, -1.0 if token.value == "-" else 1.0, self._operand())
        if token.type == Token.OPERAND:
            constants = {Token.NUMBER: float, Token.TEXT: _unquoted, Token.LOGICAL: "TRUE".__eq__, Token.ERROR: str}
            read = constants.get(token.subtype)
            return read(token.value) if read else self._cells.at(token.value, self._cell.tab)
        name = token.value[:-1].rpartition(".")[2]
        if name == "ANCHORARRAY":
            return self._cells.at(self._tokens.pop().value, self._cell.tab, bool(self._tokens.pop()))
        if token.type == Token.FUNC and name not in (*FUNCTIONS, "TRUE", "FALSE"):
            raise _Unknown(f"the function {name}")
        rows = list(self._rows())
        if name in FUNCTIONS:
            return self._call(name, rows[0])
        return name == "TRUE" if name else rows if token.type == Token.ARRAY else rows[0][0]

    def _rows(self) -> Iterator[list[object]]:
        """Up to the closing bracket. Only an array has more than one."""
        row: list[object] = []
        while True:
            is_omitted = self._tokens[-1].type == Token.SEP or self._tokens[-1].subtype == Token.CLOSE
            row.append(None if is_omitted else self._expression())
            if (after := self._tokens.pop()).value != ",":
                yield row
                row = []
            if after.subtype == Token.CLOSE:
                return

    def _call(self, name: str, values: list[object]) -> object:
        function = FUNCTIONS[name]
        try:
            function.refuse_surplus(len(values))
            named = zip(values, function.arguments, strict=False)
            result = function([replace(as_range(value, each.name), name=each.name) for value, each in named])
            if result.obstacle:
                raise InputError(result.obstacle)
        except InputError as error:
            self._found.append(Remark(self._cell, name, "error", str(error)))
            raise
        self._found += remarks(self._cell, name, list(result.notes()))
        return result.value


def _unquoted(text: str) -> str:
    return text[1:-1].replace('""', '"')


def _each(apply: Callable[[Any, Any], object], one: object, other: object) -> object:
    """Cell by cell, where one of the two is a single value."""
    tables: list[Rows] = [each.rows or [[None]] if isinstance(each, Range) else as_rows(each) for each in (one, other)]  # type: ignore[misc]
    blank = None if apply is _OPERATORS["&"][1] else 0.0
    singles = [table[0][0] if len(table) == len(table[0]) == 1 else ... for table in tables]
    if singles == [..., ...]:
        raise _Unknown("arithmetic on two ranges")

    def at(cell: object) -> object:
        pair = [cell if each is ... else each for each in singles]
        if blank is not None and any(isinstance(each, str) for each in pair):
            raise _Unknown("arithmetic on text")
        return apply(*(blank if each is None else each for each in pair))

    rows = [list(map(at, row)) for row in tables[singles[1] is ...]]
    return rows[0][0] if ... not in singles else rows

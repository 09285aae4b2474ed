"""A formula as Excel writes it, parsed into a tree."""

import re
from dataclasses import dataclass

from openpyxl.formula.tokenizer import Token, Tokenizer, TokenizerError

# How tightly each operator binds. Any other, such as the : between two calls, binds tightest.
_RANKS = {"=": 1, "<>": 1, "<": 1, ">": 1, "<=": 1, ">=": 1, "&": 2, "+": 3, "-": 3, "*": 4, "/": 4, "^": 5}
_TIGHTEST = 6
# What a program may write before the name of an add-in's function: its path, or a longer name.
# For example, 'C:\Add-ins\xlmort.xlam'! or [1]! or _xludf. before MORT_APC(.
_PREFIX = re.compile(r"(?:'[^']*'!|[\w.\[\]]+[!.])(?=MORT_\w+\()", re.IGNORECASE)


class Unreadable(Exception):
    """The text is no formula."""


@dataclass(frozen=True)
class Constant:
    value: object  # None for an omitted argument


@dataclass(frozen=True)
class Reference:
    text: str  # an address or a defined name, with any tab


@dataclass(frozen=True)
class Call:
    name: str  # a function in capitals, or an operator
    arguments: tuple["Node", ...]


@dataclass(frozen=True)
class Array:
    rows: tuple[tuple["Node", ...], ...]


Node = Constant | Reference | Call | Array


def parse(formula: str) -> Node:
    """Return the tree of a formula such as `=MORT_ANNUITY(A1:C9, 65) * 2`, or raise Unreadable."""
    try:
        parser = _Parser(Tokenizer(_simplified(formula)).items)
        tree = parser.expression()
    except (TokenizerError, IndexError, ValueError):
        raise Unreadable from None
    if parser.tokens:
        raise Unreadable
    return tree


def _simplified(formula: str) -> str:
    """Return the formula with plain names for xlmort's functions, and ANCHORARRAY(A1) for A1#.

    Its texts are untouched.
    """
    # The texts in quotes fall at the odd positions of `parts`, so only the even ones are changed.
    parts = re.split(r'("[^"]*")', formula)
    for n in range(0, len(parts), 2):
        parts[n] = re.sub(r"([\w$!']+(?<=\d))#", r"ANCHORARRAY(\1)", _PREFIX.sub("", parts[n]))
    return "".join(parts)


class _Parser:
    """A parser by recursive descent. The next token is the last of the list."""

    def __init__(self, tokens: list[Token]) -> None:
        self.tokens = [token for token in reversed(tokens) if token.type != Token.WSPACE]

    def expression(self, lowest_rank: int = 1) -> Node:
        """Return the next expression, up to an operator that binds less tightly than `lowest_rank`."""
        tree = self._operand()
        while self.tokens and self.tokens[-1].type == Token.OP_IN:
            rank = _RANKS.get(self.tokens[-1].value, _TIGHTEST)
            if rank < lowest_rank:
                break
            operator = self.tokens.pop().value
            tree = Call(operator, (tree, self.expression(rank + 1)))
        return tree

    def _operand(self) -> Node:
        tree = self._operand_without_percent()
        while self.tokens and self.tokens[-1].type == Token.OP_POST:
            self.tokens.pop()
            tree = Call("/", (tree, Constant(100.0)))
        return tree

    def _operand_without_percent(self) -> Node:
        token = self.tokens.pop()
        if token.type == Token.OP_PRE:
            operand = self._operand()
            return Call("*", (Constant(-1.0), operand)) if token.value == "-" else operand
        if token.type == Token.OPERAND:
            return _leaf(token)
        if token.subtype != Token.OPEN:
            raise Unreadable
        rows = self._rows()
        if token.type == Token.ARRAY:
            return Array(rows)
        if token.type == Token.PAREN:
            return rows[0][0]
        # The token "_xlfn.IFS(" gives IFS, and "@MORT_APC(" gives MORT_APC.
        name = token.value.removesuffix("(").rpartition(".")[2].lstrip("@").upper()
        return Call(name, () if rows[0] == (Constant(None),) else rows[0])

    def _rows(self) -> tuple[tuple[Node, ...], ...]:
        """Return the arguments or elements up to the closing bracket. Only an array has more than one row."""
        rows: list[list[Node]] = [[]]
        while True:
            is_omitted = self.tokens[-1].type == Token.SEP or self.tokens[-1].subtype == Token.CLOSE
            rows[-1].append(Constant(None) if is_omitted else self.expression())
            after = self.tokens.pop()
            if after.subtype == Token.CLOSE:
                return tuple(map(tuple, rows))
            if after.type != Token.SEP:
                raise Unreadable
            if after.value == ";":
                rows.append([])


def _leaf(token: Token) -> Node:
    """Return the reference or the constant that a token holds."""
    if token.subtype == Token.RANGE:
        return Reference(token.value)
    if token.subtype == Token.NUMBER:
        return Constant(float(token.value))
    if token.subtype == Token.LOGICAL:
        return Constant(token.value == "TRUE")
    if token.subtype == Token.TEXT:
        return Constant(token.value[1:-1].replace('""', '"'))
    return Constant(token.value)  # an error value

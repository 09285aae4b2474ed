"""From the text of a model's formula to its terms.

formula = an optional "log m =" or "logit q =", and then terms that are joined by +
term    = at most one factor of age and at most one index, joined by a space or *
factor  = name(x), which is estimated, or arithmetic in x, which is known
index   = name(t) or name(t-x)

A minus before a term, and a division within one, are parts of its known factor.

`tokens.peek` returns the next token without reading it, and its text is empty at the end of the formula. `tokens.skip`
reads the given tokens only if they come next, and returns whether they did.
"""

from dataclasses import dataclass, replace

import numpy as np

from xlmort.models.formula import arithmetic
from xlmort.models.formula.arithmetic import Shape
from xlmort.models.formula.tokens import Token, Tokens
from xlmort.numerics.links import LinkName
from xlmort.numerics.terms import Axis, Factor, ModelTerm

MOST_TERMS = 10
_LEFT_SIDES: dict[LinkName, str] = {"log": "m", "logit": "q"}
_ARGUMENTS: dict[Axis, tuple[str, ...]] = {"age": ("x",), "period": ("t",), "cohort": ("t", "-", "x")}
_INDEX_MEANINGS = {"period": "Period index", "cohort": "Cohort index"}


@dataclass(frozen=True)
class FormulaTerm:
    """One term. Its factor of age is `free` or `known`. It is 1 if it is neither."""

    text: str
    free: Factor | None = None
    known: Shape | None = None
    index: Factor | None = None

    @property
    def age_factor(self) -> Factor | None:
        if self.known and self.index:
            return Factor(f"factor of {self.index.name}", "age")
        return self.free

    @property
    def factors(self) -> ModelTerm:
        return tuple(filter(None, (self.age_factor, self.index)))


@dataclass(frozen=True)
class ModelFormula:
    text: str  # with its spaces tidied
    right_side: str
    link: LinkName | None  # if the left side states one
    terms: tuple[FormulaTerm, ...]

    @property
    def age_effect(self) -> Factor | None:
        """Return the free factor of age that stands alone, such as a(x), if there is one."""
        return next((term.free for term in self.terms if term.index is None), None)

    def indexed(self, axis: Axis) -> list[tuple[FormulaTerm, Factor]]:
        """Return each term that has an index on that axis, with that index."""
        return [(term, term.index) for term in self.terms if term.index and term.index.axis == axis]


def parse_formula(text: str) -> ModelFormula:
    """Return a formula's terms. A mistake raises an InputError that points to its place."""
    tokens = Tokens(text)
    link = _read_left_side(tokens)
    first, names = tokens.peek(), set[str]()
    terms: list[FormulaTerm] = []
    while not terms or tokens.peek().text:
        if terms and not (tokens.skip("+") or tokens.are_next("-")):
            raise tokens.mistake("Expected + and another term.")
        start, term = tokens.peek(), _read_term(tokens, names)
        if len(terms) == MOST_TERMS:
            raise tokens.mistake(f"A formula may have at most {MOST_TERMS} terms.", start)
        if term.index is None and any(earlier.index is None for earlier in terms):
            raise tokens.mistake("Only one term can be of age alone, as a second would add nothing.", start)
        terms.append(term)
    right_side = " ".join(tokens.text_since(first).split())
    left_side = f"{link} {_LEFT_SIDES[link]} = " if link else ""
    return ModelFormula(left_side + right_side, right_side, link, tuple(sorted(terms, key=_rank)))


def _rank(term: FormulaTerm) -> tuple[int, bool, bool]:
    """Return a term's place in the usual order, in which the first period index carries the level of mortality.

    Age alone comes first, then period terms, then cohort terms. Within those, a free factor comes first, then a
    factor of 1, and then a known factor.
    """
    axis = ["age", "period", "cohort"].index(term.index.axis if term.index else "age")
    return axis, term.free is None, term.known is not None


def _read_left_side(tokens: Tokens) -> LinkName | None:
    """Read any left side, such as `log m =`, `log(m) =` or `logit q(x, t) =`, and return its link."""
    for link, rate in _LEFT_SIDES.items():
        for rate_tokens in ([rate], ["(", rate, ")"], [rate, "(", "x", ",", "t", ")"]):
            if tokens.skip(link, *rate_tokens, "="):
                return link
    if "=" in tokens.text:
        raise tokens.mistake("Start with log m = or logit q =, or leave the left side out.")
    return None


def _read_term(tokens: Tokens, names: set[str]) -> FormulaTerm:
    """Read one term, and add the names of its parameters to `names`."""
    first = tokens.peek()
    term = FormulaTerm("", known=arithmetic.constant(-1.0) if tokens.skip("-") else None)
    term = _with_next_factor(term, tokens, names)
    while True:
        if tokens.skip("/"):
            divisor = arithmetic.read_power(tokens)
            term = replace(term, known=arithmetic.combined(np.divide, term.known or arithmetic.constant(1.0), divisor))
        elif tokens.skip("*") or tokens.peek().is_word or tokens.are_next("("):
            term = _with_next_factor(term, tokens, names)
        else:
            break
    if term.free and term.known:
        explanation = f"{term.free.name} is estimated, so its term takes no sign, number or other factor of age."
        raise tokens.mistake(explanation, first)
    if not (term.free or term.index):
        advice = "Give it an index, or put its sum in brackets. Write a power as ^2, and a positive part with max."
        raise tokens.mistake(f"This term has nothing to estimate. {advice}", first)
    if term.free:
        meaning = f"Response to {term.index.name}" if term.index else "Age effect"
        term = replace(term, free=replace(term.free, meaning=meaning))
    return replace(term, text=tokens.text_since(first))


def _with_next_factor(term: FormulaTerm, tokens: Tokens, names: set[str]) -> FormulaTerm:
    """Read one factor, and return the term with that factor added as its known factor, free factor or index."""
    token = tokens.peek()
    if not (token.is_word or arithmetic.starts_operand(tokens)):
        raise tokens.mistake("Expected a factor such as a(x), k(t), g(t-x) or (x - mean x).")
    if arithmetic.starts_operand(tokens) or tokens.are_next("t"):  # the arithmetic explains why t cannot stand alone
        shape = arithmetic.read_power(tokens)
        return replace(term, known=arithmetic.combined(np.multiply, term.known, shape) if term.known else shape)
    factor = _read_parameters(tokens, names)
    earlier = term.free if factor.axis == "age" else term.index
    if earlier:
        kind = "free factor of age" if factor.axis == "age" else "index"
        raise tokens.mistake(f"A term has at most one {kind}, and this has {earlier.name}. Is a + missing?", token)
    return replace(term, free=factor) if factor.axis == "age" else replace(term, index=factor)


def _read_parameters(tokens: Tokens, names: set[str]) -> Factor:
    """Read name(x), name(t) or name(t-x)."""
    token = tokens.read()
    _refuse_as_name(token, tokens, names)
    names.add(token.text)
    for axis, argument in _ARGUMENTS.items():
        if tokens.skip("(", *argument, ")"):
            return Factor(f"{token.text}({''.join(argument)})", axis, _INDEX_MEANINGS.get(axis, ""))
    if tokens.are_next("(", "x", ",", "t", ")"):
        raise tokens.mistake("No factor depends on both x and t. Leave out any error term.", token)
    if "_" in token.text:
        raise tokens.mistake("Write a subscript in brackets, as in a(x), k(t) or g(t-x).", token)
    raise tokens.mistake(f"Write {token.text}(x), {token.text}(t) or {token.text}(t-x).")


def _refuse_as_name(token: Token, tokens: Tokens, names: set[str]) -> None:
    if token.text in names:
        raise tokens.mistake(f"The name {token.text} is used twice. Give each factor its own.", token)
    # Otherwise log(x) would pass for a free factor of age that happens to be called log.
    if token.text.casefold() in ("log", "ln", "exp", "sqrt", "abs", "sin", "cos", "logit", "var", "sd"):
        raise tokens.mistake(f"There is no function {token.text}. A known factor can use ^, max and min.", token)

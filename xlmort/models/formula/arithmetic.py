"""A known factor of age in a model's formula, such as `max(mean x - x, 0)`. The text is parsed, and never evaluated.

sum     = product, then any number of (+ or -) (product or "its mean")
product = power, then any number of (*, / or nothing) power
power   = - power, or operand, or operand ^ power
operand = a number, x, mean x, oldest x, youngest x, (sum), max(sum, sum) or min(sum, sum)

Each reader returns a `Shape`: a function from the chosen ages to the factor's values. "its mean" is the mean over those
ages of the sum so far, as in `(x - mean x)^2 - its mean`. `tokens.skip` reads the given tokens only if they come next,
and returns whether they did.
"""

from collections.abc import Callable

import numpy as np

from xlmort.arrays import Floats
from xlmort.models.formula.tokens import Tokens

DEEPEST = 12  # brackets, signs and powers within each other
Shape = Callable[[Floats], Floats]  # from the chosen ages to the factor's value at each

_SUMMARIES: dict[str, Callable[[Floats], np.floating]] = {"mean": np.mean, "oldest": np.max, "youngest": np.min}
_LIMITS = {"max": np.maximum, "min": np.minimum}
WORDS = {"x", "its", *_SUMMARIES, *_LIMITS}
_OPERANDS = "a number, x, mean x, oldest x, youngest x, max(...), min(...) or a bracket"


def constant(number: float) -> Shape:
    return lambda ages: np.full(len(ages), number)


def combined(operation: np.ufunc, left: Shape, right: Shape) -> Shape:
    return lambda ages: operation(left(ages), right(ages))


def _summary_of(shape: Shape, summary: Callable[[Floats], np.floating]) -> Shape:
    """Return a shape that has one number at every age, such as the mean of another shape."""
    return lambda ages: np.full(len(ages), summary(shape(ages)))


def _age(ages: Floats) -> Floats:
    return ages


def starts_operand(tokens: Tokens) -> bool:
    token = tokens.peek()
    return token.is_number or token.text == "(" or token.text.casefold() in WORDS


def read_power(tokens: Tokens, depth: int = 0) -> Shape:
    """Read an operand with any sign and any exponent."""
    if depth > DEEPEST:
        raise tokens.mistake(f"Brackets, signs and powers may be at most {DEEPEST} deep.")
    if tokens.skip("-"):
        return combined(np.multiply, constant(-1.0), read_power(tokens, depth + 1))
    base = _read_operand(tokens, depth)
    return combined(np.power, base, read_power(tokens, depth + 1)) if tokens.skip("^") else base


def _read_sum(tokens: Tokens, depth: int) -> Shape:
    total = _read_product(tokens, depth)
    while tokens.peek().text in ("+", "-"):
        operation = np.add if tokens.read().text == "+" else np.subtract
        operand = _summary_of(total, np.mean) if tokens.skip("its", "mean") else _read_product(tokens, depth)
        total = combined(operation, total, operand)
    return total


def _read_product(tokens: Tokens, depth: int) -> Shape:
    product = read_power(tokens, depth)
    while True:
        if tokens.skip("/"):
            product = combined(np.divide, product, read_power(tokens, depth))
        # A product may leave out the *, as in 2 x, but not before a number.
        elif tokens.skip("*") or (starts_operand(tokens) and not tokens.peek().is_number):
            product = combined(np.multiply, product, read_power(tokens, depth))
        else:
            return product


def _read_operand(tokens: Tokens, depth: int) -> Shape:
    token = tokens.read()
    word = token.text.casefold()
    if token.is_number:
        return constant(float(token.text))
    if word == "x":
        return _age
    if word in _SUMMARIES:
        if not (tokens.skip("x") or tokens.skip("(", "x", ")")):
            raise tokens.mistake(f"Write {word} x.")
        return _summary_of(_age, _SUMMARIES[word])
    if word in _LIMITS:
        tokens.expect("(")
        first = _read_sum(tokens, depth + 1)
        tokens.expect(",")
        second = _read_sum(tokens, depth + 1)
        tokens.expect(")")
        return combined(_LIMITS[word], first, second)
    if word == "(":
        inner = _read_sum(tokens, depth + 1)
        tokens.expect(")")
        return inner
    if word == "t":
        raise tokens.mistake("The year t can appear only in an index, such as k(t) or g(t-x).", token)
    advice = " Parameters cannot stand inside brackets, so multiply them out." if tokens.are_next("(") else ""
    raise tokens.mistake(f"Expected {_OPERANDS}.{advice if token.is_word else ''}", token)

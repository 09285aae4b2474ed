"""The words, numbers and signs of a model's formula, and errors that point to a place in it."""

import re
from typing import NamedTuple

from xlmort.messages import InputError

LONGEST = 400  # characters
_TOKEN = re.compile(r"[0-9]+\.?[0-9]*|\.[0-9]+|[^\W\d\u00b2\u00b3][^\W\u00b2\u00b3]*|\*\*|\S")
# Signs as a paper or a word processor has them: minus, en dash, times and middle dot.
_PLAIN_SIGNS = {"**": "^", "\u2212": "-", "\u2013": "-", "\u00d7": "*", "\u00b7": "*"}
_SHOWN_BEFORE = 30  # characters of the formula, before the place of a mistake


class Token(NamedTuple):
    text: str  # empty for the end of the formula
    start: int

    @property
    def is_number(self) -> bool:
        return bool(re.match(r"\.?[0-9]", self.text))

    @property
    def is_word(self) -> bool:
        return self.text[:1].isalpha()


class Tokens:
    """A formula's tokens, and the position of the next one to be read."""

    def __init__(self, text: str) -> None:
        if len(text) > LONGEST:
            raise InputError(f"The formula has {len(text):,} characters, and may have at most {LONGEST}.")
        self.text, self.position = text, 0
        self._tokens = [Token(_PLAIN_SIGNS.get(match[0], match[0]), match.start()) for match in _TOKEN.finditer(text)]

    def peek(self, ahead: int = 0) -> Token:
        """Return the next token, or one further on, without reading it."""
        position = self.position + ahead
        return self._tokens[position] if position < len(self._tokens) else Token("", len(self.text))

    def read(self) -> Token:
        token = self.peek()
        self.position += 1
        return token

    def are_next(self, *texts: str) -> bool:
        return all(self.peek(ahead).text.casefold() == text for ahead, text in enumerate(texts))

    def skip(self, *texts: str) -> bool:
        """Read those tokens if they come next, and return whether they did."""
        are_next = self.are_next(*texts)
        self.position += len(texts) * are_next
        return are_next

    def expect(self, text: str) -> None:
        if not self.skip(text):
            raise self.mistake(f"Expected {text} here.")

    def text_since(self, first: Token) -> str:
        """Return the formula from that token up to the next one to be read."""
        return self.text[first.start : self.peek().start].strip()

    def mistake(self, explanation: str, token: Token | None = None) -> InputError:
        """Return an error that points to a token, which by default is the next one."""
        token = token or self.peek()
        before = self.text[: token.start].strip()
        if len(before) > _SHOWN_BEFORE:
            before = "..." + before[-_SHOWN_BEFORE:]
        place = f"at character {token.start + 1} ({token.text!r})" if token.text else "at its end"
        return InputError(f"The formula has a mistake {place}{f', after {before!r}' if before else ''}. {explanation}")

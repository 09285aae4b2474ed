"""How a worksheet function is described to users and hosts."""

from collections.abc import Iterable
from dataclasses import dataclass

from xlmort.messages import InputError


@dataclass(frozen=True)
class Argument:
    name: str
    help: str
    optional: bool = False
    may_be_blank: bool = False  # though it must keep its place, as later arguments are required
    is_word: bool = False  # takes one name, never a table
    may_be_zero: bool = False


@dataclass(frozen=True)
class Named:
    """In an example, one of the model workbook's defined names."""

    name: str

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class Signature:
    name: str
    help: str
    arguments: tuple[Argument, ...]
    example: tuple[Named | str | float, ...]

    @property
    def usage(self) -> str:
        return f"{self.name}({', '.join(f'[{a.name}]' if a.optional else a.name for a in self.arguments)})"

    @property
    def example_text(self) -> str:
        return self.text(self.example)

    def text(self, values: Iterable[Named | str | float]) -> str:
        """A call as a formula has it. The values are the catalogue's own, never a user's text."""
        written = (f'"{value}"' if isinstance(value, str) else str(value) for value in values)
        return f"{self.name}({', '.join(written)})"

    def refuse_surplus(self, count: int) -> None:
        if count > len(self.arguments):
            raise InputError(f"Too many arguments: {count}. Use {self.usage}, with all options in one argument.")

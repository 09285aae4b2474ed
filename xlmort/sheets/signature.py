"""How a worksheet function is described to users and hosts."""

from dataclasses import dataclass

from xlmort.messages import InputError


@dataclass(frozen=True)
class Argument:
    name: str
    help: str
    optional: bool = False
    may_be_blank: bool = False  # though it must keep its place, as later arguments are required
    is_word: bool = False  # takes one name, never a table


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
        values = (f'"{value}"' if isinstance(value, str) else str(value) for value in self.example)
        return f"{self.name}({', '.join(values)})"

    def refuse_surplus(self, count: int) -> None:
        if count > len(self.arguments):
            raise InputError(f"Too many arguments: {count}. Use {self.usage}, with all options in one argument.")

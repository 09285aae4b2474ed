"""One entry of the option catalogue."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any, get_args, get_type_hints

from xlmort.options import value_kinds
from xlmort.options.usual import Usual
from xlmort.options.value_kinds import Kind


class Step(StrEnum):
    """The steps of the analysis of change, in their order."""

    TIME = "time passing and expected payments"
    DEATHS = "deaths against those expected"
    RESTART = "terms that start again without a start date"
    CORRECTIONS = "corrections of data"
    MEMBERS = "other changes of membership and amounts"
    PROJECTED = "another year, as projected"
    DATA = "new national data"
    MODEL = "model and assumptions"
    LEVEL = "the level of the basis"
    INFLATION = "assumed inflation"
    INTEREST = "interest"


@dataclass(frozen=True)
class Option:
    """An option's name and help, the dataclass that it fills, and the kind of value that it takes."""

    name: str
    group: type
    kind: Kind
    help: str
    unset: str = ""  # what happens when there is no default value
    step: Step = Step.MODEL  # to which a change of it belongs
    usual: Usual | None = None

    @property
    def default(self) -> Any:
        return getattr(self.group, self.name)

    @property
    def default_text(self) -> str:
        return self.unset if self.default is None else self.kind.text(self.default)


def choice(name: str, group: type, help: str, step: Step = Step.MODEL) -> Option:
    """Return an option whose choices are those of its field's Literal type."""
    return Option(name, group, value_kinds.choice(get_args(get_type_hints(group)[name])), help, step=step)

"""The option catalogue. Each default lives once, on the dataclass that the option fills."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, TypeVar

from xlmort.data.cells.dates import day_of, moment
from xlmort.messages import InputError, counted
from xlmort.options.catalogue import fitting, projecting, reporting, valuing
from xlmort.options.option import Option

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Group = TypeVar("Group", bound="DataclassInstance")

SECTIONS: dict[str, tuple[Option, ...]] = {
    "Data": fitting.DATA,
    "Fit": fitting.FIT,
    "Projection": projecting.PROJECTION,
    "Valuation": valuing.VALUATION,
    "Result tabs": reporting.RESULT_TABS,
    "Own lives": valuing.OWN_LIVES,
    "Targets": projecting.TARGETS,
    "Intervals": reporting.INTERVALS,
    "Analyses": reporting.STUDIES,
    "Single models": fitting.SINGLE_MODELS,
    "Single functions": valuing.SINGLE_FUNCTIONS,
}
OPTIONS: dict[str, Option] = {option.name: option for members in SECTIONS.values() for option in members}
_WHEN = ("valuation_year", "valuation_date")


@dataclass(frozen=True)
class Options:
    """The options that were given, checked. Each step takes its own group and passes over the rest."""

    given: Mapping[str, Any] = field(default_factory=dict)
    typed: frozenset[str] = frozenset()  # those given for this call alone, and not on a Settings tab

    def of(self, group: type[Group]) -> Group:
        return group(**{each.name: self.given[each.name] for each in fields(group) if each.name in self.given})

    def value(self, name: str) -> Any:
        return self.given.get(name, OPTIONS[name].default)

    def text(self, name: str) -> str:
        option = OPTIONS[name]
        return option.kind.text(self.given[name]) if name in self.given else option.default_text

    def overridden(self, **values: Any) -> "Options":
        return replace(self, given={**self.given, **values})

    def admit(self, warnings: Iterable[str]) -> None:
        """Refuse a result that has any warnings, if the option strict is set."""
        if self.value("strict") and (found := list(dict.fromkeys(warnings))):
            raise InputError(
                f"strict=yes, and there {'are' if found[1:] else 'is'} {counted(len(found), 'warning')}. "
                f"{' '.join(found)}"
            )

    def under(self, others: "Options") -> "Options":
        """These, with the others in their place where both are given."""
        own = {name: value for name, value in self.given.items() if name not in _WHEN or others.valued_at is None}
        return Options({**own, **others.given}, self.typed | others.typed)

    @property
    def valued_at(self) -> float | None:
        """When lives are valued, if that is given: a year, with a fraction for any day but 1 January."""
        day = self.value("valuation_date")
        return moment(day) if day else self.value("valuation_year")

    def valuing_at(self, year: float) -> "Options":
        """These, with the valuation at that moment."""
        own = {name: value for name, value in self.given.items() if name not in _WHEN}
        return replace(
            self, given=own | ({"valuation_date": day_of(year)} if year % 1 else {"valuation_year": int(year)})
        )

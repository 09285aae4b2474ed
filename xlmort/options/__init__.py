"""The option catalogue, and `Options`, which holds the values that a user has given.

Each option is a field of a dataclass, called its group, and the option's default lives there alone. `Options` records
which options a job has read, with `value`, `of` and `record`. `peek` and `peek_at` read without recording. From that
record, xlmort can warn of an option that had no effect.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cache
from typing import TYPE_CHECKING, Any, TypeVar

from xlmort.messages import InputError, counted, listed, quoted
from xlmort.options.catalogue import fitting, projecting, reporting, valuing
from xlmort.options.option import Option
from xlmort.options.value_kinds import CurveName
from xlmort.reading.cells.labels import squeezed
from xlmort.tables.curves import SpotCurve
from xlmort.tables.days import day_of, moment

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
# The key in `curves` for the error of a table of curves that could not be read. Asking for any curve raises that error.
ANY_CURVE = ""
_WHEN = ("valuation_year", "valuation_date")


def names_in(*groups: type) -> set[str]:
    """Return the names of the options that fill those dataclasses."""
    return set().union(*map(_field_names, groups))


@cache
def _field_names(group: type) -> frozenset[str]:
    return frozenset(field.name for field in fields(group))


@dataclass(frozen=True)
class Options:
    """The options that were given, checked. Each step of a job takes the options that it needs, and passes over the
    rest.

    `used` is the record of the options that `value` and `of` have read. Code that only shows or compares an option
    calls `peek`, so that the option does not count as used.
    """

    given: Mapping[str, Any] = field(default_factory=dict)
    typed: frozenset[str] = frozenset()  # those given for this call alone, and not on a Settings tab
    # The curves that an option may name, each with its rates or with the error that stopped its reading.
    curves: Mapping[str, SpotCurve | InputError] = field(default_factory=dict)
    # The whole job's record, and then that of each part that keeps its own. Copies of the options share them.
    _records: tuple[set[str], ...] = field(default_factory=lambda: (set(),), compare=False, repr=False)
    _overridden: frozenset[str] = field(default=frozenset(), compare=False, repr=False)

    def value(self, name: str) -> Any:
        """Return an option's value, and record it as used."""
        self.record(name)
        return self.peek(name)

    def of(self, group: type[Group], unused: Collection[str] = ()) -> Group:
        """Return a dataclass of options, and record them as used, except the `unused` that cannot matter this time."""
        self.record(*names_in(group).difference(unused))
        return self.peek_at(group)

    def peek(self, name: str) -> Any:
        """Return an option's value without recording it as used, so that it can still be reported as idle."""
        return self.given.get(name, OPTIONS[name].default)

    def peek_at(self, group: type[Group]) -> Group:
        """Return a dataclass of options without recording them as used."""
        names = [name for name in self.given if name in _field_names(group)]
        return group(**{name: self.with_curve(name, self.given[name]) for name in names})

    def with_curve(self, name: str, value: Any) -> Any:
        """Return an option's value, or if that is the name of a curve, the curve itself."""
        # An option that takes a list of rates holds a curve's name as a tuple of one.
        wanted = value[0] if isinstance(value, tuple) and value else value
        if not isinstance(wanted, CurveName):
            return value
        # In any other option, the name inflation stands for the option inflation, if that is given.
        if squeezed(wanted) == "inflation" != name and self.value("inflation"):
            return self.with_curve("inflation", self.peek("inflation"))
        for curve_name, curve in self.curves.items():
            if curve_name == ANY_CURVE or squeezed(curve_name) == squeezed(wanted):
                if isinstance(curve, InputError):
                    raise curve
                return curve
        raise _no_such_curve(name, wanted, list(self.curves))

    def text(self, name: str) -> str:
        """Return an option's value as a user would write it."""
        option = OPTIONS[name]
        return option.kind.text(self.given[name]) if name in self.given else option.default_text

    @property
    def changed(self) -> list[str]:
        """Return the names of the options that are not at their defaults, in the catalogue's order."""
        return [name for name, option in OPTIONS.items() if self.peek(name) != option.default]

    def record(self, *names: str) -> None:
        """Record those options as used, except any whose value xlmort has overridden."""
        for record in self._records:
            record.update(set(names) - self._overridden)

    @property
    def used(self) -> frozenset[str]:
        return frozenset(self._records[-1])

    def with_own_record(self) -> "Options":
        """Return a copy with a fresh record, for one part of a job. What it reads counts for the whole job too."""
        return replace(self, _records=(*self._records, set()))

    def unrecorded(self) -> "Options":
        """Return a copy whose reads do not count as use, for work whose result is not shown."""
        return replace(self, _records=(set(),))

    def overridden(self, **values: Any) -> "Options":
        """Return a copy with some options replaced. The user's values for those are not recorded as used."""
        return replace(self, given={**self.given, **values}, _overridden=self._overridden.union(values))

    def completed(self, **values: Any) -> "Options":
        """Return a copy with values worked out from the user's, such as the ages that `ages=60-` comes to.

        Unlike with `overridden`, reading one of them still counts as use of the user's option.
        """
        return replace(self, given={**self.given, **values})

    def without(self, *names: str) -> "Options":
        """Return a copy with those options back at their defaults. The user's values are not recorded as used."""
        kept = {name: value for name, value in self.given.items() if name not in names}
        return replace(self, given=kept, _overridden=self._overridden.union(names))

    def admit(self, warnings: Iterable[str]) -> None:
        """Refuse a result that has any warnings, if the option strict is set."""
        if self.value("strict") and (texts := list(dict.fromkeys(warnings))):
            raise InputError(
                f"strict=yes, and there {'are' if texts[1:] else 'is'} {counted(len(texts), 'warning')}. "
                f"{' '.join(texts)}"
            )

    def under(self, others: "Options") -> "Options":
        """Return these options with `others` laid over them, so that the others win where both are given."""
        # If `others` gives either the valuation's year or its date, the year and the date in `self` are both dropped.
        kept = self.without(*_WHEN) if any(map(others.peek, _WHEN)) else self
        return Options({**kept.given, **others.given}, self.typed | others.typed, {**self.curves, **others.curves})

    @property
    def valued_at(self) -> float | None:
        """Return the moment of the valuation, if given: a year, with a fraction for any day but 1 January."""
        day = self.value("valuation_date")
        return moment(day) if day else self.value("valuation_year")

    def valuing_at(self, year: float) -> "Options":
        """Return a copy with the valuation at that moment, which is a year with a fraction."""
        undated = self.without(*_WHEN)
        if year % 1:
            return undated.overridden(valuation_date=day_of(year))
        return undated.overridden(valuation_year=int(year))

    @property
    def interest(self) -> float | None:
        """Return the flat rate of interest, or None if a curve takes its place."""
        return None if self.value("curve") else self.value("interest")


def _no_such_curve(option: str, name: str, known: list[str]) -> InputError:
    if squeezed(name) == "inflation" != option:
        advice = "Give the option inflation too, as in inflation=3%, 2.8%, 2.5%."
    elif known:
        advice = f"The curves are {listed(known)}. Or give a rate, such as 0%."
    else:
        advice = "Give a rate, such as 0%, or put the curve on a tab Curves, which a formula cannot see."
    return InputError(f"{option} cannot be {quoted(name)}, as there is no such curve. {advice}")

"""A button pressed in Calc. Each step of its action is passed to the extension, which does it."""

from collections.abc import Callable
from functools import partial
from typing import Any, cast

from xlmort.hosts.buttons import press as live
from xlmort.hosts.calc.build import digest
from xlmort.hosts.live.host import Host, HostError, Selection, TabState
from xlmort.reading.cells.look import Look
from xlmort.workbooks.layout.page import Area


class Calc:
    """The `Host` for Calc. Any method that is not defined here is sent on, by name, to the extension."""

    def __init__(self, request: Callable[..., tuple[Any, ...]]) -> None:
        self._request = request

    def _do(self, method: str, *arguments: object) -> Any:
        kind, value = self._request(method, *arguments)
        if kind == "raise":
            raise HostError(value)
        return value

    def __getattr__(self, method: str) -> Callable[..., Any]:
        return partial(self._do, method)

    def tabs(self) -> list[TabState]:
        return [TabState(*state) for state in self._do("tabs")]

    def look(self, tab: str) -> Look:
        return Look(*self._do("look", tab))

    def selection(self) -> Selection:
        area, formula = self._do("selection")
        return Selection(Area(*area), formula)

    def formulas(self, tab: str) -> list[Selection]:
        return [Selection(Area(*area), formula) for area, formula in self._do("formulas", tab)]


def press(request: Callable[..., tuple[Any, ...]], tag: str, built_from: str) -> None:
    live.press(cast(Host, Calc(request)), tag, built_from == digest())

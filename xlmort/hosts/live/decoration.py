"""Giving a written tab its formats, charts and print set-up.

The numbers are right without these. So if the host (Excel or Calc) refuses a step, only that step is lost, and the
user is told of it.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import groupby

from xlmort.hosts.live.host import Host, HostError, Run
from xlmort.messages import listed
from xlmort.workbooks.layout.page import ROW_PIXELS, ROW_POINTS, Tab

Step = tuple[str, Callable[[], None]]  # what it does, such as "draw a chart", and the call that does it


@dataclass
class Refusals:
    """The steps that the host has refused so far."""

    tabs_by_step: dict[str, list[str]] = field(default_factory=dict)
    first_reason: str = ""

    def attempt(self, tab: str, description: str, step: Callable[[], None]) -> None:
        """Take a step on a tab, and record it if the host refuses."""
        try:
            step()
        except HostError as error:
            self.first_reason = self.first_reason or str(error)
            tabs = self.tabs_by_step.setdefault(description, [])
            if tab not in tabs:
                tabs.append(tab)

    def remarks(self) -> list[str]:
        """Return a message that lists the refused steps, or no message if there were none."""
        if not self.tabs_by_step:
            return []
        steps = [f"{description} on {listed(tabs, most=None)}" for description, tabs in self.tabs_by_step.items()]
        return [f"All the numbers are written, but xlmort could not {'; '.join(steps)}. {self.first_reason}"]


def decorate(host: Host, tab: Tab, refusals: Refusals) -> None:
    """Try every step of a tab's decoration, and go on after any that the host refuses."""
    for description, step in _steps(host, tab):
        refusals.attempt(tab.name, description, step)


def _steps(host: Host, tab: Tab) -> Iterator[Step]:
    """Yield the steps in their order. Charts are placed after the rows are sized, and before any are folded away."""
    # These steps need none of the tab's values, which would only take time to send to the host again.
    layout = replace(tab, blocks=[], chart_data=[], charts=[], formulas={}, printed=tab.print_area())
    yield "size the columns", partial(host.size_columns, tab.name, _runs(tab.widths))
    yield "size the rows", partial(host.size_rows, tab.name, _runs(_row_heights(tab)))
    yield "set the view", partial(host.set_view, layout)
    for block in tab.blocks:
        if block.area.height and block.area.width:
            yield "format some cells", partial(host.set_style, replace(block, rows=[]))
    for area, choices in tab.drop_downs.items():
        yield "add a drop-down list", partial(host.add_drop_down, area, choices)
    for heat_map in tab.heat_maps:
        yield "shade a heat map", partial(host.add_heat_map, heat_map)
    for placed in tab.charts:
        yield "draw a chart", partial(host.add_chart, tab.name, placed)
    for fold in tab.folds:
        yield "fold some rows", partial(host.fold_rows, tab.name, fold)
    yield "set up printing", partial(host.set_printing, layout)


def _row_heights(tab: Tab) -> list[float]:
    """Return the height of every row with a value or behind a chart, since a host's usual height may differ."""
    last_filled = [block.area.bottom for block in tab.values()]
    last_behind_charts = [placed.row + placed.height // ROW_PIXELS for placed in tab.charts]
    last_row = max([0, *last_filled, *last_behind_charts])
    return [tab.heights.get(row, ROW_POINTS) for row in range(last_row + 1)]


def _runs(sizes: Sequence[float]) -> list[Run]:
    """Return the first index, the last index and the size of each run of equal sizes."""
    runs = []
    for size, run in groupby(range(len(sizes)), sizes.__getitem__):
        indexes = list(run)
        runs.append((indexes[0], indexes[-1], float(size)))
    return runs

"""A described tab in another place: under another name, where the user has taken its own, or further down."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from xlmort.workbooks.layout.page import Area, Chart, Tab

Move = Callable[[Area], Area]


def renamed(tab: Tab, new_names: Mapping[str, str]) -> Tab:
    """Return the tab for a workbook in which some tabs go by other names. `new_names` is keyed by the usual name."""
    moved = with_areas_moved(tab, lambda area: replace(area, tab=new_names.get(area.tab, area.tab)))
    return replace(moved, name=new_names.get(tab.name, tab.name))


def with_areas_moved(tab: Tab, move: Move) -> Tab:
    """Return the tab with `move` applied to every area that it refers to."""
    return replace(
        tab,
        blocks=[replace(block, area=move(block.area)) for block in tab.blocks],
        chart_data=[replace(block, area=move(block.area)) for block in tab.chart_data],
        printed=tab.printed and move(tab.printed),
        formulas={move(area): formula for area, formula in tab.formulas.items()},
        names={name: area and move(area) for name, area in tab.names.items()},
        charts=[replace(placed, chart=with_series_moved(placed.chart, move)) for placed in tab.charts],
        heat_maps=[replace(heat_map, area=move(heat_map.area)) for heat_map in tab.heat_maps],
        drop_downs={move(area): choices for area, choices in tab.drop_downs.items()},
    )


def with_series_moved(chart: Chart, move: Move) -> Chart:
    """Return the chart with `move` applied to every area that its series read."""
    moved = tuple(
        replace(series, x=move(series.x), y=move(series.y), named_in=series.named_in and move(series.named_in))
        for series in chart.series
    )
    return replace(chart, series=moved)

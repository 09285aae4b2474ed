"""A described tab in another place: under another name, where the user has taken its own, or further down."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from xlmort.workbooks.layout.page import Area, Chart, Tab

Move = Callable[[Area], Area]


def renamed(tab: Tab, places: Mapping[str, str]) -> Tab:
    """The description, for a workbook in which some tabs go by other names."""
    moved = with_areas_moved(tab, lambda area: replace(area, tab=places.get(area.tab, area.tab)))
    return replace(moved, name=places.get(tab.name, tab.name))


def with_areas_moved(tab: Tab, move: Move) -> Tab:
    return replace(
        tab,
        blocks=[replace(block, area=move(block.area)) for block in tab.blocks],
        chart_data=[replace(block, area=move(block.area)) for block in tab.chart_data],
        printed=tab.printed and move(tab.printed),
        formulas={move(area): formula for area, formula in tab.formulas.items()},
        names={name: area and move(area) for name, area in tab.names.items()},
        charts=[replace(placed, chart=with_series_moved(placed.chart, move)) for placed in tab.charts],
        heat_maps=[replace(each, area=move(each.area)) for each in tab.heat_maps],
        drop_downs={move(area): choices for area, choices in tab.drop_downs.items()},
    )


def with_series_moved(chart: Chart, move: Move) -> Chart:
    series = tuple(
        replace(each, x=move(each.x), y=move(each.y), named_in=each.named_in and move(each.named_in))
        for each in chart.series
    )
    return replace(chart, series=series)

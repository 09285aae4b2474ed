"""One tab from a tab for each sex: the females' above the males'. Each defined name comes for each sex too."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from xlmort.jobs.sexes import BOTH, stacked
from xlmort.reading.cells import Rows
from xlmort.tables.limits import Sex
from xlmort.workbooks.layout import house_style
from xlmort.workbooks.layout.page import Area, Chart, Fold, Tab
from xlmort.workbooks.layout.renaming import with_areas_moved, with_series_moved

_GAP = 2  # rows between the sexes


def one_tab(tabs: Mapping[Sex | None, Tab]) -> Tab:
    """Return one tab that holds each sex's tab. The key None is for data that are not of one sex."""
    if len(tabs) == 1:
        ((sex, only),) = tabs.items()
        return replace(only, names={**only.names, **names_by_sex({sex: only.names})})
    upper, lower = (_titled(tabs[sex], sex) for sex in BOTH)
    start, is_printed_in_part = _start_of_males(upper), bool(upper.printed or lower.printed)
    upper, lower = _chart_data_side_by_side(upper, lower)
    lower = _lowered(lower, start)
    page = replace(
        max(upper, lower, key=lambda tab: len(tab.widths)),
        blocks=upper.blocks + lower.blocks,
        chart_data=upper.chart_data + lower.chart_data,
        charts=upper.charts + lower.charts,
        heat_maps=upper.heat_maps + lower.heat_maps,
        heights=upper.heights | lower.heights,
        folds=upper.folds + lower.folds,
        page_breaks=[*upper.page_breaks, start, *lower.page_breaks],
        names=names_by_sex({"female": upper.names, "male": lower.names}),
        frozen=(0, upper.frozen[1]),  # or the females' title would stand above the males' numbers
        is_one_page=False,
    )
    whole = page.extent()
    last_printed = (lower.printed or whole).bottom if is_printed_in_part else whole.bottom
    page.printed = whole.part(slice(last_printed + 1))
    add_tables_of_both(page, list(upper.names))
    return page


def charts_of_both(tabs: Mapping[Sex | None, Tab], drawn: Mapping[Sex | None, list[Chart]]) -> list[Chart]:
    """Return each sex's charts, made to read the joined tab. The females' and the males' take turns."""
    if len(tabs) == 1:
        return next(iter(drawn.values()))
    start = _start_of_males(tabs["female"])
    male_charts = [
        with_series_moved(chart, lambda area: replace(area, top=area.top + start)) for chart in drawn["male"]
    ]
    return [
        replace(chart, title=f"{sex.capitalize()}s: {chart.title[0].lower()}{chart.title[1:]}")
        for pair in zip(drawn["female"], male_charts, strict=True)
        for sex, chart in zip(BOTH, pair, strict=True)
    ]


def names_by_sex(names: Mapping[Sex | None, Mapping[str, Area | None]]) -> dict[str, Area | None]:
    """Return each defined name with _female and _male.

    A sex that is not there has None, so no old name is left stale.
    """
    plain_names = dict.fromkeys(name for names_of_sex in names.values() for name in names_of_sex)
    return {f"{name}_{sex}": names.get(sex, {}).get(name) for name in plain_names for sex in BOTH}


def with_each_sex(names: Iterable[str]) -> list[str]:
    """Return each defined name as it is, and with _female and _male."""
    return [variant for name in names for variant in (name, *(f"{name}_{sex}" for sex in BOTH))]


def add_tables_of_both(page: Tab, names: list[str]) -> None:
    """Point each of the `names` at a new table of both sexes, laid out as a worksheet function would give it.

    The tables are folded away beneath the rest of the tab. A name that either sex lacks gets None.
    """
    first = row = page.extent().bottom + _GAP + 1
    for name in names:
        areas = {sex: area for sex in BOTH if (area := page.names[f"{name}_{sex}"])}
        page.names[name] = None
        if len(areas) == len(BOTH):
            rows = stacked({sex: _table_in(page, area) for sex, area in areas.items()})
            page.names[name] = page.put(row, 0, rows, house_style.QUIET)
            row += len(rows) + 1
    if row > first:
        page.put(first - 1, 0, [["Both sexes in one table, for formulas"]], house_style.QUIET)
        page.folds.append(Fold(first, row - 2, is_closed=True))


def _table_in(page: Tab, area: Area) -> Rows:
    """Return an area's cells as a table with a header. A single row has no header, so it is given one."""
    rows = page.cells(area)
    return [["value"], *rows] if area.height == 1 else rows


def _start_of_males(of_females: Tab) -> int:
    return of_females.extent().height + _GAP


def _titled(tab: Tab, sex: Sex) -> Tab:
    """Return the tab with the sex added to its title, which is its first block."""
    title, *rest = tab.blocks
    return replace(tab, blocks=[replace(title, rows=[[f"{title.rows[0][0]}: {sex}s"]]), *rest])


def _chart_data_side_by_side(*tabs: Tab) -> list[Tab]:
    """Return the tabs, with the cells that only their charts read moved to where they cannot meet anything."""
    free_column = max((tab.chart_data[0].area.left for tab in tabs if tab.chart_data), default=0)
    free_column = max(free_column, *(tab.extent().right + _GAP for tab in tabs))
    moved = []
    for tab in tabs:
        if tab.chart_data:
            tab = _chart_data_from(tab, free_column)
            free_column = tab.chart_data[-1].area.right + _GAP
        moved.append(tab)
    return moved


def _chart_data_from(tab: Tab, column: int) -> Tab:
    first = tab.chart_data[0].area.left
    return with_areas_moved(
        tab, lambda area: replace(area, left=area.left + column - first) if area.left >= first else area
    )


def _lowered(tab: Tab, rows: int) -> Tab:
    """Return the tab with everything on it moved down by some rows."""
    return replace(
        moved := with_areas_moved(tab, lambda area: replace(area, top=area.top + rows)),
        charts=[replace(placed, row=placed.row + rows) for placed in moved.charts],
        heights={row + rows: height for row, height in tab.heights.items()},
        folds=[replace(fold, first=fold.first + rows, last=fold.last + rows) for fold in tab.folds],
        page_breaks=[row + rows for row in tab.page_breaks],
    )

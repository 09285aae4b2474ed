"""The Heat maps tab: yearly improvements by age, with history running into the projection."""

from xlmort.jobs.projection import pipeline, steered
from xlmort.jobs.projection.improvements import heat_map_key, improvement_grid, observed_improvements
from xlmort.workbooks.layout import charts
from xlmort.workbooks.layout.page import HeatMap
from xlmort.workbooks.tabs.analyses.sheet import AnalysisSheet


def heat_maps(sheet: AnalysisSheet) -> None:
    """Fill the tab Heat maps, with the modelled and the observed improvements of each sex."""
    sexes = steered.each_sex(sheet.experience, sheet.options)
    grids = [improvement_grid(pipeline.fit_and_project(experience, sheet.options)) for experience in sexes]
    sheet.narrow(len(grids[0][0]) - 1)
    sheet.begin("Yearly improvements in q, in per cent", pipeline.projection_notes(sheet.projection), most_warnings=0)
    titles = [(experience.sex or "all lives").capitalize() for experience in sexes]
    maps = [(title, grid, heat_map_key(sheet.projection)) for title, grid in zip(titles, grids, strict=True)]
    maps += [
        (f"{title}, as observed", observed_improvements(experience), "These are the crude rates, with no smoothing.")
        for title, experience in zip(titles, sexes, strict=True)
    ]
    for title, grid, explanation in maps:
        body = sheet.table(title, grid, ["0.0"], explanation)
        if sheet.page.heat_maps:
            sheet.page.page_breaks.append(body.top - 3)
        sheet.page.heat_maps.append(HeatMap(body.part(columns=slice(1, None)), charts.IMPROVEMENT_COLOURS))

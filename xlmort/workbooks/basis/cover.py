"""The Cover, which says where the numbers came from, and the Guide."""

from collections.abc import Sequence

from xlmort.analysis.experience.ratios import verdict
from xlmort.data.cells.statements import reading_in
from xlmort.data.experience import volume
from xlmort.jobs.named_tables import NamedTable
from xlmort.messages import ranked_warnings
from xlmort.options import Options
from xlmort.version import __version__
from xlmort.workbooks.basis.formula import Term, put
from xlmort.workbooks.layout import house_style
from xlmort.workbooks.layout.page import Tab
from xlmort.workbooks.settings_used import settings_to_show
from xlmort.workbooks.tabs import guide

GUIDE = {
    "To value an annuity": (
        "Change the shaded cells on the tab Calculator. The value is for 1 a year, on 1 January of the valuation year.",
        "An input out of range gets a message beside it, and no value is shown until it is mended.",
        "The second value adds a reversion to a second life, and can discount with the spot rates on the tab "
        "Curve. For "
        "one life on the curve, set the reversion to 0%.",
        "The tab Rate grid has the same annuity for many ages and rates of interest.",
    ),
    "To trace a number": (
        "Every result is a plain formula. This workbook has no macros, no links and needs no add-in.",
        "The tab Workings follows the life year by year: the rate from the table, the adjusted rate, the survivors, "
        "the expected payments and their present value.",
        "The check cell compares the formulas with xlmort's own values for stored cases. It also fails if a rate in a "
        "table, or a formula of the Calculator's workings, is changed.",
    ),
    "Conventions": (
        "Deaths are spread evenly over each year of age. On the cohort basis a life meets each later year's rates; on "
        "the period basis, those of the valuation year throughout.",
        "A life between two whole ages lies between two of the table's cohorts. Its survivors are a mix of theirs.",
        "The term and the guarantee count from the end of the deferment. The guarantee holds for a life who is alive "
        "then. The amount rises on each anniversary of that start.",
        "The percentage and the extra improvement change every rate but a rate of 1, which closes the table.",
        "Two lives are independent, and share the adjustments. The reversion starts when the guarantee has ended.",
        "The years since selection count only for a select table, whose rates are listed by attained age.",
    ),
}


def guide_tab() -> Tab:
    return guide.tab("How to use this basis", GUIDE)


def tab(tables: Sequence[NamedTable], options: Options, check: Term, has_data: bool) -> Tab:
    page = Tab("Cover", house_style.NAVY, widths=[22, 90])
    house_style.heading(page, "Mortality basis", "Rate tables and an annuity calculator. Start on the tab Calculator.")
    data = "are on the last two tabs" if has_data else "are not in this workbook"
    facts = {"Made by": f"xlmort {__version__}", "Deaths and exposures": f"They {data}."}
    if any(each.calibration for each in tables):
        facts["Own experience"] = "The tables are calibrated to it. No personal record is in this workbook."
    row = _facts(page, 3, facts)
    page.put(row, 0, [["Check"]], house_style.TEXT)
    put(page, row, 1, check, house_style.TEXT)
    if options.value("curve"):
        row += 1
        house_style.paragraph(
            page,
            row,
            0,
            2,
            (
                "The model's spot curve is on the tab Curve. The Calculator's first value and the Rate grid have flat "
                "interest."
            ),
            house_style.WARNING,
        )
    for n, each in enumerate(tables, 1):
        row = _facts(page, house_style.section(page, row + 2, f"Table {n}: {each.name}"), _origin(each))
        for text in ranked_warnings(each.notes):
            page.put(row, 0, [["Warning"]], house_style.WARNING)
            house_style.paragraph(page, row, 1, 1, text, house_style.WARNING)
            row += 1
        row -= 1
    return page


def _origin(table: NamedTable) -> dict[str, str]:
    calibration = {"Calibration": f"{verdict(found.compared)} {found.words}"} if (found := table.calibration) else {}
    read = {"Read as": "\n".join(reading_in(table.notes))}
    if table.report is None:
        return {"Source": f"{table.origin}.", **read, **calibration, "Fingerprint": table.fingerprint}
    report, fit = table.report, table.report.fit
    names = settings_to_show(report.options, report.projected_with | {"sex"})
    settings = (f"{name}={report.options.text(name)}" for name in names)
    return {
        "Data": " | ".join(filter(None, [fit.experience.caption, volume(fit.experience)])),
        **read,
        "Source" if table.made_of else "Model": f"{table.origin}. {fit.formula}.",
        **calibration,
        "Assumed": " ".join(note.text for note in report.notes if note.level == "note"),
        "Settings": "; ".join(settings),
        "Fingerprint": table.fingerprint,
    }


def _facts(page: Tab, row: int, facts: dict[str, str]) -> int:
    for n, (label, text) in enumerate(facts.items(), row):
        page.put(n, 0, [[label]], house_style.TEXT)
        house_style.paragraph(page, n, 1, 1, text, house_style.TEXT)
    return row + len(facts)

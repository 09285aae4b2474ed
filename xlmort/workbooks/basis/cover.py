"""The Cover, which says where the numbers came from, and the Guide."""

import re
from collections.abc import Sequence

from xlmort.analysis.experience.ratios import verdict
from xlmort.jobs.bases.pricing import Signed
from xlmort.jobs.named_tables import NamedTable
from xlmort.jobs.result_table import once_each
from xlmort.messages import ranked_warnings
from xlmort.reading.cells.statements import reading_in
from xlmort.tables.days import day_in_words
from xlmort.tables.experience import volume
from xlmort.version import __version__
from xlmort.workbooks.basis.formula import Term, put
from xlmort.workbooks.layout import house_style
from xlmort.workbooks.layout.page import Tab
from xlmort.workbooks.layout.valuation_words import adjustment_words, inflation_words, interest_in_full, payment_words
from xlmort.workbooks.settings_used import settings_to_show
from xlmort.workbooks.tabs import guide

SOURCES = "Sources"
GUIDE = {
    "To price one annuity": (
        "Change the shaded cells on the tab Calculator, which starts from the basis's own date, curve and terms.",
        "Both prices are for 1 a year, with the same discounting. The second adds a reversion to a second life.",
        "An input out of range gets a message beside it, and no price is shown until it is mended.",
        "The two values at the foot, and the tab Rate grid, are on 1 January, with plain increases.",
    ),
    "To price many contracts": (
        "Paste values into the tab Quotes, a row for each. The products are annuity, term assurance, whole life and "
        "endowment. A blank term takes the one above its heading, and a row that cannot be priced says why.",
        "The premium is level, yearly and in advance. It runs for the cover, or for an annuity's deferment. With no "
        "deferment, or with a premium_term of 0, it is a single premium.",
        "An assurance is paid at the end of the period of death, of which a year has the frequency.",
        "Write inflation as the escalation or the revaluation, to follow the tab Curve.",
        "Quotes follow the tab Curve and the tab Quote factors, but not the Calculator.",
    ),
    "To trace a number": (
        "Every result is a plain formula. This workbook has no macros, no links and needs no add-in.",
        "The tab Price workings follows the Calculator's lives from the tables. A quote's steps are in its own row, "
        "and start from the tab Survivors, whose values xlmort worked out from the same tables.",
        "The check compares the formulas with xlmort's own values for stored cases. It also fails if a rate, a "
        "survivor or a quote's value is typed over, or a formula that the Calculator or the first quote uses.",
    ),
    "Conventions": (
        "Deaths are spread evenly over each year of age. On the cohort basis a life meets each later year's rates; on "
        "the period basis, those of the valuation year throughout.",
        "A life between two whole ages lies between two of the table's cohorts. Its survivors are a mix of theirs.",
        "The term and the guarantee count from the end of the deferment. The guarantee holds for a life who is alive "
        "then. The amount rises on each anniversary of that start, "
        "or on the first day of the month of increases.",
        "An increase with inflation is the forward rate of its year, kept between any floor and cap.",
        "The percentage and the extra improvement change every rate but a rate of 1, which closes the table.",
        "Two lives are independent, and share the adjustments. The reversion starts when the guarantee has ended.",
        "The years since selection count only for a select table, whose rates are listed by attained age.",
    ),
}


def guide_tab() -> Tab:
    return guide.tab("How to use this basis", GUIDE)


def tab(signed: Signed, check: Term, has_data: bool) -> Tab:
    options, tables = signed.options, signed.tables.named
    page = Tab("Cover", house_style.NAVY, widths=[26, 86], is_one_page=True)
    title = options.value("basis_name") or "Mortality basis"
    house_style.heading(page, title, "Price one annuity on the tab Calculator, or many contracts on the tab Quotes.")
    facts = {
        "Effective date": day_in_words(signed.year),
        "Discounting": interest_in_full(options),
        "Inflation": inflation_words(
            filter(None, (signed.curves["escalation"], signed.curves["revaluation"])), options
        ),
        "Annuity": f"Unless a quote says otherwise, it is {payment_words(signed.terms)}.",
        "Adjustments": adjustment_words(signed.basis),
        "Made by": f"xlmort {__version__}",
        "Deaths and exposures": "They are on the last two tabs." if has_data else "They are not in this workbook.",
    }
    if any(table.calibration for table in tables):
        facts["Own experience"] = "The tables are calibrated to it. No personal record is in this workbook."
    row = _facts(page, 3, {label: text for label, text in facts.items() if text})
    page.put(row, 0, [["Check"]], house_style.TEXT)
    put(page, row, 1, check, house_style.TEXT)
    row = house_style.section(page, row + 2, f"Tables. The tab {SOURCES} says how each was made.")
    row = _facts(page, row, {f"{n}: {table.name}": _in_short(table) for n, table in enumerate(tables, 1)})
    warnings = ranked_warnings(once_each({table.name: table.notes for table in tables}))
    house_style.paragraphs(page, row + 1, "Warnings", warnings, house_style.WARNING)
    return page


def _in_short(table: NamedTable) -> str:
    """The first sentence of its origin."""
    return re.split(r"\. (?=[A-Z])", table.origin)[0] + "."


def sources_tab(tables: Sequence[NamedTable]) -> Tab:
    page, row = Tab(SOURCES, house_style.NAVY, widths=[22, 90]), 2
    house_style.heading(page, "How each table was made")
    for n, table in enumerate(tables, 1):
        row = _facts(page, house_style.section(page, row, f"Table {n}: {table.name}"), _origin(table)) + 1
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
        house_style.paragraph(page, n, 0, 1, label, house_style.TEXT)
        house_style.paragraph(page, n, 1, 1, text, house_style.TEXT)
    return row + len(facts)

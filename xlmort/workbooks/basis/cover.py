"""The Cover, which says what was signed, whether the workbook still follows it, and where the tables came from.

What was "signed" is the basis's tables, curves and terms as they were exported.
"""

import re
from dataclasses import replace

from xlmort.analysis.experience.ratios import verdict
from xlmort.jobs.bases.pricing import SignedBasis
from xlmort.jobs.named_tables import NamedTable
from xlmort.jobs.result_table import once_each
from xlmort.messages import ranked_warnings
from xlmort.reading.cells.statements import reading_in
from xlmort.tables.days import day_in_words
from xlmort.tables.experience import volume
from xlmort.version import __version__
from xlmort.workbooks.basis.checks import Status
from xlmort.workbooks.basis.formula import IF, Formula, put
from xlmort.workbooks.layout import house_style
from xlmort.workbooks.layout.page import Tab
from xlmort.workbooks.layout.valuation_words import adjustment_words, inflation_words, interest_in_full, payment_words
from xlmort.workbooks.settings_used import settings_to_show

_TABS = {
    "Quotes": "Prices many contracts, a row for each. A row that cannot be priced says why.",
    "Products": "Has the terms that a blank in a quote takes, and each product's expenses, policy fee and margin.",
    "Rate card": "Shows the income that a fund buys, by age and form of annuity.",
    "Explain": "Follows any one quote year by year.",
    "Calculator": "Prices one annuity of 1 a year, and lets you try other assumptions without changing the basis.",
    "Curve and Tables": "Hold the signed rates. Every price is a plain formula that starts from them.",
    "Hidden tabs": "Hold the workings and the check. To see them, right-click the name of any tab.",
}
_CONVENTIONS = (
    "A quote's ages and mortality are those of its own date, and the curve's terms count from that date.",
    "Deaths are spread evenly over each year of age. A life between two whole ages lies between two of the table's "
    "cohorts, and its survivors are a mix of theirs.",
    "A quote's percentage and age rating are the member's alone, and the spouse has columns of her or his own. A life "
    "whose cells are blank has the basis's. The two lives are independent, and the spouse's pension starts when the "
    "guarantee has ended.",
    "The term and the guarantee count from the end of the deferment. The amount rises on each anniversary of that "
    "start, or on the first day of increase_month. An increase with inflation is the forward rate of its year.",
    "Life cover is paid at the end of the year of death, or of the month with a frequency of 12.",
    "Premiums are level and in advance. They run for the cover, or for an annuity's deferment. A fund is a single "
    "premium, and so is the premium of an annuity that starts at once.",
)


def tab(signed: SignedBasis, status: Status, has_data: bool) -> tuple[Tab, Formula]:
    """Return the Cover, and its cell Check."""
    options, tables = signed.options, signed.tables.named
    page = Tab("Cover", house_style.NAVY, widths=[26, 86])
    house_style.heading(
        page, options.value("basis_name") or "Mortality basis", "To price a contract, go to the tab Quotes."
    )
    row = house_style.section(page, 3, "Is this still the signed basis?")
    page.put(row, 0, [["Check"], ["Changed since signing"], ["The team's loadings"]], house_style.TEXT)
    wrapped = replace(house_style.TEXT, wrap=True)
    page.heights |= {row: 29, row + 1: 29}
    check = put(page, row, 1, status.check, replace(wrapped, bold=True), "Check")
    put(
        page,
        row + 1,
        1,
        IF(
            status.changed.is_blank, "Nothing.", status.changed & ". What follows describes the basis as it was signed."
        ),
        wrapped,
    )
    put(
        page,
        row + 2,
        1,
        IF(
            status.loadings.is_blank,
            "None is set. Type them on the tab Products.",
            "Set on the tab Products: " & status.loadings & ".",
        ),
        wrapped,
    )

    facts = {
        "Effective date": day_in_words(signed.year),
        "Discounting": interest_in_full(options),
        "Inflation": inflation_words(
            filter(None, (signed.curves["escalation"], signed.curves["revaluation"])), options
        ),
        "Annuity": f"Unless a quote says otherwise, it is {payment_words(signed.terms)}.",
        "Life cover": "Unless a quote says otherwise, it is level and starts at once.",
        "Adjustments": adjustment_words(signed.basis),
        **{f"Table {number}: {table.name}": _in_short(table) for number, table in enumerate(tables, 1)},
        "Made by": f"xlmort {__version__}",
        "Deaths and exposures": "They are on the last two tabs." if has_data else "They are not in this workbook.",
    }
    if any(table.calibration for table in tables):
        facts["Own experience"] = "The tables are calibrated to it. No personal record is in this workbook."
    row = house_style.section(page, row + 4, "The basis as it was signed")
    row = _facts(page, row, {label: text for label, text in facts.items() if text})
    warnings = ranked_warnings(once_each({table.name: table.notes for table in tables}))
    row = house_style.paragraphs(page, row + 1, "Warnings", warnings, house_style.WARNING)
    row = _facts(page, house_style.section(page, row + 1, "The tabs"), _TABS)
    row = house_style.paragraphs(page, row + 1, "Conventions", _CONVENTIONS, house_style.TEXT)
    page.page_breaks.append(row + 1)
    for number, table in enumerate(tables, 1):
        row = _facts(
            page, house_style.section(page, row + 1, f"How table {number} was made: {table.name}"), _origin(table)
        )
    return page, check


def _in_short(table: NamedTable) -> str:
    """Return the first sentence of a table's origin."""
    # A sentence ends at a full stop that is followed by a space and a capital letter.
    return re.split(r"\. (?=[A-Z])", table.origin)[0] + "."


def _origin(table: NamedTable) -> dict[str, str]:
    """Return the facts on how a table was made, by label. A table that rests on a fitted model has a `report`."""
    calibrated = table.calibration
    calibration = {"Calibration": f"{verdict(calibrated.compared)} {calibrated.words}"} if calibrated else {}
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
    """Write a row for each label and its text, and return the row beneath them."""
    for n, (label, text) in enumerate(facts.items(), row):
        house_style.paragraph(page, n, 0, 1, label, house_style.TEXT)
        house_style.paragraph(page, n, 1, 1, text, house_style.TEXT)
    return row + len(facts)

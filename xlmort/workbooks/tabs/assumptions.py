"""The Assumptions tab: all that lies behind the Summary, the statistics of the fit, and the record of the run."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from xlmort.functions.outputs import statistics
from xlmort.jobs.fingerprints import fingerprint
from xlmort.jobs.portfolio.valuation import ValuedPortfolio
from xlmort.jobs.projection.reports import Reports
from xlmort.messages import Note, ranked_warnings
from xlmort.models.auto.excess import EXCESS
from xlmort.models.interface import LONG_TERM
from xlmort.options import OPTIONS, Options
from xlmort.reading.cells.statements import reading_in
from xlmort.reading.preparing.reference import REFERENCE
from xlmort.valuation.survival import BasisOptions
from xlmort.version import __version__
from xlmort.workbooks.last_refresh import FINGERPRINT, PARTS, SETTINGS_USED, VERSION
from xlmort.workbooks.layout import house_style
from xlmort.workbooks.layout.both_sexes import names_by_sex
from xlmort.workbooks.layout.page import Tab
from xlmort.workbooks.layout.valuation_words import adjustment_words
from xlmort.workbooks.settings_used import settings_to_show

NAME = "Assumptions"
_CHOICES = ("choice", REFERENCE, EXCESS, LONG_TERM)  # the topics of the notes that come first
_IN_WORDS = ("model", "formula", "constraints", "sex", "ages", "years")  # said elsewhere on the tab
_MEANINGS = {
    "observations": "Cells of one age and year that were fitted",
    "deviance": "The distance between the deaths and the fit",
    "dispersion": "About 1 where chance alone explains that distance",
    "aic": "Akaike's information criterion: lower is better",
    "bic": "The Bayesian information criterion: lower is better",
}
_WIDTHS = (36, 16, 16, 2, 48)
_QUIET = replace(house_style.TEXT, colour=house_style.GREY)


def fingerprints_of_parts(reports: Reports, portfolio: ValuedPortfolio | None) -> dict[str, str]:
    """Return the fingerprints of the deaths, the exposures and the portfolio, by their labels on the tab."""
    deaths_label, exposures_label, portfolio_label = PARTS
    experiences = [report.fit.experience for report in reports.values()]
    parts = {}
    if experiences:
        parts[deaths_label] = _combined_fingerprint(
            [fingerprint(experience.ages, experience.years, experience.deaths) for experience in experiences]
        )
        parts[exposures_label] = _combined_fingerprint(
            [fingerprint(experience.ages, experience.years, experience.exposures) for experience in experiences]
        )
    if portfolio:
        parts[portfolio_label] = portfolio.fingerprint
    return parts


def tab(
    subject: str,
    reports: Reports,
    notes: Sequence[Note],
    portfolio: ValuedPortfolio | None,
    options: Options,
    used: tuple[Collection[str], Collection[str]],
) -> Tab:
    """Return the tab. `used` are the options that the Summary rests on, and those that any result tab does."""
    page = Tab(NAME, house_style.NAVY, widths=list(_WIDTHS), frozen=(2, 0), is_result=True)
    house_style.heading(page, "Assumptions and fit")
    house_style.subject(page, subject, len(ranked_warnings(notes)))
    plain_notes = [note for note in notes if note.level == "note"]
    sections = {
        "What was chosen, and why": [note.text for topic in _CHOICES for note in plain_notes if note.topic == topic],
        "What was assumed and left out": [
            *_method(reports, options),
            *(note.text for note in plain_notes if note.topic not in _CHOICES),
        ],
        "How the data were read": reading_in([*notes, *(portfolio.notes if portfolio else ())]),
    }
    row = 2
    for title, texts in sections.items():
        if texts:
            row = house_style.paragraphs(page, row + 1, title, texts, house_style.TEXT)
    by_summary, by_any = used
    if unused := [name for name in options.changed if name not in by_any]:
        texts = [f"{name}={options.text(name)}. {OPTIONS[name].help}" for name in unused]
        row = house_style.paragraphs(page, row + 1, "Settings that no result tab used", texts, house_style.WARNING)
    if reports:
        row = _write_statistics(page, row + 1, reports)
        page.page_breaks.append(row + 1)  # so that the list of settings is whole on one page
    names = settings_to_show(options, by_summary)
    others = [name for name in options.changed if name not in names]
    for title, listed in ((SETTINGS_USED, names), ("Settings that it does not rest on", others)):
        if listed:
            row = _write_labelled_texts(page, row + 1, title, {name: options.text(name) for name in listed})
    _write_fingerprints(page, row + 1, reports, portfolio)
    return page


def _method(reports: Reports, options: Options) -> list[str]:
    """Return sentences on the fitted model, and on any adjustment that the values have."""
    if not reports:
        return []
    texts = list(dict.fromkeys(f"{report.fit.description}, and q = 1 - exp(-m)." for report in reports.values()))
    adjusted = adjustment_words(options.peek_at(BasisOptions))
    return [f"{adjusted} The Projection tab is not adjusted.", *texts] if adjusted else texts


def _write_statistics(page: Tab, row: int, reports: Reports) -> int:
    """Write the statistics of each sex's fit, and return the row beneath them."""
    row = house_style.section(page, row, "How well the model fits")
    if len(reports) > 1:
        page.put(row - 1, 1, [list(reports)], house_style.HEADER)
    by_sex = [{str(label): value for label, value in statistics(report.fit)} for report in reports.values()]
    for label in dict.fromkeys(
        label for sex_statistics in by_sex for label in sex_statistics if label not in _IN_WORDS
    ):
        page.put(row, 0, [[label, None, None, None]], house_style.TEXT)
        for column, sex_statistics in enumerate(by_sex, 1):
            value = sex_statistics.get(label)
            number_format = {int: "#,##0", float: "#,##0.00"}.get(type(value), "General")
            shown = ("yes" if value else "no") if isinstance(value, bool) else value
            page.put(row, column, [[shown]], replace(house_style.TEXT, number_format=number_format, align="right"))
        page.put(row, len(_WIDTHS) - 1, [[_MEANINGS.get(label)]], _QUIET)
        row += 1
    return row


def _write_labelled_texts(page: Tab, row: int, title: str, texts: Mapping[str, str]) -> int:
    """Write a section of labels and their texts, and return the row beneath it."""
    row = house_style.section(page, row, title)
    for label, text in texts.items():
        page.put(row, 0, [[label]], _QUIET)
        house_style.paragraph(page, row, 1, len(_WIDTHS) - 1, text, house_style.TEXT)
        row += 1
    return row


def _write_fingerprints(page: Tab, row: int, reports: Reports, portfolio: ValuedPortfolio | None) -> None:
    """Write the version and the fingerprints, and define their names."""
    parts = fingerprints_of_parts(reports, portfolio)
    by_sex = {sex: report.fingerprint for sex, report in reports.items()}
    record = {VERSION: __version__, **parts}
    if len(by_sex) > 1:
        record |= {f"fingerprint for the {sex}s": text for sex, text in by_sex.items()}
    record[FINGERPRINT] = _combined_fingerprint([*by_sex.values()] or [*parts.values()])
    row = house_style.section(page, row, "For the record")
    page.put(row, 0, [[label] for label in record], _QUIET)
    texts = page.put(row, 1, [[text] for text in record.values()], replace(house_style.TEXT, border=None))
    sex_cells = texts.part(slice(-3, -1)) if len(by_sex) > 1 else texts.part(-1)
    named = {sex: {"Fingerprint": sex_cells.part(n)} for n, sex in enumerate(by_sex or [None])}
    page.names = {"Fingerprint": texts.part(-1), **names_by_sex(named)}


def _combined_fingerprint(fingerprints: list[str]) -> str:
    return fingerprints[0] if len(fingerprints) == 1 else fingerprint(*fingerprints)

"""The few assumptions that the person who signs should see, in words."""

from collections.abc import Collection

from xlmort.jobs.portfolio.valuation import ValuedPortfolio
from xlmort.jobs.projection.reports import Reports
from xlmort.models.auto.excess import EXCESS
from xlmort.models.interface import LONG_TERM
from xlmort.options import Options
from xlmort.reading.preparing.reference import REFERENCE
from xlmort.tables.experience import volume
from xlmort.valuation.terms import AnnuityOptions
from xlmort.workbooks.layout.valuation_words import adjustment_words, inflation_words, interest_in_full, payment_words

_DESCRIBED_IN_WORDS = {
    *("model", "sex", "ages", "years", "to_year", "annuity_ages", "valuation_age", "valuation_year", "valuation_date"),
    *("interest", "curve", "basis", "timing", "frequency", "term", "deferred", "guarantee", "escalation"),
    *("revaluation", "percentage", "age_rating", "extra_improvement", "strict"),
    *("inflation", "increase_month", "escalation_floor", "escalation_cap"),
}
_MOST_TABLES = 6
_LONGEST_SETTING = 60  # characters


def main_assumptions(
    reports: Reports, portfolio: ValuedPortfolio | None, options: Options, used: Collection[str]
) -> dict[str, str]:
    """Return each main assumption's text by its label. `used` are the options that the Summary's values rest on."""
    terms = options.peek_at(AnnuityOptions)
    other_settings = [
        _setting_text(options, name) for name in options.changed if name in used and name not in _DESCRIBED_IN_WORDS
    ]
    curves = [rate for rate in (terms.escalation, terms.revaluation) if isinstance(rate, tuple)]
    if portfolio:
        curves = ([] if terms.inflation_shift else curves) + portfolio.book.contracts.inflation_curves
    texts = {
        "The portfolio's tables": _tables_in_words(portfolio) if portfolio else "",
        "Data": _data_in_words(reports),
        "Reference population": _first_sentences(reports, REFERENCE),
        "Long-term improvement": _first_sentences(reports, LONG_TERM),
        "Excess mortality": _first_sentences(reports, EXCESS),
        "Adjustments": adjustment_words(terms),
        "Interest": interest_in_full(options),
        "Inflation": inflation_words(curves, options),
        "Annuity": f"1 a year, {payment_words(terms)}." if reports else "",
        "Other settings": "; ".join(other_settings),
    }
    return {label: text for label, text in texts.items() if text}


def _tables_in_words(portfolio: ValuedPortfolio) -> str:
    texts = [f"{table.name}: {table.origin}." for table in portfolio.tables]
    return " ".join(texts) if len(texts) <= _MOST_TABLES else f"The tab Portfolio describes all {len(texts)}."


def _data_in_words(reports: Reports) -> str:
    texts = [report.fit.experience.caption.rstrip(".") for report in reports.values()]
    for sex, report in reports.items():
        prefix = f"{sex}s: " if len(reports) > 1 else ""
        texts.append(f"{prefix}{volume(report.fit.experience)}".capitalize())
    return " ".join(f"{text}." for text in dict.fromkeys(texts) if text)


def _first_sentences(reports: Reports, topic: str) -> str:
    """Return the first sentence of each note on a topic. The tab Assumptions has them whole."""
    notes = next(iter(reports.values())).notes if reports else ()
    texts = [note.text for note in notes if (note.level, note.topic) == ("note", topic)]
    return " ".join(dict.fromkeys(text.partition(". ")[0].rstrip(".") + "." for text in texts))


def _setting_text(options: Options, name: str) -> str:
    text = options.text(name)
    return f"{name}={text}" if len(text) <= _LONGEST_SETTING else f"{name} (see the tab Assumptions)"

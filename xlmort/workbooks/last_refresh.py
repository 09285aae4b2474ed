"""What differs from the last Refresh, whose tabs Summary and Assumptions are the only record of it.

A fingerprint is a short hash of some inputs, which changes when they do.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from xlmort.messages import InputError
from xlmort.options import OPTIONS, Options
from xlmort.options.option import Option
from xlmort.options.reading import Entry, checked
from xlmort.reading.cells import Cell, Range, Rows
from xlmort.reading.cells.labels import parse_sex
from xlmort.tables.limits import Sex
from xlmort.version import __version__

PERSONS: dict[Sex | None, str] = {"female": "A woman", "male": "A man", None: "A life"}
SETTINGS_USED = "Settings that the Summary rests on"  # the heading at which the record starts
FINGERPRINT, VERSION = "fingerprint of the inputs", "xlmort version"
OF_PORTFOLIO = "fingerprint of the portfolio"
PARTS = {  # the label of a part's fingerprint, and what to say when it has changed
    "fingerprint of the deaths": "The deaths that were fitted are different.",
    "fingerprint of the exposures": "The exposures that were fitted are different.",
    OF_PORTFOLIO: "The annuitants, their terms or their tables are different.",
}


@dataclass(frozen=True)
class LastRefresh:
    """What the last Refresh left on the tabs Summary and Assumptions. It is false where there has been no Refresh."""

    summary: Rows
    record: Mapping[str, Cell]  # the settings and the fingerprints

    def __bool__(self) -> bool:
        return FINGERPRINT in self.record

    def values_of(self, sex: Sex | None) -> dict[str, float]:
        """Return one sex's headline values, by their labels.

        Release 0.3 and those before it had one band, for any sex.
        """
        titles = [PERSONS[sex]]
        if parse_sex(self.record.get("sex")) == sex:
            titles.append(PERSONS[None])
        for r, row in enumerate(self.summary):
            if str(row[0]).startswith(tuple(f"{title} aged" for title in titles)):
                return _values_in(self.summary[r + 1 : r + 4])  # two life expectancies and the annuity
        return {}

    @property
    def of_portfolio(self) -> dict[str, float]:
        return _values_in(self.summary)


def read_earlier(tabs: Sequence[Range]) -> LastRefresh:
    """Return the last Refresh's record, from the Summary and then any tabs called Assumptions.

    Until release 0.3 the Summary held the record too.
    """
    summary = tabs[0].rows if tabs else []
    for tab in tabs[1:]:
        for r, row in enumerate(tab.rows):
            if row[0] == SETTINGS_USED:
                return LastRefresh(summary, _pairs(tab.rows[r:]))
    return LastRefresh(summary, _pairs(summary))


def _pairs(rows: Rows) -> dict[str, Cell]:
    """Return each text in the rows as a label, with the cell on its right."""
    pairs: dict[str, Cell] = {}
    for row in rows:
        # A value may be a text too, so each is taken from the row together with its label, and is never read as one.
        cells = iter(row)
        pairs |= {label: next(cells, None) for label in cells if isinstance(label, str)}
    return pairs


def _values_in(rows: Rows) -> dict[str, float]:
    return {label: value for label, value in _pairs(rows).items() if isinstance(value, float)}


def differences(earlier: LastRefresh, options: Options, parts: Mapping[str, str]) -> list[str]:
    """Return a sentence for each setting or input that differs from the last Refresh.

    `parts` has today's fingerprints.
    """
    record = earlier.record
    changed_options = (option for name, option in OPTIONS.items() if record.get(name) != options.text(name))
    pairs = {option.name: (_earlier_setting(record, option), options.text(option.name)) for option in changed_options}
    pairs[VERSION] = str(record.get(VERSION)), __version__
    texts = [_difference(name, before, now) for name, (before, now) in pairs.items() if before != now]
    changed = [label for label in PARTS if record.get(label) != parts.get(label)]
    if pairs[VERSION][0] != __version__ and OF_PORTFOLIO in record and OF_PORTFOLIO in parts:
        changed = [label for label in changed if label != OF_PORTFOLIO]  # each version has its own way to make it
    return texts + [PARTS[label] for label in changed]


def _difference(name: str, before: str, now: str) -> str:
    is_long = len(before) + len(now) > 160  # such as a curve
    return f"{name} is different." if is_long else f"{name} was {before}, and is now {now}."


def _earlier_setting(record: Mapping[str, Cell], option: Option) -> str:
    """Return a setting's text at the last Refresh.

    The record may leave out a setting that is at its default, or describe that in another release's words.
    """
    try:
        # This is called only to see whether the recorded text is a valid value of the option.
        checked([Entry(option.name, [record[option.name]], "")])
    except (KeyError, InputError):
        return option.default_text
    return str(record[option.name])

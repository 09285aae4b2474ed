"""What differs from the last Refresh, whose Summary tab is the only record of it."""

from collections.abc import Mapping

from xlmort.data.cells import Cell, Range
from xlmort.messages import InputError
from xlmort.options import OPTIONS, Options
from xlmort.options.option import Option
from xlmort.options.reading import Entry, checked
from xlmort.version import __version__

FINGERPRINT, VERSION = "fingerprint of the inputs", "xlmort version"
PARTS = {  # the label of a part's fingerprint, and what to say when it has changed
    "fingerprint of the deaths": "The deaths that were fitted are different.",
    "fingerprint of the exposures": "The exposures that were fitted are different.",
    "fingerprint of the portfolio": "The annuitants, their terms or their tables are different.",
}

Earlier = Mapping[str, Cell]


def read_earlier(summary: Range | None) -> Earlier:
    """An earlier Summary's labels, each with the cell on its right. Empty where there is no Summary of xlmort's."""
    pairs: dict[str, Cell] = {}
    for row in summary.rows if summary else []:
        cells = iter(row)  # a value may read like a label, so each is used up with its own
        pairs |= {label: next(cells, None) for label in cells if isinstance(label, str)}
    return pairs if FINGERPRINT in pairs else {}


def earlier_value(earlier: Earlier, start: str) -> float | None:
    """A headline value, by the start of its label, since the rest of it follows the settings."""
    return next((v for label, v in earlier.items() if label.startswith(start) and isinstance(v, float)), None)


def differences(earlier: Earlier, options: Options, parts: Mapping[str, str]) -> list[str]:
    others = (option for name, option in OPTIONS.items() if earlier.get(name) != options.text(name))
    pairs = {option.name: (_earlier_setting(earlier, option), options.text(option.name)) for option in others}
    pairs[VERSION] = str(earlier.get(VERSION)), __version__
    texts = [f"{name} was {before}, and is now {now}." for name, (before, now) in pairs.items() if before != now]
    return texts + [text for label, text in PARTS.items() if earlier.get(label) != parts.get(label)]


def _earlier_setting(earlier: Earlier, option: Option) -> str:
    """A Summary may leave out a setting that is at its default, or describe that in another release's words."""
    try:
        checked([Entry(option.name, [earlier[option.name]], "")])
    except (KeyError, InputError):
        return option.default_text
    return str(earlier[option.name])

"""Which settings a page lists."""

from collections.abc import Collection

from xlmort.options import OPTIONS, Options

# Those that a reviewer wants to see even at their defaults.
_ALWAYS_OF_INTEREST = (
    *("model", "sex", "ages", "years", "link", "clip", "trend", "trend_from", "long_term_rate", "convergence"),
    *("jump_off", "closure", "omega", "valuation_age", "valuation_year", "interest", "basis", "timing", "frequency"),
)


def settings_to_show(options: Options, used: Collection[str]) -> list[str]:
    """Of the options that a result used, those that are changed or always of interest."""
    worth_showing = {*_ALWAYS_OF_INTEREST, *options.changed}
    return [name for name in OPTIONS if name in used and name in worth_showing]

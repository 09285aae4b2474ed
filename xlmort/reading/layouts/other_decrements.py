"""Titles which say that a table holds something other than mortality, such as rates of lapse or of remarriage."""

import re

from xlmort.messages import Note, quoted
from xlmort.reading.cells.statements import DOUBT, table_prefix
from xlmort.reading.layouts.reading import Reading
from xlmort.reading.publishers.society_of_actuaries import CONTENT_TYPE

_DECREMENT = (
    r"(?:re-?)?marriages?|divorces?|lapses?|lapsation|surrenders?|withdrawals?|turnover|persistency|terminations?|"
    r"incidence|inceptions?|disablement|morbidity|sickness|critical illness|recovery|recoveries|fertility"
)
# These also say whose mortality a table holds, as in "disability retirees", so they count only as the subject of rates.
_SUBJECT = rf"{_DECREMENT}|disability|retirement|claims?"
# A title's first or last word is its subject, unlike those in "plan termination basis" and "lives after withdrawal".
_NAMES_A_DECREMENT = re.compile(
    rf"^(?:{_DECREMENT})\b|(?<!after )(?<!before )(?<!ing )(?<!without )(?<! on )\b(?:{_DECREMENT})(?=$|,| - | by )",
    re.IGNORECASE,
)
_NAMES_ITS_RATES = re.compile(
    rf"\b(?:{_SUBJECT}) (?:rates?|probabilit\w+)\b"
    rf"|\b(?:{_DECREMENT}) (?:tables?|experience)\b"
    rf"|\b(?:rates?|probabilit\w+) of (?:{_SUBJECT})\b",
    re.IGNORECASE,
)
# In the name of a published table. A scale that is named later in it has only been applied to the rates.
_NAMES_OTHER_CONTENT = re.compile(
    r"^(?:(?:mortality )?(?:improvement|projection) )?scale\b(?!.*\b(?:applied|projected)\b)"
    r"|^(?:mortality )?improvement (?:rates|factors)"
    r"|\b(?:adjustment|selection|reduction) factors\b(?!.*\bapplied\b)(?<!with selection factors)"
    rf"|\bplus waiver\b|^{CONTENT_TYPE}",
    re.IGNORECASE,
)
_NAMES_MORTALITY = re.compile(r"mortality|death|dying|life tables?", re.IGNORECASE)


def other_decrements(reading: Reading) -> list[Note]:
    """Return a warning if the titles say that the rates are not those of mortality."""
    source, lines = reading.frame.source, reading.frame.titles.lines
    names_mortality = any(map(_NAMES_MORTALITY.search, [*lines, reading.heading.text]))
    for line in lines:
        if source.is_declared:  # its last title describes these very rates, whatever study they come from
            match = _NAMES_ITS_RATES.search(line) or _NAMES_OTHER_CONTENT.search(line)
        else:  # a sheet's title may cover other columns too
            match = None if names_mortality else _NAMES_ITS_RATES.search(line)
        if not (match or names_mortality):
            match = _NAMES_A_DECREMENT.search(line)
        if match:
            subject = line if line.startswith(CONTENT_TYPE) else match[0]
            text = (
                f"{source.title}: is used as mortality, but its title says {quoted(subject)}. Choose a table of "
                f'mortality. If these are the rates that you mean, add the option "read_as={table_prefix(source)}'
                f'{"survivors" if reading.measure == "l" else reading.measure}".'
            )
            return [Note("warning", DOUBT, text)]
    return []

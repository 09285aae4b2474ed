"""Trying out the options that an error message suggests, so that it offers only those that would help."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

from xlmort.messages import InputError
from xlmort.reading.cells.statements import TableOptions
from xlmort.tables.limits import Sex

_OFFERED = re.compile(r""""(column|where)=([^";]+)"(?: for '.*?')?(, |\.(?= |$))""")
_ASKS = re.compile(r"Add (one of these options|the option): ?")


def with_tried_advice(message: str, options: TableOptions, read: Callable[[TableOptions], Sequence[Sex]]) -> str:
    """Return the message without the suggested `column` and `where` options with which the table would still not read.

    A suggestion that only leads to a further choice is kept. `read` reads the table with the options that it is given,
    and returns the sexes in it.
    """

    def helps(option: str, value: str) -> bool:
        name, _, label = value.partition(":")
        where = (*(options.where or ()), (name, label))
        try:
            sexes = read(replace(options, where=where) if option == "where" else replace(options, column=(value,)))
        except InputError as error:
            return bool(_ASKS.search(str(error))) and str(error) != message
        return options.sex not in ("female", "male") or not sexes or options.sex in sexes

    suggestions = list(_OFFERED.finditer(message))
    helpful = [suggestion[0].rstrip(",. ") for suggestion in suggestions if helps(suggestion[1], suggestion[2])]
    if len(helpful) == len(suggestions):
        return message
    before, after = message[: suggestions[0].start()], message[suggestions[-1].end() :]
    return f"{before}{', '.join(helpful)}.{after}" if helpful else _ASKS.sub("", before) + "Give one table alone."

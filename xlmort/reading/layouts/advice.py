"""Advice is tried before it is given."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

from xlmort.messages import InputError
from xlmort.reading.cells.statements import TableOptions
from xlmort.tables.limits import Sex

_OFFERED = re.compile(r""""(column|where)=([^";]+)"(?: for '.*?')?(, |\.(?= |$))""")
_ASKS = re.compile(r"Add (one of these options|the option): ?")


def with_tried_advice(message: str, options: TableOptions, read: Callable[[TableOptions], Sequence[Sex]]) -> str:
    """The message without the choices of a column or of rows with which the table would still not read.

    One that only leads to a further choice stays. `read` gives the sexes that it found.
    """

    def helps(option: str, value: str) -> bool:
        name, _, label = value.partition(":")
        where = (*(options.where or ()), (name, label))
        try:
            sexes = read(replace(options, where=where) if option == "where" else replace(options, column=(value,)))
        except InputError as error:
            return bool(_ASKS.search(str(error))) and str(error) != message
        return options.sex not in ("female", "male") or not sexes or options.sex in sexes

    offers = list(_OFFERED.finditer(message))
    kept = [each[0].rstrip(",. ") for each in offers if helps(each[1], each[2])]
    if len(kept) == len(offers):
        return message
    before, after = message[: offers[0].start()], message[offers[-1].end() :]
    return f"{before}{', '.join(kept)}.{after}" if kept else _ASKS.sub("", before) + "Give one table alone."

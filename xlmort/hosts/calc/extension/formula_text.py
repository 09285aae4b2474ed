"""What a formula's text shows. The buttons use this too, so it imports nothing of Calc's."""

import re
from functools import lru_cache


@lru_cache(maxsize=20_000)
def outer_function(formula: str) -> str:
    """Return the MORT_ function whose result has the formula's size, or empty text if that cannot be told.

    That is so of a formula that is one call, with or without arithmetic on it, as in =1000*MORT_ANNUITY(...).
    """
    text = re.sub(r""""[^"]*"|'[^']*'""", "", formula)
    while (flatter := re.sub(r"\([^()]*\)", "[]", text)) != text:
        text = flatter
    calls = re.findall(r"([\w.]+)\[\]", text)
    name = re.search(r"MORT_\w+$", calls[0].upper()) if len(calls) == 1 else None
    return name[0] if name and formula.startswith("=") else ""

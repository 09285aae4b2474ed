"""Reading the options that say which model to fit, by its name or by its formula.

Each option has a `Kind`, which holds a parser for its cell and the words that describe a good value in an error.
"""

import re
from contextlib import suppress
from dataclasses import replace

from xlmort.messages import InputError
from xlmort.models import EVERY_MODEL, MODELS
from xlmort.models.formula.model import formula_model
from xlmort.options import value_kinds
from xlmort.reading.cells import Cell

_NAME = value_kinds.choice(EVERY_MODEL)
# In a list, "all" leaves out li_lee, which needs a reference population. It is the one model that is not in MODELS.
_NAMES = value_kinds.names_of(EVERY_MODEL, by_name_only=EVERY_MODEL.keys() - MODELS)


def _is_formula(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(re.search(r"[(+=]", cell))


def _read_model(cell: Cell) -> str | None:
    """Return a model's name, or None for an unknown one. A mistake in a formula raises an InputError."""
    name: str | None = _NAME.parse(cell)
    return formula_model(str(cell)).name if name is None and _is_formula(cell) else name


def _read_models(cell: Cell) -> tuple[str, ...] | None:
    """Return the names in a list of models, in which a formula may have commas within its brackets."""
    if not _is_formula(cell):
        listed_names: tuple[str, ...] | None = _NAMES.parse(cell)
        return listed_names
    texts, depth = [""], 0
    for character in str(cell):
        depth += (character == "(") - (character == ")")
        if character in ",;" and depth <= 0:
            texts.append("")
        else:
            texts[-1] += character
    names: list[str] = []
    for text in filter(None, map(str.strip, texts)):
        names_in_text = [formula_model(text).name] if _is_formula(text) else _NAMES.parse(text)
        if names_in_text is None:
            return None
        names += names_in_text
    return tuple(names)


def _explaining_mistakes(kind: value_kinds.Kind) -> value_kinds.Kind:
    """Return the same kind, with a parser that gives None for a faulty formula, as every parser must for a bad cell.

    When `Kind.read` gets None, it calls `raise_mistake`. That parses the cell again, and lets the formula's error out.
    """

    def parse(cell: Cell) -> object:
        with suppress(InputError):
            return kind.parse(cell)
        return None

    return replace(kind, parse=parse, raise_mistake=kind.parse)


_OR_FORMULA = "a formula such as a(x) + b(x) k(t)"
MODEL = _explaining_mistakes(replace(_NAME, expects=f"{_NAME.expects}, or {_OR_FORMULA}", parse=_read_model))
MODEL_LIST = _explaining_mistakes(replace(_NAMES, expects=f"{_NAMES.expects}, or formulas", parse=_read_models))

"""The tab Curves: a column of terms, and a named column of spot rates for each curve."""

from xlmort.messages import InputError
from xlmort.options import value_kinds
from xlmort.reading.cells import Range
from xlmort.reading.cells.labels import squeezed
from xlmort.reading.cells.numerals import parse_lone_number
from xlmort.reading.lives.records import label_of
from xlmort.tables.curves import SpotCurve

TERM = "term"


def read_curves(source: Range) -> dict[str, SpotCurve | InputError]:
    """Each curve by its name, or what is wrong with it. That stops only a job which uses it."""
    header = next((r for r, row in enumerate(source.rows) if TERM in map(squeezed, row)), None)
    if header is None:
        raise InputError(f"{source.title}: has no column headed {TERM}.")
    terms = list(map(squeezed, source.rows[header])).index(TERM)
    curves: dict[str, SpotCurve | InputError] = {}
    for column, heading in enumerate(source.rows[header]):
        if column != terms and (name := label_of(heading)):
            try:
                if squeezed(name) in map(squeezed, curves):
                    raise InputError(f"{source.at(header, column)}: a second curve is called {name}. Rename one.")
                curves[name] = _curve(source, header, terms, column)
            except InputError as error:
                curves = {key: own for key, own in curves.items() if squeezed(key) != squeezed(name)} | {name: error}
    return curves


def _curve(source: Range, header: int, terms: int, column: int) -> SpotCurve:
    """It may end before the others do."""
    name = label_of(source.rows[header][column])
    filled = [r for r, row in enumerate(source.rows) if r > header and row[column] is not None]
    if not filled:
        raise InputError(f"{source.at(header, column)}: the curve {name} has no rates.")
    spots = []
    for term, r in enumerate(range(header + 1, filled[-1] + 1), 1):
        if parse_lone_number(source.rows[r][terms]) != term:
            raise InputError(f"{source.at(r, terms)}: must be the term {term}. Give every whole year, from 1.")
        spots.append(value_kinds.INTEREST.read(source.rows[r][column], name, source.at(r, column)))
    return tuple(spots)

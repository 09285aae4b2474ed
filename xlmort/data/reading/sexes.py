"""Which sex each row of a table is for."""

from collections.abc import Sequence

from xlmort.data.cells import Cell, Range
from xlmort.data.cells.labels import SEXES, Sex, parse_sex
from xlmort.data.cells.vocabulary import phrases, words
from xlmort.messages import InputError, Note, listed, quoted

_CODES: dict[Cell, Sex] = {1.0: "male", "1": "male", 2.0: "female", "2": "female"}  # ISO 5218
_INITIALS: dict[str, Sex] = {"h": "male", "w": "female", "v": "female", "k": "female"}


def sex_in(cell: Cell) -> Sex | None:
    """The sex of a label, which may have a code or the word for sex beside it: `1 Menn`, `Sexe masculin`."""
    rest = [phrase for phrase, each in phrases(cell) if not phrase.isdecimal() and "sex" not in each]
    named = {parse_sex(each) for each in [each for each in rest if len(each) > 1] or rest}
    return parse_sex(cell) or (named.pop() if len(named) == 1 else None)


def holds_sexes(cells: Sequence[Cell]) -> bool:
    """For a column with no heading to say so."""
    named = set(map(sex_in, set(cells)))
    return bool(named & {"female", "male"}) and 2 * sum(sex_in(cell) is not None for cell in cells[:500]) > len(
        cells[:500]
    )


def sexes_of(source: Range, rows: Sequence[int], column: int) -> tuple[list[Sex | None], list[Note]]:
    """The sex of each row, with None for one of a further kind."""
    cells = [source.rows[row][column] for row in rows]
    known = {cell: sex_in(cell) or _INITIALS.get("".join(words(cell))) for cell in dict.fromkeys(cells)}
    if {("h",), ("m",)} <= set(map(words, known)):  # hombres and mujeres
        known |= {cell: "female" for cell in known if words(cell) == ("m",)}
    notes = []
    if coded := {cell: _CODES[cell] for cell in known if cell in _CODES and not isinstance(cell, bool)}:
        if known.keys() & {0.0, "0"} and not known.keys() & {2.0, "2"}:
            raise InputError(f"{source.at(rows[0], column)}: the sexes are coded 0 and 1. Write female and male.")
        known |= coded
        notes.append(Note("warning", "sex", f"{source.title}: sex 1 was read as male and 2 as female."))
    if others := [cell for cell, sex in known.items() if sex is None]:
        if None in others or len(others) == len(known):
            cell = None if None in others else others[0]
            found = "the sex is missing" if cell is None else f"{quoted(cell)} is not a sex"
            raise InputError(f"{source.at(rows[cells.index(cell)], column)}: {found}. Write female, male or total.")
        text = (
            f"the rows whose sex is {listed(list(map(quoted, others)), 4)} were not read. The sexes are "
            f"{listed(SEXES)}."
        )
        notes.append(Note("warning", "sex", f"{source.at(rows[cells.index(others[0])], column)}: {text}"))
    return [known[cell] for cell in cells], notes

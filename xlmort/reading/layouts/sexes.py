"""Which sex each row of a table is for."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal

from xlmort.messages import InputError, Note, listed, quoted
from xlmort.reading.cells import Cell
from xlmort.reading.cells.labels import parse_sex
from xlmort.reading.cells.statements import DOUBT, as_text
from xlmort.reading.cells.vocabulary import phrases, words
from xlmort.reading.layouts.frame import Frame
from xlmort.tables.limits import Sex

_CODES: dict[Cell, Sex] = {1.0: "male", "1": "male", 2.0: "female", "2": "female"}  # ISO 5218
# Homme or hombre, weiblich or woman, vrouw, and kvinde or kvinna. `parse_sex` itself knows M and F.
_INITIALS: dict[str, Sex] = {"h": "male", "w": "female", "v": "female", "k": "female"}
_ADVICE = "The option headings can say what a label means: give the label, a colon, and female, male or total."


def sex_in(cell: Cell) -> Sex | None:
    """Return the sex that a label names.

    It may have a code or the word for sex beside it, as in `1 Menn` or `Sexe masculin`.
    """
    # `phrases` cuts the label up, and gives what each piece can mean. "Sexe" means "sex", so only "masculin" is left.
    rest = [phrase for phrase, senses in phrases(cell) if not phrase.isdecimal() and "sex" not in senses]
    whole_words = [phrase for phrase in rest if len(phrase) > 1]
    named = {parse_sex(phrase) for phrase in whole_words or rest}
    return parse_sex(cell) or (named.pop() if len(named) == 1 else None)


def holds_sexes(cells: Sequence[Cell]) -> bool:
    """Return whether a column holds sexes, going by its cells alone."""
    named, sample = set(map(sex_in, set(cells))), cells[:500]
    return bool(named & {"female", "male"}) and 2 * sum(sex_in(cell) is not None for cell in sample) > len(sample)


def known_sexes(cells: Iterable[Cell], stated: Mapping[tuple[str, ...], Sex]) -> dict[Cell, Sex | None]:
    """Return the sex that each of a column's labels means. `stated` has the user's meanings, by the labels' words.

    The labels are judged together. Beside an H, for hombres or homens, an M is for women.
    """
    keys = {cell: words(as_text(cell)) for cell in cells}
    known = {cell: stated.get(key) or sex_in(cell) or _INITIALS.get("".join(key)) for cell, key in keys.items()}
    lone_m = [cell for cell, key in keys.items() if key == ("m",) and key not in stated]
    has_h = ("h",) in {*keys.values(), *stated}
    men_have_another_label = any(sex == "male" and cell not in lone_m for cell, sex in known.items())
    women_have_no_label = "female" not in known.values()
    if has_h and men_have_another_label and women_have_no_label:
        known |= dict.fromkeys(lone_m, "female")
    return known


def sexes_of(frame: Frame, rows: Sequence[int], column: int) -> tuple[list[Sex | None], list[Note]]:
    """Return the sex of each row, and any warnings. A row whose label is no known sex has None."""
    source, notes = frame.source, []
    cells = [source.rows[row][column] for row in rows]
    known = known_sexes(dict.fromkeys(cells), frame.sexes)
    # Python takes True for 1, but a cell that says TRUE is no code for a sex.
    if coded := {cell: _CODES[cell] for cell, sex in known.items() if cell in _CODES and not sex and cell is not True}:
        if known.keys() & {0.0, "0"} and not known.keys() & {2.0, "2"}:
            raise InputError(f"{source.at(rows[0], column)}: the sexes are coded 0 and 1. {_ADVICE}")
        known |= coded
        notes.append(Note("warning", DOUBT, f"{source.title}: sex 1 was read as male and 2 as female. {_ADVICE}"))
    if others := [cell for cell, sex in known.items() if sex is None]:
        if None in others or len(others) == len(known):
            cell = None if None in others else others[0]
            problem = (
                "the sex is missing. Write it" if cell is None else f"{quoted(cell)} is not a sex that xlmort knows"
            )
            raise InputError(
                f"{source.at(rows[cells.index(cell)], column)}: {problem}. {_ADVICE * (cell is not None)}".strip()
            )
        text = f"the rows whose sex is {listed(list(map(quoted, others)), 4)} were not read. {_ADVICE}"
        # If the user has said, in the option headings, that this column is the sex, a note is enough.
        level: Literal["note", "warning"] = "note" if column in frame.stated else "warning"
        notes.append(Note(level, DOUBT, f"{source.at(rows[cells.index(others[0])], column)}: {text}"))
    return [known[cell] for cell in cells], notes

"""What a column's heading says. It may take several rows, in which a merged cell stands only over its first column."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import get_args

from xlmort.reading.cells import Cell, Range
from xlmort.reading.cells.labels import Measure
from xlmort.reading.cells.vocabulary import meanings, phrases, words
from xlmort.tables.limits import SEXES, Sex

_MOST_ROWS_ABOVE = 4
_UNITS = {"100": 100, "1000": 1000, "10000": 10_000, "100000": 100_000, "1000000": 1_000_000}
_MEASURES: dict[str, Measure] = {measure: measure for measure in get_args(Measure)} | {"population": "exposures"}
_PERSON_YEARS = re.compile(r"\bn?L[_ ]?\(?[xy]\b|\bL ?\(X, ?N")  # which only its capital tells from survivors


@dataclass(frozen=True)
class Heading:
    texts: tuple[str, ...] = ()  # from the top
    measure: Measure | None = None
    sex: Sex | None = None
    per: int | None = None  # lives, for rates per thousand and the like
    group: tuple[str, ...] = ()  # the words of the cells that name no measure, apart from a sex
    is_plain: bool = True  # the cell that names the measure has no unknown word
    letter: str = ""  # of life-table notation: x or y; or a lone h, or a lone m, which may be a sex or a measure
    is_commutation: bool = False  # such as Dx, which is not dx
    stated: str = ""  # what the user says that it is
    explained: tuple[str, ...] = ()  # the texts that this stands for

    @property
    def kin(self) -> tuple[str, ...]:
        """The same for the columns of one grid, whatever their years and sexes."""
        found = (each for text in self.texts for each in phrases(text))
        return tuple(phrase for phrase, each in found if not each & {*SEXES} and not phrase.isdecimal())

    @property
    def text(self) -> str:
        return " ".join(self.texts)


def per_so_many(cell: Cell) -> int | None:
    """The number in `per 1,000` or `1000 qx`."""
    found = phrases(cell)
    for n, (phrase, each) in enumerate(found):
        before, after = found[n - 1][1] if n else frozenset(), found[n + 1][1] if n + 1 < len(found) else frozenset()
        if phrase in ("permille", "promille") or ("thousand" in each and "per" in before):
            return 1000
        if phrase in _UNITS and ("per" in before or (before | after) & {"q", "m"}):
            return _UNITS[phrase]
    return None


def in_so_many(cell: Cell) -> float | None:
    """What counts in thousands or in millions are divided by."""
    if per_so_many(cell):
        return None
    said = {meaning for phrase, each in phrases(cell) if len(phrase) > 3 for meaning in each}
    return 0.001 if "thousand" in said or words(cell)[-1:] == ("000",) else 1e-6 if "million" in said else None


@lru_cache(maxsize=1024)
def _of_cell(text: str) -> Heading:
    found = [each for each in phrases(text) if not each[0].isdecimal() and not each[1] & {"per", "thousand"}]
    core = [each for each in found if each[1] & {*SEXES, *_MEASURES}]
    is_plain = len(core) == len(found) or bool(meanings(re.sub(r"\s[(\[].*[)\]]$", "", text)))
    # Among other words, a letter is seldom a sex or a measure. The t of D(x,t) is the year.
    core = [(p, each) for p, each in core if len(p) > 1 or p == "q" or len(found) <= (1 if p == "t" else 2)]
    measures = [(p, _MEASURES[m]) for p, each in core for m in each if m in _MEASURES and p != "m"]
    sexes = {sex for p, each in core for sex in SEXES if sex in each and p != "m"}
    phrase, measure = next((each for each in measures if each[1] == "other"), measures[0] if measures else ("", None))
    per, last = per_so_many(text), words(text)[-1:]
    letter = "m" if any(p == "m" for p, _ in core) else "h" if last == ("h",) and len(found) <= 2 else ""
    if _PERSON_YEARS.search(text):
        measure = "other"
    elif measure == "deaths" and per:
        measure = "m"
    return Heading(
        (text,),
        measure,
        sexes.pop() if len(sexes) == 1 else None,
        per,
        () if measure else tuple(p for p, each in phrases(text) if not each & {*SEXES, "sex"}),
        is_plain,
        letter or (phrase[1] if re.fullmatch("[qmpl][xy]", phrase) else ""),
    )


def heading_of(cells: Sequence[Cell]) -> Heading:
    """The meaning of a column's cells from the top.

    A lower one overrules a higher, unless that says they are no rates at all.
    """
    parts = [_of_cell(f"{cell:g}" if isinstance(cell, float) else str(cell)) for cell in cells if cell is not None]
    named = [each for each in reversed(parts) if each.measure]
    ruling = next(
        (each for each in named if each.measure in ("other", "improvement")), named[0] if named else Heading()
    )
    letters = [each.letter for each in parts if each.letter]
    above = parts[: parts.index(named[0])] if named else parts  # beneath a symbol there stands only its unit
    return Heading(
        tuple(each.text for each in parts),
        ruling.measure,
        next((each.sex for each in reversed(parts) if each.sex), None),
        next((each.per for each in reversed(parts) if each.per), None),
        tuple(word for each in above for word in each.group),
        ruling.is_plain,
        next((each for each in letters if each in "hm"), ruling.letter),
    )


def settled(headings: Sequence[Heading], are_counts: bool) -> list[Heading]:
    """The headings with their letters read: qx beside qy is men's, and M is men beside F and else the central rate."""
    with_y = {each.group for each in headings if each.letter == "y"}
    has_females = any(each.sex == "female" and not each.measure for each in headings)
    is_spanish = any(each.letter == "h" for each in headings) and not has_females

    has_commutation = any(re.fullmatch(r"[NCSR]_?\(?x\)?", text) for each in headings for text in each.texts)

    def settle(each: Heading) -> Heading:
        if has_commutation and any(re.fullmatch(r"[DMNCSR]_?\(?x\)?", text) for text in each.texts):
            return replace(each, measure="other", is_commutation=True)
        if each.letter == "h":  # hombres, homens or hommes
            return replace(each, sex="male") if any(other.letter == "m" or other.sex for other in headings) else each
        if each.letter == "m" and (each.sex or not (each.measure or are_counts or has_females or is_spanish)):
            return replace(each, measure=each.measure or "m")
        if each.letter == "m":
            return replace(each, sex="female" if is_spanish else "male")
        if each.sex is None and each.letter and each.group in with_y:
            return replace(each, sex="male" if each.letter == "x" else "female")
        return each

    return list(map(settle, headings))


def top_row(source: Range, header: int, floor: int, left: int, lone_cells: bool) -> int:
    """The first row of the headings. A row above is one if it has several cells from the column `left` on.

    With `lone_cells`, so is a row with one cell that stands further right, and thus over only some of the columns.
    """
    top = header
    while top > max(floor, header - _MOST_ROWS_ABOVE):
        filled = [c for c, cell in enumerate(source.rows[top - 1]) if cell is not None and c >= left]
        is_over_some = lone_cells and filled and filled[0] > left
        if len(filled) < 2 and (not is_over_some or "continued" in meanings(source.rows[top - 1][filled[0]])):
            break
        top -= 1
    return top


def stacks(source: Range, rows: Sequence[int], left: int, stops: Collection[int]) -> dict[int, list[Cell]]:
    """Each column's cells in those rows. A cell goes on to the right, over lower headings, as far as a stop."""
    found: dict[int, list[Cell]] = {column: [] for column in range(left, source.width)}
    for n, row in enumerate(rows):
        carried = None
        for column, stack in found.items():
            cell = source.rows[row][column]
            carried = cell if cell is not None or column in stops else carried
            is_over_one = any(source.rows[lower][column] is not None for lower in rows[n + 1 :])
            stack.append(carried if is_over_one else cell)
    return found

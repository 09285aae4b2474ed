"""What a column's heading says. It may take several rows, in which a merged cell stands only over its first column.

`phrases` cuts a text into known phrases, each with its senses: the meanings that it has in xlmort's vocabulary, such as
"male" or "q". A measure is what the numbers are, such as deaths or q. The measure "other" is for a known thing that
xlmort does not read, such as a life expectancy.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import get_args

from xlmort.reading.cells import Cell, Range
from xlmort.reading.cells.labels import Measure
from xlmort.reading.cells.vocabulary import Phrase, meanings, phrases, words
from xlmort.tables.limits import SEXES, Sex

_MOST_ROWS_ABOVE = 4
_UNITS = {"100": 100, "1000": 1000, "10000": 10_000, "100000": 100_000, "1000000": 1_000_000}
_MEASURES: dict[str, Measure] = {measure: measure for measure in get_args(Measure)} | {"population": "exposures"}
# A life table's years lived: "Lx", "nLx", "L(x)" or "L(X, N)". Only the capital L tells them from the survivors, lx.
_PERSON_YEARS = re.compile(r"\bn?L[_ ]?\(?[xy]\b|\bL ?\(X, ?N")


@dataclass(frozen=True)
class Heading:
    """What the cells above one column say about its numbers."""

    texts: tuple[str, ...] = ()  # from the top
    measure: Measure | None = None
    sex: Sex | None = None
    per: int | None = None  # lives, for rates per thousand and the like
    group: tuple[str, ...] = ()  # the words of the cells that name no measure, apart from a sex
    is_plain: bool = True  # the cell that names the measure has no unknown word
    letter: str = ""  # of life-table notation: x or y; or a lone h, or a lone m, which may be a sex or a measure
    is_commutation: bool = False  # such as Dx, which is not dx
    stated: str = ""  # what the user says that it is
    explained: tuple[str, ...] = ()  # those of the texts that the user's statement replaces

    @property
    def grid_key(self) -> tuple[str, ...]:
        """The heading's phrases without any year or sex. The columns of one grid have the same key."""
        parts = (part for text in self.texts for part in phrases(text))
        return tuple(phrase for phrase, senses in parts if not senses & {*SEXES} and not phrase.isdecimal())

    @property
    def text(self) -> str:
        return " ".join(self.texts)


def per_so_many(cell: Cell) -> int | None:
    """Return the number of lives that a rate is for: 1000 for `per 1,000` or `1000 qx`.

    Return None if none is named.
    """
    parts = phrases(cell)
    for n, (phrase, senses) in enumerate(parts):
        before, after = parts[n - 1][1] if n else frozenset(), parts[n + 1][1] if n + 1 < len(parts) else frozenset()
        if phrase in ("permille", "promille") or ("thousand" in senses and "per" in before):
            return 1000
        if phrase in _UNITS and ("per" in before or (before | after) & {"q", "m"}):
            return _UNITS[phrase]
    return None


def in_so_many(cell: Cell) -> float | None:
    """Return what counts must be divided by: 0.001 for `in thousands`, or 1e-6 for `millions`.

    Otherwise return None.
    """
    if per_so_many(cell):
        return None
    mentioned = {meaning for phrase, senses in phrases(cell) if len(phrase) > 3 for meaning in senses}
    return (
        0.001 if "thousand" in mentioned or words(cell)[-1:] == ("000",) else 1e-6 if "million" in mentioned else None
    )


@lru_cache(maxsize=1024)
def _heading_of_cell(text: str) -> Heading:
    """Return what one cell of a heading says, such as `Male qx per 1,000`."""
    parts = [part for part in phrases(text) if not _is_number_or_unit(part)]
    key_parts = [(phrase, senses) for phrase, senses in parts if senses & {*SEXES, *_MEASURES}]
    # Take off a closing remark in brackets: "Deaths (all causes)" gives "Deaths".
    without_brackets = re.sub(r"\s[(\[].*[)\]]$", "", text)
    is_plain = len(key_parts) == len(parts) or bool(meanings(without_brackets))
    key_parts = [(phrase, senses) for phrase, senses in key_parts if _counts_among(phrase, len(parts))]

    # A lone m may be males or the central rate. Only the other headings can tell, in `with_letters_read`.
    clear_parts = [(phrase, senses) for phrase, senses in key_parts if phrase != "m"]
    symbol, measure = _measure_named(clear_parts)
    per = per_so_many(text)
    if _PERSON_YEARS.search(text):
        measure = "other"
    # Deaths per 1,000 are a rate.
    elif measure == "deaths" and per:
        measure = "m"

    if len(clear_parts) < len(key_parts):
        letter = "m"
    elif words(text)[-1:] == ("h",) and len(parts) <= 2:
        letter = "h"
    else:
        # The x of qx, or the y of ly. Where a table has both letters, x is for men and y for women.
        letter = symbol[1] if re.fullmatch("[qmpl][xy]", symbol) else ""
    group = () if measure else _phrases_apart_from_sex(text)
    return Heading((text,), measure, _sex_named(clear_parts), per, group, is_plain, letter)


def _is_number_or_unit(part: Phrase) -> bool:
    phrase, senses = part
    return phrase.isdecimal() or bool(senses & {"per", "thousand"})


def _counts_among(phrase: str, phrase_count: int) -> bool:
    """Return whether a phrase can name a sex or a measure, in a heading of so many phrases.

    Among other words, a single letter seldom does. The t of D(x,t) is the year, and not the total.
    """
    return len(phrase) > 1 or phrase == "q" or phrase_count <= (1 if phrase == "t" else 2)


def _measure_named(parts: Sequence[Phrase]) -> tuple[str, Measure | None]:
    """Return the first phrase that names a measure, and that measure. One that is "other" overrules the rest."""
    named = [(phrase, _MEASURES[meaning]) for phrase, senses in parts for meaning in senses if meaning in _MEASURES]
    others = [(phrase, measure) for phrase, measure in named if measure == "other"]
    return (others or named)[0] if named else ("", None)


def _sex_named(parts: Sequence[Phrase]) -> Sex | None:
    sexes = {sex for _, senses in parts for sex in SEXES if sex in senses}
    return sexes.pop() if len(sexes) == 1 else None


def _phrases_apart_from_sex(text: str) -> tuple[str, ...]:
    return tuple(phrase for phrase, senses in phrases(text) if not senses & {*SEXES, "sex"})


def heading_of(cells: Sequence[Cell]) -> Heading:
    """Return what a column's heading says, from its cells from the top down.

    A lower cell overrules a higher one, unless the higher says that the numbers are no rates at all.
    """
    parts = [
        _heading_of_cell(f"{cell:g}" if isinstance(cell, float) else str(cell)) for cell in cells if cell is not None
    ]
    named = [part for part in reversed(parts) if part.measure]
    ruling = next(
        (part for part in named if part.measure in ("other", "improvement")), named[0] if named else Heading()
    )
    letters = [part.letter for part in parts if part.letter]
    above = parts[: parts.index(named[0])] if named else parts  # beneath a symbol there stands only its unit
    return Heading(
        tuple(part.text for part in parts),
        ruling.measure,
        next((part.sex for part in reversed(parts) if part.sex), None),
        next((part.per for part in reversed(parts) if part.per), None),
        tuple(word for part in above for word in part.group),
        ruling.is_plain,
        next((letter for letter in letters if letter in "hm"), ruling.letter),
    )


def with_letters_read(headings: Sequence[Heading], are_counts: bool) -> list[Heading]:
    """Return a table's headings with their letters read in the light of one another.

    Beside qy, qx is for men. M is men beside F, women beside H, and otherwise the central rate.
    """
    groups_with_y = {heading.group for heading in headings if heading.letter == "y"}
    has_females = any(heading.sex == "female" and not heading.measure for heading in headings)
    # H and M, with no F, are hombres and mujeres.
    is_spanish = any(heading.letter == "h" for heading in headings) and not has_females
    has_other_sex = any(heading.letter == "m" or heading.sex for heading in headings)
    # Dx and Mx are taken for commutation columns only beside Nx, Cx, Sx or Rx. Otherwise they are deaths and rates.
    has_commutation = any(_has_symbol(heading, "NCSR") for heading in headings)
    m_is_a_sex = are_counts or has_females or is_spanish

    def read_letter(heading: Heading) -> Heading:
        if has_commutation and _has_symbol(heading, "DMNCSR"):
            return replace(heading, measure="other", is_commutation=True)
        if heading.letter == "h":  # hombres, homens or hommes
            return replace(heading, sex="male") if has_other_sex else heading
        if heading.letter == "m":
            return _with_m_read(heading, m_is_a_sex, "female" if is_spanish else "male")
        if heading.sex is None and heading.letter and heading.group in groups_with_y:
            return replace(heading, sex="male" if heading.letter == "x" else "female")
        return heading

    return list(map(read_letter, headings))


def _with_m_read(heading: Heading, m_is_a_sex: bool, sex_of_m: Sex) -> Heading:
    """Return a heading with its lone M read as a sex or as the central rate, whichever it does not name already."""
    if not heading.sex and (heading.measure or m_is_a_sex):
        return replace(heading, sex=sex_of_m)
    return replace(heading, measure=heading.measure or "m")


def _has_symbol(heading: Heading, capitals: str) -> bool:
    """Return whether a cell of the heading is a commutation symbol, such as Nx or N(x), with one of the capitals."""
    return any(re.fullmatch(rf"[{capitals}]_?\(?x\)?", text) for text in heading.texts)


def top_row(source: Range, header: int, floor: int, left: int, lone_cells: bool) -> int:
    """Return the first row of the headings.

    A row above `header` is one if it has several cells from the column `left` on.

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


def heading_stacks(source: Range, rows: Sequence[int], left: int, stops: Collection[int]) -> dict[int, list[Cell]]:
    """Return each column's cells in the rows of headings, from the top.

    A merged cell has its value only in its first column. So a cell is carried to the right over lower headings, until
    another cell or one of the columns in `stops`.
    """
    stacks: dict[int, list[Cell]] = {column: [] for column in range(left, source.width)}
    for n, row in enumerate(rows):
        carried = None
        for column, stack in stacks.items():
            cell = source.rows[row][column]
            carried = cell if cell is not None or column in stops else carried
            is_over_a_heading = any(source.rows[lower][column] is not None for lower in rows[n + 1 :])
            stack.append(carried if is_over_a_heading else cell)
    return stacks

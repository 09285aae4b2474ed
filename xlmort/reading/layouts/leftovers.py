"""Warnings about the words around a table that its reading does not account for, each with what was assumed.

For example, a column headed `qx smokers` is read as q, and the user is told that "smokers" was not understood.

A vocabulary gives each known phrase its meanings, or senses: Jahr means "year". `mentions` gives the meanings within a
text, and `not_understood` gives the words that have none of a given set of meanings. A facet is a part of the reading
that the option read_as can settle, such as the unit. A long table may be printed as several pages.
"""

import re
from collections.abc import Iterable, Iterator

from xlmort.messages import Note, listed, quoted
from xlmort.reading.cells import column_letters
from xlmort.reading.cells.labels import Measure, are_counts, likely_role
from xlmort.reading.cells.statements import DOUBT, Facet, Statements, options_text
from xlmort.reading.cells.vocabulary import mentions, not_understood, phrases, words
from xlmort.reading.layouts.frame import NumberColumn
from xlmort.reading.layouts.headings import in_so_many, per_so_many
from xlmort.reading.layouts.meaning import label_headings
from xlmort.reading.layouts.reading import RATES, Reading
from xlmort.tables.limits import OLDEST_AGE

_MEANINGS_IN_LABELS = frozenset({"age", "attained age", "years old", "and", "to", "year", "sex", "year long", "code"})
_MEANINGS_OF_EXPOSURE = {"1 january", "31 december", "mid-year", "population", "exposures", "initial", "central"}
# In a title, the meanings that would change a number, each with the part of the reading that settles it.
_FACET_AT_STAKE: dict[str, Facet] = {
    **dict.fromkeys(("cohort", "year of birth"), "axis"),
    **dict.fromkeys(("age reached", "age of doubtful kind"), "ages"),
    **dict.fromkeys(("quarter", "month", "week", "thousand", "million"), "unit"),
}
# Words in a title which suggest that the numbers are not q.
_NO_RATES = {"hazard", "force", "log", "logit", "improvement", "improvements", "factor", "factors"}


def warn_of_leftovers(
    reading: Reading, wanted: tuple[Measure, ...], statements: Statements, earlier_titles: Iterable[str]
) -> list[Note]:
    """Return one warning of all that was not understood, with the options that confirm the reading; or no warning.

    `earlier_titles` has the titles of the range's first table, where another of its tables is read.
    """
    places = [
        f"{listed([quoted(word) for word in dict.fromkeys(leftovers)], 6)} in {place}"
        for place, leftovers in _leftovers_by_place(reading, wanted, statements, earlier_titles).items()
        if leftovers
    ]
    doubts = [f"did not understand {listed(places, 4)}"] if places else []
    doubts += _unheaded_labels(reading)
    if _may_be_generations(reading, statements):
        doubts.append("nothing says whether its survivors follow calendar years or years of birth")
    if not doubts:
        return []
    options = options_text(*reading.as_options(_name_of_counts(reading, wanted)).items())
    advice = f'To confirm that, or to change it, start from the options "{options}".'
    text = f"{reading.frame.source.title}: {', and '.join(doubts)}. {_what_was_assumed(reading, wanted)} {advice}"
    return [Note("warning", DOUBT, text)]


def _leftovers_by_place(
    reading: Reading, wanted: tuple[Measure, ...], statements: Statements, earlier_titles: Iterable[str]
) -> dict[str, list[str]]:
    """Return the words that were not understood, keyed by their place, such as "the heading 'qx smokers'"."""
    by_place: dict[str, list[str]] = {}
    for page in (reading, *reading.pages):
        for place, leftovers in (*_left_in_headings(reading, page, wanted, statements), *_left_in_labels(page)):
            by_place.setdefault(place, []).extend(leftovers)
        # The file's format says what it holds, so its titles are only a name.
        if reading.frame.source.is_declared:
            continue
        for line in dict.fromkeys(
            [*page.frame.titles.informative_lines, *earlier_titles, *page.shared_labels.values()]
        ):
            is_label = line in page.shared_labels.values()
            if leftovers := _left_in_title(reading, line, wanted, statements, is_label):
                by_place[f"the {'label' if is_label else 'title'} {quoted(line)}"] = leftovers
    return by_place


def _name_of_counts(reading: Reading, wanted: tuple[Measure, ...]) -> str:
    """Return what the option `headings` would call the counts, or "" for rates."""
    if "exposures" in mentions(reading.heading.text):
        return "exposures"
    if wanted == ("exposures",) and reading.measure:
        return "population"
    return wanted[0] if are_counts(wanted) else ""


def _what_was_assumed(reading: Reading, wanted: tuple[Measure, ...]) -> str:
    """Return the sentence that says how the table is read."""
    numbers = (
        reading.meaning if reading.measure in (*RATES, "improvement") else f"{wanted[0]} {reading.meaning}".strip()
    )
    years = {"year": "calendar years", "cohort": "years of birth"}.get(reading.axis) if _has_years(reading) else None
    return (
        f"It is read as {numbers}"
        + (", by age last birthday" if not reading.ages and are_counts(wanted) else "")
        + (f", with {years}" if years else "")
        + "."
    )


def _has_years(reading: Reading) -> bool:
    """Return whether the table has more than one year."""
    return reading.axis != "duration" and any(
        len(set(entries.years.tolist())) > 1 for entries in reading.entries.values()
    )


def _understood_meanings(reading: Reading, column: NumberColumn | None, wanted: tuple[Measure, ...]) -> frozenset[str]:
    """Return the meanings that took effect in the reading, or that only repeat what did."""
    understood = {
        *_MEANINGS_IN_LABELS,
        reading.measure or wanted[0],
        *map(str, [column.heading.sex] if column else reading.entries),
    }
    understood |= {"sum"} if "total" in understood else set()
    understood |= {"cohort", "year of birth"} if reading.axis == "cohort" or reading.has_triangles else set()
    understood |= {"age reached", "31 december"} if reading.ages == "reached" else set()
    understood |= {"age at selection", "select", "ultimate", "duration"} if reading.axis == "duration" else {"ultimate"}
    understood |= (
        {"and over", "p", "d", "sel", *map(str, range(OLDEST_AGE + 1))} if reading.axis == "duration" else set()
    )
    understood |= _MEANINGS_OF_EXPOSURE if wanted == ("exposures",) else set()
    if reading.measure in RATES:
        understood |= {"deaths"} | ({"l", "population"} if reading.per > 1 else set())
    if reading.per != 1 or (reading.measure in RATES and reading.heading.per):
        understood |= {"per", "thousand", "million", "000", f"{reading.heading.per or reading.per:.0f}"}
    return frozenset(understood)


def _left_in_headings(
    reading: Reading, page: Reading, wanted: tuple[Measure, ...], statements: Statements
) -> Iterator[tuple[str, list[str]]]:
    """Yield the place of each heading on one page of a table, and its words that were not understood."""
    choices = [statement for statement in page.heeded if statement.option != "headings"]
    users_words = {word for statement in choices for word in words(statement.text or statement.name)}

    def left_in(text: str, column: NumberColumn | None) -> list[str]:
        leftovers = not_understood(text, _understood_meanings(reading, column, wanted))
        letter_is_sex = bool(column and column.heading.letter in ("h", "m") and column.heading.sex)
        explained = users_words | {"h", "m"} if letter_is_sex else users_words
        return [phrase for phrase in leftovers if not {*words(phrase)} <= explained]

    for column in page.columns:
        for text in column.heading.texts:
            # "Durations 0+" says only that the rates are for every duration.
            is_every_duration = re.fullmatch(r"durations? ?0 ?\+", text.casefold())
            if text not in column.heading.explained and not is_every_duration:
                yield f"the heading {quoted(text)}", left_in(text, column)
    # The measure came from a label in the rows, and not from the column's heading.
    if page.heading is not page.columns[0].heading and not statements.statement_on("measure"):
        yield f"the label {quoted(page.heading.text)}", left_in(page.heading.text, None)
    for text in _texts_over_labels(page):
        yield f"the heading {quoted(text)}", left_in(text, None)


def _texts_over_labels(page: Reading) -> Iterator[str]:
    """Yield the headings of the columns of ages, years and sexes, apart from those that the user has explained."""
    frame = page.frame
    for role, label_column in dict.fromkeys(pair for column in page.columns for pair in column.roles.items()):
        if label_column in frame.stated:
            continue
        cells = frame.cells_over(label_column)
        above = frame.source.rows[frame.top - 1][label_column] if frame.top > 0 else None
        begins_heading = len(words(above)) == 1 and role == "year"  # as Birth does, above Year
        is_heading = not cells and len(words(above)) <= 3 and likely_role(above) == role
        if begins_heading or is_heading:
            cells = [above, *cells]
        yield from (cell for cell in cells if isinstance(cell, str))


def _unheaded_labels(reading: Reading) -> Iterator[str]:
    """Yield a doubt for each column of ages or years that has no heading, since it may only number the rows."""
    frame = reading.frame
    for role, column in reading.columns[0].roles.items() if not frame.is_grid and frame.columns[1:] else ():
        if not frame.cells_over(column) and column not in frame.stated and role != "sex":
            yield f"column {column_letters(column)} has no heading, and is taken for the {role}s"


def _left_in_labels(page: Reading) -> Iterator[tuple[str, list[str]]]:
    """Yield the place of each age or year that stands among unknown words, and those words."""
    for column, cell in page.guessed_labels:
        if column not in page.frame.stated:
            text = re.sub(r"\d+", "", str(cell))
            yield f"the labels of column {column_letters(column)}", not_understood(text, _MEANINGS_IN_LABELS)


def _left_in_title(
    reading: Reading, line: str, wanted: tuple[Measure, ...], statements: Statements, is_label: bool
) -> list[str]:
    """Return the words of a title that cast doubt on the reading.

    A title may name anything, so only words that would change a number count, or those of another language.
    """
    unheeded = _unheeded_meanings(reading, line, wanted, statements)
    leftovers = [phrase for phrase, senses in phrases(line) if senses & unheeded]
    if reading.is_assumed:
        leftovers += _other_measures_than_q(line)
    if are_counts(wanted) and not statements.statement_on("unit") and per_so_many(line) and not in_so_many(line):
        leftovers.append(f"per {per_so_many(line)}")
    if leftovers or is_label or statements.read_as:
        return leftovers
    is_in_doubt = reading.is_assumed or (_has_years(reading) and not _names_its_years(reading))
    # The keys of `entries` are the sexes, or None for a table that names none.
    names_a_sex = any(reading.entries)
    return _foreign_words(line, is_in_doubt) if is_in_doubt or not names_a_sex else []


def _unheeded_meanings(reading: Reading, line: str, wanted: tuple[Measure, ...], statements: Statements) -> set[str]:
    """Return the meanings in a title, such as "cohort", that would change a number but have had no effect."""
    unheeded = {
        meaning
        for meaning in mentions(line) - _understood_meanings(reading, None, wanted)
        if meaning in _FACET_AT_STAKE and not statements.statement_on(_FACET_AT_STAKE[meaning])
        if _FACET_AT_STAKE[meaning] != "axis" or _has_years(reading)
    }
    if reading.measure in RATES:
        # The unit of rates is checked against the numbers themselves.
        unheeded -= {"thousand", "million"}
    return unheeded


def _other_measures_than_q(line: str) -> list[str]:
    return [
        phrase for phrase, senses in phrases(line) if phrase in _NO_RATES or (len(phrase) > 2 and senses & {"m", "p"})
    ]


def _foreign_words(line: str, is_in_doubt: bool) -> list[str]:
    """Return a title's unknown words, if it seems to be in an unknown language. A capitalised word may be a name.

    Where the reading is in doubt, most of the title must be unknown. Otherwise all of it must be.
    """
    unknown = [word for word in not_understood(line) if len(word) > 1 and not any(map(str.isdigit, word))]
    common_nouns = [word for word in unknown if not word[0].isupper()]
    known_count = sum(not phrase.isdecimal() for phrase, _ in phrases(line)) - len(unknown)
    looks_foreign = len(common_nouns) > 1 or not "".join(unknown).isascii()
    is_unknown_enough = len(unknown) > known_count if is_in_doubt else not known_count
    return unknown if looks_foreign and is_unknown_enough else []


def _names_its_years(reading: Reading) -> bool:
    """Return whether the headings say that the years are calendar years or years of birth."""
    texts = [*label_headings(reading, "year", "cohort"), *(column.heading.text for column in reading.columns[:1])]
    return reading.axis == "cohort" or any("year" in mentions(text) for text in texts)


def _may_be_generations(reading: Reading, statements: Statements) -> bool:
    """Return whether survivors are given by year, with nothing to say which kind of year.

    Survivors are as often published by year of birth as by calendar year.
    """
    is_silent = not (_names_its_years(reading) or "period" in words(" ".join(reading.frame.titles.lines)))
    return reading.measure == "l" and _has_years(reading) and is_silent and not statements.statement_on("axis")

"""The words around a table that its reading does not account for. Each gets a warning, with what was assumed."""

import re
from collections.abc import Iterable, Iterator

from xlmort.messages import Note, listed, quoted
from xlmort.reading.cells import column_letters
from xlmort.reading.cells.labels import Measure, are_counts, likely_role
from xlmort.reading.cells.statements import DOUBT, Facet, Statements, joined
from xlmort.reading.cells.vocabulary import mentions, not_understood, phrases, words
from xlmort.reading.layouts.frame import Column
from xlmort.reading.layouts.headings import in_so_many, per_so_many
from xlmort.reading.layouts.meaning import label_headings
from xlmort.reading.layouts.reading import RATES, Reading
from xlmort.tables.limits import OLDEST_AGE

_OF_LABELS = frozenset({"age", "attained age", "years old", "and", "to", "year", "sex", "year long", "code"})
_DATING = {"1 january", "31 december", "mid-year", "population", "exposures", "initial", "central"}
# In a title, the meanings that would change a number, each with the part of the reading that settles it.
_WEIGHTY: dict[str, Facet] = {
    **dict.fromkeys(("cohort", "year of birth"), "axis"),
    **dict.fromkeys(("age reached", "age of doubtful kind"), "ages"),
    **dict.fromkeys(("quarter", "month", "week", "thousand", "million"), "unit"),
}
_NO_RATES = {"hazard", "force", "log", "logit", "improvement", "improvements", "factor", "factors"}


def leftovers(
    reading: Reading, wanted: tuple[Measure, ...], statements: Statements, earlier: Iterable[str]
) -> list[Note]:
    """`earlier` has the titles of the range's first table, where that is another."""
    found: dict[str, list[str]] = {}
    for part in (reading, *reading.pages):
        for place, left in (*_in_headings(reading, part, wanted, statements), *_in_labels(part)):
            found.setdefault(place, []).extend(left)
        if not reading.frame.source.is_declared:
            lines = dict.fromkeys([*part.frame.titles.telling, *earlier, *part.shared_labels.values()])
            for line in lines:
                if left := _in_title(reading, line, wanted, statements, line in part.shared_labels.values()):
                    found[f"the {'label' if line in part.shared_labels.values() else 'title'} {quoted(line)}"] = left
    places = [
        f"{listed([quoted(w) for w in dict.fromkeys(left)], 6)} in {place}" for place, left in found.items() if left
    ]
    texts = [f"did not understand {listed(places, 4)}"] if places else []
    texts += _unheaded(reading)
    if _may_be_generations(reading, statements):
        texts.append("nothing says whether its survivors follow calendar years or years of birth")
    if not texts:
        return []
    counts = "population" if wanted == ("exposures",) and reading.measure else wanted[0] if are_counts(wanted) else ""
    options = joined(
        *reading.as_items("exposures" if "exposures" in mentions(reading.heading.text) else counts).items()
    )
    advice = f'To confirm that, or to change it, start from the options "{options}".'
    return [
        Note(
            "warning",
            DOUBT,
            f"{reading.frame.source.title}: {', and '.join(texts)}. {_assumed(reading, wanted)} {advice}",
        )
    ]


def _assumed(reading: Reading, wanted: tuple[Measure, ...]) -> str:
    what = reading.meaning if reading.measure in (*RATES, "improvement") else f"{wanted[0]} {reading.meaning}".strip()
    years = {"year": "calendar years", "cohort": "years of birth"}.get(reading.axis) if _has_years(reading) else None
    return (
        f"It is read as {what}"
        + (", by age last birthday" if not reading.ages and are_counts(wanted) else "")
        + (f", with {years}" if years else "")
        + "."
    )


def _has_years(reading: Reading) -> bool:
    return reading.axis != "duration" and any(len(set(each.years.tolist())) > 1 for each in reading.entries.values())


def _understood(reading: Reading, column: Column | None, wanted: tuple[Measure, ...]) -> frozenset[str]:
    """The meanings that took effect, or that repeat what did."""
    found = {*_OF_LABELS, reading.measure or wanted[0], *map(str, [column.heading.sex] if column else reading.entries)}
    found |= {"sum"} if "total" in found else set()
    found |= {"cohort", "year of birth"} if reading.axis == "cohort" or reading.has_triangles else set()
    found |= {"age reached", "31 december"} if reading.ages == "reached" else set()
    found |= {"age at selection", "select", "ultimate", "duration"} if reading.axis == "duration" else {"ultimate"}
    found |= {"and over", "p", "d", "sel", *map(str, range(OLDEST_AGE + 1))} if reading.axis == "duration" else set()
    found |= _DATING if wanted == ("exposures",) else set()
    if reading.measure in RATES:
        found |= {"deaths"} | ({"l", "population"} if reading.per > 1 else set())
    if reading.per != 1 or (reading.measure in RATES and reading.heading.per):
        found |= {"per", "thousand", "million", "000", f"{reading.heading.per or reading.per:.0f}"}
    return frozenset(found)


def _in_headings(
    reading: Reading, part: Reading, wanted: tuple[Measure, ...], statements: Statements
) -> Iterator[tuple[str, list[str]]]:
    frame = part.frame
    chosen = {word for item in part.heeded for word in words(item.text or item.name) if item.option != "headings"}

    def left(text: str, column: Column | None) -> list[str]:
        found = not_understood(text, _understood(reading, column, wanted))
        is_lettered = bool(column and column.heading.letter in ("h", "m") and column.heading.sex)
        return [each for each in found if not {*words(each)} <= chosen | ({"h", "m"} if is_lettered else set())]

    for column in part.columns:
        for text in column.heading.texts:
            is_every_duration = re.fullmatch(r"durations? ?0 ?\+", text.casefold())
            if text not in column.heading.explained and not is_every_duration:
                yield f"the heading {quoted(text)}", left(text, column)
    if part.heading is not part.columns[0].heading and not statements.of("measure"):
        yield f"the label {quoted(part.heading.text)}", left(part.heading.text, None)
    for role, at in dict.fromkeys(pair for each in part.columns for pair in each.roles.items()):
        if at not in frame.stated:
            above = frame.source.rows[frame.top - 1][at] if frame.top > 0 else None
            is_part = len(words(above)) == 1 and role == "year"  # as Birth is, above Year
            is_own = not frame.over(at) and len(words(above)) <= 3 and likely_role(above) == role
            texts = [*([above] if is_part or is_own else []), *frame.over(at)]
            for text in (each for each in texts if isinstance(each, str)):
                yield f"the heading {quoted(text)}", left(text, None)


def _unheaded(reading: Reading) -> Iterator[str]:
    """A column that counts upward may only number the rows."""
    frame = reading.frame
    for role, at in reading.columns[0].roles.items() if not frame.is_grid and frame.columns[1:] else ():
        if not frame.over(at) and at not in frame.stated and role != "sex":
            yield f"column {column_letters(at)} has no heading, and is taken for the {role}s"


def _in_labels(part: Reading) -> Iterator[tuple[str, list[str]]]:
    for column, cell in part.guessed_labels:
        if column not in part.frame.stated:
            text = re.sub(r"\d+", "", str(cell))
            yield f"the labels of column {column_letters(column)}", not_understood(text, _OF_LABELS)


def _in_title(
    reading: Reading, line: str, wanted: tuple[Measure, ...], statements: Statements, is_label: bool
) -> list[str]:
    """A title may name anything, so only words that bear on the reading count, or those of another language."""
    understood = _understood(reading, None, wanted)
    idle = {
        meaning
        for meaning in mentions(line) - understood
        if meaning in _WEIGHTY and not statements.of(_WEIGHTY[meaning])
        if _WEIGHTY[meaning] != "axis" or _has_years(reading)
    }
    idle -= {"thousand", "million"} if reading.measure in RATES else set()  # whose unit the numbers have borne out
    found = [phrase for phrase, each in phrases(line) if each & idle]
    if reading.is_assumed:
        found += [p for p, each in phrases(line) if p in _NO_RATES or (len(p) > 2 and each & {"m", "p"})]
    if are_counts(wanted) and not statements.of("unit") and per_so_many(line) and not in_so_many(line):
        found.append(f"per {per_so_many(line)}")
    is_open = reading.is_assumed or (_has_years(reading) and not _names_its_years(reading))
    if found or is_label or statements.read_as or not (is_open or not any(reading.entries)):
        return found
    unknown = [each for each in not_understood(line) if len(each) > 1 and not any(map(str.isdigit, each))]
    common = [each for each in unknown if not each[0].isupper()]
    known = sum(not phrase.isdecimal() for phrase, _ in phrases(line)) - len(unknown)
    is_foreign = (len(common) > 1 or not "".join(unknown).isascii()) and (
        len(unknown) > known if is_open else not known
    )
    return unknown if is_foreign else []


def _names_its_years(reading: Reading) -> bool:
    texts = [*label_headings(reading, "year", "cohort"), *(each.heading.text for each in reading.columns[:1])]
    return reading.axis == "cohort" or any("year" in mentions(text) for text in texts)


def _may_be_generations(reading: Reading, statements: Statements) -> bool:
    """Survivors are as often published by year of birth as by calendar year."""
    is_silent = not (_names_its_years(reading) or "period" in words(" ".join(reading.frame.titles.lines)))
    return reading.measure == "l" and _has_years(reading) and is_silent and not statements.of("axis")

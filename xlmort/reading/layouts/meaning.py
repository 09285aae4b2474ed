"""What a table's numbers mean: their measure and unit, how age is defined, and what the years are.

The user's word comes first, then the headings, then the titles, and last the numbers themselves.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from xlmort.messages import InputError, Note
from xlmort.reading.cells.labels import Measure, Role, are_counts
from xlmort.reading.cells.statements import DOUBT, READ_AS, UNITS, Statements, aim, offer
from xlmort.reading.cells.vocabulary import meanings, mentions, phrases, words
from xlmort.reading.layouts.evidence import Profile, disagreements, kind_of, profile
from xlmort.reading.layouts.headings import in_so_many, per_so_many
from xlmort.reading.layouts.other_decrements import other_decrements
from xlmort.reading.layouts.rate_checks import no_mortality
from xlmort.reading.layouts.reading import RATES, AgeBasis, Reading

_NAMED: dict[str, Measure] = {"q": "q", "m": "m", "p": "p", "survivors": "l"}
_EDGE = 5  # generations that start or end in one calendar year, before that shows what they are


def preferred(wanted: tuple[Measure, ...], statements: Statements) -> tuple[Measure, ...]:
    """The measures to look for, with the measure that the user has stated first."""
    said = _NAMED.get(statements.said("measure") or "")
    return tuple(sorted(wanted, key=lambda each: each != said))


def for_this(statements: Statements, wanted: tuple[Measure, ...]) -> Statements:
    """The statements without the items of read_as that name no table, and are about another kind of table."""

    def suits(name: str, is_aimed: bool) -> bool:
        if READ_AS[name] == "unit" and not is_aimed and name != "per 1":
            return UNITS[name] < 1 if are_counts(wanted) else UNITS[name] > 1 and "q" in wanted
        return READ_AS[name] != "dates" and ("q" in wanted or READ_AS[name] == "ages" or is_aimed or "year" in name)

    return replace(statements, read_as=tuple(each for each in statements.read_as if suits(each.name, each.is_aimed)))


def label_headings(reading: Reading, *roles: Role) -> list[str]:
    """The texts over those columns of labels. A lone word just above may begin one, as Birth does above Year."""
    frame, found = reading.frame, []
    for column in sorted({c for each in reading.columns for role, c in each.roles.items() if role in roles}):
        above = frame.source.rows[frame.top - 1][column] if frame.top > 0 else None
        texts = [str(cell) for cell in frame.over(column) if isinstance(cell, str)]
        is_part = isinstance(above, str) and len(words(above)) == 1 and texts
        found += [" ".join(([str(above)] if is_part and meanings(f"{above} {texts[0]}") else []) + texts)]
    return found


def _headings(reading: Reading) -> list[str]:
    own = (each.heading.text for each in reading.columns)
    return list(dict.fromkeys([*own, reading.heading.text, *label_headings(reading, "age", "year", "cohort")]))


def with_meaning(reading: Reading, wanted: tuple[Measure, ...], statements: Statements) -> Reading:
    reading = replace(reading, axis=_axis(reading, statements), ages=_ages(reading, wanted, statements))
    if are_counts(wanted):
        if reading.axis == "cohort":
            raise InputError(
                f"{reading.frame.source.title}: is by years of birth. Give a table by age and calendar year, or by "
                "Lexis triangle."
            )
        texts = [reading.heading.text, *reading.shared_labels.values(), *reading.frame.titles.lines]
        per = UNITS.get(statements.said("unit") or "") or next(filter(None, map(in_so_many, texts)), 1)
        reading = replace(reading, measure=reading.heading.measure, per=per)
    else:
        reading = _as_rates(reading, wanted, statements)
    heeded = (statements.of(facet) for facet in ("measure", "unit", "axis", "ages"))
    return replace(reading, heeded=(*reading.heeded, *filter(None, heeded)))


def _axis(reading: Reading, statements: Statements) -> Role:
    frame, roles = reading.frame, reading.columns[0].roles
    has_years = frame.is_grid or "year" in roles
    if reading.axis == "duration" or not (has_years or "cohort" in roles) or {"year", "cohort"} <= roles.keys():
        return reading.axis
    if said := statements.said("axis"):
        return "cohort" if said == "year of birth" else "year"
    if "cohort" in roles:
        return "cohort"
    heads = [str(cell) for row in frame.source.rows[max(frame.top, 0) : frame.body.start] for cell in row if cell]
    parts = [part for text in heads * frame.is_grid for part in text.replace("/", "\\").split("\\")]
    is_headed = any(meanings(part) & {"cohort"} for part in parts) or any(
        "year of birth" in mentions(text) for text in (*parts, *label_headings(reading, "year"))
    )
    is_said = is_headed or "year of birth" in frame.titles.meanings
    return "cohort" if is_said or _starts_in_one_year(reading) else "year"


def _starts_in_one_year(reading: Reading) -> bool:
    """Whether each next column starts an age younger, as generations do in a table that begins in one year."""
    entries, rows = next(iter(reading.entries.values())), reading.frame.source.rows
    if not reading.frame.is_grid or rows[entries.rows[0]][entries.columns[0]] is not None:
        return False
    filled = entries.only(
        np.array([rows[r][c] is not None for r, c in zip(entries.rows, entries.columns, strict=True)])
    )
    starts = [filled.ages[filled.years == year].min() + year for year in np.unique(filled.years)[:_EDGE]]
    return len(starts) == _EDGE and len(set(starts)) == 1


def _ages(reading: Reading, wanted: tuple[Measure, ...], statements: Statements) -> AgeBasis | None:
    """A count on 31 December is by age last birthday on that day, so only deaths and rates go by such words."""
    if said := statements.said("ages"):
        return "reached" if said == "age reached" else "last birthday"
    for text in (*_headings(reading), *reading.frame.titles.lines):
        found = [each for _, each in phrases(text)]
        is_at_end = any(
            "31 december" in each and any("age" in other for other in found[max(n - 4, 0) : n])
            for n, each in enumerate(found)
        )
        if any("age reached" in each for each in found) or (is_at_end and wanted != ("exposures",)):
            return "reached"
        squeezed = "".join(words(text))
        for basis, short in (("nearest birthday", "anb"), ("last birthday", "alb")):
            if basis.replace(" ", "") in squeezed or short in words(text):
                return basis  # type: ignore[return-value]
    return None


def sample(reading: Reading, statements: Statements, shift: int = 0) -> Profile:
    """The first sex's last year; or with `shift`, the cells so many columns to the right of those."""
    entries = next(iter(reading.entries.values()))
    own = entries.only((entries.years == entries.years.max()) & (entries.widths <= 1))
    places = zip(own.ages.tolist(), own.rows.tolist(), (own.columns + shift).tolist(), strict=True)
    return profile(reading.frame.source, places, statements.decimal)


def _as_rates(reading: Reading, wanted: tuple[Measure, ...], statements: Statements) -> Reading:
    source, titles, heading = reading.frame.source, reading.frame.titles, reading.heading
    measure = _NAMED.get(statements.said("measure") or "", heading.measure)
    if measure not in (None, *RATES) or "q" not in wanted:
        return replace(reading, measure=measure, per=UNITS.get(statements.said("unit") or "", 1))
    numbers, own, notes = sample(reading, statements), aim(source), list(reading.notes)
    if measure is None:
        said = [each for each in RATES if each in titles.meanings and (numbers.falls or each in "qm")]
        if len(said) > 1 or (not said and "cohort" in reading.columns[0].roles):  # as xlmort's own triangle of m has
            doubt = f"its titles speak of both {' and '.join(said)}" if said else "nothing says what the rates are"
            each = offer(f"read_as={own}{each.replace('l', 'survivors')}" for each in said or "qm")
            raise InputError(f"{source.title}: {'' if said else 'the rows are years of birth, and '}{doubt}. {each}")
        measure, reading = said[0] if said else "q", replace(reading, is_assumed=not said)
    elif measure == "m" and heading.per and "deaths" in mentions(heading.text) and not statements.said("measure"):
        text = f"the deaths per {heading.per:,} in {reading.columns[0].name} are read as central rates, and could be q."
        if not heading.stated:
            notes.append(Note("warning", DOUBT, f"{source.title}: {text} {offer(f'read_as={own}{m}' for m in 'mq')}"))
    per = heading.per or next(filter(None, map(per_so_many, reading.shared_labels.values())), None) or titles.per or 1
    # A title may speak of another column, and a cell in per cent may already hold a fraction.
    is_fraction = np.nanmax(numbers.values, initial=0) <= 1 and not no_mortality(numbers.ages, numbers.values[:, None])
    per = 1 if is_fraction and not (heading.per or 0) > 100 else per
    unit = 1 if measure == "l" else UNITS.get(statements.said("unit") or "", per)
    reading = replace(reading, measure=measure, per=unit, notes=tuple(notes))
    if statements.said("measure") or heading.stated:
        return reading
    return replace(reading, notes=(*notes, *other_decrements(reading), *_contradictions(reading, statements, numbers)))


def _contradictions(reading: Reading, statements: Statements, numbers: Profile) -> Iterator[Note]:
    """A warning for each of a life table's other columns that does not follow from the one that is read."""
    frame, first = reading.frame, reading.columns[0]
    if frame.across or len(numbers.ages) < 2 or reading.measure not in ("q", "m", "p"):
        return
    rivals = [each.index for each in frame.columns if each.heading.measure == first.heading.measure]
    others = [
        (each, sample(reading, statements, each.index - first.index))
        for each in frame.columns
        if kind_of(each) not in (None, first.heading.measure)
        and each.heading.sex == first.heading.sex
        and each.roles.get("age") == first.roles.get("age")
        and (each.heading.group == first.heading.group or len(rivals) == 1)
        and not any(column.heading.sex == first.heading.sex for column in reading.columns[1:])
    ]
    values = numbers.values / reading.per
    q = -np.expm1(-values) if reading.measure == "m" else 1 - values if reading.measure == "p" else values
    error = numbers.rounding / reading.per + (q**3 / 6 if reading.measure == "m" else 0)
    has_exposures = any(column.heading.measure == "exposures" and not kind_of(column) for column in frame.columns)
    for column, ages in disagreements(Profile(numbers.ages, q), error, others, has_exposures):
        text = (
            f"{frame.source.title}: the column {first.name} is read as {reading.measure}, but {column.name} does not "
            f"agree with it at ages {ages}. Check both, and say which to read with the option headings."
        )
        yield Note("warning", DOUBT, text)

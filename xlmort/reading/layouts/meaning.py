"""What a table's numbers mean: their measure and unit, how age is defined, and what the years are.

The user's word comes first, then the headings, then the titles, and last the numbers themselves.

A measure is q, m, p, l (survivors), deaths, exposures and so on, and "counts" are deaths or exposures. `wanted` has the
measures that the caller is looking for. Statements are the items in the user's options, such as read_as, and one is
"aimed" if it names its table. `meanings` and `mentions` look a text up in a vocabulary of several languages.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from xlmort.messages import InputError, Note
from xlmort.reading.cells.labels import Measure, Role, are_counts
from xlmort.reading.cells.statements import DOUBT, READ_AS, UNITS, Statements, offer, table_prefix
from xlmort.reading.cells.vocabulary import meanings, mentions, phrases, words
from xlmort.reading.layouts.evidence import ValuesByAge, disagreements, life_table_symbol, values_by_age
from xlmort.reading.layouts.headings import in_so_many, per_so_many
from xlmort.reading.layouts.other_decrements import other_decrements
from xlmort.reading.layouts.rate_checks import why_not_mortality
from xlmort.reading.layouts.reading import RATES, AgeBasis, Reading

_MEASURES_OF_READ_AS: dict[str, Measure] = {"q": "q", "m": "m", "p": "p", "survivors": "l"}
_FEWEST_GENERATIONS = 5  # generations that start or end in one calendar year, before that shows what they are


def in_order_of_preference(wanted: tuple[Measure, ...], statements: Statements) -> tuple[Measure, ...]:
    """Return the measures to look for, with the measure that the user has stated first."""
    stated = _MEASURES_OF_READ_AS.get(statements.value_of("measure") or "")
    return tuple(sorted(wanted, key=lambda measure: measure != stated))


def statements_that_apply(statements: Statements, wanted: tuple[Measure, ...]) -> Statements:
    """Return the statements without any `read_as` that names no table and is about another kind of table.

    For example, `per 1000` is about rates and `thousands` is about counts.
    """

    def suits(name: str, is_aimed: bool) -> bool:
        # UNITS has divisors: below 1 for thousands and millions, and above 1 for rates per so many lives.
        if READ_AS[name] == "unit" and not is_aimed and name != "per 1":
            return UNITS[name] < 1 if are_counts(wanted) else UNITS[name] > 1 and "q" in wanted
        # The order of dates is for lists alone. A table of rates takes any other statement. Other tables take only
        # those about ages or years, and those that name them.
        return READ_AS[name] != "dates" and ("q" in wanted or READ_AS[name] == "ages" or is_aimed or "year" in name)

    return replace(
        statements,
        read_as=tuple(statement for statement in statements.read_as if suits(statement.name, statement.is_aimed)),
    )


def label_headings(reading: Reading, *roles: Role) -> list[str]:
    """Return the heading of each column of labels with one of the roles.

    A lone word just above may begin a heading, as Birth does above Year.
    """
    frame, headings = reading.frame, []
    for column in sorted(
        {c for number_column in reading.columns for role, c in number_column.roles.items() if role in roles}
    ):
        above = frame.source.rows[frame.top - 1][column] if frame.top > 0 else None
        texts = [str(cell) for cell in frame.cells_over(column) if isinstance(cell, str)]
        may_begin_heading = isinstance(above, str) and len(words(above)) == 1 and texts
        headings += [" ".join(([str(above)] if may_begin_heading and meanings(f"{above} {texts[0]}") else []) + texts)]
    return headings


def _headings(reading: Reading) -> list[str]:
    over_numbers = (column.heading.text for column in reading.columns)
    return list(dict.fromkeys([*over_numbers, reading.heading.text, *label_headings(reading, "age", "year", "cohort")]))


def with_meaning(reading: Reading, wanted: tuple[Measure, ...], statements: Statements) -> Reading:
    """Return the reading with its measure, its unit, its kind of year and its definition of age filled in."""
    reading = replace(reading, axis=_axis(reading, statements), ages=_age_basis(reading, wanted, statements))
    if are_counts(wanted):
        if reading.axis == "cohort":
            raise InputError(
                f"{reading.frame.source.title}: is by years of birth. Give a table by age and calendar year, or by "
                "Lexis triangle."
            )
        texts = [reading.heading.text, *reading.shared_labels.values(), *reading.frame.titles.lines]
        per = UNITS.get(statements.value_of("unit") or "") or next(filter(None, map(in_so_many, texts)), 1)
        reading = replace(reading, measure=reading.heading.measure, per=per)
    else:
        reading = _as_rates(reading, wanted, statements)
    heeded = (statements.statement_on(facet) for facet in ("measure", "unit", "axis", "ages"))
    return replace(reading, heeded=(*reading.heeded, *filter(None, heeded)))


def _axis(reading: Reading, statements: Statements) -> Role:
    """Return whether the table's years are calendar years ("year"), years of birth ("cohort") or durations."""
    frame, roles = reading.frame, reading.columns[0].roles
    has_years = frame.is_grid or "year" in roles
    if reading.axis == "duration" or not (has_years or "cohort" in roles) or {"year", "cohort"} <= roles.keys():
        return reading.axis
    if stated := statements.value_of("axis"):
        return "cohort" if stated == "year of birth" else "year"
    if "cohort" in roles or _headings_name_cohorts(reading) or "year of birth" in frame.titles.meanings:
        return "cohort"
    return "cohort" if _starts_in_one_year(reading) else "year"


def _headings_name_cohorts(reading: Reading) -> bool:
    """Return whether a heading says that the years are years of birth, as `Age/Cohort` does in a grid's corner."""
    frame, parts = reading.frame, []
    if frame.is_grid:
        texts = [str(cell) for row in frame.source.rows[max(frame.top, 0) : frame.body.start] for cell in row if cell]
        parts = [part for text in texts for part in text.replace("/", "\\").split("\\")]
    if any("cohort" in meanings(part) for part in parts):
        return True
    return any("year of birth" in mentions(text) for text in (*parts, *label_headings(reading, "year")))


def _starts_in_one_year(reading: Reading) -> bool:
    """Return whether each next column starts an age younger, as generations do in a table that begins in one year."""
    # Only the first sex is examined. A grid of this kind has no rate in its first cell.
    entries, rows = next(iter(reading.entries.values())), reading.frame.source.rows
    if not reading.frame.is_grid or rows[entries.rows[0]][entries.columns[0]] is not None:
        return False
    filled = entries.only(
        np.array([rows[r][c] is not None for r, c in zip(entries.rows, entries.columns, strict=True)])
    )
    starts = [filled.ages[filled.years == year].min() + year for year in np.unique(filled.years)[:_FEWEST_GENERATIONS]]
    return len(starts) == _FEWEST_GENERATIONS and len(set(starts)) == 1


def _age_basis(reading: Reading, wanted: tuple[Measure, ...], statements: Statements) -> AgeBasis | None:
    """Return how the table defines age, or None if nothing says.

    "Age on 31 December" is the age reached in the year for deaths and rates. For a head count on that day, it is simply
    the age last birthday.
    """
    if stated := statements.value_of("ages"):
        return "reached" if stated == "age reached" else "last birthday"
    for text in (*_headings(reading), *reading.frame.titles.lines):
        phrase_senses = [senses for _, senses in phrases(text)]
        # The word age must stand within the four phrases before 31 December.
        is_at_year_end = any(
            "31 december" in senses and any("age" in earlier for earlier in phrase_senses[max(n - 4, 0) : n])
            for n, senses in enumerate(phrase_senses)
        )
        if any("age reached" in senses for senses in phrase_senses) or (is_at_year_end and wanted != ("exposures",)):
            return "reached"
        squeezed = "".join(words(text))
        for basis, short in (("nearest birthday", "anb"), ("last birthday", "alb")):
            if basis.replace(" ", "") in squeezed or short in words(text):
                return basis  # type: ignore[return-value]
    return None


def _last_year_values(reading: Reading, statements: Statements, shift: int = 0) -> ValuesByAge:
    """Return the values of the first sex in the last year; or with `shift`, those so many columns to the right."""
    entries = next(iter(reading.entries.values()))
    last_year = entries.only((entries.years == entries.years.max()) & (entries.widths <= 1))
    places = zip(last_year.ages.tolist(), last_year.rows.tolist(), (last_year.columns + shift).tolist(), strict=True)
    return values_by_age(reading.frame.source, places, statements.decimal)


def _as_rates(reading: Reading, wanted: tuple[Measure, ...], statements: Statements) -> Reading:
    """Return the reading of a table of rates or improvements, with its measure, its unit and any warnings."""
    stated_measure, stated_unit = statements.value_of("measure"), statements.value_of("unit")
    measure = _MEASURES_OF_READ_AS.get(stated_measure or "", reading.heading.measure)
    if measure not in (None, *RATES) or "q" not in wanted:
        return replace(reading, measure=measure, per=UNITS.get(stated_unit or "", 1))
    numbers = _last_year_values(reading, statements)
    is_stated = stated_measure or reading.heading.stated
    notes = list(reading.notes)
    if measure is None:
        in_titles = _measure_in_titles(reading, numbers)
        measure, reading = in_titles or "q", replace(reading, is_assumed=not in_titles)
    elif measure == "m" and not is_stated:
        notes += _warn_of_deaths_per_thousand(reading)
    per = 1 if measure == "l" else UNITS.get(stated_unit or "", _unit_of_rates(reading, numbers))
    reading = replace(reading, measure=measure, per=per, notes=tuple(notes))
    if is_stated:
        return reading
    return replace(reading, notes=(*notes, *other_decrements(reading), *_contradictions(reading, statements, numbers)))


def _measure_in_titles(reading: Reading, numbers: ValuesByAge) -> Measure | None:
    """Return the measure that the titles name, or None where q can be assumed. Raise an error if neither holds."""
    source, titles = reading.frame.source, reading.frame.titles
    # A title's word for p or for survivors counts only if the numbers fall with age.
    named = [measure for measure in RATES if measure in titles.meanings and (numbers.falls or measure in "qm")]
    if len(named) > 1:
        doubt = f"its titles speak of both {' and '.join(named)}"
    elif not named and "cohort" in reading.columns[0].roles:  # as in xlmort's own triangle of m
        doubt = "the rows are years of birth, and nothing says what the rates are"
    else:
        return named[0] if named else None
    advice = offer(f"read_as={table_prefix(source)}{measure.replace('l', 'survivors')}" for measure in named or "qm")
    raise InputError(f"{source.title}: {doubt}. {advice}")


def _warn_of_deaths_per_thousand(reading: Reading) -> list[Note]:
    """Return a warning for a heading such as `Deaths per 1,000`, which could mean m or q."""
    source, heading = reading.frame.source, reading.heading
    if not (heading.per and "deaths" in mentions(heading.text)):
        return []
    text = f"the deaths per {heading.per:,} in {reading.columns[0].name} are read as central rates, and could be q."
    advice = offer(f"read_as={table_prefix(source)}{measure}" for measure in "mq")
    return [Note("warning", DOUBT, f"{source.title}: {text} {advice}")]


def _unit_of_rates(reading: Reading, numbers: ValuesByAge) -> int:
    """Return the number of lives that the rates are for, going by the heading, the labels and the titles."""
    in_heading = reading.heading.per or 0
    # A title may speak of another column, and a cell in per cent may already hold a fraction.
    is_fraction = np.nanmax(numbers.values, initial=0) <= 1 and not why_not_mortality(
        numbers.ages, numbers.values[:, None]
    )
    if is_fraction and in_heading <= 100:
        return 1
    in_labels = next(filter(None, map(per_so_many, reading.shared_labels.values())), None)
    return in_heading or in_labels or reading.frame.titles.per or 1


def _contradictions(reading: Reading, statements: Statements, numbers: ValuesByAge) -> Iterator[Note]:
    """Yield a warning for each of a life table's other columns that does not follow from the one that is read."""
    frame, first = reading.frame, reading.columns[0]
    if frame.across or len(numbers.ages) < 2 or reading.measure not in ("q", "m", "p"):
        return
    of_same_measure = [other.index for other in frame.columns if other.heading.measure == first.heading.measure]
    others = [
        (other, _last_year_values(reading, statements, other.index - first.index))
        for other in frame.columns
        if life_table_symbol(other) not in (None, first.heading.measure)
        and other.heading.sex == first.heading.sex
        and other.roles.get("age") == first.roles.get("age")
        and (other.heading.group == first.heading.group or len(of_same_measure) == 1)
        and not any(column.heading.sex == first.heading.sex for column in reading.columns[1:])
    ]
    values = numbers.values / reading.per
    q = -np.expm1(-values) if reading.measure == "m" else 1 - values if reading.measure == "p" else values
    # How far q may be out: by its rounding, and for m by the choice of formula that turns m into q.
    error = numbers.rounding / reading.per + (q**3 / 6 if reading.measure == "m" else 0)
    has_exposures = any(
        column.heading.measure == "exposures" and not life_table_symbol(column) for column in frame.columns
    )
    for column, ages in disagreements(ValuesByAge(numbers.ages, q), error, others, has_exposures):
        text = (
            f"{frame.source.title}: the column {first.name} is read as {reading.measure}, but {column.name} does not "
            f"agree with it at ages {ages}. Check both, and say which to read with the option headings."
        )
        yield Note("warning", DOUBT, text)

"""The header of a list of people: which row it is, and what each column holds.

A column's role is what it holds, such as "born" or "amount". A role is guessed from the heading, or stated by the user
in the option headings, as in `DOB:date of birth`. Such a statement is "aimed" if it names its table, as `lives!C:sex`
does. A tranche is one part of a pension, with a column of amounts of its own.

Headings are compared as `squeezed` writes them, without case, spaces or punctuation. `meanings` looks a text up in the
vocabulary that tables use, which has several languages.
"""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property

from xlmort.messages import InputError, listed, quoted
from xlmort.reading.cells import Cell, Range, column_letters
from xlmort.reading.cells.dates import Order
from xlmort.reading.cells.labels import column_role, parse_sex, squeezed
from xlmort.reading.cells.statements import (
    IGNORE,
    Statement,
    Statements,
    columns_headed,
    columns_named,
    letter_of,
    offer,
)
from xlmort.reading.cells.vocabulary import meanings, not_understood, words
from xlmort.reading.lives.units import AmountUnit, Unit, split_amount_unit, split_unit
from xlmort.tables.limits import Sex

ROWS_SEARCHED = 100  # for the header
WORDS = {  # the headings that every kind of list may have
    "id": "id policy policyid policynumber policyno member memberid memberno reference ref",
    "sex": "sex gender",
    "born": "dateofbirth birthdate dob born",
    "amount": "amount annualamount yearlyamount pension annualpension annuity benefit",
}
TRANCHE = "tranche "  # starts the role of a column that holds one part of the amount
SEVERAL_COLUMNS = "start date"  # the role that several columns may have. A row takes the first that is filled.
_SHARED = ("sex", "age", "born", "amount")  # the roles that the vocabulary has
# The first word of a heading such as "Member's pension" or "annuitant_dob".
_OF_MEMBER = re.compile(
    r"^(?:member|pensioner|annuitant|employee|policyholder|life)(?:['\u2019]s)?[ _]*", re.IGNORECASE
)
# Words around the name of a column of amounts that say nothing of their unit, as in "Current pension at 30/06/2026".
_AROUND_AMOUNT = re.compile(
    r"^(?:current|total)\b|(?:(?<=annuity)|(?<=pension)|(?<=benefit))[ _]*amount\b|\b(?:as )?at [\d/.-]{8,10}",
    re.IGNORECASE,
)
_OF_SPOUSE = re.compile("spouse|partner|dependant")
_SHORT_FORMS = {
    **dict.fromkeys(
        ("esc", "inc", "incr", "increase", "increases", "indexation", "lpi", "cpi", "rpi", "cola"), "escalation"
    ),
    **dict.fromkeys(("gtee", "guar", "certain"), "guarantee"),
    **dict.fromkeys(("nra", "npa"), "retirement age"),
    **dict.fromkeys(("nrd", "start", "commenced"), "start date"),
    **dict.fromkeys(("widow", "widows", "survivor"), "reversion"),
    **dict.fromkeys(("loading", "rating"), "percentage"),
    "freq": "frequency",
    "reval": "revaluation",
}
# A format of dates: dd/mm/yyyy (group 1 has the day), mm/dd/yy (group 2 has the day), or yyyy-mm-dd.
_DATE_FORMAT = re.compile(r"\b(?:(dd?)\W?mm?m?|mm?\W?(dd?))\W?y{2,4}\b|\by{4}\W?mm\W?dd\b", re.IGNORECASE)


@dataclass(frozen=True)
class HeadingMeaning:
    """What a column's heading says. Its role is what the column holds, such as "born" or "amount"."""

    role: str
    amount_unit: AmountUnit = field(default_factory=AmountUnit)
    # The unit of a column other than amounts, such as months. For amounts, "per cent" marks a share.
    unit: Unit | None = None
    # The order of day and month, if the heading gives a format of dates.
    order: Order | None = None
    unknown_words: tuple[str, ...] = ()
    # The heading is more than a role's plain name. Such a column gives way to one that has the plain heading.
    is_loose: bool = False


@dataclass(frozen=True)
class Headings:
    """What one kind of list calls its columns."""

    words: Mapping[str, str]  # by role, the headings without their spaces
    needed: Sequence[Collection[str]]  # a header has a role from each
    noun: str
    names: Mapping[str, str] = field(default_factory=dict)  # of the roles, where they are not their own
    with_units: Collection[str] = ()  # the roles, other than amounts and ages, whose headings may have a unit
    tranches: Sequence[str] = ()  # the headings of further columns of amounts

    @cached_property
    def _roles(self) -> dict[str, str]:
        return {word: role for role, words in self.words.items() for word in words.split()}

    def _role(self, text: str) -> str | None:
        """Return the role that the whole of a text names, or None.

        Other languages' words come from the vocabulary of tables. `Age group` and the like are no exact ages.
        """
        key = squeezed(text)
        shared = meanings(text) & self.words.keys() if len(key) > 2 and not key.startswith(("age", "exact")) else ()
        # Altersgruppen are age groups, and ANB and ALB are the ages at the nearest and the last birthday.
        is_exact_age = "age" not in shared or not key.endswith(("gruppen", "anb", "alb"))
        return self._roles.get(key) or next((role for role in _SHARED if role in shared and is_exact_age), None)

    def name(self, role: str) -> str:
        """Return a role's name for messages, such as "date of birth" for "born"."""
        return self.names.get(role, role).replace("born", "date of birth")

    def meaning(self, heading: Cell) -> HeadingMeaning | None:
        """Return what a heading says, or None.

        It may have a unit, and may end with a remark in brackets: `Member's pension £'000 (before tax)`.
        """
        if not isinstance(heading, str):
            return None
        if tranche := self._tranche(heading):
            return HeadingMeaning(TRANCHE + tranche, split_amount_unit(heading)[1])
        text, order = _DATE_FORMAT.sub("", heading), _date_order_in(heading)
        main, _, remark = text.partition("(")
        role = self._role(text) or self._role(main)
        is_loose = role is None
        # Try again without words such as "Member's" and "Current".
        if is_loose:
            main = _OF_MEMBER.sub("", main)
            if self._role(split_amount_unit(plain := _AROUND_AMOUNT.sub("", main))[0]) == "amount":
                main, text = plain, _AROUND_AMOUNT.sub("", text)
        if "amount" in (role, self._role(split_amount_unit(main)[0])):
            unknown = tuple(not_understood(split_amount_unit(remark)[0], frozenset({"amount"})))
            share: Unit | None = "per cent" if "%" in text else None
            return HeadingMeaning("amount", split_amount_unit(text)[1], share, unknown_words=unknown, is_loose=is_loose)
        if self._role(text) and "%" not in text:
            return HeadingMeaning(str(role), order=order)
        meaning = self._meaning_with_unit(main, remark)
        return replace(meaning, order=order, is_loose=is_loose) if meaning else None

    def _meaning_with_unit(self, main: str, remark: str) -> HeadingMeaning | None:
        """Return what a heading such as `Guarantee (months)` says, from its parts before and after the bracket."""
        other_words, unit = split_unit(main)
        # If the whole of the text is a role's name, then none of its words is a unit.
        if self._role(main) and "%" not in main:
            other_words, unit = main, None
        if not (role := self._role(other_words)):
            return None
        if unit is None and self._has_unit(role):
            remark, unit = split_unit(remark)
        if unit and not self._has_unit(role):
            return None
        understood = frozenset({"female", "male", "years old"} if "sex" in role else {"years old"})
        return HeadingMeaning(role, unit=unit, unknown_words=tuple(not_understood(remark, understood)))

    def _tranche(self, heading: str) -> str | None:
        """Return the tranche that a heading names, with or without a unit."""
        if not self.tranches:
            return None
        by_key = {squeezed(name): name for name in self.tranches}
        return by_key.get(squeezed(heading)) or by_key.get(squeezed(split_amount_unit(heading)[0]))

    def _has_unit(self, role: str) -> bool:
        return role in self.with_units or role.endswith("age")

    def restated(self, stated: HeadingMeaning, heading: Cell) -> HeadingMeaning:
        """Return what the user says of a column, with the unit of its own heading if the user gives none."""
        if not isinstance(heading, str) or stated.unit or stated.amount_unit.is_given:
            return stated
        if stated.role == "amount":
            return replace(stated, amount_unit=split_amount_unit(heading)[1])
        is_measured = self._has_unit(stated.role) and squeezed(heading) != squeezed(stated.role)
        return replace(stated, unit=split_unit(heading)[1]) if is_measured else stated

    def likely_role(self, heading: Cell) -> str | None:
        """Return the role that an unread heading may be meant for, as it has that role's name in it or nearly is it."""
        key, parts = squeezed(heading), words(heading)
        is_of_spouse = bool(_OF_SPOUSE.search(key))
        # `words` turns % into "per 100", so "100" finds a heading such as "Spouse %".
        if "reversion" in self.words and is_of_spouse and {"100", "pension", "proportion", "fraction"} & set(parts):
            return "reversion"
        if "start date" in self.words and {"date", "retirement"} <= set(parts):
            return "start date"
        candidates = [word for word, role in self._roles.items() if is_of_spouse or "spouse" not in role]
        nearest = get_close_matches(key, candidates, n=1, cutoff=0.8)
        if nearest and len(key) > 3:
            return self._roles[nearest[0]]
        return self._role_within(heading, candidates)

    def _role_within(self, heading: Cell, candidates: Sequence[str]) -> str | None:
        """Return the role of a known word that a heading has in it: whole, as a short form, or by its first letters."""
        key, parts = squeezed(heading), words(heading)
        whole = [word for word in candidates if word in parts or (len(word) > 5 and word in key)]
        begun = [word for word in candidates if len(word) > 5 and word[:6] in key and not word.startswith("dateof")]
        roles = [self._roles[word] for word in sorted(whole, key=len, reverse=True)]
        roles += [role for word, role in _SHORT_FORMS.items() if word in parts and role in self.words]
        roles += [self._roles[word] for word in sorted(begun, key=len, reverse=True) if not word.startswith("pension")]
        roles.sort(key=lambda role: role == "amount")  # "pension increase" is more likely an increase than a pension
        return next((role for role in roles if role != "id"), None)

    def is_role(self, text: str) -> bool:
        """Return whether a text in the option `headings` is something that a column of this kind of list can hold."""
        return text == IGNORE or bool((meaning := self.meaning(text)) and not meaning.unknown_words)

    def lacking(self, roles: Collection[str]) -> list[Collection[str]]:
        """Return each set of roles of which a header needs one, and has none. A tranche serves as the amount."""
        present = {"amount" if role.startswith(TRANCHE) else role for role in roles}
        return [choices for choices in self.needed if not present & set(choices)]


def _date_order_in(heading: str) -> Order | None:
    """Return the order of day and month in a heading such as `DOB (dd/mm/yyyy)`, or None."""
    form = _DATE_FORMAT.search(heading)
    if form and form[1]:
        return "day first"
    return "month first" if form and form[2] else None


@dataclass(frozen=True)
class Header:
    """A list's row of headings, with what each column holds."""

    row: int  # -1 where the list has none
    columns: Mapping[int, HeadingMeaning]  # those that the user has named come last, in that order
    stated: Mapping[int, Statement]  # the columns that the user has named, even as ones to ignore
    sexes: Mapping[tuple[str, ...], Sex]  # what the user says that labels mean, by their words
    heeded: tuple[Statement, ...]


def find_header(source: Range, headings: Headings, statements: Statements) -> Header | None:
    """Return the first row that heads all the columns which the list needs, or None.

    Where the user names those columns by letter, that row may be the first person's. The header is then the row above.
    """
    for_list = _statements_for_list(source, headings, statements)
    for r, row in enumerate(source.rows[:ROWS_SEARCHED]):
        named, stated, guessed = _columns_in(source, row, headings, for_list)
        cells = _needed_cells(row, guessed | stated, headings)
        if cells is None:
            continue
        names_a_heading = any(columns_headed(statement.name, [row]) for statement in for_list)
        # The row is the first person's if it has no known heading, and has a number or a date in a needed column.
        is_data = not guessed and any(map(_has_figures, cells)) and not names_a_heading
        for statement in for_list:
            # Called only for its check: it raises an error if a name is one column's heading and another's letter.
            columns_named(statement, source, [] if is_data else [row])
        _refuse_clashes(source, row, headings, named, guessed)
        stated_in_order = sorted(stated, key=lambda column: for_list.index(named[column]))
        columns = _without_stated_roles(guessed, stated) | {column: stated[column] for column in stated_in_order}
        sexes = {words(label.name): sex for label in statements.headings if (sex := parse_sex(label.text))}
        return Header(r - is_data, columns, named, sexes, tuple(named.values()))
    return None


def _needed_cells(row: Sequence[Cell], columns: Mapping[int, HeadingMeaning], headings: Headings) -> list[Cell] | None:
    """Return a row's cells in the columns that the list needs, or None if it lacks some or is only a title."""
    if headings.lacking([meaning.role for meaning in columns.values()]):
        return None
    needed_roles = {role for choices in headings.needed for role in choices}
    cells = [row[column] for column, meaning in columns.items() if meaning.role in needed_roles]
    is_title = sum(cell is not None for cell in cells) < min(len(cells), 2)
    return None if is_title else cells


def _without_stated_roles(
    guessed: Mapping[int, HeadingMeaning], stated: Mapping[int, HeadingMeaning]
) -> dict[int, HeadingMeaning]:
    """Return the guessed columns from left to right, without those whose role the user has given to another."""
    stated_roles = {meaning.role for meaning in stated.values()}
    return {column: guessed[column] for column in sorted(guessed) if guessed[column].role not in stated_roles}


def _columns_in(
    source: Range, row: Sequence[Cell], headings: Headings, statements: Sequence[Statement]
) -> tuple[dict[int, Statement], dict[int, HeadingMeaning], dict[int, HeadingMeaning]]:
    """Return what the columns would be if this row were the header.

    The three results are by column: the statement that names it, what that says it is, and for the other columns, what
    their headings say.
    """
    named = {c: statement for statement in statements for c in columns_headed(statement.name, [list(row)])}
    named |= {
        c: statement
        for statement in statements
        if statement not in named.values()
        for c in columns_named(statement, source, [])[0]
    }
    stated = {
        c: headings.restated(column_meaning, row[c])
        for c, statement in named.items()
        if (column_meaning := headings.meaning(statement.text))
    }
    guessed = {
        c: column_meaning for c, cell in enumerate(row) if c not in named and (column_meaning := headings.meaning(cell))
    }
    plain_roles = {meaning.role for meaning in guessed.values() if not meaning.is_loose}
    guessed = {c: meaning for c, meaning in guessed.items() if not (meaning.is_loose and meaning.role in plain_roles)}
    return named, stated, guessed


def _has_figures(cell: Cell) -> bool:
    """Return whether a cell is filled with something other than words, such as a number or a date."""
    return cell is not None and not (isinstance(cell, str) and any(map(str.isalpha, cell)))


def _statements_for_list(source: Range, headings: Headings, statements: Statements) -> list[Statement]:
    """Return the statements in `headings` that are for this list.

    Letters that name no table are for a list only if none of them is for a table of rates or of deaths.
    """
    head = source.rows[:ROWS_SEARCHED]
    unaimed_letters = [
        statement
        for statement in statements.headings
        if not statement.is_aimed and columns_named(statement, source, [])[0]
    ]
    unaimed_letters = [statement for statement in unaimed_letters if not columns_headed(statement.name, head[:1])]
    letters_suit = all(
        headings.is_role(statement.text) or (parse_sex(statement.text) and columns_headed(statement.name, head))
        for statement in unaimed_letters
    )
    return [
        statement
        for statement in statements.headings
        if headings.is_role(statement.text) and (letters_suit or statement not in unaimed_letters)
    ]


def _refuse_clashes(
    source: Range,
    row: Sequence[Cell],
    headings: Headings,
    named: Mapping[int, Statement],
    guessed: Mapping[int, HeadingMeaning],
) -> None:
    """Raise an error if a letter that names no table goes against the list's own headings.

    It may be meant for another table.
    """
    guessed_roles = {meaning.role for meaning in guessed.values()}
    for column, statement in named.items():
        as_headed, stated = headings.meaning(row[column]), headings.meaning(statement.text)
        is_clash = stated and (as_headed.role != stated.role if as_headed else stated.role in guessed_roles)
        if (
            is_clash
            and not statement.is_aimed
            and not columns_headed(statement.name, [row])
            and column_role(statement.text)
        ):
            raise InputError(
                f"{source.title}: {statement} is against the list's own headings. If it is for a table, put that "
                "table's name and ! before the letter. If it is for this list: "
                + offer([f"headings={source.name}!{column_letters(column)}:{statement.text}"])
            )


def _likeliest_header(
    source: Range, headings: Headings, statements: Statements
) -> tuple[int, dict[int, HeadingMeaning]]:
    """Return the row with the most known headings, and what they mean."""
    rows, for_list = source.rows[:ROWS_SEARCHED] or [[]], _statements_for_list(source, headings, statements)
    by_row = [guessed | stated for _, stated, guessed in (_columns_in(source, row, headings, for_list) for row in rows)]

    def likelihood(number: int) -> tuple[int, int]:
        roles = {meaning.role for meaning in by_row[number].values()}
        return len(roles), sum(isinstance(cell, str) for cell in rows[number])

    best = max(range(len(rows)), key=likelihood)
    return best, by_row[best]


def columns_in_words(source: Range, headings: Headings, statements: Statements, used: Collection[str]) -> Iterator[str]:
    """Yield how each column is read, even if the header lacks one that is needed. `used` are other options' columns."""
    header = find_header(source, headings, statements)
    row, meanings_there = (header.row, header.columns) if header else _likeliest_header(source, headings, statements)
    for column, heading in enumerate(source.rows[row] if row >= 0 else [None] * source.width):
        meaning, likely = meanings_there.get(column), headings.likely_role(heading)
        if meaning:
            reading = f"is read as {headings.name(meaning.role)}" + (f", in {meaning.unit}" if meaning.unit else "")
            factor = meaning.amount_unit.factor
            reading += f", and multiplied by {factor:,.10g}" if meaning.amount_unit.is_clear and factor != 1 else ""
        elif squeezed(heading) in map(squeezed, used):
            reading = "only splits the results"
        elif likely and not (header and column in header.stated):
            statement = f"{source.name}!{letter_of(column, source.rows[row : row + 1])}:{headings.name(likely)}"
            reading = f"is not read. If it holds the {headings.name(likely)}, add {statement} to the setting headings"
        else:
            reading = "is not read"
        if meaning or heading is not None:
            yield f"Column {column_letters(column)}, {quoted(heading or '')}, {reading}."


def no_header(source: Range, headings: Headings, statements: Statements) -> InputError:
    """Return the error for a list whose header is not found. It says what the likeliest row lacks."""
    best, meanings_there = _likeliest_header(source, headings, statements)
    rows = source.rows[:ROWS_SEARCHED] or [[]]
    roles = [meaning.role for meaning in meanings_there.values()]
    lacking = [" or ".join(map(headings.name, choices)) for choices in headings.lacking(roles)]
    names = [quoted(cell) for cell in rows[best] if isinstance(cell, str)]
    its_headings = f" Row {best + 1} has {listed(names, 12)}." if names else ""
    return InputError(
        f"{source.title}: found no header with a column for {', nor for '.join(lacking)}.{its_headings} Head the "
        "columns so, or give the option headings, with a column's heading or letter, a colon, and what it holds."
    )


def as_statements(source: Range, header: Header, headings: Headings) -> Iterator[str]:
    """Yield the statements in the option `headings` that would give this header, such as `DOB:date of birth`."""
    row = source.rows[header.row] if header.row >= 0 else [None] * source.width
    starts = [column for column, meaning in header.columns.items() if meaning.role == SEVERAL_COLUMNS]
    # Several columns of start dates are tried in the order in which they are stated, so they must be yielded in it.
    in_order_of_use = dict(zip(sorted(starts), starts, strict=True))
    for column in (in_order_of_use.get(position, position) for position in range(len(row))):
        meaning, cell = header.columns.get(column), row[column]
        if (meaning is None and cell is None) or (meaning and meaning.role.startswith(TRANCHE)):
            continue
        # A column is named by its heading if no other has it, and it has none of the punctuation that options use.
        is_plain = isinstance(cell, str) and not re.search("[,;:=!]", cell) and columns_headed(cell, [row]) == [column]
        # A heading of up to three characters could be taken for a column's letters.
        is_plain = is_plain and len(str(cell)) > 3
        name = " ".join(str(cell).split()) if is_plain else f"{source.name}!{letter_of(column, [row])}"
        if meaning is None:
            yield f"{name}:{IGNORE}"
        elif meaning.role == "amount":
            yield f"{name}:{meaning.amount_unit.as_heading()}"
        else:
            yield f"{name}:{headings.name(meaning.role)}" + (f" ({meaning.unit})" if meaning.unit else "")

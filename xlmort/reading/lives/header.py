"""The header of a list of people: which row it is, and what each column holds."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from xlmort.messages import InputError, listed, quoted
from xlmort.reading.cells import Cell, Range, column_letters
from xlmort.reading.cells.dates import Order
from xlmort.reading.cells.labels import column_role, parse_sex, squeezed
from xlmort.reading.cells.statements import IGNORE, Item, Statements, columns_named, headed, letter_of, offer
from xlmort.reading.cells.vocabulary import meanings, not_understood, phrases, words
from xlmort.tables.limits import Sex

ROWS_SEARCHED = 100  # for the header
WORDS = {  # the headings that every kind of list may have
    "id": "id policy policyid policynumber policyno member memberid memberno reference ref",
    "sex": "sex gender",
    "born": "dateofbirth birthdate dob born",
    "amount": "amount annualamount yearlyamount pension annualpension annuity benefit",
}
_SHARED = ("sex", "age", "born", "amount")  # the roles that the vocabulary has
PAYMENTS = {"year long": 1, "quarter": 4, "month": 12, "fortnight": 26, "week": 52}  # in a year
_CURRENCIES = frozenset(("gbp", "eur", "usd", "chf", "cad", "aud", "nzd", "sek", "nok", "dkk", "jpy", "zar", "gross"))
_DATE_FORMAT = re.compile(r"\b(?:(dd?)\W?mm?m?|mm?\W?(dd?))\W?y{2,4}\b|\by{4}\W?mm\W?dd\b", re.IGNORECASE)


@dataclass(frozen=True)
class Meaning:
    """What a heading says."""

    role: str
    payments: tuple[int, ...] = ()  # a year, of which an amount is one
    scale: int = 1  # of amounts in thousands
    order: Order | None = None
    left: tuple[str, ...] = ()  # words that were not understood

    @property
    def factor(self) -> int:
        return self.scale * (self.payments or (1,))[0]


@dataclass(frozen=True)
class Headings:
    """What one kind of list calls its columns."""

    words: Mapping[str, str]  # by role, the headings without their spaces
    needed: Sequence[Collection[str]]  # a header has a role from each
    noun: str
    names: Mapping[str, str] = field(default_factory=dict)  # of the roles, where they are not their own

    @cached_property
    def _roles(self) -> dict[str, str]:
        return {word: role for role, words in self.words.items() for word in words.split()}

    def _role(self, text: str) -> str | None:
        """The words of other languages are those that tables have too. Age group and the like are no exact ages."""
        key = squeezed(text)
        shared = meanings(text) & self.words.keys() if len(key) > 2 and not key.startswith(("age", "exact")) else ()
        is_exact_age = "age" not in shared or not key.endswith(("gruppen", "anb", "alb"))
        return self._roles.get(key) or next((role for role in _SHARED if role in shared and is_exact_age), None)

    def name(self, role: str) -> str:
        return self.names.get(role, role).replace("born", "date of birth")

    def meaning(self, heading: Cell) -> Meaning | None:
        """A heading may end in its unit, as in `Amount (EUR)`, and an amount's may say how often it is paid."""
        if not isinstance(heading, str):
            return None
        form, text = _DATE_FORMAT.search(heading), _DATE_FORMAT.sub("", heading)
        order: Order | None = "day first" if form and form[1] else "month first" if form and form[2] else None
        main, _, rest = text.partition("(")
        role = self._role(text)
        if role and role != "amount":
            return Meaning(role, order=order)
        bare = "".join(phrase for phrase, each in phrases(main) if not (each & {*PAYMENTS} or phrase in _CURRENCIES))
        if "amount" in (role, self._roles.get(bare), self._roles.get(squeezed(main))):
            payments = tuple(dict.fromkeys(n for _, each in phrases(text) for m, n in PAYMENTS.items() if m in each))
            scale = 1000 if any("thousand" in each or phrase in ("000", "k") for phrase, each in phrases(rest)) else 1
            known = frozenset({*PAYMENTS, *_CURRENCIES, "thousand", "000", "k", "amount"})
            return Meaning("amount", payments, scale, left=tuple(not_understood(rest, known)))
        role = self._role(main)
        known = frozenset({"female", "male", "years old"} if role and "sex" in role else {"years old"})
        return Meaning(role, order=order, left=tuple(not_understood(rest, known))) if role else None

    def is_role(self, text: str) -> bool:
        return text == IGNORE or bool((found := self.meaning(text)) and not found.left)

    def lacking(self, roles: Collection[str]) -> list[Collection[str]]:
        return [each for each in self.needed if not set(roles) & set(each)]


@dataclass(frozen=True)
class Header:
    row: int  # -1 where the list has none
    columns: Mapping[int, Meaning]
    stated: Mapping[int, Item]  # the columns that the user has named, even as ones to ignore
    sexes: Mapping[tuple[str, ...], Sex]  # what the user says that labels mean, by their words
    heeded: tuple[Item, ...]


def find_header(source: Range, headings: Headings, statements: Statements) -> Header | None:
    rows, items = source.rows[:ROWS_SEARCHED], _for_lists(source, headings, statements)
    labels = [item for item in statements.headings if parse_sex(item.text)]
    for r, row in enumerate(rows):
        named, said, guessed = _columns_in(source, row, headings, items)
        if headings.lacking([each.role for each in (guessed | said).values()]):
            continue
        cells = [row[c] for c, each in (guessed | said).items() if any(each.role in own for own in headings.needed)]
        is_data = (
            not guessed and any(_has_figures(cell) for cell in cells) and not any(headed(i.name, [row]) for i in items)
        )
        if sum(cell is not None for cell in cells) < min(len(cells), 2):
            continue  # a title
        for item in items:
            columns_named(item, source, [row] if not is_data else [])  # which refuses a name that is also a letter
        _refuse_clashes(source, row, headings, named, guessed)
        guessed = {c: each for c, each in guessed.items() if each.role not in {own.role for own in said.values()}}
        sexes = {words(item.name): sex for item in labels if (sex := parse_sex(item.text))}
        return Header(r - is_data, dict(sorted((guessed | said).items())), named, sexes, tuple(named.values()))
    return None


def _columns_in(
    source: Range, row: Sequence[Cell], headings: Headings, items: Sequence[Item]
) -> tuple[dict[int, Item], dict[int, Meaning], dict[int, Meaning]]:
    """If this row were the header: the columns that the user has named, what she says of them, and the others."""
    named = {c: item for item in items for c in headed(item.name, [list(row)])}
    named |= {c: item for item in items if item not in named.values() for c in columns_named(item, source, [])[0]}
    said = {c: found for c, item in named.items() if (found := headings.meaning(item.text))}
    guessed = {c: found for c, cell in enumerate(row) if c not in named and (found := headings.meaning(cell))}
    return named, said, guessed


def _has_figures(cell: Cell) -> bool:
    return cell is not None and not (isinstance(cell, str) and any(map(str.isalpha, cell)))


def _for_lists(source: Range, headings: Headings, statements: Statements) -> list[Item]:
    """Letters that name no table are for a list only if none of them is for a table of rates or of deaths."""
    head = source.rows[:ROWS_SEARCHED]
    loose = [each for each in statements.headings if not each.is_aimed and columns_named(each, source, [])[0]]
    loose = [each for each in loose if not headed(each.name, head[:1])]
    is_ours = all(headings.is_role(each.text) or (parse_sex(each.text) and headed(each.name, head)) for each in loose)
    return [each for each in statements.headings if headings.is_role(each.text) and (is_ours or each not in loose)]


def _refuse_clashes(
    source: Range, row: Sequence[Cell], headings: Headings, named: Mapping[int, Item], guessed: Mapping[int, Meaning]
) -> None:
    """A letter that names no table, and goes against the list's own headings, may be meant for another."""
    for column, item in named.items():
        own, said = headings.meaning(row[column]), headings.meaning(item.text)
        is_clash = said and (own.role != said.role if own else said.role in {each.role for each in guessed.values()})
        if is_clash and not item.is_aimed and not headed(item.name, [row]) and column_role(item.text):
            raise InputError(
                f"{source.title}: {item} is against the list's own headings. If it is for a table, put that table's "
                f"name and ! before the letter. If it is for this list: "
                + offer([f"headings={source.name}!{column_letters(column)}:{item.text}"])
            )


def no_header(source: Range, headings: Headings, statements: Statements) -> InputError:
    """The error for a list whose header is not found. It says what the likeliest row lacks."""
    rows = source.rows[:ROWS_SEARCHED] or [[]]
    found = (_columns_in(source, row, headings, _for_lists(source, headings, statements)) for row in rows)
    roles = [{meaning.role for meaning in (said | guessed).values()} for _, said, guessed in found]
    best = max(range(len(rows)), key=lambda r: (len(roles[r]), sum(isinstance(cell, str) for cell in rows[r])))
    lacking = [" or ".join(map(headings.name, each)) for each in headings.lacking(roles[best])]
    names = [quoted(cell) for cell in rows[best] if isinstance(cell, str)]
    own = f" Row {best + 1} has {listed(names, 12)}." if names else ""
    return InputError(
        f"{source.title}: found no header with a column for {', nor for '.join(lacking)}.{own} Head the columns so, "
        "or give the option headings, with a column's heading or letter, a colon, and what it holds."
    )


def as_items(source: Range, header: Header, headings: Headings) -> Iterator[str]:
    """The items of the option headings that give this header."""
    row = source.rows[header.row] if header.row >= 0 else [None] * source.width
    periods = {4: "quarterly ", 12: "monthly ", 26: "fortnightly ", 52: "weekly "}
    for column, cell in enumerate(row):
        if (each := header.columns.get(column)) or cell is not None:
            is_plain = isinstance(cell, str) and not re.search("[,;:=!]", cell) and headed(cell, [row]) == [column]
            is_plain = is_plain and len(str(cell)) > 3  # and so no letter
            name = " ".join(str(cell).split()) if is_plain else f"{source.name}!{letter_of(column, [row])}"
            period = periods.get((each.payments or (1,))[0], "annual " if each.role == "amount" else "") if each else ""
            yield f"{name}:{period}{headings.name(each.role) if each else IGNORE}" + (
                " (thousands)" if each and each.scale > 1 else ""
            )

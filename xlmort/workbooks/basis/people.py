"""Who a quote is for: the member's and the spouse's sex, age, table and rating, with the blanks filled in.

Arithmetic on a `Formula` builds a spreadsheet formula and works out its value too, and & joins texts. `steps.one`
writes a formula to a labelled cell, and returns a reference to that cell.
"""

from dataclasses import dataclass

from xlmort.jobs.bases.pricing import SignedBasis
from xlmort.workbooks.basis.formula import (
    ABS,
    AND,
    DATE,
    DAY,
    IF,
    IFERROR,
    INT,
    ISNUMBER,
    MAX,
    MONTH,
    OR,
    SUMPRODUCT,
    TRIM,
    YEAR,
    Formula,
    fixed_range,
)
from xlmort.workbooks.basis.lives import Mortality, Person, share_of_year
from xlmort.workbooks.basis.rules import Rule, Terms, blank_or, rules_of_rating
from xlmort.workbooks.basis.steps import ANY, WHOLE, Steps

UNKNOWN = "?"  # for a cell that cannot be read


@dataclass(frozen=True)
class Groups:
    """Which table serves each group and sex."""

    keys: Formula  # a range of texts such as staff|male
    table_numbers: Formula

    def table_of(self, group: Formula, sex: Formula) -> Formula:
        """Return the table's number, or 0 if there is none."""
        return IFERROR(SUMPRODUCT(self.keys.equals(group & "|" & sex) * self.table_numbers), 0)


def groups(steps: Steps, signed: SignedBasis) -> Groups:
    keys = steps.series("Group and sex", [f"{group}|{sex}" for group, sex in signed.places], ANY)
    numbers = steps.series("Their table", [place + 1 for place in signed.places.values()], WHOLE)
    return Groups(fixed_range(keys), fixed_range(numbers))


@dataclass(frozen=True)
class Applicant:
    person: Person
    sex: Formula
    group: Formula
    rules: list[Rule]


def applicant(
    steps: Steps, given: Terms, mortality: Mortality, groups: Groups, member: Applicant | None = None
) -> Applicant:
    """Write the facts about the member. Given a `member`, write those about the spouse, whose blanks follow from it."""
    prefix, life_label = ("spouse ", "spouse's ") if member else ("", "")
    typed_sex, typed_age, born = (given[prefix + key] for key in ("sex", "age", "date of birth"))
    sex = IF(OR(TRIM(typed_sex).equals("female"), TRIM(typed_sex).equals("f")), "female", UNKNOWN)
    sex = IF(OR(TRIM(typed_sex).equals("male"), TRIM(typed_sex).equals("m")), "male", sex)
    group, age = TRIM(given[prefix + "group"]), typed_age
    if member:
        sex = IF(typed_sex.is_blank, IF(member.sex.equals("male"), "female", "male"), sex)
        group = group.or_else(member.group)
    sex = steps.one(f"The {life_label}sex", IFERROR(sex, UNKNOWN), ANY)
    group = steps.one(f"The {life_label}group", IFERROR(group, UNKNOWN), ANY)
    if member:
        # The bracket is 1 for a male spouse of a female member, -1 the other way round, and 0 for the same sex.
        years_older = mortality.terms["spouse_gap"] * (sex.equals("male") - member.sex.equals("male"))
        age = typed_age.or_else(MAX(member.person.age + years_older, 0))
    age = IF(born.is_blank, IF(ISNUMBER(age), age, UNKNOWN), _exact_age(steps, life_label, born, mortality))
    age = steps.one(f"The {life_label}age", IFERROR(age, UNKNOWN), "0.000")
    table = steps.one(f"The {life_label}table", groups.table_of(group, sex), WHOLE)
    percentage, age_rating = (
        steps.one(f"The {life_label}{key}", IFERROR(given[prefix + key].or_else(mortality.terms[key]), UNKNOWN), ANY)
        for key in ("percentage", "age_rating")
    )
    ages_agree = IF(AND(ISNUMBER(typed_age), ISNUMBER(born)), ABS(typed_age - age) < 1, 1)
    rules = [
        Rule(sex.differs_from(UNKNOWN), f"Give the {life_label}sex: female or male."),
        Rule(blank_or(born, ISNUMBER(born)), f"Give the {life_label}date of birth as a date."),
        Rule(
            AND(ISNUMBER(age), blank_or(typed_age, ISNUMBER(typed_age))),
            f"Give the {life_label}age as a number, or the date of birth.",
        ),
        Rule(ages_agree, f"The {life_label}age and date of birth disagree."),
        Rule(table > 0, f"There is no table for the {life_label}sex and group."),
        *rules_of_rating(percentage, age_rating, f"the {life_label}"),
    ]
    return Applicant(Person(table, age, percentage, age_rating), sex, group, rules)


def _exact_age(steps: Steps, life_label: str, born: Formula, mortality: Mortality) -> Formula:
    """Return the exact age, which is whole on a birthday, and grows evenly between a birthday and 1 January.

    It agrees with xlmort's own `days.exact_age`. `today`, `at_birth` and `birthday` are shares of a calendar year.
    """

    def step(label: str, formula: Formula) -> Formula:
        return steps.one(label, IFERROR(IF(born.is_blank, "", formula), ""))

    year, today = mortality.year, mortality.share_of_year
    at_birth = step(f"Share of the year at the {life_label}birth", share_of_year(YEAR(born), INT(born)))
    birthday = step("At this year's birthday", share_of_year(year, DATE(year, MONTH(born), 1) + DAY(born) - 1))
    after_birthday = (1 - at_birth) * (today - birthday) / (1 - birthday)
    before_birthday = 0 - at_birth * (1 - IF(today > 0, today / birthday, 0))
    return year - YEAR(born) + IF(AND(today > 0, today >= birthday), after_birthday, before_birthday)

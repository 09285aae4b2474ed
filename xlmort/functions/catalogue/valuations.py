"""The worksheet functions that start from a rate table.

A user's table is read in one of two ways. `rates_as_given` takes it as it stands, and needs a rate in every cell.
`rates_to_value` prepares it for valuing lives: q becomes 1 at the last age if the table reaches the end of life, and a
shorter table is extended if the option closure or omega is given.

A `Question` holds the tables, ages, years and rates of interest that a call asks about. `Options.value` reads an option
and records it as used. `peek` and `peek_at` read without recording, so that xlmort can still warn of an option that had
no effect.
"""

from collections.abc import Callable
from dataclasses import replace

from xlmort.arrays import Floats
from xlmort.functions.arguments import OPTIONS_ARGUMENT, SAMPLE_DATA, question_of, question_of_one_life, single
from xlmort.functions.function import Argument, DefinedName, ExampleCall, Function, FunctionResult
from xlmort.jobs import life_values, tabulate
from xlmort.jobs.answers import Answer
from xlmort.jobs.life_values import Question
from xlmort.jobs.valuing import (
    mix,
    rates_as_given,
    rates_to_value,
    reading_of,
    record_sex,
    scale_as_given,
    ultimate_if_asked,
)
from xlmort.messages import InputError
from xlmort.options import Options, value_kinds
from xlmort.reading.cells import Range, Rows
from xlmort.reading.cells.statements import TableOptions
from xlmort.valuation.scales import apply_scale, improvements


def _refuse_terms_for_term(options: Options) -> None:
    """Raise an InputError if the option `terms`, of the model dynamic, looks like a slip for `term`, the years of
    cover.

    One set of options may serve both a fit and a valuation. So `terms` is let through if an option that a fit takes
    (model, sex, ages or years) is given with it.
    """
    if "terms" in options.given and not {"model", "sex", "ages", "years"} & set(options.given):
        raise InputError("options: terms is an option of the model dynamic. For years of cover, write term.")


def life_table(rates: Range, age: Range, year: Range, options: Options) -> FunctionResult:
    """Return MORT_LIFETABLE's table, for one life of a whole age."""
    _refuse_terms_for_term(options)
    question = question_of_one_life(rates_to_value(rates, options), age, year, None, options, value_kinds.AGE)
    return FunctionResult.of(life_values.life_table(question))


def expectancy(rates: Range, age: Range, year: Range, options: Options) -> FunctionResult:
    """Return MORT_EX's complete life expectancy, for each age and year in the arguments."""
    _refuse_terms_for_term(options)
    question, shape = question_of([rates_to_value(rates, options)], [age], year, None, options)
    return FunctionResult.of(life_values.life_expectancy(question), shape.as_cells)


def _number_for_each_life(job: Callable[[Question], Answer[Floats]]) -> Callable[..., FunctionResult]:
    """Return a worksheet function that gives one number for each age, year and rate of interest in its arguments."""

    def run(rates: Range, age: Range, year: Range, interest: Range, options: Options) -> FunctionResult:
        _refuse_terms_for_term(options)
        question, shape = question_of([rates_to_value(rates, options)], [age], year, interest, options)
        return FunctionResult.of(job(question), shape.as_cells)

    return run


def _table_for_one_life(job: Callable[[Question], Answer[Rows]]) -> Callable[..., FunctionResult]:
    """Return a worksheet function that gives a table for a single life."""

    def run(rates: Range, age: Range, year: Range, interest: Range, options: Options) -> FunctionResult:
        _refuse_terms_for_term(options)
        return FunctionResult.of(
            job(question_of_one_life(rates_to_value(rates, options), age, year, interest, options))
        )

    return run


annuity = _number_for_each_life(life_values.annuity)
assurance = _number_for_each_life(life_values.assurance)
duration = _number_for_each_life(life_values.duration)
premium = _number_for_each_life(life_values.premium)
reserve = _table_for_one_life(life_values.reserves)
cash_flows = _table_for_one_life(life_values.cash_flows)


def joint(
    rates: Range, age: Range, rates2: Range, age2: Range, year: Range, interest: Range, options: Options
) -> FunctionResult:
    """Return MORT_JOINT's values, for two lives that each have their own table."""
    _refuse_terms_for_term(options)
    first_table = rates_to_value(rates, options)
    # The option column may name a column for each table, and `for_second` keeps the second table's. `is_second` lets
    # that table pass over a `column` that it lacks, provided that it has no columns to choose between.
    reading = replace(options.peek_at(TableOptions).for_second(), sex=options.peek("sex2"))
    try:
        second_table = rates_to_value(rates2, options, reading, is_second=True)
    except InputError as error:
        # The reader's message asks for the option sex, but the second life's sex is the option sex2.
        raise InputError(str(error).replace("sex, as in sex=", "sex2, as in sex2=")) from None
    # sex2 counts as used only if the second table says whose rates it holds.
    record_sex(options, "sex2", rates2, reading_of(rates2, options, reading))
    question, shape = question_of([first_table, second_table], [age, age2], year, interest, options)
    return FunctionResult.of(life_values.on_two_lives(question), shape.as_cells)


def improvement(rates: Range, options: Options) -> FunctionResult:
    """Return MORT_IMPROVEMENT's scale: the yearly improvements that a rate table implies."""
    _refuse_terms_for_term(options)
    table = rates_as_given(rates, options)
    scale = improvements(table)
    return FunctionResult(tabulate.by_age("improvement", scale.ages, scale.years, scale.rates), lambda: table.notes)


def apply(base: Range, base_year: Range, scale: Range, options: Options) -> FunctionResult:
    """Return MORT_APPLY's table: a base table that is projected by an improvement scale."""
    _refuse_terms_for_term(options)
    # since_selection=ultimate drops any select rates from the base table.
    base_table = ultimate_if_asked(rates_as_given(base, options), options)
    improvement_scale = scale_as_given(scale, options)
    table = apply_scale(base_table, single(base_year, value_kinds.YEAR), improvement_scale, options.value("to_year"))
    return FunctionResult(tabulate.rate_grid(table), lambda: table.notes)


def unisex_table(female_rates: Range, male_rates: Range, options: Options) -> FunctionResult:
    """Return MORT_UNISEX's table. Half of the lives are men unless male_share is given."""
    _refuse_terms_for_term(options)
    female = rates_to_value(female_rates, options, replace(reading_of(female_rates, options), sex="female"))
    # The males' table is the call's second, so it takes the last name in the option column, as in `joint`.
    reading = replace(reading_of(male_rates, options).for_second(), sex="male")
    male = rates_to_value(male_rates, options, reading, is_second=True)
    share = options.value("male_share")
    # The share of men holds at valuation_age. The females' ages serve only to choose its default, which is the pension
    # age, or the nearest age that their table has. `mix` also returns that age.
    table, _ = mix(female, male, 0.5 if share is None else share, female.ages, options)
    return FunctionResult(tabulate.rate_grid(table), lambda: table.notes)


# The arguments for one life, in the order: rates, age, year.
_LIFE = (
    Argument("rates", "A rate table with its labels: ages down, years across, and q or m in the corner."),
    Argument(
        "age", "The exact age on the day of the valuation. Only a life table needs a whole one.", may_be_zero=True
    ),
    Argument(
        "year",
        "A year, for its 1 January, or any date. It may be blank for a table with one column of rates.",
        may_be_blank=True,
    ),
)
_INTEREST = Argument(
    "interest",
    "The yearly rate of interest, such as 4%. It may be blank with the option curve.",
    may_be_blank=True,
    may_be_zero=True,
)
_SECOND = (
    replace(_LIFE[0], name="rates2", help="The second life's rate table."),
    replace(_LIFE[1], name="age2", help="The second life's exact age on that day."),
)
# The examples' values for the rates, the age and the year.
_PENSIONER = (DefinedName("Projected_q"), 65, 2026)


FUNCTIONS = (
    Function(
        "MORT_LIFETABLE",
        "The life table of one life: age, year, qx, px, lx, dx, Lx, Tx, ex.",
        (*_LIFE, OPTIONS_ARGUMENT),
        _PENSIONER,
        life_table,
    ),
    Function(
        "MORT_EX",
        "Complete life expectancy. Ranges of ages and years give a grid.",
        (*_LIFE, OPTIONS_ARGUMENT),
        (*_PENSIONER, "basis=period"),
        expectancy,
        gives_table=False,
    ),
    Function(
        "MORT_ANNUITY",
        (
            "The value of an annuity of 1 a year. One formula values a whole column of ages; years and rates may be "
            "ranges too."
        ),
        (*_LIFE, _INTEREST, OPTIONS_ARGUMENT),
        (_PENSIONER[0], DefinedName("Projected_ages"), _PENSIONER[2], 0.04, "timing=arrears"),
        annuity,
        gives_table=False,
    ),
    Function(
        "MORT_JOINT",
        "The value of 1 a year on two lives: joint life, last survivor, or with a reversion to the second. "
        "With benefit=assurance, that of 1 on the first death or on the second.",
        (*_LIFE[:2], *_SECOND, _LIFE[2], _INTEREST, OPTIONS_ARGUMENT),
        (*_PENSIONER[:2], _PENSIONER[0], 62, _PENSIONER[2], 0.04, "reversion=50%"),
        joint,
        gives_table=False,
    ),
    Function(
        "MORT_ASSURANCE",
        "The value of 1 paid at the end of the year of death: whole life, term or endowment.",
        (*_LIFE, _INTEREST, OPTIONS_ARGUMENT),
        (*_PENSIONER, 0.04, "term=20; endowment=yes"),
        assurance,
        gives_table=False,
    ),
    Function(
        "MORT_PREMIUM",
        "The level yearly premium, paid in advance, for an assurance of 1 or a deferred annuity of 1 a year.",
        (*_LIFE, _INTEREST, OPTIONS_ARGUMENT),
        (*_PENSIONER, 0.04, "term=20; endowment=yes; premium_expense=5%"),
        premium,
        gives_table=False,
    ),
    Function(
        "MORT_RESERVE",
        "The prospective reserve of that contract at each whole duration, before that day's premium.",
        (*_LIFE, _INTEREST, OPTIONS_ARGUMENT),
        (*_PENSIONER, 0.04, "term=20; endowment=yes"),
        reserve,
    ),
    Function(
        "MORT_CASHFLOWS",
        "An annuity's expected payments and their present values, year by year.",
        (*_LIFE, _INTEREST, OPTIONS_ARGUMENT),
        (*_PENSIONER, 0.04, "frequency=12; guarantee=5"),
        cash_flows,
    ),
    Function(
        "MORT_DURATION",
        "The Macaulay duration of an annuity's expected payments, in years.",
        (*_LIFE, _INTEREST, OPTIONS_ARGUMENT),
        (*_PENSIONER, 0.04, "escalation=3%"),
        duration,
        gives_table=False,
    ),
    Function(
        "MORT_IMPROVEMENT",
        "The improvement scale of a rate table: 1 - q(x, t) / q(x, t - 1).",
        (_LIFE[0], OPTIONS_ARGUMENT),
        _PENSIONER[:1],
        improvement,
    ),
    Function(
        "MORT_APPLY",
        "A table of q from a base table and an improvement scale.",
        (
            Argument("base", "The base table: ages and one column of q, or a rate table that has the base year."),
            Argument("base_year", "The year for which the base table holds."),
            Argument("scale", "Yearly improvements by age and year, or by age alone, with their labels."),
            OPTIONS_ARGUMENT,
        ),
        (_PENSIONER[0], 2012, ExampleCall("MORT_IMPROVEMENT", _PENSIONER[:1]), "to_year=2100"),
        apply,
    ),
    Function(
        "MORT_UNISEX",
        "One table of q for both sexes: that of a closed group with male_share of men at valuation_age.",
        (
            Argument("female_rates", "The females' rate table, with its labels."),
            Argument("male_rates", "The males' rate table. Repeat a table that holds both sexes."),
            OPTIONS_ARGUMENT,
        ),
        (
            *(ExampleCall("MORT_PROJECT", (*SAMPLE_DATA, "auto2", f"sex={sex}")) for sex in ("female", "male")),
            "male_share=60%",
        ),
        unisex_table,
    ),
)

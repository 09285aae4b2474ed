"""The options for the projection and its targets.

An `Option` takes its name, the dataclass whose field it fills and which holds its default, the kind of value that it
accepts, its help, and perhaps what happens when it is not set. A value outside `usual` is accepted with a warning.
`choice` makes an option whose values are those of its field's Literal type.
"""

from dataclasses import replace

from xlmort.analysis.extrapolation import HORIZON
from xlmort.analysis.projected_rates import ProjectionOptions
from xlmort.analysis.targets import TargetOptions
from xlmort.options import value_kinds
from xlmort.options.option import Option, choice
from xlmort.options.usual import yearly_rate
from xlmort.tables.limits import OLDEST_AGE
from xlmort.valuation.closure import SECOND_DIFFERENCE

_TARGETS = replace(
    value_kinds.several(value_kinds.between(0, OLDEST_AGE), "life expectancies such as 22.5, 24"), is_ordered=True
)

PROJECTION = (
    choice(
        "trend",
        ProjectionOptions,
        "The period index's time series: random walk with drift, ARIMA(1,1,0), ARIMA(0,2,0) without or with "
        "a constant (arima020c), or the better of the first two by BIC (auto). Or a straight line for each age, "
        "refitted to the deaths (linear).",
    ),
    Option(
        "trend_from",
        ProjectionOptions,
        value_kinds.or_word(value_kinds.YEAR),
        "First year to which that trend is fitted. auto takes the straightest recent stretch of the index.",
        "the first year",
    ),
    choice("jump_off", ProjectionOptions, "Project from the last year's fitted rates, or from its observed ones."),
    Option(
        "to_year",
        ProjectionOptions,
        value_kinds.YEAR,
        "Last year of the projected table.",
        f"enough to value any age {HORIZON} years on",
    ),
    choice(
        "closure",
        ProjectionOptions,
        "How rates are extended above the last fitted age, or a table of yours that stops before 110.",
    ),
    Option("omega", ProjectionOptions, value_kinds.AGE, "The last age, where q = 1."),
    Option(
        "second_difference",
        ProjectionOptions,
        value_kinds.between(-1, 1),
        "For the quadratic closure: the second difference of log m along a cohort.",
        f"{SECOND_DIFFERENCE}",
    ),
    Option(
        "omega_rate",
        ProjectionOptions,
        value_kinds.between(0, 100),
        "For the quadratic closure, instead: the central rate m reached at omega.",
        "not used",
    ),
    Option(
        "long_term_rate",
        ProjectionOptions,
        value_kinds.between(-0.1, 0.1, "a yearly rate such as 1.5%", "0.00%"),
        "The yearly rate to which improvements move. auto2 and apci taper it at old ages; the others do not.",
        "the model's own",
        usual=yearly_rate(-0.02, 0.04),
    ),
    Option(
        "convergence",
        ProjectionOptions,
        value_kinds.whole(1, 200),
        "The years that they take to get there, except in apci.",
    ),
    Option(
        "lasting_excess",
        ProjectionOptions,
        value_kinds.within(0, 1, "a share from 0% to 100%", "0%"),
        "For auto2, on data that end in 2020-2025: the share of the last year's excess that never fades.",
    ),
    Option(
        "excess_half_life",
        ProjectionOptions,
        value_kinds.no_percentage(value_kinds.within(0.1, 50, "the years as a plain number, from 0.1 to 50")),
        "For auto2, on data that end in 2020-2025: the years in which the rest of that excess halves.",
    ),
)

TARGETS = (
    Option(
        "target_age",
        TargetOptions,
        value_kinds.AGE,
        "The age of the period life expectancy that steers a projection.",
        "the youngest",
    ),
    Option(
        "target_slope",
        TargetOptions,
        value_kinds.SLOPE,
        "Years that it gains each year.",
        "for improvement, its past trend",
    ),
    Option(
        "target_years",
        TargetOptions,
        value_kinds.several(value_kinds.YEAR, "years such as 2030, 2050"),
        "Or years for which it is given.",
        "not used",
    ),
    Option("target", TargetOptions, _TARGETS, "Its value in each of those years.", "not used"),
    Option("female_target", TargetOptions, _TARGETS, "The same for females, where both sexes are projected.", "target"),
    Option("male_target", TargetOptions, _TARGETS, "And for males.", "target"),
    Option(
        "target_margin", TargetOptions, value_kinds.SLOPE, "A margin: further years that the targets gain each year."
    ),
    Option(
        "coherent",
        TargetOptions,
        value_kinds.SWITCH,
        "Females and males tend to parallel targets, and share age effects.",
    ),
    Option(
        "sex_gap",
        TargetOptions,
        value_kinds.between(-20, 20),
        "For coherent: the years that females lead by in the end.",
        "halfway to 1 year",
    ),
    Option(
        "recent_years",
        TargetOptions,
        value_kinds.whole(3, 100),
        "For coherent: the last years, whose trends the targets start with.",
    ),
    Option(
        "age_effects",
        TargetOptions,
        replace(
            value_kinds.several(value_kinds.between(-0.2, 0.2, "", "0.00%"), "a yearly improvement for each age"),
            is_ordered=True,
        ),
        "For improvement: age effects to project with, such as the mean of several populations'.",
        "its own",
    ),
)

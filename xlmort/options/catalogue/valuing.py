"""The options for valuations, for a company's own lives, and for single worksheet functions.

An `Option` takes its name, the dataclass whose field it fills and which holds its default, the kind of value that it
accepts, its help, and perhaps what happens when it is not set. A value outside `usual` is accepted with a warning.
`step` is the step of the analysis of change under which a change of the option is counted. `choice` makes an option
whose values are those of its field's Literal type.
"""

from dataclasses import replace
from typing import get_args

from xlmort.analysis.experience.calibration import FADE_FROM
from xlmort.options import value_kinds
from xlmort.options.groups import (
    Inflation,
    LifeTableOptions,
    PortfolioReport,
    ReferenceOptions,
    SecondLife,
    SmoothOptions,
    SpouseOptions,
)
from xlmort.options.option import Option, Step, choice
from xlmort.options.usual import PER_CENT, YEARS, Usual, yearly_rate, years_up_to
from xlmort.reading.curves.doubts import USUAL_SPOT_RATES
from xlmort.reading.lives.exposure import StudyOptions
from xlmort.tables.limits import FIRST_YEAR, LAST_YEAR, OLDEST_AGE
from xlmort.valuation.survival import BasisOptions
from xlmort.valuation.terms import AnnuityOptions, AssuranceOptions, JointOptions, PremiumOptions, Status

_INCREASE = value_kinds.between(-0.5, 0.5, "a yearly rate such as 3% or 0.03", "0.00%")
_USUAL_INCREASE = yearly_rate(-0.05, 0.12)
_USUAL_SPOT_RATES = Usual(PER_CENT, *USUAL_SPOT_RATES)
_SHIFT = value_kinds.between(-0.1, 0.1, "points with their sign, such as 0.5% or -0.5%", "0.00%")
_USUAL_FREQUENCY = Usual(
    " a year", 1, 365, "is this the time between payments?", only=(1, 2, 4, 6, 12, 13, 24, 26, 52, 365)
)
_USUAL_SHIFT = Usual(
    PER_CENT, -0.03, 0.03, "is it ten times too large?", "is it ten times too large?", least_size=0.00009
)

VALUATION = (
    choice(
        "basis",
        BasisOptions,
        "Follow a life through later years (cohort), or use one year's rates throughout (period).",
    ),
    Option(
        "percentage",
        BasisOptions,
        value_kinds.between(0, 10, "a percentage such as 80%, with its sign", "0.0%"),
        "Every q below 1 is multiplied by this. An annuitant's own percentage takes its place.",
        usual=Usual(PER_CENT, 0.2, 6, if_high="is it ten times too large?", if_low="is it a hundred times too small?"),
        step=Step.LEVEL,
    ),
    Option(
        "age_rating",
        BasisOptions,
        value_kinds.whole(-50, 50),
        "Value each life as this many years older.",
        usual=Usual(YEARS, -15, 25, if_high="is this a percentage, or an age?", if_low="is this a percentage?"),
        step=Step.LEVEL,
    ),
    Option(
        "extra_improvement",
        BasisOptions,
        value_kinds.between(-0.2, 0.2, "a yearly rate such as 0.5%", "0.00%"),
        "A further yearly fall in q, from the year of the valuation. The period basis has no later years.",
        usual=Usual(
            PER_CENT, -0.03, 0.04, "is it ten times too large?", "is it ten times too large?", least_size=0.0002
        ),
    ),
    Option(
        "since_selection",
        BasisOptions,
        value_kinds.or_word(value_kinds.whole(0, OLDEST_AGE), "ultimate"),
        "For a select table: the whole years since the life was selected, or ultimate.",
        "needed for a select table",
        step=Step.LEVEL,
    ),
    choice("timing", AnnuityOptions, "Payments fall at the start of each period (advance) or at its end (arrears)."),
    Option(
        "frequency",
        AnnuityOptions,
        value_kinds.FREQUENCY,
        "Payments a year, such as 12 or monthly.",
        usual=_USUAL_FREQUENCY,
    ),
    Option(
        "deferred",
        AnnuityOptions,
        value_kinds.YEARS,
        "Years until the annuity or the cover starts.",
        usual=years_up_to(55, "is this the age at the start, or in months?"),
    ),
    Option(
        "term",
        AnnuityOptions,
        value_kinds.YEARS,
        "The most years for which it then runs.",
        "for life",
        usual=replace(years_up_to(100), if_zero="did you mean for life? For that, leave it blank."),
    ),
    Option(
        "guarantee",
        AnnuityOptions,
        value_kinds.YEARS,
        "Years for which an annuity, once started, is certain.",
        usual=years_up_to(30),
    ),
    Option(
        "escalation",
        AnnuityOptions,
        value_kinds.or_curve_name(_INCREASE),
        "The yearly rise in the amount: a rate, the name of a column of Curves, or inflation.",
        usual=_USUAL_INCREASE,
        step=Step.INFLATION,
    ),
    Option(
        "increase_month",
        AnnuityOptions,
        value_kinds.MONTH,
        "Increases fall on the first day of this month, 1 to 12.",
        "on each anniversary of the start",
    ),
    Option(
        "escalation_floor",
        AnnuityOptions,
        _INCREASE,
        "The least that a year's increase can be.",
        "none",
        usual=_USUAL_INCREASE,
    ),
    Option(
        "escalation_cap",
        AnnuityOptions,
        _INCREASE,
        "The most that a year's increase can be.",
        "none",
        usual=replace(yearly_rate(0, 0.2), if_zero="did you mean no cap? For that, leave it blank."),
    ),
    Option(
        "revaluation",
        AnnuityOptions,
        value_kinds.or_curve_name(_INCREASE),
        "How a deferred annuity's amount grows until it starts: a rate, the name of a column of Curves, or inflation.",
        usual=_USUAL_INCREASE,
        step=Step.INFLATION,
    ),
    Option(
        "inflation",
        Inflation,
        value_kinds.or_curve_name(value_kinds.CURVE),
        "Spot rates of inflation for terms 1, 2 and so on, for escalation=inflation and revaluation=inflation.",
        "none",
        usual=_USUAL_SPOT_RATES,
        step=Step.INFLATION,
    ),
    choice(
        "spouse_from",
        AnnuityOptions,
        "A deferred member's spouse is paid only from the member's retirement, or from the member's death.",
    ),
    Option(
        "curve",
        AnnuityOptions,
        value_kinds.or_curve_name(value_kinds.CURVE),
        "Spot rates for terms 1, 2 and so on, or a column of Curves, in place of flat interest. The last holds for "
        "longer terms.",
        "not used",
        step=Step.INTEREST,
        usual=_USUAL_SPOT_RATES,
    ),
    Option(
        "interest_shift",
        AnnuityOptions,
        _SHIFT,
        "Points that are added to the interest, or to each spot rate of a discount curve, such as -0.5%.",
        step=Step.INTEREST,
        usual=_USUAL_SHIFT,
    ),
    Option(
        "inflation_shift",
        AnnuityOptions,
        _SHIFT,
        "Points added to each spot rate of inflation, before any floor or cap. A fixed increase does not move.",
        step=Step.INFLATION,
        usual=_USUAL_SHIFT,
    ),
)

OWN_LIVES = (
    Option(
        "report_by",
        PortfolioReport,
        value_kinds.NAMES,
        "Columns of the annuitants by which the totals are split, such as Section, Status. One may be tranche.",
        "none",
    ),
    Option(
        "study_period",
        StudyOptions,
        value_kinds.PERIOD,
        "When the lives were observed and their deaths recorded: 2015-2019, or 2015-04-01 to 2020-03-31.",
        "the list's first date to its last",
        step=Step.LEVEL,
    ),
    Option(
        "study_exclude_years",
        StudyOptions,
        value_kinds.span_list(FIRST_YEAR, LAST_YEAR, "2020-2021"),
        "Years that the study of your own lives leaves out. The national projection keeps them.",
        step=Step.LEVEL,
    ),
    Option(
        "death_status",
        StudyOptions,
        value_kinds.LABELS,
        "Which values of the lives' column status mean death, such as 7.",
        "words such as death",
        step=Step.LEVEL,
    ),
    choice("study_by", StudyOptions, "Each life counts once (lives), or by its amount (amounts).", step=Step.LEVEL),
    Option(
        "group_by",
        StudyOptions,
        value_kinds.GROUPING,
        "A column of the lives by which the study is split. For bands, add their limits, as in amount: 5000, 15000.",
        "no groups",
        step=Step.LEVEL,
    ),
    Option(
        "calibrate",
        StudyOptions,
        value_kinds.SWITCH,
        "The portfolio and the basis use tables that are calibrated to the tab Lives.",
        step=Step.LEVEL,
    ),
    Option(
        "calibration_fade",
        StudyOptions,
        value_kinds.SWITCH,
        f"A calibration fades from age {FADE_FROM}, so that the oldest ages have the standard table's rates.",
        step=Step.LEVEL,
    ),
    Option(
        "married",
        SpouseOptions,
        value_kinds.CHANCE,
        "The chance that an annuitant with a reversion has a spouse.",
        usual=Usual(PER_CENT, 0, 1, least_size=0.015),
    ),
    Option(
        "spouse_gap",
        SpouseOptions,
        value_kinds.within(-30, 30, "a number of years from -30 to 30"),
        "Where no spouse's age is given: the years by which a man is older than his wife.",
        usual=Usual(YEARS, -10, 15, if_high="was this in months?"),
    ),
)

SINGLE_FUNCTIONS = (
    Option(
        "status",
        JointOptions,
        value_kinds.choice(get_args(Status)),
        "MORT_JOINT pays while both live (joint), or either does (last_survivor); to the first life and then the "
        "reversion to the second (contingent); or that reversion alone (reversionary).",
        "joint; contingent with a reversion",
    ),
    Option(
        "reversion",
        JointOptions,
        value_kinds.SHARE,
        "MORT_JOINT, or one annuitant's row: the second life's share after the first has died.",
        "all",
        usual=Usual(PER_CENT, 0, 1, least_size=0.05),
    ),
    Option("sex2", SecondLife, value_kinds.SEX, "MORT_JOINT: which sex, where rates2 holds several.", "the only one"),
    Option(
        "endowment",
        AssuranceOptions,
        value_kinds.SWITCH,
        "MORT_ASSURANCE also pays on survival to the end of the term.",
    ),
    Option(
        "benefit",
        PremiumOptions,
        value_kinds.choice(("assurance", "annuity")),
        "MORT_PREMIUM, MORT_RESERVE and MORT_JOINT: what is paid, on the terms of MORT_ASSURANCE or MORT_ANNUITY.",
        "assurance, but annuity in MORT_JOINT",
    ),
    Option(
        "premium_term",
        PremiumOptions,
        value_kinds.YEARS,
        "The years for which premiums are paid. 0 is a single premium.",
        "the term of an assurance, or the deferment of an annuity",
        usual=years_up_to(100),
    ),
    Option(
        "premium_frequency",
        PremiumOptions,
        value_kinds.FREQUENCY,
        "Premiums a year, such as 12 or monthly. MORT_PREMIUM still gives the total for a year.",
        usual=_USUAL_FREQUENCY,
    ),
    Option(
        "initial_expense",
        PremiumOptions,
        value_kinds.within(0, 10, "a share of the benefit, such as 2%", "0.0%"),
        "An expense at the start, as a share of the benefit.",
        usual=Usual(PER_CENT, 0, 0.9),
    ),
    Option(
        "premium_expense",
        PremiumOptions,
        value_kinds.within(0, 0.99, "a share of the premium, such as 5%", "0.0%"),
        "An expense on each premium, as a share of it.",
        usual=Usual(PER_CENT, 0, 0.45),
    ),
    Option("commutation", LifeTableOptions, value_kinds.SWITCH, "MORT_LIFETABLE adds Dx, Nx, Sx, Cx, Mx and Rx."),
    Option(
        "smoothing",
        SmoothOptions,
        value_kinds.between(0, 1e15, "a number above 0"),
        "MORT_SMOOTH: the weight of the penalty.",
        "by GCV",
    ),
    Option(
        "order", SmoothOptions, value_kinds.whole(1, 4), "MORT_SMOOTH: the order of the differences that are penalised."
    ),
    Option(
        "details",
        SmoothOptions,
        value_kinds.SWITCH,
        "MORT_SMOOTH gives its smoothing instead, MORT_AE its tests of fit, and MORT_CALIBRATE its level and slope.",
    ),
    Option(
        "reference_gap",
        ReferenceOptions,
        value_kinds.between(-30, 30),
        "MORT_TARGETS: the years above the reference in the end.",
        "the mean over recent_years",
    ),
    Option(
        "reference_sex",
        ReferenceOptions,
        value_kinds.SEX,
        "For li_lee: which sex of the reference to follow.",
        "the same",
    ),
)

"""The options for the data and the fit.

An `Option` takes its name, the dataclass whose field it fills and which holds its default, the kind of value that it
accepts, its help, and perhaps what happens when it is not set. `step` is the step of the analysis of change under which
a change of the option is counted. `choice` makes an option whose values are those of its field's Literal type.
"""

from dataclasses import replace
from typing import get_args

from xlmort.analysis.projected_rates import ProjectionOptions
from xlmort.models.apci.model import SMOOTHNESS
from xlmort.models.dynamic.cohorts import COMPONENTS as COHORT_COMPONENTS
from xlmort.models.dynamic.stage import MOST_COMPONENTS
from xlmort.models.options import CLIP_WITH_COHORTS, FitOptions
from xlmort.options import model_kinds, reading_kinds, value_kinds
from xlmort.options.groups import ModelChoice
from xlmort.options.option import Option, Step, choice
from xlmort.reading.cells import DecimalMark
from xlmort.reading.preparing.matching import MOST_YEARS
from xlmort.reading.preparing.selection import Selection
from xlmort.tables.limits import FIRST_YEAR, LAST_YEAR, OLDEST_AGE

_COHORT_COUNT = value_kinds.whole(0, MOST_YEARS)
_TERMS, _SPARSITY = value_kinds.whole(1, 60), value_kinds.or_word(value_kinds.within(0, 0.5, "a number from 0 to 0.5"))
_RATIO = value_kinds.within(0, 1000, "a ratio from 0 to 1000")

DATA = (
    Option(
        "sex",
        Selection,
        value_kinds.SEX,
        "Which sex, where the data hold several. total adds the two together.",
        "each sex",
    ),
    Option(
        "ages",
        Selection,
        value_kinds.AGES,
        "Ages to fit, such as 55-89. An open age (110+) is kept only if named.",
        "all",
    ),
    Option(
        "years",
        Selection,
        value_kinds.span(FIRST_YEAR, LAST_YEAR, "1961-2011"),
        "Years to fit, such as 1961-2011.",
        "all",
        step=Step.DATA,
    ),
    choice(
        "exposure",
        Selection,
        "Exposures are person-years (central), lives at the start of the year (initial), or head counts on 1 January "
        "(population) or on 31 December (year_end).",
        step=Step.DATA,
    ),
    Option(
        "column",
        Selection,
        value_kinds.NAMES,
        "Which column of a table with several: words of its heading, or its letter. A second is for a second table.",
        "the only one",
        step=Step.DATA,
    ),
    Option(
        "where",
        Selection,
        value_kinds.WHERE,
        "Which rows of a table with further labels, such as geo:NO.",
        "all",
        step=Step.DATA,
    ),
    Option(
        "headings",
        Selection,
        reading_kinds.HEADINGS,
        "What the columns of a table or a list are, by letter or by heading: A:age, B:male, or PIP_PA:amount.",
        "as they are headed",
        step=Step.DATA,
    ),
    Option(
        "read_as",
        Selection,
        reading_kinds.READ_AS,
        "What the numbers are: q, m, p or survivors; per 1000 and the like, or thousands; calendar year or year of "
        "birth; age last birthday or age reached; day first or month first. For a curve: spot, forward or discount "
        "factors; per 100; continuous; months.",
        "as they are headed",
        step=Step.DATA,
    ),
    Option(
        "decimal",
        Selection,
        value_kinds.choice(get_args(DecimalMark)),
        "The decimal mark of numbers stored as text.",
        "detected",
        step=Step.DATA,
    ),
)

FIT = (
    Option(
        "model",
        ModelChoice,
        model_kinds.MODEL,
        "The model's name or formula, where no argument or function gives one. auto2 is the automatic projection.",
    ),
    Option(
        "exclude_years",
        FitOptions,
        value_kinds.span_list(FIRST_YEAR, LAST_YEAR, "1914-1919, 2020"),
        "Years given no weight, such as 1914-1919, 2020.",
    ),
    Option(
        "weight_years",
        FitOptions,
        replace(value_kinds.several(value_kinds.YEAR, "years such as 2020, 2021, 2022"), is_ordered=True),
        "Years that get less than full weight, such as 2020, 2021, 2022.",
        "none",
    ),
    Option(
        "year_weights",
        FitOptions,
        replace(value_kinds.several(value_kinds.SHARE, "weights from 0 to 100%, such as 0, 0, 25%"), is_ordered=True),
        "The weight of each of those years, such as 0, 0, 25%. auto, dynamic, improvement and li_lee take only 0 or 1.",
        "none",
    ),
    Option(
        "exclude_cohorts",
        FitOptions,
        value_kinds.span_list(FIRST_YEAR - OLDEST_AGE, LAST_YEAR, "1886, 1919-1920"),
        "Years of birth given no weight, such as 1886, 1919-1920.",
    ),
    Option(
        "clip",
        FitOptions,
        _COHORT_COUNT,
        "Cohorts given no weight at each end. dynamic and improvement clip none by default.",
        f"{CLIP_WITH_COHORTS} with a cohort term, else 0",
    ),
    Option(
        "drop_cohorts",
        FitOptions,
        _COHORT_COUNT,
        "Earliest cohorts given no weight, counted from the corner of the chosen ages and years.",
    ),
    choice("link", FitOptions, "Poisson deaths and log m (log), or binomial deaths and logit q (logit)."),
)

SINGLE_MODELS = (
    Option(
        "smoothness",
        FitOptions,
        replace(value_kinds.several(value_kinds.within(0, 12, ""), "four numbers from 0 to 12"), is_ordered=True),
        "For apci: the powers of 10 that smooth a(x), b(x), k(t) and g(t-x). Lower ones follow the data more.",
        ", ".join(f"{power:g}" for power in SMOOTHNESS),
    ),
    Option(
        "initial_addition",
        ProjectionOptions,
        value_kinds.between(-0.1, 0.1, "a yearly rate such as 0.5%", "0.00%"),
        "For apci: an addition to the initial age-period improvements.",
    ),
    Option(
        "convergence_scale",
        ProjectionOptions,
        value_kinds.within(0, 5, "a percentage from 0% to 500%", "0%"),
        "For apci: the convergence periods, as a percentage of the standard ones.",
    ),
    choice(
        "constraints",
        FitOptions,
        "For ap, ac and apc: effects that sum to 0, or start at 0 (corner). No rate changes.",
    ),
    choice(
        "cohort_trend", FitOptions, "For rh: hold the cohort index's linear trend at zero (none), or fit it (free)."
    ),
    Option("positive_b1", FitOptions, value_kinds.SWITCH, "For hr2009: keep b1(x) from falling below 0."),
    Option(
        "b1_until",
        FitOptions,
        value_kinds.YEAR,
        "For hr2009: hold b1(x) at its fit to the years until this one.",
        "not held",
    ),
    Option("smooth_b", FitOptions, value_kinds.SWITCH, "For hr2009: smooth b1(x) and b0(x) after the fit."),
    choice(
        "errors",
        FitOptions,
        "For improvement: the law of its errors. normal and t are biased where deaths are few.",
    ),
    Option("t_degrees", FitOptions, value_kinds.whole(3, 1000), "For errors=t: the degrees of freedom."),
    Option("terms", FitOptions, _TERMS, "For dynamic: the polynomial terms in each year's fit.", "by BIC"),
    Option(
        "components",
        FitOptions,
        value_kinds.or_word(_TERMS),
        "For dynamic: the period components. auto keeps those that a bootstrap is confident of.",
        f"by BIC, up to {MOST_COMPONENTS}",
    ),
    Option(
        "sparsity",
        FitOptions,
        _SPARSITY,
        "For dynamic: the penalty as a share of the leading eigenvalue; 0 is plain. auto chooses by bootstrap.",
    ),
    Option(
        "sparsity_bound",
        FitOptions,
        value_kinds.within(1e-6, 1e6, "a number above 0, such as 36"),
        "For dynamic: in place of sparsity, the paper's own method with this s, in the units of the covariances.",
        "not used",
    ),
    choice("time_origin", ProjectionOptions, "For dynamic: the year from which the scores' regressions count time."),
    Option("nvr", ProjectionOptions, _RATIO, "For dynamic: the period scores' noise-variance ratio.", "estimated"),
    Option(
        "cohort_terms",
        FitOptions,
        replace(value_kinds.several(_TERMS, "one or two whole numbers from 1 to 60"), is_ordered=True),
        "For dynamic: the terms in each cohort's fit. Two, such as 20, 16, are for the two cohort stages.",
        "by BIC",
    ),
    Option(
        "cohort_components",
        FitOptions,
        replace(
            value_kinds.several(
                value_kinds.or_word(value_kinds.whole(0, 60)), "one or two numbers from 0 to 60, or auto"
            ),
            is_ordered=True,
        ),
        "For dynamic: the cohort components, for both cohort stages or for each. 0 leaves those stages out.",
        f"{COHORT_COMPONENTS}",
    ),
    Option("cohort_sparsity", FitOptions, _SPARSITY, "For dynamic: the penalty on the cohort components."),
    Option("cohort_nvr", FitOptions, _RATIO, "For dynamic: the cohort scores' noise-variance ratio.", "estimated"),
)

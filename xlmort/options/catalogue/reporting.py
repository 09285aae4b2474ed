"""The options for the result tabs, intervals and analyses.

An `Option` takes its name, the dataclass whose field it fills and which holds its default, the kind of value that it
accepts, its help, and perhaps what happens when it is not set. A value outside `usual` is accepted with a warning.
`step` is the step of the analysis of change under which a change of the option is counted. `choice` makes an option
whose values are those of its field's Literal type.
"""

from xlmort.analysis.backtest import OriginOptions
from xlmort.analysis.plausibility import PENSION_AGE
from xlmort.analysis.simulation import MOST_SIMULATIONS, SimulationOptions
from xlmort.messages import spans
from xlmort.options import model_kinds, value_kinds
from xlmort.options.analysis_tabs import ANALYSES
from xlmort.options.groups import ANNUITY_AGES, AnalysisOptions, Caution, ReportOptions
from xlmort.options.option import Option, Step, choice
from xlmort.options.usual import yearly_rate

RESULT_TABS = (
    Option(
        "interest",
        ReportOptions,
        value_kinds.INTEREST,
        "Yearly interest, where there is no such argument: the headline annuity, a portfolio, commutation columns.",
        usual=yearly_rate(-0.03, 0.2),
        step=Step.INTEREST,
    ),
    Option(
        "valuation_age",
        ReportOptions,
        value_kinds.AGE,
        "Age for the headline values and the life table.",
        f"{PENSION_AGE}, or the nearest fitted age",
    ),
    Option(
        "valuation_year",
        ReportOptions,
        value_kinds.YEAR,
        "Year at whose start lives are valued.",
        "the year after the data end",
        step=Step.TIME,
    ),
    Option(
        "valuation_date",
        ReportOptions,
        value_kinds.DAY,
        "Any day on which lives are valued, such as 2027-03-31. It takes the place of valuation_year.",
        "1 January of valuation_year",
        step=Step.TIME,
    ),
    Option(
        "annuity_ages",
        ReportOptions,
        value_kinds.AGES,
        "Ages down the annuity grid.",
        f"{spans(ANNUITY_AGES)}, within the table",
    ),
    Option(
        "annuity_interest",
        ReportOptions,
        value_kinds.INTEREST_LIST,
        "Interest rates across the annuity grid, one to a cell.",
    ),
    Option(
        "tables",
        ReportOptions,
        value_kinds.NAMES,
        "For a basis or a portfolio: sexes to project, unisex, or tabs that hold your own rates, such as female, male.",
        "basis: the chosen sex; portfolio: each",
        step=Step.LEVEL,
    ),
    Option("basis_name", ReportOptions, value_kinds.TEXT, "The title of an exported basis.", "Mortality basis"),
    Option(
        "male_share",
        ReportOptions,
        value_kinds.SHARE,
        "For MORT_UNISEX and tables=unisex: the share of men among the lives at valuation_age.",
        "50% in MORT_UNISEX",
        step=Step.LEVEL,
    ),
    Option(
        "analyses",
        AnalysisOptions,
        value_kinds.names_of(ANALYSES, ["one_year"]),
        "Further tabs for Refresh to write. all leaves out one_year, which takes minutes.",
    ),
    Option(
        "strict", Caution, value_kinds.SWITCH, "Any warning is an error: in a formula, on a button or in a command."
    ),
)

INTERVALS = (
    Option("percentiles", SimulationOptions, value_kinds.PERCENTILES, "The percentiles of the simulations to show."),
    Option("simulations", SimulationOptions, value_kinds.whole(2, MOST_SIMULATIONS), "How many futures are drawn."),
    Option("seed", SimulationOptions, value_kinds.whole(0, 999_999_999), "The same seed gives the same numbers."),
    choice("algorithm", SimulationOptions, "A new shock in every year (path), or one for the whole future (shock)."),
    Option(
        "parameter_error", SimulationOptions, value_kinds.SWITCH, "Include the error of the time series' parameters."
    ),
    choice(
        "bootstrap",
        SimulationOptions,
        "Add the error of the fit itself: from its standard errors (normal), or by refits to redrawn deaths "
        "(semiparametric) or residuals (residual).",
    ),
    Option(
        "refits", SimulationOptions, value_kinds.whole(2, 10_000), "The refits among which the simulations are shared."
    ),
)

STUDIES = (
    Option(
        "compare",
        AnalysisOptions,
        model_kinds.MODEL_LIST,
        "The models to compare and to back test. all leaves out li_lee, unless it is the chosen model.",
    ),
    Option("horizon", OriginOptions, value_kinds.whole(1, 100), "The years that a back test looks ahead."),
    Option("origins", OriginOptions, value_kinds.whole(1, 100), "How many last years a back test or a back fit tries."),
    Option("origin_step", OriginOptions, value_kinds.whole(1, 100), "The years between them."),
    Option(
        "lower_ages",
        AnalysisOptions,
        value_kinds.several(value_kinds.AGE, "ages such as 30, 60"),
        "Other first ages for a back fit, within the chosen ages.",
        "halfway to the valuation age",
    ),
    Option(
        "scenario_margin",
        AnalysisOptions,
        value_kinds.SLOPE,
        "The target_margin that the tab Scenarios sets beside none.",
    ),
)

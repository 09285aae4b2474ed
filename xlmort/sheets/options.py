"""The option catalogue. Each default lives once, on the dataclass that the option fills."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, TypeVar, get_args, get_type_hints

from xlmort.analysis.backtest import OriginOptions
from xlmort.analysis.extrapolation import HORIZON, ProjectionOptions
from xlmort.analysis.plausibility import PENSION_AGE
from xlmort.analysis.simulation import MOST_SIMULATIONS, SimulationOptions
from xlmort.analysis.targets import TargetOptions
from xlmort.data.cells import DecimalMark
from xlmort.data.experience import MOST_YEARS
from xlmort.data.labels import FIRST_YEAR, LAST_YEAR, OLDEST_AGE, Sex
from xlmort.data.selection import Selection, Span
from xlmort.messages import spans
from xlmort.models import MODELS
from xlmort.models.dynamic.cohorts import COMPONENTS as COHORT_COMPONENTS
from xlmort.models.dynamic.stage import MOST_COMPONENTS
from xlmort.models.options import CLIP_WITH_COHORTS, FitOptions
from xlmort.sheets import kinds
from xlmort.sheets.analyses import ANALYSES
from xlmort.sheets.kinds import Kind
from xlmort.valuation.annuity import AnnuityOptions, JointOptions, Status
from xlmort.valuation.assurance import AssuranceOptions
from xlmort.valuation.closure import SECOND_DIFFERENCE
from xlmort.valuation.survival import BasisOptions

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Group = TypeVar("Group", bound="DataclassInstance")


@dataclass(frozen=True)
class ModelChoice:
    # Of the models, Lee-Carter alone stays plausible on every age of a long history, which is the default data.
    model: str = "lc"


@dataclass(frozen=True)
class ReportOptions:
    interest: float = 0.04
    valuation_age: int | None = None
    valuation_year: int | None = None
    annuity_ages: Span | None = None
    annuity_interest: tuple[float, ...] = (0.01, 0.02, 0.03, 0.04, 0.05)
    tables: tuple[str, ...] | None = None


@dataclass(frozen=True)
class AnalysisOptions:
    compare: tuple[str, ...] = tuple(MODELS)
    lower_ages: tuple[int, ...] | None = None
    scenario_margin: float = 0.05
    analyses: tuple[str, ...] = ()


@dataclass(frozen=True)
class SecondLife:
    sex2: Sex | None = None


@dataclass(frozen=True)
class SmoothOptions:
    smoothing: float | None = None
    order: int = 2
    details: bool = False


@dataclass(frozen=True)
class ReferenceOptions:
    reference_gap: float | None = None


@dataclass(frozen=True)
class LifeTableOptions:
    commutation: bool = False


ANNUITY_AGES = range(55, 91)

SECTIONS: dict[type, str] = {
    Selection: "Data",
    ModelChoice: "Fit",
    FitOptions: "Fit",
    ProjectionOptions: "Projection",
    TargetOptions: "Targets",
    BasisOptions: "Valuation",
    AnnuityOptions: "Valuation",
    JointOptions: "Single functions",
    SecondLife: "Single functions",
    AssuranceOptions: "Single functions",
    LifeTableOptions: "Single functions",
    SmoothOptions: "Single functions",
    ReferenceOptions: "Single functions",
    ReportOptions: "Result tabs",
    SimulationOptions: "Intervals",
    OriginOptions: "Analyses",
    AnalysisOptions: "Analyses",
}


@dataclass(frozen=True)
class Option:
    name: str
    group: type
    kind: Kind
    help: str
    unset: str = ""  # what happens when there is no default value

    @property
    def section(self) -> str:
        return SECTIONS[self.group]

    @property
    def default(self) -> Any:
        return getattr(self.group, self.name)

    @property
    def default_text(self) -> str:
        return self.unset if self.default is None else self.kind.text(self.default)


def _choice(name: str, group: type, help: str) -> Option:
    """An option whose choices are those of its field's Literal type."""
    return Option(name, group, kinds.choice(get_args(get_type_hints(group)[name])), help)


_AGES = kinds.span(0, OLDEST_AGE, "55-89")
_COHORT_COUNT = kinds.whole(0, MOST_YEARS)
_TERMS, _SPARSITY = kinds.whole(1, 60), kinds.or_auto(kinds.within(0, 0.5, "a number from 0 to 0.5"))
_SLOPE = kinds.between(-2, 2, "years gained in a year, such as 0.15")
_TARGETS = replace(kinds.several(kinds.between(0, OLDEST_AGE), "life expectancies such as 22.5, 24"), is_ordered=True)
_RATIO = kinds.within(0, 1000, "a ratio from 0 to 1000")

OPTIONS: dict[str, Option] = {
    option.name: option
    for option in (
        Option("sex", Selection, kinds.SEX, "Which sex, where the data hold several.", "the only one"),
        Option(
            "ages", Selection, _AGES, "Ages to fit, such as 55-89. An open age (110+) is kept only if named.", "all"
        ),
        Option(
            "years",
            Selection,
            kinds.span(FIRST_YEAR, LAST_YEAR, "1961-2011"),
            "Years to fit, such as 1961-2011.",
            "all",
        ),
        _choice(
            "exposure",
            Selection,
            "Exposures are person-years (central), lives at the start of the year (initial), or counts on 1 January "
            "that go with deaths by Lexis triangle (population).",
        ),
        Option(
            "decimal",
            Selection,
            kinds.choice(get_args(DecimalMark)),
            "The decimal mark of numbers stored as text.",
            "detected",
        ),
        Option("model", ModelChoice, kinds.choice(MODELS), "The model, where no argument or function names one."),
        Option(
            "exclude_years",
            FitOptions,
            kinds.span_list(FIRST_YEAR, LAST_YEAR, "1914-1919, 2020"),
            "Years given no weight, such as 1914-1919, 2020.",
        ),
        Option(
            "exclude_cohorts",
            FitOptions,
            kinds.span_list(FIRST_YEAR - OLDEST_AGE, LAST_YEAR, "1886, 1919-1920"),
            "Years of birth given no weight, such as 1886, 1919-1920.",
        ),
        Option(
            "clip",
            FitOptions,
            _COHORT_COUNT,
            "Cohorts given no weight at each end.",
            f"{CLIP_WITH_COHORTS} with a term g(t-x), else 0",
        ),
        Option(
            "drop_cohorts",
            FitOptions,
            _COHORT_COUNT,
            "Earliest cohorts given no weight, counted from the corner of the chosen ages and years.",
        ),
        _choice("link", FitOptions, "Poisson deaths and log m (log), or binomial deaths and logit q (logit)."),
        _choice(
            "constraints",
            FitOptions,
            "For ap, ac and apc: effects that sum to 0, or start at 0 (corner). No rate changes.",
        ),
        _choice(
            "cohort_trend", FitOptions, "For rh: hold the cohort index's linear trend at zero (none), or fit it (free)."
        ),
        Option("positive_b1", FitOptions, kinds.SWITCH, "For hr2009: keep b1(x) from falling below 0."),
        Option(
            "b1_until",
            FitOptions,
            kinds.YEAR,
            "For hr2009: hold b1(x) at its fit to the years until this one.",
            "not held",
        ),
        Option("smooth_b", FitOptions, kinds.SWITCH, "For hr2009: smooth b1(x) and b0(x) after the fit."),
        Option("terms", FitOptions, _TERMS, "For dynamic: the polynomial terms in each year's fit.", "by BIC"),
        Option(
            "components",
            FitOptions,
            kinds.or_auto(_TERMS),
            "For dynamic: the period components. auto keeps those that a bootstrap is confident of.",
            f"by BIC, up to {MOST_COMPONENTS}",
        ),
        Option(
            "sparsity",
            FitOptions,
            _SPARSITY,
            "For dynamic: the penalty as a share of the leading eigenvalue; 0 is plain. auto chooses by bootstrap.",
        ),
        Option("cohort_terms", FitOptions, _TERMS, "For dynamic: the terms in each cohort's fit.", "by BIC"),
        Option(
            "cohort_components",
            FitOptions,
            kinds.or_auto(kinds.whole(0, 60)),
            "For dynamic: the cohort components. 0 leaves out the cohort stages.",
            f"{COHORT_COMPONENTS}",
        ),
        Option("cohort_sparsity", FitOptions, _SPARSITY, "For dynamic: the penalty on the cohort components."),
        Option("cohort_nvr", FitOptions, _RATIO, "For dynamic: the cohort scores' noise-variance ratio.", "estimated"),
        _choice(
            "errors",
            FitOptions,
            "For improvement: the law of its errors. normal and t are biased where deaths are few.",
        ),
        Option("t_degrees", FitOptions, kinds.whole(3, 1000), "For errors=t: the degrees of freedom."),
        _choice(
            "trend",
            ProjectionOptions,
            "The period index's time series: random walk with drift, ARIMA(1,1,0), ARIMA(0,2,0), or the better of the "
            "first two by BIC (auto). Or a straight line for each age, refitted to the deaths (linear).",
        ),
        Option(
            "trend_from",
            ProjectionOptions,
            kinds.or_auto(kinds.YEAR),
            "First year to which that trend is fitted. auto takes the straightest recent stretch of the index.",
            "the first year",
        ),
        Option("nvr", ProjectionOptions, _RATIO, "For dynamic: the period scores' noise-variance ratio.", "estimated"),
        _choice("jump_off", ProjectionOptions, "Project from the last year's fitted rates, or from its observed ones."),
        Option(
            "to_year",
            ProjectionOptions,
            kinds.YEAR,
            "Last year of the projected table.",
            f"enough to value any age {HORIZON} years on",
        ),
        _choice("closure", ProjectionOptions, "How rates are extended above the last fitted age."),
        Option("omega", ProjectionOptions, kinds.AGE, "The last age, where q = 1."),
        Option(
            "second_difference",
            ProjectionOptions,
            kinds.between(-1, 1),
            "For the quadratic closure: the second difference of log m along a cohort.",
            f"{SECOND_DIFFERENCE}",
        ),
        Option(
            "omega_rate",
            ProjectionOptions,
            kinds.between(0, 100),
            "For the quadratic closure, instead: the central rate m reached at omega.",
            "not used",
        ),
        Option(
            "long_term_rate",
            ProjectionOptions,
            kinds.between(-0.1, 0.1, "a yearly rate such as 1.5%", "0.00%"),
            "Improvements in q move smoothly from the model's own to this rate.",
            "not used",
        ),
        Option("convergence", ProjectionOptions, kinds.whole(1, 200), "The years that they take to get there."),
        Option(
            "target_age",
            TargetOptions,
            kinds.AGE,
            "The age of the period life expectancy that steers a projection.",
            "the youngest",
        ),
        Option(
            "target_slope", TargetOptions, _SLOPE, "Years that it gains each year.", "for improvement, its past trend"
        ),
        Option(
            "target_years",
            TargetOptions,
            kinds.several(kinds.YEAR, "years such as 2030, 2050"),
            "Or years for which it is given.",
            "not used",
        ),
        Option("target", TargetOptions, _TARGETS, "Its value in each of those years.", "not used"),
        Option(
            "female_target", TargetOptions, _TARGETS, "The same for females, where both sexes are projected.", "target"
        ),
        Option("male_target", TargetOptions, _TARGETS, "And for males.", "target"),
        Option("target_margin", TargetOptions, _SLOPE, "A margin: further years that the targets gain each year."),
        Option(
            "coherent",
            TargetOptions,
            kinds.SWITCH,
            "Females and males tend to parallel targets, and share age effects.",
        ),
        Option(
            "sex_gap",
            TargetOptions,
            kinds.between(-20, 20),
            "For coherent: the years that females lead by in the end.",
            "halfway to 1 year",
        ),
        Option(
            "recent_years",
            TargetOptions,
            kinds.whole(3, 100),
            "For coherent: the last years, whose trends the targets start with.",
        ),
        Option(
            "age_effects",
            TargetOptions,
            replace(
                kinds.several(kinds.between(-0.2, 0.2, "", "0.00%"), "a yearly improvement for each age"),
                is_ordered=True,
            ),
            "For improvement: age effects to project with, such as the mean of several populations'.",
            "its own",
        ),
        _choice(
            "basis",
            BasisOptions,
            "Follow a life through later years (cohort), or use one year's rates throughout (period).",
        ),
        Option(
            "percentage",
            BasisOptions,
            kinds.between(0, 10, "a percentage such as 80%, with its sign", "0.0%"),
            "Every q below 1 is multiplied by this. 80% is the usual longevity stress.",
        ),
        Option("age_rating", BasisOptions, kinds.whole(-50, 50), "Value each life as this many years older."),
        Option(
            "extra_improvement",
            BasisOptions,
            kinds.between(-0.2, 0.2, "a yearly rate such as 0.5%", "0.00%"),
            "A further yearly fall in q, from the year of the valuation. The period basis has no later years.",
        ),
        _choice(
            "timing", AnnuityOptions, "Payments fall at the start of each period (advance) or at its end (arrears)."
        ),
        Option("frequency", AnnuityOptions, kinds.whole(1, 365), "Payments a year, such as 12."),
        Option("deferred", AnnuityOptions, kinds.YEARS, "Years until the annuity or the cover starts."),
        Option("term", AnnuityOptions, kinds.YEARS, "The most years for which it then runs.", "for life"),
        Option("guarantee", AnnuityOptions, kinds.YEARS, "Years for which an annuity, once started, is certain."),
        Option(
            "escalation",
            AnnuityOptions,
            kinds.between(-0.5, 0.5, "a yearly rate such as 3% or 0.03", "0.00%"),
            "The rise in the amount on each anniversary of the start.",
        ),
        Option(
            "curve",
            AnnuityOptions,
            kinds.CURVE,
            "Spot rates for terms 1, 2 and so on, in place of flat interest. The last holds for longer terms.",
            "not used",
        ),
        Option(
            "status",
            JointOptions,
            kinds.choice(get_args(Status)),
            "MORT_JOINT pays while both live (joint), or either does (last_survivor); to the first life and then the "
            "reversion to the second (contingent); or that reversion alone (reversionary).",
            "joint; contingent with a reversion",
        ),
        Option(
            "reversion",
            JointOptions,
            kinds.within(0, 1, "a share such as 50% or 0.5", "0.0%"),
            "MORT_JOINT: the second life's share after the first has died.",
            "all",
        ),
        Option("sex2", SecondLife, kinds.SEX, "MORT_JOINT: which sex, where rates2 holds several.", "the only one"),
        Option(
            "endowment", AssuranceOptions, kinds.SWITCH, "MORT_ASSURANCE also pays on survival to the end of the term."
        ),
        Option("commutation", LifeTableOptions, kinds.SWITCH, "MORT_LIFETABLE adds Dx, Nx, Sx, Cx, Mx and Rx."),
        Option(
            "smoothing",
            SmoothOptions,
            kinds.between(0, 1e15, "a number above 0"),
            "MORT_SMOOTH: the weight of the penalty.",
            "by GCV",
        ),
        Option(
            "order", SmoothOptions, kinds.whole(1, 4), "MORT_SMOOTH: the order of the differences that are penalised."
        ),
        Option(
            "details", SmoothOptions, kinds.SWITCH, "MORT_SMOOTH gives its smoothing and effective parameters instead."
        ),
        Option(
            "reference_gap",
            ReferenceOptions,
            kinds.between(-30, 30),
            "MORT_TARGETS: the years above the reference in the end.",
            "the mean over recent_years",
        ),
        Option(
            "interest",
            ReportOptions,
            kinds.INTEREST,
            "Yearly interest, where there is no such argument: the headline annuity, a portfolio, commutation columns.",
        ),
        Option(
            "valuation_age",
            ReportOptions,
            kinds.AGE,
            "Age for the headline values and the life table.",
            f"{PENSION_AGE}, or the nearest fitted age",
        ),
        Option(
            "valuation_year",
            ReportOptions,
            kinds.YEAR,
            "Year at whose start lives are valued.",
            "the year after the data end",
        ),
        Option(
            "annuity_ages",
            ReportOptions,
            _AGES,
            "Ages down the annuity grid.",
            f"{spans(ANNUITY_AGES)}, within the table",
        ),
        Option(
            "annuity_interest",
            ReportOptions,
            kinds.INTEREST_LIST,
            "Interest rates across the annuity grid, one to a cell.",
        ),
        Option(
            "tables",
            ReportOptions,
            kinds.NAMES,
            "For a basis or a portfolio: sexes to project, or tabs that hold your own rates, such as female, male.",
            "basis: the chosen sex; portfolio: each",
        ),
        Option("percentiles", SimulationOptions, kinds.PERCENTILES, "The percentiles of the simulations to show."),
        Option("simulations", SimulationOptions, kinds.whole(2, MOST_SIMULATIONS), "How many futures are drawn."),
        Option("seed", SimulationOptions, kinds.whole(0, 999_999_999), "The same seed gives the same numbers."),
        _choice(
            "algorithm", SimulationOptions, "A new shock in every year (path), or one for the whole future (shock)."
        ),
        Option("parameter_error", SimulationOptions, kinds.SWITCH, "Include the error of the time series' parameters."),
        _choice(
            "bootstrap",
            SimulationOptions,
            "Add the error of the fit itself: from its standard errors (normal), or by refits to redrawn deaths "
            "(semiparametric) or residuals (residual).",
        ),
        Option(
            "refits", SimulationOptions, kinds.whole(2, 10_000), "The refits among which the simulations are shared."
        ),
        Option("analyses", AnalysisOptions, kinds.names_of(ANALYSES), "Further tabs for Refresh to write."),
        Option("compare", AnalysisOptions, kinds.names_of(MODELS), "The models to compare and to back test."),
        Option("horizon", OriginOptions, kinds.whole(1, 100), "The years that a back test looks ahead."),
        Option("origins", OriginOptions, kinds.whole(1, 100), "How many last years a back test or a back fit tries."),
        Option("origin_step", OriginOptions, kinds.whole(1, 100), "The years between them."),
        Option(
            "lower_ages",
            AnalysisOptions,
            kinds.several(kinds.AGE, "ages such as 30, 60"),
            "Other first ages for a back fit, within the chosen ages.",
            "halfway to the valuation age",
        ),
        Option(
            "scenario_margin", AnalysisOptions, _SLOPE, "The target_margin that the tab Scenarios sets beside none."
        ),
    )
}


@dataclass(frozen=True)
class Options:
    """The options that were given, checked. Each step takes its own group and passes over the rest."""

    given: Mapping[str, Any] = field(default_factory=dict)

    def of(self, group: type[Group]) -> Group:
        return group(**{each.name: self.given[each.name] for each in fields(group) if each.name in self.given})

    def value(self, name: str) -> Any:
        return self.given.get(name, OPTIONS[name].default)

    def text(self, name: str) -> str:
        option = OPTIONS[name]
        return option.kind.text(self.given[name]) if name in self.given else option.default_text

    def overridden(self, **values: Any) -> "Options":
        return Options({**self.given, **values})

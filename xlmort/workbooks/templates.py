"""The workbooks from which a user starts."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from xlmort.analysis.targets import TargetOptions
from xlmort.jobs.inputs import Inputs
from xlmort.options import Options
from xlmort.options.curves import with_curves
from xlmort.options.reading import read_options
from xlmort.reading.cells import Range, as_range
from xlmort.reading.preparing.selection import Span
from xlmort.reading.sample import sample
from xlmort.workbooks import sample_lives, sample_scheme
from xlmort.workbooks.layout.page import Tab, WorkbookLayout
from xlmort.workbooks.model_workbook import new_book
from xlmort.workbooks.results import results
from xlmort.workbooks.tabs import guide, tour
from xlmort.workbooks.tabs.sensitivities import usual_cases


@dataclass(frozen=True)
class Template:
    """A kind of workbook to start from: its sample inputs, and any tabs that explain it."""

    name: str
    title: str  # in the menu, after the name
    help: str
    inputs: Callable[[], Inputs]
    guide: Callable[[Inputs], tuple[Tab, ...]] = lambda inputs: ()  # tabs that stand in front
    has_results: bool = True
    keeps: tuple[str, ...] = ("model",)  # the settings that stay when the user's data replace the sample

    def start(self, inputs: Inputs) -> WorkbookLayout:
        """Return the workbook before its first refresh."""
        return new_book(with_usual_cases(inputs), *self.guide(inputs))

    def book(self) -> WorkbookLayout:
        """Return the workbook as it ships."""
        inputs = with_usual_cases(self.inputs())
        return new_book(inputs, *self.guide(inputs), *(results(inputs).tabs if self.has_results else ()))


def with_usual_cases(inputs: Inputs) -> Inputs:
    """Return the inputs with the sensitivities that a new workbook starts with."""
    # A steered projection is one that aims at targets for life expectancy.
    is_steered = inputs.options.peek("model") == "improvement" or inputs.options.peek_at(TargetOptions).has_targets
    return replace(inputs, sensitivities=usual_cases(is_steered, is_scheme=inputs.annuitants is not None))


def danish(more: str = "") -> Inputs:
    """Return the Danish sample with its usual settings, and any `more` as options text."""
    # The sample's rates dip at 98, the age next to its open group.
    options = read_options(as_range(f"sex=male; ages=50-97; model=auto2; {more}", "options"))
    return Inputs(options, sample("deaths"), sample("exposures"))


def _blank() -> Inputs:
    return Inputs(Options({"model": "auto2"}), Range([], "deaths"), Range([], "exposures"))


def _tour(inputs: Inputs) -> tuple[Tab, ...]:
    return tour.tabs(inputs)


def _portfolio() -> Inputs:
    inputs, curves = danish(sample_scheme.SETTINGS), sample_lives.curves()
    return replace(
        inputs,
        options=with_curves(inputs.options, curves),
        annuitants=sample_scheme.members(),
        tranches=sample_scheme.tranches(),
        bases=sample_scheme.bases(),
        curves=curves,
    )


_PORTFOLIO_GUIDE = {
    "Four steps": (
        "Press Import list, and choose the administrator's file. The tab Data check shows how each column is read. "
        "The setting headings says what any other column holds.",
        "On the tab Tranches, name each column of pension and give its increases. If the list has one column of "
        "amounts, delete that tab.",
        "Put your tables on the tab Bases, and press Import curve to fill the tab Curves. On the tab Settings, "
        "set valuation_date, report_by, and the terms that most pensions have, such as frequency.",
        "Press Refresh, or run xlmort refresh. Read the tabs Summary, List checks, Portfolio and Sensitivity results.",
    ),
    "The list": (
        "Each row needs a sex, an age or a date of birth, and its amounts a year. Rows with the same id are one life.",
        "Give each pension's start date, past or future. Here two columns are both the start date, and a row takes the "
        "first that is filled. A deferred member's amount is today's, and grows by revaluation until then.",
        "A term comes from the list's own cell, or else from the tab Tranches, or else from the settings. escalation "
        "is a rate, or a column of the tab Curves, such as CPI.",
        "For a spouse's pension, give the reversion, such as 50%. The columns spouse sex and spouse date of birth are "
        "optional: the settings married and spouse_gap say what is assumed.",
        "A row that cannot be valued is listed with its reason, and there is no total until it is mended.",
    ),
    "The tables": (
        "The tab Bases has a row for each group and sex: a table, any base year and scale, a percentage and an age "
        "rating. The table and the scale name tabs, and projection means the model's own.",
        "The table in deferment holds until a member's pension starts, and at ages that the main table lacks.",
        "Without the tab Bases, each sex is valued on its projection, or on the tabs that the setting tables names.",
        "Export basis writes a table for each row. With tables=unisex and male_share, it adds one for each group.",
    ),
    "A year on": (
        "Keep this workbook. In a copy, change the date, import the new list, press Analysis of change, and choose "
        "this workbook. From the command line, run xlmort change.",
    ),
}


def _experience() -> Inputs:
    inputs = danish("tables=female, male; study_period=2003-2012; calibrate=yes; valuation_year=2027")
    return replace(inputs, lives=sample_lives.lives(2000))


_EXPERIENCE_GUIDE = {
    "Three steps": (
        "Put your own lives on the tab Lives, and the nation's deaths and exposures on their tabs.",
        "On the tab Settings, set study_period to the time for which your deaths are recorded. Press Refresh, or run "
        "xlmort refresh, and read the tab Experience.",
        "Press Export basis, or run xlmort basis. With calibrate=yes, its tables take their trend from the nation and "
        "their level from your lives. No personal record goes into it.",
    ),
    "The list": (
        "Each row needs a sex, a date of birth and a date of entry. Leave the dates of exit and of death blank for a "
        "life who is still in force.",
        "To weight each life by its pension, fill in the column amount and set study_by=amounts.",
        "A row that cannot be used is listed on the tab Experience, with its reason.",
    ),
}


def _improvement() -> Inputs:
    inputs = danish("tables=female, male; coherent=yes; target_age=65; target_slope=0.12; sex_gap=2.5; interest=1.75%")
    return replace(inputs, options=inputs.options.completed(model="improvement", ages=Span(20, 97)))


_IMPROVEMENT_GUIDE = {
    "Three steps": (
        "Put deaths and exposures for both sexes on their tabs, and set ages and years.",
        "State your view in the section Targets of the tab Settings, and press Refresh.",
        "Read the tabs Scenarios and Heat maps. Export basis then writes both sexes' tables for a pricing team.",
    ),
    "Your view": (
        "target_slope is the years that life expectancy at target_age gains each year in the long run, and sex_gap is "
        "how far females then lead. Each sex starts from its own recent trend.",
        "To give the life expectancies yourself, clear target_slope, and fill in target_years, female_target and "
        "male_target.",
    ),
    "The margin": (
        "Scenarios sets the best estimate beside one that gains scenario_margin more each year. To put a margin in the "
        "projection itself, and so in the basis, set target_margin.",
    ),
}

TEMPLATES: dict[str, Template] = {
    template.name: template
    for template in (
        Template(
            "model", "a worked projection of Danish data", "Holds the Danish sample, unless you give data.", danish
        ),
        Template("blank", "empty tabs for your own data", "Has empty tabs to paste into.", _blank, has_results=False),
        Template(
            "tour",
            "a live formula for every function",
            "Has a live formula for every function.",
            lambda: replace(danish(), lives=sample_lives.lives(100)),
            _tour,
            has_results=False,
        ),
        Template(
            "portfolio",
            "value a book of pensions",
            "Also values a list of annuitants.",
            _portfolio,
            lambda inputs: (guide.tab("How to value a portfolio", _PORTFOLIO_GUIDE),),
            keeps=("model", "headings", "report_by"),
        ),
        Template(
            "experience",
            "set a basis from your own lives",
            "Also studies a list of lives, and calibrates the tables to it.",
            _experience,
            lambda inputs: (guide.tab("How to make a basis from your own lives", _EXPERIENCE_GUIDE),),
            keeps=("model", "calibrate"),
        ),
        Template(
            "improvement",
            "project to life expectancy targets",
            "Projects both sexes to life expectancy targets, with and without a margin.",
            _improvement,
            lambda inputs: (guide.tab("How to set an improvement basis", _IMPROVEMENT_GUIDE),),
            keeps=("model", "coherent", "target_age", "tables"),
        ),
    )
}

DEFAULT_TEMPLATE = "model"

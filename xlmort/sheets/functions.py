"""The function catalogue: every worksheet function, with its arguments, help and an example."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from xlmort.data.cells import Range, as_range
from xlmort.data.labels import squeezed
from xlmort.data.selection import Selection
from xlmort.messages import InputError, unknown
from xlmort.models import MODELS
from xlmort.sheets import kinds, populations, shapes, smoothing, steps, uncertainty, valuations
from xlmort.sheets.arguments import single
from xlmort.sheets.check import check
from xlmort.sheets.help import help_rows
from xlmort.sheets.outputs import DEFAULT_OUTPUT, OUTPUTS
from xlmort.sheets.read_options import read_options
from xlmort.sheets.signature import Argument, Constants, Example, Named, Nested, Result, Signature


@dataclass(frozen=True)
class Function(Signature):
    run: Callable[..., Result]  # takes a Range for each argument, empty where it was omitted
    gives_table: bool = True  # and so has room beneath an error value for its cause

    def __call__(self, values: Sequence[object]) -> Result:
        self.refuse_surplus(len(values))
        padded = [*values, *[None] * (len(self.arguments) - len(values))]
        ranges = [as_range(value, argument.name) for value, argument in zip(padded, self.arguments, strict=True)]
        for argument, source in zip(self.arguments, ranges, strict=True):
            if not source.rows and not (argument.optional or argument.may_be_blank):
                raise InputError(f"{source.title}: is empty. {self.usage} needs it. {argument.help}")
        return self.run(*ranges)

    def evaluate(self, values: Iterable[Example], named: Callable[[Named], object]) -> Result:
        """With arguments as an example has them."""

        def given(value: Example) -> object:
            if isinstance(value, Nested):
                return FUNCTIONS[value.name].evaluate(value.values, named).value
            return named(value) if isinstance(value, Named) else value

        return self(list(map(given, values)))


def _mort_fit(deaths: Range, exposures: Range, model: Range, output: Range, options: Range) -> Result:
    wanted = OUTPUTS[single(output, kinds.choice(OUTPUTS), DEFAULT_OUTPUT)]
    fit, chosen = steps.fit_ranges(deaths, exposures, model, options)
    obstacle = f"{fit.obstacle} The output summary describes the fit." if fit.obstacle else None
    found = wanted.find(fit, chosen)
    return Result(found.rows, lambda: [*found.notes, *steps.fit_notes(fit)], None if wanted.has_notes else obstacle)


def _mort_project(deaths: Range, exposures: Range, model: Range, options: Range) -> Result:
    projection = steps.project(*steps.fit_ranges(deaths, exposures, model, options))
    rows = shapes.grid("q", projection.table.ages, projection.years, projection.table.q)
    return Result(rows, partial(steps.projection_notes, projection))


def _mort_check(deaths: Range, exposures: Range, options: Range) -> Result:
    return Result(check(deaths, exposures, read_options(options).of(Selection)))


def _mort_help(topic: Range) -> Result:
    return Result(help_rows(single(topic, kinds.Kind("a name", lambda cell: cell), ""), list(FUNCTIONS.values())))


_DATA = (
    Argument("deaths", "Deaths by age and year, with their labels: a grid or a long table."),
    Argument("exposures", "Exposures by age and year, with their labels. Repeat a table that holds both."),
)
_MODEL = Argument("model", f"One of {', '.join(MODELS)}.", is_word=True)
_OUTPUT = Argument(
    "output",
    f"{DEFAULT_OUTPUT} (the default), summary, fitted, residuals, or another that MORT_HELP lists.",
    optional=True,
    is_word=True,
)
_OPTIONS = Argument("options", "Text such as sex=male; ages=55-89, or a range of names and values.", optional=True)
_LIFE = (
    Argument("rates", "A rate table with its labels: ages down, years across, and q or m in the corner."),
    Argument("age", "The age at the start of the year. Only a life table needs a whole one.", may_be_zero=True),
    Argument("year", "The calendar year. It may be blank for a table with one column of rates.", may_be_blank=True),
)
_INTEREST = Argument(
    "interest",
    "The yearly rate of interest, such as 4%. It may be blank with the option curve.",
    may_be_blank=True,
    may_be_zero=True,
)
_SECOND = (
    replace(_LIFE[0], name="rates2", help="The second life's rate table."),
    replace(_LIFE[1], name="age2", help="The second life's age at the start of the year."),
)

_ANY_MODEL = replace(_MODEL, may_be_blank=True, help=f"{_MODEL.help} If blank, the option model.")
_AGES = Argument("age", "A whole age at the start of valuation_year, or several.", may_be_zero=True)
_MODELS = Argument(
    "models", "Models, as text such as lc, apc or as a range; or all. If blank, the option compare.", may_be_blank=True
)

_REFERENCE = (
    Argument("reference_deaths", "The deaths of the reference population, in any layout."),
    Argument("reference_exposures", "Its exposures."),
)

_SAMPLE = (Named("Deaths"), Named("Exposures"))
_CHOICE = "sex=female; ages=55-89"
_PENSIONER = (Named("Projected_q"), 65, 2026)


def _shortcut(model: str) -> Function:
    def run(deaths: Range, exposures: Range, output: Range, options: Range) -> Result:
        return _mort_fit(deaths, exposures, as_range(model, "model"), output, options)

    help = f"Fits the {MODELS[model].title} model, {MODELS[model].formula}."
    return Function(f"MORT_{model.upper()}", help, (*_DATA, _OUTPUT, _OPTIONS), (*_SAMPLE, "parameters", _CHOICE), run)


FUNCTIONS: dict[str, Function] = {
    function.name: function
    for function in (
        Function(
            "MORT_FIT",
            "Fits any model to deaths and exposures.",
            (*_DATA, _MODEL, _OUTPUT, _OPTIONS),
            (*_SAMPLE, "ac", "summary", _CHOICE),
            _mort_fit,
        ),
        *(_shortcut(model) for model in ("apc", "lc", "rh")),
        Function(
            "MORT_PROJECT",
            "A closed table of q: fitted years, then projected. For its warnings, see MORT_FIT's output assumptions.",
            (*_DATA, replace(_MODEL, optional=True, help=f"{_MODEL.help} The default is the option model."), _OPTIONS),
            (*_SAMPLE, "apc", _CHOICE),
            _mort_project,
        ),
        Function(
            "MORT_LIFETABLE",
            "The life table of one life: age, year, qx, px, lx, dx, Lx, Tx, ex.",
            (*_LIFE, _OPTIONS),
            _PENSIONER,
            valuations.life_table,
        ),
        Function(
            "MORT_EX",
            "Complete life expectancy. Ranges of ages and years give a grid.",
            (*_LIFE, _OPTIONS),
            (*_PENSIONER, "basis=period"),
            valuations.expectancy,
            gives_table=False,
        ),
        Function(
            "MORT_ANNUITY",
            "The value of an annuity of 1 a year. Ranges of ages, years and interest rates give a grid.",
            (*_LIFE, _INTEREST, _OPTIONS),
            (*_PENSIONER, 0.04, "timing=arrears"),
            valuations.annuity,
            gives_table=False,
        ),
        Function(
            "MORT_JOINT",
            "The value of 1 a year on two lives: joint life, last survivor, or with a reversion to the second.",
            (*_LIFE[:2], *_SECOND, _LIFE[2], _INTEREST, _OPTIONS),
            (*_PENSIONER[:2], _PENSIONER[0], 62, _PENSIONER[2], 0.04, "reversion=50%"),
            valuations.joint,
            gives_table=False,
        ),
        Function(
            "MORT_ASSURANCE",
            "The value of 1 paid at the end of the year of death: whole life, term or endowment.",
            (*_LIFE, _INTEREST, _OPTIONS),
            (*_PENSIONER, 0.04, "term=20; endowment=yes"),
            valuations.assurance,
            gives_table=False,
        ),
        Function(
            "MORT_CASHFLOWS",
            "An annuity's expected payments and their present values, year by year.",
            (*_LIFE, _INTEREST, _OPTIONS),
            (*_PENSIONER, 0.04, "frequency=12; guarantee=5"),
            valuations.cash_flows,
        ),
        Function(
            "MORT_DURATION",
            "The Macaulay duration of an annuity's expected payments, in years.",
            (*_LIFE, _INTEREST, _OPTIONS),
            (*_PENSIONER, 0.04, "escalation=3%"),
            valuations.duration,
            gives_table=False,
        ),
        Function(
            "MORT_IMPROVEMENT",
            "The improvement scale of a rate table: 1 - q(x, t) / q(x, t - 1).",
            (_LIFE[0], _OPTIONS),
            _PENSIONER[:1],
            valuations.improvement,
        ),
        Function(
            "MORT_APPLY",
            "A table of q from a base table and an improvement scale.",
            (
                Argument("base", "The base table: ages and one column of q, or a rate table that has the base year."),
                Argument("base_year", "The year for which the base table holds."),
                Argument("scale", "Yearly improvements by age and year, or by age alone, with their labels."),
                _OPTIONS,
            ),
            (_PENSIONER[0], 2012, Nested("MORT_IMPROVEMENT", _PENSIONER[:1]), "to_year=2100"),
            valuations.apply,
        ),
        Function(
            "MORT_INTERVAL",
            "Simulated life expectancies and annuities: the central value, the standard deviation and percentiles.",
            (*_DATA, _ANY_MODEL, _AGES, _OPTIONS),
            (*_SAMPLE, "lc", 65, f"{_CHOICE}; percentiles=0.5%, 50%, 99.5%"),
            uncertainty.interval,
        ),
        Function(
            "MORT_FAN",
            "Year by year, with percentiles: the survivors of lives of one age, or the rate q at that age.",
            (
                *_DATA,
                _ANY_MODEL,
                _AGES,
                Argument("measure", f"{uncertainty.DEFAULT_FAN} (the default) or q.", optional=True, is_word=True),
                _OPTIONS,
            ),
            (*_SAMPLE, "lc", 65, "survival", _CHOICE),
            uncertainty.fan,
        ),
        Function(
            "MORT_COMPARE",
            "A row for each model, all on the same cells: deviance, AIC, BIC, life expectancy and annuity.",
            (*_DATA, _MODELS, _OPTIONS),
            (*_SAMPLE, "lc, apc, rh, m7", _CHOICE),
            uncertainty.compare,
        ),
        Function(
            "MORT_BACKTEST",
            "A row for each model: the errors of its projections from earlier years, and how often its intervals held.",
            (*_DATA, _MODELS, _OPTIONS),
            (*_SAMPLE, "lc, apc", _CHOICE),
            uncertainty.back_test,
        ),
        Function(
            "MORT_TARGETS",
            "Life expectancy targets that follow a reference population's at a lasting gap, as rows of options.",
            (*_DATA, *_REFERENCE, _OPTIONS),
            (*_SAMPLE, *_SAMPLE, f"{_CHOICE}; target_age=65; reference_gap=1.5"),
            populations.targets,
        ),
        Function(
            "MORT_BASIS_RISK",
            "A portfolio's period improvements beside a reference population's, under its age and cohort effects.",
            (*_DATA, *_REFERENCE, _OPTIONS),
            (*_SAMPLE, *_SAMPLE, _CHOICE),
            populations.basis_risk,
        ),
        Function(
            "MORT_SMOOTH",
            "Whittaker-Henderson graduation of a row or a column, by generalised cross-validation.",
            (
                Argument("values", "Evenly spaced numbers, without their labels. A blank among them is filled in."),
                Argument(
                    "weights", "One for each value, such as the deaths behind it. The default is 1.", optional=True
                ),
                _OPTIONS,
            ),
            (Constants((1.2, 1.9, 3.4, 3.8, 4.4, 4.5, 4.2, 4.4)),),
            smoothing.smooth,
        ),
        Function(
            "MORT_CHECK",
            "What was read from the deaths and exposures, and what looks wrong.",
            (*_DATA, _OPTIONS),
            (*_SAMPLE, _CHOICE),
            _mort_check,
        ),
        Function(
            "MORT_HELP",
            "Lists the functions, models, outputs and options, or explains one of them.",
            (
                Argument(
                    "topic", "functions, models, outputs, options, or the name of one.", optional=True, is_word=True
                ),
            ),
            ("options",),
            _mort_help,
        ),
    )
}


def find(name: str) -> Function:
    for function in FUNCTIONS.values():
        if squeezed(name) == squeezed(function.name):
            return function
    raise unknown("function", name, FUNCTIONS)

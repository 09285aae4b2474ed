"""The commands of the command line, which is derived from here."""

from dataclasses import dataclass
from typing import Literal

from xlmort.workbooks.templates import DEFAULT_TEMPLATE, TEMPLATES


@dataclass(frozen=True)
class Parameter:
    """One argument of a command. The form "rest" takes all the words that remain."""

    name: str
    help: str
    placeholder: str = ""
    form: Literal["positional", "rest", "option", "switch"] = "option"
    short: str = ""
    default: str | None = None

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    @property
    def text(self) -> str:
        return self.help + (f" The default is {self.default}." if self.default else "")

    @property
    def usage(self) -> str:
        flag = f"-{self.short}" if self.short else self.flag
        return {
            "positional": self.placeholder,
            "rest": f"{self.placeholder}...",
            "option": f"[{flag} {self.placeholder}]",
            "switch": f"[{flag}]",
        }[self.form]


@dataclass(frozen=True)
class Command:
    name: str  # two words for a command of a group
    help: str
    parameters: tuple[Parameter, ...] = ()

    @property
    def usage(self) -> str:
        return " ".join(["xlmort", self.name, *(parameter.usage for parameter in self.parameters)])


_FORCE = Parameter("force", "Replace the output file even if it may hold your own work.", form="switch")
_FILES = "a text, XTbML or workbook file, or one tab as book.xlsx!Tab"

_TABLES = (
    Parameter("model", "A model workbook, for the rates and the settings.", "FILE"),
    Parameter("female", "In its place, a rate table for females: a file, or a standard table's name.", "F"),
    Parameter("male", "And one for males.", "F"),
)
_CURVES = Parameter(
    "curves", "Curves that options can name, as they are published or as the tab Curves has them.", "FILE"
)
_BASES = Parameter(
    "bases", "A basis for each group, as the tab Bases has it. It may name files that lie beside it.", "FILE"
)

COMMANDS: dict[str, Command] = {
    command.name: command
    for command in (
        Command(
            "demo",
            "Run the main job on the built-in Danish sample, and write the finished workbook.",
            (Parameter("output", "The workbook to write.", "FILE", short="o", default="mortality.xlsx"), _FORCE),
        ),
        Command(
            "new",
            "Start a model workbook, with the tabs Settings, Deaths and Exposures.",
            (
                Parameter("file", "The workbook to write.", "FILE", "positional"),
                Parameter(
                    "template",
                    " ".join(f"{template.name}: {template.help}" for template in TEMPLATES.values()),
                    "T",
                    default=DEFAULT_TEMPLATE,
                ),
                Parameter("deaths", f"Your deaths: {_FILES}.", "F"),
                Parameter("exposures", "Your exposures, likewise. Repeat a file that holds both.", "F"),
                Parameter("lives", "Your list of lives for an experience study, likewise.", "F"),
                Parameter("options", "First settings, such as sex=male; ages=55-89.", "TEXT"),
                _FORCE,
            ),
        ),
        Command(
            "refresh",
            "Write a model workbook's inputs and results to a new workbook. FILE is never changed.",
            (
                Parameter("file", "The model workbook.", "FILE", "positional"),
                Parameter("output", "The workbook to write, in place of FILE-results.xlsx.", "OUT", short="o"),
                _FORCE,
            ),
        ),
        Command(
            "scenarios",
            "Write each simulated future of a model workbook's projection, as a long table of q.",
            (
                Parameter("file", "The model workbook.", "FILE", "positional"),
                Parameter("output", "The file to write, in place of FILE-scenarios.csv.", "OUT", short="o"),
                Parameter("options", "Settings that override the workbook's, such as simulations=10000.", "TEXT"),
                _FORCE,
            ),
        ),
        Command(
            "basis",
            "Write a workbook for a pricing team: the rate tables, and a calculator that needs nothing installed.",
            (
                Parameter("file", "The model workbook.", "FILE", "positional"),
                Parameter("output", "The workbook to write, in place of FILE-basis.xlsx.", "OUT", short="o"),
                Parameter("options", "Settings that override the workbook's, such as tables=female, male.", "TEXT"),
                _BASES,
                _CURVES,
                Parameter("previous", "An earlier basis, to set this one's prices beside.", "FILE"),
                Parameter("with_data", "Include the deaths and exposures, which may be confidential.", form="switch"),
                _FORCE,
            ),
        ),
        Command(
            "portfolio",
            "Value a list of annuitants: print the total and the stresses, and write each life's value.",
            (
                Parameter("lives", f"The annuitants: {_FILES}.", "LIVES", "positional"),
                *_TABLES,
                _BASES,
                _CURVES,
                Parameter("tranches", "The terms of each part of a pension, as the tab Tranches has them.", "FILE"),
                Parameter("options", "Settings, such as valuation_year=2027; interest=3%; frequency=12.", "TEXT"),
                Parameter(
                    "output", "In place of LIVES-values.csv. An .xlsx also gets the cash flows.", "OUT", short="o"
                ),
                _FORCE,
            ),
        ),
        Command(
            "experience",
            "Set the deaths in a list of lives against a table: print the ratios, and write the study as a workbook.",
            (
                Parameter("lives", f"The lives: {_FILES}.", "LIVES", "positional"),
                *_TABLES,
                Parameter("options", "Settings, such as study_period=2015-2019; study_by=amounts.", "TEXT"),
                Parameter("output", "The workbook to write, in place of LIVES-experience.xlsx.", "OUT", short="o"),
                _FORCE,
            ),
        ),
        Command(
            "change",
            "Step from one model workbook's values to another's, and say what each cause added.",
            (
                Parameter("old", "The earlier model workbook.", "OLD", "positional"),
                Parameter("new", "The later one.", "NEW", "positional"),
                Parameter("output", "The workbook or CSV to write, in place of NEW-change.xlsx.", "OUT", short="o"),
                _FORCE,
            ),
        ),
        Command(
            "convert",
            "Convert a rate table or an improvement scale to or from the Society of Actuaries' XTbML.",
            (
                Parameter("table", f"The table: {_FILES}. In XTbML, file.xml!2 is the second.", "TABLE", "positional"),
                Parameter("output", "The file to write: .xml, .csv or .xlsx.", "OUT", "positional"),
                Parameter("options", "How to read it, such as sex=male.", "TEXT"),
                _FORCE,
            ),
        ),
        Command(
            "call",
            "Print any worksheet function's result as CSV, and its warnings on standard error.",
            (
                Parameter("name", "The function, such as MORT_APC.", "NAME", "positional"),
                Parameter("arguments", f"Its arguments. A range is {_FILES}. Empty text omits one.", "ARG", "rest"),
            ),
        ),
        Command(
            "review",
            "List the errors, warnings and readings of every MORT_ formula in a saved workbook. FILE is never changed.",
            (
                Parameter("file", "The workbook, as .xlsx, .xlsm or .ods.", "FILE", "positional"),
                Parameter(
                    "output", "The list with links to the cells, in place of FILE-review.xlsx.", "OUT", short="o"
                ),
                _FORCE,
            ),
        ),
        Command(
            "addin build",
            "Write xlmort.xlam for Excel and xlmort.oxt for LibreOffice Calc, both tied to this Python.",
            (Parameter("out", "The folder to write them to.", "DIR", default="."),),
        ),
        Command("addin install", "Build the add-in, and install it in Excel and Calc, whichever are present."),
        Command("addin remove", "Take the add-in out of Excel and Calc."),
        Command(
            "doctor",
            (
                "Check the installation, try every function and button inside Excel and Calc, and name the fix for "
                "each fault."
            ),
            (
                Parameter(
                    "report",
                    "Also write the versions, settings, policies and each step's result and time. It holds no data.",
                    "FILE",
                ),
            ),
        ),
    )
}

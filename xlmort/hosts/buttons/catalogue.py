"""The buttons of the add-in. Excel's ribbon and Calc's menu are derived from here."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from xlmort.functions import FUNCTIONS
from xlmort.options.analysis_tabs import ANALYSES
from xlmort.workbooks.templates import TEMPLATES

MAIN = "Main"  # the group of what people do most. In Calc, each other group with several buttons is a submenu.


@dataclass(frozen=True)
class Button:
    label: str
    group: str
    icon: str  # one of Office's own images
    help: str
    choices: Mapping[str, str] = field(default_factory=dict)  # a menu's entries, and their help

    @property
    def name(self) -> str:
        return self.label.lower().replace(" ", "_")

    def tag(self, choice: str = "") -> str:
        """Return the text that a host hands back when the button, or one entry of its menu, is pressed."""
        return f"{self.name}.{choice}" if choice else self.name


def label_of(button: Button, choice: str) -> str:
    """Return the label of one entry in a button's menu."""
    if button.name == "new_model":
        return f"{choice.capitalize()}: {TEMPLATES[choice].title}"
    return choice if choice.isupper() else choice.replace("_", " ").capitalize()


BUTTONS: dict[str, Button] = {
    button.name: button
    for button in (
        Button(
            "New model",
            MAIN,
            "FileNew",
            "Open a new workbook from a template.",
            {template.name: template.help for template in TEMPLATES.values()},
        ),
        Button(
            "Import data",
            MAIN,
            "ImportTextFile",
            "Fill the tabs Deaths and Exposures from your files. It asks before it replaces anything.",
        ),
        Button(
            "Import list",
            MAIN,
            "ImportTextFile",
            "Fill the tab Annuitants or Lives from a file, and show how each column is read.",
        ),
        Button("Refresh", MAIN, "RefreshAll", "Fit, project and value, and write the result tabs into this workbook."),
        Button(
            "Insert function",
            MAIN,
            "FunctionWizard",
            "Put a function in the selected cell, reading this workbook's data and settings.",
            {function.name: function.help for function in FUNCTIONS.values()},
        ),
        Button(
            "Export basis",
            MAIN,
            "FileSaveAs",
            "Write a workbook for a pricing team: the rate tables, and a calculator that needs nothing installed.",
            {
                "without_data": "Leave out the deaths and exposures.",
                "with_data": "Include the deaths and exposures.",
                "previous": "Leave them out, and set its prices beside those of an earlier basis.",
            },
        ),
        Button(
            "Check data", "Analyse", "DataValidation", "List what was read and what looks wrong, on a tab of its own."
        ),
        Button("Intervals", "Analyse", "ChartErrorBars", ANALYSES["intervals"]),
        Button("Compare models", "Analyse", "ReviewCompareTwoVersions", ANALYSES["comparison"]),
        Button("Back test", "Analyse", "ChartTrendline", ANALYSES["back_test"]),
        Button(
            "Experience study",
            "Analyse",
            "PivotTableInsert",
            "Set the deaths on the tab Lives against the tables, and calibrate the tables to them.",
        ),
        Button(
            "Analysis of change",
            "Analyse",
            "ChartInsert",
            "Choose an earlier model workbook, and step from its values to this one's.",
        ),
        Button(
            "More analyses",
            "Analyse",
            "FindDialog",
            "Write a tab that looks more closely at the chosen model.",
            {name: help for name, help in ANALYSES.items() if name not in ("intervals", "comparison", "back_test")},
        ),
        Button(
            "Import table",
            "Tables",
            "XmlImport",
            "Put a rate table or a scale on a new tab: from a file, or the standard one that the selected cell names.",
        ),
        Button(
            "Import curve",
            "Tables",
            "ChartTrendline",
            "Add a publisher's yield curves to the tab Curves, as yearly spot rates.",
        ),
        Button("Export table", "Tables", "XmlExport", "Write the rate table or scale on the tab in view as XTbML."),
        Button("Size formula", "Formulas", "TableInsert", "Make the selected formula show its whole table."),
        Button(
            "Explain error",
            "Formulas",
            "ErrorChecking",
            "Say why the selected formula fails. For one that works, show its warnings.",
        ),
        Button(
            "Review formulas",
            "Formulas",
            "ReviewShowAllComments",
            "List the warnings of every MORT_ formula, and how each read its tables, with links to the cells.",
        ),
        Button(
            "Repair links",
            "Formulas",
            "HyperlinkInsert",
            "Point formulas that were saved on another computer, or by another program, at this add-in.",
        ),
        Button(
            "Help", "Help", "Help", "Open a workbook that lists the buttons, functions, models, outputs and options."
        ),
    )
}

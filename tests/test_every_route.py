"""Each fault must be reported in the same words on every route that can meet it."""

import warnings
from dataclasses import dataclass, field, replace

import numpy as np
import openpyxl
import pytest

import xlmort
from tests.support import simulated, write_csv
from xlmort.hosts.live.cells import calculate

AGES, YEARS = np.arange(60, 100), np.arange(1995, 2020)
SETTINGS = {"model": "lc", "valuation_year": 2027, "simulations": 100}
MEMBERS = [["id", "age", "amount", "reversion", "spouse age"], ["A", 62, 1000, 0.5, 70], ["B", 80, 2000, 0, None]]


@dataclass(frozen=True)
class Scheme:
    """All the inputs of a valuation."""

    data: tuple = field(default_factory=lambda: simulated(1, AGES, YEARS))
    members: list = field(default_factory=lambda: MEMBERS)
    options: dict = field(default_factory=dict)

    @property
    def options_text(self):
        return "; ".join(f"{name}={value}" for name, value in self.options.items())

    def save(self, path, cases=()):
        book = openpyxl.Workbook()
        tabs = {
            "Settings": [list(pair) for pair in (SETTINGS | self.options).items()],
            "Deaths": self.data[0],
            "Exposures": self.data[1],
            "Annuitants": self.members,
            "Sensitivities": [["name", "options"], *cases],
        }
        for name, rows in tabs.items():
            tab = book.create_sheet(name)
            for row in rows:
                tab.append(row)
        book.save(path)
        return path


def text_of(path, *tabs):
    book = openpyxl.load_workbook(path, data_only=True)
    return " ".join(str(cell) for tab in tabs for row in book[tab].values for cell in row if cell is not None)


def in_a_cell(scheme, run, folder):
    projected = calculate("MORT_PROJECT", [*scheme.data, "lc"])
    call = calculate("MORT_ANNUITY", [projected.table, 62, 2027, 0.04, scheme.options_text])
    return projected.cause or call.cause or " ".join(note.text for note in call.result.notes())


def on_refresh(scheme, run, folder):
    status, _, errors = run("refresh", scheme.save(folder / "model.xlsx"), "-o", "out.xlsx")
    return errors if status else text_of("out.xlsx", "Summary", "Portfolio")


def in_a_sensitivity(scheme, run, folder):
    """The base is sound, and the case brings the fault."""
    sound = replace(scheme, options={"model": "ap"} if "model" in scheme.options else {})
    run("refresh", sound.save(folder / "model.xlsx", [["Faulty", scheme.options_text]]), "-o", "out.xlsx")
    return text_of("out.xlsx", "Sensitivity results")


def in_the_analysis_of_change(scheme, run, folder):
    status, _, errors = run(
        "change", Scheme().save(folder / "old.xlsx"), scheme.save(folder / "new.xlsx"), "-o", "c.xlsx"
    )
    return errors if status else text_of("c.xlsx", "Change")


def in_a_basis(scheme, run, folder):
    status, _, errors = run("basis", scheme.save(folder / "model.xlsx"), "-o", "basis.xlsx")
    return errors if status else text_of("basis.xlsx", "Cover")


def from_a_command(scheme, run, folder):
    members = write_csv(folder / "members.csv", scheme.members)
    return run("portfolio", members, "--model", scheme.save(folder / "model.xlsx"))[2]


def in_python(scheme, run, folder):
    options = {name: value for name, value in scheme.options.items() if name != "model"}
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always", xlmort.InputWarning)
        try:
            rates = xlmort.fit(xlmort.read(*scheme.data), "lc").project()
            portfolio = xlmort.value_portfolio(scheme.members, rates, rates, 2027, 0.04, **options)
            assert portfolio.total > 0
        except xlmort.InputError as error:
            return str(error)
    return " ".join(str(warning.message) for warning in raised)


ROUTES = [in_a_cell, on_refresh, in_a_sensitivity, in_the_analysis_of_change, in_a_basis, from_a_command, in_python]
# Each fault's inputs, the words that report it, and the routes that cannot meet it.
FAULTS = {
    "a misspelt column": (
        Scheme(members=[[*MEMBERS[0], "maried"], *([*row, 0.8] for row in MEMBERS[1:])]),
        "'maried'",
        [in_a_cell, in_a_sensitivity, in_a_basis],
    ),
    "an option with no effect": (
        Scheme(options={"basis": "period", "extra_improvement": "1%"}),
        "extra_improvement has no effect on the period basis",
        [],
    ),
    "a row that cannot be valued": (
        Scheme(options={"age_rating": -3}),
        "62, rated as 59, is outside the rate table",
        [in_a_basis],
    ),
    "a fit that has not converged": (
        Scheme(data=simulated(20, AGES, YEARS, size=50), options={"model": "lc"}),
        "lc fit did not converge",
        [],
    ),
}


@pytest.mark.parametrize(
    ("fault", "route"),
    [(fault, route) for fault, (_, _, exempt) in FAULTS.items() for route in ROUTES if route not in exempt],
)
def test_a_fault_is_reported_on_every_route(fault, route, run, tmp_path):
    scheme, words, _ = FAULTS[fault]
    assert words in route(scheme, run, tmp_path)


def test_a_sensitivity_never_shows_the_total_of_some_of_the_rows(run, tmp_path):
    run("refresh", Scheme().save(tmp_path / "model.xlsx", [["Younger", "age_rating=-3"]]), "-o", "out.xlsx")
    rows = openpyxl.load_workbook("out.xlsx", data_only=True)["Sensitivity results"].values
    value_of_the_other_row = 2000 * xlmort.call(
        "MORT_ANNUITY", xlmort.call("MORT_PROJECT", *Scheme().data, "lc"), 80, 2027, 0.04, "age_rating=-3"
    )
    cells = [cell for row in rows if row[0] == "Younger" for cell in row]
    assert "not available" in cells
    assert pytest.approx(value_of_the_other_row) not in cells

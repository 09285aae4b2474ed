"""What a release has promised. The other files in this folder are only ever added to."""

import inspect
import json
import re
from functools import cache
from pathlib import Path

import openpyxl
import pytest

import xlmort
from tests.support import assert_same_cells, named, opened
from xlmort.functions import FUNCTIONS
from xlmort.functions.outputs import OUTPUTS
from xlmort.hosts.commands.catalogue import COMMANDS
from xlmort.models import EVERY_MODEL
from xlmort.options import OPTIONS
from xlmort.options.analysis_tabs import ANALYSES
from xlmort.reading.cells import as_rows
from xlmort.workbooks.model_workbook import FORMAT_VERSION
from xlmort.workbooks.templates import TEMPLATES

HERE = Path(__file__).parent
# Saved at the commits 2ae65f0, 8bde59a, db53f6f and edde45d.
WORKBOOKS = {1: "format-1.xlsx", 2: "release-2.xlsx", 3: "release-3.xlsx", 4: "release-4.xlsx"}


def public_names():
    for kind, names in {"model": EVERY_MODEL, "output": OUTPUTS, "analysis": ANALYSES, "template": TEMPLATES}.items():
        yield from (f"{kind} {name}" for name in names)
    for name, function in FUNCTIONS.items():
        yield from (f"function {name} {n} {each.name}" for n, each in enumerate(function.arguments, 1))
    for name, option in OPTIONS.items():
        yield f"option {name} = {option.default}" if name != "compare" else "option compare"  # which grows with MODELS
        yield from (f"option {name} may be {choice}" for choice in option.kind.choices)
    for name, command in COMMANDS.items():
        yield from (f"command {name} {each}".strip() for each in ["", *(p.usage for p in command.parameters)])
    for name in xlmort.__all__:
        members = vars(each) if inspect.isclass(each := getattr(xlmort, name)) else ()
        yield from (f"python {name} {member}".strip() for member in ["", *members] if not member.startswith("_"))
        yield from python_arguments(name, each)


def python_arguments(name, public):
    """Yield a line for each named argument of a public function, or of a public class's methods."""
    if inspect.isclass(public):
        for member in dir(public):
            if not member.startswith("_"):
                yield from python_arguments(f"{name}.{member}", getattr(public, member))
    elif inspect.isfunction(public):
        for position, argument in enumerate(inspect.signature(public).parameters.values()):
            if argument.kind == argument.POSITIONAL_OR_KEYWORD and argument.name != "self":
                yield f"python {name} {position} {argument.name}"


def test_no_public_name_or_default_has_gone():
    assert set((HERE / "names.txt").read_text("utf-8").splitlines()) - set(public_names()) == set()


def test_each_format_has_a_saved_workbook():
    assert {f"format-{n + 1}.xlsx" for n in range(FORMAT_VERSION)} <= set(WORKBOOKS.values())


@pytest.mark.parametrize("release", WORKBOOKS)
def test_a_workbook_of_each_release_refreshes_to_its_own_results(run, release):
    path = HERE / WORKBOOKS[release]
    assert run("refresh", path, "-o", "now.xlsx")[0] == 0
    then, now = opened(path), opened("now.xlsx")
    assert set(then.sheetnames) <= set(now.sheetnames)
    assert set(then.defined_names) <= set(now.defined_names)
    assert named(now, "Fingerprint") == named(then, "Fingerprint")
    for name in ("Life_expectancy", "Annuity_value", "Portfolio_value"):
        # Format 1 was saved when the cohort ARIMA was solved to about eight digits.
        assert_same_cells(as_rows(named(now, name)), as_rows(named(then, name)), rel=1e-7)
    for name in ("Deaths", "Exposures"):
        assert named(now, name) == named(then, name)


def test_the_third_releases_book_on_bases_keeps_its_values_and_its_fingerprints(run):
    path = HERE / WORKBOOKS[3]
    assert run("refresh", path, "-o", "now.xlsx")[0] == 0
    then, now = opened(path), opened("now.xlsx")
    for name in ("Life_values", "Portfolio_groups", "Portfolio_stresses", "Portfolio_cash_flows"):
        expected = named(then, name)
        found = [row[: len(expected[0])] for row in named(now, name)[: len(expected)]]
        assert_same_cells(found, expected, rel=1e-7, abs=1e-6)
    assert len(fingerprints(then)) == 4
    assert len(fingerprints(then) & fingerprints(now)) == 3  # all but that of the list
    assert "annuitants, their terms" not in str(list(now["Summary"].values))


def test_the_fourth_releases_dated_pensions_and_both_sexes_keep_their_values(run):
    path = HERE / WORKBOOKS[4]
    assert run("refresh", path, "-o", "now.xlsx")[0] == 0
    then, now = opened(path), opened("now.xlsx")
    of_the_book = ["Life_values", "Portfolio_groups", "Portfolio_stresses", "Portfolio_cash_flows"]
    of_each_sex = ["Annuity_value_female", "Annuity_value_male", "Life_expectancy_female", "Life_expectancy_male"]
    for name in of_the_book:
        expected = named(then, name)
        released_part = [row[: len(expected[0])] for row in named(now, name)[: len(expected)]]
        assert_same_cells(released_part, expected, rel=1e-9, abs=1e-6)
    for name in of_each_sex:
        assert named(now, name) == pytest.approx(named(then, name), rel=1e-9)
    assert fingerprints(then) <= fingerprints(now)


def test_the_fourth_releases_basis_keeps_its_names_and_its_prices(run):
    """basis-4.xlsx was exported from release-4.xlsx. Its example quotes are valued again as well."""
    assert run("basis", HERE / WORKBOOKS[4], "-o", "now.xlsx")[0] == 0
    then, now = opened(HERE / "basis-4.xlsx", data_only=True), opened("now.xlsx", data_only=True)
    assert set(then.defined_names) <= set(now.defined_names)
    for name in ("Price", "Joint_price", "Annuity_value", "Joint_value"):
        assert named(now, name) == pytest.approx(named(then, name), rel=1e-9)
    for name in ("Rate_grid", "Survivors"):
        assert_same_cells(named(now, name), named(then, name), rel=1e-9)
    # Life cover no longer takes the annuity's terms, so only the first example, an annuity, keeps its answer.
    quotes_then, quotes_now = named(then, "Quotes"), named(now, "Quotes")
    assert len(quotes_now) == len(quotes_then)
    assert_same_cells([row[: len(quotes_then[0])] for row in quotes_now[:2]], quotes_then[:2], rel=1e-9)


def fingerprints(book):
    cells = [cell for tab in ("Summary", "Assumptions") for row in book[tab].values for cell in row]
    return {cell for cell in cells if re.fullmatch(r"[0-9a-f]{4}(-[0-9a-f]{4}){3}", str(cell))}


@cache
def saved(release):
    return openpyxl.load_workbook(HERE / WORKBOOKS[release], data_only=True)


def evaluated(call, book):
    def value(each):
        if not isinstance(each, dict):
            return each
        return named(book, each["name"]) if "name" in each else evaluated(each["call"], book)

    return xlmort.call(call[0], *map(value, call[1:]))


@pytest.mark.parametrize("release", WORKBOOKS)
def test_a_formula_of_each_release_gives_what_it_gave(release):
    """Each line has a call on the release's workbook, and some of the cells that the release returned."""
    wrong = []
    for line in (HERE / f"formulas-{release}.jsonl").read_text("utf-8").splitlines():
        call, cells = json.loads(line).values()
        found = evaluated(call, saved(release))
        now = [(found if isinstance(found, list) else [[found]])[row][column] for row, column, _ in cells]
        # A valuation of stored rates involves no search, so it agrees to more digits than a fit.
        tolerance = 1e-9 if release >= 4 and {"name": "Deaths"} not in call else 1e-6
        if now != pytest.approx([value for *_, value in cells], rel=tolerance, abs=1e-9):
            wrong.append((call, cells, now))
    assert wrong == []

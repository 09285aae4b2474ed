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
from xlmort.workbooks.model_workbook import FORMAT_VERSION
from xlmort.workbooks.templates import TEMPLATES

HERE = Path(__file__).parent
# Saved at the commits 2ae65f0, 8bde59a and db53f6f.
WORKBOOKS = {1: "format-1.xlsx", 2: "release-2.xlsx", 3: "release-3.xlsx"}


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
        assert named(now, name) == pytest.approx(named(then, name), rel=1e-7)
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
        if now != pytest.approx([value for *_, value in cells], rel=1e-6, abs=1e-9):
            wrong.append((call, cells, now))
    assert wrong == []

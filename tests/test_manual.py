"""The manual's examples run, and give the results that it shows. Its links lead somewhere.

A page's fenced blocks are run in order, in one folder:

- `csv NAME` is saved as that file.
- `console` has commands that start with `$ xlmort`. The lines beneath each must be among those that it prints.
- `excel` has formulas. The lines beneath each are the first rows of its result, and `...` ends a row or the rows early.
  `Deaths` and `Exposures` are the Danish sample, and `Members` is the file `members.csv`.
- `python` is run, and a line that starts with `print(` must print its comment.
"""

import csv
import math
import re
import shlex
from functools import partial
from pathlib import Path

import pytest

import xlmort
from tests.support import ROOT
from xlmort.analysis.projected_rates import ProjectionOptions
from xlmort.analysis.projection import project
from xlmort.functions import FUNCTIONS
from xlmort.models.options import FitOptions
from xlmort.reading.sample import sample

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
NUMBER = re.compile(r"(-?\d+(?:,\d{3})*(?:\.\d+)?)")


def blocks(page):
    return re.findall(r"^```(\w*) ?(.*?)\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


def agrees(shown, actual):
    """Return whether a text has the words that are shown, and numbers that round to those shown."""
    shown_parts, actual_parts = (NUMBER.split(" ".join(text.split())) for text in (shown, actual))
    if shown_parts[::2] != actual_parts[::2]:
        return False
    for shown_number, actual_number in zip(shown_parts[1::2], actual_parts[1::2], strict=True):
        last_place = 10.0 ** -len(shown_number.partition(".")[2]) if "." in shown_number else 0.5
        numbers = (float(text.replace(",", "")) for text in (shown_number, actual_number))
        if not math.isclose(*numbers, rel_tol=1e-7, abs_tol=1.001 * last_place):
            return False
    return True


def with_results(text, prompt):
    """Return each line that starts with the prompt, with the lines beneath it."""
    parts = re.split(rf"^{re.escape(prompt)}", text, flags=re.M)[1:]
    return [(lines[0], [line for line in lines[1:] if line.strip()]) for lines in map(str.splitlines, parts)]


def check_commands(text, run):
    for command, shown in with_results(text, "$ xlmort "):
        status, printed, errors = run(*shlex.split(command))
        assert status == 0, errors
        for line in shown:
            assert line == "..." or any(agrees(line, actual) for actual in (printed + errors).splitlines()), (
                printed + errors
            )


def value_of(formula):
    names = {name: partial(xlmort.call, name) for name in FUNCTIONS}
    names |= {"Deaths": sample("deaths").rows, "Exposures": sample("exposures").rows}
    names |= {
        path.stem.capitalize(): list(csv.reader(path.read_text("utf-8").splitlines())) for path in Path().glob("*.csv")
    }
    parts = re.split(r'("[^"]*")', formula)
    parts[::2] = [re.sub(r"(?<=,)\s*(?=,)", "None", part.replace("%", "/100")) for part in parts[::2]]
    return eval("".join(parts), names)


def check_formulas(text):
    for formula, shown in with_results(text, "="):
        value = value_of(formula)
        for line, row in zip(shown, value if isinstance(value, list) else [[value]], strict=False):
            actual = " ".join(
                f"{cell:.12f}" if isinstance(cell, float) else str(cell) for cell in row if cell is not None
            )
            words = line.split()
            if words == ["..."]:
                break
            if words[-1] == "...":
                line, actual = " ".join(words[:-1]), " ".join(actual.split()[: len(words) - 1])
            assert agrees(line, actual), f"{formula} gives {actual}"


def check_program(text, names, capsys):
    capsys.readouterr()
    exec(text, names)
    shown, printed = re.findall(r"^print\(.*  # (.*)$", text, re.M), capsys.readouterr().out.splitlines()
    assert len(shown) == len(printed), printed
    assert all(map(agrees, shown, printed)), printed


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if any(block[0] in ("console", "excel", "python") for block in blocks(page))],
    ids=lambda page: page.stem,
)
def test_a_pages_examples_give_the_results_that_it_shows(page, run, capsys):
    names = {}
    for language, file_name, text in blocks(page):
        if language == "csv":
            Path(file_name).write_text(text, "utf-8")
        elif language == "console":
            check_commands(text, run)
        elif language == "excel":
            check_formulas(text)
        elif language == "python":
            check_program(text, names, capsys)


def test_a_result_that_is_shown_wrongly_is_noticed():
    formula = '=MORT_ANNUITY(MORT_TABLE("AM92"), 50, 2027, 4%, "since_selection=0")\n'
    check_formulas(formula + "17.454")
    with pytest.raises(AssertionError, match=r"gives 17\.45"):
        check_formulas(formula + "17.457")


def test_the_guides_new_model_fits_and_projects():
    names = {}
    exec(next(text for page in PAGES for _, _, text in blocks(page) if "LikelihoodModel(" in text), names)
    fit = names["COHORT_LC"].fit(xlmort.sample(sex="male", ages="60-89")._experience, FitOptions())
    assert fit.deviance < xlmort.fit(xlmort.sample(sex="male", ages="60-89"), "ac").summary["deviance"]
    assert project(fit, ProjectionOptions()).table.ages[-1] == 120


def test_every_link_in_the_manual_leads_somewhere():
    for page in PAGES:
        for name, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / name if name else page
            assert target.exists(), (page, name)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
                anchors = [re.sub(r"[^\w-]", "", heading.lower().replace(" ", "-")) for heading in headings]
                assert anchor in anchors, (page, anchor)

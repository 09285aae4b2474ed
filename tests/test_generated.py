"""Files built by code are up to date, and the manual's examples run."""

import re
import shlex

import pytest

import xlmort
from scripts import generate
from tests.support import ROOT
from xlmort.analysis.projected_rates import ProjectionOptions
from xlmort.analysis.projection import project
from xlmort.hosts.file.draw import draw
from xlmort.models.options import FitOptions
from xlmort.workbooks.layout.page import Book, Style, Tab

STALE = "is stale: run python -m scripts.generate"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_reference_is_up_to_date():
    assert generate.REFERENCE.read_text("utf-8") == generate.reference(), STALE


@pytest.mark.parametrize("name", generate.SHIPPED)
def test_a_template_is_up_to_date(name):
    kept = generate.TEMPLATE_FOLDER / f"{name}.xlsx"
    assert generate.changed_parts(kept, draw(generate.SHIPPED[name]())) == [], STALE


def test_a_template_is_written_again_only_when_its_content_changes(tmp_path, monkeypatch):
    def generated(number):
        tab = Tab("Only", "#000000")
        tab.put(0, 0, [[number]], Style())
        monkeypatch.setattr(generate, "SHIPPED", {"one": lambda: Book((tab,), {})})
        generate.main()
        return (tmp_path / "one.xlsx").read_bytes()

    monkeypatch.setattr(generate, "TEMPLATE_FOLDER", tmp_path)
    monkeypatch.setattr(generate, "REFERENCE", tmp_path / "reference.md")
    assert generated(1.5) == generated(1.5 + 1e-14) != generated(1.5001)


def blocks(language):
    return [block for page in PAGES for block in re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.S)]


def test_the_python_examples_print_what_the_manual_says(capsys):
    program = "\n".join(blocks("python"))
    exec(program, {})
    promised = re.findall(r"^print\(.*  # (.*)$", program, re.M)
    assert promised
    assert capsys.readouterr().out.splitlines() == promised


@pytest.mark.slow
def test_the_tutorial_commands_run(run):
    commands = [line[2:] for block in blocks("console") for line in block.splitlines() if line.startswith("$ xlmort")]
    assert commands
    for command in commands:
        status, _, error = run(*shlex.split(command)[1:])
        assert (status, "did not understand" in error) == (0, False), error


def test_the_guides_new_model_fits_and_projects():
    scope = {}
    exec(next(block for block in blocks("python") if "LikelihoodModel(" in block), scope)
    fit = scope["COHORT_LC"].fit(xlmort.sample(sex="male", ages="60-89")._experience, FitOptions())
    assert fit.deviance < xlmort.fit(xlmort.sample(sex="male", ages="60-89"), "ac").summary["deviance"]
    assert project(fit, ProjectionOptions()).table.ages[-1] == 120


def test_every_link_in_the_manual_leads_somewhere():
    for page in PAGES:
        for name, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / name if name else page
            assert target.exists(), (page, name)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
                assert anchor in [re.sub(r"[^\w-]", "", each.lower().replace(" ", "-")) for each in headings], (
                    page,
                    anchor,
                )

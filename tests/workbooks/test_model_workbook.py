"""The finished workbook, read back by another library."""

from io import BytesIO

import numpy as np
import openpyxl
import pytest

import xlmort
from tests.support import named, opened, set_option, simulated, values_of
from xlmort.hosts.file.draw import draw
from xlmort.jobs.inputs import Inputs
from xlmort.models import EVERY_MODEL, MODELS
from xlmort.options.reading import read_options
from xlmort.reading.cells import as_range
from xlmort.workbooks.model_workbook import new_book
from xlmort.workbooks.results import results
from xlmort.workbooks.templates import TEMPLATES

RESULT_TABS = [
    "Summary",
    "Committee report",
    "Assumptions",
    "Charts",
    "Parameters",
    "Diagnostics",
    "Projection",
    "Life table",
    "Annuities",
]


def finished(data, options=None):
    inputs = Inputs(
        read_options(as_range(options, "options")), as_range(data[0], "deaths"), as_range(data[1], "exposures")
    )
    return new_book(inputs, *results(inputs).tabs)


def loaded(book):
    return openpyxl.load_workbook(BytesIO(draw(book)))


def texts(sheet):
    return [cell for row in sheet.values for cell in row if isinstance(cell, str)]


@pytest.fixture(scope="module")
def book():
    return loaded(TEMPLATES["model"].book())


def test_the_tabs_hold_what_the_functions_give_for_the_inputs(book):
    deaths, exposures, settings = (named(book, name) for name in ("Deaths", "Exposures", "Settings"))
    rates = xlmort.call("MORT_PROJECT", deaths, exposures, None, settings)
    annuities = named(book, "Annuity_grid")
    expected = {
        "Projected_q": rates,
        "Life_table": xlmort.call("MORT_LIFETABLE", rates, 65, 2013, settings),
        **{
            f"{axis}_parameters": xlmort.call("MORT_FIT", deaths, exposures, "auto2", axis, settings)
            for axis in ("Age", "Period", "Cohort")
        },
    }
    for name, rows in expected.items():
        assert named(book, name)[0] == rows[0]
        np.testing.assert_allclose(np.array(named(book, name)[1:], float), np.array(rows[1:], float), rtol=1e-12)
    ages = [row[:1] for row in annuities[1:]]
    np.testing.assert_allclose(values_of(annuities), xlmort.call("MORT_ANNUITY", rates, ages, 2013, annuities[0][1:]))
    assert named(book, "Annuity_value") == pytest.approx(xlmort.call("MORT_ANNUITY", rates, 65, 2013, 0.04))
    assert named(book, "Life_expectancy") == pytest.approx(xlmort.call("MORT_EX", rates, 65, 2013))
    dispersion = dict(xlmort.call("MORT_FIT", deaths, exposures, "auto2", "summary", settings))["dispersion"]
    residuals = values_of(xlmort.call("MORT_FIT", deaths, exposures, "auto2", "residuals", settings))
    np.testing.assert_allclose(values_of(named(book, "Residuals")), residuals / dispersion**0.5)


def test_each_result_tab_is_finished(book):
    assert book.sheetnames == [
        *RESULT_TABS[:3],
        "Sensitivity results",
        *RESULT_TABS[3:],
        "Blend",
        "Settings",
        "Sensitivities",
        "Deaths",
        "Exposures",
    ]
    for sheet in map(book.__getitem__, RESULT_TABS):
        assert sheet["A1"].font.bold
        assert sheet.freeze_panes or sheet.title == "Charts"
        assert sheet._charts or sheet.title in ("Assumptions", "Diagnostics", "Projection")
        assert sheet.sheet_properties.pageSetUpPr.fitToPage
        charts_only = next((cell.column for cell in sheet[1] if cell.value == "Points that only the charts use"), 0)
        cells = [cell for row in sheet.iter_rows(max_col=charts_only and charts_only - 1) for cell in row]
        assert all(cell.number_format != "General" for cell in cells if isinstance(cell.value, float))
    assert book["Diagnostics"].conditional_formatting


def test_the_summary_credits_the_data_and_names_the_version(book):
    assert "Statistics Denmark" in str(texts(book["Summary"]))
    assert xlmort.__version__ in texts(book["Assumptions"])
    assert (book.defined_names["xlmort_format"].attr_text, book.defined_names["xlmort_format"].hidden) == ("1", True)


def test_choices_are_drop_downs_and_ranges_are_text(book):
    sheet = book["Settings"]
    cells = {row[0].value: row[1] for row in sheet.rows}
    lists = {str(rule.sqref): rule.formula1 for rule in sheet.data_validations.dataValidation}
    assert lists[cells["model"].coordinate] == f'"{",".join(EVERY_MODEL)}"'
    assert cells["ages"].number_format == cells["exclude_years"].number_format == "@"


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("options", ["", "basis=period; to_year=2012; annuity_ages=70; valuation_age=120"])
@pytest.mark.slow
def test_every_chart_of_every_model_has_labels_and_numbers(model, options):
    data = xlmort.sample(sex="female", ages="60-89")
    grids = [[[None, *frame.columns], *frame.itertuples()] for frame in (data.deaths, data.exposures)]
    tabs = finished(grids, f"model={model}; {options}").tabs
    cells = {
        (tab.name, r, c): cell
        for tab in tabs
        for block in tab.values()
        for r, row in enumerate(block.rows, block.area.top)
        for c, cell in enumerate(row, block.area.left)
    }
    for chart in (placed.chart for tab in tabs for placed in tab.charts):
        assert all([chart.title, chart.x.title, chart.y.title, chart.series])
        for series in chart.series:
            if area := series.named_in:
                assert cells[area.tab, area.top, area.left] == series.name
            x, y = (
                [cells.get((a.tab, r, c)) for r in range(a.top, a.bottom + 1) for c in range(a.left, a.right + 1)]
                for a in (series.x, series.y)
            )
            points = [(at, value) for at, value in zip(x, y, strict=True) if value is not None]
            assert points
            assert all(chart.x.low <= at <= chart.x.high and isinstance(value, float) for at, value in points)


def test_a_warning_is_on_the_summary_and_pointed_to_from_every_result_tab():
    book = loaded(finished(simulated()))
    assert "The fitted ages end at 71" in str(texts(book["Summary"]))
    assert "The fitted ages end at 71" in str(texts(book["Committee report"]))
    assert all("on the Summary tab" in book[name]["A2"].value for name in RESULT_TABS[2:])


def test_the_fingerprint_follows_the_numbers_and_settings_but_not_the_layout():
    deaths, exposures = simulated()
    edited = [deaths[0], [60, deaths[1][1] + 1, *deaths[1][2:]], *deaths[2:]]
    plain, turned, spelled_out, other_data, other_setting = (
        named(loaded(finished((each, exposures), options)), "Fingerprint")
        for each, options in [
            (deaths, None),
            (list(zip(*deaths, strict=True)), None),
            (deaths, "omega=120; ages=60-71"),
            (edited, None),
            (deaths, "omega=119"),
        ]
    )
    assert plain == turned == spelled_out
    assert len({plain, other_data, other_setting}) == 3


@pytest.mark.parametrize("text", ["=1+1", "{=A1}", "00123", "https://example.org", "<r>a & b</r>"])
def test_a_users_text_stays_text(text):
    deaths, exposures = simulated()
    book = loaded(finished(([[text], *deaths], exposures)))
    (on_summary,) = (row[1] for row in book["Summary"].rows if row[0].value == "Data")
    assert book["Deaths"]["A1"].value == text
    for cell in (book["Deaths"]["A1"], on_summary):
        assert (cell.value.startswith(text), cell.data_type, cell.hyperlink) == (True, "s", None)


def test_a_curve_that_runs_past_its_cells_is_refused_and_one_in_a_single_cell_is_whole():
    book, spots = loaded(TEMPLATES["blank"].book()), [n / 200 for n in range(1, 21)]
    set_option(book, "curve", "; ".join(map(str, spots)))
    assert read_options(as_range(named(book, "Settings"), "options")).value("curve") == tuple(spots)
    set_option(book, "curve", *spots)
    for cells in (named(book, "Settings"), list(book["Settings"].values)):
        with pytest.raises(xlmort.InputError, match="curve runs past the cells"):
            read_options(as_range(cells, "options"))


@pytest.mark.slow
def test_a_second_refresh_of_the_same_inputs_finds_no_change(run):
    run("new", "m.xlsx", "--options", "model=dynamic; analyses=trend")
    for _ in range(2):
        run("refresh", "m.xlsx")
    book = openpyxl.load_workbook("m-results.xlsx")
    assert "Nothing: the inputs are the same." in texts(book["Summary"])
    assert {"Components", "Residuals", "Trend"} <= set(book.sheetnames)


@pytest.mark.slow
def test_the_improvement_template_has_both_scenarios_and_gives_a_basis(run):
    book = loaded(TEMPLATES["improvement"].book())
    deaths, exposures, settings = (named(book, name) for name in ("Deaths", "Exposures", "Settings"))
    header, *rows = named(book, "Scenario_annuities")
    assert [row[:2] for row in rows] == [[wait, age] for wait in (0, 20, 40) for age in (65, 75, 85)]
    for sex, margin, column in (("male", 0, "male best estimate"), ("female", 0.05, "female with margin")):
        changed = [
            [{"sex": sex, "target_margin": margin}.get(row[0], cell) if n == 1 else cell for n, cell in enumerate(row)]
            for row in settings
        ]
        rates = xlmort.call("MORT_PROJECT", deaths, exposures, None, changed)
        assert rows[3][header.index(column)] == pytest.approx(
            xlmort.call("MORT_ANNUITY", rates, 45, 2013, 0.0175, "deferred=20")
        )
    assert len(book["Heat maps"].conditional_formatting) == 4
    run("new", "i.xlsx", "--template", "improvement")
    assert run("basis", "i.xlsx")[0] == 0
    assert sum("target_slope=0.12; coherent=yes" in text for text in texts(opened("i-basis.xlsx")["Cover"])) == 2
    status, _, error = run("basis", "i.xlsx", "--options", "coherent=no; target_years=2030; target=20")
    assert status == 2 and "female_target and male_target" in error

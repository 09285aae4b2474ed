"""Every option, with every function and command: the result changes, or xlmort says why not."""

import re

import numpy as np
import openpyxl
import pytest

import xlmort
from tests.support import SULT, gompertz, grid, improving, opened, said, set_option, simulated, write_csv
from xlmort.functions import FUNCTIONS
from xlmort.hosts.commands.catalogue import COMMANDS
from xlmort.options import OPTIONS
from xlmort.workbooks import sample_lives
from xlmort.workbooks.basis import checks

pytestmark = pytest.mark.slow

# For each option, a value that is far from what would be assumed.
VALUES = dict(
    each.split("=")
    for each in re.split(
        r"\s*;\s*",
        """sex=male; ages=62-69; years=2002-2011; exposure=initial; column=Zzz; where=Zzz:1; headings=Zzz:age;
        read_as=age reached; decimal=comma; model=ac; exclude_years=2012; weight_years=2012; year_weights=0;
        exclude_cohorts=1945; clip=1; drop_cohorts=5; link=logit; trend=linear; trend_from=2006; jump_off=observed;
        to_year=2030; closure=quadratic; omega=100; second_difference=-0.01; omega_rate=2; long_term_rate=4%;
        convergence=5; basis=period; percentage=50%; age_rating=1; extra_improvement=1%; since_selection=0;
        timing=arrears; frequency=4; deferred=2; term=3; guarantee=4; escalation=2%; curve=1%; interest=9%;
        valuation_age=67; valuation_year=2022; annuity_ages=66-68; annuity_interest=7%; tables=male; analyses=trend;
        study_period=2011-2011; death_status=7; study_by=amounts; calibrate=yes; married=50%; spouse_gap=9;
        target_age=66; target_slope=0.3; target_years=2030; target=25; female_target=25; male_target=25;
        target_margin=0.1; coherent=yes; sex_gap=9; recent_years=4; age_effects=1%; percentiles=30%; simulations=37;
        seed=7; algorithm=shock; parameter_error=no; bootstrap=normal; refits=2; compare=ac; horizon=1; origins=2;
        origin_step=1; lower_ages=63; scenario_margin=0.2; smoothness=1, 1, 1, 1; initial_addition=1%;
        convergence_scale=50%; constraints=corner; cohort_trend=free; positive_b1=yes; b1_until=2008; smooth_b=yes;
        errors=t; t_degrees=4; terms=2; components=1; sparsity=0.3; nvr=5; cohort_terms=2; cohort_components=0;
        valuation_date=2022-07-01; revaluation=3%; male_share=20%; group_by=amount; calibration_fade=no;
        lasting_excess=50%; sparsity_bound=0.01; time_origin=first;
        cohort_sparsity=0.3; cohort_nvr=5; status=last_survivor; reversion=30%; sex2=female; endowment=yes;
        commutation=yes; smoothing=999; order=3; details=yes; reference_gap=9""",
    )
)
DATA, RATES = simulated(), improving(years=range(2000, 2081))
LIFE = (RATES, 65, 2020)
QUICK = "simulations=20"
# Each function's arguments, and the options that it needs. The typed option is added to those.
CALLS = {
    **dict.fromkeys(("MORT_APC", "MORT_LC", "MORT_RH"), ((*DATA, "summary"), "")),
    **dict.fromkeys(("MORT_LIFETABLE", "MORT_EX"), (LIFE, "")),
    **dict.fromkeys(("MORT_ANNUITY", "MORT_ASSURANCE", "MORT_CASHFLOWS", "MORT_DURATION"), ((*LIFE, 0.04), "")),
    **dict.fromkeys(("MORT_AE", "MORT_CALIBRATE"), ((*DATA, RATES), "")),
    "MORT_FIT": ((*DATA, "ap", "fitted"), ""),
    "MORT_PROJECT": ((*DATA, None), ""),
    "MORT_JOINT": ((*LIFE[:2], RATES, 62, 2020, 0.04), ""),
    "MORT_IMPROVEMENT": ((grid(gompertz()),), ""),
    "MORT_APPLY": ((SULT, 2020, [["age", "improvement"], *([x, 0.01] for x in range(20, 131))]), ""),
    "MORT_EXPOSE": ((sample_lives.lives(100).rows,), "study_period=2010-2012"),
    "MORT_INTERVAL": ((*DATA, "ap", 65), QUICK),
    "MORT_FAN": ((*DATA, "ap", 65, None), QUICK),
    "MORT_COMPARE": ((*DATA, "ap"), ""),
    "MORT_BACKTEST": ((*DATA, "ap"), f"{QUICK}; horizon=2; origins=1"),
    "MORT_BASIS_RISK": ((*DATA, *simulated(2)), ""),
    "MORT_TARGETS": ((*DATA, *simulated(2)), ""),
    "MORT_SMOOTH": (([[1, 4, 2, 8, 5, 7, 9]], None), ""),
    "MORT_CHECK": (DATA, ""),
    "MORT_UNISEX": ((SULT, grid(gompertz(years=np.array([2000])), years=[2000])), ""),
}


def joined(needed, name):
    own = dict(each.split("=") for each in needed.split("; ") if each)
    return "; ".join(f"{key}={value}" for key, value in (own | {name: VALUES[name]}).items())


def test_these_tables_are_complete():
    assert {*VALUES, "strict"} == {*OPTIONS}
    assert {*CALLS, "MORT_HELP"} == {*FUNCTIONS}
    typed = {name for name, each in COMMANDS.items() if any(p.name == "options" for p in each.parameters)}
    assert typed == {"new", *(line.split()[0] for line, _ in LINES)}  # new writes its options to the Settings tab


@pytest.mark.parametrize("function", CALLS)
def test_each_option_changes_a_functions_result_or_is_named(function):
    arguments, needed = CALLS[function]
    usual, silent = xlmort.call(function, *arguments, needed), []
    for name in VALUES:
        try:
            result = FUNCTIONS[function]([*arguments, joined(needed, name)])
        except xlmort.InputError:
            continue
        if result.value == usual and not any(name in note.text for note in result.notes() if note.level == "warning"):
            silent.append(name)
    assert silent == []


LINES = [
    ("portfolio people.csv --female q.csv --male q.csv -o out.csv", "valuation_year=2020"),
    ("experience lives.csv --female q.csv --male q.csv -o out.xlsx", "study_period=2010-2012"),
    ("convert q.csv out.csv", ""),
    ("basis own.xlsx -o out.xlsx", ""),
]


@pytest.mark.parametrize(("line", "needed"), LINES, ids=lambda text: text.partition(" ")[0])
def test_each_option_changes_a_commands_result_or_is_named(run, tmp_path, monkeypatch, line, needed):
    write_csv(tmp_path / "q.csv", [row[:2] for row in RATES])
    write_csv(tmp_path / "people.csv", [["sex", "age", "amount", "reversion"], ["M", 65, 100, "50%"]])
    write_csv(tmp_path / "lives.csv", sample_lives.lives(100).rows)
    book = openpyxl.Workbook()
    book.active.title = "Settings"
    book.active.append(["tables=Own; valuation_year=2020; annuity_ages=65-66"])
    list(map(book.create_sheet("Own").append, [["q", 2000], *([x, 1 if x == 70 else x / 500] for x in range(60, 71))]))
    book.save(tmp_path / "own.xlsx")
    written = []
    monkeypatch.setattr(checks, "_CASES", checks._CASES[:1])  # which are slow, and the same for any options
    for name in ("save", "write"):
        monkeypatch.setattr(f"xlmort.hosts.file.save.Destination.{name}", lambda _, content: written.append(content))

    def outcome(options):
        status, printed, warned = run(*line.split(), "--options", options)
        tabs = [tab for tab in getattr(written[-1], "tabs", []) if tab.name != "Cover"]
        return (status, printed, [[block.rows for block in tab.blocks] for tab in tabs] or written[-1]), warned

    usual = outcome(needed)[0]
    found = {name: outcome(joined(needed, name)) for name in VALUES}
    assert usual[0] == 0
    assert [name for name, (result, warned) in found.items() if result == usual and name not in warned] == []


@pytest.mark.parametrize("options", ["ages=60-71", "clip=3", "closure=kannisto; omega=120", "exposure=central"])
def test_an_option_that_says_what_would_be_assumed_is_not_idle(options):
    assert said("MORT_PROJECT", *DATA, "apc", options, topic="idle option")[1] == []


def test_an_option_of_another_model_is_idle_in_a_formula_and_in_python():
    assert said("MORT_LC", *DATA, None, "smooth_b=yes")[1][0].startswith("smooth_b=yes has no effect")
    assert "smooth_b=yes" in xlmort.fit(xlmort.read(*DATA), "lc", smooth_b=True).warnings[0]
    assert "convergence=5" in xlmort.fit(xlmort.read(*DATA), "lc").project(convergence=5).warnings[0]


def test_strict_makes_any_warning_an_error_and_writes_nothing(run, tmp_path):
    assert xlmort.call("MORT_EX", *LIFE, "strict=yes") == xlmort.call("MORT_EX", *LIFE)
    with pytest.raises(xlmort.InputError, match=r"strict=yes, and there is 1 warning\. frequency=12"):
        xlmort.call("MORT_EX", *LIFE, "strict=yes; frequency=12")
    with pytest.raises(xlmort.InputError, match="'Zzz'"):
        xlmort.read_rates([["age", "q Zzz"], *SULT[1:]], strict=True)
    names = [write_csv(tmp_path / f"{name}.csv", rows) for name, rows in zip("de", DATA, strict=True)]
    assert run("new", "m.xlsx", "--deaths", names[0], "--exposures", names[1], "--options", "strict=yes")[0] == 0
    for command in ("refresh", "basis"):
        assert "strict=yes" in run(command, "m.xlsx")[2]
    assert [each.name for each in tmp_path.glob("*.xlsx")] == ["m.xlsx"]


def test_the_assumptions_tab_lists_the_settings_that_nothing_used(run, tmp_path):
    names = [write_csv(tmp_path / f"{name}.csv", rows) for name, rows in zip("de", DATA, strict=True)]
    run("new", "m.xlsx", "--deaths", names[0], "--exposures", names[1], "--options", "model=lc; trend_from=2005")
    book, idle = openpyxl.load_workbook("m.xlsx"), ["smooth_b", "convergence", "married", "horizon", "endowment"]
    for name in [*idle, "frequency"]:
        set_option(book, name, VALUES[name])
    book.save("m.xlsx")
    assert "no effect" not in run("refresh", "m.xlsx")[2]
    texts = [str(row[0]) for row in opened("m-results.xlsx")["Assumptions"].values]
    assert {text.partition("=")[0] for text in texts if re.match(r"\w+=", text)} == {*idle}


def test_a_typed_percentage_adjusts_the_standard_table_of_a_study():
    usual, typed = (xlmort.call("MORT_AE", *DATA, RATES, options)[-1][2] for options in ("", "percentage=50%"))
    assert typed / usual == pytest.approx(0.5, abs=0.005)


def test_a_study_on_own_tables_takes_ages_years_and_where(run, tmp_path):
    header, *rows = (row for row in sample_lives.lives(2000).rows if row[1])
    rows = [[*row, "AB"[n % 2]] for n, row in enumerate(rows)]
    write_csv(tmp_path / "all.csv", [[*header, "Scheme"], *rows])
    write_csv(tmp_path / "q.csv", SULT)
    options = "ages=70-79; years=2010-2012"
    printed = run("experience", "all.csv", "--male", "q.csv", "--options", f"{options}; where=Scheme:B")[1]
    exposed = xlmort.call("MORT_EXPOSE", [header, *(row[:-1] for row in rows[1::2])], options)
    assert f"({sum(row[3] for row in exposed[1:] if row[2] == 'male'):.0f} deaths against" in printed


def test_a_spouse_has_her_own_adjustments_where_the_list_has_their_column():
    rates, member = xlmort.read_rates(SULT), ["M", 65, 1000, "100%", 62, 5]
    header = ["sex", "age", "amount", "reversion", "spouse age", "age_rating"]

    def valued(*rows):
        return xlmort.value_portfolio(list(rows), rates, rates, 2027, 0.04)

    shared, apart = valued(header, member), valued([*header, "spouse options"], [*member, "age_rating=-2"])
    assert "apply to the spouse too" in shared.warnings[0]
    assert apart.warnings == ()
    for found, ages in ((shared, (70, 67)), (apart, (70, 60))):
        expected = xlmort.call("MORT_JOINT", SULT, ages[0], SULT, ages[1], None, 0.04, "status=last_survivor")
        assert found.total == pytest.approx(1000 * expected)


def test_two_pensions_of_one_life_end_together():
    rates, header = xlmort.read_rates(SULT), ["id", "age", "amount"]
    one, two = (
        xlmort.value_portfolio([header, *rows], rates, rates, 2027, 0.04).distribution()
        for rows in ([["A", 65, 300]], [["A", 65, 100], ["A", 65, 200]])
    )
    np.testing.assert_allclose(one, two)

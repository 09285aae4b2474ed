"""Every option, with every function and command: the result changes, or xlmort says why not, and never both."""

import re
from collections.abc import Iterator

import numpy as np
import openpyxl
import pytest

import xlmort
from tests.support import SULT, danes, gompertz, grid, improving, simulated, write_csv
from xlmort.functions import FUNCTIONS
from xlmort.hosts.commands.catalogue import COMMANDS
from xlmort.models import MODELS
from xlmort.options import OPTIONS
from xlmort.options.reading import read_options
from xlmort.reading.cells import as_range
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
        lasting_excess=50%; excess_half_life=3; interest_shift=1%; inflation_shift=1%; report_by=sex;
        sparsity_bound=0.01; time_origin=first;
        cohort_sparsity=0.3; cohort_nvr=5; status=last_survivor; reversion=30%; sex2=female; endowment=yes;
        commutation=yes; smoothing=999; order=3; details=yes; reference_gap=9; increase_month=7; escalation_floor=1%;
        escalation_cap=1%; inflation=5%; spouse_from=death; study_exclude_years=2011; benefit=annuity; premium_term=2;
        premium_frequency=4; initial_expense=2%; premium_expense=5%; basis_name=Ours; reference_sex=female""",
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
    **dict.fromkeys(("MORT_PREMIUM", "MORT_RESERVE"), ((*LIFE, 0.04), "")),
    "MORT_TABLE": (("AM92",), ""),
    "MORT_FIT": ((*DATA, "ap", "fitted"), ""),
    "MORT_PROJECT": ((*DATA, None), ""),
    "MORT_JOINT": ((*LIFE[:2], RATES, 62, 2020, 0.04), ""),
    "MORT_IMPROVEMENT": ((grid(gompertz()),), ""),
    "MORT_APPLY": ((SULT, 2020, [["age", "improvement"], *([x, 0.01] for x in range(20, 131))]), ""),
    "MORT_EXPOSE": ((sample_lives.lives(100).rows,), "study_period=2010-2012"),
    "MORT_INTERVAL": ((*DATA, "ap", 65), QUICK),
    "MORT_ONE_YEAR": ((*DATA, "ap", 65), "simulations=3"),
    "MORT_LI_LEE": ((*DATA, *simulated(2), "summary"), ""),
    "MORT_GRADUATE": ((*DATA, "gompertz", None), ""),
    "MORT_FAN": ((*DATA, "ap", 65, None), QUICK),
    "MORT_SCENARIO": ((*DATA, "ap", 1), QUICK),
    "MORT_CURVE": (([["term", "rate"], [1, 0.03], [2, 0.035]],), ""),
    "MORT_COMPARE": ((*DATA, "ap"), ""),
    "MORT_BACKTEST": ((*DATA, "ap"), f"{QUICK}; horizon=2; origins=1"),
    "MORT_BASIS_RISK": ((*DATA, *simulated(2)), ""),
    "MORT_TARGETS": ((*DATA, *simulated(2)), ""),
    "MORT_SMOOTH": (([[1, 4, 2, 8, 5, 7, 9]], None), ""),
    "MORT_CHECK": (DATA, ""),
    "MORT_UNISEX": ((SULT, grid(gompertz(years=np.array([2000])), years=[2000])), ""),
}

# The record of what a job reads cannot tell these from options that matter.
READ_TO_NO_EFFECT = {
    "MORT_BACKTEST": {"algorithm", "closure", "omega", "origin_step"},
    "MORT_TARGETS": {"trend"},
    "MORT_RESERVE": {"premium_expense"},  # which the premium meets as it falls due
    "MORT_JOINT": {"benefit"},  # annuity is its default
    "MORT_CURVE": {"decimal"},  # the cells are already numbers
    "scenarios": {"constraints"},  # which change the parameters, and no rate
    "basis": {"basis_name"},  # which is on the Cover, and that is not compared
}


def joined(needed, name):
    own = dict(each.split("=") for each in needed.split("; ") if each)
    return "; ".join(f"{key}={value}" for key, value in (own | {name: VALUES[name]}).items())


def test_these_tables_are_complete():
    assert {*VALUES, "strict"} == {*OPTIONS}
    assert {*CALLS, "MORT_HELP", "MORT_TABLES"} == {*FUNCTIONS}
    typed = {name for name, each in COMMANDS.items() if any(p.name == "options" for p in each.parameters)}
    assert typed == {"new", *(line.split()[0] for line, _ in LINES)}  # new writes its options to the Settings tab


def sweep(function, arguments, needed):
    """The options that change nothing and are not named, and those that change the result and are called unused."""
    usual, silent, wronged = xlmort.call(function, *arguments, needed), set(), set()
    for name in VALUES:
        try:
            result = FUNCTIONS[function]([*arguments, joined(needed, name)])
        except xlmort.InputError:
            continue
        warnings = [note.text for note in result.notes() if note.level == "warning"]
        if result.value == usual and not any(name in text for text in warnings):
            silent.add(name)
        if without_notes(result.value) != without_notes(usual) and is_called_unused(name, " ".join(warnings)):
            wronged.add(name)
    return silent, wronged


def without_notes(value):
    return [row for row in value if row[0] not in ("note", "warning")] if isinstance(value, list) else value


def is_called_unused(name, said):
    return f"{name}={OPTIONS[name].kind.text(read_options(as_range(joined('', name), '')).peek(name))} has no" in said


@pytest.mark.parametrize("function", CALLS)
def test_each_option_changes_a_functions_result_or_is_named(function):
    assert sweep(function, *CALLS[function]) == (READ_TO_NO_EFFECT.get(function, set()), set())


SELECT = [["attained age", "duration 0", "ultimate"], *([x, q / 2, q] for x, q in SULT[1:-1]), [130, 1, 1]]
BY_SEX = [["age", "female", "male"], *([x, q / 2, q] for x, q in SULT[1:80])]
CIRCUMSTANCES = [
    *(("MORT_PROJECT", (*danes(), model), "") for model in MODELS),
    *(("MORT_PROJECT", (*DATA, "lc"), each) for each in ("long_term_rate=1%", "target_slope=0.1", "closure=quadratic")),
    *(("MORT_INTERVAL", (*DATA, "lc", 65), f"{QUICK}; refits=3; bootstrap={each}") for each in ("normal", "residual")),
    *(("MORT_FIT", (*DATA, "apc", output), QUICK) for output in ("back_fit", "retention", "cohort_expectancy")),
    ("MORT_INTERVAL", (*danes(), "auto2", 65), QUICK),
    ("MORT_BACKTEST", (*danes(), "auto2, lc"), f"{QUICK}; horizon=2; origins=1"),
    ("MORT_ANNUITY", (SELECT, 65, 2020, 0.04), "since_selection=ultimate; deferred=5; extra_improvement=2%"),
    ("MORT_JOINT", (BY_SEX, 65, BY_SEX, 62, 2020, 0.04), "sex=female; sex2=male; closure=kannisto"),
    ("MORT_LIFETABLE", (SULT, 65, 2020), "commutation=yes"),
]


@pytest.mark.parametrize(
    ("function", "arguments", "needed"), CIRCUMSTANCES, ids=lambda x: x if isinstance(x, str) else ""
)
def test_in_other_circumstances_too_no_option_that_changes_a_result_is_called_unused(function, arguments, needed):
    assert sweep(function, arguments, needed)[1] == set()


LINES = [
    ("portfolio people.csv --female q.csv --male q.csv -o out.csv", "valuation_year=2020"),
    ("experience lives.csv --female q.csv --male q.csv -o out.xlsx", "study_period=2010-2012"),
    ("convert q.csv out.csv", ""),
    ("basis own.xlsx -o out.xlsx", ""),
    ("scenarios national.xlsx -o out.csv", "simulations=2; to_year=2024"),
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
    national = openpyxl.Workbook()
    for name, rows in {"Settings": [["model=ap"]], "Deaths": DATA[0], "Exposures": DATA[1]}.items():
        list(map(national.create_sheet(name).append, rows))
    national.save(tmp_path / "national.xlsx")
    written = []

    def record(_, content):
        written.append(b"".join(content) if isinstance(content, Iterator) else content)

    monkeypatch.setattr(checks, "STORED", checks.STORED[:1])  # which are slow, and the same for any options
    for name in ("save", "write"):
        monkeypatch.setattr(f"xlmort.hosts.file.save.Destination.{name}", record)

    def outcome(options):
        status, printed, warned = run(*line.split(), "--options", options)
        tabs = [tab for tab in getattr(written[-1], "tabs", []) if tab.name != "Cover"]
        return (status, printed, [[block.rows for block in tab.blocks] for tab in tabs] or written[-1]), warned

    usual = outcome(needed)[0]
    found = {name: outcome(joined(needed, name)) for name in VALUES}
    assert usual[0] == 0
    silent = {name for name, (result, warned) in found.items() if result == usual and name not in warned}
    wronged = {name for name, (result, warned) in found.items() if result != usual and is_called_unused(name, warned)}
    assert (silent, wronged) == (READ_TO_NO_EFFECT.get(line.split()[0], set()), set())

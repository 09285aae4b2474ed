"""Print the figures of the papers in docs/validation.md: `python -m benchmarks.paper_tables FOLDER`.

The folder, or one beneath it, holds the Human Mortality Database's files for AUS, DEUTW, GBRTENW and NOR.
"""

import sys
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

import xlmort
from benchmarks.common import read_pair
from xlmort.reading.cells import Range

SET_UPS = {
    "Alai and Sherris": "model=ac; sex=total; ages=0-110; clip=0; drop_cohorts=10; constraints=corner; valuation_age=0",
    "Haberman and Renshaw": "model=hr2009; sex=male; ages=60-89; years=1961-2007; exclude_cohorts=1886; "
    "trend=arima110; closure=quadratic; omega=99; valuation_year=2007; timing=arrears; origins=6; lower_ages=60; "
    "algorithm=shock; parameter_error=no",
    "Hatzopoulos and Haberman": "model=dynamic; sex=male; ages=0-89; years=1841-2006; terms=25; sparsity_bound=36; "
    "components=7; cohort_terms=20, 16; cohort_components=2, 3; time_origin=first; closure=dynamic_gompertz; omega=130",
    "Börger and Aleksic": "model=improvement; sex=male; ages=0-100; years=1956-2008; errors=t; jump_off=observed; "
    "coherent=yes; target_slope=0.2363; sex_gap=2.8; interest=1.75%; valuation_year=2009; to_year=2110",
}


@dataclass(frozen=True)
class Case:
    folder: Path
    code: str
    paper: str

    @cached_property
    def data(self) -> tuple[Range, Range]:
        return read_pair(next(self.folder.rglob(f"{self.code}.Deaths_1x1.txt")).parent, self.code)

    def options(self, **changes: object) -> str:
        """The paper's set-up. None takes an option out."""
        given = dict(each.split("=") for each in SET_UPS[self.paper].split("; ")) | changes
        return "; ".join(f"{name}={value}" for name, value in given.items() if value is not None)

    def output(self, name: str, **changes: object) -> pd.DataFrame:
        options = self.options(**changes)
        header, *rows = xlmort.call(
            "MORT_FIT", *self.data, options.partition(";")[0].removeprefix("model="), name, options
        )
        return pd.DataFrame(rows, columns=header)

    def rates(self, **changes: object) -> object:
        return xlmort.call("MORT_PROJECT", *self.data, None, self.options(**changes))


def show(what: str, values: Iterable[float], form: str) -> None:
    print(f"  {what}: {', '.join(format(each, form) for each in values)}", flush=True)


def alai_and_sherris(folder: Path) -> None:
    for code, years in (("NOR", "1846-2008"), ("AUS", "1922-2007")):
        case = Case(folder, code, "Alai and Sherris")
        table = case.output("anova", years=years, model="apc")
        print(f"  Table 1, {code}:", table.iloc[:, :5].round(2).to_string(index=False), sep="\n")
        implied = case.output("implied_cohort", years=years, model="lc", constraints=None).iloc[:, 1].astype(float)
        effect = case.output("cohort", years=years).iloc[:, 1].astype(float)
        show("Figure 8, the correlation of lc's implied cohort effect with ac's", [implied.corr(effect)], ".3f")
        lives = case.output("cohort_expectancy", years=years, drop_cohorts=50, simulations=1000).set_index("cohort")
        show("Figures 9 and 10, e(0) for 1925, 1950 and 2000", lives.central[[1925, 1950, 2000]], ".1f")
        show("their standard deviations", lives.sd[[1925, 1950, 2000]], ".2f")


def haberman_and_renshaw(folder: Path) -> None:
    case = Case(folder, "GBRTENW", "Haberman and Renshaw")
    for tail in ({}, {"second_difference": -0.01}, {"closure": "none", "omega": None}):
        q, ages = np.array(case.rates(**tail), object), (65, 70, 75, 80)
        rates = [np.diag(q[age - 59 :, 2007 - 1960 :]).astype(float) for age in ages]
        alive = [np.cumprod([1, *(1 - each)]) for each in rates]
        show(f"Section 3.9, with {tail}, expectancies", [(e[1:] + e[:-1]).sum() / 2 for e in alive], ".2f")
        show("annuities", [each[1:] @ 1.04 ** -np.arange(1, len(each)) for each in alive], ".2f")
    to_89 = [
        xlmort.call("MORT_ANNUITY", case.rates(), age, 2007, 0.04, f"timing=arrears; term={89 - age}") for age in ages
    ]
    show("annuities whose last payment is at 89", [float(str(value)) for value in to_89], ".2f")
    for error in ("no", "yes"):
        for algorithm in ("shock", "path"):
            found = case.output("back_fit_intervals", trend="rw", algorithm=algorithm, parameter_error=error)
            found = found[(found.age == 65) & (found.measure == "expectation")]
            ends = (f"{low:.2f}-{high:.2f}" for low, high in zip(found["2.5%"], found["97.5%"], strict=True))
            print(f"  Section 4.9, algorithm={algorithm}, parameter_error={error}: {', '.join(ends)}")
    for changes in (
        {},
        {"smooth_b": "yes"},
        {"model": "lc", "trend_from": 1979},
        {"model": "lc", "trend": "arima020c"},
    ):
        found = case.output("back_fit", **changes)
        show(f"Section 4.12, with {changes}", found.expectation[found.age == 65], ".2f")


def hatzopoulos_and_haberman(folder: Path) -> None:
    case = Case(folder, "GBRTENW", "Hatzopoulos and Haberman")
    for table, stage, changes in (
        (1, "period", {}),
        (2, "cohort", {}),
        (3, "expanded", {}),
        (4, "period", {"sparsity_bound": None, "sparsity": 0, "components": 6}),
    ):
        found = case.output("components", **changes).query(f"stage == '{stage}'")
        for column, form in (("eigenvalue", ".3g"), ("mean loading", ".3g"), ("confidence", ".0%")):
            show(f"Table {table}, {column}", found[column], form)
        print("  key ages:", *found["key ages"], "of the first two:", *found["of the first two"][:2], sep=" | ")
    slopes = case.output("age_slopes").query("age <= 89")
    show("Figures 5 and 9, the last peak of b(x)", [_last_peak(own) for _, own in slopes.groupby("stage")], "d")
    effect = case.output("association").set_index("cohort")["c(t-x)"]
    spans = ((1912, 1918), (1921, 1928), (1929, 1946))
    show(f"Figure 8, mean c(t-x) for {spans}", [effect[list(range(a, b + 1))].mean() for a, b in spans], "+.3f")
    for age in (0, 65):
        found = case.output("parameter_intervals", valuation_age=age).query("cohort >= 1841")
        widths = found["97.5%"] - found["2.5%"]
        show(f"Figure 10, widths at {age}: least, median and most", widths.quantile([0, 0.5, 1]), ".2f")
    gains = case.output("cohort_expectancy", parameter_error="no", simulations=2).set_index("cohort").central.diff()
    show("Figure 11, the ten cohorts from 1880 that gain most at 65", sorted(gains.loc[1880:].nlargest(10).index), "d")
    for origin in ("first", "middle"):
        lived = xlmort.call("MORT_EX", case.rates(time_origin=origin), 0, 2006)
        show(f"Cohort e(0) for 2006, with time_origin={origin}", [float(str(lived))], ".2f")


def _last_peak(slopes: pd.DataFrame) -> int:
    """The last age before which b(x) still rises."""
    return int(slopes.age[slopes["b(x)"].diff() > 0].max())


def boerger_and_aleksic(folder: Path) -> None:
    case = Case(folder, "DEUTW", "Börger and Aleksic")
    for sex in ("female", "male"):
        for table, name in ((1, "error_tests"), (2, "term_tests")):
            found = case.output(name, sex=sex).to_string(index=False, float_format="{:.3g}".format)
            print(f"  Table {table}, {sex}:", found, sep="\n")
        show("Table 2 with errors=lognormal", case.output("term_tests", sex=sex, errors="lognormal").iloc[:, 1], ".1f")
        found = case.output("error_tests", sex=sex, exclude_cohorts="1915-1921, 1941-1947")
        show("Table 1's chi-squared p without the wartime cohorts", found["chi-squared p"], ".3f")
    q = case.rates()
    lives = [(age - wait, f"deferred={wait}") for wait in (0, 20, 40) for age in (65, 75, 85)]
    show(
        "Table 3", [float(str(xlmort.call("MORT_ANNUITY", q, age, 2009, 0.0175, terms))) for age, terms in lives], ".2f"
    )
    for sex in ("female", "male"):
        lived = xlmort.call("MORT_EX", case.rates(sex=sex), 0, 2030, "basis=period")
        show(f"Table 5, {sex} e(0) in 2030", [float(str(lived))], ".2f")
    plain = dict.fromkeys(("errors", "coherent", "target_slope", "sex_gap", "jump_off"))
    for name, changes in {
        "improvement, on its own trend": plain | {"errors": "t"},
        "improvement, at the European slope": {"sex_gap": None, "jump_off": None, "coherent": None},
        "hr2009": plain | {"model": "hr2009"},
        "hr2009, smoothed": plain | {"model": "hr2009", "smooth_b": "yes"},
        "rh": plain | {"model": "rh"},
        "pspline to 1985": plain | {"model": "pspline", "years": "1956-1985"},
        "pspline": plain | {"model": "pspline"},
    }.items():
        for sex in ("female", "male"):
            observed = case.output("observed", sex=sex).set_index("m").astype(float)
            try:
                header, *rows = np.array(
                    case.rates(**{"years": "1956-1990", "to_year": 2008, "sex": sex} | changes), object
                )
            except xlmort.InputError as error:
                print(f"  Table 4, {name}, {sex}: {error}")
                continue
            q = pd.DataFrame(rows, columns=header).set_index("q").astype(float).loc[:100]
            errors = np.expm1(-observed[2008]) / np.expm1(-observed[1990]) - q[2008] / q[1990]
            show(f"Table 4, {name}, {sex}", [errors.mean(), (errors**2).mean() ** 0.5], ".3f")


if __name__ == "__main__":
    parts = (alai_and_sherris, haberman_and_renshaw, hatzopoulos_and_haberman, boerger_and_aleksic)
    for (paper, set_up), part in zip(SET_UPS.items(), parts, strict=True):
        print(f"{paper}: {set_up}")
        part(Path(sys.argv[1]))

import numpy as np
import pytest

from tests.support import write_csv
from xlmort.hosts.live.cells import calculate
from xlmort.valuation.closure import ClosureOptions, close

AGES, YEARS = np.arange(70, 90), np.arange(2000, 2030)


def logistic(ages):
    odds = np.exp(-11 + 0.11 * ages[:, None] - 0.01 * (YEARS - 2000))
    return odds / (1 + odds)


def closed_m(**options):
    table, _ = close(AGES, YEARS, logistic(AGES), ClosureOptions(**options))
    assert (table.q[-1] == 1).all()
    return -np.log1p(-table.q[:-1])


def along_a_cohort(rates):
    return np.log(rates[88 - AGES[0] :, 5:].diagonal())


def test_kannisto_continues_a_logistic_curve():
    np.testing.assert_allclose(closed_m(), logistic(np.arange(70, 120)))


@pytest.mark.parametrize(("asked", "used"), [(None, 0.01), (-0.002, -0.002), (0, 0)])
def test_the_quadratic_has_its_second_difference_along_the_cohort(asked, used):
    logs = along_a_cohort(closed_m(closure="quadratic", omega=100, second_difference=asked))
    np.testing.assert_allclose(np.diff(logs, 2), np.full(10, used), atol=1e-10)


def test_the_quadratic_can_aim_at_a_rate_for_the_last_age():
    logs = along_a_cohort(closed_m(closure="quadratic", omega=110, omega_rate=0.8))
    curve = np.polynomial.Polynomial.fit(np.arange(88, 110), logs, 2)
    np.testing.assert_allclose(curve(np.arange(88, 110)), logs)
    assert np.exp(curve(110)) == pytest.approx(0.8)


@pytest.mark.parametrize("omega", [89, 90, 91])
def test_omega_may_be_the_last_fitted_age_or_near_it(omega):
    np.testing.assert_allclose(closed_m(omega=omega), logistic(np.arange(70, omega)))


def test_no_closure_leaves_the_table_open():
    table, _ = close(AGES, YEARS, logistic(AGES), ClosureOptions(closure="none"))
    np.testing.assert_allclose(table.q, 1 - np.exp(-logistic(AGES)))


def test_rates_that_fall_with_age_are_a_warning():
    table, _ = close(AGES, YEARS, logistic(AGES)[::-1], ClosureOptions())
    assert any(note.level == "warning" and "fall with age" in note.text for note in table.notes)


def stopping_at(last):
    return [["Age", "q"], *([age, 0.003 * 1.1 ** (age - 55)] for age in range(55, last + 1))]


@pytest.mark.parametrize(("last", "level"), [(70, "warning"), (85, "warning"), (94, "warning"), (99, "note")])
def test_extending_a_users_table_is_a_warning_unless_it_reaches_a_very_old_age(last, level):
    notes = calculate("MORT_ANNUITY", [stopping_at(last), 60, None, 0.03, "omega=115"]).result.notes()
    assert [note.level for note in notes if f"stops at age {last}" in note.text] == [level]
    assert sum(note.level == "warning" for note in notes) == (level == "warning")


@pytest.mark.parametrize("command", ["portfolio", "experience"])
def test_each_command_warns_of_a_table_that_it_extends(run, tmp_path, command):
    table = write_csv(tmp_path / "pilots.csv", stopping_at(84))
    members = [["id", "sex", "age", "amount"], [1, "M", 70, 500]]
    lives = [["id", "sex", "date of birth", "date of entry", "date of death"]]
    lives += [
        [n, "M", f"{1930 + n}-03-01", "2018-01-01", f"{2018 + n % 4}-05-01" if n % 3 else None] for n in range(20)
    ]
    arguments = {
        "portfolio": [write_csv(tmp_path / "members.csv", members), "--options", "valuation_year=2030; omega=115"],
        "experience": [write_csv(tmp_path / "lives.csv", lives), "--options", "omega=115"],
    }
    _, _, errors = run(command, *arguments[command], "--male", table)
    assert "stops at age 84" in errors

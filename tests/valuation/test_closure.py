import numpy as np
import pytest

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

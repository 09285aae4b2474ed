"""Against direct dense solutions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import BSpline

import xlmort
from tests.support import gompertz
from xlmort.numerics import splines, whittaker

X = np.arange(30)
NOISY = np.sin(X / 5) + np.random.default_rng(1).normal(0, 0.2, len(X))


def dense(weights, order, smoothing):
    differences = np.diff(np.eye(len(X)), order, axis=0)
    hat = np.linalg.solve(np.diag(weights) + smoothing * differences.T @ differences, np.diag(weights))
    count = (weights > 0).sum()
    return hat @ NOISY, hat.trace(), count * weights @ (NOISY - hat @ NOISY) ** 2 / (count - hat.trace()) ** 2


@given(st.integers(0, 99), st.integers(1, 3), st.floats(0.01, 1e5))
def test_whittaker_henderson(seed, order, smoothing):
    weights = np.random.default_rng(seed).integers(0, 6, len(X)).astype(float)
    found, (values, parameters, gcv) = (
        whittaker.graduate(NOISY, weights, order, smoothing),
        dense(weights, order, smoothing),
    )
    np.testing.assert_allclose(found.values, values, atol=1e-6)
    assert (found.parameters, found.gcv) == pytest.approx((parameters, gcv), rel=1e-5)


def test_cross_validation_finds_the_lowest_score_that_smooths():
    details = dict(xlmort.call("MORT_SMOOTH", NOISY, None, "details=yes"))
    scores = [dense(np.ones(len(X)), 2, each)[2] for each in np.logspace(0, 6, 400)]
    assert min(scores) * (1 - 1e-4) < details["gcv"] < min(scores) * (1 + 1e-6)
    assert details["effective parameters"] == pytest.approx(dense(np.ones(len(X)), 2, details["smoothing"])[1])


def test_mort_smooth_keeps_the_shape_and_a_straight_line_and_fills_blanks():
    np.testing.assert_allclose(xlmort.call("MORT_SMOOTH", [1, 2, None, 4, 5]), [[1, 2, 3, 4, 5]])
    column = xlmort.call("MORT_SMOOTH", [[1], [2], [99], [4], [5], [None]], [1, 1, 0, 1, 1, 1])
    np.testing.assert_allclose(column, [[1], [2], [3], [4], [5], [6]])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([[[1, 2], [3, 4]]], "one row or one column"),
        ([[1, 2, 3]], "needs 4 with weight"),
        ([[1, "x", 3, 4, 5]], "column 2: values cannot be 'x'"),
        ([[1, 2, 3, 4, 5], [1, 1]], "has 2 for 5 values"),
        ([[1, 2, 3, 4, 5], [1, 1, -1, 1, 1]], "0 or more"),
    ],
)
def test_mort_smooth_names_bad_input(arguments, message):
    with pytest.raises(xlmort.InputError, match=message):
        xlmort.call("MORT_SMOOTH", *arguments)


@pytest.mark.parametrize(("points", "anchor"), [(11, 0), (12, 0), (23, 22), (23, 13)])
def test_the_basis_is_scipys(points, anchor):
    found = splines.basis(points, anchor)
    first = anchor - 5 * np.ceil(anchor / 5)
    knots = first + 5 * np.arange(-3, found.shape[1] + 1)
    np.testing.assert_allclose(found, BSpline.design_matrix(np.arange(points), knots, 3).toarray(), atol=1e-12)


def test_p_splines_by_the_array_method():
    random, exposures = np.random.default_rng(1), np.full((22, 25), 3000.0)
    exposures[:, 18:] = exposures[3, 4] = 0  # the future, and a missing cell
    deaths = random.poisson(
        exposures * gompertz(np.arange(60, 82), np.arange(25)) * np.exp(np.sin(np.arange(25) / 3) / 4)
    )
    problem = splines.SplineProblem(deaths.astype(float), exposures, 17)
    design, (ages, years) = np.kron(problem.ages, problem.years), problem.shape
    across = [np.diff(np.eye(n), 2, axis=0).T @ np.diff(np.eye(n), 2, axis=0) for n in (ages, years)]

    def direct(smoothing):
        penalty = smoothing[0] * np.kron(across[0], np.eye(years)) + smoothing[1] * np.kron(np.eye(ages), across[1])
        coefficients = np.full(ages * years, -3.0)
        for _ in range(30):
            expected = exposures.ravel() * np.exp(design @ coefficients)
            information = design.T @ (expected[:, None] * design)
            score = design.T @ (deaths.ravel() - expected) - penalty @ coefficients
            coefficients += np.linalg.solve(information + penalty, score)
        inverse, d = np.linalg.inv(information + penalty), deaths.ravel()[deaths.ravel() > 0]
        deviance = 2 * (d @ np.log(d / expected[deaths.ravel() > 0]) - d.sum() + expected.sum())
        return design @ coefficients, np.trace(inverse @ information), deviance, inverse

    found = problem.by_bic()
    logs, parameters, deviance, inverse = direct(found.smoothing)
    np.testing.assert_allclose(found.logs.ravel(), logs, atol=1e-5)
    assert (problem.parameters(found), found.deviance) == pytest.approx((parameters, deviance), rel=1e-4)
    spread = problem.errors(found, random, 20_000).std(axis=2).T.ravel()
    np.testing.assert_allclose(spread, np.sqrt(inverse.diagonal()), rtol=0.03)
    cost = np.log((exposures > 0).sum())
    others = (direct((a, b)) for a in (0.1, 10, 1e3, 1e5) for b in (0.1, 1, 10, 1e3))
    assert deviance + cost * parameters < min(each[2] + cost * each[1] for each in others) + 0.5

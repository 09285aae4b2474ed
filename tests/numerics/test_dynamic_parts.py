"""The numerical steps of the model dynamic, each against a peer."""

import clarabel
import numpy as np
import pytest
import statsmodels.api as sm
from scipy import sparse

from xlmort.numerics import components, polynomials, regressions

RANDOM = np.random.default_rng(1)
TIMES = np.arange(60) - 29.5
TRENDING = 2 + TIMES * (-0.3 + RANDOM.normal(0, 0.02, 60).cumsum()) + RANDOM.normal(0, 0.3, 60)


def test_the_basis_stays_orthonormal_at_a_high_degree():
    basis = polynomials.basis(90, 40)
    np.testing.assert_allclose(basis.T @ basis, np.eye(40), atol=1e-12)
    np.testing.assert_allclose(np.diff(basis[:, 3], 4), 0, atol=1e-12)


def test_bic_finds_the_planted_degree():
    exposures, x = np.full((20, 40), 1e5), np.linspace(-1, 1, 40)
    deaths = RANDOM.poisson(exposures * np.exp(-5 + 2 * x + 0.5 * x**3)).astype(float)
    assert polynomials.by_bic(deaths, exposures, exposures > 0, 20).terms == 4


def convex_solution(covariance, penalty):
    """Clarabel's X that maximises trace(covariance X) - penalty sum|X|, of trace 1 and positive semidefinite.

    Its unknowns are the triangle of X, with each element off the diagonal times the root of 2, and bounds on those.
    """
    rows, columns = np.tril_indices(len(covariance))
    scale, count = np.where(rows == columns, 1, 2**0.5), len(rows)
    one, none = np.eye(count), np.zeros((count, count))
    constraints = np.block([[1.0 * (rows == columns), np.zeros(count)], [one, -one], [-one, -one], [-one, none]])
    cones = [clarabel.ZeroConeT(1), clarabel.NonnegativeConeT(2 * count), clarabel.PSDTriangleConeT(len(covariance))]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    costs, bounds = np.r_[-covariance[rows, columns] * scale, penalty * scale], np.eye(len(constraints))[0]
    linear = sparse.csc_matrix((2 * count, 2 * count))
    solved = clarabel.DefaultSolver(linear, costs, sparse.csc_matrix(constraints), bounds, cones, settings).solve()
    found = np.zeros_like(covariance)
    found[rows, columns] = found[columns, rows] = solved.x[:count] / scale
    return found


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("penalty", [0.02, 0.15])
def test_the_sparse_solver_agrees_with_a_convex_solver(seed, penalty):
    covariance = np.cov(np.random.default_rng(seed).standard_normal((6, 9)))
    sizes, vectors = np.linalg.eigh(covariance)
    scaled = covariance / sizes[-1]
    peer = np.linalg.eigh(convex_solution(scaled, penalty))[1][:, -1]
    ours = components.principal(covariance[None], 1, penalty)[1][0, :, 0]
    # From the worst start, the quick way fails its proof and ADMM takes over.
    recovered = components.sparse_vector(scaled[None], vectors[None, :, 0], penalty, 1e-10)[0]
    for found in (ours, recovered):
        np.testing.assert_allclose(found * np.sign(found @ peer), peer, atol=2e-3)


def test_the_level_is_statsmodels_local_level():
    values = np.where(np.isin(np.arange(60), [7, 8, 30]), np.nan, TRENDING + 0.3 * TIMES)
    peer = sm.tsa.UnobservedComponents(values, "llevel", use_exact_diffuse=True).fit(disp=False, pgtol=1e-9, factr=10)
    found = regressions.level(values)
    assert (found.noise, found.ratio) == pytest.approx((peer.params[0], peer.params[1] / peer.params[0]), rel=1e-3)
    np.testing.assert_allclose(found.signal, peer.level.smoothed, atol=1e-3)


@pytest.mark.parametrize(("method", "order"), [(regressions.slope, 1), (regressions.smooth_slope, 2)])
def test_a_dynamic_regression_is_a_penalised_one(method, order):
    """Smoothed states minimise the squared errors plus the squared steps over the ratio."""
    values = np.concatenate([np.where(np.isin(np.arange(60), [7, 8, 30]), np.nan, TRENDING), np.full(10, np.nan)])
    found, known = method(values), np.isfinite(values)
    design = np.column_stack([np.ones(70), np.diag(np.arange(70) - 29.5)])
    steps = np.pad(np.diff(np.eye(70), order, axis=0), ((0, 0), (1, 0)))

    def solved(ratio):
        information = design[known].T @ design[known] + steps.T @ steps / ratio
        states = np.linalg.solve(information, design[known].T @ values[known])
        squares, freedom = values[known] @ (values - design @ states)[known], known.sum() - 1 - order
        cost = freedom * np.log(squares) + np.linalg.slogdet(information)[1] + len(steps) * np.log(ratio)
        return design @ states, np.diag(design @ np.linalg.inv(information) @ design.T) * squares / freedom, cost

    signal, variance, cost = solved(found.ratio)
    np.testing.assert_allclose(found.signal, signal, atol=1e-5)
    np.testing.assert_allclose(found.variance, variance, rtol=1e-3)
    assert cost < min(solved(found.ratio * each)[2] for each in (0.9, 1.1))


@pytest.mark.parametrize("by_path", [True, False])
def test_simulated_errors_have_the_filters_variance(by_path):
    fits = [regressions.slope(np.append(each, np.full(10, np.nan))) for each in (TRENDING, -2 * TRENDING)]
    found = regressions.errors(fits, 70, 50_000, np.random.default_rng(1), by_path, state_error=True)
    np.testing.assert_allclose(found[0, 60:].var(axis=1), fits[0].variance[60:] + fits[0].noise, rtol=0.03)
    np.testing.assert_allclose(found[1], -2 * found[0], atol=1e-3)
    assert not found[:, :60].any()

"""Plain and sparse principal components, for a stack of covariance matrices at once.

A sparse component solves the semidefinite problem of Luss and d'Aspremont: maximise tr(A X) - s sum|X|, where X is
positive semidefinite with trace 1. Solved exactly, X nearly always has rank one, and so gives one component. The
next comes from the covariance at right angles to those before it. `bounded` instead takes them all from the dual.
"""

import numpy as np

from xlmort.arrays import Floats

_MOST_STEPS = 3000
_DUAL_STEPS, _GAP = 300, 1 / 36  # the gap is a share of the bound: 1 for the paper's 36
_RHO = 3.0  # ADMM's step, for a largest eigenvalue of 1


def principal(covariances: Floats, count: int, sparsity: float, tolerance: float = 1e-10) -> tuple[Floats, Floats]:
    """Return variances by (matrix, component), and unit vectors by (matrix, variable, component).

    `covariances` is by (matrix, variable, variable). The penalty is `sparsity` times the largest eigenvalue of the
    covariance that the earlier components leave unexplained. With no sparsity, these are ordinary principal components.
    """
    if not sparsity:
        # `eigh` gives the smallest eigenvalue first, so the order is reversed.
        eigenvalues, vectors = np.linalg.eigh(covariances)
        return np.maximum(eigenvalues[:, ::-1][:, :count], 0), vectors[..., ::-1][..., :count]
    matrices, variables, _ = covariances.shape
    variances, vectors, unexplained = np.zeros((matrices, count)), np.zeros((matrices, variables, count)), covariances
    for component in range(count):
        eigenvalues, eigenvectors = np.linalg.eigh(unexplained)
        normalised = unexplained / np.maximum(eigenvalues[:, -1:, None], 1e-300)
        vector = sparse_vector(normalised, eigenvectors[..., -1], sparsity, tolerance)
        vectors[..., component], variances[:, component] = (
            vector,
            np.einsum("si,sij,sj->s", vector, unexplained, vector),
        )
        # Take the components so far out of the covariance, leaving what is at right angles to them.
        earlier_basis = np.linalg.qr(vectors[..., : component + 1]).Q
        projector = np.eye(variables) - earlier_basis @ earlier_basis.swapaxes(1, 2)
        unexplained = projector @ covariances @ projector
    return np.maximum(variances, 0), vectors


def bounded(covariances: Floats, bound: float) -> tuple[Floats, Floats]:
    """Return the eigenvalues and eigenvectors of -U, largest first, where U solves the dual problem for a covariance A.

    U minimises the largest eigenvalue of A + U, with no element beyond `bound`. Many matrices do that, so the method is
    part of the result: Nesterov's smoothing, started from 0 (d'Aspremont and others 2007).
    """
    smoothing = _GAP * bound / (2 * np.log(max(covariances.shape[1], 2)))
    dual, weighted_moves = np.zeros_like(covariances), np.zeros_like(covariances)
    for step in range(_DUAL_STEPS):
        eigenvalues, vectors = np.linalg.eigh(covariances + dual)
        softmax = np.exp((eigenvalues - eigenvalues[:, -1:]) / smoothing)
        softmax = softmax / softmax.sum(axis=1, keepdims=True)
        move = smoothing * (vectors * softmax[:, None]) @ vectors.swapaxes(1, 2)
        weighted_moves += (step + 1) / 2 * move
        from_all_steps = np.clip(-weighted_moves, -bound, bound)
        from_this_step = np.clip(dual - move, -bound, bound)
        dual = (2 * from_all_steps + (step + 1) * from_this_step) / (step + 3)
    eigenvalues, vectors = np.linalg.eigh(-dual)
    return eigenvalues[:, ::-1], vectors[..., ::-1]


def sparse_vector(covariances: Floats, start: Floats, penalty: float, tolerance: float) -> Floats:
    """Return each matrix's leading sparse component, by (matrix, variable).

    A quick power iteration is tried first. Where the dual problem does not prove its answer optimal, the full
    semidefinite problem is solved.
    """
    vectors, signs = _rank_one(covariances, start, penalty, tolerance)
    dual = penalty * signs[:, :, None] * signs[:, None]
    objective = np.einsum("si,sij,sj->s", vectors, covariances, vectors) - penalty * np.abs(vectors).sum(axis=1) ** 2
    # The largest eigenvalue of A - dual is an upper bound on the objective. An answer that reaches it is optimal.
    unproved = np.linalg.eigvalsh(covariances - dual)[:, -1] - objective > 100 * tolerance
    if unproved.any():
        guess = vectors[unproved, :, None] * vectors[unproved, None]
        solved = _admm(covariances[unproved], guess, dual[unproved] / _RHO, penalty, tolerance**0.5 / 10)
        leading = np.linalg.eigh(solved)[1][..., -1]
        vectors[unproved] = np.where(np.abs(leading) > 1e-9, leading, 0)
    return vectors


def _rank_one(covariances: Floats, start: Floats, penalty: float, tolerance: float) -> tuple[Floats, Floats]:
    """Return sparse unit vectors by power iteration with a soft threshold, and the subgradient of their sizes."""
    # `moving` has the positions of the matrices that have not yet converged.
    vectors, signs, moving = start.copy(), np.sign(start), np.arange(len(start))
    for _ in range(_MOST_STEPS):
        before = vectors[moving]
        products, threshold = (covariances[moving] @ before[..., None])[..., 0], penalty * np.abs(before).sum(axis=1)
        signs[moving] = np.clip(products / threshold[:, None], -1, 1)
        shrunk = np.sign(products) * np.maximum(np.abs(products) - threshold[:, None], 0)
        length = np.linalg.norm(shrunk, axis=1, keepdims=True)
        vectors[moving] = np.divide(shrunk, length, out=before.copy(), where=length > 0)
        if not len(moving := moving[np.abs(vectors[moving] - before).max(axis=1) > tolerance]):
            break
    return vectors, signs


def _admm(covariances: Floats, sparse: Floats, dual: Floats, penalty: float, tolerance: float) -> Floats:
    """Return the best X for each matrix, by the alternating direction method of multipliers, starting at `sparse`."""
    moving = np.arange(len(covariances))
    for _ in range(_MOST_STEPS):
        eigenvalues, vectors = np.linalg.eigh(sparse[moving] - dual[moving] + covariances[moving] / _RHO)
        # The nearest positive semidefinite matrix with trace 1.
        feasible = (vectors * _onto_simplex(eigenvalues)[:, None]) @ vectors.swapaxes(1, 2)
        shifted = feasible + dual[moving]
        dual[moving] = np.clip(shifted, -penalty / _RHO, penalty / _RHO)
        before, sparse[moving] = sparse[moving], shifted - dual[moving]
        gap = np.maximum(np.abs(feasible - sparse[moving]), np.abs(before - sparse[moving])).max(axis=(1, 2))
        if not len(moving := moving[gap > tolerance]):
            break
    return sparse


def _onto_simplex(ascending: Floats) -> Floats:
    """Return the nearest rows that have nothing negative and sum to 1. Each given row is in ascending order."""
    shifts = (np.cumsum(ascending[:, ::-1], axis=1) - 1) / np.arange(1, ascending.shape[1] + 1)
    return np.asarray(np.maximum(ascending - shifts.max(axis=1, keepdims=True), 0))

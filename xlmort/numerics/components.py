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
    """Variances by (matrix, component), and unit vectors by (matrix, variable, component).

    The penalty is `sparsity` times the largest eigenvalue of the covariance that is left.
    """
    if not sparsity:
        sizes, vectors = np.linalg.eigh(covariances)
        return np.maximum(sizes[:, ::-1][:, :count], 0), vectors[..., ::-1][..., :count]
    stack, size, _ = covariances.shape
    variances, vectors, left = np.zeros((stack, count)), np.zeros((stack, size, count)), covariances
    for n in range(count):
        sizes, axes = np.linalg.eigh(left)
        vector = sparse_vector(left / np.maximum(sizes[:, -1:, None], 1e-300), axes[..., -1], sparsity, tolerance)
        vectors[..., n], variances[:, n] = vector, np.einsum("si,sij,sj->s", vector, left, vector)
        taken = np.linalg.qr(vectors[..., : n + 1]).Q
        rest = np.eye(size) - taken @ taken.swapaxes(1, 2)
        left = rest @ covariances @ rest
    return np.maximum(variances, 0), vectors


def bounded(covariances: Floats, bound: float) -> tuple[Floats, Floats]:
    """All the eigenvalues and vectors of -U, where U has no element beyond `bound`, and minimises A + U's largest.

    Many U do, so the method is part of the result: Nesterov's smoothing from 0 (d'Aspremont and others 2007).
    """
    smoothing = _GAP * bound / (2 * np.log(max(covariances.shape[1], 2)))
    dual, pull = np.zeros_like(covariances), np.zeros_like(covariances)
    for step in range(_DUAL_STEPS):
        sizes, vectors = np.linalg.eigh(covariances + dual)
        shares = np.exp((sizes - sizes[:, -1:]) / smoothing)
        move = smoothing * (vectors * (shares / shares.sum(axis=1, keepdims=True))[:, None]) @ vectors.swapaxes(1, 2)
        pull += (step + 1) / 2 * move
        dual = (2 * np.clip(-pull, -bound, bound) + (step + 1) * np.clip(dual - move, -bound, bound)) / (step + 3)
    sizes, vectors = np.linalg.eigh(-dual)
    return sizes[:, ::-1], vectors[..., ::-1]


def sparse_vector(covariances: Floats, start: Floats, penalty: float, tolerance: float) -> Floats:
    """The leading eigenvector of the best X. The quick way is taken where the dual problem proves it right."""
    vectors, signs = _rank_one(covariances, start, penalty, tolerance)
    dual = penalty * signs[:, :, None] * signs[:, None]
    reached = np.einsum("si,sij,sj->s", vectors, covariances, vectors) - penalty * np.abs(vectors).sum(axis=1) ** 2
    unproved = np.linalg.eigvalsh(covariances - dual)[:, -1] - reached > 100 * tolerance
    if unproved.any():
        guess = vectors[unproved, :, None] * vectors[unproved, None]
        solved = _admm(covariances[unproved], guess, dual[unproved] / _RHO, penalty, tolerance**0.5 / 10)
        leading = np.linalg.eigh(solved)[1][..., -1]
        vectors[unproved] = np.where(np.abs(leading) > 1e-9, leading, 0)
    return vectors


def _rank_one(covariances: Floats, start: Floats, penalty: float, tolerance: float) -> tuple[Floats, Floats]:
    """Power iteration with a soft threshold. Also gives the subgradient of the absolute values."""
    vectors, signs, moving = start.copy(), np.sign(start), np.arange(len(start))
    for _ in range(_MOST_STEPS):
        before = vectors[moving]
        pulled, threshold = (covariances[moving] @ before[..., None])[..., 0], penalty * np.abs(before).sum(axis=1)
        signs[moving] = np.clip(pulled / threshold[:, None], -1, 1)
        shrunk = np.sign(pulled) * np.maximum(np.abs(pulled) - threshold[:, None], 0)
        length = np.linalg.norm(shrunk, axis=1, keepdims=True)
        vectors[moving] = np.divide(shrunk, length, out=before.copy(), where=length > 0)
        if not len(moving := moving[np.abs(vectors[moving] - before).max(axis=1) > tolerance]):
            break
    return vectors, signs


def _admm(covariances: Floats, sparse: Floats, dual: Floats, penalty: float, tolerance: float) -> Floats:
    moving = np.arange(len(covariances))
    for _ in range(_MOST_STEPS):
        sizes, vectors = np.linalg.eigh(sparse[moving] - dual[moving] + covariances[moving] / _RHO)
        feasible = (vectors * _onto_simplex(sizes)[:, None]) @ vectors.swapaxes(1, 2)
        shifted = feasible + dual[moving]
        dual[moving] = np.clip(shifted, -penalty / _RHO, penalty / _RHO)
        before, sparse[moving] = sparse[moving], shifted - dual[moving]
        gap = np.maximum(np.abs(feasible - sparse[moving]), np.abs(before - sparse[moving])).max(axis=(1, 2))
        if not len(moving := moving[gap > tolerance]):
            break
    return sparse


def _onto_simplex(ascending: Floats) -> Floats:
    """The nearest rows that have nothing negative and sum to 1."""
    shifts = (np.cumsum(ascending[:, ::-1], axis=1) - 1) / np.arange(1, ascending.shape[1] + 1)
    return np.asarray(np.maximum(ascending - shifts.max(axis=1, keepdims=True), 0))

"""Small objectives, oracles and data that many tests use."""

import numpy as np
import scipy.sparse


def squared_distance(center, weights=1.0):
    center = np.asarray(center, dtype=float)

    def fun(x):
        return float(np.sum(weights * (x - center) ** 2) / 2), weights * (x - center)

    return fun


def rosenbrock(x):
    valley, across = x[1:] - x[:-1] ** 2, 1 - x[:-1]
    gradient = np.zeros_like(x)
    gradient[:-1] = -400 * x[:-1] * valley - 2 * across
    gradient[1:] += 200 * valley
    return 100 * valley @ valley + across @ across, gradient


def absolute_errors(a, b):
    def fun(x):
        errors = a @ x - b
        return abs(errors).sum(), np.sign(errors) @ a

    return fun


def random_quadratic(n, condition, seed):
    """A matrix with this condition number, and a vector."""
    rng = np.random.default_rng(seed)
    basis = np.linalg.qr(rng.normal(size=(n, n)))[0]
    return basis * np.geomspace(1 / condition, 1, n) @ basis.T, rng.normal(size=n)


def ratings(size, count, rank=5):
    """Entries of a matrix of low rank, and the nuclear norm of that matrix."""
    rng = np.random.default_rng(0)
    left, right = rng.normal(size=(2, size, rank))
    rows, columns = np.divmod(rng.choice(size * size, count, replace=False), size)
    values = np.einsum("ij,ij->i", left[rows], right[columns])
    core = np.linalg.qr(left)[1] @ np.linalg.qr(right)[1].T
    return scipy.sparse.csr_array((values, (rows, columns)), (size, size)), np.linalg.norm(
        core, "nuc"
    )


def project_onto_simplex(v):
    """By sorting, which the server does not do."""
    descending = np.sort(v)[::-1]
    return np.maximum(v - np.max((np.cumsum(descending) - 1) / np.arange(1, len(v) + 1)), 0)


def simplex_vertex(g):
    return np.eye(len(g))[np.argmin(g)]


class Recorder:
    """An oracle that keeps the points at which it is called."""

    def __init__(self, fun):
        self.fun, self.points = fun, []

    def __call__(self, x, *rest):
        self.points.append(x.copy())
        return self.fun(x, *rest)

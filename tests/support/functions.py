"""Small objectives, oracles and data that many tests use."""

import os

import numpy as np
import scipy.optimize
import scipy.sparse
from scipy.sparse.csgraph import dijkstra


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


def die_off_the_origin(x):
    """For a worker in another process."""
    return os._exit(1) if x.any() else 0.0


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


def project_onto_correlations(v):
    """Shifts the diagonal until the positive part of the matrix has ones on it."""
    symmetric = (v + v.T) / 2

    def positive_part(shift):
        values, vectors = np.linalg.eigh(symmetric + np.diag(shift))
        return vectors * values.clip(0) @ vectors.T

    def dual(shift):
        part = positive_part(shift)
        return np.sum(part**2) / 2 - shift.sum(), part.diagonal() - 1

    rough = scipy.optimize.minimize(dual, 1 - v.diagonal(), jac=True, method="L-BFGS-B").x
    return positive_part(scipy.optimize.root(lambda shift: dual(shift)[1], rough, tol=1e-14).x)


def simplex_vertex(g):
    return np.eye(len(g))[np.argmin(g)]


class Recorder:
    """An oracle that keeps the points at which it is called."""

    def __init__(self, fun):
        self.fun, self.points = fun, []

    def __call__(self, x, *rest):
        self.points.append(x.copy())
        return self.fun(x, *rest)


class Traffic:
    """Beckmann's potential on a grid of two-way streets, with trips between all pairs of zones."""

    def __init__(self, side, zones):
        rng = np.random.default_rng(0)
        grid = np.arange(side * side).reshape(side, side)
        ends = np.r_[grid[:, :-1].flat, grid[:-1].flat], np.r_[grid[:, 1:].flat, grid[1:].flat]
        self.links = np.concatenate(ends), np.concatenate(ends[::-1])
        count = len(self.links[0])
        self.link_between = np.zeros((side * side, side * side), int)
        self.link_between[self.links] = np.arange(count)
        self.minutes, self.capacity = rng.uniform(1, 3, count), rng.uniform(400, 900, count)
        self.zones = rng.choice(side * side, zones, replace=False)
        self.trips = rng.uniform(0, 2700 * side / zones**2, (zones, zones))
        self.start = self.all_or_nothing(self.minutes)

    def potential(self, flow):
        delay = 0.15 * (flow / self.capacity) ** 4
        return self.minutes @ (flow * (1 + delay / 5)), self.minutes * (1 + delay)

    def all_or_nothing(self, minutes):
        """All trips walk back along their quickest routes at once."""
        streets = scipy.sparse.csr_array((minutes, self.links))
        before = dijkstra(streets, indices=self.zones, return_predecessors=True)[1]
        origin, target = np.nonzero(~np.eye(len(self.zones), dtype=bool))
        at, vehicles, flow = self.zones[target], self.trips[origin, target], np.zeros(len(minutes))
        while len(at):
            earlier = before[origin, at]
            flow += np.bincount(self.link_between[earlier, at], vehicles, len(flow))
            going = earlier != self.zones[origin]
            origin, at, vehicles = origin[going], earlier[going], vehicles[going]
        return flow

"""Seeded problems with many linear constraints, whose minimizers are known."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse
from scipy.optimize import NonlinearConstraint

import thalweg


def banded(n, rng):
    m = n // 2
    columns = np.minimum(2 * np.arange(m)[:, None] + np.arange(5), n - 1)
    places = np.repeat(np.arange(m), 5), columns.ravel()
    return scipy.sparse.csr_array((rng.normal(size=5 * m), places), (m, n))


def scattered(n, rng):
    """Its factor fills in almost completely."""
    m = n // 2
    places = np.repeat(np.arange(m), 10), rng.integers(0, n, 10 * m)
    return scipy.sparse.csr_array((rng.normal(size=10 * m), places), (m, n))


def few_dense(n, rng):
    return scipy.sparse.csr_array(rng.normal(size=(4, n)))


def with_full_columns(n, rng):
    return scipy.sparse.hstack([banded(n - 2, rng), rng.normal(size=(n // 2 - 1, 2))], "csr")


def tall(n, rng):
    """More rows meet at the minimizer than there are variables."""
    return scipy.sparse.csr_array(rng.normal(size=(3 * n, n)))


def network(n, rng):
    """The balance of flow at each node. Any one of these follows from the others."""
    tails = np.arange(n) % (n // 3)
    heads = (tails + rng.integers(1, 6, n)) % (n // 3)
    places = np.r_[tails, heads], np.tile(np.arange(n), 2)
    return scipy.sparse.csr_array((np.repeat([1.0, -1.0], n), places))


def slow_rows(n=40_000):
    """A projection takes minutes, since they can neither be factored nor iterated on."""
    rng = np.random.default_rng(0)
    return scattered(n, rng) @ scipy.sparse.diags(10 ** rng.uniform(-3, 3, n))


PATTERNS = banded, scattered, few_dense, with_full_columns, tall, network


@dataclass
class Planted:
    """A smooth convex function, whose gradient at `x` the limits that hold there balance."""

    a: scipy.sparse.csr_array
    least: np.ndarray
    most: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    x: np.ndarray
    multipliers: np.ndarray
    slope: np.ndarray
    weights: np.ndarray

    @classmethod
    def on(cls, pattern, n, seed=0):
        rng = np.random.default_rng(seed)
        a, x = pattern(n, rng), rng.uniform(-1, 1, n)

        def limits(values, shares):
            """Each is held from below, from above, from both sides, or not at all."""
            kinds, force = rng.choice(4, len(values), p=shares), rng.uniform(0.5, 2, len(values))
            lower = values - np.choose(kinds, [0, np.inf, 0, 0.5])
            upper = values + np.choose(kinds, [1.5, 0, 0, 0.5])
            return lower, upper, force * np.choose(kinds, [1, -1, 1, 0])

        least, most, rates = limits(a @ x, [0.2, 0.2, 0.2, 0.4])
        lower, upper, pulls = limits(x, [0.1, 0.1, 0.01, 0.79])
        lower, slope = np.maximum(lower, -3), a.T @ rates + pulls
        return cls(a, least, most, lower, upper, x, rates, slope, rng.uniform(1, 10, n))

    def __call__(self, x):
        move = x - self.x
        jumps, pulls = np.diff(move), self.weights * move
        value = (self.slope + pulls / 2) @ move + jumps @ jumps / 2 + np.sum(move**4) / 4
        return value, self.slope + pulls - np.diff(jumps, prepend=0, append=0) + move**3

    @property
    def start(self):
        return np.zeros(len(self.x))

    @property
    def rows(self):
        return thalweg.Polyhedron(self.a, self.most, self.least)

    @property
    def set(self):
        return thalweg.Intersection([thalweg.Box(self.lower, self.upper), self.rows])

    def bent(self, **changes):
        """Its rows, curved in a way that leaves the minimizer and the multipliers as they are."""
        a, bends = self.a, 0.02 * abs(self.a)
        fields = {
            "fun": lambda x: a @ x + bends @ (x - self.x) ** 2,
            "jac": lambda x: a + 2 * bends @ scipy.sparse.diags(x - self.x),
        }
        return NonlinearConstraint(lb=self.least, ub=self.most, **fields | changes)

    def violation(self, x):
        """Infinite outside the bounds, which hold exactly."""
        values = self.a @ x
        misses = np.maximum(self.least - values, values - self.most) / (abs(self.a) @ (abs(x) + 1))
        return misses.max() if ((self.lower <= x) & (x <= self.upper)).all() else np.inf

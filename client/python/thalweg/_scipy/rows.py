"""Linear constraints as one of Thalweg's sets, and their multipliers from those of its rows."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from thalweg._sets import AffineSet, Box, Constraint, Intersection, Polyhedron, Simplex
from thalweg._wire.codec import Array, is_sparse

# A row is at its limit if it is within this share of its terms.
_ACTIVE = 1e-8


class LinearRows:
    """lower <= a @ x <= upper within bounds. The matrix is sparse if one of its blocks is."""

    def __init__(self, blocks: Sequence[tuple[Array, Any, Array]], bounds: tuple[Array, Array]):
        from scipy import sparse

        empty = np.empty(0), np.empty((0, len(bounds[0]))), np.empty(0)
        lowers, matrices, uppers = zip(empty, *blocks, strict=True)
        self._is_sparse = any(map(is_sparse, matrices))
        self._a = sparse.vstack([sparse.csr_array(own) for own in matrices], "csr", float)
        self._a.sum_duplicates()
        self._a.eliminate_zeros()
        self._lower, self._upper = np.concatenate(lowers), np.concatenate(uppers)
        self._least, self._most = (own.copy() for own in bounds)
        self._bounding = self._tighten_bounds()
        self._rest = np.setdiff1d(np.arange(len(self._lower)), self._bounding)

    def as_set(self) -> Constraint | None:
        if total := self._simplex_total():
            return Simplex(total)
        sets: list[Constraint] = []
        if (self._least != -np.inf).any() or (self._most != np.inf).any():
            sets.append(Box(self._least, self._most))
        a, lower, upper = self._a, self._lower, self._upper
        equal, below, above = self._groups()
        if self._is_sparse and below.size:
            sets.append(Polyhedron(a[below], upper[below], lower[below]))
        if not self._is_sparse and equal.size:
            sets.append(AffineSet(a[equal].toarray(), upper[equal]))
        if not self._is_sparse and below.size + above.size:
            sides = np.r_[a[below].toarray(), -a[above].toarray()]
            sets.append(Polyhedron(sides, np.r_[upper[below], -lower[above]]))
        return Intersection(sets) if len(sets) > 1 else next(iter(sets), None)

    @property
    def needs_gradient(self) -> bool:
        """Whether it has rates that the set's own multipliers do not give."""
        return bool(self._bounding.size or self._simplex_total())

    def rates(self, x: Array, gradient: Array, found: Array | None) -> Array:
        """How fast the minimum would rise with each row's limit. `found` are the set's own."""
        a, rest = self._a, self._rest
        values, reach = a @ x, _ACTIVE * (abs(a) @ (abs(x) + _ACTIVE * abs(x).max()))
        at_lower, at_upper = values - self._lower <= reach, self._upper - values <= reach
        rates = np.where(at_lower | at_upper, math.nan, 0)
        equal, below, above = self._groups()
        rows = np.r_[equal, below, above]
        if total := self._simplex_total():
            rates[rest] = x @ gradient / total / a[rest].data[0]
        elif found is not None:
            signs = np.where(np.arange(len(rows)) < len(rows) - len(above), 1, -1)
            rates[rest] = np.bincount(rows, signs * found[: len(rows)], len(rates))[rest]
        pulls = gradient - a[rest].T @ rates[rest]
        for row in self._bounding[(at_lower | at_upper)[self._bounding]]:
            i, entry = a.indices[a.indptr[row]], a.data[a.indptr[row]]
            least, most = -math.inf if at_upper[row] else 0, math.inf if at_lower[row] else 0
            rates[row] = np.clip(pulls[i] / entry, least, most)
            pulls[i] -= rates[row] * entry
        return rates

    def _groups(self) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.intp]]:
        """The rows of the set's equations, of its other rows, and of those that it negates.

        A named solve must make the request that it made when it was stored, so dense rows are
        sent with one limit each. The server joins them again.
        """
        rest = self._rest
        if self._is_sparse:
            return rest[:0], rest, rest[:0]
        lower, upper = self._lower[rest], self._upper[rest]
        equal = lower == upper
        return rest[equal], rest[~equal & (upper != np.inf)], rest[~equal & (lower != -np.inf)]

    def _simplex_total(self) -> float:
        """0 unless the set is a simplex."""
        if len(self._rest) != 1 or self._lower[self._rest] != self._upper[self._rest]:
            return 0
        row = self._a[self._rest].toarray()
        total = float(self._upper[self._rest[0]] / row[0, 0]) if row.min() == row.max() != 0 else 0
        return total if total > 0 and not self._least.any() and self._most.min() >= total else 0

    def _tighten_bounds(self) -> NDArray[np.intp]:
        """An inequality on one variable is a bound, which costs less and holds at every call.

        Gives those rows, except any that leave their variable no room.
        """
        a, least, most, bounding = self._a, self._least, self._most, []
        for row in np.flatnonzero((np.diff(a.indptr) == 1) & (self._lower < self._upper)):
            i, entry = a.indices[a.indptr[row]], a.data[a.indptr[row]]
            low, high = sorted([self._lower[row] / entry, self._upper[row] / entry])
            if max(least[i], low) < min(most[i], high):
                least[i], most[i] = max(least[i], low), min(most[i], high)
                bounding.append(row)
        return np.array(bounding, np.intp)

"""SciPy's bounds and linear constraints as one of Thalweg's sets."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from thalweg._codec import Array, as_array
from thalweg._constraints import coefficients, listed, read_constraint
from thalweg._errors import invalid_field
from thalweg._sets import AffineSet, Box, Constraint, Intersection, Polyhedron, Simplex


class _Curved(Exception):
    pass


@dataclass(frozen=True)
class _Affine:
    """A constraint that is given as a function, and the a @ x + b that it seems to be."""

    fun: Callable[[Array], Any]
    a: Array
    b: Array

    def check(self, x: Array) -> None:
        rounding = 1e-9 * (abs(self.a) @ abs(x) + abs(self.b))
        if not (abs(_evaluate(self.fun, x) - self.a @ x - self.b) <= rounding).all():
            raise _Curved


class Region:
    """Constraints that are functions join the set if they all prove to be linear.

    A dict says nothing of its kind, so it is always tried, within the bounds. A NonlinearConstraint
    is tried only if the solve `needs_set`.
    """

    def __init__(self, x0: Array, bounds: Any, constraints: Any, needs_set: bool) -> None:
        self._lower, self._upper = _read_bounds(bounds, len(x0))
        self._x0 = self._clip(x0)
        self._probed: list[_Affine] = []
        named = {f"constraints[{index}]": own for index, own in enumerate(listed(constraints))}
        # Whether some constraint must hold at every query.
        self.keeps_feasible = any(
            np.any(getattr(own, "keep_feasible", False)) for own in named.values()
        )
        rows = [self._read(name, own) for name, own in named.items() if hasattr(own, "A")]
        # Each is a lower limit, the coefficients and an upper limit.
        self._rows = self._given_rows = np.vstack([np.empty((0, len(x0) + 2)), *rows])

        functions = {name: own for name, own in named.items() if not hasattr(own, "A")}
        self.nonlinear = self._functions = list(functions.values())
        read = [read_constraint(name, own) for name, own in functions.items()]
        tries = needs_set or self.keeps_feasible
        if tries or all(isinstance(own, Mapping) for own in self._functions):
            with suppress(_Curved):
                for own in read:
                    self._require_straight(own.fun)
                probed = [self._probe(own.fun) for own in read]
                rows = [_limited(own, fit.a, fit.b) for own, fit in zip(read, probed, strict=True)]
                self._rows, self._probed, self.nonlinear = (
                    np.vstack([self._rows, *rows]),
                    probed,
                    [],
                )

    def as_set(self) -> Constraint | None:
        lower, a, upper = self._rows[:, 0], self._rows[:, 1:-1], self._rows[:, -1]
        equal = lower == upper
        if equal.tolist() == [True] and a.min() == a.max() != 0:
            total = upper[0] / a[0, 0]
            if total > 0 and not self._lower.any() and self._upper.min() >= total:
                return Simplex(total)
        sets: list[Constraint] = []
        if (self._lower != -np.inf).any() or (self._upper != np.inf).any():
            sets.append(Box(self._lower, self._upper))
        if equal.any():
            sets.append(AffineSet(a[equal], upper[equal]))
        below, above = ~equal & (upper != np.inf), ~equal & (lower != -np.inf)
        if below.any() or above.any():
            sets.append(Polyhedron(np.r_[a[below], -a[above]], np.r_[upper[below], -lower[above]]))
        return Intersection(sets) if len(sets) > 1 else next(iter(sets), None)

    def revise(self, x: Array) -> bool:
        """If a function that seemed linear is not so at x, all count as nonlinear from now on."""
        try:
            for affine in self._probed:
                affine.check(x)
        except _Curved:
            self._rows, self._probed, self.nonlinear = self._given_rows, [], self._functions
            return True
        return False

    def _clip(self, x: Array) -> Array:
        return x.clip(self._lower, self._upper)

    def _read(self, name: str, linear: Any) -> Array:
        a = coefficients(linear)
        if a.shape[1] != len(self._x0):
            raise invalid_field(
                name, f"has {a.shape[1]} columns, but x0 has {len(self._x0)} entries"
            )
        return _limited(linear, a, np.zeros(len(a)))

    def _require_straight(self, fun: Callable[[Array], Any]) -> None:
        """Three calls near the start give most nonlinear functions away."""
        move = np.random.default_rng(0).uniform(0.01, 0.02, len(self._x0))
        move *= np.where(self._x0, abs(self._x0), 1)
        end = self._clip(self._x0 + np.where(self._x0 + move <= self._upper, move, -move))
        first, middle, last = (_evaluate(fun, x) for x in (self._x0, (self._x0 + end) / 2, end))
        if (abs(first + last - 2 * middle) > 1e-9 * (abs(first) + 100 * abs(last - first))).any():
            raise _Curved

    def _probe(self, fun: Callable[[Array], Any]) -> _Affine:
        n = len(self._x0)
        base = self._clip(np.zeros(n))
        b = _evaluate(fun, base)
        # A power of two divides exactly, and one of this size is not lost in rounding b.
        step = 2.0 ** np.ceil(np.log2(abs(b).max(initial=1)))
        a = np.zeros((len(b), n))
        for i, (below, above) in enumerate(
            zip(base - self._lower, self._upper - base, strict=True)
        ):
            if (room := max(below, above)) > 0:
                length = min(step, 2.0 ** np.floor(np.log2(room))) * (1 if above >= below else -1)
                a[:, i] = (
                    _evaluate(fun, self._clip(base + length * np.eye(1, n, i)[0])) - b
                ) / length
        affine = _Affine(fun, a, b - a @ base)
        random = np.random.default_rng(0)
        for size in (1e-3, 1, 1e3, 1e6):
            offset = size * random.normal(size=n)
            affine.check(self._clip(self._x0 + offset))
            affine.check(self._clip(self._x0 - offset))
        return affine


def _limited(constraint: Any, a: Array, b: Array) -> Array:
    return np.column_stack([constraint.lb - b, a, constraint.ub - b])


def _read_bounds(bounds: Any, n: int) -> tuple[Array, Array]:
    if hasattr(bounds, "lb"):
        sides = bounds.lb, bounds.ub
    else:
        pairs = [] if bounds is None else list(bounds)
        sides = (
            [-np.inf if lower is None else lower for lower, _ in pairs] or -np.inf,
            [np.inf if upper is None else upper for _, upper in pairs] or np.inf,
        )
    lower, upper = (as_array(side).ravel() for side in sides)
    if lower.size not in (1, n) or upper.size not in (1, n):
        raise invalid_field("bounds", f"has {max(lower.size, upper.size)} entries, but x0 has {n}")
    return np.broadcast_to(lower, n), np.broadcast_to(upper, n)


def _evaluate(fun: Callable[[Array], Any], x: Array) -> Array:
    try:
        with np.errstate(all="ignore"):
            values = as_array(fun(x.copy())).ravel()
    except (ArithmeticError, ValueError):
        raise _Curved from None
    if not np.isfinite(values).all():
        raise _Curved
    return values

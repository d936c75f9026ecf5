"""SciPy's bounds and constraints as one of Thalweg's sets."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from thalweg._codec import Array, as_array, is_sparse
from thalweg._errors import InvalidRequest, invalid_field
from thalweg._sets import AffineSet, Box, Constraint, Intersection, Polyhedron, Simplex


@dataclass(frozen=True)
class _Affine:
    """A constraint that is given as a function, and the a @ x + b that it seems to be."""

    name: str
    fun: Callable[[Array], Any]
    a: Array
    b: Array

    def check(self, x: Array) -> None:
        found = _evaluate(self.name, self.fun, x)
        rounding = 1e-9 * (abs(self.a) @ abs(x) + abs(self.b))
        if not (abs(found - self.a @ x - self.b) <= rounding).all():
            raise _not_linear(self.name)


class Region:
    def __init__(self, x0: Array, bounds: Any, constraints: Any) -> None:
        self._x0 = x0
        self._lower, self._upper = _read_bounds(bounds, len(x0))
        self._probed: list[_Affine] = []
        self.keeps_feasible = False  # Some constraint must hold at every query.
        single = isinstance(constraints, Mapping) or hasattr(constraints, "lb")
        listed = [constraints] if single else constraints or ()
        rows = [np.empty((0, len(x0) + 2))]
        rows += (self._read(f"constraints[{index}]", own) for index, own in enumerate(listed))
        self._rows = np.vstack(rows)  # each is a lower limit, the coefficients and an upper limit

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

    def confirm(self, x: Array) -> None:
        """Raises if a function that seemed linear is not so at x."""
        for affine in self._probed:
            affine.check(x)

    def _read(self, name: str, constraint: Any) -> Array:
        self.keeps_feasible |= bool(np.any(getattr(constraint, "keep_feasible", False)))
        if isinstance(constraint, Mapping):
            kind, arguments = str(constraint.get("type")).lower(), constraint.get("args", ())
            if kind not in ("eq", "ineq") or "fun" not in constraint:
                raise invalid_field(name, "needs a fun, and the type 'eq' or 'ineq'")
            lower, upper = 0.0, 0.0 if kind == "eq" else np.inf
            a, b = self._probe(name, lambda x: constraint["fun"](x, *arguments))
        elif hasattr(constraint, "fun"):
            lower, upper = constraint.lb, constraint.ub
            a, b = self._probe(name, constraint.fun)
        elif hasattr(constraint, "A"):
            lower, upper, matrix = constraint.lb, constraint.ub, constraint.A
            a = np.atleast_2d(as_array(matrix.toarray() if is_sparse(matrix) else matrix))
            b = np.zeros(len(a))
        else:
            raise invalid_field(name, f"{constraint!r:.80} is not one of SciPy's constraints")
        if a.shape[1] != len(self._x0):
            raise invalid_field(
                name, f"has {a.shape[1]} columns, but x0 has {len(self._x0)} entries"
            )
        return np.column_stack([lower - b, a, upper - b])

    def _probe(self, name: str, fun: Callable[[Array], Any]) -> tuple[Array, Array]:
        n = len(self._x0)
        b = _evaluate(name, fun, np.zeros(n))
        # A power of two divides exactly, and one of this size is not lost in rounding b.
        step = 2.0 ** np.ceil(np.log2(abs(b).max(initial=1)))
        columns = [_evaluate(name, fun, step * np.eye(1, n, i)[0]) - b for i in range(n)]
        affine = _Affine(name, fun, np.column_stack(columns) / step, b)
        random = np.random.default_rng(0)
        for size in (0, 1e-3, 1, 1e3, 1e6):
            offset = size * random.normal(size=n)
            affine.check(self._x0 + offset)
            affine.check(self._x0 - offset)
        self._probed.append(affine)
        return affine.a, affine.b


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


def _evaluate(name: str, fun: Callable[[Array], Any], x: Array) -> Array:
    try:
        with np.errstate(all="ignore"):
            values = as_array(fun(x.copy())).ravel()
    except (ArithmeticError, ValueError) as error:
        raise _not_linear(name) from error
    if not np.isfinite(values).all():
        raise _not_linear(name)
    return values


def _not_linear(name: str) -> InvalidRequest:
    return invalid_field(
        name,
        "is nonlinear, which Thalweg cannot honour. For a convex set, give one of its own as "
        "options={'constraint': ...}, such as L2Ball, or a CustomSet that includes the bounds",
    )

"""SciPy's bounds and linear constraints as the region in which a solve stays."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from thalweg._constraints import coefficients, listed, read_constraint
from thalweg._errors import invalid_field
from thalweg._scipy.linearity import Affine, Curved, fit_affine, probe_steps, require_straight
from thalweg._scipy.rows import LinearRows
from thalweg._wire.codec import Array, Fields, as_array

# How often the coefficients of a function may be found anew, farther from the start.
_MOST_REFITS = 2


class Condition:
    """One of SciPy's constraints. `affine` is what it is, or seems to be, if it joins the set."""

    def __init__(self, name: str, given: Any, n: int) -> None:
        self.given = given
        self._read = read_constraint(name, given)
        with Fields(name, ()).blaming("ub"):
            self._rows = self._read.rows()
        self.count = max(np.size(self._read.lb), np.size(self._read.ub))  # of its limits
        self.affine: Affine | None = None
        self.is_function = not hasattr(given, "A")
        if not self.is_function:
            a = coefficients(given)
            if a.shape[1] != n:
                raise invalid_field(name, f"has {a.shape[1]} columns, but x0 has {n} entries")
            self.affine = Affine(a, np.zeros(a.shape[0]))

    def __call__(self, x: Array) -> Array:
        return as_array(self._rows.arrange(self._read.fun(x.copy()))).ravel()

    def limits(self, count: int) -> tuple[Array, Array]:
        lower, upper = (
            np.broadcast_to(as_array(self._rows.arrange(side)).ravel(), count)
            for side in (self._read.lb, self._read.ub)
        )
        return lower, upper


class Region:
    """Constraints that are functions join the set for as long as they all seem linear.

    A dict says nothing of its kind, so it is always tried. A NonlinearConstraint is tried only if
    the solve `needs_set`.
    """

    def __init__(self, x0: Array, bounds: Any, constraints: Any, needs_set: bool) -> None:
        self.lower, self.upper = _read_bounds(bounds, len(x0))
        self.start: Array = x0.clip(self.lower, self.upper)
        self.conditions = [
            Condition(f"constraints[{index}]", given, len(x0))
            for index, given in enumerate(listed(constraints))
        ]
        # Whether some constraint must hold at every query.
        self.keeps_feasible = any(
            np.any(getattr(own.given, "keep_feasible", False)) for own in self.conditions
        )
        self._functions = [own for own in self.conditions if own.is_function]
        self._refits = 0
        self._needs_set = needs_set or self.keeps_feasible
        if self._needs_set or all(isinstance(own.given, Mapping) for own in self._functions):
            sizes = np.where(self.start, abs(self.start), 1)
            steps = probe_steps(self.start, sizes, self.lower, self.upper)
            # Unequal moves, since a function such as min(x) is straight along equal ones.
            nearby = self.start + steps * np.random.default_rng(0).uniform(0.5, 1, len(x0))
            self._fit(self.start, steps, nearby)

    @property
    def nonlinear(self) -> list[Condition]:
        return [own for own in self.conditions if own.affine is None]

    def rows(self) -> LinearRows:
        """All that is linear."""
        blocks = []
        for own in self.conditions:
            if own.affine is not None:
                lower, upper = own.limits(len(own.affine.b))
                blocks.append((lower - own.affine.b, own.affine.a, upper - own.affine.b))
        return LinearRows(blocks, (self.lower, self.upper))

    def revise(self, x: Array) -> bool:
        """True if some function is not what it seemed at x. The region has then changed."""
        try:
            for own in self._functions:
                if own.affine is not None:
                    own.affine.check(own, x)
        except Curved:
            self._forget()
            # Probes at a start of another size may only have lacked the digits.
            self._refits += 1
            if self._refits <= _MOST_REFITS:
                sizes = np.full(len(x), abs(x).max() or 1)
                self._fit(x, probe_steps(x, sizes, self.lower, self.upper), self.start)
            return True
        return False

    def doubt(self) -> bool:
        """Takes the functions for nonlinear, if the solve can do with that. True if that is new."""
        if self._needs_set or all(own.affine is None for own in self._functions):
            return False
        self._forget()
        return True

    def _forget(self) -> None:
        for own in self._functions:
            own.affine = None

    def _fit(self, x: Array, steps: Array, other: Array) -> None:
        """Takes the functions for linear if their slopes at x also explain the `other` point."""
        with suppress(Curved):
            for own in self._functions:
                require_straight(own, x, other)
            fits = [fit_affine(own, x, steps) for own in self._functions]
            for own, affine in zip(self._functions, fits, strict=True):
                affine.check(own, other)
            for own, affine in zip(self._functions, fits, strict=True):
                own.affine = affine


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

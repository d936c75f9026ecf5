"""Stands in for the functions of an AskTell solve, with the answers that the user has told."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from thalweg._constraints import Nonlinear, listed, read_constraint
from thalweg._errors import InvalidRequest
from thalweg._objectives import Residuals
from thalweg._wire.codec import Array, is_sparse


def unknown(x: Array) -> float:
    """Only declares an oracle."""
    return math.nan


@dataclass(frozen=True, eq=False)
class _ToTell(Nonlinear):
    """A constraint whose values come with the answers."""


def declare_constraints(constraints: Any) -> list[Any]:
    """One that has no `fun` is to be told, and with `jac=True` so is its Jacobian."""
    declared = []
    for index, given in enumerate(listed(constraints)):
        fields = given if isinstance(given, Mapping) else getattr(given, "__dict__", {})
        if "A" in fields or fields.get("fun") is not None or not fields:
            declared.append(given)
            continue
        if isinstance(given, Mapping):
            read = read_constraint(f"constraints[{index}]", {**given, "fun": unknown})
        else:
            read = Nonlinear(unknown, given.lb, given.ub, None)
        jac = unknown if fields.get("jac") is True else None
        declared.append(
            _ToTell(unknown, read.lb, read.ub, jac, fields.get("finite_diff_jac_sparsity"))
        )
    return declared


class Told:
    """Hands out the `answers` point by point, and NaN once there are no more.

    A fit asks for a Jacobian after it has seen the residuals. `earlier` has the answers by point
    from which it gets that, and gains those that are handed out here.
    """

    def __init__(
        self, constraints: Sequence[Any], answers: Sequence[Any], earlier: dict[bytes, Any]
    ) -> None:
        self.points: list[Array] = []
        self._constraints, self._answers, self._earlier = constraints, answers, earlier
        self._count = sum(isinstance(own, _ToTell) for own in constraints)
        self._key, self._answer = b"", math.nan
        self._served: set[tuple[int, bool]] = set()  # at that point

    def objective(self, declared: Any) -> Residuals:
        """It has every oracle that the solve may have declared."""
        return replace(
            declared if isinstance(declared, Residuals) else Residuals(unknown),
            residual=partial(self._of_fit, False),
            jacobian=partial(self._of_fit, True),
            value=partial(self._part, 0, False),
            value_and_gradient=lambda x: _as_pair(self._part(0, False, x)),
        )

    def constraints(self) -> list[Any]:
        positions = iter(range(1, self._count + 1))
        return [
            self._bind(own, next(positions)) if isinstance(own, _ToTell) else own
            for own in self._constraints
        ]

    def _bind(self, own: Nonlinear, position: int) -> Nonlinear:
        def half(is_derivative: bool) -> Callable[[Array], Any]:
            return lambda x: _half(self._part(position, is_derivative, x), is_derivative)

        if own.jac is None:
            return replace(own, fun=partial(self._part, position, False))
        return replace(own, fun=half(False), jac=half(True))

    def _of_fit(self, is_derivative: bool, x: Array) -> Any:
        part = self._part(0, is_derivative, x)
        has_jacobian = _is_pair(part) and (
            is_sparse(part[1]) or np.ndim(part[1]) > np.ndim(part[0])
        )
        return _half(part, is_derivative) if is_derivative or has_jacobian else part

    def _part(self, position: int, is_derivative: bool, x: Array) -> Any:
        """A function that is asked again at the same point is asked for a new run."""
        role, key = (position, is_derivative), x.tobytes()
        if key != self._key or role in self._served:
            self._key, self._served = key, set()
            if is_derivative and key in self._earlier:
                self._answer = self._earlier[key]
            elif len(self.points) < len(self._answers):
                self._answer = self._earlier[key] = self._answers[len(self.points)]
                self.points.append(x)
            else:
                self._answer = math.nan
                self.points.append(x)
        self._served.add(role)
        answer: Any = self._answer
        if self._count == 0 or _has_failed(answer):
            return answer
        if not isinstance(answer, tuple | list) or len(answer) != 1 + self._count:
            raise InvalidRequest(
                f"each answer must have {1 + self._count} parts, the objective's and then each "
                f"constraint's, not {answer!r:.80}"
            )
        return answer[position]


def _has_failed(answer: Any) -> bool:
    return isinstance(answer, float | np.floating) and not math.isfinite(answer)


def _is_pair(answer: Any) -> bool:
    return isinstance(answer, tuple | list) and len(answer) == 2


def _as_pair(answer: Any) -> Any:
    return (answer, None) if _has_failed(answer) else answer


def _half(answer: Any, is_derivative: bool) -> Any:
    if _has_failed(answer):
        return answer
    if not _is_pair(answer):
        raise InvalidRequest(f"with jac=True, tell (values, Jacobian), not {answer!r:.80}")
    return answer[is_derivative]

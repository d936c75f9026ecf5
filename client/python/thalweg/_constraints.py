"""Nonlinear constraints, in SciPy's forms."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from thalweg._errors import invalid_field
from thalweg._indexes import Rows, index_of, is_table
from thalweg._sets import Constraint, Intersection, Polyhedron
from thalweg._wire.codec import Array, Fields, as_array, encode, is_sparse
from thalweg.v1 import problem_pb2 as pb

# With more variables, constraints that are all linear are far quicker as a set.
_MOST_FOR_SQP = 500


@dataclass(frozen=True, eq=False)
class Nonlinear:
    """lb <= fun(x) <= ub."""

    fun: Callable[[Array], Any]
    lb: Any
    ub: Any
    jac: Callable[[Array], Any] | None
    finite_diff_jac_sparsity: Any = None

    def rows(self) -> Rows:
        """Limits that have labels settle the order of the values."""
        pattern = self.finite_diff_jac_sparsity
        return Rows(
            index_of(self.lb), index_of(self.ub), pattern.index if is_table(pattern) else None
        )

    def message(self, fields: Fields) -> pb.NonlinearConstraint:
        with fields.blaming("upper"):
            upper = self.rows().arrange(self.ub)
        if is_table(pattern := self.finite_diff_jac_sparsity):
            with fields.blaming("sparsity"):
                pattern = pattern.iloc[self.rows().order(pattern.index)]
        return pb.NonlinearConstraint(
            lower=encode(fields.array("lower", self.lb)),
            upper=encode(fields.array("upper", upper)),
            jacobian=self.jac is not None,
            sparsity=None if pattern is None else fields.pattern("sparsity", pattern),
        )


def listed(constraints: Any) -> list[Any]:
    single = isinstance(constraints, Mapping | str) or not hasattr(constraints, "__iter__")
    return [] if constraints is None else [constraints] if single else list(constraints)


def read_constraints(constraints: Any) -> list[Nonlinear]:
    found = []
    for index, constraint in enumerate(listed(constraints)):
        name = f"constraints[{index}]"
        found.append(read_constraint(name, constraint))
        if np.any(getattr(constraint, "keep_feasible", False)):
            raise invalid_field(
                name, "cannot be kept feasible; only a convex set holds at every call"
            )
    return found


def read_constraint(name: str, constraint: Any) -> Nonlinear:
    if isinstance(constraint, Mapping):
        kind, arguments = str(constraint.get("type")).lower(), tuple(constraint.get("args", ()))
        if kind not in ("eq", "ineq") or not callable(constraint.get("fun")):
            raise invalid_field(name, "needs a fun, and the type 'eq' or 'ineq'")
        jac = constraint.get("jac")
        return Nonlinear(
            partial(_call, constraint["fun"], arguments),
            0.0,
            0.0 if kind == "eq" else np.inf,
            partial(_call, jac, arguments) if callable(jac) else None,
        )
    if hasattr(constraint, "lb") and callable(getattr(constraint, "fun", None)):
        jac = constraint.jac if callable(getattr(constraint, "jac", None)) else None
        pattern = getattr(constraint, "finite_diff_jac_sparsity", None)
        return Nonlinear(constraint.fun, constraint.lb, constraint.ub, jac, pattern)
    if hasattr(constraint, "lb") and hasattr(constraint, "A"):
        a = coefficients(constraint)
        return Nonlinear(partial(_product, a), constraint.lb, constraint.ub, partial(_first, a))
    raise invalid_field(
        name,
        f"{constraint!r:.80} is not one of SciPy's constraints; one of Thalweg's sets is passed "
        "as `constraint`",
    )


def coefficients(linear: Any) -> Any:
    """They stay sparse if they are."""
    return linear.A.tocsr() if is_sparse(linear.A) else np.atleast_2d(as_array(linear.A))


def with_linear_in_set(keywords: Mapping[str, Any], n: int) -> dict[str, Any]:
    """Constraints that are all linear become part of the set, except in a small plain problem."""
    given = listed(keywords.get("constraints"))
    are_linear = bool(given) and all(hasattr(own, "A") and hasattr(own, "lb") for own in given)
    is_other = keywords.get("method") not in (None, "auto", "sqp")
    if not (are_linear and (n > _MOST_FOR_SQP or is_other or keywords.get("penalty"))):
        return {}
    sets: list[Constraint] = [own] if (own := keywords.get("constraint")) is not None else []
    sets = list(sets[0].sets) if sets and isinstance(sets[0], Intersection) else sets
    for linear in given:
        a = coefficients(linear)
        sets.append(Polyhedron(a, np.broadcast_to(linear.ub, a.shape[0]), linear.lb))
    return {"constraint": Intersection(sets), "constraints": None}


# Unlike closures, these can be sent to another process.


def _call(function: Callable[..., Any], arguments: tuple[Any, ...], x: Array) -> Any:
    return function(x, *arguments)


def _product(a: Array, x: Array) -> Array:
    return a @ x.ravel()


def _first(a: Array, _: Array) -> Array:
    return a

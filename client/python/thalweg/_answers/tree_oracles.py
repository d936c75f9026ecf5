"""Lets the user's functions take and give trees, where the server has one flat vector."""

import inspect
import sys
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, replace
from typing import Any

from thalweg._answers.frameworks import framework_of, in_single_precision, is_narrow
from thalweg._constraints import listed, read_constraints
from thalweg._objectives import CustomObjective, Model, Sum
from thalweg._penalties import CustomPenalty
from thalweg._sets import CustomSet
from thalweg._trees import Tree
from thalweg._wire.codec import as_array

# The oracles whose answer is shaped like x.
_LIKE_X = {"gradient", "component_gradient", "project", "lmo", "bregman", "separate", "prox"}


@dataclass(frozen=True)
class _OnTree:
    function: Callable[..., Any]
    tree: Tree
    role: str

    def __call__(self, *arguments: Any) -> Any:
        count = 2 if self.role == "bregman" else 1
        returned = self.function(*map(self._build, arguments[:count]), *arguments[count:])
        return self._later(returned) if inspect.isawaitable(returned) else self._flatten(returned)

    def _build(self, flat: Any) -> Any:
        is_differentiated = self.tree.framework and framework_of(flat)
        return self.tree.build(flat, _in_its_type if is_differentiated else None)

    async def _later(self, returned: Awaitable[Any]) -> Any:
        return self._flatten(await returned)

    def _flatten(self, returned: Any) -> Any:
        if self.role == "value_and_gradient" and isinstance(returned, tuple | list):
            return [*returned[:1], *map(self._vector, returned[1:])]
        return self._vector(returned) if self.role in _LIKE_X else returned

    def _vector(self, returned: Any) -> Any:
        try:
            return None if returned is None else self.tree.flatten(returned, as_array)
        except ValueError as error:
            raise ValueError(f"the answer of {self.role} {error}") from None


def _in_its_type(leaf: Tree, array: Any) -> Any:
    """Half precision becomes single, since no solve could follow its three digits."""
    return in_single_precision(array) if any(map(is_narrow, leaf.types)) else array


def flat_start(tree: Tree, x0: Any) -> Any:
    """An array of the framework of the leaves, so that their gradients can be taken.

    It is as precise as the most precise of them.
    """
    flat = tree.flatten(x0, as_array)
    if tree.framework is None:
        return flat
    if "float64" not in tree.types and any(map(is_narrow, tree.types)):
        flat = flat.astype("f4")
    module = sys.modules[tree.framework]
    if tree.framework == "jax":
        return module.numpy.asarray(flat)
    first = next(leaf for leaf, _, _ in tree.leaves(x0) if framework_of(leaf))
    return module.from_numpy(flat).to(first.device)


def on_tree(tree: Tree, part: Any, role: str = "value") -> Any:
    """The same function, or the same part of a problem, for the flat vector."""
    if isinstance(part, Sum):
        return Sum([(weight, on_tree(tree, term, role)) for weight, term in part.terms])
    if isinstance(part, CustomObjective | CustomSet | CustomPenalty):
        oracles = {name: on_tree(tree, own, name) for name, own in vars(part).items()}
        return replace(part, **oracles)
    return _OnTree(part, tree, role) if callable(part) and not isinstance(part, Model) else part


def constraints_on_tree(tree: Tree, constraints: Any) -> list[Any]:
    """A matrix, and a Jacobian, has a column for each entry of the flat vector."""
    return [
        given
        if hasattr(given, "A")
        else replace(own, fun=on_tree(tree, own.fun), jac=on_tree(tree, own.jac))
        for given, own in zip(listed(constraints), read_constraints(constraints), strict=True)
    ]

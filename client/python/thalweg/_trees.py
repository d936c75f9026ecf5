"""Variables that come as a dict of arrays, or as any pytree of JAX."""

import json
import math
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from thalweg._answers.frameworks import framework_of, type_of
from thalweg._indexes import by_fields, is_pandas, only_counts
from thalweg._labels import Labels

Path = tuple[Any, ...]


@dataclass(frozen=True)
class _Node:
    """`make` puts the children, which go by `keys`, together again."""

    make: Callable[[list[Any]], Any]
    keys: tuple[Any, ...]
    children: tuple[Any, ...]


def _open(value: Any) -> _Node | None:
    """None for an array, a number, or a list of numbers that NumPy reads as one array."""
    if isinstance(value, Mapping):
        return _Node(_Maker(dict, tuple(value)), tuple(value), tuple(value.values()))
    if isinstance(value, list | tuple):
        if not hasattr(value, "_fields") and not _holds_arrays(value) and _is_rectangular(value):
            return None
        return _Node(_Maker(type(value)), tuple(range(len(value))), tuple(value))
    jax = sys.modules.get("jax")
    if jax is None or value is None or hasattr(value, "shape") or jax.tree_util.all_leaves([value]):
        return None
    children, layout = jax.tree_util.tree_flatten(value, lambda part: part is not value)
    return _Node(layout.unflatten, tuple(range(len(children))), tuple(children))


def _holds_arrays(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(map(_holds_arrays, value))
    return hasattr(value, "shape") and not isinstance(value, np.generic)


def _is_rectangular(items: Any) -> bool:
    try:
        array = np.asarray(items)
    except (TypeError, ValueError, RuntimeError):
        return False
    return array.dtype != object or all(_open(item) is None for item in array.flat)


@dataclass(frozen=True)
class _Maker:
    """Unlike a closure, this can be sent to another process."""

    kind: Any
    keys: tuple[Any, ...] = ()

    def __call__(self, children: list[Any]) -> Any:
        if self.kind is dict:
            return dict(zip(self.keys, children, strict=True))
        return self.kind(*children) if hasattr(self.kind, "_fields") else self.kind(children)


def is_tree(value: Any) -> bool:
    """A tuple or a list that NumPy reads as one array is that array."""
    is_array = isinstance(value, list | tuple) and _is_rectangular(value)
    return not is_array and _open(value) is not None


def is_tree_start(x0: Any) -> bool:
    """Ragged lists of bare numbers are no tree, since they are more likely a mistyped array."""
    return is_tree(x0) and not _is_bare(x0)


def _is_bare(value: Any) -> bool:
    return all(map(_is_bare, value)) if isinstance(value, list) else isinstance(value, int | float)


def is_flat_dict(value: Any) -> bool:
    """Whether each key stands for one number."""
    return isinstance(value, Mapping) and all(
        part is not None and _open(part) is None and np.ndim(part) == 0 for part in value.values()
    )


class Tree:
    """The structure of x0. The server sees its arrays one after the other, each row by row.

    `labels` names the entries of that flat vector, if a model's data or the keys of a dict do.
    `types` has those of its arrays, and `framework` is the first of JAX and PyTorch that made one.
    """

    def __init__(self, value: Any, labels: Labels | None = None) -> None:
        node = _open(value)
        self._make = node.make if node else None
        self._keys: tuple[Any, ...] = node.keys if node else ()
        self._children = [Tree(child) for child in node.children] if node else []
        self._fields: tuple[str, ...] = getattr(value, "_fields", ()) if node else ()
        self._shape = None if node or value is None else tuple(np.shape(value))
        self._is_dict, self._is_flat = isinstance(value, Mapping), is_flat_dict(value)
        if self._is_flat:
            labels = Labels.of_keys(self._keys)
        self.labels = labels or (Labels(names=self._names()) if node else Labels.of(value))
        own = 0 if self._shape is None else math.prod(self._shape)
        self.size: int = own + sum(child.size for child in self._children)
        self.types: set[str] = set() if self._shape is None else {type_of(value)}
        self.types.update(*(child.types for child in self._children))
        frameworks = [framework_of(value), *(child.framework for child in self._children)]
        self.framework: str | None = next(filter(None, frameworks), None)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A stored pickle may lack the fields, and have None for labels."""
        vars(self).update({"_fields": (), **state}, labels=state["labels"] or Labels())

    def _names(self) -> tuple[Any, ...]:
        """A number goes by its key, and the entries of a Series by their labels."""
        names: list[Any] = []
        for key, child in zip(self._fields or self._keys, self._children, strict=True):
            own = child.labels.axes[0] if len(child.labels.axes) == 1 else child.labels.names
            names += [key] if child.size == 1 and len(own) == 0 else list(own)
        return tuple(names) if len(names) == sum(child.size for child in self._children) else ()

    def as_json(self) -> str:
        """What another tree must agree in if it is to stand for the same variables."""
        if self._is_flat:
            return json.dumps([self._keys], default=str)
        if self.labels:
            return self.labels.as_json()
        return json.dumps({"tree": self._outline()}, default=str)

    def _outline(self) -> Any:
        if self._make is None:
            return [self._shape, self.labels.as_json()]
        keys = self._fields or self._keys
        return [[key, child._outline()] for key, child in zip(keys, self._children, strict=True)]

    def part(self, start: int, count: int) -> "Tree | Labels":
        if self._is_flat:
            return Tree(dict.fromkeys(self._keys[start : start + count], 0))
        return self.labels.part(start, count)

    def build(self, flat: Any, finish: Callable[["Tree", Any], Any] | None = None) -> Any:
        """Only slices and reshapes, so JAX and PyTorch can differentiate it.

        `finish` gets each leaf with its array, and gives what is to stand there.
        """
        if self._make is None:
            if self._shape is None:
                return None
            array = flat.reshape(self._shape)[()]
            return array if finish is None else finish(self, array)
        parts, start = [], 0
        for child in self._children:
            parts.append(child.build(flat[start : start + child.size], finish))
            start += child.size
        return self._make(parts)

    def attach(self, flat: Any) -> Any:
        """Builds it with the labels that its arrays had."""
        return self.build(flat, lambda leaf, own: leaf.labels.attach(own) if leaf.labels else own)

    def leaves(self, value: Any, path: Path = ()) -> Iterator[tuple[Any, tuple[int, ...], Path]]:
        """Each part of `value` with the shape that it stands for. A number stands for a branch."""
        if self._make is None:
            if self._shape is not None:
                yield self.labels.arrange(value), self._shape, path
            return
        if is_pandas(value) and (self.labels or not self._is_dict):
            value = self.labels.arrange(value)
        elif is_pandas(value) and not only_counts(value.axes[-1]):
            value = dict(value)
        value = by_fields(value, self._fields)
        node = _open(value)
        if node is None and isinstance(value, list | tuple):
            node = _Node(list, tuple(range(len(value))), tuple(value))
        if node is None:
            yield value, (self.size,), path
            return
        if set(node.keys) != set(self._keys):
            raise ValueError(f"has {list(node.keys)}{_at(path)}, but x0 has {list(self._keys)}")
        parts = dict(zip(node.keys, node.children, strict=True))
        for key, child in zip(self._keys, self._children, strict=True):
            yield from child.leaves(parts[key], (*path, key))

    def flatten(self, value: Any, convert: Callable[[Any], Any]) -> Any:
        """One array, with each part converted and broadcast. Raises ValueError."""
        parts = [np.empty(0, np.float32)]
        for leaf, shape, path in self.leaves(value):
            array = convert(leaf)
            try:
                parts.append(np.broadcast_to(array, shape).ravel())
            except ValueError:
                raise ValueError(
                    f"has shape {array.shape}{_at(path)}, but x0 has {shape}"
                ) from None
        return np.concatenate(parts)


def _at(path: Path) -> str:
    return " at " + "".join(f"[{key!r}]" for key in path) if path else ""


def labels_of(layout: Labels | Tree) -> Labels:
    return layout.labels if isinstance(layout, Tree) else layout

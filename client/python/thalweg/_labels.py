"""The labels that pandas gives the variables. pandas is not imported unless the caller has."""

import sys
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np


def is_pandas(values: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(values, pandas.Series | pandas.DataFrame)


@dataclass(frozen=True)
class Labels:
    axes: tuple[Any, ...]
    """A pandas Index for each dimension of x."""

    @classmethod
    def of(cls, values: Any) -> Self | None:
        return cls(tuple(values.axes)) if is_pandas(values) else None

    @classmethod
    def of_keys(cls, keys: Iterable[Any]) -> Self | None:
        """None without pandas, since nothing can then have labels to match."""
        pandas = sys.modules.get("pandas")
        return None if pandas is None else cls((pandas.Index(list(keys)),))

    def part(self, start: int, count: int) -> "Labels | None":
        return Labels((self.axes[0][start : start + count],)) if len(self.axes) == 1 else None

    def arrange(self, values: Any) -> Any:
        """Puts a Series, a dict or a DataFrame in the order of the variables. Raises ValueError.

        The last axes go together, as in broadcasting. So a DataFrame beside a vector x has a column
        for each variable.
        """
        if isinstance(values, Mapping):
            values = sys.modules["pandas"].Series(values, dtype=object)
        if not is_pandas(values):
            return values
        for axis, labels in zip(range(values.ndim)[::-1], self.axes[::-1], strict=False):
            values = match(values, axis, labels)
        return values

    def warn_of_other_order(self, source: str, answer: Any) -> None:
        """An oracle gets an array without labels, so only its author knows which order is meant."""
        if is_pandas(answer) and any(
            not own.equals(labels) and set(own) == set(labels)
            for own, labels in zip(answer.axes, self.axes, strict=False)
        ):
            warnings.warn(
                f"{source} has the labels of the variables in another order, and is matched by "
                "position; to match it by label, return it reindexed like x0",
                stacklevel=1,
            )

    def attach(self, x: Any) -> Any:
        import pandas

        return (pandas.Series if len(self.axes) == 1 else pandas.DataFrame)(
            x, *self.axes, copy=True
        )


def warn_of_other_rows(**parts: Any) -> None:
    indexes = [(name, part.index) for name, part in parts.items() if is_pandas(part)]
    for name, index in indexes[1:]:
        if not index.equals(indexes[0][1]):
            warnings.warn(
                f"the indexes of {indexes[0][0]} and {name} differ, and their rows are matched "
                f"by position; to match them by label, pass {name}.loc[{indexes[0][0]}.index]",
                stacklevel=2,
            )


def match(values: Any, axis: int, labels: Any) -> Any:
    own = values.axes[axis]
    if own.equals(labels):
        return values
    # Where one side only counts 0, 1, 2, ... and the other has names, there is nothing to match.
    if not own.isin(labels).any() and (only_counts(own) or only_counts(labels)):
        return values
    if own.has_duplicates or labels.has_duplicates:
        raise ValueError("cannot be matched to the variables, since some labels repeat")
    if len(missing := labels[~labels.isin(own)]):
        raise ValueError(f"has no entry for the variable {missing.tolist()[0]!r}")
    if len(extra := own[~own.isin(labels)]):
        raise ValueError(f"has an entry for {extra.tolist()[0]!r}, which is none of its variables")
    return values.take(own.get_indexer(labels), axis=axis)


def only_counts(labels: Any) -> bool:
    return bool(np.array_equal(labels, np.arange(len(labels))))

"""The labels that pandas gives the variables."""

import json
import math
import sys
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Self

from thalweg._indexes import (
    Index,
    Order,
    Positions,
    as_series,
    by_fields,
    go_by_position,
    have_in_common,
    is_pandas,
    is_table,
    match,
    only_counts,
    pairs_of,
    square_axes,
)

_CONTRADICTION = (
    "has its labels in another order than an earlier part of the problem, and x0 does not name the "
    "variables; to match them by label, make x0 a Series, and to go by position, call .to_numpy()"
)


@dataclass(frozen=True)
class Labels:
    """Puts whatever has labels in the order of the variables, or raises ValueError.

    It is false if the variables have none. They then go by position.
    """

    axes: tuple[Index, ...] = ()
    """One for each dimension of x."""

    names: tuple[Any, ...] = ()
    """Of the entries of x, such as a named tuple's. Only a part with exactly these is matched."""

    _positions: dict[int, Positions] = field(default_factory=dict, compare=False, repr=False)

    def __bool__(self) -> bool:
        return bool(self.axes)

    @classmethod
    def of(cls, values: Any) -> Self:
        if is_pandas(values):
            return cls(tuple(values.axes))
        return cls(names=getattr(values, "_fields", ()))

    @classmethod
    def of_keys(cls, keys: Iterable[Any]) -> Self:
        """Without pandas, nothing can have labels to match."""
        pandas = sys.modules.get("pandas")
        return cls(() if pandas is None else (pandas.Index(list(keys)),))

    @classmethod
    def of_json(cls, text: str) -> Self:
        try:
            import pandas
        except ImportError:  # Then nothing can have labels to match.
            return cls()
        try:
            if not isinstance(stored := json.loads(text), list):  # It describes a tree.
                return cls()
            axes = ([tuple(one) if isinstance(one, list) else one for one in own] for own in stored)
            return cls(tuple(map(pandas.Index, axes)))
        except (ValueError, TypeError, RecursionError):  # Any client may have written them.
            return cls()

    def as_json(self) -> str:
        """Empty if there are none. What JSON has no type for, such as a date, becomes text."""
        axes = [axis.tolist() for axis in self.axes] or [self.names]
        return json.dumps(axes, default=str) if self or self.names else ""

    def part(self, start: int, count: int) -> "Labels":
        return Labels((self.axes[0][start : start + count],) if len(self.axes) == 1 else ())

    def attach(self, x: Any) -> Any:
        import pandas

        return (pandas.Series if len(self.axes) == 1 else pandas.DataFrame)(
            x, *self.axes, copy=True
        )

    def arrange(self, values: Any) -> Any:
        """For what is shaped like x. A Series beside a matrix goes with its columns."""
        names = self.axes[0] if len(self.axes) == 1 else self.names
        values = by_fields(as_series(values) if self else values, names)
        if _holds_pandas(values) and len(self.axes) != 1:
            return [self.arrange(row) for row in values]
        if not is_pandas(values):
            return values
        if values.ndim == 1:
            is_flattened = self and len(values) == math.prod(map(len, self.axes))
            is_row = not is_flattened or len(values) == len(self.axes[-1])
            index = values.index
            return values.iloc[self._order(index, -1) if is_row else self._flat_order(index)]
        if len(self.axes) == 2 or min(values.shape) > 1:
            return values.iloc[self._order(values.index, -2), self._order(values.columns, -1)]
        if len(values) == 1:
            return values.iloc[:, self._order(values.columns, -1)]
        return values.iloc[self._order(values.index, -1)]

    def reorders(self, values: Any) -> bool:
        """Whether `arrange` moves any entry of this Series."""
        is_series = is_pandas(values) and values.ndim == 1
        return is_series and not self.arrange(values).index.equals(values.index)

    def arrange_columns(self, matrix: Any) -> Any:
        """For a matrix with a column for each entry of x."""
        if _holds_pandas(matrix):
            return [self.arrange(row) for row in matrix]
        return matrix.iloc[:, self._flat_order(matrix.columns)] if is_table(matrix) else matrix

    def arrange_square(self, matrix: Any) -> Any:
        """For one that has a row for each too."""
        if not is_table(matrix):
            return self.arrange_columns(matrix)
        rows, columns = square_axes(*matrix.axes)
        return matrix.iloc[self._flat_order(rows), self._flat_order(columns)]

    def _flat_order(self, own: Index) -> Order:
        if len(self.axes) == 2 and own.nlevels == 2:
            return match(own, pairs_of(*self.axes), "variable")
        if len(self.axes) == 2 and min(map(len, self.axes)) > 1:
            return self._by_position(own, -1)
        return self._order(own, -2 if len(self.axes) == 2 and len(self.axes[0]) > 1 else -1)

    def _order(self, own: Index, dimension: int) -> Order:
        if -dimension > len(self.axes):
            return self._by_position(own, dimension)
        labels = self.axes[dimension]
        # Variables that only count are still meant by a part that has some of their numbers.
        if go_by_position(own, labels) and (only_counts(own) or not have_in_common(own, labels)):
            return self._by_position(own, dimension)
        return match(own, labels, "variable")

    def _by_position(self, own: Index, dimension: int) -> Order:
        if 0 < len(self.names) == len(own) and own.is_unique and set(own) == set(self.names):
            return own.get_indexer(list(self.names))
        return self._positions.setdefault(dimension, Positions(_CONTRADICTION)).order(own)


def _holds_pandas(values: Any) -> bool:
    return isinstance(values, list | tuple) and any(map(is_pandas, values))

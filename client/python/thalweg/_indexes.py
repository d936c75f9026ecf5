"""Matches one pandas index to another. pandas is not imported unless the caller has.

An index that only counts 0, 1, 2, ... may be there by default. If it could not be matched anyway,
it stands for no labels. Everything here raises ValueError, with a text that can follow a name.
"""

import sys
from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np

Index = Any
Order = Any  # a slice, or an array of positions

AS_THEY_ARE = slice(None)


def is_pandas(values: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(values, pandas.Series | pandas.DataFrame)


def is_table(values: Any) -> bool:
    return is_pandas(values) and values.ndim == 2


def as_series(values: Any) -> Any:
    """Turns the keys of a dict into labels, and leaves anything else as it is."""
    is_dict = isinstance(values, Mapping)
    return sys.modules["pandas"].Series(values, dtype=object) if is_dict else values


def only_counts(index: Index) -> bool:
    return bool(index.equals(sys.modules["pandas"].RangeIndex(len(index))))


def is_shuffled(index: Index) -> bool:
    """Whether it holds 0, 1, 2, ... in another order."""
    return not only_counts(index) and set(index) == set(range(len(index)))


def pairs_of(rows: Index, columns: Index) -> Index:
    """The labels of a table's entries, row by row."""
    levels = [rows.to_flat_index(), columns.to_flat_index()]
    return sys.modules["pandas"].MultiIndex.from_product(levels)


def index_of(values: Any) -> Index | None:
    """A label for each entry of `values`, flattened."""
    if not is_pandas(values):
        return None
    if values.ndim == 1 or values.shape[1] == 1:
        return values.index
    return values.columns if len(values) == 1 else pairs_of(*values.axes)


def have_in_common(first: Index, second: Index) -> bool:
    return bool(_is_in(first, second).any())


def go_by_position(first: Index, second: Index) -> bool:
    """Whether one of them only counts, and could not be matched to the other."""
    if not (only_counts(first) or only_counts(second)):
        return False
    if len(first) != len(second):
        return not have_in_common(first, second)
    return not (_is_in(first, second).all() and _is_in(second, first).all())


def square_axes(rows: Index, columns: Index) -> tuple[Index, Index]:
    """Of a matrix whose two sides stand for the same things. Labels on one alone are for both."""
    if len(rows) == len(columns) and go_by_position(rows, columns):
        return (columns, columns) if only_counts(rows) else (rows, rows)
    return rows, columns


def match(own: Index, wanted: Index, noun: str) -> Order:
    """Where each of the `wanted` labels is. A `noun` is what one of them names."""
    if own.equals(wanted):
        return AS_THEY_ARE
    if own.has_duplicates or wanted.has_duplicates:
        raise ValueError(f"cannot be matched to the {noun}s, since some labels repeat")
    way_out = "; to go by position, call .to_numpy() on it"
    if missing := wanted[~_is_in(wanted, own)][:1].tolist():
        raise ValueError(f"has no entry for the {noun} {missing[0]!r}{way_out}")
    if extra := own[~_is_in(own, wanted)][:1].tolist():
        raise ValueError(f"has an entry for {extra[0]!r}, which is none of the {noun}s{way_out}")
    return own.get_indexer(wanted)


def require_same_rows(**parts: Any) -> None:
    """For rows of data, where nothing tells whether an index is meant."""
    indexes = {name: part.index for name, part in parts.items() if is_pandas(part)}
    for (first, rows), (second, others) in combinations(indexes.items(), 2):
        if not (rows.equals(others) or go_by_position(rows, others)):
            raise ValueError(
                f"the indexes of {first} and {second} differ; to match their rows by label, pass "
                f"{second}.loc[{first}.index], and to match them by position, {second}.to_numpy()"
            )


class Rows:
    """The rows of a constraint. The first index that names them settles their order."""

    def __init__(self, *indexes: Index | None) -> None:
        self._known: list[Index] = []
        for index in indexes:
            self.order(index)

    def order(self, own: Index | None) -> Order:
        if own is None:
            return AS_THEY_ARE
        for known in self._known:
            if len(own) == len(known) == 1:
                return AS_THEY_ARE
            if own.equals(known) or not go_by_position(own, known):
                return match(own, known, "row")
        self._known.append(own)
        return AS_THEY_ARE

    def order_like(self, own: Index | None, values: Index | None) -> Order:
        """For a Jacobian. If it does not name its rows, they are in the order of the `values`."""
        is_unnamed = own is None or (values is not None and go_by_position(own, values))
        return self.order(values if is_unnamed else own)

    def arrange(self, values: Any) -> Any:
        """For what has one number in each row."""
        values = as_series(values) if self._known else values
        own = index_of(values)
        return values if own is None else values.to_numpy().ravel()[self.order(own)]


class Positions:
    """Entries that go by position, and whose indexes must therefore not contradict each other."""

    def __init__(self, complaint: str) -> None:
        self._complaint = complaint
        self._first: dict[tuple[int, bool], Index] = {}  # by length, and by whether it only counts

    def order(self, own: Index) -> Order:
        self._first.setdefault((len(own), only_counts(own)), own)
        for counts in (False, True):
            if _moves_a_label(self._first.get((len(own), counts), own), own):
                raise ValueError(self._complaint)
        return AS_THEY_ARE


def _moves_a_label(first: Index, second: Index) -> bool:
    if first.equals(second) or go_by_position(first, second):
        return False
    labels = first.to_flat_index().unique()
    before, after = (labels.get_indexer(own.to_flat_index()) for own in (first, second))
    return bool(((after >= 0) & (after != before)).any())


def _is_in(own: Index, other: Index) -> Any:
    return np.asarray(own.to_flat_index().isin(other.to_flat_index()))


def by_fields(values: Any, names: Any) -> Any:
    """The entries of a named tuple in the order of `names`, if those are its fields."""
    fields = getattr(values, "_fields", None) if isinstance(values, tuple) else None
    is_named = fields and len(fields) == len(names) and set(fields) == set(names)
    return [getattr(values, name) for name in names] if is_named else values

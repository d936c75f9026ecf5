"""Conversion between arrays and the protocol's vectors."""

import dataclasses
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from thalweg._errors import InvalidRequest, invalid_field
from thalweg._indexes import is_pandas
from thalweg._labels import Labels
from thalweg._trees import Tree, is_tree
from thalweg._wire.uploads import Uploads
from thalweg.v1 import vector_pb2

Array = NDArray[np.float64]
Shape = tuple[int, ...]


def as_array(values: ArrayLike, dtype: str = "<f8") -> Array:
    """Raises TypeError or ValueError for anything but real numbers."""
    if hasattr(values, "mask") and np.ma.is_masked(values):
        raise ValueError("has masked entries, which would count as numbers")
    array = np.asarray(_from_torch(values) if hasattr(values, "requires_grad") else values)
    if array.dtype.kind == "V" and array.dtype.name == "bfloat16":
        array = array.astype(np.float32)
    # NumPy would turn None into NaN, parse text and drop imaginary parts.
    if values is None or array.dtype.kind not in "biufO":
        raise TypeError(f"expected real numbers, got {values!r:.80}")
    try:
        return array.astype(dtype, copy=False)
    except (TypeError, ValueError):
        if is_pandas(values) and array.ndim == 2:
            _blame_column(values)
        raise


def _blame_column(table: Any) -> None:
    for name, column in table.items():
        try:
            as_array(column)
        except (TypeError, ValueError):
            raise TypeError(f"column {name!r} holds something other than numbers") from None


def _from_torch(tensor: Any) -> Any:
    plain = tensor.detach().cpu()
    return (plain.float() if str(plain.dtype) == "torch.bfloat16" else plain).numpy()


def is_sparse(values: object) -> bool:
    """Whether it is from scipy.sparse, which is not imported for that."""
    return hasattr(values, "tocsr")


def is_misarranged(array: Array, shape: Shape) -> bool:
    """Whether `array` has the size of `shape` but, like a transpose, another layout."""
    own = np.squeeze(array).shape
    wanted = tuple(length for length in shape if length != 1)
    return len(own) > 1 and own != wanted and array.size == np.prod(shape)


def as_rows(matrix: Any) -> Any:
    """A sparse matrix by rows, whose columns increase. It may be the same object."""
    rows = matrix.tocsr()
    if not rows.has_canonical_format:
        rows = rows.copy()
        rows.sum_duplicates()
    return rows


def encode(array: Array) -> vector_pb2.Vector:
    return vector_pb2.Vector(float64=array.tobytes())


def view(vector: vector_pb2.Vector) -> NDArray[np.floating[Any]]:
    """Flat and not to be written to. A solve that another client created may use `values`."""
    if data := vector.float64:
        return np.frombuffer(data, "<f8")
    if data := vector.float32:
        return np.frombuffer(data, "<f4")
    return np.array(vector.values, dtype="<f8")


def decode(vector: vector_pb2.Vector, shape: Shape) -> Array:
    """A new array, which the user's functions may keep or overwrite. Empty if the vector is."""
    flat = view(vector)
    return flat.reshape(shape if flat.size else 0).astype(np.float64)


@dataclasses.dataclass(frozen=True)
class Fields:
    """Converts the fields of one message of a request. An error names the field's path."""

    path: str
    shape: Shape  # of x, or of the block that the message is for
    uploads: Uploads = dataclasses.field(default_factory=Uploads)
    layout: Labels | Tree = dataclasses.field(default_factory=Labels)  # of the same variables

    @property
    def labels(self) -> Labels:
        return self.layout.labels if isinstance(self.layout, Tree) else self.layout

    def within(self, name: str) -> "Fields":
        return dataclasses.replace(self, path=f"{self.path}.{name}")

    def part(self, start: int, shape: Shape) -> "Fields":
        """For the variables from `start` on."""
        layout = self.layout.part(start, shape[0]) if len(shape) == 1 else Labels()
        return Fields(self.path, shape, self.uploads, layout)

    def arranged(self, name: str, values: Any, blank: float | None = None) -> Array:
        """In the order of the variables, if both have labels. `blank` takes the place of None."""

        def convert(part: Any) -> Array:
            may_be_blank = part is None or isinstance(part, list | tuple | np.ndarray)
            if blank is not None and (may_be_blank or is_pandas(part)):
                array = np.asanyarray(part)
                if array.dtype == object:
                    part = np.where(np.equal(array, None), blank, array)  # type: ignore[call-overload]
            return as_array(part)

        with self.blaming(name):
            if isinstance(self.layout, Tree) and (is_tree(values) or is_pandas(values)):
                return as_array(self.layout.flatten(values, convert))
            return convert(self.labels.arrange(values))

    def invalid(self, name: str, detail: str) -> InvalidRequest:
        return invalid_field(f"{self.path}.{name}".rstrip("."), detail)

    @contextmanager
    def blaming(self, name: str) -> Iterator[None]:
        """Refuses this field for a TypeError or a ValueError."""
        try:
            yield
        except (TypeError, ValueError) as error:
            raise self.invalid(name, str(error)) from None

    def array(self, name: str, values: ArrayLike) -> Array:
        with self.blaming(name):
            return as_array(values)

    def number(self, name: str, value: ArrayLike) -> float:
        array = self.array(name, value)
        if array.size != 1:
            raise self.invalid(name, f"must be one number, but has shape {array.shape}")
        return float(array.item())

    def numbers(self, part: Any) -> dict[str, float]:
        """All fields of a dataclass that has only numbers."""
        return {name: self.number(name, value) for name, value in vars(part).items()}

    def integers(self, name: str, values: ArrayLike) -> list[int]:
        array = self.array(name, values).ravel()
        if not (abs(array) < 2**31).all() or (array % 1).any():
            raise self.invalid(name, "must be whole numbers below 2^31")
        return [int(entry) for entry in array]

    def vector(self, name: str, values: ArrayLike) -> vector_pb2.Vector:
        return self.uploads.vector(self.array(name, values))

    def column(self, name: str, values: ArrayLike) -> vector_pb2.Vector:
        """One number for each row of a model's data."""
        array = self.array(name, values)
        if np.squeeze(array).ndim > 1:
            raise self.invalid(name, f"must be one column, but has shape {array.shape}")
        return self.uploads.vector(array)

    def like_x(self, name: str, values: ArrayLike) -> Array:
        """Broadcasts to the shape of x where that works. Otherwise the server checks the length."""
        array = self.arranged(name, values)
        try:
            return np.broadcast_to(array, self.shape)
        except ValueError:
            if is_misarranged(array, self.shape):
                raise self.invalid(
                    name, f"has shape {array.shape}, but x has {self.shape}"
                ) from None
            return array

    def per_entry(self, name: str, values: Any, blank: float | None = None) -> vector_pb2.Vector:
        """One number for all entries of x, or one for each."""
        array = self.arranged(name, values, blank)
        return self.uploads.vector(array if array.size == 1 else self.like_x(name, array))

    def by_columns(self, name: str, values: Any) -> Any:
        """A matrix with a column for each variable."""
        with self.blaming(name):
            return self.labels.arrange_columns(values)

    def by_rows(self, name: str, values: Any) -> Any:
        return self.by_columns(name, values.T).T if is_pandas(values) else values

    def two_dimensional(self, name: str, values: Any) -> Array:
        array = self.array(name, values.toarray() if is_sparse(values) else values)
        if array.ndim != 2:
            raise self.invalid(name, f"must be a matrix, but has shape {array.shape}")
        return array

    def matrix(self, name: str, values: ArrayLike) -> vector_pb2.Matrix:
        array = self.two_dimensional(name, values)
        rows, columns = array.shape
        return vector_pb2.Matrix(rows=rows, columns=columns, dense=self.uploads.vector(array))

    def data(self, name: str, values: Any, sum_repeats: bool = True) -> vector_pb2.Matrix:
        """A matrix that stays sparse if it is."""
        if not is_sparse(values):
            return self.matrix(name, values)
        if values.ndim != 2:
            raise self.invalid(name, f"must be a matrix, but has shape {values.shape}")
        rows = as_rows(values)
        if not sum_repeats and values.format in ("coo", "csr", "csc") and rows.nnz != values.nnz:
            raise self.invalid(name, "lists an entry more than once")
        entries = rows.indptr[-1]
        return self.compressed(
            name, rows.shape, rows.indptr, rows.indices[:entries], rows.data[:entries]
        )

    def pattern(self, name: str, values: Any) -> vector_pb2.Matrix:
        """Where a matrix with a column for each variable has entries."""
        if is_sparse(values):
            rows = as_rows(values.reshape(-1, values.shape[-1]))
            shape, starts, indices = rows.shape, rows.indptr, rows.indices[: rows.nnz]
        else:
            array = self.two_dimensional(name, np.atleast_2d(self.by_columns(name, values)))
            shape, indices = array.shape, array.nonzero()[1]
            starts = np.r_[0, np.count_nonzero(array, axis=1).cumsum()]
        return self.compressed(name, shape, starts, indices, np.ones(len(indices)))

    def compressed(
        self, name: str, shape: Shape, starts: NDArray[Any], indices: NDArray[Any], values: Any
    ) -> vector_pb2.Matrix:
        if max(len(indices), *shape) >= 2**31:
            raise self.invalid(name, "must have fewer than 2^31 rows, columns and stored entries")
        if len(values) > 1 and values[0] == values[-1] and (values == values[0]).all():
            values = values[:1]  # as in indicator columns
        sparse = vector_pb2.CompressedRows(
            starts=self.uploads.integers(starts.astype("<i4", copy=False)),
            indices=self.uploads.integers(indices.astype("<i4", copy=False)),
            values=self.vector(name, values),
        )
        return vector_pb2.Matrix(rows=shape[0], columns=shape[1], sparse=sparse)

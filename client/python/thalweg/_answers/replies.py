"""Turns what the user's functions return into replies."""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from thalweg._errors import InvalidRequest
from thalweg._indexes import Index, index_of, is_pandas
from thalweg._labels import Labels
from thalweg._wire.codec import Array, Shape, as_array, as_rows, is_misarranged, is_sparse
from thalweg.v1 import optimizer_pb2 as pb

Floats = NDArray[np.floating[Any]]


class Unanswerable(Exception):
    """Ends the solve with an oracle error, as the server does for a reply of the wrong length."""


class Reply(NamedTuple):
    """Unlike messages, these nest without copying their bytes."""

    value: float | None = None
    data: bytes = b""  # of the vector
    single: bool = False  # Its entries are float32.
    reused: bool = False
    rows: Index | None = None  # the labels of residuals or constraints, which stay in the client
    matrix: Any = None  # a sparse Jacobian, in place of the vector
    is_complex: bool = False  # The vector or the matrix has two parts for each residual.

    @property
    def vector(self) -> Floats:
        return np.frombuffer(self.data, "<f4" if self.single else "<f8")

    def write(self, message: pb.Reply) -> None:
        if self.value is not None:
            message.value = self.value
        if self.single:
            message.vector.float32 = self.data
        elif self.data:
            message.vector.float64 = self.data
        if self.matrix is not None:
            message.matrix.rows, message.matrix.columns = self.matrix.shape
            sparse, count = message.matrix.sparse, self.matrix.nnz
            sparse.starts.int32 = self.matrix.indptr.astype("<i4", copy=False).tobytes()
            sparse.indices.int32 = self.matrix.indices[:count].astype("<i4", copy=False).tobytes()
            sparse.values.float64 = self.matrix.data[:count].tobytes()
        if self.reused:
            message.reused = True
        if self.is_complex:
            message.is_complex = True


@dataclass(frozen=True)
class Layout:
    """If it `refuses`, an answer of the wrong form raises InvalidRequest and ends no solve."""

    shape: Shape
    float32: bool
    refuses: bool
    labels: Labels

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def is_usable(self, reply: Reply) -> bool:
        return (
            reply.vector.size == self.size
            and math.isfinite(reply.value or 0)
            and bool(np.isfinite(reply.vector).all())
        )

    def copy(self, point: Floats, single: bool = False) -> Any:
        """A new array, which the user's function may keep or overwrite."""
        return point.reshape(self.shape).astype(np.float32 if single else np.float64)

    def reply(self, source: str, returned: Any, value: float | None = None) -> Reply:
        single = self.float32 and getattr(returned, "dtype", None) == np.float32
        array = _array(source, matched(source, self.labels.arrange, returned), single)
        # The server checks the length too, but then the solve is over.
        if array.shape != self.shape and (
            is_misarranged(array, self.shape) or (self.refuses and array.size != self.size)
        ):
            complaint = f"{source} has shape {array.shape}, but x0 has {self.shape}"
            raise InvalidRequest(complaint) if self.refuses else Unanswerable(complaint)
        return Reply(value, array.tobytes(), single)

    def hessian(self, returned: Any) -> Reply:
        arranged = matched("the Hessian", self.labels.arrange_square, returned)
        return Reply(data=_array("the Hessian", arranged).tobytes())

    def jacobian(self, source: str, returned: Any, may_be_complex: bool) -> Reply:
        if is_sparse(returned):
            return self._sparse_jacobian(source, returned, may_be_complex)
        has_rows = is_pandas(returned) and returned.size != self.size
        rows = returned.index if has_rows else None
        is_like_x = is_pandas(returned) and not has_rows  # as the gradient of a single value is
        arrange = self.labels.arrange if is_like_x else self.labels.arrange_columns
        returned = matched(source, arrange, returned)
        is_complex = may_be_complex and _is_complex(returned)
        array = np.asarray(returned, complex) if is_complex else _array(source, returned)
        if array.ndim > 1 and self.size not in (math.prod(array.shape[1:]), array.size):
            raise self._misshapen(source, array.shape)
        if is_complex:
            lines = array.reshape(-1, self.size if array.size % self.size == 0 else 1)
            array = np.stack([lines.real, lines.imag], axis=1)
        return Reply(data=array.tobytes(), rows=rows, is_complex=is_complex)

    def _misshapen(self, source: str, shape: Shape) -> Unanswerable:
        return Unanswerable(
            f"{source} has shape {shape}, but needs a row of {self.size} for each value"
        )

    def _sparse_jacobian(self, source: str, returned: Any, may_be_complex: bool) -> Reply:
        """It is copied, since the user's function may fill the same matrix again."""
        is_complex = may_be_complex and _is_complex(returned)
        rows = as_rows(returned.reshape(1, -1) if returned.ndim == 1 else returned)
        if rows.shape[1] != self.size or rows.shape[0] == 0:
            raise self._misshapen(source, rows.shape)
        if is_complex:
            from scipy import sparse

            turns = np.arange(2 * rows.shape[0]).reshape(2, -1).T.ravel()
            rows = as_rows(sparse.vstack([rows.real, rows.imag], "csr")[turns])
        _array(source, rows.data)
        return Reply(matrix=rows.astype("<f8"), is_complex=is_complex)


def _is_complex(returned: Any) -> bool:
    if hasattr(returned, "is_complex"):
        return bool(returned.is_complex())
    return bool(np.iscomplexobj(returned))


def any_length(source: str, returned: Any, may_be_complex: bool = False) -> Reply:
    if may_be_complex and _is_complex(returned):
        _array(source, np.real(returned))  # which refuses masked entries
        data = np.asarray(returned, "<c16").tobytes()
        return Reply(data=data, rows=index_of(returned), is_complex=True)
    return Reply(data=_array(source, returned).tobytes(), rows=index_of(returned))


def matched(source: str, arrange: Callable[[Any], Any], returned: Any) -> Any:
    try:
        return arrange(returned)
    except ValueError as error:
        raise InvalidRequest(f"{source} {error}") from None


def _array(source: str, returned: Any, single: bool = False) -> Array:
    try:
        return as_array(returned, "<f4" if single else "<f8")
    except (TypeError, ValueError) as error:
        raise TypeError(f"{source} must be an array: {error}") from None


def number(source: str, returned: Any) -> float:
    if isinstance(returned, float):
        return returned
    try:
        return float(as_array(returned).item())
    except (TypeError, ValueError):
        raise TypeError(
            f"the value of {source} must be one number, not {returned!r:.80}{hint(returned)}"
        ) from None


def hint(returned: Any) -> str:
    if inspect.isawaitable(returned):
        return "; a coroutine function needs thalweg.aio"
    is_pair = isinstance(returned, tuple) and len(returned) == 2
    return "; if it also returns the gradient, pass jac=True" if is_pair else ""

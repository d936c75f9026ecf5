"""Conversion between arrays and the protocol's vectors."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from thalweg._errors import InvalidRequest, invalid_field
from thalweg.v1 import vector_pb2

Array = NDArray[np.float64]
Shape = tuple[int, ...]


def as_array(values: ArrayLike) -> Array:
    """Raises TypeError or ValueError for anything but real numbers."""
    array = np.asarray(values)
    # NumPy would turn None into NaN, parse text and drop imaginary parts.
    if values is None or array.dtype.kind not in "biufO":
        raise TypeError(f"expected real numbers, got {values!r:.80}")
    return array.astype("<f8", copy=False)


def is_misarranged(array: Array, shape: Shape) -> bool:
    """Whether `array` has the size of `shape` but, like a transpose, another layout."""
    own = np.squeeze(array).shape
    wanted = tuple(length for length in shape if length != 1)
    return len(own) > 1 and own != wanted and array.size == np.prod(shape)


def encode(array: Array) -> vector_pb2.Vector:
    return vector_pb2.Vector(float64=array.tobytes())


def decode(data: bytes, shape: Shape) -> Array:
    """A new array, which the user's functions may keep or overwrite."""
    return np.frombuffer(data, dtype="<f8").reshape(shape).copy()


@dataclasses.dataclass(frozen=True)
class Fields:
    """Converts the fields of one message of a request. An error names the field's path."""

    path: str
    shape: Shape  # of x, or of the block that the message is for

    def within(self, name: str) -> "Fields":
        return Fields(f"{self.path}.{name}", self.shape)

    def invalid(self, name: str, detail: str) -> InvalidRequest:
        return invalid_field(f"{self.path}.{name}".rstrip("."), detail)

    def array(self, name: str, values: ArrayLike) -> Array:
        try:
            return as_array(values)
        except (TypeError, ValueError) as error:
            raise self.invalid(name, str(error)) from None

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
        return encode(self.array(name, values))

    def like_x(self, name: str, values: ArrayLike) -> Array:
        """Broadcasts to the shape of x where that works. Otherwise the server checks the length."""
        array = self.array(name, values)
        try:
            return np.broadcast_to(array, self.shape)
        except ValueError:
            if is_misarranged(array, self.shape):
                raise self.invalid(
                    name, f"has shape {array.shape}, but x has {self.shape}"
                ) from None
            return array

    def per_entry(self, name: str, values: ArrayLike) -> vector_pb2.Vector:
        """One number for all entries of x, or one for each."""
        array = self.array(name, values)
        return encode(array if array.size == 1 else self.like_x(name, array))

    def matrix(self, name: str, values: ArrayLike) -> vector_pb2.Matrix:
        array = self.array(name, values)
        if array.ndim != 2:
            raise self.invalid(name, f"must be a matrix, but has shape {array.shape}")
        return vector_pb2.Matrix(rows=array.shape[0], columns=array.shape[1], dense=encode(array))

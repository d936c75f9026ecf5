"""Conversion between arrays and the protocol's vectors."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from thalweg._errors import invalid_field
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


def field_array(field: str, values: ArrayLike) -> Array:
    try:
        return as_array(values)
    except (TypeError, ValueError) as error:
        raise invalid_field(field, str(error)) from None


def field_number(field: str, value: ArrayLike) -> float:
    array = field_array(field, value)
    if array.size != 1:
        raise invalid_field(field, f"must be one number, but has shape {array.shape}")
    return float(array.item())


def is_misarranged(array: Array, shape: Shape) -> bool:
    """Whether `array` has the size of `shape` but, like a transpose, another layout."""
    own = np.squeeze(array).shape
    wanted = tuple(length for length in shape if length != 1)
    return len(own) > 1 and own != wanted and array.size == np.prod(shape)


def encode(array: Array) -> vector_pb2.Vector:
    return vector_pb2.Vector(float64=array.tobytes())


def encode_per_entry(field: str, values: ArrayLike, shape: Shape) -> vector_pb2.Vector:
    """One number for all entries of x, or an array that broadcasts to its shape."""
    array = field_array(field, values)
    if array.size == 1:
        return encode(array)
    try:
        return encode(np.broadcast_to(array, shape))
    except ValueError:
        if is_misarranged(array, shape):
            raise invalid_field(field, f"has shape {array.shape}, but x0 has {shape}") from None
        return encode(array)  # The server checks the length.


def decode(data: bytes, shape: Shape) -> Array:
    """A new array, which the user's functions may keep or overwrite."""
    return np.frombuffer(data, dtype="<f8").reshape(shape).copy()

"""Large arrays travel once, as blobs that requests name by their hash."""

import hashlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from thalweg._connection import Connection
from thalweg.v1 import blob_pb2 as pb
from thalweg.v1 import vector_pb2

# Below this, sending the bytes costs less than asking whether the server has them.
_LEAST_BLOB = 512 << 10
_CHUNK = 1 << 20


class Uploads:
    """Writes the arrays of a request: small ones into it, and large ones as names of blobs."""

    def __init__(self, connection: Connection | None = None) -> None:
        self._connection = connection

    def vector(self, array: NDArray[np.float64]) -> vector_pb2.Vector:
        name = self._send(array)
        return vector_pb2.Vector(blob=name, float64=None if name else array.tobytes())

    def integers(self, array: NDArray[np.int32]) -> vector_pb2.Integers:
        name = self._send(array)
        return vector_pb2.Integers(blob=name, int32=None if name else array.tobytes())

    def _send(self, array: NDArray[Any]) -> str | None:
        if array.nbytes < _LEAST_BLOB or self._connection is None:
            return None
        data = np.ascontiguousarray(array).data.cast("B")
        self._connection.blobs.append(data)
        return upload(self._connection, data)


def upload(connection: Connection, data: memoryview) -> str:
    """Sends the bytes unless the server has them, and returns their name."""
    # Hashing takes as long as sending does on loopback, and the size mostly settles it.
    request = pb.FindBlobsRequest(sizes=[len(data)])
    alike = connection.call("FindBlobs", request, pb.FindBlobsResponse).blobs
    if alike and (name := hashlib.sha256(data).hexdigest()) in {blob.name for blob in alike}:
        return name
    *_, blob = connection.follow("Upload", lambda: _chunks(data), pb.Blob)
    connection.note_upload(len(data))
    return blob.name


def _chunks(data: memoryview) -> Iterator[pb.Chunk]:
    for start in range(0, len(data), _CHUNK):
        yield pb.Chunk(size=len(data), data=bytes(data[start : start + _CHUNK]))

"""Large arrays travel once, as blobs that requests name by their hash."""

import hashlib
from collections.abc import Iterator
from typing import Any

import grpc
import numpy as np
from numpy.typing import NDArray

from thalweg.v1 import blob_pb2 as pb
from thalweg.v1 import vector_pb2

# Below this, sending the bytes costs less than asking whether the server has them.
_LEAST_BLOB = 512 << 10
_CHUNK = 1 << 20


class Uploads:
    """Writes the arrays of one request, and keeps the large ones until they are sent."""

    def __init__(self) -> None:
        self._blobs: dict[str, memoryview] = {}

    def vector(self, array: NDArray[np.float64]) -> vector_pb2.Vector:
        if array.nbytes < _LEAST_BLOB:
            return vector_pb2.Vector(float64=array.tobytes())
        return vector_pb2.Vector(blob=self._add(array))

    def integers(self, array: NDArray[np.int32]) -> vector_pb2.Integers:
        if array.nbytes < _LEAST_BLOB:
            return vector_pb2.Integers(int32=array.tobytes())
        return vector_pb2.Integers(blob=self._add(array))

    def send(self, channel: grpc.Channel) -> None:
        """Uploads the blobs that the server lacks."""
        if not self._blobs:
            return
        find = channel.unary_unary(
            "/thalweg.v1.Optimizer/FindBlobs",
            pb.FindBlobsRequest.SerializeToString,
            pb.FindBlobsResponse.FromString,
        )
        upload = channel.stream_unary(
            "/thalweg.v1.Optimizer/Upload", pb.Chunk.SerializeToString, pb.Blob.FromString
        )
        known = {blob.name for blob in find(pb.FindBlobsRequest(names=self._blobs)).blobs}
        for name, data in self._blobs.items():
            if name not in known:
                upload(_chunks(data))

    def _add(self, array: NDArray[Any]) -> str:
        data = np.ascontiguousarray(array).data.cast("B")
        name = hashlib.sha256(data).hexdigest()
        self._blobs[name] = data
        return name


def _chunks(data: memoryview) -> Iterator[pb.Chunk]:
    for start in range(0, len(data), _CHUNK):
        yield pb.Chunk(size=len(data), data=bytes(data[start : start + _CHUNK]))

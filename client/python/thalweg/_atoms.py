from collections.abc import Sequence
from typing import overload

import numpy as np

from thalweg._wire.codec import Array, Shape, decode
from thalweg.v1 import optimizer_pb2 as pb


class Atoms(Sequence[Array]):
    """Points of the set whose mean under `weights` is x. Each is written out when you index it."""

    weights: Array

    def __init__(self, atoms: Sequence[pb.Atom], shape: Shape) -> None:
        self._points = [atom.point for atom in atoms]
        self._shape = shape
        self.weights = np.array([atom.weight for atom in atoms])

    def __len__(self) -> int:
        return len(self._points)

    @overload
    def __getitem__(self, index: int) -> Array: ...
    @overload
    def __getitem__(self, index: slice) -> list[Array]: ...
    def __getitem__(self, index: int | slice) -> Array | list[Array]:
        if isinstance(index, slice):
            return [self[i] for i in range(len(self))[index]]
        point = self._points[index]
        if point.HasField("rank_one"):
            return np.outer(point.rank_one.left, point.rank_one.right)
        if not point.HasField("sparse"):
            return decode(point, self._shape)
        dense = np.zeros(point.sparse.size)
        dense[list(point.sparse.indices)] = point.sparse.values
        return dense.reshape(self._shape)

    def factors(self) -> tuple[Array, Array]:
        """For a matrix, the two factors of x = left @ right.T, as thin as the atoms allow."""
        if len(self._shape) != 2:
            raise ValueError("only a matrix has factors")
        left, right = [np.empty((self._shape[0], 0))], [np.empty((self._shape[1], 0))]
        for index, (weight, point) in enumerate(zip(self.weights, self._points, strict=True)):
            if point.HasField("rank_one"):
                left.append(weight * np.array(point.rank_one.left)[:, None])
                right.append(np.array(point.rank_one.right)[:, None])
                continue
            u, values, vt = np.linalg.svd(self[index], full_matrices=False)
            kept = values > 1e-14 * values[0]
            left.append(weight * u[:, kept] * values[kept])
            right.append(vt[kept].T)
        return np.hstack(left), np.hstack(right)

    def __repr__(self) -> str:
        return f"<{len(self)} atoms>"

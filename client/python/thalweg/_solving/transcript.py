"""What the latest answers of a solve say about one point, so that it need not be asked again."""

import math
from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from thalweg._wire.codec import Array, view
from thalweg.v1 import optimizer_pb2 as pb

# The latest few queries are kept whatever their size.
_MOST_BYTES = 16 << 20
_LEAST_QUERIES = 4

_ONE = np.ones(1)
_OF_OBJECTIVE = (pb.ORACLE_VALUE, pb.ORACLE_VALUE_AND_GRADIENT)
_OF_CONSTRAINT = (pb.ORACLE_CONSTRAINT, pb.ORACLE_CONSTRAINT_JACOBIAN)

# By variable: how far a finite difference has moved it, and the value there.
_Stations = dict[int, list[tuple[float, float]]]


@dataclass(frozen=True)
class Linearization:
    """Of one function. `slopes` has NaN for the variables of which nothing is known."""

    value: float
    slopes: Array


class Transcript:
    def __init__(self) -> None:
        self._recent: deque[tuple[pb.Query, pb.Answer]] = deque()
        self._bytes = 0

    def add(self, query: pb.Query, answer: pb.Answer) -> None:
        self._recent.appendleft((query, answer))
        self._bytes += query.ByteSize() + answer.ByteSize()
        while self._bytes > _MOST_BYTES and len(self._recent) > _LEAST_QUERIES:
            self._bytes -= sum(message.ByteSize() for message in self._recent.pop())

    def values(self, x: Array, constraint: int) -> Array | None:
        """Of the nonlinear constraint with this number."""
        for query, answer in self._recent:
            for call, reply, offset in _near(x, query, answer, constraint):
                if not offset and call.oracle == pb.ORACLE_CONSTRAINT:
                    return view(reply.vector).astype(float)
        return None

    def recall(
        self, x: Array, constraint: int | None = None, weights: Array = _ONE
    ) -> Linearization | None:
        """Of the objective, or of a weighted sum of the values of a nonlinear constraint."""
        value: float | None = None
        stencils: list[_Stations] = []
        for query, answer in self._recent:
            stations: _Stations = defaultdict(list)
            stencils.append(stations)
            for call, reply, offset in _near(x, query, answer, constraint):
                if call.oracle != pb.ORACLE_CONSTRAINT_JACOBIAN:
                    own = np.array([reply.value]) if constraint is None else view(reply.vector)
                    total = float(weights @ own) if own.size == weights.size else math.nan
                    if value is None and not offset:
                        value = total
                    if offset and math.isfinite(total):
                        stations[call.variation.index].append((offset, total))
                has_slopes = call.oracle not in (pb.ORACLE_VALUE, pb.ORACLE_CONSTRAINT)
                if (
                    has_slopes
                    and value is not None
                    and (rows := _rows(reply, weights.size, x.size)) is not None
                ):
                    return Linearization(value, weights @ rows)
            if value is not None and len(stations) == x.size:
                break
        return None if value is None else Linearization(value, _slopes(value, x.size, stencils))


def _rows(reply: pb.Reply, m: int, n: int) -> Any:
    """None unless the reply has a matrix of that shape."""
    if not reply.HasField("matrix"):
        vector = view(reply.vector)
        return vector.reshape(m, n) if vector.size == m * n else None
    from scipy.sparse import csr_array

    own = reply.matrix.sparse
    places = (np.frombuffer(part.int32, "<i4") for part in (own.indices, own.starts))
    return csr_array((view(own.values), *places), (m, n)) if reply.matrix.rows == m else None


def centers(query: pb.Query) -> list[Array]:
    """Where it asks for the objective, apart from the small moves of finite differences."""
    asked = [call.vector for call in query.calls if call.oracle in _OF_OBJECTIVE]
    points = (view(vector) for vector in [*query.bases[:1], *asked])
    return [point.astype(float) for point in points if point.size]


def _near(
    x: Array, query: pb.Query, answer: pb.Answer, constraint: int | None
) -> Iterator[tuple[pb.Call, pb.Reply, float]]:
    """The calls of one function at x or along an axis from it, each with its offset."""
    if query.bases and not np.array_equal(view(query.bases[0]), x):
        return
    oracles, indices = (_OF_OBJECTIVE, []) if constraint is None else (_OF_CONSTRAINT, [constraint])
    for call, reply in zip(query.calls, answer.replies, strict=False):
        if call.oracle not in oracles or call.indices != indices:
            continue
        if not call.HasField("variation"):
            if np.array_equal(view(call.vector), x):
                yield call, reply, 0.0
        elif call.variation.base == 0:
            yield call, reply, call.variation.value - x[call.variation.index]


def _slopes(value: float, n: int, stencils: list[_Stations]) -> Array:
    """The newest of the fullest stencils counts. Others repair a run, or measure the noise."""
    slopes = np.full(n, math.nan)
    for stations in sorted(stencils, key=len, reverse=True)[::-1]:
        for i, ((a, first), *others) in stations.items():
            slopes[i] = (first - value) / a
            if others and others[0][0] != a:
                b, second = others[0]
                slopes[i] = (b * slopes[i] - a * (second - value) / b) / (b - a)
    return slopes

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from thalweg._codec import Array, Shape, decode
from thalweg.v1 import optimizer_pb2 as pb


@dataclass(frozen=True, eq=False, kw_only=True)
class _Point:
    x: Array
    """In the shape of x0. Empty in an iterate that was asked for without it."""

    fun: float
    """The objective plus the penalty at x."""

    certificate: float
    """How far x is from optimal, or NaN if it was not measured."""

    certificate_threshold: float
    """What the certificate must not exceed for convergence."""

    certificate_kind: str
    """"stationarity" or "duality_gap"."""

    nfev: int
    """Evaluations of the objective so far."""

    round_trips: int
    """Queries answered so far."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Iterate(_Point):
    """A point that the method has accepted."""

    iteration: int
    """Counts from 1."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(_Point):
    """The certified point if the solve converged, and otherwise the best iterate."""

    status: str
    """converged, target_reached, max_iterations, max_calls, time_limit, cancelled, stalled,
    diverged or oracle_error."""

    message: str
    nit: int
    method: str

    method_reason: str
    """Why "auto" chose the method."""

    session_id: str

    @property
    def success(self) -> bool:
        return self.status in ("converged", "target_reached")


def _public_name(enum: Any, number: int, prefix: str) -> str:
    known = number in enum.values()  # A newer server may know more.
    return str(enum.Name(number)).removeprefix(prefix).lower() if known else "unknown"


def _point_fields(message: pb.Iterate | pb.Result, shape: Shape) -> dict[str, Any]:
    certificate, measured = message.certificate, message.HasField("certificate")
    kind = _public_name(pb.Certificate.Kind, certificate.kind, "KIND_")
    return {
        "x": decode(message.x.float64, shape) if message.HasField("x") else np.empty(0),
        "fun": message.objective,
        "certificate": certificate.value if measured else math.nan,
        "certificate_threshold": certificate.threshold if measured else math.nan,
        "certificate_kind": kind if measured else "",
        "nfev": message.calls,
        "round_trips": message.round_trips,
    }


def read_iterate(message: pb.Iterate, shape: Shape) -> Iterate:
    return Iterate(iteration=message.iteration, **_point_fields(message, shape))


def read_result(message: pb.Result, opened: pb.Opened, shape: Shape) -> Result:
    return Result(
        status=_public_name(pb.StopReason, message.stop_reason, "STOP_REASON_"),
        message=message.message,
        nit=message.iterations,
        method=opened.method,
        method_reason=opened.method_reason,
        session_id=opened.session_id,
        **_point_fields(message, shape),
    )

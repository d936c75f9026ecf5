import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from thalweg._atoms import Atoms
from thalweg._codec import Array, Shape, decode
from thalweg._errors import OracleWarning
from thalweg._plot import plot_history
from thalweg.v1 import optimizer_pb2 as pb
from thalweg.v1 import vector_pb2

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Guarantee:
    """What theory promises, given the declared constants. None where it is silent."""

    error: float | None
    """On the objective minus its minimum."""

    distance: float | None
    """On the distance to the minimizer."""

    gradient_norm: float | None
    """On the least norm of a gradient so far."""

    in_expectation: bool


@dataclass(frozen=True, eq=False, kw_only=True)
class _Point:
    x: Array
    """In the shape of x0. Empty if it was not asked for, or is too large to form."""

    fun: float
    """The objective plus the penalty at x. NaN if there is no oracle for values."""

    certificate: float
    """How far x is from optimal, or NaN if it was not measured."""

    certificate_threshold: float
    """What the certificate must not exceed for convergence."""

    certificate_kind: str
    """One of "stationarity", "duality_gap", "guarantee" and "newton_step"."""

    guarantee: Guarantee | None

    lower_bound: float
    """On the minimum. Minus infinity if the method gives none."""

    nfev: int
    """Calls of the objective's oracles so far."""

    round_trips: int
    """Queries answered so far."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Iterate(_Point):
    """A point that the method has accepted."""

    iteration: int
    """Counts from 1."""

    session_id: str = ""


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Result(_Point):
    """The certified point if the solve converged, and otherwise by default the best iterate."""

    status: str
    """converged, target_reached, max_iterations, max_calls, time_limit, cancelled, stalled,
    diverged or oracle_error."""

    message: str
    nit: int

    point: str
    """Which point x is: "last", "best" or "averaged"."""

    warnings: tuple[OracleWarning, ...]

    atoms: Atoms | None
    """If they were asked for."""

    method: str

    method_reason: str
    """Why "auto" chose the method."""

    planned_iterations: int | None
    """After how many iterations the method guarantees the accuracy, if it can tell ahead."""

    session_id: str

    factors: tuple[Array, Array] | None = None
    """Of a large MatrixCompletion: x = left @ right.T. Then x is empty beyond 10^7 entries."""

    penalty_scale: float = 1.0
    """In a path, what the penalty was multiplied by."""

    history: tuple[Iterate, ...] = ()
    """The iterates without x. Beyond 1,000, evenly spaced ones and the last."""

    @property
    def success(self) -> bool:
        return self.status in ("converged", "target_reached")

    def plot(self) -> "Figure":
        """The objective, the certificate and any guarantee against round trips, in Matplotlib."""
        return plot_history(self.history, f"{self.method}: {self.status}")

    def __repr__(self) -> str:
        lines: list[tuple[str, object]] = [
            ("status", self.status),
            ("message", self.message),
            ("fun", self.fun),
            ("x", np.array2string(self.x, threshold=12, precision=6, max_line_width=74)),
        ]
        if self.certificate_kind:
            lines.append(("certificate", f"{self.certificate:.3g} ({self.certificate_kind})"))
        if self.guarantee:
            lines.append(("guarantee", self.guarantee))
        if math.isfinite(self.lower_bound):
            lines.append(("lower_bound", self.lower_bound))
        lines += [(name, getattr(self, name)) for name in ("method", "nit", "nfev", "round_trips")]
        lines += [("warning", warning) for warning in self.warnings]
        indent = "\n" + " " * 13
        return "\n".join(f"{name:>11}: " + str(text).replace("\n", indent) for name, text in lines)


def public_name(enum: Any, number: int, prefix: str) -> str:
    known = number in enum.values()  # A newer server may know more.
    return str(enum.Name(number)).removeprefix(prefix).lower() if known else "unknown"


def _optional(message: Any, name: str, default: Any = None) -> Any:
    return getattr(message, name) if message.HasField(name) else default


def _guarantee(message: pb.Guarantee) -> Guarantee:
    error, distance, norm = (
        _optional(message, name) for name in ("error", "distance", "gradient_norm")
    )
    return Guarantee(error, distance, norm, message.in_expectation)


def _factors(message: vector_pb2.Factors) -> tuple[Array, Array]:
    left, right = (
        decode(side.dense, (side.rows, side.columns)) for side in (message.left, message.right)
    )
    return left, right


def _point_fields(message: pb.Iterate | pb.Result, shape: Shape) -> dict[str, Any]:
    certificate, measured = message.certificate, message.HasField("certificate")
    kind = public_name(pb.Certificate.Kind, certificate.kind, "KIND_")
    return {
        "x": decode(message.x, shape),
        "fun": message.objective,
        "certificate": certificate.value if measured else math.nan,
        "certificate_threshold": certificate.threshold if measured else math.nan,
        "certificate_kind": kind if measured else "",
        "guarantee": _guarantee(message.guarantee) if message.HasField("guarantee") else None,
        "lower_bound": _optional(message, "lower_bound", -math.inf),
        "nfev": message.calls,
        "round_trips": message.round_trips,
    }


def read_iterate(message: pb.Iterate, shape: Shape, session_id: str) -> Iterate:
    return Iterate(
        iteration=message.iteration, session_id=session_id, **_point_fields(message, shape)
    )


def _read_warning(message: pb.OracleWarning) -> OracleWarning:
    return OracleWarning(message.message, public_name(pb.OracleWarning.Kind, message.kind, "KIND_"))


def _read_result(
    message: pb.Result, opened: pb.Opened, warnings: list[OracleWarning], shape: Shape
) -> Result:
    return Result(
        status=public_name(pb.StopReason, message.stop_reason, "STOP_REASON_"),
        message=message.message,
        nit=message.iterations,
        point=public_name(pb.PointKind, message.point, "POINT_KIND_"),
        warnings=tuple(warnings),
        atoms=Atoms(message.atoms, shape) if message.atoms else None,
        method=opened.method,
        method_reason=opened.method_reason,
        planned_iterations=_optional(opened, "planned_iterations"),
        session_id=opened.session_id,
        factors=_factors(message.factors) if message.HasField("factors") else None,
        penalty_scale=_optional(message, "penalty_scale", 1.0),
        history=tuple(read_iterate(own, shape, opened.session_id) for own in message.history),
        **_point_fields(message, shape),
    )


class Outcome:
    """Gathers a solve's results from its messages."""

    def __init__(self, shape: Shape | None) -> None:
        self.opened = pb.Opened()
        self.results: list[Result] = []
        self.is_complete = False
        self._shape = shape
        self._warnings: list[OracleWarning] = []

    @property
    def shape(self) -> Shape:
        stated = tuple(self.opened.shape) or (self.opened.dimension,)
        return stated if self._shape is None else self._shape

    def add(self, message: pb.ServerMessage) -> list[OracleWarning]:
        """Returns its warnings."""
        found = [_read_warning(warning) for warning in message.warnings]
        self._warnings += found
        kind = message.WhichOneof("kind")
        if kind == "opened":
            self.opened = message.opened
        elif kind in ("stage", "result"):
            result = getattr(message, kind)
            self.results.append(_read_result(result, self.opened, self._warnings, self.shape))
            self._warnings, self.is_complete = [], kind == "result"
        return found

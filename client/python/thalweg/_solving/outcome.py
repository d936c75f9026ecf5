"""From the server's messages to iterates and results."""

import math
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from thalweg._atoms import Atoms
from thalweg._errors import Error, OracleWarning, invalid_field
from thalweg._labels import Labels
from thalweg._result import CrossValidation, Guarantee, Iterate, Result
from thalweg._trees import Tree, labels_of
from thalweg._wire.codec import Array, Shape, decode
from thalweg.v1 import optimizer_pb2 as pb
from thalweg.v1 import vector_pb2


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


def _matrix(message: vector_pb2.Matrix) -> Array:
    return decode(message.dense, (message.rows, message.columns))


def _factors(message: vector_pb2.Factors) -> tuple[Array, Array]:
    return _matrix(message.left), _matrix(message.right)


def _cross_validation(message: pb.CrossValidation) -> CrossValidation:
    weights = (message.weights.l1, message.weights.l2) if message.HasField("weights") else ()
    scales, errors = np.array(message.scales), _matrix(message.errors)
    return CrossValidation(scales, errors, message.unconverged, message.loss, *weights)


def _estimates(message: pb.Result) -> dict[str, Any]:
    covariance, inverse, multipliers = (
        _optional(message, name) for name in ("covariance", "inverse_hessian", "multipliers")
    )
    folds, of_rows = _optional(message, "cross_validation"), _optional(message, "row_multipliers")
    return {
        "cross_validation": folds and _cross_validation(folds),
        "covariance": covariance and _matrix(covariance),
        "covariance_message": message.no_covariance,
        "multipliers": multipliers and decode(multipliers, (-1,)),
        "row_multipliers": of_rows and decode(of_rows, (-1,)),
        "violation": message.violation,
        "_inverse_hessian": inverse and _matrix(inverse),
    }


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
        method=message.method or opened.method,
        method_reason=message.method_reason or opened.method_reason,
        calls=Counter(dict(sorted(message.calls_by_oracle.items()))),
        planned_iterations=_optional(opened, "planned_iterations"),
        session_id=opened.session_id,
        factors=_factors(message.factors) if message.HasField("factors") else None,
        penalty_scale=_optional(message, "penalty_scale", 1.0),
        history=tuple(read_iterate(own, shape, opened.session_id) for own in message.history),
        warm_started=message.warm_started,
        _lessons=message.lessons.SerializeToString(),
        **_estimates(message),
        **_point_fields(message, shape),
    )


class Outcome:
    """Gathers a solve's results from its messages."""

    def __init__(self, shape: Shape | None, layout: Labels | Tree | None = None) -> None:
        self.opened = pb.Opened()
        self.results: list[Result] = []
        self.is_complete = False
        self._shape, self._layout = shape, Labels() if layout is None else layout
        self._warnings: list[OracleWarning] = []
        self._best: pb.Result | None = None

    @property
    def shape(self) -> Shape:
        stated = tuple(self.opened.shape) or (self.opened.dimension,)
        return stated if self._shape is None else self._shape

    @property
    def labels(self) -> Labels:
        return labels_of(self._layout)

    @property
    def has_best(self) -> bool:
        return self._best is not None

    def iterate(self, message: pb.Iterate) -> Iterate:
        return read_iterate(message, self.shape, self.opened.session_id)._in(self._layout)

    def leave_best_on(self, error: Error) -> None:
        """For an error that has broken the solve off."""
        if self._best is not None:
            best = _read_result(self._best, self.opened, self._warnings, self.shape)
            best = replace(best, status="cancelled", message=str(error))
            error.thalweg_result = best._in(self._layout)  # type: ignore[attr-defined]

    def _take_labels(self, stored: str) -> None:
        """Where the caller's own are the same, they have the types that JSON has lost."""
        own = self._layout.as_json()
        if not stored or stored == own:
            return
        if not isinstance(self._layout, Tree):
            self._layout = Labels.of_json(stored)
        elif stored.startswith("{") or own.startswith("["):  # A model may name any tree's entries.
            raise invalid_field("x0", f"must have the solve's keys in its order: {stored:.200}")

    def add(self, message: pb.ServerMessage) -> list[OracleWarning]:
        """Returns its warnings."""
        found = [_read_warning(warning) for warning in message.warnings]
        self._warnings += found
        if message.HasField("best"):
            self._best = message.best
        kind = message.WhichOneof("kind")
        if kind == "opened":
            self.opened = message.opened
            self._take_labels(message.opened.labels)
        elif kind in ("stage", "result"):
            result = getattr(message, kind)
            read = _read_result(result, self.opened, self._warnings, self.shape)
            self.results.append(read._in(self._layout))
            self._warnings, self.is_complete = [], kind == "result"
        return found

import html
import math
from collections import Counter
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from thalweg._atoms import Atoms
from thalweg._errors import OracleWarning
from thalweg._labels import Labels
from thalweg._solving.plot import plot_curves
from thalweg._trees import Tree
from thalweg._wire.codec import Array, as_array

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Guarantee:
    """What theory promises, given the declared constants. None where it is silent.

    Attributes:
        error: On the objective minus its minimum.
        distance: On the distance to the minimizer.
        gradient_norm: On the least norm of a gradient so far.
    """

    error: float | None
    distance: float | None
    gradient_norm: float | None
    in_expectation: bool


@dataclass(frozen=True, eq=False, kw_only=True)
class _Point:
    x: Array
    fun: float
    certificate: float
    certificate_threshold: float
    certificate_kind: str
    guarantee: Guarantee | None

    lower_bound: float
    nfev: int
    round_trips: int
    _labels: Labels | None = field(default=None, repr=False)
    _tree: Tree | None = field(default=None, repr=False)

    @property
    def labelled(self) -> Any:
        """x as a pandas Series or DataFrame, if x0 or the model's data was one. Otherwise None."""
        return self._labels.attach(self.x) if self._labels and self.x.size else None

    def _in(self, layout: Labels | Tree | None) -> Self:
        if isinstance(layout, Tree) and self.x.size:
            return replace(self, x=layout.build(self.x), _tree=layout)
        return replace(self, _labels=layout) if isinstance(layout, Labels) and layout else self


@dataclass(frozen=True, eq=False)
class CrossValidation:
    """What `minimize_path` has found with `folds`.

    Attributes:
        scales: Those of the penalty that were tried.
        errors: The model's mean loss on the rows left out, for each fold (row) and scale (column).
        unconverged: How many of the solves on the folds did not converge.
        loss: The kind of that loss, such as "least_squares" or "logistic".
        l1, l2: The weights of the penalty at a scale of 1, if all coefficients have the same.
    """

    scales: Array
    errors: Array
    unconverged: int
    loss: str = ""
    l1: float | None = None
    l2: float | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Iterate(_Point):
    """A point that the method has accepted.

    Attributes:
        x: In the shape of x0. Empty if it was not asked for, or is too large to form. If x0 is a
            dict of arrays or a pytree, so is this.
        fun: The objective plus the penalty at x. NaN if there is no oracle for values.
        certificate: How far x is from optimal, or NaN if it was not measured.
        certificate_threshold: What the certificate must not exceed for convergence.
        certificate_kind: One of "stationarity", "duality_gap", "guarantee" and "newton_step".
        lower_bound: On the minimum. Minus infinity if the method gives none.
        nfev: Calls of the objective's oracles so far.
        round_trips: Queries answered so far.
        iteration: Counts from 1.
    """

    iteration: int
    session_id: str = ""


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Result(_Point):
    """The certified point if the solve converged, and otherwise by default the best iterate.

    Attributes:
        x: In the shape of x0. Empty if it was not asked for, or is too large to form. If x0 is a
            dict of arrays or a pytree, so is this.
        fun: The objective plus the penalty at x. NaN if there is no oracle for values.
        certificate: How far x is from optimal, or NaN if it was not measured.
        certificate_threshold: What the certificate must not exceed for convergence.
        certificate_kind: One of "stationarity", "duality_gap", "guarantee" and "newton_step".
        lower_bound: On the minimum. Minus infinity if the method gives none.
        nfev: Calls of the objective's oracles so far.
        round_trips: Queries answered so far.
        status: converged, target_reached, max_iterations, max_calls, time_limit, cancelled,
            stalled, diverged, infeasible or oracle_error.
        message: Why the solve ended, in a sentence.
        nit: How many iterations it made.
        warnings: The faults that the server has seen in your answers.
        session_id: Identifies the solve, for `attach`.
        point: Which point x is: "last", "best" or "averaged".
        atoms: If they were asked for.
        method: The one that ended the solve. "auto" changes to "bundle" if it meets a kink.
        method_reason: Why "auto" chose the method.
        planned_iterations: After how many iterations the method guarantees the accuracy, if it can
            tell ahead.
        factors: Of a large MatrixCompletion: x = left @ right.T. Then x is empty beyond 10^7
            entries.
        penalty_scale: In a path, what the penalty was multiplied by.
        history: The iterates without x. Beyond 1,000, evenly spaced ones and the last.
        calls: How often each oracle was asked, such as {"gradient": 12, "lmo": 11}. A function that
            gives the value with the gradient counts as "gradient".
        covariance: Of the entries of x, for Residuals. If it is None, `covariance_message` says
            why.
        multipliers: For each value of the nonlinear constraints, how fast the minimum would rise
            with the limit that holds it. It is 0 for one that is at no limit.
        violation: The most by which one of those values misses its limits.
        cross_validation: From `minimize_path` with `folds`. `penalty_scale` is then the scale that
            it chose.
        row_multipliers: The multipliers of the rows, if the set has only bounds and linear rows.
        warm_started: Whether x0 was a Result, and what that solve had learned did fit this one.
    """

    status: str
    message: str
    nit: int

    point: str
    warnings: tuple[OracleWarning, ...]

    atoms: Atoms | None
    method: str
    method_reason: str
    planned_iterations: int | None
    session_id: str

    factors: tuple[Array, Array] | None = None
    penalty_scale: float = 1.0
    history: tuple[Iterate, ...] = ()
    calls: Counter[str] = field(default_factory=Counter)
    covariance: Array | None = None
    covariance_message: str = ""

    multipliers: Array | None = None
    violation: float = 0.0
    cross_validation: CrossValidation | None = None
    row_multipliers: Array | None = None
    warm_started: bool = False
    _inverse_hessian: Array | None = None
    _lessons: bytes = b""  # the protocol's Lessons

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"calls": Counter(), **state})  # A stored pickle may lack them.

    @property
    def standard_errors(self) -> Array | None:
        """The roots of the covariance's diagonal, in the shape of x."""
        if self.covariance is None:
            return None
        errors: Array = np.sqrt(self.covariance.diagonal())
        return self._tree.build(errors) if self._tree else errors.reshape(self.x.shape)

    @property
    def success(self) -> bool:
        """Whether the status is "converged" or "target_reached"."""
        return self.status in ("converged", "target_reached")

    def plot(self) -> "Figure":
        """The objective, the certificate and any guarantee against round trips, in Matplotlib."""
        points = self.history
        objective = {
            ("objective", ".-"): [point.fun for point in points],
            ("lower bound", "--"): [point.lower_bound for point in points],
        }
        distance = {
            ("certificate", ".-"): [point.certificate for point in points],
            ("its threshold", ":"): [point.certificate_threshold for point in points],
        }
        for name in ("error", "distance", "gradient_norm"):
            label = f"guaranteed {name.replace('_', ' ')}"
            distance[label, "--"] = [getattr(point.guarantee, name, math.nan) for point in points]
        # A solve whose parts are all built in has no round trips.
        remote = any(point.round_trips for point in points)
        costs = [point.round_trips if remote else point.nfev for point in points]
        title, unit = f"{self.method}: {self.status}", "round trips" if remote else "calls"
        return plot_curves(title, unit, costs, objective, distance)

    def _as_start(self) -> Any:
        """x with all the labels that x0 had."""
        if self._tree:
            return self._tree.attach(self._tree.flatten(self.x, as_array))
        return self.labelled if self._labels else self.x

    def _labelled_factors(self) -> Any:
        if self.factors is None or not self._labels:
            return self.factors
        import pandas

        return tuple(map(pandas.DataFrame, self.factors, self._labels.axes))

    def _show(self, values: Array, digits: int) -> str:
        with np.printoptions(threshold=12, precision=digits, linewidth=74):
            return str(values)

    def __repr__(self) -> str:
        indent = "\n" + " " * 13
        return "\n".join(
            f"{name:>11}: " + text.replace("\n", indent) for name, text in self._rows()
        )

    def _repr_html_(self) -> str:
        cell = '<td style="text-align: left; white-space: pre-wrap">'
        rows = (
            f"<tr><th>{name}</th>{cell}{html.escape(text)}</td></tr>" for name, text in self._rows()
        )
        return f"<table>{''.join(rows)}</table>"

    def _rows(self) -> list[tuple[str, str]]:
        lines: list[tuple[str, object]] = [
            ("status", self.status),
            ("message", self.message),
            ("fun", self.fun),
            ("x", self._show(self.x, 6)),
        ]
        if (errors := self.standard_errors) is not None:
            lines.append(("std errors", self._show(errors, 3)))
        elif self.covariance_message:
            lines.append(("std errors", f"none; {self.covariance_message}"))
        if self.multipliers is not None:
            lines.append(("violation", f"{self.violation:.3g}"))
        if self.certificate_kind:
            lines.append(("certificate", f"{self.certificate:.3g} ({self.certificate_kind})"))
        if self.guarantee:
            lines.append(("guarantee", self.guarantee))
        if math.isfinite(self.lower_bound):
            lines.append(("lower_bound", self.lower_bound))
        lines += [(name, getattr(self, name)) for name in ("method", "nit", "nfev", "round_trips")]
        lines += [("warning", warning) for warning in self.warnings]
        return [(name, str(value)) for name, value in lines]

"""Does what SciPy does after each iteration, and gives its verdict at the end."""

import inspect
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from thalweg._result import Iterate, Result
from thalweg._scipy.report import Report
from thalweg._wire.codec import Array

_OUT_OF_BUDGET, _FAILED, _STOPPED = 1, 2, 99  # as L-BFGS-B numbers them


# Finite differences often lack the digits for the usual default.
TOL_WITHOUT_GRADIENT = 1e-4

# Whoever chooses their step may have a function that shows even less. A solve that can go no
# further succeeds if x seems to be within this many steps, and within this share of its size.
_STEPS_OFF, _MOST_OFF = 10, 0.1

_FEASIBLE = 1e-6  # as SLSQP has it


class Follower:
    """`keywords` are Thalweg's, as far as the user has asked for them."""

    def __init__(
        self,
        callback: Callable[..., object] | None,
        options: dict[str, Any],
        keywords: dict[str, Any],
    ) -> None:
        self._keywords = dict(keywords)
        self._callback = callback
        self._form = None if callback is None else _form_of(callback)
        self._gtol: float = options.get("gtol", -math.inf)
        self._keeps_points = bool(options.get("return_all"))
        self._began = time.monotonic()
        self._stop = ""  # how the callback has ended the solve
        self.points: list[Array] = []
        self.is_needed = bool(callback or "gtol" in options or self._keeps_points)

    def follow(self, iterate: Iterate, report: Callable[[Array], Report]) -> bool:
        if self._keeps_points:
            self.points.append(iterate.x.copy())
        try:
            if self._callback is None:
                pass
            elif self._form == "x":
                self._callback(iterate.x)
            elif self._form == "intermediate_result":
                self._callback(intermediate_result=self._state(iterate, report(iterate.x)))
            elif self._callback(iterate.x.copy(), self._state(iterate, report(iterate.x))):
                self._stop = "`callback` returned True."
        except StopIteration:
            self._stop = "`callback` raised `StopIteration`."
        return bool(self._stop) or self._meets_gtol(iterate)

    def verdict(self, result: Result) -> dict[str, Any]:
        if self._stop:
            status, message = _STOPPED, self._stop
        elif result.success:
            status, message = 0, result.message
        elif self._meets_gtol(result) and result.status not in ("oracle_error", "infeasible"):
            status, message = 0, f"the certificate is {result.certificate:.3g}, within gtol"
        elif self._meets_step(result):
            status, message = 0, "x is as exact as the step of the finite differences allows"
        else:
            spent = result.status in ("max_iterations", "max_calls", "time_limit")
            status, message = _OUT_OF_BUDGET if spent else _FAILED, result.message
        return {"message": message, "success": status == 0, "status": status}

    def _state(self, iterate: Iterate, report: Report) -> Any:
        """By the names that trust-constr uses."""
        from scipy.optimize import OptimizeResult

        return OptimizeResult(
            x=iterate.x,
            fun=iterate.fun,
            grad=report.known_gradient(),
            optimality=iterate.certificate,
            constr_violation=report.violation(),
            nit=iterate.iteration,
            niter=iterate.iteration,
            nfev=iterate.nfev,
            execution_time=time.monotonic() - self._began,
        )

    def _meets_gtol(self, point: Iterate | Result) -> bool:
        return point.certificate_kind == "stationarity" and point.certificate <= self._gtol

    def _meets_step(self, result: Result) -> bool:
        given = self._keywords
        if "tol" in given or result.status != "stalled" or result.calls["gradient"]:
            return False
        steps = given.get("abs_step", 0) / np.maximum(abs(result.x), 1)
        share = min(_STEPS_OFF * np.maximum(steps, given.get("rel_step", 0)).min(), _MOST_OFF)
        allowed = result.certificate_threshold * share / TOL_WITHOUT_GRADIENT
        return bool(result.certificate < allowed and result.violation <= _FEASIBLE)


def _form_of(callback: Callable[..., object]) -> str:
    """Which of SciPy's three sets of arguments it takes."""
    try:
        signature = inspect.signature(callback)
    except ValueError:  # Some built-in functions do not tell.
        return "x"
    if set(signature.parameters) == {"intermediate_result"}:
        return "intermediate_result"
    try:
        signature.bind(None)
    except TypeError:
        return "x, state"
    return "x"

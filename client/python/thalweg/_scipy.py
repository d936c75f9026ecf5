"""Thalweg as a method of scipy.optimize.minimize."""

import inspect
import math
import warnings
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from thalweg._codec import Array, as_array, is_sparse
from thalweg._request import Keywords, gather
from thalweg._result import Iterate, Result
from thalweg._scipy_sets import Region
from thalweg._sets import Intersection
from thalweg._solve import run

_BUDGETS = {"maxiter": "max_iter", "maxfun": "max_calls", "maxfev": "max_calls"}
_X_TOLERANCES = ("tol", "xtol", "xatol", "xrtol")
_F_TOLERANCES = ("ftol", "fatol")
_PRINTING = ("disp", "iprint", "verbose")
_HONOURED = (*_BUDGETS, *_X_TOLERANCES, *_F_TOLERANCES, "gtol", "return_all", *_PRINTING)

# With any of these, or more variables than that, `sqp` is not what would run.
_NEED_A_SET = {"constraint", "penalty", "method", "step", "accuracy", "atoms", "nonsmooth"}
_LARGEST_PROGRAM = 500

# A Hessian takes one call of hessp for each variable.
_LARGEST_FOR_HESSP = 200

_OUT_OF_BUDGET, _FAILED, _STOPPED = 1, 2, 99  # as L-BFGS-B numbers them


def scipy_method(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: tuple[Any, ...] = (),
    jac: Callable[..., Any] | bool | str | None = None,
    hess: object = None,
    hessp: object = None,
    bounds: object = None,
    constraints: object = (),
    callback: Callable[..., object] | None = None,
    **options: Any,
) -> Any:
    """Use as `scipy.optimize.minimize(fun, x0, method=thalweg.scipy_method)`.

    The options are maxiter, maxfun, maxfev, tol, xtol, ftol, gtol, disp and return_all, and the
    keywords of `thalweg.minimize`, such as `server`. The OptimizeResult has Thalweg's own Result as
    `thalweg_result`. Any other option gets an OptimizeWarning.
    """
    from scipy.optimize import OptimizeResult

    options = {name: value for name, value in options.items() if value is not None}
    start = as_array(x0).ravel()
    if callable(hessp) and not callable(hess) and len(start) > _LARGEST_FOR_HESSP:
        _warn(f"hessp is not used with over {_LARGEST_FOR_HESSP} variables")
        hessp = None
    oracle = _Oracle(fun, jac, hess, hessp, args)
    keywords = _translate(options)
    if not oracle.has_gradient:  # Finite differences often lack the digits for the usual default.
        keywords.setdefault("tol", 1e-4)
    if oracle.has_hessian:
        keywords["hess"] = oracle.hessian
    needs_set = bool(options.keys() & _NEED_A_SET) or len(start) > _LARGEST_PROGRAM
    region = Region(start, bounds, constraints, needs_set)
    follower = _Follower(callback, options)

    def solve() -> Result:
        given = cast(Keywords, keywords | _constrain(region, options, oracle.has_gradient))
        arguments = gather(oracle.evaluate, start, oracle.has_gradient, given)
        # A named solve must make the request that it made when it was stored.
        arguments = replace(arguments, inverse_hessian="request_id" not in options)
        return run(arguments, follower.follow if follower.is_needed else None)[-1]

    results = [solve()]
    if region.revise(results[0].x):
        results.append(solve())
    result = results[-1]
    report = OptimizeResult(**follower.verdict(result), fun=result.fun, x=result.x, nit=result.nit)
    calls = sum(own.calls["value"] + own.calls["gradient"] for own in results)
    if oracle.has_gradient and math.isfinite(result.fun):
        report.jac = oracle.known_gradient(result.x)
        if report.jac is None:
            report.jac, calls = oracle.evaluate(result.x)[1], calls + 1
    report.update(nfev=calls, njev=calls if oracle.has_gradient else 0, thalweg_result=result)
    if result._inverse_hessian is not None:
        report.hess_inv = result._inverse_hessian.view(_InverseHessian)
    if result.multipliers is not None:
        report.update(multipliers=result.multipliers, maxcv=result.violation)
    if options.get("return_all"):
        report.allvecs = [start, *follower.points]
    if any(options.get(name, 0) > 0 for name in _PRINTING):
        print(result)
    return report


class _InverseHessian(np.ndarray[Any, np.dtype[np.float64]]):
    """An array as from BFGS, with the methods of the operator that L-BFGS-B gives."""

    def todense(self) -> Array:
        return np.array(self)

    def matvec(self, v: ArrayLike) -> Array:
        return self.todense() @ as_array(v)


def _warn(message: str, depth: int = 0) -> None:
    from scipy.optimize import OptimizeWarning

    warnings.warn(message, OptimizeWarning, stacklevel=4 + depth)


def _translate(options: dict[str, Any]) -> dict[str, Any]:
    own = Keywords.__annotations__.keys() - {"hess"}
    if unknown := sorted(options.keys() - own - set(_HONOURED)):
        _warn(f"Unknown solver options: {', '.join(unknown)}", depth=1)
    keywords = {name: value for name, value in options.items() if name in own}
    for name, keyword in _BUDGETS.items():
        if options.get(name, math.inf) != math.inf:
            keywords[keyword] = options[name]
    # Near a minimum the error in f is the square of that in x, and doubles resolve half the digits.
    asked = [max(options[name], 1e-16) ** 0.5 for name in _F_TOLERANCES if name in options]
    asked += [options[name] for name in _X_TOLERANCES if name in options]
    if asked or "gtol" in options:
        keywords["tol"] = min(asked, default=0)
    if "gtol" in options:
        keywords.setdefault("point", "last")
    return keywords


def _constrain(region: Region, options: dict[str, Any], has_gradient: bool) -> dict[str, Any]:
    keywords: dict[str, Any] = {"constraints": region.nonlinear}
    if (derived := region.as_set()) is None:
        return keywords
    own = options.get("constraint")
    keywords["constraint"] = Intersection([derived, own]) if own else derived
    # As in SciPy, a finite difference may cross a constraint, though not a bound.
    if (not has_gradient or region.nonlinear) and not region.keeps_feasible:
        keywords["allow_infeasible_queries"] = options.get("allow_infeasible_queries", True)
    return keywords


class _Oracle:
    def __init__(self, fun: Any, jac: Any, hess: Any, hessp: Any, args: tuple[Any, ...]) -> None:
        # For jac=True, SciPy wraps fun in a cache that workers could not share.
        if type(fun).__name__ == "MemoizeJac":
            fun, jac = fun.fun, True
        self._fun, self._jac, self._args = fun, None if isinstance(jac, str) else jac, args
        self._hess, self._hessp = hess, hessp
        self._recent: deque[tuple[Array, Array]] = deque(maxlen=4)
        self.has_gradient = bool(self._jac)
        self.has_hessian = callable(hess) or callable(hessp)

    def evaluate(self, x: Array) -> Any:
        returned = self._fun(x.copy(), *self._args)
        if not self._jac:
            return returned
        gradient: Any
        value, gradient = (returned, None) if callable(self._jac) else returned
        if not np.isfinite(as_array(value)).all():
            return value, None
        if callable(self._jac):
            gradient = self._jac(x.copy(), *self._args)
        self._recent.append((x, as_array(gradient).flatten()))
        return value, gradient

    def hessian(self, x: Array) -> Any:
        if not callable(self._hess):
            return np.array([self._hessp(x.copy(), axis, *self._args) for axis in np.eye(len(x))])
        matrix = self._hess(x, *self._args)
        if is_sparse(matrix):
            return matrix.toarray()
        return matrix @ np.eye(len(x)) if hasattr(matrix, "matvec") else matrix

    def known_gradient(self, x: Array) -> Array | None:
        return next((gradient for point, gradient in self._recent if (point == x).all()), None)


class _Follower:
    """Does what SciPy does after each iteration."""

    def __init__(self, callback: Callable[..., object] | None, options: dict[str, Any]) -> None:
        self._callback = callback
        self._wants_result = callback is not None and _parameters(callback) == {
            "intermediate_result"
        }
        self._gtol: float = options.get("gtol", -math.inf)
        self._keeps_points = bool(options.get("return_all"))
        self._stopped = False
        self.points: list[Array] = []
        self.is_needed = bool(callback or "gtol" in options or self._keeps_points)

    def follow(self, iterate: Iterate) -> bool:
        from scipy.optimize import OptimizeResult

        if self._keeps_points:
            self.points.append(iterate.x.copy())
        try:
            if self._callback is not None and self._wants_result:
                self._callback(intermediate_result=OptimizeResult(x=iterate.x, fun=iterate.fun))
            elif self._callback is not None:
                self._callback(iterate.x)
        except StopIteration:
            self._stopped = True
        return self._stopped or self._meets_gtol(iterate)

    def verdict(self, result: Result) -> dict[str, Any]:
        if self._stopped:
            status, message = _STOPPED, "the callback raised StopIteration"
        elif result.success:
            status, message = 0, result.message
        elif self._meets_gtol(result) and result.status != "oracle_error":
            status, message = 0, f"the certificate is {result.certificate:.3g}, within gtol"
        else:
            spent = result.status in ("max_iterations", "max_calls", "time_limit")
            status, message = _OUT_OF_BUDGET if spent else _FAILED, result.message
        return {"message": message, "success": status == 0, "status": status}

    def _meets_gtol(self, point: Iterate | Result) -> bool:
        return point.certificate_kind == "stationarity" and point.certificate <= self._gtol


def _parameters(function: Callable[..., object]) -> set[str]:
    try:
        return set(inspect.signature(function).parameters)
    except ValueError:  # Some built-in functions do not tell.
        return set()

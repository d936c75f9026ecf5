"""Thalweg as a method of scipy.optimize.minimize."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from thalweg._scipy.course import Course
from thalweg._scipy.follower import TOL_WITHOUT_GRADIENT, Follower
from thalweg._scipy.oracle import Oracle
from thalweg._scipy.sets import Region
from thalweg._solving.request import Keywords
from thalweg._wire.codec import Array, as_array

_BUDGETS = {"maxiter": "max_iter", "maxfun": "max_calls", "maxfev": "max_calls"}
_X_TOLERANCES = ("tol", "xtol", "xatol", "xrtol")
_F_TOLERANCES = ("ftol", "fatol")
_STEPS = {"eps": "abs_step", "finite_diff_rel_step": "rel_step"}
_PRINTING = ("disp", "iprint", "verbose")
_HONOURED = {*_BUDGETS, *_X_TOLERANCES, *_F_TOLERANCES, *_STEPS, *_PRINTING}
_HONOURED |= {"gtol", "f_target", "return_all"}

# With any of these, `sqp` may not be able to run.
_NEED_A_SET = {"constraint", "penalty", "method", "step", "accuracy", "atoms", "nonsmooth"}

# A Hessian takes one call of hessp for each variable.
_LARGEST_FOR_HESSP = 200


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

    The options are maxiter, maxfun, maxfev, tol, xtol, ftol, gtol, f_target, eps,
    finite_diff_rel_step, disp and return_all, and the keywords of `thalweg.minimize`, such as
    `server`. Any other option gets an OptimizeWarning. The OptimizeResult has Thalweg's own Result
    as `thalweg_result`.
    """
    from scipy.optimize import OptimizeResult

    options = {name: value for name, value in options.items() if value is not None}
    start = as_array(x0).ravel()
    if callable(hessp) and not callable(hess) and len(start) > _LARGEST_FOR_HESSP:
        _warn(f"hessp is not used with over {_LARGEST_FOR_HESSP} variables")
        hessp = None
    oracle = Oracle(fun, jac, hess, hessp, args)
    keywords = _translate(options)
    follower = Follower(callback, options, keywords)
    if not oracle.has_gradient:
        keywords.setdefault("tol", TOL_WITHOUT_GRADIENT)
    if oracle.has_hessian:
        keywords["hess"] = oracle.hessian
    region = Region(start, bounds, constraints, needs_set=bool(options.keys() & _NEED_A_SET))
    course = Course(oracle, start, region, follower, keywords)
    result = course.run()

    report = course.report(result.x)
    gradient = report.gradient(oracle, course.spare_calls if math.isfinite(result.fun) else 0)
    # Nothing says how much of the gradient a penalty or a set of Thalweg's own takes up.
    is_balanced = result.status != "infeasible" and not options.keys() & {"constraint", "penalty"}
    calls = course.calls + report.calls
    found = OptimizeResult(
        **follower.verdict(result),
        fun=result.fun,
        x=result.x,
        nit=course.iterations,
        jac=gradient,
        nfev=calls,
        njev=calls if oracle.has_gradient else 0,
        maxcv=report.violation(),
        multipliers=report.multipliers(gradient if is_balanced else gradient + math.nan, result),
        thalweg_result=result,
    )
    if result._inverse_hessian is not None:
        found.hess_inv = result._inverse_hessian.view(_InverseHessian)
    if options.get("return_all"):
        found.allvecs = [start, *follower.points]
    if any(options.get(name, 0) > 0 for name in _PRINTING):
        print(result)
    return found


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
    if unknown := sorted(options.keys() - own - _HONOURED):
        _warn(f"Unknown solver options: {', '.join(unknown)}", depth=1)
    keywords = {name: value for name, value in options.items() if name in own}
    for name, keyword in _BUDGETS.items():
        if options.get(name, math.inf) != math.inf:
            keywords[keyword] = options[name]
    keywords |= {own: np.abs(options[name]) for name, own in _STEPS.items() if name in options}
    if options.get("f_target", -math.inf) != -math.inf:
        keywords["target"] = options["f_target"]
    # Near a minimum the error in f is the square of that in x, and doubles resolve half the digits.
    asked = [max(options[name], 1e-16) ** 0.5 for name in _F_TOLERANCES if name in options]
    asked += [options[name] for name in _X_TOLERANCES if name in options]
    if asked or "gtol" in options:
        keywords["tol"] = min(asked, default=0)
    if "gtol" in options:
        keywords.setdefault("point", "last")
    return keywords

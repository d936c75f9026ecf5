"""SciPy's fun, jac, hess and hessp as the oracles of one objective."""

import math
from typing import Any

import numpy as np

from thalweg._wire.codec import Array, as_array, is_sparse


class Oracle:
    def __init__(self, fun: Any, jac: Any, hess: Any, hessp: Any, args: tuple[Any, ...]) -> None:
        # For jac=True, SciPy wraps fun in a cache that workers could not share.
        if type(fun).__name__ == "MemoizeJac":
            fun, jac = fun.fun, True
        self._fun, self._jac, self._args = fun, None if isinstance(jac, str) else jac, args
        self._hess, self._hessp = hess, hessp
        self.has_gradient = bool(self._jac)
        self.has_hessian = callable(hess) or callable(hessp)

    def evaluate(self, x: Array) -> Any:
        """The value, with the gradient if there is one."""
        returned = self._fun(x.copy(), *self._args)
        if not callable(self._jac):
            return returned
        is_finite = np.isfinite(as_array(returned)).all()
        return returned, self._jac(x.copy(), *self._args) if is_finite else None

    def gradient(self, x: Array) -> Array:
        gradient = self.evaluate(x)[1]
        return np.full(len(x), math.nan) if gradient is None else as_array(gradient).flatten()

    def hessian(self, x: Array) -> Any:
        if not callable(self._hess):
            return [self._hessp(x.copy(), axis, *self._args) for axis in np.eye(len(x))]
        matrix = self._hess(x, *self._args)
        if is_sparse(matrix):
            return matrix.toarray()
        return matrix @ np.eye(len(x)) if hasattr(matrix, "matvec") else matrix

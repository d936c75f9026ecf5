"""What the estimators share."""

import math
import numbers
import warnings
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

import thalweg
from thalweg._wire.codec import Array

# The server's tolerance is a share of the objective or of a coefficient, and doubles end near here.
_FINEST = 1e-11


class LinearModel(BaseEstimator):  # type: ignore[misc]
    tol: float
    max_iter: int | None
    fit_intercept: bool
    server: str | None
    coef_: Array
    intercept_: Any

    def _solve(self, fun: Any, x0: Array | None, **keywords: Any) -> thalweg.Result:
        tol = max(require_number("tol", self.tol), _FINEST)
        result = thalweg.minimize(
            fun, x0, tol=tol, max_iter=self.max_iter, server=self.server, **keywords
        )
        if not result.success:
            message = f"the solve ended as {result.status}: {result.message}"
            warnings.warn(message, ConvergenceWarning, stacklevel=4)
        return result

    def _split(self, x: Array) -> tuple[Array, Array]:
        """A row of x for each target or class gives its coefficients and its intercept."""
        return (x[:, :-1], x[:, -1]) if self.fit_intercept else (x, np.zeros(len(x)))

    def _earlier(self, rows: int, features: int) -> Array | None:
        """The coefficients of the last fit, for `warm_start`."""
        if not getattr(self, "warm_start", False) or not hasattr(self, "coef_"):
            return None
        coefficients = np.atleast_2d(self.coef_)
        if coefficients.shape != (rows, features):
            return None
        intercepts = np.broadcast_to(self.intercept_, rows)
        return np.column_stack([coefficients, intercepts]) if self.fit_intercept else coefficients

    def _scores(self, data: Any) -> Array:
        check_is_fitted(self)
        data = validate_data(self, data, accept_sparse="csr", reset=False)
        return np.asarray(data @ self.coef_.T + self.intercept_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags


def require_number(name: str, value: Any, most: float = math.inf) -> float:
    if not isinstance(value, numbers.Real) or not 0 <= float(value) <= most:
        limits = "at least 0" if most == math.inf else f"from 0 to {most}"
        raise ValueError(f"{name} must be a number {limits}, not {value!r}")
    return float(value)


def row_weights(sample_weight: Any, rows: int) -> Array:
    if sample_weight is None or isinstance(sample_weight, numbers.Real):
        sample_weight = np.full(rows, 1.0 if sample_weight is None else sample_weight)
    weights: Array = check_array(
        sample_weight, ensure_2d=False, dtype=float, input_name="sample_weight"
    )
    if weights.shape != (rows,):
        raise ValueError(f"sample_weight has shape {weights.shape}, but X has {rows} rows")
    if weights.min() < 0 or not weights.any():
        raise ValueError("sample_weight must have no negative weight, and not all can be zero")
    return weights


def elastic_net(l1: Any, l2: Any) -> thalweg.ElasticNet | None:
    return thalweg.ElasticNet(l1, l2) if np.any(l1) or np.any(l2) else None

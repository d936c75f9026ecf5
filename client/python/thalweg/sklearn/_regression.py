from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
from sklearn.base import MultiOutputMixin, RegressorMixin
from sklearn.utils.validation import validate_data

import thalweg
from thalweg._wire.codec import Array, is_sparse
from thalweg.sklearn._estimator import LinearModel, elastic_net, require_number, row_weights


class _Regressor(MultiOutputMixin, RegressorMixin, LinearModel, ABC):  # type: ignore[misc]
    positive: bool

    @abstractmethod
    def _weights(self, targets: int, total: float) -> list[tuple[float, float]]:
        """Those of l1 and l2 for each target, beside a mean over rows of this total weight."""

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fits each column of y by itself. X may be dense or sparse."""
        X, y = validate_data(
            self, X, y, accept_sparse="csr", multi_output=True, y_numeric=True, dtype=float
        )
        columns = np.atleast_2d((y.toarray() if is_sparse(y) else y).T).astype(float)
        weights = row_weights(sample_weight, X.shape[0])
        earlier = self._earlier(len(columns), X.shape[1])
        results = [
            self._solve(
                thalweg.LeastSquares(X, columns[k], weights=weights, intercept=self.fit_intercept),
                None if earlier is None else earlier[k],
                penalty=elastic_net(l1, l2),
                constraint=thalweg.Orthant() if self.positive else None,
            )
            for k, (l1, l2) in enumerate(self._weights(len(columns), weights.sum()))
        ]
        self.coef_, self.intercept_ = self._split(np.array([result.x for result in results]))
        # The start counts, as the first pass over the data does in scikit-learn.
        self.n_iter_ = max(max(result.nit for result in results), 1)
        if len(columns) == 1:
            self.coef_ = self.coef_[0]
        if y.ndim == 1:
            self.intercept_ = self.intercept_[0]
        return self

    def predict(self, X: Any) -> Array:
        """X @ coef_.T + intercept_, computed here."""
        return self._scores(X)


class ElasticNet(_Regressor):
    """Minimizes |y - Xw|^2 / (2 rows) + alpha (l1_ratio |w|_1 + (1 - l1_ratio) |w|^2 / 2).

    `server` is as for `thalweg.minimize`. Parameters that only steer scikit-learn's own solver have
    no effect, and `tol` is Thalweg's, with a finer default.
    """

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        l1_ratio: float = 0.5,
        fit_intercept: bool = True,
        precompute: Any = False,
        max_iter: int | None = 1000,
        copy_X: bool = True,
        tol: float = 1e-9,
        warm_start: bool = False,
        positive: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
        server: str | None = None,
    ) -> None:
        self.alpha = alpha
        self.l1_ratio = l1_ratio
        self.fit_intercept = fit_intercept
        self.precompute = precompute
        self.max_iter = max_iter
        self.copy_X = copy_X
        self.tol = tol
        self.warm_start = warm_start
        self.positive = positive
        self.random_state = random_state
        self.selection = selection
        self.server = server

    def _weights(self, targets: int, total: float) -> list[tuple[float, float]]:
        alpha = require_number("alpha", self.alpha)
        share = require_number("l1_ratio", self.l1_ratio, 1)
        return [(alpha * share, alpha * (1 - share))] * targets


class Lasso(_Regressor):
    """Minimizes |y - Xw|^2 / (2 rows) + alpha |w|_1.

    `server` is as for `thalweg.minimize`. Parameters that only steer scikit-learn's own solver have
    no effect, and `tol` is Thalweg's, with a finer default.
    """

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        fit_intercept: bool = True,
        precompute: Any = False,
        max_iter: int | None = 1000,
        copy_X: bool = True,
        tol: float = 1e-9,
        warm_start: bool = False,
        positive: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
        server: str | None = None,
    ) -> None:
        self.alpha = alpha
        self.fit_intercept = fit_intercept
        self.precompute = precompute
        self.max_iter = max_iter
        self.copy_X = copy_X
        self.tol = tol
        self.warm_start = warm_start
        self.positive = positive
        self.random_state = random_state
        self.selection = selection
        self.server = server

    def _weights(self, targets: int, total: float) -> list[tuple[float, float]]:
        return [(require_number("alpha", self.alpha), 0)] * targets


class Ridge(_Regressor):
    """Minimizes |y - Xw|^2 + alpha |w|^2, with one alpha or one for each target.

    `server` is as for `thalweg.minimize`. Parameters that only steer scikit-learn's own solver have
    no effect, and `tol` is Thalweg's, with a finer default.
    """

    def __init__(
        self,
        alpha: Any = 1.0,
        *,
        fit_intercept: bool = True,
        copy_X: bool = True,
        max_iter: int | None = None,
        tol: float = 1e-9,
        solver: str = "auto",
        positive: bool = False,
        random_state: Any = None,
        server: str | None = None,
    ) -> None:
        self.alpha = alpha
        self.fit_intercept = fit_intercept
        self.copy_X = copy_X
        self.max_iter = max_iter
        self.tol = tol
        self.solver = solver
        self.positive = positive
        self.random_state = random_state
        self.server = server

    def _weights(self, targets: int, total: float) -> list[tuple[float, float]]:
        alphas = np.ravel(self.alpha).tolist()
        if len(alphas) not in (1, targets):
            raise ValueError(f"there are {len(alphas)} alphas for {targets} targets")
        return [
            (0, require_number("alpha", own) / total) for own in alphas * (targets // len(alphas))
        ]

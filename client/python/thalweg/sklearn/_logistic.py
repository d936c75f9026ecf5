from math import isnan
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_softmax
from sklearn.base import ClassifierMixin
from sklearn.utils.class_weight import compute_class_weight
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import validate_data

import thalweg
from thalweg._wire.codec import Array, is_sparse
from thalweg.sklearn._estimator import LinearModel, elastic_net, require_number, row_weights


class _Softmax:
    """The mean multinomial loss. x has a row for each class, with any intercept last.

    The intercept is that of the centred columns, so their means do not slow the solve.
    """

    def __init__(self, data: Any, classes: NDArray[Any], weights: Array, intercept: bool) -> None:
        self._data, self._classes, self._intercept = data, classes, intercept
        self._weights = weights / weights.sum()
        self.means = self._weights @ data if intercept else np.zeros(data.shape[1])
        squares = self._weights @ (data.multiply(data) if is_sparse(data) else data * data)
        self.variances = np.maximum(squares - self.means**2, 1e-12 * squares)

    def __call__(self, x: Array) -> tuple[float, Array]:
        coefficients = x[:, : len(self.means)]
        scores = self._data @ coefficients.T - coefficients @ self.means
        logs = log_softmax(scores + x[:, -1] if self._intercept else scores, axis=1)
        seen = np.arange(len(logs)), self._classes
        slopes = np.exp(logs)
        slopes[seen] -= 1
        slopes *= self._weights[:, None]
        totals = slopes.sum(axis=0)
        value = -self._weights @ logs[seen]
        gradient = (self._data.T @ slopes).T - np.outer(totals, self.means)
        if not self._intercept:
            return value, gradient
        # Adding one number to all intercepts changes nothing, so their mean is held at 0.
        mean = x[:, -1].mean()
        return value + mean**2 / 2, np.column_stack([gradient, totals + mean / len(x)])


class LogisticRegression(ClassifierMixin, LinearModel):  # type: ignore[misc]
    """Minimizes C times the summed log loss, plus l1_ratio |w|_1 + (1 - l1_ratio) |w|^2 / 2.

    Two classes are fitted on the server's copy of the data. With more, the loss is the multinomial
    one, and this process computes it at the points that the server chooses. The intercept is never
    penalized. `penalty`, if it is given, overrides `l1_ratio` as in scikit-learn before 1.8.
    `alpha`, if it is given, takes the place of 1 / C, as in scikit-learn from 1.10.

    `server` is as for `thalweg.minimize`. Parameters that only steer scikit-learn's own solver have
    no effect, and `tol` is Thalweg's, with a finer default.
    """

    def __init__(
        self,
        penalty: str | None = "deprecated",
        *,
        C: float = 1.0,
        alpha: float | None = None,
        l1_ratio: float | None = 0.0,
        dual: bool = False,
        tol: float = 1e-9,
        fit_intercept: bool = True,
        intercept_scaling: float = 1,
        class_weight: Any = None,
        random_state: Any = None,
        solver: str = "lbfgs",
        max_iter: int | None = 10_000,
        verbose: int = 0,
        warm_start: bool = False,
        n_jobs: int | None = None,
        server: str | None = None,
    ) -> None:
        self.penalty = penalty
        self.C = C
        self.alpha = alpha
        self.l1_ratio = l1_ratio
        self.dual = dual
        self.tol = tol
        self.fit_intercept = fit_intercept
        self.intercept_scaling = intercept_scaling
        self.class_weight = class_weight
        self.random_state = random_state
        self.solver = solver
        self.max_iter = max_iter
        self.verbose = verbose
        self.warm_start = warm_start
        self.n_jobs = n_jobs
        self.server = server

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """X may be dense or sparse, and y may have any number of classes from two."""
        # In a list of texts, NumPy would make one more of it.
        if isinstance(y, list | tuple) and any(isinstance(it, float) and isnan(it) for it in y):
            raise ValueError("y contains NaN, which is no class")
        X, y = validate_data(self, X, y, accept_sparse="csr", dtype=float)
        check_classification_targets(y)
        self.classes_, classes = np.unique(y, return_inverse=True)
        weights = row_weights(sample_weight, len(y))
        if self.class_weight is not None:
            weights = weights * self._class_weights(y, np.bincount(classes, weights))[classes]
        if len(np.unique(classes[weights > 0])) < 2:
            raise ValueError("the data has only one class, and a classifier needs two or more")
        l1, l2 = np.array(self._shares()) / weights.sum()
        if len(self.classes_) == 2:
            earlier = self._earlier(1, X.shape[1])
            model = thalweg.Logistic(X, classes, weights=weights, intercept=self.fit_intercept)
            start = None if earlier is None else earlier[0]
            result = self._solve(model, start, penalty=elastic_net(l1, l2))
            self.coef_, self.intercept_ = self._split(result.x[None])
        else:
            result = self._fit_several(_Softmax(X, classes, weights, self.fit_intercept), l1, l2)
        self.n_iter_ = np.array([max(result.nit, 1)])
        return self

    def _class_weights(self, y: NDArray[Any], totals: NDArray[Any]) -> NDArray[Any]:
        """`totals` has what the rows of each class weigh. If that is nothing, it stays so."""
        if self.class_weight == "balanced":
            return np.asarray(totals.mean() / np.where(totals > 0, totals, np.inf))
        found = compute_class_weight(self.class_weight, classes=self.classes_, y=y)
        return np.array([require_number("class_weight", weight) for weight in found.tolist()])

    def _fit_several(self, loss: _Softmax, l1: float, l2: float) -> thalweg.Result:
        features, extra = len(loss.means), int(self.fit_intercept)
        start = self._earlier(len(self.classes_), features)
        if start is None:
            start = np.zeros((len(self.classes_), features + extra))
        elif self.fit_intercept:
            start[:, -1] += start[:, :-1] @ loss.means
        penalized = np.r_[np.ones(features), np.zeros(extra)]
        curvatures = np.r_[loss.variances + l2, np.ones(extra)]
        result = self._solve(
            loss,
            start,
            jac=True,
            penalty=elastic_net(l1 * penalized, l2 * penalized),
            x_scale=np.where(curvatures > 0, curvatures, 1) ** -0.5,
        )
        self.coef_, centred = self._split(result.x)
        self.intercept_ = centred - self.coef_ @ loss.means
        self.intercept_ -= self.intercept_.mean()
        return result

    def _shares(self) -> tuple[float, float]:
        if require_number("C", self.C) == 0:
            raise ValueError("C must be positive")
        if self.penalty is None:
            return 0, 0
        ratios = {"l1": 1, "l2": 0, "elasticnet": self.l1_ratio, "deprecated": self.l1_ratio or 0}
        if self.penalty not in ratios:
            raise ValueError(
                f"penalty must be 'l1', 'l2', 'elasticnet' or None, not {self.penalty!r}"
            )
        share = require_number("l1_ratio", ratios[self.penalty], 1)
        if self.alpha is None:
            return share / self.C, (1 - share) / self.C
        return share * require_number("alpha", self.alpha), (1 - share) * self.alpha

    def decision_function(self, X: Any) -> Array:
        """A score for each class, or with two classes just that of the second."""
        scores = self._scores(X)
        return scores[:, 0] if scores.shape[1] == 1 else scores

    def predict_log_proba(self, X: Any) -> Array:
        """The logarithm of the probability of each class, in the order of `classes_`."""
        scores = self._scores(X)
        if scores.shape[1] == 1:
            scores = np.column_stack([np.zeros(len(scores)), scores])
        return np.asarray(log_softmax(scores, axis=1))

    def predict_proba(self, X: Any) -> Array:
        """The probability of each class, in the order of `classes_`."""
        return np.exp(self.predict_log_proba(X))

    def predict(self, X: Any) -> Any:
        """The likeliest class of each row."""
        likeliest = self.predict_log_proba(X).argmax(axis=1)
        return self.classes_[likeliest]

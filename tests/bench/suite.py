"""Problems for counting oracle calls: seeded, on data that scikit-learn ships, or from a folder."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse
from scipy.io import mmread
from scipy.special import expit, logsumexp, softmax
from sklearn import datasets

import thalweg


@dataclass
class Case:
    fun: Callable
    x0: np.ndarray
    parts: dict = field(default_factory=dict)  # the constraint or the penalty

    @property
    def term(self):
        return next(iter(self.parts.values()), None)

    @property
    def is_polytope(self):
        return isinstance(self.term, thalweg.Simplex | thalweg.L1Ball)


def linear_model(rows, loss, ridge=0.0, **parts):
    """`loss` maps the predictions to their losses and the derivatives of those."""

    def fun(x):
        losses, slopes = loss(rows @ x)
        return losses.mean() + ridge * (x @ x) / 2, rows.T @ slopes / len(slopes) + ridge * x

    return Case(fun, np.zeros(rows.shape[1]), parts)


def logistic(rows, labels, **rest):
    signs = np.where(labels > labels.mean(), -1.0, 1.0)
    return linear_model(
        rows, lambda z: (np.logaddexp(0, signs * z), signs * expit(signs * z)), **rest
    )


def huber(rows, targets, knee=np.inf, **rest):
    def loss(z):
        slopes = (z - targets).clip(-knee, knee)
        return slopes * (z - targets - slopes / 2), slopes

    return linear_model(rows, loss, **rest)


def on_simplex(fun, n):
    return Case(fun, np.full(n, 1 / n), {"constraint": thalweg.Simplex()})


def least_variance(covariance):
    return on_simplex(lambda w: (w @ covariance @ w, 2 * (covariance @ w)), len(covariance))


def optimal_design(rows):
    def fun(w):
        information = (rows.T * w) @ rows
        if np.linalg.eigvalsh(information)[0] <= 1e-12:
            return np.inf, 0 * w
        leverage = np.einsum("ij,ji->i", rows, np.linalg.solve(information, rows.T))
        return -np.linalg.slogdet(information)[1], -leverage

    return on_simplex(fun, len(rows))


def obstacle(stiffness):
    """A quadratic in a box that cuts off part of its free minimizer."""
    load = stiffness @ np.random.default_rng(0).normal(size=stiffness.shape[0])

    def fun(x):
        force = stiffness @ x
        return x @ (force / 2 - load), force - load

    return Case(fun, np.zeros(len(load)), {"constraint": thalweg.Box(-1, 1)})


def standardized(table):
    return (table - table.mean(axis=0)) / table.std(axis=0)


def own_cases():
    rng = np.random.default_rng(0)
    cancer, malignant = datasets.load_breast_cancer(return_X_y=True)
    cancer = standardized(cancer)
    digits, digit = datasets.load_digits(return_X_y=True)
    digits, odd = digits / 16, digit % 2
    diabetes, progress = map(standardized, datasets.load_diabetes(return_X_y=True))
    factors = rng.normal(size=(120, 5))
    planes, heights = rng.normal(size=(300, 40)), rng.normal(size=300)
    string = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(200, 200)).tocsr()

    def soft_maximum(x):
        return logsumexp(4 * (planes @ x + heights)), 4 * softmax(
            4 * (planes @ x + heights)
        ) @ planes

    return {
        "cancer, ridge": logistic(cancer, malignant, ridge=1e-3),
        "cancer, l1 penalty": logistic(cancer, malignant, penalty=thalweg.L1(3e-3)),
        "cancer, l1 ball": logistic(cancer, malignant, constraint=thalweg.L1Ball(10)),
        "digits, box": logistic(digits, odd, constraint=thalweg.Box(-1, 1)),
        "digits, l2 ball": logistic(digits, odd, constraint=thalweg.L2Ball(8)),
        "digits, nonnegative": huber(digits, digit, constraint=thalweg.Box(0, np.inf)),
        "diabetes, Huber lasso": huber(diabetes, progress, knee=0.3, penalty=thalweg.L1(1e-3)),
        "factor portfolio": least_variance(factors @ factors.T + np.diag(rng.uniform(0.1, 9, 120))),
        "wine design": optimal_design(standardized(datasets.load_wine().data)),
        "string in a box": obstacle(string),
        "soft maximum": Case(soft_maximum, np.zeros(40)),
    }


def read_covariance(path):
    """An OR-Library portfolio: n, n lines of mean and deviation, lines of i, j and correlation."""
    n = int(path.read_text().split(maxsplit=1)[0])
    deviations = np.loadtxt(path, skiprows=1, max_rows=n)[:, 1]
    i, j, correlation = np.loadtxt(path, skiprows=1 + n).T
    upper = sparse.coo_array((correlation, (i.astype(int) - 1, j.astype(int) - 1))).toarray()
    return (upper + upper.T - np.diag(upper.diagonal())) * np.outer(deviations, deviations)


def public_cases(folder):
    def libsvm(name):
        return datasets.load_svmlight_file(str(folder / "libsvm" / name))

    return {
        "a1a, ridge": logistic(*libsvm("a1a"), ridge=1e-3),
        "mushrooms, l1 penalty": logistic(*libsvm("mushrooms"), penalty=thalweg.L1(1e-3)),
        "sonar, l1 ball": logistic(*libsvm("sonar_scale"), constraint=thalweg.L1Ball(30)),
        "abalone, l1 ball": huber(*libsvm("abalone"), constraint=thalweg.L1Ball(50)),
        "494_bus, box": obstacle(mmread(folder / "mtx/494_bus.mtx").tocsr()),
        "port4": least_variance(read_covariance(folder / "portfolio/port4.txt")),
    }

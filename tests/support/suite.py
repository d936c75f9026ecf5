"""Problems for counting oracle calls: seeded, on data that scikit-learn ships, or from a folder."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from scipy import optimize, sparse
from scipy.io import mmread
from scipy.special import expit, logsumexp, softmax
from sklearn import datasets

import thalweg


@dataclass
class Case:
    fun: Callable
    x0: np.ndarray
    parts: dict = field(default_factory=dict)  # the constraint or the penalty
    oracle: Callable | None = None  # what a solver is told, if that is not quite `fun`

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


def sparse_rows(rng, rows, columns, each):
    """Like words in documents: a few columns are in most rows, and most in few."""
    frequency = 1 / np.arange(1, columns + 1)
    words = rng.choice(columns, (rows, each), p=frequency / frequency.sum())
    places = np.repeat(np.arange(rows), each), words.ravel()
    return sparse.csr_array((np.ones(words.size), places), (rows, columns))


def multinomial(rows, classes, ridge):
    chosen = np.eye(classes.max() + 1)[classes]

    def fun(x):
        scores = rows @ x.reshape(rows.shape[1], -1)
        losses = logsumexp(scores, axis=1) - (scores * chosen).sum(axis=1)
        gradient = rows.T @ (softmax(scores, axis=1) - chosen) / len(rows)
        return losses.mean() + ridge * (x @ x) / 2, gradient.ravel() + ridge * x

    return Case(fun, np.zeros(rows.shape[1] * chosen.shape[1]))


def denoising(signal, weight=0.5, rounding=0.05):
    """Total variation, with its kinks rounded."""

    def fun(x):
        jumps = np.diff(x)
        sizes = np.hypot(jumps, rounding)
        pull = np.diff(jumps / sizes, prepend=0, append=0)
        return (x - signal) @ (x - signal) / 2 + weight * sizes.sum(), x - signal - weight * pull

    return Case(fun, np.zeros(len(signal)), {"constraint": thalweg.Box(0, 1)})


def mixture(likelihoods):
    def fun(w):
        density = likelihoods @ w
        if density.min() <= 0:
            return np.inf, 0 * w
        return -np.log(density).mean(), -(1 / density) @ likelihoods / len(density)

    return on_simplex(fun, likelihoods.shape[1])


def wider_cases():
    """Other losses, and variables on other scales."""
    rng = np.random.default_rng(1)
    digits, digit = datasets.load_digits(return_X_y=True)
    wine, cultivar = datasets.load_wine(return_X_y=True)
    cancer, malignant = datasets.load_breast_cancer(return_X_y=True)
    signs = 2.0 * malignant - 1
    mixed = rng.normal(size=(600, 50)) @ (np.eye(50) + 0.25 * rng.normal(size=(50, 50)))
    truth = mixed @ rng.normal(size=50) / 12
    counts = rng.poisson(np.exp(truth))
    uneven = mixed * np.logspace(-1, 1, 50)
    words = sparse_rows(rng, 2000, 1500, 15)
    topics = words @ rng.normal(size=1500) + rng.logistic(size=2000) > 0
    wide = rng.normal(size=(100, 500))
    few = wide[:, :15] @ rng.normal(size=15) + 0.1 * rng.normal(size=100)
    levels = np.repeat(rng.uniform(size=10), 30) + 0.2 * rng.normal(size=300)
    points = np.r_[rng.normal(-1, 1.2, 300), rng.normal(2, 1, 200)]

    def squared_hinge(z):
        shortfall = np.maximum(1 - signs * z, 0)
        return shortfall**2 / 2, -signs * shortfall

    return {
        "digits, multinomial": multinomial(digits[:600] / 16, digit[:600], 1e-3),
        "wine in its own units": logistic(wine, cultivar == 1, ridge=1e-2),
        "cancer, squared hinge": linear_model(standardized(cancer), squared_hinge, 1e-3),
        "Poisson counts": linear_model(
            mixed,
            lambda z: (np.exp(z.clip(max=500)) - counts * z, np.exp(z.clip(max=500)) - counts),
        ),
        "uneven columns": logistic(uneven, truth + rng.logistic(size=600) > 0, ridge=1e-4),
        "uneven columns, lasso": huber(uneven, counts, penalty=thalweg.L1(1e-2)),
        "rare words": logistic(words, topics, ridge=1e-4),
        "wide lasso": huber(wide, few, penalty=thalweg.L1(2e-2)),
        "denoising in a box": denoising(levels),
        "mixture weights": mixture(np.exp(-((points[:, None] - np.linspace(-5, 5, 40)) ** 2) / 2)),
    }


def large_cases():
    """With far more variables than a model can remember pairs."""
    rng = np.random.default_rng(3)
    n = 3000
    rows = sparse.random_array((4 * n, n), density=8 / n, rng=rng, data_sampler=rng.normal).tocsr()
    targets = rows @ rng.normal(size=n) + rng.normal(size=4 * n)
    uneven = (rows * np.exp(rng.normal(size=n))).tocsr()
    line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(50, 50))
    return {
        "sparse classes": logistic(rows, targets > 0, ridge=1e-5),
        "sparse classes, uneven": logistic(uneven, targets > 0, ridge=1e-5),
        "sparse Huber, uneven, l1": huber(uneven, targets, knee=2, penalty=thalweg.L1(1e-4)),
        "membrane in a box": obstacle(sparse.kronsum(line, line).tocsr()),
    }


def factorization(target, rank, rng):
    def fun(x):
        left, right = np.split(x.reshape(-1, rank), [len(target)])
        residual = left @ right.T - target
        gradient = np.r_[residual @ right, residual.T @ left].ravel()
        return (residual**2).sum() / 2 + 0.05 * (x @ x), gradient + 0.1 * x

    return Case(fun, 0.3 * rng.normal(size=sum(target.shape) * rank))


def nonconvex_cases():
    """From these starts every solver reaches the same minimum."""
    rng = np.random.default_rng(2)
    rows = rng.normal(size=(400, 30)) @ (np.eye(30) + 0.2 * rng.normal(size=(30, 30)))
    signal = rng.normal(size=30)
    wild = rows @ signal + rng.standard_cauchy(400)
    squares, shares = (rows @ signal) ** 2, expit(rows @ signal / 4) + 0.05 * rng.normal(size=400)
    low_rank = rng.normal(size=(30, 4)) * [8, 4, 2, 1] @ rng.normal(size=(4, 20)) / 4
    phases = linear_model(rows, lambda z: ((z * z - squares) ** 2 / 4, z * (z * z - squares)))

    def sigmoid_error(z):
        error = expit(z) - shares
        return error**2 / 2, error * expit(z) * expit(-z)

    def rosenbrock(x):
        return optimize.rosen(x), optimize.rosen_der(x)

    return {
        "Cauchy regression": linear_model(
            rows, lambda z: (np.log1p((z - wild) ** 2), 2 * (z - wild) / (1 + (z - wild) ** 2))
        ),
        "sigmoid regression": linear_model(rows, sigmoid_error),
        "phase retrieval": Case(phases.fun, signal + rng.normal(size=30)),
        "factorization": factorization(low_rank + 0.1 * rng.normal(size=(30, 20)), 4, rng),
        "Rosenbrock": Case(rosenbrock, np.array([-1.2, 1])),
        "Rosenbrock chain": Case(rosenbrock, np.zeros(20)),
    }


def in_float32(case):
    def oracle(x):
        value, gradient = case.fun(x.astype(np.float32).astype(float))
        return float(np.float32(value)), gradient.astype(np.float32).astype(float)

    return replace(case, oracle=oracle)


def with_noise(case, size=1e-6):
    """`size` is relative to the first gradient. The value has a thousandth as much."""
    first_value, first_gradient = case.fun(case.x0)
    spread = size * np.linalg.norm(first_gradient) / np.sqrt(len(case.x0))

    def oracle(x):
        value, gradient = case.fun(x)
        rng = np.random.default_rng(zlib.crc32(x.tobytes()))
        value += size / 1000 * abs(first_value) * rng.normal()
        return value, gradient + spread * rng.normal(size=len(x))

    return replace(case, oracle=oracle)


def noisy_cases():
    exact = own_cases()
    return {
        "cancer, l1 penalty, float32": in_float32(exact["cancer, l1 penalty"]),
        "digits, l2 ball, float32": in_float32(exact["digits, l2 ball"]),
        "cancer, ridge, noise": with_noise(exact["cancer, ridge"]),
        "soft maximum, noise": with_noise(exact["soft maximum"]),
        "factor portfolio, noise": with_noise(exact["factor portfolio"]),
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


def all_groups(folder=None):
    return {
        "standard": own_cases() | (public_cases(Path(folder)) if folder else {}),
        "other losses and scales": wider_cases(),
        "2,500 or more variables": large_cases(),
        "not convex": nonconvex_cases(),
        "noisy or float32": noisy_cases(),
    }

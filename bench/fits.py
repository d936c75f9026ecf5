"""Times the lasso and logistic regression beside scikit-learn and skglm, upload included.

Each solver gets the loosest tolerance at which it comes within 1e-6 of the initial error, and then
its best of three runs. Every run of Thalweg has a new server, so the data is always uploaded.
That server has solved one other problem, just as the peers have had their first, slower call.
"""

import argparse
import os
import time
import warnings
from pathlib import Path

# These only slow a current OpenBLAS, and must go before it loads.
os.environ.pop("OPENBLAS_CORETYPE", None)
os.environ.pop("OPENBLAS_L2_SIZE", None)

import numpy as np
import scipy.sparse
import skglm
from scipy.stats import gmean
from sklearn import linear_model
from sklearn.datasets import load_svmlight_file

import thalweg
from page import publish
from support.servers import Server

ACCURACY = 1e-6
TOLERANCES = 10.0 ** -np.arange(1, 11)
OTHER_DATA = np.random.default_rng(0).random((10_000, 10)), np.ones(10_000)
SLOW = 20  # A peer is dropped once it takes this many times as long as the fastest so far.


def public(path):
    a, labels = load_svmlight_file(str(path))
    a = scipy.sparse.csr_matrix((a.data, a.indices.astype(np.int32), a.indptr.astype(np.int32)))
    return a, np.where(labels == labels.max(), 1.0, -1.0)


def noisy_labels(a, support, rng):
    truth = np.zeros(a.shape[1])
    truth[rng.choice(a.shape[1], support, replace=False)] = rng.normal(size=support)
    signal = a @ truth
    return np.where(signal + signal.std() / 3 * rng.normal(size=len(signal)) > 0, 1.0, -1.0)


def wide_dense():
    """Neighbouring columns have a correlation of 0.6."""
    rng = np.random.default_rng(0)
    a = rng.normal(size=(1000, 10_000))
    for j in range(1, a.shape[1]):
        a[:, j] = 0.6 * a[:, j - 1] + 0.8 * a[:, j]
    return a, noisy_labels(a, 100, rng)


def large_sparse():
    """Like documents: columns are used by a power law, and rows have length 1."""
    rng = np.random.default_rng(0)
    rows, columns, per_row = 100_000, 50_000, 50
    where = (
        np.repeat(np.arange(rows), per_row),
        (columns * rng.random(rows * per_row) ** 3).astype(int),
    )
    a = scipy.sparse.csr_matrix((rng.exponential(size=rows * per_row), where), (rows, columns))
    a = scipy.sparse.csr_matrix(a.multiply(1 / scipy.sparse.linalg.norm(a, axis=1)[:, None]))
    return a, noisy_labels(a, 5000, rng)


class Task:
    def __init__(self, kind, a, y):
        self.kind, self.a, self.y = kind, a, y
        greatest = np.abs(a.T @ y).max() / len(y)
        self.weight = {"lasso": greatest / 50, "l1": greatest / 100, "l2": 1 / len(y)}[kind]

    def objective(self, x):
        z = self.a @ x
        losses = (z - self.y) ** 2 / 2 if self.kind == "lasso" else np.logaddexp(0, -self.y * z)
        return losses.mean() + self.weight * (x @ x / 2 if self.kind == "l2" else np.abs(x).sum())

    def thalweg(self, tol):
        model = thalweg.LeastSquares if self.kind == "lasso" else thalweg.Logistic
        penalty = thalweg.SquaredL2 if self.kind == "l2" else thalweg.L1
        with Server("--log-level", "warning") as server:
            thalweg.minimize(thalweg.LeastSquares(*OTHER_DATA), server=server.address)
            start = time.perf_counter()
            result = thalweg.minimize(
                model(self.a, self.y), penalty=penalty(self.weight), tol=tol, server=server.address
            )
            return time.perf_counter() - start, result.x

    def peers(self):
        """Each estimator as a function of its tolerance, likely winners first."""
        plain = {"fit_intercept": False}
        if self.kind == "lasso":
            return {
                "skglm": lambda tol: skglm.Lasso(self.weight, tol=tol, **plain),
                "sklearn": lambda tol: linear_model.Lasso(
                    self.weight, tol=tol, max_iter=10**5, **plain
                ),
            }

        def logistic(solver):
            inverse = 1 / (self.weight * len(self.y))
            ratio = 1.0 if self.kind == "l1" else 0.0
            return lambda tol: linear_model.LogisticRegression(
                C=inverse,
                l1_ratio=ratio,
                solver=solver,
                tol=tol,
                max_iter=1000,
                random_state=0,
                **plain,
            )

        if self.kind == "l1":
            own = {
                "skglm": lambda tol: skglm.SparseLogisticRegression(self.weight, tol=tol, **plain)
            }
            return own | {solver: logistic(solver) for solver in ("liblinear", "saga")}
        solvers = ["liblinear", "newton-cg", "lbfgs", "sag"]
        solvers += ["newton-cholesky"] if self.a.shape[1] < 1000 else []
        return {solver: logistic(solver) for solver in solvers}

    def fit(self, make, name):
        """Coordinate solvers get the data by columns, free of charge."""
        a = self.a
        if name in ("skglm", "sklearn"):
            a = a.tocsc() if scipy.sparse.issparse(a) else np.asfortranarray(a)
            make(1.0).fit(
                a[:50].copy(**({} if scipy.sparse.issparse(a) else {"order": "F"})), self.y[:50]
            )

        def run(tol):
            start = time.perf_counter()
            estimator = make(tol).fit(a, self.y)
            return time.perf_counter() - start, estimator.coef_.ravel()

        return run


def least_time(run, is_accurate, patience):
    for tol in TOLERANCES:
        seconds, x = run(tol)
        if is_accurate(x):
            return seconds if seconds > patience else min(run(tol)[0] for _ in range(3))
        if seconds > patience:
            break
    return np.inf


def compare(task):
    least = task.objective(task.thalweg(1e-10)[1])
    allowed = ACCURACY * (task.objective(np.zeros(task.a.shape[1])) - least)

    def is_accurate(x):
        assert task.objective(x) > least - allowed / 100, "Thalweg's minimum is not the minimum"
        return task.objective(x) <= least + allowed

    times = {}
    for name, make in task.peers().items():
        patience = min([SLOW * seconds for seconds in times.values()] + [10])
        times[name] = least_time(task.fit(make, name), is_accurate, patience)
    best = min(times, key=times.get)
    return least_time(task.thalweg, is_accurate, 60), best, times[best]


def cross_validate(address):
    """Both take 5 folds and 100 weights. Independent columns suit the peer best."""
    rng = np.random.default_rng(0)
    a = rng.normal(size=(50_000, 200))
    y = a[:, :40] @ rng.normal(size=40) + 5 * rng.normal(size=len(a))
    rows = []
    for _ in range(3):
        a[0, 0] += 1e-9  # so that the server does not have the data yet
        start = time.perf_counter()
        model = thalweg.LeastSquares(a, y, intercept=True)
        (ours,) = thalweg.minimize_path(
            model, penalty=thalweg.L1(), count=100, folds=5, server=address
        )
        middle = time.perf_counter()
        peer = linear_model.LassoCV(cv=5).fit(a, y)
        rows.append([middle - start, time.perf_counter() - middle])
    own, theirs = np.min(rows, axis=0)
    rows = [
        ["Thalweg", f"{own:.2f}", f"{ours.penalty_scale:.6g}"],
        ["`LassoCV`", f"{theirs:.2f}", f"{peer.alpha_:.6g}"],
    ]
    publish("folds", ["solver", "seconds", "chosen weight"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path, help="has libsvm/a9a and libsvm/mushrooms")
    folder = parser.parse_args().data
    warnings.simplefilter("ignore")
    sets = {name: public(folder / "libsvm" / name) for name in ("a9a", "mushrooms") if folder}
    sets["dense, 1,000 by 10,000"] = wide_dense()
    sets["sparse, 100,000 by 50,000, 5 million entries"] = large_sparse()
    rows, ratios = [], []
    for name, (a, y) in sets.items():
        times = [compare(Task(kind, a, y)) for kind in ("lasso", "l1", "l2")]
        ratios.append([own / theirs for own, _, theirs in times])
        cells = (f"{1e3 * own:.0f} ms; {peer} {1e3 * theirs:.0f}" for own, peer, theirs in times)
        rows.append([name, *cells, f"{gmean(ratios[-1]):.2f}"])
    rows.append(["all", "", "", "", f"{gmean(ratios, axis=None):.2f}"])
    publish("fits", ["data", "lasso", "l1 logistic", "l2 logistic", "Thalweg ÷ peer"], rows)
    with Server("--log-level", "warning") as server:
        cross_validate(server.address)


if __name__ == "__main__":
    main()

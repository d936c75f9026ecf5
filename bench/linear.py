"""Many linear constraints beside IPOPT, and a volume constraint beside NLopt's MMA.

usage: linear.py [DATA]     (Maros and Mészáros's problems need DATA/qp)
"""

import os
import sys
import time
import warnings
from pathlib import Path
from types import SimpleNamespace

# Its threads would spin on the server's core.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import ipyopt
import nlopt
import numpy as np
import scipy.io
from scipy.stats import gmean

import thalweg
from page import publish, show
from support.linear import Planted, banded
from support.servers import ROOT
from timing import durable_server

sys.path.append(str(ROOT / "examples"))
from bridge import SHARE, Bridge

MOST_CALLS = 300


class Log:
    """A function that keeps its value at each new point, or infinity if that is infeasible."""

    def __init__(self, fun, is_feasible):
        self.values, self._fun, self._is_feasible = [], fun, is_feasible
        self._x, self._answer = None, None
        self._start, self._inside, self._end = time.perf_counter(), 0, None

    def __call__(self, x):
        entered = time.perf_counter()
        if not np.array_equal(x, self._x):
            self._x, self._answer = x.copy(), self._fun(x)
            self.values.append(self._answer[0] if self._is_feasible(x) else np.inf)
        self._end = time.perf_counter()
        self._inside += self._end - entered
        return self._answer

    @property
    def between_ms(self):
        """With the time that the solver takes to set out."""
        return 1e3 * (self._end - self._start - self._inside) / len(self.values)

    def calls_to(self, target):
        return next((k + 1 for k, value in enumerate(self.values) if value <= target), np.nan)


def read_program(path):
    """The last rows of the file's matrix are the bounds."""
    file = scipy.io.loadmat(path)
    hessian, slope = file["P"].astype(float), file["q"].astype(float).ravel()
    ends = np.array([file["l"].ravel(), file["u"].ravel()], float)
    ends[abs(ends) > 1e19] *= np.inf
    (least, most), (lower, upper) = np.split(ends, [-len(slope)], axis=1)
    a = file["A"].astype(float).tocsr()[: len(least)]

    def fun(x):
        bend = hessian @ x
        return (slope + bend / 2) @ x + file["r"].item(), slope + bend

    return fun, SimpleNamespace(a=a, least=least, most=most, lower=lower, upper=upper)


def logged(fun, limits):
    def is_feasible(x):
        values, terms = limits.a @ x, np.maximum(abs(limits.a) @ abs(x), 1)
        return (np.maximum(limits.least - values, values - limits.most) <= 1e-7 * terms).all()

    return Log(fun, is_feasible), np.clip(0, limits.lower, limits.upper)


def run_thalweg(fun, limits, server):
    log, start = logged(fun, limits)
    rows = thalweg.Polyhedron(limits.a, limits.most, limits.least)
    both = thalweg.Intersection([thalweg.Box(limits.lower, limits.upper), rows])
    result = thalweg.minimize(
        log, start, True, constraint=both, max_calls=MOST_CALLS, server=server.address
    )
    return log, result.status


def run_ipopt(fun, limits, iterations=MOST_CALLS):
    log, start = logged(fun, limits)
    entries = limits.a.tocoo()
    solve_by_ipopt(log, start, limits, limits.a.dot, lambda _: entries.data, iterations)
    return log


def solve_by_ipopt(log, start, limits, values, slopes, iterations=MOST_CALLS):
    """With a limited-memory Hessian of 50 steps. The `slopes` are where `limits.a` has entries."""
    entries = limits.a.tocoo()

    def into(source):
        return lambda x, out: np.copyto(out, source(x)) or out

    lower, upper, least, most = (
        np.clip(own, -1e20, 1e20) for own in (limits.lower, limits.upper, limits.least, limits.most)
    )
    solver = ipyopt.Problem(
        len(start),
        lower,
        upper,
        len(least),
        least,
        most,
        (entries.row, entries.col),
        ([0], [0]),
        lambda x: log(x)[0],
        into(lambda x: log(x)[1]),
        into(values),
        into(slopes),
    )
    solver.set(
        print_level=0,
        sb="yes",
        hessian_approximation="limited-memory",
        limited_memory_max_history=50,
        max_iter=iterations,
        tol=1e-9,
        bound_relax_factor=0.0,
    )
    solver.solve(start.copy())


def quadratic_programs(folder):
    rows, figures = [], []
    with durable_server() as server:
        for path in sorted(folder.glob("*.mat")):
            fun, limits = read_program(path)
            (own, status), peer = run_thalweg(fun, limits, server), run_ipopt(fun, limits)
            # On its way, IPOPT passes points that gain by being slightly infeasible.
            best = min(*own.values, peer.values[-1])
            calls = [log.calls_to(best + 1e-6 * max(abs(best), 1)) for log in (own, peer)]
            figures.append([*calls, own.between_ms, peer.between_ms])
            sizes = (f"{count:,}" for count in limits.a.shape[::-1])
            rows.append([path.stem, *sizes, status, *(f"{figure:.3g}" for figure in figures[-1])])
    means = gmean(np.array(figures)[np.isfinite(figures).all(axis=1)])
    header = ["calls", "IPOPT's", "between calls, ms", "IPOPT's"]
    show(["problem", "variables", "rows", "status", *header], rows)
    counts = sum(row[3] == "converged" for row in rows), np.isfinite(figures).all(axis=1).sum()
    summary = [len(rows), *counts, *(f"{mean:.3g}" for mean in means)]
    publish("programs", ["problems", "converged", "reached by both", *header], [summary])


def growth():
    rows = []
    for n in 10_000, 100_000:
        problem = Planted.on(banded, n)
        with durable_server() as server:
            own, status = run_thalweg(problem, problem, server)
            memory = server.figure("VmHWM") / 1000
        times = own.between_ms, run_ipopt(problem, problem, len(own.values)).between_ms
        rows.append(
            [f"{n:,}", status, len(own.values), *(f"{figure:.0f}" for figure in (*times, memory))]
        )
    header = [
        "variables",
        "status",
        "calls to the end",
        "between calls, ms",
        "IPOPT's",
        "server's memory, MB",
    ]
    publish("banded", header, rows)


def run_mma(log, shape):
    def objective(x, gradient):
        value, slopes = log(x.reshape(shape))
        gradient[:] = slopes.ravel()
        return value

    def excess(x, gradient):
        gradient[:] = 100 / len(x)
        return 100 * (x.mean() - SHARE)

    mma = nlopt.opt(nlopt.LD_MMA, shape[0] * shape[1])
    mma.set_lower_bounds(0)
    mma.set_upper_bounds(1)
    mma.set_maxeval(MOST_CALLS)
    mma.set_min_objective(objective)
    mma.add_inequality_constraint(excess, 1e-6)
    mma.optimize(np.full(mma.get_dimension(), SHARE))


def bridges():
    rows = []
    for shape in (48, 24), (96, 48):
        bridge, start = Bridge(*shape), np.full(shape, SHARE)
        with durable_server() as server:
            own = Log(bridge.compliance, lambda x: x.mean() <= 1.001 * SHARE)
            thalweg.minimize(
                own,
                start,
                True,
                constraint=bridge.allowed(),
                max_calls=MOST_CALLS,
                server=server.address,
            )
        run_mma(peer := Log(bridge.compliance, lambda x: x.mean() <= 1.001 * SHARE), shape)
        calls = (log.calls_to(1.01 * min(peer.values)) for log in (own, peer))
        rows.append([f"{start.size:,}", *calls, *(f"{log.between_ms:.1f}" for log in (own, peer))])
    publish("bridges", ["elements", "calls", "MMA's", "between calls, ms", "MMA's"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if sys.argv[1:]:
        quadratic_programs(Path(sys.argv[1]) / "qp")
    growth()
    bridges()

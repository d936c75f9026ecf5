"""Counts the oracle calls until a feasible point has 1e-8 of the initial error left.

usage: calls.py [DATA]     (a folder with libsvm/, mtx/ and portfolio/ adds public problems)
"""

import contextlib
import sys
from pathlib import Path

import numpy as np
import scipy
from scipy import optimize, stats

import thalweg
from suite import own_cases, public_cases

METHODS = ["auto", "nesterov", "projected-gradient", "frank-wolfe"]
LIMIT = 10_000  # what a run that never gets there counts as


class Arrived(Exception):
    pass


def is_feasible(term, x, slack=1e-10):
    match term:
        case thalweg.Box(lower, upper):
            return lower - slack <= x.min() and x.max() <= upper + slack
        case thalweg.L1Ball(radius):
            return abs(x).sum() <= radius * (1 + slack)
        case thalweg.L2Ball(radius):
            return np.linalg.norm(x) <= radius * (1 + slack)
        case thalweg.Simplex(total):
            return x.min() >= -slack and abs(x.sum() - total) <= slack
    return True


def objective(case, x, value):
    return value + (case.term.weight * abs(x).sum() if isinstance(case.term, thalweg.L1) else 0)


def run_thalweg(case, fun, method, server):
    limits = {"tol": 0, "max_calls": LIMIT}
    thalweg.minimize(fun, case.x0, jac=True, method=method, server=server, **limits, **case.parts)


def run_scipy(case, fun):
    """L-BFGS-B where bounds suffice, otherwise SLSQP. An l1 norm is split into two signs."""
    term, n = case.term, len(case.x0)
    start, smooth, bounds, constraint = case.x0, fun, optimize.Bounds(0, np.inf), None
    if isinstance(term, thalweg.L1 | thalweg.L1Ball):
        start, price = np.zeros(2 * n), getattr(term, "weight", 0)

        def smooth(signs):
            value, gradient = fun(signs[:n] - signs[n:])
            return value + price * signs.sum(), price + np.r_[gradient, -gradient]

    match term:
        case None:
            bounds = None
        case thalweg.Box(lower, upper):
            bounds = optimize.Bounds(lower, upper)
        case thalweg.L1Ball(radius):
            constraint = optimize.LinearConstraint(np.ones(2 * n), ub=radius)
        case thalweg.Simplex(total):
            constraint = optimize.LinearConstraint(np.ones(n), total, total)
        case thalweg.L2Ball(radius):
            bounds = None
            constraint = optimize.NonlinearConstraint(
                lambda x: x @ x, -np.inf, radius**2, lambda x: 2 * x
            )
    if constraint is None:
        how = {"method": "L-BFGS-B", "options": {"ftol": 0, "gtol": 0, "maxfun": LIMIT}}
    else:
        options = {"ftol": 1e-30, "maxiter": 2000}
        how = {"method": "SLSQP", "constraints": constraint, "options": options}
    optimize.minimize(smooth, start, jac=True, bounds=bounds, **how)


def errors(case, run, stop_at=-np.inf):
    """The objective at each call that `run` makes; infinite where the point is not feasible."""
    history = []

    def fun(x):
        value, gradient = case.fun(x)
        history.append(objective(case, x, value) if is_feasible(case.term, x) else np.inf)
        if history[-1] <= stop_at:
            raise Arrived
        return value, gradient

    with contextlib.suppress(Arrived):
        run(fun)
    return history


def count_calls(case, server):
    """By method. The optimum is the least value that `auto` or SciPy finds when run to the end."""
    runs = {"SciPy": lambda fun: run_scipy(case, fun)}
    for method in METHODS if case.is_polytope else METHODS[:-1]:
        runs[method] = lambda fun, method=method: run_thalweg(case, fun, method, server)
    histories = {name: errors(case, runs[name]) for name in ("auto", "SciPy")}
    optimum = min(min(history) for history in histories.values())
    goal = optimum + 1e-8 * (histories["auto"][0] - optimum)
    histories |= {name: errors(case, runs[name], goal) for name in runs.keys() - histories.keys()}
    return {
        name: next((call for call, value in enumerate(history, 1) if value <= goal), LIMIT)
        for name, history in histories.items()
    }


def main():
    cases = own_cases() | (public_cases(Path(sys.argv[1])) if len(sys.argv) > 1 else {})
    columns, table = ["SciPy", *METHODS], []
    print(f"SciPy {scipy.__version__}\n\n| problem | n | {' | '.join(columns)} |\n{'|---' * 7}|")
    with thalweg.PrivateServer() as server:
        for name, case in cases.items():
            table.append(count_calls(case, server.address))
            cells = " | ".join(str(table[-1].get(column, "")) for column in columns)
            print(f"| {name} | {len(case.x0)} | {cells} |", flush=True)
    means = [stats.gmean([row[column] for row in table if column in row]) for column in columns]
    print(f"| geometric mean | | {' | '.join(f'{mean:.0f}' for mean in means)} |")


if __name__ == "__main__":
    main()

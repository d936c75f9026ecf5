"""The server's own time between calls, where it has the most to do.

usage: thinking.py [boxes] [polyhedra] [atoms] [level]     (all of them by default)
"""

import os
import sys
import time
import warnings
from contextlib import suppress
from functools import partial

# Its threads would spin on the server's core, and slow SciPy's small products too.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import scipy.sparse
from scipy import optimize

import thalweg
from page import publish
from support.counting import run_thalweg
from support.functions import Traffic
from support.peers import run_scipy
from support.suite import Case
from timing import Stopwatch, durable_server


def chain(n, **parts):
    """A weighted fit with a penalty on differences, whose gradient takes a few passes."""
    rng = np.random.default_rng(0)
    signal, weights = rng.normal(size=n), np.exp(rng.normal(size=n))

    def fun(x):
        jumps, misfit = np.diff(x), weights * (x - signal)
        value = misfit @ (x - signal) / 2 + 50 * (jumps @ jumps)
        return value, misfit - 100 * np.diff(jumps, prepend=0, append=0)

    return Case(fun, np.zeros(n), parts)


def clipped(n):
    """A third of the entries of the minimizer lie outside the box."""
    weights, center = np.logspace(0, 4, n), np.random.default_rng(0).normal(size=n)

    def fun(x):
        slope = weights * (x - center)
        return slope @ (x - center) / 2, slope

    return Case(fun, np.zeros(n), {"constraint": thalweg.Box(-1, 1)})


def between_first_calls(case, run):
    watch = Stopwatch(most=60)
    with suppress(InterruptedError):
        run(case, watch(case.fun))
    return watch.between_ms


def boxes():
    sizes, rows = (10**4, 10**5, 10**6), []
    for name, case in [
        *(("none", chain(n)) for n in sizes),
        *(("a box", chain(n, constraint=thalweg.Box(-0.1, 0.1))) for n in sizes),
        ("a box, a third of it active", clipped(10**5)),
    ]:
        with durable_server() as server:
            own = between_first_calls(case, partial(run_thalweg, server=server.address))
            memory = server.figure("VmHWM") / 1000
        peer = between_first_calls(case, run_scipy)
        figures = f"{own:.3g}", f"{peer:.3g}", f"{own / peer:.2f}", f"{memory:.0f}"
        rows.append([name, f"{len(case.x0):,}", *figures])
    header = ["set", "n", "between calls, ms", "SciPy's", "ratio", "server's memory, MB"]
    publish("growth", header, rows)


def time_linear_problem(problem, method, options):
    watch = Stopwatch()
    constraints = [
        optimize.LinearConstraint(a, lower, upper)
        for a, lower, upper in [
            (problem.aub, -np.inf, problem.bub),
            (problem.aeq, problem.beq, problem.beq),
        ]
        if len(a)
    ]
    optimize.minimize(
        watch(lambda x: (problem.fun(x), problem.grad(x))),
        problem.x0.clip(problem.xl, problem.xu),
        jac=True,
        method=method,
        bounds=optimize.Bounds(problem.xl, problem.xu),
        constraints=constraints,
        options=options,
    )
    return watch.between_ms


def polyhedra():
    from optiprofiler.problem_libs.s2mpj import s2mpj_load, s2mpj_select

    times = {}
    with durable_server() as server:
        for name in s2mpj_select({"ptype": "l", "maxdim": 100, "maxcon": 1200}):
            problem = s2mpj_load(name)
            with suppress(thalweg.InvalidRequest):  # Two of the sets are empty.
                own = time_linear_problem(problem, thalweg.scipy_method, {"server": server.address})
                times[name] = own, time_linear_problem(problem, "SLSQP", {"maxiter": 30})
    excess = {name: own / max(2, 3 * peer) for name, (own, peer) in times.items()}
    named = "ANTWERP", "AVION2", "DEGENLPB", "HIMMELBJ", "QPCBLEND"
    shown = sorted({*named, *sorted(excess, key=excess.get)[-3:]})
    rows = [[name, *(f"{ms:.2f}" for ms in times[name])] for name in shown]
    medians = np.median(list(times.values()), axis=0)
    rows.append([f"the median of {len(times)}", *(f"{ms:.2f}" for ms in medians)])
    rows.append(["over both 2 ms and 3 times SLSQP's", sum(np.array([*excess.values()]) > 1), ""])
    publish("polyhedra", ["problem", "between calls, ms", "SLSQP's"], rows)


def atoms():
    rows = []
    with durable_server() as server:
        for side, zones in [(10, 40), (15, 60), (20, 80)]:
            city, watch = Traffic(side, zones), Stopwatch()
            result = thalweg.minimize(
                watch(city.potential, counts=False),
                city.start,
                True,
                constraint=thalweg.CustomSet(lmo=watch(city.all_or_nothing)),
                atoms=True,
                max_calls=600,
                server=server.address,
            )
            times = f"{watch.between_ms:.1f}", f"{1e3 * watch.inside / watch.calls:.1f}"
            rows.append([len(city.start), zones, watch.calls, len(result.atoms), *times])
    header = ["links", "zones", "calls", "atoms", "between calls, ms", "in the oracle, ms"]
    publish("atoms", header, rows)


def slow_problems(n=300):
    """For each method, a problem that keeps it busy for long."""
    rng = np.random.default_rng(0)
    spectrum = np.logspace(-16, 0, n)
    rotation = np.linalg.qr(rng.normal(size=(n, n)))[0]
    a = np.sqrt(spectrum)[:, None] * rotation
    center = rng.normal(size=n)
    fit = thalweg.LeastSquares(a, a @ center)
    bowl = thalweg.Quadratic(scipy.sparse.diags_array(spectrum).tocsr(), -spectrum * center)
    ends = {"smoothness": 1, "strong_convexity": 1e-16}
    for method in "quasi-newton", "projected-gradient", "nesterov", "coordinate-descent", "svrg":
        yield method, fit, {}
    yield "sgd", fit, {"step": 1e-3}
    yield "frank-wolfe", fit, {"constraint": thalweg.Box(-1, 1)}
    for method in "chebyshev", "heavy-ball":
        yield method, bowl, ends
    yield "linear-coupling", bowl, {"smoothness": 1, "distance": 100}
    for method in "subgradient", "ellipsoid", "bundle":
        yield method, fit, {"constraint": thalweg.L2Ball(10)}
    yield "mirror-descent", fit, {"constraint": thalweg.Simplex()}


def level(steps=100_000, seconds=5):
    rows = []
    with durable_server() as server:
        for method, model, keywords in slow_problems():
            marks = {}
            result = thalweg.minimize(
                model,
                method=method,
                tol=0,
                max_iter=steps,
                time_limit=seconds,
                report_x=False,
                report_every=10,
                callback=lambda at, marks=marks: marks.update({at.iteration: time.perf_counter()}),
                server=server.address,
                **keywords,
            )
            tenths = np.interp(np.linspace(0, result.nit, 11), [*marks], [*marks.values()])
            early, late = np.diff(tenths)[[2, -1]] * 1e7 / result.nit
            rows.append([f"`{method}`", f"{result.nit:,}", f"{early:,.0f}", f"{late:,.0f}"])
    publish("level", ["method", "steps", "a step in the third tenth, µs", "in the last"], rows)


def main():
    warnings.simplefilter("ignore")
    parts = {part.__name__: part for part in (boxes, polyhedra, atoms, level)}
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()

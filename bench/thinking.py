"""The server's own time between calls, where it has the most to do.

usage: thinking.py [boxes] [polyhedra] [atoms] [level]     (all of them by default)
"""

import os
import sys
import warnings
from contextlib import suppress
from functools import partial

# Its threads would spin on the server's core, and slow SciPy's small products too.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import scipy.sparse
from scipy import optimize

import thalweg
from page import publish, show
from support.counting import run_thalweg
from support.functions import Traffic
from support.peers import run_scipy
from support.suite import Case
from timing import Stopwatch, durable_server, processor_seconds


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
    slowest = max(times, key=times.get)
    rows = [[f"the slowest, {slowest}", *(f"{ms:.2f}" for ms in times[slowest])]]
    medians = np.median(list(times.values()), axis=0)
    rows.append([f"the median of {len(times)}", *(f"{ms:.2f}" for ms in medians)])
    slow = sum(own > max(2, 3 * peer) for own, peer in times.values())
    rows.append(["over both 2 ms and 3 times SLSQP's", slow, ""])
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


def winding_valley(n):
    """Nesterov's Chebyshev-Rosenbrock function. Its valley has about 2ⁿ bends to follow."""

    def residual(x):
        return np.append((x[0] - 1) / 2, x[1:] - 2 * x[:-1] ** 2 + 1)

    def jacobian(x):
        return np.diag(np.append(0.5, np.ones(n - 1))) + np.diag(-4 * x[:-1], -1)

    def fun(x):
        misfit = residual(x)
        return misfit @ misfit / 2, misfit @ jacobian(x)

    start = np.append(-1.0, np.ones(n - 1))
    smooth = {"fun": fun, "x0": start, "jac": True}
    return smooth, {"fun": thalweg.Residuals(residual, jacobian), "x0": start}


def flat_fit(n):
    """Least squares with a condition number of 1e16."""
    rng = np.random.default_rng(0)
    a = np.logspace(-8, 0, n)[:, None] * np.linalg.qr(rng.normal(size=(n, n)))[0]
    return {"fun": thalweg.LeastSquares(a, a @ rng.normal(size=n))}


def flat_bowl(n, condition):
    spectrum = np.geomspace(1 / condition, 1, n)
    hessian = scipy.sparse.diags_array(spectrum).tocsr()
    return {"fun": thalweg.Quadratic(hessian, -spectrum), "smoothness": 1}


def slow_problems():
    """For each method, the arguments of a solve that keeps it busy for long."""
    valley, _ = winding_valley(12)
    yield "quasi-newton", valley
    yield "frank-wolfe", valley | {"constraint": thalweg.Box(-2, 2)}
    ball = {"type": "ineq", "fun": lambda x: 100 - x @ x, "jac": lambda x: -2 * x}
    yield "sqp", winding_valley(11)[0] | {"constraints": ball}
    yield "gauss-newton", winding_valley(14)[1]
    for method in "projected-gradient", "nesterov":
        yield method, flat_fit(300)
    for method in "coordinate-descent", "svrg":
        yield method, flat_fit(50)
    yield "sgd", flat_fit(50) | {"step": 1e-3}
    for method in "chebyshev", "heavy-ball":
        yield method, flat_bowl(5000, 1e10) | {"strong_convexity": 1e-10}
    yield "linear-coupling", flat_bowl(5000, 1e16) | {"distance": 100}
    for method in "subgradient", "ellipsoid", "bundle":
        yield method, flat_fit(200) | {"constraint": thalweg.L2Ball(10)}
    yield "mirror-descent", flat_fit(300) | {"constraint": thalweg.Simplex()}


def time_steps(server, **arguments):
    """The number of steps, and the server's µs for one in the second tenth of them and the last."""
    marks = {}
    result = thalweg.minimize(
        tol=0,
        report_x=False,
        report_every=100,
        callback=lambda at: marks.update({at.iteration: processor_seconds(server)}),
        server=server.address,
        **arguments,
    )
    tenths = np.interp(np.linspace(0, max(marks), 11), [*marks], [*marks.values()])
    return result.nit, *np.diff(tenths)[[1, -1]] * 1e7 / max(marks)


def level():
    rows, growth = {}, {}
    with durable_server() as server:
        for method, problem in slow_problems():
            figures = time_steps(server, method=method, max_iter=10**5, time_limit=300, **problem)
            rows[method] = [f"`{method}`", *(f"{figure:,.0f}" for figure in figures)]
            growth[method] = figures[2] / figures[1]
    header = ["method", "steps", "a step in the second tenth, µs", "in the last"]
    show(header, rows.values())
    chosen = dict.fromkeys(["quasi-newton", "nesterov", max(growth, key=growth.get)])
    publish("level", header, map(rows.get, chosen))


def main():
    warnings.simplefilter("ignore")
    parts = {part.__name__: part for part in (boxes, polyhedra, atoms, level)}
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()

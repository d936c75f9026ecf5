"""Times `auto` over the wire against SciPy in process, and the server's thinking at large n.

usage: race.py [DATA]     (as for calls.py)
"""

import os
import sys
import tempfile
import time
import warnings
from functools import partial

# Its threads would spin on the server's core, and slow SciPy's small products too.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from scipy.optimize import brentq
from scipy.stats import gmean

import thalweg
from page import publish
from support.counting import LIMIT, Course, run_thalweg, trace
from support.peers import run_scipy
from support.servers import Server
from support.suite import Case, all_groups

COSTS = [10e-3, 1e-3]  # of a call, in seconds


def time_outside(course, run, cost):
    """The calls that reach the goal, and the time between them, when each takes at least `cost`."""
    gaps, left = [], time.perf_counter()

    def timed(case, fun):
        def slow(x):
            nonlocal left
            entered = time.perf_counter()
            gaps.append(entered - left)
            answer = fun(x)
            while (left := time.perf_counter()) < entered + cost:
                pass
            return answer

        run(case, slow)

    trace(course.case, timed, course.goal)
    return len(gaps), sum(gaps)


def speedup(runs, cost):
    """`runs` has Thalweg's and SciPy's calls and time outside, for each problem."""
    own, peer = (runs @ [cost, 1]).T
    return gmean(peer / own)


def race(groups, server):
    rows = []
    for group, cases in groups.items():
        courses = [Course(case, server) for case in cases.values()]
        courses = [own for own in courses if max(own.calls("auto"), own.calls("SciPy")) < LIMIT]
        solvers = partial(run_thalweg, server=server), run_scipy
        slow, fast = (
            np.array([[time_outside(own, run, cost) for run in solvers] for own in courses])
            for cost in COSTS
        )
        even = 0
        if speedup(fast, 0) < 1:
            even = brentq(lambda cost, runs=fast: speedup(runs, cost) - 1, 0, 1)
        between = 1e3 * gmean(fast[..., 1] / fast[..., 0])
        figures = speedup(slow, COSTS[0]), speedup(fast, COSTS[1]), 1e3 * even, *between
        rows.append([group, len(courses), *(f"{figure:.2f}" for figure in figures)])
    header = ["sooner at 10 ms", "at 1 ms", "even at, ms", "between calls, ms", "SciPy's"]
    publish("race", ["problems", "count", *header], rows)


def chain(n, **parts):
    """A weighted fit with a penalty on differences, whose gradient takes a few passes."""
    rng = np.random.default_rng(0)
    signal, weights = rng.normal(size=n), np.exp(rng.normal(size=n))

    def fun(x):
        jumps, misfit = np.diff(x), weights * (x - signal)
        value = misfit @ (x - signal) / 2 + 50 * (jumps @ jumps)
        return value, misfit - 100 * np.diff(jumps, prepend=0, append=0)

    return Case(fun, np.zeros(n), parts)


def time_between(case, run, calls=60):
    marks = []

    def fun(x):
        marks.append(time.perf_counter())
        if len(marks) > 2 * calls:
            raise InterruptedError
        answer = case.fun(x)
        marks.append(time.perf_counter())
        return answer

    try:
        run(case, fun)
    except InterruptedError:
        return np.mean(np.subtract(marks[2::2], marks[1::2]))
    raise AssertionError("the solve ended early")


def grow():
    rows = []
    for name, parts in {"none": {}, "a box": {"constraint": thalweg.Box(-0.1, 0.1)}}.items():
        for n in (10**4, 10**5, 10**6):
            case = chain(n, **parts)
            with tempfile.TemporaryDirectory() as state, quiet_server(state) as server:
                own = time_between(case, partial(run_thalweg, server=server.address))
                memory = server.figure("VmHWM") / 1000
            times = (f"{1e3 * seconds:.3g}" for seconds in (own, time_between(case, run_scipy)))
            rows.append([name, f"{n:,}", *times, f"{memory:.0f}"])
    publish("growth", ["set", "n", "between calls, ms", "SciPy's", "server's memory, MB"], rows)


def quiet_server(state):
    return Server("--state", state, "--log-level", "warning")


def main():
    warnings.simplefilter("ignore", thalweg.OracleWarning)  # Some are not convex.
    with tempfile.TemporaryDirectory() as state, quiet_server(state) as server:
        race(all_groups(*sys.argv[1:]), server.address)
    grow()


if __name__ == "__main__":
    main()

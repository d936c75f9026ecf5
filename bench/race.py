"""Times `auto` over the wire against SciPy in process.

usage: race.py [DATA]     (as for calls.py)
"""

import os
import sys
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
from support.suite import all_groups
from timing import durable_server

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


def main():
    warnings.simplefilter("ignore", thalweg.OracleWarning)  # Some are not convex.
    with durable_server() as server:
        race(all_groups(*sys.argv[1:]), server.address)


if __name__ == "__main__":
    main()

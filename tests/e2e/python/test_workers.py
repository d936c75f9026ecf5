"""The points of one query, side by side."""

import asyncio
import multiprocessing
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import rosen

import thalweg
from support.solves import SOLVES, essence

START = np.zeros(10)


@pytest.mark.parametrize("name", ["differences", "residuals", "constraints", "projected-gradient"])
def test_the_result_does_not_depend_on_their_number(server, name):
    results = [
        SOLVES[name].run(workers=count, server=server.address) for count in (None, 3, -1, map)
    ]
    assert len({(*essence(result), result.nfev) for result in results}) == 1


def test_eight_need_a_quarter_of_the_rounds(minimize):
    batches = []
    result = minimize(
        rosen, START, jac=None, workers=lambda f, runs: batches.append(len(runs)) or map(f, runs)
    )
    assert sum(batches) == result.nfev >= 4 * sum(-(-size // 8) for size in batches)


def test_threads_do_overlap(minimize):
    meeting = threading.Barrier(6, timeout=30)

    def fun(x):
        meeting.wait()
        return rosen(x)

    assert minimize(fun, START, jac=None, workers=6, max_iter=0).nfev == 12


def test_coroutines_do_overlap(server):
    async def solve():
        meeting = asyncio.Barrier(6)

        async def fun(x):
            await asyncio.wait_for(meeting.wait(), 30)
            return rosen(x)

        return await thalweg.aio.minimize(fun, START, workers=6, max_iter=0, server=server.address)

    assert asyncio.run(solve()).nfev == 12


def test_a_pool_of_processes_and_a_map_that_gives_futures(minimize):
    expected = essence(minimize(rosen, START[:3], jac=None))
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        assert essence(minimize(rosen, START[:3], jac=None, workers=pool.map)) == expected
    with ThreadPoolExecutor(2) as threads:
        futures = lambda f, runs: [threads.submit(f, run) for run in runs]  # noqa: E731
        assert essence(minimize(rosen, START[:3], jac=None, workers=futures)) == expected


def test_a_map_that_remembers_its_results_still_repeats_a_failed_run(minimize):
    remembered, failures = {}, [np.nan]

    def caching(function, items):
        keys = list(map(pickle.dumps, items))
        for key, item in zip(keys, items, strict=True):
            if key not in remembered:
                remembered[key] = function(item)
        return [remembered[key] for key in keys]

    def fun(x):
        return failures.pop() if failures else (x - 1) @ (x - 1)

    result = minimize(fun, START[:3], jac=None, workers=caching)
    assert (result.status, result.x) == ("converged", pytest.approx([1, 1, 1]))


def test_one_worker_makes_all_calls_at_a_point_in_a_row(minimize):
    own = threading.local()

    def fun(x):
        own.run = x.copy()
        return x.sum()

    def from_the_same_run(x):
        assert (own.run == x).all()
        return 1 - own.run @ own.run

    ball = {"type": "ineq", "fun": from_the_same_run}
    result = minimize(fun, START[:4], jac=None, constraints=ball, workers=3)
    assert (result.status, result.fun) == ("converged", pytest.approx(-2))


def test_an_exception_reaches_the_caller_with_the_best_point(minimize):
    def fun(x):
        if x[0] > 0.5:
            raise ZeroDivisionError
        return (x[0] - 1) ** 2 + x[1] ** 2

    with pytest.raises(ZeroDivisionError) as caught:
        minimize(fun, [-3, 1], jac=None, workers=2)
    assert caught.value.thalweg_result.fun <= 17


@pytest.mark.parametrize("workers", [0, -2, 1.5, "all"])
def test_what_is_no_count_and_no_map_is_refused(minimize, workers):
    with pytest.raises(thalweg.InvalidRequest, match="workers"):
        minimize(rosen, START, jac=None, workers=workers)

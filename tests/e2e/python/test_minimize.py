"""The contract of thalweg.minimize and thalweg.iterate."""

import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import nnls

import thalweg
from support.forms import METHODS, PROJECTING
from support.functions import (
    Recorder,
    project_onto_simplex,
    random_quadratic,
    rosenbrock,
    simplex_vertex,
    squared_distance,
)
from support.servers import Server, eventually

TEXTBOOK = {"method": "frank-wolfe", "method_options": {"variant": "textbook"}}


def soft_threshold(v, step):
    return v - v.clip(-step, step)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("constraint", "projection"),
    [
        (thalweg.Box([0, -1, -1], 1), [1, -1, 0.5]),
        (thalweg.L2Ball(1.25), np.array([3, -4, 0.5]) / np.sqrt(25.25) * 1.25),
        (thalweg.L2Ball(1, center=[3, 0, 0.5]), [3, -1, 0.5]),
        (thalweg.L2Ball(0), [0, 0, 0]),
        (thalweg.L1Ball(2), [0.5, -1.5, 0]),
        (thalweg.L1Ball(0), [0, 0, 0]),
        (thalweg.Simplex(3), [2.75, 0, 0.25]),
    ],
    ids=repr,
)
def test_each_set(minimize, method, constraint, projection):
    # A gap bounds the objective, which on a round boundary is the square of the error in x.
    tol = 1e-13 if method == "frank-wolfe" else 1e-6
    fun = squared_distance([3, -4, 0.5])
    result = minimize(fun, [0, 0, 0], method=method, constraint=constraint, tol=tol)
    assert result.status == "converged"
    assert result.certificate <= result.certificate_threshold
    assert_allclose(result.x, projection, atol=1e-6)


@pytest.mark.parametrize("method", PROJECTING)
@pytest.mark.parametrize(
    ("keywords", "x", "penalty"),
    [
        ({"penalty": thalweg.L1(1)}, [2, -3, 0], 5),
        ({"penalty": thalweg.L1([1, 2, 0])}, [2, -2, 0.5], 6),
        (
            {"penalty": thalweg.L1(1), "constraint": thalweg.Box([-9, -9, 1], 1.5)},
            [1.5, -3, 1],
            5.5,
        ),
        ({"penalty": thalweg.CustomPenalty(soft_threshold, lambda x: abs(x).sum())}, [2, -3, 0], 5),
    ],
    ids=["l1", "weighted", "boxed", "custom"],
)
def test_each_penalty_is_part_of_fun(minimize, method, keywords, x, penalty):
    fun = squared_distance([3, -4, 0.5])
    result = minimize(fun, [1, 1, 1], method=method, **keywords)
    assert result.status == "converged"
    assert_allclose(result.x, x, atol=1e-6)
    assert result.fun == pytest.approx(fun(result.x)[0] + penalty, abs=1e-5)


@pytest.mark.parametrize("method", PROJECTING)
def test_a_custom_penalty_may_be_infinite_at_the_start(minimize, method):
    orthant = thalweg.CustomPenalty(lambda v, _: v.clip(0), lambda x: 0 if min(x) >= 0 else np.inf)
    fun = Recorder(squared_distance([2, -1]))
    result = minimize(fun, [-1, 5], method=method, penalty=orthant)
    assert_allclose(result.x, [2, 0], atol=1e-6)
    assert np.min(fun.points) >= 0


@pytest.mark.parametrize("method", PROJECTING)
def test_nonnegative_least_squares_matches_scipy(minimize, method):
    rng = np.random.default_rng(1)
    a, b = rng.normal(size=(60, 25)), rng.normal(size=60)
    model = thalweg.Quadratic(a.T @ a, a.T @ b, b @ b / 2)
    result = minimize(model, np.zeros(25), method=method, constraint=thalweg.Box(0))
    x, residual = nnls(a, b)
    assert_allclose(result.x, x, atol=1e-6)
    assert result.fun == pytest.approx(residual**2 / 2)
    assert result.round_trips == 0


@pytest.mark.parametrize(
    "form",
    [{"method": method} for method in METHODS]
    + [{"method": method, "smoothness": 1.0} for method in ("projected-gradient", "nesterov")]
    + [{"method": "frank-wolfe", "smoothness": 1.0}, {**TEXTBOOK, "max_iter": 200}],
    ids=str,
)
@pytest.mark.parametrize("own_objective", [False, True])
def test_own_simplex_streams_every_iterate(minimize, form, own_objective):
    a, b = random_quadratic(12, 30, seed=2)
    b /= 10
    fun = (
        (lambda x: (x @ a @ x / 2 - b @ x, a @ x - b)) if own_objective else thalweg.Quadratic(a, b)
    )
    simplex = thalweg.CustomSet(project=project_onto_simplex, lmo=simplex_vertex)
    seen = []
    result = minimize(fun, np.full(12, 1 / 12), constraint=simplex, callback=seen.append, **form)

    assert [iterate.iteration for iterate in seen] == list(range(1, result.nit + 1))
    for point in [*seen, result]:
        assert point.fun == pytest.approx(point.x @ a @ point.x / 2 - b @ point.x, abs=1e-14)
        assert point.x.min() >= 0
        assert point.x.sum() == pytest.approx(1, abs=1e-13)
    gradient = a @ result.x - b
    gap = gradient @ result.x - gradient.min()
    assert (result.status == "converged") == ("max_iter" not in form)
    assert gap < (1e-6 if result.success else 1e-2)
    if result.certificate_kind == "duality_gap":
        assert result.certificate == pytest.approx(gap, abs=1e-15)


@pytest.mark.parametrize(
    ("form", "at_the_start"),
    [({"method": "projected-gradient", "step": 1.0}, 3), (TEXTBOOK, 3)],
    ids=["project", "lmo"],
)
def test_an_iteration_is_one_round_trip_with_two_oracles(minimize, form, at_the_start):
    simplex = thalweg.CustomSet(project=project_onto_simplex, lmo=simplex_vertex)
    fun = squared_distance([0.5, 0.4, 0.3], np.array([0.03, 0.02, 0.01]))
    result = minimize(fun, [1, 0, 0], constraint=simplex, max_iter=25, **form)
    assert (result.nit, result.round_trips) == (25, 25 + at_the_start)


@pytest.mark.parametrize(
    ("keywords", "method"),
    [
        ({}, "quasi-newton"),
        ({"constraint": thalweg.Simplex(), "smoothness": 1.0}, "quasi-newton"),
        ({"constraint": thalweg.CustomSet(project=project_onto_simplex)}, "quasi-newton"),
        (
            {"constraint": thalweg.CustomSet(project=project_onto_simplex, costly=True)},
            "projected-gradient",
        ),
        ({"constraint": thalweg.CustomSet(lmo=simplex_vertex)}, "frank-wolfe"),
        ({"step": 0.5}, "projected-gradient"),
    ],
)
def test_auto_says_what_it_chose_and_why(minimize, keywords, method):
    result = minimize(squared_distance([0.6, 0.4]), [1, 0], **keywords)
    assert (result.status, result.method) == ("converged", method)
    assert result.method_reason
    assert len(result.session_id) == 32


def test_only_opting_in_lets_fista_leave_the_set(minimize):
    def least_query(**options):
        fun = Recorder(squared_distance([-0.1, 0.5], np.array([0.01, 1])))
        result = minimize(
            fun, [5, 5], method="nesterov", smoothness=1, constraint=thalweg.Box(0),
            **options,
        )  # fmt: skip
        assert_allclose(result.x, [0, 0.5], atol=1e-6)
        return np.min(fun.points)

    assert least_query() == 0
    assert least_query(allow_infeasible_queries=True) < 0


@pytest.mark.parametrize("shape", [(), (1,), (2, 3), (2, 1, 3)])
def test_x_keeps_its_shape(minimize, shape):
    center = np.arange(np.prod(shape), dtype=float).reshape(shape) + 1
    fun, seen = Recorder(squared_distance(center)), []
    upper = np.full(shape[-1:], 4.0)
    result = minimize(
        fun, np.zeros(shape).T.copy().T, constraint=thalweg.Box(0, upper), callback=seen.append
    )
    assert {point.shape for point in fun.points} == {seen[0].x.shape} == {result.x.shape} == {shape}
    assert_allclose(result.x, np.minimum(center, 4), atol=1e-6)


def test_jac_as_a_function_and_oracles_that_overwrite_their_input(minimize):
    def fun(x):
        x -= 2
        return x @ x

    def jac(x):
        x -= 2
        x *= 2
        return x

    assert_allclose(minimize(fun, [0, 1], jac=jac).x, 2)


def test_oracles_run_on_the_calling_thread(minimize):
    threads = set()

    def fun(x):
        threads.add(threading.get_ident())
        return rosenbrock(x)

    minimize(fun, [0, 0], callback=lambda _: threads.add(threading.get_ident()))
    assert threads == {threading.get_ident()}


def test_a_million_variables(minimize):
    center = np.linspace(-1, 1, 1_000_000)
    fun = squared_distance(center, 1 + center**2)
    result = minimize(fun, 0 * center, constraint=thalweg.Box(-0.5), callback=lambda _: None)
    assert result.status == "converged"
    assert_allclose(result.x, center.clip(-0.5), atol=1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("budget", "status"),
    [
        ({"max_iter": 0}, "max_iterations"),
        ({"max_iter": 5.0}, "max_iterations"),
        ({"max_calls": 1}, "max_calls"),
        ({"max_calls": 7}, "max_calls"),
        ({"target": 3.9}, "target_reached"),
    ],
    ids=str,
)
def test_budgets_return_the_best_iterate(minimize, method, budget, status):
    fun, seen = Recorder(rosenbrock), []
    box = thalweg.Box(-2, 2)
    result = minimize(fun, [-1.2, 1], method=method, constraint=box, callback=seen.append, **budget)
    assert (result.status, result.success) == (status, status == "target_reached")
    assert result.nit == budget.get("max_iter", len(seen))
    assert result.nfev == len(fun.points) == budget.get("max_calls", result.nfev)
    start = rosenbrock(np.array([-1.2, 1]))[0]
    assert result.fun == rosenbrock(result.x)[0] == min([start] + [point.fun for point in seen])
    assert result.fun <= budget.get("target", start)


def test_time_limit_keeps_the_answers_that_came(minimize):
    def slow_from_the_tenth_call(x):
        time.sleep(1.1 if len(fun.points) >= 10 else 0)
        return rosenbrock(x)

    fun = Recorder(slow_from_the_tenth_call)
    result = minimize(fun, [-1.2, 1], time_limit=1)
    assert result.status == "time_limit"
    assert result.nfev == len(fun.points) <= 10
    assert result.fun == rosenbrock(result.x)[0]


def test_callback_stops_the_solve_without_another_call(minimize):
    fun, seen = Recorder(rosenbrock), []
    result = minimize(fun, [-1.2, 1], callback=lambda it: seen.append(it) or it.iteration == 4)
    assert (result.status, result.nit, len(seen)) == ("cancelled", 4, 4)
    assert (result.fun, len(fun.points)) == (seen[-1].fun, seen[-1].nfev)


def test_reporting(minimize):
    seen = []
    result = minimize(rosenbrock, [-1.2, 1], callback=seen.append, report_every=5, report_x=False)
    assert [iterate.iteration for iterate in seen] == list(range(5, result.nit + 1, 5))
    assert {iterate.x.size for iterate in seen} == {0}
    assert_allclose(result.x, 1, atol=1e-6)


@pytest.mark.parametrize("kind", [ZeroDivisionError, StopIteration, KeyboardInterrupt])
@pytest.mark.parametrize("where", ["fun", "project", "callback"])
def test_an_exception_reaches_the_caller_as_itself(minimize, kind, where):
    exception, counts = kind("mine"), dict.fromkeys(["fun", "project", "callback"], 0)

    def failing(name, function):
        def call(argument):
            counts[name] += 1
            if name == where and counts[name] == (60 if name == "project" else 8):
                raise exception
            return function(argument)

        return call

    with pytest.raises(kind) as caught:
        minimize(
            failing("fun", rosenbrock),
            [-1.2, 1],
            constraint=thalweg.CustomSet(project=failing("project", lambda v: v.clip(-2, 2))),
            callback=failing("callback", lambda _: False),
        )
    assert caught.value is exception
    best = exception.thalweg_result
    is_fault = where != "callback" and kind is not KeyboardInterrupt
    assert best.status == ("oracle_error" if is_fault else "cancelled")
    assert best.fun == rosenbrock(best.x)[0] < 5


def test_iterate_gives_what_the_callback_gets(server, minimize):
    seen = []
    result = minimize(rosenbrock, [-1.2, 1], callback=seen.append)
    iterates = thalweg.iterate(rosenbrock, [-1.2, 1], jac=True, server=server.address)
    assert [list(point.x) for point in iterates] == [list(point.x) for point in seen]
    assert (iterates.result.status, iterates.result.nit) == ("converged", result.nit)


def test_iterate_can_be_left_early(server):
    with thalweg.iterate(rosenbrock, [-1.2, 1], jac=True, server=server.address) as iterates:
        third = [next(iterates) for _ in range(3)][-1]
    assert (iterates.result.status, iterates.result.fun) == ("cancelled", third.fun)
    assert list(iterates) == []


def test_the_server_can_come_from_the_environment(server, monkeypatch):
    monkeypatch.setenv("THALWEG_SERVER", server.address)
    monkeypatch.setattr("thalweg._connection.PrivateServer", None)
    assert thalweg.minimize(rosenbrock, [0, 0], jac=True).success


FORKING = """
import multiprocessing, sys, thalweg
def solve(_):
    return thalweg.minimize(lambda x: (x @ x, 2 * x), [1], True, server=sys.argv[1]).status
solve(0)
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(*pool.map_async(solve, range(2)).get(20), solve(0))
"""


def test_a_child_that_is_forked_right_after_a_solve_can_solve(server):
    printed = subprocess.check_output([sys.executable, "-c", FORKING, server.address], text=True)
    assert printed.split() == ["converged"] * 3


def test_solves_in_a_row_share_a_connection_that_closes_by_itself():
    with Server() as own:
        descriptors = Path(f"/proc/{own.process.pid}/fd")
        before = set(descriptors.iterdir())

        def connections():
            return {path.readlink() for path in set(descriptors.iterdir()) - before}

        def during_a_solve():
            with thalweg.iterate(rosenbrock, [0, 0], True, server=own.address):
                return connections()

        assert during_a_solve() == during_a_solve() != set()
        eventually(lambda: not set(descriptors.iterdir()) - before)

"""Solves whose answers come when they come."""

import signal
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import NonlinearConstraint

import thalweg
from support.functions import project_onto_simplex, rosenbrock, simplex_vertex, squared_distance

BOWL = squared_distance([0.9, 0.4, -1], np.array([1, 5, 2]))


def run(solve, fun):
    while query := solve.ask():
        solve.tell(query.id, [fun(x) for x in query.points])
    return solve.result


@pytest.mark.parametrize(
    ("jac", "parts"),
    [
        (True, {}),
        (None, {"constraint": thalweg.Box(0, 1)}),
        (True, {"constraint": thalweg.CustomSet(project=project_onto_simplex)}),
        (True, {"constraint": thalweg.CustomSet(lmo=simplex_vertex)}),
        (True, {"method": "nesterov", "smoothness": 5, "max_iter": 9}),
    ],
)
def test_it_takes_the_steps_of_minimize(server, jac, parts):
    fun, x0 = BOWL if jac else lambda x: BOWL(x)[0], [0, 0, 1]
    told = run(thalweg.AskTell(x0, jac, server=server.address, **parts), fun)
    called = thalweg.minimize(fun, x0, jac, server=server.address, **parts)
    assert (told.status, told.nit) == (called.status, called.nit)
    assert told.x.tobytes() == called.x.tobytes()


def test_with_no_server_it_has_its_own_and_keeps_the_shape(monkeypatch):
    monkeypatch.delenv("THALWEG_SERVER", raising=False)
    result = run(thalweg.AskTell(np.zeros((2, 3)), True), squared_distance(np.eye(2, 3)))
    assert_allclose(result.x, np.eye(2, 3), atol=1e-6)


ONE_ANSWER = """
import sys, thalweg
solve = thalweg.AskTell.attach(sys.argv[1], server=sys.argv[2])
query = solve.ask()
solve.tell(query.id, [(sum((x - 1) ** 4), 4 * (x - 1) ** 3) for x in query.points])
"""


def test_later_processes_pick_it_up_across_restarts(durable):
    given = {"max_calls": 3, "server": durable.address}
    session_id = thalweg.AskTell([3, 4], True, **given).session_id
    for _ in range(3):
        durable.restart(signal.SIGTERM)
        subprocess.run([sys.executable, "-c", ONE_ANSWER, session_id, durable.address], check=True)
    solve = thalweg.AskTell.attach(session_id, server=durable.address)
    whole = thalweg.minimize(lambda x: (sum((x - 1) ** 4), 4 * (x - 1) ** 3), [3, 4], True, **given)
    assert solve.ask() is None
    assert solve.result.x.tobytes() == whole.x.tobytes()
    assert thalweg.AskTell.attach(session_id, max_calls=9, server=durable.address).ask()


def test_the_same_arguments_and_name_pick_it_up(server):
    def begin():
        return thalweg.AskTell([0, 0], True, request_id="bench 7", server=server.address)

    first = begin().ask()
    begin().tell(first.id, [rosenbrock(first.points[0])])
    assert begin().ask().id != first.id


def test_answers_that_do_not_fit_lose_nothing(server):
    solve = thalweg.AskTell(np.zeros((2, 3)), True, server=server.address)
    query = solve.ask()
    for query_id, answers, complaint in [
        (query.id, [], "0 answers for 1 points"),
        (query.id, [1.0], r"\(value, gradient\)"),
        (query.id, [(1.0, [1, 2])], r"shape \(2,\)"),
        (query.id, [(1.0, np.ones((3, 2)))], r"shape \(3, 2\)"),
        ("2-0", [(1.0, np.ones(6))], "the open query is"),
        (query.id[:-1] + "x", [(1.0, np.ones(6))], "the open query is"),
    ]:
        with pytest.raises(thalweg.InvalidRequest, match=complaint):
            solve.tell(query_id, answers)
        assert solve.ask().id == query.id


def test_telling_twice_a_failed_run_and_cancelling(server):
    solve = thalweg.AskTell([0, 0, 0], True, server=server.address)
    first = solve.ask()
    solve.tell(first.id, [BOWL(first.points[0])])
    second = solve.ask()
    solve.tell(first.id, [(5.0, [5, 5, 5])])
    assert solve.ask().id == second.id
    solve.tell(second.id, [np.nan])
    assert solve.result is None
    assert (solve.cancel().status, solve.result.nfev, solve.ask()) == ("cancelled", 2, None)
    resumed = thalweg.AskTell.attach(solve.session_id, resume=True, server=server.address)
    assert run(resumed, BOWL).success


def test_a_set_that_is_not_given_again_is_missed_and_the_solve_goes_on(server):
    own = thalweg.CustomSet(project=project_onto_simplex)
    solve = thalweg.AskTell([0, 0, 1], True, constraint=own, server=server.address)
    with pytest.raises(thalweg.InvalidRequest, match="must be given again"):
        thalweg.AskTell.attach(solve.session_id, server=server.address)
    assert run(solve, BOWL).success


def test_a_warning_is_shown_once(server):
    with pytest.warns(thalweg.OracleWarning, match="not convex") as caught:
        run(
            thalweg.AskTell([0.1], True, server=server.address),
            lambda x: ((x[0] ** 2 - 1) ** 2, 4 * x * (x**2 - 1)),
        )
    assert len(caught) == 1


def tell_all(solve, answer, reattach=None):
    """Gives the points that were asked."""
    asked = []
    while query := solve.ask():
        asked += map(tuple, query.points)
        solve.tell(query.id, [answer(x) for x in query.points])
        solve = reattach(solve.session_id) if reattach else solve
    return solve.result, asked


@pytest.mark.parametrize("jac", [None, True])
def test_it_takes_residuals_and_asks_no_point_twice(server, jac):
    times, where = np.arange(6.0), {"server": server.address}
    options = {"loss": "huber", "sigma": 0.1}

    def residual(x):
        return x[0] * np.exp(-x[1] * times) - 1 / (1 + times)

    def slopes(x):
        return np.exp(-x[1] * times)[:, None] * np.column_stack([np.ones(6), -x[0] * times])

    result, asked = tell_all(
        thalweg.AskTell([2, 1], jac, residuals=thalweg.Residuals(None, **options), **where),
        lambda x: (residual(x), slopes(x)) if jac else residual(x),
        lambda session_id: thalweg.AskTell.attach(session_id, **where),
    )
    direct = thalweg.minimize(
        thalweg.Residuals(residual, jac and slopes, **options), [2, 1], **where
    )
    assert (result.status, result.x.tobytes()) == ("converged", direct.x.tobytes())
    assert_allclose(result.standard_errors, direct.standard_errors)
    assert len(set(asked)) == len(asked)


@pytest.mark.parametrize("jac", [None, True])
def test_it_takes_constraints_that_are_told_and_others_that_are_functions(server, jac):
    constraints = [
        NonlinearConstraint(None, -np.inf, 25, jac),
        {"type": "ineq", "fun": lambda x: x[0] - 4},
    ]
    keywords = {"constraints": constraints, "server": server.address}

    def answer(x):
        return ((-x @ [3, 4], [-3, -4]), (x @ x, 2 * x)) if jac else (-x @ [3, 4], x @ x)

    solve = thalweg.AskTell([1, 1], jac, **keywords)
    query = solve.ask()
    with pytest.raises(thalweg.InvalidRequest, match="must have 2 parts"):
        solve.tell(query.id, [1.0] * len(query.points))
    result, _ = tell_all(
        solve, answer, lambda session_id: thalweg.AskTell.attach(session_id, **keywords)
    )
    assert result.status == "converged"
    assert_allclose(result.x, [4, 3], atol=1e-6)

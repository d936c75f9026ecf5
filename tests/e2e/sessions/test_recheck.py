"""A name that is taken up again must still stand for the same functions."""

import itertools
import uuid

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import NonlinearConstraint

import thalweg
from support.functions import Recorder, rosenbrock, squared_distance
from support.servers import Relay

CENTER = np.array([1.0, 2.0, -0.5])
TIMES = np.linspace(0, 1, 9)


def ridge(k):
    return lambda x: (np.sum((x - CENTER) ** 2) + k * x @ x, 2 * (x - CENTER) + 2 * k * x)


def ball(k):
    return {
        "project": lambda v: v * min(1, k / max(np.linalg.norm(v), 1e-300)),
        "lmo": lambda g: -k * g / max(np.linalg.norm(g), 1e-300),
    }


def shrink(k):
    return thalweg.CustomPenalty(
        lambda v, t: np.sign(v) * np.maximum(abs(v) - k * t, 0), lambda x: k * abs(x).sum()
    )


def inside_ball(radius):
    ball = thalweg.CustomSet(separate=lambda v: None if v @ v <= radius**2 else v)
    return {"fun": ridge(1), "jac": True, "constraint": ball, "distance": 10}


# Each gives the arguments of a solve from zero, where a change of k often changes nothing.
PROBLEMS = {
    "value and gradient": lambda k: {"fun": ridge(k), "jac": True},
    "two functions": lambda k: {"fun": lambda x: ridge(k)(x)[0], "jac": lambda x: ridge(k)(x)[1]},
    "values": lambda k: {"fun": lambda x: ridge(k)(x)[0]},
    "values plus 1e6": lambda k: {"fun": lambda x: ridge(k)(x)[0] + 1e6, "tol": 1e-2},
    "values times 1e-12": lambda k: {"fun": lambda x: ridge(k)(x)[0] * 1e-12},
    "gradients": lambda k: {"fun": None, "jac": lambda x: ridge(k)(x)[1]},
    "float32": lambda k: {
        "fun": lambda x: tuple(map(np.float32, ridge(k)(x))),
        "jac": True,
        "float32": True,
    },
    "residuals": lambda k: {
        "fun": thalweg.Residuals(lambda p: np.polyval(p, TIMES) - k * np.exp(TIMES))
    },
    "a constraint": lambda k: {
        "fun": ridge(1),
        "jac": True,
        "constraints": [
            {"type": "ineq", "fun": lambda x: 1 - k * x @ x},
            {"type": "ineq", "fun": lambda x: 9 - x @ x},
        ],
    },
    "a projection": lambda k: {
        "fun": ridge(1),
        "jac": True,
        "constraint": thalweg.CustomSet(project=ball(k)["project"]),
    },
    "a linear oracle": lambda k: {
        "fun": ridge(1),
        "jac": True,
        "constraint": thalweg.CustomSet(lmo=ball(k)["lmo"]),
    },
    "a prox": lambda k: {"fun": ridge(1), "jac": True, "penalty": shrink(k)},
    "a prox beside a steep function": lambda k: {
        "fun": squared_distance(CENTER, np.full(3, 1e4)),
        "jac": True,
        "penalty": shrink(k),
    },
    "a projection of unequal sizes": lambda k: {
        "fun": squared_distance([2e4, 2, 0]),
        "jac": True,
        "constraint": thalweg.CustomSet(project=lambda v: np.minimum(v, [np.inf, k, 1])),
    },
    "a set that grows": lambda k: inside_ball(k),
    "a set that shrinks": lambda k: inside_ball(1 / k),
    "residuals far up a wall": lambda k: {
        "fun": thalweg.Residuals(
            lambda p: np.r_[np.exp((p[0] + 3.5) * 10 * TIMES) - np.exp(3 * k * TIMES), p[1:]]
        )
    },
    "labelled rows": lambda k: {
        "fun": ridge(1),
        "jac": True,
        "constraints": NonlinearConstraint(
            lambda x: pd.Series({"a": k * x @ x, "b": x[0] ** 3}),
            -np.inf,
            1,
            jac=lambda x: pd.DataFrame([[3 * x[0] ** 2, 0, 0], 2 * k * x], index=["b", "a"]),
        ),
    },
}


@pytest.fixture
def named(server):
    name = uuid.uuid4().hex

    def solve(fun, jac=None, **keywords):
        keywords = {"server": server.address, "request_id": name} | keywords
        return thalweg.minimize(fun, np.zeros(3), jac, **keywords)

    return solve


@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_change_is_refused_and_leaves_the_solve(named, problem):
    first = named(**PROBLEMS[problem](1))
    assert first.success
    with pytest.raises(thalweg.ServerError, match="functions or data were not these") as refusal:
        named(**PROBLEMS[problem](1.01))
    assert (refusal.value.reason, hasattr(refusal.value, "thalweg_result")) == ("ID_IN_USE", False)
    again = named(**PROBLEMS[problem](1))
    assert (again.x.tolist(), again.nfev) == (first.x.tolist(), first.nfev)


def test_the_same_function_costs_one_call_and_another_two(named):
    named(ridge(1), True)
    same, other = Recorder(ridge(1)), Recorder(ridge(1 + 1e-6))
    named(same, True)
    with pytest.raises(thalweg.ServerError, match=r"the value was \S+, and is now"):
        named(other, True)
    assert (len(same.points), len(other.points)) == (1, 2)


def test_an_unfinished_solve_is_checked_after_a_restart_and_not_resumed(named, durable):
    where = {"server": durable.address}
    first = named(rosenbrock, True, callback=lambda it: it.iteration == 9, **where)
    durable.restart()
    with pytest.raises(thalweg.ServerError, match="were not these"):
        named(lambda x: rosenbrock(x + 0.01), True, **where)
    assert [own.status for own in thalweg.sessions(**where)] == ["cancelled"]
    rest = named(rosenbrock, True, **where)
    assert (rest.session_id, rest.status) == (first.session_id, "converged")


@pytest.mark.parametrize("jac", [True, None])
@pytest.mark.parametrize("seed", range(10))
@pytest.mark.filterwarnings("ignore::thalweg.OracleWarning")
def test_noise_is_no_change_but_a_change_shows_through_it(named, jac, seed):
    rng = np.random.default_rng(seed)

    def noisy(k):
        def fun(x):
            value, gradient = ridge(k)(x)
            value += 1e-4 * rng.normal()
            return (value, gradient + 1e-4 * rng.normal(size=3)) if jac else value

        return fun

    first = named(noisy(1), jac, max_calls=60)
    assert named(noisy(1), jac, max_calls=60).fun == first.fun
    with pytest.raises(thalweg.ServerError, match="were not these"):
        named(noisy(1.05), jac, max_calls=60)


def test_other_rounding_and_a_failed_run_are_no_change(named):
    first, runs = named(ridge(1), True), itertools.count()

    def elsewhere(x):
        value, gradient = ridge(1)(x)
        return value * (1 + 1e-15) if next(runs) else np.nan, gradient + 1e-15

    assert named(elsewhere, True).fun == first.fun


def test_data_of_another_length_is_a_change(named):
    named(thalweg.Residuals(lambda p: np.polyval(p, TIMES) - 1))
    with pytest.raises(thalweg.ServerError, match="residuals or constraints are not"):
        named(thalweg.Residuals(lambda p: np.polyval(p, TIMES[1:]) - 1))


def test_an_exception_in_the_check_does_not_waive_the_next(named):
    named(rosenbrock, True, max_calls=9)
    with pytest.raises(ZeroDivisionError):
        named(lambda x: 1 / 0, True, max_calls=9)
    with pytest.raises(thalweg.ServerError, match="were not these"):
        named(ridge(1), True, max_calls=9)


def test_a_broken_connection_does_not_waive_it(named, server):
    named(ridge(1), True)
    with Relay(server.address) as relay:
        cuts = iter([relay.cut])
        with pytest.raises(thalweg.ServerError, match="were not these"):
            named(lambda x: next(cuts, bool)() or ridge(2)(x), True, server=relay.address)


def test_attach_and_sampled_gradients_are_spared(named, server):
    first = named(rosenbrock, True, max_calls=9)
    fun = Recorder(rosenbrock)
    rest = thalweg.attach(first.session_id, fun, True, max_calls=500, server=server.address)
    assert len(fun.points) == rest.nfev - first.nfev

    rng, draws = np.random.default_rng(0), []

    def sample(x, indices):
        draws.append(x)
        return squared_distance(CENTER + rng.normal(size=3))(x)[1]

    keywords = {"method": "sgd", "step": 0.1, "max_iter": 20, "request_id": uuid.uuid4().hex}
    for _ in "12":
        result = named(thalweg.CustomObjective(component_gradient=sample), **keywords)
    assert len(draws) == result.nfev

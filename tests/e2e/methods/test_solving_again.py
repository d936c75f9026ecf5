"""An earlier Result as x0 brings what that solve has learned, and never a wrong answer."""

import dataclasses
import pickle
import signal
import time

import numpy as np
import pytest

import thalweg
from support.functions import Recorder, Traffic, random_quadratic, simplex_vertex
from support.linear import Planted, banded
from support.raw_client import RawStream
from support.servers import Server
from support.solves import essence
from thalweg.v1 import optimizer_pb2 as pb


def valley(n, seed, day=0, condition=1000, weight=1, unit=1):
    """The seed fixes its shape, and its minimum moves a little from day to day."""
    matrix, center = random_quadratic(n, condition, seed)
    center = center + 0.05 * np.random.default_rng([seed, day]).normal(size=n)

    def fun(x):
        miss = x / unit - center
        value = miss @ matrix @ miss / 2 + 1e-3 * np.sum(miss**4)
        return weight * value, weight * (matrix @ miss + 4e-3 * miss**3) / unit

    return fun


def ball(n):
    return {"type": "ineq", "fun": lambda x: n / 4 - x @ x, "jac": lambda x: -2 * x}


def both_ways(minimize, before, now, start, **keywords):
    earlier = minimize(before, start, **keywords)
    warm, cold = (minimize(now, x0, **keywords) for x0 in (earlier, earlier.x))
    assert (warm.status, cold.status, cold.warm_started) == ("converged", "converged", False)
    assert warm.x == pytest.approx(cold.x, abs=2e-5 * abs(cold.x).max())
    return warm, cold


PARTS = {
    "free": lambda n: {},
    "box": lambda n: {"constraint": thalweg.Box(-1.5, 1.5)},
    "l1": lambda n: {"penalty": thalweg.L1(1e-4)},
    "rows": lambda n: {
        "constraint": thalweg.Polyhedron(np.sin(np.arange(3 * n) ** 2).reshape(3, n), [-1, -1, -1])
    },
    "projection": lambda n: {"constraint": thalweg.CustomSet(project=lambda v: v.clip(-1.5, 1.5))},
    "curved": lambda n: {"constraints": ball(n)},
}


@pytest.mark.parametrize("n", [30, 80])
@pytest.mark.parametrize("parts", PARTS)
def test_the_next_day_takes_fewer_calls(minimize, parts, n):
    warm, cold = both_ways(minimize, valley(n, 0), valley(n, 0, 1), np.zeros(n), **PARTS[parts](n))
    assert warm.warm_started
    assert warm.nfev < cold.nfev


@pytest.mark.parametrize("n", [10, 30, 150])
@pytest.mark.parametrize("parts", ["free", "box", "curved"])
@pytest.mark.parametrize("seed", [1, 2])
def test_an_unrelated_result_costs_at_most_a_fifth_more(minimize, seed, parts, n):
    warm, cold = both_ways(minimize, valley(n, 0), valley(n, seed), np.zeros(n), **PARTS[parts](n))
    assert warm.nfev <= 1.2 * cold.nfev


def test_so_does_one_in_other_units(minimize):
    before = valley(20, 0, unit=np.geomspace(1e-2, 1e2, 20))
    warm, cold = both_ways(minimize, before, valley(20, 0), np.zeros(20))
    assert not warm.warm_started
    assert warm.nfev == cold.nfev


def test_it_does_not_matter_what_f_is_multiplied_by(minimize):
    warm, cold = both_ways(minimize, valley(40, 0), valley(40, 0, 1, weight=1e9), np.zeros(40))
    assert warm.warm_started
    assert warm.nfev < 0.7 * cold.nfev


def test_finite_differences_gain_too(minimize):
    before, now = valley(12, 0, condition=100), valley(12, 0, 1, condition=100)
    warm, cold = both_ways(
        minimize, lambda x: before(x)[0], lambda x: now(x)[0], np.zeros(12), jac=None
    )
    assert warm.warm_started
    assert warm.nfev < cold.nfev


@pytest.mark.parametrize("flat", [1e-3, 1e-5])
@pytest.mark.parametrize("n", [8, 60])
def test_a_direction_that_has_become_flat_is_no_success(minimize, n, flat):
    """The earlier model is right about all other directions, and takes no step along this one."""
    values, axes = np.linalg.eigh(random_quadratic(n, 100, 0)[0])

    def bowl(values, center):
        matrix = axes * values @ axes.T
        return lambda x: ((x - center) @ matrix @ (x - center) / 2, matrix @ (x - center))

    center = 1 + 0.5 * axes[:, 0] + 0.05 * axes[:, -1]
    earlier = minimize(bowl(values, np.ones(n)), np.zeros(n))
    result = minimize(bowl(np.r_[flat * values[0], values[1:]], center), earlier)
    assert (result.status, result.warm_started) == ("converged", True)
    assert result.x == pytest.approx(center, abs=1e-4)


def test_many_constraints_keep_their_multipliers_and_their_curvature(minimize):
    problem = Planted.on(banded, 600)
    tilt = 0.01 * np.sin(np.arange(600))

    def tilted(x):
        value, gradient = problem(x)
        return value + tilt @ x, gradient + tilt

    parts = {"constraint": thalweg.Box(problem.lower, problem.upper), "constraints": problem.bent()}
    warm, cold = both_ways(minimize, problem, tilted, problem.start, **parts)
    assert warm.warm_started
    assert warm.nfev <= cold.nfev


def test_the_atoms_of_a_linear_oracle_come_back(minimize):
    city = Traffic(6, 8)
    own = {"constraint": thalweg.CustomSet(lmo=city.all_or_nothing)}
    earlier = minimize(city.potential, city.start, **own)
    city.capacity *= 1 + 0.02 * np.sin(np.arange(len(city.capacity)))
    warm, cold = (minimize(city.potential, x0, **own) for x0 in (earlier, earlier.x))
    assert (warm.status, warm.warm_started) == ("converged", True)
    assert warm.fun == pytest.approx(cold.fun, rel=1e-7)
    assert warm.nfev < 0.8 * cold.nfev


def test_an_atom_that_has_left_the_set_is_not_used(minimize):
    n, cap = 12, 0.3

    def spread(shift):
        center = (1 + shift * (np.arange(n) == 0)) / n
        return lambda x: ((x - center) @ (x - center), 2 * (x - center))

    def capped_vertex(g):
        return np.clip(1 - cap * g.argsort().argsort(), 0, cap)

    earlier = minimize(spread(0), np.eye(n)[0], constraint=thalweg.CustomSet(lmo=simplex_vertex))
    fun = Recorder(spread(9))
    result = minimize(fun, earlier, constraint=thalweg.CustomSet(lmo=capped_vertex))
    assert (result.status, result.warm_started) == ("converged", True)
    assert np.max(fun.points) == pytest.approx(cap)


def test_a_pickled_result_serves_on_a_private_server(minimize):
    earlier = minimize(valley(30, 0), np.zeros(30))
    expected = minimize(valley(30, 0, 1), earlier)
    result = minimize(valley(30, 0, 1), pickle.loads(pickle.dumps(earlier)), server="")
    assert result.warm_started
    assert essence(result) == essence(expected)


@pytest.mark.parametrize("call", [1, 2, 3, 9])
@pytest.mark.parametrize("parts", ["box", "curved", "lmo"])
def test_a_restart_changes_no_bit_of_the_result_or_its_lessons(minimize, tmp_path, parts, call):
    corner = thalweg.CustomSet(lmo=lambda g: np.where(g > 0, -1.0, 1.0))
    own = {"constraint": corner} if parts == "lmo" else PARTS[parts](50)
    earlier, fun = minimize(valley(50, 0), np.zeros(50), **own), Recorder(valley(50, 0, 1))
    expected = minimize(fun.fun, earlier, **own)

    def disturbed(x):
        time.sleep(0.11 * (len(fun.points) < call))  # until a checkpoint is due
        if len(fun.points) + 1 == call:
            server.restart(signal.SIGKILL)
        return fun(x)

    with Server("--state", tmp_path) as server:
        result = minimize(disturbed, earlier, server=server.address, **own)
    assert (result.warm_started, len(fun.points) >= call) == (True, True)
    assert (essence(result), result._lessons) == (essence(expected), expected._lessons)


def spoil(lessons, how):
    if how == "cut":
        lessons.moves.dense.float64 = lessons.moves.dense.float64[:-8]
    elif how == "other size":
        lessons.units.float64 = lessons.units.float64[:-8]
    else:
        lessons.changes.dense.float64 = np.full(
            len(lessons.changes.dense.float64) // 8, how
        ).tobytes()


@pytest.mark.parametrize("how", ["cut", "other size", np.nan, 0.0, 1e308])
def test_lessons_that_make_no_sense_are_ignored(minimize, how):
    earlier = minimize(valley(10, 0), np.zeros(10))
    spoil(lessons := pb.Lessons.FromString(earlier._lessons), how)
    result = minimize(
        valley(10, 0, 1), dataclasses.replace(earlier, _lessons=lessons.SerializeToString())
    )
    assert not result.warm_started
    assert essence(result) == essence(minimize(valley(10, 0, 1), earlier.x))


def test_they_fit_the_limit_on_messages():
    with Server("--max-message-size", "100000") as server:
        keywords = {"jac": True, "server": server.address}
        earlier = thalweg.minimize(valley(200, 0), np.zeros(200), **keywords)
        assert 20_000 < len(earlier._lessons) < 26_000
        assert thalweg.minimize(valley(200, 0, 1), earlier, **keywords).warm_started


def test_only_a_client_that_asks_is_sent_them(minimize, channel):
    earlier = minimize(valley(10, 0), np.zeros(10))
    for asks in (False, True):
        beside = {"lessons": {}} if asks else {}
        stream = RawStream(channel).send(attach={"session_id": earlier.session_id}, **beside)
        assert stream.until("result").HasField("lessons") == asks
        stream.half_close()


def test_a_solve_that_has_outgrown_its_memory_passes_on_more_than_that(minimize):
    warm, cold = both_ways(minimize, valley(300, 0), valley(300, 0, 1), np.zeros(300))
    assert warm.warm_started
    assert warm.nfev < 0.7 * cold.nfev

"""How Frank-Wolfe uses the client's linear oracle, also an inexact one, and a Hessian."""

import re

import numpy as np
import pytest

import thalweg
from support.functions import Recorder, Traffic, random_quadratic, simplex_vertex, squared_distance

N = 30
MATRIX = random_quadratic(N, 1000, 1)[0]
START = np.eye(N)[0]
OWN = thalweg.CustomSet(lmo=simplex_vertex)


def fun(x):
    return x @ MATRIX @ x / 2 + np.sum(x**4), MATRIX @ x + 4 * x**3


def hessian(x):
    return MATRIX + np.diag(12 * x**2)


@pytest.mark.parametrize("step", ["exact", "armijo", "goldstein", "wolfe"])
@pytest.mark.parametrize("variant", ["textbook", "pairwise", "blended-pairwise"])
def test_a_line_search_asks_once_a_step(minimize, variant, step):
    lmo = Recorder(simplex_vertex)
    result = minimize(
        fun,
        START,
        constraint=thalweg.CustomSet(lmo=lmo),
        method="frank-wolfe",
        method_options={"variant": variant},
        step=step,
        max_iter=200,
    )
    assert result.nit == 200
    assert result.calls["lmo"] == len(lmo.points) <= 203


@pytest.mark.parametrize("keywords", [{}, {"step": "exact", "max_iter": 100}], ids=str)
def test_a_hessian_saves_gradients(minimize, keywords):
    without = minimize(fun, START, constraint=OWN, **keywords)
    result = minimize(fun, START, hess=hessian, constraint=OWN, **keywords)
    assert result.status == without.status
    assert result.fun == pytest.approx(without.fun, rel=1e-3)
    assert 0 < result.calls["hessian"] <= result.nit + 1
    assert result.calls["gradient"] < without.calls["gradient"]
    assert result.nfev == result.calls["gradient"] + result.calls["hessian"]


def test_a_hessian_that_would_go_unused_is_refused(minimize):
    with pytest.raises(thalweg.InvalidRequest, match="no use for a Hessian"):
        minimize(fun, START, hess=hessian, constraint=OWN, method="frank-wolfe", smoothness=13)


def test_auto_can_be_lazy(minimize):
    eager = minimize(fun, START, constraint=OWN)
    lazy = minimize(fun, START, constraint=OWN, method_options={"lazy": True})
    assert (lazy.status, lazy.fun) == ("converged", pytest.approx(eager.fun, rel=1e-6))
    assert lazy.calls["lmo"] < eager.calls["lmo"]


def test_the_last_digits_of_traffic_assignment_cost_no_more_than_the_first(minimize):
    city = Traffic(15, 60)
    own, gaps = thalweg.CustomSet(lmo=city.all_or_nothing), []

    def potential(flow):
        value, minutes = city.potential(flow)
        gaps.append(1 - minutes @ city.all_or_nothing(minutes) / (minutes @ flow))
        return value, minutes

    minimize(potential, city.start, constraint=own, callback=lambda _: gaps[-1] < 1e-8, tol=0)
    assert gaps[-1] < 1e-8
    assert len(gaps) < 330


def by_power_iteration(steps, start):
    """For the nuclear ball of radius 3."""

    def lmo(g):
        right = start(g.shape[1])
        for _ in range(steps):
            right = g.T @ (g @ right)
            right /= np.linalg.norm(right)
        return -3 * np.outer(g @ right, right) / np.linalg.norm(g @ right)

    return thalweg.CustomSet(lmo=lmo)


def denoising(minimize, seed):
    """The objective, and its least value in that ball."""
    rng = np.random.default_rng(seed)
    fun = squared_distance(rng.normal(size=(8, 6)), rng.uniform(0.5, 2, (8, 6)))
    return fun, minimize(fun, np.zeros((8, 6)), constraint=thalweg.NuclearBall(3), tol=1e-9).fun


@pytest.mark.filterwarnings("ignore:.*linear oracle:thalweg.OracleWarning")
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("start", "allowed"), [("random", 1e-3), ("fixed", 3e-2)])
def test_an_inexact_oracle_is_used_as_far_as_it_goes(minimize, start, allowed, seed):
    fun, least = denoising(minimize, seed)
    draw = np.random.default_rng(seed).standard_normal if start == "random" else np.ones
    result = minimize(fun, np.zeros((8, 6)), constraint=by_power_iteration(100, draw))
    assert result.status == "stalled"
    within = float(re.search(r"inexact .* within (\S+) of its minimum", result.message)[1])
    assert result.fun - least <= min(result.certificate, allowed)
    assert within == pytest.approx(result.certificate, rel=0.06)


@pytest.mark.filterwarnings("ignore:.*linear oracle:thalweg.OracleWarning")
def test_an_inexact_oracle_that_agrees_with_itself_brings_no_false_success(minimize):
    for seed in range(50):
        fun, least = denoising(minimize, seed)
        result = minimize(fun, np.zeros((8, 6)), constraint=by_power_iteration(100, np.ones))
        assert not result.success or result.fun == pytest.approx(least, abs=1e-6), seed


@pytest.mark.filterwarnings("ignore:.*linear oracle:thalweg.OracleWarning")
def test_an_inexact_oracle_can_meet_a_loose_accuracy(minimize):
    fun, least = denoising(minimize, 0)
    own = by_power_iteration(100, np.random.default_rng(0).standard_normal)
    result = minimize(fun, np.zeros((8, 6)), constraint=own, accuracy=0.25)
    assert (result.status, result.fun) == ("converged", pytest.approx(least, abs=0.25))


def test_a_start_outside_the_set_is_not_taken_for_an_inexact_oracle(minimize):
    result = minimize(squared_distance(np.full(N, 2)), np.ones(N), constraint=OWN)
    assert (result.status, "x0 is outside the set" in result.message) == ("oracle_error", True)

"""`auto` with the client's projection or prox: what it asks, and how often."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import thalweg
from support.functions import (
    Recorder,
    project_onto_correlations,
    project_onto_simplex,
    random_quadratic,
    squared_distance,
)

N = 36
MATRIX, PULL = random_quadratic(N, 1000, 0)
PLANES = np.random.default_rng(1).normal(size=(9, N))


def bowl(x):
    return x @ MATRIX @ x / 2 - 0.1 * PULL @ x, MATRIX @ x - 0.1 * PULL


def onto_ball(v):
    return v * 5 / max(5, np.linalg.norm(v))


def shrink_groups(v, step):
    lengths = np.linalg.norm(groups := v.reshape(-1, 4), axis=1, keepdims=True)
    return (groups * (1 - 0.15 * step / np.maximum(lengths, 0.15 * step))).ravel()


def onto_planes(v):
    return v - np.linalg.lstsq(PLANES, PLANES @ v - 1)[0]


SETS = {
    "box": (lambda v: v.clip(-2, 2), thalweg.Box(-2, 2)),
    "simplex": (project_onto_simplex, thalweg.Simplex()),
    "ball": (onto_ball, thalweg.L2Ball(5)),
    "planes": (onto_planes, thalweg.AffineSet(PLANES, np.ones(9))),
}


@pytest.mark.parametrize("name", SETS)
def test_as_few_gradients_as_with_the_set_built_in(minimize, name):
    project, built_in = SETS[name]
    expected = minimize(bowl, np.zeros(N), constraint=built_in)
    fun, counted = Recorder(bowl), Recorder(project)
    result = minimize(fun, np.zeros(N), constraint=thalweg.CustomSet(project=counted))
    assert (result.status, result.method) == ("converged", "quasi-newton")
    assert_allclose(result.x, expected.x, atol=1e-5 * abs(expected.x).max())
    assert result.calls == {"gradient": len(fun.points), "projection": len(counted.points)}
    assert result.nfev <= 1.3 * expected.nfev + 3
    assert result.round_trips <= 5 * result.nfev
    assert max(abs(project(x) - x).max() for x in fun.points) < 1e-10


def group_penalty(**keywords):
    return thalweg.CustomPenalty(
        shrink_groups, lambda x: 0.15 * np.linalg.norm(x.reshape(-1, 4), axis=1).sum(), **keywords
    )


def test_a_prox_that_is_curved_in_many_places(minimize):
    expected = minimize(bowl, np.zeros(N), penalty=thalweg.GroupL2(np.arange(N) // 4, 0.15))
    result = minimize(bowl, np.zeros(N), penalty=group_penalty())
    assert (result.status, result.fun) == ("converged", pytest.approx(expected.fun, rel=1e-9))
    assert result.nfev <= 1.3 * expected.nfev + 3


@pytest.mark.parametrize("oracle", ["projection", "prox"])
def test_a_costly_one_is_asked_about_once_a_step(minimize, oracle):
    def solve(costly):
        if oracle == "prox":
            return minimize(bowl, np.zeros(N), penalty=group_penalty(costly=costly))
        return minimize(
            bowl, np.zeros(N), constraint=thalweg.CustomSet(project=onto_ball, costly=costly)
        )

    cheap, costly = solve(False), solve(True)
    assert (costly.status, costly.fun) == ("converged", pytest.approx(cheap.fun, rel=1e-9))
    assert costly.calls[oracle] <= costly.nit + 100  # The rest is for the test of convergence.
    assert costly.calls[oracle] < cheap.calls[oracle]
    assert costly.calls[oracle] / costly.nit < cheap.calls[oracle] / cheap.nit / 2


def test_a_projection_in_single_precision(minimize):
    own = thalweg.CustomSet(project=lambda v: onto_ball(v.astype(np.float32)))
    expected = minimize(bowl, np.zeros(N), constraint=thalweg.L2Ball(5), tol=1e-4)
    result = minimize(bowl, np.zeros(N), constraint=own, tol=1e-4)
    assert result.fun == pytest.approx(expected.fun, rel=1e-6)
    assert result.nfev <= 2 * expected.nfev + 10


def test_a_face_with_too_many_bends_to_measure(minimize):
    n = 24
    weights = np.geomspace(1, 30, n)[:, None] * np.geomspace(1, 30, n)
    center = np.sin(np.add.outer(np.arange(n) ** 2, np.arange(n) ** 2) ** 2)

    def fun(x):
        return np.sum(weights * (x - center) ** 2) / 2, weights * (x - center)

    def project(v):
        values, vectors = np.linalg.eigh((v + v.T) / 2)
        return vectors * values.clip(0) @ vectors.T

    expected = minimize(fun, 0 * center, constraint=thalweg.SemidefiniteCone())
    result = minimize(fun, 0 * center, constraint=thalweg.CustomSet(project=project))
    assert (result.status, result.fun) == ("converged", pytest.approx(expected.fun, rel=1e-8))
    assert result.nfev <= expected.nfev / 2  # Built in, this set gets gradient steps.


def nearest_correlations(order, seed):
    rng = np.random.default_rng(seed)
    wish, powers = rng.uniform(-1, 1, (2, order, order))
    wish = (wish + wish.T) / 2
    np.fill_diagonal(wish, 1 + 2e-16)  # The gradient then has entries that are only rounding.
    return squared_distance(wish, 10 ** ((powers + powers.T) / 2))


@pytest.mark.parametrize("method", ["auto", "projected-gradient"])
@pytest.mark.parametrize(("order", "seed"), [(8, 0), (20, 1)])
def test_it_asks_only_near_the_set_and_seldom_on_a_large_face(minimize, order, seed, method):
    project = Recorder(project_onto_correlations)
    own = thalweg.CustomSet(project=project)
    fun = nearest_correlations(order, seed)
    result = minimize(fun, np.eye(order), constraint=own, method=method)
    assert result.status == "converged"
    landed = project_onto_correlations(result.x - 0.1 * fun(result.x)[1])
    assert_allclose(landed, result.x, atol=1e-6)
    assert abs(np.array(project.points)).max() < 100
    assert len(project.points) < 12 * result.nfev


def test_a_large_face_is_still_measured_if_gradient_steps_are_too_slow(minimize):
    n = 120
    matrix, center = random_quadratic(n, 1e5, 0)
    planes = np.random.default_rng(1).normal(size=(40, n))
    away = np.linalg.pinv(planes)

    def fun(x):
        return (x - center) @ matrix @ (x - center) / 2, matrix @ (x - center)

    expected = minimize(fun, np.zeros(n), constraint=thalweg.AffineSet(planes, np.ones(40)))
    own = thalweg.CustomSet(project=lambda v: v - away @ (planes @ v - 1))
    result = minimize(fun, np.zeros(n), constraint=own)
    assert (result.status, result.fun) == ("converged", pytest.approx(expected.fun, rel=1e-8))
    assert result.nfev <= 1.3 * expected.nfev

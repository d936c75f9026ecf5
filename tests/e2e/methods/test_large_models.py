"""Models that are minimized over polyhedra, large boxes, many atoms and large matrices."""

import numpy as np
import pytest
from scipy import optimize

import thalweg
from support.functions import Traffic, ratings, squared_distance


def recording(fun, points):
    return lambda x: points.append(x.copy()) or fun(x)


@pytest.mark.parametrize("seed", range(4))
def test_each_equality_holds_to_the_rounding_of_its_own_terms(minimize, seed):
    rng = np.random.default_rng(seed)
    sizes = 10 ** rng.uniform(-3, 5, 30)
    a = rng.normal(size=(12, 30)) * (rng.random((12, 30)) < 0.2) / sizes
    a = np.r_[a, a[:1] + a[1:2]]
    start, center = sizes * rng.random(30), sizes * rng.normal(size=30)
    plane = thalweg.Intersection([thalweg.AffineSet(a, a @ start), thalweg.Box(0, np.inf)])

    def fun(x):
        z = (x - center) / sizes
        return z @ z / 2 + (z**4).sum() / 4, (z + z**3) / sizes

    points = []
    result = minimize(recording(fun, points), start, constraint=plane)
    assert result.status == "converged"
    for x in points:
        assert x.min() >= 0
        assert (abs(a @ (x - start)) <= 1e-13 * (abs(a) @ (x + start))).all()
    peer = optimize.minimize(
        lambda z: (fun(z * sizes)[0], fun(z * sizes)[1] * sizes),
        start / sizes,
        jac=True,
        bounds=optimize.Bounds(0),
        constraints=optimize.LinearConstraint(a[:12] * sizes, a[:12] @ start, a[:12] @ start),
        tol=1e-12,
    )
    assert result.fun <= peer.fun * (1 + 1e-9)


def mixture(least):
    """Three amounts, of which the last two must add up to nothing but be at least `least`."""
    balances = thalweg.AffineSet([[1, 1, 0], [0, 1, 1]], [1, 0])
    return thalweg.Intersection([balances, thalweg.Box(least, np.inf)])


def test_a_set_that_is_empty_only_by_rounding_is_accepted(minimize):
    result = minimize(squared_distance([3, 3, 3]), np.ones(3), constraint=mixture(1e-12))
    assert result.status == "converged"
    assert result.x.min() >= 1e-12
    assert result.x == pytest.approx([1, 0, 0], abs=1e-10)
    with pytest.raises(thalweg.InvalidRequest, match="the set is empty"):
        minimize(squared_distance([3, 3, 3]), np.ones(3), constraint=mixture(1e-7))


@pytest.mark.parametrize("l1", [0, 30])
def test_a_large_box_with_a_third_of_its_bounds_active(minimize, l1):
    weights, center = np.logspace(0, 3, 20_000), np.random.default_rng(0).normal(size=20_000)
    result = minimize(
        lambda x: (weights @ (x - center) ** 2 / 2, weights * (x - center)),
        np.zeros(20_000),
        constraint=thalweg.Box(-1, 1),
        penalty=thalweg.L1(l1) if l1 else None,
    )
    exact = (np.sign(center) * np.maximum(abs(center) - l1 / weights, 0)).clip(-1, 1)
    assert result.status == "converged"
    assert result.x == pytest.approx(exact, abs=1e-5)
    assert result.nfev <= 200


def test_a_textbook_step_on_many_variables_stops_when_it_arrives(minimize):
    center = np.random.default_rng(0).normal(size=5000)
    fixed = {"method": "projected-gradient", "step": 0.25}
    result = minimize(squared_distance(center), np.zeros(5000), **fixed)
    assert result.status == "converged"
    assert result.x == pytest.approx(center, abs=1e-5)
    assert result.nit <= 60


def test_traffic_with_many_atoms_reaches_its_equilibrium(minimize):
    city = Traffic(12, 45)
    routes = thalweg.CustomSet(lmo=city.all_or_nothing)
    result = minimize(city.potential, city.start, constraint=routes, atoms=True)
    minutes = city.potential(result.x)[1]
    assert result.status == "converged"
    assert minutes @ (result.x - city.all_or_nothing(minutes)) <= 1e-8 * result.fun
    assert len(result.atoms) > 20


@pytest.mark.parametrize("share", [0.8, 1])
def test_matrix_completion_proves_eight_digits_in_few_steps(minimize, share):
    observed, radius = ratings(600, 60_000)
    ball = thalweg.NuclearBall(share * radius)
    result = minimize(thalweg.MatrixCompletion(observed), constraint=ball, tol=1e-8)
    assert result.status == "converged"
    assert result.nit <= 40
    left, right = result.factors
    x = left @ right.T
    gradient = (x - observed.toarray()) * (observed.toarray() != 0)
    gap = (gradient * x).sum() + share * radius * np.linalg.norm(gradient, 2)
    assert np.linalg.norm(x, "nuc") <= share * radius * (1 + 1e-12)
    assert min(gap, (gradient**2).sum() / 2) <= 1.01e-8 * (observed.data @ observed.data) / 2

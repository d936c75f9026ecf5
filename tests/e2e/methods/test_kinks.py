"""Objectives with kinks: the bundle method, and how `auto` comes to it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog
from scipy.stats import gmean

import thalweg
from support.functions import Recorder, absolute_errors, project_onto_simplex, rosenbrock

declared_or_not = pytest.mark.parametrize("nonsmooth", [True, False], ids=["declared", "met"])


def regression(n, seed):
    random = np.random.default_rng(seed)
    a = random.normal(size=(4 * n, n)) + random.normal(size=(4 * n, 1))
    return a, a @ random.normal(size=n) + random.laplace(size=4 * n)


def least_absolute_errors(a, b, bounds=(None, None), total=None):
    """By a linear program in x and the two signs of each error."""
    m, n = a.shape
    rows, levels = np.c_[a, np.eye(m), -np.eye(m)], b
    if total is not None:
        rows, levels = np.r_[rows, [np.arange(n + 2 * m) < n]], np.r_[b, total]
    limits = [bounds] * n + [(0, None)] * 2 * m
    return linprog(np.arange(n + 2 * m) >= n, A_eq=rows, b_eq=levels, bounds=limits).fun


@declared_or_not
def test_a_line_through_points_in_large_units(minimize, nonsmooth):
    fun = absolute_errors(np.array([[1, 1000], [1, 2000], [1, 3000]]), [5, 6, 9])
    result = minimize(fun, [0, 0], nonsmooth=nonsmooth)
    assert (result.status, result.method) == ("converged", "bundle")
    assert ("met a kink" in result.method_reason) != nonsmooth
    assert_allclose([*result.x, result.fun], [3, 0.002, 1], rtol=1e-5)
    assert result.certificate <= result.certificate_threshold


@pytest.mark.parametrize(("nonsmooth", "cap"), [(True, 90), (False, 170)])
def test_calls_to_a_proven_minimum(minimize, nonsmooth, cap):
    calls = []
    for n in (2, 6, 15, 40, 120):
        a, b = regression(n, n)
        result = minimize(absolute_errors(a, b), np.zeros(n), nonsmooth=nonsmooth, max_calls=3000)
        assert result.status == "converged", n
        assert result.fun == pytest.approx(least_absolute_errors(a, b), rel=1e-5), n
        calls.append(result.nfev)
    assert gmean(calls) <= cap


SIMPLEX = {"bounds": (0, None), "total": 1}
SETS = {
    "box": (thalweg.Box(-0.5, 0.5), {"bounds": (-0.5, 0.5)}),
    "simplex": (thalweg.Simplex(), SIMPLEX),
    "polyhedron": (thalweg.Polyhedron(-np.eye(12), np.zeros(12)), {"bounds": (0, None)}),
    "own": (thalweg.CustomSet(project=project_onto_simplex), SIMPLEX),
}


@declared_or_not
@pytest.mark.parametrize("name", SETS)
def test_in_a_set(minimize, name, nonsmooth):
    (a, b), (constraint, limits) = regression(12, 0), SETS[name]
    b = b / 4 + a.mean(axis=1)
    fun = Recorder(absolute_errors(a, b))
    result = minimize(fun, np.zeros(12), constraint=constraint, nonsmooth=nonsmooth, max_calls=400)
    assert (result.status, result.method) == ("converged", "bundle")
    assert result.fun == pytest.approx(least_absolute_errors(a, b, **limits), rel=1e-5)
    assert np.min(fun.points) >= limits["bounds"][0] - 1e-12


OWN_L1 = thalweg.CustomPenalty(
    lambda v, step: v - v.clip(-9 * step, 9 * step), lambda x: 9 * abs(x).sum()
)


@declared_or_not
@pytest.mark.parametrize("penalty", [thalweg.L1(9), OWN_L1], ids=["built in", "own"])
def test_with_a_penalty(minimize, penalty, nonsmooth):
    a, b = regression(12, 1)
    result = minimize(absolute_errors(a, b), np.zeros(12), penalty=penalty, nonsmooth=nonsmooth)
    least = least_absolute_errors(np.r_[a, 9 * np.eye(12)], np.r_[b, np.zeros(12)])
    assert (result.status, result.fun) == ("converged", pytest.approx(least, rel=1e-5))
    assert np.any(result.x == 0)


def test_the_lower_bound_holds_all_the_way(minimize):
    a, b = regression(8, 2)
    least = least_absolute_errors(a, b, (-1, 1))
    box = thalweg.Box(-1, 1)
    result = minimize(absolute_errors(a, b), np.zeros(8), constraint=box, nonsmooth=True)
    assert max(iterate.lower_bound for iterate in result.history) <= least * (1 + 1e-9)
    assert result.lower_bound == pytest.approx(least, rel=1e-4)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
@pytest.mark.parametrize("offset", [0, 1e4])
def test_the_scale_of_f_and_of_x_changes_nothing(minimize, scale, offset):
    a, b = regression(5, 3)
    plain = absolute_errors(a * [1e-3, 1, 1e3, 1, 1], b)

    def fun(x):
        value, slope = plain(x)
        return scale * (value + offset), scale * slope

    result = minimize(fun, np.zeros(5), nonsmooth=True)
    assert result.status == "converged"
    assert plain(result.x)[0] == pytest.approx(least_absolute_errors(a, b), rel=1e-4)


@pytest.mark.filterwarnings("ignore::thalweg.OracleWarning")
@pytest.mark.parametrize("start", [[-1.2, 1], [2, -2], [0, 3]])
def test_distant_cuts_of_a_nonconvex_f_prove_nothing(minimize, start):
    result = minimize(rosenbrock, start, nonsmooth=True, max_calls=3000)
    assert result.fun < 1e-6


def test_no_minimum_is_no_success(minimize):
    def fun(x):
        return abs(x[0]) - x[1], np.array([np.sign(x[0]), -1])

    assert minimize(fun, [1, 0], nonsmooth=True).status == "diverged"


def test_a_smooth_f_that_bends_sharply_keeps_its_method(minimize):
    a, b = regression(10, 4)

    def huber(x):
        slopes = np.clip((a @ x - b) / 1e-2, -1, 1)
        return slopes @ (a @ x - b - 1e-2 * slopes / 2), slopes @ a

    result = minimize(huber, np.zeros(10))
    assert (result.status, result.method) == ("converged", "quasi-newton")


@pytest.mark.parametrize("method", ["quasi-newton", "subgradient", "ellipsoid"])
def test_a_named_method_is_kept(minimize, method):
    fun = absolute_errors(*regression(3, 5))
    assert minimize(fun, np.zeros(3), method=method, distance=9, max_calls=200).method == method


def test_values_alone_make_no_cuts(minimize):
    with pytest.raises(thalweg.InvalidRequest, match="subgradient"):
        minimize(lambda x: abs(x).sum(), [1, 2], jac=None, method="bundle")

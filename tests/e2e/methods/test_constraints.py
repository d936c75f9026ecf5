"""Nonlinear constraints."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize
from scipy.optimize import LinearConstraint, NonlinearConstraint

import thalweg
from support.functions import Recorder, squared_distance

# Problem 71 of W. Hock and K. Schittkowski, Test Examples for Nonlinear Programming Codes (1981).
START, SOLUTION = [1, 5, 5, 1], [1, 4.7429996, 3.8211500, 1.3794083]


def cost(x):
    return x[0] * x[3] * x[:3].sum() + x[2]


def slope(x):
    return (
        x[0] * x[3] * np.array([1, 1, 1, 0]) + x[:3].sum() * x[::-1] * [1, 0, 0, 1] + [0, 0, 1, 0]
    )


def sphere(lower, upper):
    return NonlinearConstraint(lambda x: x @ x, lower, upper, jac=lambda x: 2 * x)


@pytest.mark.parametrize("given", [*itertools.product([True, False], repeat=3)], ids=str)
def test_any_mix_of_derivatives_and_bounds_hold_at_every_call(minimize, given):
    fun, product, squares = Recorder(cost), Recorder(np.prod), Recorder(lambda x: x @ x - 40)
    constraints = [
        NonlinearConstraint(product, 25, np.inf, (lambda x: np.prod(x) / x) if given[0] else None),
        {"type": "eq", "fun": squares, "jac": (lambda x: 2 * x) if given[1] else None},
    ]
    jac = slope if given[2] else None
    result = minimize(fun, START, jac=jac, constraint=thalweg.Box(1, 5), constraints=constraints)
    assert (result.status, result.method, result.warnings) == ("converged", "sqp", ())
    assert_allclose(result.x, SOLUTION, rtol=1e-6)
    assert_allclose(result.multipliers, [0.55229366, -0.16146857], rtol=1e-5)
    assert result.violation < 1e-7
    points = np.array([*fun.points, *product.points, *squares.points])
    assert 1 <= points.min() < points.max() <= 5
    assert result.calls["constraints"] == len(product.points) + len(squares.points)
    assert result.round_trips <= 12


@pytest.mark.parametrize(("lower", "upper", "radius"), [(0, 4, 2), (36, 49, 6), (1, 49, 5)])
def test_a_multiplier_is_what_the_limit_is_worth(minimize, lower, upper, radius):
    result = minimize(squared_distance([3, 4]), [1, 0], constraints=sphere(lower, upper))
    assert_allclose(result.x, radius * np.array([0.6, 0.8]), rtol=1e-6)
    assert result.multipliers == pytest.approx([(radius - 5) / 2 / radius], abs=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_agrees_with_slsqp(minimize, seed):
    random = np.random.default_rng(seed)
    n = 3 + 2 * seed
    rows, pull = random.normal(size=(n, n)) / 2, random.normal(size=n)
    constraints = [
        sphere(-np.inf, 9),
        NonlinearConstraint(
            lambda x: np.exp(rows @ x), -np.inf, 2, lambda x: np.exp(rows @ x)[:, None] * rows
        ),
        LinearConstraint(np.ones(n), 1, 1),
    ]
    given = {"x0": np.ones(n), "jac": True, "constraints": constraints}
    fun = squared_distance(3 * pull, np.geomspace(0.1, 1, n))
    expected = optimize.minimize(fun, method="SLSQP", tol=1e-12, **given)
    result = minimize(fun, **given)
    assert result.status == "converged"
    assert_allclose(result.x, expected.x, atol=1e-4)
    assert result.nit <= expected.nfev + 2


@pytest.mark.parametrize("scales", [(1e-8, 1e6), (1e8, 1e-6)])
def test_the_scales_of_the_functions_and_the_variables_change_nothing(minimize, scales):
    units = np.array([1e-4, 1, 1e3, 1e5])
    limits = scales[1] * np.array([[25, 40], [np.inf, 40]])
    both = NonlinearConstraint(
        lambda x: scales[1] * np.array([np.prod(x / units), np.sum((x / units) ** 2)]), *limits
    )
    result = minimize(
        lambda x: (scales[0] * cost(x / units), scales[0] * slope(x / units) / units),
        START * units,
        constraint=thalweg.Box(units, 5 * units),
        constraints=both,
    )
    assert result.status == "converged"
    assert_allclose(result.x / units, SOLUTION, rtol=1e-5)


UNMEETABLE = {
    "below zero": ({"constraints": sphere(-2, -1)}, 1),
    "two shells": ({"constraints": [sphere(0, 1), sphere(4, 9)]}, 1.5),
    "outside the box": ({"constraints": sphere(0, 1), "constraint": thalweg.Box(2, 3)}, 7),
    "two lines": ({"constraints": LinearConstraint([[1, 1]] * 2, [0, 2], [0, 2])}, 1),
}


@pytest.mark.parametrize("name", UNMEETABLE)
def test_constraints_that_cannot_be_met(minimize, name):
    keywords, least = UNMEETABLE[name]
    result = minimize(squared_distance([3, 4]), [1, 2], **keywords)
    assert (result.status, result.success) == ("infeasible", False)
    assert 0.999 * least <= result.violation <= 2.001 * least
    assert result.nfev < 60


def test_a_start_where_the_constraint_is_level_is_not_infeasible(minimize):
    result = minimize(squared_distance([0, 0], [1, 2]), [0, 0], constraints=sphere(1, 1))
    assert (result.status, result.fun) == ("converged", pytest.approx(0.5))


def test_a_target_needs_a_feasible_point(minimize):
    result = minimize(squared_distance([3, 4]), [3, 4], constraints=sphere(0, 1), target=8.5)
    assert (result.success, result.violation < 1e-6) == (True, True)


def test_no_minimum_is_no_success(minimize):
    above = {"type": "ineq", "fun": lambda x: x[1] - np.sin(x[0])}
    assert not minimize(lambda x: (-x[1], [0, -1]), [0, 1], constraints=above).success


@pytest.mark.filterwarnings("ignore::thalweg.OracleWarning")
def test_a_wrong_jacobian_is_no_success(minimize):
    wrong = NonlinearConstraint(lambda x: x @ x, 1, 1, jac=lambda x: -2 * x)
    result = minimize(squared_distance([3, 4]), [2, 0], constraints=wrong)
    assert result.status == "stalled"


@pytest.mark.parametrize("jac", [lambda x: 2 * x, None], ids=["given", "differenced"])
def test_every_fifth_run_fails(minimize, jac):
    runs = itertools.count(1)
    ball = NonlinearConstraint(lambda x: x @ x if next(runs) % 5 else np.nan, 0, 1, jac)
    result = minimize(squared_distance([3, 4]), [-2, 1], constraints=ball)
    assert result.status == "converged"
    assert_allclose(result.x, [0.6, 0.8], rtol=1e-6)


def test_with_a_built_in_objective_and_a_simplex(minimize):
    result = minimize(
        thalweg.Linear([1, 2, 3]), constraint=thalweg.Simplex(), constraints=sphere(0, 0.4)
    )
    assert_allclose(result.x, 1 / 3 + np.sqrt(1 / 30) * np.array([1, 0, -1]), rtol=1e-6)


@pytest.mark.parametrize(
    ("keywords", "detail"),
    [
        ({"constraints": sphere(2, 1)}, "no number between 2 and 1"),
        ({"constraints": sphere([0, 0], [1, 1, 1])}, r"constraints\[0\].lower"),
        ({"constraints": sphere(np.nan, 1)}, "no number between"),
        ({"constraints": {"type": "less", "fun": sum}}, "'eq' or 'ineq'"),
        ({"constraints": thalweg.Simplex()}, "passed as `constraint`"),
        ({"constraints": NonlinearConstraint(sum, 0, 1, keep_feasible=True)}, "kept feasible"),
        ({"method": "quasi-newton"}, "would work: sqp"),
        ({"penalty": thalweg.GroupL2([0, 0])}, "no penalty but l1"),
        ({"constraint": thalweg.L2Ball()}, "no set but bounds and linear"),
    ],
)
def test_a_bad_request_is_refused(minimize, keywords, detail):
    with pytest.raises(thalweg.InvalidRequest, match=detail):
        minimize(squared_distance([3, 4]), [1, 0], **{"constraints": sphere(0, 1)} | keywords)


def test_a_value_that_does_not_fit_its_limits_is_named(minimize):
    result = minimize(squared_distance([3, 4]), [1, 0], constraints=sphere([0, 0], 1))
    assert result.status == "oracle_error"
    assert "constraint 0 has length 1, not 2" in result.message

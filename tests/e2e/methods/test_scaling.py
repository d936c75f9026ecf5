"""The scale and the offset of the objective and of the variables change no answer."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import thalweg
from support.forms import SPECIAL, every_method, loose_box, projecting
from support.functions import rosenbrock, squared_distance

# Declared constants are wrong for most of these inputs. test_audit.py covers the warnings.
pytestmark = pytest.mark.filterwarnings("ignore::thalweg.OracleWarning")


@every_method
@pytest.mark.parametrize("scale", [1e-200, 1e-12, 1, 1e12, 1e200])
def test_scale_of_the_objective(minimize, method, scale):
    fun = squared_distance([3, -1], 2 * scale)
    result = minimize(fun, [0, 0], method=method, constraint=loose_box(method))
    assert result.status == "converged"
    assert_allclose(result.x, [3, -1], atol=1e-6)


@pytest.mark.parametrize("method", SPECIAL)
def test_scale_of_the_objective_for_special_methods(solve_special, method):
    results = [
        solve_special(method, squared_distance([3, -1], 2 * s), [0, 0], 2 * s)
        for s in (1e-12, 1, 1e12)
    ]
    assert len({result.status for result in results}) == 1
    for result in results:
        assert_allclose(result.x, [3, -1], atol=1e-3 if method == "sgd" else 1e-5)


@every_method
def test_scaling_by_a_power_of_two_changes_no_iterate(minimize, method):
    def solve(scale):
        def fun(x):
            return tuple(scale * part for part in rosenbrock(x))

        return minimize(fun, [-1.2, 1, 0.3], method=method, constraint=thalweg.Box(-2, 0.9))

    plain, scaled = solve(1), solve(2.0**-40)
    assert plain.status == scaled.status == "converged"
    assert (list(plain.x), plain.nfev) == (list(scaled.x), scaled.nfev)


@every_method
@pytest.mark.parametrize("unit", [1e-12, 1e-6, 1e6, 1e12])
def test_scale_of_the_variables(minimize, method, unit):
    fun = squared_distance(np.array([3, -1]) * unit, np.array([1, 7]) / unit**2)
    box = loose_box(method, -20 * unit, 20 * unit)
    result = minimize(fun, [unit, unit], method=method, constraint=box)
    assert result.status == "converged"
    assert_allclose(result.x / unit, [3, -1], atol=1e-5)


@every_method
@pytest.mark.parametrize("offset", [1e9, -1e15])
def test_a_constant_that_swamps_the_values(minimize, method, offset):
    def fun(x):
        value, gradient = squared_distance([3, -1, 2], np.array([1, 10, 100]))(x)
        return value + offset, gradient

    result = minimize(fun, [0, 0, 0], method=method, constraint=loose_box(method))
    assert result.status == "converged"
    assert_allclose(result.x, [3, -1, 2], atol=1e-3)


@every_method
@pytest.mark.parametrize("stiff", [1e4, 1e8, 1e12])
def test_a_flat_direction_hidden_behind_a_stiff_one(minimize, method, stiff):
    fun = squared_distance([0.7, 0.9], np.array([stiff, 1]))
    result = minimize(fun, [0, 0], method=method, constraint=loose_box(method), max_calls=3000)
    assert result.status == "converged"
    assert_allclose(result.x, [0.7, 0.9], atol=1e-5, rtol=0)


@pytest.mark.parametrize(
    ("method", "constraint", "optimum"),
    [
        ("mirror-descent", thalweg.Simplex(), -2),
        ("ellipsoid", thalweg.Box(0, 1), -3),
        ("subgradient", thalweg.Box(0, 1), -3),
    ],
)
def test_one_steep_direction_does_not_excuse_the_others(solve_special, method, constraint, optimum):
    slope = np.array([1e8, -1, -2])
    result = solve_special(method, lambda x: (slope @ x, slope), [0.3] * 3, constraint=constraint)
    assert result.success == (result.fun < optimum + 1e-4)


@projecting
def test_a_valley_far_from_the_origin(minimize, method):
    result = minimize(lambda x: rosenbrock(x - 1e5), np.array([-1.2, 1]) + 1e5, method=method)
    assert result.status == "converged"
    assert_allclose(result.x - 1e5, 1, atol=1e-3)

"""Fits whose parameters are in their own units, many orders of magnitude apart."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import thalweg
from support.functions import rosenbrock

pytestmark = pytest.mark.filterwarnings("ignore::thalweg.OracleWarning")


def exponential(times, amplitude, rate):
    def fun(p):
        curve = np.exp((p[1] * times).clip(max=200))
        misfit = p[0] * curve - amplitude * np.exp(rate * times)
        return misfit @ misfit, 2 * np.array([misfit @ curve, misfit @ (p[0] * times * curve)])

    return fun


def saturation(doses, half):
    return lambda p: np.sum((p[0] * doses / (p[1] + doses) - 2 * doses / (half + doses)) ** 2)


@pytest.mark.parametrize("constraint", [None, thalweg.Box([0, -5], np.inf)])
@pytest.mark.parametrize(("truth", "x0"), [((1e6, 0.1), (2e5, 1)), ((5e6, -0.3), (1e6, -1))])
def test_a_large_amplitude_is_not_left_behind(minimize, truth, x0, constraint):
    fun = exponential(np.linspace(0, 10, 50), *truth)
    result = minimize(fun, x0, constraint=constraint)
    assert result.status == "converged"
    assert_allclose(result.x, truth, rtol=1e-6)
    slow = minimize(fun, x0, constraint=constraint, method="projected-gradient")
    assert slow.status == "converged"
    assert_allclose(slow.x, truth, rtol=1e-5)


@pytest.mark.parametrize(
    ("fun", "x0", "truth"),
    [
        (saturation(np.logspace(-8, -5, 20), 3e-7), (1, 1e-6), (2, 3e-7)),
        (saturation(np.logspace(-6, -3, 20), 3e-5), (1, 1e-4), (2, 3e-5)),
        (lambda p: exponential(np.linspace(0, -1e5, 30), 2, 3e-5)(p)[0], (1, 1e-5), (2, 3e-5)),
        (lambda p: exponential(np.linspace(0, -1e5, 30), 2, 3e-5)(p)[0], (1, 0), (2, 3e-5)),
    ],
)
def test_finite_differences_find_a_small_parameters_scale(minimize, fun, x0, truth):
    result = minimize(fun, x0, jac=None, constraint=thalweg.Orthant(), tol=1e-4)
    assert result.status == "converged"
    assert_allclose(result.x, truth, rtol=1e-3)


def test_noise_does_not_pass_for_a_small_scale(minimize):
    noise = np.random.default_rng(0)
    points = []

    def fun(x):
        points.append(x)
        return np.sum((x - 1) ** 2) + 1e-5 * noise.normal()

    result = minimize(fun, [0, 0], jac=None, max_iter=0)
    assert min(abs(point).max() for point in points[-4:]) > 1e-3
    assert result.certificate == pytest.approx(np.sqrt(8), rel=1e-2)


@pytest.mark.parametrize("tol", [0.1, 0.03, 0.01])
def test_a_loose_tolerance_does_not_end_where_the_valley_begins(minimize, tol):
    result = minimize(rosenbrock, [-1.2, 1], tol=tol)
    assert result.status == "converged"
    assert_allclose(result.x, 1, atol=3 * tol)


def test_a_gradient_that_lacks_a_term_certifies_nothing(minimize):
    result = minimize(lambda x: (np.sum((x - 3) ** 2 + 1e-3 * x**2), 2e-3 * x), [9, 5])
    assert result.status == "stalled"
    assert "the gradient and the values disagree" in result.message


@pytest.mark.parametrize("jac", [True, None])
def test_units_from_1e_minus_6_to_1e6_are_all_solved(minimize, jac):
    rng = np.random.default_rng(1)
    for _ in range(60):
        a, (truth, start) = rng.normal(size=(20, 4)), rng.uniform(0.5, 2, (2, 4))
        units = 10 ** rng.uniform(-6, 6, 4)

        def fun(x, a=a, truth=truth, units=units):
            misfit = a @ (x / units - truth)
            return (misfit @ misfit / 2, misfit @ a / units) if jac else misfit @ misfit / 2

        result = minimize(fun, start * units, jac=jac, tol=1e-4, max_calls=2000)
        assert result.status == "converged"
        assert_allclose(result.x, truth * units, rtol=1e-3)

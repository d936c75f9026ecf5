"""Neither a start nor a bound has the last word on how far a variable must move to matter."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.optimize import curve_fit
from scipy.special import expit

import thalweg

pytestmark = pytest.mark.filterwarnings("ignore::thalweg.OracleWarning")


@pytest.mark.parametrize("seed", range(10))
def test_a_loose_bound_says_nothing_of_size(minimize, seed):
    rng = np.random.default_rng(seed)
    for trial in range(40):
        units = 10.0 ** rng.integers(-6, 7, 3) if seed or trial else np.array([1e4, 1e-5, 1e5])
        loose = 10.0 ** rng.integers(2, 13) if seed or trial else 1e10

        def fun(x, units=units):
            u = x / units
            value = (u[0] - 1) ** 2 + (u[1] + 2) ** 2 + u[1] ** 4 + (u[0] + u[2]) ** 2
            slopes = [2 * u[0] - 1 + u[2], u[1] + 2 + 2 * u[1] ** 3, u[0] + u[2]]
            return value, 2 * np.array(slopes) / units

        box = thalweg.Box([-np.inf, -loose, 2] * units, [np.inf, 1, np.inf] * units)
        result = minimize(fun, [0, 0, 2] * units, jac=True, constraint=box)
        assert result.status == "converged", (units, loose)
        assert_allclose(
            result.x / units, [-0.5, -0.835122, 2], atol=1e-4, err_msg=f"{units} {loose}"
        )


def test_an_input_that_is_rounded_still_moves(minimize):
    result = minimize(lambda x: 1 + (x[0] - 1) ** 2 + (round(x[1], 4) - 2) ** 2, [5, 5], jac=None)
    assert_allclose(result.x, [1, 2], atol=1e-3)


def test_a_parameter_that_starts_tiny_still_moves(minimize):
    t = np.linspace(0, 2, 9)
    fit = thalweg.Residuals(lambda p: p[0] + p[1] * t**2 - (1 + t**2 / 2))
    result = minimize(fit, [1, 1e-12], jac=None)
    assert result.status == "converged"
    assert_allclose(result.x, [1, 0.5], rtol=1e-5)


@pytest.mark.parametrize("jac", [True, None])
@pytest.mark.parametrize("constraint", [None, thalweg.Box(-5, 5)], ids=["free", "box"])
@pytest.mark.parametrize("entry", [1e-16, 1e-64, 1e-300])
def test_a_tiny_start_says_nothing_of_size(minimize, entry, constraint, jac):
    def fun(x):
        return np.sum((x - [1, -2, 3]) ** 2), 2 * (x - [1, -2, 3])

    own = fun if jac else lambda x: fun(x)[0]
    result = minimize(own, np.full(3, entry), jac=jac, constraint=constraint)
    assert result.status == "converged"
    assert_allclose(result.x, [1, -2, 3], rtol=1e-5)


def test_ohms_beside_farads_with_values_alone(minimize):
    omega = np.logspace(4, 7, 10)

    def impedance(r, c):
        return r / (1 + 1j * omega * r * c)

    def misfit(x):
        return np.sum(abs(impedance(*x) / impedance(1e5, 3e-11) - 1) ** 2)

    result = minimize(misfit, [5e4, 1e-11], jac=None, constraint=thalweg.Box([1, 0]))
    assert result.status == "converged"
    assert_allclose(result.x, [1e5, 3e-11], rtol=1e-5)


def test_a_loss_without_a_minimizer_has_no_success(minimize):
    rows = np.array([[0, 1], [0, 1], [1, 1], [1, 1], [1, 1]]) * np.array([[-1, 1, 1, 1, 1]]).T

    def loss(w):
        return np.logaddexp(0, -rows @ w).sum(), -rows.T @ expit(-rows @ w)

    assert minimize(loss, [0, 0], jac=True).status == "diverged"


def test_the_errors_of_a_peak_far_from_zero(minimize):
    def peak(t, height, center, width):
        return height * np.exp(-(((t - center) / width) ** 2) / 2)

    t = 5e9 + np.linspace(-5e4, 5e4, 101)
    y = peak(t, 2, 5e9, 1e4) + np.random.default_rng(0).normal(0, 0.02, t.size)
    start = [1.5, 5e9 + 3e3, 1.3e4]
    result = minimize(thalweg.Residuals(lambda p: peak(t, *p) - y), start, jac=None)
    _, covariance = curve_fit(peak, t - 5e9, y, [1.5, 3e3, 1.3e4])
    assert_allclose(result.standard_errors, np.sqrt(np.diag(covariance)), rtol=0.01)


def test_the_errors_of_a_fit_through_an_inexact_solver_are_right_or_withheld(minimize):
    t = np.linspace(0.2, 6, 30)

    def course(p, rtol):
        def rate(time, y):
            return p[0] * (time < 2) - p[1] * y

        return solve_ivp(rate, (0, 6), [0], t_eval=t, rtol=rtol, atol=rtol * 1e-3).y[0]

    def exact(t, inflow, decay):
        return inflow / decay * (np.exp(-decay * np.maximum(t - 2, 0)) - np.exp(-decay * t))

    for seed in range(4):
        y = exact(t, 2, 0.7) + np.random.default_rng(seed).normal(0, 0.02, t.size)
        fit = thalweg.Residuals(lambda p, y=y: course(p, 1e-6) - y)
        errors = minimize(fit, [1, 1], jac=None).standard_errors
        expected = np.sqrt(np.diag(curve_fit(exact, t, y, [1, 1])[1]))
        assert errors is None or errors == pytest.approx(expected, rel=0.05)

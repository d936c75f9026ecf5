"""Oracles that round, are noisy, or are wrong."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import thalweg
from support.forms import SPECIAL, every_form, every_method, loose_box
from support.functions import squared_distance

# Declared constants are wrong for most of these inputs. test_audit.py covers the warnings.
pytestmark = pytest.mark.filterwarnings("ignore::thalweg.OracleWarning")


@every_method
@pytest.mark.parametrize("weights", [(1, 1), (1, 37)])
def test_float32_oracle_ends_promptly(minimize, method, weights):
    center, scale = np.float32([0.1, 0.7]), np.float32(weights)

    def fun(x):
        error = x.astype(np.float32) - center
        return error @ (scale * error) / 2, scale * error

    result = minimize(fun, [0, 0], method=method, constraint=loose_box(method), tol=1e-12)
    assert result.status in ("converged", "stalled")
    assert result.nfev < (60 if weights == (1, 1) else 300)
    assert_allclose(result.x, [0.1, 0.7], atol=1e-6)


@every_method
def test_noisy_values_with_an_exact_gradient(minimize, method):
    rng = np.random.default_rng(0)
    center = np.linspace(-1, 1, 8)

    def fun(x):
        value, gradient = squared_distance(center, np.geomspace(1, 100, 8))(x)
        return value + 1e-7 * rng.normal(), gradient

    result = minimize(fun, np.zeros(8), method=method, constraint=loose_box(method), tol=1e-8)
    assert result.status == "converged"
    assert_allclose(result.x, center, atol=1e-6)


@every_form
@pytest.mark.parametrize("constraint", [None, thalweg.Box(-5, 5), thalweg.Simplex()])
def test_gradient_of_the_wrong_sign(minimize, form, constraint):
    def fun(x):
        value, gradient = squared_distance([3, -1])(x)
        return value, -gradient

    result = minimize(fun, [0.5, 0.5], constraint=constraint or loose_box(form["method"]), **form)
    assert not result.success
    assert "gradient and the values disagree" in result.message
    assert list(result.x) == [0.5, 0.5]
    assert result.nfev < 100


@pytest.mark.parametrize("method", SPECIAL)
def test_gradient_of_the_wrong_sign_for_special_methods(solve_special, method):
    def fun(x):
        return squared_distance([3, -1], 2)(x)[0], 2 * ([3, -1] - x)

    result = solve_special(method, fun, [0.5, 0.5])
    assert not result.success
    assert "gradient and the values disagree" in result.message

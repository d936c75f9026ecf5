"""Nonlinear least squares, and the standard errors of a fit."""

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose
from scipy.optimize import curve_fit

import thalweg
from support.functions import Recorder, project_onto_simplex

TIMES = np.linspace(0, 4e3, 30)
TRUTH, START = np.array([2e4, 1.3e-3, 500]), np.array([1e4, 4e-3, 100])


def decay(t, height, rate, floor):
    return height * np.exp(-rate * t) + floor


MEASURED = decay(TIMES, *TRUTH) + np.random.default_rng(0).normal(0, 100, 30)


def misses(b):
    return decay(TIMES, *b) - MEASURED


def slopes(b):
    return np.c_[(fall := np.exp(-b[1] * TIMES)), -b[0] * TIMES * fall, np.ones(30)]


with_or_without = pytest.mark.parametrize("jacobian", [slopes, None], ids=["given", "differenced"])


@with_or_without
def test_a_fit_and_its_covariance_agree_with_curve_fit(minimize, jacobian):
    expected, covariance = curve_fit(decay, TIMES, MEASURED, TRUTH, xtol=1e-14, ftol=1e-14)
    residual = Recorder(misses)
    result = minimize(thalweg.Residuals(residual, jacobian), START)
    assert (result.status, result.method) == ("converged", "gauss-newton")
    assert result.fun == pytest.approx(misses(result.x) @ misses(result.x) / 2)
    assert_allclose(result.x, expected, rtol=1e-5)
    assert_allclose(result.covariance, covariance, rtol=1e-3)
    assert_allclose(result.standard_errors, np.sqrt(covariance.diagonal()), rtol=1e-3)
    assert result.calls["residuals"] == len(residual.points) <= (15 if jacobian else 70)
    assert not result.warnings
    assert "std errors: [" in repr(result)


def test_a_valley_that_curves_takes_few_steps(minimize):
    fit = thalweg.Residuals(
        lambda x: [1e3 * (x[1] - x[0] ** 2), 1 - x[0]], lambda x: [[-2e3 * x[0], 1e3], [-1, 0]]
    )
    result = minimize(fit, [-1.2, 1])
    assert (result.status, result.calls["residuals"] <= 80) == ("converged", True)  # trf takes 234.
    assert_allclose(result.x, 1, atol=1e-6)
    assert "no more residuals than variables" in result.covariance_message


def test_columns_that_are_nearly_alike_keep_their_digits(minimize):
    powers = np.vander(np.linspace(1, 2, 40), 8)
    result = minimize(
        thalweg.Residuals(lambda x: powers @ (x - 1), lambda _: powers), np.full(8, 3.0)
    )
    assert np.linalg.cond(powers) > 1e8
    assert_allclose(result.x, 1, atol=1e-5)


ROWS = np.random.default_rng(1).normal(size=(20, 4))
TERMS = {
    "box": {"constraint": thalweg.Box(-0.1, 0.3)},
    "ball": {"constraint": thalweg.L2Ball(0.5)},
    "plane": {"constraint": thalweg.AffineSet([[1, 2, 3, 4]], [1])},
    "matrix": {"constraint": thalweg.NuclearBall(0.5)},
    "own": {"constraint": thalweg.CustomSet(project=lambda v: project_onto_simplex(v.ravel()))},
    "lasso": {"penalty": thalweg.L1(2)},
    "nonlinear": {"constraints": {"type": "ineq", "fun": lambda x: 0.25 - np.sum(x**2)}},
}


@pytest.mark.parametrize("given", [True, False])
@pytest.mark.parametrize("name", TERMS)
def test_with_a_set_or_a_penalty(minimize, name, given):
    def residual(x):
        return np.tanh(ROWS @ x.ravel()) - np.tanh(ROWS @ [0.5, -0.4, 0.1, 0.6])

    def jacobian(x):
        return scipy.sparse.csr_array(ROWS / np.cosh(ROWS @ x.ravel())[:, None] ** 2)

    def fun(x):
        return residual(x) @ residual(x) / 2, jacobian(x).T @ residual(x)

    keywords = {"x0": np.zeros((2, 2)), "allow_infeasible_queries": True, **TERMS[name]}
    expected = minimize(fun, **keywords)
    result = minimize(thalweg.Residuals(residual, jacobian if given else None), **keywords)
    assert result.status == "converged"
    assert_allclose(result.x, expected.x, atol=1e-5)
    assert result.covariance is None is result.standard_errors
    reason = {"box": "is at a bound", "lasso": "penalty"}.get(name, "a constraint holds x")
    assert reason in result.covariance_message


@with_or_without
def test_bounds_that_hold_nothing_leave_the_errors(minimize, jacobian):
    fit = thalweg.Residuals(misses, jacobian)
    free, boxed = minimize(fit, START), minimize(fit, START, constraint=thalweg.Orthant())
    assert_allclose(boxed.standard_errors, free.standard_errors, rtol=1e-4)


@pytest.mark.parametrize("given", [True, False])
def test_parameters_that_only_count_together_have_no_errors(minimize, given):
    fit = thalweg.Residuals(
        lambda b: b[0] * b[1] * TIMES - MEASURED,
        (lambda b: np.outer(TIMES, b[::-1])) if given else None,
    )
    result = minimize(fit, [1, 2])
    assert np.prod(result.x) == pytest.approx(TIMES @ MEASURED / (TIMES @ TIMES), rel=1e-6)
    assert "singular" in result.covariance_message


def test_a_fit_that_is_cut_short_has_no_errors(minimize):
    result = minimize(thalweg.Residuals(misses), START, max_iter=1)
    assert "not reached the minimum" in result.covariance_message


def test_noisy_runs_of_which_some_fail(minimize):
    random = np.random.default_rng(0)

    def residual(b):
        return np.nan if random.random() < 0.05 else misses(b) + random.normal(0, 0.01, 30)

    exact = minimize(thalweg.Residuals(misses), START)
    result = minimize(thalweg.Residuals(residual), START)
    assert (abs(result.x - exact.x) < 0.1 * exact.standard_errors).all()
    assert_allclose(result.standard_errors, exact.standard_errors, rtol=0.05)
    assert result.nfev < 250


@pytest.mark.filterwarnings("ignore::thalweg.OracleWarning")
def test_a_wrong_jacobian_is_no_success(minimize):
    fit = thalweg.Residuals(misses, lambda b: slopes(b) * [1, -1, 1])
    result = minimize(fit, START)
    assert result.status == "stalled"
    assert "disagree: along entry 1 of x" in result.message


@pytest.mark.parametrize(
    ("fit", "detail"),
    [
        (thalweg.Residuals(misses, lambda b: slopes(b).T), "shape (3, 30)"),
        (thalweg.Residuals(misses, lambda b: slopes(b)[1:]), "87 entries, not 30 times 3"),
        (thalweg.Residuals(lambda b: misses(b)[int(b[0] > START[0]) :]), "length 29, not 30"),
        (thalweg.Residuals(lambda _: []), "length 0"),
        (thalweg.Residuals(lambda _: [1, np.nan]), "not finite at the start"),
    ],
)
def test_a_bad_answer_is_named(minimize, fit, detail):
    result = minimize(fit, START)
    assert result.status == "oracle_error"
    assert detail in result.message


@pytest.mark.parametrize(
    ("arguments", "detail"),
    [
        ({"fun": 2 * thalweg.Residuals(misses)}, "term of a sum"),
        ({"fun": thalweg.Residuals(misses), "hess": np.diag}, "no other oracle"),
        ({"fun": thalweg.Residuals(MEASURED)}, "needs a function"),
        ({"fun": lambda x: (x @ x, 2 * x), "method": "gauss-newton"}, "needs residuals"),
    ],
)
def test_a_bad_request_is_refused(minimize, arguments, detail):
    with pytest.raises(thalweg.InvalidRequest, match=detail):
        minimize(x0=START, **arguments)

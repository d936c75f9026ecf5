"""Functions with no curvature, with unbounded curvature, or with no minimum."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import thalweg
from support.forms import SPECIAL_ADAPTIVE, every_form, every_method, loose_box, projecting
from support.functions import squared_distance

# Declared constants are wrong for most of these inputs. test_audit.py covers the warnings.
pytestmark = pytest.mark.filterwarnings("ignore::thalweg.OracleWarning")


def linear(x):
    return 2 * x[0] - x[2], np.array([2.0, 0, -1])


@every_form
@pytest.mark.parametrize("tol", [1e-6, 1e-14])
def test_no_curvature_on_a_box(minimize, form, tol):
    result = minimize(linear, [0.5] * 3, constraint=thalweg.Box(0, 1), tol=tol, **form)
    assert (result.status, result.fun) == ("converged", -1)


@pytest.mark.parametrize("method", [*SPECIAL_ADAPTIVE, "ellipsoid"])
def test_no_curvature_on_a_box_for_special_methods(solve_special, method):
    assert solve_special(
        method, linear, [0.5] * 3, constraint=thalweg.Box(0, 1)
    ).fun == pytest.approx(-1, abs=1e-4)


@projecting
@pytest.mark.parametrize(
    "fun",
    [
        linear,
        lambda x: (-x @ x, -2 * x),
        lambda x: (-np.exp(x).sum(), -np.exp(x)),
    ],
    ids=["linear", "concave", "exponential"],
)
@pytest.mark.filterwarnings("ignore:overflow")
def test_unbounded_below(minimize, method, fun):
    result = minimize(fun, [0.5] * 3, method=method)
    assert result.status == "diverged"
    assert result.nfev < 2000


@pytest.mark.parametrize("method", SPECIAL_ADAPTIVE)
def test_unbounded_below_for_special_methods(solve_special, method):
    assert solve_special(method, linear, [0.5] * 3).status == "diverged"


@projecting
def test_unbounded_along_a_trough(minimize, method):
    def fun(x):
        return x[0] ** 2 - x[1], np.array([2 * x[0], -1])

    result = minimize(fun, [0.5, 0.5], method=method, max_calls=2000)
    # The walls of the trough hold Nesterov's step down, so it runs away too slowly to be caught.
    assert result.status == ("max_calls" if method == "nesterov" else "diverged")


@every_method
@pytest.mark.parametrize(("power", "start"), [(1.5, 1), (4, 10)])
def test_no_smoothness_constant(minimize, method, power, start):
    def fun(x):
        return abs(x[0]) ** power, power * np.sign(x) * abs(x) ** (power - 1)

    result = minimize(fun, [start], method=method, constraint=loose_box(method))
    assert result.status == "converged"
    assert abs(result.x[0]) < 1e-5


@pytest.mark.parametrize("method", SPECIAL_ADAPTIVE)
@pytest.mark.parametrize(("power", "start"), [(1.5, 1), (4, 10)])
def test_no_smoothness_constant_for_special_methods(solve_special, method, power, start):
    def fun(x):
        return abs(x[0]) ** power, power * np.sign(x) * abs(x) ** (power - 1)

    assert solve_special(method, fun, [start]).fun < (0.1 if method == "sgd" else 1e-6)


@projecting
def test_logistic_loss_on_three_rows(minimize, method):
    def fun(x):
        return np.logaddexp(0, x[0]) - x[0] / 3, 1 / (1 + np.exp(-x)) - 1 / 3

    result = minimize(fun, [0], method=method)
    assert_allclose([result.x[0], result.fun], [-0.693147, 0.636514], atol=1e-6)


@projecting
def test_lasso_with_an_empty_column(minimize, method):
    a, y = np.array([[1.0, 0], [1, 0]]), np.array([2, 4])

    def fun(x):
        return np.sum((a @ x - y) ** 2) / 2, a.T @ (a @ x - y)

    result = minimize(fun, [0, 5], method=method, penalty=thalweg.L1(1))
    assert result.status == "converged"
    assert_allclose([*result.x, result.fun], [2.5, 0, 3.75], atol=1e-6)


@every_method
def test_a_kink_is_not_taken_for_a_minimum(minimize, method):
    def fun(x):
        side = np.sign(x[0] - x[1]) or 1
        return 10 * abs(x[0] - x[1]) + abs(x.sum() - 4), np.sign(x.sum() - 4) + side * np.array(
            [10, -10]
        )

    result = minimize(fun, [0.3, 0], method=method, constraint=loose_box(method), max_calls=3000)
    if method in ("auto", "quasi-newton"):
        assert result.fun < 1e-5
    else:  # Without a model of the curvature, a method sticks to the ridge.
        assert result.status in ("stalled", "max_calls")


def test_a_distance_that_is_too_short_is_no_success(solve_special):
    assert not solve_special("ellipsoid", linear, [0.5] * 3).success
    assert not solve_special("ellipsoid", squared_distance([30, 0]), [0, 0]).success


@every_form
def test_gap_on_the_l1_ball_is_a_bound(minimize, form):
    seen = []
    result = minimize(
        squared_distance([-3, 1, 0]), [0, 1, 0], constraint=thalweg.L1Ball(1),
        callback=seen.append, **form,
    )  # fmt: skip
    assert result.status == "converged"
    assert_allclose(result.x, [-1, 0, 0], atol=1e-9)
    assert result.fun == pytest.approx(2.5)
    assert result.certificate_kind == (
        "duality_gap" if form["method"] == "frank-wolfe" else "stationarity"
    )
    if form["method"] == "frank-wolfe":
        assert max(point.fun - point.certificate for point in [*seen, result]) <= 2.5

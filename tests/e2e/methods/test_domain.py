"""Functions that are not defined everywhere, and where they are asked."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import thalweg
from support.forms import SPECIAL, SPECIAL_ADAPTIVE, every_form, every_method, loose_box
from support.functions import Recorder, squared_distance

# Declared constants are wrong for most of these inputs. test_audit.py covers the warnings.
pytestmark = pytest.mark.filterwarnings("ignore::thalweg.OracleWarning")


@every_method
@pytest.mark.parametrize(
    ("reply", "named"),
    [
        ((np.nan, [0, 0]), "value of call 1 is nan"),
        ((np.inf, [0, 0]), "value of call 1 is inf"),
        ((-np.inf, [0, 0]), "value of call 1 is -inf"),
        ((1.0, [np.nan, 0]), "entry 0 of the gradient of call 1 is nan"),
        ((1.0, [0, -np.inf]), "entry 1 of the gradient of call 1 is -inf"),
    ],
)
def test_oracle_not_finite_at_the_start(minimize, method, reply, named):
    result = minimize(lambda x: reply, [0.5, 0.5], method=method, constraint=loose_box(method))
    assert (result.status, result.success) == ("oracle_error", False)
    assert named in result.message
    assert list(result.x) == [0.5, 0.5]
    assert np.isnan(result.fun)


@pytest.mark.parametrize("method", SPECIAL)
@pytest.mark.parametrize("reply", [(np.nan, [0, 0]), (np.inf, [0, 0]), (1.0, [np.nan, 0])])
def test_oracle_not_finite_at_the_start_for_special_methods(solve_special, method, reply):
    result = solve_special(method, lambda x: reply, [0.5, 0.5])
    assert result.status == "oracle_error"
    assert "call 1 is" in result.message


@every_method
@pytest.mark.parametrize("outside", [(np.nan, [np.nan]), (np.inf, None), (-1e9, [np.inf])])
def test_trial_points_outside_the_domain(minimize, method, outside):
    def fun(x):
        return (100 * x[0] - np.log(x[0]), 100 - 1 / x) if x[0] > 0 else outside

    seen = []
    result = minimize(fun, [1.0], method=method, constraint=loose_box(method), callback=seen.append)
    assert result.status == "converged"
    assert result.x[0] == pytest.approx(0.01, abs=1e-6)
    assert result.fun == pytest.approx(5.605170, abs=1e-6)
    assert all(iterate.x[0] > 0 for iterate in seen)


@pytest.mark.parametrize("method", SPECIAL_ADAPTIVE)
def test_trial_points_outside_the_domain_for_special_methods(solve_special, method):
    def fun(x):
        return (100 * x[0] - np.log(x[0]), 100 - 1 / x) if x[0] > 0 else (np.nan, [np.nan])

    seen = []
    result = solve_special(method, fun, [1.0], callback=seen.append)
    assert min(iterate.x[0] for iterate in seen) > 0
    # The first three assume a bounded gradient, so beside a barrier they come near and no more.
    near = {"subgradient": 1e-3, "mirror-descent": 1e-3, "sgd": 0.05}
    assert result.success == (method not in near)
    assert result.fun == pytest.approx(5.605170, abs=near.get(method, 1e-6))


@every_form
def test_fixed_and_adaptive_steps_retreat_into_the_domain(minimize, form):
    def fun(x):
        return squared_distance([3.0], 0.9)(x) if x[0] < 2 else (np.nan, x)

    result = minimize(fun, [0.0], constraint=loose_box(form["method"]), max_iter=300, **form)
    assert not result.success
    assert 1.99 < result.x[0] < 2


@pytest.mark.parametrize("bound", [1e-8, 1e-12])
def test_a_start_beside_a_barrier(minimize, bound):
    result = minimize(
        lambda x: (np.sum(x - np.log(x)), 1 - 1 / x), [0, 50, 3], constraint=thalweg.Box(bound)
    )
    assert result.status == "converged"
    assert_allclose(result.x, 1, atol=1e-6)


@every_form
def test_queries_stay_in_the_set(minimize, form):
    def fun(x):
        assert 0 <= x[0] <= 10
        return x[0] ** 1.5 + x[0], 1.5 * np.sqrt(x) + 1

    result = minimize(fun, [10.0], constraint=thalweg.Box(0, 10), **form)
    assert (result.status, result.x[0]) == ("converged", 0)


@pytest.mark.parametrize("method", [*SPECIAL_ADAPTIVE, "ellipsoid"])
def test_queries_stay_in_the_set_for_special_methods(solve_special, method):
    fun = Recorder(lambda x: (x[0] ** 1.5 + x[0], 1.5 * np.sqrt(x) + 1))
    result = solve_special(method, fun, [10.0], constraint=thalweg.Box(0, 10))
    assert result.x[0] < 1e-3
    assert 0 <= np.min(fun.points) <= np.max(fun.points) <= 10


@every_method
@pytest.mark.parametrize("own", [False, True], ids=["built-in", "custom"])
def test_no_point_is_asked_twice(minimize, method, own):
    """Long steps on a small box are clipped to the same corner again and again."""
    fun = Recorder(
        lambda x: (np.logaddexp(0, 60 * x - 54).sum() - x.sum(), 60 / (1 + np.exp(54 - 60 * x)) - 1)
    )
    custom = thalweg.CustomSet(project=lambda v: v.clip(0, 1), lmo=lambda g: 1.0 * (g < 0))
    result = minimize(fun, [0, 0], method=method, constraint=custom if own else thalweg.Box(0, 1))
    assert result.status == "converged"
    assert len({point.tobytes() for point in fun.points}) == len(fun.points) == result.nfev

"""What scipy_method makes of constraints, and what it reports of them."""

import numpy as np
import pytest
import scipy
from numpy.testing import assert_allclose
from scipy import optimize
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import thalweg
from support.functions import Recorder, squared_distance

BOWL = squared_distance([1, -2, 3], np.array([2, 4, 6]))


@pytest.fixture(autouse=True)
def _server(server, monkeypatch):
    monkeypatch.setenv("THALWEG_SERVER", server.address)


def solve(fun, x0, **arguments):
    return optimize.minimize(fun, x0, method=thalweg.scipy_method, **arguments)


def bowl(x):
    return BOWL(x)[0]


def slope(x):
    return BOWL(x)[1]


def at_least_zero(fun):
    return {"type": "ineq", "fun": fun}


def zero(fun):
    return {"type": "eq", "fun": fun}


@pytest.mark.parametrize("jac", [slope, None])
@pytest.mark.parametrize(
    "given",
    [
        {"constraints": LinearConstraint([[1, 1, 0], [2, 2, 0]], [1, 6], [1, 6])},
        {"constraints": [LinearConstraint([1, 1, 1], 3), LinearConstraint([1, 1, 1], ub=1)]},
        {"constraints": LinearConstraint([1, 1, 1], 9), "bounds": [(0, 1)] * 3},
        {"constraints": LinearConstraint([1, 0, 0], 2), "bounds": [(0, 1)] * 3},
        {"constraints": [at_least_zero(lambda x: x[0] - 5), at_least_zero(lambda x: 3 - x[0])]},
        {
            "constraints": [zero(lambda x: x.sum() - 5), zero(lambda x: x.sum() - 3)],
            "options": {"method": "nesterov"},
        },
        {
            "constraints": [
                LinearConstraint([[1, 1, 0]] * 2, [1, 3], [1, 3]),
                NonlinearConstraint(lambda x: x @ x, 0, 9),
            ]
        },
    ],
)
def test_constraints_that_contradict_each_other_are_no_success(given, jac):
    fun = Recorder(bowl)
    result = solve(fun, [0.5, 0.5, 0.5], jac=jac, **given)
    assert (result.success, result.status, result.thalweg_result.status) == (False, 2, "infeasible")
    assert (result.fun, result.nfev) == (bowl(result.x), len(fun.points))
    assert result.maxcv > 0.99


def test_bounds_that_contradict_each_other_are_refused_as_in_scipy():
    with pytest.raises(ValueError, match="the box is empty"):
        solve(bowl, [0, 0, 0], bounds=[(1, 0)] * 3, constraints=LinearConstraint([1, 1, 1], 9))


SPHERE = NonlinearConstraint(lambda x: x @ x, -np.inf, 4)
HELD = {
    "upper limit": {"constraints": LinearConstraint([1, 1, 1], ub=1)},
    "two limits": {"constraints": LinearConstraint([[1, 1, 0], [0, 1, 2]], [2, -9], [3, 4])},
    "ineq before eq": {
        "constraints": [at_least_zero(lambda x: 1 - x[2] - x[0]), zero(lambda x: x[0] - x[1])]
    },
    "mixed rows": {
        "constraints": [
            LinearConstraint([[1, 0, 1], [1, -1, 0]], [-np.inf, 0], [1, 0]),
            LinearConstraint([0, 1, 0], -0.5),
        ]
    },
    "one variable": {"constraints": at_least_zero(lambda x: np.array([x[1] - 1, 4 - 2 * x[2]]))},
    "simplex": {"constraints": LinearConstraint([1, 1, 1], 4.5, 4.5), "bounds": [(0, None)] * 3},
    "bounds": {"constraints": LinearConstraint([1, 1, 2], ub=3), "bounds": [(0.5, 9)] * 3},
    "curved upper limit": {"constraints": SPHERE},
    "curved ineq before eq": {
        "constraints": [at_least_zero(lambda x: 4 - x @ x), zero(lambda x: x[0] ** 3 - x[2])]
    },
    "curved and linear": {"constraints": [SPHERE, LinearConstraint([1, 1, 0], 0, 0)]},
    "every kind": {
        "bounds": [(0.1, 9), (-0.5, 9), (0.1, 9)],
        "constraints": [zero(lambda x: x[2] - 3 * x[0]), SPHERE, LinearConstraint([1, 1, 1], 0, 9)],
    },
    "with its jacobian": {
        "constraints": [
            LinearConstraint([1, 1, 0], 0),
            NonlinearConstraint(lambda x: x @ x, 1, 4, lambda x: 2 * x),
        ]
    },
}


@pytest.mark.skipif(
    np.lib.NumpyVersion(scipy.__version__) < "1.16.0", reason="its SLSQP gives no multipliers"
)
@pytest.mark.filterwarnings("ignore:Equality and inequality constraints")
@pytest.mark.parametrize("jac", [slope, None])
@pytest.mark.parametrize("name", HELD)
def test_multipliers_are_those_of_slsqp(name, jac):
    given = HELD[name]
    expected = optimize.minimize(bowl, [1, 1, 1], jac=slope, method="SLSQP", tol=1e-13, **given)
    fun = Recorder(bowl)
    result = solve(fun, [1, 1, 1], jac=jac, **given)
    assert (result.success, result.nfev) == (True, len(fun.points))
    assert result.maxcv < 1e-6
    assert_allclose(result.jac, slope(result.x), atol=1e-5)
    assert expected.multipliers.any()
    assert_allclose(result.multipliers, expected.multipliers, rtol=2e-3, atol=1e-6)


def test_thalwegs_own_multipliers_keep_their_order_and_sign():
    plane = NonlinearConstraint(lambda x: x[1], 0, 0)
    result = solve(bowl, [1, 1, 1], jac=slope, constraints=[SPHERE, plane])
    of_plane, of_sphere = result.multipliers
    assert of_sphere > 1
    assert result.thalweg_result.multipliers.tolist() == [-of_sphere, of_plane]


@pytest.mark.parametrize("n", [2, 100_000])
def test_a_multiplier_at_a_corner_respects_the_bounds(n):
    prices = 3 + 2 * np.arange(n)
    given = {"bounds": Bounds(0, 1), "constraints": LinearConstraint(np.ones(n), 1, 1)}
    result = solve(lambda x: (prices @ x, prices), np.zeros(n), jac=True, **given)
    assert result.x[:2] == pytest.approx([1, 0])
    assert 3 - 1e-6 <= result.multipliers[0] <= 5 + 1e-6


def test_a_limit_on_one_variable_holds_for_finite_differences_too():
    fun = Recorder(lambda x: (x[0] - 1) ** 2)
    result = solve(fun, [10], constraints=at_least_zero(lambda x: -x))
    assert (result.success, result.x[0], np.max(fun.points)) == (True, 0, 0)


@pytest.mark.parametrize("jac", [True, None])
def test_a_dict_is_called_only_near_the_start_and_where_the_objective_is(jac):
    bent = squared_distance([21, 24])
    fun = Recorder(bent if jac else lambda x: bent(x)[0])
    limit = Recorder(lambda x: 43 - x.sum())
    result = solve(fun, [20, 20], jac=jac, constraints=at_least_zero(limit))
    assert (result.success, result.thalweg_result.method) == (True, "quasi-newton")
    assert_allclose(result.x, [20, 23], atol=1e-4)
    visited = {tuple(x) for x in fun.points}
    assert all(tuple(x) in visited or abs(x - 20).max() < 0.4 for x in limit.points)


def test_a_dict_may_raise_outside_its_domain():
    def limit(x):
        if abs(x - 20).max() > 10:
            raise RuntimeError("outside the table")
        return 43 - x.sum()

    result = solve(squared_distance([21, 24]), [20, 20], jac=True, constraints=at_least_zero(limit))
    assert_allclose(result.x, [20, 23], atol=1e-5)


@pytest.mark.parametrize("values", [np.nan, [1, 2, 3]], ids=["failed", "too many"])
def test_a_constraint_without_a_usable_answer_still_leaves_a_result(values):
    broken = NonlinearConstraint(lambda _: values, [0, 0], 9)
    result = solve(bowl, [1, 1, 1], constraints=[broken, LinearConstraint([1, 1, 1], ub=3)])
    assert (result.success, result.thalweg_result.status) == (False, "oracle_error")
    assert np.isnan(result.maxcv)


def test_a_fault_of_a_dict_reaches_the_caller():
    with pytest.raises(IndexError):
        solve(bowl, [1, 1, 1], constraints=at_least_zero(lambda x: x[3]))


@pytest.mark.parametrize("options", [{}, {"request_id": "bends"}], ids=["unnamed", "named"])
def test_a_dict_that_is_linear_only_near_the_start_is_found_out(options):
    fun, steps = Recorder(squared_distance([4, -3.5])), []
    diamond = at_least_zero(lambda x: 1 - abs(x).sum())
    given = {"jac": True, "constraints": diamond, "options": options}
    result = solve(fun, [0.2, 0.1], callback=steps.append, **given)
    assert (result.success, result.nfev, result.nit) == (True, len(fun.points), len(steps))
    assert_allclose(result.x, [0.75, -0.25], atol=1e-5)
    assert_allclose(solve(fun, [0.2, 0.1], **given).x, result.x)


@pytest.mark.parametrize(("start", "size"), [(0, 1e9), (1e-9, 1), (1e9, 1)])
def test_a_linear_dict_joins_the_set_from_a_start_of_any_size(start, size):
    prices = np.array([np.pi, np.e])
    budget = at_least_zero(lambda x: size - prices @ x)
    fun = squared_distance(size * prices)
    result = solve(fun, [start, start], jac=True, constraints=budget)
    assert (result.success, result.thalweg_result.method) == (True, "quasi-newton")
    assert_allclose(result.x, size * prices / (prices @ prices), rtol=1e-6)
    assert result.maxcv <= 1e-8 * size

"""The same kinds of hard input, for the methods that need constants or special oracles."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import thalweg
from harness import Recorder, squared_distance

pytestmark = pytest.mark.filterwarnings("ignore::thalweg.OracleWarning")

FREE = ["chebyshev", "heavy-ball", "linear-coupling"]
ADAPTIVE = ["subgradient", "mirror-descent", "sgd", "svrg", "coordinate-descent"]
METHODS = [*FREE, *ADAPTIVE, "ellipsoid"]


@pytest.fixture
def solve(minimize):
    """Gives the method every oracle that follows from `fun`, and the constants that it needs."""

    def run(method, fun, x0, curvature=2.0, **keywords):
        objective = thalweg.CustomObjective(
            value_and_gradient=fun,
            partial=lambda x, i: fun(x)[1][i],
            component_gradient=lambda x, _: fun(x)[1],
            components=16,
        )
        if method in FREE:
            keywords |= {"smoothness": 2 * curvature, "strong_convexity": curvature / 2}
        if method in ("linear-coupling", "ellipsoid"):
            keywords["distance"] = 12
        return minimize(objective, x0, method=method, max_calls=3000, **keywords)

    return run


@pytest.mark.parametrize("method", METHODS)
def test_start_at_the_optimum(solve, method):
    result = solve(method, squared_distance([0.1, -0.2], 2), [0.1, -0.2])
    assert (result.status, result.nit, result.nfev) == ("converged", 0, 1)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("reply", [(np.nan, [0, 0]), (np.inf, [0, 0]), (1.0, [np.nan, 0])])
def test_oracle_not_finite_at_the_start(solve, method, reply):
    result = solve(method, lambda x: reply, [0.5, 0.5])
    assert result.status == "oracle_error"
    assert "call 1 is" in result.message


@pytest.mark.parametrize("method", METHODS)
def test_scale_of_the_objective(solve, method):
    results = [
        solve(method, squared_distance([3, -1], 2 * s), [0, 0], 2 * s) for s in (1e-12, 1, 1e12)
    ]
    assert len({result.status for result in results}) == 1
    for result in results:
        assert_allclose(result.x, [3, -1], atol=1e-3 if method == "sgd" else 1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_gradient_of_the_wrong_sign(solve, method):
    def fun(x):
        return squared_distance([3, -1], 2)(x)[0], 2 * ([3, -1] - x)

    result = solve(method, fun, [0.5, 0.5])
    assert not result.success
    assert "gradient and the values disagree" in result.message


@pytest.mark.parametrize("method", ADAPTIVE)
def test_trial_points_outside_the_domain(solve, method):
    def fun(x):
        return (100 * x[0] - np.log(x[0]), 100 - 1 / x) if x[0] > 0 else (np.nan, [np.nan])

    seen = []
    result = solve(method, fun, [1.0], callback=seen.append)
    assert min(iterate.x[0] for iterate in seen) > 0
    # The first three assume a bounded gradient, so beside a barrier they come near and no more.
    near = {"subgradient": 1e-3, "mirror-descent": 1e-3, "sgd": 0.05}
    assert result.success == (method not in near)
    assert result.fun == pytest.approx(5.605170, abs=near.get(method, 1e-6))


@pytest.mark.parametrize("method", [*ADAPTIVE, "ellipsoid"])
def test_queries_stay_in_the_set(solve, method):
    fun = Recorder(lambda x: (x[0] ** 1.5 + x[0], 1.5 * np.sqrt(x) + 1))
    result = solve(method, fun, [10.0], constraint=thalweg.Box(0, 10))
    assert result.x[0] < 1e-3
    assert 0 <= np.min(fun.points) <= np.max(fun.points) <= 10


def linear(x):
    return 2 * x[0] - x[2], np.array([2.0, 0, -1])


@pytest.mark.parametrize("method", [*ADAPTIVE, "ellipsoid"])
def test_no_curvature_on_a_box(solve, method):
    assert solve(method, linear, [0.5] * 3, constraint=thalweg.Box(0, 1)).fun == pytest.approx(
        -1, abs=1e-4
    )


@pytest.mark.parametrize("method", ADAPTIVE)
def test_unbounded_below(solve, method):
    assert solve(method, linear, [0.5] * 3).status == "diverged"


@pytest.mark.parametrize(
    ("method", "constraint", "optimum"),
    [
        ("mirror-descent", thalweg.Simplex(), -2),
        ("ellipsoid", thalweg.Box(0, 1), -3),
        ("subgradient", thalweg.Box(0, 1), -3),
    ],
)
def test_one_steep_direction_does_not_excuse_the_others(solve, method, constraint, optimum):
    slope = np.array([1e8, -1, -2])
    result = solve(method, lambda x: (slope @ x, slope), [0.3] * 3, constraint=constraint)
    assert result.success == (result.fun < optimum + 1e-4)


def test_a_cycle_of_known_points_ends(solve):
    result = solve("subgradient", lambda x: (abs(x[0]), np.sign(x)), [0.5], step=1.0)
    assert (result.status, result.nit) == ("max_iterations", 3000 + 10_000)
    assert result.nfev < 5


def test_a_distance_that_is_too_short_is_no_success(solve):
    assert not solve("ellipsoid", linear, [0.5] * 3).success
    assert not solve("ellipsoid", squared_distance([30, 0]), [0, 0]).success


@pytest.mark.parametrize("method", ADAPTIVE)
@pytest.mark.parametrize(("power", "start"), [(1.5, 1), (4, 10)])
def test_no_smoothness_constant(solve, method, power, start):
    def fun(x):
        return abs(x[0]) ** power, power * np.sign(x) * abs(x) ** (power - 1)

    assert solve(method, fun, [start]).fun < (0.1 if method == "sgd" else 1e-6)

"""Inputs of the kinds that break solvers, for every method that can take them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import thalweg
from harness import METHODS, PROJECTING, Recorder, rosenbrock, squared_distance

# Declared constants are wrong for most of these inputs. test_audit.py covers the warnings.
pytestmark = pytest.mark.filterwarnings("ignore::thalweg.OracleWarning")

every_method = pytest.mark.parametrize("method", METHODS)
projecting = pytest.mark.parametrize("method", PROJECTING)

# The adaptive form of every method, and those that take a declared constant on trust.
FORMS = [{"method": method} for method in METHODS] + [
    {"method": method, "smoothness": 1.0}
    for method in ("projected-gradient", "nesterov", "frank-wolfe")
]
FORMS += [
    {"method": "frank-wolfe", "method_options": {"variant": variant}}
    for variant in ("textbook", "away", "pairwise")
]
FORMS += [{"method": "frank-wolfe", "method_options": {"lazy": True}}]
FORMS += [
    {"method": "projected-gradient", "step": step}
    for step in ("armijo", "goldstein", "wolfe", "exact")
]
every_form = pytest.mark.parametrize(
    "form", FORMS, ids=lambda form: "-".join(map(str, form.values()))
)


def loose_box(method, lower=-20, upper=20):
    """No constraint, except for the method that needs one."""
    return thalweg.Box(lower, upper) if method == "frank-wolfe" else None


@every_form
def test_start_with_zero_gradient(minimize, form):
    center = [0.1, -0.2]
    result = minimize(squared_distance(center), center, constraint=thalweg.L2Ball(2), **form)
    assert (result.status, result.nit, result.nfev) == ("converged", 0, 1)
    assert list(result.x) == center
    assert result.certificate == 0


@every_form
def test_start_at_a_corner_optimum(minimize, form):
    result = minimize(squared_distance([7.0]), [7.0], constraint=thalweg.Box(0, 2), **form)
    assert (result.status, result.nit, result.nfev) == ("converged", 0, 1)
    assert (result.x[0], 2 * result.fun) == (2, 25)


@every_form
def test_start_at_an_optimum_known_to_rounding(minimize, form):
    rng = np.random.default_rng(0)
    a, b = rng.normal(size=(30, 6)) / 10, rng.normal(size=30) / 10
    optimum = np.linalg.lstsq(a, b)[0]

    def fun(x):
        return np.sum((a @ x - b) ** 2) / 2, a.T @ (a @ x - b)

    result = minimize(fun, optimum, constraint=loose_box(form["method"]), **form)
    assert (result.status, result.nit, result.nfev) == ("converged", 0, 2)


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


@pytest.mark.parametrize(
    ("point", "projection"),
    [
        ([0.1, 0.2, -0.3], np.array([13, 16, 1]) / 30),
        ([2, 2, 2, -1], [1 / 3, 1 / 3, 1 / 3, 0]),
        ([1e17, 1e17, 0], [0.5, 0.5, 0]),
    ],
)
def test_simplex_projection_of_the_start(minimize, point, projection):
    result = minimize(lambda x: (0.0, 0 * x), point, constraint=thalweg.Simplex())
    assert_allclose(result.x, projection, rtol=0, atol=1e-15)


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


def linear(x):
    return 2 * x[0] - x[2], np.array([2.0, 0, -1])


@every_form
@pytest.mark.parametrize("tol", [1e-6, 1e-14])
def test_no_curvature_on_a_box(minimize, form, tol):
    result = minimize(linear, [0.5] * 3, constraint=thalweg.Box(0, 1), tol=tol, **form)
    assert (result.status, result.fun) == ("converged", -1)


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


@projecting
def test_unbounded_along_a_trough(minimize, method):
    def fun(x):
        return x[0] ** 2 - x[1], np.array([2 * x[0], -1])

    result = minimize(fun, [0.5, 0.5], method=method, max_calls=2000)
    # The walls of the trough hold Nesterov's step down, so it runs away too slowly to be caught.
    assert result.status == ("max_calls" if method == "nesterov" else "diverged")


@every_method
@pytest.mark.parametrize("scale", [1e-200, 1e-12, 1, 1e12, 1e200])
def test_scale_of_the_objective(minimize, method, scale):
    fun = squared_distance([3, -1], 2 * scale)
    result = minimize(fun, [0, 0], method=method, constraint=loose_box(method))
    assert result.status == "converged"
    assert_allclose(result.x, [3, -1], atol=1e-6)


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


def two_parabolas(x):
    return squared_distance([4, 3], np.array([4, 6]))(x)


def test_constant_step(minimize):
    seen = []
    result = minimize(
        two_parabolas, [0, 0], method="projected-gradient", step=0.1, callback=seen.append
    )
    assert_allclose([seen[0].x, seen[1].x], [[1.6, 1.8], [2.56, 2.52]], rtol=1e-14)
    assert result.status == "converged"
    assert_allclose(result.x, [4, 3], atol=1e-6)


@pytest.mark.parametrize("method", ["projected-gradient", "nesterov", "auto"])
def test_constant_step_that_is_too_long(minimize, method):
    result = minimize(two_parabolas, [0, 0], method=method, step=0.4)
    assert result.status == "diverged"
    assert "too long" in result.message
    assert result.fun == two_parabolas(result.x)[0] <= two_parabolas(np.zeros(2))[0]


@every_method
@pytest.mark.parametrize(("power", "start"), [(1.5, 1), (4, 10)])
def test_no_smoothness_constant(minimize, method, power, start):
    def fun(x):
        return abs(x[0]) ** power, power * np.sign(x) * abs(x) ** (power - 1)

    result = minimize(fun, [start], method=method, constraint=loose_box(method))
    assert result.status == "converged"
    assert abs(result.x[0]) < 1e-5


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
@pytest.mark.filterwarnings("ignore:overflow")
def test_a_distant_start_earns_no_discount(minimize, method):
    def fun(x):
        return np.cosh(x - 1).sum(), np.sinh(x - 1)

    result = minimize(fun, [50, -30], method=method, constraint=loose_box(method, -60, 60))
    assert result.status == "converged"
    assert_allclose(result.x, 1, atol=1e-5)


@every_method
@pytest.mark.parametrize("stiff", [1e4, 1e8, 1e12])
def test_a_flat_direction_hidden_behind_a_stiff_one(minimize, method, stiff):
    fun = squared_distance([0.7, 0.9], np.array([stiff, 1]))
    result = minimize(fun, [0, 0], method=method, constraint=loose_box(method), max_calls=3000)
    assert result.status == "converged"
    assert_allclose(result.x, [0.7, 0.9], atol=1e-5, rtol=0)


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


@projecting
def test_a_valley_far_from_the_origin(minimize, method):
    result = minimize(lambda x: rosenbrock(x - 1e5), np.array([-1.2, 1]) + 1e5, method=method)
    assert result.status == "converged"
    assert_allclose(result.x - 1e5, 1, atol=1e-3)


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

"""What the methods for kinks, samples, matrices and missing oracles do on real problems."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, sparse

import thalweg
from support.catalogue import OBJECTIVES, TERMS
from support.functions import Recorder, random_quadratic, rosenbrock, squared_distance
from support.rates import steps_to_accuracy
from thalweg import CustomObjective, CustomSet


def linear_program(seed, n, m):
    """Bounded, with repeated rows and badly scaled ones."""
    rng = np.random.default_rng(seed)
    a = np.vstack([rng.normal(size=(m, n)), np.eye(n), -np.eye(n), np.eye(n)[:1]])
    b = a @ rng.normal(size=n) + np.r_[rng.uniform(0.1, 2, m), np.full(2 * n + 1, 3)]
    units = 10.0 ** rng.integers(-3, 4, len(b))
    c = rng.normal(size=n)
    return (
        a * units[:, None],
        b * units,
        c,
        optimize.linprog(c, a, b, bounds=(None, None), method="highs"),
    )


@pytest.mark.parametrize("method", ["auto", "projected-gradient", "nesterov"])
@pytest.mark.parametrize(("seed", "n", "m"), [(0, 2, 5), (1, 6, 12), (2, 20, 60), (3, 50, 80)])
def test_linear_program_matches_highs(minimize, method, seed, n, m):
    a, b, c, highs = linear_program(seed, n, m)
    result = minimize(
        lambda x: (c @ x, c), np.zeros(n), method=method, constraint=thalweg.Polyhedron(a, b)
    )
    assert result.status == "converged"
    assert result.fun == pytest.approx(highs.fun, abs=1e-9)
    assert_allclose(result.x, highs.x, atol=1e-8)


def test_linear_program_by_separation_matches_highs(minimize):
    a, b, c, highs = linear_program(1, 6, 12)

    def separate(x):
        excess = (a @ x - b) / np.linalg.norm(a, axis=1)
        return a[excess.argmax()] if excess.max() > 0 else None

    fun = Recorder(lambda x: (c @ x, c))
    result = minimize(fun, np.full(6, 9.0), constraint=CustomSet(separate=separate), distance=50)
    assert (result.method, result.status, result.certificate_kind) == (
        "ellipsoid",
        "converged",
        "duality_gap",
    )
    assert result.lower_bound <= highs.fun <= result.fun <= highs.fun + 1e-5
    assert all(separate(x) is None for x in fun.points)


@pytest.mark.parametrize("method", ["auto", "projected-gradient", "nesterov"])
def test_linear_objective_on_a_ball_cut_by_a_plane(minimize, method):
    cut = thalweg.Intersection([thalweg.L2Ball(1), thalweg.HalfSpace([1, 0, 0], 0.6)])
    result = minimize(
        lambda x: (-3 * x[0] - x[1], [-3, -1, 0]), [0, 0, 0.5], method=method, constraint=cut
    )
    assert result.status == "converged"
    assert_allclose(result.x, [0.6, 0.8, 0], atol=1e-6)


def test_unbounded_linear_program(minimize):
    polyhedron = thalweg.Polyhedron([[1, 1], [-1, 0]], [1, 0])
    assert (
        minimize(lambda x: (x[1], np.array([0, 1])), [0, 0], constraint=polyhedron).status
        == "diverged"
    )


def test_a_separation_oracle_that_accepts_nothing(minimize):
    result = minimize(
        rosenbrock,
        [0, 0],
        constraint=CustomSet(separate=lambda x: np.where(x > 1, 1, -1)),
        distance=5,
    )
    assert (result.status, result.nfev) == ("oracle_error", 0)


def test_capped_simplex_projection(minimize):
    result = minimize(lambda x: (0.0, 0 * x), [1, 1, 0, 0], constraint=thalweg.CappedSimplex(0.3))
    assert_allclose(result.x, [0.3, 0.3, 0.2, 0.2], rtol=0, atol=1e-15)


@pytest.mark.parametrize(
    "constants", [{}, {"smoothness": 1, "strong_convexity": 0.1}], ids=["adaptive", "textbook"]
)
def test_svrg_when_most_rows_say_nothing(minimize, constants):
    a, y = np.r_[np.zeros(9), 1], np.r_[np.zeros(9), 10]
    rows = CustomObjective(
        value=lambda x: np.mean((a * x - y) ** 2) / 2,
        component_gradient=lambda x, i: [np.mean(a[i] * (a[i] * x - y[i]))],
        components=10,
    )
    for seed in range(2 if constants else 20):
        result = minimize(rows, [0], method="svrg", penalty=thalweg.L1(0.1), seed=seed, **constants)
        assert result.status == "converged"
        assert_allclose([result.x[0], result.fun], [9, 0.95], atol=2e-6, rtol=0)


@pytest.mark.parametrize("order", ["cyclic", "uniform", "importance"])
@pytest.mark.parametrize("how", ["built in", "declared", "learned"])
def test_coordinate_descent_with_an_empty_column(minimize, order, how):
    a, y = np.array([[1.0, 0], [1, 0]]), np.array([2, 4])
    own = CustomObjective(
        value=lambda x: np.sum((a @ x - y) ** 2) / 2, partial=lambda x, i: a[:, i] @ (a @ x - y)
    )
    arguments = {
        "fun": thalweg.Quadratic(a.T @ a, a.T @ y, 10) if how == "built in" else own,
        "coordinate_smoothness": [2, 0] if how == "declared" else None,
        "method_options": {"order": order},
    }
    if (order, how) == ("importance", "learned"):
        with pytest.raises(thalweg.InvalidRequest, match="coordinate_smoothness"):
            minimize(x0=[0, 5], method="coordinate-descent", **arguments)
        return
    result = minimize(x0=[0, 5], method="coordinate-descent", penalty=thalweg.L1(1), **arguments)
    assert result.status == "converged"
    assert_allclose([*result.x, result.fun], [2.5, 0, 3.75], atol=1e-6)


def least_absolute_deviations(n, seed=0):
    rng = np.random.default_rng(seed)
    a = rng.normal(size=(10 * n, n))
    b = a @ rng.normal(size=n) + rng.laplace(size=10 * n)
    dual = optimize.linprog(b, A_eq=a.T, b_eq=np.zeros(n), bounds=(-1, 1))
    return (lambda x: (abs(a @ x - b).mean(), a.T @ np.sign(a @ x - b) / len(b))), -dual.fun / len(
        b
    )


def test_subgradient_needs_no_constant(minimize):
    fun, optimum = least_absolute_deviations(30)
    result = minimize(fun, np.zeros(30), method="subgradient", nonsmooth=True, max_iter=3000)
    assert (result.method, result.status, result.point) == ("subgradient", "max_iterations", "best")
    assert result.fun == pytest.approx(optimum, rel=1e-4)


def test_few_variables_and_kinks_converge_by_cuts(minimize):
    fun, optimum = least_absolute_deviations(5)
    result = minimize(fun, np.zeros(5), nonsmooth=True, distance=10, accuracy=1e-9)
    assert (result.method, result.status) == ("ellipsoid", "converged")
    assert result.lower_bound - 1e-12 <= optimum <= result.fun + 1e-12 <= optimum + 1.1e-9


@pytest.mark.parametrize("own_step", [False, True])
def test_a_matrix_game_is_certified_by_mirror_descent(minimize, own_step):
    payoffs = np.random.default_rng(0).uniform(-1, 1, (30, 200))
    game = optimize.linprog(
        np.r_[np.zeros(200), 1],
        np.c_[payoffs, -np.ones(30)],
        np.zeros(30),
        [np.r_[np.ones(200), 0]],
        [1],
        [(0, 1)] * 200 + [(-1, 1)],
    )

    def reweigh(x, g, step):
        weights = x * np.exp(-step * g)
        return weights / weights.sum()

    own = {
        "constraint": CustomSet(bregman=reweigh, lmo=lambda g: np.eye(200)[g.argmin()]),
        "distance": np.sqrt(2 * np.log(200)),
    }
    result = minimize(
        lambda x: ((payoffs @ x).max(), payoffs[(payoffs @ x).argmax()]),
        np.full(200, 1 / 200),
        nonsmooth=True,
        lipschitz=1,
        accuracy=0.05,
        **(own if own_step else {"constraint": thalweg.Simplex()}),
    )
    assert (result.method, result.status) == ("mirror-descent", "converged")
    assert result.nit <= result.planned_iterations == np.ceil(2 * np.log(200) / 0.05**2)
    assert result.lower_bound <= game.fun <= result.fun <= game.fun + 0.05


@pytest.mark.parametrize("point", ["best", "last", "averaged"])
def test_the_result_says_which_point_it_is(minimize, point):
    seen = []
    result = minimize(
        lambda x: (abs(x[0]), np.sign(x)),
        [1.0],
        method="subgradient",
        step=0.45,
        max_iter=3,
        point=point,
        callback=seen.append,
    )
    assert_allclose([iterate.x[0] for iterate in seen], [0.55, 0.1, -0.35])
    assert (result.point, result.fun) == (point, abs(result.x[0]))
    assert result.x[0] == pytest.approx({"best": 0.1, "last": -0.35, "averaged": 0.55}[point])


@pytest.mark.parametrize(
    ("method", "constants", "planned"),
    [
        ("projected-gradient", {"smoothness": 1}, 5000),
        ("projected-gradient", {}, None),
        ("nesterov", {"smoothness": 1}, 141),
        ("auto", {"smoothness": 1}, 141),
        ("chebyshev", {"smoothness": 1, "strong_convexity": 1e-3}, 79),
    ],
)
def test_an_accuracy_sets_the_iterations(minimize, method, constants, planned):
    a, center = random_quadratic(20, 1e3, seed=0)
    center /= np.linalg.norm(center)
    model, seen = thalweg.Quadratic(a, a @ center, center @ a @ center / 2), []
    result = minimize(
        model,
        np.zeros(20),
        method=method,
        distance=1,
        accuracy=1e-4,
        callback=seen.append,
        **constants,
    )
    assert (result.status, result.certificate_kind, result.planned_iterations) == (
        "converged",
        "guarantee",
        planned,
    )
    assert result.nit == (planned or result.nit)
    assert all(iterate.fun <= iterate.guarantee.error for iterate in seen)
    assert result.fun <= result.certificate <= 1e-4 < seen[-2].guarantee.error


def test_an_accuracy_in_expectation_is_no_success(minimize):
    result = minimize(
        OBJECTIVES["stream"],
        np.zeros((2, 2)),
        lipschitz=2,
        constraint=thalweg.Box(0, 0.5),
        accuracy=0.1,
    )
    assert (result.method, result.status, result.point, result.nit) == (
        "sgd",
        "max_iterations",
        "averaged",
        4,
    )
    assert result.guarantee.in_expectation
    assert result.guarantee.error == pytest.approx(0.1)


def test_the_seed_decides_the_samples(minimize):
    first, again, other = (
        minimize(OBJECTIVES["stream"], np.zeros((2, 2)), max_iter=1, seed=seed).x
        for seed in (1, 1, 2)
    )
    assert (first == again).all()
    assert (first != other).any()


@pytest.mark.parametrize(
    ("objective", "term", "keywords", "method"),
    [
        ("value", "box", {}, "quasi-newton"),
        ("both", "own linear oracle", {}, "frank-wolfe"),
        ("both", "own separation", {"distance": 1}, "ellipsoid"),
        ("both", "own Bregman step", {}, "mirror-descent"),
        ("stream", "box", {}, "sgd"),
        ("finite sum", "l1", {}, "svrg"),
        ("finite sum", "l1", {"nonsmooth": True}, "sgd"),
        ("partial", "l1", {}, "coordinate-descent"),
        ("partial", "simplex", {}, "quasi-newton"),
        ("both", "none", {"nonsmooth": True}, "bundle"),
        ("both", "own projection", {"nonsmooth": True}, "bundle"),
        ("gradient", "none", {"nonsmooth": True}, "subgradient"),
        ("both", "none", {"nonsmooth": True, "point": "averaged"}, "subgradient"),
        ("gradient", "simplex", {"nonsmooth": True}, "mirror-descent"),
        ("both", "box", {"nonsmooth": True, "accuracy": 1e-3}, "ellipsoid"),
        ("both", "box", {"accuracy": 1e-3}, "frank-wolfe"),
    ],
)
def test_auto(minimize, objective, term, keywords, method):
    result = minimize(
        OBJECTIVES[objective], np.full((2, 2), 0.25), max_iter=1, **TERMS[term].keywords, **keywords
    )
    assert result.method == method
    assert result.method_reason


def test_values_alone_are_asked_in_batches(minimize):
    """Rounding decides when one solve turns to central differences, so this takes eight."""
    counts = []
    for factor in np.linspace(1, 1.007, 8):
        fun = Recorder(lambda x, factor=factor: factor * rosenbrock(x)[0])
        result = minimize(fun, np.zeros(5), jac=None)
        assert result.status == "converged"
        assert_allclose(result.x, 1, atol=1e-6)
        assert result.nfev == len(fun.points)
        counts.append((result.nfev, result.round_trips, result.nit))
    values, round_trips, steps = np.sum(counts, axis=0)
    assert values <= 10 * steps
    assert round_trips <= 3 * steps


def test_values_too_coarse_for_differences_are_no_success(minimize):
    assert not minimize(lambda x: 1e13 + np.sum((x - 1) ** 2) / 7, [0.3, 0.2], jac=None).success


@pytest.mark.parametrize(("scale", "digits"), [(1e-3, 8), (1, 6)])
@pytest.mark.filterwarnings("ignore::thalweg.OracleWarning")
def test_values_that_were_printed_are_no_success(minimize, scale, digits):
    result = minimize(
        lambda x: round(scale * np.sum((x - 1) ** 2) + 0.5, digits), np.zeros(10), jac=None
    )
    assert result.success == (abs(result.x - 1).max() < 1e-6)


def test_float32_values_get_longer_differences(minimize):
    result = minimize(
        lambda x: np.float32(1 + np.sum((x - [1, 2]) ** 2)), [0.3, 0.2], jac=None, tol=1e-3
    )
    assert result.status == "converged"
    assert_allclose(result.x, [1, 2], atol=1e-3)


def test_differences_in_a_narrow_box(minimize):
    box = thalweg.Box([0, 1, 0], [1e-9, 1, 9])
    fun = Recorder(lambda x: squared_distance([1, 2, 3])(x)[0])
    assert_allclose(minimize(fun, [0, 0, 0], jac=None, constraint=box).x, [1e-9, 1, 3], atol=1e-7)
    assert (np.clip(fun.points, box.lower, box.upper) == fun.points).all()


@pytest.mark.parametrize("method", ["auto", "projected-gradient", "nesterov"])
def test_a_gradient_alone(minimize, method):
    result = minimize(None, [-1.2, 1], jac=lambda x: rosenbrock(x)[1], method=method)
    assert result.status == "converged"
    assert_allclose(result.x, 1, atol=1e-5)
    assert np.isnan(result.fun)


@pytest.mark.parametrize("constraint", [None, thalweg.Box(-2, 0.9), thalweg.L2Ball(2)])
def test_the_clients_hessian_saves_iterations(minimize, constraint):
    start = np.full(10, 0.1)
    newton = minimize(rosenbrock, start, hess=optimize.rosen_hess, constraint=constraint)
    secant = minimize(rosenbrock, start, constraint=constraint)
    assert newton.status == secant.status == "converged"
    assert_allclose(newton.x, secant.x, atol=1e-5)
    assert newton.nit < secant.nit * 0.7


def test_a_hessian_of_the_wrong_size(minimize):
    result = minimize(rosenbrock, [0, 0], hess=lambda x: np.ones(2))
    assert (result.status, result.fun) == ("oracle_error", 1)
    assert "Hessian of call 3 has length 2, not 4" in result.message


def test_lazy_frank_wolfe_spares_the_linear_oracle(minimize):
    a, b = random_quadratic(30, 100, seed=3)

    def calls(lazy):
        lmo = Recorder(lambda g: np.eye(30)[g.argmin()])
        result = minimize(
            thalweg.Quadratic(a, b / 30),
            np.eye(30)[0],
            method="frank-wolfe",
            smoothness=1,
            method_options={"lazy": lazy},
            constraint=CustomSet(lmo=lmo),
        )
        assert result.status == "converged"
        return len(lmo.points)

    assert calls(lazy=True) < calls(lazy=False) / 3


def test_matrix_completion_stays_factored_and_its_gap_is_a_bound(minimize):
    rng = np.random.default_rng(0)
    truth = rng.normal(size=(60, 2)) @ rng.normal(size=(2, 45))
    fun = squared_distance(truth, rng.random(truth.shape) < 0.4)
    ball, seen = thalweg.NuclearBall(0.8 * np.linalg.norm(truth, "nuc")), []
    optimum = minimize(fun, 0 * truth, constraint=ball)
    result = minimize(
        fun,
        0 * truth,
        method="frank-wolfe",
        constraint=ball,
        max_iter=40,
        atoms=True,
        callback=seen.append,
    )

    assert (optimum.status, np.linalg.matrix_rank(optimum.x, 1e-6)) == ("converged", 2)
    assert result.lower_bound <= optimum.fun <= result.fun <= 1.05 * optimum.fun
    for iterate in seen:
        g = fun(iterate.x)[1]
        exact = np.sum(g * iterate.x) + ball.radius * np.linalg.norm(g, 2)
        assert iterate.certificate == pytest.approx(exact, rel=1e-8)
    left, right = result.atoms.factors()
    assert left.shape[1] <= 40
    assert_allclose(left @ right.T, result.x, atol=1e-10)


def test_the_spectrahedron_finds_the_least_eigenvalue(minimize):
    a = random_quadratic(80, 10, seed=1)[0]
    result = minimize(
        lambda x: (np.sum(a * x), a),
        np.eye(80) / 80,
        constraint=thalweg.Spectrahedron(),
        atoms=True,
    )
    assert (result.method, result.status, len(result.atoms)) == ("frank-wolfe", "converged", 1)
    assert result.fun == pytest.approx(0.1, abs=1e-12)


@pytest.mark.parametrize("size", [20, 80])
def test_chebyshev_takes_the_root_of_gradient_descents_steps(minimize, size):
    string = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(size, size)).toarray()
    condition, steps = steps_to_accuracy(string, minimize)
    assert 4 * np.sqrt(condition) < steps["chebyshev"] <= np.log(2e6) / 2 * np.sqrt(condition) + 1
    assert steps["chebyshev"] <= steps["heavy-ball"] < 1.6 * steps["chebyshev"]
    assert 4 * condition < steps["projected-gradient"] <= np.log(1e6) / 2 * condition + 1


@pytest.mark.parametrize("method", ["chebyshev", "heavy-ball", "nesterov"])
@pytest.mark.parametrize("condition", [1e4, 1e6])
def test_the_long_ripples_of_momentum_are_no_stall(minimize, method, condition):
    spectrum = np.geomspace(1 / condition, 1, 500)
    bowl = thalweg.Quadratic(sparse.diags_array(spectrum).tocsr(), spectrum)
    result = minimize(bowl, jac=None, method=method, smoothness=1, strong_convexity=1 / condition)
    assert result.status == "converged"
    assert_allclose(result.x, 1, atol=1e-5)


def test_a_product_of_boxes_is_a_box(minimize):
    boxes = thalweg.Product([(2, thalweg.Box(0, 1)), (2, thalweg.Box(2, 3))])
    result = minimize(squared_distance([-1, 0.5, 2.5, 4]), np.ones(4), constraint=boxes)
    assert result.success
    assert_allclose(result.x, [0, 0.5, 2.5, 3], atol=1e-6)

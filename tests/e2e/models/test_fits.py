"""Built-in models of rows of data, against solvers and formulas that share no code with them."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
import scipy.special
from sklearn.linear_model import ElasticNet

import thalweg
from support.functions import project_onto_simplex, squared_distance
from support.rows import data
from support.servers import Server

LOSSES = {
    thalweg.LeastSquares: lambda z, y: ((z - y) ** 2 / 2, z - y),
    thalweg.Huber: lambda z, y: (scipy.special.huber(1, z - y), np.clip(z - y, -1, 1)),
    thalweg.Logistic: lambda z, y: (np.logaddexp(0, -y * z), -y * scipy.special.expit(-y * z)),
    thalweg.Absolute: lambda z, y: (np.abs(z - y), np.sign(z - y)),
    thalweg.Hinge: lambda z, y: (np.maximum(0, 1 - y * z), -y * (y * z < 1)),
}
SMOOTH = [thalweg.LeastSquares, thalweg.Huber, thalweg.Logistic]
FORMS = [np.asarray, scipy.sparse.csr_array]


def by_hand(model, a, y, weights=None, intercept=False):
    a = np.column_stack([a, np.ones(len(y))]) if intercept else a
    weights = np.ones(len(y)) if weights is None else weights

    def fun(x):
        values, slopes = LOSSES[model](a @ x, y)
        return values @ weights / weights.sum(), a.T @ (slopes * weights) / weights.sum()

    return fun


def violation(fun, x, l1=0.0, l2=0.0, lower=-np.inf, upper=np.inf):
    """How far a proximal gradient step moves x."""
    v = x - fun(x)[1] - l2 * x
    return np.abs(np.clip(np.sign(v) * np.maximum(np.abs(v) - l1, 0), lower, upper) - x).max()


@pytest.mark.parametrize("model", SMOOTH)
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize(
    ("l1", "l2", "bound"), [(0, 0, np.inf), (0.05, 0, np.inf), (0, 0.1, np.inf), (0.02, 0.1, 0.3)]
)
def test_smooth_losses_meet_the_optimality_conditions(
    minimize, model, form, intercept, l1, l2, bound
):
    a, y = data(model)
    weights = np.arange(len(y)) % 4
    result = minimize(
        model(form(a), y, weights=weights, intercept=intercept),
        penalty=thalweg.ElasticNet(l1, l2),
        constraint=thalweg.Box(-bound, bound),
        tol=1e-9,
    )
    assert (result.status, result.method) == ("converged", "newton")
    held = np.arange(len(result.x)) < a.shape[1]
    fun, x, edge = by_hand(model, a, y, weights, intercept), result.x, np.where(held, bound, np.inf)
    assert violation(fun, x, l1 * held, l2 * held, -edge, edge) < 1e-8
    assert result.fun == pytest.approx(fun(x)[0] + held @ (l1 * abs(x) + l2 * x**2 / 2), rel=1e-13)


@pytest.mark.parametrize("model", [thalweg.Absolute, thalweg.Hinge])
@pytest.mark.parametrize("l1", [0, 0.02])
@pytest.mark.parametrize("seed", range(4))
def test_losses_with_kinks_match_a_linear_program(minimize, model, l1, seed):
    a, y = data(model, seed=seed)
    rows, columns = a.shape
    predict, slack = np.hstack([a, -a, np.ones((rows, 1)), -np.ones((rows, 1))]), -np.eye(rows)
    if model is thalweg.Absolute:
        matrix, limits = np.block([[predict, slack], [-predict, slack]]), np.r_[y, -y]
    else:
        matrix, limits = np.hstack([-y[:, None] * predict, slack]), -np.ones(rows)
    costs = np.r_[np.full(2 * columns, l1), 0, 0, np.full(rows, 1 / rows)]
    least = scipy.optimize.linprog(costs, matrix, limits).fun

    result = minimize(model(a, y, intercept=True), penalty=thalweg.L1(l1))
    assert result.status == "converged"
    assert result.fun == pytest.approx(least, rel=2e-6)
    assert result.lower_bound <= least * (1 + 1e-9)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("shape", [(150, 2000), (3000, 600)])
def test_working_sets_find_the_lasso(minimize, form, shape):
    a, y = data(thalweg.LeastSquares, *shape, density=0.2)
    weight = np.abs(a.T @ y).max() / len(y) / 60
    peer = ElasticNet(weight, l1_ratio=1, tol=1e-12, max_iter=10**5).fit(a, y)
    result = minimize(thalweg.LeastSquares(form(a), y, intercept=True), penalty=thalweg.L1(weight))
    assert result.certificate_kind == "duality_gap"
    assert result.x == pytest.approx(np.r_[peer.coef_, peer.intercept_], abs=1e-4)
    assert result.nit < 20


@pytest.mark.parametrize(("l1", "l2"), [(0, 0), (0, 1e-4), (1e-6, 0)])
def test_more_columns_than_a_hessian_is_formed_for(minimize, l1, l2):
    rng = np.random.default_rng(0)
    a = scipy.sparse.random_array((20_000, 4000), density=0.003, format="csr", rng=rng)
    y = rng.normal(size=20_000)
    result = minimize(thalweg.LeastSquares(a, y), penalty=thalweg.ElasticNet(l1, l2))
    assert result.status == "converged"
    assert violation(by_hand(thalweg.LeastSquares, a, y), result.x, l1, l2) < 1e-8


@pytest.mark.parametrize("model", SMOOTH)
@pytest.mark.parametrize("form", FORMS)
def test_the_scales_and_means_of_columns_make_no_difference(minimize, model, form):
    a, y = data(model)
    scales = np.geomspace(1e-9, 1e9, a.shape[1])
    plain = minimize(model(a, y, intercept=True))
    skewed = minimize(model(form((a + 1000) * scales), y, intercept=True))
    assert skewed.status == "converged"
    assert skewed.nit <= plain.nit + 2
    assert skewed.x[:-1] * scales == pytest.approx(plain.x[:-1], rel=1e-5)


@pytest.mark.parametrize("mean", [1.7e9, 1e13, 2e15, -2e15])
@pytest.mark.parametrize("form", FORMS)
def test_a_line_far_from_the_origin(minimize, mean, form):
    k = np.arange(3.0)
    result = minimize(thalweg.LeastSquares(form(mean + k[:, None]), k, intercept=True))
    assert result.status == "converged"
    assert result.x == pytest.approx([1, -mean])


@pytest.mark.parametrize("model", [*SMOOTH, thalweg.Absolute, thalweg.Hinge])
@pytest.mark.parametrize("penalty", [None, thalweg.L1(0.01)])
def test_a_column_of_timestamps_fits_like_its_offsets(minimize, model, penalty):
    a, y = data(model)
    a[:, 0] = np.arange(len(a)) % 7
    plain = minimize(model(a, y, intercept=True), penalty=penalty)
    far = minimize(model(a + 1.7e15 * np.eye(1, a.shape[1]), y, intercept=True), penalty=penalty)
    assert far.status == "converged"
    assert far.fun == pytest.approx(plain.fun, rel=1e-5)


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_the_scale_of_the_targets_makes_no_difference(minimize, scale):
    a, y = data(thalweg.LeastSquares)
    result = minimize(thalweg.LeastSquares(a, scale * y), penalty=thalweg.L1(0.1 * scale))
    assert result.status == "converged"
    assert violation(by_hand(thalweg.LeastSquares, a, y), result.x / scale, 0.1) < 1e-9


def exact_least_squares(a, y):
    exact = np.vectorize(Fraction, otypes=[object])
    rows = exact(a).T @ exact(np.column_stack([a, y]))
    for k in range(len(rows)):
        rows[k] /= rows[k, k]
        for other in set(range(len(rows))) - {k}:
            rows[other] -= rows[other, k] * rows[k]
    return rows[:, -1].astype(float)


@pytest.mark.parametrize("degree", range(1, 14))
def test_a_polynomial_fit_is_right_or_says_that_it_is_not(minimize, degree):
    t = np.linspace(3, 9, 60)
    a, y = t[:, None] ** np.arange(degree + 1), np.sin(t) + np.cos(40 * t) / 100
    result = minimize(thalweg.LeastSquares(a, y))
    assert result.status == "converged" or (degree > 6 and result.status == "stalled")
    if result.success:
        assert result.x == pytest.approx(exact_least_squares(a, y), rel=1e-5)


@pytest.mark.parametrize("model", SMOOTH)
@pytest.mark.parametrize("l1", [0, 0.01])
@pytest.mark.parametrize("form", FORMS)
def test_dependent_constant_and_empty_columns(minimize, model, l1, form):
    a, y = data(model)
    groups = np.eye(3)[np.arange(len(y)) % 3]
    a = np.column_stack([a, a[:, 0], a[:, 1] + a[:, 2], groups, 0 * y, 0 * y + 0.1])
    result = minimize(model(form(a), y, intercept=True), penalty=thalweg.L1(l1))
    assert result.status == "converged"
    held = np.arange(len(result.x)) < a.shape[1]
    assert violation(by_hand(model, a, y, intercept=True), result.x, l1 * held) < 1e-6
    assert np.abs(result.x).max() < 100


@pytest.mark.parametrize("model", [thalweg.Absolute, thalweg.Huber])
@pytest.mark.parametrize("l1", [0, 0.01])
@pytest.mark.parametrize("outlier", [1e9, 1e12, 1e20])
def test_the_size_of_an_outlier_makes_no_difference(minimize, model, l1, outlier):
    a, y = data(model, columns=3, density=1)
    mild, wild = (
        minimize(model(a, np.r_[first, y[1:]], intercept=True), penalty=thalweg.L1(l1))
        for first in (1e3, outlier)
    )
    assert wild.status == "converged"
    assert wild.x == pytest.approx(mild.x, abs=1e-4)


@pytest.mark.parametrize("l1", [1e-4, 1e-8, 1e-12])
def test_a_weak_penalty_still_picks_among_separating_planes(minimize, l1):
    a = data(thalweg.Hinge, columns=4, density=1)[0]
    y = np.sign(a[:, 0] + a[:, 1])
    a[:, 0] += y / 2
    signed = -y[:, None] * np.hstack([a, -a])
    least = scipy.optimize.linprog(np.ones(8), signed, -np.ones(len(y))).fun
    result = minimize(thalweg.Hinge(a, y), penalty=thalweg.L1(l1))
    assert result.status == "converged"
    assert result.fun == pytest.approx(l1 * least, rel=1e-5, abs=0)


def test_a_box_that_does_not_bind_does_not_slow_nearly_dependent_columns(minimize):
    a = np.random.default_rng(0).normal(size=(20, 3)) @ [[1, 1, 0], [0, 5e-6, 0], [0, 0, 1]]
    model = thalweg.LeastSquares(a, a @ [0.1, -0.2, 0.3] + 1e-7 * np.sin(np.arange(20)))
    boxed = minimize(model, constraint=thalweg.Box(-1, 1))
    assert (boxed.status, boxed.nit < 40) == ("converged", True)
    assert boxed.x == pytest.approx(minimize(model).x, abs=1e-3)


@pytest.mark.parametrize("form", FORMS)
def test_an_indefinite_quadratic_gets_no_bound(minimize, form):
    saddle, box = thalweg.Quadratic(form([[1.0, 2], [2, 1]]), [1, 1]), thalweg.Box(-1, 1)
    assert minimize(saddle, constraint=box, method="frank-wolfe").lower_bound == -np.inf
    with pytest.raises(thalweg.InvalidRequest, match="indefinite"):
        minimize(saddle, constraint=box, accuracy=1e-6)


def test_a_logistic_loss_without_a_minimum_is_no_success(minimize):
    a, y = data(thalweg.Logistic)
    assert (
        minimize(thalweg.Logistic(a, a[:, 0] + a[:, 1] + 1e-3 > 0, intercept=True)).status
        == "diverged"
    )
    marks_one_class = (y > 0) & (np.arange(len(y)) < 10)
    result = minimize(thalweg.Logistic(np.column_stack([a, marks_one_class]), y))
    assert result.status == "stalled"
    assert "grow without end" in result.message


@pytest.mark.parametrize("model", LOSSES)
def test_a_distant_start_and_one_at_the_optimum(minimize, model):
    a, y = data(model)
    fit, penalty = model(a, y, intercept=True), thalweg.SquaredL2(0.01)
    near = minimize(fit, penalty=penalty)
    far = minimize(fit, np.full(10, 1e4), penalty=penalty)
    assert far.status == "converged"
    assert far.fun == pytest.approx(near.fun, rel=2e-6)
    if model in SMOOTH:
        assert minimize(fit, near, penalty=penalty).nit == 0


@pytest.mark.parametrize(
    "labels", [[1, 0, 0], [2, 1, 1], ["yes", "no", "no"], [True, False, False]]
)
def test_any_two_labels(minimize, labels):
    result = minimize(thalweg.Logistic(np.ones((3, 1)), labels))
    assert (*result.x, result.fun) == pytest.approx((-0.693147, 0.636514), abs=1e-6)


@pytest.mark.parametrize("model", SMOOTH)
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "keywords",
    [
        {"method": "svrg"},
        {"method": "coordinate-descent"},
        {"method": "coordinate-descent", "method_options": {"order": "importance"}},
        {"method": "coordinate-descent", "step": "adaptive"},
        {"method": "projected-gradient", "step": "exact"},
        {"method": "nesterov", "step": "textbook"},
        {"method": "quasi-newton"},
    ],
    ids=str,
)
def test_other_methods_reach_the_minimum_and_bound_it(minimize, model, form, keywords):
    a, y = data(model)
    fit = model(form(a), y, weights=1 + np.arange(len(y)) % 3, intercept=True)
    best = minimize(fit, penalty=thalweg.L1(0.02), tol=1e-10)
    bounds = []
    result = minimize(
        fit, penalty=thalweg.L1(0.02), callback=lambda it: bounds.append(it.lower_bound), **keywords
    )
    assert result.status == "converged"
    assert result.x == pytest.approx(best.x, abs=1e-5)
    assert best.fun - 0.01 < max(bounds) <= best.fun + 1e-14


@pytest.mark.parametrize("model", LOSSES)
def test_sgd_samples_the_rows(minimize, model):
    a, y = data(model)
    start, least = by_hand(model, a, y)(np.zeros(9))[0], minimize(model(a, y)).fun
    assert minimize(model(a, y), method="sgd").fun - least < 0.03 * (start - least)


@pytest.mark.parametrize("method", ["auto", "nesterov", "coordinate-descent"])
@pytest.mark.parametrize("penalty", [thalweg.L1(0.02), thalweg.SquaredL2(0.02)])
def test_the_duality_gap_proves_an_accuracy(minimize, method, penalty):
    fit = thalweg.Logistic(*data(thalweg.Logistic), intercept=True)
    least = minimize(fit, penalty=penalty, tol=1e-10).fun
    result = minimize(fit, penalty=penalty, accuracy=1e-4, method=method)
    assert (result.status, result.certificate_kind) == ("converged", "duality_gap")
    assert result.fun - least <= result.certificate <= 1e-4


@pytest.mark.parametrize("columns", [9, 40])
def test_a_model_knows_its_smoothness(minimize, columns):
    a, y = data(thalweg.Logistic, columns=columns)
    smoothness = np.linalg.norm(a, 2) ** 2 / len(y) / 4
    result = minimize(
        thalweg.Logistic(a, y),
        method="projected-gradient",
        step="textbook",
        max_iter=1,
        distance=10,
    )
    slope = by_hand(thalweg.Logistic, a, y)(np.zeros(columns))[1]
    assert result.x == pytest.approx(-slope / smoothness, rel=1e-8)
    assert result.guarantee.error == pytest.approx(smoothness * 100 / 2)


@pytest.mark.parametrize("seed", range(20))
def test_svrg_with_one_row_that_matters(minimize, seed):
    a = np.eye(10)[:, 9:]
    result = minimize(
        thalweg.LeastSquares(a, 10 * a), penalty=thalweg.L1(0.1), method="svrg", seed=seed
    )
    assert (*result.x, result.fun) == pytest.approx((9, 0.95), abs=1e-5)


@pytest.mark.parametrize("method", ["auto", "coordinate-descent"])
def test_a_zero_column_under_an_l1_penalty(minimize, method):
    model = 2 * thalweg.LeastSquares([[1, 0], [1, 0]], [2, 4])
    result = minimize(model, [0, 5], penalty=thalweg.L1(1), method=method)
    assert (*result.x, result.fun) == pytest.approx((2.5, 0, 3.75), abs=1e-6)


@pytest.mark.parametrize(
    "part",
    [
        {"constraint": thalweg.L1Ball(1)},
        {"constraint": thalweg.L2Ball(0.5)},
        {"penalty": thalweg.GroupL2(np.arange(9) // 3, 0.1)},
    ],
)
def test_sets_and_penalties_leave_the_intercept_alone(minimize, part):
    a, y = data(thalweg.LeastSquares)
    result = minimize(thalweg.LeastSquares(a, y + 50, intercept=True), **part)
    centered = minimize(
        by_hand(thalweg.LeastSquares, a - a.mean(0), y - y.mean()), np.zeros(9), **part
    )
    assert result.status == "converged"
    assert result.x[:-1] == pytest.approx(centered.x, abs=1e-4)
    assert result.x[-1] == pytest.approx(np.mean(y + 50 - a @ result.x[:-1]), abs=1e-4)


def test_a_model_with_the_clients_set(minimize):
    fit = thalweg.Logistic(*data(thalweg.Logistic))
    result = minimize(fit, constraint=thalweg.CustomSet(project=project_onto_simplex))
    assert result.round_trips > 0
    assert result.x == pytest.approx(minimize(fit, constraint=thalweg.Simplex()).x, abs=1e-5)


CENTER = np.linspace(-1, 1, 9)
VALUE = {"value": lambda x: squared_distance(CENTER)(x)[0]}
GRADIENT = {"gradient": lambda x: x - CENTER}


@pytest.mark.parametrize(
    ("own", "keywords"),
    [
        (squared_distance(CENTER), {}),
        (thalweg.CustomObjective(**VALUE), {}),
        (thalweg.CustomObjective(**GRADIENT), {}),
        (thalweg.CustomObjective(**VALUE, **GRADIENT), {"hess": lambda x: np.eye(9)}),
        (thalweg.CustomObjective(**VALUE, partial=lambda x, i: x[i] - CENTER[i]), {}),
        (thalweg.CustomObjective(component_gradient=lambda x, i: x - CENTER, components=4), {}),
        (
            squared_distance(CENTER),
            {"constraint": thalweg.CustomSet(lmo=lambda g: -9 * np.sign(g))},
        ),
        (thalweg.Quadratic(scipy.sparse.eye_array(9), CENTER, CENTER @ CENTER / 2), {}),
    ],
)
def test_a_model_plus_another_function(minimize, own, keywords):
    a, y = data(thalweg.LeastSquares)
    total = 0.5 * (6 * thalweg.LeastSquares(a, y) + own) + thalweg.Linear(np.ones(9), 2)
    result = minimize(total, **keywords)
    x = np.linalg.solve(3 * a.T @ a / 120 + np.eye(9) / 2, 3 * a.T @ y / 120 + CENTER / 2 - 1)
    assert result.status == "converged"
    assert result.x == pytest.approx(x, abs=2e-4)
    value = 3 * np.mean((a @ x - y) ** 2) / 2 + np.sum((x - CENTER) ** 2) / 4 + x.sum() + 2
    assert np.isnan(result.fun) or result.fun == pytest.approx(value)


@pytest.mark.parametrize("method", ["auto", "coordinate-descent", "chebyshev"])
def test_a_sparse_quadratic_counts_by_its_symmetric_part(minimize, method):
    a = scipy.sparse.diags_array([np.full(1500, 3.0), np.full(1499, -2.0)], offsets=[0, 1])
    b = np.sin(np.arange(1500))
    result = minimize(thalweg.Quadratic(a, b), method=method, strong_convexity=1)
    assert result.status == "converged"
    assert (a + a.T) @ result.x / 2 == pytest.approx(b, abs=1e-5)


def test_a_linear_objective(minimize):
    result = minimize(thalweg.Linear([2, 0, -1]), constraint=thalweg.Box(0, 1))
    assert (result.status, result.fun) == ("converged", -1)
    assert minimize(thalweg.Linear([2, 0, -1])).status == "diverged"


def test_the_number_of_threads_changes_no_bit():
    a, y = data(thalweg.Logistic, 4000, 300)
    results = []
    for threads in ("1", "4"):
        with Server("--threads", threads, "--log-level", "warning") as own:
            models = [thalweg.Logistic(form(a), y, intercept=True) for form in FORMS]
            keywords = {"penalty": thalweg.L1(1e-3), "server": own.address}
            results.append([thalweg.minimize(model, **keywords).x.tobytes() for model in models])
    assert results[0] == results[1]

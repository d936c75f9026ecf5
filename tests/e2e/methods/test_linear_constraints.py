"""Linear constraints on more variables than a dense method could take."""

import dataclasses

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
from scipy.optimize import Bounds, LinearConstraint

import thalweg
from support.functions import Recorder, squared_distance
from support.linear import PATTERNS, Planted, banded, few_dense, network, scattered, slow_rows, tall
from support.servers import Server


def solve(minimize, problem, **keywords):
    """Checks the result, and every point on the way."""
    fun = Recorder(problem)
    result = minimize(fun, problem.start, **{"constraint": problem.set} | keywords)
    assert result.status == "converged", result.message
    assert result.x == pytest.approx(problem.x, abs=2e-5)
    assert max(map(problem.violation, fun.points)) < 1e-11
    return result


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("pattern", PATTERNS)
def test_auto_needs_few_calls(minimize, pattern, seed):
    result = solve(minimize, Planted.on(pattern, 150 if pattern is tall else 1200, seed))
    assert (result.method, result.nfev < 40) == ("quasi-newton", True)


@pytest.mark.parametrize("pattern", [banded, scattered])
def test_ten_thousand_variables(minimize, pattern):
    assert solve(minimize, Planted.on(pattern, 10_000)).nfev < 40


@pytest.mark.parametrize("method", ["projected-gradient", "nesterov"])
@pytest.mark.parametrize("pattern", [banded, few_dense, network])
def test_methods_that_project(minimize, pattern, method):
    solve(minimize, Planted.on(pattern, 300), method=method)


@pytest.mark.parametrize("n", [30, 300])
@pytest.mark.parametrize("pattern", [banded, network])
@pytest.mark.parametrize("method", ["auto", "frank-wolfe"])
def test_a_linear_program(minimize, pattern, n, method):
    problem = Planted.on(pattern, n)
    cost = np.random.default_rng(1).normal(size=n)
    rows = LinearConstraint(problem.a, problem.least, problem.most)
    peer = scipy.optimize.milp(cost, bounds=Bounds(problem.lower, problem.upper), constraints=rows)
    result = minimize(
        lambda x: (cost @ x, cost), problem.start, constraint=problem.set, method=method
    )
    assert (result.status, result.fun) == ("converged", pytest.approx(peer.fun, rel=1e-8))


@pytest.mark.parametrize("n", [20, 200])
def test_frank_wolfe_finds_out_whether_the_rows_bound_the_set(minimize, n):
    target, ones = np.linspace(-1, 1, n), np.ones((1, n))

    def run(*sets):
        both = thalweg.Intersection(sets)
        return minimize(
            squared_distance(target), np.zeros(n), constraint=both, method="frank-wolfe"
        )

    result = run(thalweg.Orthant(), thalweg.Polyhedron(ones, [1]))
    assert result.x == pytest.approx(
        minimize(squared_distance(target), target, constraint=thalweg.Simplex()).x, abs=1e-4
    )
    for sets in (
        [thalweg.Orthant(), thalweg.Polyhedron(-ones, [1])],
        [
            thalweg.Polyhedron(
                scipy.sparse.eye(n - 1, n) - scipy.sparse.eye(n - 1, n, 1), np.ones(n - 1), -1
            )
        ],
    ):
        with pytest.raises(thalweg.InvalidRequest, match="this one is unbounded"):
            run(*sets)


def test_repeated_and_redundant_rows_change_nothing(minimize):
    problem = Planted.on(banded, 400)
    a, most = problem.a, problem.most
    sums = thalweg.Polyhedron(a[1:] + a[:-1], most[1:] + most[:-1])
    again = thalweg.Polyhedron(-3.1 * a, -3.1 * problem.least, -3.1 * most)
    bounds = thalweg.Polyhedron(scipy.sparse.eye(400), problem.upper, problem.lower)
    solve(minimize, problem, constraint=thalweg.Intersection([problem.rows, sums, again, bounds]))


@pytest.mark.parametrize("pattern", [banded, few_dense, network])
@pytest.mark.parametrize("size", [1e-9, 1, 1e9])
def test_units_do_not_matter(minimize, pattern, size):
    problem, rng = Planted.on(pattern, 600), np.random.default_rng(0)
    units = size * 10 ** rng.uniform(-4, 4, 600)
    rows = 10 ** rng.uniform(-6, 6, problem.a.shape[0])

    def fun(x):
        value, gradient = problem(x / units)
        return size * value, size * gradient / units

    a = scipy.sparse.diags(rows) @ problem.a @ scipy.sparse.diags(1 / units)
    box = thalweg.Box(units * problem.lower, units * problem.upper)
    both = thalweg.Intersection(
        [box, thalweg.Polyhedron(a, rows * problem.most, rows * problem.least)]
    )
    result = minimize(fun, problem.start, constraint=both)
    assert result.status == "converged"
    assert result.nfev < 130
    assert result.x / units == pytest.approx(problem.x, abs=1e-4)


@pytest.mark.parametrize("pattern", [banded, network])
def test_points_are_feasible_however_badly_the_units_are_chosen(minimize, pattern):
    problem = Planted.on(pattern, 300)
    fun, sizes = Recorder(problem), np.where(np.arange(300) % 50, 1, 1e-13)
    minimize(fun, problem.x + 0.1, constraint=problem.set, x_scale=sizes, max_iter=5)
    assert len(fun.points) > 1
    assert max(map(problem.violation, fun.points)) < 1e-10


def test_limits_that_rounding_has_left_of_zeros_say_nothing_of_size(minimize):
    rng = np.random.default_rng(0)
    a, target = network(600, rng), rng.uniform(1, 2, 600)
    exact, rounded = (
        minimize(squared_distance(target), np.zeros(600), constraint=thalweg.AffineSet(a[1:], b))
        for b in (np.zeros(199), 1e-17 * rng.integers(-1, 2, 199) * (np.arange(199) < 50))
    )
    assert rounded.x == pytest.approx(exact.x, abs=1e-6)
    assert rounded.nfev <= exact.nfev + 2


@pytest.mark.parametrize("gap", [1, 1e-4])
def test_an_empty_set_is_named_with_its_rows(minimize, gap):
    rows = Planted.on(banded, 400).rows
    a = scipy.sparse.vstack([rows.a, -rows.a[[3]] - rows.a[[70]]])
    b = np.r_[rows.b, -rows.b[3] - rows.b[70] - gap]
    with pytest.raises(thalweg.InvalidRequest, match=r"empty: no point satisfies rows 3, 70, 200$"):
        minimize(squared_distance(0), np.zeros(400), constraint=thalweg.Polyhedron(a, b))


@pytest.mark.parametrize(
    ("changes", "field", "cause"),
    [
        ({"lower": np.zeros(2)}, "lower", "has length 2, but a has 200 rows"),
        ({"lower": np.nan}, "lower", "entry 0 is nan"),
        ({"lower": 1e9}, "b", "empty: no point satisfies rows 0"),
        ({"b": np.full(200, -np.inf)}, "b", "entry 0 is -inf"),
        ({"a": scipy.sparse.eye(200, 399)}, "a", "has 399 columns"),
        ({"a": np.inf * scipy.sparse.eye(200, 400)}, "a", "must be finite"),
        ({"a": scipy.sparse.csr_array((200, 400))}, "b", "empty"),
    ],
)
def test_bad_rows_are_refused_with_their_cause(minimize, changes, field, cause):
    rows = dataclasses.replace(Planted.on(banded, 400).rows, **changes)
    with pytest.raises(thalweg.InvalidRequest, match=cause) as refusal:
        minimize(squared_distance(0), np.zeros(400), constraint=rows)
    assert refusal.value.field == f"problem.constraint.polyhedron.{field}"


@pytest.mark.parametrize("method", ["auto", "projected-gradient"])
@pytest.mark.parametrize("n", [20, 400])
def test_trading_costs_leave_holdings_exactly_as_they_are(minimize, n, method):
    problem, sides = Planted.on(banded, n), np.random.default_rng(1).choice([-1, 0, 1], n)
    held = problem.x - 0.3 * sides
    problem.slope -= 0.7 * sides
    result = solve(minimize, problem, penalty=thalweg.L1(0.7, center=held), method=method)
    assert np.mean((result.x == held)[sides == 0]) > 0.7


@pytest.mark.parametrize("method", ["auto", "projected-gradient"])
@pytest.mark.parametrize("n", [20, 400])
def test_an_elastic_net_and_the_multipliers_beside_it(minimize, n, method):
    problem = Planted.on(banded, n)
    problem.slope -= 0.7 * np.sign(problem.x) + 2 * problem.x
    result = solve(minimize, problem, penalty=thalweg.ElasticNet(0.7, 2), method=method)
    assert result.row_multipliers == pytest.approx(problem.multipliers, abs=1e-3)


@pytest.mark.parametrize("constraint", [None, thalweg.Box(0, 1), thalweg.Simplex(1.5)], ids=str)
@pytest.mark.parametrize("built_in", [False, True])
def test_an_l1_penalty_with_a_center(minimize, constraint, built_in):
    wanted, held = np.array([0.9, 0.55, 0.1]), np.array([0.5, 0.5, 0.5])
    fun = (
        thalweg.LeastSquares(np.sqrt(3) * np.eye(3), np.sqrt(3) * wanted)
        if built_in
        else squared_distance(wanted)
    )
    result = minimize(
        fun,
        np.zeros(3),
        jac=None if built_in else True,
        constraint=constraint,
        penalty=thalweg.L1(0.1, held),
    )
    assert (result.status, result.x) == ("converged", pytest.approx([0.8, 0.5, 0.2]))


@pytest.mark.parametrize("model", ["least squares", "residuals"])
def test_a_model_with_its_own_curvature(minimize, model):
    problem = Planted.on(banded, 200)
    a = np.random.default_rng(0).normal(size=(400, 200))
    y = a @ problem.x - a @ np.linalg.solve(a.T @ a, problem.slope)
    fun = (
        thalweg.LeastSquares(a, y)
        if model == "least squares"
        else thalweg.Residuals(lambda x: a @ x - y, lambda _: a)
    )
    result = minimize(fun, problem.start, jac=None, constraint=problem.set)
    assert (result.status, result.x) == ("converged", pytest.approx(problem.x, abs=1e-6))


def test_scipy_keeps_a_linear_constraint_sparse(server, monkeypatch):
    problem = Planted.on(banded, 4000)
    monkeypatch.setattr(scipy.sparse.csr_array, "toarray", None)
    result = scipy.optimize.minimize(
        problem,
        problem.start,
        jac=True,
        method=thalweg.scipy_method,
        bounds=Bounds(problem.lower, problem.upper),
        constraints=LinearConstraint(problem.a, problem.least, problem.most),
        options={"server": server.address},
    )
    assert (result.success, result.x) == (True, pytest.approx(problem.x, abs=2e-5))
    equal = problem.least == problem.most
    assert np.median(abs(result.multipliers[: equal.sum()] - problem.multipliers[equal])) < 1e-4


def test_linear_constraints_join_the_set_where_sqp_cannot_run(minimize):
    problem = Planted.on(banded, 600)
    rows = LinearConstraint(problem.a, problem.least, problem.most)
    solve(minimize, problem, constraint=thalweg.Box(problem.lower, problem.upper), constraints=rows)


def test_the_memory_estimate_counts_the_factor():
    with Server("--max-solve-memory", "150MB", "--log-level", "warning") as small:
        problem = Planted.on(banded, 8000)
        run = {"jac": True, "max_iter": 1, "server": small.address}
        thalweg.minimize(problem, problem.start, constraint=thalweg.Box(-1, 1), **run)
        with pytest.raises(thalweg.ServerError, match="--max-solve-memory"):
            thalweg.minimize(problem, problem.start, constraint=problem.set, **run)


@pytest.mark.parametrize("holds_origin", [False, True], ids=["first point", "projection"])
def test_the_time_limit_breaks_off_a_long_search(minimize, holds_origin):
    a, rng = slow_rows(), np.random.default_rng(0)
    inside = rng.uniform(0, 1, 40_000) * (rng.random(40_000) < 0.3) * (not holds_origin)
    both = thalweg.Intersection([thalweg.Orthant(), thalweg.AffineSet(a, a @ inside)])
    result = minimize(squared_distance(0), rng.normal(size=40_000), constraint=both, time_limit=1.5)
    assert (result.status, result.nfev) == ("time_limit", 0)


def test_a_sparse_linear_constraint_still_goes_with_sqp(minimize):
    problem = Planted.on(banded, 10)
    rows = LinearConstraint(problem.a, problem.least, problem.most)
    box = thalweg.Box(problem.lower, problem.upper)
    result = minimize(problem, problem.start, constraint=box, constraints=rows)
    assert (result.method, result.x) == ("sqp", pytest.approx(problem.x, abs=1e-5))

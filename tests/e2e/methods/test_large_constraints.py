"""Nonlinear constraints on more variables than a dense method could take."""

import dataclasses

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import thalweg
from support.functions import Recorder, squared_distance
from support.linear import Planted, banded, few_dense, network, with_full_columns
from support.servers import Server


def solve(minimize, problem, **keywords):
    fun, box = Recorder(problem), thalweg.Box(problem.lower, problem.upper)
    keywords = {"constraint": box, "constraints": problem.bent()} | keywords
    result = minimize(fun, problem.start, **keywords)
    assert (result.status, result.method) == ("converged", "sqp"), result.message
    assert result.x == pytest.approx(problem.x, abs=2e-5)
    assert result.violation < 1e-7
    assert all(((problem.lower <= x) & (x <= problem.upper)).all() for x in fun.points)
    return result


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("pattern", [banded, few_dense, with_full_columns, network])
def test_it_needs_few_calls(minimize, pattern, seed):
    assert solve(minimize, Planted.on(pattern, 1200, seed)).nfev < 60


def test_ten_thousand_variables(minimize):
    assert solve(minimize, Planted.on(banded, 10_000)).nfev < 60


def test_a_dense_jacobian_and_its_multipliers(minimize):
    problem = Planted.on(few_dense, 2000)
    dense = problem.bent(jac=lambda x: problem.bent().jac(x).toarray())
    result = solve(minimize, problem, constraints=dense)
    assert result.multipliers == pytest.approx(problem.multipliers, abs=1e-4)


def test_differences_share_runs_by_the_pattern(minimize):
    problem = Planted.on(banded, 1000)
    guessed = problem.bent(jac=None, finite_diff_jac_sparsity=problem.a)
    result = solve(minimize, problem, constraints=guessed)
    assert result.calls["constraints"] < 16 * result.nfev


@pytest.mark.parametrize("given", [False, True], ids=["differences", "Jacobian"])
def test_an_entry_outside_the_pattern_is_an_error(minimize, given):
    problem = Planted.on(banded, 200)
    pattern = problem.a.toarray()
    pattern[30, 62] = 0
    wrong = problem.bent(finite_diff_jac_sparsity=pattern, **{} if given else {"jac": None})
    result = minimize(problem, problem.start, constraints=wrong)
    assert result.status == "oracle_error"
    assert "sparsity pattern" in result.message
    assert ("row 30 and column 62" if given else "constraint 30") in result.message


def test_a_jacobian_that_changes_its_shape_is_an_error_and_the_solve_can_go_on(minimize, server):
    problem = Planted.on(banded, 200)
    right, box = problem.bent(), thalweg.Box(problem.lower, problem.upper)
    counter = Recorder(right.jac)
    wrong = problem.bent(jac=lambda x: counter(x)[: 100 if len(counter.points) < 5 else 99])
    broken = minimize(problem, problem.start, constraint=box, constraints=wrong)
    assert broken.status == "oracle_error"
    assert "is 99 by 200, not 100 by 200" in broken.message
    mended = thalweg.attach(
        broken.session_id, problem, True, constraints=right, resume=True, server=server.address
    )
    assert mended.x.tobytes() == solve(minimize, problem).x.tobytes()


def test_a_wrong_entry_of_a_sparse_jacobian_is_no_success(minimize):
    problem = Planted.on(banded, 300)
    row = np.flatnonzero(problem.least == problem.most)[5]
    flaw = scipy.sparse.csr_array(([0.3], ([row], [2 * row + 1])), problem.a.shape)
    result = minimize(
        problem, problem.start, constraints=problem.bent(jac=lambda x: problem.bent().jac(x) + flaw)
    )
    assert (result.status, f"constraint {row} disagree" in result.message) == ("stalled", True)


@pytest.mark.parametrize("n", [10, 300])
def test_trading_costs_beside_a_limit_on_risk(minimize, n):
    """With independent risks, each holding has a formula once the price of risk is known."""
    rng = np.random.default_rng(0)
    gains, risks, held = rng.normal(size=n), rng.uniform(1, 3, n), rng.uniform(-0.3, 0.3, n)
    best = np.clip(held, (gains - 0.5) / (1 + risks), (gains + 0.5) / (1 + risks))
    limit = NonlinearConstraint(
        lambda x: risks @ x**2 / 2, -np.inf, risks @ best**2 / 2, lambda x: risks * x
    )
    result = minimize(
        lambda x: (x @ x / 2 - gains @ x, x - gains),
        held,
        constraints=limit,
        penalty=thalweg.L1(0.5, center=held),
    )
    assert (result.status, result.x) == ("converged", pytest.approx(best, abs=1e-6))
    assert result.multipliers == pytest.approx([-1], abs=1e-5)
    assert (result.x == held).tolist() == (best == held).tolist()


def test_linear_rows_hold_at_every_call_beside_nonlinear_ones(server):
    problem = Planted.on(banded, 600)
    first, second = (
        dataclasses.replace(
            problem, a=problem.a[rows], least=problem.least[rows], most=problem.most[rows]
        )
        for rows in (slice(0, None, 2), slice(1, None, 2))
    )
    fun = Recorder(problem)
    result = scipy.optimize.minimize(
        fun,
        problem.start,
        jac=True,
        method=thalweg.scipy_method,
        bounds=Bounds(problem.lower, problem.upper),
        constraints=[LinearConstraint(first.a, first.least, first.most), second.bent()],
        options={"server": server.address},
    )
    assert (result.success, result.x) == (True, pytest.approx(problem.x, abs=2e-5))
    assert max(map(first.violation, fun.points)) < 1e-10
    assert (result.maxcv < 1e-7, np.isfinite(result.multipliers).all()) == (True, True)


@pytest.mark.parametrize("size", [1e-7, 1e7])
def test_units_do_not_matter(minimize, size):
    problem, rng = Planted.on(banded, 400), np.random.default_rng(0)
    units, rows = size * 10 ** rng.uniform(-3, 3, 400), 10 ** rng.uniform(-3, 3, 200)
    plain = problem.bent()
    scaled = NonlinearConstraint(
        lambda x: rows * plain.fun(x / units),
        rows * problem.least,
        rows * problem.most,
        lambda x: scipy.sparse.diags(rows) @ plain.jac(x / units) @ scipy.sparse.diags(1 / units),
    )

    def fun(x):
        value, gradient = problem(x / units)
        return size * value, size * gradient / units

    box = thalweg.Box(units * problem.lower, units * problem.upper)
    result = minimize(fun, units / 2, constraint=box, constraints=scaled)
    assert (result.status, result.nfev < 150) == ("converged", True)
    assert result.x / units == pytest.approx(problem.x, abs=1e-4)


def test_bounds_that_differ_by_rounding_cost_no_calls(minimize):
    rng = np.random.default_rng(0)
    start, fun = 10 ** rng.uniform(-2.5, 0, 100), squared_distance(rng.uniform(0, 2, 100))
    ball = NonlinearConstraint(lambda x: x @ x, 0, 25, lambda x: 2 * x)
    fixed, dusty = (
        minimize(fun, start, constraint=thalweg.Box(0, np.r_[gap, np.ones(99)]), constraints=ball)
        for gap in (0, 1e-17)
    )
    assert (dusty.status, dusty.nfev <= fixed.nfev + 2) == ("converged", True)


def test_two_spheres_that_do_not_meet_are_infeasible(minimize):
    centers = np.outer([1, -1], np.ones(100))
    both = NonlinearConstraint(
        lambda x: ((x - centers) ** 2).sum(1), 0, 50, lambda x: 2 * (x - centers)
    )
    result = minimize(squared_distance(3), np.linspace(0, 1, 100), constraints=both)
    assert (result.status, result.nfev < 150) == ("infeasible", True)


@pytest.mark.parametrize("start", ["half are 0", "at the top", "near the top"])
@pytest.mark.parametrize(("n", "power"), [(60, 1), (60, 4), (300, 4)])
def test_it_leaves_the_saddles_of_a_sphere(minimize, n, power, start):
    weights, top = np.linspace(1, 3, n) ** power, np.eye(n)[-1]
    starts = {"half are 0": np.arange(n) // (n / 2), "at the top": top, "near the top": top + 1e-3}
    sphere = NonlinearConstraint(lambda x: x @ x, 1, 1, lambda x: 2 * x)
    result = minimize(
        lambda x: (weights @ x**2, 2 * weights * x), starts[start], constraints=sphere
    )
    assert (result.status, result.fun) == ("converged", pytest.approx(1))


def test_values_that_are_far_noisier_than_their_size_suggests(minimize):
    problem = Planted.on(banded, 300)

    def fun(x):
        value, gradient = problem(x)
        return value + 1e-8 * np.sin(1e13 * x.sum()), gradient

    box = thalweg.Box(problem.lower, problem.upper)
    result = minimize(fun, problem.start, constraint=box, constraints=problem.bent())
    assert (result.status, result.nfev < 80) == ("converged", True)


def test_a_jacobian_that_is_too_large_is_refused_after_one_run():
    with Server("--max-solve-memory", "600MB", "--log-level", "warning") as small:
        values = Recorder(lambda x: np.tile(x, 4))
        limits = NonlinearConstraint(values, 0, 1)
        result = thalweg.minimize(
            squared_distance(2), np.zeros(1500), True, constraints=limits, server=small.address
        )
    assert (result.status, len(values.points)) == ("oracle_error", 1)
    assert "9000000 entries" in result.message
    assert "--max-solve-memory" in result.message

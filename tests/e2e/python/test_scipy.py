"""Scripts for scipy.optimize.minimize, with only the method changed."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen, rosen_der

import thalweg
from support.functions import Recorder, rosenbrock

CENTER = np.array([1.0, -2.0, 3.0])


@pytest.fixture(autouse=True)
def _server(server, monkeypatch):
    monkeypatch.setenv("THALWEG_SERVER", server.address)


def solve(fun, x0, **arguments):
    return optimize.minimize(fun, x0, method=thalweg.scipy_method, **arguments)


def bowl(x, center=CENTER, scale=1.0):
    return scale * np.sum([1, 2, 3] * (x - center) ** 2)


def slope(x, center=CENTER, scale=1.0):
    return scale * np.array([2, 4, 6]) * (x - center)


@pytest.mark.parametrize("jac", [slope, True, None, False, "3-point"])
def test_each_form_of_jac_gets_args_and_is_counted(jac):
    fun = Recorder((lambda *given: (bowl(*given), slope(*given))) if jac is True else bowl)
    result = solve(fun, [0, 0, 0], args=(-CENTER, 5.0), jac=jac)
    assert isinstance(result, optimize.OptimizeResult)
    assert (result.success, result.status, result.nfev) == (True, 0, len(fun.points))
    assert_allclose(result.x, -CENTER, atol=1e-6)
    assert result.fun == bowl(result.x, -CENTER, 5.0)
    assert result.nfev == result.thalweg_result.nfev
    exact = jac in (slope, True)
    assert_allclose(result.jac, slope(result.x, -CENTER, 5.0), atol=0 if exact else 1e-5)


@pytest.mark.parametrize(
    "hess",
    [
        optimize.rosen_hess,
        lambda x: sparse.csr_array(optimize.rosen_hess(x)),
        lambda x: sparse.linalg.aslinearoperator(optimize.rosen_hess(x)),
    ],
)
def test_a_hessian_is_used(hess):
    hess = Recorder(hess)
    assert_allclose(solve(rosen, [-1.2, 1], jac=rosen_der, hess=hess).x, 1, atol=1e-6)
    assert hess.points


@pytest.mark.parametrize("jac", [slope, None])
@pytest.mark.parametrize(
    ("bounds", "expected"),
    [
        ([(None, 0.5), (0, None), (None, None)], [0.5, 0, 3]),
        (Bounds([-np.inf, 0, 2], [0.5, np.inf, 2]), [0.5, 0, 2]),
        (Bounds(0, 2), [1, 0, 2]),
        (np.array([[0, 2]] * 3), [1, 0, 2]),
    ],
)
def test_bounds(bounds, expected, jac):
    assert_allclose(solve(bowl, [9, 9, 9], jac=jac, bounds=bounds).x, expected, atol=1e-6)


LINEAR = {
    "simplex": LinearConstraint(np.ones(3), 1, 1),
    "two-sided": LinearConstraint([[1, 1, 0], [0, 1, 2]], [2, -np.inf], [3, 4]),
    "sparse": [
        LinearConstraint(sparse.csr_array([[1.0, 2, 3]]), 4, 4),
        LinearConstraint([1, 0, 0], 2),
    ],
    "dict": {"type": "eq", "fun": lambda x: x.sum() - 1},
    "dicts": (
        {"type": "ineq", "fun": lambda x, most: most - 0.1 * x[1:], "args": (0.2,)},
        {"type": "eq", "fun": lambda x: x[0] - x[1] - 0.5},
    ),
    "linear after all": NonlinearConstraint(lambda x: x[0] + x[2] + 7, 0, 9),
}


@pytest.mark.parametrize("jac", [slope, None])
@pytest.mark.parametrize("bounds", [None, [(0, None)] * 3])
@pytest.mark.parametrize("name", LINEAR)
def test_linear_constraints_agree_with_slsqp_and_bounds_always_hold(name, bounds, jac):
    given = {"bounds": bounds, "constraints": LINEAR[name]}
    expected = optimize.minimize(bowl, [1, 1, 1], jac=slope, method="SLSQP", tol=1e-13, **given)
    fun = Recorder(bowl)
    result = solve(fun, [1, 1, 1], jac=jac, **given)
    assert result.success
    assert_allclose(result.x, expected.x, atol=1e-5)
    assert bounds is None or np.min(fun.points) >= 0


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        ({"bounds": [(0, 1)] * 2}, "bounds"),
        ({"constraints": LinearConstraint([1, 1], 0, 1)}, r"constraints\[0\]"),
        ({"constraints": NonlinearConstraint(np.exp, 0, 1, keep_feasible=True)}, "kept feasible"),
        ({"constraints": LinearConstraint([1, 2, 3], 0, 1, keep_feasible=True)}, "infeasible"),
    ],
)
def test_what_it_cannot_honour_is_refused_by_name(arguments, name):
    fun = Recorder(bowl)
    with pytest.raises(ValueError, match=name):
        solve(fun, [1, 1, 1], **arguments)
    assert not fun.points


@pytest.mark.parametrize("jac", [slope, None])
@pytest.mark.parametrize(
    "curved",
    [
        NonlinearConstraint(lambda x: x @ x, -np.inf, 4),
        {"type": "ineq", "fun": lambda x, most: most - x @ x, "args": (4,)},
    ],
    ids=["class", "dict"],
)
def test_nonlinear_constraints_agree_with_slsqp_and_bounds_always_hold(curved, jac):
    line = Recorder(lambda x: x[2] - 3 * x[0])
    given = {
        "bounds": [(0.1, 9), (-0.5, 9), (0.1, 9)],
        "constraints": [{"type": "eq", "fun": line}, curved, LinearConstraint([1, 1, 1], 0, 9)],
    }
    result = solve(bowl, [1, 1, 1], jac=jac, **given)
    assert (np.array(line.points) >= [0.1, -0.5, 0.1]).all()
    expected = optimize.minimize(bowl, [1, 1, 1], jac=slope, method="SLSQP", tol=1e-13, **given)
    assert (result.success, result.maxcv < 1e-6) == (True, True)
    assert_allclose(result.x, expected.x, atol=1e-4)


def test_a_constraint_that_bends_only_near_the_solution_is_found_out():
    def dented(x):
        return 9 - x[0] - 20 * np.exp(-np.sum((x - CENTER) ** 2) / 0.01)

    result = solve(bowl, [0, 0, 0], jac=slope, constraints={"type": "ineq", "fun": dented})
    assert result.thalweg_result.method == "sqp"
    assert not result.success or dented(result.x) >= -1e-6


def test_a_dict_that_is_linear_holds_at_every_call():
    fun = Recorder(bowl)
    solve(fun, [1, 1, 1], jac=slope, bounds=[(0, 1)] * 3, constraints=LINEAR["dict"])
    assert_allclose(np.sum(fun.points, axis=1), 1)


def test_hessp_stands_in_for_hess():
    by_products = solve(rosen, [-1.2, 1], jac=rosen_der, hessp=optimize.rosen_hess_prod)
    by_matrix = solve(rosen, [-1.2, 1], jac=rosen_der, hess=optimize.rosen_hess)
    assert (by_products.success, by_products.nfev) == (True, by_matrix.nfev)
    assert by_products.thalweg_result.calls["hessian"] > 0


@pytest.mark.parametrize("jac", [slope, "2-point"])
def test_hess_inv_is_an_array_and_an_operator(jac):
    result = solve(bowl, [0, 0, 0], jac=jac, options={"workers": 2})
    assert_allclose(result.hess_inv, np.diag([1 / 2, 1 / 4, 1 / 6]), atol=0.02)
    assert_allclose(result.hess_inv.matvec([1, 0, 0]), result.hess_inv.todense()[0])


def test_an_option_of_another_method_gets_a_warning():
    with pytest.warns(optimize.OptimizeWarning, match="maxcor, maxls") as caught:
        assert solve(bowl, [1, 1, 1], options={"maxcor": 5, "maxls": 9}).success
    assert caught[0].filename == __file__


def test_both_forms_of_callback():
    points, results = [], []

    def stop_at_third(intermediate_result):
        results.append(intermediate_result)
        if len(results) == 3:
            raise StopIteration

    whole = solve(rosenbrock, [-1.2, 1], jac=True, callback=lambda xk: points.append(xk) or True)
    stopped = solve(rosenbrock, [-1.2, 1], jac=True, callback=stop_at_third)
    assert (whole.success, len(points)) == (True, whole.nit)
    assert (stopped.success, stopped.status, stopped.nit) == (False, 99, 3)
    assert_allclose([own.x for own in results], points[:3])
    assert results[-1].fun == stopped.fun


def test_the_callback_of_trust_constr():
    states = []

    def stop_at_third(x, state):
        assert (x == state.x).all()
        states.append(state)
        return state.nit == 3

    ball = NonlinearConstraint(lambda x: x @ x, -np.inf, 1)
    result = solve(bowl, [3, 3, 3], jac=slope, constraints=ball, callback=stop_at_third)
    assert (result.success, result.status, [own.nit for own in states]) == (False, 99, [1, 2, 3])
    for state in states:
        assert state.fun == bowl(state.x)
        assert_allclose(state.grad, slope(state.x))
        assert state.constr_violation == max(state.x @ state.x - 1, 0)


def test_a_callback_whose_second_parameter_has_a_default_gets_only_x():
    seen = []
    solve(bowl, [0, 0, 0], jac=slope, callback=lambda x, tag="mine": seen.append(tag))
    assert set(seen) == {"mine"}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("options", "steps"),
    [
        ({"eps": 1e-3}, [1e-3] * 3),
        ({"eps": np.array([1e-2, 1e-3, 1e-4])}, [1e-2, 1e-3, 1e-4]),
        ({"finite_diff_rel_step": 1e-3}, [2e-3, 4e-3, 8e-3]),
    ],
)
@pytest.mark.parametrize("differenced", ["objective", "constraint"])
def test_the_step_of_finite_differences_is_obeyed(options, steps, differenced):
    if differenced == "objective":
        fun = Recorder(bowl)
        result = solve(fun, [2, 4, 8], options=options)
    else:
        fun = Recorder(lambda x: x @ x)
        ball = NonlinearConstraint(fun, -np.inf, 100)
        result = solve(bowl, [2, 4, 8], jac=slope, constraints=ball, options=options)
    moves = np.array(fun.points[1:7]) - [2, 4, 8]
    assert_allclose([moves.max(axis=0), -moves.min(axis=0)], [steps, steps])
    assert result.success
    assert_allclose(result.x, CENTER, atol=1e-4)


def test_a_given_step_stays_in_a_simplex():
    fun = Recorder(lambda x: bowl(x.round(5), np.array([0.2, 0.3, 0.5])))
    whole = LinearConstraint([1, 1, 1], 1, 1, keep_feasible=True)
    result = solve(fun, [1, 0, 0], bounds=Bounds(0, 1), constraints=whole, options={"eps": 1e-3})
    assert_allclose(result.x, [0.2, 0.3, 0.5], atol=1e-3)
    assert_allclose(np.sum(fun.points, axis=1), 1)
    assert np.min(fun.points) >= 0


def test_a_long_step_sees_past_the_rounding_of_x():
    result = solve(lambda x: 1 + bowl(x.round(4)), [5, 5, 5], options={"eps": 1e-3})
    assert result.success
    assert_allclose(result.x, CENTER, atol=1e-3)


@pytest.mark.filterwarnings("ignore::thalweg.OracleWarning")
def test_a_step_that_is_far_too_long_is_no_success():
    assert not solve(rosen, [-1.2, 1], options={"eps": 0.1}).success


def test_a_step_that_rounding_would_swallow_is_replaced():
    result = solve(lambda x: (x[0] / 1e12 - 3) ** 2, [1e12], options={"eps": 1e-8})
    assert result.x == pytest.approx([3e12], rel=1e-4)


def test_a_target_ends_the_solve():
    result = solve(rosenbrock, [-1.2, 1], jac=True, options={"f_target": 1})
    assert (result.success, result.thalweg_result.status) == (True, "target_reached")


def test_the_gradient_in_the_result_takes_no_call_beyond_the_budget():
    fun = Recorder(bowl)
    result = solve(fun, [0, 0, 0], options={"maxfev": 2})
    assert len(fun.points) == result.nfev <= 2
    assert np.isnan(result.jac).tolist() == [True] * 3


@pytest.mark.parametrize(("option", "count"), [("maxiter", "nit"), ("maxfun", "nfev")])
def test_budgets(option, count):
    result = solve(rosenbrock, [-1.2, 1], jac=True, options={option: 7})
    assert (result.success, result.status, result[count]) == (False, 1, 7)


@pytest.mark.parametrize("option", ["tol", "xtol", "ftol", "gtol"])
def test_a_tighter_tolerance_goes_further(option):
    loose, tight = (
        solve(rosenbrock, np.zeros(10), jac=True, options={option: value})
        for value in (1e-1, 1e-11)
    )
    assert loose.success
    assert tight.success
    assert loose.nfev < tight.nfev
    assert option != "gtol" or abs(tight.jac).max() <= 1e-11


def test_a_wrong_gradient_is_no_success():
    with pytest.warns(thalweg.OracleWarning):
        result = solve(bowl, [0, 0, 0], jac=lambda x: -slope(x), options={"ftol": 1e-9})
    assert (result.success, result.status) == (False, 2)


def test_disp_return_all_and_thalwegs_own_keywords(capsys):
    options = {"disp": True, "return_all": True, "method": "nesterov", "penalty": thalweg.L1(4)}
    result = solve(bowl, [0, 0, 0], jac=slope, options=options)
    assert_allclose(result.x, [0, -1, 7 / 3], atol=1e-5)
    assert len(result.allvecs) == result.nit + 1
    assert "method: nesterov" in capsys.readouterr().out


def test_as_the_local_method_of_basin_hopping():
    local = {"method": thalweg.scipy_method, "options": {"nonconvex": True}}
    result = optimize.basinhopping(
        lambda x: (x[0] ** 2 - 1) ** 2 + x[0] / 2,
        [1.0],
        8,
        stepsize=2,
        minimizer_kwargs=local,
        seed=0,
    )
    assert result.x[0] == pytest.approx(-1.0575, abs=1e-4)

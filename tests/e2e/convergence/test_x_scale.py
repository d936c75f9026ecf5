"""`x_scale` gives the typical size of each variable."""

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose, assert_array_equal

import thalweg
from support.forms import METHODS
from support.functions import Recorder, rosenbrock
from support.solves import essence

SIZES = np.array([2.0**-30, 2.0**20])


def valley(x, sizes=SIZES):
    value, gradient = rosenbrock(x / sizes)
    return value, gradient / sizes


@pytest.mark.parametrize("method", METHODS)
def test_the_steps_do_not_depend_on_the_units(minimize, method):
    def points(sizes):
        recorder = Recorder(lambda x: valley(x, sizes))
        box = thalweg.Box(-2 * sizes, 2 * sizes)
        minimize(recorder, [0, 0], method=method, constraint=box, x_scale=sizes, max_iter=10)
        return np.array(recorder.points) / sizes

    assert_allclose(points(SIZES), points(np.full(2, 2.0)), rtol=1e-6)


@pytest.mark.parametrize(
    "penalty",
    [
        None,
        thalweg.L1(1e-20),
        thalweg.SquaredL2(1e-25),
        thalweg.ElasticNet(1e-20, 1e-25),
        thalweg.GroupL2([0, 0], 1e-20),
    ],
    ids=lambda penalty: type(penalty).__name__,
)
def test_it_serves_a_penalty(minimize, penalty):
    result = minimize(valley, [0, 0], penalty=penalty, x_scale=SIZES, max_calls=80)
    assert result.status == "converged"
    assert_allclose(result.x, SIZES, rtol=1e-5)


def test_it_sets_the_steps_of_finite_differences(minimize):
    result = minimize(lambda x: valley(x)[0], [0, 0], jac=None, x_scale=SIZES, tol=1e-4)
    assert result.status == "converged"
    assert_allclose(result.x, SIZES, rtol=1e-3)


def test_tol_is_a_share_of_it(minimize):
    def fun(x):
        return np.sum((x - 1) ** 4), 4 * (x - 1) ** 3

    rough, fine = (minimize(fun, [3, -2], x_scale=size, tol=1e-4) for size in (100, 0.1))
    assert (rough.status, fine.status) == ("converged", "converged")
    assert abs(fine.x - 1).max() < 1e-4 < abs(rough.x - 1).max() < 1e-1
    assert rough.nfev < fine.nfev


@pytest.mark.parametrize("method", ["newton", "quasi-newton", "projected-gradient"])
def test_a_built_in_fit_takes_it(minimize, method):
    rows = np.random.default_rng(0).normal(size=(20, 2)) / SIZES
    model = thalweg.LeastSquares(rows, rows @ SIZES)
    result = minimize(model, jac=None, method=method, x_scale=SIZES)
    assert result.status == "converged"
    assert_allclose(result.x, SIZES, rtol=1e-5)


def test_it_broadcasts_to_the_shape_of_x(minimize):
    target = np.array([[1, 2], [3, 4]]) * SIZES
    result = minimize(
        lambda x: (np.sum(((x - target) / SIZES) ** 2), 2 * (x - target) / SIZES**2),
        np.zeros((2, 2)),
        x_scale=SIZES,
    )
    assert_allclose(result.x, target, rtol=1e-5)
    assert result.nfev < 12


def test_it_is_an_option_of_scipy_method(server, minimize):
    options = {"x_scale": SIZES, "server": server.address}
    found = scipy.optimize.minimize(
        valley, [0, 0], jac=True, method=thalweg.scipy_method, options=options
    )
    assert_array_equal(found.x, minimize(valley, [0, 0], x_scale=SIZES).x)


@pytest.mark.parametrize("x_scale", [SIZES, None], ids=["given", "learned"])
def test_the_units_survive_a_restart(durable, x_scale):
    keywords = {"jac": True, "server": durable.address}
    whole = thalweg.minimize(valley, [0, 0], x_scale=x_scale, **keywords)
    first = thalweg.minimize(valley, [0, 0], x_scale=x_scale, max_iter=9, **keywords)
    durable.restart()
    rest = thalweg.attach(first.session_id, valley, max_iter=1000, **keywords)
    assert rest.status == "converged"
    assert essence(rest) == essence(whole)


@pytest.mark.parametrize(
    ("x_scale", "cause"),
    [
        ([1, 0], "entry 1 is 0"),
        ([-1, 1], "entry 0 is -1"),
        ([1, np.nan], "entry 1"),
        (np.inf, "entry 0"),
        ([1, 2, 3], "3"),
        ("jac", "number"),
    ],
)
def test_a_bad_one_is_refused(minimize, x_scale, cause):
    with pytest.raises(thalweg.InvalidRequest, match=f"x_scale.*{cause}"):
        minimize(valley, [0, 0], x_scale=x_scale)

"""A start that is optimal already, far away, or outside the set."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import thalweg
from support.forms import SPECIAL, every_form, every_method, loose_box
from support.functions import squared_distance

# Declared constants are wrong for most of these inputs. test_audit.py covers the warnings.
pytestmark = pytest.mark.filterwarnings("ignore::thalweg.OracleWarning")


@every_form
def test_start_with_zero_gradient(minimize, form):
    center = [0.1, -0.2]
    result = minimize(squared_distance(center), center, constraint=thalweg.L2Ball(2), **form)
    assert (result.status, result.nit) == ("converged", 0)
    assert result.nfev <= 1 + len(result.x)  # Only probes can tell a minimum from a maximum.
    assert list(result.x) == center
    assert result.certificate == 0


@every_form
def test_start_at_a_corner_optimum(minimize, form):
    result = minimize(squared_distance([7.0]), [7.0], constraint=thalweg.Box(0, 2), **form)
    assert (result.status, result.nit) == ("converged", 0)
    assert result.nfev <= 1 + len(result.x)  # Only probes can tell a minimum from a maximum.
    assert (result.x[0], 2 * result.fun) == (2, 25)


@every_form
def test_start_at_an_optimum_known_to_rounding(minimize, form):
    rng = np.random.default_rng(0)
    a, b = rng.normal(size=(30, 6)) / 10, rng.normal(size=30) / 10
    optimum = np.linalg.lstsq(a, b)[0]

    def fun(x):
        return np.sum((a @ x - b) ** 2) / 2, a.T @ (a @ x - b)

    result = minimize(fun, optimum, constraint=loose_box(form["method"]), **form)
    assert (result.status, result.nit) == ("converged", 0)
    assert result.nfev <= 2 + len(result.x)


@pytest.mark.parametrize("method", SPECIAL)
def test_start_at_the_optimum(solve_special, method):
    result = solve_special(method, squared_distance([0.1, -0.2], 2), [0.1, -0.2])
    assert (result.status, result.nit) == ("converged", 0)
    assert result.nfev <= 1 + len(result.x)  # Only probes can tell a minimum from a maximum.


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
@pytest.mark.filterwarnings("ignore:overflow")
def test_a_distant_start_earns_no_discount(minimize, method):
    def fun(x):
        return np.cosh(x - 1).sum(), np.sinh(x - 1)

    result = minimize(fun, [50, -30], method=method, constraint=loose_box(method, -60, 60))
    assert result.status == "converged"
    assert_allclose(result.x, 1, atol=1e-5)


@pytest.mark.parametrize("jac", [True, None])
@pytest.mark.parametrize("entry", [0.1, 1, 7e3])
@pytest.mark.parametrize(
    "constraint",
    [
        thalweg.HalfSpace([1, 1, 1], 0),
        thalweg.Polyhedron([[1, 1, 1]], [0]),
        thalweg.AffineSet([[1, 1, 1]], [0]),
    ],
    ids=lambda constraint: type(constraint).__name__,
)
def test_start_whose_projection_is_the_origin(minimize, constraint, entry, jac):
    fun = squared_distance([1, -2, 3], np.array([1, 2, 3]))
    result = minimize(
        fun if jac else lambda x: fun(x)[0],
        np.full(3, entry),
        jac=jac,
        constraint=constraint,
        allow_infeasible_queries=True,
    )
    assert result.status == "converged"
    assert_allclose(result.x, np.array([-1, -28, 29]) / 11, atol=1e-5)

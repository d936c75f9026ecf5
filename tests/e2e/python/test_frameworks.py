"""Functions and arrays of JAX and PyTorch."""

import math
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

import thalweg
from support.functions import Recorder

CENTER = [[1.0, -2.0], [0.5, 3.0]]


@pytest.fixture(params=["jax", "torch"])
def framework(request):
    return request.param


@pytest.fixture
def xp(framework):
    """Only JAX is among the test tools."""
    return __import__("jax").numpy if framework == "jax" else pytest.importorskip("torch")


@pytest.fixture
def double_precision():
    config = __import__("jax").config
    config.update("jax_enable_x64", True)
    yield
    config.update("jax_enable_x64", False)


@pytest.fixture
def minimize(server):
    return partial(thalweg.minimize, server=server.address)


def valley(xp, seen=None):
    def fun(x):
        if seen is not None:
            seen.append(x.dtype)
        return xp.cosh(x - xp.asarray(CENTER)).sum()

    return fun


def test_a_function_and_a_start_of_theirs_are_enough(minimize, xp):
    seen = []
    result = minimize(valley(xp, seen), xp.zeros((2, 2)))
    assert result.status == "converged"
    assert_allclose(result.x, CENTER, atol=1e-3)
    assert result.nfev == result.round_trips == len(seen)
    assert all(dtype == xp.float32 for dtype in seen)


def test_double_precision_stays(minimize, xp, double_precision):
    result = minimize(valley(xp), xp.zeros((2, 2), dtype=xp.float64), tol=1e-10)
    assert result.status == "converged"
    assert_allclose(result.x, CENTER, atol=1e-10)


@pytest.mark.parametrize("names", ["narrow wide", "wide narrow"])
@pytest.mark.parametrize("wide", ["array", "numpy", "number"])
def test_each_leaf_keeps_its_type(minimize, framework, xp, double_precision, names, wide):
    far, seen = 123456789.123, set()

    def fun(leaves):
        seen.add((leaves["narrow"].dtype, leaves["wide"].dtype))
        return ((leaves["narrow"] - 2) ** 2).sum() + (leaves["wide"] - far) ** 2

    make = {"array": partial(xp.asarray, dtype=xp.float64), "numpy": np.array, "number": float}
    leaves = {"narrow": xp.zeros(2, dtype=xp.float32), "wide": make[wide](far)}
    result = minimize(fun, {name: leaves[name] for name in names.split()})
    assert seen == {(xp.zeros(1, dtype=xp.float32).dtype, xp.zeros(1, dtype=xp.float64).dtype)}
    assert result.status == "converged"
    assert result.x["wide"] == pytest.approx(far, abs=1e-4)
    assert_allclose(result.x["narrow"], 2, atol=1e-5)


@pytest.mark.parametrize("widest", ["float32", "float64"])
def test_half_precision_becomes_single_and_whole_numbers_take_the_widest_type(
    minimize, xp, double_precision, widest
):
    seen = []

    def fun(leaves):
        seen.append([leaf.dtype for leaf in leaves.values()])
        return sum(((leaf - 0.3) ** 2).sum() for leaf in leaves.values())

    types = {"a": xp.int32, "b": xp.float16, "c": xp.bfloat16, "d": getattr(xp, widest)}
    result = minimize(fun, {name: xp.ones(2, dtype=own) for name, own in types.items()})
    assert seen[-1] == [types["d"], xp.float32, xp.float32, types["d"]]
    assert result.status == "converged"
    assert_allclose(list(result.x.values()), 0.3, atol=1e-4)


def test_named_by_jac_also_for_a_solve_that_is_attached(server, minimize, framework, xp):
    first = minimize(valley(xp), np.zeros((2, 2)), framework, max_calls=3)
    rest = thalweg.attach(
        first.session_id, valley(xp), framework, max_calls=99, server=server.address
    )
    assert rest.status == "converged"
    assert_allclose(rest.x, CENTER, atol=1e-3)


def test_their_arrays_serve_as_bounds_data_and_answers(minimize, framework, xp):
    upper = xp.ones(2, dtype=xp.bfloat16)
    rows = xp.eye(2).requires_grad_() if framework == "torch" else xp.eye(2)
    model = thalweg.LeastSquares(rows, xp.asarray([0.5, 2.0]))
    assert_allclose(minimize(model, constraint=thalweg.Box(0, upper)).x, [0.5, 1], atol=1e-6)

    def fun(x):
        gap = rows @ xp.asarray(x, dtype=xp.float32) - 1
        return gap @ gap / 2, gap

    assert_allclose(minimize(fun, xp.zeros(2), True, tol=1e-4).x, 1, atol=1e-4)


def test_python_control_flow_and_a_domain(minimize, xp):
    def fun(x):
        return (x - xp.log(x)).sum() if x.min() > 0 else np.inf

    assert_allclose(minimize(fun, xp.asarray([30.0, 0.01])).x, 1, atol=1e-3)


def test_a_function_that_needs_numpy_gets_finite_differences(minimize, xp):
    fun = Recorder(lambda x: float(np.sum((np.asarray(x) - 1) ** 2)))
    result = minimize(lambda x: fun(np.asarray(x)), xp.zeros(2))
    assert result.status == "converged"
    assert result.nfev == len(fun.points) > result.round_trips


@pytest.mark.filterwarnings("ignore:Converting a tensor")
def test_a_term_that_escapes_differentiation_still_counts(minimize, xp):
    result = minimize(lambda x: math.exp(x[0]) + ((x - 0.5) ** 2).sum(), xp.ones(2))
    assert_allclose(result.x, [0, 0.5], atol=1e-5)


def test_a_fault_in_the_function_is_shown_as_the_framework_saw_it(minimize, xp):
    def fun(x):
        raise KeyError(isinstance(x, np.ndarray))

    with pytest.raises(KeyError, match="False"):
        minimize(fun, xp.zeros(2))


def test_no_optional_package_is_imported_unasked():
    script = "import sys, thalweg; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"jax", "torch", "scipy", "matplotlib", "tqdm", "dask"} & set(loaded)

"""A status is true: `converged` is said at a minimizer and nowhere else.

Each test also runs with the oracle's answers disturbed in their last bits, as another processor or
another BLAS would disturb them.
"""

import subprocess

import numpy as np
import pytest
import scipy.special
from numpy.testing import assert_allclose

import thalweg
from support.cutest import Cutest
from support.forms import METHODS, PROJECTING
from support.servers import SERVER

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@pytest.fixture(params=[None, 1, 2, 3], ids=["exact", "jitter1", "jitter2", "jitter3"])
def jitter(request):
    """Changes each number by up to two units in its last place."""
    random = np.random.default_rng(request.param)
    if request.param is None:
        return lambda numbers: numbers
    return lambda numbers: numbers * (1 + 2.0**-52 * random.integers(-2, 3, np.shape(numbers)))


@pytest.fixture
def solve(minimize, jitter):
    def disturbed(fun, x0, jac=True, **keywords):
        def oracle(x):
            return tuple(map(jitter, fun(x))) if jac else jitter(fun(x))

        return minimize(oracle, x0, jac=jac, **keywords)

    return disturbed


@pytest.mark.parametrize("method", PROJECTING)
def test_a_column_in_dollars_beside_a_constant(solve, method):
    rows = np.array([[1, 20000], [1, 30000], [1, 50000], [1, 90000]])
    labels = np.array([1, 0, 1, 0])

    def loss(x):
        z = rows @ x
        return np.sum(np.logaddexp(0, z) - labels * z), (scipy.special.expit(z) - labels) @ rows

    result = solve(loss, [1, 0], penalty=thalweg.SquaredL2(0.01), method=method)
    assert result.status == "converged"
    assert_allclose([*result.x, result.fun], [1.80022, -3.96179e-5, 2.3179], rtol=3e-5)


def two_cables(x):
    angles = np.array([1e5, 1]) * x - 1
    return np.cosh(angles).sum(), np.array([1e5, 1]) * np.sinh(angles)


@pytest.mark.parametrize("method", PROJECTING)
def test_a_stiff_variable_with_a_faint_penalty(solve, method):
    result = solve(two_cables, [0, 2], penalty=thalweg.L1(1e-12), method=method)
    assert result.status == "converged"
    assert_allclose(result.x, [1e-5, 1], rtol=1e-5)


@pytest.mark.parametrize(
    "keywords",
    [
        {"constraint": thalweg.Box(0, 10), "method": "frank-wolfe"},
        {"constraint": thalweg.CustomSet(lmo=lambda g: 10.0 * (g < 0))},
    ],
    ids=["built-in", "custom"],
)
def test_a_stiff_variable_with_a_linear_oracle(solve, keywords):
    result = solve(two_cables, [0, 5], **keywords)
    assert result.status == "converged"
    assert_allclose(result.x, [1e-5, 1], rtol=1e-5)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("small", [1e-9, 1e-15])
def test_a_tiny_variable_beside_one_near_1(solve, method, small):
    sizes = np.array([1, small])
    result = solve(
        lambda x: (np.sum((x / sizes - 2) ** 2), 2 * (x / sizes - 2) / sizes),
        sizes,
        method=method,
        constraint=thalweg.Box(0, 10 * sizes) if method == "frank-wolfe" else None,
    )
    assert result.status == "converged"
    assert_allclose(result.x, 2 * sizes, rtol=1e-5)


def test_a_hard_fit_and_a_second_solve_from_its_result(solve):
    problem = Cutest("MGH10LS")
    first = solve(problem, [2, 4e5, 2.5e4], max_calls=5000)
    second = solve(problem, first)
    for result in (first, second):
        assert result.status == "converged"
        assert result.fun == pytest.approx(87.9458, rel=1e-5)


@pytest.mark.parametrize("offset", [1e9, 1e11, 1e12])
def test_columns_that_are_nearly_dependent(minimize, jitter, offset):
    rows = np.c_[offset + np.arange(3), np.ones(3)]
    result = minimize(thalweg.LeastSquares(rows, jitter(np.arange(3.0))), jac=None)
    assert result.status == "stalled"
    assert "nearly dependent" in result.message
    centered = minimize(thalweg.LeastSquares(rows[:, :1], np.arange(3), intercept=True), jac=None)
    assert centered.status == "converged"
    assert centered.x[0] == pytest.approx(1, rel=1e-3)


def test_timestamps_in_a_sparse_file(server, tmp_path, jitter):
    lines = [f"{float(jitter(float(k)))!r} 1:{1700000000 + 60 * k}\n" for k in range(3)]
    (data := tmp_path / "times.libsvm").write_text("".join(lines))
    flags = ["--loss", "squared", "--intercept", "--server", server.address]
    command = [SERVER.with_name("thalweg"), "solve", data, *flags, "--out", tmp_path / "x.csv"]
    subprocess.run(command, check=True, timeout=60)
    slope = np.loadtxt(tmp_path / "x.csv", delimiter=",", skiprows=1, usecols=1)[0]
    assert slope == pytest.approx(1 / 60, rel=1e-6)


@pytest.mark.parametrize("method", PROJECTING)
def test_a_loss_that_only_levels_off(solve, method):
    result = solve(lambda b: (np.logaddexp(0, -b[0]), -scipy.special.expit(-b)), [0], method=method)
    assert result.status == "diverged"
    assert "there seems to be no minimizer" in result.message


def test_values_alone_with_a_constant(solve):
    result = solve(lambda x: 1 + (x[0] - 1) ** 2 + 0.01 * (x[1] - 1) ** 2, [0, 0], jac=None)
    assert result.status == "converged"
    assert_allclose(result.x, 1, rtol=1e-6)


@pytest.mark.parametrize("rounded", [np.float64, np.float32])
@pytest.mark.parametrize(
    ("parts", "expected"),
    [({"constraint": thalweg.Box(0, 1)}, 1), ({"penalty": thalweg.L1(30)}, 0)],
)
def test_inexact_differences_do_not_matter_where_x_is_firmly_held(solve, rounded, parts, expected):
    result = solve(lambda x: float(rounded((x[0] - 9) ** 2)), [0], jac=None, **parts)
    assert (result.status, result.x[0]) == ("converged", expected)


@pytest.mark.parametrize("method", PROJECTING)
def test_a_stiff_variable_on_the_l1_ball(solve, method):
    weights = np.array([1e6, 1])
    result = solve(
        lambda x: (np.sum((weights * x - 1) ** 2) / 2, weights * (weights * x - 1)),
        [0, 0],
        constraint=thalweg.L1Ball(0.5),
        method=method,
    )
    assert result.status == "converged"
    assert_allclose(result.x, [9.999995e-7, 0.499999], rtol=2e-6)


@pytest.mark.filterwarnings("ignore::thalweg.OracleWarning")
@pytest.mark.parametrize(
    ("name", "least", "most_calls"), [("HS118", 664.82045, 20), ("DENSCHND", 0, 300)]
)
def test_a_solve_ends_soon_after_it_has_arrived(solve, name, least, most_calls):
    problem = Cutest(name)
    result = solve(problem, problem.x0, constraint=problem.constraint)
    assert result.status == "converged"
    assert result.fun == pytest.approx(least, rel=1e-7, abs=1e-7)
    assert result.nfev <= most_calls


def test_a_fit_with_parameters_to_spare_ends(solve):
    problem = Cutest("DECONVU")

    def quickly(x):
        signal, kernel = x[12:52], x[52:]
        misfit = np.convolve(signal, kernel)[:40] - problem.constants
        by_signal = np.correlate(np.r_[misfit, np.zeros(10)], kernel)
        by_kernel = np.correlate(np.r_[misfit, np.zeros(10)], signal)
        return misfit @ misfit, 2 * np.r_[np.zeros(12), by_signal, by_kernel]

    assert_allclose(np.hstack(quickly(problem.x0 + 1)), np.hstack(problem(problem.x0 + 1)))
    result = solve(quickly, problem.x0)
    assert result.status == "converged"
    assert result.fun < 1e-9
    assert result.nfev <= 1500


@pytest.mark.filterwarnings("ignore::thalweg.OracleWarning")
def test_a_jump_on_the_way_does_not_forbid_success(solve):
    problem = Cutest("DJTL")
    result = solve(problem, problem.x0)
    assert result.status == "converged"
    assert result.fun == pytest.approx(-8951.54472, rel=1e-8)
    assert result.warnings


@pytest.mark.filterwarnings("ignore::thalweg.OracleWarning")
@pytest.mark.parametrize(("name", "least"), [("HAHN1LS", 1.5324383), ("KOEBHELB", 77.516347)])
def test_fits_whose_model_must_start_afresh(solve, name, least):
    problem = Cutest(name)
    result = solve(problem, problem.x0, constraint=problem.constraint)
    assert result.status == "converged"
    assert result.fun == pytest.approx(least, rel=1e-6)


@pytest.mark.filterwarnings("ignore::thalweg.OracleWarning")
@pytest.mark.parametrize("exponents", [(18, -4, 13), (17, -16, 0)])
def test_a_bent_valley_in_odd_units_is_never_climbed(solve, exponents):
    problem, units = Cutest("PFIT2LS"), 2.0 ** np.array(exponents)

    def fun(x):
        value, gradient = problem(x / units)
        return value, gradient / units

    box = thalweg.Box([-np.inf, -np.inf, -0.5 * units[2]], np.inf)
    result = solve(fun, problem.x0 * units, constraint=box, max_calls=300)
    assert np.diff([iterate.fun for iterate in result.history]).max() < 1e-7
    assert result.fun < 1e-2


def test_a_small_pull_on_a_large_variable_survives_the_penaltys_rounding(solve):
    center, curvatures, weight = np.array([0.7, 1e6]), np.array([1, 1e-14]), 4e-5

    def fun(x):
        error = x - center
        return curvatures @ error**2 / 2 - weight * error.sum(), curvatures * error - weight

    result = solve(fun, center * 1.01, penalty=thalweg.L1(weight))
    assert result.status == "converged"
    assert_allclose(result.x, center, rtol=1e-5)


def test_a_stall_at_a_kink_gives_advice_and_spares_the_gradient(solve):
    def ridge(x):
        side = np.sign(x[0] - x[1]) or 1
        return 10 * abs(x[0] - x[1]) - x.sum(), side * np.array([10, -10]) - 1

    result = solve(ridge, [0.3, 0], method="frank-wolfe", constraint=thalweg.Box(-100, 200))
    assert result.status == "stalled"
    assert "declare a function with kinks as nonsmooth" in result.message
    assert "check the gradient" not in result.message


def test_a_stall_at_the_edge_of_the_domain_suggests_bounds(solve):
    result = solve(lambda x: (x[0] if x[0] >= 1 else np.nan, np.ones(1)), [3])
    assert result.status == "stalled"
    assert "add bounds" in result.message


def test_check_gradient_steps_in_each_variables_own_unit(solve):
    sizes = np.array([1, 1e-9])

    def fun(x, error=1):
        z = x / sizes - 2
        return -np.exp(-z @ z / 2), np.exp(-z @ z / 2) * z / sizes * [error, 1]

    assert solve(fun, sizes, check_gradient=True).status == "converged"
    wrong = solve(lambda x: fun(x, 2), sizes, check_gradient=True)
    assert wrong.status == "oracle_error"
    assert "along entry 0" in wrong.message

"""Caps on oracle calls, and success that holds up, across kinds of problem."""

import pytest
from scipy.stats import gmean

from calls import LIMIT, METHODS, count_calls, errors, run_scipy
from suite import own_cases

CASES = own_cases()


@pytest.fixture(scope="module")
def table(server):
    return [count_calls(case, server.address) for case in CASES.values()]


def test_no_method_misses_a_problem(table):
    assert max(row.get(method, 0) for row in table for method in METHODS) < LIMIT


@pytest.mark.parametrize(
    ("method", "cap"),
    [("auto", 45), ("nesterov", 200), ("projected-gradient", 180), ("frank-wolfe", 75)],
)
def test_geometric_mean(table, method, cap):
    assert gmean([row[method] for row in table if method in row]) <= cap


@pytest.mark.parametrize("name", CASES)
def test_every_method_converges_to_what_scipy_finds(minimize, name):
    case = CASES[name]
    history = errors(case, lambda fun: run_scipy(case, fun))
    for method in METHODS if case.is_polytope else METHODS[:-1]:
        result = minimize(case.fun, case.x0, method=method, **case.parts)
        assert result.status == "converged", method
        assert result.fun <= min(history) + 1e-7 * (history[0] - min(history)), method

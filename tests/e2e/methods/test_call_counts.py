"""Caps on oracle calls, and success that holds up, across kinds of problem."""

import pytest
from scipy.stats import gmean

from support.counting import LIMIT, METHODS, Course, by_linear_oracle, by_projection, trace
from support.peers import run_scipy
from support.suite import noisy_cases, nonconvex_cases, own_cases, wider_cases

CASES = own_cases()


@pytest.fixture(scope="module")
def courses(server):
    return [Course(case, server.address) for case in CASES.values()]


@pytest.mark.parametrize(
    ("method", "cap"),
    [("auto", 28), ("nesterov", 200), ("projected-gradient", 180), ("frank-wolfe", 60)],
)
def test_geometric_mean(courses, method, cap):
    counts = [
        own.calls(method) for own in courses if own.case.is_polytope or method != "frank-wolfe"
    ]
    assert max(counts) < LIMIT
    assert gmean(counts) <= cap


@pytest.mark.parametrize(
    ("cases", "cap"), [(wider_cases, 55), (nonconvex_cases, 60), (noisy_cases, 30)]
)
def test_auto_on_other_kinds_of_problem(server, cases, cap):
    counts = [Course(case, server.address).calls("auto") for case in cases().values()]
    assert max(counts) < LIMIT
    assert gmean(counts) <= cap


def test_round_trips_with_the_clients_own_set(courses):
    constrained = [own for own in courses if own.case.term]
    assert gmean([own.round_trips(by_projection(own.case.term)) for own in constrained]) <= 250
    for own in constrained:
        if own.case.is_polytope:
            assert own.round_trips(by_linear_oracle(own.case.term)) <= 200


@pytest.mark.parametrize("name", CASES)
def test_every_method_converges_to_what_scipy_finds(minimize, name):
    case = CASES[name]
    history = trace(case, run_scipy)
    for method in METHODS if case.is_polytope else METHODS[:-1]:
        result = minimize(case.fun, case.x0, method=method, **case.parts)
        assert result.status == "converged", method
        assert result.fun <= min(history) + 1e-7 * (history[0] - min(history)), method

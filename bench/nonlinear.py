"""Many nonlinear constraints beside IPOPT."""

import numpy as np

import thalweg
from linear import MOST_CALLS, Log, solve_by_ipopt
from page import publish
from support.linear import Planted, banded, few_dense, network
from timing import durable_server

HEADER = ["Jacobian", "variables", "status", "calls", "IPOPT's", "between calls, ms", "IPOPT's"]


def compare(pattern, n):
    problem = Planted.on(pattern, n)
    curved, box = problem.bent(), thalweg.Box(problem.lower, problem.upper)
    start = problem.start.clip(problem.lower, problem.upper)
    entries = problem.a.tocoo()

    def is_feasible(x):
        values = curved.fun(x)
        return np.maximum(problem.least - values, values - problem.most).max() <= 1e-6

    with durable_server() as server:
        own = Log(problem, is_feasible)
        result = thalweg.minimize(
            own,
            start,
            True,
            constraint=box,
            constraints=curved,
            max_calls=MOST_CALLS,
            server=server.address,
        )
        memory = server.figure("VmHWM") / 1000
    peer = Log(problem, is_feasible)
    solve_by_ipopt(
        peer, start, problem, curved.fun, lambda x: curved.jac(x)[entries.row, entries.col], 60
    )
    calls = (log.calls_to(1e-6 * abs(problem(start)[0])) for log in (own, peer))
    figures = (f"{figure:.3g}" for figure in (*calls, own.between_ms, peer.between_ms, memory))
    return [pattern.__name__.replace("_", " "), f"{n:,}", result.status, *figures]


if __name__ == "__main__":
    cases = [
        (banded, 1000),
        (banded, 10_000),
        (banded, 100_000),
        (network, 10_000),
        (few_dense, 10_000),
    ]
    publish("curved", [*HEADER, "server's memory, MB"], [compare(*case) for case in cases])

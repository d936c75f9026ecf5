"""Counts the oracle calls until a feasible point has 1e-8 of the initial error left."""

import contextlib
from functools import partial

import numpy as np

import thalweg
from support.peers import prox, run_copt, run_nlopt, run_scipy

ACCURACY = 1e-8
LIMIT = 10_000  # what a run that never gets there counts as
METHODS = ["auto", "nesterov", "projected-gradient", "frank-wolfe"]
PEERS = {
    "SciPy": run_scipy,
    "SciPy, memory 100": partial(run_scipy, memory=100),
    "NLopt": run_nlopt,
    "copt": run_copt,
}


class Enough(Exception):
    pass


def objective(case, x, value):
    """Infinite where x is not feasible."""
    if isinstance(case.term, thalweg.L1):
        return value + case.term.weight * abs(x).sum()
    return value if abs(prox(case.term, x) - x).max() <= 1e-10 else np.inf


def run_thalweg(case, fun, server, method="auto"):
    limits = {"tol": 0, "max_calls": LIMIT}
    thalweg.minimize(fun, case.x0, jac=True, method=method, server=server, **limits, **case.parts)


class Meter:
    """A case's oracle, which keeps the objective at each call."""

    def __init__(self, case):
        self.case, self.history = case, []

    def __call__(self, x):
        value, gradient = self.case.fun(x)
        self.history.append(objective(self.case, x, value))
        return self.case.oracle(x) if self.case.oracle else (value, gradient)


def trace(case, run, goal=-np.inf):
    """The objective at each call that `run` makes, until one is at most `goal`."""
    meter = Meter(case)

    def fun(x):
        answer = meter(x)
        if meter.history[-1] <= goal or len(meter.history) == LIMIT:
            raise Enough
        return answer

    with contextlib.suppress(Enough):
        run(case, fun)
    return meter.history


class Course:
    """A case with its optimum: the least value that `auto` or SciPy finds when run to the end."""

    def __init__(self, case, server):
        self.case, self.server = case, server
        own, peer = trace(case, partial(run_thalweg, server=server)), trace(case, run_scipy)
        self.first, self.optimum = own[0], min(own + peer)
        self.goal = self.optimum + ACCURACY * (self.first - self.optimum)
        self._traces = {"auto": own, "SciPy": peer}

    def trace(self, solver):
        """Of a peer, or of one of Thalweg's methods."""
        if solver not in self._traces:
            run = PEERS.get(solver) or partial(run_thalweg, server=self.server, method=solver)
            self._traces[solver] = trace(self.case, run, self.goal)
        return self._traces[solver]

    def calls(self, solver):
        history = enumerate(self.trace(solver), 1)
        return next((call for call, value in history if value <= self.goal), LIMIT)

    def round_trips(self, own_part):
        """Of every kind, where the set or the penalty is the client's."""
        meter = Meter(self.case)
        result = thalweg.minimize(
            meter,
            self.case.x0,
            jac=True,
            tol=0,
            max_calls=LIMIT,
            callback=lambda _: min(meter.history) <= self.goal,
            server=self.server,
            **dict.fromkeys(self.case.parts, own_part),
        )
        return result.round_trips if min(meter.history) <= self.goal else LIMIT


def by_projection(term):
    if isinstance(term, thalweg.L1):
        return thalweg.CustomPenalty(partial(prox, term), lambda x: term.weight * abs(x).sum())
    return thalweg.CustomSet(project=partial(prox, term))


def by_linear_oracle(term):
    def vertex(g):
        if isinstance(term, thalweg.Simplex):
            return term.total * np.eye(1, len(g), g.argmin())[0]
        return -term.radius * np.eye(1, len(g), abs(g).argmax())[0] * np.sign(g)

    return thalweg.CustomSet(lmo=vertex)

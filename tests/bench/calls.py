"""Counts the oracle calls until a feasible point has 1e-8 of the initial error left.

usage: calls.py [DATA]     (a folder with libsvm/, mtx/ and portfolio/ adds public problems)
"""

import contextlib
import sys
import warnings
from functools import partial

import numpy as np
from scipy.stats import gmean

import thalweg
from page import PAGE, publish
from peers import prox, run_copt, run_nlopt, run_scipy
from suite import all_groups

ACCURACY = 1e-8
LIMIT = 10_000  # what a run that never gets there counts as
METHODS = ["auto", "nesterov", "projected-gradient", "frank-wolfe"]
PEERS = {
    "SciPy": run_scipy,
    "SciPy, memory 100": partial(run_scipy, memory=100),
    "NLopt": run_nlopt,
    "copt": run_copt,
}
PLOTTED = ["cancer, l1 penalty", "digits, box", "uneven columns"]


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


def mean(counts):
    return f"{gmean(list(counts)):.0f}"


def compare_peers(groups):
    solvers, rows = ["auto", *PEERS], []
    for group, courses in groups.items():
        counts = np.array([[own.calls(solver) for solver in solvers] for own in courses.values()])
        worst = (counts[:, 0] / counts[:, 1]).max()
        rows.append([group, len(courses), *map(mean, counts.T), f"{worst:.2f}"])
    everything = [own for courses in groups.values() for own in courses.values()]
    means = [f"**{mean(own.calls(solver) for own in everything)}**" for solver in solvers]
    misses = [sum(own.calls(solver) == LIMIT for own in everything) for solver in solvers]
    rows += [["**all**", len(everything), *means, ""], ["not reached", "", *misses, ""]]
    publish("peers", ["problems", "count", *solvers, "`auto` ÷ SciPy at worst"], rows)


def compare_methods(courses):
    def counts(course):
        term, polytope = course.case.term, course.case.is_polytope
        return [
            *map(course.calls, ["SciPy", *METHODS[:-1]]),
            course.calls("frank-wolfe") if polytope else None,
            course.round_trips(by_projection(term)) if term else None,
            course.round_trips(by_linear_oracle(term)) if polytope else None,
        ]

    table = {name: counts(course) for name, course in courses.items()}
    rows = [
        [name, len(courses[name].case.x0), *(count or "" for count in row)]
        for name, row in table.items()
    ]
    columns = zip(*table.values(), strict=True)
    rows.append(["geometric mean", "", *(mean(filter(None, column)) for column in columns)])
    publish("methods", ["problem", "n", "SciPy", *METHODS, "own `project`", "own `lmo`"], rows)


def plot(courses, path):
    import matplotlib as mpl
    from matplotlib.figure import Figure

    mpl.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "", "font.size": 9})
    figure = Figure((9, 3), layout="constrained")
    panels = figure.subplots(1, len(PLOTTED), sharey=True)
    for panel, name in zip(panels, PLOTTED, strict=True):
        course = courses[name]
        for solver in ["auto", *PEERS]:
            best = np.minimum.accumulate(course.trace(solver)[: course.calls(solver)])
            left = np.maximum((best - course.optimum) / (course.first - course.optimum), ACCURACY)
            style = (
                {"label": "Thalweg", "linewidth": 2.5} if solver == "auto" else {"label": solver}
            )
            panel.semilogy(np.arange(1, len(left) + 1), left, **style)
        panel.set(title=name, xlabel="oracle calls", xlim=(0, 1.1 * course.calls("SciPy")))
        panel.spines[["top", "right"]].set_visible(False)
    panels[0].set(ylabel="share of the initial error", ylim=(ACCURACY, 1.5))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
    figure.savefig(path, metadata=dict.fromkeys(["Date", "Creator", "Type", "Format"]))


def main():
    warnings.simplefilter("ignore", thalweg.OracleWarning)  # Some are not convex.
    with thalweg.PrivateServer() as server:
        groups = {
            group: {name: Course(case, server.address) for name, case in cases.items()}
            for group, cases in all_groups(*sys.argv[1:]).items()
        }
        compare_peers(groups)
        compare_methods(groups["standard"])
        if PAGE:
            plot(
                groups["standard"] | groups["other losses and scales"], PAGE.with_name("calls.svg")
            )


if __name__ == "__main__":
    main()

"""The tables and the plot of oracle calls, beside the peers.

usage: calls.py [DATA]     (a folder with libsvm/, mtx/ and portfolio/ adds public problems)
"""

import sys
import warnings

import numpy as np
from scipy.stats import gmean

import thalweg
from page import PAGE, publish, show
from support.counting import (
    ACCURACY,
    LIMIT,
    METHODS,
    PEERS,
    Course,
    by_linear_oracle,
    by_projection,
)
from support.suite import all_groups

PLOTTED = ["cancer, l1 penalty", "digits, box", "uneven columns"]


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
    solvers = ["SciPy", *METHODS, "own `project`", "own `lmo`"]
    show(["problem", "n", *solvers], rows)
    publish("methods", solvers, [[mean(filter(None, column)) for column in columns]])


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

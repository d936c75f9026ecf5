"""Checks the three named methods against OR-Library's published least variances.

The client supplies the gradient and the projection or linear oracle. Exits with 1 on a miss.

usage: portfolio.py DATA     (a folder with portfolio/portK.txt and portfolio/portefK.txt)
"""

import sys
from pathlib import Path

import numpy as np

import thalweg
from page import publish
from support.functions import project_onto_simplex, simplex_vertex
from support.suite import least_variance, read_covariance

SETS = {
    "projected-gradient": thalweg.CustomSet(project=project_onto_simplex),
    "nesterov": thalweg.CustomSet(project=project_onto_simplex),
    "frank-wolfe": thalweg.CustomSet(lmo=simplex_vertex),
}


def main(folder):
    verdicts, rows = [], []
    for path in sorted(folder.glob("portfolio/port[0-9].txt")):
        published = np.loadtxt(path.with_name(path.name.replace("port", "portef")))[-1, 1]
        case = least_variance(read_covariance(path))
        cells = []
        for method, own in SETS.items():
            seen = []
            result = thalweg.minimize(
                case.fun, case.x0, jac=True, method=method, constraint=own, callback=seen.append
            )
            streamed = [iterate.iteration for iterate in seen] == list(range(1, result.nit + 1))
            verdicts.append(result.success and streamed and abs(result.fun - published) <= 5e-11)
            cells.append(result.round_trips if verdicts[-1] else f"MISSED: {result.fun:.10f}")
        rows.append([path.stem, f"{published:.10f}", *cells])
    publish("optima", ["file", "published", *SETS], rows)
    return 0 if verdicts and all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))

"""Time and the server's memory on large data: matrix completion, and ten times the rows."""

import time

import numpy as np
import scipy.sparse

import thalweg
from page import publish
from support.functions import ratings
from support.servers import Server


def measure(model, **keywords):
    """The result, the times of its iterates, and the server's peak memory in MB."""
    with Server("--log-level", "warning") as server:
        start, trace = time.perf_counter(), []
        result = thalweg.minimize(
            model,
            server=server.address,
            report_x=False,
            callback=lambda iterate: trace.append((time.perf_counter() - start, iterate.fun)),
            **keywords,
        )
        return result, np.array(trace), server.figure("VmHWM") / 1000


def complete(size, count, method, steps):
    observed, radius = ratings(size, count)
    ball = thalweg.NuclearBall(radius)
    model = thalweg.MatrixCompletion(observed)
    result, trace, memory = measure(model, constraint=ball, method=method, max_iter=steps, tol=1e-8)
    share = result.fun / (observed.data @ observed.data / 2)
    figures = result.nit, f"{trace[-1, 0]:.1f} s", f"{memory:.0f} MB", f"{share:.0e}", result.status
    return [f"{size:,}²", f"{count:,}", f"`{method}`", *figures]


def grow(name, make):
    figures = []
    for rows in (1, 10):
        a = make(rows)
        y = a @ np.random.default_rng(1).normal(size=a.shape[1]) > np.random.default_rng(
            2
        ).logistic(size=a.shape[0])
        _, trace, memory = measure(thalweg.Logistic(a, y), method="nesterov", max_iter=40, tol=0)
        figures.append(((trace[-1, 0] - trace[0, 0]) / (len(trace) - 1) * 1000, memory))
    (small, little), (large, much) = figures
    times = f"{small:.1f} to {large:.1f} ms ({large / small:.1f} times)"
    return [name, times, f"{little:,.0f} to {much:,.0f} MB"]


def main():
    header = [
        "size",
        "entries",
        "method",
        "steps",
        "time",
        "server's memory",
        "share of the first error",
        "status",
    ]
    rows = [
        complete(20_000, 2_000_000, "auto", 100),
        complete(1000, 100_000, "auto", 100),
        complete(1000, 100_000, "projected-gradient", 10),
    ]
    publish("completion", header, rows)
    rng = np.random.default_rng(0)
    rows = [
        grow("dense, 100 MB to 1 GB", lambda times: rng.random((12_500 * times, 1000)) - 0.5),
        grow(
            "sparse, 5 to 50 million entries",
            lambda times: scipy.sparse.random_array(
                (100_000 * times, 50_000), density=1e-3, format="csr", rng=rng
            ),
        ),
    ]
    publish("scale", ["data", "an iteration", "memory"], rows)


if __name__ == "__main__":
    main()

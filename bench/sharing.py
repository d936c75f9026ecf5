"""A small solve beside another user's heavy load, and the server's memory under its limit."""

import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

import numpy as np

import thalweg
from page import publish
from support.users import SharedServer, chain, endless_solves, stalled_upload, tall_fit

Load = Callable[[SharedServer], AbstractContextManager[object]]
LIMIT = 1 << 30


def fit(server: SharedServer) -> None:
    assert thalweg.minimize(**tall_fit(20_000, 10), **server.light).success


def path(server: SharedServer) -> None:
    rng = np.random.default_rng()  # so that the data is uploaded each time
    a = rng.normal(size=(2000, 200))
    model = thalweg.Logistic(a, a[:, :20].sum(axis=1) > rng.normal(size=2000))
    assert thalweg.minimize_path(model, penalty=thalweg.L1(1), **server.light)[-1].success


@contextmanager
def tall_fits(server: SharedServer) -> Iterator[None]:
    problem = tall_fit(1_000_000, 2)
    with ThreadPoolExecutor(4) as pool:
        fits = [pool.submit(thalweg.minimize, **problem, **server.heavy) for _ in range(8)]
        yield
        assert all(one.result().success for one in fits)


LOADS: dict[str, Load] = {
    "8 quadratics of 150,000 variables": lambda own: endless_solves(own, 8, chain(150_000)),
    "40 quadratics of 5,000 variables": lambda own: endless_solves(own, 40, chain(5000)),
    "400 quadratics of 1,000 variables": lambda own: endless_solves(
        own, 400, chain(1000), method="projected-gradient", step=1e-9
    ),
    "8 fits of 1,000,000 residuals": tall_fits,
    "a stalled upload of 680 MiB": lambda own: stalled_upload(own, 680 << 20),
}


def milliseconds(solve: Callable[[SharedServer], None], server: SharedServer) -> float:
    times = []
    for _ in range(5):
        time.sleep(0.3)
        start = time.perf_counter()
        solve(server)
        times.append(time.perf_counter() - start)
    return 1000 * statistics.median(times)


def measure(name: str, load: Load) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        flags = "--max-memory", str(LIMIT), "--state", folder
        with SharedServer(Path(folder), *flags) as server:
            alone = [milliseconds(solve, server) for solve in (fit, path)]
            with load(server):
                beside = [milliseconds(solve, server) for solve in (fit, path)]
            peak = 1024 * server.figure("VmHWM") / LIMIT
    times = [f"{a:.0f} to {b:.0f} ({b / a:.1f} times)" for a, b in zip(alone, beside, strict=True)]
    return [name, *times, f"{peak:.2f}"]


if __name__ == "__main__":
    heads = ["the other user's load", "a fit, ms", "a path, ms", "peak memory ÷ the limit"]
    publish("sharing", heads, [measure(name, load) for name, load in LOADS.items()])

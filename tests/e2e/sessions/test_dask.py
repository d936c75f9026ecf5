"""Shards on a real local Dask cluster of processes."""

import os
import signal

import dask
import distributed
import numpy as np
import pandas as pd
import pytest

import thalweg
import thalweg.dask
from support.servers import eventually
from support.solves import essence

PARTS, ROWS, COLUMNS = 4, 500, 8


@pytest.fixture(scope="module")
def client():
    """It has fewer threads than there are parts."""
    keywords = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **keywords) as cluster,
        distributed.Client(cluster) as connected,
    ):
        yield connected


def functions():
    """Local ones, so that the workers need not import this file."""

    def load(k):
        rng = np.random.default_rng(k)
        a = rng.normal(size=(ROWS, COLUMNS))
        return a, np.sign(a @ np.arange(COLUMNS) + 5 * rng.normal(size=ROWS))

    def loss(x, part):
        a, y = part
        margins = y * (a @ x)
        slopes = -y / (1 + np.exp(margins))
        return np.logaddexp(0, -margins).sum() / (PARTS * ROWS), slopes @ a / (PARTS * ROWS)

    return load, loss


LOAD, LOSS = functions()
START = np.zeros(COLUMNS)


def delayed_parts():
    return [dask.delayed(LOAD)(k) for k in range(PARTS)]


@pytest.mark.parametrize("kind", ["delayed", "futures", "plain", "pairs"])
def test_the_parts_reach_the_optimum_of_the_whole(client, server, kind):
    parts = {
        "delayed": delayed_parts,
        "futures": lambda: client.map(LOAD, range(PARTS)),
        "plain": lambda: map(LOAD, range(PARTS)),
        "pairs": lambda: [(part[0], part[1]) for part in delayed_parts()],
    }[kind]()
    keywords = {"penalty": thalweg.L1(0.01), "server": server.address}
    result = thalweg.dask.minimize(LOSS, parts, START, jac=True, **keywords)
    a, y = map(np.concatenate, zip(*map(LOAD, range(PARTS)), strict=True))
    assert result.success
    assert result.x == pytest.approx(
        thalweg.minimize(thalweg.Logistic(a, y), **keywords).x, abs=1e-5
    )


def test_a_killed_worker_changes_no_bit(client, server):
    killed = []

    def kill_one(iterate):
        if iterate.iteration == 3:
            busy = next(worker for worker, tasks in client.processing().items() if tasks)
            killed.append(client.run(os.getpid)[busy])
            os.kill(killed[0], signal.SIGKILL)

    def slowly(x, part, loss=LOSS):
        return [loss(x, part) for _ in range(100)][0]  # noqa: RUF015

    keywords = {"jac": True, "client": client, "server": server.address}
    result = thalweg.dask.minimize(slowly, delayed_parts(), START, callback=kill_one, **keywords)
    assert killed
    assert essence(result) == essence(
        thalweg.dask.minimize(LOSS, delayed_parts(), START, **keywords)
    )


def test_it_needs_no_server_and_no_gradient_on_one_machine(client, monkeypatch):
    monkeypatch.delenv("THALWEG_SERVER", raising=False)
    result = thalweg.dask.minimize(lambda x, center: (x[0] - center) ** 2, [1, 2, 6], [0])
    assert result.x == pytest.approx([3], abs=1e-5)


@pytest.mark.parametrize("jac", [True, None])
@pytest.mark.parametrize("stop", [3, None], ids=["unfinished", "finished"])
def test_a_name_is_kept_and_stands_for_the_same_parts(client, monkeypatch, jac, stop):
    def solve(centers, **keywords):
        def fun(x, center):
            value = np.sum((x - center) ** 4 + x**2)
            return (value, 4 * (x - center) ** 3 + 2 * x) if jac else value

        return thalweg.dask.minimize(fun, centers, [0, 9], jac, **keywords)

    monkeypatch.delenv("THALWEG_SERVER", raising=False)
    first = solve([1, 2, 6], request_id="fit", callback=lambda iterate: iterate.iteration == stop)
    with pytest.raises(thalweg.ServerError, match="were not these"):
        solve([1, 2, 6.1], request_id="fit")
    again = solve([1, 2, 6], request_id="fit")
    assert again.session_id == first.session_id
    assert essence(again) == essence(solve([1, 2, 6]))


@pytest.mark.parametrize("through", ["workers", "shards"])
def test_a_run_that_fails_once_is_repeated(client, server, tmp_path, through):
    failed, held = tmp_path / "failed", []

    def fun(x, *_):
        if not x.any() and not failed.exists():
            failed.touch()
            return np.nan
        return (x - 1) @ (x - 1)

    def holding(function, items):
        """Dask forgets a result some time after its last future has gone, which would be a race."""
        held.append(client.map(function, items))
        return held[-1]

    if through == "workers":
        result = thalweg.minimize(fun, [0, 0], workers=holding, server=server.address)
    else:
        result = thalweg.dask.minimize(fun, [None], [0, 0], server=server.address)
    assert failed.exists()
    assert (result.status, result.x) == ("converged", pytest.approx([1, 1]))


@pytest.mark.parametrize("form", [pd.Series, dict])
def test_the_workers_know_the_labels_and_the_structure_of_x(client, server, form):
    def loss(x, center):
        gap = pd.Series(x, ["a", "b"]) - center
        return gap @ gap, 2 * gap[::-1]

    centers = [np.array([0, 3]), np.array([2, 7])]
    start = form({"a": 0.0, "b": 0.0})
    result = thalweg.dask.minimize(loss, centers, start, jac=True, server=server.address)
    assert dict(result.x if form is dict else result.labelled) == pytest.approx({"a": 1, "b": 5})


@pytest.mark.parametrize("place", ["the function", "loading a part"])
def test_an_exception_reaches_the_caller_and_ends_every_task(client, server, place):
    parts = [1, 0] if place == "the function" else [1, dask.delayed(divmod)(1, 0)]
    with pytest.raises(ZeroDivisionError) as raised:
        thalweg.dask.minimize(lambda x, part: 1 / part + x @ x, parts, [1], server=server.address)
    assert not raised.value.thalweg_result.success
    eventually(
        lambda: not any(client.run(lambda dask_worker: len(dask_worker.active_keys)).values())
    )

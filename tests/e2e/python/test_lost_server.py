"""The error for a server that is lost in mid-solve has the best point."""

import os
import signal
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import thalweg
from support.functions import Recorder, rosenbrock
from support.servers import SERVER, Server, children, eventually


@pytest.fixture
def doomed():
    with Server("--log-level", "warning") as own:
        yield own


def failing_in_call(number, fail, fun=rosenbrock):
    recorder = Recorder(fun)

    def failing(x):
        if len(recorder.points) == number:
            fail()
        return recorder(x)

    return failing


def best_after_loss(*arguments, **keywords):
    with pytest.raises(thalweg.ServerError) as lost:
        thalweg.minimize(*arguments, **keywords)
    best = lost.value.thalweg_result
    assert (best.status, best.message) == ("cancelled", str(lost.value))
    return best


def test_a_private_server_that_is_killed(monkeypatch):
    monkeypatch.delenv("THALWEG_SERVER", raising=False)
    monkeypatch.setenv("PATH", f"{SERVER.parent}:{os.environ['PATH']}")

    def kill():
        for child in children():
            if b"--private" in Path(f"/proc/{child}/cmdline").read_bytes():
                os.kill(child, signal.SIGKILL)

    start = pd.Series([-1.2, 1], ["u", "v"])
    expected = thalweg.minimize(rosenbrock, start.to_numpy(), True, max_calls=20)
    best = best_after_loss(
        failing_in_call(20, kill, lambda x: rosenbrock(np.asarray(x))), start, True
    )
    assert (best.fun, best.labelled.to_dict()) == (
        expected.fun,
        dict(zip("uv", expected.x, strict=True)),
    )


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"penalty": thalweg.L1(0.5)},
        {"constraints": {"type": "eq", "fun": lambda x: x @ x - 1, "jac": lambda x: 2 * x}},
    ],
    ids=["plain", "penalty", "constraint"],
)
def test_a_server_that_restarts_without_state(doomed, keywords):
    keywords |= {"x0": [-1.2, 1], "jac": True, "server": doomed.address}
    expected = thalweg.minimize(rosenbrock, max_calls=6, **keywords)
    best = best_after_loss(failing_in_call(6, doomed.restart), **keywords)
    assert (best.x.tolist(), best.fun) == (expected.x.tolist(), expected.fun)
    assert best.violation == expected.violation


def test_a_solve_that_asks_nothing(doomed):
    bowl = thalweg.Quadratic(np.eye(2), [1, 1])

    def restart_once_it_has_moved():
        eventually(
            lambda: any(own.nit > 10**5 for own in thalweg.sessions(server=doomed.address)), 100
        )
        doomed.restart()

    (killer := threading.Thread(target=restart_once_it_has_moved)).start()
    best = best_after_loss(bowl, step=1e-12, time_limit=200, server=doomed.address)
    killer.join()
    assert best.fun == pytest.approx(best.x @ best.x / 2 - best.x.sum())
    assert best.fun < 0


def test_ask_and_tell(doomed):
    solve, values = thalweg.AskTell([-1.2, 1], True, server=doomed.address), []
    for _ in range(9):
        query = solve.ask()
        solve.tell(query.id, answers := [rosenbrock(x) for x in query.points])
        values += [value for value, _ in answers]
    doomed.restart()
    with pytest.raises(thalweg.ServerError) as lost:
        solve.ask()
    assert lost.value.thalweg_result.fun == min(values)

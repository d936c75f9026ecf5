"""What someone at a terminal or in a notebook sees: the bar, results, plots and Ctrl-C."""

import os
import pickle
import pty
import signal
import subprocess
import sys
import termios
from contextlib import suppress

import matplotlib as mpl
import numpy as np
import pytest
from jupyter_client.manager import start_new_kernel
from matplotlib import pyplot

import thalweg
from support.functions import rosenbrock, squared_distance
from support.servers import Server

mpl.use("agg")

WITH_A_BAR = """
import time, thalweg
def fun(x):
    time.sleep(0.03)
    return sum((x - 1) ** 4 + x**2), 4 * (x - 1) ** 3 + 2 * x
result = thalweg.minimize(fun, [9, -5], True, progress=True, server={address!r})
"""


def test_the_bar_in_a_terminal(server):
    near, far = pty.openpty()
    termios.tcsetwinsize(far, (24, 120))
    command = [sys.executable, "-c", WITH_A_BAR.format(address=server.address)]
    shown = b""
    with (
        subprocess.Popen(command, stderr=far),
        os.fdopen(near, "rb", 0) as terminal,
        suppress(OSError),
    ):
        os.close(far)
        while chunk := terminal.read(4096):
            shown += chunk
    frames = shown.decode().split("\r")[1:-1]
    shares = [int(frame.partition("%")[0].split()[-1]) for frame in frames]
    assert shares == sorted(shares)
    assert len(set(shares)) > 2
    assert frames[-1].startswith("quasi-newton: converged 100%")
    assert "calls, f = 0.578" in frames[-1]


def test_the_bar_the_result_and_its_plot_in_a_notebook(server, tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    manager, kernel = start_new_kernel(stderr=subprocess.DEVNULL)
    outputs = []
    try:
        cell = WITH_A_BAR.format(address=server.address) + "result.plot()\nresult"
        kernel.execute_interactive(cell, output_hook=outputs.append, timeout=60)
    finally:
        kernel.stop_channels()
        manager.shutdown_kernel(now=True)
    shown = str([output["content"] for output in outputs if output["msg_type"] != "execute_input"])
    for part in ("converged 100%", "status: converged", "image/png"):
        assert part in shown
    assert "Warning" not in shown


def test_the_bar_changes_neither_a_named_request_nor_the_callbacks_iterates(minimize, capsys):
    seen = []
    first = minimize(rosenbrock, [0, 0], request_id="watched", progress=True)
    assert minimize(rosenbrock, [0, 0], request_id="watched").session_id == first.session_id
    minimize(rosenbrock, [0, 0], progress=True, callback=seen.append, max_iter=2)
    assert [iterate.x.size for iterate in seen] == [2, 2]
    assert "max_iterations" in capsys.readouterr().err


def test_a_result_prints_in_a_few_lines(minimize):
    result = minimize(squared_distance(np.arange(5000)), np.zeros(5000))
    lines = str(result).splitlines()
    assert lines[0].split() == ["status:", "converged"]
    assert len(lines) <= 12
    assert max(map(len, lines)) <= 100


def figures(iterate):
    return repr({name: value for name, value in vars(iterate).items() if name != "x"})


@pytest.mark.parametrize(
    "how", [{}, {"method": "frank-wolfe"}, {"method": "nesterov", "smoothness": 3, "max_iter": 20}]
)
def test_the_history_has_what_a_callback_sees_but_needs_none(minimize, how):
    given = squared_distance([0.5, 0.2, 0.6], np.array([1, 2, 3])), [1, 0, 0]
    seen = []
    watched = minimize(*given, constraint=thalweg.Simplex(), callback=seen.append, **how)
    unwatched = pickle.loads(pickle.dumps(minimize(*given, constraint=thalweg.Simplex(), **how)))
    assert list(map(figures, watched.history)) == list(map(figures, seen))
    assert [own.fun for own in unwatched.history] == [own.fun for own in seen] != []


def test_a_long_history_is_thinned_evenly_and_survives_a_restart(durable):
    model, given = thalweg.Quadratic(np.eye(2), [1, 1]), {"server": durable.address}
    first = thalweg.minimize(model, step=1e-6, max_iter=30_001, **given)
    durable.restart()
    history = thalweg.attach(first.session_id, max_iter=40_005, **given).history
    assert [own.iteration for own in history] == [*range(1, 40_005, 64), 40_005]


def test_each_stage_of_a_path_has_its_own_history(server):
    model = thalweg.Logistic(np.eye(3), [1, 0, 1])
    path = thalweg.minimize_path(model, penalty=thalweg.L1(), count=4, server=server.address)
    assert [len(stage.history) for stage in path] == [stage.nit for stage in path]


def test_the_plot(minimize):
    known = {"method": "nesterov", "smoothness": 2, "distance": 3, "max_iter": 9}
    result = minimize(squared_distance([1, 2], np.array([1, 0.1])), [0, 0], **known)
    upper, lower = result.plot().axes
    lines = {line.get_label(): line.get_xydata().tolist() for line in upper.lines + lower.lines}
    assert lower.get_xlabel() == "round trips"
    assert lines["objective"] == [[own.round_trips, own.fun] for own in result.history]
    assert lines["certificate"][-1][1] == result.history[-1].certificate
    assert lines["guaranteed error"][-1][1] == pytest.approx(2 * 2 * 3**2 / 10**2)
    assert not minimize(squared_distance([0]), [0]).plot().axes[0].lines  # It took no step.
    pyplot.close("all")


INTERRUPTED = """
import signal, sys, threading, time, numpy as np, thalweg
signal.signal(signal.SIGINT, signal.default_int_handler)
where, address = sys.argv[1:]
under_way = threading.Event()
def fun(x):
    if under_way.is_set() and where == "oracle":
        time.sleep(100)
    return sum((x - 1) ** 2) / 2, x - 1
def begun(iterate):
    if iterate.iteration == every:
        under_way.set()
        threading.Timer(0.1, print, ["ready"], {"flush": True}).start()
objective, every = (thalweg.Quadratic(np.eye(1), [1]), 50_000) if where == "server" else (fun, 1)
try:
    thalweg.minimize(
        objective, [0], True, step=1e-12, time_limit=100, callback=begun, report_every=every,
        server=address,
    )
except KeyboardInterrupt as interruption:
    best = getattr(interruption, "thalweg_result", None)
    print(best and (best.status, bool(best.x[0] > 0)), signal.getsignal(signal.SIGINT).__name__)
"""


def interrupt(where, address, before=lambda: None):
    command = [sys.executable, "-c", INTERRUPTED, where, address]
    env = os.environ | {"THALWEG_SERVER": ""}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=env) as client:
        try:
            assert client.stdout.readline() == "ready\n"
            before()
            client.send_signal(signal.SIGINT)
            return client.communicate(timeout=30)[0]
        finally:
            client.kill()


@pytest.mark.parametrize("private", [False, True])
@pytest.mark.parametrize("where", ["oracle", "server", "anywhere"])
def test_ctrl_c_leaves_the_best_point(server, where, private):
    printed = interrupt(where, "" if private else server.address)
    assert printed == "('cancelled', True) default_int_handler\n"


@pytest.mark.parametrize("where", ["oracle", "server"])
def test_ctrl_c_does_not_wait_for_a_server_that_is_gone(where):
    with Server("--log-level", "warning") as own:
        assert interrupt(where, own.address, own.process.kill).startswith("None")

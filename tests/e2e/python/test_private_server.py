"""With no address, a process starts one server, and leaves nothing behind."""

import os
import signal
import stat
import subprocess
import sys
from pathlib import Path

import pytest

import thalweg
from support.functions import rosenbrock
from support.servers import SERVER, children, eventually


@pytest.fixture(autouse=True)
def _environment(monkeypatch):
    monkeypatch.delenv("THALWEG_SERVER", raising=False)
    monkeypatch.setenv("PATH", f"{SERVER.parent}:{os.environ['PATH']}")


def is_running(pid):
    try:
        return "Z (zombie)" not in Path(f"/proc/{pid}/status").read_text()
    except OSError:
        return False


def test_solves_share_one_server_whatever_becomes_of_them():
    assert thalweg.minimize(rosenbrock, [0, 0], jac=True).success
    before = children()
    with pytest.raises(thalweg.InvalidRequest):
        thalweg.minimize(rosenbrock, [0, 0], jac=True, tol=-1)
    with pytest.raises(ZeroDivisionError):
        thalweg.minimize(lambda x: 1 / 0, [0, 0], jac=True)
    for _ in thalweg.iterate(rosenbrock, [0, 0], jac=True):
        assert thalweg.AskTell([0, 0]).ask() is not None
        assert thalweg.minimize(rosenbrock, [0, 0], jac=True).success
        assert children() == before
        break
    assert children() == before


def start(script):
    """A program that has solved something, and goes on with `script` after a line of input."""
    prelude = """
import os, sys, time, numpy as np, thalweg
def solve():
    assert thalweg.minimize(lambda x: (x @ x, 2 * x), [1], True).success
def pause():
    print(flush=True)
    input()
solve()
pause()
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    owner = subprocess.Popen(
        [sys.executable, "-c", prelude + script], text=True, bufsize=1, **pipes
    )
    owner.stdout.readline()
    (server,) = children(owner.pid)
    return owner, server


def go_on(owner):
    print(file=owner.stdin)
    return owner.stdout.readline()


def test_it_has_gone_when_its_process_exits():
    owner, server = start("")
    owner.communicate("\n")
    assert (owner.returncode, is_running(server)) == (0, False)


def test_it_ends_with_a_killed_process_whose_forked_child_lives_on_with_its_own():
    owner, server = start("""
if os.fork() == 0:
    solve()
    print(os.getpid(), flush=True)
    input()
    solve()
    print("solved", flush=True)
    os._exit(0)
time.sleep(100)""")
    with owner:
        helpers = children(int(go_on(owner)))
        owner.kill()
        eventually(lambda: not is_running(server))
        assert go_on(owner) == "solved\n"
    eventually(lambda: not any(map(is_running, helpers)))


def test_one_that_has_died_is_replaced():
    owner, server = start("solve()")
    os.kill(server, signal.SIGKILL)
    eventually(
        lambda: not is_running(server) and len(list(Path(f"/proc/{server}/task").iterdir())) == 1
    )
    owner.communicate("\n")
    assert owner.returncode == 0


def test_the_uploads_of_a_long_loop_do_not_pile_up():
    owner, server = start("""
for k in range(5):
    data = np.full((400_000, 20), k + 1.0)
    assert thalweg.minimize(thalweg.LeastSquares(data, data[:, 0])).success
pause()""")
    with owner:
        go_on(owner)
        assert len(children(owner.pid) - {server}) == len(children(owner.pid)) == 1
        go_on(owner)


def test_only_the_owner_can_reach_it(monkeypatch, tmp_path):
    too_long_for_a_socket = tmp_path / ("x" * 120)
    too_long_for_a_socket.mkdir()
    monkeypatch.setenv("TMPDIR", str(too_long_for_a_socket))
    with thalweg.PrivateServer() as server:
        folder = Path(server.address.removeprefix("unix:")).parent
        assert stat.S_IMODE(folder.stat().st_mode) == 0o700
        assert thalweg.minimize(rosenbrock, [0, 0], jac=True, server=server.address).success
    assert not folder.exists()


def test_it_ends_when_its_owner_is_killed():
    script = "import thalweg; s = thalweg.PrivateServer(); print(s.address, flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], text=True, **pipes) as owner:
        folder = Path(owner.stdout.readline().strip().removeprefix("unix:")).parent
        (server,) = children(owner.pid)
        owner.kill()
    eventually(lambda: not is_running(server))
    assert not folder.exists()


def test_a_missing_program_is_explained(monkeypatch):
    monkeypatch.setattr("shutil.which", lambda *arguments, **keywords: None)
    with pytest.raises(thalweg.ServerError, match=r"\./dev build"):
        thalweg.PrivateServer()

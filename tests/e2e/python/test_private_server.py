"""With no address, a client starts a server and leaves nothing behind."""

import os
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


def test_nothing_is_left_after_a_result_a_refusal_or_an_exception():
    before, during = children(), set()

    def fun(x):
        during.update(children())
        return rosenbrock(x)

    assert thalweg.minimize(fun, [0, 0], jac=True).success
    assert len(during - before) == 1
    assert children() == before
    with pytest.raises(thalweg.InvalidRequest):
        thalweg.minimize(rosenbrock, [0, 0], jac=True, tol=-1)
    assert children() == before
    with pytest.raises(ZeroDivisionError):
        thalweg.minimize(lambda x: 1 / 0, [0, 0], jac=True)
    assert children() == before


def test_nothing_is_left_after_a_loop_that_breaks():
    before = children()
    for _ in thalweg.iterate(rosenbrock, [0, 0], jac=True):
        assert children() != before
        break
    assert children() == before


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
        thalweg.minimize(rosenbrock, [0, 0], jac=True)

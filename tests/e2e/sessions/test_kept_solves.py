"""A named solve lasts with no server to set up."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import thalweg
from support.functions import Recorder, rosenbrock
from support.servers import ROOT, SERVER, children, eventually

# Prints a line in each call, and waits for one in the call that its second argument names.
PROGRAM = """
import itertools, sys, thalweg
from support.functions import rosenbrock
calls = itertools.count(1)
def fun(x):
    print("call", flush=True)
    if next(calls) == int(sys.argv[2]):
        input()
    return rosenbrock(x)
result = thalweg.minimize(fun, [-1.2, 1], True, request_id=sys.argv[1], nonconvex=True)
print(result.status, result.x.tolist())
"""


@pytest.fixture(autouse=True)
def _environment(monkeypatch):
    monkeypatch.delenv("THALWEG_SERVER", raising=False)
    monkeypatch.setenv("PATH", f"{SERVER.parent}:{os.environ['PATH']}")
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "tests"), prepend=":")


def solve(fun=rosenbrock, **keywords):
    return thalweg.minimize(fun, [-1.2, 1], True, nonconvex=True, **keywords)


def held_in_call(number, name="fit"):
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    program = subprocess.Popen(
        [sys.executable, "-c", PROGRAM, name, str(number)], text=True, **pipes
    )
    assert [program.stdout.readline() for _ in range(number)] == ["call\n"] * number
    return program


def test_a_program_that_was_killed_goes_on():
    whole, fun = solve(), Recorder(rosenbrock)
    with held_in_call(20) as program:
        program.kill()
    again = solve(fun, request_id="fit")
    assert (again.status, again.x.tolist()) == ("converged", whole.x.tolist())
    # One call shows that the function is the same, and the twentieth had no answer.
    assert len(fun.points) == 1 + whole.nfev - 19


def test_two_programs_run_at_once():
    expected = f"converged {solve().x.tolist()}"
    with held_in_call(5, "one") as one, held_in_call(5, "other") as other:
        assert [own.request_id for own in thalweg.sessions()] == ["one", "other"]
        for program in one, other:
            assert program.communicate("\n")[0].splitlines()[-1] == expected


def test_the_newer_of_two_programs_with_one_name_gets_the_solve_and_outlives_the_older():
    whole, calls = solve(), []

    def fun(x):
        calls.append(x)
        if len(calls) == 5:
            assert "another client has attached" in older.communicate("\n")[1]
        return rosenbrock(x)

    with held_in_call(10) as older:
        newer = solve(fun, request_id="fit")
    assert (newer.x.tolist(), len(calls)) == (whole.x.tolist(), 1 + whole.nfev - 9)


def test_a_server_that_was_killed_leaves_the_best_point_and_the_solve():
    before, fun = children(), Recorder(rosenbrock)

    def killing(x):
        if len(fun.points) == 20:
            (server,) = children() - before
            os.kill(server, signal.SIGKILL)
        return fun(x)

    with pytest.raises(thalweg.ServerError) as lost:
        solve(killing, request_id="fit")
    assert lost.value.thalweg_result.fun == min(rosenbrock(x)[0] for x in fun.points[:20])
    assert solve(request_id="fit").x.tolist() == solve().x.tolist()


def test_the_state_is_private_and_no_server_stays(tmp_path, monkeypatch):
    home = tmp_path / ("too long for a socket é" * 6)
    monkeypatch.delenv("XDG_STATE_HOME")
    monkeypatch.setenv("HOME", str(home))
    before = children()
    result = solve(request_id="../fit\0")
    assert children() == before
    kept = home / ".local/state/thalweg"
    assert (kept / result.session_id / "thalweg.sqlite").is_file()
    assert [own for own in [kept, *kept.rglob("*")] if own.stat().st_mode & 0o077] == []


def test_a_solve_with_no_name_stores_nothing(kept_solves):
    assert solve().success
    assert not kept_solves.exists()


def test_what_needs_a_server_says_so_even_with_a_name():
    with pytest.raises(thalweg.InvalidRequest, match="needs a running server"):
        thalweg.serve_shard(0, rosenbrock, True, request_id="fit")
    with pytest.raises(thalweg.InvalidRequest, match="needs a running server"):
        thalweg.submit(thalweg.Linear([1]), request_id="fit")


def test_a_folder_that_cannot_be_made_is_named(kept_solves):
    kept_solves.write_text("a file")
    with pytest.raises(thalweg.ServerError, match="XDG_STATE_HOME"):
        solve(request_id="fit")


def test_it_is_resumed_watched_and_deleted_by_its_id(kept_solves):
    first = solve(request_id="fit", max_calls=10)
    (seen,) = thalweg.watch(first.session_id)
    assert (seen.request_id, seen.status) == ("fit", "max_calls")
    rest = thalweg.attach(first.session_id, rosenbrock, True, max_calls=500)
    assert rest.x.tolist() == solve().x.tolist()
    thalweg.delete(first.session_id)
    assert list(kept_solves.iterdir()) == []
    assert solve(request_id="fit", max_calls=5).nfev == 5
    for unknown in "0" * 32, "..":
        with pytest.raises(thalweg.InvalidRequest, match="a named solve that is kept in"):
            thalweg.delete(unknown)


def test_a_refused_request_leaves_no_data(kept_solves):
    data = np.random.default_rng(0).normal(size=(200_000, 5))
    with pytest.raises(thalweg.InvalidRequest):
        thalweg.minimize(thalweg.LeastSquares(data, data[1:, 0]), request_id="fit")
    assert sum(file.stat().st_size for file in kept_solves.glob("*/*")) < data.nbytes / 10


@pytest.mark.parametrize("by_command", [False, True])
def test_a_damaged_one_can_be_deleted(command, kept_solves, by_command):
    session_id = solve(request_id="fit").session_id
    (kept_solves / session_id / "thalweg.sqlite").write_bytes(b"junk" * 999)
    command.environment |= {"THALWEG_SERVER": "", "XDG_STATE_HOME": str(kept_solves.parent)}
    command.run(f"delete {session_id}") if by_command else thalweg.delete(session_id)
    assert list(kept_solves.iterdir()) == []


def test_the_command_finds_it(command, kept_solves):
    command.environment |= {"THALWEG_SERVER": "", "XDG_STATE_HOME": str(kept_solves.parent)}
    with held_in_call(10) as program:
        (listed,) = json.loads(command.run("sessions --json")[0])
        assert (listed["request_id"], listed["state"]) == ("fit", "waiting")
        command.run(f"cancel {listed['session_id']}")
        assert program.communicate("\n")[0].splitlines()[-1].startswith("cancelled")
    command.run(f"delete {listed['session_id']}")
    assert list(kept_solves.iterdir()) == []


def test_ask_and_tell_go_on_in_another_object():
    def tell_once(asking):
        query = asking.ask()
        asking.tell(query.id, map(rosenbrock, query.points))

    first = thalweg.AskTell([-1.2, 1], True, request_id="fit")
    tell_once(first)
    tell_once(thalweg.AskTell.attach(first.session_id))
    open_query = first.ask()
    assert open_query.id.startswith("3-")
    del first
    assert thalweg.AskTell([-1.2, 1], True, request_id="fit").ask().id == open_query.id


def test_uploaded_data_is_kept_with_it():
    a = np.random.default_rng(0).normal(size=(3000, 40))
    model = thalweg.Logistic(a, a[:, 0] + a[:, 1] ** 3 > 0)
    first = thalweg.minimize(model, request_id="fit", max_iter=1)
    assert thalweg.attach(first.session_id, max_iter=100).fun == thalweg.minimize(model).fun


def test_its_server_ends_with_a_killed_program():
    with held_in_call(3) as program:
        (server,) = children(program.pid)
        program.kill()
    eventually(lambda: not Path(f"/proc/{server}/cwd").exists())

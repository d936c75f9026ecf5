"""What is on the disk: an earlier release's, a later one's, damaged, and with no room.

As a program, it writes a fixture of the current format to the path that it is given, which ends
in .sqlite.xz or in .postgres.xz.
"""

import lzma
import pickle
import signal
import sqlite3
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import thalweg
from support.cluster import Postgres
from support.functions import rosenbrock
from support.servers import ROOT, Server, free_port, run_server
from support.solves import SOLVES

FIXTURES = ROOT / "tests/stored"
FOREVER = "--retention", "30000d", "--log-level", "warning"
STORED_ITERATIONS = 4


def stop_early(name, solve, server):
    """In slow motion, so that even a solve of a millisecond lasts until a checkpoint is due."""
    budget = {"max_iter": STORED_ITERATIONS} if solve.model else {}
    with ThreadPoolExecutor(1) as pool:
        stopped = pool.submit(
            solve.run,
            callback=lambda iterate: not budget and iterate.iteration == STORED_ITERATIONS,
            server=server.address,
            request_id=name,
            **budget,
        )
        while not stopped.done():
            server.process.send_signal(signal.SIGSTOP)
            time.sleep(0.11)
            server.process.send_signal(signal.SIGCONT)
            time.sleep(0.001)
        stopped.result()


def fill(state):
    with Server("--state", state) as server:
        for name, solve in SOLVES.items():
            stop_early(name, solve, server)


def write_fixture(path):
    if ".sqlite" in path.suffixes:
        with tempfile.TemporaryDirectory() as state:
            fill(state)
            with closing(sqlite3.connect(Path(state) / "thalweg.sqlite")) as database:
                database.execute("VACUUM")
            contents = (Path(state) / "thalweg.sqlite").read_bytes()
    else:
        with Postgres() as postgres:
            fill(url := postgres.new_database())
            contents = postgres.run("pg_dump", "--no-owner", url).encode()
    path.write_bytes(lzma.compress(contents))


@pytest.mark.parametrize("fixture", sorted(FIXTURES.glob("*.xz")), ids=lambda path: path.name)
def test_what_a_release_stored_opens_and_goes_on(tmp_path, postgres, fixture):
    contents = lzma.decompress(fixture.read_bytes())
    if ".sqlite" in fixture.suffixes:
        ((state := tmp_path) / "thalweg.sqlite").write_bytes(contents)
    else:
        postgres.query(state := postgres.new_database(), contents.decode())
    with Server("--state", state, *FOREVER) as server:
        stored = {own.request_id: own for own in thalweg.sessions(server=server.address)}
        assert len(stored) >= 18
        for name, session in stored.items():
            solve, where = SOLVES[name], {"server": server.address}
            assert thalweg.attach(session.session_id, **where).fun == session.fun
            objective, own = solve.own_parts()
            budget = solve.keywords.get("max_iter", 1000)
            found = thalweg.attach(session.session_id, objective, max_iter=budget, **own, **where)
            # `auto` goes on with the method that it chose at the time.
            kept = {} if found.method == "bundle" else {"method": session.method}
            # The steps of the earlier release may have led to another minimum than today's would.
            start = found.x + 1e-3 if solve.has_local_minima else None
            expected = solve.run(start=start, max_iter=budget, **kept, **where)
            assert found.status == expected.status, name
            assert found.fun == pytest.approx(expected.fun, rel=1e-5), name


def test_results_that_a_release_pickled_load():
    with_atoms, warned = pickle.loads((FIXTURES / "results-1.pickle").read_bytes())
    assert (with_atoms.status, with_atoms.history[-1].iteration) == ("converged", 2)
    assert with_atoms.x == pytest.approx([0.6, 0.4, 0])
    assert with_atoms.atoms.weights @ list(with_atoms.atoms) == pytest.approx(with_atoms.x)
    assert "not convex" in str(warned.warnings[0])


def test_a_state_that_cannot_be_used_is_left_alone(tmp_path):
    with Server("--state", tmp_path):
        assert "another server is using it" in run_server("--state", tmp_path).stderr
    with closing(sqlite3.connect(tmp_path / "thalweg.sqlite")) as database:
        database.execute("PRAGMA user_version = 99")
    assert "format 99 from a later release" in run_server("--state", tmp_path).stderr
    (tmp_path / "thalweg.sqlite").write_text("something else" * 100)
    refused = run_server("--state", tmp_path)
    assert (refused.returncode, "not a database" in refused.stderr) == (1, True)
    assert (tmp_path / "thalweg.sqlite").read_text() == "something else" * 100


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_a_file_that_has_lost_its_bytes_is_not_taken_for_a_new_one(tmp_path, how):
    server = Server("--state", tmp_path)
    thalweg.minimize(rosenbrock, [0, 0], True, server=server.address)
    server.stop(how)
    (tmp_path / "thalweg.sqlite").write_bytes(b"")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    refused = run_server("--state", tmp_path)
    assert (refused.returncode, "cut short; restore it" in refused.stderr) == (1, True)
    assert before == {file: file.read_bytes() for file in tmp_path.iterdir()}
    (tmp_path / "thalweg.sqlite").unlink()
    with Server("--state", tmp_path) as server:
        assert thalweg.sessions(server=server.address) == []


def zero_page(state, number):
    with (state / "thalweg.sqlite").open("r+b") as file:
        file.seek(4096 * number)
        file.write(bytes(4096))


def test_with_any_page_zeroed_a_server_works_or_does_not_start(tmp_path):
    with Server("--state", tmp_path) as server:
        thalweg.minimize(rosenbrock, [0, 0], True, max_iter=3, server=server.address)
    whole, refusals = (tmp_path / "thalweg.sqlite").read_bytes(), 0
    for page in range(len(whole) // 4096):
        (state := tmp_path / str(page)).mkdir()
        (state / "thalweg.sqlite").write_bytes(whole)
        zero_page(state, page)
        try:
            server = Server("--state", state, "--log-level", "off", stderr=subprocess.DEVNULL)
        except AssertionError:
            assert "restore it from a backup" in run_server("--state", state).stderr
            refusals += 1
            continue
        with server:
            result = thalweg.minimize(rosenbrock, [0, 0], True, server=server.address)
            thalweg.delete(result.session_id, server=server.address)
    assert refusals >= 10


def test_a_server_whose_file_is_damaged_under_it_is_no_longer_ready(tmp_path):
    with Server("--state", tmp_path, "--metrics-listen", f"127.0.0.1:{free_port()}") as server:
        # This much pushes the tables out of SQLite's cache.
        a = np.random.default_rng(0).normal(size=(200_000, 10))
        thalweg.minimize(thalweg.LeastSquares(a, a[:, 0]), server=server.address)
        assert server.metric("thalweg_ready") == 1
        for file in tmp_path.glob("thalweg.sqlite*"):
            with file.open("r+b") as opened:
                opened.write(bytes(file.stat().st_size))
        with pytest.raises(thalweg.ServerError, match="damaged"):
            thalweg.minimize(thalweg.LeastSquares(a[1:], a[1:, 0]), server=server.address)
        assert server.metric("thalweg_ready") == 0


def slowly(x):
    time.sleep(0.02)
    return rosenbrock(x)


def damage(state, record, part):
    with closing(sqlite3.connect(state / "thalweg.sqlite")) as database, database:
        query = (
            "SELECT pieces.rowid, bytes FROM pieces JOIN parts USING (object) "
            "JOIN records ON records.number = record WHERE id LIKE ? AND name LIKE ?"
        )
        row, data = database.execute(query, (record, part)).fetchone()
        flipped = data[:20] + bytes([data[20] ^ 1]) + data[21:]
        database.execute("UPDATE pieces SET bytes = ? WHERE rowid = ?", (flipped, row))


@pytest.mark.parametrize("part", ["checkpoint", "request", "head", "journal%"])
def test_damage_is_reported_and_harms_no_other_solve(tmp_path, part):
    def two_are_slow(x, calls=iter(range(10**6))):  # noqa: B008
        time.sleep(0.11 * (next(calls) % 12 == 5))
        return rosenbrock(x)

    with Server("--state", tmp_path) as server:
        hurt, other = (
            thalweg.minimize(two_are_slow, [-1.2, 1], True, max_calls=12, server=server.address)
            for _ in "12"
        )
    damage(tmp_path, hurt.session_id, part)
    with Server("--state", tmp_path) as server:
        keywords = {"max_iter": 1000, "server": server.address}
        with pytest.raises(thalweg.ServerError, match="damaged") as report:
            thalweg.attach(hurt.session_id, rosenbrock, True, **keywords)
        assert report.value.reason == "DAMAGED"
        assert thalweg.attach(other.session_id, rosenbrock, True, **keywords).success
        thalweg.delete(hurt.session_id, server=server.address)
        assert len(thalweg.sessions(server=server.address)) == 1


def test_damaged_data_is_reported_once_and_uploaded_again(tmp_path):
    a = np.random.default_rng(0).normal(size=(1000, 100))
    model = thalweg.LeastSquares(a, a[:, 0])
    with Server("--state", tmp_path) as server:
        thalweg.minimize(model, server=server.address)
    damage(tmp_path, "%", "data")
    with Server("--state", tmp_path) as server:
        with pytest.raises(thalweg.ServerError, match="upload it again"):
            thalweg.minimize(model, server=server.address)
        assert thalweg.minimize(model, server=server.address).success


def test_a_full_disk_is_reported_and_running_solves_go_on(tmp_path):
    with Server("--state", tmp_path, "--log-level", "off") as server:
        where = {"server": server.address}
        before = thalweg.minimize(rosenbrock, [0, 0], True, **where)
        running = thalweg.iterate(slowly, [-1.2, 1], True, **where)
        with server.full_disk():
            with pytest.warns(thalweg.OracleWarning, match="not saved"):
                list(running)
            assert running.result.success
            with pytest.raises(thalweg.ServerError) as refusal:
                thalweg.minimize(rosenbrock, [0, 0], True, **where)
            assert refusal.value.reason == "STORE_FAILED"
            assert thalweg.attach(before.session_id, **where).fun == before.fun

        server.restart(signal.SIGTERM)
        assert thalweg.attach(running.session_id, **where).fun == running.result.fun


@pytest.mark.parametrize("is_old", [False, True], ids=["new", "of an earlier release"])
def test_the_file_shrinks_when_solves_are_deleted(tmp_path, is_old):
    def size():
        return sum(file.stat().st_size for file in tmp_path.iterdir())

    if is_old:
        stored = lzma.decompress((FIXTURES / "format-1-a25a531.sqlite.xz").read_bytes())
        (tmp_path / "thalweg.sqlite").write_bytes(stored)
    with Server("--state", tmp_path, *FOREVER) as server:
        where = {"server": server.address}
        kept, before = thalweg.sessions(**where), size()
        # A solve that ends at its budget keeps its answers or, if it was slow, a larger checkpoint.
        solve = {"fun": rosenbrock, "x0": np.zeros(50_000), "jac": True, "max_iter": 5}
        results, with_one = [thalweg.minimize(**solve, **where)], size()
        results += [thalweg.minimize(**solve, **where) for _ in range(7)]
        assert size() > before + 20e6
        for result in results[1:]:
            thalweg.delete(result.session_id, **where)
        assert size() < with_one + 3e6
        server.restart()
        assert len(thalweg.sessions(**where)) == len(kept) + 1
        longer = thalweg.attach(results[0].session_id, rosenbrock, True, max_iter=8, **where)
        assert longer.fun == thalweg.minimize(**solve | {"max_iter": 8}, **where).fun


def test_a_server_starts_on_a_full_disk_and_gives_the_results(tmp_path):
    with Server("--state", tmp_path, "--log-level", "off") as server:
        before = thalweg.minimize(rosenbrock, [0, 0], True, server=server.address)
    with Server(
        "--state", tmp_path, "--log-level", "off", runner=["prlimit", "--fsize=1"]
    ) as server:
        assert thalweg.attach(before.session_id, server=server.address).fun == before.fun


def test_the_state_is_for_its_owner_alone(tmp_path):
    with Server("--state", tmp_path / "new"):
        assert (tmp_path / "new").stat().st_mode & 0o077 == 0


@pytest.mark.parametrize("is_old", [False, True], ids=["new", "of an earlier release"])
def test_so_is_a_database_in_a_folder_that_others_can_enter(tmp_path, is_old):
    tmp_path.chmod(0o755)
    if is_old:
        stored = lzma.decompress((FIXTURES / "format-1.sqlite.xz").read_bytes())
        (tmp_path / "thalweg.sqlite").write_bytes(stored)
    with Server("--state", tmp_path, umask=0o022) as server:
        thalweg.minimize(rosenbrock, [0, 0], True, server=server.address)
        modes = {file.name: file.stat().st_mode & 0o777 for file in tmp_path.iterdir()}
    assert modes == {"thalweg.sqlite": 0o600, "thalweg.sqlite-wal": 0o600}


if __name__ == "__main__":
    write_fixture(Path(sys.argv[1]))

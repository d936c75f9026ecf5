import functools
import os

# Before NumPy loads. Its idle threads spin, which starves the tests on a busy machine.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")

import grpc
import pytest

import thalweg
from support.cluster import Postgres
from support.command import Command
from support.servers import Server


@pytest.fixture(autouse=True)
def kept_solves(tmp_path_factory, monkeypatch):
    """Where the named solves of one test are kept, in place of the user's own folder."""
    state = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("XDG_STATE_HOME", str(state))
    return state / "thalweg"


@pytest.fixture(scope="session")
def server():
    """One process for most tests, which must outlive everything that they send it."""
    with Server("--log-level", "warning") as running:
        yield running
        assert running.process.poll() is None
    assert running.process.returncode == 0


@pytest.fixture(scope="session")
def postgres():
    with Postgres("fsync=off") as running:
        yield running


@pytest.fixture
def database(postgres):
    """The URL of an empty one."""
    return postgres.new_database()


@pytest.fixture(params=["SQLite", "PostgreSQL"])
def state(request, tmp_path):
    """For --state."""
    return tmp_path / "state" if request.param == "SQLite" else request.getfixturevalue("database")


@pytest.fixture
def durable(state):
    """A server of the test's own that has --state, and lets idle solves go quickly."""
    with Server(
        "--state", state, "--lease", "1", "--idle-time", "0.3", "--log-level", "warning"
    ) as own:
        yield own


@pytest.fixture
def minimize(server):
    return functools.partial(thalweg.minimize, jac=True, server=server.address)


@pytest.fixture
def channel(server):
    with grpc.insecure_channel(server.address) as open_channel:
        yield open_channel


@pytest.fixture
def command(tmp_path, server):
    return Command(tmp_path, server.address)

"""Past --max-memory, solves take turns. None fails, and none changes."""

import re
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor

import grpc
import numpy as np
import pytest

import thalweg
from support.functions import rosenbrock, squared_distance
from support.raw_client import RawStream, request
from support.servers import SERVER, Server, eventually, free_port
from support.solves import essence
from support.users import chain, tall_fit

# The estimate for this many variables is about 73 MB, so one such solve fits and two do not.
N = 20_000
ROOM_FOR_ONE = "--max-memory", "128MB"


def limited(*flags):
    metrics = "--metrics-listen", f"127.0.0.1:{free_port()}"
    return Server(*flags, *metrics, "--log-level", "warning", port=free_port())


def bowl(n, k=0, **keywords):
    fun = squared_distance(np.linspace(k, 1, n), np.geomspace(1, 1e4, n))
    return {"fun": fun, "x0": np.zeros(n), "jac": True, **keywords}


def slope(**keywords):
    """A built-in solve whose result depends on every step."""
    return {"fun": thalweg.Linear(np.linspace(1, 2, N)), "step": 1e-9, "tol": 0, **keywords}


@pytest.mark.measures_the_server
@pytest.mark.timeout(400)
def test_twelve_large_solves_stay_within_a_gibibyte(server):
    def solve(k, address):
        return essence(thalweg.minimize(**bowl(200_000, k % 2, max_iter=40), server=address))

    expected = [solve(k, server.address) for k in range(2)]
    with limited("--max-memory", "1GiB") as own, ThreadPoolExecutor(12) as pool:
        results = pool.map(solve, range(12), [own.address] * 12)
        eventually(lambda: own.metric("thalweg_solves_queued") > 0, 60)
        assert thalweg.minimize(rosenbrock, [0, 0], True, server=own.address).success
        assert own.metric("thalweg_solves_queued") > 0
        assert list(results) == expected * 6
        print(f"peak: {own.figure('VmHWM') / 2**20:.2f} GiB")
        assert own.figure("VmHWM") < 1.25 * 2**20


@pytest.mark.measures_the_server
@pytest.mark.parametrize(
    "problem",
    [lambda: tall_fit(200_000, 10), lambda: {"fun": chain(150_000)}, lambda: bowl(100_000)],
    ids=["residuals", "quadratic", "gradients"],
)
def test_a_claim_is_near_what_the_solve_takes(problem):
    with limited("--max-memory", "1GiB") as own:
        idle = own.figure("VmHWM")
        solve = thalweg.iterate(**problem(), max_iter=60, report_x=False, server=own.address)
        claimed = max(own.metric("thalweg_solve_bytes") for _ in solve)
        taken = 1024 * (own.figure("VmHWM") - idle)
    assert 0.75 * taken < claimed < 2 * taken


@pytest.mark.measures_the_server
def test_fits_with_many_residuals_take_turns(server):
    def solve(address):
        return essence(thalweg.minimize(**tall_fit(500_000, 2), server=address))

    with limited("--max-memory", "256MiB") as own, ThreadPoolExecutor(4) as pool:
        assert set(pool.map(solve, [own.address] * 4)) == {solve(server.address)}
        assert own.figure("VmHWM") < 1.25 * 256 * 2**10


def test_solves_that_one_thread_drives_in_turn_sleep_and_ask_nothing_twice(server):
    calls = []

    def counted(k):
        solve = bowl(N, k, max_iter=3)
        return solve | {"fun": lambda x: (calls.append(k), solve["fun"](x))[1]}

    with limited(*ROOM_FOR_ONE) as own:
        running = [thalweg.iterate(**counted(k), server=own.address) for k in range(2)]
        for _ in zip(*running, strict=True):
            assert own.metric("thalweg_solve_bytes") < 128e6
    for k, one in enumerate(running):
        assert essence(one.result) == essence(
            thalweg.minimize(**bowl(N, k, max_iter=3), server=server.address)
        )
        assert calls.count(k) == one.result.nfev


def test_a_solve_that_never_ends_keeps_no_other_from_ending(server, state):
    expected = essence(thalweg.minimize(**slope(max_iter=300), server=server.address))
    with limited(*ROOM_FOR_ONE, "--state", state, "--lease", "1") as own:
        where = {"server": own.address}
        endless = [thalweg.submit(**slope(max_iter=10**9), **where) for _ in range(3)]
        finite = thalweg.submit(**slope(max_iter=300), **where)
        eventually(lambda: own.metric("thalweg_solves_queued") > 0)
        own.restart(signal.SIGTERM)
        assert essence(thalweg.attach(finite, **where)) == expected
        cancelled = [thalweg.cancel(one, **where) for one in endless]
        assert {(one.status, one.x.size) for one in cancelled} == {("cancelled", N)}


def test_a_solve_that_cannot_sleep_is_waited_for_and_one_that_waits_can_leave():
    with limited(*ROOM_FOR_ONE) as own, grpc.insecure_channel(own.address) as channel:
        holder = RawStream(channel).send(create=request(np.zeros(N)))
        holder.until("query")
        leaver, stayer = (RawStream(channel).send(create=request(np.zeros(N))) for _ in "12")
        eventually(lambda: own.metric("thalweg_solves_queued") == 2)
        leaver.send(cancel={}).drain()
        assert leaver.refusal()[1] == "CANCELLED"
        eventually(lambda: own.metric("thalweg_solves_queued") == 1)
        holder.send(cancel={}).drain()
        stayer.until("query")
        stayer.send(cancel={}).drain()
        eventually(lambda: own.metric("thalweg_solve_bytes") == 0)


@pytest.mark.measures_the_server
def test_a_fit_that_would_exceed_the_limit_alone_ends_after_its_first_run():
    with limited("--max-memory", "256MiB") as own:
        result = thalweg.minimize(**tall_fit(1_000_000, 2), server=own.address)
        assert (result.status, result.round_trips) == ("oracle_error", 1)
        assert "2000000 entries and 1000000 rows" in result.message
        assert own.figure("VmHWM") < 256 * 2**10


def test_the_time_limit_holds_in_the_queue():
    with limited(*ROOM_FOR_ONE) as own, grpc.insecure_channel(own.address) as channel:
        where = {"server": own.address}
        endless = [thalweg.submit(**slope(max_iter=10**9), **where) for _ in range(20)]
        assert (
            thalweg.minimize(**slope(max_iter=10**9), time_limit=0.3, **where).status
            == "time_limit"
        )
        # Without its limit it would have ended only after each of them had had a turn.
        assert sum(thalweg.cancel(one, **where).nit > 20 for one in endless) < 15

        holder = RawStream(channel).send(create=request(np.zeros(N)))
        holder.until("query")
        with pytest.raises(thalweg.ServerError, match=r"time limit passed .* waiting for memory"):
            thalweg.minimize(**bowl(N), time_limit=0.3, **where)
        holder.send(cancel={}).drain()


def test_fits_whose_data_would_not_fit_together_all_finish(server, tmp_path):
    def fit(k, address):
        data = np.random.default_rng(k).normal(size=(10_000, 100))
        return essence(
            thalweg.minimize(thalweg.Logistic(data, data[:, 0] > data[::-1, 1]), server=address)
        )

    with limited("--max-memory", "48MB", "--state", tmp_path) as own, ThreadPoolExecutor(2) as pool:
        results = list(pool.map(fit, range(8), [own.address] * 8))
        assert own.metric("thalweg_data_bytes") < 48e6
    assert results == [fit(k, server.address) for k in range(8)]


def test_fits_that_wake_together_stay_within_the_limit_on_data(tmp_path):
    flags = "--max-memory", "240MB", "--max-data-memory", "40MB", "--state", tmp_path
    with limited(*flags) as own:
        where, ids = {"server": own.address}, []
        for k in range(3):
            data = np.random.default_rng(k).normal(size=(20_000, 100))
            endless = {"method": "projected-gradient", "step": 1e-12, "max_iter": 10**9}
            ids += [thalweg.submit(thalweg.LeastSquares(data, data[:, 0]), **endless, **where)]
        own.restart(signal.SIGTERM)
        before = [one.nit for one in thalweg.sessions(**where)]
        eventually(
            lambda: np.greater([one.nit for one in thalweg.sessions(**where)], before).all(), 60
        )
        assert {thalweg.cancel(one, **where).status for one in ids} == {"cancelled"}


@pytest.mark.parametrize(
    "files",
    [
        {"memory.max": "1000000000", "cpu.max": "50000 100000"},
        {
            "memory/memory.limit_in_bytes": "1000000000",
            "cpu/cpu.cfs_quota_us": "50000",
            "cpu/cpu.cfs_period_us": "100000",
        },
    ],
    ids=["cgroup v2", "cgroup v1"],
)
def test_the_defaults_follow_the_containers_limits(tmp_path, files):
    """The server sees these files in place of the real ones, in a mount namespace of its own."""
    if subprocess.call(["unshare", "--map-root-user", "--mount", "true"]) != 0:
        pytest.skip("this user may not make a mount namespace")
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    script = 'mount --bind "$0" /sys/fs/cgroup && exec "$1" --help'
    command = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, tmp_path, SERVER]
    defaults = dict(
        re.findall(r"(--[a-z-]+) [^\n]*=(\d+)", subprocess.check_output(command, text=True))
    )
    assert defaults["--threads"] == "1"
    assert defaults["--max-solve-memory"] == defaults["--max-memory"] == "750000000"
    assert defaults["--max-data-memory"] == "500000000"


def wide_lasso():
    a = np.random.default_rng(0).normal(size=(300, 6000))
    return {"fun": thalweg.LeastSquares(a, a[:, :5].sum(axis=1)), "penalty": thalweg.L1(0.1)}


def square_fit(seed):
    a = np.random.default_rng(seed).normal(size=(1600, 1500))
    return thalweg.LeastSquares(a, a[:, 0])


def test_a_fit_claims_a_hessian_only_as_large_as_it_forms():
    with limited("--max-memory", "1GiB") as own:
        holder = thalweg.AskTell(np.zeros(500_000), True, server=own.address)
        held = own.metric("thalweg_solve_bytes")
        assert held + 6 * 8 * 3000**2 > 2**30
        assert thalweg.minimize(**wide_lasso(), server=own.address).method == "newton"
        assert own.metric("thalweg_solve_bytes") == held
        holder.cancel()


@pytest.mark.measures_the_server
def test_fits_that_form_their_hessians_take_turns(server, tmp_path):
    def solve(seed, address):
        return essence(thalweg.minimize(square_fit(seed), server=address))

    expected = [solve(seed, server.address) for seed in range(4)]
    flags = "--max-memory", "256MiB", "--state", tmp_path
    with limited(*flags) as own, ThreadPoolExecutor(4) as pool:
        assert list(pool.map(solve, range(4), [own.address] * 4)) == expected
        assert own.figure("VmHWM") < 1.25 * 256 * 2**10

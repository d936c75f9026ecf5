"""One user's load does not stop another. Progress is counted in steps, not in seconds."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import thalweg
from support.servers import Server, eventually
from support.users import SharedServer, chain, endless_solves, stalled_upload

CREEPING = {"method": "projected-gradient", "step": 1e-9}


def steps(server):
    return sum(one.nit for one in thalweg.sessions(**server.heavy))


@pytest.mark.parametrize(
    ("flags", "n"),
    [([], 2000), (["--max-memory", "64MB"], 2000), (["--max-memory", "128MB"], 80_000)],
    ids=["processors", "small claims", "large claims"],
)
def test_one_solve_gets_as_much_as_forty_of_another_user(tmp_path, flags, n):
    slope, count = thalweg.Linear(np.linspace(1, 2, n)), 40_000_000 // n
    with (
        SharedServer(tmp_path, "--threads", "2", *flags) as own,
        endless_solves(own, 40, slope, **CREEPING),
    ):
        before = steps(own)
        result = thalweg.minimize(slope, tol=0, max_iter=count, **CREEPING, **own.light)
        assert result.nit == count
        assert steps(own) - before < 8 * count


def regression(megabytes):
    a = np.random.default_rng(0).normal(size=(megabytes * 12_500, 10))
    return thalweg.LeastSquares(a, a[:, 0])


def test_a_stalled_upload_keeps_no_other_user_from_uploading(tmp_path):
    with SharedServer(tmp_path, "--max-memory", "1GiB") as own:
        with stalled_upload(own, 680 << 20) as call:
            assert thalweg.minimize(regression(3), **own.light).success
            assert own.metric("thalweg_data_bytes") > 680 << 20
            assert thalweg.minimize(regression(100), **own.light).success
        assert dict(call.trailing_metadata())["thalweg-reason"] == "UPLOAD_DROPPED"


def test_a_solve_is_listed_and_can_be_cancelled_while_its_set_is_built():
    with Server("--log-level", "error") as own, ThreadPoolExecutor(1) as pool:
        where, n = {"server": own.address}, 5000
        span = thalweg.ColumnSpan(np.random.default_rng(0).normal(size=(n, 3000)))
        slow = pool.submit(thalweg.submit, chain(n), constraint=span, request_id="slow", **where)
        eventually(lambda: thalweg.sessions(**where))
        (listed,) = thalweg.sessions(**where)
        assert (listed.request_id, listed.state, listed.method) == ("slow", "running", "")
        assert thalweg.minimize(regression(1), **where).success
        assert thalweg.cancel(listed.session_id, **where).status == "cancelled"
        with pytest.raises(thalweg.ServerError, match="being set up"):
            slow.result()
        assert "slow" not in [one.request_id for one in thalweg.sessions(**where)]

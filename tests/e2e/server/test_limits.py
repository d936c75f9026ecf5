"""Each limit refuses by its flag, and no solve holds up another."""

import time

import grpc
import numpy as np
import pytest
import scipy.sparse
from grpc_health.v1 import health_pb2, health_pb2_grpc

import thalweg
from support.functions import rosenbrock, squared_distance
from support.raw_client import RawStream, endless_request
from support.servers import Server, eventually
from support.solves import long_projection

QUIET = "--log-level", "warning"


def line(n):
    return {"fun": thalweg.Linear(np.ones(n)), "constraint": thalweg.Box(0, 1)}


def nested(depth):
    return thalweg.Product([(2, nested(depth - 1))]) if depth else thalweg.Box(0, 1)


@pytest.mark.parametrize(
    ("flag", "value", "within", "beyond"),
    [
        ("--max-dimension", "100", line(100), line(101)),
        ("--max-message-size", "100kB", line(10_000), line(13_000)),
        ("--max-upload-size", "1MB", line(125_000), line(125_001)),
        ("--max-data-memory", "1MB", line(100_000), line(130_000)),
        ("--max-solve-memory", "100MB", line(1000), line(200_000)),
        ("--max-memory", "100MB", line(1000), line(200_000)),
        ("--max-stored-bytes", "200kB", line(1000), line(30_000)),
        (
            "--max-nesting",
            "2",
            line(2) | {"constraint": nested(2)},
            line(2) | {"constraint": nested(3)},
        ),
        (
            "--max-terms",
            "2",
            line(2) | {"fun": line(2)["fun"] + line(2)["fun"]},
            {"fun": thalweg.Sum([(1, line(2)["fun"])] * 3)},
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_its_flag(flag, value, within, beyond):
    with Server(flag, value, *QUIET) as own:
        with pytest.raises(thalweg.Error, match=flag):
            thalweg.minimize(**beyond, server=own.address)
        assert thalweg.minimize(**within, server=own.address).success


@pytest.mark.measures_the_server
def test_memory_is_refused_before_it_is_taken():
    wide = scipy.sparse.csr_array(([1.0], [0], [0, 1]), shape=(1, 10**7))
    with Server("--max-solve-memory", "1GB", *QUIET) as own:
        before = own.figure("VmHWM")
        with pytest.raises(thalweg.ServerError, match="--max-solve-memory"):
            thalweg.minimize(thalweg.LeastSquares(wide, [1]), server=own.address)
        assert own.figure("VmHWM") - before < 40_000


@pytest.mark.parametrize("method", ["auto", "nesterov", "frank-wolfe"])
@pytest.mark.measures_the_server
def test_the_estimate_covers_what_a_solve_takes(method):
    n = 200_000
    arguments = squared_distance(np.linspace(0, 1, n), np.geomspace(1, 1e4, n)), np.zeros(n), True
    keywords = {"method": method, "constraint": thalweg.L2Ball(100), "max_iter": 40}
    # A server with memory to spare keeps what it has freed.
    with Server("--max-memory", "2GiB", *QUIET) as own:
        before = own.figure("VmHWM")
        thalweg.minimize(*arguments, **keywords, server=own.address)
        taken = 1024 * (own.figure("VmHWM") - before)
    with (
        Server("--max-solve-memory", str(taken), *QUIET) as own,
        pytest.raises(thalweg.ServerError, match="would need"),
    ):
        thalweg.minimize(*arguments, **keywords, server=own.address)


def test_solves_under_way_are_counted():
    with Server("--max-solves", "2", *QUIET) as own:
        first, _second = (
            thalweg.iterate(rosenbrock, [0, 0], True, server=own.address) for _ in "12"
        )
        with pytest.raises(thalweg.ServerError, match="--max-solves"):
            thalweg.minimize(rosenbrock, [0, 0], True, server=own.address)
        thalweg.delete(first.session_id, server=own.address)
        assert thalweg.minimize(rosenbrock, [0, 0], True, server=own.address).success


def test_delivered_results_make_room_and_unfinished_solves_stay():
    with Server("--max-stored-bytes", "100kB", *QUIET) as own:
        waiting = thalweg.iterate(rosenbrock, [0, 0], True, server=own.address)
        results = [thalweg.minimize(**line(1000), server=own.address) for _ in range(30)]
        kept = {session.session_id for session in thalweg.sessions(server=own.address)}
        assert {waiting.session_id, results[-1].session_id} <= kept
        assert results[0].session_id not in kept


def test_without_state_abandoned_solves_keep_no_new_one_out():
    with Server("--max-stored-bytes", "100kB", *QUIET) as own:
        for _ in range(8):
            thalweg.iterate(rosenbrock, np.zeros(3000), True, server=own.address)
            eventually(
                lambda: {one.state for one in thalweg.sessions(server=own.address)} == {"suspended"}
            )
        assert len(thalweg.sessions(server=own.address)) < 8


@pytest.mark.parametrize("kind", ["iteration", "factorization", "polyhedron"])
@pytest.mark.measures_the_server
def test_a_cancellation_does_not_wait_for_a_projection(kind):
    with Server(*QUIET) as own:
        session_id = thalweg.submit(**long_projection(kind), server=own.address)
        time.sleep(1)
        # The projection alone would take several times as much.
        start = own.processor_seconds()
        result = thalweg.cancel(session_id, server=own.address)
        assert own.processor_seconds() - start < 2
        assert (result.status, result.nit) == ("cancelled", 0)


def test_heavy_solves_and_a_deaf_client_hold_up_no_one():
    with Server("--threads", "1", *QUIET) as own, grpc.insecure_channel(own.address) as channel:
        heavy = [
            thalweg.submit(**long_projection("iteration"), server=own.address) for _ in range(12)
        ]
        deaf = [RawStream(channel).send(create=endless_request()) for _ in range(20)]
        eventually(lambda: len(thalweg.sessions(server=own.address)) == 12)

        assert thalweg.minimize(rosenbrock, [0, 0], True, server=own.address).success
        health = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest())
        assert health.status == health.SERVING
        # None of them has got through its first projection meanwhile.
        assert [thalweg.cancel(one, server=own.address).nit for one in heavy] == [0] * 12
        for stream in deaf:
            stream.call.cancel()
            stream.half_close()

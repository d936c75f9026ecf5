"""A solve outlives its stream, its client and its server."""

import itertools
import signal
import time

import grpc
import numpy as np
import pytest

import thalweg
from faults import seeded
from support.functions import Recorder, rosenbrock
from support.raw_client import RawStream, answer, endless_request, request
from support.servers import Relay, Server, eventually
from support.solves import EXPECTED_WARNING, SOLVES, essence
from thalweg.v1 import optimizer_pb2 as pb

pytestmark = pytest.mark.filterwarnings(EXPECTED_WARNING)

ENDLESS = {"step": 1e-12, "time_limit": 100, "report_every": 1000}
BOWL = thalweg.Quadratic(np.eye(2), [1, 1])


@pytest.mark.parametrize("seed", range(len(SOLVES)))
@pytest.mark.filterwarnings("ignore:.* is not saved")
def test_a_seeded_fault_changes_nothing(request, state, durable, seed):
    seeded.run(
        seed, durable, request.getfixturevalue("postgres") if isinstance(state, str) else None
    )


@pytest.mark.parametrize("name", [name for name in SOLVES if name not in ("subgradient", "path")])
def test_a_larger_budget_goes_on_as_if_it_had_been_given(durable, name):
    solve, where = SOLVES[name], {"server": durable.address}
    whole = solve.run(**where)
    first = solve.run(max_iter=3, **where)
    assert (first.status, first.nit) == ("max_iterations", 3)
    durable.restart()
    calls, iterations = itertools.count(), []
    objective, own = solve.own_parts(lambda: next(calls))
    rest = thalweg.attach(
        first.session_id,
        objective,
        max_iter=solve.keywords.get("max_iter", 1000),
        callback=lambda iterate: iterations.append(iterate.iteration),
        **own,
        **where,
    )
    assert essence(rest) == essence(whole)
    assert iterations == list(range(4, whole.nit + 1))
    assert (next(calls) > 0) == (solve.model is None)


def test_a_new_budget_for_a_path_holds_from_the_stage_that_it_is_in(server):
    where = {"server": server.address}
    model = thalweg.LeastSquares([[1, 0.9], [0.9, 1], [1, 1]], [1, 2, 3])
    keywords = {"penalty": thalweg.L1(), "count": 4, "method": "coordinate-descent"}
    first = thalweg.minimize_path(model, max_iter=2, **keywords, **where)
    assert thalweg.attach(first[0].session_id, max_iter=1, **where).fun == first[-1].fun
    assert thalweg.attach(first[0].session_id, max_iter=9000, **where).status == "converged"
    (session,) = thalweg.watch(first[0].session_id, **where)
    assert [essence(stage) for stage in session.results[:-1]] == [
        essence(one) for one in first[:-1]
    ]


def test_a_client_with_no_oracles_does_not_take_a_solve_that_needs_them(server):
    running = thalweg.iterate(rosenbrock, [0, 0], True, server=server.address)
    with pytest.raises(thalweg.InvalidRequest, match="has its oracles"):
        thalweg.attach(running.session_id, server=server.address)
    list(running)
    assert running.result.success


def test_a_step_that_depends_on_the_budget_stays_and_its_guarantee_holds(server):
    solve = SOLVES["subgradient"]
    first = solve.run(server=server.address)
    rest = thalweg.attach(
        first.session_id, solve.own_parts()[0], max_iter=90, server=server.address
    )
    same = solve.run(server=server.address, max_iter=90, step=5 / 3 / np.sqrt(30))
    assert rest.x == pytest.approx(same.x, rel=1e-12)
    assert rest.guarantee.error >= 5 * 3 / np.sqrt(90)


@pytest.mark.parametrize(
    "end", ["max_calls", "time_limit", "cancelled", "oracle_error", "bad reply"]
)
def test_no_answer_is_asked_for_again_on_resuming(minimize, server, end):
    whole, fun = minimize(rosenbrock, [-1.2, 1]), Recorder(rosenbrock)

    def failing(x):
        if len(fun.points) == 20 and end == "oracle_error":
            raise KeyError
        if len(fun.points) == 20 and end == "bad reply":
            return 0, [0]
        time.sleep(0.005 * (end == "time_limit"))
        return fun(x)

    stop = {
        "max_calls": {"max_calls": 20},
        "time_limit": {"time_limit": 0.05},
        "cancelled": {"callback": lambda it: it.iteration == 9},
    }
    try:
        first = minimize(failing, [-1.2, 1], **stop.get(end, {}))
    except KeyError as error:
        first = error.thalweg_result
    assert first.status == end.replace("bad reply", "oracle_error")
    assert essence(thalweg.attach(first.session_id, server=server.address)) == essence(first)
    rest = thalweg.attach(first.session_id, fun, True, max_iter=1000, server=server.address)
    assert essence(rest) == essence(whole)
    assert len(fun.points) == whole.nfev


def test_a_killed_server_loses_a_fifth_of_a_second_at_most(durable):
    whole, calls = thalweg.minimize(rosenbrock, [-1.2, 1], True, server=durable.address), []

    def slow(x):
        calls.append(x)
        time.sleep(0.025)
        if len(calls) == 30:
            durable.restart()
        return rosenbrock(x)

    assert essence(thalweg.minimize(slow, [-1.2, 1], True, server=durable.address)) == essence(
        whole
    )
    assert len(calls) - whole.nfev <= 0.2 / 0.025 + 1


@pytest.mark.parametrize("fault", ["cut", "terminated", "idle"])
def test_no_call_is_repeated_unless_the_server_is_killed(durable, fault):
    fun = Recorder(rosenbrock)
    with Relay(durable.address) as relay:
        actions = {
            "cut": relay.cut,
            "terminated": lambda: durable.restart(signal.SIGTERM),
            "idle": lambda: time.sleep(0.8),
        }

        def disturbing(x):
            if len(fun.points) in (0, 11, 25):
                actions[fault]()
            return fun(x)

        result = thalweg.minimize(disturbing, [-1.2, 1], True, server=relay.address)
    assert (result.status, len(fun.points)) == ("converged", result.nfev)


def test_a_flood_of_iterates_arrives_once_and_in_order(durable):
    seen = []
    with Relay(durable.address) as relay:
        faults_at = {5000: relay.cut, 20_000: durable.restart, 40_000: relay.cut}

        def note(iterate):
            seen.append(iterate.iteration)
            faults_at.get(iterate.iteration, lambda: None)()

        thalweg.minimize(BOWL, step=1e-9, max_iter=60_000, callback=note, server=relay.address)
    assert seen == list(range(1, 60_001))


def test_a_detached_solve_and_its_data_go_on_after_a_restart(durable):
    where = {"server": durable.address}
    a = np.random.default_rng(0).normal(size=(3000, 40))
    keywords = {"step": 1e-4, "max_iter": 15_000, **where}
    session_id = thalweg.submit(thalweg.Logistic(a, a[:, 0] > 0), **keywords)
    next(seen for seen in thalweg.watch(session_id, **where) if seen.nit > 0)
    durable.restart()
    eventually(lambda: thalweg.sessions(**where)[0].state == "finished", 60)
    (found,) = list(thalweg.watch(session_id, **where))[-1].results
    assert essence(found) == essence(thalweg.minimize(thalweg.Logistic(a, a[:, 0] > 0), **keywords))


def test_the_same_call_with_the_same_name_goes_on_where_the_solve_is(minimize):
    fun, name = Recorder(rosenbrock), "a name of my own"
    left = thalweg.iterate(fun, [-1.2, 1], **minimize.keywords, request_id=name)
    session_id = next(it for it in left if it.iteration == 5).session_id
    result = minimize(fun, [-1.2, 1], request_id=name, callback=lambda it: False)
    assert (result.session_id, result.status) == (session_id, "converged")
    assert len(fun.points) == result.nfev + 1  # One shows that the function is the same.
    with pytest.raises(thalweg.ServerError) as superseded:
        list(left)
    assert superseded.value.reason == "ATTACHED_ELSEWHERE"
    with pytest.raises(thalweg.ServerError) as taken:
        minimize(fun, [0, 0], request_id=name)
    assert taken.value.reason == "ID_IN_USE"


def test_a_named_solve_that_an_exception_ended_goes_on_when_it_is_run_again(minimize):
    fun = Recorder(rosenbrock)
    with pytest.raises(ZeroDivisionError):
        minimize(lambda x: fun(x) if len(fun.points) < 9 else 1 / 0, [-1.2, 1], request_id="again")
    result = minimize(fun, [-1.2, 1], request_id="again")
    assert (result.status, len(fun.points)) == ("converged", result.nfev)


def test_list_watch_cancel_and_delete(durable):
    where = {"server": durable.address}
    done = thalweg.minimize(BOWL, **where)
    running = thalweg.submit(BOWL, **ENDLESS, **where)
    waiting = thalweg.iterate(rosenbrock, np.zeros((1, 2))[0], True, request_id="mine", **where)
    eventually(
        lambda: (
            [own.state for own in thalweg.sessions(**where)] == ["finished", "running", "waiting"]
        )
    )
    first, second, third = thalweg.sessions(**where)
    assert (first.session_id, first.status, first.fun) == (done.session_id, "converged", done.fun)
    assert (second.detached, third.request_id) == (True, "mine")

    watcher = thalweg.watch(running, **where)
    counts = [seen.nit for seen in itertools.islice(watcher, 3)]
    assert counts == sorted(set(counts))
    cancelled = thalweg.cancel(running, **where)
    assert essence(list(watcher)[-1].results[-1]) == essence(cancelled)
    assert (cancelled.status, cancelled.nit >= counts[-1]) == ("cancelled", True)
    assert thalweg.cancel(done.session_id, **where).status == "converged"

    for session in (first, third):
        thalweg.delete(session.session_id, **where)
    assert [own.session_id for own in thalweg.sessions(**where)] == [running]
    for call in (lambda: list(waiting), lambda: thalweg.attach(done.session_id, **where)):
        with pytest.raises(thalweg.ServerError, match="no such solve"):
            call()


def test_a_list_has_pages(durable):
    with grpc.insecure_channel(durable.address) as channel:
        for number in range(520):
            create = request()
            create.request_id = str(number)
            stream = RawStream(channel).send(create=create)
            stream.until("opened")
            stream.half_close()
    assert len({own.request_id for own in thalweg.sessions(server=durable.address)}) == 520


def test_an_abandoned_solve_can_be_cancelled_and_then_expires():
    flags = "--idle-time", "0.1", "--retention", "2", "--log-level", "warning"
    with Server(*flags) as own:
        kept = thalweg.iterate(rosenbrock, [-1.2, 1], True, server=own.address)
        left = thalweg.iterate(rosenbrock, [-1.2, 1], True, server=own.address)
        fifth = next(it for it in left if it.iteration == 5)
        del left
        time.sleep(0.5)
        assert thalweg.cancel(fifth.session_id, server=own.address).fun == fifth.fun
        eventually(lambda: len(thalweg.sessions(server=own.address)) == 1)
        list(kept)
        assert kept.result.success


def test_without_state_a_restart_is_reported(minimize):
    with (
        Server("--log-level", "warning") as own,
        pytest.raises(thalweg.ServerError, match="--state"),
    ):
        minimize(lambda x: (own.restart(), rosenbrock(x))[1], [0, 0], server=own.address)


def test_a_client_gives_up_in_the_end_and_names_the_solve(minimize, durable):
    with pytest.raises(thalweg.ServerError, match=r"id is [0-9a-f]{32}"):
        minimize(
            lambda x: (durable.stop(), rosenbrock(x))[1],
            [0, 0],
            server=durable.address,
            reconnect_time=0.3,
        )


def test_the_protocol_alone_attaches_and_gets_heartbeats():
    create = request((-1.2, 1))
    create.request_id = "raw"
    with Server("--heartbeat", "0.2") as own, grpc.insecure_channel(own.address) as channel:
        first = RawStream(channel).send(create=create)
        session_id = first.until("opened").session_id
        first.send(answer=answer(first.until("query"), rosenbrock))
        query = first.until("query")
        assert next(first.call) == pb.ServerMessage(events=1)

        second = RawStream(channel).send(attach={"session_id": session_id, "events_seen": 1})
        assert next(second.call).query == query
        assert first.drain() is None
        assert first.refusal()[:2] == (grpc.StatusCode.ABORTED, "ATTACHED_ELSEWHERE")

        third = RawStream(channel).send(
            attach={"session_id": session_id, "resume": {"tolerance": 1}}
        )
        third.drain()
        assert third.refusal()[1:] == ("INVALID_FIELD", "attach.resume")
        second.half_close()


def test_a_solve_with_no_request_id_goes_with_its_stream(server, channel):
    stream = RawStream(channel).send(create=endless_request(every=0))
    watcher = thalweg.watch(stream.until("opened").session_id, server=server.address)
    next(watcher)
    stream.call.cancel()
    stream.half_close()
    assert list(watcher)[-1].status == "cancelled"


def test_a_checkpoint_does_not_take_round_numbers_for_float32(durable):
    """The first two points have whole values and gradients. A slow oracle brings checkpoints."""

    def solve(pause):
        disc = {"type": "ineq", "fun": lambda x: time.sleep(pause) or 1 - x @ x}
        return thalweg.minimize(BOWL, [3, 1], constraints=disc, server=durable.address)

    slow = solve(0.1)
    assert slow.status == "converged"
    assert essence(slow) == essence(solve(0))

import json

import grpc
import pytest

import thalweg
from support.command import Command
from support.raw_client import RawStream
from thalweg.v1 import optimizer_pb2 as pb

ROWS = "a,b,y\n1,0,1\n0,2,4\n1,1,3\n"


@pytest.fixture
def command(tmp_path, durable):
    own = Command(tmp_path, durable.address)
    own.write("rows.csv", ROWS)
    return own


def detach(command, flags=""):
    return command.run(f"solve rows.csv --loss squared --detach {flags}")[0].strip()


def test_a_detached_solve_is_watched_resumed_and_deleted(command, durable, tmp_path):
    session_id = detach(command, "--method nesterov --max-iter 2")
    assert "max_iterations" in command.run(f"watch {session_id}", status=1)[0]
    durable.restart()
    resumed = json.loads(command.run(f"resume {session_id} --max-iter 1000 --json")[0])
    assert resumed["x"] == command.solve("rows.csv --loss squared --method nesterov")["x"]

    command.run(f"watch {session_id} --out x.csv")
    assert (tmp_path / "x.csv").read_text().startswith("name,value")
    listed = json.loads(command.run("sessions --json")[0])[0]
    assert (listed["session_id"], listed["status"], listed["detached"]) == (
        session_id,
        "converged",
        True,
    )
    command.run(f"delete {session_id}")
    assert session_id not in command.run("sessions")[0]


def test_a_watcher_outlasts_a_restart_and_sees_the_cancellation(command, durable):
    session_id = detach(command, "--step 1e-12 --time-limit 100")
    assert "running" in command.run("sessions")[0]
    watcher = command.start(f"watch {session_id} --json")
    with pytest.raises(Exception, match="timed out"):
        watcher.wait(1)
    durable.restart()
    assert "cancelled" in command.run(f"cancel {session_id}")[0]
    assert json.loads(watcher.communicate()[0])["status"] == "cancelled"


def test_a_detached_path_keeps_its_stages(command):
    assert (
        len(json.loads(command.run(f"watch {detach(command, '--path 4')} --json")[0])["path"]) == 4
    )


@pytest.mark.parametrize("verb", ["watch", "resume", "cancel", "delete"])
def test_an_unknown_id(command, verb):
    assert "no such solve" in command.run(f"{verb} 1234", status=2)[1]


@pytest.mark.parametrize("line", ["sessions", "solve rows.csv --loss squared --detach"])
def test_a_private_server_would_be_of_no_use(command, line):
    del command.environment["THALWEG_SERVER"]
    assert "needs a running server" in command.run(line, status=2)[1]


def test_a_solve_is_resumed_and_left_to_the_server(command):
    command.solve("rows.csv --loss squared --method nesterov --max-iter 2", status=1)
    (listed,) = json.loads(command.run("sessions --json")[0])
    assert command.run(f"resume {listed['session_id']} --detach --max-calls 1000") == ("", "")
    watched = json.loads(command.run(f"watch {listed['session_id']} --json")[0])
    assert (watched["status"], watched["names"]) == ("converged", ["a", "b"])


@pytest.mark.parametrize(
    "labels",
    [
        "not JSON",
        "[" * 100_000 + "]" * 100_000,
        '[["only one"]]',
        '[["a"], 5]',
        '{"tree": [[0, [[-1, -2], ""]]]}',
        '{"tree": [["w", [[4611686018427387904, 4], ""]]]}',
        '{"tree": [["w", [[2], "[[]]"]]]}',
        '{"tree": 7}',
    ],
    ids=range(8),
)
def test_labels_that_do_not_fit_leave_the_variables_their_numbers(command, durable, labels):
    create = pb.SolveRequest(request_id="odd", detach=True)
    create.problem.objective.linear.c.values[:] = [0, 0]
    with grpc.insecure_channel(durable.address) as channel:
        opened = RawStream(channel).send(create=create, labels=labels).until("opened")
    assert command.run(f"watch {opened.session_id} --out -")[0] == "name,value\n1,0\n2,0\n"
    assert thalweg.cancel(opened.session_id, server=durable.address).x.tolist() == [0, 0]

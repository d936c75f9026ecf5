"""Solves that outlive their client."""

import math
import shutil
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Unpack

from thalweg._connection import Connection, Credentials
from thalweg._errors import ServerError
from thalweg._local.kept_solves import kept_ids
from thalweg._objectives import CustomObjective
from thalweg._result import Result
from thalweg._solving.iterates import Callback, Iterates
from thalweg._solving.outcome import Outcome, public_name
from thalweg._solving.request import (
    BUDGETS,
    Jacobian,
    Keywords,
    Objective,
    Start,
    build_budget,
    create_message,
    gather,
    gather_oracles,
)
from thalweg._wire.stream import Stream
from thalweg.v1 import optimizer_pb2 as pb


@dataclass(frozen=True, kw_only=True)
class Session:
    """A solve as the server knows it.

    Attributes:
        state: running, waiting (for its oracle), suspended (for a client), finished or damaged.
        certificate: These three are of the latest iterate.
        status: As in Result, once it has finished.
        results: From `watch`, once it has finished: its result, after those of a path's earlier
            stages.
        awaited_shards: Those that have yet to answer the open query.
        waiting_since: When the open query was asked, if there is one.
        oracle_seconds: How long its answered queries have been open.
        server_seconds: How long the server has computed for it.
        unconverged: How many of a path's solves before the last, in its stages or its folds, ended
            without success. `status` is that of the last.
        calls: Of the objective's oracles so far, in all stages and in the step that is under way.
        stage, stages: Which of a path's solves is under way, from 1, and how many it has.
        violation: As in Result, of the latest iterate.
    """

    session_id: str
    request_id: str

    state: str
    detached: bool
    created: datetime
    method: str

    nit: int
    fun: float
    certificate: float
    status: str | None
    results: tuple[Result, ...]
    awaited_shards: tuple[int, ...] = ()
    waiting_since: datetime | None = None
    oracle_seconds: float = 0.0
    server_seconds: float = 0.0
    unconverged: int = 0
    calls: int = 0
    stage: int = 0
    stages: int = 0
    violation: float = 0.0


def submit(fun: Objective, x0: Start = None, **keywords: Unpack[Keywords]) -> str:
    """Starts a solve whose parts are built in or sharded, and leaves it. Returns its id."""
    arguments = gather(fun, x0, None, keywords)
    with arguments.connect().require_named_server() as connection:
        first = create_message(arguments, connection)
        first.create.detach = True
        with closing(Stream(connection, first)) as stream:
            return stream.receive().opened.session_id


def attach(
    session_id: str,
    fun: Objective = None,
    jac: Jacobian = None,
    *,
    x0: Start = None,
    resume: bool = False,
    callback: Callback = None,
    **keywords: Unpack[Keywords],
) -> Result:
    """Takes a solve over, from any process, and returns its result.

    Args:
        fun, jac, hess, constraint, constraints, penalty: Your own oracles, as the solve was given
            them. Its built-in parts need not be given again.
        x0: The solve's start, if that was a tree. Its numbers are not used.
        resume: Go on with a solve that spent its budget, was cancelled or had an oracle error.
        max_iter, max_calls, time_limit: Resume with these as the only budgets. The counts are
            totals, and the time starts now.
        callback, progress, report_every, workers, server, credentials, reconnect_time: As for
            `minimize`.
    """
    arguments = gather_oracles(
        CustomObjective() if fun is None and not callable(jac) else fun,
        jac,
        keywords,
        {"constraint", "constraints", "penalty", "progress", "report_every", *BUDGETS},
        x0,
    )
    message = attach_message(session_id, resume, keywords)
    own_parts = (keywords.get(name) for name in ("constraint", "constraints", "penalty"))
    message.no_oracles = arguments.own_objective == CustomObjective() and not any(own_parts)
    message.report_every = arguments.reporting_to(callback).keywords.get("report_every", 1)

    def begin(connection: Connection) -> pb.ClientMessage:
        connection.require_keeping()
        return pb.ClientMessage(attach=message)

    return Iterates(replace(arguments, session_id=session_id), begin)._run(callback)[-1]


def resume(
    session_id: str,
    *,
    max_iter: int | None = None,
    max_calls: int | None = None,
    time_limit: float | None = None,
    server: str | None = None,
    credentials: Credentials | None = None,
) -> None:
    """Resumes a solve as `attach` does, but returns at once.

    One that needs no client is detached from then on. Any other waits for its client or its
    workers, and its time starts when they come.
    """
    budget = build_budget({"max_iter": max_iter, "max_calls": max_calls, "time_limit": time_limit})
    first = pb.ClientMessage(attach=pb.Attach(session_id=session_id, resume=budget, leaves=True))
    with (
        Connection(server, credentials).require_named_server() as connection,
        closing(Stream(connection, first)) as stream,
    ):
        stream.receive()


def attach_message(session_id: str, resume: bool, keywords: Keywords) -> pb.Attach:
    budget = build_budget(keywords)
    resumes = resume or budget.ByteSize()
    return pb.Attach(session_id=session_id, resume=budget if resumes else None, report_every=0)


def sessions(*, server: str | None = None, credentials: Credentials | None = None) -> list[Session]:
    """Your solves on the server, or with no server the named ones that you keep, oldest first."""
    kept = kept_ids() if Connection(server, credentials).is_private else []
    found = [own for each in kept or [""] for own in _list(_connect(each, server, credentials))]
    return sorted(found, key=lambda session: session.created)


def _list(connection: Connection) -> Iterator[Session]:
    request = pb.ListSessionsRequest()
    with connection:
        while True:
            page = connection.call("ListSessions", request, pb.ListSessionsResponse)
            yield from map(_read, page.sessions)
            request.page_token = page.next_page_token
            if not request.page_token:
                return


def watch(
    session_id: str, *, server: str | None = None, credentials: Credentials | None = None
) -> Iterator[Session]:
    """A solve as it changes, until it has finished. Watching does not slow it or take it over."""
    request = pb.SessionRequest(session_id=session_id)
    with _connect(session_id, server, credentials) as connection:
        yield from map(_read, connection.follow("WatchSession", lambda: [request], pb.SessionInfo))


def cancel(
    session_id: str, *, server: str | None = None, credentials: Credentials | None = None
) -> Result:
    """Ends a solve unless it has ended, and returns its result."""
    with _connect(session_id, server, credentials) as connection:
        request = pb.SessionRequest(session_id=session_id)
        return _read(connection.call("CancelSession", request, pb.SessionInfo)).results[-1]


def delete(
    session_id: str, *, server: str | None = None, credentials: Credentials | None = None
) -> None:
    """Ends a solve, and removes all that the server has stored of it."""
    attempts = []

    def requests() -> list[pb.SessionRequest]:
        attempts.append(pb.SessionRequest(session_id=session_id))
        return attempts[-1:]

    with _connect(session_id, server, credentials) as connection:
        try:
            list(connection.follow("DeleteSession", requests, pb.DeleteSessionResponse))
        except ServerError as error:
            # An earlier attempt may have deleted it, and lost only its response.
            is_gone = error.reason == "UNKNOWN_SESSION" and len(attempts) > 1
            if not is_gone and not connection.folder:  # A folder goes even if it is damaged.
                raise
    if connection.folder:
        shutil.rmtree(connection.folder, ignore_errors=True)


def _connect(session_id: str, server: str | None, credentials: Credentials | None) -> Connection:
    return Connection(server, credentials, session_id=session_id).require_keeping()


def _read(info: pb.SessionInfo) -> Session:
    outcome, latest = Outcome(None), info.latest
    if info.outcome:
        outcome.add(pb.ServerMessage(opened=info.opened))  # for its labels
    for event in info.outcome:
        outcome.add(event)
    return Session(
        session_id=info.session_id,
        request_id=info.request_id,
        state=public_name(pb.SessionInfo.State, info.state, "STATE_"),
        detached=info.detached,
        created=datetime.fromtimestamp(info.create_time, UTC),
        method=info.opened.method,
        nit=latest.iteration,
        fun=latest.objective if info.HasField("latest") else math.nan,
        certificate=latest.certificate.value if latest.HasField("certificate") else math.nan,
        status=public_name(pb.StopReason, info.stop_reason, "STOP_REASON_")
        if info.stop_reason
        else None,
        results=tuple(outcome.results),
        awaited_shards=tuple(info.awaited_shards),
        waiting_since=datetime.fromtimestamp(info.waiting_since, UTC)
        if info.waiting_since
        else None,
        oracle_seconds=info.oracle_seconds,
        server_seconds=info.server_seconds,
        unconverged=info.unconverged,
        calls=max(info.calls, latest.calls),
        stage=info.path.stage,
        stages=info.path.stages,
        violation=latest.violation,
    )

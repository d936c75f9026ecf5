import warnings
import weakref
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import Self, Unpack

from numpy.typing import ArrayLike

from thalweg._codec import Fields
from thalweg._connection import Connection
from thalweg._errors import Error, OracleWarning
from thalweg._request import Arguments, Jacobian, Keywords, Objective, Start, build_request, gather
from thalweg._responder import Responder
from thalweg._result import Iterate, Result, read_iterate, read_result, read_warning
from thalweg._stream import Stream
from thalweg._uploads import Uploads
from thalweg.v1 import optimizer_pb2 as pb


def minimize(
    fun: Objective,
    x0: Start = None,
    jac: Jacobian = None,
    *,
    callback: Callable[[Iterate], object] | None = None,
    **keywords: Unpack[Keywords],
) -> Result:
    """Minimizes fun(x) + penalty(x) subject to a constraint.

    Your functions run on this thread. An exception from one reaches you as itself, with the best
    point so far attached as a Result named `thalweg_result`.

    Args:
        fun: A function of an array shaped like x0, a CustomObjective or a built-in model. Outside
            its domain it may return NaN or infinity. None if you have only the gradient.
        x0: The start, or an earlier Result. It is projected onto the constraint. With a built-in
            model the default is zero.
        jac: True if fun returns (value, gradient), or a function that returns the gradient. With
            None the server takes finite differences.
        callback: Gets each Iterate. Returning True stops the solve.
        method: "auto" (the default), or a name such as "nesterov" or "frank-wolfe".
        constraint: A set, such as Box(0, 1), Simplex() or CustomSet(project=...).
        penalty: Such as L1(0.1) or CustomPenalty(prox, value).
        tol: About the accuracy in x that convergence needs. The default is 1e-6.
        max_iter, max_calls, time_limit: Budgets of iterations, calls of fun and seconds.
        server: HOST:PORT or unix:PATH. The default is $THALWEG_SERVER, or else a private server.

        docs/python.md has the other keywords: steps, constants, accuracy and reporting.

    Raises:
        InvalidRequest: An argument was refused. The message names it.
        ServerError: The server could not be started or reached.
    """
    return _run(gather(fun, x0, jac, keywords), callback)[-1]


def minimize_path(
    fun: Objective,
    x0: Start = None,
    jac: Jacobian = None,
    *,
    scales: ArrayLike | None = None,
    count: int = 20,
    ratio: float = 1e-3,
    callback: Callable[[Iterate], object] | None = None,
    **keywords: Unpack[Keywords],
) -> list[Result]:
    """A regularization path: one solve for each scale of `penalty`, each from the one before.

    Args:
        scales: What the penalty is multiplied by, best in falling order.
        count, ratio: With no `scales`, take this many, from the least at which an l1 penalty makes
            every coefficient 0 down to `ratio` times that.

        The other arguments are those of `minimize`. Each solve has the budgets to itself.
    """
    fields = Fields("path", ())
    if scales is None:
        path = pb.Path(
            count=fields.integers("count", count)[0], ratio=fields.number("ratio", ratio)
        )
    else:
        path = pb.Path(scales=fields.array("scales", scales).ravel().tolist())
    return _run(replace(gather(fun, x0, jac, keywords), path=path), callback)


def iterate(
    fun: Objective, x0: Start = None, jac: Jacobian = None, **keywords: Unpack[Keywords]
) -> "Iterates":
    """Like `minimize`, but gives each Iterate in turn. Your functions run as you read."""
    return Iterates(gather(fun, x0, jac, keywords))


def _run(arguments: Arguments, callback: Callable[[Iterate], object] | None) -> list[Result]:
    if callback is None:
        arguments.keywords["report_every"] = 0
    with Iterates(arguments) as iterates:
        # Not a for loop, which would take a StopIteration from the user's function for the end.
        while (current := iterates._advance()) is not None:
            try:
                if callback is not None and callback(current):
                    break
            except BaseException as exception:
                iterates._abandon(exception, _CANCEL)
                raise
        last = iterates.result
        return [*iterates._stages, last]


_CANCEL = pb.ClientMessage(cancel=pb.Cancel())


class Iterates(Iterator[Iterate]):
    """The iterates of one solve, as `iterate` returns them. Closing or dropping it cancels it."""

    def __init__(self, arguments: Arguments) -> None:
        self._shape = arguments.shape
        self._stages: list[Result] = []
        self._responder = Responder(arguments)
        self._reports: deque[pb.Iterate] = deque()
        self._warnings: list[OracleWarning] = []
        self._query: pb.Query | None = None
        self._result: Result | None = None
        with ExitStack() as stack:
            connection = stack.enter_context(Connection(arguments.keywords.get("server")))
            request = build_request(arguments, Uploads(connection))
            self._stream = Stream(connection)
            stack.callback(self._stream.close)
            self._stream.send(pb.ClientMessage(create=request))
            self._opened = self._stream.receive().opened
            self._disconnect = weakref.finalize(self, stack.pop_all().close)

    def __next__(self) -> Iterate:
        try:
            current = self._advance()
        except StopIteration as exception:
            raise RuntimeError("an oracle raised StopIteration") from exception
        if current is None:
            raise StopIteration
        return current

    @property
    def result(self) -> Result:
        """The result. Asking for it before the solve has ended cancels the rest."""
        self._end(_CANCEL)
        if self._result is None:
            raise Error("the connection was lost before the solve had a result")
        return self._result

    def close(self) -> None:
        """Cancels what is left of the solve. `result` then has the best point so far."""
        with suppress(Error):
            self._end(_CANCEL)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _advance(self) -> Iterate | None:
        while not self._reports and self._disconnect.alive:
            if (query := self._query) is not None:
                self._query = None
                self._answer(query)
            self._receive()
        return read_iterate(self._reports.popleft(), self._shape) if self._reports else None

    def _answer(self, query: pb.Query) -> None:
        try:
            answer = self._responder.respond(query)
        except BaseException as exception:
            failure = pb.Answer(query_id=query.id, error=type(exception).__name__)
            self._abandon(exception, pb.ClientMessage(answer=failure))
            raise
        self._stream.send(pb.ClientMessage(answer=answer))

    def _receive(self) -> None:
        try:
            message = self._stream.receive()
        except BaseException:
            self._disconnect()
            raise
        self._reports.extend(message.iterates)
        found = [read_warning(warning) for warning in message.warnings]
        self._warnings += found
        if message.HasField("query"):
            self._query = message.query
        elif message.HasField("opened"):
            self._opened, self._warnings = message.opened, []
        elif message.HasField("stage"):
            self._stages.append(
                read_result(message.stage, self._opened, self._warnings, self._shape)
            )
        elif message.HasField("result"):
            self._result = read_result(message.result, self._opened, self._warnings, self._shape)
            self._disconnect()
        for warning in found:
            warnings.warn(warning, stacklevel=4)

    def _end(self, farewell: pb.ClientMessage) -> None:
        if self._disconnect.alive:
            self._stream.send(farewell)
        while self._disconnect.alive:
            self._receive()
            self._reports.clear()

    def _abandon(self, exception: BaseException, farewell: pb.ClientMessage) -> None:
        """Ends the solve for an exception of the user's, and leaves the result on it."""
        with suppress(Error, AttributeError):
            self._end(farewell)
            exception.thalweg_result = self.result  # type: ignore[attr-defined]

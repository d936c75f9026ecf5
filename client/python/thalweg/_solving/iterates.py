"""A solve that runs the user's functions and hands out its iterates."""

import warnings
import weakref
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from typing import Self, TypeVar

from thalweg._answers.batch import Courier
from thalweg._answers.responder import Responder
from thalweg._connection import Connection
from thalweg._errors import Error, OracleWarning
from thalweg._objectives import Model
from thalweg._result import Iterate, Result
from thalweg._solving.interrupt import handling_ctrl_c
from thalweg._solving.outcome import Outcome
from thalweg._solving.progress import ProgressBar
from thalweg._solving.request import Arguments, create_message
from thalweg._wire.conversation import Conversation, Respond, failure
from thalweg._wire.stream import Stream
from thalweg.v1 import optimizer_pb2 as pb

Callback = Callable[[Iterate], object] | None

_In = TypeVar("_In")
_Out = TypeVar("_Out")

_CANCEL = pb.ClientMessage(cancel=pb.Cancel())


class Iterates(Iterator[Iterate]):
    """The iterates of one solve, as `iterate` returns them. Closing it cancels the solve."""

    session_id: str

    def __init__(
        self, arguments: Arguments, begin: Callable[[Connection], pb.ClientMessage]
    ) -> None:
        keywords = arguments.keywords
        self._reports: deque[pb.Iterate] = deque()
        self._bar: ProgressBar | None = None
        self._in_user_code = False
        self._interruption: BaseException | None = None
        with ExitStack() as stack:
            connection = stack.enter_context(arguments.connect())
            self._stream = Stream(connection, begin(connection))
            stack.callback(self._stream.close)
            shape = None if arguments.x0 is None else arguments.x0.shape
            self._outcome = Outcome(shape, arguments.layout)
            self._conversation = Conversation(self._stream, self._outcome)
            self._conversation.open(self._hear)
            self.session_id = self._outcome.opened.session_id
            # A cycle would keep an iterator that is dropped from closing its stream at once.
            courier = Courier(self._stream.send, partial(Iterates._exchange, weakref.proxy(self)))
            respond = Responder(arguments, self._outcome, courier=courier).respond
            self._respond = partial(arguments.tap, respond) if arguments.tap else respond
            self._conversation.run(self._respond, self._hear, until=self._has_passed_recheck)
            if keywords.get("progress"):
                self._bar = ProgressBar(self._outcome.opened.method, keywords)
                stack.callback(self._bar.close)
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
        if not self._outcome.is_complete:
            raise Error("the connection was lost before the solve had a result")
        return self._outcome.results[-1]

    def close(self) -> None:
        """Cancels what is left of the solve. `result` then has the best point so far."""
        with suppress(Error):
            self._end(_CANCEL)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _has_passed_recheck(self) -> bool:
        return not self._outcome.opened.recheck

    def _run(self, callback: Callback) -> list[Result]:
        with self, handling_ctrl_c(self._defer):
            # Not a for loop, which would take a StopIteration from the user's function for the end.
            while (current := self._advance()) is not None:
                try:
                    if callback is not None and self._call_user(callback, current):
                        break
                except BaseException as exception:
                    self._abandon(exception)
                    raise
            last = self.result
        self._raise_if_interrupted()
        return [*self._outcome.results[:-1], last]

    def _call_user(self, function: Callable[[_In], _Out], argument: _In) -> _Out:
        try:
            self._in_user_code = True
            return function(argument)
        finally:
            self._in_user_code = False

    @property
    def _is_open(self) -> bool:
        return self._disconnect.alive

    def _advance(self) -> Iterate | None:
        try:
            with handling_ctrl_c(self._defer):
                self._converse(
                    self._answer, lambda: self._reports or self._interruption is not None
                )
        except Error:
            if self._interruption is None:
                raise
        except KeyboardInterrupt as exception:
            self._interruption = exception
        self._raise_if_interrupted()
        if not self._reports:
            return None
        return self._outcome.iterate(self._reports.popleft())

    def _raise_if_interrupted(self) -> None:
        if (interruption := self._interruption) is not None:
            self._abandon(interruption)
            self._interruption = None
            raise interruption

    def _defer(self, interruption: KeyboardInterrupt) -> bool:
        """A first Ctrl-C breaks off only the user's code, since the result has yet to be read."""
        if not self._in_user_code and self._interruption is None:
            self._interrupt(interruption)
            return True
        self._interruption = interruption
        return False

    def _interrupt(self, exception: BaseException) -> None:
        """Has `_advance` end the solve and raise this. For any thread, and for signal handlers."""
        self._interruption = exception
        self._stream.give_up_reconnecting()
        self._stream.send(_CANCEL)

    def _converse(self, respond: Respond, until: Callable[[], object]) -> None:
        try:
            self._conversation.run(respond, self._hear, lambda: not self._is_open or until())
        finally:
            if self._conversation.is_over:
                self._disconnect()

    def _answer(self, query: pb.Query) -> pb.ClientMessage:
        try:
            return self._call_user(self._respond, query)
        except BaseException as exception:
            is_fault = isinstance(exception, Exception)
            self._abandon(exception, failure(query, exception) if is_fault else _CANCEL)
            raise

    def _exchange(self, part: pb.ClientMessage) -> bool:
        """It comes between two runs, but Ctrl-C must not break it off as it would those."""
        try:
            self._in_user_code = False
            return self._stream.exchange(part) and self._interruption is None
        finally:
            self._in_user_code = True

    def _hear(self, message: pb.ServerMessage, found: list[OracleWarning]) -> None:
        self._reports.extend(message.iterates)
        if self._bar and message.iterates:
            self._bar.show(message.iterates[-1])
        if self._bar and self._outcome.is_complete:
            self._bar.finish(self._outcome.results[-1])
        for warning in found:
            warnings.warn(warning, stacklevel=7)

    def _end(self, farewell: pb.ClientMessage) -> None:
        if self._is_open:
            self._stream.send(farewell)
            self._conversation.query = None
            # A restarted server may not have heard, and asks again.
            while self._is_open:
                self._reports.clear()
                self._converse(lambda _: _CANCEL, until=lambda: self._reports)
            self._reports.clear()

    def _abandon(self, exception: BaseException, farewell: pb.ClientMessage = _CANCEL) -> None:
        """Ends the solve for an exception of the user's, and leaves the result on it."""
        note = "The solve's best point is in this exception: see sys.last_value.thalweg_result"
        if not isinstance(exception, Exception):
            self._stream.give_up_reconnecting()
        with suppress(Error, AttributeError):
            self._end(farewell)
            exception.thalweg_result = self.result  # type: ignore[attr-defined]
            if isinstance(exception, KeyboardInterrupt) and not hasattr(exception, "__notes__"):
                exception.add_note(note)


def create(arguments: Arguments, whole: Model | None = None) -> Iterates:
    """A name's functions are checked, but a sum of shards only if `whole` can evaluate it here."""

    def begin(connection: Connection) -> pb.ClientMessage:
        first = create_message(arguments, connection)
        objective = first.create.problem.objective
        terms = [objective, *(term.objective for term in objective.sum.terms)]
        first.recheck = whole is not None or not any(term.client.shards for term in terms)
        return first

    return Iterates(replace(arguments, objective=whole or arguments.objective), begin)

"""The connection to a server, and one RunSession call on it."""

import os
import queue
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import grpc

from thalweg._errors import Error, InvalidRequest, ServerError
from thalweg._private_server import PrivateServer
from thalweg._uploads import Uploads
from thalweg.v1 import optimizer_pb2 as pb

_CHANNEL_OPTIONS = [
    ("grpc.max_receive_message_length", -1),
    # A shared connection would pass on its back-off from an earlier failure.
    ("grpc.use_local_subchannel_pool", 1),
]


class Stream:
    def __init__(self, channel: grpc.Channel, address: str) -> None:
        self._address = address
        # gRPC's own thread only drains this queue. The user's functions never run on it, where
        # their exceptions would be swallowed.
        self._outbox: queue.SimpleQueue[pb.ClientMessage | None] = queue.SimpleQueue()
        run_session = channel.stream_stream(
            "/thalweg.v1.Optimizer/RunSession",
            request_serializer=pb.ClientMessage.SerializeToString,
            response_deserializer=pb.ServerMessage.FromString,
        )
        self._call = run_session(iter(self._outbox.get, None))

    def send(self, message: pb.ClientMessage) -> None:
        self._outbox.put(message)

    def receive(self) -> pb.ServerMessage:
        try:
            message: pb.ServerMessage = next(self._call)
        except StopIteration:
            raise ServerError("the server ended the solve with no result") from None
        except grpc.RpcError as error:
            raise _translate(error, self._address) from None
        return message

    def close(self) -> None:
        self._call.cancel()
        self._outbox.put(None)


def _translate(error: grpc.RpcError, address: str) -> Error:
    trailers = {entry.key: str(entry.value) for entry in error.trailing_metadata() or ()}
    reason, field = trailers.get("thalweg-reason", ""), trailers.get("thalweg-field", "")
    details = error.details() or error.code().name
    if error.code() == grpc.StatusCode.INVALID_ARGUMENT:
        return InvalidRequest(details, reason, field)
    context = "" if reason else f"no answer from the server at {address}: "
    return ServerError(context + details, reason, field)


@contextmanager
def connect(address: str | None, uploads: Uploads) -> Iterator[Stream]:
    """Opens a stream to `address`, or else $THALWEG_SERVER, or else a private server."""
    with ExitStack() as stack:
        address = address or os.environ.get("THALWEG_SERVER")
        if not address:
            address = stack.enter_context(PrivateServer()).address
        channel = stack.enter_context(grpc.insecure_channel(address, _CHANNEL_OPTIONS))
        try:
            uploads.send(channel)
        except grpc.RpcError as error:
            raise _translate(error, address) from None
        stream = Stream(channel, address)
        stack.callback(stream.close)
        yield stream

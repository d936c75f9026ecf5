"""One RunSession call."""

import queue

import grpc

from thalweg._connection import SERVICE, Connection, serialize
from thalweg._errors import ServerError
from thalweg.v1 import optimizer_pb2 as pb


class Stream:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        # gRPC's own thread only drains this queue. The user's functions never run on it, where
        # their exceptions would be swallowed.
        self._outbox: queue.SimpleQueue[pb.ClientMessage | None] = queue.SimpleQueue()
        run_session = connection.channel.stream_stream(
            SERVICE + "RunSession", serialize, pb.ServerMessage.FromString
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
            raise self._connection.translate(error) from None
        return message

    def close(self) -> None:
        self._call.cancel()
        self._outbox.put(None)

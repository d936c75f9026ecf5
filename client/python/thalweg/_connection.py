"""The channel to a server."""

import os
from collections.abc import Iterator
from contextlib import ExitStack
from functools import cached_property
from typing import Self, TypeVar

import grpc
from google.protobuf.message import Message

from thalweg._errors import Error, InvalidRequest, ServerError
from thalweg._private_server import PrivateServer

SERVICE = "/thalweg.v1.Optimizer/"

_CHANNEL_OPTIONS = [
    ("grpc.max_receive_message_length", -1),
    # A shared connection would pass on its back-off from an earlier failure.
    ("grpc.use_local_subchannel_pool", 1),
]

Response = TypeVar("Response", bound=Message)


class Connection:
    """To `address`, or else $THALWEG_SERVER, or else a private server. It opens on first use."""

    def __init__(self, address: str | None) -> None:
        self._address = address or os.environ.get("THALWEG_SERVER")
        self._stack = ExitStack()

    @cached_property
    def channel(self) -> grpc.Channel:
        self._address = self._address or self._stack.enter_context(PrivateServer()).address
        return self._stack.enter_context(grpc.insecure_channel(self._address, _CHANNEL_OPTIONS))

    def call(
        self, method: str, request: Message | Iterator[Message], response: type[Response]
    ) -> Response:
        """Makes a call that has one response."""
        arguments = SERVICE + method, serialize, response.FromString
        try:
            if isinstance(request, Message):
                return self.channel.unary_unary(*arguments)(request)
            return self.channel.stream_unary(*arguments)(request)
        except grpc.RpcError as error:
            raise self.translate(error) from None

    def translate(self, error: grpc.RpcError) -> Error:
        trailers = {entry.key: str(entry.value) for entry in error.trailing_metadata() or ()}
        reason, field = trailers.get("thalweg-reason", ""), trailers.get("thalweg-field", "")
        details = error.details() or error.code().name
        if error.code() == grpc.StatusCode.INVALID_ARGUMENT:
            return InvalidRequest(details, reason, field)
        context = "" if reason else f"no answer from the server at {self._address}: "
        return ServerError(context + details, reason, field)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._stack.close()


def serialize(message: Message) -> bytes:
    return message.SerializeToString()

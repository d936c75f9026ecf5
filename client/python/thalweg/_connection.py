"""The channel to a server."""

import ipaddress
import os
import random
import time
from collections.abc import Hashable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Self, TypeVar

import grpc
from google.protobuf.message import Message

from thalweg._errors import Error, InvalidRequest, ServerError
from thalweg._private_server import PrivateServer
from thalweg._spare import SPARE

SERVICE = "/thalweg.v1.Optimizer/"
RECONNECT_TIME = 600.0

_CHANNEL_OPTIONS = [
    ("grpc.max_receive_message_length", -1),
    # A shared connection would pass on its back-off from an earlier failure.
    ("grpc.use_local_subchannel_pool", 1),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 2000),
]

# A server that is paused, or whose machine is gone, closes no connection.
_KEEPALIVE_OPTIONS = [
    ("grpc.keepalive_time_ms", 20_000),
    ("grpc.keepalive_timeout_ms", 20_000),
    ("grpc.http2.ping_timeout_ms", 20_000),
    ("grpc.http2.max_pings_without_data", 0),
]

Response = TypeVar("Response", bound=Message)
Tls = tuple[bytes | None, bytes | None, bytes | None]  # authority, key and chain


@dataclass(frozen=True, kw_only=True)
class Credentials:
    """Each is taken from the environment if it is left out: `token` from $THALWEG_TOKEN, and so on.

    The files are PEM, and are for an address that begins with grpcs://.
    """

    token: str | None = field(default=None, repr=False)

    ca_file: str | os.PathLike[str] | None = None
    """The authority that signed the server's certificate, if the system does not know it."""

    cert_file: str | os.PathLike[str] | None = None
    key_file: str | os.PathLike[str] | None = None


class Connection:
    """To `address`, or else $THALWEG_SERVER, or else a private server. It opens on first use."""

    def __init__(self, address: str | None, credentials: Credentials | None = None) -> None:
        self._address = address or os.environ.get("THALWEG_SERVER") or ""
        self.is_private = not self._address
        self._settings = {
            own.name: getattr(credentials, own.name, None)
            or os.environ.get(f"THALWEG_{own.name.upper()}")
            for own in fields(Credentials)
        }
        token = None if self.is_private else self._settings["token"]
        if token and not (token.isascii() and token.strip().isprintable()):
            raise InvalidRequest("the token has characters that no token has")
        if token and not _may_carry_a_token(self._address):
            raise InvalidRequest(
                f"the token would go to {self._address} unencrypted; begin the address with "
                "grpcs:// for TLS, or with grpc:// if that is what you want"
            )
        self.metadata = (("authorization", f"Bearer {token.strip()}"),) if token else ()
        self._stack = ExitStack()
        self._failed = False

    @cached_property
    def channel(self) -> grpc.Channel:
        if self.is_private:
            self._address = self._stack.enter_context(PrivateServer()).address
            return self._stack.enter_context(grpc.insecure_channel(self._address, _CHANNEL_OPTIONS))
        tls = self._read_tls() if self._address.startswith("grpcs://") else None
        channel = SPARE.take((self._address, tls)) or _open(self._address, tls)
        self._stack.callback(self._release, (self._address, tls), channel)
        return channel

    def _read_tls(self) -> Tls:
        paths = (self._settings[name] for name in ("ca_file", "key_file", "cert_file"))
        authority, key, chain = (Path(path).read_bytes() if path else None for path in paths)
        if (key is None) != (chain is None):
            raise InvalidRequest("a client certificate needs both cert_file and key_file")
        return authority, key, chain

    def _release(self, key: Hashable, channel: grpc.Channel) -> None:
        if self._failed:  # It may be backing off.
            channel.close()
        else:
            SPARE.keep(key, channel)

    def require_named_server(self) -> Self:
        if self.is_private:
            raise InvalidRequest("this needs a running server: give server=... or THALWEG_SERVER")
        return self

    def call(
        self, method: str, request: Message | Iterator[Message], response: type[Response]
    ) -> Response:
        """Makes a call that has one response."""
        arguments = SERVICE + method, serialize, response.FromString
        try:
            if isinstance(request, Message):
                return self.channel.unary_unary(*arguments)(request, metadata=self.metadata)
            return self.channel.stream_unary(*arguments)(request, metadata=self.metadata)
        except grpc.RpcError as error:
            raise self.translate(error) from None

    def translate(self, error: grpc.RpcError) -> Error:
        self._failed = True
        reason, path = _trailer(error, "thalweg-reason"), _trailer(error, "thalweg-field")
        details = error.details() or error.code().name
        if error.code() == grpc.StatusCode.INVALID_ARGUMENT:
            return InvalidRequest(details, reason, path)
        if error.code() == grpc.StatusCode.RESOURCE_EXHAUSTED and "larger than max" in details:
            return ServerError(f"{details}; see the server's --max-message-size", "LIMIT_EXCEEDED")
        if reason:
            return ServerError(details, reason, path)
        failure = ServerError(f"no answer from the server at {self._address}: {details}")
        if "refused" in details:
            failure.add_note(
                "Start one with `thalweg-server --listen ADDRESS`, or name none for a private one."
            )
        return failure

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._failed |= any(exception)  # A call may still be open.
        self._stack.close()


def _open(address: str, tls: Tls | None) -> grpc.Channel:
    options = _CHANNEL_OPTIONS + _KEEPALIVE_OPTIONS
    if tls is None:
        return grpc.insecure_channel(address.removeprefix("grpc://"), options)
    credentials = grpc.ssl_channel_credentials(*tls)
    return grpc.secure_channel(address.removeprefix("grpcs://"), credentials, options)


class Backoff:
    """Paces the attempts to get a broken stream back."""

    def __init__(self, patience: float) -> None:
        self._patience = patience
        self._since: float | None = None

    def reset(self) -> None:
        self._since = None

    def wait(self, error: grpc.RpcError) -> bool:
        """False if there is no hope that another attempt would do better."""
        return is_broken_stream(error) and self.pause()

    def pause(self) -> bool:
        """False if its patience has run out."""
        self._since = self._since or time.monotonic()
        waited = time.monotonic() - self._since
        if waited >= self._patience:
            return False
        # Clients that lost the same server should not all come back at once.
        time.sleep(min(0.01 + waited / 2, 5) * (0.5 + _JITTER.random() / 2))
        return True


_JITTER = random.SystemRandom()  # The user's seeded generator must not move.


def is_broken_stream(error: grpc.RpcError) -> bool:
    code = grpc.StatusCode
    by_transport = error.code() in (code.CANCELLED, code.INTERNAL, code.UNKNOWN)
    return error.code() == code.UNAVAILABLE or (
        by_transport and not _trailer(error, "thalweg-reason")
    )


def is_deferral(error: grpc.RpcError) -> bool:
    """Whether a server has said that it cannot take the call just now."""
    return error.code() == grpc.StatusCode.UNAVAILABLE and bool(_trailer(error, "thalweg-reason"))


def serialize(message: Message) -> bytes:
    return message.SerializeToString()


def _trailer(error: grpc.RpcError, key: str) -> str:
    found = (str(entry.value) for entry in error.trailing_metadata() or () if entry.key == key)
    return next(found, "")


def _may_carry_a_token(address: str) -> bool:
    host = address.rpartition(":")[0].strip("[]")
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost" or address.startswith(("grpcs://", "grpc://", "unix:"))

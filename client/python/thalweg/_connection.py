"""The way to a server: its address, the credentials, and the calls that have one response."""

import ipaddress
import os
import re
import ssl
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, field, fields
from functools import cache, cached_property
from pathlib import Path
from typing import Self, TypeVar

import grpc
from google.protobuf.message import Message

from thalweg._errors import Error, InvalidRequest, ServerError
from thalweg._local.kept_solves import folder_for_name, folder_of_solve, kept_solves
from thalweg._local.private_server import SHARED, KeepingServer, PrivateServer
from thalweg._wire.carrier import Tls
from thalweg._wire.channel import Call, CallFailed, Channel
from thalweg._wire.retries import (
    RECONNECT_TIME,
    Backoff,
    Contact,
    is_passing,
    is_reset,
    is_too_large_for_proxy,
)
from thalweg._wire.spare import SPARE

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

# For a private server to take its folder over from another program's, which may take 8 s to exit.
_HANDOVER_SECONDS = 20.0

_PROXY_ADVICE = "nginx needs `client_max_body_size 0`, as in deploy/nginx.conf"

Response = TypeVar("Response", bound=Message)


@dataclass(frozen=True, kw_only=True)
class Credentials:
    """Each is taken from the environment if it is left out: `token` from $THALWEG_TOKEN, and so on.

    The files are PEM, and are for an address that begins with grpcs://.

    Attributes:
        token: The secret by which the server knows you.
        cert_file, key_file: Your certificate and its key, if the server asks for one.
        ca_file: The authority that signed the server's certificate, if the system does not know it.
    """

    token: str | None = field(default=None, repr=False)

    ca_file: str | os.PathLike[str] | None = None
    cert_file: str | os.PathLike[str] | None = None
    key_file: str | os.PathLike[str] | None = None


class Connection:
    """To `address`, or else $THALWEG_SERVER, or else a private server. It opens on first use.

    For a solve that has a `request_id`, or that is kept and has this `session_id`, the private
    server is one that keeps it. Otherwise it is the one that the process shares.
    """

    def __init__(
        self,
        address: str | None,
        credentials: Credentials | None = None,
        patience: float = RECONNECT_TIME,
        *,
        request_id: str | None = None,
        session_id: str | None = None,
    ) -> None:
        self._address = address or os.environ.get("THALWEG_SERVER") or ""
        self.is_private = not self._address
        self.folder: Path | None = None
        if self.is_private:
            self.folder = (
                folder_for_name(request_id) if request_id else folder_of_solve(session_id or "")
            )
            patience = _HANDOVER_SECONDS if self.folder else 0
        self.patience = patience  # in seconds, for a server that is gone
        self._settings = {
            own.name: getattr(credentials, own.name, None)
            or os.environ.get(f"THALWEG_{own.name.upper()}")
            for own in fields(Credentials)
        }
        self.contact = Contact((self._address, *self._settings.values()))
        token = None if self.is_private else self._settings["token"]
        if token and not (token.isascii() and token.strip().isprintable()):
            raise InvalidRequest("the token has characters that no token has")
        if token and not _may_carry_a_token(self._address):
            raise InvalidRequest(
                f"the token would go to {self._address} unencrypted; begin the address with "
                "grpcs:// for TLS, or with grpc:// if that is what you want"
            )
        self._metadata = (("authorization", f"Bearer {token.strip()}"),) if token else ()
        self.blobs: list[memoryview] = []  # that a solve names, until it has opened
        self._stack = ExitStack()
        self._failed = False
        self._private: PrivateServer | None = None

    @cached_property
    def _channel(self) -> Channel:
        if self.is_private:
            own = self.folder and self._stack.enter_context(KeepingServer(self.folder))
            self._private = own or SHARED.get()
            self._address = self._private.address
        tls = self._read_tls() if self._address.startswith("grpcs://") else None
        # Nothing could come back to a private server, so a pause of both must not end the call.
        options = _CHANNEL_OPTIONS + ([] if self.is_private else _KEEPALIVE_OPTIONS)
        target = self._address.removeprefix("grpcs://").removeprefix("grpc://")
        if _is_this_machine(re.sub("^(dns:(///)?|ipv[46]:)", "", target)):
            options.append(("grpc.enable_http_proxy", 0))
        channel = SPARE.take((self._address, tls)) or Channel(target, tls, options)
        self._stack.callback(self._release, (self._address, tls), channel)
        return channel

    def _read_tls(self) -> Tls:
        paths = (self._settings[name] for name in ("ca_file", "key_file", "cert_file"))
        authority, key, chain = (Path(path).read_bytes() if path else None for path in paths)
        if (key is None) != (chain is None):
            raise InvalidRequest("a client certificate needs both cert_file and key_file")
        if authority is None and "GRPC_DEFAULT_SSL_ROOTS_FILE_PATH" not in os.environ:
            authority = _system_authorities(ssl.get_default_verify_paths())
        return authority, key, chain

    def _release(self, key: Hashable, channel: Channel) -> None:
        if self._failed or self.folder:  # It may be backing off, and that server is ending.
            channel.close()
        else:
            SPARE.keep(key, channel)

    @property
    def keeps_solves(self) -> bool:
        """Whether a client that has lost its stream could come back to its solve."""
        return not self.is_private or self.folder is not None

    def require_named_server(self) -> Self:
        if self.is_private:
            raise InvalidRequest("this needs a running server: give server=... or THALWEG_SERVER")
        return self

    def require_keeping(self) -> Self:
        if not self.keeps_solves:
            raise InvalidRequest(
                f"this needs a running server, or a named solve that is kept in {kept_solves()}: "
                "give server=... or THALWEG_SERVER"
            )
        return self

    def await_retry(self, failure: CallFailed, backoff: Backoff) -> bool:
        """False if there is no hope that another attempt would do better."""
        if self._private is None:
            return self.contact.await_retry(failure, backoff)
        return is_passing(failure) and self._private._is_running() and backoff.pause()

    def begin(self, method: str, requests: Iterable[Message]) -> Call:
        """Another thread reads `requests`."""
        encoded = (request.SerializeToString() for request in requests)
        return self._channel.call(f"/thalweg.v1.Optimizer/{method}", encoded, self._metadata)

    def follow(
        self, method: str, requests: Callable[[], Iterable[Message]], response: type[Response]
    ) -> Iterator[Response]:
        """The responses of a call, which begins again whenever it breaks."""
        backoff = Backoff(self.patience)
        while True:
            try:
                with closing(self.begin(method, requests())) as call:
                    for encoded in iter(call.receive, None):
                        self.contact.note_response()
                        backoff.reset()
                        yield response.FromString(encoded)
                return
            except CallFailed as failure:
                if not self.await_retry(failure, backoff):
                    raise self.translate(failure) from None

    def call(self, method: str, request: Message, response: type[Response]) -> Response:
        """Makes a call that has one response. It must do no harm if it is made twice."""
        *_, last = self.follow(method, lambda: [request], response)
        return last

    def note_upload(self, size: int) -> None:
        SHARED.note_upload(self._address, size)

    def translate(self, failure: CallFailed) -> Error:
        self._failed = True
        details = failure.details
        if failure.code == grpc.StatusCode.INVALID_ARGUMENT:
            return InvalidRequest(details, failure.reason, failure.field)
        if failure.code == grpc.StatusCode.RESOURCE_EXHAUSTED and "larger than max" in details:
            return ServerError(f"{details}; see the server's --max-message-size", "LIMIT_EXCEEDED")
        if failure.reason:
            return ServerError(details, failure.reason, failure.field)
        if is_too_large_for_proxy(failure):
            message = f"a proxy at {self._address} refused the call as too large (HTTP 413)"
            return ServerError(f"{message}; {_PROXY_ADVICE}", "LIMIT_EXCEEDED")
        if is_reset(failure):
            details += f"; a proxy may limit the size of a call (HTTP 413); {_PROXY_ADVICE}"
        error = ServerError(f"no answer from the server at {self._address}: {details}")
        if self.folder:
            error.add_note(
                f"The solve is kept in {self.folder}. A program on another machine may be using it."
            )
        elif "refused" in details:
            error.add_note(
                "Start one with `thalweg-server --listen ADDRESS`, or name none for a private one."
            )
        return error

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._failed |= any(exception)  # A call may still be open.
        self._stack.close()
        self._private = None


@cache
def _system_authorities(paths: ssl.DefaultVerifyPaths) -> bytes | None:
    """Those that Python's `ssl` trusts. Without any, gRPC falls back on a list of its own."""
    context = ssl.create_default_context()
    # A context reads a folder only on demand.
    for file in Path(paths.capath).glob("????????.[0-9]") if paths.capath else ():
        with suppress(OSError):
            context.load_verify_locations(file)
    found = context.get_ca_certs(binary_form=True)
    return "".join(map(ssl.DER_cert_to_PEM_cert, found)).encode() or None


def _is_this_machine(address: str) -> bool:
    if address.startswith(("unix:", "unix-abstract:")):
        return True
    host = re.sub(r":\d+$", "", address).strip("[]").lower()
    try:
        number = ipaddress.ip_address(host)
    except ValueError:
        return host.removesuffix(".") == "localhost"
    number = getattr(number, "ipv4_mapped", None) or number
    return number.is_loopback or number.is_unspecified


def _may_carry_a_token(address: str) -> bool:
    return address.startswith(("grpcs://", "grpc://")) or _is_this_machine(address)

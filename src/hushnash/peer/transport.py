"""Streams of bytes over gRPC with mutual TLS. This is the only module that knows gRPC."""

from __future__ import annotations

import asyncio
import os
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from contextlib import asynccontextmanager, suppress
from functools import cache
from typing import Any

from hushnash.peer import wire
from hushnash.peer.address import Address, Proxy
from hushnash.peer.failure import Cause, Violation
from hushnash.peer.identity import TLS_NAME

os.environ.setdefault("GRPC_VERBOSITY", "NONE")  # or its core logs each stranger's handshake

import grpc

SERVICE, METHOD = "hushnash.Peer", "Link"
NO_ANSWER = "it does not answer"
_WINDOW = "hushnash-window"  # a header, which nodes that do not know it pass over

_OPTIONS = (
    # Above the largest frame, so that the decoder sees a frame that is too large, and says so.
    ("grpc.max_receive_message_length", 16 * wire.MAX_BODY),
    ("grpc.compression_enabled_algorithms_bitset", 1),  # none
    ("grpc.enable_channelz", 0),
    ("grpc.http2.bdp_probe", 0),  # its pings would cost more than our small frames do
    ("grpc.http2.lookahead_bytes", wire.WINDOW * wire.MAX_BODY),
)
_DIAL_OPTIONS = (
    *_OPTIONS,
    ("grpc.enable_http_proxy", 0),  # a proxy variable would redirect even localhost
    ("grpc.enable_retries", 0),
    ("grpc.service_config_disable_resolution", 1),
    ("grpc.ssl_target_name_override", TLS_NAME),
    ("grpc.use_local_subchannel_pool", 1),  # so that dialling again makes a new connection
)
_LISTEN_OPTIONS = (
    *_OPTIONS,
    ("grpc.so_reuseport", 0),  # or two nodes could share a port unnoticed
    ("grpc.max_concurrent_streams", 2),
    ("grpc.max_connection_idle_ms", 60_000),
    ("grpc.server_handshake_timeout_ms", 20_000),
)
_FAILURES = (grpc.RpcError, grpc.aio.BaseError, asyncio.InvalidStateError)
_TROUBLES = {
    "response code 407": "the proxy wants a valid user and password",
    "proxy returned": "the proxy would not or could not connect to it",
    "refused": "nothing listens there",
    "resol": "its host is unknown",
    "unreachable": "there is no route to it",
    "certificate_verify": "what listens there has another certificate",
    "handshake": "the TLS handshake failed",
}
_REFUSED = "it hung up, as it does if its market file lacks our certificate"
MISMATCHES = frozenset({_REFUSED, _TROUBLES["certificate_verify"]})  # waiting will not mend these


@cache
def _start() -> None:
    """Start gRPC's poller for good, and not anew for each connection."""
    grpc.aio.init_grpc_aio()


class Broken(Exception):
    """The stream has ended. The text is a likely cause, in our words and never the other end's."""


class Stream:
    """Either end of one call."""

    def __init__(self, call: Any, dialled: bool) -> None:
        self._call, self._dialled = call, dialled

    async def window(self) -> str:
        """What the other end's header says of its joining window. Ask after the first frame."""
        call = self._call
        headers = await call.initial_metadata() if self._dialled else call.invocation_metadata()
        return next((value for key, value in headers or () if key == _WINDOW), "")

    async def answer(self, window: str, data: bytes) -> None:
        """The listener's header and first frame."""
        try:
            await self._call.send_initial_metadata(((_WINDOW, window),))
        except _FAILURES as error:
            raise Broken(_trouble(error)) from None
        await self.write(data)

    async def hang_up(self) -> str:
        """The dialler's end. Returns what went wrong, or nothing if the listener ended well."""
        with suppress(*_FAILURES):
            await self._call.done_writing()
        if await self._call.code() == grpc.StatusCode.OK:
            return ""
        return _likely_cause(await self._call.details() or "")

    async def read(self) -> bytes:
        try:
            data = await self._call.read()
        except _FAILURES as error:
            raise _translated(error) from None
        if data is grpc.aio.EOF:
            raise Broken(_REFUSED)
        return data

    async def write(self, data: bytes) -> None:
        try:
            await self._call.write(data)
        except _FAILURES as error:
            raise Broken(_trouble(error)) from None


def _translated(error: Exception) -> Exception:
    if "client: received message larger" in _details(error):
        return Violation(Cause.OVERSIZED)
    return Broken(_trouble(error))


def _details(error: Exception) -> str:
    return (error.details() or "").lower() if isinstance(error, grpc.RpcError) else ""


def _trouble(error: Exception) -> str:
    return _likely_cause(_details(error))


def _likely_cause(details: str) -> str:
    return next((words for sign, words in _TROUBLES.items() if sign in details.lower()), _REFUSED)


@asynccontextmanager
async def dial(
    address: Address,
    key: bytes,
    own: bytes,
    theirs: bytes,
    window: str = "0",
    proxy: Proxy | None = None,
) -> AsyncIterator[Stream]:
    """A stream on a new connection, to the holder of the certificate `theirs` and nobody else."""
    _start()
    credentials = grpc.ssl_channel_credentials(theirs, key, own)
    options: list[tuple[str, int | str]] = list(_DIAL_OPTIONS)
    if proxy is not None:  # not by grpc.http_proxy, which a no_proxy variable would override
        options.append(("grpc.http_connect_server", str(address)))
        if proxy.credentials:
            login = f"Proxy-Authorization:Basic {proxy.credentials}"
            options.append(("grpc.http_connect_headers", login))
    target = f"dns:///{address if proxy is None else proxy.address}"
    async with grpc.aio.secure_channel(target, credentials, options) as channel:
        call = channel.stream_stream(f"/{SERVICE}/{METHOD}")(metadata=((_WINDOW, window),))
        yield Stream(call, dialled=True)


async def listen(
    address: Address,
    key: bytes,
    own: bytes,
    callers: Mapping[bytes, int],
    answer: Callable[[int, Stream], Awaitable[None]],
) -> Callable[[float], Awaitable[None]]:
    """Answer each caller under the number of its exact certificate. Returns `stop(grace)`."""

    async def handle(_: Any, context: Any) -> None:
        shown = context.auth_context().get("x509_pem_cert") or [b""]
        if shown[0] not in callers:
            await context.abort(grpc.StatusCode.UNAUTHENTICATED)
        await answer(callers[shown[0]], Stream(context, dialled=False))

    methods = {METHOD: grpc.stream_stream_rpc_method_handler(handle)}
    handler = grpc.method_handlers_generic_handler(SERVICE, methods)
    places = await asyncio.to_thread(address.bindable)
    _start()
    server = grpc.aio.server(handlers=[handler], options=_LISTEN_OPTIONS)
    credentials = grpc.ssl_server_credentials(
        [(key, own)], b"".join(callers), require_client_auth=True
    )
    try:
        for place in places:
            server.add_secure_port(str(place), credentials)
    except RuntimeError:
        await server.stop(None)
        raise address.in_use() from None
    await server.start()
    return server.stop

"""What the connections of `play` and of the service share: mutual TLS 1.3, and TCP's options."""

from __future__ import annotations

import os
import secrets
import socket
import ssl
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from cryptography import x509

from hushnash.errors import InputError
from hushnash.peer.identity import Key, certificate_pem, key_pem

RECORD = 1 << 14  # the most bytes that TLS reads at once
_KEEPALIVE = {"TCP_KEEPIDLE": 20, "TCP_KEEPINTVL": 10, "TCP_KEEPCNT": 4}  # a dead host, in a minute


def contexts(
    key: Key, certificate: x509.Certificate, listens: bool, count: int = 1
) -> list[ssl.SSLContext]:
    """They trust nobody yet. Each end must show a certificate, whose name does not count."""
    side = ssl.PROTOCOL_TLS_SERVER if listens else ssl.PROTOCOL_TLS_CLIENT
    made, password = [ssl.SSLContext(side) for _ in range(count)], secrets.token_hex()
    try:
        with _as_file(key_pem(key, password) + certificate_pem(certificate)) as path:
            for context in made:
                context.load_cert_chain(path, password=password)
    except OSError as error:
        raise InputError(f"TLS needs a temporary file ({error}). Set TMPDIR to a folder.") from None
    for context in made:
        context.minimum_version = ssl.TLSVersion.TLSv1_3
        context.check_hostname, context.verify_mode = False, ssl.CERT_REQUIRED
        context.set_ecdh_curve("prime256v1")
        if listens:
            context.num_tickets = 0  # so that each connection shows its certificate
    return made


@contextmanager
def _as_file(data: bytes) -> Iterator[str]:
    """`ssl` reads keys only from files. Linux has files in memory, which need no folder."""
    if hasattr(os, "memfd_create") and os.path.isdir("/proc/self/fd"):
        with open(os.memfd_create("hushnash"), "wb", buffering=0) as memory:
            memory.write(data)
            yield f"/proc/self/fd/{memory.fileno()}"
        return
    import tempfile

    with tempfile.TemporaryDirectory() as folder:
        with open(path := os.path.join(folder, "own.pem"), "wb") as file:
            file.write(data)
        yield path


def tune(connection: Any) -> None:
    """Send small messages at once, and notice a host that has died."""
    with suppress(OSError):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for option in _KEEPALIVE.keys() & vars(socket):
            connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, option), _KEEPALIVE[option])

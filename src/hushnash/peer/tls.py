"""What the connections of `play` and of the service share: mutual TLS 1.3, and TCP's options."""

import base64
import errno
import os
import secrets
import socket
import ssl
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

from cryptography import x509

from hushnash.errors import InputError
from hushnash.peer.failure import NO_MORE_FILES
from hushnash.peer.identity import Key, certificate_pem, key_pem

RECORD = 1 << 14  # the most bytes that TLS reads at once
# What `openssl x509 -addtrust serverAuth -addtrust clientAuth` appends to a certificate.
_EITHER_END = bytes.fromhex("3016 3014 06082b06010505070301 06082b06010505070302")
_TRUSTED = b"-----BEGIN TRUSTED CERTIFICATE-----\n%b-----END TRUSTED CERTIFICATE-----\n"
_KEEPALIVE = {"TCP_KEEPIDLE": 20, "TCP_KEEPINTVL": 10, "TCP_KEEPCNT": 4}  # a dead host, in a minute


def contexts(
    key: Key, certificate: x509.Certificate, listens: bool, count: int = 1
) -> list[ssl.SSLContext]:
    """They trust nobody yet. Each end must show a certificate, whose name does not count."""
    side = ssl.PROTOCOL_TLS_SERVER if listens else ssl.PROTOCOL_TLS_CLIENT
    made, password = [ssl.SSLContext(side) for _ in range(count)], secrets.token_hex()
    with _as_file(key_pem(key, password) + certificate_pem(certificate)) as path:
        for context in made:
            context.load_cert_chain(path, password=password)
    for context in made:
        context.minimum_version = ssl.TLSVersion.TLSv1_3
        context.check_hostname, context.verify_mode = False, ssl.CERT_REQUIRED
        context.set_ecdh_curve("prime256v1")
        if listens:
            context.num_tickets = 0  # so that each connection shows its certificate
    return made


def trust(context: ssl.SSLContext, certificates: Iterable[bytes]) -> None:
    """Accept the holders of these, given as DER, whichever uses the certificates themselves list.

    A node both dials and listens, but a certificate from OpenSSL may be marked for servers alone.
    """
    bodies = (base64.encodebytes(each + _EITHER_END) for each in certificates)
    with _as_file(b"".join(_TRUSTED % body for body in bodies)) as path:
        context.load_verify_locations(path)


def _file_in_memory() -> int | None:
    """The descriptor of a new one that has no name, if the system has such files."""
    if not os.path.isdir("/proc/self/fd"):
        return None
    if hasattr(os, "memfd_create"):  # conda-forge's Python lacks it
        return os.memfd_create("hushnash")
    with suppress(AttributeError, OSError):
        return os.open("/dev/shm", os.O_TMPFILE | os.O_WRONLY, 0o600)
    return None


@contextmanager
def _as_file(data: bytes) -> Iterator[str]:
    """`ssl` reads these only from files. Linux has files in memory, which need no folder."""
    try:
        if (descriptor := _file_in_memory()) is not None:
            with open(descriptor, "wb") as memory:
                memory.write(data)
                memory.flush()
                yield f"/proc/self/fd/{memory.fileno()}"
            return
        import tempfile

        with tempfile.TemporaryDirectory() as folder:
            with open(path := os.path.join(folder, "tls.pem"), "wb") as file:
                file.write(data)
            yield path
    except ssl.SSLError as error:
        raise InputError(f"TLS refuses a key or a certificate ({error.reason}).") from None
    except OSError as error:
        if error.errno in (errno.EMFILE, errno.ENFILE):
            raise InputError(NO_MORE_FILES) from None
        raise InputError(f"TLS needs a temporary file ({error}). Set TMPDIR to a folder.") from None


def forget_errors() -> None:
    """Empty OpenSSL's list of this thread's errors. Call it when TLS on a socket has failed.

    Python leaves a broken pipe on that list, and then raises it for every sound connection that
    has nothing to read (CPython's gh-148594). It has no call to empty the list, but a handshake
    begins by doing so.
    """
    with suppress(ssl.SSLWantReadError):
        _bare_context().wrap_bio(ssl.MemoryBIO(), ssl.MemoryBIO(), server_side=True).do_handshake()


@cache
def _bare_context() -> ssl.SSLContext:
    return ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)


def tune(connection: Any) -> None:
    """Send small messages at once, and notice a host that has died."""
    with suppress(OSError):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for option in _KEEPALIVE.keys() & vars(socket):
            connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, option), _KEEPALIVE[option])

"""Where a node listens: a host and a port. And a proxy, through which a node may dial."""

import base64
import errno
import ipaddress
import os
import re
import socket
from dataclasses import dataclass, field
from urllib.parse import unquote_to_bytes, urlsplit

from hushnash.errors import InputError

_FORM = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9_][a-z0-9_.-]{0,252})):([0-9]{1,5})")
_BACKLOG = 2_048  # callers that may wait to be accepted, as a crowd does when a hub starts late
_LONGEST_PROXY_ANSWER = 8_192  # bytes, which is what web servers allow for headers
PROXY_FAILED = "the proxy would not or could not connect to it"


@dataclass(frozen=True)
class Address:
    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> Address:
        match = _FORM.fullmatch(str(text).strip().lower())
        if match is None or not 1 <= int(match[3]) <= 65535:
            raise InputError(
                f"{str(text)[:80]!r} is not an address. Write HOST:PORT with a port from 1 to "
                "65535, as in north.example.org:7100 or [::1]:7100."
            )
        return cls(match[1] or match[2], int(match[3]))

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    def numeric(self) -> list[str]:
        """The host, unless it is a name."""
        try:
            return [str(ipaddress.ip_address(self.host))]
        except ValueError:
            return []

    @property
    def wildcard(self) -> bool:
        """Whether it means every interface, where one can listen but which nobody can dial."""
        return any(ipaddress.ip_address(host).is_unspecified for host in self.numeric())

    def resolve(self) -> list[str]:
        """The numeric addresses behind the name, in the system's order. Raises an OSError."""
        try:
            found = socket.getaddrinfo(self.host, self.port, type=socket.SOCK_STREAM)
        except UnicodeError:
            raise socket.gaierror from None
        return list(dict.fromkeys(str(entry[4][0]) for entry in found))

    def bindable(self) -> list[Address]:
        """This host's numeric addresses behind the name, each of which has been tried."""
        elsewhere = "If it is forwarded to this host, give the local address with --listen."
        try:
            hosts = self.resolve()
        except OSError:
            raise InputError(f"Cannot listen on {self}: its host is unknown. {elsewhere}") from None
        usable, cause = [], ""
        for host in hosts:
            try:
                with socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET) as probe:
                    if os.name == "posix":
                        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
                    probe.bind((host, self.port))
            except OSError as error:
                if error.errno == errno.EADDRINUSE:
                    raise self.in_use() from None
                cause = error.strerror or str(error)
            else:
                usable.append(Address(host, self.port))
        if not usable:
            raise InputError(f"Cannot listen on {self}: {cause}. {elsewhere}")
        return usable

    def listen(self) -> list[socket.socket]:
        """A listening socket for each of those. [::] takes IPv4 too, where the system can."""
        ports: list[socket.socket] = []
        for place in self.bindable():
            family = socket.AF_INET6 if ":" in place.host else socket.AF_INET
            both = place.host == "::" and socket.has_dualstack_ipv6()
            try:
                port = socket.create_server(
                    (place.host, place.port), family=family, backlog=_BACKLOG, dualstack_ipv6=both
                )
            except OSError:
                for port in ports:
                    port.close()
                raise self.in_use() from None
            ports.append(port)
        return ports

    def in_use(self) -> InputError:
        return InputError(
            f"Cannot listen on {self}: the port is in use. Stop the program that holds it, or "
            "agree on another port in the market file."
        )


@dataclass(frozen=True)
class Proxy:
    """An HTTP proxy that is asked to CONNECT. TLS runs through it, from end to end."""

    address: Address
    credentials: str = field(default="", repr=False)  # for Basic authentication

    @classmethod
    def parse(cls, url: str) -> Proxy:
        """An error never quotes the URL, which may hold a password."""
        try:
            parts = urlsplit(url if "://" in str(url) else f"http://{url}")
            user, _, place = parts.netloc.rpartition("@")
            if parts.scheme != "http" or parts.path.strip("/") or parts.query or parts.fragment:
                raise ValueError
            address = Address.parse(place if parts.port is not None else f"{place}:80")
        except ValueError:
            raise InputError(
                "The proxy must be http://HOST:PORT or http://USER:PASSWORD@HOST:PORT, with "
                "characters such as / and # in a password written as %2F and %23."
            ) from None
        login = unquote_to_bytes(user if ":" in user else f"{user}:") if user else b""
        return cls(address, base64.b64encode(login).decode())

    def request(self, target: Address) -> bytes:
        login = f"Proxy-Authorization: Basic {self.credentials}\r\n" * bool(self.credentials)
        return f"CONNECT {target} HTTP/1.1\r\nHost: {target}\r\n{login}\r\n".encode()

    @staticmethod
    def refusal(answer: bytes) -> str | None:
        """Why it did not connect, or "" if it did. None while the answer is not yet whole."""
        if b"\r\n\r\n" not in answer:
            return None if len(answer) < _LONGEST_PROXY_ANSWER else PROXY_FAILED
        if (status := answer[9:12]) == b"407":
            return "the proxy wants a valid user and password"
        return "" if status.startswith(b"2") else PROXY_FAILED

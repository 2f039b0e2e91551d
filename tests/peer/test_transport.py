"""Streams: what a dialler says of a neighbour that it cannot reach, and what they carry."""

import os
import random
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from textwrap import dedent

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.x509.oid import ExtendedKeyUsageOID
from peer.hostile import FRAMINGS, answering, context
from peer.markets import LINE, Trial

from hushnash import InputError
from hushnash.peer import stream, tls
from hushnash.peer.address import Address
from hushnash.peer.engine import engine
from hushnash.peer.identity import new_identity
from hushnash.peer.probe import probe
from hushnash.peer.transport import Transport

PROBE = """
    from hushnash import Network
    from hushnash.peer.address import Address
    from hushnash.peer.identity import new_identity
    from hushnash.peer.probe import probe
    from hushnash.peer.roster import Roster

    (key, own), (_, other) = new_identity("north"), new_identity("south")

    def trouble(host, port=7):
        roster = Roster(Network.complete(2), [None, Address(host, port)], [own, other])
        return probe(roster, 0, key, 60)[1]
"""
ROUTES = {  # in a network namespace that has nothing else
    "unreachable 192.0.2.1": "there is no route to it",
    "prohibit 192.0.2.2": "this host could not open a connection to it",
    "blackhole 192.0.2.3": "this host could not open a connection to it",
}


def python(script, *arguments, within=()):
    command = [*within, sys.executable, "-c", dedent(PROBE) + dedent(script), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


def test_a_connection_that_cannot_be_opened_is_not_put_down_to_a_certificate():
    routes = "".join(f"ip route add {route}; " for route in ROUTES)
    within = ["unshare", "--map-root-user", "--net", "sh", "-ec", f'{routes}exec "$@"', "sh"]
    try:
        subprocess.run([*within, "true"], capture_output=True, check=True)
    except OSError, subprocess.CalledProcessError:
        pytest.skip("this needs `ip`, and leave to make a network namespace")
    said = python("for last in (1, 2, 3, 4): print(trouble(f'192.0.2.{last}'))", within=within)
    assert said == [*ROUTES.values(), "there is no route to it"]
    assert not stream.MISMATCHES.intersection(said)


def test_dialling_and_listening_ask_the_same_resolver(tmp_path, monkeypatch):
    resolve = socket.getaddrinfo

    def only_ours(host, port, *more, **options):
        """Its first answer is an IPv6 address where nothing listens."""
        assert host in ("south.invalid", "127.0.0.1")
        first = [(socket.AF_INET6, socket.SOCK_STREAM, 0, "", ("::1", port))] * (
            host == "south.invalid"
        )
        return first + resolve("127.0.0.1", port, *more, **options)

    monkeypatch.setattr(socket, "getaddrinfo", only_ours)
    with Trial(tmp_path, network=LINE) as trial:
        inner = trial.address("south")
        with suppress(OSError):  # a host may have no IPv6
            trial.enter_context(socket.socket(socket.AF_INET6)).bind(("::1", inner.port))
        market = trial.variant("addresses", "south", Address("south.invalid", inner.port))
        places = {"north": None, "south": str(inner), "east": None}
        nodes = [trial.play(name, market=market, listen=at) for name, at in places.items()]
        assert all(node.result().converged for node in nodes)


def test_a_child_that_is_forked_after_the_network_was_used_can_use_it_and_so_can_its_parent():
    script = """
        import os, sys

        for _ in range(2):
            if os.fork() == 0:
                print(trouble("127.0.0.1", int(sys.argv[1])), flush=True)
                sys.exit()
            assert os.wait()[1] == 0
            print(trouble("127.0.0.1", int(sys.argv[1])), flush=True)
    """
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        assert python(script, closed.getsockname()[1]) == ["nothing listens there"] * 4


@FRAMINGS
def test_a_probe_tells_which_end_has_the_wrong_certificate(tmp_path, framing):
    with Trial(tmp_path, network=LINE) as trial:
        north, south = trial.seat("north"), trial.seat("south")
        key, other = new_identity("south")
        certificates = [*south.roster.certificates]
        certificates[1] = other
        impostor = replace(south, key=key, roster=replace(south.roster, certificates=certificates))
        said = []
        for seat, caller in [(south, 0), (south, 2), (impostor, 0)]:
            with answering(seat, caller, [], framing):
                said.append(probe(north.roster, 0, north.key, 60)[1])
    assert said[0] == "" and "lacks our certificate" in said[1]
    assert said[2] == "what listens there has another certificate"


def test_a_node_needs_no_temporary_folder_on_linux_and_leaves_nothing_in_one(tmp_path, monkeypatch):
    identity = new_identity("north")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    if sys.platform == "linux":
        assert tls.contexts(*identity, listens=True)
        monkeypatch.delattr(os, "memfd_create", raising=False)
        assert tls.contexts(*identity, listens=True)
        monkeypatch.delattr(os, "O_TMPFILE")
    with pytest.raises(InputError, match="Set TMPDIR"):
        tls.contexts(*identity, listens=True)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert tls.contexts(*identity, listens=True) and not list(tmp_path.iterdir())


class Collector(stream.Owner):
    def __init__(self):
        self.frames = []

    def arrived(self, stream, frame, headers):
        self.frames.append(frame)


def dialled(seat, frames):
    """Write the frames to node 1, and return the stream and its owner once that has ended."""

    async def talk():
        owner, transport = Collector(), Transport(engine().loop, seat.roster, seat.node, seat.key)
        line = transport.dial(owner, "line", 1, {})
        for frame in frames:
            line.write(frame)
        line.hang_up(60)
        await line.closed
        return line, owner

    return engine().run(talk())


def test_grpcs_own_server_echoes_far_more_than_its_windows_hold(tmp_path):
    frames = [random.Random(k).randbytes(size) for k, size in enumerate([1, 65_553, 7] * 100)]
    with Trial(tmp_path, network=LINE) as trial, answering(trial.seat("south"), 0, None, "grpc"):
        line, owner = dialled(trial.seat("north"), frames)
    assert line.answered and owner.frames == frames


def test_a_neighbour_that_reads_nothing_is_cut_off_before_memory_runs_out(tmp_path):
    with Trial(tmp_path, network=LINE) as trial:
        south, certificates = trial.seat("south"), trial.seat("south").roster.certificates
        deaf = context((south.key, certificates[1]), certificates[0], listens=True)
        address = trial.address("south")
        port = trial.enter_context(socket.create_server((address.host, address.port)))
        accepted = trial.threads.submit(lambda: deaf.wrap_socket(port.accept()[0], True))
        began = time.monotonic()
        line, _ = dialled(trial.seat("north"), [bytes(1 << 19)] * 100)
        accepted.result().close()
    assert not line.answered and time.monotonic() - began < 60  # when it would have given up


@pytest.mark.parametrize("use", [ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH])
def test_a_certificate_that_is_marked_for_one_end_serves_at_both(tmp_path, use):
    with Trial(tmp_path, network=LINE) as trial:
        seat = trial.seat("south")
        old = seat.roster.certificates[1]
        times = old.not_valid_before_utc, old.not_valid_after_utc
        fields = old.issuer, old.subject, old.public_key(), 1, *times, list(old.extensions)
        marked = x509.CertificateBuilder(*fields).add_extension(x509.ExtendedKeyUsage([use]), False)
        market = trial.variant("certificates", "south", marked.sign(seat.key, hashes.SHA256()))
        assert all(result.converged for result in trial.play_all(market=market, timeout=20))


def test_tls_itself_refuses_a_listener_whose_certificate_has_lapsed(tmp_path):
    with Trial(tmp_path, network=LINE) as trial:
        north, said = trial.seat("north"), []
        for age in (0, 3):
            key, own = new_identity("south", days=1, now=datetime.now(UTC) - timedelta(days=age))
            certificates = [*north.roster.certificates]
            certificates[1] = own
            roster = replace(north.roster, certificates=certificates)
            with answering(replace(trial.seat("south"), key=key, roster=roster), 0, []):
                said.append(probe(roster, 0, north.key, 60)[1])
    assert said[0] == "" and "certificate" in said[1]

"""North is played by a script. South is its neighbour, and east hears of it only from south."""

import socket
import ssl
from contextlib import suppress

import numpy as np
import pytest
from peer.hostile import FRAMINGS, answering, connected, context, converse, frames_of, hello, part
from peer.markets import LINE, Trial, failure, until

import hushnash as hn
from hushnash.api.networked import reserved_ports
from hushnash.peer import wire
from hushnash.peer.driver import take_part
from hushnash.peer.identity import new_identity


def listening(trial, name, **options):
    lines = []
    future = trial.play(name, notify=lines.append, **options)
    until(lambda: any(line.startswith("Listening") for line in lines))
    return future


@pytest.fixture
def trial(tmp_path):
    with Trial(tmp_path, network=LINE, protocol=hn.Plain(rounds=5)) as trial:
        yield trial


@FRAMINGS
def test_a_huge_frame_from_a_dialler_is_named_at_once(trial, framing):
    south, seat = listening(trial, "south"), trial.seat("north")
    east = trial.play("east")
    trial.wait_for("east", "All neighbours")
    converse(seat, 1, [hello(seat), bytes(5 << 20)], framing=framing)
    assert all("'north' sent an oversized message" in failure(node) for node in (south, east))


@FRAMINGS
def test_a_huge_frame_from_a_listener_is_named_at_once(trial, framing):
    with answering(trial.seat("south"), 0, [bytes(5 << 20)], framing):
        assert "'south' sent an oversized message" in failure(trial.play("north"))


@pytest.mark.parametrize(
    ("protocol", "sent"),
    [
        ("hushnash", part(b"what", kind=3)),
        ("h2", b"GET / HTTP/1.1\r\n\r\n" * 2),
        ("h2", b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + b"\xff" * 9),
        ("h2", b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + b"\0\0\1\1\4\0\0\0\1\xff"),
    ],
)
def test_bytes_of_no_framing_end_the_connection_and_not_the_node(trial, protocol, sent):
    south = listening(trial, "south")
    with connected(trial.seat("north"), 1, protocol=protocol) as link:
        link.sendall(sent)
        with suppress(ConnectionError):
            while link.recv(1 << 16):
                pass
    assert all(node.result().rounds for node in (trial.play("north"), south, trial.play("east")))


def test_a_greeting_with_broken_tls_behind_it_ends_only_its_connection(trial):
    south, seat, address = listening(trial, "south"), trial.seat("north"), trial.address("south")
    north, theirs = seat.roster.certificates[:2]
    incoming, outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
    link = context((seat.key, north), theirs, listens=False).wrap_bio(incoming, outgoing)
    with socket.create_connection((address.host, address.port), 60) as plain:
        while not link.version():
            with suppress(ssl.SSLWantReadError):
                link.do_handshake()
            if not link.version():
                plain.sendall(outgoing.read())
                incoming.write(plain.recv(1 << 16))
        link.write(part(b"", kind=1) + part(hello(seat)))
        plain.sendall(outgoing.read() + b"\x17\3\3\0\x20" + bytes(32))
        while plain.recv(1 << 16):
            pass
    assert all(node.result().rounds for node in (trial.play("north"), south, trial.play("east")))


def test_a_frame_may_come_a_byte_at_a_time(trial):
    south, seat = listening(trial, "south"), trial.seat("north")
    with connected(seat, 1) as link:
        for byte in part(b"", kind=1) + part(hello(seat)):
            link.sendall(bytes([byte]))
        assert wire.decode(next(frames_of(link))).sender == 1
    assert all(node.result().rounds for node in (trial.play("north"), south, trial.play("east")))


def test_of_two_starts_of_a_node_the_later_one_plays(trial):
    south, first = listening(trial, "south"), trial.play("north")
    trial.wait_for("north", "All neighbours")
    again = [trial.play("north", listen=f"127.0.0.1:{trial.enter_context(reserved_ports(1))[0]}")]
    assert "'north' was started again" in failure(first)
    assert all(node.result().rounds for node in (trial.play("east"), south, *again))


def test_a_root_that_announces_nonsense_is_named(tmp_path):
    def root(channel):
        channel.hand_over(np.zeros((1, channel.mask_batch, 6), np.uint32))
        channel.gather(np.zeros((1, 2, 6), np.uint32))
        channel.broadcast(np.full(11, 99.0), 11)

    with Trial(tmp_path, network=LINE) as trial:
        trial.threads.submit(take_part, trial.seat("south"), root)
        for node in [trial.play("north"), trial.play("east")]:
            assert "'south' sent a malformed message" in failure(node)


@FRAMINGS
def test_strangers_are_refused_and_do_not_disturb_the_run(trial, framing):
    east, south, seat = listening(trial, "east"), listening(trial, "south"), trial.seat("north")
    address = trial.address("south")
    assert converse(seat, 1, [hello(seat)], new_identity("north"), framing) == []
    assert converse(seat, 2, [hello(seat)], None, framing) == []  # it is no neighbour of east
    with socket.create_connection((address.host, address.port), 60) as plaintext:
        plaintext.sendall(part(b"", kind=1) + part(hello(seat)))
        assert plaintext.recv(1) in (b"", b"\x15")  # nothing, or an alert of TLS
    with socket.create_connection((address.host, address.port)) as noise, suppress(OSError):
        noise.sendall(b"GET / HTTP/1.1\r\n\r\n" * 100)
    with socket.create_connection((address.host, address.port)):  # and says nothing
        totals = [node.result().total for node in (trial.play("north"), south, east)]
    assert totals == pytest.approx([trial.simulated().total] * 3, rel=1e-12)

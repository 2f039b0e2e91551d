"""Both framings, without sockets."""

import random
from contextlib import suppress

import pytest
from peer.hostile import part

from hushnash.peer.framing import Framing, Garbled
from hushnash.peer.grpc_framing import GrpcFraming

KINDS = pytest.mark.parametrize("end", [lambda dials: Framing(), GrpcFraming], ids=["own", "grpc"])


def said(framing, frames):
    return framing.begin({"a-b": "12"}) + b"".join(map(framing.frame, frames)) + framing.end()


def test_the_bytes_are_those_of_the_manual():
    written = part(b"a-b=12;", kind=1) + part(b"one") + part(b"", kind=2)
    assert said(Framing(), [b"one"]) == written


@KINDS
def test_frames_arrive_whole_however_the_bytes_are_cut(end):
    for seed in range(200):
        draw = random.Random(seed)
        frames = [draw.randbytes(draw.choice([0, 1, 5, 300])) for _ in range(draw.randrange(6))]
        data, listener, heard = said(end(True), frames), end(False), []
        while data:
            assert not listener.ended
            size = draw.choice([1, 4, 9, 500])
            listener.receive(data[:size], heard)
            data = data[size:]
        assert heard == frames and listener.ended and not listener.refused
        assert listener.headers["a-b"] == "12"


@KINDS
@pytest.mark.parametrize("dials", [True, False])
def test_damaged_bytes_are_garbled_at_worst_and_never_make_an_answer_fail(end, dials):
    garbled = 0
    for seed in range(1_000):
        draw, own, other, heard = random.Random(seed), end(dials), end(not dials), []
        if dials:
            other.receive(own.begin({}), [])
        data = bytearray(said(other, [b"one", b"two"]))
        for _ in range(draw.randrange(1, 3)):
            data[draw.randrange(len(data))] = draw.choice([0, 1, 3, 5, 7, draw.randrange(256)])
        garbled += 1
        with suppress(Garbled):
            own.receive(bytes(data), heard)
            garbled -= 1
        if heard:
            own.begin({})
            own.frame(b"answer")
        own.end()
    assert 0 < garbled < 1_000


def test_a_last_word_still_counts_after_grpcs_notice_that_it_takes_no_more_calls():
    def http(kind, body, call=0, flags=0):
        return len(body).to_bytes(3) + bytes([kind, flags]) + call.to_bytes(4) + body

    settings, status_200 = http(4, b""), http(1, b"\x88", call=1, flags=4)
    goaway, ping = http(7, b"\x7f\xff\xff\xff" + bytes(4)), http(6, bytes(8))
    framing, frames = GrpcFraming(dials=True), []
    framing.begin({})
    framing.receive(settings + status_200 + goaway + ping + http(0, part(b"bye"), call=1), frames)
    assert frames == [b"bye"] and not framing.ended

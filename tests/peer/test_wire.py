import struct

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hushnash.peer import wire
from hushnash.peer.failure import Cause, Failure, Violation
from hushnash.peer.wire import Beat, Bye, Data, Hello, Kind

counts, nodes = st.integers(0, 2**64 - 1), st.integers(0, 2**32 - 1)
nonces = st.binary(min_size=16, max_size=16)
keys = st.text("abc_.", min_size=1, max_size=40)
frames = st.one_of(
    st.builds(
        Hello,
        nodes,
        nonces.filter(any),
        nonces,
        counts,
        st.floats(1e-3, 1e6),
        st.dictionaries(keys, nonces.map(bytes.hex), max_size=4),
    ),
    st.builds(
        Data, st.sampled_from([k for k in Kind if k >= 16]), counts, counts, st.binary(min_size=1)
    ),
    st.builds(Beat, counts),
    st.just(Bye()),
    st.builds(
        Failure,
        st.sampled_from(Cause),
        nodes,
        st.lists(nodes, min_size=1, max_size=4).map(tuple),
        st.lists(keys, max_size=4).map(tuple),
    ),
)


@st.composite
def damaged(draw):
    data = wire.encode(draw(frames))
    start = draw(st.integers(0, len(data)))
    end = draw(st.sampled_from([start, start + 1, start + 8, len(data)]))
    return data[:start] + draw(st.binary(max_size=8)) + data[end:]


@settings(max_examples=150)
@given(frames)
def test_a_frame_survives_the_wire(frame):
    decoded = wire.decode(wire.encode(frame))
    assert type(decoded) is type(frame) and decoded == frame


@settings(max_examples=400)
@given(st.binary(max_size=80) | damaged())
def test_any_bytes_are_a_violation_or_the_only_spelling_of_a_frame(data):
    try:
        frame = wire.decode(data)
    except Violation as violation:
        assert violation.cause in (Cause.MALFORMED, Cause.OTHER_VERSION)
    else:
        assert wire.encode(frame) == data


@pytest.mark.parametrize(
    "frame, text",
    [
        (Beat(5), "01 0500000000000000"),
        (Bye(), "02"),
        (Failure(Cause.SILENT, 1, (4,)), "03 02 01000000 0100 04000000"),
        (
            Data(Kind.SUMS, 3, 2, struct.pack("<d", 1.5)),
            "14 0300000000000000 0200000000000000 000000000000f83f",
        ),
        (
            Hello(2, b"\x11" * 16, wire.UNKNOWN, 0, 60.0, {}),
            f"00 0100 02000000 {'11' * 16} {'00' * 16} 0000000000000000 0000000000004e40",
        ),
    ],
)
def test_frames_are_laid_out_as_documented(frame, text):
    assert wire.encode(frame) == bytes.fromhex(text)


@pytest.mark.parametrize(
    "data, cause",
    [
        (b"", Cause.MALFORMED),
        (b"\x00\x02\x00 whatever version 2 puts here", Cause.OTHER_VERSION),
        (wire.encode(Data(Kind.MASKS, 0, 0, bytes(65_537))), Cause.OVERSIZED),
        (wire.encode(Data(Kind.MASKS, 0, 0, b"")), Cause.MALFORMED),
        (wire.encode(Hello(0, b"n" * 16, wire.UNKNOWN, 0, float("nan"), {})), Cause.MALFORMED),
        (wire.encode(Failure(Cause.OTHER_MARKET, 0, (1,), ("\x1b[2J",))), Cause.MALFORMED),
    ],
    ids=["empty", "version", "long", "no body", "timeout", "terminal escape"],
)
def test_a_bad_frame_is_refused_with_its_cause(data, cause):
    with pytest.raises(Violation) as caught:
        wire.decode(data)
    assert caught.value.cause is cause

import random
from collections import Counter
from itertools import product

import numpy as np
import pytest
import sympy
from hypothesis import example, given
from hypothesis import strategies as st

from hushnash import PeerError
from hushnash.protocols import ring
from hushnash.protocols.sealed import messages
from hushnash.protocols.sealed.comparison import Coins, from_pad_holder, from_root, is_negative
from hushnash.protocols.sealed.field import Field
from hushnash.protocols.sealed.messages import FIELD

SMALL, BITS = Field(width=3, digits=1, gap=1), 2  # the prime is 7
SECRETS = {False: (0, 1), True: (-1, -2)}  # by whether they are negative
HALF = 2 ** (ring.BITS - 1)


def views(without=None):
    """How often each member has each view, for each secret, over all the randomness."""
    choices = {
        "flip": range(2),
        "veil": range(2),
        "rotation": range(BITS),
        "scales": [*product(range(1, SMALL.prime), repeat=BITS)],
        "shifts": [*product(range(SMALL.prime), repeat=BITS)],
        "pad": range(4),
    }
    if without:
        choices[without] = choices[without][:1]
    pads = choices.pop("pad")
    draws = [*product(*choices.values())]
    flip, veil, rotation, scales, shifts = map(np.array, zip(*draws, strict=True))
    coins = Coins(flip, veil, rotation, scales[None], shifts[None])

    def bits(number):
        return np.tile([number & 1, number >> 1], (len(draws), 1))

    seen = {
        (who, secret): Counter() for who in ("root", "holder", "judge") for secret in range(-2, 2)
    }
    for pad, secret in product(pads, range(-2, 2)):
        padded = (secret + pad) % 4
        first = from_root(SMALL, bits(padded), coins)
        second = from_pad_holder(SMALL, bits(pad), coins)
        assert (is_negative(first, second) == (secret < 0)).all()
        heard = np.column_stack([first.parity, *first.codes, second.parity, *second.codes])
        seen["judge", secret].update(map(tuple, heard.tolist()))
        seen["root", secret].update((padded, draw) for draw in draws)
        seen["holder", secret].update((pad, draw) for draw in draws)
    return seen


def leaks(seen):
    """The members who can tell two secrets of one sign apart."""
    return {
        who
        for who, _ in seen
        for one, other in SECRETS.values()
        if seen[who, one] != seen[who, other]
    }


def test_each_members_view_is_the_same_for_all_values_of_one_sign():
    seen = views()
    assert not leaks(seen)
    assert not seen["judge", 0].keys() & seen["judge", -1].keys()
    assert seen["root", 0] == seen["root", -1] and seen["holder", 0] == seen["holder", -1]


@pytest.mark.parametrize("part", ["rotation", "flip", "scales", "shifts", "pad"])
def test_no_part_of_the_randomness_can_be_left_out(part):
    assert ("root" if part == "pad" else "judge") in leaks(views(without=part))


def test_the_field_is_one_in_which_no_two_codes_collide():
    assert sympy.isprime(FIELD.prime) and FIELD.prime > 3 * 2**ring.BITS
    assert FIELD.prime < 256**messages.ELEMENT_BYTES
    assert 4**FIELD.width * FIELD.digits * FIELD.gap < 2**60


def bits_of(numbers):
    return ring.to_bits(ring.from_integers(numbers))


def through_bytes(secrets, pads, seed):
    coins, data = messages.draw_coins(random.Random(seed).randbytes, len(pads))
    assert messages.write_coins(coins) == data
    padded = bits_of(map(sum, zip(secrets, pads, strict=True)))
    both = (
        from_root(FIELD, padded, messages.read_coins(data)),
        from_pad_holder(FIELD, bits_of(pads), coins),
    )
    heard = map(messages.read_message, map(messages.write_message, both))
    return is_negative(*heard).tolist()


@given(st.integers(-HALF, HALF - 1), st.integers(0, 2 * HALF - 1), st.integers(0, 2**32))
@example(0, 0, 0)
def test_the_judge_finds_the_sign_at_full_width(secret, pad, seed):
    assert through_bytes([secret], [pad], seed) == [secret < 0]


def test_the_judge_finds_the_sign_at_the_edges_of_the_ring():
    secrets = (-HALF, 1 - HALF, -HALF // 2, -1, 0, 1, HALF // 2, HALF - 1)
    pads = (0, 1, HALF - 1, HALF, HALF + 1, 2 * HALF - 1)
    secrets, pads, _ = zip(*product(secrets, pads, range(4)), strict=True)
    assert through_bytes(secrets, pads, 0) == [secret < 0 for secret in secrets]


@given(st.integers(0, 2 * HALF - 1), st.integers(0, 2**32))
@example(0, 0)
@example(2 * HALF - 1, 1)
def test_the_bytes_sent_are_those_of_the_formula_in_pythons_integers(number, seed):
    coins, data = messages.draw_coins(random.Random(seed).randbytes, 1)
    flip, veil, rotation = data[:3]
    drawn = [int.from_bytes(data[k : k + 25], "little") for k in range(3, len(data), 25)]
    top, low = divmod(number, HALF)

    def expected(parity, value, step):
        sent = bytes([parity])
        for k in range(192):
            place = (k + rotation) % 192
            code = 3 * (value >> place + 1) + (value >> place & 1) + step
            sent += ((drawn[k] * code + drawn[192 + k]) % (2**200 - 75)).to_bytes(25, "little")
        return sent

    roots, holders = (say(FIELD, bits_of([number]), coins) for say in (from_root, from_pad_holder))
    assert messages.write_message(roots) == expected(top ^ flip ^ veil, 2 * low + 1, 0)
    assert messages.write_message(holders) == expected(top ^ veil, 2 * low, 2 * flip - 1)


def test_coins_cover_their_ranges_evenly():
    from scipy.stats import chisquare

    coins, _ = messages.draw_coins(random.Random(0).randbytes, 1_200)
    heads = Counter(zip(coins.flip, coins.veil, coins.rotation * 6 // ring.BITS, strict=True))
    assert len(heads) == 24 and chisquare([*heads.values()]).pvalue > 1e-3
    elements = FIELD.to_integers(np.hstack([coins.scales[:, :9], coins.shifts[:, :9]]))
    tops = Counter(8 * element // FIELD.prime for element in elements.flat)
    assert len(tops) == 8 and chisquare([*tops.values()]).pvalue > 1e-3


@pytest.mark.parametrize(
    ("start", "part"),
    [
        (2, bytes([ring.BITS])),
        (3, bytes(25)),
        (3, FIELD.prime.to_bytes(25, "little")),
        (messages.COINS_BYTES - 25, FIELD.prime.to_bytes(25, "little")),
    ],
)
def test_coins_out_of_range_are_a_peers_fault(start, part):
    _, data = messages.draw_coins(random.Random(0).randbytes, 1)
    messages.read_coins(data)
    with pytest.raises(PeerError):
        messages.read_coins(data[:start] + part + data[start + len(part) :])

import random
from collections import Counter
from itertools import product

import pytest
import sympy
from hypothesis import example, given
from hypothesis import strategies as st

from hushnash import PeerError
from hushnash.protocols.sealed import messages
from hushnash.protocols.sealed.comparison import (
    Coins,
    Field,
    from_pad_holder,
    from_root,
    is_negative,
)
from hushnash.protocols.sealed.messages import FIELD

SMALL = Field(bits=2, prime=7)
SECRETS = {False: (0, 1), True: (-1, -2)}  # by whether they are negative
HALF = 2 ** (FIELD.bits - 1)


def views(without=None):
    """How often each member has each view, for each secret, over all the randomness."""
    choices = {
        "flip": range(2),
        "veil": range(2),
        "rotation": range(SMALL.bits),
        "scales": [*product(range(1, SMALL.prime), repeat=SMALL.bits)],
        "shifts": [*product(range(SMALL.prime), repeat=SMALL.bits)],
        "pad": range(4),
    }
    if without:
        choices[without] = choices[without][:1]
    pads = choices.pop("pad")
    seen = {
        (who, secret): Counter() for who in ("root", "holder", "judge") for secret in range(-2, 2)
    }
    for coins in map(Coins._make, product(*choices.values())):
        first = [from_root(SMALL, padded, coins) for padded in range(4)]
        for pad in pads:
            second = from_pad_holder(SMALL, pad, coins)
            for secret in range(-2, 2):
                padded = (secret + pad) % 4
                assert is_negative(first[padded], second) == (secret < 0)
                heard = first[padded].parity, *first[padded].codes, second.parity, *second.codes
                seen["judge", secret][heard] += 1
                seen["root", secret][padded, coins] += 1
                seen["holder", secret][pad, coins] += 1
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
    assert sympy.isprime(FIELD.prime) and 3 * 2**FIELD.bits < FIELD.prime
    assert FIELD.prime < 256**messages.ELEMENT_BYTES


def through_bytes(secret, pad, seed):
    (coins,), data = messages.draw_coins(random.Random(seed).randbytes, 1)
    assert messages.write_coins([coins]) == data
    said = from_root(FIELD, secret + pad, *messages.read_coins(data))
    both = messages.write_messages([said, from_pad_holder(FIELD, pad, coins)])
    return is_negative(*messages.read_messages(both, to_compare=True))


@given(st.integers(-HALF, HALF - 1), st.integers(0, 2 * HALF - 1), st.integers(0, 2**32))
@example(0, 0, 0)
def test_the_judge_finds_the_sign_at_full_width(secret, pad, seed):
    assert through_bytes(secret, pad, seed) == (secret < 0)


def test_the_judge_finds_the_sign_at_the_edges_of_the_ring():
    secrets = (-HALF, 1 - HALF, -HALF // 2, -1, 0, 1, HALF // 2, HALF - 1)
    pads = (0, 1, HALF - 1, HALF, HALF + 1, 2 * HALF - 1)
    for seed, (secret, pad, _) in enumerate(product(secrets, pads, range(4))):
        assert through_bytes(secret, pad, seed) == (secret < 0)


def test_coins_cover_their_ranges_evenly():
    from scipy.stats import chisquare

    drawn, _ = messages.draw_coins(random.Random(0).randbytes, 1_200)
    heads = Counter((coins.flip, coins.veil, coins.rotation * 6 // FIELD.bits) for coins in drawn)
    assert len(heads) == 24 and chisquare([*heads.values()]).pvalue > 1e-3
    tops = Counter(8 * x // FIELD.prime for c in drawn[:9] for x in (*c.scales, *c.shifts))
    assert len(tops) == 8 and chisquare([*tops.values()]).pvalue > 1e-3


@pytest.mark.parametrize("filler", [0, 255])
def test_coins_out_of_range_are_a_peers_fault(filler):
    with pytest.raises(PeerError):
        messages.read_coins(bytes([filler]) * messages.COINS_BYTES)

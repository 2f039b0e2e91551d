"""Each compiled kernel against the protocol's one definition."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from oracles import fleet, market

import hushnash as hn
from hushnash.games.charging.kernels import project_cars
from hushnash.protocols import ring
from hushnash.protocols.masked_sum import MaskedSum
from hushnash.protocols.protocol import Hooks
from hushnash.simulator import kernels
from hushnash.simulator.accelerate import CompiledPlay, CompiledSum, accelerated
from hushnash.simulator.channel import SimulatedChannel
from hushnash.simulator.stream import GAMMA, Stream

seeds = st.integers(0, 2**32)
networks = st.one_of(
    st.builds(hn.Network.default, st.integers(2, 100)),
    st.builds(hn.Network.ring, st.integers(3, 20)),
    st.builds(hn.Network.with_hubs, st.integers(2, 70), st.sampled_from(["a", "ab"])),
)
numbers = st.floats(-1e25, 1e25) | st.sampled_from([-(2.0**32), -1.0, -(2.0**-32), -1e-40, -0.0])


@given(networks, seeds, st.data())
def test_every_share_and_their_sum_is_bit_identical(network, seed, data):
    values = data.draw(arrays(float, (network.players, 2), elements=numbers))
    channel = SimulatedChannel(network, seed)
    channel.gather = lambda shares: shares
    expected = MaskedSum(channel).gather(values)[:, 1]

    shares, element = np.empty((network.size, 3), np.uint64), 3 * int(GAMMA)
    first = np.uint64((int(Stream(seed).reserve(0)) + element) % 2**64)
    stride = np.uint64(2 * element % 2**64)
    kernels.masked_shares(values[:, 1].copy(), network.links, first, stride, shares)
    assert np.array_equal(ring.from_words(shares), expected)
    total = np.empty(3, np.uint64)
    kernels.add_up(shares, total)
    assert np.array_equal(
        ring.from_words(total)[0], channel.partial_sums(expected)[network.tree.root]
    )


@pytest.mark.parametrize("size", [10, 40_000])
def test_a_whole_masked_run_is_bit_identical_and_counts_the_same_traffic(size):
    game, network, found = hn.Cournot(**market(size)), hn.Network.default(size), set()
    for adder in (MaskedSum, CompiledSum):
        channel = SimulatedChannel(network, 0)
        outcome = hn.Masked().run(game, channel, Hooks(adder=adder))
        next_word = int(channel.random_words(1)[0])
        found.add((outcome.decisions.tobytes(), channel.messages, channel.bytes, next_word))
    assert len(found) == 1


def assert_same_play(network, protocol, seed):
    game = hn.Cournot(**market(network.players, seed))
    defined, compiled = (protocol.begin(game, SimulatedChannel(network, seed)) for _ in range(2))
    advance = CompiledPlay()
    for until in (1, 7, 40):
        defined.advance(until)
        advance(compiled, until)
        assert np.abs(compiled.actions - defined.actions).max() <= 1e-11
        assert np.abs(compiled.estimates - defined.estimates).max() <= 1e-11
    assert compiled.channel.messages == defined.channel.messages


@given(networks, st.sampled_from([hn.Plain(), hn.Balanced(), hn.Balanced(noise=0)]), seeds)
def test_gradient_play_takes_the_same_steps(network, protocol, seed):
    assert_same_play(network, protocol, seed)


@pytest.mark.parametrize("network", [hn.Network.default(5000), hn.Network.with_hubs(17_000, "ab")])
def test_gradient_play_takes_the_same_steps_when_noise_is_drawn_in_batches(network):
    assert_same_play(network, hn.Balanced(), 0)


@given(seeds, st.sampled_from([0, 1e-3, 1, 1e3, 1e13]), st.booleans())
def test_a_fleet_is_projected_onto_the_same_powers(seed, spread, ties):
    cars, generator = fleet(60, seed), np.random.default_rng(seed)
    cars["energy"][:10] = 0
    cars["energy"][10:20] = hn.Charging(**cars).upper[10:20].sum(axis=1)
    cars["energy"][20:30] = cars["max_power"][20:30]
    game, points = hn.Charging(**cars), generator.normal(size=(60, 24))
    points = spread * (points.round() if ties else points)
    assert np.abs(project_cars(points, game.upper, game.need) - game.project(points)).max() <= 1e-11


def test_a_crowd_of_cars_reaches_an_equilibrium_by_the_definitions():
    game = hn.Charging(**fleet(6000), limits=[hn.Limit(name="feeder", at_most=7000)])
    result = hn.solve(game)
    assert accelerated(game) is not game and result.converged and result.rounds <= 60
    assert result.total.max() == pytest.approx(7000)
    replies = game.reply(result.total, result.multipliers["feeder"])
    assert np.abs(result.actions - replies).max() <= 1e-8


def test_kernels_work_where_no_cache_can_be_written(tmp_path):
    """Permissions do not bind every user, so a file stands where each cache folder would go."""
    copy = tmp_path / "hushnash"
    shutil.copytree(Path(hn.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    blocked = copy / "simulator" / "__pycache__"
    blocked.touch()
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked))
    script = (
        "import hushnash as hn, hushnash.simulator.kernels as k, json;"
        "r = hn.solve(hn.Cournot(intercept=12, slope=1, players=3));"
        "print(json.dumps([k.__file__, len(k.masked_shares.signatures), r.total]))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=os.environ | homes, capture_output=True
    )
    file, compiled, total = json.loads(done.stdout)
    assert Path(file).is_relative_to(tmp_path) and compiled and total == pytest.approx(9)

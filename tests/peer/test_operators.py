"""One node plays for many players, whose names and number stay with it."""

import numpy as np
import pytest
from peer.markets import FIRMS, FLEET, HUBS, NOISELESS, Trial

import hushnash as hn
from hushnash.peer.stream import Stream
from hushnash.protocols import node_sum, ring
from hushnash.protocols.masked_sum import MaskedSum
from hushnash.simulator.channel import SimulatedChannel

OWN = {"own5": ["own5"], "north": ["own0", "own3", "own6"], "south": ["own1", "own2", "own4"]}
# (2 * quadratic + slope) * x_i + slope * total = intercept - linear_i
OUTPUTS = np.linalg.solve(np.eye(7) + 0.5, 90 - np.arange(7))


def by_name(results):
    return {name: x for result in results for name, x in result.to_dict()["actions"].items()}


@pytest.mark.parametrize(
    "protocol, close",
    [(hn.Masked(), 1e-8), (hn.Sealed(), 1e-8), (NOISELESS, 0.1)],
    ids=lambda value: getattr(value, "name", ""),
)
def test_each_operator_gets_the_actions_of_all_its_own_players(tmp_path, protocol, close):
    with Trial(tmp_path, FIRMS, protocol=protocol, column="operator") as trial:
        results = trial.play_all()
    assert {n: list(r.game.names) for n, r in zip(trial.names, results, strict=True)} == OWN
    found = by_name(results)
    assert [found[f"own{k}"] for k in range(7)] == pytest.approx(OUTPUTS, rel=close)


def test_operators_charge_their_cars_as_if_each_played_for_itself(tmp_path):
    with Trial(tmp_path, FLEET, HUBS, column="operator") as trial:
        found = by_name(trial.play_all())
    actions = np.array([found[name] for name in trial.game.names])
    assert actions == pytest.approx(trial.simulated().actions, abs=1e-7)


def test_an_operator_may_bring_a_game_object(tmp_path):
    own = hn.Cournot(intercept=100, slope=0.5, quadratic=0.25, linear=[10, 13, 16])
    with Trial(tmp_path, FIRMS, column="operator") as trial:
        others = [trial.play(name) for name in ("own5", "south")]
        assert trial.play("north", own).result().actions == pytest.approx(OUTPUTS[::3])
        assert all(other.result().converged for other in others)


def test_only_an_operator_may_play_for_others(tmp_path):
    with Trial(tmp_path, FIRMS, column="operator") as trial:
        error = trial.play("own5", trial.parts["north"].private).exception()
    assert isinstance(error, hn.InputError) and "line 2: this row is for 'own0'" in str(error)


def test_no_frame_shows_an_operators_names_or_their_number(tmp_path, monkeypatch):
    write, frames = Stream.write, []

    def record(stream, data, headers):
        frames.append(data)
        write(stream, data, headers)

    def data_lengths(table):
        frames.clear()
        trial.parts["north"].private.write_text(table)
        trial.play_all()
        assert not any(b"own0" in frame for frame in frames)
        return sorted(len(frame) for frame in frames if frame[0] >= 16)

    monkeypatch.setattr(Stream, "write", record)
    with Trial(tmp_path, FIRMS, protocol=hn.Gaussian(rounds=12), column="operator") as trial:
        few = "player,quadratic,linear\nown0,0.25,10\n"
        many = few + "".join(f"more{k},0.25,10\n" for k in range(300))
        assert data_lengths(few) == data_lengths(many) != []
        assert "own0" not in trial.market.read_text()


def test_folding_gives_the_sum_in_the_ring_bit_for_bit():
    random = np.random.default_rng(1)
    values = random.normal(size=(40_000, 5)) * 10.0 ** random.integers(-35, 20, (40_000, 5))
    values[:, 3], values[::2, 4] = 0, 0
    assert np.array_equal(node_sum.fold(values), ring.add(ring.encode(values)))


def test_one_players_share_is_the_rings_bit_for_bit():
    class Alone(SimulatedChannel):
        def gather(self, shares):
            return shares

    values = np.array([[0.0, -0.0, 1.5, -1e-40, 1e-20, -3e27, np.pi]])
    ours, theirs = (
        adder(Alone(hn.Network.complete(2), seed=1)).gather(values)[0]
        for adder in (lambda channel: node_sum.NodeSum(channel, 0), MaskedSum)
    )
    assert np.array_equal(ours, theirs)
    for bad in (np.nan, np.inf, -(2.0**94)):
        with pytest.raises(hn.InputError, match="not finite, or is beyond"):
            node_sum.NodeSum(Alone(hn.Network.complete(2)), 0).gather(np.array([[1.0, bad]]))

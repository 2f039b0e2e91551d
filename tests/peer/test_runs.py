"""Nodes on threads of one process, over real TLS connections."""

import re
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from peer.markets import CHARGING, COURNOT, FORMULA, HUBS, LINE, PATIENT, Trial, failure

import hushnash as hn
from hushnash.api.networked import reserved_ports
from hushnash.files.game.game_file import load_parts
from hushnash.files.game.starters import write_starter
from hushnash.files.market.trial import listeners, write_trial
from hushnash.peer import wire
from hushnash.peer.address import Address
from hushnash.peer.driver import take_part
from hushnash.peer.identity import new_identity
from hushnash.peer.roster import Roster
from hushnash.peer.seat import Seat
from hushnash.protocols.masked_sum import MaskedSum
from hushnash.protocols.protocol import Hooks

UNLIMITED = (FORMULA[0].split("[[")[0], FORMULA[1])
GAMES = pytest.mark.parametrize(
    "game, network",
    [(COURNOT, LINE), (UNLIMITED, ""), (CHARGING, HUBS)],
    ids=["cournot", "formula", "charging"],
)


def actions(results):
    return np.concatenate([result.actions for result in results])


def without_game(trial):
    text = re.sub(r"\[game\].*?(?=\[protocol\])", "", trial.market.read_text(), flags=re.DOTALL)
    trial.market.write_text(text)


@GAMES
def test_plain_takes_the_simulators_steps_and_warns(tmp_path, game, network):
    lines = []
    with Trial(tmp_path, game, network, hn.Plain(rounds=40)) as trial:
        results = trial.play_all(notify=lines.append)
        assert actions(results) == pytest.approx(trial.simulated().actions, rel=1e-11, abs=1e-12)
    assert sum("hides nothing" in line for line in lines) == len(results)


@GAMES
def test_balanced_approaches_the_equilibrium(tmp_path, game, network):
    with Trial(tmp_path, game, network, hn.Balanced(rounds=60, noise=1e-3)) as trial:
        found = actions(trial.play_all())
        noiseless = hn.solve(trial.game, trial.network, hn.Plain(rounds=60)).actions
    assert found == pytest.approx(noiseless, abs=0.05)


def test_balanced_draws_fresh_noise(tmp_path):
    with Trial(tmp_path, protocol=hn.Balanced(rounds=5)) as trial:
        assert not np.array_equal(actions(trial.play_all()), actions(trial.play_all()))


def test_each_run_has_one_fresh_identity(tmp_path):
    with Trial(tmp_path) as trial:
        runs = [[], []]
        for lines in runs:
            trial.play_all(notify=lines.append)
    first, second = (set(re.findall(r"Run (\w{16}) has begun", " ".join(run))) for run in runs)
    assert len(first) == len(second) == 1 and first != second


def test_players_bring_any_game_object(tmp_path):
    def own(target):
        return hn.Custom(players=1, cost=lambda x, total: (x - target) ** 2 + 0.1 * x * total)

    with Trial(tmp_path) as trial:
        without_game(trial)
        futures = [trial.play(name, own(k + 1.0)) for k, name in enumerate(trial.names)]
        results = [future.result() for future in futures]
    expected = np.linalg.solve(2.1 * np.eye(3) + 0.1, [2, 4, 6])
    assert actions(results) == pytest.approx(expected, abs=1e-7)
    assert list(results[1].to_dict()["actions"]) == ["south"]


@pytest.mark.parametrize("published", [True, False])
def test_a_players_own_formula_does_not_set_its_step(tmp_path, published):
    public = 'kind = "formula"\ncost = "x * (c + 2 * total)"\n', "player,c\nnorth,1\nsouth,1\n"
    games = [hn.Formula(cost=f"x * ({rate} * total - 90)", players=1) for rate in (5, 9)]
    assert games[0].step_defaults(2) != games[1].step_defaults(
        2
    )  # left to themselves, the formulas would
    with Trial(tmp_path, public, protocol=hn.Plain(rounds=1)) as trial:
        if not published:
            without_game(trial)
        results = [
            future.result() for future in list(map(trial.play, trial.names, games, strict=True))
        ]
    step = 1 / (2 * 2) if published else 1
    assert actions(results) == pytest.approx([1 + step * (90 - 3 * rate) for rate in (5, 9)])


def test_game_objects_must_share_their_public_part(tmp_path):
    def own(slope):
        return hn.Cournot(intercept=100, slope=slope, quadratic=[0.1], linear=1)

    with Trial(tmp_path, (COURNOT[0], "player,quadratic,linear\nnorth,1,1\nsouth,1,2\n")) as trial:
        with pytest.raises(hn.InputError, match=r"differs from the market file's .* in 'slope'"):
            trial.play("north", own(0.4)).result()
        without_game(trial)
        futures = [trial.play("north", own(0.5)), trial.play("south", own(0.4))]
        assert all("game.slope" in failure(future) for future in futures)


def test_a_players_own_error_reaches_the_others_without_its_text(tmp_path):
    def broken(x, total):
        raise ZeroDivisionError("my cost is 18.125")

    with Trial(tmp_path, network=LINE) as trial:
        without_game(trial)
        costs = [broken, *[lambda x, total: x + total] * 2]
        games = [hn.Custom(players=1, marginal_cost=cost) for cost in costs]
        north, *others = map(trial.play, trial.names, games, strict=True)
        assert isinstance(north.exception(), ZeroDivisionError)
        expected = "'north' stopped with an error of its own. There is no result."
        assert [failure(future) for future in others] == [expected] * 2


def test_a_lone_player_needs_no_link(tmp_path):
    with Trial(tmp_path, (COURNOT[0], "player,quadratic,linear\nnorth,0.5,20\n")) as trial:
        assert trial.play("north").result().actions == pytest.approx([40.0])


def test_a_message_longer_than_the_window_arrives_whole(tmp_path):
    width = (wire.WINDOW + 2) * wire.MAX_BODY // 24
    values = np.arange(width, dtype=float)[None]

    def add(seat):
        return take_part(seat, lambda channel: MaskedSum(channel)(values * (seat.node + 1)))[0]

    with Trial(tmp_path) as trial:
        for total in trial.threads.map(add, map(trial.seat, trial.names)):
            assert np.array_equal(total, 6 * values[0])


@pytest.mark.parametrize(
    "game",
    [
        ('kind = "cournot"\ndemand = "isoelastic"\nscale = 5e3\nelasticity = 1.5\n', COURNOT[1]),
        (CHARGING[0] + '[[game.limits]]\nname = "feeder"\nusage = "x"\nat_most = 8', CHARGING[1]),
        FORMULA,
    ],
    ids=["isoelastic", "charging with a limit", "formula with a limit"],
)
def test_hubs_and_players_all_learn_the_total_and_the_multipliers(tmp_path, game):
    # The simulator asks the queries of the newest format.
    with Trial(tmp_path, game, HUBS, format=3) as trial:
        text = trial.market.read_text()
        trial.market.write_text(re.sub(r"format = \d", "format = 3", text))
        results, expected = trial.play_all(), trial.simulated()
    assert actions(results) == pytest.approx(expected.actions, rel=0, abs=1e-12)
    for result in results:
        assert result.converged and result.total == pytest.approx(expected.total, abs=1e-12)
        for name, multiplier in expected.multipliers.items():
            assert result.multipliers[name] == pytest.approx(multiplier, abs=1e-12)


def test_a_hub_holds_200_players_who_only_dial_out():
    linear = np.linspace(1, 2, 200)
    game = hn.Cournot(intercept=600, slope=0.1, quadratic=0.45, linear=linear)
    network = hn.Network.with_hubs(200, ["hub"])
    keys, certificates = zip(*map(new_identity, network.names), strict=True)

    def play(node):
        own = game.select(np.arange(200)[node : node + 1])
        seat = Seat(roster, node, keys[node], {}, 2 * PATIENT)
        return take_part(seat, lambda channel: hn.Masked().run(own, channel, Hooks()))[0].decisions

    with reserved_ports(1) as (port,), ThreadPoolExecutor(201) as threads:
        roster = Roster(network, [*[None] * 200, Address("127.0.0.1", port)], certificates)
        found = np.concatenate(list(threads.map(play, range(200, -1, -1)))[::-1])
    assert found[:, 0] == pytest.approx(np.linalg.solve(np.eye(200) + 0.1, 600 - linear))


@pytest.mark.parametrize("starter", ["markets", "batteries"])
def test_the_other_kinds_of_game_play_as_they_are_simulated(tmp_path, starter):
    write_starter(starter, tmp_path)
    loaded = load_parts(tmp_path / "game.toml")
    expected = hn.solve(loaded.game, loaded.network).to_dict()["actions"]
    with reserved_ports(len(listeners(loaded.network))) as ports, ThreadPoolExecutor(99) as threads:
        parts = write_trial(loaded, hn.Masked(), tmp_path / "trial", ports)
        quiet = partial(hn.play, notify=lambda line: None)
        for result in threads.map(lambda p: quiet(p.market, p.name, p.key, p.private), parts):
            assert result.converged and result.to_html()
            for name, action in result.to_dict()["actions"].items():
                assert action == pytest.approx(expected[name], abs=1e-7)

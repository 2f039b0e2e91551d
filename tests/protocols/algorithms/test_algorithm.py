from dataclasses import dataclass

import networkx as nx
import numpy as np
import pytest
from protocols.algorithms.own import Noisy, Tracking, closed_form, gradient, market

import hushnash as hn

RING = hn.Network.ring(6)


def test_a_users_algorithm_takes_the_steps_of_a_bare_loop_and_is_counted_and_judged():
    result = hn.solve(market(), RING, Tracking(rounds=900), record="all")
    mixing = (np.eye(6) + np.roll(np.eye(6), 1, 0) + np.roll(np.eye(6), -1, 0)) / 3
    x, z = result.history.actions[0], np.zeros(6)
    for seen in result.history.actions[1:]:
        x, z = np.maximum(x - 0.05 * gradient(x, 6 * (x + z)), 0), mixing @ (x + z) - x
        np.testing.assert_allclose(seen, x, rtol=1e-12)
    assert result.converged and result.history.actions.shape == (901, 6)
    distances = np.abs(result.history.actions - closed_form()).mean(axis=1)
    np.testing.assert_allclose(result.history.errors, distances, atol=1e-11)
    assert (result.messages, result.bytes, result.history.bits[-1]) == (10_800, 86_400, 691_200)
    assert not hn.solve(market(), RING, Tracking(rounds=20)).converged


def test_an_algorithm_that_stands_still_or_diverges_has_not_converged():
    assert "residual" in hn.solve(market(), RING, Tracking(step=0, rounds=5)).reason
    result = hn.solve(market(lower=-np.inf), RING, Tracking(step=50))
    assert not result.converged and "diverged" in result.reason and result.rounds < 100


def test_hubs_relay_and_do_not_act():
    result = hn.solve(market(), hn.Network.with_hubs(6, ["h", "k"]), Tracking(rounds=1200))
    np.testing.assert_allclose(result.actions, closed_form(), rtol=1e-7)


@pytest.mark.parametrize(
    ("game", "cause"),
    [
        (market(limits=[hn.Limit(name="cap", at_most=10)]), "takes_limits"),
        (market(players=list("aabbcc"), units=list("xyxyxy")), "several units"),
    ],
)
def test_a_game_that_the_algorithm_cannot_take_is_refused(game, cause):
    with pytest.raises(hn.InputError, match=cause):
        hn.solve(game, None, Tracking())


def test_ignoring_a_limit_that_it_claims_to_take_is_not_convergence():
    class Careless(Tracking):
        takes_limits = True

    def run(cap):
        return hn.solve(market(limits=[hn.Limit(name="cap", at_most=cap)]), RING, Careless())

    assert run(100).converged and not run(10).converged


def test_settings_are_annotated_attributes_and_state_belongs_on_me():
    class Short(Tracking):
        rounds = 7

    @dataclass(frozen=True, kw_only=True)
    class Decorated(Tracking):
        extra: int = 1

        def start(self, me):
            self.z = 0

    assert (Short().rounds, Short(step=1).step, Short.name) == (7, 1, "short")
    assert list(Decorated.settings()) == ["rounds", "tol", "step", "extra"]
    with pytest.raises(hn.InputError, match="Keep state on me"):
        Short().z = 0
    with pytest.raises(hn.InputError, match="rounds"):
        Tracking(rounds=0)
    with pytest.raises(hn.InputError, match="Rename"):
        type("Clash", (hn.Algorithm,), {"__annotations__": {"start": float}})


def test_a_setting_may_be_annotated_with_a_class_that_is_defined_later():
    class Scheduled(Tracking):
        rounds = 7
        steps: Steps | None = None

    class Steps: ...

    assert list(Scheduled.settings()) == ["rounds", "tol", "step", "steps"]
    assert Scheduled(steps=Steps()).rounds == 7


@pytest.mark.parametrize(
    ("method", "code", "cause"),
    [
        ("send", lambda self, me, k: None, "send must return"),
        ("send", lambda self, me, k: me.x[:2], r"returned shape \(2, 1\)"),
        ("update", lambda self, me, inbox, k: setattr(me, "x", me.x + me.x[:, 0]), "me.x must"),
        ("update", lambda self, me, inbox, k: me.gradient(me.x, me.x[:, 0]), "total needs"),
    ],
)
def test_a_slip_in_shapes_is_named(method, code, cause):
    with pytest.raises(hn.InputError, match=cause):
        hn.solve(market(), RING, type("Slip", (Tracking,), {method: code})())


def test_a_message_has_the_bits_that_it_declares_and_may_be_withheld():
    class Sparing(Tracking):
        def send(self, me, k):
            return hn.Message((me.x, me.x[:, 0]), bits=3, where=np.arange(6) < 2)

        def update(self, me, inbox, k):
            assert inbox.senders.tolist() == [0, 0, 1, 1] and inbox.count.sum() == 4
            assert [part.shape for part in inbox.mix()] == [(6, 1), (6,)]

    result = hn.solve(market(), RING, Sparing(rounds=5))
    assert (result.messages, result.history.bits[-1], result.bytes) == (20, 120, 15)


def test_a_seed_fixes_the_players_noise():
    first, again, other = (hn.solve(market(), RING, Noisy(rounds=9), seed=s) for s in (1, 1, 2))
    assert (first.actions == again.actions).all() and (first.actions != other.actions).all()


class Peeking(Tracking):
    def update(self, me, inbox, k):
        me.x = me.project(me.x - self.step * me.gradient(me.x, me.x.sum(axis=0)))


class Normalising(Tracking):
    def send(self, me, k):
        return (me.x + me.z) * (1 if k < 3 else 1 + 1e-3 / np.linalg.norm(me.z))


@pytest.mark.parametrize("links", [RING, hn.Links(RING, loss=0.2, delay=2, awake=0.8)])
def test_running_the_players_apart_catches_a_row_that_reads_another(links):
    for honest in (Noisy, hn.Trades, hn.Gossip, hn.Weakening, hn.Compressed):
        hn.solve(market(), links, honest(rounds=8), seed=0, apart=True)
    for cheat in (Peeking, Normalising):
        with pytest.raises(hn.InputError, match="depends on another player's row"):
            hn.solve(market(), links, cheat(rounds=8), seed=0, apart=True)


def test_no_kernel_stands_for_a_subclasss_own_code():
    class Silent(hn.Balanced):
        def perturbations(self, channel, dimension, bound):
            while True:
                yield np.zeros((12, 1))

    result = hn.solve(market(), RING, Silent(rounds=17_000, noise=100), seed=0)
    np.testing.assert_allclose(result.actions, closed_form(), rtol=1e-12)


def test_compare_gives_a_table_and_a_plot():
    from matplotlib.figure import Figure

    protocols = [
        Tracking(rounds=50),
        Tracking(rounds=50, step=0.1),
        hn.Balanced(rounds=50),
        "masked",
    ]
    runs = hn.compare(market(), hn.Links(nx.cycle_graph(6)), protocols, seeds=2)
    frame = runs.to_frame()
    assert list(frame) == ["protocol", "seed", "round", "error", "messages", "bits"]
    assert list(runs.results) == ["tracking", "tracking, step 0.1", "balanced", "masked"]
    assert not frame.duplicated(["protocol", "seed", "round"]).any()
    last = frame.groupby(["protocol", "seed"]).last()
    alone = hn.solve(market(), RING, hn.Balanced(rounds=50), seed=1)
    assert last.error["balanced", 1] == pytest.approx(np.abs(alone.actions - closed_form()).mean())
    assert last.bits["tracking", 0] == 50 * 12 * 64 and last.error["masked", 0] < 1e-9
    axes = runs.plot(Figure().add_subplot(), x="bits", y="error")
    assert axes.get_xlabel() == "bits sent" and axes.lines[0].get_xdata()[-1] == 50 * 12 * 64
    with pytest.raises(hn.InputError, match="x must be"):
        runs.plot(x="time")

"""Real processes on loopback, in runs that must fail. None may print or write a result."""

import signal
import socket
from datetime import UTC, datetime

import pytest
from peer.hostile import converse, hello
from peer.markets import LINE, Trial, failure

import hushnash as hn
from hushnash.files.market.key_file import write_key
from hushnash.peer.identity import new_identity


@pytest.fixture
def trial(tmp_path):
    """North - south - east, in a run too long to finish."""
    with Trial(tmp_path, network=LINE, protocol=hn.Plain(rounds=10**7)) as trial:
        yield trial


@pytest.mark.parametrize(
    "number, words",
    [
        (signal.SIGKILL, "went silent"),
        (signal.SIGSTOP, "went silent"),
        (signal.SIGINT, "was interrupted"),
        (signal.SIGTERM, "was interrupted"),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_all_name_a_player_that_is_killed_frozen_or_interrupted(trial, number, words):
    north = trial.start_writing("north")
    north.wait_for("Waiting for 'south'.")
    others = [trial.play("east"), trial.play("south", timeout=4, join=60)]
    north.wait_for("has begun")
    trial.wait_for("east", "has begun")
    north.process.send_signal(number)
    assert all(f"'north' {words}" in failure(node) for node in others)
    if words == "was interrupted":
        north.error(128 + number)


def test_a_key_that_is_not_the_players_is_refused_before_any_connection(trial):
    error = trial.start_writing("north", key=trial.parts["east"].key).error(2)
    assert "not the key of 'north'" in error and "that of 'east'" in error


def test_an_impostor_with_a_key_of_its_own_is_kept_out_and_the_player_counts_as_absent(trial):
    key, certificate = new_identity("north")
    write_key(trial.folder / "other.key", key)
    forged = trial.variant("certificates", "north", certificate)
    impostor = trial.start_writing("north", market=forged, key=trial.folder / "other.key")
    impostor.wait_for("Waiting for 'south'.")
    for node in [trial.play("east", join=4), trial.play("south", join=2)]:
        assert "'north' did not join" in failure(node)
    assert "All neighbours" not in impostor.log


def test_an_impostor_at_a_neighbours_address_is_not_spoken_to(trial):
    key, certificate = new_identity("east")
    write_key(trial.folder / "other.key", key)
    forged = trial.variant("certificates", "east", certificate)
    impostor = trial.start("east", market=forged, key=trial.folder / "other.key")
    impostor.wait_for("Listening")
    error = failure(trial.play("south", timeout=2))
    assert "'east' did not join" in error and "has another certificate" in error


def test_all_name_an_expired_certificate(trial):
    key, certificate = new_identity("north", 30, datetime(2020, 1, 1, tzinfo=UTC))
    write_key(trial.folder / "old.key", key)
    market = trial.variant("certificates", "north", certificate)
    north = trial.start_writing("north", market=market, key=trial.folder / "old.key")
    east = trial.start_writing("east", market=market)
    assert "'north' expired on 2020-01-31" in north.error(2)
    assert "'north' expired on 2020-01-31" in east.error(3)


def test_a_neighbour_that_poses_as_another_is_named_by_its_certificate(trial):
    south, east = trial.start_writing("south"), trial.start_writing("east")
    south.wait_for("Waiting for 'north'.")
    seat = trial.seat("north")
    converse(seat, 1, [hello(seat, sender=2)])
    assert all("'north' posed as another node" in node.error() for node in (south, east))


def test_a_different_market_file_is_named_with_what_differs(trial):
    other = trial.folder / "other.toml"
    other.write_text(trial.market.read_text().replace("slope = 0.5", "slope = 0.6"))
    south, east = trial.start_writing("south"), trial.start_writing("east")
    south.wait_for("Waiting for 'north'.")
    north = trial.start_writing("north", market=other)
    for node, culprit in ((north, "south"), (south, "north"), (east, "north")):
        assert f"{culprit!r} holds a different market file, which differs in game.slope" in (
            node.error()
        )


@pytest.mark.parametrize("shared", [False, True])
def test_a_port_in_use_is_said_at_once(trial, shared):
    address = trial.address("south")
    with socket.create_server((address.host, address.port), reuse_port=shared):
        assert f"{address}: the port is in use" in trial.start_writing("south").error(2)

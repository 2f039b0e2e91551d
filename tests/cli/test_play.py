"""Real processes on loopback, in runs that succeed."""

import json
import shlex
import signal
import socket
import subprocess
import time

import numpy as np
import psutil
import pytest
from forked import hushnash
from peer.hostile import Relay
from peer.markets import (
    CHARGING,
    COMMAND,
    ENV,
    FORMULA,
    HUBS,
    LINE,
    Trial,
    game_file,
    until,
)

import hushnash as hn
from hushnash.peer.driver import take_part
from hushnash.peer.transport import Transport
from hushnash.protocols.protocol import Hooks


def assert_same(found, simulated, names):
    """`found` is a command's JSON, with the actions of `names`."""
    expected = simulated.to_dict()
    assert list(found["actions"]) == names and found["rounds"] == expected["rounds"]
    assert found["multipliers"] == pytest.approx(expected["multipliers"], rel=0, abs=1e-12)
    pairs = [(found["actions"][name], expected["actions"][name]) for name in names]
    for first, second in [(found["total"], expected["total"]), *pairs]:
        np.testing.assert_allclose(first, second, rtol=0, atol=1e-12)


def sockets(node):
    found = psutil.Process(node.process.pid).net_connections()
    return [
        (s.laddr.ip.removeprefix("::ffff:"), s.laddr.port) for s in found if s.status == "LISTEN"
    ]


def test_cournot_equals_the_simulator_whatever_the_order_and_the_proxy(tmp_path):
    with Trial(tmp_path) as trial, socket.create_server(("127.0.0.1", 0)) as proxy:
        url = f"http://127.0.0.1:{proxy.getsockname()[1]}"
        env = {key: value for key, value in ENV.items() if "proxy" not in key.lower()}
        env |= dict.fromkeys(["grpc_proxy", "https_proxy", "http_proxy", "HTTPS_PROXY"], url)
        nodes = {"south": trial.start("south", env=env)}
        nodes["south"].wait_for("Waiting for 'north', 'east'.")
        assert sockets(nodes["south"]) == [("127.0.0.1", trial.address("south").port)]
        nodes["east"] = trial.start("east", env=env)
        nodes["south"].wait_for("Waiting for 'north'.")
        nodes["north"] = north = trial.start_writing("north", env=env)
        for name, node in nodes.items():
            assert_same(node.result(), trial.simulated(), [name])
        proxy.setblocking(False)
        with pytest.raises(BlockingIOError):
            proxy.accept()
    assert json.loads((north.out / "result.json").read_text()) == north.result()
    assert "18.125" not in north.log and "0.1037" not in north.log


def test_charging_through_hubs_equals_the_simulator_and_households_do_not_listen(tmp_path):
    with Trial(tmp_path, CHARGING, HUBS) as trial:
        nodes = {"north": trial.start("north")}
        nodes["north"].wait_for("Waiting for 'left', 'right'.")
        assert sockets(nodes["north"]) == []
        nodes |= {name: trial.start(name) for name in trial.names[1:]}
        for name, node in nodes.items():
            assert_same(node.result(), trial.simulated(), [name] * (name in trial.game.names))


def test_solve_networked_equals_the_simulator_on_a_formula_with_a_limit(tmp_path):
    path = game_file(tmp_path, FORMULA)
    done = hushnash("solve", path, "--networked", "--json")
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    assert_same(found, hn.solve(*hn.load(path)), ["north", "south", "east"])
    assert found["converged"] and found["multipliers"]["water"] > 0


def speak_grpc_alone():
    Transport.protocols = ("h2",)


@pytest.mark.parametrize("tamper", [None, speak_grpc_alone])
def test_a_link_that_is_cut_again_and_again_changes_nothing(tmp_path, tamper):
    with Trial(tmp_path, network=LINE) as trial:
        inner = trial.address("east")
        # Twice within the 24 KiB of masks, and then twice among the sums.
        relay = trial.enter_context(Relay(inner, [9_000, 20_000, 29_200, 4_500]))
        market = trial.variant("addresses", "east", relay.address)
        nodes = {name: trial.start(name, market=market) for name in ("north", "south")}
        nodes["south"].wait_for("Waiting for 'east'.")
        nodes["east"] = trial.start("east", "--listen", inner, market=market, tamper=tamper)
        for name, node in nodes.items():
            assert_same(node.result(), trial.simulated(), [name])
    assert relay.cuts >= 3


def test_a_player_that_computes_for_long_is_not_taken_for_silent(tmp_path):
    def slow(channel):
        time.sleep(2)
        return hn.Masked().run(trial.game.select(np.array([0])), channel, Hooks())

    with Trial(tmp_path, network=LINE) as trial:
        east = trial.start("east")
        north = trial.threads.submit(take_part, trial.seat("north"), slow)
        east.wait_for("Waiting")
        assert_same(
            trial.start("south", "--join", 60, timeout=2).result(), trial.simulated(), ["south"]
        )
        assert north.result()[0].converged


@pytest.mark.parametrize("victim", ["launcher", "player"])
def test_solve_networked_leaves_no_process_and_no_file(tmp_path, victim):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    words = ["solve", game_file(tmp_path), "--networked", "--protocol=plain", "--rounds=1000000"]
    env = {**ENV, "TMPDIR": str(scratch)}
    launcher = psutil.Popen([*COMMAND, *words], env=env, stderr=subprocess.PIPE, text=True)
    try:
        until(lambda: len(launcher.children()) == 3)
        players = launcher.children()
        until(lambda: len(players[0].net_connections()) == 3)
        (launcher if victim == "launcher" else players[1]).send_signal(signal.SIGKILL)
        log = launcher.communicate(timeout=60)[1]  # the players hold the pipe too
    finally:
        if launcher.poll() is None:
            launcher.kill()
    until(lambda: not any(map(alive, players)))
    assert not list(scratch.iterdir())
    if victim == "player":
        assert launcher.wait() == 3 and "ended by signal 9" in log


def alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_split_keeps_any_name_inside_its_folder_and_every_secret_out_of_the_market(tmp_path):
    names = ["../up", "/etc/x", "North", "north", "market.toml", "-rf", "CON", "a b; $(c)", "Zoë"]
    table = "player,quadratic,linear\n" + "".join(f"{name},0.1037,18.125\n" for name in names)
    path = game_file(tmp_path / "in", ('kind = "cournot"\nintercept = 99\nslope = 1\n', table))
    out = tmp_path / "out" / "trial"
    done = hushnash("split", path, "--out", out)
    commands = [shlex.split(line) for line in done.stdout.splitlines()]
    assert [words[4] for words in commands] == names
    keys = [out.joinpath(words[6]) for words in commands]
    assert {key.resolve().parent.parent for key in keys} == {out.resolve()}
    assert len({str(key).lower() for key in keys}) == len(names)
    assert [path.name for path in out.parent.iterdir()] == ["trial"]
    assert {file.stat().st_mode & 0o777 for file in out.glob("*/*")} == {0o600}
    assert all(len(key.with_name("private.csv").read_text().splitlines()) == 2 for key in keys)
    market = (out / "market.toml").read_text()
    assert not any(secret in market for secret in ("0.1037", "18.125", "PRIVATE"))
    own = keys[0].read_text() + keys[0].with_name("private.csv").read_text()
    assert all(secret in own for secret in ("0.1037", "18.125", "PRIVATE"))
    again = hushnash("split", path, "--out", out)
    assert again.returncode == 2 and (out / "market.toml").read_text() == market


def test_keygen_makes_a_private_key_once(tmp_path):
    done = hushnash("keygen", "north", "--out", tmp_path)
    key = tmp_path / "north.key"
    assert key.stat().st_mode & 0o777 == 0o600
    assert (tmp_path / "north.crt").read_text() in done.stdout and "PRIVATE" not in done.stdout
    before, again = key.read_bytes(), hushnash("keygen", "north", "--out", tmp_path)
    assert again.returncode == 2 and "already exists" in again.stderr
    assert key.read_bytes() == before

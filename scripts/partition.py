"""Five players in five network namespaces play through a partition that heals.

    north, south -- bridge0 == trunk == bridge1 -- east, west, harbour

The trunk is slow, so that the run is still going when it is cut. Everything lives in namespaces of
the script's own, which end with it. It needs Linux with `unshare`, `nsenter`, `ip` and `tc`, and no
privileges. Exit status: 0 the right answer, 1 anything else, 77 skipped.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SKIPPED = 77
TIMEOUT = 30
INTERCEPT, SLOPE = 100, 0.5
COSTS = {  # quadratic, linear
    "north": (0.10, 18),
    "south": (0.12, 22),
    "east": (0.30, 9),
    "west": (0.20, 25),
    "harbour": (0.15, 20),
}
ISOLATE = ["unshare", "--map-root-user", "--net", "--pid", "--kill-child", "--mount-proc"]
HUSHNASH = [sys.executable, "-m", "hushnash"]
SLOW = "root tbf rate 200kbit burst 4kb latency 20s"
BACKBONE = [
    "ip link add bridge0 up type bridge",
    "ip link add bridge1 up type bridge",
    "ip link add trunk0 type veth peer name trunk1",
    "ip link set trunk0 master bridge0 up",
    "ip link set trunk1 master bridge1 up",
    f"tc qdisc add dev trunk0 {SLOW}",
]


def equilibrium() -> dict[str, float]:
    """No bound binds, so (2 * quadratic + slope) * x = intercept - linear - slope * total."""
    reach = {name: 1 / (2 * quadratic + SLOPE) for name, (quadratic, _) in COSTS.items()}
    alone = {name: (INTERCEPT - linear) * reach[name] for name, (_, linear) in COSTS.items()}
    total = sum(alone.values()) / (1 + SLOPE * sum(reach.values()))
    return {name: alone[name] - SLOPE * total * reach[name] for name in COSTS}


def obstacle() -> str:
    """Why the namespaces cannot be made here, or nothing."""
    if missing := [tool for tool in ("unshare", "nsenter", "ip", "tc") if not shutil.which(tool)]:
        return f"{', '.join(missing)} not found"
    probe = subprocess.run([*ISOLATE, "sh", "-ec", ";".join(BACKBONE)], capture_output=True)
    if probe.returncode:
        return f"namespaces are not allowed here: {probe.stderr.decode().strip()}"
    return ""


def do(*commands: str, where: tuple[str, ...] = ()) -> None:
    for command in commands:
        subprocess.run([*where, *command.split()], check=True)


def until(condition, what: str) -> None:
    deadline = time.monotonic() + 3 * TIMEOUT
    while not condition():
        if time.monotonic() > deadline:
            sys.exit(f"Failed: gave up waiting for {what}.")
        time.sleep(0.02)


def new_host(number: int) -> tuple[str, ...]:
    """A namespace with the address 10.77.0.NUMBER. Returns the words that run a command in it."""
    holder = subprocess.Popen(["unshare", "--net", "sleep", "600"]).pid
    own = os.readlink("/proc/self/ns/net")
    until(lambda: os.readlink(f"/proc/{holder}/ns/net") != own, "a namespace")
    do(
        f"ip link add port{number} type veth peer name eth0 netns {holder}",
        f"ip link set port{number} master bridge{int(number > 2)} up",
    )
    where = ("nsenter", f"--net=/proc/{holder}/ns/net")
    do(f"ip address add 10.77.0.{number}/24 dev eth0", "ip link set eth0 up", where=where)
    return where


def write_market() -> None:
    rows = "".join(f"{name},{quadratic},{linear}\n" for name, (quadratic, linear) in COSTS.items())
    Path("players.csv").write_text(f"player,quadratic,linear\n{rows}")
    game = f'kind = "cournot"\nintercept = {INTERCEPT}\nslope = {SLOPE}\n'
    Path("game.toml").write_text(f'players = "players.csv"\n[game]\n{game}')
    split = [*HUSHNASH, "split", "game.toml", "--out", ".", "--base-port", "7001"]
    subprocess.run(split, check=True, capture_output=True)
    text = Path("market.toml").read_text()
    for number in range(1, len(COSTS) + 1):
        text = text.replace(f"127.0.0.1:700{number}", f"10.77.0.{number}:7100")
    Path("market.toml").write_text(text)


def start(name: str, where: tuple[str, ...]) -> subprocess.Popen:
    files = ["--key", f"{name}/player.key", "--private", f"{name}/private.csv"]
    play = ["play", "market.toml", "--as", name, *files, "--timeout", str(TIMEOUT), "--json"]
    with open(f"{name}/log", "w") as log:
        return subprocess.Popen([*where, *HUSHNASH, *play], stdout=subprocess.PIPE, stderr=log)


def log_of(name: str) -> str:
    return Path(name, "log").read_text()


def play_through(seconds: float) -> None:
    do(*BACKBONE)
    write_market()
    players = {name: start(name, new_host(number)) for number, name in enumerate(COSTS, 1)}
    until(lambda: "has begun" in log_of("north"), "the run to begin")
    do("ip link set trunk0 down", "tc qdisc del dev trunk0 root")
    print(f"The run has begun. Parting north and south from the others for {seconds:g} s.")
    time.sleep(seconds)
    for name, player in players.items():
        if player.poll() is not None:
            sys.exit(f"Failed: {name} ended before the partition healed.\n{log_of(name)}")
    do("ip link set trunk0 up")
    print("Healed.")
    for name, expected in equilibrium().items():
        output = players[name].communicate(timeout=3 * TIMEOUT)[0]
        if players[name].returncode:
            sys.exit(f"Failed: {name} has no result.\n{log_of(name)}")
        found = json.loads(output)["actions"][name]
        print(f"{name:8} {found:.12f}   closed form {expected:.12f}")
        if not abs(found - expected) <= 1e-9:
            sys.exit(f"Failed: the action of {name} is wrong.")
    print("All five have the right answer.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    lasts = f"how long the partition lasts; past {TIMEOUT // 2}, the players have to dial again"
    parser.add_argument("--seconds", type=float, default=16, help=lasts)
    parser.add_argument("--isolated", metavar="DIR", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.isolated:
        os.chdir(options.isolated)
        return play_through(options.seconds)
    if reason := obstacle():
        print(f"Skipped: {reason}.")
        sys.exit(SKIPPED)
    with tempfile.TemporaryDirectory(prefix="hushnash-") as folder:
        again = [os.path.abspath(__file__), f"--seconds={options.seconds}", f"--isolated={folder}"]
        sys.exit(subprocess.run([*ISOLATE, sys.executable, "-u", *again]).returncode)


if __name__ == "__main__":
    main()

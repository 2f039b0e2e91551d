"""How `stored/` was written, from its game and study files, by release 15b21cf. No test runs this.

mkdir -p build/release && git archive 15b21cf src | tar -x -C build/release
PYTHONPATH=build/release/src python tests/release/record.py
"""

import json
import re
import runpy
import shutil
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

import program
from hushnash.files.game_file import load_parts
from hushnash.files.market_file import read_market

import hushnash as hn
from hushnash.api.demo import run_demo
from hushnash.files import trial  # only the release has this path
from hushnash.peer.identity import new_identity

STORED, ROOT = program.STORED, Path(__file__).parents[2]
FIRST_DAY, LAST_DAY = datetime(2000, 1, 2, tzinfo=UTC), datetime(9999, 12, 31, tzinfo=UTC)


def command(*words):
    line = [sys.executable, "-m", "hushnash", *map(str, words)]
    return subprocess.run(line, capture_output=True, text=True).stdout


def save(path, content):
    path.write_text(json.dumps(content, indent=1) + "\n")


def market(name, game_file, protocol):
    """As `split` writes it, with certificates that never expire."""
    trial.new_identity = lambda node: new_identity(node, (LAST_DAY - FIRST_DAY).days, FIRST_DAY)
    loaded, folder = load_parts(game_file), STORED / "markets" / name
    ports = range(21_000, 21_000 + len(trial.listeners(loaded.network)))
    trial.write_trial(loaded, protocol, folder, ports)
    written = read_market(folder / "market.toml")
    save(folder / "terms.json", written.roster.terms(written.settings()))


for made in (STORED / "markets", STORED / "study" / "results"):
    shutil.rmtree(made, ignore_errors=True)
for game in sorted(STORED.glob("games/*/game.toml")):
    command("solve", game, "--out", game.parent)
    game.with_name("report.html").unlink()
    verdict = command("verify", game, game.with_name("actions.csv"), "--json")
    game.with_name("verify.json").write_text(verdict)

market("charging", STORED / "games/charging/game.toml", hn.Masked())
market("limits", STORED / "games/limits/game.toml", hn.Masked(tol=1e-10))
market("formula", STORED / "games/formula/game.toml", hn.Plain(rounds=50, start=2.0))
market("balanced", STORED / "games/firms/game.toml", hn.Balanced(noise=0.01, rounds=60))
alone = shutil.copytree(STORED / "games" / "firms", STORED / "alone")
(alone / "players.csv").write_text("player,quadratic,linear\nnorth,0.2,1\n")
market("alone", alone / "game.toml", hn.Masked())
shutil.rmtree(alone)

command("study", STORED / "study/study.toml", "--out", STORED / "study/results", "--workers", 1)
for picture in (STORED / "study" / "results").iterdir():
    if picture.suffix in (".png", ".pdf", ".html"):
        picture.unlink()

games = {
    name: hn.load(ROOT / "examples" / name / "game.toml") for name in ("five-players", "ieee30")
}
games["several_markets"] = [runpy.run_path(str(ROOT / "examples/several_markets.py"))["game"]]
examples = {name: hn.solve(*game).actions.tolist() for name, game in games.items()}
demo = {each.case.label: float(each.band.mean[-1]) for each in run_demo(whole=False)}
save(STORED / "examples.json", {"examples": examples, "demo": demo})
save(STORED / "program.json", program.run())

names = "demo,init,solve,verify,audit,study,keygen,split,play,import matpower,import sessions"
helps = {name: command(*name.split(), "--help") for name in names.split(",")}
flags = {name: re.findall(r"(?m)^  (--[\w-]+)", text) for name, text in helps.items()}
save(STORED / "flags.json", flags)

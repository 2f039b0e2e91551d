"""A small example of each kind of game, to edit into one's own."""

from pathlib import Path

from hushnash.errors import InputError, suggestion
from hushnash.files.atomic import PathLike, refuse_existing, write_text
from hushnash.games import catalog

_PLAYERS = 'players = "players.csv"    # CSV, TSV or xlsx; paths are relative to this file'
_NETWORK = """
# Three parties with no stake, as the committee of vault or sealed. Without them, players serve.
# [network]
# hubs = ["server-a", "server-b", "dealer"]
"""


def write_starter(name: str, folder: PathLike) -> list[Path]:
    """Write game.toml and its tables into `folder`, replacing none, and return their paths."""
    starters = catalog.starters()
    if name not in starters:
        raise InputError(f"unknown kind of game {name!r}. {suggestion(name.lower(), starters)}")
    starter = starters[name]
    game = f"{starter.about}format = {starter.format}\n{_PLAYERS}\n\n{starter.game}{_NETWORK}"
    texts = {"game.toml": game, "players.csv": starter.players, **starter.files}
    files = {Path(folder, file): text for file, text in texts.items()}
    refuse_existing(files)
    for path, text in files.items():
        write_text(path, text, overwrite=False)
    return list(files)
